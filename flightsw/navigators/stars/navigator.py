"""A star camera, from a frame's pixels to its attitude. The caller owns all memory."""

from flightsw import flight as fsw
from flightsw.models.light import LIGHT_SPEED_KM_S
from flightsw.navigators.stars.catalogue import is_sound_catalogue
from flightsw.navigators.stars.dots import keep_dot
from flightsw.navigators.stars.fit import apply_correction
from flightsw.navigators.stars.lens import corner_px
from flightsw.navigators.stars.records import (
    DISTORTION,
    FOCAL,
    MIN_SIDE_PX,
    NO_STAR,
    Belief,
    Catalogue,
    Config,
    Dot,
    Input,
    Kind,
    Outcome,
    Output,
    Solution,
    Stage,
    State,
    Work,
)
from flightsw.navigators.stars.refine import name_dots, refine
from flightsw.navigators.stars.search import search
from flightsw.navigators.stars.sight import find_target, list_strangers
from flightsw.navigators.stars.strips import take_strip

# Three give a place, and fewer than two more cannot prove it.
MIN_STARS = 5
MAX_FOCAL_ERROR = 0.5
MAX_DISTORTION = 0.25
# Half the diagonal over the focal length, which is from 0.1 to 127 degrees across.
LEAST_SLOPE = 0.001
MOST_SLOPE = 2.0
# Of any setting that has no natural limit, so that its square is finite.
LARGE = 1.0e6
# A thousand years. Over longer spans the stars do not keep to straight lines.
MAX_SPAN_S = 3.2e10


def is_within(x: float, least: float, most: float) -> bool:
    return least <= x <= most


def is_sound_lens(config: Config) -> bool:
    return (
        is_within(config.centre_px[0], 0.0, float(config.width_px))
        and is_within(config.centre_px[1], 0.0, float(config.height_px))
        and is_within(corner_px(config) / config.focal_px, LEAST_SLOPE, MOST_SLOPE)
        and is_within(config.focal_error, 0.0, MAX_FOCAL_ERROR)
        and is_within(config.distortion, -MAX_DISTORTION, MAX_DISTORTION)
        and is_within(config.distortion_sigma, 0.0, MAX_DISTORTION)
    )


def is_ready(config: Config) -> bool:
    return (
        min(config.width_px, config.height_px) >= MIN_SIDE_PX
        and fsw.is_positive(config.focal_px)
        and is_sound_lens(config)
        and is_within(config.centroid_sigma_px, 0.0, float(MIN_SIDE_PX))
        and is_within(config.threshold_sigmas, 1.0, LARGE)
        and is_within(config.least_spill, 0.0, 4.0)
        and fsw.is_positive(config.white_counts)
        and is_within(config.counts_per_electron, 0.0, LARGE)
    )


def start(config: Config, catalogue: Catalogue) -> fsw.Status:
    is_sound = is_ready(config) and is_sound_catalogue(catalogue)
    return fsw.Status.OK if is_sound else fsw.Status.BAD_CONFIG


def enter_frame(input: Input, belief: Belief) -> fsw.Status:
    """A later time begins a new frame."""
    if not fsw.is_finite(input.time_s):
        return fsw.Status.NOT_FINITE
    if belief.stage == Stage.NO_FRAME or input.time_s > belief.time_s:
        fsw.clear(belief)
        belief.time_s = input.time_s
        belief.stage = Stage.READING
    if input.time_s < belief.time_s:
        return fsw.Status.TIME_BACKWARDS
    is_in_turn = (input.kind == Kind.SIGHT) != (belief.stage == Stage.READING)
    return fsw.Status.OK if is_in_turn else fsw.Status.OUT_OF_SEQUENCE


def is_sound_dot(config: Config, dot: Dot) -> bool:
    return (
        is_within(dot.column_px, -1.0, float(config.width_px))
        and is_within(dot.row_px, -1.0, float(config.height_px))
        and fsw.is_positive(dot.flux)
        and is_within(dot.sigma_px, 0.0, LARGE)
    )


def is_sound_place(input: Input) -> bool:
    return fsw.is_finite(fsw.norm(input.direction)) and fsw.is_non_negative(input.radius_rad)


def is_sound_request(config: Config, catalogue: Catalogue, input: Input) -> bool:
    for i in range(input.dot_count):
        if not is_sound_dot(config, input.dots[i]):
            return False
    return (
        is_sound_place(input)
        and fsw.norm(input.velocity_km_s) < 0.01 * LIGHT_SPEED_KM_S
        and fsw.absolute(input.time_s - catalogue.epoch_s) < MAX_SPAN_S
    )


def report_solution(solution: Solution, output: Output) -> None:
    fsw.quaternion_standardise(solution.quaternion, output.quaternion)
    for i in range(3):
        fsw.copy(solution.covariance[i][0:3], output.covariance[i])
    output.focal_px = solution.focal_px
    output.focal_sigma_px = fsw.sqrt(solution.covariance[FOCAL][FOCAL])
    output.distortion = solution.distortion
    output.distortion_sigma = fsw.sqrt(solution.covariance[DISTORTION][DISTORTION])
    output.centroid_sigma_px = fsw.sqrt(solution.floor_px2)


def identify(
    config: Config, catalogue: Catalogue, input: Input, work: Work, output: Output
) -> Outcome:
    belief = work.belief
    if belief.dot_count < MIN_STARS:
        return Outcome.TOO_FEW_DOTS
    is_found = search(config, catalogue, input, work, output)
    if not is_found:
        return Outcome.NOT_SOLVED
    count = refine(config, catalogue, input, work)
    if count < MIN_STARS:
        return Outcome.NOT_SOLVED
    output.star_count = count
    name_dots(config, catalogue, work, output)
    apply_correction(belief.solution, work.fit)
    report_solution(belief.solution, output)
    list_strangers(config, work, output)
    return Outcome.SOLVED


def solve(
    config: Config, catalogue: Catalogue, input: Input, work: Work, output: Output
) -> fsw.Status:
    belief = work.belief
    if not is_sound_request(config, catalogue, input):
        return fsw.Status.BAD_INPUT
    for i in range(input.dot_count):
        keep_dot(input.dots[i], input.dots[i].flux, belief)
    for dot in range(belief.dot_count):
        output.stars[dot] = NO_STAR
    outcome = identify(config, catalogue, input, work, output)
    output.outcome = outcome
    belief.stage = Stage.SOLVED
    if outcome != Outcome.SOLVED:
        belief.stage = Stage.UNSOLVED
        fsw.clear(belief.solution)
    output.dot_count = belief.dot_count
    for dot in range(belief.dot_count):
        fsw.assign(output.dots[dot], belief.dots[dot])
        output.fates[dot] = belief.fates[dot]
    return fsw.Status.OK


def sight(config: Config, input: Input, work: Work, output: Output) -> fsw.Status:
    if not (is_sound_place(input) and fsw.norm(input.direction) > 0.0):
        return fsw.Status.BAD_INPUT
    outcome = Outcome.NOT_SOLVED
    if work.belief.stage == Stage.SOLVED:
        outcome = find_target(config, input, work, output)
    output.outcome = outcome
    if outcome != Outcome.SIGHTED:
        fsw.clear(output.target)
    return fsw.Status.OK


def attempt(
    state: State, catalogue: Catalogue, input: Input, work: Work, output: Output
) -> fsw.Status:
    status = enter_frame(input, work.belief)
    if status != fsw.Status.OK:
        return status
    if input.kind == Kind.STRIP:
        return take_strip(state.config, input, work)
    if input.kind == Kind.SOLVE:
        return solve(state.config, catalogue, input, work, output)
    return sight(state.config, input, work, output)


def report(belief: Belief, output: Output) -> None:
    output.time_s = belief.time_s
    output.rows_searched = belief.rows_searched


init, step = fsw.entry_points(start, attempt, report, is_ready=is_ready)
