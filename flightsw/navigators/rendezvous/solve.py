"""One iteration of each method, on work.solution."""

from flightsw.filters.batch import (
    BatchFit,
    Verdict,
    batch_point_count,
    batch_points,
    batch_row,
    batch_update,
)
from flightsw.filters.batch_unscented import buf_add, buf_points, buf_update
from flightsw.filters.editing import Edit
from flightsw.kit.findings import burns_on
from flightsw.models.formation import MAX_TARGET_BURNS
from flightsw.navigators.rendezvous.extras import is_plain, unknowns_of
from flightsw.navigators.rendezvous.predict import launch_points, predict
from flightsw.navigators.rendezvous.records import (
    EXTRAS,
    MIN_BEARINGS,
    STATES,
    TANGENT_SIGMAS,
    UNKNOWNS,
    Method,
    Outcome,
    Solution,
    State,
    Work,
)
from flightsw.navigators.rendezvous.search import (
    SEARCH_LASTING_SCORE,
    SEARCH_RUN,
    fitted_score,
    leaves_pattern,
    search_for_burn,
    undoes_announced_burn,
)
from flightsw.navigators.rendezvous.wide_fit import wide_update
from flightsw.num.matrix import apply, identity, matrix_copy
from flightsw.num.memory import assign, clear, new_vector
from flightsw.num.scalar import absolute, count_less, count_up, sqrt
from flightsw.num.status import Status
from flightsw.num.types import U32
from flightsw.num.vector import copy, dot, norm, subtract

# The published method stops at a step this small in da, or in all six relative elements.
SMALL_AXIS_STEP_M = 0.1
SMALL_STEP_M = 0.01
# A fit is poor if its cost is this many of its own sigmas too high.
POOR_FIT_SIGMAS = 8.0
# A fit that is still far off is searched for a burn after so many iterations, and after twice as
# many once it holds one.
SEARCH_PATIENCE = 3
# There is no more search after so many withdrawals.
MAX_WITHDRAWALS = 2
# No burn is believed that leaves the states' squares, in sigmas of the prior, above this.
MAX_PRIOR_COST = 60.0
ALL_BURNS = (1 << MAX_TARGET_BURNS) - 1


def return_to_prior(state: State, solution: Solution) -> None:
    clear(solution)
    identity(STATES, solution.root)
    for i in range(STATES):
        solution.sigma[i] = 1.0 if state.prior_root[i][i] > 0.0 else 0.0


def own_iterations(solution: Solution) -> U32:
    """Those since the fit last gained or lost a burn."""
    return count_less(solution.iterations, solution.restarted)


def usable(state: State) -> float:
    """How many bearings are not inhibited."""
    return float(state.count) - float(state.health.inhibited)


def obey_edits(state: State, work: Work) -> None:
    """Gives work.solution the verdicts that the operators have fixed."""
    for k in range(state.count):
        if state.bearings[k].edit == Edit.INHIBIT:
            work.solution.rejected[k] = Verdict.INHIBITED
        elif state.bearings[k].edit == Edit.FORCE:
            work.solution.rejected[k] = Verdict.FORCED


def sweep(state: State, count: int, work: Work) -> Status:
    """Hands each bearing's residuals at `count` points to the method's estimator."""
    work.swept = 0
    status = launch_points(state, work.solution, count, work)
    if status != Status.OK:
        return status
    for k in range(state.count):
        status = predict(state, state.bearings[k], count, work)
        if status != Status.OK:
            return status
        work.swept = k + 1
        for i in range(2):
            residuals = work.residuals[i]
            if state.config.method != Method.PUBLISHED:
                row = work.rows[2 * k + i]
                batch_row(STATES, count, residuals, row, work.batch)
            elif state.bearings[k].edit != Edit.INHIBIT:
                buf_add(residuals, work.buf)
    return Status.OK


def iterate_batch(state: State, work: Work) -> Status:
    """One iteration of the batch fit, for the methods other than the published one."""
    config = state.config
    solution = work.solution
    tangent = config.method == Method.LSQ
    radius = TANGENT_SIGMAS if tangent else 1.0
    status = batch_points(
        STATES, config.points, radius, solution.x, solution.root, work.points, work.batch
    )
    if status == Status.OK:
        status = sweep(state, batch_point_count(STATES, config.points), work)
    # Over a long arc a rough estimate can drift past the observer. The bearings from well before
    # that mend the drift, so that a later iteration reaches them all.
    cut = (
        status == Status.BEHIND_CAMERA
        and work.swept >= 2 * MIN_BEARINGS
        and count_up(own_iterations(solution)) < config.max_iterations
    )
    if status != Status.OK and not cut:
        return status
    used = work.swept >> 1 if cut else work.swept
    gate = 0.0 if tangent else config.gate
    if is_plain(state, solution):
        status = batch_update(
            STATES,
            2,
            used,
            work.rows,
            gate,
            solution.x,
            solution.root,
            solution.rejected,
            solution.fit,
            work.batch,
        )
    else:
        status = wide_update(state, used, gate, work)
    if cut:
        solution.fit.converged = 0
    return status


def iterate_published(state: State, work: Work) -> Status:
    """One iteration of the paper's batch unscented filter."""
    solution = work.solution
    status = buf_points(STATES, solution.x, solution.sigma, work.points, work.buf)
    if status == Status.OK:
        status = sweep(state, work.buf.count, work)
    if status == Status.OK:
        status = buf_update(STATES, solution.x, solution.sigma, work.buf)
    if status != Status.OK:
        return status
    step = new_vector(STATES)
    step_m = new_vector(6)
    subtract(STATES, solution.x, state.solution.x, step)
    apply(6, STATES, state.prior_root, step, step_m)
    axis_settled = solution.sigma[0] > 0.0 and absolute(step_m[0]) < SMALL_AXIS_STEP_M
    all_settled = norm(6, step_m) < SMALL_STEP_M
    solution.fit.converged = 1 if axis_settled or all_settled else 0
    solution.fit.noise_factor = 1.0
    solution.fit.rejected = state.health.inhibited
    solution.fit.misfit = work.buf.innovation_square / (2.0 * usable(state))
    return Status.OK


def fits_poorly(bearings: U32, fit: BatchFit) -> bool:
    """The misfit is a chi-square over its degrees of freedom: two for each bearing kept."""
    kept = float(bearings) - float(fit.rejected)
    return (fit.misfit - 1.0) * sqrt(kept) > POOR_FIT_SIGMAS


def begin_again(state: State, dropped: int, adds: bool, work: Work) -> None:
    """Starts the fit again from the prior, without the burns whose bits are set in `dropped`, and
    with the suspected one if it `adds`.
    """
    old = state.solution
    solution = work.solution
    times_s = new_vector(MAX_TARGET_BURNS)
    count = 0
    for k in range(old.found):
        if (dropped >> k) & 1 == 0 and count < MAX_TARGET_BURNS:
            times_s[count] = old.found_times_s[k]
            count += 1
    return_to_prior(state, solution)
    if adds and count < MAX_TARGET_BURNS:
        times_s[count] = work.suspected_s
        count += 1
    solution.found = count
    for k in range(count):
        solution.found_times_s[k] = times_s[k]
    if count == MAX_TARGET_BURNS and times_s[0] > times_s[1]:
        solution.found_times_s[0] = times_s[1]
        solution.found_times_s[1] = times_s[0]
    solution.withdrawals = count_up(old.withdrawals) if dropped != 0 else old.withdrawals
    solution.iterations = count_up(old.iterations)
    solution.restarted = solution.iterations
    solution.outcome = Outcome.ITERATING
    assign(state.solution, solution)


def finds_burn(state: State, work: Work) -> bool:
    """Searches, if this is the time to. It destroys work.root."""
    solution = work.solution
    fit = solution.fit
    if (
        not burns_on(state.config.burns)
        or solution.found == MAX_TARGET_BURNS
        or solution.withdrawals >= MAX_WITHDRAWALS
        or work.swept < state.count
    ):
        return False
    # What a burn did may be gated, or keep the fit from settling. Once that has proved to be
    # something else, only the kept bearings of a settled fit are heard.
    is_trusting = solution.withdrawals == 0
    is_off = (
        fit.noise_factor > 1.0 or count_less(fit.rejected, state.health.inhibited) >= SEARCH_RUN
    )
    is_overdue = own_iterations(solution) >= SEARCH_PATIENCE * (1 + solution.found)
    if fit.converged == 0 and not (is_trusting and is_off and is_overdue):
        return False
    # The rows are about the solution as it was before its step.
    stepped = new_vector(UNKNOWNS)
    unknowns_of(solution, stepped)
    copy(STATES, state.solution.x, solution.x)
    copy(EXTRAS, state.solution.extras, solution.extras)
    found = search_for_burn(state, is_trusting, work)
    copy(STATES, stepped, solution.x)
    for i in range(EXTRAS):
        solution.extras[i] = stepped[STATES + i]
    return found


def doubted_burns(state: State, work: Work) -> int:
    """A bit for each burn that a settled fit does not bear out: all, or the weakest, or none."""
    solution = work.solution
    has_pattern = leaves_pattern(state, work)
    if has_pattern or fits_poorly(state.count, solution.fit):
        return ALL_BURNS
    if dot(STATES, solution.x, solution.x) > MAX_PRIOR_COST:
        return ALL_BURNS
    doubted = 0
    least = SEARCH_LASTING_SCORE
    for k in range(solution.found):
        score = fitted_score(state, k, work)
        if score < least:
            least = score
            doubted = 1 << k
    return doubted


def conclude(state: State, undone: bool, solution: Solution) -> Status:
    """Gives the solution its outcome."""
    converged = solution.fit.converged != 0
    if not converged and own_iterations(solution) < state.config.max_iterations:
        solution.outcome = Outcome.ITERATING
    elif not converged and state.config.method != Method.PUBLISHED:
        return Status.NOT_CONVERGED
    elif undone or fits_poorly(state.count, solution.fit):
        solution.outcome = Outcome.POOR_FIT
    elif converged:
        solution.outcome = Outcome.CONVERGED
    else:
        solution.outcome = Outcome.STOPPED
    return Status.OK


def iterate(state: State, work: Work) -> Status:
    solution = work.solution
    if usable(state) < MIN_BEARINGS:
        return Status.TOO_FEW_MEASUREMENTS
    if state.solution.outcome >= Outcome.CONVERGED:
        return Status.OK
    assign(solution, state.solution)
    obey_edits(state, work)
    published = state.config.method == Method.PUBLISHED
    status = iterate_published(state, work) if published else iterate_batch(state, work)
    doubted = 0
    if status == Status.OK:
        solution.iterations = count_up(solution.iterations)
        undone = False
        if solution.found > 0 and solution.fit.converged != 0:
            doubted = doubted_burns(state, work)
            undone = undoes_announced_burn(state, work)
        status = conclude(state, undone, solution)
    if status == Status.OK and doubted == 0 and not is_plain(state, solution):
        matrix_copy(UNKNOWNS + 1, UNKNOWNS + 1, work.root, state.root)
    can_search = status == Status.OK or status == Status.NOT_CONVERGED
    if can_search and finds_burn(state, work):
        begin_again(state, 0, True, work)
    elif doubted != 0 or (status != Status.OK and solution.found > 0):
        begin_again(state, ALL_BURNS if doubted == 0 else doubted, False, work)
    elif status == Status.OK:
        assign(state.solution, solution)
    else:
        return status
    return Status.OK
