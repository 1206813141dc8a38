"""One mixand of the five published filters, whose state is the relative position and velocity."""

from typing import Annotated

from flightsw.filters.joseph import joseph_predict, joseph_sandwich, joseph_update
from flightsw.filters.srukf import srukf_predict, srukf_weigh
from flightsw.filters.ukf import ukf_predict, ukf_weigh
from flightsw.filters.unscented import unscented_accept, unscented_transform
from flightsw.models.bearing import bearing_angles, bearing_partials
from flightsw.models.log_depth import log_depth_to_cartesian
from flightsw.navigators.cislunar.allow import take_biases
from flightsw.navigators.cislunar.forms import (
    draw,
    is_square_root,
    noise_element,
    process_noise,
    underweight,
)
from flightsw.navigators.cislunar.motion import advance, find_transition
from flightsw.navigators.cislunar.records import POINTS, STATES, Config, Input, Method, Mixand, Work
from flightsw.num.elementary import wrap_angle
from flightsw.num.matrix import apply, apply_transposed, column_square, matrix_copy, matrix_zero
from flightsw.num.memory import Matrix, new_matrix, new_vector, packed, vector_of
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky, is_invertible, solve_upper_transposed
from flightsw.num.vector import copy, dot, subtract

# Of azimuth and elevation, only the first wraps.
AZIMUTH_BIT = 1


def predict_cartesian(config: Config, step_s: float, mixand: Mixand, work: Work) -> Status:
    """The time update over one step. It leaves the observer at its end in work.moved_observer."""
    process_noise(config, step_s, 1.0, work)
    if config.method == Method.EKF:
        transition = new_matrix(STATES, STATES)
        find_transition(config, step_s, mixand, transition, work)
        copy(STATES, mixand.x, work.points[0])
        advance(config, 1, step_s, mixand, work)
        copy(STATES, work.points[0], mixand.x)
        return joseph_predict(STATES, mixand.spread, transition, work.noise, work.joseph)
    status = draw(config, mixand, work)
    if status != Status.OK:
        return status
    advance(config, POINTS, step_s, mixand, work)
    status = unscented_transform(STATES, STATES, config.tuning, work.points, 0, work.moments)
    if status != Status.OK:
        return status
    if is_square_root(config.method):
        return srukf_predict(
            STATES, work.moments, work.noise, mixand.x, mixand.spread, work.unscented
        )
    return ukf_predict(STATES, work.moments, work.noise, mixand.x, mixand.spread, work.unscented)


def linearise(mixand: Mixand, partials: Annotated[Matrix, 2, STATES], work: Work) -> Status:
    """The EKF's residual in work.unscented, and its partials, which start as zeros."""
    in_camera = new_vector(3)
    apply(3, 3, work.camera, mixand.x, in_camera)
    angle_partials = new_matrix(2, 3)
    status = bearing_partials(in_camera, angle_partials)
    if status != Status.OK:
        return status
    predicted = new_vector(2)
    bearing_angles(in_camera, predicted)
    residual = work.unscented.residual
    subtract(2, work.measured, predicted, residual)
    residual[0] = wrap_angle(residual[0])
    for i in range(2):
        apply_transposed(3, 3, work.camera, angle_partials[i], partials[i])
    return Status.OK


def update_extended(config: Config, mixand: Mixand, work: Work) -> Status:
    """The EKF's update. It reports its innovation in work.unscented, as the other filters do."""
    innovation = work.unscented
    partials = new_matrix(2, STATES)
    status = linearise(mixand, partials, work)
    if status != Status.OK:
        return status
    joseph_sandwich(2, STATES, partials, mixand.spread, work.joseph)
    root = packed(innovation.innovation_root, 2)
    matrix_copy(2, 2, work.joseph.next, root)
    for i in range(2):
        underweight(config, i, root[i][i], work)
        root[i][i] += work.angle_noise[i][i]
    if cholesky(2, root) != Status.OK or not is_invertible(2, root):
        return Status.NOT_POSITIVE_DEFINITE
    whitened = vector_of(innovation.residual[0], innovation.residual[1])
    solve_upper_transposed(2, root, whitened)
    innovation.nis = dot(2, whitened, whitened)
    # A lone mixand has no other to be weighed against.
    innovation.log_likelihood = 0.0
    residual = innovation.residual
    return joseph_update(
        STATES, 2, mixand.x, mixand.spread, partials, residual, work.angle_noise, work.joseph
    )


def predict_angles(config: Config, mixand: Mixand, work: Work) -> Status:
    """The moments of the sighting's angles.

    For a late one, which any method and a bank too take in this way, the points first go back to
    its time.
    """
    status = draw(config, mixand, work)
    if status != Status.OK:
        return status
    if work.belief.banked:
        for k in range(POINTS):
            log_depth_to_cartesian(work.belief.axes, work.points[k])
    if work.late_s > 0.0:
        advance(config, POINTS, -work.late_s, mixand, work)
    angles = new_matrix(POINTS, 2)
    in_camera = new_vector(3)
    for k in range(POINTS):
        apply(3, 3, work.camera, work.points[k], in_camera)
        bearing_angles(in_camera, angles[k])
    return unscented_transform(STATES, 2, config.tuning, angles, AZIMUTH_BIT, work.moments)


def update_cartesian(config: Config, input: Input, mixand: Mixand, work: Work) -> Status:
    """The measurement update. It leaves its innovation in work.unscented."""
    work.measured[0] = input.azimuth_rad
    work.measured[1] = input.elevation_rad
    matrix_zero(2, 2, work.angle_noise)
    for i in range(2):
        work.angle_noise[i][i] = noise_element(config.method, config.angle_sigma_rad)
    if config.method == Method.EKF and work.late_s == 0.0:
        return update_extended(config, mixand, work)
    status = predict_angles(config, mixand, work)
    if status != Status.OK:
        return status
    for j in range(2):
        underweight(config, j, column_square(STATES, 2, work.moments.slopes, j), work)
    status = take_biases(config, input, False, mixand, work)
    if status != Status.OK:
        return status
    if is_square_root(config.method):
        status = srukf_weigh(
            STATES, 2, work.moments, work.measured, work.angle_noise, work.root, work.unscented
        )
    else:
        status = ukf_weigh(
            STATES,
            2,
            work.moments,
            work.measured,
            work.angle_noise,
            work.root,
            mixand.spread,
            work.unscented,
        )
    if status != Status.OK:
        return status
    return unscented_accept(STATES, mixand.x, mixand.spread, work.unscented)
