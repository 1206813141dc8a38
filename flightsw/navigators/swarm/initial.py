"""The first orbit, from pairs of lines of sight, by least squares with a QR factorisation.

Each row says that the target lies in a plane that holds a line. The orbit is moved to each line's
own time, so the lines need not be simultaneous. The covariance is N^-1 M N^-1, where N is the
normal matrix and M the covariance of its right-hand side, which work.spread_terms gathers.
"""

from flightsw.filters.consensus import CONSENSUS_SLOTS
from flightsw.filters.information import add_terms, inform, invert_by_root
from flightsw.navigators.swarm.motion import aim, look, miss_variance
from flightsw.navigators.swarm.records import (
    STATES,
    TERMS,
    Config,
    Line,
    Method,
    Pair,
    State,
    States,
    Work,
)
from flightsw.num.matrix import apply_transposed, matrix_zero, mirror_upper, multiply
from flightsw.num.memory import new_matrix, new_vector
from flightsw.num.scalar import DBL_MAX, absolute, is_positive, maximum, minimum, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import householder, is_invertible, solve_upper
from flightsw.num.types import inline
from flightsw.num.vector import axpy, copy, dot, norm, normalise, scale, subtract, zero

# The first pass finds the ranges that weight the rest.
INITIAL_PASSES = 4
# A first position's sigma must be under this share of the least range, for a filter to hold.
MAX_SIGMA_OVER_RANGE = 0.05
# Lines fit a first orbit if their squares in sigmas sum to under the gate, and this for each pair.
MISFIT_PER_PAIR = 6.0


@inline
def is_whole(pair: Pair) -> bool:
    return pair.has_earlier == 1 and pair.has_later == 1


def fold_condition(normal: States, row: States, work: Work) -> None:
    """Folds in the condition that `normal` is orthogonal to the view's state.

    `row` is given its partials by the state at the epoch.
    """
    apply_transposed(STATES, STATES, work.view.transition, normal, row)
    block = new_matrix(1, STATES + 1)
    copy(STATES, row, block[0])
    block[0][STATES] = -dot(STATES, normal, work.view.x)
    sums = new_vector(STATES + 1)
    householder(STATES + 1, 1, work.root, block, sums)


def range_along(line: Line, work: Work) -> float:
    """Aims the view along the line, and returns the range along it."""
    aim(line.direction, work.view)
    range_km = dot(3, work.view.axis, work.view.x)
    work.least_range_km = minimum(range_km, work.least_range_km)
    return range_km


def fold_line(config: Config, line: Line, weighted: bool, work: Work) -> Status:
    """Two rows for one line, each over its own sigma once the range is known."""
    status = look(config, work.estimate, line, 0.0, work)
    if status != Status.OK:
        return status
    range_km = range_along(line, work)
    variance = miss_variance(config, line, range_km, 1.0) if weighted else 1.0
    if not is_positive(variance):
        return Status.SINGULAR_GEOMETRY
    for k in range(2):
        normal = new_vector(STATES)
        row = new_vector(STATES)
        axpy(3, 1.0 / sqrt(variance), work.view.across[k], normal)
        fold_condition(normal, row, work)
        inform(STATES, row, 0.0, 1.0, work.spread_terms)
    return Status.OK


def fold_rates(config: Config, pair: Pair, work: Work) -> Status:
    """The paper's four unweighted rows: two planes, and their rates from the difference of the
    lines.

    An error d in the later line moves a plane by -range d, and its rate by -(range / interval +
    range rate) d. One in the earlier line moves the rate by (range / interval) d.
    """
    view = work.view
    interval_s = pair.later.time_s - pair.earlier.time_s
    status = look(config, work.estimate, pair.later, 0.0, work)
    if status != Status.OK or not (interval_s > 0.0):
        return Status.SINGULAR_GEOMETRY if status == Status.OK else status
    range_km = range_along(pair.later, work)
    variance = miss_variance(config, pair.later, range_km, 1.0)
    earlier = new_vector(3)
    copy(3, pair.earlier.direction, earlier)
    normalise(3, earlier)
    turn_rate = new_vector(3)
    subtract(3, view.axis, earlier, turn_rate)
    scale(3, 1.0 / interval_s, turn_rate)
    range_rate = 0.0
    for i in range(3):
        range_rate += view.axis[i] * view.x[3 + i]
    opening = 0.0 if range_km == 0.0 else range_rate / range_km
    for k in range(2):
        plane = new_vector(STATES)
        plane_row = new_vector(STATES)
        copy(3, view.across[k], plane)
        fold_condition(plane, plane_row, work)
        turn = dot(3, view.across[k], turn_rate)
        rate = new_vector(STATES)
        rate_row = new_vector(STATES)
        for i in range(3):
            rate[i] = -turn * view.axis[i]
            rate[3 + i] = view.across[k][i]
        fold_condition(rate, rate_row, work)
        axpy(STATES, 1.0 / interval_s + opening, rate_row, plane_row)
        inform(STATES, plane_row, 0.0, variance, work.spread_terms)
        inform(STATES, rate_row, 0.0, variance / interval_s / interval_s, work.spread_terms)
    return Status.OK


def fold_pair(config: Config, pair: Pair, weighted: bool, work: Work) -> Status:
    if config.method == Method.PUBLISHED:
        return fold_rates(config, pair, work)
    status = fold_line(config, pair.earlier, weighted, work)
    return fold_line(config, pair.later, weighted, work) if status == Status.OK else status


def refine(state: State, weighted: bool, work: Work) -> Status:
    """Corrects work.estimate once, and leaves the normal matrix's root in work.normal_root."""
    matrix_zero(STATES + 1, STATES + 1, work.root)
    zero(TERMS, work.spread_terms)
    work.least_range_km = DBL_MAX
    for slot in range(CONSENSUS_SLOTS):
        if is_whole(state.pairs[slot]):
            status = fold_pair(state.config, state.pairs[slot], weighted, work)
            if status != Status.OK:
                # Lines that meet deep in the Earth, or nowhere.
                return Status.SINGULAR_GEOMETRY if status == Status.OUTSIDE_MODEL else status
    for i in range(STATES):
        copy(STATES, work.root[i], work.normal_root[i])
        work.correction[i] = work.root[i][STATES]
    if not is_invertible(STATES, work.normal_root):
        return Status.SINGULAR_GEOMETRY
    solve_upper(STATES, work.normal_root, work.correction)
    axpy(STATES, 1.0, work.correction, work.estimate.x)
    return Status.OK


def initial_covariance(work: Work) -> None:
    """The covariance of the last pass, in work.estimate."""
    inverse = new_matrix(STATES, STATES)
    invert_by_root(STATES, work.normal_root, inverse)
    unused = new_vector(STATES)
    spread = new_matrix(STATES, STATES)
    add_terms(STATES, 1.0, work.spread_terms, unused, spread)
    left = new_matrix(STATES, STATES)
    multiply(STATES, STATES, STATES, inverse, spread, left)
    multiply(STATES, STATES, STATES, left, inverse, work.estimate.p)
    mirror_upper(STATES, work.estimate.p)


def first_guess(state: State, work: Work) -> int:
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


def initial_orbit(state: State, work: Work) -> Status:
    """Solves for work.estimate, from `first_guess` and two or more whole pairs.

    Returns: SINGULAR_GEOMETRY if the lines are too near parallel to give a range, and BEHIND_CAMERA
    if they meet behind an observer.
    """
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
    return Status.OK if norm(3, work.correction) < sigma_km else Status.NOT_CONVERGED


def bias_over_noise(config: Config) -> float:
    """An angle's variance with its bias, over that without."""
    ratio = maximum(config.biases.sigmas[0], config.biases.sigmas[1]) / config.angle_sigma_rad
    return 1.0 + ratio * ratio


def lines_fit(config: Config, pairs: int, work: Work) -> bool:
    """Whether the orbit just solved for leaves only noise in its lines."""
    misfit = work.root[STATES][STATES]
    limit = config.gate_nis + MISFIT_PER_PAIR * float(pairs)
    return misfit * misfit < limit * bias_over_noise(config)
