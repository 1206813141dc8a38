"""A case's frames: a list of photographs, or the centroids that some other detector found."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.base.units import ANGLE_RAD, SPEED_KM_S, Floats
from flightground.formats.images import read_photograph
from flightground.formats.opening import read_data_text
from flightground.formats.source import Source
from flightground.formats.star_list import YEAR_S
from flightground.formats.tables import TIME, Column, Table, parse_table
from flightground.formats.tdm import unit_vectors
from flightground.formats.times import Clock, Instants
from flightground.missions.angles import require_directions
from flightground.missions.stars.camera import Frame, Pixels, Place
from flightground.missions.stars.settings import Settings
from flightpil.base.errors import BadInput
from flightsw.navigators.stars.records import WHITE

J2000 = Clock.parse("2000-01-01T12:00:00 TT")
# With no radius given, a target is looked for within so many pixels of its predicted place.
SEARCH_RADIUS_PX = 20.0
_FASTEST_KM_S = 1000.0
_PX = {"px": 1.0}
_VELOCITY = [Column(name, SPEED_KM_S, required=False) for name in ("vx", "vy", "vz")]
_PLACE = [Column(name, ANGLE_RAD, required=False) for name in ("ra", "dec", "radius")]
_IMAGE = Column("image", aliases=("file",), is_text=True)
_DOT = [Column("column", _PX), Column("row", _PX), Column("flux")]
_DOT_SIGMA = Column("sigma", _PX, required=False)
# Rescaled pixels have a noise of about this many counts, and never under the least.
_USUAL_NOISE, _LEAST_NOISE = 8.0, 2.0


@dataclass(frozen=True)
class FrameList:
    """A CSV with a time in each row, and perhaps the camera's velocity and a target's place."""

    table: Table

    @classmethod
    def read(cls, path: Path, own: list[Column]) -> "FrameList":
        source = Source(path)
        table = parse_table(source, read_data_text(source), [TIME, *own, *_VELOCITY, *_PLACE])
        for names in (("vx", "vy", "vz"), ("ra", "dec")):
            if len({name in table.values for name in names}) > 1:
                raise BadInput(f"{path}: give all of the columns {', '.join(names)}, or none.")
        if "ra" in table.values:
            require_directions(table, "ra", "dec")
        if "radius" in table.values:
            table.require(table["radius"] > 0.0, "the radius must be above zero.")
        if "vx" in table.values:
            speeds_km_s = np.hypot(table["vx"], np.hypot(table["vy"], table["vz"]))
            table.require(speeds_km_s < _FASTEST_KM_S, "it is too fast. Is the unit right?")
        return cls(table)

    def times_s(self, year: float) -> Floats:
        """From the start of that Julian year."""
        instants = self.table.instants
        return self.table["time"] if instants is None else seconds_from(year, instants)

    def velocity_km_s(self, row: int) -> Floats | None:
        if "vx" not in self.table.values:
            return None
        return np.array([self.table[each.name][row] for each in _VELOCITY])

    def place(self, row: int, usual_radius_rad: float) -> Place | None:
        values = self.table.values
        if "ra" not in values:
            return None
        direction = unit_vectors(np.array([[values["ra"][row], values["dec"][row]]]))[0]
        return Place(direction, values["radius"][row] if "radius" in values else usual_radius_rad)


def seconds_from(year: float, instants: Instants) -> Floats:
    return J2000.seconds(instants) - (year - 2000.0) * YEAR_S


def read_image_list(path: Path) -> FrameList:
    return FrameList.read(path, [_IMAGE])


def as_counts(pixels: NDArray[Any]) -> Pixels:
    """Whole counts stay as they are, if they fit. Others are scaled so that their noise shows."""
    if pixels.min() >= 0 and pixels.max() <= WHITE and (pixels == np.rint(pixels)).all():
        return pixels.astype(np.uint16)
    values = pixels.astype(float)
    values -= np.percentile(values, 0.1)
    noise = float(np.median(np.abs(np.diff(values))))
    gain = WHITE / values.max() if values.max() > 0.0 else 1.0
    if noise > 0.0:
        gain = float(np.clip(gain, _LEAST_NOISE / noise, _USUAL_NOISE / noise))
    return np.asarray(np.rint(values * gain).clip(0, WHITE), np.uint16)


def _frame(listed: FrameList, row: int, time_s: float, settings: Settings, **content: Any) -> Frame:
    place = listed.place(row, SEARCH_RADIUS_PX / settings.optics.focal_px)
    return Frame(time_s, velocity_km_s=listed.velocity_km_s(row), target=place, **content)


def read_images(path: Path, settings: Settings) -> Iterator[Frame]:
    """In order of time. Each image's path is relative to the list."""
    listed = read_image_list(path)
    times_s = listed.times_s(settings.year)
    Table(path, {"time": times_s}, listed.table.lines).sorted_by("time").refuse_repeats("time")
    for row in np.argsort(times_s).tolist():
        image = path.parent / listed.table["image"][row]
        pixels = read_photograph(image).pixels
        if pixels.shape[::-1] != settings.image_px:
            raise BadInput(
                f"{image}: it is {pixels.shape[1]} by {pixels.shape[0]} pixels, but image_px is "
                f"{settings.image_px[0]} by {settings.image_px[1]}."
            )
        yield _frame(listed, row, float(times_s[row]), settings, pixels=as_counts(pixels))


def read_centroids(path: Path, settings: Settings) -> Iterator[Frame]:
    """The rows that share a time are one frame."""
    listed = FrameList.read(path, [*_DOT, _DOT_SIGMA])
    table, times_s = listed.table, listed.times_s(settings.year)
    sigmas_px = table.values.get("sigma", np.zeros(len(times_s)))
    for name, side in zip(("column", "row"), settings.image_px, strict=True):
        is_inside = (table[name] >= -1.0) & (table[name] <= side)
        table.require(is_inside, f"the {name} is outside the image, which has {side}.")
    table.require(table["flux"] > 0.0, "the flux must be above zero.")
    table.require((sigmas_px >= 0.0) & (sigmas_px < 100.0), "the sigma must be from 0 to 100 px.")
    dots = np.column_stack([table["column"], table["row"], table["flux"], sigmas_px])
    order = np.argsort(times_s, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(times_s[order])) + 1):
        yield _frame(listed, rows[0], float(times_s[rows[0]]), settings, dots=dots[rows])
