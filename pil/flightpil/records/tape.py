"""Tapes: a navigator's config, inputs and outputs, in a file that describes its own fields."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from flightpil.base.documents import check_version
from flightpil.base.errors import BadInput
from flightpil.records import frames
from flightpil.records.frames import DamagedFrame, Frame
from flightpil.records.layout import SCALARS
from flightpil.records.navigator import Navigator, Records
from flightpil.records.padding import is_padding

TAPE_VERSION = 1
_TYPES = SCALARS | {"float": "<f4", "bool": "?"}
_C_NAMES = {np.dtype(code): name for name, code in _TYPES.items()}
_RECORDS = ("config", "input", "output", "state")


@dataclass(frozen=True)
class Tape:
    navigator: str
    revision: int
    config: Records
    inputs: Records
    outputs: Records
    """Empty if the tape states no expectation."""
    statuses: NDArray[np.uint32]
    start: Records | None = None
    """A checkpoint that replaces the state after `init`."""
    end: Records | None = None
    """The state to expect after the last input."""


def _describe(dtype: np.dtype[Any]) -> Any:
    if dtype.names is None:
        return _C_NAMES[dtype]
    return [[name, _describe(dtype[name].base), dtype[name].shape] for name in dtype.names]


def _dtype(description: Any) -> np.dtype[Any]:
    if isinstance(description, str):
        return np.dtype(_TYPES[description])
    dtype = np.dtype([(name, _dtype(kind), tuple(shape)) for name, kind, shape in description])
    if not 0 < dtype.itemsize <= frames.MAX_PAYLOAD_BYTES:
        raise ValueError(f"a record of {dtype.itemsize} bytes")
    return dtype


def write_tape(path: Path, tape: Tape) -> None:
    checkpoint = tape.start if tape.start is not None else tape.end
    arrays = zip(_RECORDS, (tape.config, tape.inputs, tape.outputs, checkpoint), strict=True)
    description = {
        "format_version": TAPE_VERSION,
        "navigator": tape.navigator,
        "revision": tape.revision,
        "records": {name: _describe(array.dtype) for name, array in arrays if array is not None},
    }
    with path.open("wb") as file:
        file.write(frames.MAGIC)
        file.write(frames.encode(Frame.DESCRIPTION, json.dumps(description).encode()))
        file.write(frames.encode(Frame.CONFIG, tape.config.tobytes()))
        if tape.start is not None:
            file.write(frames.encode(Frame.STATE, tape.start.tobytes()))
        for step, record in enumerate(tape.inputs):
            file.write(frames.encode(Frame.INPUT, record.tobytes()))
            if len(tape.outputs):
                head = frames.OUTPUT_HEAD.pack(tape.statuses[step], 0)
                file.write(frames.encode(Frame.OUTPUT, head + tape.outputs[step].tobytes()))
        if tape.end is not None:
            file.write(frames.encode(Frame.SAVED, tape.end.tobytes()))
        file.write(frames.encode(Frame.END))


def read_tape(path: Path) -> Tape:
    """The tape with its records as they were stored. `fit_tape` suits them to today's navigator."""
    try:
        with path.open("rb") as file:
            if file.read(len(frames.MAGIC)) != frames.MAGIC:
                raise BadInput(f"{path}: not a tape.")
            try:
                return _read_frames(file, path)
            except DamagedFrame as error:
                raise BadInput(f"{path}: damaged before byte {file.tell()}: {error}.") from error
    except OSError as error:
        raise BadInput(f"{path}: cannot read it: {error.strerror}.") from error


def _read_description(file: BinaryIO, path: Path) -> tuple[str, int, dict[Frame, np.dtype[Any]]]:
    frame, payload = frames.decode(file.read)
    if frame != Frame.DESCRIPTION:
        raise DamagedFrame("it does not start with its description")
    try:
        description = json.loads(payload)
        check_version(description["format_version"], TAPE_VERSION, path)
        records = {name: _dtype(fields) for name, fields in description["records"].items()}
        reply = [("status", "<u4"), ("unused", "V12"), ("output", records["output"])]
        dtypes = {
            Frame.CONFIG: records["config"],
            Frame.INPUT: records["input"],
            Frame.OUTPUT: np.dtype(reply),
        }
        if "state" in records:
            dtypes[Frame.STATE] = dtypes[Frame.SAVED] = records["state"]
        return str(description["navigator"]), int(description["revision"]), dtypes
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise DamagedFrame(f"its description cannot be read ({error!r})") from error


def _read_frames(file: BinaryIO, path: Path) -> Tape:
    navigator, revision, dtypes = _read_description(file, path)
    stores = {frame: bytearray() for frame in dtypes}
    while (found := frames.decode(file.read))[0] != Frame.END:
        frame, payload = found
        if frame not in stores:
            raise DamagedFrame(f"a {frame.name} frame does not belong in it")
        stores[frame] += frames.padded(payload, dtypes[frame].itemsize)
    if file.read(1):
        raise DamagedFrame("it goes on after its end")
    arrays = {frame: np.frombuffer(store, dtypes[frame]) for frame, store in stores.items()}
    inputs, replies = arrays.pop(Frame.INPUT), arrays.pop(Frame.OUTPUT)
    if len(replies) not in (0, len(inputs)):
        raise DamagedFrame(f"it has {len(inputs)} inputs but {len(replies)} outputs")
    if len(arrays[Frame.CONFIG]) != 1 or any(len(array) > 1 for array in arrays.values()):
        raise DamagedFrame("it needs one config, and at most one checkpoint at each end")
    singles = {frame: array.reshape(()) for frame, array in arrays.items() if len(array)}
    return Tape(
        navigator,
        revision,
        singles[Frame.CONFIG],
        inputs,
        np.ascontiguousarray(replies["output"]),
        np.ascontiguousarray(replies["status"]),
        singles.get(Frame.STATE),
        singles.get(Frame.SAVED),
    )


def _copy_by_name(old: NDArray[Any], new: NDArray[Any], path: str) -> None:
    fits = old.ndim == new.ndim and all(a <= b for a, b in zip(old.shape, new.shape, strict=True))
    if not fits or (old.dtype.names is None) != (new.dtype.names is None):
        raise BadInput(f"the tape's {path} does not fit the navigator's.")
    corner: Any = (*(slice(size) for size in old.shape), ...)
    part = new[corner]
    if old.dtype.names is None:
        if not np.can_cast(old.dtype, new.dtype):
            raise BadInput(f"the tape's {path} does not fit the navigator's.")
        part[...] = old
        return
    for name in old.dtype.names:
        if name in (new.dtype.names or ()):
            _copy_by_name(old[name], part[name], f"{path}.{name}")
        elif any(old[name].tobytes()):
            raise BadInput(f"the tape sets {path}.{name}, which the navigator does not have.")


def has_only_gained(new: np.dtype[Any], old: np.dtype[Any]) -> bool:
    """Whether each field of the old record, but for padding, is in the new one as it was."""
    if new.shape != old.shape:
        return False
    if new.base.names is None or old.base.names is None:
        return new.base == old.base
    kept = [name for name in old.base.names if not is_padding(name)]
    return all(
        name in new.base.names and has_only_gained(new.base[name], old.base[name]) for name in kept
    )


def in_layout(old: Records, navigator: Navigator, record: str) -> Records:
    """The records as the navigator has them today. Fields go by name, and new ones are zero."""
    new = np.zeros(old.shape, navigator.dtype(record))
    _copy_by_name(old, new, record)
    return new


def why_outputs_are_stale(tape: Tape, navigator: Navigator) -> str | None:
    """Why what the tape expects does not hold for today's navigator. None if it does hold."""
    if tape.revision != navigator.manifest.revision:
        return (
            f"the tape is of revision {tape.revision}, and the navigator is at "
            f"{navigator.manifest.revision}"
        )
    for name, records in (("output", tape.outputs), ("state", tape.end)):
        if records is None or records.dtype == navigator.dtype(name):
            continue
        has_grown = has_only_gained(navigator.dtype(name), records.dtype)
        if not (has_grown and navigator.manifest.new_fields_are_zero):
            return f"the navigator's {name} record has changed since the tape was made"
    return None


def fit_tape(tape: Tape, navigator: Navigator) -> Tape:
    """The tape in the navigator's present layout. Outputs that are stale are dropped."""
    if tape.navigator != navigator.name:
        raise BadInput(f"the tape is for {tape.navigator!r}, not {navigator.name!r}.")
    fitted = dataclasses.replace(
        tape,
        config=in_layout(tape.config, navigator, "config"),
        inputs=in_layout(tape.inputs, navigator, "input"),
        start=None if tape.start is None else in_layout(tape.start, navigator, "state"),
    )
    if why_outputs_are_stale(tape, navigator) is None:
        end = None if tape.end is None else in_layout(tape.end, navigator, "state")
        outputs = in_layout(tape.outputs, navigator, "output")
        return dataclasses.replace(fitted, outputs=outputs, end=end)
    empty = navigator.new("output", 0)
    return dataclasses.replace(fitted, outputs=empty, statuses=tape.statuses[:0], end=None)
