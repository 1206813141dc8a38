"""Tests one place in the sky against the whole frame.

Each dot in turn is predicted from those before it. The odds are multiplied by how much likelier its
position is if the place is right than if it is an accident. At a wrong place their expected value
never grows, so they reach N with a chance of at most 1 / N.
"""

from flightsw import flight as fsw
from flightsw.navigators.stars.catalogue import find_field
from flightsw.navigators.stars.dots import distance_squared
from flightsw.navigators.stars.fit import (
    absorb,
    apply_correction,
    forget_stars,
    miss_determinant,
    miss_squared,
    nearest_star,
)
from flightsw.navigators.stars.lens import corner_px, take_dot
from flightsw.navigators.stars.records import (
    MAX_DOTS,
    NO_STAR,
    Belief,
    Catalogue,
    Config,
    Input,
    Work,
)

LEAST_TESTED_DOTS = 16
MOST_TESTED_DOTS = 48
# The dots are looked for among so many of the brightest stars for each.
STARS_PER_DOT = 2
# The part of the dots that may be no star, even at the right place.
STRANGER_SHARE = 0.5
# A mirrored sky matches the stars along the mirror's line, which is no accident. So a third of the
# dots must be stars, unless there are more than any line holds.
SURE_MATCHES = 12
# Until the lens is fitted, a centroid is trusted to this, or to this part of half the diagonal.
TRIAL_SIGMA_PX = 0.5
TRIAL_SIGMA_PER_CORNER = 0.001
# Dots within this part of half the diagonal count as a cluster.
CLUSTER_PER_CORNER = 0.04
# Beyond this a dot's chance of being that star is nil.
FAR_MISS_SQUARED = 60.0


def accident_density(config: Config, belief: Belief, dot: int, tested: int) -> float:
    """Per square pixel, of a dot's lying just there. One cluster easily fits another."""
    radius_px = CLUSTER_PER_CORNER * corner_px(config)
    neighbours = 0
    for other in range(tested):
        if other != dot:
            if distance_squared(belief.dots[dot], belief.dots[other]) < radius_px * radius_px:
                neighbours += 1
    clustered = float(neighbours) / (float(tested) * fsw.PI * radius_px * radius_px)
    return 1.0 / (float(config.width_px) * float(config.height_px)) + clustered


def match_dot(dot: int, star: int, work: Work) -> None:
    absorb(work.field.places_px[star], work.belief.solution, work.fit)
    work.field.taken[star] = True
    work.fit.matches[dot] = star


def weigh_dot(config: Config, dot: int, tested: int, work: Work) -> float:
    """Returns the factor for the odds, and matches the dot if it is likelier a star than not."""
    fit = work.fit
    candidates = min(work.field.count, STARS_PER_DOT * tested)
    take_dot(config, work.belief.solution, work.belief.dots[dot], fit)
    star = nearest_star(work.field, candidates, fit)
    if star < 0:
        return STRANGER_SHARE
    miss = miss_squared(work.field.places_px[star], fit, 1.0)
    if not miss < FAR_MISS_SQUARED:
        return STRANGER_SHARE
    density = fsw.exp(-0.5 * miss) / (fsw.TWO_PI * fsw.sqrt(miss_determinant(fit, 1.0)))
    by_accident = accident_density(config, work.belief, dot, tested)
    as_star = (1.0 - STRANGER_SHARE) * density / (float(candidates) * by_accident)
    if as_star > STRANGER_SHARE:
        match_dot(dot, star, work)
    return STRANGER_SHARE + as_star


def match_seed(config: Config, corner: int, work: Work) -> bool:
    """One of the triangle's own dots. Those are why the place is tried, so they prove nothing."""
    dot = min(work.seed.dots[corner], MAX_DOTS - 1)
    take_dot(config, work.belief.solution, work.belief.dots[dot], work.fit)
    for i in range(work.field.count):
        if work.field.stars[i] == work.seed.stars[corner]:
            match_dot(dot, i, work)
            return True
    return False


def try_place(config: Config, catalogue: Catalogue, input: Input, work: Work) -> float:
    """The odds on the solution that work.seed gave. That is left fitted to its matches."""
    belief = work.belief
    sigma_px = fsw.maximum(TRIAL_SIGMA_PX, TRIAL_SIGMA_PER_CORNER * corner_px(config))
    sigma_px = fsw.maximum(sigma_px, config.centroid_sigma_px)
    belief.solution.floor_px2 = sigma_px * sigma_px
    find_field(config, catalogue, input, belief.solution, work.field)
    forget_stars(config, belief.solution, work.fit)
    for dot in range(MAX_DOTS):
        work.fit.matches[dot] = NO_STAR
    for corner in range(3):
        is_in_field = match_seed(config, corner, work)
        if not is_in_field:
            return 0.0
    # A camera may see many more stars than the catalogue has.
    tested = min(min(belief.dot_count, MOST_TESTED_DOTS), 2 * work.field.count)
    odds = 1.0
    best = 0.0
    matches = 0
    for dot in range(tested):
        if work.fit.matches[dot] == NO_STAR:
            factor = weigh_dot(config, dot, tested, work)
            odds *= factor
        if work.fit.matches[dot] != NO_STAR:
            matches += 1
        is_enough = matches >= SURE_MATCHES or 3 * matches > dot
        # The faintest dots may all be noise, so the best odds on the way are kept.
        if is_enough and dot + 1 >= min(tested, LEAST_TESTED_DOTS):
            best = fsw.maximum(best, odds)
    apply_correction(belief.solution, work.fit)
    return best
