"""The records and constants of one agent of a swarm.

Vectors are from the Earth's centre, in an inertial frame whose z is the Earth's axis. Time is
seconds from an origin that all agents share.
"""

from enum import IntEnum

STATES = 6
# A vector and a triangle of that size.
TERMS = 27
MAX_SUBSTEPS = 16384
# A line is at most this many integrator steps from its epoch.
MAX_LINE_SUBSTEPS = 128


class Method(IntEnum):
    CONSISTENT = 0
    PUBLISHED = 1
    CENTRALIZED = 2
    INDEPENDENT = 3


class Kind(IntEnum):
    OPEN = 1
    SIGHT = 2
    RECEIVE = 3
    CLOSE = 4
    MANOEUVRE = 5
    RESET = 6


class Outcome(IntEnum):
    NONE = 0
    USED = 1
    GATED = 2
    INHIBITED = 3
    STORED = 4
    IGNORED = 5
    WAITING = 6
    STARTED = 7
    JOINED = 8


class Stage(IntEnum):
    ACQUIRING = 0
    ALIGNING = 1
    TRACKING = 2


class Phase(IntEnum):
    CLOSED = 0
    SIGHTING = 1
    EXCHANGING = 2


class Content(IntEnum):
    NOTHING = 0
    PAIR = 1
    TERMS = 2
