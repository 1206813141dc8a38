"""Small angles, and turning vectors in their plane, one or many at once. Angles are in radians."""

from typing import Annotated

from flightsw.num.coefficients import ATAN_TERMS, ATAN_TERMS_COUNT
from flightsw.num.elementary import cos, polynomial, sin
from flightsw.num.memory import Struct, Vector
from flightsw.num.types import Vector2, Within, capacity

LANES = capacity(64)
Lanes = Annotated[Vector, LANES]
LaneCount = Annotated[int, Within(0, LANES)]
# Up to here the short series are exact to rounding.
SMALL_ANGLE = 0.03125
SMALL_TANGENT = 0.4375


class Pairs(Struct):
    """A plane vector in each lane. Lanes are independent, so loops over them use SIMD."""

    x: Lanes
    y: Lanes


def small_cos(angle: float) -> float:
    square = angle * angle
    return 1.0 - square * (0.5 - square * (1.0 / 24.0 - square * (1.0 / 720.0)))


def small_sin(angle: float) -> float:
    square = angle * angle
    return angle - angle * square * (1.0 / 6.0 - square * (1.0 / 120.0 - square * (1.0 / 5040.0)))


def is_small_angle(angle: float) -> bool:
    """The bound is a power of 2, so this is just the test on |angle|. False for NaN."""
    return angle * angle <= SMALL_ANGLE * SMALL_ANGLE


def small_atan(tangent: float) -> float:
    square = tangent * tangent
    return tangent + tangent * square * polynomial(ATAN_TERMS_COUNT, ATAN_TERMS, square)


def turn(angle: float, pair: Vector2) -> None:
    """Turns the pair anticlockwise. Quickest for a small angle; NaN beyond MAX_ANGLE."""
    small = is_small_angle(angle)
    cosine = small_cos(angle) if small else cos(angle)
    sine = small_sin(angle) if small else sin(angle)
    x = pair[0]
    pair[0] = cosine * x - sine * pair[1]
    pair[1] = sine * x + cosine * pair[1]


def turn_lane(
    lane: Annotated[int, Within(0, LANES - 1)], cosine: float, sine: float, pairs: Pairs
) -> None:
    x = pairs.x[lane]
    y = pairs.y[lane]
    pairs.x[lane] = cosine * x - sine * y
    pairs.y[lane] = sine * x + cosine * y


def turn_each(count: LaneCount, angles: Annotated[Vector, "count"], pairs: Pairs) -> None:
    """Turns each of the first `count` pairs by its own angle. Quickest if all are small."""
    large = 0
    for i in range(count):
        large += 0 if is_small_angle(angles[i]) else 1
    if large == 0:
        for i in range(count):
            turn_lane(i, small_cos(angles[i]), small_sin(angles[i]), pairs)
    else:
        for i in range(count):
            turn_lane(i, cos(angles[i]), sin(angles[i]), pairs)


def unit_pairs(
    count: LaneCount,
    angles: Annotated[Vector, "count"],
    pairs: Pairs,
    gaps: Annotated[Vector, "count"],
) -> None:
    """The cosine and sine of each of count > 0 angles. Quickest if they are all near the first."""
    cosine = cos(angles[0])
    sine = sin(angles[0])
    for i in range(count):
        pairs.x[i] = cosine
        pairs.y[i] = sine
        gaps[i] = angles[i] - angles[0]
    if count > 1:
        turn_each(count, gaps, pairs)
