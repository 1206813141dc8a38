"""The relative orbit of a target in a near-circular orbit, from a batch of bearings.

Give it the bearings and burns, iterate until the outcome is no longer ITERATING, then ask for
estimates. The caller owns all memory.
"""

from flightsw.filters.batch import Points
from flightsw.filters.editing import Edit, health_record
from flightsw.filters.operations import lateness
from flightsw.kit.biases import CLOCK_BIAS, biases_on, biases_valid
from flightsw.kit.findings import burns_on, burns_valid
from flightsw.kit.life_cycle import entry_points
from flightsw.models.equatorial import ElementSet
from flightsw.models.formation import FORMATION_OBSERVER, MAX_BURNS, formation_split_as
from flightsw.models.mean_orbit import Element
from flightsw.navigators.rendezvous.records import (
    MAX_BEARINGS,
    MAX_LOW_AXIS_M,
    MAX_SPAN_S,
    MAX_UNCERTAIN_BURNS,
    STATES,
    Config,
    Input,
    Kind,
    Method,
    Outcome,
    Output,
    State,
    Work,
)
from flightsw.navigators.rendezvous.report import estimate, report_health, residual
from flightsw.navigators.rendezvous.solve import iterate, return_to_prior
from flightsw.num.elementary import PI
from flightsw.num.matrix import matrix_finite
from flightsw.num.memory import assign, new_matrix, new_vector
from flightsw.num.scalar import absolute, is_finite, is_non_negative, is_positive
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky
from flightsw.num.vector import all_finite, copy, dot, norm, zero

ALL_STATES = 32767
# A squared length further than this from 1 is no rounded unit quaternion.
ATTITUDE_TOLERANCE = 2e-3
# An impulse stands for a short burn only.
MAX_BURN_M_S = 100.0


def allowances_valid(config: Config) -> bool:
    return (
        biases_valid(config.biases)
        and burns_valid(config.burns)
        and config.burns.max_change <= MAX_BURN_M_S
        and is_non_negative(config.wander_sigma_rad)
        and config.wander_sigma_rad < PI
        and is_non_negative(config.wander_time_s)
        and (config.wander_sigma_rad == 0.0 or config.wander_time_s > 0.0)
        and (config.wander_sigma_rad == 0.0 or config.method != Method.PUBLISHED)
    )


def check_config(config: Config) -> Status:
    if (
        not is_finite(config.prior_time_s)
        or not all_finite(STATES, config.states)
        or not matrix_finite(STATES, STATES, config.covariance)
    ):
        return Status.NOT_FINITE
    valid = (
        config.method <= Method.LSQ
        and config.points <= Points.SIMPLEX
        and config.estimated > 0
        and config.estimated <= ALL_STATES
        and config.max_iterations > 0
        and is_positive(config.angle_sigma_rad)
        and config.angle_sigma_rad < PI
        and is_non_negative(config.gate)
        and is_non_negative(config.relative_floor)
        and is_non_negative(config.observer_floor_m)
        and is_non_negative(config.max_late_s)
        and config.elements <= ElementSet.WESTWARD
        and allowances_valid(config)
    )
    return Status.OK if valid else Status.BAD_CONFIG


def takes_extras(state: State) -> bool:
    """Their slopes come from those of the relative elements, so none of these may be held."""
    takes = state.config.method != Method.PUBLISHED
    for i in range(6):
        takes = takes and state.prior_root[i][i] > 0.0
    return takes


def check_extras(state: State) -> Status:
    config = state.config
    latitude = FORMATION_OBSERVER + Element.U
    if config.biases.sigmas[CLOCK_BIAS] > 0.0 and state.prior_root[latitude][latitude] == 0.0:
        return Status.BAD_CONFIG
    has_extras = biases_on(config.biases) or burns_on(config.burns)
    return Status.BAD_CONFIG if has_extras and not takes_extras(state) else Status.OK


def factor_prior(state: State) -> Status:
    """state.prior_root. Cholesky's factor of the states in reverse order is U, back to front."""
    config = state.config
    reversed = new_matrix(STATES, STATES)
    for i in range(STATES):
        for j in range(i, STATES):
            both = (config.estimated >> i) & (config.estimated >> j) & 1 != 0
            reversed[STATES - 1 - j][STATES - 1 - i] = config.covariance[i][j] if both else 0.0
    if cholesky(STATES, reversed) != Status.OK:
        return Status.NOT_POSITIVE_DEFINITE
    for i in range(STATES):
        row = state.prior_root[i]
        for j in range(i, STATES):
            row[j] = reversed[STATES - 1 - j][STATES - 1 - i]
        if config.method == Method.PUBLISHED:
            sigma = norm(STATES, row)
            zero(STATES, row)
            row[i] = sigma
    return Status.OK if matrix_finite(STATES, STATES, state.prior_root) else Status.NOT_FINITE


def restart(state: State) -> None:
    """Puts the solution back at the prior."""
    return_to_prior(state, state.solution)


def start(state: State, config: Config) -> Status:
    """Starts an empty batch from the config's prior."""
    status = check_config(config)
    if status == Status.OK:
        observer = new_vector(6)
        target = new_vector(6)
        status = formation_split_as(config.states, config.elements, observer, target)
        state.plan.elements = config.elements
        if config.high_orbit == 0 and config.states[FORMATION_OBSERVER] > MAX_LOW_AXIS_M:
            status = Status.OUTSIDE_MODEL
    if status == Status.OK:
        status = factor_prior(state)
    if status == Status.OK:
        status = check_extras(state)
    restart(state)
    return status


def is_ready(config: Config) -> bool:
    """A damaged checkpoint must not become a zero divisor."""
    return is_positive(config.angle_sigma_rad)


def place_of(state: State, time_s: float) -> int:
    """Where a bearing belongs in order of time; past the count if its time is taken or too old."""
    if state.count == 0 or time_s > state.bearings[state.count - 1].time_s:
        return state.count
    newest_s = state.bearings[state.count - 1].time_s
    allowed = lateness(time_s, newest_s, time_s, state.config.max_late_s) > 0.0
    for k in range(state.count):
        if allowed and state.bearings[k].time_s >= time_s:
            return k if state.bearings[k].time_s > time_s else state.count + 1
    return state.count + 1


def store_bearing(state: State, input: Input) -> Status:
    if (
        not is_finite(input.azimuth_rad)
        or not is_finite(input.elevation_rad)
        or not all_finite(4, input.attitude)
    ):
        return Status.NOT_FINITE
    excess = dot(4, input.attitude, input.attitude) - 1.0
    if (
        absolute(input.azimuth_rad) > 0.5 * PI
        or absolute(input.elevation_rad) > PI
        or absolute(excess) > ATTITUDE_TOLERANCE
        or input.edit > Edit.FORCE
    ):
        return Status.BAD_INPUT
    if absolute(input.elevation_rad) >= 0.5 * PI:
        return Status.BEHIND_CAMERA
    place = place_of(state, input.time_s)
    if place > state.count:
        return Status.TIME_BACKWARDS
    count = state.count
    if count == MAX_BEARINGS or place == MAX_BEARINGS:
        return Status.TOO_MANY_MEASUREMENTS
    assert place == count or not (state.bearings[place].time_s <= input.time_s)
    for k in range(count, place, -1):
        assign(state.bearings[k], state.bearings[k - 1])
    bearing = state.bearings[place]
    health_record(state.health, input.edit, True, 1.0)
    bearing.edit = input.edit
    bearing.time_s = input.time_s
    bearing.angles_rad[0] = input.azimuth_rad
    bearing.angles_rad[1] = input.elevation_rad
    copy(4, input.attitude, bearing.attitude)
    state.count = count + 1
    restart(state)
    return Status.OK


def store_burn(state: State, input: Input) -> Status:
    plan = state.plan
    if not all_finite(3, input.delta_v_m_s) or not is_finite(input.sigma_m_s):
        return Status.NOT_FINITE
    if norm(3, input.delta_v_m_s) > MAX_BURN_M_S:
        return Status.BAD_INPUT
    is_uncertain = input.sigma_m_s != 0.0
    if is_uncertain and not (0.0 < input.sigma_m_s <= MAX_BURN_M_S and takes_extras(state)):
        return Status.BAD_INPUT
    if plan.count > 0 and input.time_s <= plan.burns[plan.count - 1].time_s:
        return Status.TIME_BACKWARDS
    if plan.count == MAX_BURNS:
        return Status.BAD_SIZE
    if is_uncertain:
        if state.uncertain_burns == MAX_UNCERTAIN_BURNS:
            return Status.BAD_SIZE
        state.uncertain_burns += 1
        state.burn_sigmas_m_s[plan.count] = input.sigma_m_s
    burn = plan.burns[plan.count]
    plan.count += 1
    burn.time_s = input.time_s
    copy(3, input.delta_v_m_s, burn.delta_v_m_s)
    restart(state)
    return Status.OK


def attempt(state: State, work: Work, input: Input, output: Output) -> Status:
    solved = state.solution.outcome >= Outcome.CONVERGED
    if input.kind == Kind.ITERATE:
        return iterate(state, work)
    if input.kind == Kind.RESIDUAL:
        return residual(state, input.bearing, work, output) if solved else Status.OUT_OF_SEQUENCE
    if not is_finite(input.time_s):
        return Status.NOT_FINITE
    if absolute(input.time_s - state.config.prior_time_s) > MAX_SPAN_S:
        return Status.OUTSIDE_MODEL
    if input.kind == Kind.MEASURE:
        return store_bearing(state, input)
    if input.kind == Kind.MANOEUVRE:
        return store_burn(state, input)
    return estimate(state, input.time_s, work, output) if solved else Status.OUT_OF_SEQUENCE


def report(state: State, output: Output) -> None:
    solution = state.solution
    output.outcome = solution.outcome
    output.bearings = state.count
    output.rejected_bearings = solution.fit.rejected
    output.iterations = solution.iterations
    output.misfit = solution.fit.misfit
    output.noise_factor = solution.fit.noise_factor
    report_health(state, output.health)


init, step = entry_points(start, attempt, report, is_ready=is_ready, checks_itself=True)
