"""The line of sight to a dot that is no star, from a solved frame."""

from flightsw import flight as fsw
from flightsw.navigators.stars.lens import direction_of, take_dot
from flightsw.navigators.stars.records import (
    MAX_DOTS,
    MAX_STRANGERS,
    Config,
    Fate,
    Input,
    Outcome,
    Output,
    Sighting,
    Work,
)
from flightsw.navigators.stars.refine import MAGNITUDES_PER_E

# Of several dots near the predicted place, the target must be so many times the brightest.
LEAST_FLUX_RATIO = 3.0


def sight_dot(config: Config, dot: int, work: Work, sighting: Sighting) -> None:
    solution = work.belief.solution
    fit = work.fit
    fsw.zero(fit.correction)
    take_dot(config, solution, work.belief.dots[dot], fit)
    seen = fsw.new_vector(3)
    distance_px = direction_of(fit.place_px, solution.focal_px, seen)
    to_camera = fsw.new_matrix(3, 3)
    fsw.quaternion_matrix(solution.quaternion, to_camera)
    fsw.apply_transposed(to_camera, seen, sighting.direction)
    # How the unit vector moves with each pixel to the right, and each pixel down.
    moves = fsw.new_matrix(2, 3)
    for axis in range(2):
        fsw.copy(to_camera[axis], moves[axis])
        fsw.axpy(-seen[axis], sighting.direction, moves[axis])
        fsw.scale(1.0 / distance_px, moves[axis])
        fit.spread_px2[axis][axis] += fit.variance_px2
    weighed = fsw.new_matrix(2, 3)
    columns = fsw.new_matrix(3, 2)
    fsw.multiply(fit.spread_px2, moves, weighed)
    fsw.transpose(moves, columns)
    fsw.multiply(columns, weighed, sighting.covariance)
    fsw.mirror_upper(sighting.covariance)
    brightness = MAGNITUDES_PER_E * fsw.log(work.belief.dots[dot].flux)
    sighting.magnitude = solution.zero_magnitude - brightness
    sighting.dot = dot


def list_strangers(config: Config, work: Work, output: Output) -> None:
    count = 0
    for dot in range(work.belief.dot_count):
        if work.belief.fates[dot] == Fate.STRANGER and count < MAX_STRANGERS:
            sight_dot(config, dot, work, output.strangers[count])
            count += 1
    output.stranger_count = count


def find_target(config: Config, input: Input, work: Work, output: Output) -> Outcome:
    """It is the brightest dot within the radius that is not a star."""
    belief = work.belief
    least = fsw.cos(fsw.minimum(input.radius_rad, fsw.PI)) * fsw.norm(input.direction)
    chosen = MAX_DOTS
    for dot in range(belief.dot_count):
        if belief.fates[dot] == Fate.STAR:
            continue
        sight_dot(config, dot, work, output.target)
        if fsw.dot(output.target.direction, input.direction) < least:
            continue
        if chosen >= MAX_DOTS:
            chosen = dot
        elif LEAST_FLUX_RATIO * belief.dots[dot].flux > belief.dots[chosen].flux:
            return Outcome.AMBIGUOUS
    if chosen >= MAX_DOTS:
        return Outcome.NOT_SEEN
    sight_dot(config, chosen, work, output.target)
    return Outcome.SIGHTED if belief.fates[chosen] == Fate.STRANGER else Outcome.CROWDED
