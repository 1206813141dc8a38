"""A scenario's burns. The observer makes those that are announced, and the target the others."""

from dataclasses import dataclass

import numpy as np

from flightground.base.units import Floats
from flightground.flight.truth_errors import Errors
from flightground.missions.rendezvous.settings import Simulation
from flightpil.base.errors import BadInput
from flightsw.models.formation import MAX_BURNS
from flightsw.navigators.rendezvous.navigator import MAX_BURN_M_S


@dataclass(frozen=True)
class Burns:
    """Each table has rows of a time and a change of velocity in RTN, in order of time."""

    told: Floats
    sigmas_m_s: Floats
    """Of those that the navigator is told of."""
    observer: Floats
    target: Floats


def _table(rows: list[tuple[float, ...]], width: int) -> Floats:
    return np.array(sorted(rows), float).reshape(-1, width)


def burns_of(simulation: Simulation, errors: Errors, end_s: float) -> Burns:
    told: list[tuple[float, ...]] = [(*burn, 0.0) for burn in simulation.burns]
    observer: list[tuple[float, ...]] = list(simulation.burns)
    target: list[tuple[float, ...]] = []
    for burn in errors.burns(end_s):
        (observer if burn.announcement else target).append((burn.time_s, *burn.change_m_s))
        if meant := burn.announcement:
            told.append((meant.time_s, *meant.change_m_s, meant.sigma_m_s))
            if max(np.hypot.reduce(meant.change_m_s), meant.sigma_m_s) > MAX_BURN_M_S:
                raise BadInput(f"true_burns: an announced one is over {MAX_BURN_M_S:g} m/s.")
    plan = _table(told, 5)
    if len(plan) > MAX_BURNS or (np.diff(plan[:, 0]) == 0.0).any():
        raise BadInput(
            f"true_burns: the observer may make {MAX_BURNS} burns, each at its own time."
        )
    return Burns(plan[:, :4], plan[:, 4], _table(observer, 4), _table(target, 4))
