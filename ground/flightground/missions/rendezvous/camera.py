"""The simulated camera: when it looks, where it points and what it sees."""

import math

import numpy as np
from numpy.typing import NDArray

from flightground.flight.truth_errors import Errors
from flightground.formats.track import Floats
from flightground.missions.rendezvous import theory
from flightground.missions.rendezvous.batch import Batch
from flightground.missions.rendezvous.burns import Burns
from flightground.missions.rendezvous.settings import Simulation
from flightground.missions.rendezvous.truth import Truth
from flightsw.navigators.rendezvous.records import MIN_BEARINGS

# The camera's x, y and z as rows, in RTN.
MOUNTINGS = {
    "backward": np.array([[1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [0.0, -1.0, 0.0]]),
    "forward": np.array([[1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, 1.0, 0.0]]),
}


def schedule(simulation: Simulation) -> Floats:
    """Even steps over two orbits. Four bearings would then repeat their geometry, so get one."""
    assert simulation.true_a_km
    orbits = simulation.orbits or (1.0 if simulation.measurements <= MIN_BEARINGS else 2.0)
    period_s = theory.period_s(1e3 * simulation.true_a_km)
    return np.linspace(0.0, orbits * period_s, simulation.measurements, endpoint=False)


def observe(
    simulation: Simulation,
    truth: Truth,
    burns: Burns,
    sigma_rad: float,
    random: np.random.Generator,
    errors: Errors,
) -> tuple[Batch, NDArray[np.intp]]:
    """The noisy batch, and which of its bearings are outliers."""
    from scipy.spatial.transform import Rotation  # SciPy is slow to import.

    stamps_s = schedule(simulation)
    times_s = stamps_s + errors.clock_offset_s
    mounting = MOUNTINGS[simulation.camera]
    axes = mounting @ theory.rtn_axes(truth.observers[np.searchsorted(truth.times_s, times_s)])
    attitudes = np.roll(Rotation.from_matrix(axes.mT).as_quat(), 1, axis=1)
    x, y, z = errors.turned((mounting @ truth.rtn(times_s)[:, :3].T).T).T
    angles_rad = np.column_stack([np.arctan2(y, np.hypot(x, z)), np.arctan2(x, z)])
    angles_rad += errors.angle_bias_rad()

    noise = errors.noise(random.standard_normal(angles_rad.shape))
    # Outliers are drawn last, so the rest of a run is the same with and without them.
    outliers = random.choice(len(times_s), simulation.outliers, replace=False)
    least, most = map(math.log, simulation.outlier_sigmas)
    sizes = np.exp(random.uniform(least, most, len(outliers)))
    directions = random.uniform(0.0, math.tau, len(outliers))
    noise[outliers] = sizes[:, None] * np.column_stack([np.cos(directions), np.sin(directions)])
    angles_rad += sigma_rad * noise
    return Batch(stamps_s, angles_rad, attitudes, burns.told, burns.sigmas_m_s), outliers
