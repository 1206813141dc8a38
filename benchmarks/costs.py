"""Counts ARM instructions for each operation, and fails on a rise against costs.toml."""

import sys
import tomllib
from collections.abc import Mapping
from pathlib import Path

import click
import tomli_w

from flightground.cases.probes import every_method, quick_tape
from flightpil.analysis.replay import replay
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import load_navigator
from steps.arm import TARGET, count_steps
from steps.problem import NAVIGATOR, OUR_FORMS, make_problem

BASELINE = Path(__file__).with_suffix(".toml")
MAX_RISE = 0.03
_HEADING = f"""\
# Mean instructions for each operation on {TARGET}, over each navigator's quick scenario.
# `make costs` checks these, and `make costs ARGS=--update` rewrites them.
"""
Costs = Mapping[str, Mapping[str, int]]


def measure() -> Costs:
    counted = count_steps(NAVIGATOR, make_problem(12), OUR_FORMS)
    costs = {"steps-of-12-states": {form: count for form, (count, _) in counted.items()}}
    with open_engines([TARGET]) as (engine,):
        for name, method in every_method():
            navigator, tape = load_navigator(name), quick_tape(name, method)
            counts, kinds = replay(engine, navigator, tape).costs[0], tape.inputs["kind"]
            costs[f"{name}-{method}"] = {
                label: round(counts[kinds == kind].mean())
                for kind, label in navigator.labels("kind").items()
                if kind in kinds
            }
    return costs


def rises(baseline: Costs, costs: Costs) -> list[str]:
    """An operation that has no baseline is a rise too, so that none escapes the check."""
    found = []
    for group, operations in costs.items():
        for operation, count in operations.items():
            before = baseline.get(group, {}).get(operation)
            if before is None:
                found.append(f"{group} {operation}: {count:,}, with no baseline")
            elif count > before * (1 + MAX_RISE):
                found.append(f"{group} {operation}: {count:,}, up {count / before - 1:.1%}")
    return found


@click.command(help=__doc__)
@click.option("--update", is_flag=True, help="Make today's counts the baseline.")
def main(update: bool) -> None:
    costs = measure()
    if update:
        BASELINE.write_text(f"{_HEADING}\n{tomli_w.dumps(costs)}")
    found = rises(tomllib.loads(BASELINE.read_text()), costs)
    total = sum(map(len, costs.values()))
    print(*found, f"{len(found)} of {total} operations rose by more than {MAX_RISE:.0%}.", sep="\n")
    sys.exit(bool(found))


if __name__ == "__main__":
    main()
