"""Tests each corner against the others, drops outliers, and learns the size of the noise.

With innovation e, its covariance S, W = S^-1 and y = W e, a corner's statistic is y_i' (W_ii)^-1
y_i. Once e is whitened, that is the square of its part in the span of the corner's rows of the
whitening matrix. Dropping a corner takes its span out of the other rows, so S is factorised only
once.
"""

from flightsw.navigators.pose.observe import observe, rows_per_corner
from flightsw.navigators.pose.records import MIN_PAIRS, Fate, Method, Output, State, Work
from flightsw.num.matrix import identity
from flightsw.num.memory import Vector, packed
from flightsw.num.scalar import is_positive, maximum, minimum, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky, is_invertible, solve_upper_transposed
from flightsw.num.types import inline
from flightsw.num.vector import axpy_part, subtract

NOISE_GAIN = 0.05
MIN_NOISE_SCALE = 0.1
MAX_NOISE_SCALE = 100.0


def whiten(m: int, work: Work) -> Status:
    """From S in work.spread, which is destroyed, fills work.whitened and work.directions."""
    spread = packed(work.spread, m)
    directions = packed(work.directions, m)
    if cholesky(m, spread) != Status.OK or not is_invertible(m, spread):
        return Status.NOT_POSITIVE_DEFINITE
    # The inverse of the factor, from its last row upwards.
    identity(m, directions)
    for i in range(m - 1, -1, -1):
        row = directions[i]
        for k in range(i + 1, m):
            axpy_part(k, m, -spread[i][k], directions[k], row)
        over_pivot = 1.0 / spread[i][i]
        for k in range(i, m):
            row[k] *= over_pivot
    subtract(m, work.measured, work.moments.mean, work.whitened)
    solve_upper_transposed(m, spread, work.whitened)
    return Status.OK


@inline
def dot_from(start: int, m: int, x: Vector, y: Vector) -> float:
    total = 0.0
    for i in range(start, m):
        total += x[i] * y[i]
    return total


def orthogonalise(m: int, start: int, index: int, first: int, end: int, work: Work) -> None:
    """Takes from one row of work.directions its parts along the unit rows from first to end - 1.

    All these rows are zero before element `start`.
    """
    directions = packed(work.directions, m)
    row = directions[index]
    for k in range(first, end):
        unit = directions[k]
        axpy_part(start, m, -dot_from(start, m, unit, row), unit, row)


def statistic(m: int, start: int, first: int, end: int, work: Work) -> float:
    """Of the corner whose rows are first to end - 1. They are left orthonormal."""
    directions = packed(work.directions, m)
    total = 0.0
    for i in range(first, end):
        orthogonalise(m, start, i, first, i, work)
        row = directions[i]
        length = sqrt(dot_from(start, m, row, row))
        over_length = 1.0 / length if is_positive(length) else 1.0
        part = 0.0
        for k in range(start, m):
            row[k] *= over_length
            part += row[k] * work.whitened[k]
        total += part * part
    return total


def drop_outliers(rows: int, threshold: float, work: Work, output: Output) -> float:
    """Marks the worst corner as dropped until all pass, and returns the rest's mean statistic."""
    count = work.pair_count
    m = rows * count
    for dropped in range(count):
        worst = count
        highest = threshold
        total = 0.0
        for pair in range(count):
            if output.fates[work.paired[pair]] != Fate.DROPPED:
                # The rows are triangular until a corner is dropped.
                start = rows * pair if dropped == 0 else 0
                value = statistic(m, start, rows * pair, rows * (pair + 1), work)
                total += value
                if value > highest:
                    highest = value
                    worst = pair
        if worst >= count:
            return total / float(count - dropped)
        output.fates[work.paired[worst]] = Fate.DROPPED
        for pair in range(count):
            if output.fates[work.paired[pair]] != Fate.DROPPED:
                for i in range(rows * pair, rows * (pair + 1)):
                    orthogonalise(m, 0, i, rows * worst, rows * (worst + 1), work)
    return threshold


def screen(state: State, threshold: float, work: Work, output: Output) -> Status:
    """Leaves the corners that pass in work.paired, with their moments and noise if they are enough.

    CONSISTENT also moves its noise scale for the next frame.
    """
    rows = rows_per_corner(state.config)
    count = work.pair_count
    status = whiten(rows * count, work)
    if status != Status.OK:
        return status
    typical = drop_outliers(rows, threshold, work, output)
    kept = 0
    for pair in range(count):
        if output.fates[work.paired[pair]] != Fate.DROPPED:
            work.paired[kept] = work.paired[pair]
            kept += 1
    work.pair_count = kept
    if kept < count and kept >= MIN_PAIRS:
        status = observe(state, output, work)
    if state.config.method != Method.CONSISTENT:
        return status
    # When so many fail, it is the noise that has grown, and those left would understate it.
    if 2 * kept <= count:
        typical = threshold
    growth = 1.0 + NOISE_GAIN * (typical / float(rows) - 1.0)
    wanted = maximum(work.belief.noise_scale * growth, MIN_NOISE_SCALE)
    work.belief.noise_scale = minimum(wanted, MAX_NOISE_SCALE)
    return status
