"""Upper triangular factors: Cholesky, Householder QR and solves.

These work in place, so a caller that must survive a failure passes scratch.
"""

from typing import Annotated

from flightsw.num.matrix import Size
from flightsw.num.memory import Matrix, Vector
from flightsw.num.rows import sweep_column
from flightsw.num.scalar import absolute, is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.strips import MOST_NARROW, gather_wide, remove_wide
from flightsw.num.types import MatrixN, VectorN, Within
from flightsw.num.vector import axpy_part, zero


def cholesky_row(n: int, j: int, row: Vector) -> bool:
    """Turns row j, less the parts of the rows above it, into that of the factor.

    Returns false if it has no positive pivot, and yet is not all zeros.
    """
    zero(j, row)
    if not is_positive(row[j]):
        for k in range(j, n):
            if row[k] != 0.0:
                return False
        return True
    row[j] = sqrt(row[j])
    for k in range(j + 1, n):
        row[k] /= row[j]
    return True


def cholesky(n: int, a: MatrixN) -> Status:
    """Replaces the symmetric a by the upper triangular R with R'R = a. Zero rows are allowed."""
    for j in range(n):
        row = a[j]
        if n > MOST_NARROW:
            gather_wide(j, n, j, -1.0, a, row)
        if not cholesky_row(n, j, row):
            return Status.NOT_POSITIVE_DEFINITE
        # A small matrix takes the same terms, in the same order, as soon as they are known.
        for i in range(j + 1, n if n <= MOST_NARROW and row[j] != 0.0 else 0):
            axpy_part(i, n, -row[i], row, a[i])
    return Status.OK


def reflect_pivot(n: int, j: int, pivot_row: Vector, sums: Vector) -> None:
    """Reflects row j of R. Leaves in sums[k] the share of column j that column k must lose."""
    pivot = pivot_row[j]
    length = sqrt(pivot * pivot + sums[j])
    over_length = 1.0 / length
    over_head = 1.0 / (absolute(pivot) + length)
    pivot_row[j] = length
    for k in range(j + 1, n):
        reflected = (pivot * pivot_row[k] + sums[k]) * over_length
        sums[k] = (pivot_row[k] + reflected) * over_head
        pivot_row[k] = reflected


def householder(
    n: Size, rows: int, r: MatrixN, block: Annotated[Matrix, "rows", "n"], sums: VectorN
) -> None:
    """Folds the rows of `block` into r, so that R'R grows by B'B. Destroys `block` and `sums`."""
    for j in range(n):
        for k in range(j, n):
            sums[k] = 0.0
        gather_wide(rows, n, j, 1.0, block, sums)
        if sums[j] != 0.0:
            reflect_pivot(n, j, r[j], sums)
            remove_wide(rows, n, j, sums, block)


def householder_unrolled(n: int, rows: int, r: Matrix, block: Matrix, sums: Vector) -> None:
    """The same, bit for bit. In C it is faster where n is a constant."""
    for j in range(n):
        sweep_column(rows, n, j, sums, block)
        if sums[j] != 0.0:
            reflect_pivot(n, j, r[j], sums)
            sums[j] = 0.0
        else:
            for k in range(j, n):
                sums[k] = 0.0


def is_invertible(n: int, r: MatrixN) -> bool:
    """Whether the triangular r has a positive diagonal, as the solves need."""
    for i in range(n):
        if not is_positive(r[i][i]):
            return False
    return True


def solve_upper_part(n: int, end: Annotated[int, Within(0, "n")], r: MatrixN, x: VectorN) -> None:
    """Replaces x by R^-1 x, if x is zero from element `end` on. R is as for `solve_upper`."""
    for i in range(end - 1, -1, -1):
        rest = x[i]
        for k in range(i + 1, end):
            rest -= r[i][k] * x[k]
        x[i] = rest / r[i][i]


def solve_upper(n: int, r: MatrixN, x: VectorN) -> None:
    """Replaces x by R^-1 x. The caller has checked `is_invertible`."""
    solve_upper_part(n, n, r, x)


def solve_upper_transposed(n: int, r: MatrixN, x: VectorN) -> None:
    """Replaces x by R'^-1 x. The caller has checked `is_invertible`."""
    for i in range(n):
        x[i] /= r[i][i]
        axpy_part(i + 1, n, -x[i], r[i], x)
