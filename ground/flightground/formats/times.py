"""Instants on the time scales UTC, TAI, GPS, TT and TDB, to the nanosecond, by way of ERFA."""

import datetime
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import erfa
import numpy as np
from numpy.typing import NDArray

from flightground.formats.dates import (
    DAY_NS,
    ORIGIN,
    ORIGIN_JD,
    SECOND_NS,
    YEARS,
    Label,
    format_date,
    label_of,
    parse_date,
)
from flightpil.base.errors import BadInput

Counts = NDArray[np.int64]
SCALES = ("UTC", "TAI", "GPS", "TT", "TDB")
_AHEAD_OF_TAI_NS = {"UTC": 0, "TAI": 0, "GPS": -19 * SECOND_NS, "TT": 32_184_000_000}
_FIRST_UTC_DAY = -14_610  # 1960-01-01
_MAX_SPAN_S = 4e9
_TEXT_BYTES = len("2000-01-01T00:00:00.000000000")


def scale_named(name: str, place: str) -> str:
    if name.upper() not in SCALES:
        raise BadInput(
            f"{place}: the time system {name:.40} is not supported. Use {', '.join(SCALES)}."
        )
    return name.upper()


def _nanoseconds(seconds: Any) -> Counts:
    return np.asarray(np.round(seconds * 1e9), np.int64)


def _tai_less_utc_ns(days: Counts, of_day_ns: Counts | int) -> Counts:
    """After ERFA's table ends, its last value holds. Before 1972 it drifts within a day."""
    year, month, day, _ = erfa.jd2cal(ORIGIN_JD, days)
    seconds, _ = erfa.ufunc.dat(year, month, day, np.clip(of_day_ns / DAY_NS, 0.0, 1.0))
    return _nanoseconds(seconds)


def _ahead_of_tai_ns(scale: str, counts_ns: Counts) -> Counts | int:
    if scale != "TDB":
        return _AHEAD_OF_TAI_NS[scale]
    # The series is slow and smooth: a line between whole hours is right to a nanosecond.
    days = counts_ns / DAY_NS
    hours = np.unique(np.floor(24 * days))
    knots = np.union1d(hours, hours + 1) / 24
    periodic_s = np.interp(days, knots, erfa.dtdb(ORIGIN_JD, knots, 0.0, 0.0, 0.0, 0.0))
    return _AHEAD_OF_TAI_NS["TT"] + _nanoseconds(periodic_s)


@dataclass(frozen=True)
class Instants:
    scale: str
    counts_ns: Counts
    """From the start of 2000 on that scale. UTC is counted as TAI, which has no leaps."""

    @classmethod
    def from_labels(
        cls, scale: str, days: Counts, of_day_ns: Counts, place_of_row: Callable[[int], str]
    ) -> Self:
        offsets_ns, leaps_ns = np.zeros((2, len(days)), np.int64)
        if scale == "UTC":
            if (early := days < _FIRST_UTC_DAY).any():
                raise BadInput(f"{place_of_row(int(early.argmax()))}: UTC began in 1960.")
            offsets_ns = _tai_less_utc_ns(days, of_day_ns)
            leaps_ns = _tai_less_utc_ns(days + 1, 0) - _tai_less_utc_ns(days, DAY_NS)
        if (unreal := of_day_ns >= DAY_NS + leaps_ns).any():
            row = int(unreal.argmax())
            raise BadInput(
                f"{place_of_row(row)}: {format_date(int(days[row]), int(of_day_ns[row]))} {scale} "
                "never existed: that day had no leap second."
            )
        return cls(scale, days * DAY_NS + of_day_ns + offsets_ns)

    @classmethod
    def single(cls, scale: str, label: Label, place: str) -> Self:
        days, of_day_ns = np.array([label], np.int64).T
        return cls.from_labels(scale, days, of_day_ns, lambda row: place)

    def __len__(self) -> int:
        return len(self.counts_ns)

    def __getitem__(self, rows: Any) -> "Instants":
        return Instants(self.scale, np.atleast_1d(self.counts_ns[rows]))

    def on(self, scale: str) -> "Instants":
        if scale == self.scale or len(self) == 0:
            return Instants(scale, self.counts_ns)
        tai_ns = self.counts_ns - _ahead_of_tai_ns(self.scale, self.counts_ns)
        return Instants(scale, tai_ns + _ahead_of_tai_ns(scale, tai_ns))

    def labels(self) -> tuple[Counts, Counts]:
        days, of_day_ns = np.divmod(self.counts_ns, DAY_NS)
        if self.scale != "UTC":
            return days, of_day_ns
        days = days - (of_day_ns < _tai_less_utc_ns(days, 0))
        of_day_ns = self.counts_ns - days * DAY_NS
        return days, of_day_ns - _tai_less_utc_ns(days, of_day_ns - _tai_less_utc_ns(days, 0))

    def texts(self) -> list[str]:
        texts: list[str] = self.ascii_texts().astype(str).tolist()
        return texts

    def ascii_texts(self) -> NDArray[np.bytes_]:
        """As `format_date` gives them, but quickly."""
        days, of_day_ns = self.labels()
        moments = np.datetime64(ORIGIN, "ns") + (days * DAY_NS + of_day_ns).view("m8[ns]")
        texts: NDArray[np.bytes_] = moments.astype(f"S{_TEXT_BYTES}")
        letters = texts[:, None].view(np.uint8)
        for digits in (3, 6):
            letters[of_day_ns % 10**digits == 0, -digits:] = 0
        # NumPy knows no leap second.
        for row in np.flatnonzero(of_day_ns >= DAY_NS).tolist():
            texts[row] = format_date(int(days[row]), int(of_day_ns[row]))
        return texts

    def julian_dates(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """In two parts, as ERFA takes them."""
        days, of_day_ns = self.labels()
        return ORIGIN_JD + days.astype(np.float64), of_day_ns / DAY_NS

    def __str__(self) -> str:
        """The first."""
        return f"{self[0].texts()[0]} {self.scale}"


def utc_at(*julian_dates: tuple[float, float]) -> Instants:
    """Each from a midnight and a fraction of a day, to the microsecond."""
    midnights, fractions = np.array(julian_dates).T
    days = np.round(midnights - ORIGIN_JD).astype(np.int64)
    of_day_ns = 1000 * np.round(fractions * DAY_NS / 1000).astype(np.int64)
    return Instants.from_labels("UTC", days, of_day_ns, lambda row: "the epoch")


class DateReader:
    """Gathers a file's dates one at a time, and applies their time scale to all at once."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows = array("q")

    def add(self, text: str, line: int, field: str) -> None:
        try:
            self.add_label(parse_date(text), line)
        except ValueError as error:
            raise BadInput(f"{self._path}, line {line}: {field} {text!r:.60} {error}.") from error

    def add_label(self, label: Label, line: int) -> None:
        self._rows.extend((*label, line))

    @property
    def lines(self) -> Counts:
        return np.array(self._rows[2::3], np.int64)

    def instants(self, scale: str) -> Instants:
        days, of_day_ns, lines = np.array(self._rows, np.int64).reshape(-1, 3).T
        return Instants.from_labels(
            scale, days, of_day_ns, lambda row: f"{self._path}, line {lines[row]}"
        )


@dataclass(frozen=True)
class Clock:
    """A case's time: seconds from its epoch, on the epoch's scale."""

    epoch: Instants

    @classmethod
    def at(cls, moment: datetime.datetime, scale: str) -> Self:
        if moment.year not in YEARS:
            raise BadInput(f"the epoch is outside the years {YEARS[0]} to {YEARS[-1]}.")
        return cls(Instants.single(scale, label_of(moment), "the epoch"))

    @classmethod
    def parse(cls, text: str) -> Self:
        """From a date and its scale. Raises ValueError with the reason."""
        date, _, scale = text.strip().rpartition(" ")
        if scale.upper() not in SCALES:
            raise ValueError(f"end the date with its time scale: {', '.join(SCALES)}")
        try:
            return cls(Instants.single(scale.upper(), parse_date(date.strip()), "the epoch"))
        except (ValueError, BadInput) as error:
            raise ValueError(str(error)) from error

    def seconds(self, instants: Instants) -> NDArray[np.float64]:
        return (instants.on(self.epoch.scale).counts_ns - self.epoch.counts_ns) / 1e9

    def instants(self, times_s: NDArray[np.float64]) -> Instants:
        if not (np.abs(times_s) < _MAX_SPAN_S).all():
            raise BadInput(f"a time is over {_MAX_SPAN_S:g} s from the epoch, {self.epoch}.")
        return Instants(self.epoch.scale, self.epoch.counts_ns + _nanoseconds(times_s))
