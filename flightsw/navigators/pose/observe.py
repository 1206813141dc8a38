"""The measurement model of the paired corners: their values, moments and noise."""

from flightsw.filters.unscented import unscented_transform
from flightsw.navigators.pose.geometry import place, project
from flightsw.navigators.pose.operate import draw_then
from flightsw.navigators.pose.parameters import find_reach, has_parameters
from flightsw.navigators.pose.records import (
    FIRST_ANGLE,
    MAX_PAIRS,
    MAX_ROWS,
    POINTS,
    STATES,
    Config,
    Method,
    Output,
    State,
    Work,
)
from flightsw.num.matrix import matrix_zero
from flightsw.num.memory import new_matrix, new_vector, packed, vector_of
from flightsw.num.status import Status
from flightsw.num.types import inline
from flightsw.num.vector import axpy_part, dot


@inline
def rows_per_corner(config: Config) -> int:
    return 2 if config.pixels_only else 3


def predict_corners(config: Config, output: Output, work: Work) -> None:
    """Fills work.predictions, a row for each sigma point.

    The corners have a row for each axis, so that SIMD runs across them.
    """
    rows = rows_per_corner(config)
    count = work.pair_count
    # A random roll shrinks the mean image by the mean of its cosine.
    shrink = 1.0 - 0.5 * config.jitter_roll_rad * config.jitter_roll_rad
    m = rows * count
    predictions = packed(work.predictions, m)
    corners_m = new_matrix(3, MAX_PAIRS)
    for pair in range(count):
        for i in range(3):
            corners_m[i][pair] = config.corners_m[output.corners[work.paired[pair]]][i]
    seen = new_matrix(3, MAX_PAIRS)
    for k in range(POINTS):
        place(config, work.points[k], work)
        for pair in range(MAX_PAIRS):
            corner_m = vector_of(corners_m[0][pair], corners_m[1][pair], corners_m[2][pair])
            for i in range(3):
                seen[i][pair] = work.origin_m[i] + dot(3, work.to_camera[i], corner_m)
        for pair in range(MAX_PAIRS if config.method == Method.CONSISTENT else 0):
            point = vector_of(seen[0][pair], seen[1][pair], seen[2][pair])
            project(config, point)
            seen[0][pair] = shrink * point[0]
            seen[1][pair] = shrink * point[1]
        prediction = predictions[k]
        for pair in range(count):
            for i in range(rows):
                prediction[i + rows * pair] = seen[i][pair]


def measure_points(config: Config, work: Work) -> None:
    """For the paper's methods: back-projected points, each with the same covariance."""
    m = 3 * work.pair_count
    noise = packed(work.noise, m)
    for pair in range(work.pair_count):
        detection = work.paired[pair]
        first = 3 * pair
        for i in range(3):
            row = noise[first + i]
            work.measured[first + i] = work.seen[detection][i]
            for j in range(3):
                row[first + j] = config.point_covariance_m2[i][j]


def measure_pixels(config: Config, work: Work) -> None:
    """Pixels and depths. Each has noise of its own, and all share the frame's shift and roll.

    Only the upper triangle of the noise is whole.
    """
    rows = rows_per_corner(config)
    m = rows * work.pair_count
    noise = packed(work.noise, m)
    rolling = new_vector(MAX_ROWS)
    for pair in range(work.pair_count):
        detection = work.paired[pair]
        first = rows * pair
        rolling[first] = -config.jitter_roll_rad * work.moments.mean[first + 1]
        rolling[first + 1] = config.jitter_roll_rad * work.moments.mean[first]
        for i in range(rows):
            row = noise[first + i]
            sigma = config.depth_sigma_m
            work.measured[first + i] = work.belief.detections[detection][i]
            if i < 2:
                sigma = config.pixel_sigma_px
                work.measured[first + i] -= config.centre_px[i]
                for other in range(work.pair_count):
                    row[i + rows * other] = config.jitter_shift_px * config.jitter_shift_px
            row[first + i] += work.belief.noise_scale * sigma * sigma
    for i in range(m):
        if rolling[i] != 0.0:
            axpy_part(i, m, rolling[i], rolling, noise[i])


def allow_for_bias(config: Config, work: Work) -> None:
    """A bias of an angle shifts every pixel alike."""
    rows = rows_per_corner(config)
    for axis in range(2):
        k = FIRST_ANGLE + axis
        sigma_px = config.biases.sigmas[axis] * config.focal_px[axis]
        for pair in range(work.pair_count):
            work.measured[rows * pair + axis] -= sigma_px * work.belief.parameters.estimate[k]
            work.reach[k][rows * pair + axis] += sigma_px


def observe(state: State, output: Output, work: Work) -> Status:
    """Fills work.moments, work.measured, work.noise and work.reach for the pairs in work.paired."""
    m = rows_per_corner(state.config) * work.pair_count
    status = draw_then(state, work)
    if status != Status.OK:
        return status
    predict_corners(state.config, output, work)
    status = unscented_transform(STATES, m, state.tuning, work.predictions, 0, work.moments)
    if status != Status.OK:
        return status
    matrix_zero(m, m, work.noise)
    if state.config.method == Method.CONSISTENT:
        measure_pixels(state.config, work)
    else:
        measure_points(state.config, work)
    if has_parameters(work.belief):
        find_reach(m, work)
        allow_for_bias(state.config, work)
    return Status.OK
