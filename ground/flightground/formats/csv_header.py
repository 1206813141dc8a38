"""Finds which column of a CSV file is which, and in what unit."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from flightground.base.units import TIME_S
from flightground.formats.foreign import refuse_foreign_text, unrecognised
from flightground.formats.source import Source
from flightground.formats.times import SCALES, scale_named
from flightpil.base.errors import BadInput

_DELIMITERS = (",", ";", "\t", "|", " ")
_MAX_TITLE_LINES = 200
# A spreadsheet's #N/A, #DIV/0! or #### is a bad value, not a comment.
COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])")
_DATE_HEADING = re.compile(
    rf"(?P<name>date|time|t|epoch|date_?time|timestamp|)_?(?P<scale>{'|'.join(SCALES).lower()}|)"
    r"(?:(?<=utc|tai|tdb)g)?"  # STK writes UTCG for a Gregorian date in UTC.
)
# A number or a date. One that ends in a comma was split at the wrong delimiter.
_NUMERIC = re.compile(r"[-+.]?\d[-+.,:/\s\deEdDTZ]*(?<!,)")


@dataclass(frozen=True)
class Column:
    name: str
    units: Mapping[str, float] | None = None
    """The header must state one of these, and values are multiplied by its factor."""
    words: Mapping[str, int] | None = None
    """For a column of names: the number that each, in lower case, stands for."""
    aliases: tuple[str, ...] = ()
    required: bool = True
    is_text: bool = False
    """Its cells are kept as they are."""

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


TIME = Column("time", TIME_S, aliases=("t",))
"""Seconds from the epoch. In their place a file may have dates."""


def _plain(heading: str) -> str:
    """`Azimuth (deg)`, `azimuth [deg]` and `AZIMUTH_DEG` all give `azimuth_deg`."""
    return "_".join(re.findall(r"[^\W_]+|°", heading.lower()))


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its last line."""
    source = (line.strip() for line in lines) if delimiter == " " else iter(lines)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=False)
    for row in reader:
        yield reader.line_num, [cell.strip() for cell in row]


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    cells: list[str]
    places: dict[str, list[tuple[int, float]]]
    """Each column's positions and unit factors."""
    scale: str | None = None
    """If the time is a date: its scale. Its places are then one column, or a day and a time."""


def _with_units_row(
    cells: list[str], below: Sequence[str], delimiter: str, columns: Sequence[Column]
) -> list[str] | None:
    """The headings with their units, if the next row holds units, or dashes, and no number."""
    if not below or re.search(r"\d", below[0]) or len(below[0]) > csv.field_size_limit():
        return None
    _, units = next(split_rows(below, delimiter), (0, []))
    known = {unit for column in columns for unit in column.units or ()}
    joined, found = list(cells), any(units) and not any(map(_plain, units))
    for place, unit in enumerate(map(_plain, units[: len(cells)])):
        if _plain(cells[place]).endswith(f"_{unit}"):
            found = True
        elif unit in known:
            found = True
            joined[place] += f" {unit}"
    return joined if found else None


def _date_places(headings: Sequence[str], source: Source) -> tuple[list[int], str] | None:
    matches = {place: _DATE_HEADING.fullmatch(each) for place, each in enumerate(headings) if each}
    found = {place: match for place, match in matches.items() if match}
    scales = {match["scale"].upper() for match in found.values()} - {""}
    if found and source.declared.time_scale is not None:
        scales.add(scale_named(source.declared.time_scale, str(source)))
    places = sorted(found, key=lambda place: found[place]["name"] != "date")
    names = [found[place]["name"] for place in places]
    if not scales:
        return None
    if len(scales) > 1 or (len(names) > 1 and names != ["date", "time"]):
        raise BadInput(
            f"{source}: more than one column or scale gives the time: "
            f"{', '.join([*(headings[place] for place in places), *sorted(scales)])}."
        )
    return places, scales.pop()


def _matched(
    source: Source,
    columns: Sequence[Column],
    line: int,
    delimiter: str,
    cells: list[str],
    with_units: list[str] | None = None,
) -> Header:
    headings = [_plain(cell) for cell in with_units or cells]
    places: dict[str, list[tuple[int, float]]] = {}
    for column, (place, heading) in itertools.product(columns, enumerate(headings)):
        if (factor := column.match(heading)) is not None:
            places.setdefault(column.name, []).append((place, factor))
    # A line with no other column is a title, whatever words it holds.
    wants_dates = places and TIME in columns and TIME.name not in places
    if wants_dates and (dates := _date_places(headings, source)):
        places[TIME.name] = [(place, 1.0) for place in dates[0]]
        return Header(line, delimiter, cells, places, dates[1])
    return Header(line, delimiter, cells, places)


def _first_rows(lines: Sequence[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Each line that might be the header or the first row, split in each way."""
    for number, line in enumerate(lines[:_MAX_TITLE_LINES], 1):
        for delimiter in _DELIMITERS if len(line) <= csv.field_size_limit() else ():
            yield number, delimiter, next(split_rows([line], delimiter), (0, []))[1]


def _declared_header(source: Source, lines: Sequence[str], columns: Sequence[Column]) -> Header:
    """The rows start at the first line that is mostly numbers."""
    names = list(source.declared.columns or ())
    for number, splits in itertools.groupby(_first_rows(lines), lambda each: each[0]):
        counts = {
            delimiter: sum(bool(_NUMERIC.fullmatch(cell)) for cell in cells)
            for _, delimiter, cells in splits
        }
        delimiter = max(reversed(counts), key=counts.__getitem__)
        if 2 * counts[delimiter] > len(names) and not COMMENT.match(lines[number - 1]):
            return _matched(source, columns, number - 1, delimiter, names)
    raise BadInput(f"{source}: found no row of numbers for the {len(names)} declared columns.")


def _stated_header(source: Source, lines: Sequence[str], columns: Sequence[Column]) -> Header:
    """The first line that names every column, or else the one that names most."""
    best = Header(0, ",", [], {})
    for number, delimiter, cells in _first_rows(lines):
        joined = _with_units_row(cells, lines[number : number + 1], delimiter, columns)
        header = _matched(source, columns, number + bool(joined), delimiter, cells, joined)
        complete = all(column.name in header.places for column in columns if column.required)
        # A comment that lists the columns may come just before the header itself.
        if complete and not COMMENT.match(lines[number - 1]):
            return header
        best = max(best, header, key=lambda each: len(each.places))
    if not all(column.name in best.places for column in columns if column.required):
        _refuse_other_formats(source, lines, columns, best)
    return best


def _refuse_other_formats(
    source: Source, lines: Sequence[str], columns: Sequence[Column], header: Header
) -> None:
    """A missing column is the fault only of a file that is a table."""
    first_lines = lines[: 2 * _MAX_TITLE_LINES]
    refuse_foreign_text(source, "\n".join(first_lines))
    if header.places and _heads_rows(header, first_lines):
        return
    wanted = [str(column) for column in columns if column.required]
    if not any(_is_mostly_numbers(cells) for _, _, cells in _first_rows(lines)):
        raise unrecognised(source)
    if wanted == [str(TIME)]:  # Any table is asked for, so no column is more missed than another.
        raise unrecognised(
            source,
            "If it is a table with no header that is known here, declare its columns, as "
            "date,time,x_km and so on, and its time_scale.",
        )
    raise unrecognised(
        source, f"As CSV, found no header. Its first row should name: {', '.join(wanted)}."
    )


def _is_mostly_numbers(cells: Sequence[str]) -> bool:
    count = sum(bool(_NUMERIC.fullmatch(cell)) for cell in cells)
    return count >= 2 and 2 * count >= len(cells)


def _heads_rows(header: Header, lines: Sequence[str]) -> bool:
    """Whether it is more than a line of prose with a column's name in it."""
    if len(header.places) > 1:
        return True
    below = [line for line in lines[header.line :] if line.strip() and not COMMENT.match(line)]
    _, cells = next(split_rows([each[:1000] for each in below[:1]], header.delimiter), (0, []))
    return len(cells) == len(header.cells) and any(map(_NUMERIC.fullmatch, cells))


def find_header(source: Source, lines: Sequence[str], columns: Sequence[Column]) -> Header:
    if not any(map(str.strip, lines)):
        raise BadInput(f"{source}: it is empty.")
    is_declared = source.declared.columns is not None
    header = (_declared_header if is_declared else _stated_header)(source, lines, columns)
    place = f"{source}, as declared" if is_declared else f"{source}, line {header.line}"
    for column in columns:
        found = header.places.get(column.name, [])
        if column.required and not found:
            hint = f" The unit is needed, and may be {', '.join(column.units or ())}."
            hint += " For dates, name their scale, as in time_utc." if column == TIME else ""
            raise BadInput(f"{place}: no column {column}.{hint if column.units else ''}")
        if len(found) > 1 and not (column == TIME and header.scale):
            raise BadInput(f"{place}: more than one column is {column.name}.")
    return header
