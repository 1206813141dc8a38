"""One agent of a swarm that tracks a target by angles. The caller owns all memory."""

from flightsw.kit.biases import biases_on, biases_valid
from flightsw.kit.findings import burns_on, burns_valid
from flightsw.kit.innovation import BIASES
from flightsw.kit.life_cycle import entry_points
from flightsw.models.earth_orbit import surroundings_valid
from flightsw.navigators.swarm.epoch import close_epoch, open_epoch, operate
from flightsw.navigators.swarm.exchange import copy_terms, receive
from flightsw.navigators.swarm.joint import joint_start
from flightsw.navigators.swarm.pairs import take_camera
from flightsw.navigators.swarm.records import (
    CAMERA_BIASES,
    STATES,
    Config,
    Estimate,
    Input,
    Kind,
    Method,
    Output,
    Phase,
    Stage,
    State,
    Work,
)
from flightsw.navigators.swarm.sight import sight
from flightsw.num.matrix import matrix_copy, matrix_finite, mirror_upper
from flightsw.num.memory import assign
from flightsw.num.scalar import (
    absolute,
    is_finite,
    is_non_negative,
    is_positive,
    maximum,
    sqrt,
)
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky, is_invertible
from flightsw.num.vector import all_finite, copy

# Steps and periods outside this range are mistakes, and could overflow a quotient.
MIN_INTERVAL_S = 1e-6
MAX_INTERVAL_S = 1e6
# An epoch beyond this is a mistake, after which no true one could be opened.
MAX_TIME_S = 1e10


def is_interval(interval_s: float) -> bool:
    return interval_s >= MIN_INTERVAL_S and interval_s <= MAX_INTERVAL_S


def are_allowances_valid(config: Config) -> bool:
    """The published method has neither biases nor a watch, and a camera has only three biases."""
    valid = biases_valid(config.biases) and burns_valid(config.burns)
    for k in range(CAMERA_BIASES, BIASES):
        valid = valid and config.biases.sigmas[k] == 0.0
    is_plain = not biases_on(config.biases) and not burns_on(config.burns)
    return valid and (is_plain or config.method != Method.PUBLISHED)


def check_config(config: Config) -> Status:
    field = config.field
    if not all_finite(6, config.orbit) or not matrix_finite(6, 6, config.covariance):
        return Status.NOT_FINITE
    field_valid = (
        is_positive(field.mu_km3_s2)
        and is_positive(field.radius_km)
        and absolute(field.j2) + absolute(field.j3) + absolute(field.j4) < 1.0
        and surroundings_valid(config.surroundings)
        and config.light_time <= 1
    )
    times_valid = (
        is_interval(config.max_step_s)
        and is_interval(config.period_s)
        and is_non_negative(config.observer_correlation_s)
    )
    noise_valid = (
        is_positive(config.angle_sigma_rad)
        and is_positive(config.angle_variance_factor)
        and is_non_negative(config.acceleration_noise_km2_s3)
        and is_non_negative(config.position_noise_km2)
        and is_non_negative(config.velocity_noise_km2_s2)
    )
    filter_valid = (
        config.method <= Method.INDEPENDENT
        and config.degree < config.agents
        and is_non_negative(config.gate_nis)
        and is_non_negative(config.underweighting)
        and are_allowances_valid(config)
    )
    return (
        Status.OK
        if field_valid and times_valid and noise_valid and filter_valid
        else Status.BAD_CONFIG
    )


def load_prior(config: Config, estimate: Estimate) -> Status:
    matrix_copy(STATES, STATES, config.covariance, estimate.p)
    if cholesky(STATES, estimate.p) != Status.OK or not is_invertible(STATES, estimate.p):
        return Status.NOT_POSITIVE_DEFINITE
    estimate.stage = Stage.TRACKING
    copy(STATES, config.orbit, estimate.x)
    matrix_copy(STATES, STATES, config.covariance, estimate.p)
    mirror_upper(STATES, estimate.p)
    return Status.OK


def start(state: State, config: Config) -> Status:
    status = check_config(config)
    if status == Status.OK and config.covariance[0][0] != 0.0:
        status = load_prior(config, state.estimate)
    matrix_copy(STATES, STATES, state.estimate.p, state.first_covariance)
    if biases_on(config.biases):
        joint_start(state.estimate, state.joint)
        if config.method != Method.CENTRALIZED:
            take_camera(state, config.agent)
    return status


def is_ready(config: Config) -> bool:
    """A damaged checkpoint must not become a zero divisor."""
    return is_interval(config.max_step_s) and is_interval(config.period_s)


def attempt(state: State, work: Work, input: Input, output: Output) -> Status:
    """Each kind checks all that can fail before it writes to the state."""
    if not (input.time_s <= MAX_TIME_S):
        return Status.BAD_INPUT if is_finite(input.time_s) else Status.NOT_FINITE
    if input.kind == Kind.OPEN:
        return open_epoch(state, input.time_s, work)
    if input.kind == Kind.MANOEUVRE or input.kind == Kind.RESET:
        return operate(state, input, work)
    if state.phase == Phase.CLOSED or input.time_s != state.estimate.time_s:
        return Status.OUT_OF_SEQUENCE
    if input.kind == Kind.SIGHT:
        return sight(state, input, work, output)
    if input.kind == Kind.RECEIVE:
        return receive(state, input, output)
    return close_epoch(state, work, output)


def report(state: State, output: Output) -> None:
    estimate = state.estimate
    output.stage = estimate.stage
    output.time_s = estimate.time_s
    for i in range(3):
        output.position_km[i] = estimate.x[i]
        output.velocity_km_s[i] = estimate.x[3 + i]
        # Only a damaged state has a negative variance, and even that must not give a NaN.
        output.position_sigma_km[i] = sqrt(maximum(estimate.p[i][i], 0.0))
        output.velocity_sigma_km_s[i] = sqrt(maximum(estimate.p[3 + i][3 + i], 0.0))
    matrix_copy(STATES, STATES, estimate.p, output.covariance)
    assign(output.health, state.health)
    output.message.content = state.message.content
    output.message.degree = state.message.degree
    output.message.time_s = state.message.time_s
    assign(output.message.pair, state.message.pair)
    copy_terms(state.message.terms, output.message.terms)
    assign(output.burns, state.watch.found)


init, step = entry_points(start, attempt, report, is_ready=is_ready, checks_itself=True)
