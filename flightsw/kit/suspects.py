"""The causes that a filter's residuals may have, and the evidence for each.

A suspect has three unknown sizes. Its signature is the error that a unit of each has left in the
filter by now, so it predicts the residuals. Its score is the NIS that its best fit explains.

Reference: Willsky and Jones, A Generalized Likelihood Ratio Approach to the Detection and
Estimation of Jumps in Linear Systems (1976).
"""

from typing import Annotated

from flightsw.kit.innovation import BIASES, INNOVATION_VALUES, Innovation
from flightsw.num.matrix import apply, matrix_copy, matrix_zero
from flightsw.num.memory import Matrix, Struct, clear, new_matrix, new_vector
from flightsw.num.scalar import is_positive, maximum, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky, is_invertible, solve_upper, solve_upper_transposed
from flightsw.num.types import Array, Matrix3, Vector3, inline
from flightsw.num.vector import axpy, copy, dot, scale, zero

# Two suspects are not burns: a steady offset of the sensor, and an outlier that the filter took
# while it knew too little to gate it. The others are burns at past times, the oldest first.
SUSPECT_OFFSET = 0
SUSPECT_OUTLIER = 1
SUSPECT_FIRST_BURN = 2
SUSPECTS = 10
# Three rows for each suspect, one for the last correction, and three for a burn at this time.
SIGNATURE_CORRECTION = 3 * SUSPECTS
SIGNATURE_NOW = SIGNATURE_CORRECTION + 1
SIGNATURES = SIGNATURE_NOW + 3
# So that a size which nothing has shown cannot make the information singular.
SUSPECT_RIDGE = 1e-9
SUSPECT_LEAST_INFORMATION = 1e-30
# The part of a burn that has not shown may be this many times the part that has.
SUSPECT_UNSEEN = 4.0


class Evidence(Struct):
    """The normal equations of the three sizes. Only the upper triangle is kept."""

    information: Matrix3
    pull: Vector3


class Suspect(Struct):
    time_s: float
    prior: float  # The information on each size, before any evidence.
    bias_errors: Annotated[Matrix, 3, BIASES]  # The signature's part in the filter's biases.
    taken: Evidence  # From the measurements that were used.
    cautious_pull: Vector3  # The same, with each large residual cut down, as it may be an outlier.
    held: Evidence  # From those that have been gated since.


Suspects = Annotated[Array[Suspect], SUSPECTS]


@inline
def evidence_add(evidence: Evidence, whitened: Matrix3, pull: Vector3) -> None:
    """`whitened` has a row for each size: the residual that a unit of it gives."""
    for k in range(3):
        for j in range(k, 3):
            evidence.information[k][j] += dot(INNOVATION_VALUES, whitened[k], whitened[j])
    axpy(3, 1.0, pull, evidence.pull)


def evidence_scale(factor: float, evidence: Evidence) -> None:
    for k in range(3):
        scale(3, factor, evidence.information[k])
    scale(3, factor, evidence.pull)


def suspects_meet_biases(innovation: Innovation) -> bool:
    """Whether the measurement has any part in the filter's biases."""
    for i in range(INNOVATION_VALUES):
        for k in range(BIASES):
            if innovation.reach[i][k] != 0.0 or innovation.bias_gain[i][k] != 0.0:
                return True
    return False


def suspect_add_biases(
    suspect: Suspect, innovation: Innovation, used: bool, responses: Matrix3
) -> None:
    """Adds to `responses` the residual that each size gives through the biases, and moves those."""
    for k in range(3):
        response = responses[k]
        for i in range(INNOVATION_VALUES):
            response[i] += dot(BIASES, innovation.reach[i], suspect.bias_errors[k])
        for i in range(INNOVATION_VALUES if used else 0):
            axpy(BIASES, -response[i], innovation.bias_gain[i], suspect.bias_errors[k])


def suspect_hear(
    suspect: Suspect, innovation: Innovation, used: bool, caution: float, responses: Matrix3
) -> None:
    """Adds a measurement's evidence. `responses` has the residual that each size gives."""
    pull = new_vector(3)
    whitened = new_matrix(3, INNOVATION_VALUES)
    matrix_copy(3, INNOVATION_VALUES, responses, whitened)
    for k in range(3):
        solve_upper_transposed(INNOVATION_VALUES, innovation.root, whitened[k])
        pull[k] = dot(INNOVATION_VALUES, whitened[k], innovation.whitened)
    if used:
        evidence_add(suspect.taken, whitened, pull)
        axpy(3, caution, pull, suspect.cautious_pull)
    else:
        evidence_add(suspect.held, whitened, pull)


def suspect_fit(
    information: Matrix3, pull: Vector3, prior: float, root: Matrix3, sizes: Vector3
) -> float:
    """The best sizes and the root of their information, with that `prior` information on each.

    Returns the score, or 0 if there is no fit.
    """
    matrix_copy(3, 3, information, root)
    for k in range(3):
        root[k][k] += SUSPECT_RIDGE * root[k][k] + maximum(prior, SUSPECT_LEAST_INFORMATION)
    zero(3, sizes)
    if cholesky(3, root) != Status.OK or not is_invertible(3, root):
        return 0.0
    copy(3, pull, sizes)
    solve_upper_transposed(3, root, sizes)
    score = dot(3, sizes, sizes)
    solve_upper(3, root, sizes)
    return score


def suspect_score(information: Matrix3, pull: Vector3, prior: float) -> float:
    root = new_matrix(3, 3)
    sizes = new_vector(3)
    return suspect_fit(information, pull, prior, root, sizes)


def suspect_all_evidence(suspect: Suspect, information: Matrix3, pull: Vector3) -> None:
    """What was taken and what is held, together."""
    matrix_copy(3, 3, suspect.taken.information, information)
    copy(3, suspect.taken.pull, pull)
    for k in range(3):
        axpy(3, 1.0, suspect.held.information[k], information[k])
    axpy(3, 1.0, suspect.held.pull, pull)


def suspect_least_size(information: Matrix3, pull: Vector3) -> float:
    """About the smallest cause that would give this evidence. It is 0 if there is none."""
    full = new_matrix(3, 3)
    for k in range(3):
        for j in range(3):
            full[k][j] = information[k][j] if k <= j else information[j][k]
    seen = new_vector(3)
    apply(3, 3, full, pull, seen)
    square = dot(3, pull, pull)
    curvature = dot(3, pull, seen)
    return sqrt(square) * (square / curvature) if is_positive(curvature) else 0.0


def suspect_estimate(suspect: Suspect, root: Matrix3, sizes: Vector3) -> float:
    """The fit to all the evidence, under a prior that is scaled to it. Returns the score."""
    information = new_matrix(3, 3)
    pull = new_vector(3)
    suspect_all_evidence(suspect, information, pull)
    sigma = SUSPECT_UNSEEN * suspect_least_size(information, pull)
    if not is_positive(sigma * sigma):
        matrix_zero(3, 3, root)
        zero(3, sizes)
        return 0.0
    return suspect_fit(
        information, pull, maximum(1.0 / (sigma * sigma), suspect.prior), root, sizes
    )


def suspect_forget(suspect: Suspect) -> None:
    """Drops the evidence. The signature stays, since what is left of that error may show again."""
    clear(suspect.taken)
    clear(suspect.held)
    zero(3, suspect.cautious_pull)
