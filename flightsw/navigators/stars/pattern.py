"""Hashes the triangles of the frame's brightest dots by their shape.

In the plane that touches the sphere at one corner, the anchor, the other two are complex numbers.
The shape is the nearer over the further. It is the same at any attitude and, all but, at any focal
length, and a mirror changes it.
"""

from flightsw import flight as fsw
from flightsw.navigators.stars.dots import distance_squared
from flightsw.navigators.stars.lens import corner_px, direction_of, undistort
from flightsw.navigators.stars.records import (
    MAX_TRIANGLES,
    PATTERN_DOTS,
    SHAPE_CELLS,
    Belief,
    Config,
    Pattern,
)

# The catalogue anchors a triangle at its faintest star. A camera may rank the others so much lower.
RANK_SLACK = 3
# Of two dots within this part of half the diagonal, only the brighter is used. A cluster would
# take every place, and its small triangles have no sure shape.
APART_PER_CORNER = 0.05


def tangent_axes(anchor: fsw.Vector3, towards: fsw.Vector3, axes: fsw.Matrix3) -> None:
    """Rows of a right-handed frame: from the anchor towards another direction, across, and out."""
    fsw.copy(anchor, axes[2])
    fsw.cross(anchor, towards, axes[1])
    fsw.normalise(axes[1])
    fsw.cross(axes[1], anchor, axes[0])


@fsw.inline
def divide_places(near: fsw.Vector2, far: fsw.Vector2, shape: fsw.Vector2) -> None:
    over_square = 1.0 / fsw.dot(far, far)
    shape[0] = (near[0] * far[0] + near[1] * far[1]) * over_square
    shape[1] = (near[1] * far[0] - near[0] * far[1]) * over_square


@fsw.inline
def cell_along(part: float) -> int:
    """For the real or the imaginary part of a shape, which lies between -1 and 1."""
    return fsw.whole_within((part + 1.0) * (0.5 * SHAPE_CELLS), 0, SHAPE_CELLS - 1)


def choose_dots(config: Config, belief: Belief, pattern: Pattern) -> None:
    apart_px = APART_PER_CORNER * corner_px(config)
    place_px = fsw.new_vector(2)
    pattern.count = 0
    for dot in range(belief.dot_count):
        is_apart = True
        for brighter in range(dot):
            if distance_squared(belief.dots[dot], belief.dots[brighter]) < apart_px * apart_px:
                is_apart = False
        if pattern.count >= PATTERN_DOTS:
            break
        if is_apart:
            undistort(config, config.distortion, belief.dots[dot], place_px)
            direction_of(place_px, config.focal_px, pattern.directions[pattern.count])
            pattern.dots[pattern.count] = dot
            pattern.count += 1


def place_dots(pattern: Pattern) -> None:
    axes = fsw.new_matrix(3, 3)
    right = fsw.vector_of(1.0, 0.0, 0.0)
    for anchor in range(pattern.count):
        tangent_axes(pattern.directions[anchor], right, axes)
        for dot in range(pattern.count):
            place = pattern.places[anchor * PATTERN_DOTS + dot]
            place[0] = fsw.dot(axes[0], pattern.directions[dot])
            place[1] = fsw.dot(axes[1], pattern.directions[dot])


def add_triangle(number: int, anchor: int, first: int, second: int, pattern: Pattern) -> None:
    row = anchor * PATTERN_DOTS
    first_square = fsw.dot(pattern.places[row + first], pattern.places[row + first])
    second_square = fsw.dot(pattern.places[row + second], pattern.places[row + second])
    far = first if first_square > second_square else second
    near = second if first_square > second_square else first
    shape = fsw.new_vector(2)
    divide_places(pattern.places[row + near], pattern.places[row + far], shape)
    cell = cell_along(shape[0]) * SHAPE_CELLS + cell_along(shape[1])
    triangle = pattern.triangles[number]
    triangle.anchor = anchor
    triangle.far = far
    triangle.near = near
    triangle.next = pattern.cells[cell]
    pattern.cells[cell] = number + 1


def start_pattern(config: Config, belief: Belief, pattern: Pattern) -> None:
    choose_dots(config, belief, pattern)
    place_dots(pattern)
    pattern.next_anchor = 0


def hash_anchors(pattern: Pattern) -> None:
    """Fills the table with the triangles of as many more anchors as it has room for."""
    for cell in range(SHAPE_CELLS * SHAPE_CELLS):
        pattern.cells[cell] = 0
    count = 0
    for anchor in range(pattern.next_anchor, pattern.count):
        others = min(anchor + RANK_SLACK + 1, pattern.count)
        if count > MAX_TRIANGLES - others * others // 2:
            break
        pattern.next_anchor = anchor + 1
        for first in range(others):
            for second in range(first):
                if first != anchor and second != anchor and 0 <= count < MAX_TRIANGLES:
                    add_triangle(count, anchor, first, second, pattern)
                    count += 1
    assert count < MAX_TRIANGLES  # So none was left out.
