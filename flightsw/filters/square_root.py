"""The Kalman filter on a square root of the covariance, P = W'W.

Householder's time update and Potter's measurement update. Units are the caller's. `work` is a
`fsw_square_root_work`. On failure x and w are unchanged.
"""

from typing import Annotated

from flightsw.num.matrix import (
    MAX_SIZE,
    Size,
    mirror_upper,
    size_fits,
)
from flightsw.num.memory import Matrix, Struct, Vector
from flightsw.num.products import (
    apply_square,
    copy_rows,
    multiply_rows,
    multiply_sparse,
    seems_sparse,
    transpose_rows,
)
from flightsw.num.rows import add_outer, combine_rows
from flightsw.num.scalar import is_finite, is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.symmetric import square_upper, upper_finite
from flightsw.num.triangular import householder_unrolled
from flightsw.num.types import MatrixN, Packed, VectorN, Within
from flightsw.num.vector import all_finite, axpy, copy, dot


class SquareRootWork(Struct):
    next: Annotated[Packed, MAX_SIZE, MAX_SIZE]
    moved: Annotated[Packed, MAX_SIZE, MAX_SIZE]
    projection: Annotated[Vector, MAX_SIZE]
    direction: Annotated[Vector, MAX_SIZE]


def square_root_predict(
    n: Size, w: MatrixN, transition: MatrixN, noise_root: MatrixN, work: SquareRootWork
) -> Status:
    """P = F P F' + N'N, by making [N; W F'] triangular. N is as `cholesky` gives it."""
    if not size_fits(n):
        return Status.BAD_SIZE
    if seems_sparse(n, n, transition):
        transpose_rows(n, n, w, work.moved)
        multiply_sparse(n, n, n, transition, work.moved, work.next)
        transpose_rows(n, n, work.next, work.moved)
    else:
        transpose_rows(n, n, transition, work.next)
        multiply_rows(n, n, n, w, work.next, work.moved)
    copy_rows(n, n, noise_root, work.next)
    householder_unrolled(n, n, work.next, work.moved, work.projection)
    if not upper_finite(n, work.next):
        return Status.NOT_FINITE
    copy_rows(n, n, work.next, w)
    return Status.OK


def potter_update(
    n: Size,
    x: VectorN,
    w: MatrixN,
    h: VectorN,
    residual: float,
    variance: float,
    work: SquareRootWork,
) -> Status:
    """Takes one scalar measurement.

    With f = W h and s = f'f + variance,
    x += W'f residual / s and W -= f f'W / (s + sqrt(s variance)).
    """
    if not size_fits(n):
        return Status.BAD_SIZE
    if not is_positive(variance):
        return Status.BAD_VARIANCE
    apply_square(n, False, w, h, work.projection)
    combine_rows(n, n, w, work.projection, work.direction)
    spread = dot(n, work.projection, work.projection) + variance
    shrink = -1.0 / (spread + sqrt(spread) * sqrt(variance))
    state = work.next[0]
    copy(n, x, state)
    axpy(n, residual / spread, work.direction, state)
    if not is_finite(spread) or not is_finite(shrink) or not all_finite(n, state):
        return Status.NOT_FINITE
    add_outer(n, n, shrink, work.projection, work.direction, w)
    copy(n, state, x)
    return Status.OK


def square_root_covariance(
    n: Size, size: Annotated[int, Within(0, "n")], w: MatrixN, p: Annotated[Matrix, "size", "size"]
) -> None:
    """p = the covariance of the first `size` states."""
    square_upper(n, size, w, p)
    mirror_upper(size, p)
