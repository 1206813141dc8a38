"""Turning a vector in its plane. Angles are in radians."""

from flightsw.num.coefficients import COS_TERMS, COS_TERMS_COUNT, SIN_TERMS, SIN_TERMS_COUNT
from flightsw.num.elementary import cos, polynomial, sin
from flightsw.num.memory import Vector
from flightsw.num.scalar import absolute

# Just under pi/4: up to here the series need no reduction of their argument.
MAX_SERIES_ANGLE = 0.785


def turn(angle: float, pair: Vector) -> None:
    """Turns the pair anticlockwise. Quickest for a small angle; NaN beyond MAX_ANGLE."""
    if absolute(angle) <= MAX_SERIES_ANGLE:
        square = angle * angle
        even = polynomial(COS_TERMS_COUNT, COS_TERMS, square)
        odd = polynomial(SIN_TERMS_COUNT, SIN_TERMS, square)
        cosine = 1.0 - (0.5 * square - square * square * even)
        sine = angle + angle * square * odd
    else:
        cosine = cos(angle)
        sine = sin(angle)
    x = pair[0]
    y = pair[1]
    pair[0] = cosine * x - sine * y
    pair[1] = sine * x + cosine * y


def unit_pair(angle: float, pair: Vector) -> None:
    """pair = (cos angle, sin angle)"""
    pair[0] = cos(angle)
    pair[1] = sin(angle)
