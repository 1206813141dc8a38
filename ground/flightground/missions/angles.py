"""What the missions that measure a direction share: its columns, and the counts of sightings."""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.base.units import ANGLE_RAD, Floats
from flightground.flight.residuals import Residuals
from flightground.formats.earth_orientation import INSTALLED
from flightground.formats.frames import Frame, transformed
from flightground.formats.source import Source
from flightground.formats.tables import TIME, Column, Table, read_table
from flightground.formats.tdm import angles_of, unit_vectors

AZIMUTH = Column("azimuth", ANGLE_RAD, aliases=("az",))
ELEVATION = Column("elevation", ANGLE_RAD, aliases=("el",))


def require_directions(table: Table, around: str = "azimuth", up: str = "elevation") -> None:
    """Degrees under a header that says radians nearly always fail this."""
    hint = "Is the unit in the header right?"
    table.require(np.abs(table[around]) <= 2 * np.pi, f"the {around} is over a full turn. {hint}")
    table.require(np.abs(table[up]) <= np.pi / 2, f"the {up} is beyond 90 degrees. {hint}")


def read_directions(
    source: Source, text: str | None, more: Sequence[Column], is_equatorial: bool = False
) -> Table:
    """A CSV with a time, an azimuth and an elevation, turned into the case's frame."""
    frame = source.declared.frame
    # Right ascension means nothing in another frame, until its own is declared.
    takes_ra = is_equatorial or frame is not None
    azimuth = Column("azimuth", ANGLE_RAD, aliases=("az", "ra") if takes_ra else ("az",))
    elevation = Column("elevation", ANGLE_RAD, aliases=("el", "dec") if takes_ra else ("el",))
    table = read_table(source, [TIME, *more, azimuth, elevation], text)
    require_directions(table)
    if frame is None:
        return table
    reference = source.need_reference("its frame is declared")
    own = Frame(frame, str(source), None, source.declared.earth_orientation or INSTALLED)
    turns = own.to(reference.frame, reference.clock.instants(table["time"]))[..., :3, :3]
    vectors = unit_vectors(np.column_stack([table["azimuth"], table["elevation"]]))
    return with_directions(table, transformed(turns, vectors))


def with_directions(table: Table, vectors: Floats) -> Table:
    azimuth, elevation = angles_of(vectors).T
    return replace(table, values={**table.values, "azimuth": azimuth, "elevation": elevation})


def fold_angles(angles_rad: Floats) -> Floats:
    """The same directions as a camera gives them, where noise has crossed a pole or the cut."""
    azimuth, elevation = angles_rad.T
    over = np.abs(elevation) > np.pi / 2
    elevation = np.where(over, np.copysign(np.pi, elevation) - elevation, elevation)
    azimuth = azimuth + np.pi * over
    return np.column_stack([azimuth - 2 * np.pi * np.round(azimuth / (2 * np.pi)), elevation])


def sighting_facts(sightings: Residuals) -> dict[str, Any]:
    return {
        "sightings_used": int(sightings.used.sum()),
        "sightings_gated": int(sightings.rejected.sum()),
        "mean_nis_per_angle": sightings.mean_nis,
    }


def names_of(enum: type[IntEnum], values: NDArray[np.integer]) -> NDArray[np.str_]:
    """For an enum that counts from 0."""
    return np.asarray(np.array([member.name.lower() for member in enum])[values])
