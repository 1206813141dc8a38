"""The steps that a trial and the final fit share: matching a dot, and correcting the solution."""

from flightsw import flight as fsw
from flightsw.navigators.stars.records import (
    DISTORTION,
    FOCAL,
    NO_STAR,
    PARAMETERS,
    Config,
    Field,
    Fit,
    Solution,
)

# So wide that it leaves the attitude to the stars alone.
TURN_SIGMA_RAD = 0.05


def forget_stars(config: Config, solution: Solution, fit: Fit) -> None:
    """Goes back to what the config says of the lens, and keeps the point of linearisation."""
    fsw.matrix_zero(solution.covariance)
    fsw.zero(fit.correction)
    for axis in range(3):
        solution.covariance[axis][axis] = TURN_SIGMA_RAD * TURN_SIGMA_RAD
    focal_sigma_px = 0.5 * config.focal_error * config.focal_px
    solution.covariance[FOCAL][FOCAL] = focal_sigma_px * focal_sigma_px
    solution.covariance[DISTORTION][DISTORTION] = config.distortion_sigma * config.distortion_sigma
    fit.correction[FOCAL] = config.focal_px - solution.focal_px
    fit.correction[DISTORTION] = config.distortion - solution.distortion


def nearest_star(field: Field, count: int, fit: Fit) -> int:
    """To the dot in hand, among the brightest `count` that are not taken."""
    nearest = NO_STAR
    least = fsw.DBL_MAX
    for i in range(count):
        across = fit.place_px[0] - field.places_px[i][0]
        down = fit.place_px[1] - field.places_px[i][1]
        if across * across + down * down < least and not field.taken[i]:
            least = across * across + down * down
            nearest = i
    return nearest


def miss_determinant(fit: Fit, sign: float) -> float:
    """Of the covariance of the dot in hand less its star.

    The solution's own spread adds to it, with a sign of 1. It is taken off, with -1, if the
    solution was fitted to this dot.
    """
    across = fit.variance_px2 + sign * fit.spread_px2[0][0]
    down = fit.variance_px2 + sign * fit.spread_px2[1][1]
    return across * down - fit.spread_px2[0][1] * fit.spread_px2[0][1]


def miss_squared(star_px: fsw.Vector2, fit: Fit, sign: float) -> float:
    """How far the dot in hand is from that star, in sigmas and squared."""
    across = fit.place_px[0] - star_px[0]
    down = fit.place_px[1] - star_px[1]
    weighed = (
        across * across * (fit.variance_px2 + sign * fit.spread_px2[1][1])
        + down * down * (fit.variance_px2 + sign * fit.spread_px2[0][0])
        - 2.0 * sign * across * down * fit.spread_px2[0][1]
    )
    return weighed / miss_determinant(fit, sign)


def absorb(star_px: fsw.Vector2, solution: Solution, fit: Fit) -> None:
    """Kalman's update with the dot in hand as that star, one axis at a time."""
    gain = fsw.new_vector(PARAMETERS)
    for axis in range(2):
        fsw.apply(solution.covariance, fit.partials[axis], gain)
        variance = fit.variance_px2 + fsw.dot(fit.partials[axis], gain)
        step = (fit.place_px[axis] - star_px[axis]) / variance
        fsw.axpy(step, gain, fit.correction)
        fit.place_px[1] -= step * fsw.dot(fit.partials[1], gain)
        for i in range(PARAMETERS):
            for j in range(PARAMETERS):
                solution.covariance[i][j] -= gain[i] * gain[j] / variance


def apply_correction(solution: Solution, fit: Fit) -> None:
    """The field must be found again afterwards."""
    fsw.quaternion_turn(solution.quaternion, fit.correction[0:3])
    solution.focal_px += fit.correction[FOCAL]
    solution.distortion += fit.correction[DISTORTION]
    fsw.zero(fit.correction)
