"""Measures the dot about one peak, or finds that it is none.

The centroid c is where the sum of w (x - c) light vanishes, for the round weight w = (1 - u^2)^2,
with u the distance from c over the weight's radius. Unlike a plain mean over a box, that is not
drawn to the box's middle, and takes little noise from its edge.
"""

from flightsw import flight as fsw
from flightsw.navigators.stars.pixels import row_start
from flightsw.navigators.stars.records import REACH_PX, RIM_PAIRS, WINDOW_PX, Config, Input, Window

LAST = WINDOW_PX - 1
CENTROID_STEPS = 8
# The error that is left is about the square of the last step.
SETTLED_PX = 0.01
LEAST_RADIUS_PX = 3.0
# The weight's radius, over the root of the number of pixels that have half the peak's light.
RADIUS_PER_SIDE = 1.7
# The centroid may lie so far from the peak, as a part of the weight's radius.
MAX_OFFSET_SHARE = 0.4
# The sum of a pixel's four neighbours must be so many of its own sigmas, as well as its share.
SPILL_SIGMAS = 2.0
HOT_SIGMAS = 6.0
# A flat top has steep edges, which whole pixels place badly. This is the error where the light
# falls from full to none in one pixel. In a Gaussian spot it goes as that step's sixth power.
SHEER_EDGE_SIGMA_PX = 0.05
# A wider spot leaves the weight little edge to hold on to, and has this error.
WIDE_AREA_PX = 95.0
WIDE_SIGMA_PX = 0.15
# A rim whose pairs scatter more than this, in sigmas of the noise, lies on cloud or ground.
TEXTURE_PER_NOISE = 1.2
SURE_THRESHOLDS = 2.0
# White noise gives the mean rise across the window a sigma of 0.4.
LEAST_RISE_SIGMAS = 1.2


def fill_window(config: Config, input: Input, y: int, x: int, window: Window) -> None:
    for i in range(WINDOW_PX):
        first = row_start(config, y - REACH_PX + i) + x - REACH_PX
        for j in range(WINDOW_PX):
            window.light[i][j] = float(input.pixels[first + j])


def middle_mean(count: int, values: fsw.Vector) -> float:
    """Sorts them, and gives the mean of the middle half, which a star among them does not move."""
    for i in range(1, count):
        value = values[i]
        place = i
        for j in range(i, 0, -1):
            if values[j - 1] <= value:
                break
            values[j] = values[j - 1]
            place = j - 1
        values[place] = value
    total = 0.0
    for i in range(count // 4, count - count // 4):
        total += values[i]
    return total / float(count - 2 * (count // 4))


def slope_of(rises: fsw.Vector, noise: float) -> float:
    """From the rises across the window. What noise could explain would only shake the centroid."""
    rise = middle_mean(WINDOW_PX, rises)
    return rise / float(LAST) if fsw.absolute(rise) > LEAST_RISE_SIGMAS * noise else 0.0


def take_off_background(window: Window, noise: float) -> None:
    """It is a plane through the rim."""
    light = window.light
    rises = fsw.new_matrix(2, WINDOW_PX)
    for i in range(WINDOW_PX):
        rises[0][i] = light[i][LAST] - light[i][0]
        rises[1][i] = light[LAST][i] - light[0][i]
    across = slope_of(rises[0], noise)
    down = slope_of(rises[1], noise)
    for i in range(WINDOW_PX):
        for j in range(WINDOW_PX):
            light[i][j] -= across * float(j) + down * float(i)
    for pair in range(LAST // 2):
        i = 2 * pair
        window.rim[4 * pair] = 0.5 * (light[0][i] + light[0][i + 1])
        window.rim[4 * pair + 1] = 0.5 * (light[i][LAST] + light[i + 1][LAST])
        window.rim[4 * pair + 2] = 0.5 * (light[LAST][i + 1] + light[LAST][i + 2])
        window.rim[4 * pair + 3] = 0.5 * (light[i + 1][0] + light[i + 2][0])
    level = middle_mean(RIM_PAIRS, window.rim)
    for i in range(WINDOW_PX):
        for j in range(WINDOW_PX):
            light[i][j] -= level


def cross_sum(window: Window, i: int, j: int) -> float:
    """Of a pixel's four neighbours."""
    light = window.light
    return light[i - 1][j] + light[i + 1][j] + light[i][j - 1] + light[i][j + 1]


def mend_hot_pixels(window: Window, noise: float) -> None:
    """Away from the peak, no pixel of a star outshines its four neighbours together."""
    for i in range(1, LAST):
        for j in range(1, LAST):
            is_away = max(abs(i - REACH_PX), abs(j - REACH_PX)) > 1
            if window.light[i][j] > HOT_SIGMAS * noise and is_away:
                around = cross_sum(window, i, j)
                if window.light[i][j] > around + HOT_SIGMAS * noise:
                    window.light[i][j] = 0.25 * around


def peak_sigmas(window: Window, noise: float) -> float:
    """How far the smoothed peak stands above the noise, or above any texture on the rim."""
    light = window.light
    corners = 0.0
    for i in range(REACH_PX - 1, REACH_PX + 2, 2):
        corners += light[i][REACH_PX - 1] + light[i][REACH_PX + 1]
    smooth = 4.0 * light[REACH_PX][REACH_PX] + 2.0 * cross_sum(window, REACH_PX, REACH_PX) + corners
    # A normal distribution's quartiles are 1.35 sigma apart.
    rim_sigma = (window.rim[3 * RIM_PAIRS // 4] - window.rim[RIM_PAIRS // 4]) / 1.35
    usual = TEXTURE_PER_NOISE * noise
    texture = fsw.sqrt(fsw.maximum(rim_sigma * rim_sigma - usual * usual, 0.0))
    # Smoothing multiplies white noise by 6, and a texture by the weights' whole sum.
    return smooth / fsw.maximum(6.0 * noise, 16.0 * texture)


def is_hot_pixel(config: Config, window: Window, noise: float) -> bool:
    """A lens spreads a star's light. A hot pixel or a particle's hit leaves its neighbours dark."""
    peak = window.light[REACH_PX][REACH_PX]
    least = fsw.maximum(config.least_spill * peak, SPILL_SIGMAS * 2.0 * noise)
    return config.least_spill > 0.0 and cross_sum(window, REACH_PX, REACH_PX) < least


def bright_area(window: Window, noise: float) -> float:
    """The pixels that have half the peak's light, and are no noise."""
    least = fsw.maximum(0.5 * window.light[REACH_PX][REACH_PX], 3.0 * noise)
    area = 0.0
    for i in range(1, LAST):
        for j in range(1, LAST):
            if window.light[i][j] > least:
                area += 1.0
    return area


def improve_centroid(config: Config, radius_px: float, noise: float, window: Window) -> float:
    """One step of Newton's method. Returns its length, or DBL_MAX if the light has no summit here.

    It leaves the flux and the sigma in window.dot.
    """
    reach = fsw.whole_within(radius_px + fsw.norm(window.offset_px), 0, REACH_PX)
    over_radius_squared = 1.0 / (radius_px * radius_px)
    pull = fsw.new_vector(2)
    # The pull's slopes, with their signs changed: across, down, and between the two.
    slopes = fsw.new_vector(3)
    flux = 0.0
    variance = 0.0
    for i in range(REACH_PX - reach, REACH_PX + reach + 1):
        down = float(i - REACH_PX) - window.offset_px[1]
        for j in range(REACH_PX - reach, REACH_PX + reach + 1):
            across = float(j - REACH_PX) - window.offset_px[0]
            distance_squared = across * across + down * down
            root = 1.0 - distance_squared * over_radius_squared
            if root > 0.0:
                light = window.light[i][j]
                weighed = root * root * light
                falling = 4.0 * root * over_radius_squared * light
                pull[0] += weighed * across
                pull[1] += weighed * down
                slopes[0] += weighed - falling * across * across
                slopes[1] += weighed - falling * down * down
                slopes[2] -= falling * across * down
                flux += light
                scatter = noise * noise + config.counts_per_electron * fsw.maximum(light, 0.0)
                variance += 0.5 * distance_squared * root * root * root * root * scatter
    determinant = slopes[0] * slopes[1] - slopes[2] * slopes[2]
    if not (slopes[0] > 0.0 and determinant > 0.0 and flux > 0.0):
        return fsw.DBL_MAX
    step = fsw.vector_of(
        (slopes[1] * pull[0] - slopes[2] * pull[1]) / determinant,
        (slopes[0] * pull[1] - slopes[2] * pull[0]) / determinant,
    )
    length_px = fsw.norm(step)
    # Far from the summit the slope is gentle, and a whole step would overshoot.
    fsw.axpy(1.0 / fsw.maximum(length_px, 1.0), step, window.offset_px)
    squares = slopes[0] * slopes[0] + slopes[1] * slopes[1] + 2.0 * slopes[2] * slopes[2]
    window.dot.flux = flux
    window.dot.sigma_px = fsw.sqrt(0.5 * variance * squares) / determinant
    return length_px


def settle(config: Config, wanted_px: float, noise: float, window: Window) -> bool:
    """Whether the centroid came to rest near the peak."""
    fsw.zero(window.offset_px)
    most_px = MAX_OFFSET_SHARE * fsw.minimum(wanted_px, float(REACH_PX))
    for _ in range(CENTROID_STEPS):
        offset_px = fsw.norm(window.offset_px)
        # The weight must not reach beyond the window, or it would be lopsided.
        radius_px = fsw.minimum(wanted_px, float(REACH_PX + 1) - fsw.maximum(offset_px, 1.0))
        step_px = improve_centroid(config, radius_px, noise, window)
        if step_px < SETTLED_PX:
            return offset_px < most_px and window.dot.sigma_px < 1.0
        if not (step_px < fsw.DBL_MAX and offset_px < most_px + 1.0):
            break
    return False


def edge_sigma_px(window: Window) -> float:
    """Of a saturated spot, from the largest fall between neighbouring pixels."""
    light = window.light
    fall = 0.0
    for i in range(LAST):
        for j in range(LAST):
            fall = fsw.maximum(fall, fsw.absolute(light[i][j] - light[i][j + 1]))
            fall = fsw.maximum(fall, fsw.absolute(light[i][j] - light[i + 1][j]))
    step = fall / fsw.maximum(light[REACH_PX][REACH_PX], fall)
    cube = step * step * step
    return SHEER_EDGE_SIGMA_PX * cube * cube


def measure_dot(config: Config, input: Input, y: int, x: int, noise: float, window: Window) -> bool:
    """Whether the peak at that pixel of the strip is a dot, which is then in window.dot."""
    # The window lies within the rows that were given.
    assert REACH_PX <= x < config.width_px - REACH_PX
    assert REACH_PX <= y < input.row_count - REACH_PX
    fill_window(config, input, y, x, window)
    is_saturated = window.light[REACH_PX][REACH_PX] >= config.white_counts
    take_off_background(window, noise)
    sigmas = peak_sigmas(window, noise)
    if not sigmas > config.threshold_sigmas or is_hot_pixel(config, window, noise):
        return False
    mend_hot_pixels(window, noise)
    area = bright_area(window, noise)
    radius_px = fsw.maximum(RADIUS_PER_SIDE * fsw.sqrt(area), LEAST_RADIUS_PX)
    if not settle(config, radius_px, noise, window):
        return False
    if is_saturated:
        more_px = WIDE_SIGMA_PX if area > WIDE_AREA_PX else edge_sigma_px(window)
        window.dot.sigma_px = fsw.sqrt(
            window.dot.sigma_px * window.dot.sigma_px + more_px * more_px
        )
    window.dot.column_px = float(x) + window.offset_px[0]
    window.dot.row_px = float(input.first_row + y) + window.offset_px[1]
    # A bump on a bright foreground only just passes, and yet it has more flux than any star.
    is_sure = sigmas > SURE_THRESHOLDS * config.threshold_sigmas
    window.merit = window.dot.flux if is_sure else -1.0 / sigmas
    return True
