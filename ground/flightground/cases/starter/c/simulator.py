"""The truth and its measurements. A case needs none: it takes its inputs from a CSV."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from flightground.api import Navigator, Records


def simulate(
    navigator: Navigator,
    config: Records,
    random: np.random.Generator,
    *,
    measurements: int = 100,
    period_s: float = 30.0,
    true_density_m2_s3: float = 1e-7,
    true_range_sigma_m: float = 2.0,
    true_bearing_sigma_rad: float = 0.005,
) -> tuple[Records, NDArray[Any]]:
    """The inputs, and the true position and velocity at each: radial, and along the track."""
    rate = float(config["tuning"]["mean_motion_rad_s"])
    hill = np.array(
        [[0, 0, 1, 0], [0, 0, 0, 1], [3 * rate**2, 0, 0, 2 * rate], [0, 0, -2 * rate, 0]]
    )
    transition = expm(hill * period_s)
    sigmas = np.repeat([config["position_sigma_m"], config["velocity_sigma_m_s"]], 2)
    state = random.normal(config["x"], sigmas)
    truth = np.empty((measurements, 4))
    for row in truth:
        # White acceleration changes the velocity, and moves the craft a little apart from that.
        kick_m_s, wander_m_s = random.normal(0.0, np.sqrt(true_density_m2_s3 * period_s), (2, 2))
        shift_m = period_s * (kick_m_s / 2 + wander_m_s / np.sqrt(12))
        row[:] = state = transition @ state + np.concatenate([shift_m, kick_m_s])

    radial_m, along_m = truth[:, 0], truth[:, 1]
    inputs = navigator.new("input", measurements)
    inputs["kind"] = navigator.kinds["measure"]
    inputs["time_s"] = period_s * np.arange(1, measurements + 1)
    inputs["range_m"] = random.normal(np.hypot(radial_m, along_m), true_range_sigma_m)
    inputs["bearing_rad"] = random.normal(np.arctan2(along_m, radial_m), true_bearing_sigma_rad)
    return inputs, truth
