"""CSV files: ours written exactly, and users' read as people and spreadsheets save them."""

import csv
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.numerals import decimal_mark, parse_number
from flightpil.errors import BadInput, suggest
from flightpil.files import read_text

Columns = Mapping[str, NDArray[Any]]
_DELIMITERS = (",", ";", "\t", "|", " ")
_MAX_TITLE_LINES = 200
# A spreadsheet's #N/A, #DIV/0! or #### is a bad value, not a comment.
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])")


@dataclass(frozen=True)
class Column:
    name: str
    units: Mapping[str, float] | None = None
    """The header must state one of these, and values are multiplied by its factor."""
    words: Mapping[str, int] | None = None
    """For a column of names: the number that each, in lower case, stands for."""
    aliases: tuple[str, ...] = ()
    required: bool = True

    def match(self, heading: str) -> float | None:
        """The factor for a heading such as `azimuth_deg`, or None if it is not this column."""
        for name in map(_plain, (self.name, *self.aliases)):
            if self.units is None and heading == name:
                return 1.0
            for unit, factor in (self.units or {}).items():
                if heading in (f"{name}_{unit}", f"{name}_in_{unit}"):
                    return factor
        return None

    def __str__(self) -> str:
        return f"{self.name}_{next(iter(self.units))}" if self.units else self.name


@dataclass(frozen=True)
class Table:
    path: Path
    values: Columns
    lines: NDArray[np.intp]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.values[name]

    def sorted_by(self, *names: str) -> "Table":
        order = np.lexsort([self.values[name] for name in reversed(names)])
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


def _plain(heading: str) -> str:
    """`Azimuth (deg)`, `azimuth [deg]` and `AZIMUTH_DEG` all give `azimuth_deg`."""
    return "_".join(re.findall(r"[^\W_]+|°", heading.lower()))


def _rows(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its last line."""
    source = (line.strip() for line in lines) if delimiter == " " else iter(lines)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=False)
    for row in reader:
        yield reader.line_num, [cell.strip() for cell in row]


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    cells: list[str]
    places: dict[str, list[tuple[int, float]]]
    """Each column's positions and unit factors."""


def _with_units_row(
    cells: list[str], below: Sequence[str], delimiter: str, columns: Sequence[Column]
) -> list[str] | None:
    """The headings with their units, if the next row holds units and no number."""
    if not below or re.search(r"\d", below[0]) or len(below[0]) > csv.field_size_limit():
        return None
    _, units = next(_rows(below, delimiter), (0, []))
    known = {unit for column in columns for unit in column.units or ()}
    joined, found = list(cells), False
    for place, unit in enumerate(map(_plain, units[: len(cells)])):
        if unit in known:
            found = True
            if not _plain(cells[place]).endswith(f"_{unit}"):
                joined[place] += f" {unit}"
    return joined if found else None


def _find_header(path: Path, lines: Sequence[str], columns: Sequence[Column]) -> _Header:
    candidates = []
    for (number, line), delimiter in itertools.product(
        enumerate(lines[:_MAX_TITLE_LINES], 1), _DELIMITERS
    ):
        if len(line) > csv.field_size_limit():
            continue
        _, cells = next(_rows([line], delimiter), (0, []))
        joined = _with_units_row(cells, lines[number : number + 1], delimiter, columns)
        places: dict[str, list[tuple[int, float]]] = {}
        for column, (place, cell) in itertools.product(columns, enumerate(joined or cells)):
            if (factor := column.match(_plain(cell))) is not None:
                places.setdefault(column.name, []).append((place, factor))
        candidates.append(_Header(number + bool(joined), delimiter, cells, places))
        complete = all(column.name in places for column in columns if column.required)
        # A comment that lists the columns may come just before the header itself.
        if complete and not _COMMENT.match(line):
            return candidates[-1]
    header = max(candidates, key=lambda each: len(each.places), default=None)
    missing = [
        each
        for each in columns
        if each.required and (header is None or each.name not in header.places)
    ]
    if header is None or not header.places:
        wanted = ", ".join(str(column) for column in columns if column.required)
        raise BadInput(f"{path}: found no header. Its first row should name: {wanted}.")
    if missing:
        units = (
            f" The unit is needed, and may be {', '.join(missing[0].units)}."
            if missing[0].units
            else ""
        )
        raise BadInput(f"{path}, line {header.line}: no column {missing[0]}.{units}")
    return header


def _data_rows(
    path: Path, lines: Sequence[str], header: _Header
) -> Iterator[tuple[int, list[str]]]:
    width = len(header.cells)
    needed = max(place for found in header.places.values() for place, _ in found) + 1
    # Comments become blank first, so that a quote in one cannot swallow the rows after it.
    body = ["" if _COMMENT.match(line) else line for line in lines[header.line :]]
    number = header.line
    try:
        for offset, cells in _rows(body, header.delimiter):
            first, number = number + 1, header.line + offset
            if number > first and any(
                line.count(header.delimiter) >= width - 1
                for line in body[first - header.line : offset - 1]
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


def read_table(path: Path, columns: Sequence[Column]) -> Table:
    """The named columns, in the file's order of rows. Other columns are passed over."""
    lines = read_text(path).split("\n")
    header = _find_header(path, lines, columns)
    rows = list(_data_rows(path, lines, header))
    if not rows:
        raise BadInput(f"{path}: there are no rows under the header.")
    present = [column for column in columns if column.name in header.places]
    numeric = [header.places[column.name][0][0] for column in present if column.words is None]
    mark = decimal_mark(cells[place] for _, cells in rows for place in numeric)
    values = {}
    for column in present:
        (place, factor), *others = header.places[column.name]
        if others:
            raise BadInput(f"{path}, line {header.line}: more than one column is {column.name}.")
        parsed = np.empty(len(rows))
        for index, (line, cells) in enumerate(rows):
            cell = cells[place]
            try:
                parsed[index] = (
                    _word(cell, column.words) if column.words else parse_number(cell, mark) * factor
                )
            except ValueError as error:
                heading = header.cells[place]
                message = f"{path}, line {line}: {heading} {cell!r:.60} {error}"
                raise BadInput(message if message.endswith("?") else f"{message}.") from error
        values[column.name] = parsed.astype(int) if column.words else parsed
    return Table(path, values, np.array([line for line, _ in rows]))


def write_table(path: Path, columns: Columns) -> None:
    """Numbers read back to the same bits. NaN becomes an empty cell."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for row in zip(*(column.tolist() for column in columns.values()), strict=True):
            writer.writerow(map(_cell, row))


def _cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet would run these as formulas.
        return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return "" if value != value else value
