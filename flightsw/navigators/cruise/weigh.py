"""A sighting against the estimate: its residuals and partials, in work.innovation."""

from flightsw.kit.biases import CLOCK_BIAS, biases_on, biases_weigh
from flightsw.kit.findings import burns_on
from flightsw.kit.innovation import BIASES, innovation_gain
from flightsw.models.bearing import bearing_direction
from flightsw.models.ephemeris import Ephemeris
from flightsw.models.light import LIGHT_SPEED_KM_S
from flightsw.navigators.cruise.forms import (
    full_covariance,
    orbit,
    orbit_covariance,
)
from flightsw.navigators.cruise.records import STATES, Config, Input, Output, State, Work
from flightsw.navigators.cruise.sight import (
    angle_rate,
    find_passing,
    linearise,
    look_back,
    residuals,
)
from flightsw.num.matrix import apply_transposed, matrix_zero
from flightsw.num.memory import new_matrix, new_vector
from flightsw.num.status import Status
from flightsw.num.triangular import solve_upper
from flightsw.num.types import Vector6, inline
from flightsw.num.vector import axpy, copy, dot, scale, zero

# Of the noise's.
NEGLIGIBLE_VARIANCE = 1e-3
WIDE_PRIOR_PASSES = 2


def has_allowances(config: Config) -> bool:
    return biases_on(config.biases) or burns_on(config.burns)


def find_cross(config: Config, work: Work) -> None:
    """H P. Only the biases need its part in the accelerations, and a considered state has none."""
    cross = work.innovation.cross
    work.position_variance = 0.0
    if biases_on(config.biases):
        full_covariance(config.method, work.belief.spread, work.full_before)
        for i in range(3):
            work.position_variance += work.full_before[i][i]
        for i in range(2):
            apply_transposed(6, STATES, work.full_before, work.partials[i], cross[i])
            for j in range(6, STATES):
                if ((config.consider >> j) & 1) == 1:
                    cross[i][j] = 0.0
        return
    covariance = new_matrix(6, 6)
    orbit_covariance(config.method, work.belief.spread, covariance)
    for i in range(3):
        work.position_variance += covariance[i][i]
    for i in range(2):
        zero(STATES, cross[i])
        apply_transposed(6, 6, covariance, work.partials[i], cross[i])


@inline
def angle_variance(config: Config, input: Input) -> float:
    sigma_rad = input.angle_sigma_rad if config.own_sigmas else config.angle_sigma_rad
    return sigma_rad * sigma_rad


def weigh(config: Config, variance: float, work: Work) -> Status:
    """Fills work.innovation from work.residual_rad and work.partials."""
    innovation = work.innovation
    innovation.count = 2
    matrix_zero(3, BIASES, innovation.by_bias)
    for i in range(2):
        innovation.residual[i] = work.residual_rad[i]
        innovation.variances[i] = variance
        innovation.by_bias[i][i] = 1.0
        innovation.by_bias[i][CLOCK_BIAS] = angle_rate(work, i)
        copy(STATES, work.partials[i], innovation.partials[i])
    find_cross(config, work)
    return biases_weigh(config.biases, work.belief.biases, work.belief.bias_effects, innovation)


def show(work: Work, output: Output) -> None:
    copy(2, work.innovation.residual, output.residual_rad)
    copy(2, work.innovation.sigmas, output.residual_sigma_rad)
    output.nis = work.innovation.nis


def relinearise(state: State, input: Input, variance: float, work: Work) -> Status:
    """One pass of the iterated filter: work.partials and work.residual_rad again, where the update
    will end.
    """
    innovation = work.innovation
    left = new_vector(3)
    copy(3, innovation.whitened, left)
    solve_upper(3, innovation.root, left)
    scale(2, variance, left)  # R S^-1 residual is what the update will leave.
    for i in range(2):
        left[i] += work.residual_rad[i] - innovation.residual[i]  # The biases' part.
    updated = new_vector(3)
    bearing_direction(input.azimuth_rad - left[0], input.elevation_rad - left[1], updated)
    status = linearise(state, updated, work)
    for i in range(2):
        work.residual_rad[i] = left[i] - dot(3, work.angle_partials[i], work.direction)
    return status


def light_time_matters(state: State, input: Input, work: Work) -> bool:
    """Whether the doubt in the range is enough to move the angles, through the light time."""
    if not state.config.wide_prior or not state.config.light_time:
        return False
    rate_square = angle_rate(work, 0) * angle_rate(work, 0) + angle_rate(work, 1) * angle_rate(
        work, 1
    )
    variance = angle_variance(state.config, input)
    unit_s = state.model.length_unit_km / LIGHT_SPEED_KM_S
    return rate_square * unit_s * unit_s * work.position_variance > NEGLIGIBLE_VARIANCE * variance


def weigh_at(
    state: State, ephemeris: Ephemeris, input: Input, change: Vector6, work: Work, output: Output
) -> Status:
    """Weighs the sighting, with the whole model taken at the estimate plus that change."""
    config = state.config
    x = new_vector(6)
    copy(6, work.belief.x, x)
    axpy(6, 1.0, change, x)
    orbit(state.model, x, work.position_km, work.velocity_km_s)
    status = Status.OK
    if work.late_s > 0.0:
        status = look_back(state, work.late_s, work, work.position_km, work.velocity_km_s)
    zero(3, work.passing_km_s)
    if status == Status.OK and (config.wide_prior or has_allowances(config)):
        status = find_passing(ephemeris, input, work)
    if status == Status.OK:
        status = residuals(state, ephemeris, input, work, output)
    if status != Status.OK:
        return status
    for i in range(2):
        work.residual_rad[i] += dot(6, work.partials[i], change)
    return weigh(config, angle_variance(config, input), work)


def iterate(state: State, ephemeris: Ephemeris, input: Input, work: Work, output: Output) -> Status:
    """Gauss and Newton's passes, to the place where the update will end."""
    variance = angle_variance(state.config, input)
    status = relinearise(state, input, variance, work)
    if status == Status.OK:
        status = weigh(state.config, variance, work)
    for _ in range(WIDE_PRIOR_PASSES):
        if status == Status.OK:
            status = innovation_gain(6, work.innovation)
        if status != Status.OK:
            return status
        change = new_vector(6)
        for i in range(2):
            axpy(6, work.innovation.residual[i], work.innovation.gain[i], change)
        status = weigh_at(state, ephemeris, input, change, work, output)
    return status


def compare(state: State, ephemeris: Ephemeris, input: Input, work: Work, output: Output) -> Status:
    """Weighs the sighting and shows its residuals. work.delay_s_km is 0 unless that took passes."""
    no_change = new_vector(6)
    work.delay_s_km = 0.0
    status = weigh_at(state, ephemeris, input, no_change, work, output)
    if status == Status.OK and light_time_matters(state, input, work):
        work.delay_s_km = 1.0 / LIGHT_SPEED_KM_S
        if iterate(state, ephemeris, input, work, output) != Status.OK:
            # An outlier may lead the passes anywhere, so the gate is left to judge it.
            work.delay_s_km = 0.0
            status = weigh_at(state, ephemeris, input, no_change, work, output)
    if status == Status.OK:
        show(work, output)
    return status
