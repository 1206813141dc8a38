"""The cruise navigator's constants. Its records are declared once, in the C twin."""

from enum import IntEnum

STATES = 12
MAX_SUBSTEPS = 4096
NO_PLANET = -1


class Method(IntEnum):
    STANDARD = 0
    A = 1
    B = 2
    C = 3
    D = 4


class Kind(IntEnum):
    PROPAGATE = 1
    MEASURE = 2
    SELECT = 3
    TRIANGULATE = 4
    MANOEUVRE = 5
    RESET = 6


class Outcome(IntEnum):
    NONE = 0
    USED = 1
    GATED = 2
    TWO_PLANETS = 3
    ONE_PLANET = 4
    NO_PLANET = 5
    FIXED = 6
    INHIBITED = 7
