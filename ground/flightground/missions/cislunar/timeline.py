"""The observer's states and sightings, between a user's files and the navigator's records."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flightground.base.units import units_like
from flightground.formats.tables import TIME, Column, Columns, Table, read_table
from flightground.formats.track import ORBIT_KM, Floats, truth_columns
from flightground.missions.angles import AZIMUTH, ELEVATION, require_directions
from flightground.missions.cislunar.settings import Settings
from flightground.missions.prior import orbit_sigmas
from flightpil.records.navigator import Navigator, Records
from flightsw.filters.mixture import MAX_MIXANDS
from flightsw.navigators.cislunar.navigator import MAX_OBSERVER
from flightsw.navigators.cislunar.records import MAX_SUBSTEPS, Kind, Method

ADAPTIVE_GATE_NIS = 40.0
BURN_RESOLUTION_S = 60.0
PUBLISHED_MIXANDS = 5
_SAME_TIME_S = 1e-3


@dataclass(frozen=True)
class Timeline:
    """A row for each time at which the observer's state is known. The first is the prior's, 0."""

    times_s: Floats
    observer: Floats
    """In km and km/s, from the barycentre, in the rotating frame."""
    angles_rad: Floats
    """Azimuth and elevation, or NaN for no sighting."""

    @property
    def sighted(self) -> NDArray[np.bool_]:
        return np.asarray(~np.isnan(self.angles_rad[:, 0]))

    def inputs(self, navigator: Navigator) -> Records:
        """A step for each row, but for a first row with no sighting."""
        inputs = navigator.new("input", len(self.times_s))
        inputs["kind"] = np.where(self.sighted, Kind.MEASURE, Kind.PROPAGATE)
        inputs["time_s"] = self.times_s
        inputs["observer_position_km"] = self.observer[:, :3]
        inputs["observer_velocity_km_s"] = self.observer[:, 3:]
        inputs["azimuth_rad"], inputs["elevation_rad"] = np.nan_to_num(self.angles_rad).T
        return inputs if self.sighted[0] else inputs[1:]

    def tables(self) -> dict[str, Columns]:
        azimuth_rad, elevation_rad = self.angles_rad[self.sighted].T
        return {
            "observer": truth_columns(ORBIT_KM, self.times_s, self.observer),
            "measurements": {
                "time_s": self.times_s[self.sighted],
                "azimuth_rad": azimuth_rad,
                "elevation_rad": elevation_rad,
            },
        }


def make_config(navigator: Navigator, settings: Settings, observer: Floats) -> Records:
    """`observer` is its state at time 0."""
    config = navigator.new("config")
    for name in (
        "restart_after", "mass_ratio", "length_unit_km", "time_unit_s", "max_step_s",
        "position_km", "velocity_km_s", "position_noise_km", "velocity_noise_km_s", "bank_beta",
        "max_range_km", "speed_limit", "underweighting", "max_late_s",
    ):  # fmt: skip
        config[name] = getattr(settings, name)
    adaptive = settings.method == "adaptive"
    config["method"] = Method[settings.method.upper()]
    config["mixands"] = settings.mixands or (MAX_MIXANDS if adaptive else PUBLISHED_MIXANDS)
    default_gate_nis = ADAPTIVE_GATE_NIS if adaptive else 0.0
    config["gate_nis"] = default_gate_nis if settings.gate_nis is None else settings.gate_nis
    config["observer_position_km"], config["observer_velocity_km_s"] = observer[:3], observer[3:]
    config["covariance"] = np.diag(orbit_sigmas(settings) ** 2)
    config["angle_sigma_rad"] = 1e-3 * settings.angle_sigma_mrad
    settings.fill_biases(config["biases"], settings.consider)
    if adaptive:
        config["burns"] = settings.max_burn_m_s / 1e3, BURN_RESOLUTION_S
    config["tuning"] = settings.alpha, settings.beta, settings.kappa
    random = np.random.default_rng(settings.mixture_seed or 0)
    config["draws"] = random.standard_normal((MAX_MIXANDS, 6))
    # No mixand reads these, and a build with fewer has no room for them.
    config["draws"][config["mixands"] :] = 0.0
    return config


def _read_observer(path: Path, settings: Settings) -> tuple[Floats, Floats]:
    columns = [Column(*units_like(label)) for label in ORBIT_KM]
    table = read_table(path, [TIME, *columns]).sorted_by("time")
    table.refuse_repeats("time")
    times_s = table["time"]
    later = np.arange(len(times_s)) > 0
    table.require(later | (times_s == 0.0), "the earliest time must be 0, the time of the prior.")
    longest_s = MAX_SUBSTEPS * settings.max_step_s
    table.require(
        np.diff(times_s, prepend=0.0) <= longest_s,
        f"the time is over {longest_s:g} s after the one before. Add a state between them.",
    )
    states = np.column_stack([table[column.name] for column in columns])
    units = np.repeat([settings.length_unit_km, settings.length_unit_km / settings.time_unit_s], 3)
    table.require(
        np.hypot.reduce(states / units, axis=1) <= MAX_OBSERVER,
        "the position or velocity is far outside the system. Are the header's units right?",
    )
    return times_s, states


def _read_sightings(path: Path) -> Table:
    table = read_table(path, [TIME, AZIMUTH, ELEVATION]).sorted_by("time")
    table.refuse_repeats("time")
    require_directions(table)
    return table


def read_timeline(observer_path: Path, measurements_path: Path, settings: Settings) -> Timeline:
    """Nothing is interpolated, since the navigator takes the observer's state as exact."""
    times_s, observer = _read_observer(observer_path, settings)
    table = _read_sightings(measurements_path)
    rows = np.minimum(np.searchsorted(times_s, table["time"] - _SAME_TIME_S), len(times_s) - 1)
    table.require(
        np.abs(times_s[rows] - table["time"]) <= _SAME_TIME_S,
        f"{observer_path.name} has no row at this time.",
    )
    table.require(np.diff(rows, prepend=-1) > 0, "the time is within 2 ms of another sighting's.")
    angles_rad = np.full((len(times_s), 2), np.nan)
    angles_rad[rows] = np.column_stack([table["azimuth"], table["elevation"]])
    return Timeline(times_s, observer, angles_rad)
