"""Moving a swarm agent's orbit: to the next epoch, or to the time of a line."""

from flightsw.kit.biases import biases_on
from flightsw.kit.findings import burns_on
from flightsw.models.bearing import bearing_across
from flightsw.models.earth_orbit import earth_orbit_step
from flightsw.models.light import LIGHT_SPEED_KM_S
from flightsw.navigators.swarm.records import (
    MAX_LINE_SUBSTEPS,
    MAX_SUBSTEPS,
    STATES,
    Config,
    Estimate,
    Line,
    Square,
    States,
    View,
    Work,
)
from flightsw.num.matrix import identity, matrix_copy, mirror_upper, multiply, transpose
from flightsw.num.memory import Vector, new_matrix
from flightsw.num.scalar import absolute, is_positive, whole_within
from flightsw.num.status import Status
from flightsw.num.vector import axpy, copy, dot, norm, normalise

# In the Earth's radii. An observer above this is in orbit, and one below it stands on the ground.
LOWEST_ORBIT = 1.015


def substeps(config: Config, span_s: float) -> int:
    """How many equal steps cover a span that the caller has bounded."""
    return (
        0
        if span_s == 0.0
        else whole_within(absolute(span_s) / config.max_step_s, 0, MAX_SUBSTEPS) + 1
    )


def add_process_noise(config: Config, step_s: float, p: Square) -> None:
    periods = step_s / config.period_s
    velocity = config.acceleration_noise_km2_s3 * step_s
    for i in range(3):
        p[i][i] += velocity * step_s * step_s / 3.0 + periods * config.position_noise_km2
        p[i][3 + i] += 0.5 * velocity * step_s
        p[3 + i][3 + i] += velocity + periods * config.velocity_noise_km2_s2
    mirror_upper(STATES, p)


def move(config: Config, start_s: float, step_s: float, x: States, work: Work) -> Status:
    return earth_orbit_step(config.field, config.surroundings, start_s, step_s, x, work.motion)


def lengthen(step: Square, transition: Square) -> None:
    longer = new_matrix(STATES, STATES)
    multiply(STATES, STATES, STATES, step, transition, longer)
    matrix_copy(STATES, STATES, longer, transition)


def predict(config: Config, start_s: float, span_s: float, work: Work) -> Status:
    """Moves the orbit and covariance of work.estimate forward."""
    if not (span_s < MAX_SUBSTEPS * config.max_step_s):
        return Status.TOO_MANY_SUBSTEPS
    assert span_s >= 0.0
    count = substeps(config, span_s)
    needs_span = burns_on(config.burns) or biases_on(config.biases)
    identity(STATES, work.span)
    for k in range(count):
        step_s = span_s / float(count)
        if move(config, start_s + float(k) * step_s, step_s, work.estimate.x, work) != Status.OK:
            return Status.OUTSIDE_MODEL
        if needs_span:
            lengthen(work.motion.transition, work.span)
        moved = new_matrix(STATES, STATES)
        transposed = new_matrix(STATES, STATES)
        multiply(STATES, STATES, STATES, work.motion.transition, work.estimate.p, moved)
        transpose(STATES, STATES, moved, transposed)
        multiply(STATES, STATES, STATES, work.motion.transition, transposed, work.estimate.p)
        add_process_noise(config, step_s, work.estimate.p)
    return Status.OK


def delay_observer(config: Config, line: Line, delay_s: float, view: View) -> None:
    """Takes from the view what the observer moves in a short time after the line's stamp."""
    axpy(3, -delay_s, line.observer_velocity_km_s, view.x)
    distance_km = norm(3, line.observer_position_km)
    if distance_km > LOWEST_ORBIT * config.field.radius_km:
        fall = config.field.mu_km3_s2 / (distance_km * distance_km * distance_km) * delay_s
        axpy(3, 0.5 * fall * delay_s, line.observer_position_km, view.x)
        axpy(3, fall, line.observer_position_km, view.x[3:6])


def allow_for_light(view: View) -> None:
    """To first order, light time and aberration together show the target where it was, relative to
    the observer, when the light left it.
    """
    light_s = norm(3, view.x) / LIGHT_SPEED_KM_S
    for i in range(3):
        view.x[i] -= light_s * view.x[3 + i]
        axpy(STATES, -light_s, view.transition[3 + i], view.transition[i])


def look(config: Config, estimate: Estimate, line: Line, delay_s: float, work: Work) -> Status:
    """Fills the state and transition of work.view, for the estimate at the line's own time, which
    is delay_s after its stamp.
    """
    view = work.view
    span_s = line.time_s - estimate.time_s + delay_s
    if not (absolute(span_s) < MAX_LINE_SUBSTEPS * config.max_step_s):
        return Status.TOO_MANY_SUBSTEPS
    copy(STATES, estimate.x, view.x)
    identity(STATES, view.transition)
    count = substeps(config, span_s)
    for k in range(count):
        step_s = span_s / float(count)
        if move(config, estimate.time_s + float(k) * step_s, step_s, view.x, work) != Status.OK:
            return Status.OUTSIDE_MODEL
        lengthen(work.motion.transition, view.transition)
    for i in range(3):
        view.x[i] -= line.observer_position_km[i]
        view.x[3 + i] -= line.observer_velocity_km_s[i]
    if delay_s != 0.0:
        delay_observer(config, line, delay_s, view)
    if config.light_time != 0:
        allow_for_light(view)
    return Status.OK


def aim(vector: Vector, view: View) -> float:
    """Points the view's axis along the vector, and returns the vector's length.

    The caller checks that with `is_positive`.
    """
    copy(3, vector, view.axis)
    length = normalise(3, view.axis)
    bearing_across(view.axis, view.across)
    return length


def face(line: Line, view: View) -> Status:
    """Aims the view at the predicted target, and gives it its range and the line that was seen."""
    view.range_km = aim(view.x, view)
    if not is_positive(view.range_km):
        return Status.SINGULAR_GEOMETRY
    copy(3, line.direction, view.seen)
    normalise(3, view.seen)
    return Status.BEHIND_CAMERA if dot(3, view.axis, view.seen) <= 0.0 else Status.OK


def miss_variance(
    config: Config, line: Line, range_km: float, angle_variance_factor: float
) -> float:
    """The variance of a line's sideways miss at the given range, in km^2, when the observer's own
    error is taken as white.

    That overbounds a Gauss-Markov error, by the peak of its spectrum.
    """
    pointing = range_km * config.angle_sigma_rad
    peak = 1.0 + 2.0 * config.observer_correlation_s / config.period_s
    return (
        angle_variance_factor * pointing * pointing
        + peak * line.observer_sigma_km * line.observer_sigma_km
    )


def line_variance(config: Config, line: Line, epoch_s: float, range_km: float) -> float:
    """In rad^2. The process noise between the line's time and the epoch acts as noise too."""
    offset_s = absolute(line.time_s - epoch_s)
    drift = config.acceleration_noise_km2_s3 * offset_s * offset_s * offset_s / 3.0
    miss = miss_variance(config, line, range_km, config.angle_variance_factor)
    return (miss + drift) / range_km / range_km
