"""The target's true motion. It is integrated in inertial axes, so it owes nothing to the filter."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from flightground.flight.truth_errors import Burn
from flightground.formats.fields import Vector3
from flightground.formats.track import Floats
from flightground.missions.pose.settings import Matrix3
from flightpil.base.errors import BadInput


@dataclass(frozen=True)
class World:
    """The inertial axes are those of the chaser's orbit frame at time 0."""

    orbit_radius_m: float
    mu_m3_s2: float
    inertia_kg_m2: Matrix3
    gravity_gradient: bool
    position_m: Vector3
    velocity_m_s: Vector3
    yaw_pitch_roll_rad: Vector3
    rate_rad_s: Vector3

    @property
    def frame_rate_rad_s(self) -> Floats:
        return np.array([0.0, 0.0, np.sqrt(self.mu_m3_s2 / self.orbit_radius_m**3)])

    def orbit_frames(self, times_s: Floats) -> Rotation:
        """From the orbit frame at each time to the inertial axes."""
        return Rotation.from_rotvec(np.outer(times_s, self.frame_rate_rad_s))


def _skew(vector: Floats) -> Floats:
    """The matrix of a cross product. `np.cross` would take most of the integration's time."""
    x, y, z = vector.tolist()
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def _slope(state: Floats, world: World, inertia: Floats, inverse: Floats) -> Floats:
    """The attitude is the matrix from body to inertial axes, and the spin is in body axes."""
    position, velocity, spin, attitude = state[:3], state[3:6], state[6:9], state[9:].reshape(3, 3)
    distance = math.sqrt(position @ position)
    pull = world.mu_m3_s2 / distance**3
    turning = _skew(spin)
    torque = -turning @ inertia @ spin
    if world.gravity_gradient:
        up = position @ attitude / distance
        torque += 3 * pull * _skew(up) @ inertia @ up
    parts = velocity, -pull * position, inverse @ torque, (attitude @ turning).ravel()
    return np.concatenate(parts)


def _integrate(
    slope: Callable[[float, Floats], Floats], start: Floats, times_s: Sequence[float]
) -> Floats:
    """From time 0. The times rise, and the first may be negative."""
    parts = []
    for sign in (-1, 1):
        wanted_s = [each for each in times_s if (each < 0.0) == (sign < 0)][::sign]
        if not wanted_s:
            continue
        solution = solve_ivp(
            slope,
            (0.0, sign * max(abs(wanted_s[-1]), 1.0)),
            start,
            method="DOP853",
            t_eval=wanted_s,
            rtol=1e-11,
            atol=1e-13,
            # The orbit's error must be far below a millimetre, which short steps see to.
            max_step=10.0,
        )
        if not solution.success:
            raise BadInput(f"the true motion cannot be integrated: {solution.message}")
        parts.append(solution.y.T[::sign])
    return np.vstack(parts)


@functools.lru_cache(maxsize=4)
def true_states(world: World, times_s: tuple[float, ...]) -> Floats:
    """At each time: position, velocity, quaternion and rate, relative as the filter's are."""
    chaser_m, frame_rate = np.array([world.orbit_radius_m, 0.0, 0.0]), world.frame_rate_rad_s
    attitude = Rotation.from_euler("ZYX", world.yaw_pitch_roll_rad)
    position_m = chaser_m + world.position_m
    velocity_m_s = world.velocity_m_s + np.cross(frame_rate, position_m)
    spin = world.rate_rad_s + attitude.apply(frame_rate, inverse=True)
    inertia = np.array(world.inertia_kg_m2, float)
    inverse = np.linalg.inv(inertia).astype(float)
    start = np.concatenate([position_m, velocity_m_s, spin, attitude.as_matrix().ravel()])
    states = _integrate(lambda _, state: _slope(state, world, inertia, inverse), start, times_s)
    to_orbit = world.orbit_frames(np.array(times_s)).inv()
    positions_m = to_orbit.apply(states[:, :3])
    velocities_m_s = to_orbit.apply(states[:, 3:6]) - np.cross(frame_rate, positions_m)
    attitudes = to_orbit * Rotation.from_matrix(states[:, 9:].reshape(-1, 3, 3))
    rates = states[:, 6:9] - attitudes.apply(frame_rate, inverse=True)
    return np.hstack([positions_m - chaser_m, velocities_m_s, attitudes.as_quat(), rates])


def pushed(world: World, times_s: Floats, push_m_s2: Floats, burns: list[Burn]) -> Floats:
    """What a steady acceleration and burns, in the orbit frame, add to the position and velocity.

    Hill's equations are exact enough for that: they miss by the distance over the orbit's radius.
    """
    rate = world.frame_rate_rad_s[2]
    dynamics = np.eye(9, k=3)  # The last three states are the acceleration.
    dynamics[3, 0], dynamics[5, 2] = 3 * rate**2, -(rate**2)
    dynamics[3, 4], dynamics[4, 3] = 2 * rate, -2 * rate
    causes = [(0.0, np.r_[np.zeros(6), push_m_s2])]
    causes += [(burn.time_s, np.r_[np.zeros(3), burn.change_m_s, np.zeros(3)]) for burn in burns]
    moved = np.zeros((len(times_s), 6))
    for from_s, cause in causes:
        if cause.any():
            after = times_s >= from_s
            moved[after] += (expm((times_s[after, None, None] - from_s) * dynamics) @ cause)[:, :6]
    return moved
