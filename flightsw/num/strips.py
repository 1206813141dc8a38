"""Passes down the rows of a matrix whose width may be known only at run time."""

from flightsw.num.memory import Matrix, Vector
from flightsw.num.vector import axpy_part

# Up to this width, plain loops are quicker in C.
MOST_NARROW = 6


def gather_wide(rows: int, n: int, j: int, sign: float, a: Matrix, y: Vector) -> None:
    """y[k] += sign times column j of a[rows x n] times its column k, for k from j on."""
    for i in range(rows):
        axpy_part(j, n, sign * a[i][j], a[i], y)


def remove_wide(rows: int, n: int, j: int, shares: Vector, a: Matrix) -> None:
    """Takes shares[k] times column j of a[rows x n] from its column k, for k after j."""
    for i in range(rows):
        axpy_part(j + 1, n, -a[i][j], shares, a[i])
