"""The truth and its measurements. This is ground code: it shares nothing with the navigator."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.api import Errors, Navigator, Records


def simulate(
    navigator: Navigator,
    config: Records,
    random: np.random.Generator,
    *,
    errors: Errors,
    measurements: int = 60,
    period_s: float = 10.0,
    true_density_m2_s3: float = 1e-6,
    true_sensor_sigma_m: float = 2.0,
) -> tuple[Records, NDArray[Any]]:
    """The inputs, and the true position and velocity at each.

    The parameters after `errors` are the keys of [simulation], and `errors` applies those that
    every scenario has. Draw all noise from `random`, so that a seed repeats its run.
    """
    position_m = random.normal(config["position_m"], config["position_sigma_m"])
    velocity_m_s = random.normal(config["velocity_m_s"], config["velocity_sigma_m_s"])
    truth = np.empty((measurements, 6))
    for row in truth:
        # White acceleration changes the velocity, and moves the craft a little apart from that.
        kick_m_s, wander_m_s = random.normal(0.0, np.sqrt(true_density_m2_s3 * period_s), (2, 3))
        position_m += period_s * (velocity_m_s + kick_m_s / 2 + wander_m_s / np.sqrt(12))
        velocity_m_s += kick_m_s
        row[:3], row[3:] = position_m, velocity_m_s

    inputs = navigator.new("input", measurements)
    inputs["kind"] = navigator.kinds["measure"]
    inputs["time_s"] = period_s * np.arange(1, measurements + 1)
    truth += errors.drift(inputs["time_s"])
    noise_m = true_sensor_sigma_m * errors.noise(random.standard_normal((measurements, 3)))
    inputs["position_m"] = truth[:, :3] + errors.clock_offset_s * truth[:, 3:] + noise_m
    return inputs, truth
