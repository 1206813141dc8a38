"""The relative orbit of a target in low Earth orbit, from a batch of bearings.

Give it the bearings and burns, iterate until the outcome is no longer ITERATING, then ask for
estimates. The caller owns all memory.
"""

from flightsw.filters.batch import Points
from flightsw.filters.editing import Edit, health_record
from flightsw.filters.operations import lateness
from flightsw.models.formation import MAX_BURNS, formation_split
from flightsw.navigators.rendezvous.records import (
    MAX_BEARINGS,
    MAX_SPAN_S,
    STATES,
    Kind,
    Method,
    Outcome,
)
from flightsw.navigators.rendezvous.report import estimate, report_health, residual
from flightsw.navigators.rendezvous.solve import iterate
from flightsw.num.elementary import PI
from flightsw.num.matrix import identity, matrix_finite
from flightsw.num.memory import Record, assign, clear
from flightsw.num.scalar import absolute, count_up, is_finite, is_non_negative, is_positive
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky
from flightsw.num.vector import all_finite, copy, dot, norm, zero

ALL_STATES = 32767
# A squared length further than this from 1 is no rounded unit quaternion.
ATTITUDE_TOLERANCE = 2e-3
# An impulse stands for a short burn only.
MAX_BURN_M_S = 100.0


def check_config(config: Record) -> Status:
    n = STATES
    if (
        not is_finite(config.prior_time_s)
        or not all_finite(n, config.states)
        or not matrix_finite(n, n, config.covariance)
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
    )
    return Status.OK if valid else Status.BAD_CONFIG


def factor_prior(state: Record) -> Status:
    """state.prior_root. Cholesky's factor of the states in reverse order is U, back to front."""
    n = STATES
    config = state.config
    reversed = state.solution.root
    for i in range(n):
        for j in range(i, n):
            both = (config.estimated >> i) & (config.estimated >> j) & 1 != 0
            reversed[n - 1 - j][n - 1 - i] = config.covariance[i][j] if both else 0.0
    if cholesky(n, reversed) != Status.OK:
        return Status.NOT_POSITIVE_DEFINITE
    for i in range(n):
        row = state.prior_root[i]
        for j in range(i, n):
            row[j] = reversed[n - 1 - j][n - 1 - i]
        if config.method == Method.PUBLISHED:
            sigma = norm(n, row)
            zero(n, row)
            row[i] = sigma
    return Status.OK if matrix_finite(n, n, state.prior_root) else Status.NOT_FINITE


def restart(state: Record) -> None:
    """Puts the solution back at the prior."""
    clear(state.solution)
    identity(STATES, state.solution.root)
    for i in range(STATES):
        state.solution.sigma[i] = 1.0 if state.prior_root[i][i] > 0.0 else 0.0


def init(state: Record, config: Record) -> Status:
    """Starts an empty batch from the config's prior. On failure the state is all zeros."""
    clear(state)
    status = check_config(config)
    # There is no scratch here, so the solution serves as such until the restart.
    if status == Status.OK:
        status = formation_split(config.states, state.solution.x, state.solution.sigma)
    if status == Status.OK:
        assign(state.config, config)
        status = factor_prior(state)
    if status != Status.OK:
        clear(state)
        return status
    restart(state)
    state.initialised = 1
    return Status.OK


def is_ready(state: Record) -> bool:
    """Whether the state came from init. A damaged checkpoint must not reach outside its arrays."""
    return bool(
        state.initialised == 1
        and state.count <= MAX_BEARINGS
        and state.plan.count <= MAX_BURNS
        and is_positive(state.config.angle_sigma_rad)
    )


def place_of(state: Record, time_s: float) -> int:
    """Where a bearing belongs in order of time; past the count if its time is taken or too old."""
    if state.count == 0 or time_s > state.bearings[state.count - 1].time_s:
        return int(state.count)
    newest_s = state.bearings[state.count - 1].time_s
    allowed = lateness(time_s, newest_s, time_s, state.config.max_late_s) > 0.0
    for k in range(state.count):
        if allowed and state.bearings[k].time_s >= time_s:
            return k if state.bearings[k].time_s > time_s else state.count + 1
    return int(state.count + 1)


def store_bearing(state: Record, input: Record) -> Status:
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
    if state.count == MAX_BEARINGS:
        return Status.TOO_MANY_MEASUREMENTS
    for k in range(state.count - place - 1, -1, -1):
        assign(state.bearings[place + k + 1], state.bearings[place + k])
    bearing = state.bearings[place]
    health_record(state.health, input.edit, True, 1.0)
    bearing.edit = input.edit
    bearing.time_s = input.time_s
    bearing.angles_rad[0] = input.azimuth_rad
    bearing.angles_rad[1] = input.elevation_rad
    copy(4, input.attitude, bearing.attitude)
    state.count += 1
    restart(state)
    return Status.OK


def store_burn(state: Record, input: Record) -> Status:
    plan = state.plan
    if not all_finite(3, input.delta_v_m_s):
        return Status.NOT_FINITE
    if norm(3, input.delta_v_m_s) > MAX_BURN_M_S:
        return Status.BAD_INPUT
    if plan.count > 0 and input.time_s <= plan.burns[plan.count - 1].time_s:
        return Status.TIME_BACKWARDS
    if plan.count == MAX_BURNS:
        return Status.BAD_SIZE
    plan.burns[plan.count].time_s = input.time_s
    copy(3, input.delta_v_m_s, plan.burns[plan.count].delta_v_m_s)
    plan.count += 1
    restart(state)
    return Status.OK


def attempt(state: Record, work: Record, input: Record, output: Record) -> Status:
    solved = state.solution.outcome >= Outcome.CONVERGED
    if input.kind < Kind.MEASURE or input.kind > Kind.RESIDUAL:
        return Status.BAD_KIND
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


def step(state: Record, work: Record, input: Record, output: Record) -> Status:
    clear(output)
    if not is_ready(state):
        return Status.NOT_INITIALISED
    status = attempt(state, work, input, output)
    if status != Status.OK:
        state.faults = count_up(state.faults)
        clear(output)
    solution = state.solution
    output.outcome = solution.outcome
    output.faults = state.faults
    output.bearings = state.count
    output.rejected_bearings = solution.fit.rejected
    output.iterations = solution.iterations
    output.misfit = solution.fit.misfit
    output.noise_factor = solution.fit.noise_factor
    report_health(state, output.health)
    return status
