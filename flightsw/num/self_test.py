"""Finds arithmetic that would change the bits.

A library that was built with fast maths can switch on flush-to-zero for the whole process.
"""

import sys

from flightsw.num.scalar import DBL_MIN

DBL_EPSILON = sys.float_info.epsilon

ARITHMETIC_FUSED = 1
ARITHMETIC_FLUSHED = 2
ARITHMETIC_DIRECTED = 4
ARITHMETIC_REORDERED = 8


def self_test() -> int:
    """Returns 0, or the sum of the faults found."""
    one = 1.0
    epsilon = DBL_EPSILON
    smallest = DBL_MIN
    faults = 0

    # (1 + e)(1 - e) = 1 - e^2 rounds to 1, unless it is fused with the subtraction.
    above = one + epsilon
    below = one - epsilon
    if above * below - one == -(epsilon * epsilon):
        faults |= ARITHMETIC_FUSED
    subnormal = smallest * 0.5
    if subnormal * 2.0 != smallest:
        faults |= ARITHMETIC_FLUSHED
    rounded_down = one + 0.25 * epsilon
    rounded_up = one + 0.75 * epsilon
    if rounded_down != one or rounded_up != above:
        faults |= ARITHMETIC_DIRECTED
    small = 0.25 * epsilon
    if (one + small) - one == small:
        faults |= ARITHMETIC_REORDERED
    return faults
