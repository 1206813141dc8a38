"""The cruise navigator's time update."""

from flightsw.kit.biases import biases_on
from flightsw.kit.burns import burns_carry
from flightsw.kit.findings import burns_on
from flightsw.kit.innovation import carry_effects
from flightsw.models.ephemeris import Ephemeris
from flightsw.models.gauss_markov import gauss_markov_noise
from flightsw.models.heliocentric import (
    heliocentric_locate,
    heliocentric_step,
    heliocentric_step_limit,
)
from flightsw.navigators.cruise.forms import factor, predict, unit_of
from flightsw.navigators.cruise.records import MAX_SUBSTEPS, STATES, State, Work
from flightsw.navigators.cruise.thrust import add_thrust_effects, find_thrust
from flightsw.num.matrix import mirror_upper
from flightsw.num.memory import new_matrix
from flightsw.num.products import zero_rows
from flightsw.num.scalar import is_positive
from flightsw.num.status import Status
from flightsw.num.vector import axpy, copy


def process_noise(state: State, step_s: float, work: Work) -> Status:
    """work.noise = one step's process noise, in the method's form.

    The axes are alike and independent, so one axis is factored and copied. Gravity's gradient is
    left out of the noise: the step limit keeps its share under 0.1%.
    """
    model = state.model
    unit = new_matrix(3, 3)
    gauss_markov_noise(
        model.decay_rate_per_s * model.time_unit_s,
        step_s / model.time_unit_s,
        unit,
    )
    axis = new_matrix(4, 4)
    for process in range(2):
        sigma = state.config.acceleration_sigma_km_s2[process] / unit_of(model, 6)
        variance = sigma * sigma
        own = 2 + process
        for i in range(2):
            axpy(2, variance, unit[i], axis[i])
            axis[i][own] = variance * unit[i][2]
        axis[own][own] = variance * unit[2][2]
    mirror_upper(4, axis)
    status = factor(state.config.method, 4, axis)
    zero_rows(STATES, STATES, work.noise)
    for i in range(4):
        for j in range(4):
            for k in range(3):
                work.noise[3 * i + k][3 * j + k] = axis[i][j]
    return status


def carry(state: State, step_s: float, work: Work) -> None:
    """Takes the effects of the biases and of the suspected burns through work.transition."""
    config = state.config
    belief = work.belief
    if biases_on(config.biases):
        carry_effects(belief.bias_effects, work.transition)
        add_thrust_effects(step_s / state.model.time_unit_s, work)
    if not burns_on(config.burns):
        return
    transition = new_matrix(6, 6)
    for i in range(6):
        copy(6, work.transition[i], transition[i])
    kicks = new_matrix(3, 6)
    for k in range(3):
        kicks[k][3 + k] = 1.0 / unit_of(state.model, 3)
    burns_carry(config.burns, belief.watch, belief.signatures, kicks, transition, belief.time_s)


def substep(state: State, ephemeris: Ephemeris, time_s: float, work: Work) -> Status:
    """Moves work.belief towards time_s, as far as one accurate step goes."""
    belief = work.belief
    limit_s = heliocentric_step_limit(state.model, ephemeris, belief.time_s, belief.x, work.motion)
    if not is_positive(limit_s):
        return Status.SINGULAR_GEOMETRY
    # A last step that is a little long, rather than a sliver after it.
    end_s = belief.time_s + limit_s if time_s - belief.time_s > 1.01 * limit_s else time_s
    assert not (end_s > time_s)
    step_s = end_s - belief.time_s
    status = heliocentric_step(
        state.model, ephemeris, belief.time_s, step_s, belief.x, work.transition, work.motion
    )
    if status == Status.OK:
        status = process_noise(state, step_s, work)
    if status == Status.OK:
        status = predict(state.config.method, work)
        carry(state, step_s, work)
    belief.time_s = end_s
    return status


def propagate(state: State, ephemeris: Ephemeris, time_s: float, work: Work) -> Status:
    """Moves work.belief to time_s."""
    if time_s < work.belief.time_s:
        return Status.TIME_BACKWARDS
    if time_s == work.belief.time_s:
        return Status.OK
    find_thrust(state, work)
    status = heliocentric_locate(state.model, ephemeris, work.belief.time_s, work.motion)
    for _ in range(MAX_SUBSTEPS):
        if status == Status.OK:
            status = substep(state, ephemeris, time_s, work)
        if status != Status.OK or work.belief.time_s == time_s:
            return status
    return Status.TOO_MANY_SUBSTEPS
