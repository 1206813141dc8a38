"""Symmetric matrices, of which only the upper half is worked out.

So that C has rows in whole pairs, that half of row i starts at column i if i is even, and at i - 1
if it is odd. An output overlaps no other argument.
"""

from flightsw.num.memory import Matrix
from flightsw.num.vector import axpy_part


def multiply_upper(n: int, inner: int, a: Matrix, b: Matrix, product: Matrix) -> None:
    """The upper half of product[n x n] = a[n x inner] b[inner x n]."""
    for i in range(n):
        row = product[i]
        for k in range(i - i % 2, n):
            row[k] = 0.0
        for j in range(inner):
            axpy_part(i - i % 2, n, a[i][j], b[j], row)


def square_upper(n: int, size: int, a: Matrix, product: Matrix) -> None:
    """The upper half of product[size x size] = A'A, for the first `size` columns of a[n x n]."""
    for i in range(size):
        row = product[i]
        for k in range(i - i % 2, size):
            row[k] = 0.0
        for j in range(n):
            axpy_part(i - i % 2, size, a[j][i], a[j], row)


def add_upper(n: int, a: Matrix, sum: Matrix) -> None:
    """sum += a, in the upper half."""
    for i in range(n):
        axpy_part(i - i % 2, n, 1.0, a[i], sum[i])


def row_less_outer(
    n: int, rank: int, i: int, first: int, u: Matrix, v: Matrix, a: Matrix, left: Matrix
) -> None:
    """Row i of left = a - u'v, from the even column `first` on."""
    for k in range(first, n):
        left[i][k] = a[i][k]
    for j in range(rank):
        axpy_part(first, n, -u[j][i], v[j], left[i])


def less_outer(n: int, rank: int, u: Matrix, v: Matrix, a: Matrix, left: Matrix) -> None:
    """left[n x n] = a - u'v, for u[rank x n] and v[rank x n]."""
    for i in range(n):
        row_less_outer(n, rank, i, 0, u, v, a, left)


def less_outer_upper(n: int, rank: int, u: Matrix, v: Matrix, a: Matrix, left: Matrix) -> None:
    """The same, in the upper half."""
    for i in range(n):
        row_less_outer(n, rank, i, i - i % 2, u, v, a, left)


def upper_finite(n: int, a: Matrix) -> bool:
    # Zero times a finite number is zero, and times any other it is NaN, which then stays.
    zero = 0.0
    for i in range(n):
        row = a[i]
        for k in range(i - i % 2, n):
            zero *= row[k]
    return zero == 0.0


def store_symmetric(n: int, a: Matrix, whole: Matrix) -> None:
    """whole[n x n] = the symmetric matrix that has the upper triangle of a."""
    for i in range(n):
        for k in range(i, n):
            whole[i][k] = a[i][k]
            whole[k][i] = a[i][k]
