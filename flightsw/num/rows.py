"""Passes down the rows of a matrix. Each element's sum runs in ascending order."""

from flightsw.num.memory import Matrix, Vector
from flightsw.num.types import VectorN
from flightsw.num.vector import axpy_part, copy, zero


def copy_row(n: int, x: Vector, y: Vector) -> None:
    """y = x"""
    copy(n, x, y)


def paired_square(n: int, x: VectorN) -> float:
    """x'x, as the sum over the even elements plus that over the odd ones."""
    even = 0.0
    odd = 0.0
    for k in range(0, n, 2):
        even += x[k] * x[k]
    for k in range(1, n, 2):
        odd += x[k] * x[k]
    return even + odd


def add_rows(rows: int, first: int, columns: int, a: Matrix, x: Vector, y: Vector) -> None:
    """y[columns] += a[rows x columns]' x, from element `first` on."""
    for i in range(rows):
        axpy_part(first, columns, x[i], a[i], y)


def combine_rows(rows: int, columns: int, a: Matrix, x: Vector, y: Vector) -> None:
    """y[columns] = a[rows x columns]' x"""
    zero(columns, y)
    add_rows(rows, 0, columns, a, x, y)


def add_outer(rows: int, columns: int, scale: float, x: Vector, y: Vector, a: Matrix) -> None:
    """a[rows x columns] += scale x y'"""
    for i in range(rows):
        axpy_part(0, columns, scale * x[i], y, a[i])


def sweep_column(rows: int, n: int, j: int, shares: Vector, a: Matrix) -> None:
    """A pass of a QR factorisation.

    For k from j on, it first takes shares[k] times column j - 1 of a[rows x n] from column k,
    unless j is 0. Then shares[k] = column j times column k. The pass starts at an even column,
    so shares[j - 1] must be zero, and is spoilt if j is odd.
    """
    first = j - j % 2
    for i in range(rows if j > 0 else 0):
        axpy_part(first, n, -a[i][j - 1], shares, a[i])
    for k in range(first, n):
        shares[k] = 0.0
    for i in range(rows):
        axpy_part(first, n, a[i][j], a[i], shares)
