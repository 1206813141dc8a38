"""Moves records between a navigator's default build and a resized one, field by field."""

import dataclasses
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightpil.base.errors import BadInput
from flightpil.records.navigator import Navigator, Records
from flightpil.records.sealing import seal, steps_into_slices
from flightpil.records.tape import Tape

_Pair = tuple[str, NDArray[Any], NDArray[Any]]


def _leaves(large: NDArray[Any], small: NDArray[Any], path: str) -> Iterator[_Pair]:
    """The part of each field of the larger record that the smaller has room for, with that room."""
    corner: Any = (*map(slice, small.shape), ...)
    if large.dtype.names is None:
        yield path, large[corner], small
    for name in large.dtype.names or ():
        if name in (small.dtype.names or ()) and not name.startswith("padding"):
            yield from _leaves(large[corner][name], small[name], f"{path}.{name}")


def cropped(records: Records, dtype: np.dtype[Any]) -> Records:
    small = np.zeros(records.shape, dtype)
    for _, part, room in _leaves(records, small, ""):
        room[...] = part
    return small


def overlaid(small: Records, base: Records) -> Records:
    """`base`, with all that the smaller record has."""
    large = base.copy()
    for _, part, values in _leaves(large, small, ""):
        part[...] = values
    return large


def first_change(before: NDArray[Any], after: NDArray[Any], path: str) -> str | None:
    """The first field whose bytes differ."""
    if before.dtype.names is None:
        return path if before.tobytes() != after.tobytes() else None
    names = [name for name in before.dtype.names if not name.startswith("padding")]
    changes = (first_change(before[name], after[name], f"{path}.{name}") for name in names)
    return next(filter(None, changes), None)


class Cropper:
    """For one config. Beyond the resized build's room, a state stays as `init` left it."""

    def __init__(
        self, default: Navigator, resized: Navigator, config: Records, first_state: Records
    ):
        self._default = default
        self._resized = resized
        self._first_state = first_state
        self.config = self.given(config, "config")

    def _whole(self, records: Records, record: str, base: Records) -> Records:
        small = cropped(records, self._resized.dtype(record))
        if lost := first_change(records, overlaid(small, base), record):
            raise BadInput(
                f"{lost} does not fit this build of {self._default.name}. Raise its capacity, or "
                "let --fit choose it; a checkpoint must have the same tables too."
            )
        return small

    def given(self, records: Records, record: str) -> Records:
        """A config, inputs or outputs, for the resized build."""
        return self._whole(records, record, np.zeros_like(records))

    def state_given(self, state: Records, steps: int = 0) -> Records:
        """`steps` have been taken since `init` or a load, which tells whose turn it is among the
        slices of a sealed build's tables."""
        small, sizing = self._whole(state, "state", self._first_state), self._resized.sizing
        flash = b""
        if sizing.tables_in_flash and small["initialised"]:
            flash = self.config.tobytes()[-self._resized.dtype("tables").itemsize :]
            small["tables_seal"] = zlib.crc32(flash)
        if sizing.sealed and small["initialised"]:
            seal(self._resized, small, flash, steps)
        return small

    def outputs_taken(self, outputs: Records) -> Records:
        return overlaid(outputs, self._default.new("output", len(outputs)))

    def state_taken(self, state: Records) -> Records:
        large = overlaid(state, self._first_state)
        if self.state_given(large, steps_into_slices(state)).tobytes() != state.tobytes():
            raise BadInput(f"a state of {self._default.name} does not match its seals.")
        return large

    def tape(self, tape: Tape) -> Tape:
        return dataclasses.replace(
            tape,
            config=self.config,
            inputs=self.given(tape.inputs, "input"),
            outputs=self.given(tape.outputs, "output"),
            start=None if tape.start is None else self.state_given(tape.start),
            end=None if tape.end is None else self.state_given(tape.end, len(tape.inputs)),
        )
