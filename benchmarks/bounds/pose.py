"""The states are the relative orbit in m and m/s, a steady acceleration, and the biases in pixels.

The attitude is taken as known, which can only lower the bound.
"""

import functools
import math

import numpy as np
from scipy.spatial.transform import Rotation

from bounds.dense import burn_variances, predicted, slopes, updated
from flightground.base.units import ARCSEC_RAD, Floats
from flightground.flight.result import Flight
from flightground.flight.truth_errors import TruthErrors
from flightground.missions.pose.flight import PoseFlight
from flightground.missions.pose.settings import Settings, Simulation
from flightground.missions.pose.simulate import NOISE_PERIOD_S
from flightground.missions.pose.tuning import tuning_of
from flightsw.navigators.pose.records import Fate

SIZE = 11
BIASES = slice(9, 11)
STEP_M = 1e-4


def _hill(settings: Settings) -> Floats:
    rate = math.sqrt(settings.mu_m3_s2 / settings.orbit_radius_m**3)
    dynamics = np.zeros((SIZE, SIZE))
    dynamics[:6, 3:9] = np.eye(6)
    dynamics[3, 0], dynamics[5, 2] = 3 * rate**2, -(rate**2)
    dynamics[3, 4], dynamics[4, 3] = 2 * rate, -2 * rate
    return dynamics


def _seen(settings: Settings, arms_m: Floats, position_m: Floats) -> Floats:
    return settings.camera.project(
        (position_m + arms_m) @ np.transpose(settings.camera_axes)
    ).ravel()


def _noise(settings: Settings, seen: Floats, swing: float) -> Floats:
    """Each corner's own, and the shift and roll that all share."""
    offsets = seen.reshape(-1, 3)[:, :2] - settings.camera.centre_px
    count = len(offsets)
    own = swing * np.tile([settings.pixel_sigma_px] * 2 + [settings.depth_sigma_m], count)
    rolled = np.column_stack([-offsets[:, 1], offsets[:, 0], np.zeros(count)]).ravel()
    shared = np.column_stack(
        [
            settings.jitter_shift_px * np.tile(np.eye(3, 2), (count, 1)),
            math.radians(settings.jitter_roll_deg) * rolled,
        ]
    )
    return np.asarray(np.diag(own**2) + shared @ shared.T)


def position_bound_m(flight: Flight, keys: TruthErrors) -> float:
    """For the corners that this flight used."""
    assert isinstance(flight, PoseFlight) and isinstance(keys, Simulation)
    assert flight.truth_at is not None
    settings, frames, tuning = flight.settings, flight.frames, tuning_of(flight.settings)
    biases_px = ARCSEC_RAD * settings.angle_bias_sigma_arcsec * np.array(settings.focal_px)
    sigmas = [*settings.prior_sigmas[:6], *[tuning.acceleration_sigma_m_s2] * 3, *biases_px]
    p, density = np.diag(np.square(sigmas)), np.zeros((SIZE, SIZE))
    density[3:6, 3:6] = tuning.velocity_noise_m2_s3 * np.eye(3)
    burns, before_s = burn_variances(keys), 0.0
    for frame, state in zip(frames, flight.truth_at(frames["time_s"]), strict=True):
        time_s = frame["time_s"]
        p = predicted(p, _hill(settings), density, time_s - before_s)
        made = [variance for when_s, variance in burns.items() if before_s < when_s <= time_s]
        p[3:6, 3:6] += sum(made) * np.eye(3)
        before_s = time_s
        if not len(corners := frame["corners"][frame["fates"] == Fate.USED]):
            continue
        arms_m = Rotation.from_quat(state[6:10]).apply(np.array(settings.corners_m)[corners])
        seen = functools.partial(_seen, settings, arms_m)
        partials = np.zeros((3 * len(corners), SIZE))
        partials[:, :3] = slopes(seen, state[:3], STEP_M)
        partials[:, BIASES] = np.tile(np.eye(3, 2), (len(corners), 1))
        swing = 1 - keys.noise_swing * math.cos(2 * math.pi * time_s / NOISE_PERIOD_S)
        p = updated(p, partials, _noise(settings, seen(state[:3]), swing))
    return math.sqrt(np.trace(p[:3, :3]))
