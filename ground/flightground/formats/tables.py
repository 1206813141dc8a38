"""Reads CSV files as people and spreadsheets save them."""

import csv
import re
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.base.notices import warn
from flightground.base.numerals import (
    ROUNDED_BY_SPREADSHEET,
    decimal_mark,
    is_rounded_by_spreadsheet,
    parse_number,
)
from flightground.base.terminal import tracked
from flightground.formats.csv_header import COMMENT, Header, find_header, split_rows
from flightground.formats.csv_header import TIME as TIME
from flightground.formats.csv_header import Column as Column
from flightground.formats.long_table import head_of_long_csv, read_plain_rows
from flightground.formats.opening import read_data_text
from flightground.formats.sheet_dates import SheetDates
from flightground.formats.source import Source, as_source, format_of
from flightground.formats.table_writer import Columns as Columns
from flightground.formats.times import Instants
from flightpil.base.errors import BadInput, suggest

_ROWS_AT_ONCE = 2000
# Each cell of a column takes as much memory as the longest.
_LONGEST_TEXT = 400
_UTC_ZONE = re.compile(r"([Zz]|[+-]00:?00)$")


@dataclass(frozen=True)
class Table:
    path: Path
    values: Columns
    lines: NDArray[np.intp]
    instants: Instants | None = None
    """From `parse_table`, in place of the time, if the file has dates."""

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.values[name]

    def sorted_by(self, *names: str) -> "Table":
        order = np.lexsort([self.values[name] for name in reversed(names)])
        if (np.diff(order) == 1).all():
            return Table(self.path, self.values, self.lines)
        values = {name: column[order] for name, column in self.values.items()}
        return Table(self.path, values, self.lines[order])

    def require(self, valid: NDArray[np.bool_], complaint: str) -> None:
        """Names the first line that is not valid."""
        if not valid.all():
            raise BadInput(f"{self.path}, line {self.lines[~valid].min()}: {complaint}")

    def refuse_repeats(self, *names: str) -> None:
        """For a table that is sorted by those columns."""
        same = np.all([np.diff(self.values[name]) == 0 for name in names], axis=0)
        if same.any():
            first, second = sorted(self.lines[same.argmax() :][:2])
            raise BadInput(
                f"{self.path}, line {second}: the same {' and '.join(names)} as line {first}. "
                "Remove one of them."
            )


def data_rows(path: Path, lines: Sequence[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    width = len(header.cells)
    needed = max(place for found in header.places.values() for place, _ in found) + 1
    # Comments become blank first, so that a quote in one cannot swallow the rows after it.
    body = tracked(lines[header.line :], f"reading {path.name}")
    uncommented = ("" if COMMENT.match(line) else line for line in body)
    number = header.line
    try:
        for offset, cells in split_rows(uncommented, header.delimiter):
            first, number = number + 1, header.line + offset
            if number > first and any(
                line.count(header.delimiter) >= width - 1 for line in lines[first : number - 1]
            ):
                raise BadInput(f"{path}, line {first}: a quote is not closed.")
            if not any(cells) or cells == header.cells:
                continue
            if len(cells) < needed or any(cells[width:]):
                raise BadInput(
                    f"{path}, line {number}: {len(cells)} values under {width} headings."
                )
            yield number, cells
    except csv.Error as error:
        raise BadInput(f"{path}, line {number + 1}: {error}.") from error


def _word(cell: str, words: Mapping[str, int]) -> float:
    if cell.lower() not in words:
        raise ValueError(f"is not known. {suggest(cell, words).rstrip('.')}")
    return words[cell.lower()]


def _warn_of_rounding(
    source: Source, lines: Sequence[str], header: Header, places: Sequence[int]
) -> None:
    first_lines = lines[: header.line + _ROWS_AT_ONCE]
    rows = [cells for _, cells in data_rows(source.path, first_lines, header)]
    for place in places:
        if is_rounded_by_spreadsheet(cells[place] for cells in rows):
            warn(f"{source}: {header.cells[place]} {ROUNDED_BY_SPREADSHEET}")
            return


def parse_table(source: Source, text: str, columns: Sequence[Column]) -> Table:
    """The named columns, in the file's order of rows. Other columns are passed over."""
    path, lines = source.path, text.split("\n")
    if (kind := format_of(text, source.declared)) != "CSV":
        raise BadInput(f"{path}: its format is {kind}, and this navigator takes only CSV here.")
    header = find_header(source, lines, columns)
    places = dict(header.places)
    date_places = [place for place, _ in places.pop(TIME.name)] if header.scale else []
    texts: dict[str, tuple[int, list[str]]] = {
        each.name: (places.pop(each.name)[0][0], [])
        for each in columns
        if each.is_text and each.name in places
    }
    present = [(each, *places[each.name][0], array("d")) for each in columns if each.name in places]
    numeric = [place for column, place, _, _ in present if column.words is None]
    rows = data_rows(path, lines, header)
    mark = decimal_mark(cells[place] for _, cells in rows for place in numeric)
    del rows  # Closes its progress bar.
    _warn_of_rounding(source, lines, header, numeric)
    dates = SheetDates(source, header.cells[date_places[0]], header.scale) if header.scale else None
    numbers = array("q")
    for line, cells in data_rows(path, lines, header):
        numbers.append(line)
        if dates:
            date = " ".join(cells[place] for place in date_places)
            if header.scale != "UTC" and (zone := _UTC_ZONE.search(date)):
                raise BadInput(
                    f"{path}, line {line}: {zone[0]} means UTC, but this is {header.scale}."
                )
            dates.add(date, line)
        for place, kept in texts.values():
            if len(cells[place]) > _LONGEST_TEXT:
                raise BadInput(f"{path}, line {line}: {header.cells[place]} is too long.")
            kept.append(cells[place])
        for column, place, factor, parsed in present:
            cell = cells[place]
            try:
                parsed.append(
                    _word(cell, column.words) if column.words else parse_number(cell, mark) * factor
                )
            except ValueError as error:
                message = f"{path}, line {line}: {header.cells[place]} {cell!r:.60} {error}"
                raise BadInput(message if message.endswith("?") else f"{message}.") from error
    if not numbers:
        raise BadInput(f"{path}: there are no rows under the header.")
    values = {
        column.name: np.array(parsed).astype(int if column.words else float, copy=False)
        for column, _, _, parsed in present
    }
    instants = dates.instants() if dates else None
    table = Table(path, values, np.array(numbers), instants)
    for name, column_values in values.items():
        table.require(np.isfinite(column_values), f"{name} is too large.")
    return replace(
        table, values=values | {name: np.array(kept) for name, (_, kept) in texts.items()}
    )


def text_unless_long_csv(source: Source) -> str | None:
    """For a reader of several formats. Given None, `read_table` reads the file a part at a time."""
    return None if head_of_long_csv(source) else read_data_text(source)


def _long_table(source: Source, columns: Sequence[Column]) -> Table | None:
    """None unless the file is long, and plain all through."""
    if (lines := head_of_long_csv(source)) is None:
        return None
    header = find_header(source, lines, columns)
    if (values := read_plain_rows(source, header, columns)) is None:
        return None
    numeric = [each for each in columns if each.words is None and each.name in values]
    _warn_of_rounding(source, lines, header, [header.places[each.name][0][0] for each in numeric])
    return Table(source.path, values, header.line + 1 + np.arange(len(next(iter(values.values())))))


def read_table(file: Path | Source, columns: Sequence[Column], text: str | None = None) -> Table:
    """As `parse_table`, with any dates as seconds from the case's epoch."""
    source = as_source(file)
    source.refuse_declared("center", "object")
    table = _long_table(source, columns) if text is None else None
    table = table or parse_table(source, read_data_text(source) if text is None else text, columns)
    if table.instants is None:
        return table
    times_s = source.need_reference("its times are dates").clock.seconds(table.instants)
    return replace(table, values={TIME.name: times_s, **table.values}, instants=None)
