"""The unscented transform, which the full (ukf) and square-root (srukf) filters share.

The caller draws sigma points, puts each through its own model, and has their moments taken. A
filter then predicts from the moments, or weighs a measurement against them. Weighing changes
nothing, so a gate can look at the NIS before the update is accepted. Draw the points again after a
prediction, or the update will not see the process noise. Units are the caller's.

Reference: Wan and van der Merwe, The Unscented Kalman Filter for Nonlinear Estimation (2000).
"""

from typing import Annotated

from flightsw.num.elementary import log, wrap_angle
from flightsw.num.matrix import (
    MAX_SIZE,
    Size,
    apply_transposed,
    matrix_finite,
    matrix_zero,
    mirror_upper,
    size_fits,
)
from flightsw.num.memory import Matrix, Struct, Vector
from flightsw.num.products import copy_rows
from flightsw.num.scalar import is_finite, is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import is_invertible, solve_upper_transposed
from flightsw.num.types import U32, MatrixN, Packed, VectorN, Within
from flightsw.num.vector import all_finite, axpy, axpy_part, copy, dot, zero

MAX_POINTS = 2 * MAX_SIZE + 1
MAX_TURN_PARTS = 2 * MAX_SIZE
HALF_LOG_TWO_PI = 0.9189385332046728


class UnscentedTuning(Struct):
    """It may differ from one draw to the next, but a draw and its moments share alpha and kappa."""

    alpha: float
    beta: float
    kappa: float


class UnscentedMoments(Struct):
    """What a model with m outputs did to the points of n states.

    With offsets taken from the centre point, the textbook covariance is slopes' slopes + bends'
    bends + shift_weight shift shift', and the cross covariance is R' slopes. The centre's own
    weight, of either sign, has dropped out.
    """

    mean: Annotated[Vector, MAX_SIZE]
    slopes: Annotated[Packed, MAX_SIZE, MAX_SIZE]  # n x m: the odd part of each pair of points.
    bends: Annotated[Packed, MAX_SIZE, MAX_SIZE]  # n x m: the even part, 0 for a linear model.
    shift: Annotated[Vector, MAX_SIZE]  # The mean less the centre point.
    shift_weight: float  # beta - alpha^2
    angles: U32  # Bit j is set if output j is in radians.


class UnscentedWork(Struct):
    """Scratch.

    After a measurement has been weighed, the first four fields are the caller's to read, and the
    record holds the update until it is accepted.
    """

    nis: float  # Normalised innovation squared, m on average.
    log_likelihood: float
    residual: Annotated[Vector, MAX_SIZE]  # Measured less predicted.
    innovation_root: Annotated[Packed, MAX_SIZE, MAX_SIZE]  # m x m: E, with E'E = S.
    gain: Annotated[Packed, MAX_SIZE, MAX_SIZE]  # m x n: G, with K = G' E'^-1.
    correction: Annotated[Vector, MAX_SIZE]
    next: Annotated[Packed, MAX_SIZE, MAX_SIZE]
    block: Annotated[Packed, MAX_POINTS, MAX_SIZE]
    row: Annotated[Vector, MAX_SIZE]
    turns: Annotated[Vector, MAX_TURN_PARTS]  # The cosine and the sine of each rotation.


def unscented_reach(n: int, tuning: UnscentedTuning) -> float:
    """How many sigmas out the points lie. Not positive if the tuning is unusable."""
    alpha = tuning.alpha
    return alpha * sqrt(float(n) + tuning.kappa)


def unscented_is_angle(angles: int, j: Annotated[int, Within(0, 31)]) -> bool:
    return ((angles >> j) & 1) != 0


def unscented_draw(
    n: Size,
    tuning: UnscentedTuning,
    x: VectorN,
    root: MatrixN,
    points: Annotated[Matrix, "2 * n + 1", "n"],
) -> Status:
    """Draws 2n + 1 points: x, then x plus each row of the root, then x minus each, scaled."""
    if not size_fits(n):
        return Status.BAD_SIZE
    reach = unscented_reach(n, tuning)
    if not is_positive(reach):
        return Status.BAD_CONFIG
    copy(n, x, points[0])
    for i in range(n):
        for j in range(n):
            offset = reach * root[i][j]
            points[1 + i][j] = x[j] + offset
            points[1 + n + i][j] = x[j] - offset
    return Status.OK


def unscented_transform(
    n: Size,
    m: Size,
    tuning: UnscentedTuning,
    points: Annotated[Matrix, "2 * n + 1", "m"],
    angles: int,
    moments: UnscentedMoments,
) -> Status:
    """Takes the moments of the points after the caller's model.

    Outputs marked in `angles` are averaged as wrapped offsets from the centre point, so the points
    may lie across the cut.
    """
    if not size_fits(n) or not size_fits(m):
        return Status.BAD_SIZE
    reach = unscented_reach(n, tuning)
    if not is_positive(reach) or not is_finite(tuning.beta):
        return Status.BAD_CONFIG
    centre = points[0]
    half = 0.5 / reach
    for j in range(m):
        wraps = unscented_is_angle(angles, j)
        total = 0.0
        for i in range(n):
            ahead = points[1 + i][j] - centre[j]
            behind = points[1 + n + i][j] - centre[j]
            if wraps:
                ahead = wrap_angle(ahead)
                behind = wrap_angle(behind)
            moments.slopes[i][j] = half * (ahead - behind)
            moments.bends[i][j] = half * (ahead + behind)
            total += moments.bends[i][j]
        moments.shift[j] = total / reach
        mean = centre[j] + moments.shift[j]
        moments.mean[j] = wrap_angle(mean) if wraps else mean
    moments.shift_weight = tuning.beta - tuning.alpha * tuning.alpha
    moments.angles = angles
    return Status.OK if all_finite(m, moments.mean) else Status.NOT_FINITE


def unscented_select(
    n: Size, first: int, m: Size, x: VectorN, root: MatrixN, moments: UnscentedMoments
) -> Status:
    """The moments of m states that are measured directly, from `first` on. They need no points."""
    if not size_fits(n) or m == 0 or m > n or first > n - m:
        return Status.BAD_SIZE
    for j in range(m):
        moments.mean[j] = x[first + j]
        for i in range(n):
            moments.slopes[i][j] = root[i][first + j]
    matrix_zero(n, m, moments.bends)
    zero(m, moments.shift)
    moments.shift_weight = 0.0
    moments.angles = 0
    return Status.OK


def unscented_tile(
    n: int,
    m: int,
    j: int,
    height: int,
    k: int,
    width: int,
    moments: UnscentedMoments,
    covariance: Matrix,
) -> None:
    """A tile of the points' covariance[m*m]: rows from j on, and columns from k on."""
    end = k + width
    for place in range(j, j + height):
        row = covariance[place]
        for column in range(k, end):
            row[column] = 0.0
        axpy_part(k, end, moments.shift_weight * moments.shift[place], moments.shift, row)
        for i in range(n):
            axpy_part(k, end, moments.slopes[i][place], moments.slopes[i], row)
            axpy_part(k, end, moments.bends[i][place], moments.bends[i], row)


def unscented_covariance(
    n: Size, m: Size, moments: UnscentedMoments, covariance: Annotated[Matrix, "m", "m"]
) -> None:
    """The covariance of the points, without any noise."""
    for j in range(m):
        unscented_tile(n, m, j, 1, j, m - j, moments, covariance)
    mirror_upper(m, covariance)


def unscented_innovation(
    n: int, m: int, moments: UnscentedMoments, measured: Vector, work: UnscentedWork
) -> Status:
    """Ends a weighing: the residual, NIS, log likelihood and correction, from the triangular factor
    of the innovation's covariance and the gain that are in `work`.
    """
    if not is_invertible(m, work.innovation_root):
        return Status.NOT_FINITE
    log_volume = 0.0
    for j in range(m):
        work.residual[j] = measured[j] - moments.mean[j]
        if unscented_is_angle(moments.angles, j):
            work.residual[j] = wrap_angle(work.residual[j])
        log_volume += HALF_LOG_TWO_PI + log(work.innovation_root[j][j])
    copy(m, work.residual, work.row)
    solve_upper_transposed(m, work.innovation_root, work.row)
    work.nis = dot(m, work.row, work.row)
    work.log_likelihood = -0.5 * work.nis - log_volume
    apply_transposed(m, n, work.gain, work.row, work.correction)
    if not is_finite(work.nis) or not matrix_finite(n, n, work.next):
        return Status.NOT_FINITE
    return Status.OK


def unscented_accept(n: Size, x: VectorN, spread: MatrixN, work: UnscentedWork) -> Status:
    """Applies the update that was last weighed with success.

    `spread` is the covariance or its root.
    """
    copy(n, x, work.row)
    axpy(n, 1.0, work.correction, work.row)
    if not all_finite(n, work.row):
        return Status.NOT_FINITE
    copy(n, work.row, x)
    copy_rows(n, n, work.next, spread)
    return Status.OK
