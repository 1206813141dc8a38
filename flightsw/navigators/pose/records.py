"""The pose navigator's records and constants.

The orbit frame is the chaser's: x radial, y along track, z normal. Camera axes are right, down and
forward, and pixel (0, 0) is the centre of the top left one. A quaternion has its scalar last, and
turns body axes into the orbit frame. Time is seconds from the prior.
"""

from enum import IntEnum
from typing import Annotated

from flightsw.filters.editing import Edit, Health
from flightsw.filters.operations import Manoeuvre
from flightsw.filters.unscented import UnscentedMoments, UnscentedTuning, UnscentedWork
from flightsw.kit.biases import BiasConfig, Biases, BiasReport
from flightsw.kit.findings import BurnConfig, BurnsFound, BurnWatch
from flightsw.kit.innovation import Innovation
from flightsw.kit.suspects import SIGNATURES
from flightsw.models.tumbling import TumblingBody, TumblingWork
from flightsw.num.assignment import MAX_ASSIGNED, AssignmentWork
from flightsw.num.convolution import TAPS, ConvolutionWork
from flightsw.num.memory import Matrix, Struct, Vector
from flightsw.num.planes import Planes
from flightsw.num.types import (
    I8,
    I16,
    U8,
    U16,
    U32,
    Array,
    Matrix3,
    Packed,
    Table,
    Vector2,
    Vector3,
    Vector4,
    Within,
    capacity,
)

STATES = 12
ORBIT_STATES = 6
POINTS = 25
# The constants: five of the inertia, three of a steady acceleration, and the camera's two biases.
PARAMETERS = 10
INERTIA_PARAMETERS = 5
FIRST_ACCELERATION = 5
FIRST_ANGLE = 8
MAX_SUBSTEPS = 4096
MAX_CORNERS = capacity(16, least=3)
MAX_FACES = capacity(28)
MAX_DETECTIONS = 16
MIN_PAIRS = 3
# Three rows for each must fit the unscented filter.
MAX_PAIRS = capacity(10, least=MIN_PAIRS)
MAX_ROWS = 3 * MAX_PAIRS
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

States = Annotated[Vector, STATES]
Square = Annotated[Matrix, STATES, STATES]
Rows = Annotated[Vector, MAX_ROWS]
ParameterVector = Annotated[Vector, PARAMETERS]
ParameterSquare = Annotated[Matrix, PARAMETERS, PARAMETERS]
Corner = Annotated[U32, Within(0, MAX_CORNERS - 1)]
Detection = Annotated[U32, Within(0, MAX_DETECTIONS - 1)]


class Method(IntEnum):
    CONSISTENT = 0  # On pixels and depth, with shared jitter and outlier tests.
    FIXED = 1  # On back-projected points, with a fixed covariance.
    MTF = 2  # The same, with the paper's measurement-noise tuning.
    PUBLISHED = 3  # The same, with its process-noise tuning too.


class Kind(IntEnum):
    """Every kind first propagates to the input's time, unless it is a late measurement.

    An image is a PROPAGATE, which says where to look, then its TILEs, then a MEASURE, all with one
    time.
    """

    PROPAGATE = 1
    MEASURE = 2  # Updates with the tiles' detections and the input's own.
    TILE = 3  # Finds corners, and keeps them for the MEASURE of its time.
    ATTITUDE = 4  # Updates with an attitude from some other source.
    MANOEUVRE = 5
    RESET = 6  # Keeps the estimate, and takes the prior's covariance.


class Outcome(IntEnum):
    NONE = 0
    USED = 1
    TOO_FEW = 2  # Under three detections were paired with corners.
    REJECTED = 3  # Under three corners passed the gate, or an attitude did not.
    LOST = 4  # The attitude is too uncertain to tell corners apart.
    INHIBITED = 5
    OVER_BUDGET = 6  # The tile was not searched, nor will any more of its frame be.


class Fate(IntEnum):
    """What became of one detection."""

    UNMATCHED = 0
    PAIRED = 1  # With a corner, but not used.
    USED = 2
    DROPPED = 3  # As an outlier.


class Network(Struct):
    """Four layers for `convolve`. With all zeros it finds nothing."""

    first_weights: Annotated[Planes[I8], WIDTH, TAPS, FEATURES]
    second_weights: Annotated[Planes[I8], WIDTH, TAPS, WIDTH]
    third_weights: Annotated[Planes[I8], WIDTH, TAPS, WIDTH]
    head_weights: Annotated[Planes[I8], HEADS, TAPS, WIDTH]
    first_biases: Annotated[Array[I16], WIDTH]
    second_biases: Annotated[Array[I16], WIDTH]
    third_biases: Annotated[Array[I16], WIDTH]
    head_biases: Annotated[Array[I16], HEADS]
    first_shifts: Annotated[Array[U8], WIDTH]
    second_shifts: Annotated[Array[U8], WIDTH]
    third_shifts: Annotated[Array[U8], WIDTH]
    head_shifts: Annotated[Array[U8], HEADS]
    padding: Annotated[Array[U8], 7]


class Config(Struct):
    """Where a comment ends with a value in brackets, zero stands for that value."""

    method: Method
    pixels_only: U32  # 1 if there is no depth sensor. Only for CONSISTENT.
    no_gravity_gradient: U32  # 1 leaves that torque out.
    restart_after: U32  # Poorly matched frames in a row. [5]
    corner_count: Annotated[U32, Within(0, MAX_CORNERS)]
    face_count: Annotated[U32, Within(0, MAX_FACES)]
    image_px: Annotated[
        Array[Annotated[U32, Within(0, MAX_IMAGE_PX)]], 2
    ]  # Width and height. [1280]
    # Bit f is set if it is on face f. [never hidden]
    corner_faces: Annotated[Array[U32], MAX_CORNERS]
    corners_m: Annotated[Matrix, MAX_CORNERS, 3]  # In body axes, from the centre of mass.
    faces: Annotated[Matrix, MAX_FACES, 4]  # The outward unit normal, and its offset in m.
    inertia_kg_m2: Matrix3  # The upper triangle is read.
    orbit_radius_m: float
    mu_m3_s2: float  # [the Earth's]
    max_step_s: float  # Of the integrator. [1]
    focal_px: Vector2  # Across and down. [1280]
    centre_px: Vector2  # The principal point. [half of image_px, if both are zero]
    camera_axes: Matrix3  # Right, down and forward, in the orbit frame. [z, x, y]
    position_m: Vector3  # The prior: the target from the chaser, in the orbit frame.
    velocity_m_s: Vector3
    quaternion: Vector4  # [no turn]
    rate_rad_s: Vector3  # From the orbit frame, in body axes.
    sigmas: Annotated[Vector, STATES]  # In m, m/s, MRPs and rad/s. [1, 0.1, 0.01, 0.001]
    velocity_noise_m2_s3: float  # Process noise density. [see `default_noise`]
    rate_noise_rad2_s3: float  # [see `default_noise`]
    gate_m: float  # The farthest that a detection is from its corner. [1]
    gate_nis: float  # For each corner and attitude. [CONSISTENT: 16.3, or 13.8 with no depth]
    underweighting: float  # See `underweighted`.
    max_late_s: float  # A measurement may be this much older than the estimate.
    pixel_sigma_px: float  # CONSISTENT: the noise that it starts from. [0.5]
    depth_sigma_m: float  # [0.01]
    jitter_shift_px: float  # CONSISTENT, and for windows: sigmas of each frame's shake.
    jitter_roll_rad: float
    point_covariance_m2: Matrix3  # The other methods: in camera axes; the upper triangle.
    depth_unit_m: float  # One count of a tile's depths. [0.001]
    min_likelihood: float  # Of a peak that counts as a corner. [0.4]
    network: Table[Network]
    # The rest is for CONSISTENT, and each is off at zero.
    inertia_sigma: float  # Of each element, over the geometric mean of its two moments. Up to 1.
    acceleration_sigma_m_s2: float  # Of a steady one, on each axis of the orbit frame.
    biases: BiasConfig  # Right and down in rad, and the clock in s, up to max_step_s.
    burns: BurnConfig  # In m/s.


class Input(Struct):
    kind: Kind
    detection_count: U32  # Measure.
    edit: Edit  # Measure and attitude.
    padding_after_edit: U32
    time_s: float
    manoeuvre: Manoeuvre  # In m/s in the orbit frame: the target's burn less the chaser's.
    quaternion: Vector4  # Attitude: of either sign and any length.
    attitude_sigma_rad: float
    detections: Annotated[Matrix, MAX_DETECTIONS, 3]  # Column, row, and depth in m or 0 for none.
    origin_px: Annotated[Array[int], 2]  # Tile: the column and row of its first pixel.
    pixels: Annotated[Array[Array[U8]], TILE_PX, TILE_PX]
    padding: Annotated[Array[U8], 5]
    depths: Annotated[Array[Array[U16]], TILE_PX, TILE_PX]  # Along the camera's axis. 0 is none.
    # Propagate and tile: the most tiles of this frame that the network may search. 0 is no limit.
    tile_budget: U16


class Output(Struct):
    """A tile gives only the fields down to `lost`. A failed step adds the unchanged estimate."""

    time_s: float
    health: Health  # Counts attitudes, and frames with three or more usable detections.
    outcome: Outcome
    faults: U32  # Failed steps so far.
    detection_count: U32
    restarts: U32
    lost: U32  # 1 while the attitude means nothing. An ATTITUDE input ends that.
    # Propagate: the tiles to send, by their origins. With no windows, cover search_px instead.
    # Under a budget, every row of windows_px then marks a corner: send the nearest tiles first.
    window_count: Annotated[U32, Within(0, MAX_CORNERS)]
    search_px: Annotated[Array[int], 4]  # The first column and row, and those after the last.
    windows_px: Annotated[Array[Array[int]], MAX_CORNERS, 2]
    position_m: Vector3
    velocity_m_s: Vector3
    mrp: Vector3
    rate_rad_s: Vector3
    quaternion: Vector4
    position_sigma_m: Vector3
    velocity_sigma_m_s: Vector3
    mrp_sigma: Vector3
    rate_sigma_rad_s: Vector3
    covariance: Annotated[Matrix, STATES, STATES]
    noise_scale: float  # CONSISTENT: the corners' variance, over that of the config.
    nis: float  # Per row of the update, so 1 on average.
    attitude_residual_rad: Vector3  # Attitude: from the estimate, in body axes.
    # Measure: a row for each detection. Residuals are before the update, in px, px and m for
    # CONSISTENT and otherwise in m.
    fates: Annotated[Array[U8], MAX_DETECTIONS]  # Each a Fate.
    corners: Annotated[
        Array[Annotated[U8, Within(0, MAX_CORNERS - 1)]], MAX_DETECTIONS
    ]  # Which it was paired with.
    detections: Annotated[Matrix, MAX_DETECTIONS, 3]
    residuals: Annotated[Matrix, MAX_DETECTIONS, 3]
    residual_sigmas: Annotated[Matrix, MAX_DETECTIONS, 3]
    # These four are zeros unless some constant is estimated. The inertia keeps the prior's size.
    inertia_kg_m2: Matrix3
    inertia_sigma_kg_m2: Matrix3
    acceleration_m_s2: Vector3
    acceleration_sigma_m_s2: Vector3
    biases: BiasReport
    burns: BurnsFound


class Parameters(Struct):
    """The constants, in sigmas of their priors. All zeros if none is estimated."""

    estimate: ParameterVector
    information_root: ParameterSquare  # R, with R'R the inverse of their covariance.
    effects: Annotated[Matrix, PARAMETERS, STATES]


class Jump(Struct):
    """A sudden shift of the target, which the burn watch is following."""

    quiet_s: float  # Of the last frame that fitted well.
    shift_m: Vector3
    score: U32  # 0 if there is none.


class Belief(Struct):
    """All that a step may change."""

    time_s: float
    x: States
    root: Square  # As if the constants were known.
    noise_scale: float
    barrier_s: float  # The last manoeuvre, reset, restart or replaced attitude.
    measured_s: float  # Of the last frame, so that a repeat is refused. -1 before the first.
    oriented_s: float  # The same for attitudes.
    detected_s: float  # Of the detections below.
    health: Health
    misses: U32  # Poorly matched frames in a row.
    restarts: U32
    widened: U32  # 1 from a restart until the next update.
    # Bit 0 is set if the last frame was used. The rest is budget.py's count: sharing the word keeps
    # the bytes of stored checkpoints valid.
    tracking: U32
    lost: U32
    detection_count: Annotated[U32, Within(0, MAX_DETECTIONS)]
    detections: Annotated[Matrix, MAX_DETECTIONS, 4]  # Column, row, depth and log-odds.
    parameters: Parameters
    jump: Jump
    watch: BurnWatch
    signatures: Annotated[Matrix, SIGNATURES, ORBIT_STATES]


class State(Struct):
    initialised: U32
    faults: U32
    belief: Belief
    body: TumblingBody
    tuning: UnscentedTuning
    config: Config  # With its defaults filled in.


class Layers(Struct):
    """The network's planes. Each layer takes a cell off every side."""

    features: Annotated[Planes[I16], TILE_CELLS, TILE_CELLS, FEATURES]
    first: Annotated[Planes[I16], 22, 22, WIDTH]
    second: Annotated[Planes[I16], 20, 20, WIDTH]
    third: Annotated[Planes[I16], 18, 18, WIDTH]
    heads: Annotated[Planes[I16], CORE_CELLS, CORE_CELLS, HEADS]
    convolution: ConvolutionWork


class DepthFit(Struct):
    """Least squares for a corner's depth, and three slopes about it."""

    normal: Annotated[Matrix, 4, 4]
    solution: Vector4


class Work(Struct):
    belief: Belief  # Becomes the state's if the step succeeds.
    late_s: float  # How far the input lies behind it.
    x_then: States  # The estimate at a frame's time.
    body: TumblingBody  # With the estimated inertia.
    changed_body: TumblingBody
    # The body as the camera has it.
    to_camera: Matrix3
    origin_m: Vector3
    # Association, in metres.
    visible_count: Annotated[U32, Within(0, MAX_CORNERS)]
    pair_count: Annotated[U32, Within(0, MAX_PAIRS)]
    visible: Annotated[Array[Corner], MAX_CORNERS]
    paired: Annotated[Array[Detection], MAX_PAIRS]  # The detections of the update.
    expected: Annotated[Matrix, MAX_CORNERS, 3]
    seen: Annotated[Matrix, MAX_DETECTIONS, 3]
    costs: Annotated[Packed, MAX_DETECTIONS, MAX_ASSIGNED]
    assignment: AssignmentWork
    # The time update.
    points: Annotated[Matrix, POINTS, STATES]
    process_noise: Square  # Its root.
    last_root: Square
    set_aside: Square  # Rows that are to be folded into the root.
    # The measurement update. Each has a row for each value that is measured.
    predictions: Annotated[Packed, POINTS, MAX_ROWS]
    measured: Rows
    whitened: Rows
    noise: Annotated[Packed, MAX_ROWS, MAX_ROWS]
    spread: Annotated[Packed, MAX_ROWS, MAX_ROWS]
    directions: Annotated[Packed, MAX_ROWS, MAX_ROWS]
    reach: Annotated[Matrix, PARAMETERS, MAX_ROWS]  # What one sigma of each constant does to it.
    by_row: Annotated[Matrix, MAX_ROWS, PARAMETERS]
    explained: ParameterVector
    next_information_root: ParameterSquare
    innovation: Innovation
    biases: Biases
    moments: UnscentedMoments
    unscented: UnscentedWork
    motion: TumblingWork
    layers: Layers
    depth_fit: DepthFit
