"""Looks in the residuals for a burn of the target, and says whether a fit has borne one out.

A trial's score is how far its unknowns would lower the cost of the linearised fit, with all the
others free to move too. It is the generalised likelihood ratio.
"""

from typing import Annotated

from flightsw.filters.batch import Verdict, batch_keeps
from flightsw.models.formation import MAX_TARGET_BURNS
from flightsw.models.pushes import change_at_start, impulse_change
from flightsw.navigators.rendezvous.extras import in_prior_sigmas, size_of
from flightsw.navigators.rendezvous.records import (
    FIRST_FOUND,
    FOUND_TIME,
    FOUND_UNKNOWNS,
    MAX_BEARINGS,
    STATES,
    UNKNOWNS,
    BearingIndex,
    Solution,
    State,
    WideRoot,
    Work,
)
from flightsw.navigators.rendezvous.wander import wander_learn, wander_start, wander_whiten
from flightsw.navigators.rendezvous.wide_fit import count_kept, is_beyond, load_rows, solve_rows
from flightsw.navigators.rendezvous.wide_root import wide_covariance, wide_solve_transposed
from flightsw.num.memory import Matrix, new_matrix, new_vector
from flightsw.num.scalar import absolute, maximum, minimum, sqrt, whole_within
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky, is_invertible, solve_upper_transposed
from flightsw.num.types import Matrix3, Vector3, Within
from flightsw.num.vector import axpy, dot, norm

# Noise gives this score at one time in 65,000. A fitted burn must keep the second.
SEARCH_SCORE = 25.0
SEARCH_LASTING_SCORE = 12.0
# Fewer bearings than this on either side cannot tell a burn from outliers.
SEARCH_WITNESSES = 4
SEARCH_LEAST_BEARINGS = 16
SEARCH_LEAST_TRIALS = 12
SEARCH_MOST_TRIALS = 64
SEARCH_HALVINGS = 3
# So many gated in a row may be what a burn did.
SEARCH_RUN = 3
SEARCH_SPIKE_FACTOR = 1.5
SEARCH_SPIKE_SIGMAS = 5.0
# A burn that is found undoes an announced one, if their sizes are within this factor and their
# times within these sigmas.
SEARCH_SIZE_FACTOR = 3.0
SEARCH_TIME_SIGMAS = 4.0
# Burns that leave a pattern of so many sigmas have only bent the path towards wrong data.
SEARCH_PATTERN_SIGMAS = 4.0

Likenesses = Annotated[Matrix, 3, STATES]
FoundIndex = Annotated[int, Within(0, MAX_TARGET_BURNS - 1)]


def residual_size(k: BearingIndex, work: Work) -> float:
    azimuth = work.rows[2 * k][STATES]
    elevation = work.rows[2 * k + 1][STATES]
    return sqrt(azimuth * azimuth + elevation * elevation)


def is_spike(state: State, k: BearingIndex, work: Work) -> bool:
    """What a burn does grows smoothly, so a residual far above both its neighbours' is not that."""
    beside = residual_size(k - 1, work) if k > 0 else 0.0
    if k + 1 < state.count:
        beside = maximum(beside, residual_size(min(k + 1, MAX_BEARINGS - 1), work))
    return residual_size(k, work) > SEARCH_SPIKE_FACTOR * beside + SEARCH_SPIKE_SIGMAS


def choose_bearings(state: State, with_runs: bool, work: Work) -> None:
    """work.heard: the solution's verdicts, but with runs of gated bearings let back in.

    Spikes stay out, since one outlier within a run would drown the burn.
    """
    run = 0.0
    for k in range(state.count):
        verdict = work.solution.rejected[k]
        work.heard[k] = verdict
        run = run + 1.0 if verdict == Verdict.GATED else 0.0
        if with_runs and run >= SEARCH_RUN:
            for back in range(SEARCH_RUN):
                work.heard[max(k - back, 0)] = Verdict.KEPT
    for k in range(state.count):
        if with_runs and work.heard[k] == Verdict.KEPT and is_spike(state, k, work):
            work.heard[k] = Verdict.GATED


def weighed_square(matrix: Matrix3, vector: Vector3) -> float:
    """v' M^-1 v, or 0 if M is not positive definite. It destroys both."""
    status = cholesky(3, matrix)
    if status != Status.OK or not is_invertible(3, matrix):
        return 0.0
    solve_upper_transposed(3, matrix, vector)
    return dot(3, vector, vector)


def trial_score(
    state: State, is_burn: bool, burn_s: float, likenesses: Likenesses, work: Work
) -> float:
    """Of a burn with those likenesses, or else of a steady offset of the two angles."""
    size = size_of(state, work.solution)
    wander = work.wander
    weight = 1.0 / work.solution.fit.noise_factor
    shared = new_matrix(3, UNKNOWNS)
    information = new_matrix(3, 3)
    pull = new_vector(3)
    wander_start(state.config, state.bearings[0].time_s, wander)
    for k in range(state.count):
        time_s = state.bearings[k].time_s
        is_moved = is_burn and is_beyond(state, burn_s, time_s)
        adds_nothing = is_burn and not is_moved and state.config.wander_sigma_rad == 0.0
        if adds_nothing or not batch_keeps(work.heard[k]):
            continue
        load_rows(state, k, size, work)
        for i in range(2):
            for axis in range(3):
                slope = dot(6, wander.rows[i], likenesses[axis]) if is_moved else 0.0
                wander.rows[i][size + 1 + axis] = 1.0 if not is_burn and axis == i else slope
        wander_whiten(state.config, time_s, size + 4, wander)
        wander_learn(size + 4, wander)
        for i in range(2):
            row = wander.rows[i]
            residual = row[size] - dot(size, row, work.step)
            for axis in range(3):
                slope = weight * weight * row[size + 1 + axis]
                pull[axis] += slope * residual
                axpy(size, slope, row, shared[axis])
                for other in range(3):
                    information[axis][other] += slope * row[size + 1 + other]
    for axis in range(3):
        wide_solve_transposed(size, work.root, shared[axis])
    for axis in range(3):
        # A burn has its prior. An offset has next to none.
        information[axis][axis] += 1.0 if is_burn else 1e-6
        for other in range(3):
            information[axis][other] -= dot(size, shared[axis], shared[other])
    return weighed_square(information, pull)


def trial_time(state: State, place: float) -> float:
    """At a place along the bearings, from 0 to 1, that leaves witnesses on both sides."""
    span = float(state.count) - 2.0 * SEARCH_WITNESSES
    index = SEARCH_WITNESSES - 1.0 + span * (1.0 if place > 1.0 else maximum(place, 0.0))
    k = whole_within(index, 0, MAX_BEARINGS - 2)
    gap_s = state.bearings[k + 1].time_s - state.bearings[k].time_s
    return state.bearings[k].time_s + (index - float(k)) * gap_s


def burn_score(state: State, place: float, work: Work) -> float:
    time_s = trial_time(state, place)
    likenesses = new_matrix(3, STATES)
    for axis in range(3):
        impulse_m_s = new_vector(3)
        impulse_m_s[axis] = state.config.burns.max_change
        likeness = likenesses[axis]
        impulse_change(work.model.phase, impulse_m_s, time_s, likeness[0:6])
        change_at_start(work.model.phase, time_s, likeness[0:6])
        in_prior_sigmas(state, likeness)
    return trial_score(state, True, time_s, likenesses, work)


def search_for_burn(state: State, with_runs: bool, work: Work) -> bool:
    """Whether a burn at work.suspected_s would mend the fit far better than chance or an offset.

    It reads the rows of the last sweep, and work.solution as it was for that sweep.
    """
    choose_bearings(state, with_runs, work)
    heard = count_kept(state.count, work.heard)
    if heard < SEARCH_LEAST_BEARINGS:
        return False
    weight = 1.0 / work.solution.fit.noise_factor
    cost = solve_rows(state, state.count, work.heard, weight, True, work)
    span_s = trial_time(state, 1.0) - trial_time(state, 0.0)
    wanted = span_s / state.config.burns.resolution_s
    trials = whole_within(wanted, SEARCH_LEAST_TRIALS, SEARCH_MOST_TRIALS)
    gap = 1.0 / float(trials)
    best = 0.0
    best_place = 0.0
    for trial in range(trials + 1):
        score = burn_score(state, gap * float(trial), work)
        if score > best:
            best = score
            best_place = gap * float(trial)
    if best < 0.5 * SEARCH_SCORE:
        return False
    for _ in range(SEARCH_HALVINGS):
        gap *= 0.5
        middle = best_place
        for side in range(2):
            place = middle + gap if side == 0 else middle - gap
            score = burn_score(state, place, work)
            if score > best:
                best = score
                best_place = place
    work.suspected_s = trial_time(state, best_place)
    none = new_matrix(3, STATES)
    offset = trial_score(state, False, 0.0, none, work)
    # What is left over says how far the noise is understated.
    variance = maximum(1.0, (cost - best) / (2.0 * heard))
    return best > SEARCH_SCORE * variance and best - offset > SEARCH_LASTING_SCORE * variance


def found_size_m_s(state: State, solution: Solution, burn: FoundIndex) -> float:
    square = 0.0
    for axis in range(3):
        part = solution.extras[FIRST_FOUND - STATES + FOUND_UNKNOWNS * burn + axis]
        square += part * part
    return state.config.burns.max_change * sqrt(square)


def found_time_sigma_s(state: State, solution: Solution, root: WideRoot, burn: FoundIndex) -> float:
    place = FIRST_FOUND + FOUND_UNKNOWNS * burn + FOUND_TIME
    column = new_vector(UNKNOWNS)
    wide_covariance(size_of(state, solution), root, place, column)
    return state.config.burns.resolution_s * sqrt(column[place])


def fitted_score(state: State, burn: FoundIndex, work: Work) -> float:
    """The square of a fitted burn in its own sigmas; 0 if it is too large or lacks witnesses."""
    solution = work.solution
    before = 0.0
    after = 0.0
    for k in range(state.count):
        if batch_keeps(solution.rejected[k]):
            if state.bearings[k].time_s <= solution.found_times_s[burn]:
                before += 1.0
            else:
                after += 1.0
    too_large = found_size_m_s(state, solution, burn) > state.config.burns.max_change
    if too_large or minimum(before, after) < SEARCH_WITNESSES:
        return 0.0
    first = FIRST_FOUND + FOUND_UNKNOWNS * burn
    covariance = new_matrix(3, 3)
    change = new_vector(3)
    column = new_vector(UNKNOWNS)
    for axis in range(3):
        change[axis] = solution.extras[first - STATES + axis]
        wide_covariance(size_of(state, solution), work.root, first + axis, column)
        for other in range(3):
            covariance[axis][other] = column[first + other]
    return weighed_square(covariance, change)


def leaves_pattern(state: State, work: Work) -> bool:
    """Whether neighbouring residuals of a settled fit agree far more than noise would make them."""
    wander = work.wander
    wander_start(state.config, state.bearings[0].time_s, wander)
    before = new_vector(2)
    products = new_vector(2)
    squares = new_vector(2)
    for k in range(state.count):
        if not batch_keeps(work.solution.rejected[k]):
            continue
        for i in range(2):
            wander.rows[i][0] = work.rows[2 * k + i][STATES]
        wander_whiten(state.config, state.bearings[k].time_s, 1, wander)
        wander_learn(1, wander)
        for i in range(2):
            residual = wander.rows[i][0]
            products[i] += before[i] * residual
            squares[i] += residual * residual
            before[i] = residual
    kept = maximum(count_kept(state.count, work.solution.rejected), 1.0)
    leaves = False
    for i in range(2):
        sigma = sqrt(kept) * maximum(1.0, squares[i] / kept)
        leaves = leaves or products[i] > SEARCH_PATTERN_SIGMAS * sigma
    return leaves


def undoes_announced_burn(state: State, work: Work) -> bool:
    """Bearings cannot tell a burn that the observer failed to make from one of the target's."""
    solution = work.solution
    undoes = False
    for burn in range(solution.found):
        size_m_s = found_size_m_s(state, solution, burn)
        reach_s = SEARCH_TIME_SIGMAS * found_time_sigma_s(state, solution, work.root, burn)
        for k in range(state.plan.count):
            told = state.plan.burns[k]
            is_near = absolute(told.time_s - solution.found_times_s[burn]) <= reach_s
            is_alike = size_m_s <= SEARCH_SIZE_FACTOR * norm(3, told.delta_v_m_s)
            undoes = undoes or (is_near and is_alike)
    return undoes
