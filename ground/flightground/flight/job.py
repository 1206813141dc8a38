"""`flightsw run`"""

from dataclasses import asdict
from pathlib import Path

from flightground.base.terminal import announce, progress
from flightground.flight.diagnosis import explain
from flightground.flight.launch import Launcher
from flightground.flight.mission import AnyCase
from flightground.flight.page import (
    accuracy_text,
    check_lines,
    explanation_lines,
    figures_of,
    navigation_blocks,
    settings_of,
)
from flightground.flight.result import Flight
from flightground.flight.verdict import judge
from flightground.formats.oem_writer import OemStyle, write_oem
from flightground.formats.table_writer import write_table
from flightground.page.blocks import Page, write_report
from flightpil.base.errors import BadInput
from flightpil.base.files import staged
from flightpil.engines.engine import Engine


def fly(case: AnyCase, engine: Engine, spare: Engine | None = None) -> Flight:
    with (
        progress(f"{case.name}: {engine.name}") as bar,
        Launcher(case.navigator, [engine], bar.advance, bar.expect, spare=spare) as launch,
    ):
        return case.fly(launch)


def _write_orbits(case: AnyCase, flight: Flight, folder: Path, style: OemStyle) -> None:
    orbits = flight.orbits() if flight.tracks else {}
    if not orbits and style != OemStyle() and (flight.tracks or not flight.estimate):
        raise BadInput(
            f"{case.source}: an OEM needs a real epoch and frame, and this case of the "
            f"{case.navigator.name} navigator has none."
        )
    for name, orbit in orbits.items():
        write_oem(folder / f"{name}.oem", orbit, style)


def run_case(
    case: AnyCase, engine: Engine, out: Path, style: OemStyle, spare: Engine | None = None
) -> bool:
    with staged(out) as stage:
        flight = fly(case, engine, spare)
        verdict = judge(flight, case.requirements)
        verdict.require_evaluated()
        for name, columns in flight.tables().items():
            write_table(stage / f"{name}.csv", columns)
        _write_orbits(case, flight, stage, style)
        explanation = explain(flight, verdict)
        notes = explanation_lines(flight, verdict, explanation) + verdict.faults.notes()
        accuracy = accuracy_text("The final error is", flight.estimate, verdict.figures)
        page = Page(
            f"{case.name}: the {case.navigator.name} navigator on {engine.name}",
            verdict.passed,
            verdict.headline(accuracy),
            verdict.faults.notes(),
            navigation_blocks(case, flight, verdict),
        )
        summary = {
            "case": case.name,
            "navigator": case.navigator.name,
            "engine": engine.name,
            "emulated": engine.emulated,
            **verdict.summary(),
            "problems": verdict.problems(),
            "explanation": explanation and asdict(explanation) | {"causes": explanation.causes},
            **figures_of(flight, verdict),
            "settings": settings_of(case),
        }
        write_report(stage, page, summary)
    return announce(page.passed, page.verdict, check_lines(verdict.checks) + notes, out)
