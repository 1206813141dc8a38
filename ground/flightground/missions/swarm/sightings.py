"""A swarm's lines of sight, between a user's file and the navigator's records."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flightground.missions.swarm.config import RADIUS_KM
from flightground.missions.swarm.settings import MAX_EPOCHS, Settings
from flightground.tables import Column, Columns, read_table
from flightground.track import ORBIT_KM, Floats
from flightground.units import ANGLE_RAD, TIME_S, units_like
from flightpil.navigator import Records

# Beyond the Moon, the likelier cause is metres taken for km.
_MAX_DISTANCE_KM = 1e6


@dataclass(frozen=True)
class Sightings:
    """A row for each line, in order of epoch."""

    epochs: NDArray[np.intp]
    """The whole number of periods that is nearest to its time."""
    observers: NDArray[np.intp]
    """From 0."""
    times_s: Floats
    angles_rad: Floats
    """Right ascension and declination."""
    observer_states: Floats
    """In km and km/s."""

    def lines(self, line_type: np.dtype[np.void], observer_sigma_m: float) -> Records:
        lines = np.zeros(len(self.times_s), line_type)
        ascension, declination = self.angles_rad.T
        level = np.cos(declination)
        lines["time_s"] = self.times_s
        lines["direction"] = np.column_stack(
            [level * np.cos(ascension), level * np.sin(ascension), np.sin(declination)]
        )
        lines["observer_position_km"] = self.observer_states[:, :3]
        lines["observer_velocity_km_s"] = self.observer_states[:, 3:]
        lines["observer_sigma_km"] = 1e-3 * observer_sigma_m
        return lines

    def columns(self) -> Columns:
        return {
            "time_s": self.times_s,
            "observer": self.observers + 1,
            "ra_rad": self.angles_rad[:, 0],
            "dec_rad": self.angles_rad[:, 1],
        } | dict(zip(ORBIT_KM, self.observer_states.T, strict=True))


def read_sightings(path: Path, settings: Settings) -> Sightings:
    state_columns = [Column(*units_like(label)) for label in ORBIT_KM]
    columns = [
        Column("time", TIME_S, aliases=("t",)),
        Column("observer", aliases=("agent",)),
        Column("ra", ANGLE_RAD, aliases=("right ascension",)),
        Column("dec", ANGLE_RAD, aliases=("declination",)),
    ]
    table = read_table(path, columns + state_columns).sorted_by("time", "observer")
    table.refuse_repeats("time", "observer")
    table.require(
        np.isin(table["observer"], np.arange(1, settings.agents + 1)),
        f"the observer is not a number from 1 to {settings.agents}, the setting agents.",
    )
    for name, limit_deg in (("ra", 360), ("dec", 90)):
        table.require(
            np.abs(table[name]) <= np.radians(limit_deg),
            f"the {name} is beyond {limit_deg} degrees. Is the header's unit right?",
        )
    periods = np.round(table["time"] / settings.period_s)
    table.require(
        (periods >= 0) & (periods < MAX_EPOCHS),
        f"the time is not within {MAX_EPOCHS:,} periods after time 0.",
    )
    states = np.column_stack([table[column.name] for column in state_columns])
    distances_km = np.hypot.reduce(states[:, :3], axis=1)
    table.require(
        (distances_km > 0.99 * RADIUS_KM) & (distances_km < _MAX_DISTANCE_KM),
        "the observer is inside the Earth or beyond the Moon. Are the header's units right?",
    )
    angles_rad = np.column_stack([table["ra"], table["dec"]])
    observers = table["observer"].astype(np.intp) - 1
    return Sightings(periods.astype(np.intp), observers, table["time"], angles_rad, states)
