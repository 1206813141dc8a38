"""The report's part on what a real processor measured, beyond each step's time."""

import dataclasses
from typing import Any

from flightground.page.blocks import Block, Section, Table, Text
from flightground.trial.results import TapeTrial
from flightpil.analysis.measured import Measured, measured_by_kind
from flightpil.analysis.probing import COLD_STEPS_OF_A_KIND, SWEPT_MIB
from flightpil.analysis.timing import format_cost

_TIMES = {
    "median_spread_ns": "Median spread",
    "largest_spread_ns": "Largest spread",
    "warm_ns": "Costliest steps, warm",
    "cold_ns": "The same, cold",
    "largest_cold_ns": "Largest cold",
}
_COUNTS = {
    "median_cycles": "Median cycles",
    "largest_cycles": "Most cycles",
    "median_instructions": "Median instructions",
    "largest_instructions": "Most instructions",
}
_SPREAD = "A step's spread is its slowest repeat less its fastest."
_COLD = (
    f"The {COLD_STEPS_OF_A_KIND} costliest steps of each kind were played again, each after a "
    f"sweep of {SWEPT_MIB} MiB, and the medians are given. A larger cache stays partly warm."
)
_COUNTED = (
    "From the processor's own counters, in a pass of their own. They leave out the kernel, and "
    "include the runner's call and its two readings of the clock."
)


def _by_kind(tape: TapeTrial) -> dict[str, Measured]:
    return measured_by_kind(tape.navigator, tape.tape, tape.target)


def counters_note(tape: TapeTrial) -> str | None:
    """Why a processor that was asked for its counts gave none."""
    probes = tape.target.probes
    if probes is None or probes.why_no_counts is None:
        return None
    return f"Cycles and instructions were not counted: {probes.why_no_counts}."


def measured_summary(tape: TapeTrial) -> dict[str, Any] | None:
    operations = {name: dataclasses.asdict(each) for name, each in _by_kind(tape).items()}
    return {"operations": operations, "note": counters_note(tape)} if operations else None


def _table(kinds: dict[str, Measured], columns: dict[str, str], unit: str, caption: str) -> Table:
    rows = []
    for name, measured in kinds.items():
        figures = [getattr(measured, key) for key in columns]
        cells = [None if figure is None else format_cost(figure, unit) for figure in figures]
        rows.append([name.replace("_", " "), *cells])
    return Table(["Operation", *columns.values()], rows, caption)


def measured_blocks(tape: TapeTrial) -> list[Block]:
    kinds, probes = _by_kind(tape), tape.target.probes
    if not kinds:
        return []
    caption = _SPREAD if probes is None else f"{_SPREAD} {_COLD}"
    blocks: list[Block] = [_table(kinds, _TIMES, "ns", caption)]
    if note := counters_note(tape):
        blocks.append(Text(note))
    elif probes is not None:
        blocks.append(_table(kinds, _COUNTS, "count", _COUNTED))
    return [Section(f"Measured on {tape.target.engine.name}", blocks)]
