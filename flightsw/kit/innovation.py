"""One measurement as a filter of any form sees it. The biases and the burn watch both read this.

Units are the caller's.
"""

from typing import Annotated

from flightsw.num.matrix import matrix_copy, matrix_zero
from flightsw.num.memory import Matrix, Struct, Vector, new_matrix, new_vector
from flightsw.num.scalar import is_finite, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky, is_invertible, solve_upper, solve_upper_transposed
from flightsw.num.types import U32, Matrix3, MatrixN, Vector3, Within, generic, inline
from flightsw.num.vector import axpy, copy, dot, zero

INNOVATION_VALUES = 3
INNOVATION_STATES = 24
BIASES = 6

InnovationRows = Annotated[Matrix, INNOVATION_VALUES, INNOVATION_STATES]
BiasRows = Annotated[Matrix, INNOVATION_VALUES, BIASES]
InnovationSize = Annotated[int, Within(0, INNOVATION_STATES)]


class Innovation(Struct):
    """Scratch. Each matrix has a row for each measured value. The filter gives the first six."""

    count: Annotated[U32, Within(0, INNOVATION_VALUES)]  # Of the values.
    residual: Vector3  # Measured less predicted.
    variances: Vector3  # Of the noise.
    partials: InnovationRows  # H
    cross: InnovationRows  # H P
    by_bias: BiasRows  # The partials by each bias.
    spread: Matrix3  # H P H' + R, as if the biases were known.
    reach: BiasRows  # What one sigma of each bias does to the residual, through the state too.
    root: Matrix3  # Of the residual's whole covariance.
    whitened: Vector3
    sigmas: Vector3
    nis: float
    gain: InnovationRows  # K', of the filter's own update.
    bias_gain: BiasRows


@generic
def innovation_describe(
    innovation: Innovation,
    residual: Annotated[Vector, "m"],
    partials: Annotated[Matrix, "m", "n"],
    p: MatrixN,
    variance: float,
) -> None:
    """Describes a measurement whose values have the same noise, and no bias until you set one."""
    innovation.count = len(residual)
    matrix_zero(INNOVATION_VALUES, BIASES, innovation.by_bias)
    for i in range(len(residual)):
        innovation.residual[i] = residual[i]
        innovation.variances[i] = variance
        copy(len(p), partials[i], innovation.partials[i])
        zero(len(p), innovation.cross[i])
        for j in range(len(p)):
            axpy(len(p), partials[i][j], p[j], innovation.cross[i])


@inline
def innovation_spread(n: InnovationSize, innovation: Innovation) -> None:
    """Finds the spread, and leaves a copy in the root. A value that is not there has a 1."""
    matrix_zero(INNOVATION_VALUES, INNOVATION_VALUES, innovation.spread)
    for i in range(innovation.count):
        for j in range(i, innovation.count):
            innovation.spread[i][j] = dot(n, innovation.cross[i], innovation.partials[j])
        innovation.spread[i][i] += innovation.variances[i]
    for i in range(innovation.count, INNOVATION_VALUES):
        innovation.spread[i][i] = 1.0
        innovation.residual[i] = 0.0
    matrix_copy(INNOVATION_VALUES, INNOVATION_VALUES, innovation.spread, innovation.root)
    matrix_zero(INNOVATION_VALUES, BIASES, innovation.reach)
    matrix_zero(INNOVATION_VALUES, BIASES, innovation.bias_gain)


def innovation_whiten(innovation: Innovation) -> Status:
    """Turns the covariance that the root holds into its root, and finds the sigmas and the NIS."""
    for i in range(INNOVATION_VALUES):
        innovation.sigmas[i] = sqrt(innovation.root[i][i])
    status = cholesky(INNOVATION_VALUES, innovation.root)
    if status != Status.OK or not is_invertible(INNOVATION_VALUES, innovation.root):
        return Status.NOT_POSITIVE_DEFINITE
    copy(INNOVATION_VALUES, innovation.residual, innovation.whitened)
    solve_upper_transposed(INNOVATION_VALUES, innovation.root, innovation.whitened)
    innovation.nis = dot(INNOVATION_VALUES, innovation.whitened, innovation.whitened)
    return Status.OK if is_finite(innovation.nis) else Status.NOT_FINITE


def innovation_gain(n: InnovationSize, innovation: Innovation) -> Status:
    """Finds the gain of the first n states."""
    root = new_matrix(INNOVATION_VALUES, INNOVATION_VALUES)
    matrix_copy(INNOVATION_VALUES, INNOVATION_VALUES, innovation.spread, root)
    status = cholesky(INNOVATION_VALUES, root)
    if status != Status.OK or not is_invertible(INNOVATION_VALUES, root):
        return Status.NOT_POSITIVE_DEFINITE
    for i in range(innovation.count):
        inverse_row = new_vector(INNOVATION_VALUES)
        inverse_row[i] = 1.0
        solve_upper_transposed(INNOVATION_VALUES, root, inverse_row)
        solve_upper(INNOVATION_VALUES, root, inverse_row)
        zero(n, innovation.gain[i])
        for j in range(innovation.count):
            axpy(n, inverse_row[j], innovation.cross[j], innovation.gain[i])
    return Status.OK


@generic
def carry_effects(effects: Annotated[Matrix, "m", "n"], transition: MatrixN) -> None:
    """Each row is a change of the state, and goes through the transition with it."""
    columns = new_matrix(len(transition), len(transition))
    for i in range(len(transition)):
        for j in range(len(transition)):
            columns[j][i] = transition[i][j]
    for k in range(len(effects)):
        moved = new_vector(len(transition))
        for j in range(len(transition)):
            axpy(len(transition), effects[k][j], columns[j], moved)
        copy(len(transition), moved, effects[k])
