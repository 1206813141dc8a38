"""Whole steps of the extended and the unscented Kalman filter, and the UDU filter's kernels.

Units are the caller's. A function that fails leaves x and the covariance as they were.
"""

from collections.abc import Callable
from typing import Annotated, TypeVar

from flightsw.filters import udu, ukf
from flightsw.filters.joseph import JosephWork, joseph_correct, joseph_predict, joseph_sandwich
from flightsw.filters.udu import UduWork
from flightsw.filters.unscented import (
    UnscentedMoments,
    UnscentedTuning,
    UnscentedWork,
    unscented_accept,
    unscented_draw,
    unscented_transform,
)
from flightsw.kit.algebra import MatrixMN, VectorM, cholesky, matrix_copy
from flightsw.num.matrix import column_square
from flightsw.num.memory import Matrix, Struct, Vector, new_matrix, packed
from flightsw.num.scalar import sqrt
from flightsw.num.status import Status
from flightsw.num.types import MatrixN, VectorN, generic

Given = TypeVar("Given")
MatrixM = Annotated[Matrix, "m", "m"]


class EkfWork(Struct):
    """Scratch for `ekf_predict` and `ekf_update`."""

    joseph: JosephWork


class UkfWork(Struct):
    """Scratch for `ukf_predict` and `ukf_update`."""

    tuning: UnscentedTuning
    moments: UnscentedMoments
    unscented: UnscentedWork


@generic
def ekf_predict(p: MatrixN, transition: MatrixN, noise: MatrixN, work: EkfWork) -> Status:
    """P = F P F' + Q. The caller moves the state. Only the upper triangle of Q is read."""
    return joseph_predict(len(p), p, transition, noise, work.joseph)


@generic
def ekf_update(
    x: VectorN,
    p: MatrixN,
    partials: MatrixMN,
    residual: VectorM,
    noise: MatrixM,
    sigmas: VectorM,
    work: EkfWork,
) -> Status:
    """Takes a residual, measured less predicted, in Joseph's form, and gives its sigmas."""
    joseph_sandwich(len(residual), len(x), partials, p, work.joseph)
    predicted = packed(work.joseph.next, len(residual))
    for i in range(len(residual)):
        sigmas[i] = sqrt(predicted[i][i] + noise[i][i])
    return joseph_correct(len(x), len(residual), x, p, partials, residual, noise, work.joseph)


@generic
def draw_sigma_points(
    x: VectorN, p: MatrixN, root: MatrixN, points: Matrix, work: UkfWork
) -> Status:
    """With alpha 1, beta 2 and kappa 0, no weight is negative."""
    work.tuning.alpha = 1.0
    work.tuning.beta = 2.0
    work.tuning.kappa = 0.0
    matrix_copy(p, root)
    if cholesky(root) != Status.OK:
        return Status.NOT_POSITIVE_DEFINITE
    return unscented_draw(len(x), work.tuning, x, root, points)


@generic
def ukf_predict(
    x: VectorN,
    p: MatrixN,
    move: Callable[[Vector, Given], None],
    given: Given,
    noise: MatrixN,
    work: UkfWork,
) -> Status:
    """The time update. `move(point, given)` changes a state in place, and Q is `noise`."""
    root = new_matrix(len(x), len(x))
    points = new_matrix(2 * len(x) + 1, len(x))
    status = draw_sigma_points(x, p, root, points, work)
    if status != Status.OK:
        return status
    for k in range(len(points)):
        move(points[k], given)
    status = unscented_transform(len(x), len(x), work.tuning, points, 0, work.moments)
    if status != Status.OK:
        return status
    return ukf.ukf_predict(len(x), work.moments, noise, x, p, work.unscented)


@generic
def ukf_update(
    x: VectorN,
    p: MatrixN,
    sense: Callable[[Vector, Given, Vector], None],
    given: Given,
    measured: VectorM,
    noise: MatrixM,
    residual: VectorM,
    sigmas: VectorM,
    work: UkfWork,
) -> Status:
    """The measurement update. `sense(point, given, predicted)` says what a state would measure.

    It gives the residual and its predicted sigmas. No element is wrapped as an angle.
    """
    root = new_matrix(len(x), len(x))
    points = new_matrix(2 * len(x) + 1, len(x))
    predicted = new_matrix(2 * len(x) + 1, len(measured))
    status = draw_sigma_points(x, p, root, points, work)
    if status != Status.OK:
        return status
    for k in range(len(points)):
        sense(points[k], given, predicted[k])
    status = unscented_transform(len(x), len(measured), work.tuning, predicted, 0, work.moments)
    if status == Status.OK:
        status = ukf.ukf_weigh(
            len(x), len(measured), work.moments, measured, noise, root, p, work.unscented
        )
    if status != Status.OK:
        return status
    for i in range(len(measured)):
        residual[i] = work.unscented.residual[i]
        variance = column_square(len(measured), len(measured), work.unscented.innovation_root, i)
        sigmas[i] = sqrt(variance)
    return unscented_accept(len(x), x, p, work.unscented)


@generic
def udu_factor(a: MatrixN) -> Status:
    """Replaces a covariance by its U and D. Only the lower triangle is read."""
    return udu.udu_factor(len(a), a)


@generic
def udu_predict(ud: MatrixN, transition: MatrixN, noise_ud: MatrixN, work: UduWork) -> Status:
    """P = F P F' + Q, on factors. A diagonal Q is its own factors."""
    return udu.udu_predict(len(ud), ud, transition, noise_ud, work)


@generic
def udu_update(
    x: VectorN, ud: MatrixN, partials: VectorN, residual: float, variance: float, work: UduWork
) -> Status:
    """Bierman's update with one scalar residual, measured less predicted."""
    return udu.bierman_update(len(x), x, ud, partials, residual, variance, work)


@generic
def udu_covariance(ud: MatrixN, p: MatrixN) -> None:
    """The covariance that the factors stand for."""
    udu.udu_covariance(len(ud), len(ud), ud, p)
