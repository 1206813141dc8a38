"""The truth: the 9:2 near-rectilinear halo orbit and its neighbours, integrated by SciPy.

It shares no code with the flight model. Units are the three-body model's unless a name says not.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from flightground.base.units import DAY_S
from flightground.flight.truth_errors import Burn
from flightground.formats.track import Floats
from flightground.missions.cislunar.jolts import Field
from flightground.missions.cislunar.settings import LENGTH_UNIT_KM, MASS_RATIO, TIME_UNIT_S
from flightground.missions.integration import integrate
from flightpil.base.spool import spooled

SYNODIC_MONTH_DAYS = 29.530589
PERIOD = 2 / 9 * SYNODIC_MONTH_DAYS * DAY_S / TIME_UNIT_S
STATE_UNITS = np.repeat([LENGTH_UNIT_KM, LENGTH_UNIT_KM / TIME_UNIT_S], 3)
MOON = np.array([1 - MASS_RATIO, 0.0, 0.0])

_BODIES = ((1 - MASS_RATIO, np.array([-MASS_RATIO, 0.0, 0.0])), (MASS_RATIO, MOON))
# The frame's own part of the equations: velocity, and the centrifugal and Coriolis terms.
_FRAME = np.eye(6, k=3)
_FRAME[3, 0] = _FRAME[4, 1] = 1.0
_FRAME[3, 4], _FRAME[4, 3] = 2.0, -2.0
_APOLUNE_GUESS = (1.022, 0.0, -0.182, 0.0, -0.103, 0.0)
_FREE, _CROSSING = [0, 2, 4], [1, 3, 5]  # x, z and vy are solved for; y, vx and vz must vanish.
_TOLERANCE = 1e-13
_MAX_CORRECTIONS = 12


def slope(state: Floats) -> Floats:
    rates = _FRAME @ state
    for mass, place in _BODIES:
        offset = state[:3] - place
        rates[3:] -= mass * offset / (offset @ offset) ** 1.5
    return rates


def _variational_slope(_: float, stacked: Floats) -> Floats:
    jacobian = _FRAME.copy()
    for mass, place in _BODIES:
        offset = stacked[:3] - place
        square = offset @ offset
        jacobian[3:, :3] += mass * (3 * np.outer(offset, offset) / square - np.eye(3)) / square**1.5
    return np.append(slope(stacked[:6]), jacobian @ stacked[6:].reshape(6, 6))


def flow(state: Floats, duration: float) -> tuple[Floats, Floats]:
    """The state after a time, and the transition matrix."""
    start = np.append(state, np.eye(6))
    path = solve_ivp(
        _variational_slope, (0.0, duration), start, "DOP853", rtol=_TOLERANCE, atol=_TOLERANCE
    )
    end = np.asarray(path.y[:, -1], float)
    return end[:6], end[6:].reshape(6, 6)


def trajectory(state: Floats, times: Floats) -> Floats:
    """The states at rising times, from `state` at time 0."""
    path = solve_ivp(
        lambda _, point: slope(np.asarray(point, float)),
        (0.0, times[-1]),
        state,
        "DOP853",
        times,
        rtol=_TOLERANCE,
        atol=_TOLERANCE / 100,
    )
    return np.asarray(path.y.T, float)


@functools.cache
def apolune() -> Floats:
    """Newton's method at a fixed period. Two square crossings of the x-z plane close an orbit."""
    state = np.array(_APOLUNE_GUESS)
    for _ in range(_MAX_CORRECTIONS):
        perilune, transition = flow(state, PERIOD / 2)
        correction = np.linalg.solve(transition[np.ix_(_CROSSING, _FREE)], perilune[_CROSSING])
        state[_FREE] -= correction
        if np.abs(correction).max() < 10 * _TOLERANCE:
            return state
    raise RuntimeError("the halo orbit's corrector did not converge")


def monodromy() -> Floats:
    return flow(apolune(), PERIOD)[1]


def oscillating_mode() -> Floats:
    """The real part of the monodromy's complex eigenvector, with x real and a unit position."""
    values, vectors = np.linalg.eig(monodromy())
    vector = vectors[:, np.argmax(values.imag)]
    mode = (vector / vector[0]).real
    return np.asarray(mode / np.linalg.norm(mode[:3]))


def camera_angles(observer: Floats, relative: Floats) -> Floats:
    """Azimuth and elevation for each row, in the radial, along-track and normal axes."""
    radial = observer[:, :3] - MOON
    normal = np.cross(radial, observer[:, 3:])
    axes = np.stack([radial, np.cross(normal, radial), normal])
    x, y, z = (axes * relative[:, :3]).sum(axis=2) / np.linalg.norm(axes, axis=2)
    return np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def field() -> Field:
    masses, places = zip(*_BODIES, strict=True)
    return Field(
        np.array(masses) * LENGTH_UNIT_KM**3 / TIME_UNIT_S**2,
        lambda times_s: np.tile(LENGTH_UNIT_KM * np.array(places), (len(times_s), 1, 1)),
        _FRAME * STATE_UNITS[:, None] / STATE_UNITS / TIME_UNIT_S,
    )


def pushed(start: Floats, times_s: Floats, push_km_s2: Floats, burns: Sequence[Burn]) -> Floats:
    """In km and km/s, a craft with a steady acceleration and burns in the rotating frame."""

    def gravity(_: float, state: Floats) -> Floats:
        return np.asarray(slope(state / STATE_UNITS)[3:] * STATE_UNITS[3:] / TIME_UNIT_S)

    return integrate(gravity, start, times_s, {0.0: push_km_s2}, burns)


@dataclass(frozen=True)
class Truth:
    """A row for time 0 and for each step. States are in km and km/s."""

    times_s: Floats
    observer: Floats
    relative: Floats


@functools.lru_cache(maxsize=4)
def formation(lead_s: float, offset_km: float, phase: float, steps: int, period_s: float) -> Truth:
    """The target leads along the orbit, or is offset along its oscillating mode, at apolune."""
    target = apolune()
    if lead_s:
        target = flow(target, lead_s / TIME_UNIT_S)[0]
    if offset_km:
        target = target + offset_km / LENGTH_UNIT_KM * oscillating_mode()
    times_s = period_s * np.arange(steps + 1, dtype=np.float64)
    times = phase * PERIOD + times_s / TIME_UNIT_S
    observer = trajectory(apolune(), times)
    relative = trajectory(target, times) - observer
    return Truth(times_s, spooled(observer * STATE_UNITS), spooled(relative * STATE_UNITS))
