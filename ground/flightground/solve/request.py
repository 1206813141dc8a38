"""What `solve` was asked, and what is known of each image beside its pixels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flightground.base.units import Floats
from flightground.formats.frames import Frame, Reference
from flightground.formats.orbits import read_orbits
from flightground.formats.source import Source
from flightground.formats.tdm import unit_vectors
from flightground.formats.times import Clock, Instants
from flightground.missions.stars.camera import Place
from flightground.missions.stars.files import read_image_list
from flightpil.base.errors import BadInput

NEAR_RADIUS_DEG = 5.0
UNNAMED_OBSERVER, UNNAMED_OBJECT = "camera", "object"


def parse_place(text: str, option: str) -> Place:
    """From RA,DEC or RA,DEC,RADIUS in degrees. With no radius, that is NaN."""
    try:
        ra_deg, dec_deg, *rest = map(float, text.split(","))
    except ValueError as error:
        raise BadInput(f"{option} {text}: write RA,DEC or RA,DEC,RADIUS, in degrees.") from error
    if len(rest) > 1 or not (abs(ra_deg) <= 360.0 and abs(dec_deg) <= 90.0):
        raise BadInput(f"{option} {text}: RA may be up to 360 degrees, and DEC from -90 to 90.")
    if rest and not 0.0 < rest[0] <= 180.0:
        raise BadInput(f"{option} {text}: the radius must be above 0 and at most 180 degrees.")
    direction = unit_vectors(np.radians([[ra_deg, dec_deg]]))[0]
    return Place(direction, math.radians(rest[0]) if rest else math.nan)


def with_radius(place: Place, usual_rad: float) -> Place:
    return Place(place.direction, usual_rad) if math.isnan(place.radius_rad) else place


@dataclass(frozen=True)
class Request:
    field_deg: float
    field_error: float
    magnitude: float | None = None
    catalogue: Path | None = None
    mirrored: bool = False
    near: Place | None = None
    find: str | None = None
    """The name of what is to be measured."""
    predicted: Place | None = None
    camera: str | None = None
    """The observer's name in a TDM."""

    @classmethod
    def parse(
        cls,
        field_deg: float,
        field_error_percent: float,
        magnitude: float | None,
        catalogue: Path | None,
        mirrored: bool,
        near: str | None,
        find: str | None,
        camera: str | None,
    ) -> "Request":
        prior = None
        if near is not None:
            prior = with_radius(parse_place(near, "--near"), math.radians(NEAR_RADIUS_DEG))
        name, has_place, place = (find or "").partition("=")
        if find is not None and not name.strip():
            raise BadInput(f"--find {find}: write NAME, or NAME=RA,DEC with its predicted place.")
        predicted = parse_place(place, "--find") if has_place else None
        error = field_error_percent / 100
        return cls(
            field_deg,
            error,
            magnitude,
            catalogue,
            mirrored,
            prior,
            name.strip() or None,
            predicted,
            camera,
        )


@dataclass(frozen=True)
class Circumstances:
    """Of one image."""

    time: Instants | None = None
    velocity_km_s: Floats | None = None
    predicted: Place | None = None


def read_times(path: Path, images: Sequence[Path]) -> dict[Path, Circumstances]:
    """A row names an image by its path from the list's folder, or by its file name alone."""
    listed = read_image_list(path)
    table, instants = listed.table, listed.table.instants
    if instants is None:
        raise BadInput(f"{path}: its times must be dates, in a column such as time_utc.")
    found = {}
    resolved = np.array([str((path.parent / name).resolve()) for name in table["image"]])
    for image in images:
        rows = np.flatnonzero(resolved == str(image.resolve()))
        rows = rows if len(rows) else np.flatnonzero(table["image"] == image.name)
        if len(rows) == 0:
            raise BadInput(f"{path}: no row names the image {image.name}.")
        if len(rows) > 1:
            first, second = table.lines[rows[:2]]
            raise BadInput(f"{path}, line {second}: the same image as line {first}.")
        row = int(rows[0])
        place = listed.place(row, math.nan)
        found[image] = Circumstances(instants[row], listed.velocity_km_s(row), place)
    return found


class Observer:
    """The camera's orbit, which gives the aberration."""

    def __init__(self, path: Path) -> None:
        orbits = read_orbits(Source(path))
        if len(orbits) != 1:
            raise BadInput(f"{path}: it has {len(orbits)} objects, and the observer must be one.")
        ((self.name, self._orbit),) = orbits.items()

    def velocity_km_s(self, time: Instants) -> Floats:
        """From the solar system's barycentre."""
        reference = Reference(Clock(time), Frame("ICRF", "--observer"), "SSB")
        return np.asarray(self._orbit.require_states(reference, np.zeros(1))[0, 3:])
