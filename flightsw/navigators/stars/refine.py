"""Fits a solution to every star in the frame, and learns how well the centroids deserve trust."""

from flightsw import flight as fsw
from flightsw.navigators.stars.catalogue import find_field, magnitude_of
from flightsw.navigators.stars.dots import distance_squared
from flightsw.navigators.stars.fit import (
    absorb,
    apply_correction,
    forget_stars,
    miss_squared,
    nearest_star,
)
from flightsw.navigators.stars.lens import take_dot
from flightsw.navigators.stars.records import (
    MAX_FIELD_STARS,
    NO_STAR,
    Catalogue,
    Config,
    Fate,
    Input,
    Output,
    Work,
)

REFITS = 4
# Chi-square with two degrees of freedom exceeds this once in 3,000.
GATE = 16.0
LEAST_FLOOR_PX = 0.002
# Nearer than this, one spot's light draws the other's centroid.
CROWDED_PX = 4.0
MAGNITUDES_PER_E = 1.0857362047581296


def leverage(work: Work) -> float:
    """The part of the error of the dot in hand that the fit has followed."""
    spread_px2 = work.fit.spread_px2
    return 0.5 * (spread_px2[0][0] + spread_px2[1][1]) / work.fit.variance_px2


def match_dots(config: Config, work: Work) -> int:
    """Each dot is judged by the solution as it would be without that dot. Returns their number."""
    belief = work.belief
    fit = work.fit
    count = 0
    for dot in range(belief.dot_count):
        take_dot(config, belief.solution, belief.dots[dot], fit)
        sign = 1.0 if fit.matches[dot] == NO_STAR else -1.0
        fit.matches[dot] = NO_STAR
        star = nearest_star(work.field, work.field.count, fit)
        if star >= 0 and miss_squared(work.field.places_px[star], fit, sign) < GATE:
            work.field.taken[star] = True
            fit.matches[dot] = star
            count += 1
    return count


def fit_matches(config: Config, work: Work) -> None:
    belief = work.belief
    forget_stars(config, belief.solution, work.fit)
    for dot in range(belief.dot_count):
        star = work.fit.matches[dot]
        if 0 <= star < MAX_FIELD_STARS:
            take_dot(config, belief.solution, belief.dots[dot], work.fit)
            absorb(work.field.places_px[star], belief.solution, work.fit)


def learn_floor(config: Config, work: Work) -> None:
    """One step towards its most likely value. What the config expects counts as one more star."""
    belief = work.belief
    fit = work.fit
    floor_px2 = belief.solution.floor_px2
    total = config.centroid_sigma_px * config.centroid_sigma_px
    weights = 1.0
    miss_px = fsw.new_vector(2)
    for dot in range(belief.dot_count):
        star = fit.matches[dot]
        if 0 <= star < MAX_FIELD_STARS:
            take_dot(config, belief.solution, belief.dots[dot], fit)
            fsw.subtract(fit.place_px, work.field.places_px[star], miss_px)
            freedom = 1.0 - leverage(work)
            share = floor_px2 / fit.variance_px2
            noise_px2 = fit.variance_px2 - floor_px2
            total += share * share * (0.5 * fsw.dot(miss_px, miss_px) - freedom * noise_px2)
            weights += share * share * freedom
    # A step down is limited, since the weights change with it.
    least = fsw.maximum(LEAST_FLOOR_PX * LEAST_FLOOR_PX, 0.1 * floor_px2)
    belief.solution.floor_px2 = fsw.maximum(total / weights, least)


def refine(config: Config, catalogue: Catalogue, input: Input, work: Work) -> int:
    """From a trial's solution and matches. Returns the number of stars.

    The last correction is left in work.fit, so that the field's places still hold.
    """
    solution = work.belief.solution
    count = 0
    for _ in range(REFITS):
        apply_correction(solution, work.fit)
        find_field(config, catalogue, input, solution, work.field)
        count = match_dots(config, work)
        fit_matches(config, work)
        learn_floor(config, work)
        fit_matches(config, work)
    return count


def is_crowded(dot: int, work: Work) -> bool:
    """For the dot in hand. Beside a star, it may be that star, badly measured."""
    belief = work.belief
    for other in range(belief.dot_count):
        apart_px2 = distance_squared(belief.dots[dot], belief.dots[other])
        if other != dot and apart_px2 < CROWDED_PX * CROWDED_PX:
            return True
    miss_px = fsw.new_vector(2)
    for star in range(work.field.count):
        fsw.subtract(work.fit.place_px, work.field.places_px[star], miss_px)
        if fsw.dot(miss_px, miss_px) < CROWDED_PX * CROWDED_PX:
            return True
    return False


def name_dots(config: Config, catalogue: Catalogue, work: Work, output: Output) -> None:
    """Gives each its fate, and each star its residual. The stars set the scale of magnitudes."""
    belief = work.belief
    fit = work.fit
    assert output.star_count > 0
    zero_points = 0.0
    for dot in range(belief.dot_count):
        take_dot(config, belief.solution, belief.dots[dot], fit)
        match = fit.matches[dot]
        if 0 <= match < MAX_FIELD_STARS:
            star = work.field.stars[match]
            belief.fates[dot] = Fate.STAR
            output.stars[dot] = star
            fsw.subtract(fit.place_px, work.field.places_px[match], output.residuals_px[dot])
            for axis in range(2):
                variance_px2 = fit.variance_px2 - fit.spread_px2[axis][axis]
                output.residual_sigmas_px[dot][axis] = fsw.sqrt(fsw.maximum(variance_px2, 0.0))
            zero_points += magnitude_of(catalogue, star)
            zero_points += MAGNITUDES_PER_E * fsw.log(belief.dots[dot].flux)
        else:
            belief.fates[dot] = Fate.CROWDED if is_crowded(dot, work) else Fate.STRANGER
    belief.solution.zero_magnitude = zero_points / float(output.star_count)
