"""An upper triangular root of the information on the first `size` unknowns.

While rows are folded in, column `size` holds their right-hand side.
"""

from flightsw.navigators.rendezvous.records import UNKNOWNS, Size, Unknowns, WideRoot, WideRow
from flightsw.num.scalar import sqrt
from flightsw.num.vector import zero


def wide_start(size: Size, unknowns: Unknowns, root: WideRoot) -> None:
    """The prior, for a step from these unknowns."""
    for i in range(UNKNOWNS + 1):
        zero(UNKNOWNS + 1, root[i])
    for i in range(size):
        root[i][i] = 1.0
        root[i][size] = -unknowns[i]


def wide_fold(size: Size, row: WideRow, root: WideRoot) -> float:
    """By Givens rotations, which destroy the row. Returns what it adds to the least cost."""
    for j in range(size):
        if row[j] == 0.0:
            continue
        pivot = root[j]
        length = sqrt(pivot[j] * pivot[j] + row[j] * row[j])
        cosine = pivot[j] / length
        sine = row[j] / length
        for k in range(j, size + 1):
            above = pivot[k]
            pivot[k] = cosine * above + sine * row[k]
            row[k] = cosine * row[k] - sine * above
    return row[size] * row[size]


def wide_solve(size: Size, root: WideRoot, x: Unknowns) -> None:
    """Replaces x by R^-1 x."""
    for back in range(size):
        i = max(size - 1 - back, 0)
        for k in range(i + 1, size):
            x[i] -= root[i][k] * x[k]
        x[i] /= root[i][i]


def wide_solve_transposed(size: Size, root: WideRoot, x: Unknowns) -> None:
    """Replaces x by R'^-1 x."""
    for i in range(size):
        x[i] /= root[i][i]
        for k in range(i + 1, size):
            x[k] -= root[i][k] * x[i]


def wide_covariance(size: Size, root: WideRoot, index: int, column: Unknowns) -> None:
    """One column of the covariance."""
    zero(UNKNOWNS, column)
    column[index] = 1.0
    wide_solve_transposed(size, root, column)
    wide_solve(size, root, column)
