"""The Kalman filter on a full covariance P, with Joseph's form of the measurement update.

Units are the caller's. `work` is a `fsw_joseph_work`. On failure x and p are unchanged.
"""

from typing import Annotated

from flightsw.num.matrix import (
    MAX_SIZE,
    Size,
    apply_transposed,
    identity,
    multiply,
    size_fits,
)
from flightsw.num.memory import Matrix, Struct, Vector
from flightsw.num.products import multiply_rows, multiply_sparse, seems_sparse, transpose_rows
from flightsw.num.rows import add_rows
from flightsw.num.scalar import is_positive
from flightsw.num.status import Status
from flightsw.num.symmetric import (
    add_upper,
    less_outer,
    less_outer_upper,
    multiply_upper,
    store_symmetric,
    upper_finite,
)
from flightsw.num.triangular import cholesky, is_invertible
from flightsw.num.types import MatrixN, Packed, VectorN
from flightsw.num.vector import all_finite, axpy, copy, scale


class JosephWork(Struct):
    left: Annotated[Packed, MAX_SIZE, MAX_SIZE]
    right: Annotated[Packed, MAX_SIZE, MAX_SIZE]
    next: Annotated[Packed, MAX_SIZE, MAX_SIZE]
    gain: Annotated[Packed, MAX_SIZE, MAX_SIZE]
    keep: Annotated[Packed, MAX_SIZE, MAX_SIZE]
    state: Annotated[Vector, MAX_SIZE]


def joseph_sandwich(
    rows: Size, n: Size, a: Annotated[Matrix, "rows", "n"], p: MatrixN, work: JosephWork
) -> None:
    """work.next[rows x rows] = a[rows x n] p[n x n] a', in its upper half; work.left = a p."""
    if seems_sparse(rows, n, a):
        multiply_sparse(rows, n, n, a, p, work.left)
        transpose_rows(rows, n, work.left, work.right)
        multiply_sparse(rows, n, rows, a, work.right, work.next)
    else:
        multiply_rows(rows, n, n, a, p, work.left)
        transpose_rows(rows, n, work.left, work.right)
        multiply_upper(rows, n, a, work.right, work.next)


def joseph_commit(n: int, p: Matrix, work: JosephWork) -> Status:
    """Stores work.next as p, exactly symmetric, if it can be a covariance."""
    if not upper_finite(n, work.next):
        return Status.NOT_FINITE
    for i in range(n):
        if work.next[i][i] < 0.0:
            return Status.NOT_POSITIVE_DEFINITE
    store_symmetric(n, work.next, p)
    return Status.OK


def joseph_predict(
    n: Size, p: MatrixN, transition: MatrixN, noise: MatrixN, work: JosephWork
) -> Status:
    """P = F P F' + Q, with F = transition and Q = noise."""
    if not size_fits(n):
        return Status.BAD_SIZE
    joseph_sandwich(n, n, transition, p, work)
    add_upper(n, noise, work.next)
    return joseph_commit(n, p, work)


def joseph_divide(n: int, divisor: float, x: Vector) -> None:
    """x /= divisor"""
    for i in range(n):
        x[i] /= divisor


def joseph_gain(n: int, m: int, p: Matrix, h: Matrix, noise: Matrix, work: JosephWork) -> Status:
    """work.gain[m x n] = K' = (H P H' + R)^-1 H P"""
    joseph_sandwich(m, n, h, p, work)
    for i in range(m):
        if not is_positive(noise[i][i]):
            return Status.BAD_VARIANCE
    add_upper(m, noise, work.next)
    if not upper_finite(m, work.next):
        return Status.NOT_FINITE
    if cholesky(m, work.next) != Status.OK or not is_invertible(m, work.next):
        return Status.NOT_POSITIVE_DEFINITE
    # The two triangular solves, for all n columns at once.
    root = work.next
    for i in range(m):
        copy(n, work.left[i], work.gain[i])
        for k in range(i):
            axpy(n, -root[k][i], work.gain[k], work.gain[i])
        joseph_divide(n, root[i][i], work.gain[i])
    for i in range(m - 1, -1, -1):
        for k in range(i + 1, m):
            axpy(n, -root[i][k], work.gain[k], work.gain[i])
        joseph_divide(n, root[i][i], work.gain[i])
    return Status.OK


def joseph_begin(
    n: int,
    m: int,
    x: Vector,
    p: Matrix,
    h: Matrix,
    residual: Vector,
    noise: Matrix,
    work: JosephWork,
) -> Status:
    """Finds the gain, and puts the new state in work.state. work.left is H P."""
    if not size_fits(n) or not size_fits(m):
        return Status.BAD_SIZE
    status = joseph_gain(n, m, p, h, noise, work)
    if status != Status.OK:
        return status
    apply_transposed(m, n, work.gain, residual, work.state)
    axpy(n, 1.0, x, work.state)
    return Status.OK if all_finite(n, work.state) else Status.NOT_FINITE


def joseph_end(n: int, x: Vector, p: Matrix, work: JosephWork) -> Status:
    """Stores work.state and work.next, or neither."""
    status = joseph_commit(n, p, work)
    if status == Status.OK:
        copy(n, work.state, x)
    return status


def joseph_update(
    n: Size,
    m: Size,
    x: VectorN,
    p: MatrixN,
    h: Annotated[Matrix, "m", "n"],
    residual: Annotated[Vector, "m"],
    noise: Annotated[Matrix, "m", "m"],
    work: JosephWork,
) -> Status:
    """Takes m measurements at once: x += K residual and P = (I - K H) P (I - K H)' + K R K'."""
    status = joseph_begin(n, m, x, p, h, residual, noise, work)
    if status != Status.OK:
        return status
    transpose_rows(m, n, work.gain, work.right)
    identity(n, work.keep)
    for i in range(n):
        scale(m, -1.0, work.right[i])
        add_rows(m, 0, n, h, work.right[i], work.keep[i])
    joseph_sandwich(n, n, work.keep, p, work)
    transpose_rows(m, n, work.gain, work.right)
    multiply(n, m, m, work.right, noise, work.left)
    multiply_upper(n, m, work.left, work.gain, work.keep)
    add_upper(n, work.keep, work.next)
    return joseph_end(n, x, p, work)


def joseph_correct(
    n: Size,
    m: Size,
    x: VectorN,
    p: MatrixN,
    h: Annotated[Matrix, "m", "n"],
    residual: Annotated[Vector, "m"],
    noise: Annotated[Matrix, "m", "m"],
    work: JosephWork,
) -> Status:
    """The same update, as two corrections of rank m: B = P - (H P)'K', and P = B - K (H B - R K').

    The second takes out the rounding of the first in what was measured, as the product does. It
    costs n^2 m and not n^3, and rounds differently.
    """
    status = joseph_begin(n, m, x, p, h, residual, noise, work)
    if status != Status.OK:
        return status
    less_outer(n, m, work.left, work.gain, p, work.keep)
    if seems_sparse(m, n, h):
        multiply_sparse(m, n, n, h, work.keep, work.right)
    else:
        multiply_rows(m, n, n, h, work.keep, work.right)
    for i in range(m):
        for k in range(m):
            axpy(n, -noise[i][k], work.gain[k], work.right[i])
    less_outer_upper(n, m, work.gain, work.right, work.keep, work.next)
    return joseph_end(n, x, p, work)
