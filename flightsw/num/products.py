"""Products of matrices of at most MAX_SIZE. An output overlaps no other argument.

A sum starts at +0, so a term of either zero cannot change it. Leaving out the zeros of a sparse
factor therefore gives the same bits, as long as the other factor is finite.
"""

from typing import Annotated

from flightsw.num.matrix import Size, matrix_copy, matrix_zero, multiply, transpose
from flightsw.num.memory import Matrix
from flightsw.num.types import MatrixN, VectorN
from flightsw.num.vector import axpy, zero

# In a shorter row, the test for a zero costs about as much as the work that it saves.
LEAST_SPARSE = 8


def seems_sparse(rows: int, n: int, a: Matrix) -> bool:
    """Whether a[rows x n] seems to be about half zeros or more, by its first and last rows."""
    if n < LEAST_SPARSE:
        return False
    zeros = 0
    for k in range(n):
        zeros += 1 if a[0][k] == 0.0 else 0
        zeros += 1 if a[rows - 1][k] == 0.0 else 0
    return zeros + 1 >= n


def copy_rows(
    rows: Size,
    columns: Size,
    a: Annotated[Matrix, "rows", "columns"],
    b: Annotated[Matrix, "rows", "columns"],
) -> None:
    """b = a"""
    matrix_copy(rows, columns, a, b)


def zero_rows(rows: Size, columns: Size, a: Annotated[Matrix, "rows", "columns"]) -> None:
    """a = 0"""
    matrix_zero(rows, columns, a)


def transpose_rows(rows: int, columns: int, a: Matrix, transposed: Matrix) -> None:
    """transposed[columns x rows] = a[rows x columns]'"""
    transpose(rows, columns, a, transposed)


def apply_square(n: Size, is_upper: bool, a: MatrixN, x: VectorN, y: VectorN) -> None:
    """y[n] = a[n x n] x. Each pair of columns in which x is zero is left out, and so are the zeros
    of a if it is upper triangular.
    """
    zero(n, y)
    for first in range(0, n, 2):
        last = first + 1 if first + 1 < n else first
        if n >= LEAST_SPARSE and x[first] == 0.0 and x[last] == 0.0:
            continue
        for k in range(first, last + 1):
            for i in range(last + 1 if is_upper else n):
                y[i] += a[i][k] * x[k]


def multiply_rows(
    rows: int, inner: int, columns: int, a: Matrix, b: Matrix, product: Matrix
) -> None:
    """product[rows x columns] = a[rows x inner] b[inner x columns]"""
    multiply(rows, inner, columns, a, b, product)


def multiply_sparse(
    rows: int, inner: int, columns: int, a: Matrix, b: Matrix, product: Matrix
) -> None:
    """The same, with the zeros of a left out."""
    for i in range(rows):
        zero(columns, product[i])
        for j in range(inner):
            if a[i][j] != 0.0:
                axpy(columns, a[i][j], b[j], product[i])
