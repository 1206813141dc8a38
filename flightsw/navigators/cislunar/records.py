"""The cislunar navigator's records and constants.

Vectors are in the rotating frame of the three-body model. The observer's state is from the
barycentre, and the target's is from the observer. Time is seconds from the prior. The state and the
scratch use the model's units.
"""

from enum import IntEnum

STATES = 6
POINTS = 13
MAX_SUBSTEPS = 4096
# The process noise is stated for this interval. Its variance grows in proportion to time.
NOISE_INTERVAL_S = 60.0


class Method(IntEnum):
    ADAPTIVE = 0
    EKF = 1
    UKF = 2
    SRUKF = 3
    GMUKF = 4
    GMSRUKF = 5


class Kind(IntEnum):
    PROPAGATE = 1
    MEASURE = 2
    MANOEUVRE = 3
    RESET = 4


class Outcome(IntEnum):
    NONE = 0
    USED = 1
    GATED = 2
    STARTED = 3
    RESTARTED = 4
    INHIBITED = 5
