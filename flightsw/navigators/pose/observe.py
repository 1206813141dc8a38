"""The measurement model of the paired corners: their values, moments and noise."""

from flightsw.filters.unscented import unscented_transform
from flightsw.navigators.pose.geometry import locate, place, project
from flightsw.navigators.pose.operate import draw_then
from flightsw.navigators.pose.records import POINTS, STATES, Method
from flightsw.num.matrix import matrix_zero
from flightsw.num.memory import Record
from flightsw.num.status import Status
from flightsw.num.vector import axpy, scale, zero


def rows_per_corner(config: Record) -> int:
    return 2 if config.pixels_only else 3


def predict_corners(config: Record, output: Record, work: Record) -> None:
    """Fills work.predictions, a row for each sigma point."""
    rows = rows_per_corner(config)
    # A random roll shrinks the mean image by the mean of its cosine.
    shrink = 1.0 - 0.5 * config.jitter_roll_rad * config.jitter_roll_rad
    for k in range(POINTS):
        prediction = work.predictions[k]
        place(config, work.points[k], work)
        for pair in range(work.pair_count):
            locate(config, output.corners[work.paired[pair]], work, work.vector)
            if config.method == Method.CONSISTENT:
                project(config, work.vector)
                scale(2, shrink, work.vector)
            for i in range(rows):
                prediction[i + rows * pair] = work.vector[i]


def measure_points(config: Record, work: Record) -> None:
    """For the paper's methods: back-projected points, each with the same covariance."""
    for pair in range(work.pair_count):
        detection = work.paired[pair]
        first = 3 * pair
        for i in range(3):
            row = work.noise[first + i]
            work.measured[first + i] = work.seen[detection][i]
            for j in range(3):
                row[first + j] = config.point_covariance_m2[i][j]


def measure_pixels(config: Record, work: Record) -> None:
    """Pixels and depths. Each has noise of its own, and all share the frame's shift and roll."""
    rows = rows_per_corner(config)
    m = rows * work.pair_count
    zero(m, work.rolling)
    for pair in range(work.pair_count):
        detection = work.paired[pair]
        first = rows * pair
        work.rolling[first] = -config.jitter_roll_rad * work.moments.mean[first + 1]
        work.rolling[first + 1] = config.jitter_roll_rad * work.moments.mean[first]
        for i in range(rows):
            row = work.noise[first + i]
            sigma = config.depth_sigma_m
            work.measured[first + i] = work.belief.detections[detection][i]
            if i < 2:
                sigma = config.pixel_sigma_px
                work.measured[first + i] -= config.centre_px[i]
                for other in range(work.pair_count):
                    row[i + rows * other] = config.jitter_shift_px * config.jitter_shift_px
            row[first + i] += work.belief.noise_scale * sigma * sigma
    for i in range(m):
        axpy(m, work.rolling[i], work.rolling, work.noise[i])


def observe(state: Record, output: Record, work: Record) -> Status:
    """Fills work.moments, work.measured and work.noise for the pairs in work.paired."""
    n = STATES
    m = rows_per_corner(state.config) * work.pair_count
    status = draw_then(state, work)
    if status != Status.OK:
        return status
    predict_corners(state.config, output, work)
    status = unscented_transform(n, m, state.tuning, work.predictions, 0, work.moments)
    if status != Status.OK:
        return status
    matrix_zero(m, m, work.noise)
    if state.config.method == Method.CONSISTENT:
        measure_pixels(state.config, work)
    else:
        measure_points(state.config, work)
    return Status.OK
