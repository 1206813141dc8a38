"""The Kalman filter on P = U D U': Thornton's time update and Bierman's measurement update.

Both factors share `ud`. Row j holds column j of U up to the diagonal, then D[j], then zeros.
Units are the caller's. `work` is a `fsw_udu_work`. If an update fails, x and ud are unchanged.
"""

from typing import Annotated

from flightsw.num.matrix import (
    MAX_SIZE,
    Size,
    mirror_upper,
    size_fits,
)
from flightsw.num.memory import Matrix, Struct, Vector
from flightsw.num.products import transpose_rows
from flightsw.num.rows import add_rows, copy_row
from flightsw.num.scalar import is_finite, is_positive
from flightsw.num.status import Status
from flightsw.num.types import MatrixN, Packed, VectorN, Within
from flightsw.num.vector import all_finite, axpy, copy, dot, scale

UDU_ROWS = 2 * MAX_SIZE


class UduWork(Struct):
    next: Annotated[Packed, MAX_SIZE, MAX_SIZE]
    # The columns of F U, then those of the noise's U from its last, each with its own D.
    rows: Annotated[Packed, UDU_ROWS, MAX_SIZE]
    weights: Annotated[Vector, UDU_ROWS]
    gain: Annotated[Vector, MAX_SIZE]


def udu_factor(n: int, a: MatrixN) -> Status:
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


def udu_copy(n: int, source: Matrix, copied: Matrix) -> None:
    """Copies the factors, and not the zeros after them."""
    for j in range(n):
        copy_row(j + 1, source[j], copied[j])


def udu_eliminate(n: int, j: int, work: UduWork) -> None:
    """One step of weighted Gram-Schmidt on [F U, Un]: finds row j of the new factors.

    The same pass first takes the state of the step before out of each row.
    """
    end = j + 1
    newest = 2 * n - end
    sums = work.next[j]
    copy(end, work.rows[newest], sums)
    scale(end, work.weights[newest], sums)
    for i in range(newest):
        row = work.rows[i]
        if end < n:
            axpy(end, -row[end], work.next[end], row)
        axpy(end, work.weights[i] * row[j], row, sums)
    scale(j, 0.0 if sums[j] == 0.0 else 1.0 / sums[j], sums)


def udu_predict(
    n: Size, ud: MatrixN, transition: MatrixN, noise_ud: MatrixN, work: UduWork
) -> Status:
    """P = F P F' + Q, with the factors of Q from `udu_factor`."""
    if not size_fits(n):
        return Status.BAD_SIZE
    transpose_rows(n, n, transition, work.rows)
    for j in range(n - 1, -1, -1):
        noise = 2 * n - 1 - j
        add_rows(j, 0, n, work.rows, ud[j], work.rows[j])
        work.weights[j] = ud[j][j]
        copy_row(j, noise_ud[j], work.rows[noise])
        work.rows[noise][j] = 1.0
        work.weights[noise] = noise_ud[j][j]
    for j in range(n - 1, -1, -1):
        udu_eliminate(n, j, work)
        # An element of U that is not finite reaches the D of its own state in a later step.
        if not is_finite(work.next[j][j]):
            return Status.NOT_FINITE
    udu_copy(n, work.next, ud)
    return Status.OK


def bierman_update(
    n: Size, x: VectorN, ud: MatrixN, h: VectorN, residual: float, variance: float, work: UduWork
) -> Status:
    """Takes one scalar measurement, with partials h and residual measured minus predicted."""
    if not size_fits(n):
        return Status.BAD_SIZE
    if not is_positive(variance):
        return Status.BAD_VARIANCE
    spread = variance  # Grows into the innovation's variance, one state at a time.
    finite = True
    for j in range(n):
        row = ud[j]
        if row[j] < 0.0:
            return Status.NOT_POSITIVE_DEFINITE
        projection = h[j] + dot(j, row, h)
        weighted = row[j] * projection
        copy(j, row, work.next[j])
        axpy(j, -projection / spread, work.gain, work.next[j])
        axpy(j, weighted, row, work.gain)
        finite = finite and all_finite(j, work.next[j])
        next_spread = spread + weighted * projection
        work.next[j][j] = row[j] * (spread / next_spread)
        work.gain[j] = weighted
        spread = next_spread
    scale(n, residual / spread, work.gain)
    axpy(n, 1.0, x, work.gain)
    if not is_finite(spread) or not all_finite(n, work.gain) or not finite:
        return Status.NOT_FINITE
    udu_copy(n, work.next, ud)
    copy(n, work.gain, x)
    return Status.OK


def udu_covariance(
    n: int, size: Annotated[int, Within(0, "n")], ud: MatrixN, p: Annotated[Matrix, "size", "size"]
) -> None:
    """p = the covariance of the first `size` states."""
    for j in range(size):
        for i in range(j + 1):
            total = ud[j][j] if i == j else ud[j][j] * ud[j][i]
            for k in range(j + 1, n):
                total += ud[k][k] * ud[k][j] * ud[k][i]
            p[i][j] = total
    mirror_upper(size, p)
