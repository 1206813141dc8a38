"""The rendezvous navigator's constants. Its records are declared once, in the C twin."""

from enum import IntEnum

STATES = 15
# A slope for each state, and a residual.
ROW = 16
MIN_BEARINGS = 4
MAX_BEARINGS = 1024
# Either side of the prior: ten days.
MAX_SPAN_S = 864000.0
# Tangents are taken by differences over this many sigmas.
TANGENT_SIGMAS = 1e-3


class Method(IntEnum):
    CONSISTENT = 0
    PUBLISHED = 1
    LSQ = 2


class Kind(IntEnum):
    MEASURE = 1
    MANOEUVRE = 2
    ITERATE = 3
    ESTIMATE = 4
    RESIDUAL = 5


class Outcome(IntEnum):
    COLLECTING = 0
    ITERATING = 1
    CONVERGED = 2
    STOPPED = 3
    POOR_FIT = 4
