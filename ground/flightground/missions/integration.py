"""A true orbit through burns and changes of thrust, integrated by SciPy."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from flightground.base.units import Floats
from flightground.flight.truth_errors import Burn
from flightpil.base.errors import BadInput

_TOLERANCES = np.repeat([1e-8, 1e-14], 3)


def integrate(
    gravity: Callable[[float, Floats], Floats],
    start: Floats,
    times_s: Floats,
    pushes_km_s2: Mapping[float, Floats],
    burns: Iterable[Burn],
) -> Floats:
    """Rows of km and km/s at rising times, from `start` at time 0.

    `gravity` gives the acceleration at a time and a state. Each push holds until the next.
    """
    kicks_km_s: dict[float, Floats] = {}
    for burn in burns:
        kicks_km_s[burn.time_s] = kicks_km_s.get(burn.time_s, 0.0) + burn.change_m_s / 1e3
    end_s = float(times_s[-1])
    stops_s = sorted({0.0, end_s, *(each for each in (*pushes_km_s2, *kicks_km_s) if each < end_s)})
    states, state, push = np.zeros((len(times_s), 6)), np.array(start, float), np.zeros(3)

    def slope(time_s: float, values: Any) -> Floats:
        return np.append(values[3:], gravity(time_s, values) + push)

    for start_s, stop_s in itertools.pairwise(stops_s):
        push = pushes_km_s2.get(start_s, push)
        state[3:] += kicks_km_s.get(start_s, 0.0)
        rows = (times_s >= start_s) & (times_s < stop_s)
        wanted_s = np.append(times_s[rows], stop_s)
        arc = solve_ivp(
            slope, (start_s, stop_s), state, "DOP853", wanted_s, rtol=1e-12, atol=_TOLERANCES
        )
        if not arc.success:
            raise BadInput(f"the true orbit cannot be integrated: {arc.message}")
        states[rows], state = arc.y.T[:-1], np.array(arc.y.T[-1], float)
    states[times_s >= end_s] = state
    return states
