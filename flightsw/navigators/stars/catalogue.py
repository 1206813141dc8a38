"""Unpacks the catalogue, and finds the stars that lie in the frame."""

from flightsw import flight as fsw
from flightsw.models.light import aberrate
from flightsw.navigators.stars.records import (
    BRIGHTEST_MAGNITUDE,
    COARSE_UNIT,
    FINE_UNIT,
    GROUP_STARS,
    MAGNITUDE_STEP,
    MAX_FIELD_STARS,
    MAX_STARS,
    MOTION_RAD_S,
    Catalogue,
    Config,
    Field,
    Input,
    Solution,
)

# Halving so often leaves one star of any catalogue.
SEARCH_STEPS = 17
# The field reaches beyond the frame by this part of its size, for a solution that is still rough.
FIELD_MARGIN = 0.02


def is_sound_catalogue(catalogue: Catalogue) -> bool:
    for star in range(1, catalogue.star_count):
        if catalogue.coarse[3 * star + 2] < catalogue.coarse[3 * star - 1]:
            return False
    for i in range(catalogue.group_count * GROUP_STARS):
        if catalogue.groups[i] >= catalogue.star_count:
            return False
    return catalogue.group_count > 0


@fsw.inline
def rough_direction(catalogue: Catalogue, star: int, direction: fsw.Vector3) -> None:
    """To 5 arcsec, at the catalogue's epoch."""
    # A damaged table must not become a wild index.
    first = 3 * min(star, MAX_STARS - 1)
    for axis in range(3):
        direction[axis] = float(catalogue.coarse[first + axis]) * (1.0 / COARSE_UNIT)


def apparent_direction(
    catalogue: Catalogue, star: int, input: Input, direction: fsw.Vector3
) -> None:
    """With its proper motion and its aberration. Parallax is under 0.8 arcsec, and is left out."""
    rough_direction(catalogue, star, direction)
    first = 3 * min(star, MAX_STARS - 1)
    span_s = input.time_s - catalogue.epoch_s
    for axis in range(3):
        code = catalogue.motion[first + axis]
        direction[axis] += float(catalogue.fine[first + axis]) / FINE_UNIT
        direction[axis] += span_s * MOTION_RAD_S * float(code * abs(code))
    fsw.normalise(direction)
    if aberrate(input.velocity_km_s, direction) != fsw.Status.OK:
        fsw.zero(direction)


def magnitude_code(catalogue: Catalogue, star: int) -> int:
    return catalogue.magnitudes[min(star, MAX_STARS - 1)]


def magnitude_of(catalogue: Catalogue, star: int) -> float:
    return BRIGHTEST_MAGNITUDE + MAGNITUDE_STEP * float(magnitude_code(catalogue, star))


def first_star_above(catalogue: Catalogue, z: float) -> int:
    low = 0
    high = catalogue.star_count
    for _ in range(SEARCH_STEPS):
        if low >= high:
            break
        middle = min(max(low + high, 0) // 2, MAX_STARS - 1)
        if float(catalogue.coarse[3 * middle + 2]) < z * COARSE_UNIT:
            low = middle + 1
        else:
            high = middle
    assert low >= high  # The steps were enough.
    return min(max(low, 0), MAX_STARS)


def keep_star(catalogue: Catalogue, star: fsw.U16, field: Field) -> None:
    """Puts it in its place by magnitude. A full field loses its faintest."""
    place = field.count
    for i in range(field.count, 0, -1):
        if magnitude_code(catalogue, field.stars[i - 1]) <= magnitude_code(catalogue, star):
            break
        if i < MAX_FIELD_STARS:
            field.stars[i] = field.stars[i - 1]
        place = i - 1
    if place < MAX_FIELD_STARS:
        field.stars[place] = star
    field.count = min(field.count + 1, MAX_FIELD_STARS)


def choose_stars(
    catalogue: Catalogue, to_camera: fsw.Matrix3, slopes: fsw.Vector2, field: Field
) -> None:
    """Those whose X / Z and Y / Z are within the slopes. Only a band of the sky is read."""
    forward = to_camera[2]
    cosine = 1.0 / fsw.sqrt(1.0 + fsw.dot(slopes, slopes))
    spread = fsw.sqrt((1.0 - cosine * cosine) * fsw.maximum(1.0 - forward[2] * forward[2], 0.0))
    # A field that holds a pole reaches it.
    lowest = -2.0 if forward[2] < -cosine else forward[2] * cosine - spread
    highest = 2.0 if forward[2] > cosine else forward[2] * cosine + spread
    direction = fsw.new_vector(3)
    field.count = 0
    for star in range(first_star_above(catalogue, lowest), first_star_above(catalogue, highest)):
        rough_direction(catalogue, star, direction)
        ahead = fsw.dot(forward, direction)
        if (
            ahead > cosine
            and fsw.absolute(fsw.dot(to_camera[0], direction)) < slopes[0] * ahead
            and fsw.absolute(fsw.dot(to_camera[1], direction)) < slopes[1] * ahead
        ):
            keep_star(catalogue, star, field)


def find_field(
    config: Config, catalogue: Catalogue, input: Input, solution: Solution, field: Field
) -> None:
    to_camera = fsw.new_matrix(3, 3)
    fsw.quaternion_matrix(solution.quaternion, to_camera)
    slopes = fsw.vector_of(
        fsw.maximum(config.centre_px[0], float(config.width_px) - config.centre_px[0]),
        fsw.maximum(config.centre_px[1], float(config.height_px) - config.centre_px[1]),
    )
    growth = 1.0 + FIELD_MARGIN + fsw.maximum(solution.distortion, 0.0)
    fsw.scale(growth / solution.focal_px, slopes)
    choose_stars(catalogue, to_camera, slopes, field)
    direction = fsw.new_vector(3)
    seen = fsw.new_vector(3)
    for i in range(field.count):
        apparent_direction(catalogue, field.stars[i], input, direction)
        fsw.apply(to_camera, direction, seen)
        for axis in range(2):
            field.places_px[i][axis] = solution.focal_px * seen[axis] / seen[2]
        field.taken[i] = False
