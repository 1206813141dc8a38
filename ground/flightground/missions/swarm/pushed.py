"""The target's true orbit when it burns or is pushed: SGP4's, and the departure from that."""

import itertools
from collections.abc import Callable

import numpy as np

from flightground.flight.truth_errors import Errors
from flightground.formats.track import Floats
from flightground.missions.swarm.config import HARMONICS, MU_KM3_S2, RADIUS_KM

Orbit = Callable[[Floats], Floats]
"""Rows of km and km/s at those times."""


def _gravity(position_km: Floats) -> Floats:
    """With J2, in km/s^2."""
    square = position_km @ position_km
    oblate = 1.5 * HARMONICS[2] * RADIUS_KM**2 / square
    factors = 1.0 + oblate * (np.array([1.0, 1.0, 3.0]) - 5.0 * position_km[2] ** 2 / square)
    return np.asarray(-MU_KM3_S2 / square**1.5 * factors * position_km)


def pushed(coasting: Orbit, errors: Errors, end_s: float, last_s: float) -> Orbit:
    """By Encke's method. The run ends at end_s, and its last picture is taken at last_s."""
    push_km_s2, burns = 1e-3 * errors.acceleration_m_s2, errors.burns(end_s)
    if not push_km_s2.any() and not burns:
        return coasting
    from scipy.integrate import solve_ivp  # SciPy is slow to import.

    def slope(time_s: float, departure: Floats) -> Floats:
        position_km = coasting(np.array([time_s]))[0, :3]
        tide = _gravity(position_km + departure[:3]) - _gravity(position_km)
        return np.concatenate([departure[3:], tide + push_km_s2])

    edges_s = [0.0, *(burn.time_s for burn in burns), max(end_s, last_s) + 1.0]
    changes_km_s = [np.zeros(3), *(1e-3 * burn.change_m_s for burn in burns)]
    arcs, departure = [], np.zeros(6)
    for span_s, change_km_s in zip(itertools.pairwise(edges_s), changes_km_s, strict=True):
        departure = departure + np.append(np.zeros(3), change_km_s)
        if span_s[1] > span_s[0]:
            arc = solve_ivp(
                slope, span_s, departure, "DOP853", dense_output=True, rtol=1e-9, atol=1e-10
            )
            assert arc.sol is not None
            arcs.append((span_s, arc.sol))
            departure = arc.y[:, -1]

    def orbit(times_s: Floats) -> Floats:
        states = np.array(coasting(times_s))
        for (start_s, stop_s), departure_at in arcs:
            if (inside := (times_s >= start_s) & (times_s < stop_s)).any():
                states[inside] += departure_at(times_s[inside]).T
        return states

    return orbit
