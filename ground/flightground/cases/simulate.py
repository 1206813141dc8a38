"""`flightsw simulate`"""

from pathlib import Path

import click
import tomli_w

from flightground.cases.load import CASE_VERSION
from flightground.flight.job import fly
from flightground.flight.mission import AnyCase
from flightground.formats.table_writer import write_table
from flightpil.base.files import staged
from flightpil.engines.host import CEngine


def write_case(scenario: AnyCase, out: Path) -> bool:
    with staged(out, "case") as stage:
        # The navigator is in the loop: it may choose what is measured.
        made = fly(scenario, CEngine()).as_case(stage)
        for key, columns in made.tables.items():
            write_table(stage / f"{key}.csv", columns)
        document = {
            "format_version": CASE_VERSION,
            "description": f"{scenario.name}, seed {scenario.seed}, run {scenario.run}",
            "navigator": scenario.navigator.reference,
            "files": {key: f"{key}.csv" for key in made.tables} | dict(made.files),
            "settings": made.settings.model_dump(exclude_none=True),
        }
        # A built-in scenario's limits stay with it: they would refuse a case that has no truth.
        if limits := {
            key: each.value
            for key, each in scenario.requirements.stated.items()
            if not each.is_built_in
        }:
            document["requirements"] = limits
        (stage / "case.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    click.echo(f"Case: {out / 'case.toml'}")
    return True
