"""Dates as files write them, before any time scale is applied."""

import datetime
import functools
import re
from decimal import Decimal
from typing import Literal

SECOND_NS = 1_000_000_000
DAY_NS = 86_400 * SECOND_NS
ORIGIN = datetime.date(2000, 1, 1)
ORIGIN_JD = 2_451_544.5
# Nanoseconds from the origin must fit 64 bits, and so must their differences.
YEARS = range(1860, 2141)

DateOrder = Literal["day-first", "month-first"]
Label = tuple[int, int]
"""Days from the origin, and nanoseconds into that day. A leap second runs past `DAY_NS`."""

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE_AND_TIME = re.compile(
    r"(.+?)(?:(?:T|,?\s+)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d*))?)?\s*([AP]M)?)?\s*(Z|[+-]00:?00)?",
    re.ASCII | re.IGNORECASE,
)
_NOT_A_DATE = "is not a date and time such as 2024-03-01T12:00:00 or 2024-061T12:00:00"


def _day_and_month(first: int, second: int, order: DateOrder | None) -> tuple[int, int]:
    if order is None and first != second and max(first, second) <= 12:
        raise ValueError(
            'could have its day or its month first; declare date_order as "day-first" or '
            '"month-first"'
        )
    day_first = first > 12 if order is None else order == "day-first"
    return (first, second) if day_first else (second, first)


def _date(text: str, order: DateOrder | None) -> datetime.date:
    parts = re.split(r"[-/., ]+", text.lower())
    names = [part for part in parts if part[:3] in _MONTHS and part.isalpha()]
    digits = [part for part in parts if part.isascii() and part.isdigit() and len(part) <= 4]
    if len(names) + len(digits) != len(parts) or len(names) > 1:
        raise ValueError(_NOT_A_DATE)
    lengths, numbers = [len(part) for part in digits], [int(part) for part in digits]
    if lengths == [4, 3] and not names:
        year, month, day = numbers[0], 1, 1
    elif len(parts) != 3 or lengths.count(4) != 1:
        raise ValueError(_NOT_A_DATE)
    elif names:
        year, day = numbers if lengths[0] == 4 else numbers[::-1]
        month = _MONTHS.index(names[0][:3]) + 1
    elif lengths[0] == 4:
        year, month, day = numbers
    else:
        year, (day, month) = numbers[2], _day_and_month(numbers[0], numbers[1], order)
    if year not in YEARS:
        raise ValueError(f"is outside the years {YEARS[0]} to {YEARS[-1]}")
    try:
        date = datetime.date(year, month, day)
    except ValueError:
        raise ValueError("is not a day of the calendar") from None
    if len(parts) == 2:
        date += datetime.timedelta(days=numbers[1] - 1)
    if date.year != year:
        raise ValueError("is not a day of that year")
    return date


@functools.lru_cache(maxsize=1024)
def _day(text: str, order: DateOrder | None) -> int:
    return (_date(text, order) - ORIGIN).days


def parse_date(text: str, order: DateOrder | None = None) -> Label:
    """Calendar or day-of-year. Raises ValueError with the reason."""
    found = _DATE_AND_TIME.fullmatch(text) if len(text) < 100 else None
    if found is None:
        raise ValueError(_NOT_A_DATE if text else "is empty")
    date, hours, minutes, seconds, fraction, half_day, _ = found.groups("")
    hour, minute, second = int(hours or 0), int(minutes or 0), int(seconds or 0)
    if half_day and 1 <= hour <= 12:
        hour = hour % 12 + (12 if half_day.upper() == "PM" else 0)
    if hour > 23 or minute > 59 or second > (60 if (hour, minute) == (23, 59) else 59):
        raise ValueError("is not a time of day")
    nanoseconds = int(fraction[:9].ljust(9, "0"))
    return _day(date, order), (3600 * hour + 60 * minute + second) * SECOND_NS + nanoseconds


def parse_julian_date(text: str) -> Label:
    """With all its digits, which are more than a double holds."""
    if not re.fullmatch(r"2[45]\d{5}(\.\d*)?", text, re.ASCII):
        raise ValueError("is not a Julian date of these centuries")
    return divmod(round((Decimal(text) - Decimal(ORIGIN_JD)) * DAY_NS), DAY_NS)


def label_of(moment: datetime.datetime) -> Label:
    since = moment - datetime.datetime.combine(ORIGIN, datetime.time())
    return since.days, since.seconds * SECOND_NS + 1000 * since.microseconds


def format_date(day: int, nanoseconds: int) -> str:
    """ISO 8601, with three, six or nine decimals as needed."""
    minutes = min(nanoseconds // (60 * SECOND_NS), 1439)
    second, fraction = divmod(nanoseconds - minutes * 60 * SECOND_NS, SECOND_NS)
    decimals = f"{fraction:09}".removesuffix("000").removesuffix("000")
    date = ORIGIN + datetime.timedelta(days=day)
    return f"{date}T{minutes // 60:02}:{minutes % 60:02}:{second:02}.{decimals}"
