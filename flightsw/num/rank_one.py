"""Rank-one changes to an upper triangular factor R, by plane rotations.

Reference: Dongarra, Bunch, Moler and Stewart, LINPACK Users' Guide (1979), chapter 10.
"""

from flightsw.num.memory import Matrix, Vector
from flightsw.num.scalar import is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import is_invertible, solve_upper_transposed
from flightsw.num.types import MatrixN, VectorN
from flightsw.num.vector import dot


def rotate_rows(first: int, end: int, cosine: float, sine: float, x: Vector, y: Vector) -> None:
    """Turns (x, y) into (cosine x + sine y, cosine y - sine x), for elements first to end - 1."""
    for i in range(first, end):
        turned = cosine * x[i] + sine * y[i]
        y[i] = cosine * y[i] - sine * x[i]
        x[i] = turned


def rotate_upwards(rows: int, first: int, n: int, turns: Vector, x: Vector, a: Matrix) -> None:
    """Rotates x against each row of a[rows x n] from the last, for elements first to n - 1.

    Row i has its cosine and sine in turns[2i] and turns[2i + 1]. It is left out if that is zero.
    """
    for i in range(rows - 1, -1, -1):
        if turns[2 * i + 1] != 0.0:
            rotate_rows(first, n, turns[2 * i], turns[2 * i + 1], x, a[i])


def rotate_triangle(n: int, turns: Vector, x: Vector, r: Matrix) -> None:
    """The same for an upper triangular r, of which the zeros are left out."""
    for i in range(n - 1, -1, -1):
        if turns[2 * i + 1] != 0.0:
            rotate_rows(i, n, turns[2 * i], turns[2 * i + 1], x, r[i])


def rank_one_update(n: int, r: MatrixN, v: VectorN) -> None:
    """R'R grows by v v'. Destroys v."""
    for j in range(n):
        row = r[j]
        length = sqrt(row[j] * row[j] + v[j] * v[j])
        if length != 0.0:
            rotate_rows(j, n, row[j] / length, v[j] / length, row, v)


def rank_one_downdate(n: int, r: MatrixN, v: VectorN) -> Status:
    """R'R shrinks by v v', if that leaves it positive definite. Destroys v."""
    if not is_invertible(n, r):
        return Status.NOT_POSITIVE_DEFINITE
    solve_upper_transposed(n, r, v)
    room = 1.0 - dot(n, v, v)
    if not is_positive(room):
        return Status.NOT_POSITIVE_DEFINITE
    # From its end, v turns into the row that is being taken out of R.
    head = sqrt(room)
    for i in range(n - 1, -1, -1):
        element = v[i]
        length = sqrt(head * head + element * element)
        v[i] = 0.0
        rotate_rows(i, n, head / length, element / length, v, r[i])
        head = length
    return Status.OK
