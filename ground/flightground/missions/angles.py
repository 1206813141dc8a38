"""What the missions that measure a direction share: its columns, and the counts of sightings."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.base.units import ANGLE_RAD, Floats
from flightground.flight.residuals import Residuals
from flightground.formats.tables import Column, Table

AZIMUTH = Column("azimuth", ANGLE_RAD, aliases=("az",))
ELEVATION = Column("elevation", ANGLE_RAD, aliases=("el",))


def require_directions(table: Table, around: str = "azimuth", up: str = "elevation") -> None:
    """Degrees under a header that says radians nearly always fail this."""
    hint = "Is the unit in the header right?"
    table.require(np.abs(table[around]) <= 2 * np.pi, f"the {around} is over a full turn. {hint}")
    table.require(np.abs(table[up]) <= np.pi / 2, f"the {up} is beyond 90 degrees. {hint}")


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
