"""Reads a long CSV file of plain numbers and words quickly, and a part at a time.

It takes only what cannot be read in two ways. At anything else it gives up, and the careful reader
then takes the file, or names its fault.
"""

import io
import string
import warnings
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from flightground.base.terminal import progress
from flightground.formats.csv_header import Column, Header
from flightground.formats.source import Source, format_of

LONG_BYTES = 2 << 20
_HEAD_BYTES = 1 << 18
_PART_BYTES = 2 << 20
_LONGEST_WORD = 40
_PLAIN = (string.ascii_letters + string.digits + " +-.,:_/\r\n").encode()


class _NotPlain(Exception):
    pass


def head_of_long_csv(source: Source) -> list[str] | None:
    """Its first lines, if it is a long file of ASCII text that is in no other format."""
    try:
        if not source.path.is_file() or source.path.stat().st_size < LONG_BYTES:
            return None
        with source.path.open("rb") as file:
            head = file.read(_HEAD_BYTES).decode("ascii")
    except (OSError, UnicodeDecodeError):
        return None
    lines = head.replace("\r\n", "\n").split("\n")[:-1]
    is_text = lines and all(line.isprintable() for line in lines)
    return lines if is_text and format_of(head, source.declared) == "CSV" else None


def _parts(file: IO[bytes], row_type: np.dtype[Any]) -> Iterator[tuple[NDArray[Any], int]]:
    """Rows, with the bytes that they took. There is one for each line."""
    while text := file.read(_PART_BYTES) + file.readline():
        if text.translate(None, _PLAIN) or text.count(b"\r") != text.count(b"\r\n"):
            raise _NotPlain
        try:
            with warnings.catch_warnings(action="error"):
                rows = np.loadtxt(io.BytesIO(text), row_type, delimiter=",", comments=None, ndmin=1)
        except (ValueError, Warning) as error:
            raise _NotPlain from error
        if len(rows) != text.count(b"\n") + (not text.endswith(b"\n")):
            raise _NotPlain
        yield rows, len(text)


def _values(cells: NDArray[Any], column: Column, factor: float) -> NDArray[Any]:
    if column.words is None:
        with np.errstate(over="ignore"):
            values: NDArray[Any] = cells * factor
        if not np.isfinite(values).all():
            raise _NotPlain
        return values
    distinct, places = np.unique(cells, return_inverse=True)
    words = [each.decode().strip().lower() for each in distinct.tolist()]
    if max(map(len, distinct)) >= _LONGEST_WORD or not column.words.keys() >= set(words):
        raise _NotPlain
    return np.array([column.words[each] for each in words], int)[places]


def read_plain_rows(
    source: Source, header: Header, columns: Sequence[Column]
) -> dict[str, NDArray[Any]] | None:
    """The columns that the header has, from every line under it."""
    present = [
        (each, *header.places[each.name][0]) for each in columns if each.name in header.places
    ]
    if header.delimiter != "," or header.scale or any(each.is_text for each, _, _ in present):
        return None
    types = dict.fromkeys(range(len(header.cells)), "S1")
    types |= {place: f"S{_LONGEST_WORD}" if each.words else "f8" for each, place, _ in present}
    row_type = np.dtype([(str(place), code) for place, code in types.items()])
    parts: dict[str, list[NDArray[Any]]] = {each.name: [] for each, _, _ in present}
    size = source.path.stat().st_size
    with source.path.open("rb") as file, progress(f"reading {source.path.name}", size) as bar:
        for _ in range(header.line):
            file.readline()
        try:
            for rows, length in _parts(file, row_type):
                for column, place, factor in present:
                    parts[column.name].append(_values(rows[str(place)], column, factor))
                bar.advance(length)
        except _NotPlain:
            return None
    return {name: np.concatenate(parts.pop(name)) for name in list(parts) if parts[name]} or None
