"""The star camera's records and constants.

Camera axes are right, down and forward, and pixel (0, 0) is the centre of the top left one. The
reference frame is the catalogue's. A quaternion has its scalar last, and turns camera axes into the
reference frame. A dot is a small bright spot in a frame, which may or may not be a star.
"""

from enum import IntEnum
from typing import Annotated

from flightsw.flight import (
    I8,
    I16,
    U8,
    U16,
    U32,
    Array,
    Matrix,
    Matrix3,
    Struct,
    Table,
    Vector,
    Vector2,
    Vector3,
    Vector4,
    Within,
    capacity,
)

MAX_STARS = capacity(16384)
MAX_GROUPS = capacity(6144)
# A group is an anchor, and then its brighter neighbours. The anchor again fills any spare place.
GROUP_STARS = 8
# A star's direction is coarse / COARSE_UNIT + fine / FINE_UNIT, which is good to 0.02 arcsec.
COARSE_UNIT = 32767.0
FINE_UNIT = 8322818.0
# Its motion is this times code * |code|, so that one byte spans from 0.7 mas to 11 arcsec a year.
MOTION_RAD_S = 1.075e-16
# Its magnitude is BRIGHTEST_MAGNITUDE + code * MAGNITUDE_STEP.
BRIGHTEST_MAGNITUDE = -2.0
MAGNITUDE_STEP = 0.0625

MIN_SIDE_PX = 32
MAX_WIDTH_PX = capacity(2048, least=MIN_SIDE_PX)
MAX_HEIGHT_PX = 16384
STRIP_PIXELS = capacity(40960, least=MIN_SIDE_PX * MIN_SIDE_PX)
WHITE = 65535
# A dot is measured in a window that reaches so far to each side. So a strip's first and last rows
# are not searched, and each strip must repeat the last 2 REACH_PX rows of the one before.
REACH_PX = 7
WINDOW_PX = 15
RIM_PAIRS = 28
# The noise is followed separately in each block of so many columns.
BLOCK_PX = 64
MAX_BLOCKS = 32

MAX_DOTS = 96
MAX_STRANGERS = 16
MAX_FIELD_STARS = 192
# The search hashes the triangles of so many dots, on a square grid of shapes.
PATTERN_DOTS = 32
MAX_TRIANGLES = 2048
SHAPE_CELLS = 64
# Three turns about the camera's axes, the focal length and the distortion.
PARAMETERS = 5
FOCAL = 3
DISTORTION = 4
NO_STAR = -1

Parameters = Annotated[Vector, PARAMETERS]
DotCount = Annotated[U32, Within(0, MAX_DOTS)]


class Kind(IntEnum):
    """A frame is its STRIPs, then a SOLVE, then any SIGHTs, all with one time."""

    STRIP = 1  # Finds the dots in some rows.
    SOLVE = 2  # Names the stars among the frame's dots and the input's own, and fits the attitude.
    SIGHT = 3  # Measures the dot that is no star, near a predicted place.


class Stage(IntEnum):
    """Of the latest frame."""

    NO_FRAME = 0
    READING = 1
    UNSOLVED = 2
    SOLVED = 3


class Outcome(IntEnum):
    NONE = 0
    SOLVED = 1
    TOO_FEW_DOTS = 2
    NOT_SOLVED = 3  # No place in the sky fits the dots beyond doubt.
    SIGHTED = 4
    NOT_SEEN = 5  # There is no dot near the predicted place, but for stars.
    AMBIGUOUS = 6  # There are several, and none is much the brightest.
    CROWDED = 7  # The dot is too near a star or another dot to be measured.


class Fate(IntEnum):
    """What a dot turned out to be."""

    UNKNOWN = 0
    STAR = 1
    STRANGER = 2  # It is not in the catalogue.
    CROWDED = 3  # It is not matched, but lies too near a star or another dot to be a stranger.


class Catalogue(Struct):
    """Stars in rising order of z, and groups in the order in which to try them."""

    epoch_s: float  # Of the directions, on the inputs' clock.
    star_count: Annotated[U32, Within(0, MAX_STARS)]
    group_count: Annotated[U32, Within(0, MAX_GROUPS)]
    groups: Annotated[Array[U16], MAX_GROUPS * GROUP_STARS]
    coarse: Annotated[Array[I16], MAX_STARS * 3]
    fine: Annotated[Array[I8], MAX_STARS * 3]
    motion: Annotated[Array[I8], MAX_STARS * 3]
    magnitudes: Annotated[Array[U8], MAX_STARS]


class Config(Struct):
    width_px: Annotated[U32, Within(0, MAX_WIDTH_PX)]
    height_px: Annotated[U32, Within(0, MAX_HEIGHT_PX)]
    centre_px: Vector2  # Where the optical axis meets the detector.
    focal_px: float
    focal_error: (
        float  # The most by which it may be wrong, as a fraction. That is taken as 2 sigma.
    )
    distortion: float  # The fraction by which a corner must be moved outwards to undo the lens.
    distortion_sigma: float
    centroid_sigma_px: float  # Expected beyond the pixels' noise. Each frame learns its own.
    threshold_sigmas: float  # How far a dot must stand above the noise.
    least_spill: float  # A dot with less of its peak in its four neighbours is a hot pixel.
    counts_per_electron: float  # For a dot's own shot noise. With 0 that is left to be learnt.
    white_counts: float  # At which a pixel saturates.
    catalogue: Table[Catalogue]


class Dot(Struct):
    column_px: float
    row_px: float
    flux: float  # In counts.
    sigma_px: float  # On each axis, from the pixels' noise alone.


class Input(Struct):
    kind: Kind
    dot_count: DotCount  # Solve: of dots that some other detector has found.
    time_s: float
    first_row: Annotated[U32, Within(0, MAX_HEIGHT_PX)]  # Strip.
    row_count: Annotated[U32, Within(0, MAX_HEIGHT_PX)]
    velocity_km_s: Vector3  # Solve: the camera's, from the solar system's barycentre.
    direction: Vector3  # Solve: where the camera may point, or zeros. Sight: the predicted place.
    radius_rad: float  # How far off that may be.
    dots: Annotated[Array[Dot], MAX_DOTS]
    # Strip: up to STRIP_PIXELS, as whole rows. The rest is not read, but keeps indexes in range.
    pixels: Annotated[Array[U16], STRIP_PIXELS + MAX_WIDTH_PX]


class Sighting(Struct):
    direction: Vector3  # A unit vector in the reference frame, as seen at the given velocity.
    covariance: Matrix3  # Of that vector, with the errors of the attitude and the lens.
    magnitude: float  # On the scale of the stars that were matched.
    dot: U32


class Output(Struct):
    """Only a SOLVE that ends in SOLVED gives an attitude, and only a SIGHT the target."""

    time_s: float
    outcome: Outcome
    faults: U32  # Failed steps so far.
    rows_searched: U32  # In a whole frame, all but 2 REACH_PX.
    dot_count: U32
    star_count: U32  # Of the dots that were matched.
    stranger_count: U32
    trials: U32  # Places in the sky that were tested in full.
    quaternion: Vector4
    covariance: Matrix3  # Of a turn about the camera's axes, in radians.
    focal_px: float
    focal_sigma_px: float
    distortion: float
    distortion_sigma: float
    centroid_sigma_px: float  # As learnt from this frame.
    log_odds: float  # That the match is no accident, as a natural logarithm.
    target: Sighting
    dots: Annotated[Array[Dot], MAX_DOTS]  # Brightest first, but the doubtful ones last.
    fates: Annotated[Array[Fate], MAX_DOTS]
    stars: Annotated[Array[int], MAX_DOTS]  # Each dot's place in the catalogue, or NO_STAR.
    residuals_px: Annotated[Matrix, MAX_DOTS, 2]  # The dot less its star.
    residual_sigmas_px: Annotated[Matrix, MAX_DOTS, 2]
    strangers: Annotated[Array[Sighting], MAX_STRANGERS]  # Brightest first.


class Solution(Struct):
    quaternion: Vector4
    focal_px: float
    distortion: float
    covariance: Annotated[Matrix, PARAMETERS, PARAMETERS]
    floor_px2: float  # The variance that each centroid has beyond its pixels' noise.
    zero_magnitude: float  # Of a dot whose flux is one count.


class Belief(Struct):
    """The latest frame. Nothing is carried from one frame to the next."""

    time_s: float
    stage: Stage
    dot_count: DotCount
    next_row: Annotated[U32, Within(0, MAX_HEIGHT_PX)]  # After the last that was searched.
    rows_searched: U32
    roughness: Annotated[Vector, MAX_BLOCKS]  # The mean size of the contrast in each block.
    dots: Annotated[Array[Dot], MAX_DOTS]  # In falling order of merit.
    merits: Annotated[Vector, MAX_DOTS]  # A sure dot's flux. A doubtful one's is negative.
    fates: Annotated[Array[Fate], MAX_DOTS]
    solution: Solution


class State(Struct):
    initialised: U32
    faults: U32
    belief: Belief
    config: Config


class Scan(Struct):
    """One row, smoothed with weights of 1, 2, 1 down the columns, and then along the row too."""

    columns: Annotated[Array[Annotated[int, Within(0, 4 * WHITE)]], MAX_WIDTH_PX]
    smooth: Annotated[Array[Annotated[int, Within(0, 16 * WHITE)]], MAX_WIDTH_PX]


class Window(Struct):
    """The pixels about one peak."""

    light: Annotated[Matrix, WINDOW_PX, WINDOW_PX]  # Above the background, once that is known.
    rim: Annotated[Vector, RIM_PAIRS]  # The means of pairs of pixels, in rising order.
    offset_px: Vector2  # Of the centroid from the middle.
    dot: Dot
    merit: float


class Triangle(Struct):
    """Three of the pattern's dots. `far` is at least as far from the anchor as `near`."""

    next: U16  # In the same cell, counted from 1. The last has 0.
    anchor: U8
    far: U8
    near: U8


class Pattern(Struct):
    """The frame's brightest dots, and their triangles by shape."""

    count: Annotated[U32, Within(0, PATTERN_DOTS)]
    next_anchor: Annotated[U32, Within(0, PATTERN_DOTS)]  # The first that is yet to be hashed.
    dots: Annotated[Array[U8], PATTERN_DOTS]
    directions: Annotated[Matrix, PATTERN_DOTS, 3]  # In camera axes.
    # Each dot in the plane that touches the sphere at each anchor.
    places: Annotated[Matrix, PATTERN_DOTS * PATTERN_DOTS, 2]
    cells: Annotated[Array[U16], SHAPE_CELLS * SHAPE_CELLS]  # Each one's first triangle.
    triangles: Annotated[Array[Triangle], MAX_TRIANGLES]


class Group(Struct):
    """One of the catalogue's, unpacked."""

    count: Annotated[U32, Within(0, GROUP_STARS)]
    stars: Annotated[Array[U16], GROUP_STARS]
    directions: Annotated[Matrix, GROUP_STARS, 3]
    places: Annotated[Matrix, GROUP_STARS, 2]  # In the plane that touches the sphere at its anchor.


class Seed(Struct):
    """A triangle of dots that has the shape of a triangle of stars: anchor, far and near."""

    dots: Annotated[Array[U8], 3]
    stars: Annotated[Array[U16], 3]


class Field(Struct):
    """The catalogue's stars that a solution puts in the frame, brightest first."""

    count: Annotated[U32, Within(0, MAX_FIELD_STARS)]
    stars: Annotated[Array[U16], MAX_FIELD_STARS]
    places_px: Annotated[Matrix, MAX_FIELD_STARS, 2]  # From the centre, as a perfect lens has them.
    taken: Annotated[Array[bool], MAX_FIELD_STARS]


class Fit(Struct):
    """A solution while it is being corrected."""

    correction: Parameters  # Not yet applied to the solution, or to the field's places.
    matches: Annotated[Array[int], MAX_DOTS]  # Each dot's place in the field, or NO_STAR.
    # Of the dot in hand.
    place_px: Vector2  # Without distortion, and with the correction taken off.
    partials: Annotated[Matrix, 2, PARAMETERS]  # Of a star's place less the dot's.
    spread_px2: Annotated[Matrix, 2, 2]  # The solution's covariance, at that place.
    variance_px2: float  # Of the dot itself, on each axis.


class Work(Struct):
    belief: Belief  # Becomes the state's if the step succeeds.
    scan: Scan
    window: Window
    pattern: Pattern
    group: Group
    seed: Seed
    field: Field
    fit: Fit
