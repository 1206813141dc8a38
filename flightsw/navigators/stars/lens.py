"""The camera: a pinhole with one term of radial distortion.

A dot at d pixels from the centre has the place d (1 + k |d|^2 / c^2) in a perfect lens, where c is
half the frame's diagonal. A direction (X, Y, Z) in camera axes has the place f (X, Y) / Z.
"""

from flightsw import flight as fsw
from flightsw.navigators.stars.records import (
    DISTORTION,
    FOCAL,
    PARAMETERS,
    Config,
    Dot,
    Fit,
    Solution,
)


def corner_px(config: Config) -> float:
    """Half the frame's diagonal."""
    width = float(config.width_px)
    height = float(config.height_px)
    return 0.5 * fsw.sqrt(width * width + height * height)


def undistort(config: Config, distortion: float, dot: Dot, place_px: fsw.Vector2) -> float:
    """Gives the dot's place in a perfect lens, and returns |d|^2 / c^2."""
    place_px[0] = dot.column_px - config.centre_px[0]
    place_px[1] = dot.row_px - config.centre_px[1]
    corner = corner_px(config)
    outwardness = fsw.dot(place_px, place_px) / (corner * corner)
    fsw.scale(1.0 + distortion * outwardness, place_px)
    return outwardness


def direction_of(place_px: fsw.Vector2, focal_px: float, direction: fsw.Vector3) -> float:
    """Gives the unit vector in camera axes, and returns the place's distance from the lens."""
    direction[0] = place_px[0]
    direction[1] = place_px[1]
    direction[2] = focal_px
    return fsw.normalise(direction)


def take_dot(config: Config, solution: Solution, dot: Dot, fit: Fit) -> None:
    """Makes it the dot in hand."""
    outwardness = undistort(config, solution.distortion, dot, fit.place_px)
    focal = solution.focal_px
    right = fit.place_px[0] / focal
    down = fit.place_px[1] / focal
    fit.partials[0][0] = focal * right * down
    fit.partials[0][1] = -focal * (1.0 + right * right)
    fit.partials[0][2] = focal * down
    fit.partials[0][FOCAL] = right
    fit.partials[0][DISTORTION] = outwardness * (config.centre_px[0] - dot.column_px)
    fit.partials[1][0] = focal * (1.0 + down * down)
    fit.partials[1][1] = -focal * right * down
    fit.partials[1][2] = -focal * right
    fit.partials[1][FOCAL] = down
    fit.partials[1][DISTORTION] = outwardness * (config.centre_px[1] - dot.row_px)
    gain = fsw.new_vector(PARAMETERS)
    for axis in range(2):
        fit.place_px[axis] -= fsw.dot(fit.partials[axis], fit.correction)
        fsw.apply(solution.covariance, fit.partials[axis], gain)
        fsw.apply(fit.partials, gain, fit.spread_px2[axis])
    fit.variance_px2 = dot.sigma_px * dot.sigma_px + solution.floor_px2
