"""The seals of a sealed build's state, worked out as its C does, so that it can load a checkpoint
of any other build."""

from typing import Any

import numpy as np

from flightpil.records.navigator import Navigator, Records
from flightpil.records.views import bytes_of, view_of
from flightsw.kit.sealing import SEALS, SLICES
from flightsw.num.seal import SEAL_SLICES, seal_renew, slices_renew


def _extent(record: np.dtype[Any], name: str) -> range:
    field, offset, *_ = dict(record.fields or {})[name]
    return range(offset, offset + field.itemsize)


def tables_in_state(build: Navigator) -> range:
    """The bytes from its first table to its last, which a step tests a slice at a time."""
    state = build.dtype("state")
    if SEALS[1] not in (state.names or ()):
        return range(0)
    names, config_start = build.tables, _extent(state, "config").start
    first, last = (_extent(state["config"], name) for name in (names[0], names[-1]))
    return range(config_start + first.start, config_start + last.stop)


def whole_runs(build: Navigator) -> dict[str, range]:
    """The bytes that every step tests, by the field that holds their seal."""
    state, tables = build.dtype("state"), tables_in_state(build)
    if not tables:
        return {SEALS[0]: range(_extent(state, SEALS[0]).stop, state.itemsize)}
    before = range(_extent(state, SEALS[1]).stop, tables.start)
    return {SEALS[0]: before, SEALS[1]: range(tables.stop, state.itemsize)}


def seal(build: Navigator, state: Records, flash: bytes, steps: int) -> None:
    """Fills in the seals, as they stand so many steps after the tables were sealed."""
    view: Any = view_of(state)
    if SLICES in (state.dtype.names or ()):
        tables = tables_in_state(build) or range(len(flash))
        memory = memoryview(flash) if flash else bytes_of(state)
        slices_renew(getattr(view, SLICES), memory, tables.start, tables.stop)
        state[SLICES]["next"] = steps % SEAL_SLICES
    for name, run in whole_runs(build).items():
        seal_renew(getattr(view, name), bytes_of(state), run.start, run.stop)


def steps_into_slices(state: Records) -> int:
    return int(state[SLICES]["next"]) if SLICES in (state.dtype.names or ()) else 0
