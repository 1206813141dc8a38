"""Writes CSV files, a block of rows at a time. Numbers read back to the same bits."""

import csv
import io
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from flightground.base.terminal import progress
from flightpil.base.spool import Spool, blocks_of

Columns = Mapping[str, NDArray[Any]]
_CELLS_AT_ONCE = 50_000


def spreadsheet_cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet would run these as formulas.
        return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return "" if value != value else value


def columns_by_blocks(function: Callable[..., Columns], *arrays: NDArray[Any]) -> Columns:
    """`function(*arrays)`, for a long table. Each block may give any number of rows."""
    spool = None
    for block in blocks_of(*arrays):
        columns = function(*block)
        (count,) = set(map(len, columns.values()))
        rows = np.zeros(count, [(name, values.dtype) for name, values in columns.items()])
        for name, values in columns.items():
            rows[name] = values
        if spool is None:
            spool = Spool(rows)
        else:
            spool.append(rows)
    assert spool is not None
    table = np.asarray(spool.array())
    return {name: table[name] for name in table.dtype.names or ()}


def _line(cells: Sequence[object]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode(errors="replace")


def _cell(value: object) -> bytes:
    # With a second cell, an empty one is not quoted.
    return _line([spreadsheet_cell(value), ""]).removesuffix(b",\n")


def _number_type(column: NDArray[Any]) -> type | None:
    """In which JSON can hold all of its values but NaN."""
    if column.dtype.kind == "f":
        return None if np.isinf(column).any() else np.float64
    return {"i": np.int64, "u": np.uint64}.get(column.dtype.kind)


def _pieces(block: Sequence[NDArray[Any]]) -> Iterator[list[bytes]]:
    """Of each row, for each run of columns. orjson prints numbers 20 times as fast as Python."""
    for kind, columns in itertools.groupby(block, _number_type):
        if kind is not None:
            numbers: NDArray[Any] = np.column_stack(list(columns)).astype(kind, "C", copy=False)
            text = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)
            yield text[2:-2].replace(b"null", b"").split(b"],[")
            continue
        for values in (column.tolist() for column in columns):
            if all(isinstance(each, str) for each in values):
                cells = {each: _cell(each) for each in set(values)}
                yield list(map(cells.__getitem__, values))
            else:
                yield list(map(_cell, values))


def write_table(path: Path, columns: Columns, comments: Sequence[str] = ()) -> None:
    """NaN becomes an empty cell."""
    (count,) = set(map(len, columns.values())) or {0}
    rows = max(_CELLS_AT_ONCE // max(len(columns), 1), 1)
    with path.open("wb") as file, progress(f"writing {path.name}", count, count > 10 * rows) as bar:
        file.writelines(f"# {each}\n".encode() for each in comments)
        file.write(_line([spreadsheet_cell(name) for name in columns]))
        for block in blocks_of(*columns.values(), rows=rows) if count else ():
            file.write(b"\n".join(map(b",".join, zip(*_pieces(block), strict=True))) + b"\n")
            bar.advance(len(block[0]))
