"""The end of an iteration as filters/batch.py has it, but with the extras and the wander."""

from flightsw.filters.batch import (
    BATCH_GATE_OVER_MEAN,
    BATCH_GATE_PASSES,
    BATCH_SMALL_STEP,
    BATCH_TEMPER,
    Verdict,
    batch_keeps,
)
from flightsw.kit.biases import CLOCK_BIAS
from flightsw.models.pushes import change_at_start, push_change
from flightsw.navigators.rendezvous.extras import (
    find_likenesses,
    in_prior_sigmas,
    size_of,
    unknowns_of,
)
from flightsw.navigators.rendezvous.predict import is_pushed
from flightsw.navigators.rendezvous.records import (
    EXTRAS,
    FIRST_BIAS,
    FIRST_FOUND,
    FOUND_TIME,
    FOUND_UNKNOWNS,
    MAX_BEARINGS,
    PUSH_BIAS,
    STATES,
    UNKNOWNS,
    BearingCount,
    BearingIndex,
    Size,
    State,
    Verdicts,
    Work,
)
from flightsw.navigators.rendezvous.wander import wander_learn, wander_start, wander_whiten
from flightsw.navigators.rendezvous.wide_root import wide_fold, wide_solve, wide_start
from flightsw.num.matrix import matrix_finite
from flightsw.num.memory import new_vector
from flightsw.num.scalar import count_less, is_finite, maximum, sqrt, whole_within
from flightsw.num.status import Status
from flightsw.num.vector import axpy, copy, dot, scale, zero

# The cost has a corner where a burn's time passes a bearing's, and steps may hop across it for
# ever. So that time is held after this many iterations.
TIMED_ITERATIONS = 9


def is_beyond(state: State, burn_s: float, time_s: float) -> bool:
    """Whether the burn lies between the prior's time and this one."""
    return (burn_s < time_s) != (burn_s < state.config.prior_time_s)


def load_push(state: State, k: BearingIndex, work: Work) -> None:
    time_s = state.bearings[k].time_s
    for axis in range(3):
        push_m_s2 = new_vector(3)
        push_m_s2[axis] = state.config.biases.sigmas[PUSH_BIAS + axis]
        likeness = new_vector(STATES)
        push_change(work.model.phase, push_m_s2, time_s, likeness[0:6])
        change_at_start(work.model.phase, time_s, likeness[0:6])
        in_prior_sigmas(state, likeness)
        for i in range(2):
            slope = dot(6, work.rows[2 * k + i], likeness)
            work.wander.rows[i][FIRST_BIAS + PUSH_BIAS + axis] = slope


def load_rows(state: State, k: BearingIndex, size: Size, work: Work) -> None:
    """work.wander.rows of one swept bearing: a slope for each unknown, and then the residual."""
    config = state.config
    for i in range(2):
        swept = work.rows[2 * k + i]
        row = work.wander.rows[i]
        copy(STATES, swept, row)
        if size > STATES:
            for j in range(STATES, FIRST_FOUND):
                row[j] = 0.0
            row[FIRST_BIAS + i] = config.biases.sigmas[i] / config.angle_sigma_rad
            row[FIRST_BIAS + CLOCK_BIAS] = dot(STATES, swept, work.likeness[CLOCK_BIAS])
        for j in range(FIRST_FOUND, size):
            is_moved = is_beyond(state, work.burn_times_s[j - STATES], state.bearings[k].time_s)
            row[j] = dot(STATES, swept, work.likeness[j - STATES]) if is_moved else 0.0
        row[size] = swept[STATES]
    if is_pushed(config):
        load_push(state, k, work)


def solve_rows(
    state: State, used: BearingCount, verdicts: Verdicts, weight: float, timed: bool, work: Work
) -> float:
    """work.root and work.step, from the prior and the kept rows times weight. Returns the cost.

    The times of burns are held unless `timed`.
    """
    size = size_of(state, work.solution)
    wander = work.wander
    unknowns_of(work.solution, work.step)
    wide_start(size, work.step, work.root)
    wander_start(state.config, state.bearings[0].time_s, wander)
    cost = 0.0
    for k in range(used):
        if not batch_keeps(verdicts[k]):
            continue
        load_rows(state, k, size, work)
        for burn in range(0 if timed else work.solution.found):
            for i in range(2):
                wander.rows[i][FIRST_FOUND + FOUND_UNKNOWNS * burn + FOUND_TIME] = 0.0
        wander_whiten(state.config, state.bearings[k].time_s, size + 1, wander)
        wander_learn(size + 1, wander)
        for i in range(2):
            scale(size + 1, weight, wander.rows[i])
            added = wide_fold(size, wander.rows[i], work.root)
            cost += added
    zero(UNKNOWNS, work.step)
    for i in range(size):
        work.step[i] = work.root[i][size]
    wide_solve(size, work.root, work.step)
    return cost


def judge_rows(state: State, used: BearingCount, limit: float, work: Work) -> bool:
    """Judges every bearing afresh after the step. Returns whether any verdict changed."""
    size = size_of(state, work.solution)
    verdicts = work.solution.rejected
    wander = work.wander
    wander_start(state.config, state.bearings[0].time_s, wander)
    changed = False
    for k in range(used):
        load_rows(state, k, size, work)
        for i in range(2):
            left = wander.rows[i][size] - dot(size, wander.rows[i], work.step)
            wander.rows[i][0] = left
        wander_whiten(state.config, state.bearings[k].time_s, 1, wander)
        square = wander.rows[0][0] * wander.rows[0][0] + wander.rows[1][0] * wander.rows[1][0]
        if verdicts[k] <= Verdict.GATED:
            verdict = 1 if square > limit else 0
            changed = changed or verdict != verdicts[k]
            verdicts[k] = verdict
        if batch_keeps(verdicts[k]):
            wander_learn(1, wander)
    return changed


def count_kept(used: BearingCount, verdicts: Verdicts) -> float:
    kept = 0.0
    for k in range(used):
        kept += 1.0 if batch_keeps(verdicts[k]) else 0.0
    return kept


def noise_factor(state: State, used: BearingCount, work: Work) -> float:
    """What tempering multiplies the noise by."""
    total = 0.0
    for i in range(2 * used):
        if batch_keeps(work.solution.rejected[i // 2]):
            total += work.rows[i][STATES] * work.rows[i][STATES]
    ratio = state.config.wander_sigma_rad / state.config.angle_sigma_rad
    values = 2.0 * maximum(count_kept(used, work.solution.rejected), 1.0)
    return maximum(1.0, BATCH_TEMPER * sqrt(total / (values * (1.0 + ratio * ratio))))


def prior_cost(work: Work) -> float:
    """The prior's part of the cost, after the step."""
    unknowns = new_vector(UNKNOWNS)
    unknowns_of(work.solution, unknowns)
    axpy(UNKNOWNS, 1.0, work.step, unknowns)
    return dot(UNKNOWNS, unknowns, unknowns)


def step_sigmas(size: Size, work: Work) -> float:
    """The step's length, in sigmas of the posterior."""
    square = 0.0
    for i in range(size):
        square += work.root[i][size] * work.root[i][size]
    return sqrt(square)


def take_step(state: State, work: Work) -> None:
    solution = work.solution
    axpy(STATES, 1.0, work.step, solution.x)
    for i in range(EXTRAS):
        solution.extras[i] += work.step[STATES + i]
    # A burn's time has no prior, so its unknown only limits a step, and starts again from 0.
    for k in range(solution.found):
        place = FIRST_FOUND - STATES + FOUND_UNKNOWNS * k + FOUND_TIME
        solution.found_times_s[k] += state.config.burns.resolution_s * solution.extras[place]
        solution.extras[place] = 0.0


def wide_update(state: State, used: BearingCount, gate: float, work: Work) -> Status:
    """Updates work.solution from the swept rows, and leaves the whole root in work.root."""
    solution = work.solution
    status = find_likenesses(state, work)
    if status != Status.OK:
        return status
    factor = noise_factor(state, used, work)
    timed = count_less(solution.iterations, solution.restarted) < TIMED_ITERATIONS
    settled = True
    squares = 0.0
    for _ in range(BATCH_GATE_PASSES):
        cost = solve_rows(state, used, solution.rejected, 1.0 / factor, timed, work)
        squares = factor * factor * (cost - prior_cost(work))
        mean = squares / maximum(count_kept(used, solution.rejected), 1.0)
        limit = maximum(gate * factor * factor, BATCH_GATE_OVER_MEAN * mean)
        if gate == 0.0:
            break
        changed = judge_rows(state, used, limit, work)
        if not changed:
            break
        settled = False
    kept = count_kept(used, solution.rejected)
    if kept == 0.0:
        return Status.TOO_FEW_MEASUREMENTS
    small = step_sigmas(size_of(state, solution), work) < BATCH_SMALL_STEP
    fit = solution.fit
    fit.noise_factor = factor
    fit.misfit = (squares + prior_cost(work)) / (2.0 * kept)
    fit.rejected = whole_within(float(used) - kept, 0, MAX_BEARINGS)
    fit.converged = 1 if settled and small and factor == 1.0 else 0
    take_step(state, work)
    if not timed and solution.found > 0:
        # A time that is held is still uncertain.
        solve_rows(state, used, solution.rejected, 1.0 / factor, True, work)
    for i in range(STATES):
        copy(STATES, work.root[i], solution.root[i])
    finite = is_finite(factor) and is_finite(fit.misfit)
    finite = finite and matrix_finite(UNKNOWNS + 1, UNKNOWNS + 1, work.root)
    return Status.OK if finite else Status.NOT_FINITE
