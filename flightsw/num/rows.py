"""Passes down the rows of a matrix. Each element's sum runs in ascending order."""

from flightsw.num.memory import Matrix, Vector
from flightsw.num.vector import axpy_part, copy, zero


def copy_row(n: int, x: Vector, y: Vector) -> None:
    """y = x"""
    copy(n, x, y)


def add_rows(rows: int, first: int, columns: int, a: Matrix, x: Vector, y: Vector) -> None:
    """y[columns] += a[rows x columns]' x, from element `first` on."""
    for i in range(rows):
        axpy_part(first, columns, x[i], a[i], y)


def combine_rows(rows: int, columns: int, a: Matrix, x: Vector, y: Vector) -> None:
    """y[columns] = a[rows x columns]' x"""
    zero(columns, y)
    add_rows(rows, 0, columns, a, x, y)


def multiply_rows(
    rows: int, inner: int, columns: int, a: Matrix, b: Matrix, product: Matrix
) -> None:
    """product[rows x columns] = a[rows x inner] b[inner x columns]"""
    for i in range(rows):
        combine_rows(inner, columns, b, a[i], product[i])


def column_products(rows: int, n: int, j: int, end: int, a: Matrix, products: Vector) -> None:
    """products[k] = column j of a[rows x n] times column k, for k from j to end - 1."""
    for k in range(j, end):
        products[k] = 0.0
    for i in range(rows):
        axpy_part(j, end, a[i][j], a[i], products)


def add_outer(rows: int, columns: int, scale: float, x: Vector, y: Vector, a: Matrix) -> None:
    """a[rows x columns] += scale x y'"""
    for i in range(rows):
        axpy_part(0, columns, scale * x[i], y, a[i])


def remove_column(rows: int, n: int, j: int, shares: Vector, a: Matrix) -> None:
    """Takes shares[k] times column j of a[rows x n] from column k, for k after j."""
    for i in range(rows):
        axpy_part(j + 1, n, -a[i][j], shares, a[i])
