"""Passes down the rows of a matrix. Each element's sum runs in ascending order."""

from flightsw.num.matrix import matrix_zero
from flightsw.num.memory import Matrix, Vector
from flightsw.num.vector import axpy_part, copy


def copy_row(n: int, x: Vector, y: Vector) -> None:
    """y = x"""
    copy(n, x, y)


def add_rows(rows: int, first: int, columns: int, a: Matrix, x: Vector, y: Vector) -> None:
    """y[columns] += a[rows x columns]' x, from element `first` on."""
    for i in range(rows):
        axpy_part(first, columns, x[i], a[i], y)


def multiply_rows(
    rows: int, inner: int, columns: int, a: Matrix, b: Matrix, product: Matrix
) -> None:
    """product[rows x columns] = a[rows x inner] b[inner x columns]"""
    matrix_zero(rows, columns, product)
    for i in range(rows):
        add_rows(inner, 0, columns, b, a[i], product[i])


def column_products(rows: int, n: int, j: int, a: Matrix, products: Vector) -> None:
    """products[k] = column j of a[rows x n] times column k, for k from j on."""
    for k in range(j, n):
        products[k] = 0.0
    for i in range(rows):
        axpy_part(j, n, a[i][j], a[i], products)


def remove_column(rows: int, n: int, j: int, shares: Vector, a: Matrix) -> None:
    """Takes shares[k] times column j of a[rows x n] from column k, for k after j."""
    for i in range(rows):
        axpy_part(j + 1, n, -a[i][j], shares, a[i])
