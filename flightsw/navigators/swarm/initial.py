"""The first orbit, from pairs of lines of sight, by least squares with a QR factorisation.

Each row says that the target lies in a plane that holds a line. The orbit is moved to each line's
own time, so the lines need not be simultaneous. The covariance is N^-1 M N^-1, where N is the
normal matrix and M the covariance of its right-hand side, which work.terms gathers.
"""

from flightsw.filters.consensus import CONSENSUS_SLOTS
from flightsw.filters.information import add_terms, inform, invert_by_root
from flightsw.navigators.swarm.motion import aim, look, miss_variance
from flightsw.navigators.swarm.records import STATES, TERMS, Method
from flightsw.num.matrix import apply_transposed, matrix_zero, mirror_upper, multiply
from flightsw.num.memory import Record, Vector
from flightsw.num.scalar import DBL_MAX, absolute, is_positive, minimum, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import householder, is_invertible, solve_upper
from flightsw.num.vector import axpy, copy, dot, norm, normalise, scale, subtract, zero

# The first pass finds the ranges that weight the rest.
INITIAL_PASSES = 4
# A first position's sigma must be under this share of the least range, for a filter to hold.
MAX_SIGMA_OVER_RANGE = 0.05


def is_whole(pair: Record) -> bool:
    return bool(pair.has_earlier == 1 and pair.has_later == 1)


def fold_condition(row: Vector, work: Record) -> None:
    """Folds in the condition that work.vector is orthogonal to the view's state, and leaves its
    partials by the state at the epoch in row[6].
    """
    n = STATES
    apply_transposed(n, n, work.view.transition, work.vector, row)
    copy(n, row, work.block[0])
    work.block[0][n] = -dot(n, work.vector, work.view.x)
    householder(n + 1, 1, work.root, work.block, work.sums)


def range_along(line: Record, work: Record) -> float:
    """Aims the view along the line, and returns the range along it."""
    aim(line.direction, work.view)
    range_km = dot(3, work.view.axis, work.view.x)
    work.least_range_km = minimum(range_km, work.least_range_km)
    return range_km


def fold_line(config: Record, line: Record, weighted: bool, work: Record) -> Status:
    """Two rows for one line, each over its own sigma once the range is known."""
    n = STATES
    status = look(config, work.estimate, line, work)
    if status != Status.OK:
        return status
    range_km = range_along(line, work)
    variance = miss_variance(config, line, range_km, 1.0) if weighted else 1.0
    if not is_positive(variance):
        return Status.SINGULAR_GEOMETRY
    for k in range(2):
        zero(n, work.vector)
        axpy(3, 1.0 / sqrt(variance), work.view.across[k], work.vector)
        fold_condition(work.rows[0], work)
        inform(n, work.rows[0], 0.0, 1.0, work.terms)
    return Status.OK


def fold_rates(config: Record, pair: Record, work: Record) -> Status:
    """The paper's four unweighted rows: two planes, and their rates from the difference of the
    lines.

    An error d in the later line moves a plane by -range d, and its rate by -(range / interval +
    range rate) d. One in the earlier line moves the rate by (range / interval) d.
    """
    n = STATES
    view = work.view
    interval_s = pair.later.time_s - pair.earlier.time_s
    status = look(config, work.estimate, pair.later, work)
    if status != Status.OK or not (interval_s > 0.0):
        return Status.SINGULAR_GEOMETRY if status == Status.OK else status
    range_km = range_along(pair.later, work)
    variance = miss_variance(config, pair.later, range_km, 1.0)
    copy(3, pair.earlier.direction, work.direction)
    normalise(3, work.direction)
    subtract(3, view.axis, work.direction, work.turn_rate)
    scale(3, 1.0 / interval_s, work.turn_rate)
    range_rate = 0.0
    for i in range(3):
        range_rate += view.axis[i] * view.x[3 + i]
    opening = 0.0 if range_km == 0.0 else range_rate / range_km
    for k in range(2):
        zero(n, work.vector)
        copy(3, view.across[k], work.vector)
        fold_condition(work.rows[0], work)
        turn = dot(3, view.across[k], work.turn_rate)
        for i in range(3):
            work.vector[i] = -turn * view.axis[i]
            work.vector[3 + i] = view.across[k][i]
        fold_condition(work.rows[1], work)
        axpy(n, 1.0 / interval_s + opening, work.rows[1], work.rows[0])
        inform(n, work.rows[0], 0.0, variance, work.terms)
        inform(n, work.rows[1], 0.0, variance / interval_s / interval_s, work.terms)
    return Status.OK


def fold_pair(config: Record, pair: Record, weighted: bool, work: Record) -> Status:
    if config.method == Method.PUBLISHED:
        return fold_rates(config, pair, work)
    status = fold_line(config, pair.earlier, weighted, work)
    return fold_line(config, pair.later, weighted, work) if status == Status.OK else status


def refine(state: Record, weighted: bool, work: Record) -> Status:
    """Corrects work.estimate once, and leaves the normal matrix's root in work.matrix."""
    n = STATES
    matrix_zero(n + 1, n + 1, work.root)
    zero(TERMS, work.terms)
    work.least_range_km = DBL_MAX
    for slot in range(CONSENSUS_SLOTS):
        if is_whole(state.pairs[slot]):
            status = fold_pair(state.config, state.pairs[slot], weighted, work)
            if status != Status.OK:
                # Lines that meet deep in the Earth, or nowhere.
                return Status.SINGULAR_GEOMETRY if status == Status.OUTSIDE_MODEL else status
    for i in range(n):
        copy(n, work.root[i], work.matrix[i])
        work.vector[i] = work.root[i][n]
    if not is_invertible(n, work.matrix):
        return Status.SINGULAR_GEOMETRY
    solve_upper(n, work.matrix, work.vector)
    axpy(n, 1.0, work.vector, work.estimate.x)
    return Status.OK


def initial_covariance(work: Record) -> None:
    """The covariance of the last pass, in work.estimate."""
    n = STATES
    invert_by_root(n, work.matrix, work.other_matrix)
    zero(n, work.other_vector)
    matrix_zero(n, n, work.estimate.p)
    add_terms(n, 1.0, work.terms, work.other_vector, work.estimate.p)
    multiply(n, n, n, work.other_matrix, work.estimate.p, work.matrix)
    multiply(n, n, n, work.matrix, work.other_matrix, work.estimate.p)
    mirror_upper(n, work.estimate.p)


def first_guess(state: Record, work: Record) -> int:
    """Counts the whole pairs, and starts work.estimate at the observer of one of them."""
    count = 0
    for slot in range(CONSENSUS_SLOTS):
        pair = state.pairs[slot]
        if is_whole(pair):
            count += 1
            for i in range(3):
                work.estimate.x[i] = pair.later.observer_position_km[i]
                work.estimate.x[3 + i] = pair.later.observer_velocity_km_s[i]
    return count


def initial_orbit(state: Record, work: Record) -> Status:
    """Solves for work.estimate, from `first_guess` and two or more whole pairs."""
    for sweep in range(INITIAL_PASSES):
        status = refine(state, sweep > 0, work)
        if status != Status.OK:
            return status
    initial_covariance(work)
    p = work.estimate.p
    sigma_km = sqrt(p[0][0] + p[1][1] + p[2][2])
    if not (sigma_km < MAX_SIGMA_OVER_RANGE * absolute(work.least_range_km)):
        return Status.SINGULAR_GEOMETRY
    if work.least_range_km < 0.0:
        return Status.BEHIND_CAMERA
    return Status.OK if norm(3, work.vector) < sigma_km else Status.NOT_CONVERGED
