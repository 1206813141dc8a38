"""Finds the frame's place in the sky, in one pass over the catalogue's groups.

The frame is hashed, and the sky is read through. The other way round is quicker, but its table is
several times as large. A triangle of the right shape and size needs a fourth star of its group to
fall on a dot, and only then is it tried against the whole frame.
"""

from flightsw import flight as fsw
from flightsw.navigators.stars.catalogue import rough_direction
from flightsw.navigators.stars.lens import corner_px
from flightsw.navigators.stars.pattern import (
    cell_along,
    divide_places,
    hash_anchors,
    start_pattern,
    tangent_axes,
)
from flightsw.navigators.stars.records import (
    GROUP_STARS,
    MAX_TRIANGLES,
    PATTERN_DOTS,
    SHAPE_CELLS,
    Catalogue,
    Config,
    Group,
    Input,
    Output,
    Pattern,
    Triangle,
    Work,
)
from flightsw.navigators.stars.trial import try_place

# As a part of a triangle's longer side. Under half a cell, so that at most four are searched.
SHAPE_TOLERANCE = 0.007
# A search meets some thousands of triangles that fit by accident. See trial.py for the odds.
LEAST_ODDS = 3.0e10
# These two bound a step's time. No cell has so many triangles unless the dots form a lattice.
MAX_TRIALS = 256
MAX_IN_CELL = 16
# The first pass has the brightest dots as anchors. The others are for a frame with many strangers.
MAX_PASSES = 4
# Of a group. Their few triangles are the likeliest to lie in the frame, so they are swept first.
INNER_STARS = 5


def unpack_group(catalogue: Catalogue, first: int, group: Group) -> None:
    group.count = 0
    for i in range(GROUP_STARS):
        group.stars[i] = catalogue.groups[first + i]
        if i > 0 and group.stars[i] == group.stars[0]:
            break
        rough_direction(catalogue, group.stars[i], group.directions[i])
        group.count = i + 1
    axes = fsw.new_matrix(3, 3)
    tangent_axes(group.directions[0], group.directions[min(group.count, 2) // 2], axes)
    for i in range(1, group.count):
        group.places[i][0] = fsw.dot(axes[0], group.directions[i])
        group.places[i][1] = fsw.dot(axes[1], group.directions[i])


@fsw.inline
def falls_on(shape: fsw.Vector2, far: fsw.Vector2, place: fsw.Vector2, side_squared: float) -> bool:
    """Whether `place` completes that shape, within the tolerance of so long a side."""
    across = shape[0] * far[0] - shape[1] * far[1] - place[0]
    down = shape[0] * far[1] + shape[1] * far[0] - place[1]
    return across * across + down * down < SHAPE_TOLERANCE * SHAPE_TOLERANCE * side_squared


def has_fourth_star(
    group: Group, far: int, near: int, pattern: Pattern, anchor_dot: int, far_dot: int
) -> bool:
    far_place = pattern.places[anchor_dot * PATTERN_DOTS + far_dot]
    shape = fsw.new_vector(2)
    for star in range(1, group.count):
        if star != far and star != near:
            divide_places(group.places[star], group.places[far], shape)
            side_squared = fsw.dot(far_place, far_place) * fsw.maximum(fsw.dot(shape, shape), 1.0)
            for dot in range(pattern.count):
                place = pattern.places[anchor_dot * PATTERN_DOTS + dot]
                if falls_on(shape, far_place, place, side_squared):
                    return True
    return False


def fits(config: Config, triangle: Triangle, far: int, near: int, work: Work) -> bool:
    """Whether a triangle of dots has the size and shape of that one of the group, and a fourth."""
    anchor_dot = min(triangle.anchor, PATTERN_DOTS - 1)
    far_dot = min(triangle.far, PATTERN_DOTS - 1)
    far_place = work.pattern.places[anchor_dot * PATTERN_DOTS + far_dot]
    seen = fsw.dot(far_place, far_place)
    known = fsw.dot(work.group.places[far], work.group.places[far])
    most = 1.0 + config.focal_error + 2.0 * SHAPE_TOLERANCE
    if seen > most * most * known or known > most * most * seen:
        return False
    shape = fsw.new_vector(2)
    divide_places(work.group.places[near], work.group.places[far], shape)
    near_place = work.pattern.places[
        anchor_dot * PATTERN_DOTS + min(triangle.near, PATTERN_DOTS - 1)
    ]
    if not falls_on(shape, far_place, near_place, seen):
        return False
    return has_fourth_star(work.group, far, near, work.pattern, anchor_dot, far_dot)


def quaternion_of(to_camera: fsw.Matrix3, quaternion: fsw.Vector4) -> None:
    """The inverse of `quaternion_matrix`: the row of 4 q q' that has the largest diagonal."""
    products = fsw.new_matrix(4, 4)
    trace = to_camera[0][0] + to_camera[1][1] + to_camera[2][2]
    products[3][3] = 1.0 + trace
    largest = 3
    for i in range(3):
        j = (i + 1) % 3
        k = (i + 2) % 3
        products[i][i] = 1.0 + 2.0 * to_camera[i][i] - trace
        products[i][j] = to_camera[i][j] + to_camera[j][i]
        products[j][i] = products[i][j]
        products[i][3] = to_camera[j][k] - to_camera[k][j]
        products[3][i] = products[i][3]
        if products[i][i] > products[largest][largest]:
            largest = i
    fsw.copy(products[largest], quaternion)
    fsw.normalise(quaternion)


def rough_solution(config: Config, anchor_dot: int, far_dot: int, far: int, work: Work) -> None:
    """The attitude and focal length that lay the triangle's longer side on the group's."""
    pattern = work.pattern
    group = work.group
    solution = work.belief.solution
    stretch = fsw.norm(pattern.places[anchor_dot * PATTERN_DOTS + far_dot])
    stretch /= fsw.norm(group.places[far])
    solution.focal_px = stretch * config.focal_px
    solution.distortion = config.distortion
    seen = fsw.new_matrix(2, 3)
    fsw.copy(pattern.directions[anchor_dot], seen[0])
    fsw.copy(pattern.directions[far_dot], seen[1])
    for i in range(2):
        seen[i][2] *= stretch
        fsw.normalise(seen[i])
    in_camera = fsw.new_matrix(3, 3)
    in_sky = fsw.new_matrix(3, 3)
    tangent_axes(seen[0], seen[1], in_camera)
    tangent_axes(group.directions[0], group.directions[far], in_sky)
    from_axes = fsw.new_matrix(3, 3)
    to_camera = fsw.new_matrix(3, 3)
    fsw.transpose(in_camera, from_axes)
    fsw.multiply(from_axes, in_sky, to_camera)
    quaternion_of(to_camera, solution.quaternion)


def sow(config: Config, triangle: Triangle, far: int, near: int, work: Work) -> None:
    """Fills work.seed and the solution from a triangle that fits."""
    anchor_dot = min(triangle.anchor, PATTERN_DOTS - 1)
    far_dot = min(triangle.far, PATTERN_DOTS - 1)
    work.seed.dots[0] = work.pattern.dots[anchor_dot]
    work.seed.dots[1] = work.pattern.dots[far_dot]
    work.seed.dots[2] = work.pattern.dots[min(triangle.near, PATTERN_DOTS - 1)]
    work.seed.stars[0] = work.group.stars[0]
    work.seed.stars[1] = work.group.stars[far]
    work.seed.stars[2] = work.group.stars[near]
    rough_solution(config, anchor_dot, far_dot, far, work)


def search_triangle(
    config: Config,
    catalogue: Catalogue,
    input: Input,
    far: int,
    near: int,
    work: Work,
    output: Output,
) -> bool:
    """For one triangle of work.group. Returns whether it led to a solution."""
    shape = fsw.new_vector(2)
    divide_places(work.group.places[near], work.group.places[far], shape)
    last_row = cell_along(shape[0] + SHAPE_TOLERANCE)
    last_column = cell_along(shape[1] + SHAPE_TOLERANCE)
    for row in range(cell_along(shape[0] - SHAPE_TOLERANCE), last_row + 1):
        for column in range(cell_along(shape[1] - SHAPE_TOLERANCE), last_column + 1):
            number = work.pattern.cells[row * SHAPE_CELLS + column]
            for _ in range(MAX_IN_CELL):
                if number < 1:
                    break
                triangle = work.pattern.triangles[min(number, MAX_TRIANGLES) - 1]
                number = triangle.next
                if fits(config, triangle, far, near, work) and output.trials < MAX_TRIALS:
                    output.trials += 1
                    sow(config, triangle, far, near, work)
                    odds = try_place(config, catalogue, input, work)
                    if odds > LEAST_ODDS:
                        output.log_odds = fsw.log(odds)
                        return True
    return False


def search_group(
    config: Config, catalogue: Catalogue, input: Input, is_inner: bool, work: Work, output: Output
) -> bool:
    """The triangles of work.group among its nearest neighbours, or else all its others."""
    # The neighbours are in order of distance from the anchor.
    first = 2 if is_inner else INNER_STARS
    end = min(work.group.count, INNER_STARS) if is_inner else work.group.count
    for far in range(first, end):
        for near in range(1, far):
            is_solved = search_triangle(config, catalogue, input, far, near, work, output)
            if is_solved:
                return True
    return False


def search_groups(
    config: Config, catalogue: Catalogue, input: Input, near_prior: bool, work: Work, output: Output
) -> bool:
    """Those whose anchor the prior allows in the frame, or else all the others."""
    corner_rad = fsw.atan2((1.0 + config.focal_error) * corner_px(config), config.focal_px)
    least = fsw.cos(fsw.minimum(input.radius_rad + corner_rad, fsw.PI)) * fsw.norm(input.direction)
    anchor = fsw.new_vector(3)
    for sweep in range(2):
        for index in range(catalogue.group_count):
            rough_direction(catalogue, catalogue.groups[index * GROUP_STARS], anchor)
            is_near = fsw.dot(anchor, input.direction) > least
            if is_near == near_prior:
                unpack_group(catalogue, index * GROUP_STARS, work.group)
                is_solved = search_group(config, catalogue, input, sweep == 0, work, output)
                if is_solved:
                    return True
    return False


def search(config: Config, catalogue: Catalogue, input: Input, work: Work, output: Output) -> bool:
    """A prior only says where to look first. It is no evidence, so a wrong one costs only time."""
    start_pattern(config, work.belief, work.pattern)
    for _ in range(MAX_PASSES):
        if work.pattern.next_anchor >= work.pattern.count:
            break
        hash_anchors(work.pattern)
        is_solved = False
        if fsw.norm(input.direction) > 0.0:
            is_solved = search_groups(config, catalogue, input, True, work, output)
        if not is_solved:
            is_solved = search_groups(config, catalogue, input, False, work, output)
        if is_solved:
            return True
    assert work.pattern.next_anchor >= work.pattern.count  # Every anchor was tried.
    return False
