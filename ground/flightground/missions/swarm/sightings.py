"""A swarm's lines of sight, between a user's file and the navigator's records."""

from dataclasses import dataclass, replace

import erfa
import numpy as np
from numpy.typing import NDArray

from flightground.base.units import ANGLE_RAD, units_like
from flightground.formats.frames import Reference
from flightground.formats.opening import read_data_text
from flightground.formats.source import Source, format_of
from flightground.formats.tables import TIME, Column, Columns, Table, read_table
from flightground.formats.tdm import angles_of, read_tdm, unit_vectors
from flightground.formats.track import ORBIT_KM, Floats
from flightground.missions.angles import require_directions
from flightground.missions.swarm.config import RADIUS_KM
from flightground.missions.swarm.observers import Observers
from flightground.missions.swarm.settings import MAX_EPOCHS, Settings
from flightpil.base.errors import BadInput
from flightpil.records.navigator import Records
from flightsw.models.light import LIGHT_SPEED_KM_S

# Beyond the Moon, the likelier cause is metres taken for km.
_MAX_DISTANCE_KM = 1e6
_MAX_SPEED_KM_S = 100.0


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
    are_apparent: bool = False
    """Whether their file holds what a real observer sees, with light time and aberration."""

    def lines(self, line_type: np.dtype[np.void], observer_sigma_m: float) -> Records:
        lines = np.zeros(len(self.times_s), line_type)
        lines["time_s"] = self.times_s
        lines["direction"] = unit_vectors(self.angles_rad)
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


_STATE_COLUMNS = [Column(*units_like(label)) for label in ORBIT_KM]


def _csv_table(source: Source, text: str, orbits: list[Source], settings: Settings) -> Table:
    source.refuse_declared("frame", "earth_orientation")
    columns = [
        TIME,
        Column("observer", aliases=("agent",)),
        Column("ra", ANGLE_RAD, aliases=("right ascension",)),
        Column("dec", ANGLE_RAD, aliases=("declination",)),
    ]
    if orbits or settings.stations:
        raise BadInput(
            f"{source}: a CSV holds its observers' states, so observers and stations "
            "are only for a TDM."
        )
    return read_table(source, columns + _STATE_COLUMNS, text)


def _tdm_table(source: Source, text: str, orbits: list[Source], settings: Settings) -> Table:
    tracking, observers = read_tdm(source.path, text), Observers(source, orbits, settings)
    tracking.refuse_other_targets(source)
    if source.declared.astrometric:
        for segment in tracking.segments:
            if segment.angle_type == "AZEL" and source.declared.frame is None:
                raise BadInput(
                    f"{segment.meta.place('ANGLE_TYPE')}: AZEL is measured from a horizon, and "
                    "not against stars, so it cannot be astrometric."
                )
    table, directions = tracking.rows(source, observers.horizon, observer=observers.number)
    states = np.empty((len(directions), 6))
    for number in np.unique(table["observer"]).tolist():
        rows = table["observer"] == number
        states[rows] = observers.states(number, table["time"][rows])
    names = ["ra", "dec", *(column.name for column in _STATE_COLUMNS)]
    values = dict(zip(names, np.hstack([angles_of(directions), states]).T, strict=True))
    return replace(table, values={**table.values, **values})


def _as_seen(reference: Reference, times_s: Floats, angles_rad: Floats, states: Floats) -> Floats:
    """Reduction against a catalogue takes out the aberration of the stars, which comes from the
    observer's speed about the solar system's barycentre. This puts it back."""
    barycentre = reference.states_of_centre("SSB", reference.clock.instants(times_s), "astrometric")
    velocities = (states[:, 3:] - barycentre[:, 3:]) / LIGHT_SPEED_KM_S
    contractions = np.sqrt(1.0 - np.sum(velocities**2, axis=1))
    return angles_of(erfa.ab(unit_vectors(angles_rad), velocities, 1.0, contractions))


def read_sightings(source: Source, orbits: list[Source], settings: Settings) -> Sightings:
    """`orbits` are the observers', which a TDM needs."""
    text = read_data_text(source)
    is_tdm, is_astrometric = format_of(text) == "TDM", bool(source.declared.astrometric)
    read = _tdm_table if is_tdm else _csv_table
    table = read(source, text, orbits, settings).sorted_by("time", "observer")
    table.refuse_repeats("time", "observer")
    table.require(
        np.isin(table["observer"], np.arange(1, settings.agents + 1)),
        f"the observer is not a number from 1 to {settings.agents}, the setting agents.",
    )
    require_directions(table, "ra", "dec")
    periods = np.round(table["time"] / settings.period_s)
    table.require(
        (periods >= 0) & (periods < MAX_EPOCHS),
        f"the time is not within {MAX_EPOCHS:,} periods after time 0.",
    )
    states = np.column_stack([table[column.name] for column in _STATE_COLUMNS])
    distances_km = np.hypot.reduce(states[:, :3], axis=1)
    table.require(
        (distances_km > 0.99 * RADIUS_KM) & (distances_km < _MAX_DISTANCE_KM),
        "the observer is inside the Earth or beyond the Moon. Are the header's units right?",
    )
    angles_rad = np.column_stack([table["ra"], table["dec"]])
    if is_astrometric:
        if settings.light_time is False:
            raise BadInput(f"{source}: astrometric angles need light_time, which is set to false.")
        table.require(
            np.hypot.reduce(states[:, 3:], axis=1) < _MAX_SPEED_KM_S,
            "the observer is too fast. Are the header's units right?",
        )
        reference = source.need_reference("it is astrometric")
        angles_rad = _as_seen(reference, table["time"], angles_rad, states)
    observers = table["observer"].astype(np.intp) - 1
    epochs, are_apparent = periods.astype(np.intp), is_tdm or is_astrometric
    return Sightings(epochs, observers, table["time"], angles_rad, states, are_apparent)
