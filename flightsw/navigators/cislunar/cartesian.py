"""One mixand of the five published filters, whose state is the relative position and velocity."""

from flightsw.filters.joseph import joseph_predict, joseph_sandwich, joseph_update
from flightsw.filters.srukf import srukf_predict, srukf_weigh
from flightsw.filters.ukf import ukf_predict, ukf_weigh
from flightsw.filters.unscented import unscented_accept, unscented_transform
from flightsw.models.bearing import bearing_angles, bearing_partials
from flightsw.models.log_depth import log_depth_to_cartesian
from flightsw.models.three_body import three_body_advance, three_body_transition
from flightsw.navigators.cislunar.forms import (
    draw,
    is_square_root,
    noise_element,
    process_noise,
    underweight,
)
from flightsw.navigators.cislunar.records import POINTS, STATES, Method
from flightsw.num.elementary import wrap_angle
from flightsw.num.matrix import apply, apply_transposed, column_square, matrix_copy, matrix_zero
from flightsw.num.memory import Record
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky, is_invertible, solve_upper_transposed
from flightsw.num.vector import copy, dot, subtract

# Of azimuth and elevation, only the first wraps.
AZIMUTH_BIT = 1


def predict_cartesian(config: Record, step_s: float, mixand: Record, work: Record) -> Status:
    """The time update over one step. It leaves the observer at its end in work.moved_observer."""
    n = STATES
    mu = config.mass_ratio
    step = step_s / config.time_unit_s
    observer = work.belief.observer
    process_noise(config, step_s, 1.0, work)
    if config.method == Method.EKF:
        three_body_transition(mu, step, observer, mixand.x, work.transition, work.motion)
        copy(n, mixand.x, work.points[0])
        three_body_advance(1, mu, step, observer, work.points, work.moved_observer, work.motion)
        copy(n, work.points[0], mixand.x)
        return joseph_predict(n, mixand.spread, work.transition, work.noise, work.joseph)
    status = draw(config, mixand, work)
    if status != Status.OK:
        return status
    three_body_advance(POINTS, mu, step, observer, work.points, work.moved_observer, work.motion)
    status = unscented_transform(n, n, config.tuning, work.points, 0, work.moments)
    if status != Status.OK:
        return status
    if is_square_root(config.method):
        return srukf_predict(n, work.moments, work.noise, mixand.x, mixand.spread, work.unscented)
    return ukf_predict(n, work.moments, work.noise, mixand.x, mixand.spread, work.unscented)


def update_extended(config: Record, mixand: Record, work: Record) -> Status:
    """The EKF's update. It reports its innovation in work.unscented, as the other filters do."""
    n = STATES
    innovation = work.unscented
    apply(3, 3, work.camera, mixand.x, work.vector)
    status = bearing_partials(work.vector, work.angle_partials)
    if status != Status.OK:
        return status
    bearing_angles(work.vector, work.mean)
    subtract(2, work.measured, work.mean, innovation.residual)
    innovation.residual[0] = wrap_angle(innovation.residual[0])
    matrix_zero(2, n, work.partials)
    for i in range(2):
        apply_transposed(3, 3, work.camera, work.angle_partials[i], work.partials[i])
    joseph_sandwich(2, n, work.partials, mixand.spread, work.joseph)
    matrix_copy(2, 2, work.joseph.next, innovation.innovation_root)
    for i in range(2):
        underweight(config, i, innovation.innovation_root[i][i], work)
        innovation.innovation_root[i][i] += work.angle_noise[i][i]
    if cholesky(2, innovation.innovation_root) != Status.OK or not is_invertible(
        2, innovation.innovation_root
    ):
        return Status.NOT_POSITIVE_DEFINITE
    copy(2, innovation.residual, work.vector)
    solve_upper_transposed(2, innovation.innovation_root, work.vector)
    innovation.nis = dot(2, work.vector, work.vector)
    # A lone mixand has no other to be weighed against.
    innovation.log_likelihood = 0.0
    return joseph_update(
        n,
        2,
        mixand.x,
        mixand.spread,
        work.partials,
        innovation.residual,
        work.angle_noise,
        work.joseph,
    )


def predict_angles(config: Record, mixand: Record, work: Record) -> Status:
    """The moments of the sighting's angles.

    For a late one, which any method and a bank too take in this way, the points first go back to
    its time.
    """
    n = STATES
    status = draw(config, mixand, work)
    if status != Status.OK:
        return status
    if work.belief.banked:
        for k in range(POINTS):
            log_depth_to_cartesian(work.belief.axes, work.points[k])
    if work.late_s > 0.0:
        three_body_advance(
            POINTS,
            config.mass_ratio,
            -work.late_s / config.time_unit_s,
            work.belief.observer,
            work.points,
            work.moved_observer,
            work.motion,
        )
    for k in range(POINTS):
        apply(3, 3, work.camera, work.points[k], work.vector)
        bearing_angles(work.vector, work.point_angles[k])
    return unscented_transform(n, 2, config.tuning, work.point_angles, AZIMUTH_BIT, work.moments)


def update_cartesian(config: Record, input: Record, mixand: Record, work: Record) -> Status:
    """The measurement update. It leaves its innovation in work.unscented."""
    n = STATES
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
        underweight(config, j, column_square(n, 2, work.moments.slopes, j), work)
    if is_square_root(config.method):
        status = srukf_weigh(
            n, 2, work.moments, work.measured, work.angle_noise, work.root, work.unscented
        )
    else:
        status = ukf_weigh(
            n,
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
    return unscented_accept(n, mixand.x, mixand.spread, work.unscented)
