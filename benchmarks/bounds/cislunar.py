"""The states are the relative orbit in km and km/s, and then the biases."""

import functools
import math
from collections.abc import Callable

import numpy as np

from bounds.dense import burn_variances, predicted, slopes, updated
from flightground.base.units import ARCSEC_RAD, Floats
from flightground.flight.result import Flight
from flightground.flight.truth_errors import TruthErrors
from flightground.formats.solar_system import default_kernel
from flightground.formats.tdm import angles_of
from flightground.missions.cislunar import halo
from flightground.missions.cislunar.dated import Sky
from flightground.missions.cislunar.flight import CislunarFlight
from flightground.missions.cislunar.settings import TIME_UNIT_S, Settings
from flightsw.navigators.cislunar.records import NOISE_INTERVAL_S

SIZE = 10
ANGLES, CLOCK, RADIATION = slice(6, 8), 8, 9
STEP_KM = 0.01
Dynamics = Callable[[float, Floats], Floats]
"""From a time and the target's own state, the partials of its rates by all the states."""


def _three_body(_: float, state: Floats) -> Floats:
    units = halo.STATE_UNITS
    partials = np.zeros((6, SIZE))
    partials[:, :6] = slopes(halo.slope, state / units, 1e-7) * units[:, None] / units / TIME_UNIT_S
    return partials


def _real_bodies(settings: Settings, end_s: float) -> Dynamics:
    sky, radiation = (
        Sky(str(settings.epoch), default_kernel(), end_s),
        settings.radiations_km3_s2[0],
    )

    def dynamics(time_s: float, state: Floats) -> Floats:
        place = state[:3] + sky.moon(np.array([time_s]))[0, :3]
        pull = functools.partial(sky.acceleration, radiation, time_s)
        partials = np.eye(6, SIZE, k=3) * (np.arange(6) < 3)[:, None]
        partials[3:, :3] = slopes(pull, place, 1.0)
        partials[3:, RADIATION] = pull(place) - sky.acceleration(0.0, time_s, place)
        return partials

    return dynamics


def _angles(is_dated: bool, observer: Floats, position: Floats) -> Floats:
    if is_dated:
        return np.asarray(angles_of(position[None])[0])
    return np.asarray(halo.camera_angles(observer[None] / halo.STATE_UNITS, position[None])[0])


def position_bound_m(flight: Flight, keys: TruthErrors) -> float:
    """For a sighting at every step."""
    assert isinstance(flight, CislunarFlight) and flight.truth_at is not None
    settings, times_s, observers = (
        flight.settings,
        flight.timeline.times_s,
        flight.timeline.observer,
    )
    relatives, burns = flight.truth_at(times_s), burn_variances(keys)
    partials_at = _real_bodies(settings, times_s[-1]) if settings.epoch else _three_body
    sigmas = [
        *np.repeat([settings.position_sigma_km, settings.velocity_sigma_km_s], 3),
        *[ARCSEC_RAD * settings.angle_bias_sigma_arcsec] * 2,
        *[settings.time_bias_sigma_s, settings.radiation_sigma],
    ]
    p, dynamics, density = np.diag(np.square(sigmas)), *np.zeros((2, SIZE, SIZE))
    noise = np.repeat([settings.position_noise_km, settings.velocity_noise_km_s], 3)
    density[:6, :6] = np.diag(noise**2) / NOISE_INTERVAL_S
    targets = observers + relatives
    for row in range(1, len(times_s)):
        before_s, time_s = times_s[row - 1 : row + 1]
        dynamics[:6] = partials_at((before_s + time_s) / 2, (targets[row - 1] + targets[row]) / 2)
        p = predicted(p, dynamics, density, time_s - before_s)
        made = [variance for when_s, variance in burns.items() if before_s < when_s <= time_s]
        p[3:6, 3:6] += 1e-6 * sum(made) * np.eye(3)
        angles = functools.partial(_angles, bool(settings.epoch), observers[row])
        partials = np.zeros((2, SIZE))
        partials[:, :3], partials[:, ANGLES] = (
            slopes(angles, relatives[row, :3], STEP_KM),
            np.eye(2),
        )
        partials[:, CLOCK] = partials[:, :3] @ relatives[row, 3:]
        p = updated(p, partials, (1e-3 * settings.angle_sigma_mrad) ** 2)
    return 1e3 * math.sqrt(np.trace(p[:3, :3]))
