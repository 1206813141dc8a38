"""Reading a solution: the estimate at any time, and each bearing's residual."""

from flightsw.filters.batch import batch_keeps
from flightsw.filters.editing import Health
from flightsw.kit.biases import biases_are_finite
from flightsw.kit.findings import burns_are_finite
from flightsw.kit.innovation import BIASES
from flightsw.models.formation import (
    FORMATION_DRAG,
    FORMATION_OBSERVER,
    formation_at,
    formation_rtn_again,
    formation_rtn_as,
)
from flightsw.models.mean_orbit import Element
from flightsw.navigators.rendezvous.consider import (
    find_dependence,
    is_considered,
    without_considered,
)
from flightsw.navigators.rendezvous.extras import (
    arrange,
    size_of,
    state_change,
    states_of,
    unknowns_of,
)
from flightsw.navigators.rendezvous.predict import (
    find_phase,
    is_pushed,
    launch,
    launch_points,
    predict,
    pushed_change,
)
from flightsw.navigators.rendezvous.records import (
    FIRST_BIAS,
    STATES,
    TANGENT_SIGMAS,
    UNKNOWNS,
    BearingIndex,
    Config,
    Method,
    Outcome,
    Output,
    State,
    States,
    Unknowns,
    Work,
)
from flightsw.navigators.rendezvous.search import found_time_sigma_s
from flightsw.navigators.rendezvous.wander import wander_learn, wander_start, wander_whiten
from flightsw.navigators.rendezvous.wide_root import wide_covariance, wide_solve
from flightsw.num.matrix import matrix_finite
from flightsw.num.memory import assign, new_vector
from flightsw.num.scalar import count_less, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import is_invertible, solve_upper_part
from flightsw.num.types import U32
from flightsw.num.vector import all_finite, axpy, copy, norm, scale, subtract

# The paper multiplies its final covariance by 9.
PUBLISHED_INFLATION = 3.0
# A residual's wander is foretold from so many bearings before it.
WANDER_MEMORY = 32


def carry(state: State, unknowns: Unknowns, time_s: float, states: States, work: Work) -> Status:
    """The states at time_s, from unknowns in the solution's units."""
    arrange(state, state.solution, unknowns, work.model)
    status = launch(state, unknowns[0:STATES], work)
    if status != Status.OK:
        return status
    formation_at(work.launched, work.model.plan, time_s, states, work.formation)
    if is_pushed(state.config):
        change = new_vector(6)
        find_phase(state, work)
        pushed_change(work, time_s, change)
        axpy(6, 1.0, change, states)
    return Status.OK


def add_error(nudged: States, work: Work, output: Output) -> Status:
    """Adds one independent error to both covariances.

    `nudged` is the estimate moved by TANGENT_SIGMAS of it.
    """
    nudged_rtn = new_vector(6)
    status = formation_rtn_again(nudged, work.model.plan.elements, nudged_rtn, work.formation)
    if status != Status.OK:
        return status
    error = new_vector(STATES)
    state_change(nudged, output.states, error)
    scale(STATES, 1.0 / TANGENT_SIGMAS, error)
    for i in range(STATES):
        if error[i] != 0.0:
            axpy(STATES, error[i], error, output.covariance[i])
    rtn_error = new_vector(6)
    subtract(6, nudged_rtn, output.rtn, rtn_error)
    scale(6, 1.0 / TANGENT_SIGMAS, rtn_error)
    for i in range(6):
        axpy(6, rtn_error[i], rtn_error, output.rtn_covariance[i])
    return Status.OK


def add_nudge(state: State, best: Unknowns, nudge: Unknowns, work: Work, output: Output) -> Status:
    """Adds the error of which `nudge` is TANGENT_SIGMAS, carried to the output's time."""
    axpy(UNKNOWNS, 1.0, best, nudge)
    nudged = new_vector(STATES)
    status = carry(state, nudge, output.time_s, nudged, work)
    return add_error(nudged, work, output) if status == Status.OK else status


def add_posterior(state: State, best: Unknowns, index: int, work: Work, output: Output) -> Status:
    """Adds one column of the posterior's square root."""
    solution = state.solution
    size = size_of(state, solution)
    nudge = new_vector(UNKNOWNS)
    nudge[index] = TANGENT_SIGMAS
    if size > STATES:
        wide_solve(size, state.root, nudge)
        without_considered(state, work, nudge)
    elif state.config.method == Method.PUBLISHED and index < STATES:
        nudge[index] *= PUBLISHED_INFLATION * solution.sigma[index]
    else:
        # The column of an upper triangular inverse ends at its diagonal.
        solve_upper_part(STATES, min(index + 1, STATES), solution.root, nudge[0:STATES])
    return add_nudge(state, best, nudge, work, output)


def add_extras(state: State, best: Unknowns, work: Work, output: Output) -> Status:
    """Adds the columns of the extras, and the whole prior of each considered bias."""
    status = Status.OK
    for i in range(STATES, size_of(state, state.solution)):
        if status == Status.OK:
            status = add_posterior(state, best, i, work, output)
    for k in range(BIASES):
        if status == Status.OK and is_considered(state, k):
            nudge = new_vector(UNKNOWNS)
            axpy(UNKNOWNS, TANGENT_SIGMAS, work.dependence[k], nudge)
            status = add_nudge(state, best, nudge, work, output)
    return status


def report_extras(state: State, best: Unknowns, work: Work, output: Output) -> bool:
    """The biases and the burns that were found. Returns whether all are finite."""
    solution = state.solution
    arrange(state, solution, best, work.model)
    states_of(state, solution.x, output.start_states)
    column = new_vector(UNKNOWNS)
    for k in range(BIASES):
        output.biases.sigmas[k] = state.config.biases.sigmas[k]
        if not is_considered(state, k):
            wide_covariance(size_of(state, solution), state.root, FIRST_BIAS + k, column)
            output.biases.estimate[k] = work.model.biases[k]
            output.biases.sigmas[k] *= sqrt(column[FIRST_BIAS + k])
    finite = biases_are_finite(output.biases) and all_finite(STATES, output.start_states)
    output.burns.count = solution.found
    output.burns.widenings = solution.found
    for k in range(solution.found):
        burn = output.target_burns[k]
        burn.time_s = work.model.plan.target_burns[k].time_s
        burn.time_sigma_s = found_time_sigma_s(state, solution, state.root, k)
        copy(3, work.model.plan.target_burns[k].delta_v_m_s, burn.delta_v_m_s)
        output.burns.time_s = burn.time_s
        output.burns.noticed_s = burn.time_s
        output.burns.time_sigma_s = burn.time_sigma_s
        output.burns.change = norm(3, burn.delta_v_m_s)
        finite = finite and burns_are_finite(output.burns)
    return finite


def add_floor(config: Config, index: int, work: Work, output: Output) -> Status:
    """Adds the floor of one state. It is no error of the fit, so it does not grow with time."""
    sigma = 0.0
    if index < FORMATION_DRAG:
        sigma = config.relative_floor * output.states[Element.U]
    elif index == FORMATION_OBSERVER:
        sigma = config.observer_floor_m
    elif index > FORMATION_OBSERVER:
        sigma = config.observer_floor_m / output.states[FORMATION_OBSERVER]
    if sigma == 0.0:
        return Status.OK
    nudged = new_vector(STATES)
    copy(STATES, output.states, nudged)
    nudged[index] += TANGENT_SIGMAS * sigma
    return add_error(nudged, work, output)


def estimate(state: State, time_s: float, work: Work, output: Output) -> Status:
    if not is_invertible(STATES, state.solution.root):
        return Status.NOT_POSITIVE_DEFINITE
    output.time_s = time_s
    best = new_vector(UNKNOWNS)
    unknowns_of(state.solution, best)
    has_extras = size_of(state, state.solution) > STATES
    if has_extras:
        find_dependence(state, work)
        without_considered(state, work, best)
        are_finite = report_extras(state, best, work, output)
        if not are_finite:
            return Status.NOT_FINITE
    status = carry(state, best, time_s, output.states, work)
    if status == Status.OK:
        status = formation_rtn_as(output.states, state.plan.elements, output.rtn, work.formation)
    for i in range(STATES):
        if status == Status.OK:
            status = add_posterior(state, best, i, work, output)
        if status == Status.OK:
            status = add_floor(state.config, i, work, output)
    if status == Status.OK and has_extras:
        status = add_extras(state, best, work, output)
    finite = (
        all_finite(STATES, output.states)
        and all_finite(6, output.rtn)
        and matrix_finite(STATES, STATES, output.covariance)
        and matrix_finite(6, 6, output.rtn_covariance)
    )
    return Status.NOT_FINITE if status == Status.OK and not finite else status


def take_out_wander(state: State, index: BearingIndex, work: Work, output: Output) -> Status:
    """Leaves in the output's residual what the bearings before it do not foretell."""
    config = state.config
    wander = work.wander
    first = max(index - WANDER_MEMORY, 0)
    wander_start(config, state.bearings[first].time_s, wander)
    for k in range(first, index + 1):
        status = predict(state, state.bearings[k], 1, work)
        if status != Status.OK:
            return status
        for i in range(2):
            wander.rows[i][0] = work.residuals[i][0]
        wander_whiten(config, state.bearings[k].time_s, 1, wander)
        if k < index and batch_keeps(state.solution.rejected[k]):
            wander_learn(1, wander)
    output.residual_sigma_rad *= sqrt(1.0 + wander.variance)
    for i in range(2):
        output.residual_rad[i] = output.residual_sigma_rad * wander.rows[i][0]
    return Status.OK


def residual(state: State, index: U32, work: Work, output: Output) -> Status:
    if index >= state.count:
        return Status.BAD_INPUT
    bearing = state.bearings[index]
    copy(STATES, state.solution.x, work.points[0])
    status = launch_points(state, state.solution, 1, work)
    if status == Status.OK:
        status = predict(state, bearing, 1, work)
    if status != Status.OK:
        return status
    biases = work.model.biases
    output.time_s = bearing.time_s
    output.residual_rad[0] = bearing.angles_rad[0] - biases[0] - work.sight.azimuth_rad[0]
    output.residual_rad[1] = bearing.angles_rad[1] - biases[1] - work.sight.elevation_rad[0]
    output.residual_sigma_rad = state.config.angle_sigma_rad
    output.rejected = 0 if batch_keeps(state.solution.rejected[index]) else 1
    if state.config.wander_sigma_rad > 0.0:
        status = take_out_wander(state, index, work, output)
    return status if all_finite(2, output.residual_rad) else Status.NOT_FINITE


def report_health(state: State, health: Health) -> None:
    """The gate's verdicts change with each iteration, so they are not counted on arrival."""
    solution = state.solution
    assign(health, state.health)
    if solution.iterations == 0:
        return
    gated = count_less(solution.fit.rejected, health.inhibited)
    if 0 < gated <= health.accepted:
        health.gated = gated
        health.accepted = count_less(health.accepted, gated)
    health.excess = solution.fit.misfit - 1.0
    health.diverged = 1 if solution.outcome == Outcome.POOR_FIT else 0
