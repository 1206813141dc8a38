"""The constants that are estimated beside the 12 states: inertia, acceleration and camera bias.

The states' root is that for known constants. Row k of `effects` says how far the states move with
one sigma of constant k. The result is that of a filter with a state for each. This is the method of
kit/biases.py in information form, since here a frame has up to 30 values and the inertia's sigma
falls by five orders of magnitude.
"""

from typing import Annotated

from flightsw.navigators.pose.records import (
    MAX_ROWS,
    PARAMETERS,
    STATES,
    Belief,
    Parameters,
    ParameterVector,
    States,
    Work,
)
from flightsw.num.matrix import apply_transposed, identity, matrix_copy, matrix_zero
from flightsw.num.memory import Matrix, Vector, new_vector, packed
from flightsw.num.triangular import householder, solve_upper, solve_upper_transposed
from flightsw.num.types import Within, inline
from flightsw.num.vector import axpy, copy, dot

RowCount = Annotated[int, Within(0, MAX_ROWS)]
Spreads = Annotated[Matrix, STATES, PARAMETERS]


@inline
def has_parameters(belief: Belief) -> bool:
    return belief.parameters.information_root[0][0] > 0.0


def forget_parameters(parameters: Parameters) -> None:
    """Takes the priors' covariance. The estimate stays."""
    identity(PARAMETERS, parameters.information_root)
    matrix_zero(PARAMETERS, STATES, parameters.effects)


def spread_of(parameters: Parameters, state: int, spread: ParameterVector) -> None:
    """What the constants' remaining error does to one state, as independent parts."""
    for k in range(PARAMETERS):
        spread[k] = parameters.effects[k][state]
    solve_upper_transposed(PARAMETERS, parameters.information_root, spread)


def through_model(m: RowCount, change: States, work: Work, result: Vector) -> None:
    """What a small change of the states does to the m outputs of the last unscented transform.

    The root must still be the one that its points were drawn from.
    """
    in_sigmas = new_vector(STATES)
    copy(STATES, change, in_sigmas)
    solve_upper_transposed(STATES, work.belief.root, in_sigmas)
    apply_transposed(STATES, m, packed(work.moments.slopes, m), in_sigmas, result)


def find_reach(m: RowCount, work: Work) -> None:
    """Fills work.reach with what each constant does to a measurement by way of the states."""
    for k in range(PARAMETERS if has_parameters(work.belief) else 0):
        through_model(m, work.belief.parameters.effects[k], work, work.reach[k])


def spread_reach(m: RowCount, work: Work) -> None:
    """Adds the constants' uncertainty to the innovation's covariance in work.spread."""
    spread = packed(work.spread, m)
    for i in range(m):
        for k in range(PARAMETERS):
            work.by_row[i][k] = work.reach[k][i]
        solve_upper_transposed(PARAMETERS, work.belief.parameters.information_root, work.by_row[i])
    for i in range(m):
        for j in range(m):
            spread[i][j] += dot(PARAMETERS, work.by_row[i], work.by_row[j])


def explained_part(m: RowCount, whitened: Vector, work: Work, part: ParameterVector) -> None:
    """Of a whitened residual, in the update that was last weighed. Its square leaves the NIS."""
    for k in range(PARAMETERS):
        part[k] = dot(m, work.reach[k], whitened)
    solve_upper_transposed(PARAMETERS, work.next_information_root, part)


def weigh_parameters(m: RowCount, work: Work) -> None:
    """Follows the weighing for known constants. It whitens work.reach, and corrects the NIS."""
    for k in range(PARAMETERS):
        solve_upper_transposed(m, packed(work.unscented.innovation_root, m), work.reach[k])
        for i in range(m):
            work.by_row[i][k] = work.reach[k][i]
    known = work.belief.parameters.information_root
    matrix_copy(PARAMETERS, PARAMETERS, known, work.next_information_root)
    sums = new_vector(PARAMETERS)
    householder(PARAMETERS, m, work.next_information_root, work.by_row, sums)
    explained_part(m, work.whitened, work, work.explained)
    work.unscented.nis -= dot(PARAMETERS, work.explained, work.explained)


def correct_parameters(m: RowCount, work: Work) -> None:
    """Applies the update that was last weighed to the constants, and their share to the states."""
    parameters = work.belief.parameters
    correction = new_vector(PARAMETERS)
    copy(PARAMETERS, work.explained, correction)
    solve_upper(PARAMETERS, work.next_information_root, correction)
    axpy(PARAMETERS, 1.0, correction, parameters.estimate)
    matrix_copy(PARAMETERS, PARAMETERS, work.next_information_root, parameters.information_root)
    for k in range(PARAMETERS):
        absorbed = new_vector(STATES)
        apply_transposed(m, STATES, packed(work.unscented.gain, STATES), work.reach[k], absorbed)
        axpy(STATES, -1.0, absorbed, parameters.effects[k])
        axpy(STATES, correction[k], parameters.effects[k], work.belief.x)
