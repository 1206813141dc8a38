"""The Kalman filter on P = U D U': Thornton's time update and Bierman's measurement update.

Both factors share `ud`. Row j holds column j of U up to the diagonal, then D[j], then zeros.
Units are the caller's. `work` is a `fsw_udu_work`. If an update fails, x and ud are unchanged.
"""

from flightsw.num.matrix import (
    apply_transposed,
    matrix_copy,
    matrix_finite,
    mirror_upper,
    size_fits,
    transpose,
)
from flightsw.num.memory import Matrix, Record, Vector
from flightsw.num.scalar import is_finite, is_positive
from flightsw.num.status import Status
from flightsw.num.vector import all_finite, axpy, copy, dot, scale, zero


def udu_factor(n: int, a: Matrix) -> Status:
    """Replaces the symmetric a by its factors, even on failure. Zero rows are allowed."""
    for j in range(n - 1, -1, -1):
        row = a[j]
        for k in range(j + 1, n):
            row[k] = 0.0
        if not is_positive(row[j]):
            for k in range(j + 1):
                if row[k] != 0.0:
                    return Status.NOT_POSITIVE_DEFINITE
            continue
        for i in range(j - 1, -1, -1):
            element = row[i] / row[j]
            axpy(i + 1, -element, row, a[i])
            row[i] = element
    return Status.OK


def udu_eliminate(n: int, j: int, ud: Matrix, work: Record) -> None:
    """One step of weighted Gram-Schmidt on [F U, Un]: finds row j of the new factors."""
    row = work.next[j]
    own_noise = work.noise[j][j]
    zero(n, row)
    axpy(j, own_noise, work.noise[j], row)
    row[j] = own_noise
    for i in range(j + 1, n):
        noise = work.noise[i]
        axpy(j + 1, noise[i] * noise[j], noise, row)
    for i in range(n):
        moved = work.moved[i]
        axpy(j + 1, ud[i][i] * moved[j], moved, row)
    if row[j] == 0.0:
        zero(j, row)
        return
    scale(j, 1.0 / row[j], row)
    axpy(j, -1.0, row, work.noise[j])
    for i in range(j + 1, n):
        axpy(j, -work.noise[i][j], row, work.noise[i])
    for i in range(n):
        axpy(j, -work.moved[i][j], row, work.moved[i])


def udu_predict(n: int, ud: Matrix, transition: Matrix, noise_ud: Matrix, work: Record) -> Status:
    """P = F P F' + Q, with the factors of Q from `udu_factor`."""
    if not size_fits(n):
        return Status.BAD_SIZE
    transpose(n, n, transition, work.next)
    for j in range(n):
        apply_transposed(j, n, work.next, ud[j], work.moved[j])
        axpy(n, 1.0, work.next[j], work.moved[j])
    matrix_copy(n, n, noise_ud, work.noise)
    for j in range(n - 1, -1, -1):
        udu_eliminate(n, j, ud, work)
    if not matrix_finite(n, n, work.next):
        return Status.NOT_FINITE
    matrix_copy(n, n, work.next, ud)
    return Status.OK


def bierman_update(
    n: int, x: Vector, ud: Matrix, h: Vector, residual: float, variance: float, work: Record
) -> Status:
    """Takes one scalar measurement, with partials h and residual measured minus predicted."""
    if not size_fits(n):
        return Status.BAD_SIZE
    if not is_positive(variance):
        return Status.BAD_VARIANCE
    matrix_copy(n, n, ud, work.next)
    spread = variance  # Grows into the innovation's variance, one state at a time.
    for j in range(n):
        row = ud[j]
        if row[j] < 0.0:
            return Status.NOT_POSITIVE_DEFINITE
        projection = h[j] + dot(j, row, h)
        weighted = row[j] * projection
        next_spread = spread + weighted * projection
        axpy(j, -projection / spread, work.gain, work.next[j])
        work.next[j][j] = row[j] * (spread / next_spread)
        axpy(j, weighted, row, work.gain)
        work.gain[j] = weighted
        spread = next_spread
    scale(n, residual / spread, work.gain)
    axpy(n, 1.0, x, work.gain)
    if not is_finite(spread) or not all_finite(n, work.gain) or not matrix_finite(n, n, work.next):
        return Status.NOT_FINITE
    matrix_copy(n, n, work.next, ud)
    copy(n, work.gain, x)
    return Status.OK


def udu_covariance(n: int, size: int, ud: Matrix, p: Matrix) -> None:
    """p = the covariance of the first `size` states."""
    for j in range(size):
        for i in range(j + 1):
            total = ud[j][j] if i == j else ud[j][j] * ud[j][i]
            for k in range(j + 1, n):
                total += ud[k][k] * ud[k][j] * ud[k][i]
            p[i][j] = total
    mirror_upper(size, p)
