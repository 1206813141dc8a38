"""A craft that coasts but for the scenario's errors, and a sensor of its position."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.api import Errors, Navigator, Records

PERIOD_S = 10.0


def simulate(
    navigator: Navigator,
    config: Records,
    random: np.random.Generator,
    *,
    errors: Errors,
    measurements: int = 200,
) -> tuple[Records, NDArray[Any]]:
    """The inputs, and the true position and velocity at each."""
    inputs = navigator.new("input", measurements)
    inputs["kind"] = navigator.kinds["measure"]
    inputs["time_s"] = PERIOD_S * np.arange(1, measurements + 1)

    kick_m_s = np.sqrt(config["acceleration_density_m2_s3"] * PERIOD_S)
    kicks_m_s = random.normal(0.0, kick_m_s, (measurements, 3))
    velocities_m_s = random.normal(config["velocity_m_s"], config["velocity_sigma_m_s"])
    velocities_m_s = velocities_m_s + kicks_m_s.cumsum(axis=0)
    positions_m = random.normal(config["position_m"], config["position_sigma_m"])
    positions_m = positions_m + PERIOD_S * (velocities_m_s - kicks_m_s / 2).cumsum(axis=0)
    truth = np.hstack([positions_m, velocities_m_s]) + errors.drift(inputs["time_s"])

    noise_m = config["sensor_sigma_m"] * errors.noise(random.standard_normal((measurements, 3)))
    inputs["position_m"] = truth[:, :3] + errors.clock_offset_s * truth[:, 3:] + noise_m
    return inputs, truth
