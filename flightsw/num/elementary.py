"""Elementary functions, within 2 ulp, built from + - * / alone.

C libraries differ in their last bits; these do not. Angles are in radians. Outside its domain a
function returns NaN.
"""

from typing import Annotated

from flightsw.num.coefficients import (
    ATAN_HALF_PARTS,
    ATAN_TERMS,
    ATAN_TERMS_COUNT,
    COS_TERMS,
    COS_TERMS_COUNT,
    EXP_TERMS,
    EXP_TERMS_COUNT,
    HALF_PI_PARTS,
    LN2_PARTS,
    LOG_TERMS,
    LOG_TERMS_COUNT,
    QUARTER_PI_PARTS,
    SIN_TERMS,
    SIN_TERMS_COUNT,
)
from flightsw.num.memory import Constants
from flightsw.num.scalar import (
    DBL_MIN,
    absolute,
    binary_exponent,
    is_finite,
    is_positive,
    nearest_whole,
    not_a_number,
    power_of_two,
)
from flightsw.num.types import Vector2, Within

PI = 3.141592653589793
TWO_PI = 6.283185307179586
TWO_OVER_PI = 0.6366197723675814
SQRT2 = 1.4142135623730951
INVERSE_LN2 = 1.4426950408889634
# Up to here the count of quarter turns has 20 bits, so its product with a 33-bit part is exact.
MAX_ANGLE = 1.6e6
# Beyond these, exp overflows or is not a normal number.
MAX_EXP_ARGUMENT = 709.0
MIN_EXP_ARGUMENT = -708.0
SUBNORMAL_SHIFT = 54


def polynomial(
    count: Annotated[int, Within(1, 64)], terms: Annotated[Constants, "count"], x: float
) -> float:
    """Horner's rule, with terms in rising powers."""
    value = terms[count - 1]
    for i in range(count - 1, 0, -1):
        value = value * x + terms[i - 1]
    return value


def reduced_sin(x: float, quarter_turns: int, parts: Constants) -> float:
    """sin(x + quarter_turns pi/2), for |x| <= MAX_ANGLE.

    Cody and Waite's reduction by the parts of pi/2 leaves head + tail, with |head| <= pi/4.
    """
    turns = nearest_whole(x * TWO_OVER_PI)
    first = x - turns * parts[0]
    second = first - turns * parts[1]
    head = second - turns * parts[2]
    second_error = (first - second) - turns * parts[1]
    head_error = (second - head) - turns * parts[2]
    tail = (second_error + head_error) - turns * parts[3]
    square = head * head
    quadrant = int(turns) + quarter_turns
    if quadrant & 1 == 0:
        series = polynomial(SIN_TERMS_COUNT, SIN_TERMS, square)
        value = head + (head * square * series + tail * (1.0 - 0.5 * square))
    else:
        series = polynomial(COS_TERMS_COUNT, COS_TERMS, square)
        value = 1.0 - (0.5 * square - (square * square * series - head * tail))
    return value if quadrant & 2 == 0 else -value


def shifted_sin(x: float, quarter_turns: int) -> float:
    """The same, and NaN beyond MAX_ANGLE."""
    if not absolute(x) <= MAX_ANGLE:
        return not_a_number()
    return reduced_sin(x, quarter_turns, HALF_PI_PARTS)


def cos_sin(x: float, pair: Vector2) -> None:
    """pair = cos x and sin x. In C they share one reduction."""
    pair[0] = shifted_sin(x, 1)
    pair[1] = shifted_sin(x, 0)


def sin(x: float) -> float:
    return shifted_sin(x, 0)


def cos(x: float) -> float:
    return shifted_sin(x, 1)


def unit_atan(ratio: float) -> float:
    """atan(ratio) for 0 <= ratio <= 1, from atan(t) = atan(c) + atan((t - c) / (1 + t c))."""
    base = 0.0
    base_error = 0.0
    offset = ratio
    if ratio > 0.6875:
        base = QUARTER_PI_PARTS[0]
        base_error = QUARTER_PI_PARTS[1]
        offset = (ratio - 1.0) / (ratio + 1.0)
    elif ratio > 0.4375:
        base = ATAN_HALF_PARTS[0]
        base_error = ATAN_HALF_PARTS[1]
        offset = (2.0 * ratio - 1.0) / (ratio + 2.0)
    square = offset * offset
    series = polynomial(ATAN_TERMS_COUNT, ATAN_TERMS, square)
    return base + (offset + (offset * square * series + base_error))


def atan2(y: float, x: float) -> float:
    """The angle of the finite point (x, y), in [-pi, pi].

    Zeros count as positive; the origin is 0.
    """
    if not is_finite(x) or not is_finite(y):
        return not_a_number()
    across = absolute(x)
    up = absolute(y)
    angle = 0.0
    if up > across:
        from_vertical = unit_atan(across / up)
        lean = from_vertical if x < 0.0 else -from_vertical
        angle = 2.0 * QUARTER_PI_PARTS[0] + (lean + 2.0 * QUARTER_PI_PARTS[1])
    elif x > 0.0:
        angle = unit_atan(up / across)
    elif x < 0.0:
        angle = PI - (unit_atan(up / across) - 4.0 * QUARTER_PI_PARTS[1])
    return -angle if y < 0.0 else angle


def wrap_angle(angle: float) -> float:
    """The same direction in [-pi, pi], to rounding, for |angle| <= MAX_ANGLE."""
    # Most angles are well within half a turn, and need no division.
    if absolute(angle) <= 3.0:
        return angle
    if not absolute(angle) <= MAX_ANGLE:
        return not_a_number()
    return angle - TWO_PI * nearest_whole(angle / TWO_PI)


def exp(x: float) -> float:
    """For x <= MAX_EXP_ARGUMENT. Zero below MIN_EXP_ARGUMENT."""
    if not x <= MAX_EXP_ARGUMENT:
        return not_a_number()
    if x < MIN_EXP_ARGUMENT:
        return 0.0
    doublings = nearest_whole(x * INVERSE_LN2)
    head = x - doublings * LN2_PARTS[0]
    tail = doublings * LN2_PARTS[1]
    rest = head - tail
    series = polynomial(EXP_TERMS_COUNT, EXP_TERMS, rest)
    return (1.0 + (head + (rest * rest * series - tail))) * power_of_two(int(doublings))


def log(x: float) -> float:
    """The natural logarithm of a positive, finite x, from ln(1 + f) = 2 atanh(f / (2 + f))."""
    if not is_positive(x):
        return not_a_number()
    shift = SUBNORMAL_SHIFT if x < DBL_MIN else 0
    normal = x * power_of_two(shift)
    exponent = binary_exponent(normal)
    mantissa = normal / power_of_two(exponent)
    doublings = float(exponent - shift)
    if mantissa > SQRT2:
        mantissa *= 0.5
        doublings += 1.0
    excess = mantissa - 1.0
    ratio = excess / (2.0 + excess)
    square = ratio * ratio
    series = square * polynomial(LOG_TERMS_COUNT, LOG_TERMS, square)
    # 2 ratio = excess - ratio excess, so the leading term is exact.
    correction = ratio * (excess - series) - doublings * LN2_PARTS[1]
    return doublings * LN2_PARTS[0] + (excess - correction)
