"""The states are the relative orbit in the three-body model's units, and then the biases."""

import functools
import math

import numpy as np

from bounds.dense import burn_variances, predicted, slopes, updated
from flightground.base.units import ARCSEC_RAD, Floats
from flightground.flight.result import Flight
from flightground.flight.truth_errors import TruthErrors
from flightground.missions.cislunar import halo
from flightground.missions.cislunar.flight import CislunarFlight
from flightground.missions.cislunar.settings import TIME_UNIT_S
from flightsw.navigators.cislunar.records import NOISE_INTERVAL_S

SIZE = 9
STEP = 1e-7


def _angles(observer: Floats, position: Floats) -> Floats:
    return np.asarray(halo.camera_angles(observer[None], position[None])[0])


def position_bound_m(flight: Flight, keys: TruthErrors) -> float:
    """For a sighting at every step."""
    assert isinstance(flight, CislunarFlight) and flight.truth_at is not None
    settings, times_s, units = flight.settings, flight.timeline.times_s, halo.STATE_UNITS
    observers, relatives = flight.timeline.observer / units, flight.truth_at(times_s) / units
    orbit = np.repeat([settings.position_sigma_km, settings.velocity_sigma_km_s], 3) / units
    angle_rad = ARCSEC_RAD * settings.angle_bias_sigma_arcsec
    p = np.diag(np.square([*orbit, angle_rad, angle_rad, settings.time_bias_sigma_s / TIME_UNIT_S]))
    noise = np.repeat([settings.position_noise_km, settings.velocity_noise_km_s], 3) / units
    dynamics, density = np.zeros((2, SIZE, SIZE))
    density[:6, :6] = np.diag(noise**2) * TIME_UNIT_S / NOISE_INTERVAL_S
    targets, burns = observers + relatives, burn_variances(keys)
    for row in range(1, len(times_s)):
        middle = (targets[row - 1] + targets[row]) / 2
        dynamics[:6, :6] = slopes(halo.slope, middle, STEP)
        p = predicted(p, dynamics, density, (times_s[row] - times_s[row - 1]) / TIME_UNIT_S)
        for time_s, variance in burns.items():
            if times_s[row - 1] < time_s <= times_s[row]:
                p[3:6, 3:6] += 1e-6 * variance / units[3] ** 2 * np.eye(3)
        partials = np.zeros((2, SIZE))
        partials[:, :3] = slopes(
            functools.partial(_angles, observers[row]), relatives[row, :3], STEP
        )
        partials[:, 6:8], partials[:, 8] = np.eye(2), partials[:, :3] @ relatives[row, 3:]
        p = updated(p, partials, (1e-3 * settings.angle_sigma_mrad) ** 2)
    return float(1e3 * units[0] * math.sqrt(np.trace(p[:3, :3])))
