"""The pose navigator's time update."""

from flightsw.filters.srukf import srukf_predict
from flightsw.filters.unscented import unscented_draw, unscented_transform
from flightsw.kit.findings import burns_on
from flightsw.models.tumbling import TUMBLING_MRP, TUMBLING_RATE, TUMBLING_VELOCITY
from flightsw.navigators.pose.belief import settle, square, variance_of
from flightsw.navigators.pose.motion import carry_parameters, move
from flightsw.navigators.pose.parameters import has_parameters
from flightsw.navigators.pose.records import (
    INERTIA_PARAMETERS,
    MAX_SUBSTEPS,
    PARAMETERS,
    POINTS,
    STATES,
    Belief,
    Config,
    Input,
    Kind,
    Method,
    State,
    Work,
)
from flightsw.navigators.pose.watch import carry_burns
from flightsw.num.matrix import apply, matrix_copy, matrix_zero
from flightsw.num.memory import new_matrix, new_vector, packed, vector_of
from flightsw.num.scalar import sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky, solve_upper_transposed
from flightsw.num.vector import axpy, dot, norm, scale

# A last step may be this much too long, rather than leave a sliver after it.
STEP_STRETCH = 1.01
# The product of two errors is not white, and has heavy tails.
PRODUCT_MARGIN = 4.0


def tune_process_noise(work: Work) -> None:
    """The paper's Eq. 53-55: adds D (P - L) D' to the predicted covariance P, where L is the
    covariance before the step and D the cross covariance of the two.

    The term can be indefinite, so the sum is factorised afresh, and the term is left out if that
    fails.
    """
    covariance = new_matrix(STATES, STATES)
    growth = new_matrix(STATES, STATES)
    crossed = new_matrix(STATES, STATES)
    slopes = packed(work.moments.slopes, STATES)
    square(work.belief.root, covariance)
    square(work.last_root, growth)
    for i in range(STATES):
        scale(STATES, -1.0, growth[i])
        axpy(STATES, 1.0, covariance[i], growth[i])
        for k in range(i + 1):
            axpy(STATES, work.last_root[k][i], slopes[k], crossed[i])
    for i in range(STATES):
        grown = new_vector(STATES)
        apply(STATES, STATES, growth, crossed[i], grown)
        for j in range(i, STATES):
            covariance[i][j] += dot(STATES, grown, crossed[j])
    if cholesky(STATES, covariance) == Status.OK:
        matrix_copy(STATES, STATES, covariance, work.belief.root)


def rate_noise(config: Config, belief: Belief) -> float:
    """The density, in rad^2/s^3. It also covers the product of the inertia's error and the rate's,
    which a linear effect leaves out, and which acts for about a radian of the tumble.
    """
    if config.inertia_sigma == 0.0:
        return config.rate_noise_rad2_s3
    in_priors = 0.0
    for k in range(INERTIA_PARAMETERS):
        spread = new_vector(PARAMETERS)
        spread[k] = 1.0
        solve_upper_transposed(PARAMETERS, belief.parameters.information_root, spread)
        in_priors += dot(PARAMETERS, spread, spread)
    inertia_variance = in_priors * config.inertia_sigma * config.inertia_sigma
    rate = vector_of(belief.x[TUMBLING_RATE], belief.x[TUMBLING_RATE + 1], belief.x[STATES - 1])
    product = inertia_variance * variance_of(belief, TUMBLING_RATE) * norm(3, rate)
    return config.rate_noise_rad2_s3 + PRODUCT_MARGIN * product


def substep(state: State, start_s: float, step_s: float, tuned: bool, work: Work) -> Status:
    """One unscented time update over step_s."""
    belief = work.belief
    rate_noise_rad2_s3 = rate_noise(state.config, belief)
    status = unscented_draw(STATES, state.tuning, belief.x, belief.root, work.points)
    if status != Status.OK:
        return status
    for k in range(POINTS):
        move(state.config, step_s, work.points[k], work)
    status = unscented_transform(STATES, STATES, state.tuning, work.points, 0, work.moments)
    if status == Status.OK and has_parameters(belief):
        status = carry_parameters(state, step_s, work)
    if status != Status.OK:
        return status
    if burns_on(state.config.burns):
        carry_burns(state.config, start_s, work)
    matrix_zero(STATES, STATES, work.process_noise)
    for i in range(TUMBLING_VELOCITY, TUMBLING_MRP):
        work.process_noise[i][i] = sqrt(state.config.velocity_noise_m2_s3 * step_s)
    for i in range(TUMBLING_RATE, STATES):
        work.process_noise[i][i] = sqrt(rate_noise_rad2_s3 * step_s)
    if tuned:
        matrix_copy(STATES, STATES, belief.root, work.last_root)
    status = srukf_predict(
        STATES, work.moments, work.process_noise, belief.x, belief.root, work.unscented
    )
    if status != Status.OK:
        return status
    if tuned:
        tune_process_noise(work)
    settle(work)
    return Status.OK


def propagate(state: State, input: Input, work: Work) -> Status:
    """Moves work.belief to the input's time."""
    config = state.config
    left_s = input.time_s - work.belief.time_s
    if left_s == 0.0:
        return Status.OK
    if left_s < 0.0:
        return Status.TIME_BACKWARDS
    if not (left_s <= MAX_SUBSTEPS * config.max_step_s):
        return Status.TOO_MANY_SUBSTEPS
    blank = input.kind == Kind.MEASURE and input.detection_count == 0
    tuned = blank and config.method == Method.PUBLISHED
    for _ in range(MAX_SUBSTEPS):
        last = left_s <= STEP_STRETCH * config.max_step_s
        step_s = left_s if last else config.max_step_s
        status = substep(state, input.time_s - left_s, step_s, tuned, work)
        if status != Status.OK:
            return status
        if last:
            break
        left_s -= step_s
    assert left_s <= STEP_STRETCH * config.max_step_s  # The last step was reached.
    work.belief.time_s = input.time_s
    return Status.OK
