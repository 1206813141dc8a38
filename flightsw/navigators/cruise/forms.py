"""The three forms of the covariance, chosen by the method, and the way back to km and seconds."""

from flightsw.filters.joseph import joseph_predict, joseph_update
from flightsw.filters.operations import unlearn
from flightsw.filters.square_root import potter_update, square_root_covariance, square_root_predict
from flightsw.filters.udu import bierman_update, udu_covariance, udu_factor, udu_predict
from flightsw.models.heliocentric import HeliocentricModel
from flightsw.navigators.cruise.records import STATES, Config, Method, Square, Work
from flightsw.num.matrix import matrix_copy
from flightsw.num.memory import Vector, new_matrix, new_vector
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky
from flightsw.num.types import Matrix6, MatrixN, Vector2, Vector3, inline
from flightsw.num.vector import axpy, copy, dot


@inline
def is_square_root(method: Method) -> bool:
    return method == Method.A or method == Method.D


@inline
def factor(method: Method, n: int, a: MatrixN) -> Status:
    """Replaces the covariance a by the method's form of it."""
    if is_square_root(method):
        return cholesky(n, a)
    return udu_factor(n, a) if method == Method.B else Status.OK


def predict(method: Method, work: Work) -> Status:
    """The time update of work.belief, with work.transition and the factored work.noise."""
    spread = work.belief.spread
    if is_square_root(method):
        return square_root_predict(STATES, spread, work.transition, work.noise, work.square_root)
    if method == Method.B:
        return udu_predict(STATES, spread, work.transition, work.noise, work.udu)
    return joseph_predict(STATES, spread, work.transition, work.noise, work.joseph)


def update(method: Method, residual: Vector2, variance: float, work: Work) -> Status:
    """The measurement update of work.belief, with work.partials and the two residuals."""
    spread = work.belief.spread
    correction = new_vector(STATES)
    status = Status.OK
    if method == Method.B or is_square_root(method):
        for i in range(2):
            # Less what the first angle has explained, so that the two equal one joint update.
            h = work.partials[i]
            left = residual[i] - dot(STATES, h, correction)
            if method == Method.B:
                status = bierman_update(STATES, correction, spread, h, left, variance, work.udu)
            else:
                status = potter_update(
                    STATES, correction, spread, h, left, variance, work.square_root
                )
            if status != Status.OK:
                break
    else:
        noise = new_matrix(2, 2)
        noise[0][0] = variance
        noise[1][1] = variance
        status = joseph_update(
            STATES, 2, correction, spread, work.partials, residual, noise, work.joseph
        )
    axpy(STATES, 1.0, correction, work.belief.x)
    return status


def orbit_covariance(method: Method, spread: Square, covariance: Matrix6) -> None:
    """The covariance of position and velocity, in the method's units."""
    if is_square_root(method):
        square_root_covariance(STATES, 6, spread, covariance)
    elif method == Method.B:
        udu_covariance(STATES, 6, spread, covariance)
    else:
        for i in range(6):
            copy(6, spread[i], covariance[i])


def full_covariance(method: Method, spread: Square, p: Square) -> None:
    """The covariance of all the states, in the method's units."""
    if is_square_root(method):
        square_root_covariance(STATES, STATES, spread, p)
    elif method == Method.B:
        udu_covariance(STATES, STATES, spread, p)
    else:
        matrix_copy(STATES, STATES, spread, p)


def considered_update(config: Config, residual: Vector2, variance: float, work: Work) -> Status:
    """The measurement update, with the config's consider states left as they were."""
    belief = work.belief
    x_before = new_vector(STATES)
    if config.consider != 0:
        copy(STATES, belief.x, x_before)
        full_covariance(config.method, belief.spread, work.full_before)
    status = update(config.method, residual, variance, work)
    if status != Status.OK or config.consider == 0:
        return status
    full_covariance(config.method, belief.spread, work.full_after)
    unlearn(STATES, config.consider, x_before, work.full_before, belief.x, work.full_after)
    matrix_copy(STATES, STATES, work.full_after, belief.spread)
    return factor(config.method, STATES, belief.spread)


@inline
def unit_of(model: HeliocentricModel, i: int) -> float:
    """One unit of state i, in km and seconds."""
    if i < 3:
        return model.length_unit_km
    speed_km_s = model.length_unit_km / model.time_unit_s
    return speed_km_s if i < 6 else speed_km_s / model.time_unit_s


@inline
def orbit(
    model: HeliocentricModel, x: Vector, position_km: Vector3, velocity_km_s: Vector3
) -> None:
    """Position and velocity from x in the method's units."""
    speed_km_s = unit_of(model, 3)
    for i in range(3):
        position_km[i] = x[i] * model.length_unit_km
        velocity_km_s[i] = x[3 + i] * speed_km_s
