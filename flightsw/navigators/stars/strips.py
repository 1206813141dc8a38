"""Searches a strip for peaks, a row at a time.

The search is on the contrast: twice a smoothed pixel, less the two that lie SIDE_PX to its left and
right. That has no trace of a level or sloping background, so vignetting and thin cloud need no map.
"""

from flightsw import flight as fsw
from flightsw.navigators.stars.centroid import measure_dot
from flightsw.navigators.stars.dots import keep_dot
from flightsw.navigators.stars.pixels import row_start
from flightsw.navigators.stars.records import (
    BLOCK_PX,
    MAX_BLOCKS,
    MAX_HEIGHT_PX,
    REACH_PX,
    STRIP_PIXELS,
    WHITE,
    WINDOW_PX,
    Config,
    Input,
    Scan,
    Work,
)

SIDE_PX = 6
# For white noise of sigma 1, a smoothed pixel has sigma 6. The contrast has 6 sqrt(6), and its mean
# size is sqrt(2 / pi) of that.
SMOOTH_SIGMA = 6.0
ROUGHNESS_PER_SIGMA = 11.73
# A frame with no noise, as a simulator may give, still has its rounding.
LEAST_ROUGHNESS = 0.5 * ROUGHNESS_PER_SIGMA
ROUGHNESS_GAIN = 0.25
ROUGHNESS_LIMIT = 4.0
# Along a row and between rows. Nearer samples would share pixels.
SAMPLE_STEP_PX = 4
# The contrast is noisier than the test in the window, so it lets through weaker peaks than that.
CONTRAST_PER_THRESHOLD = 1.7 * SMOOTH_SIGMA
# This bounds a step's time. Only a row across some foreground has more.
MAX_PEAKS_IN_ROW = 48


def smooth_row(config: Config, input: Input, y: int, scan: Scan) -> None:
    above = row_start(config, y - 1)
    middle = row_start(config, y)
    below = row_start(config, y + 1)
    width = config.width_px
    for x in range(width):
        sides = input.pixels[above + x] + input.pixels[below + x]
        scan.columns[x] = sides + 2 * input.pixels[middle + x]
    for x in range(1, width - 1):
        scan.smooth[x] = scan.columns[x - 1] + 2 * scan.columns[x] + scan.columns[x + 1]


def smooth_along(input: Input, middle: int) -> int:
    return input.pixels[middle - 1] + 2 * input.pixels[middle] + input.pixels[middle + 1]


def smooth_at(config: Config, input: Input, y: int, x: int) -> int:
    above = smooth_along(input, row_start(config, y - 1) + x)
    below = smooth_along(input, row_start(config, y + 1) + x)
    return above + below + 2 * smooth_along(input, row_start(config, y) + x)


def is_peak(config: Config, input: Input, scan: Scan, y: int, x: int) -> bool:
    """No neighbour is higher. So each pixel of a saturated star's flat top is a peak."""
    height = scan.smooth[x]
    return (
        scan.smooth[x - 1] <= height
        and scan.smooth[x + 1] <= height
        and smooth_at(config, input, y - 1, x) <= height
        and smooth_at(config, input, y + 1, x) <= height
    )


def is_on_ridge(config: Config, input: Input, y: int, x: int, least_rise: float) -> bool:
    """Whether it stays high both ways along any of four lines, as an edge or a wire does."""
    height = smooth_at(config, input, y, x)
    for i in range(4):
        down = SIDE_PX * (i // 3 - 1)
        across = SIDE_PX * (i % 3 - 1)
        ahead = smooth_at(config, input, y + down, x + across)
        behind = smooth_at(config, input, y - down, x - across)
        if float(height - min(ahead, behind)) < least_rise:
            return True
    return False


@fsw.inline
def contrast_at(scan: Scan, x: int) -> int:
    return 2 * scan.smooth[x] - scan.smooth[x - SIDE_PX] - scan.smooth[x + SIDE_PX]


def follow_roughness(scan: Scan, first: int, end: int, before: float) -> float:
    """Of one block, with this row."""
    limit = ROUGHNESS_LIMIT * before if before > 0.0 else fsw.DBL_MAX
    total = 0.0
    smooth_samples = 0.0
    rough_samples = 0.0
    for x in range(first, end, SAMPLE_STEP_PX):
        size = float(abs(contrast_at(scan, x)))
        if size < limit:
            total += size
            smooth_samples += 1.0
        else:
            rough_samples += 1.0
    # A few rough samples are a star or a hot pixel. More of them are a foreground that begins.
    seen = total / smooth_samples if smooth_samples > rough_samples else limit
    gain = ROUGHNESS_GAIN if before > 0.0 else 1.0
    return fsw.maximum(before + gain * (seen - before), LEAST_ROUGHNESS)


def reaches(scan: Scan, first: int, end: int, least: int) -> bool:
    """Whether any contrast does. With no branch in its loop, this is quick over empty sky."""
    count = 0
    for x in range(first, end):
        if contrast_at(scan, x) >= least:
            count += 1
    return count > 0


def search_row(config: Config, input: Input, y: int, work: Work) -> None:
    """Row y of the strip."""
    scan = work.scan
    roughness = work.belief.roughness
    smooth_row(config, input, y, scan)
    peaks = 0
    for block in range(MAX_BLOCKS):
        first = REACH_PX + block * BLOCK_PX
        end = min(first + BLOCK_PX, config.width_px - REACH_PX)
        if first >= end:
            break
        if work.belief.rows_searched % SAMPLE_STEP_PX == 0:
            roughness[block] = follow_roughness(scan, first, end, roughness[block])
        noise = roughness[block] / ROUGHNESS_PER_SIGMA
        wanted = CONTRAST_PER_THRESHOLD * config.threshold_sigmas * noise
        least = fsw.whole_within(wanted, 1, 64 * WHITE)
        if not reaches(scan, first, end, least):
            continue
        for x in range(first, end):
            contrast = contrast_at(scan, x)
            if contrast < least or peaks >= MAX_PEAKS_IN_ROW:
                continue
            # Half the contrast is the peak's rise.
            least_rise = 0.2 * float(contrast)
            if is_peak(config, input, scan, y, x) and not is_on_ridge(
                config, input, y, x, least_rise
            ):
                peaks += 1
                is_dot = measure_dot(config, input, y, x, noise, work.window)
                if is_dot:
                    keep_dot(work.window.dot, work.window.merit, work.belief)


def take_strip(config: Config, input: Input, work: Work) -> fsw.Status:
    belief = work.belief
    if input.row_count < WINDOW_PX or input.row_count * config.width_px > STRIP_PIXELS:
        return fsw.Status.BAD_SIZE
    if input.first_row + input.row_count > config.height_px:
        return fsw.Status.BAD_INPUT
    if input.first_row + input.row_count <= belief.next_row + REACH_PX:
        return fsw.Status.OUT_OF_SEQUENCE
    for y in range(REACH_PX, input.row_count - REACH_PX):
        if input.first_row + y >= belief.next_row:
            search_row(config, input, y, work)
            belief.next_row = min(input.first_row + y + 1, MAX_HEIGHT_PX)
            belief.rows_searched = fsw.count_up(belief.rows_searched)
    return fsw.Status.OK
