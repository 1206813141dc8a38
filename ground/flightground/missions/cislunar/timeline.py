"""The observer's states and sightings, and the navigator's records that are made of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flightground.formats.frames import Reference
from flightground.formats.tables import Columns
from flightground.formats.track import ORBIT_KM, Floats, truth_columns
from flightground.missions.cislunar.bodies import fill_bodies
from flightground.missions.cislunar.settings import Settings
from flightground.missions.prior import orbit_sigmas
from flightpil.base.spool import by_blocks, rows_in_block
from flightpil.records.navigator import Navigator, Records
from flightsw.filters.mixture import MAX_MIXANDS
from flightsw.navigators.cislunar.records import RADIATION_BIAS, Kind, Method

ADAPTIVE_GATE_NIS = 40.0
BURN_RESOLUTION_S = 60.0
PUBLISHED_MIXANDS = 5


@dataclass(frozen=True)
class Timeline:
    """A row for each time at which the observer's state is known. The first is the prior's, 0."""

    times_s: Floats
    observer: Floats
    """In km and km/s: from the barycentre in the rotating frame, or else in the reference."""
    angles_rad: Floats
    """Azimuth and elevation, or NaN for no sighting."""
    reference: Reference | None = None
    """Of a case at a real date."""

    @property
    def sighted(self) -> NDArray[np.bool_]:
        return np.asarray(~np.isnan(self.angles_rad[:, 0]))

    def inputs(self, navigator: Navigator) -> Records:
        """A step for each row, but for a first row with no sighting."""
        rows, first = rows_in_block(navigator.new("input", 1)), int(not self.sighted[0])

        def of_block(*arrays: Floats) -> Records:
            times_s, observer, angles_rad = arrays
            return Timeline(times_s, observer, angles_rad, self.reference)._steps(navigator)

        return by_blocks(of_block, self.times_s, self.observer, self.angles_rad, rows=rows)[first:]

    def _steps(self, navigator: Navigator) -> Records:
        inputs = navigator.new("input", len(self.times_s))
        inputs["kind"] = np.where(self.sighted, Kind.MEASURE, Kind.PROPAGATE)
        inputs["time_s"] = self.times_s
        inputs["observer_position_km"] = self.observer[:, :3]
        inputs["observer_velocity_km_s"] = self.observer[:, 3:]
        inputs["azimuth_rad"], inputs["elevation_rad"] = np.nan_to_num(self.angles_rad).T
        if self.reference is not None:
            fill_bodies(inputs["bodies"], self.reference, self.times_s)
        return inputs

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


def make_config(navigator: Navigator, settings: Settings, timeline: Timeline) -> Records:
    config, observer = navigator.new("config"), timeline.observer[0]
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
    config["covariance"] = settings.covariance or np.diag(orbit_sigmas(settings) ** 2)
    config["angle_sigma_rad"] = 1e-3 * settings.angle_sigma_mrad
    settings.fill_biases(config["biases"], settings.consider)
    if adaptive:
        config["burns"] = settings.max_burn_m_s / 1e3, BURN_RESOLUTION_S
    if timeline.reference is not None:
        config["real_bodies"] = 1
        fill_bodies(config["bodies"], timeline.reference, np.zeros(1))
        config["radiation_km3_s2"], config["observer_radiation_km3_s2"] = settings.radiations_km3_s2
        config["biases"]["sigmas"][RADIATION_BIAS] = settings.radiation_sigma * adaptive
    config["tuning"] = settings.alpha, settings.beta, settings.kappa
    random = np.random.default_rng(settings.mixture_seed or 0)
    config["draws"] = random.standard_normal((MAX_MIXANDS, 6))
    # No mixand reads these, and a build with fewer has no room for them.
    config["draws"][config["mixands"] :] = 0.0
    return config
