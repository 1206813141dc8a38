"""The cruise navigator's prior, manoeuvres and resets. They work on the full covariance."""

from flightsw.filters.editing import health_forgive
from flightsw.filters.operations import add_burn
from flightsw.kit.biases import biases_start
from flightsw.kit.burns import burns_restart
from flightsw.navigators.cruise.forms import factor, full_covariance, unit_of
from flightsw.navigators.cruise.records import STATES, Input, Kind, Square, State, Work
from flightsw.num.matrix import matrix_copy, matrix_zero, mirror_upper
from flightsw.num.status import Status


def prior_covariance(state: State, p: Square) -> None:
    """p is the prior's covariance in the method's units, from the config's upper triangle."""
    config = state.config
    matrix_zero(STATES, STATES, p)
    for i in range(6):
        unit = unit_of(state.model, i)
        for j in range(i, 6):
            p[i][j] = config.covariance[i][j] / (unit * unit_of(state.model, j))
    for i in range(6, STATES):
        process = 0 if i < 9 else 1
        sigma = config.acceleration_sigma_km_s2[process] / unit_of(state.model, i)
        p[i][i] = sigma * sigma
    mirror_upper(STATES, p)


def operate(state: State, input: Input, work: Work) -> Status:
    """Applies a manoeuvre or a reset to work.belief."""
    belief = work.belief
    if input.kind == Kind.RESET:
        prior_covariance(state, work.full_after)
        health_forgive(belief.health)
        biases_start(state.config.biases, belief.biases, belief.bias_effects)
        burns_restart(state.config.burns, belief.watch, belief.signatures, belief.time_s)
    else:
        full_covariance(state.config.method, belief.spread, work.full_after)
        gain = 1.0 / unit_of(state.model, 3)
        add_burn(STATES, input.manoeuvre, gain, belief.x, work.full_after)
    belief.barrier_s = belief.time_s
    matrix_copy(STATES, STATES, work.full_after, belief.spread)
    return factor(state.config.method, STATES, belief.spread)
