"""The square-root unscented Kalman filter, on an upper triangular root with P = R'R.

The unscented module describes the order of calls. On failure x and root are unchanged.

The reference downdates for a negative centre weight, and once for each measurement. This form
downdates only if beta < alpha^2, so with the usual beta = 2 it cannot lose the factor.

Reference: van der Merwe and Wan, The Square-Root Unscented Kalman Filter for State and
Parameter-Estimation (2001).
"""

from typing import Annotated

from flightsw.filters.unscented import UnscentedMoments, UnscentedWork, unscented_innovation
from flightsw.num.matrix import Size, matrix_copy, size_fits
from flightsw.num.memory import Matrix, Vector
from flightsw.num.products import copy_rows
from flightsw.num.rank_one import rank_one_downdate, rotate_triangle, rotate_upwards
from flightsw.num.scalar import is_positive, maximum, sqrt
from flightsw.num.status import Status
from flightsw.num.symmetric import upper_finite
from flightsw.num.triangular import householder, householder_unrolled, is_invertible
from flightsw.num.types import MatrixN, VectorN
from flightsw.num.vector import all_finite, copy, scale, zero


def srukf_add_shift(rows: int, m: int, moments: UnscentedMoments, work: UnscentedWork) -> None:
    """Puts the weighted shift after the first rows of work.block, or zeros if it is negative."""
    shift = work.block[rows]
    copy(m, moments.shift, shift)
    scale(m, sqrt(maximum(moments.shift_weight, 0.0)), shift)


def srukf_remove_shift(m: int, moments: UnscentedMoments, r: Matrix, work: UnscentedWork) -> Status:
    """Takes a shift of negative weight out of the triangular r."""
    if moments.shift_weight >= 0.0:
        return Status.OK
    copy(m, moments.shift, work.row)
    scale(m, sqrt(-moments.shift_weight), work.row)
    return rank_one_downdate(m, r, work.row)


def srukf_predict(
    n: Size,
    moments: UnscentedMoments,
    noise_root: MatrixN,
    x: VectorN,
    root: MatrixN,
    work: UnscentedWork,
) -> Status:
    """The time update, from the moments of the moved points."""
    if not size_fits(n):
        return Status.BAD_SIZE
    for i in range(n):
        copy(n, moments.slopes[i], work.block[i])
        copy(n, moments.bends[i], work.block[n + i])
    copy_rows(n, n, noise_root, work.next)
    srukf_add_shift(2 * n, n, moments, work)
    householder_unrolled(n, 2 * n + 1, work.next, work.block, work.row)
    status = srukf_remove_shift(n, moments, work.next, work)
    if status != Status.OK:
        return status
    if not upper_finite(n, work.next) or not all_finite(n, moments.mean):
        return Status.NOT_FINITE
    copy(n, moments.mean, x)
    copy_rows(n, n, work.next, root)
    return Status.OK


def srukf_rotate(n: int, m: int, j: int, work: UnscentedWork) -> bool:
    """Folds column j of the slopes in work.block into row j of E, and finds row j of G.

    Going upwards keeps R triangular. Returns false if E is not finite.
    """
    pivot_row = work.innovation_root[j]
    pivot = pivot_row[j]
    for i in range(n - 1, -1, -1):
        element = work.block[i][j]
        cosine = 1.0
        sine = 0.0
        if element != 0.0:
            length = sqrt(pivot * pivot + element * element)
            if not is_positive(length):
                return False
            cosine = pivot / length
            sine = element / length
            pivot = cosine * pivot + sine * element
        work.turns[2 * i] = cosine
        work.turns[2 * i + 1] = sine
    pivot_row[j] = pivot
    zero(n, work.gain[j])
    rotate_upwards(n, j + 1, m, work.turns, pivot_row, work.block)
    rotate_triangle(n, work.turns, work.gain[j], work.next)
    return True


def srukf_weigh(
    n: Size,
    m: Size,
    moments: UnscentedMoments,
    measured: Annotated[Vector, "m"],
    noise_root: Annotated[Matrix, "m", "m"],
    root: MatrixN,
    work: UnscentedWork,
) -> Status:
    """Weighs m measurements at once, and leaves the update in `work` for `unscented_accept`."""
    if not size_fits(n) or not size_fits(m):
        return Status.BAD_SIZE
    if not is_invertible(m, noise_root):
        return Status.BAD_VARIANCE
    # The bends are uncorrelated with the state, so they join the noise.
    matrix_copy(m, m, noise_root, work.innovation_root)
    matrix_copy(n, m, moments.bends, work.block)
    srukf_add_shift(n, m, moments, work)
    householder(m, n + 1, work.innovation_root, work.block, work.row)
    status = srukf_remove_shift(m, moments, work.innovation_root, work)
    if status != Status.OK:
        return status
    # Rotations turn [E 0; slopes R] into [E G; 0 R], for one row of E at a time.
    matrix_copy(n, m, moments.slopes, work.block)
    copy_rows(n, n, root, work.next)
    for j in range(m):
        if not srukf_rotate(n, m, j, work):
            return Status.NOT_FINITE
    return unscented_innovation(n, m, moments, measured, work)
