"""The target's motion with the estimated inertia and acceleration, and its slopes by them."""

from flightsw.models.tumbling import (
    TUMBLING_VELOCITY,
    TumblingBody,
    tumbling_invert_inertia,
    tumbling_step,
)
from flightsw.navigators.pose.parameters import through_model
from flightsw.navigators.pose.records import (
    FIRST_ACCELERATION,
    INERTIA_PARAMETERS,
    PARAMETERS,
    STATES,
    Config,
    ParameterVector,
    State,
    States,
    Work,
)
from flightsw.num.matrix import apply_transposed, matrix_copy, matrix_zero
from flightsw.num.memory import assign, new_matrix, new_vector
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky
from flightsw.num.types import Matrix3, inline
from flightsw.num.vector import axpy, copy

ROOT_HALF = 0.7071067811865476
ROOT_SIXTH = 0.4082482904638631
# In sigmas of the prior, for the slopes by the inertia.
INERTIA_STEP = 1e-4


def inertia_of(config: Config, estimate: ParameterVector, inertia: Matrix3) -> None:
    """With the prior's inertia R'R, this is R'(1 + S/2)^2 R, which is never indefinite.

    S is symmetric and has no trace, since the inertia's size leaves no mark on the motion. Its five
    parts are the ratios and the principal axes, in a form that stays regular where two moments are
    equal.
    """
    half = 0.5 * config.inertia_sigma
    stretch = new_matrix(3, 3)
    stretch[0][0] = 1.0 + half * (ROOT_HALF * estimate[0] + ROOT_SIXTH * estimate[1])
    stretch[1][1] = 1.0 + half * (ROOT_SIXTH * estimate[1] - ROOT_HALF * estimate[0])
    stretch[2][2] = 1.0 - half * 2.0 * ROOT_SIXTH * estimate[1]
    for i in range(3):
        j = (i + 1) % 3
        stretch[i][j] = half * estimate[2 + i]
        stretch[j][i] = stretch[i][j]
    root = new_matrix(3, 3)
    matrix_copy(3, 3, config.inertia_kg_m2, root)
    matrix_zero(3, 3, inertia)
    if cholesky(3, root) != Status.OK:
        return
    for k in range(3):
        row = new_vector(3)
        apply_transposed(3, 3, root, stretch[k], row)
        for i in range(3):
            axpy(3, row[i], row, inertia[i])


def body_of(state: State, estimate: ParameterVector, body: TumblingBody) -> Status:
    assign(body, state.body)
    if state.config.inertia_sigma == 0.0:
        return Status.OK
    inertia_of(state.config, estimate, body.inertia)
    return tumbling_invert_inertia(body)


@inline
def push(axis: int, acceleration_m_s2: float, step_s: float, x: States) -> None:
    x[axis] += 0.5 * acceleration_m_s2 * step_s * step_s
    x[TUMBLING_VELOCITY + axis] += acceleration_m_s2 * step_s


def move(config: Config, step_s: float, x: States, work: Work) -> None:
    """One step of work.body, forwards or backwards."""
    tumbling_step(work.body, step_s, x, work.motion)
    for axis in range(3 if config.acceleration_sigma_m_s2 > 0.0 else 0):
        in_sigmas = work.belief.parameters.estimate[FIRST_ACCELERATION + axis]
        push(axis, config.acceleration_sigma_m_s2 * in_sigmas, step_s, x)


def add_inertia_effects(state: State, step_s: float, work: Work) -> Status:
    """By differences about work.belief.x, which has not been moved yet."""
    parameters = work.belief.parameters
    centre = new_vector(STATES)
    copy(STATES, work.belief.x, centre)
    tumbling_step(work.body, step_s, centre, work.motion)
    for k in range(INERTIA_PARAMETERS):
        changed = new_vector(PARAMETERS)
        copy(PARAMETERS, parameters.estimate, changed)
        changed[k] += INERTIA_STEP
        status = body_of(state, changed, work.changed_body)
        if status != Status.OK:
            return status
        x = new_vector(STATES)
        copy(STATES, work.belief.x, x)
        tumbling_step(work.changed_body, step_s, x, work.motion)
        axpy(STATES, -1.0, centre, x)
        axpy(STATES, 1.0 / INERTIA_STEP, x, parameters.effects[k])
    return Status.OK


def carry_parameters(state: State, step_s: float, work: Work) -> Status:
    """Comes between a step's unscented transform and its prediction."""
    effects = work.belief.parameters.effects
    for k in range(PARAMETERS):
        through_model(STATES, effects[k], work, effects[k])
    for axis in range(3):
        push(axis, state.config.acceleration_sigma_m_s2, step_s, effects[FIRST_ACCELERATION + axis])
    if state.config.inertia_sigma == 0.0:
        return Status.OK
    return add_inertia_effects(state, step_s, work)
