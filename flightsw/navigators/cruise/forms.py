"""The three forms of the covariance, chosen by the method, and the way back to km and seconds."""

from flightsw.filters.joseph import joseph_predict, joseph_update
from flightsw.filters.operations import unlearn
from flightsw.filters.square_root import potter_update, square_root_covariance, square_root_predict
from flightsw.filters.udu import bierman_update, udu_covariance, udu_factor, udu_predict
from flightsw.navigators.cruise.records import STATES, Method
from flightsw.num.matrix import matrix_copy, matrix_zero
from flightsw.num.memory import Matrix, Record, Vector
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky
from flightsw.num.vector import axpy, copy, dot, zero


def is_square_root(method: int) -> bool:
    return method == Method.A or method == Method.D


def factor(method: int, n: int, a: Matrix) -> Status:
    """Replaces the covariance a by the method's form of it."""
    if is_square_root(method):
        return cholesky(n, a)
    return udu_factor(n, a) if method == Method.B else Status.OK


def predict(method: int, work: Record) -> Status:
    """The time update of work.belief, with work.transition and the factored work.noise."""
    spread = work.belief.spread
    if is_square_root(method):
        return square_root_predict(STATES, spread, work.transition, work.noise, work.square_root)
    if method == Method.B:
        return udu_predict(STATES, spread, work.transition, work.noise, work.udu)
    return joseph_predict(STATES, spread, work.transition, work.noise, work.joseph)


def update(method: int, residual: Vector, variance: float, work: Record) -> Status:
    """The measurement update of work.belief, with work.partials and the two residuals."""
    n = STATES
    spread = work.belief.spread
    correction = work.correction
    status = Status.OK
    zero(n, correction)
    if method == Method.B or is_square_root(method):
        for i in range(2):
            # Less what the first angle has explained, so that the two equal one joint update.
            h = work.partials[i]
            left = residual[i] - dot(n, h, correction)
            if method == Method.B:
                status = bierman_update(n, correction, spread, h, left, variance, work.udu)
            else:
                status = potter_update(n, correction, spread, h, left, variance, work.square_root)
            if status != Status.OK:
                break
    else:
        matrix_zero(2, 2, work.angle_noise)
        work.angle_noise[0][0] = variance
        work.angle_noise[1][1] = variance
        status = joseph_update(
            n, 2, correction, spread, work.partials, residual, work.angle_noise, work.joseph
        )
    axpy(n, 1.0, correction, work.belief.x)
    return status


def orbit_covariance(method: int, spread: Matrix, covariance: Matrix) -> None:
    """The covariance of position and velocity, in the method's units."""
    if is_square_root(method):
        square_root_covariance(STATES, 6, spread, covariance)
    elif method == Method.B:
        udu_covariance(STATES, 6, spread, covariance)
    else:
        for i in range(6):
            copy(6, spread[i], covariance[i])


def full_covariance(method: int, spread: Matrix, p: Matrix) -> None:
    """p[12*12] of all the states, in the method's units."""
    n = STATES
    if is_square_root(method):
        square_root_covariance(n, n, spread, p)
    elif method == Method.B:
        udu_covariance(n, n, spread, p)
    else:
        matrix_copy(n, n, spread, p)


def considered_update(config: Record, variance: float, work: Record) -> Status:
    """The measurement update, with the config's consider states left as they were."""
    n = STATES
    belief = work.belief
    if config.consider != 0:
        copy(n, belief.x, work.before)
        full_covariance(config.method, belief.spread, work.full)
    status = update(config.method, work.angles, variance, work)
    if status != Status.OK or config.consider == 0:
        return status
    full_covariance(config.method, belief.spread, work.noise)
    unlearn(n, config.consider, work.before, work.full, belief.x, work.noise)
    matrix_copy(n, n, work.noise, belief.spread)
    return factor(config.method, n, belief.spread)


def unit_of(model: Record, i: int) -> float:
    """One unit of state i, in km and seconds."""
    length_km: float = model.length_unit_km
    if i < 3:
        return length_km
    time_s: float = model.time_unit_s
    speed_km_s = length_km / time_s
    return speed_km_s if i < 6 else speed_km_s / time_s


def orbit(model: Record, x: Vector, position_km: Vector, velocity_km_s: Vector) -> None:
    """Position and velocity from x in the method's units."""
    speed_km_s = unit_of(model, 3)
    for i in range(3):
        position_km[i] = x[i] * model.length_unit_km
        velocity_km_s[i] = x[3 + i] * speed_km_s
