"""The pose navigator's records and constants.

The orbit frame is the chaser's: x radial, y along track, z normal. Camera axes are right, down and
forward, and pixel (0, 0) is the centre of the top left one. A quaternion has its scalar last, and
turns body axes into the orbit frame. Time is seconds from the prior.
"""

from enum import IntEnum

STATES = 12
POINTS = 25
MAX_SUBSTEPS = 4096
MAX_CORNERS = 16
MAX_FACES = 28
MAX_DETECTIONS = 16
MIN_PAIRS = 3
# Three rows for each must fit the unscented filter.
MAX_PAIRS = 10
MAX_ROWS = 30
MAX_IMAGE_PX = 16384

# A tile has a margin on each side, and the network looks for corners in the core that is left.
TILE_PX = 49
MARGIN_PX = 8
CORE_PX = 32
# The network works on cells of 2 by 2 pixels.
CELL_PX = 2
TILE_CELLS = 24
CORE_CELLS = 16
FEATURES = 8
WIDTH = 16
HEADS = 3
# A head's output is HEAD_ZERO + HEAD_UNIT times a log-odds, or an offset in pixels.
HEAD_ZERO = 16384
HEAD_UNIT = 256


class Method(IntEnum):
    CONSISTENT = 0
    FIXED = 1
    MTF = 2
    PUBLISHED = 3


class Kind(IntEnum):
    PROPAGATE = 1
    MEASURE = 2
    TILE = 3
    ATTITUDE = 4
    MANOEUVRE = 5
    RESET = 6


class Outcome(IntEnum):
    NONE = 0
    USED = 1
    TOO_FEW = 2
    REJECTED = 3
    LOST = 4
    INHIBITED = 5


class Fate(IntEnum):
    UNMATCHED = 0
    PAIRED = 1
    USED = 2
    DROPPED = 3
