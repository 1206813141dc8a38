"""The records and constants of one agent of a swarm.

Vectors are from the Earth's centre, in an inertial frame. Time is seconds from an origin that all
agents share.
"""

from enum import IntEnum
from typing import Annotated

from flightsw.filters.consensus import CONSENSUS_SLOTS
from flightsw.filters.editing import Edit, Health
from flightsw.filters.operations import Manoeuvre
from flightsw.kit.biases import BiasConfig, Biases, BiasReport
from flightsw.kit.findings import BurnConfig, BurnsFound, BurnWatch
from flightsw.kit.innovation import INNOVATION_VALUES, Innovation
from flightsw.kit.suspects import SIGNATURES
from flightsw.models.earth_orbit import Surroundings
from flightsw.models.zonal import ZonalField, ZonalWork
from flightsw.num.memory import Matrix, Struct, Vector
from flightsw.num.types import U16, U32, Array, Matrix6, Vector2, Vector3, Vector6, Within

STATES = 6
# A vector and a triangle of that size.
TERMS = 27
MAX_SUBSTEPS = 16384
# A line is at most this many integrator steps from its epoch.
MAX_LINE_SUBSTEPS = 128
# An agent estimates the biases of at most this many cameras: two angles and a clock for each.
CAMERAS = 5
CAMERA_BIASES = 3
JOINT_STATES = STATES + CAMERA_BIASES * CAMERAS

Camera = Annotated[int, Within(0, CAMERAS - 1)]
States = Annotated[Vector, STATES]
Square = Annotated[Matrix, STATES, STATES]


class Method(IntEnum):
    CONSISTENT = 0  # Consensus on priors and news; no data counts twice.
    PUBLISHED = 1  # Consensus on innovations, scaled by the swarm's size.
    CENTRALIZED = 2  # One node that is given every observer's sightings.
    INDEPENDENT = 3  # Talks only until it has an orbit.


class Kind(IntEnum):
    """An epoch is one OPEN, any SIGHTs, any RECEIVEs and one CLOSE, all with the same time."""

    OPEN = 1  # Predicts to the epoch.
    SIGHT = 2  # Takes a line of sight.
    RECEIVE = 3  # Takes one neighbour's message of one round.
    CLOSE = 4  # Updates the orbit, or looks for a first one.
    MANOEUVRE = 5  # Between epochs: the target's known burn. Tell every agent.
    RESET = 6  # Between epochs: keep the orbit, and take the first covariance.


class Outcome(IntEnum):
    NONE = 0
    USED = 1
    GATED = 2
    INHIBITED = 3
    STORED = 4  # Kept for the first orbit.
    IGNORED = 5  # Of no use at this stage.
    WAITING = 6  # Close: two observers have not yet given two lines each.
    STARTED = 7  # Close: the first orbit, from lines.
    JOINED = 8  # Close: the first orbit, from neighbours that had one.


class Stage(IntEnum):
    ACQUIRING = 0  # There is no orbit.
    ALIGNING = 1  # Published: the next epoch averages the first orbits.
    TRACKING = 2


class Phase(IntEnum):
    CLOSED = 0
    SIGHTING = 1
    EXCHANGING = 2


class Content(IntEnum):
    NOTHING = 0
    PAIR = 1
    TERMS = 2


class Line(Struct):
    """The target was seen along this line."""

    time_s: float
    direction: Vector3  # Of any length.
    observer_position_km: Vector3
    observer_velocity_km_s: Vector3
    observer_sigma_km: float  # Of that position, on each axis.


class Pair(Struct):
    """One observer's lines of two epochs in a row."""

    observer: U32
    has_earlier: U16
    has_later: U16
    earlier: Line
    later: Line


class Terms(Struct):
    """What consensus averages.

    The published method puts a mean and covariance in `prior`, and in `news` the innovation in
    place of the measurement.
    """

    prior: Annotated[Vector, TERMS]  # The information in the prediction.
    prior_share: Annotated[Vector, 1]  # 1 from an agent that has a prediction.
    news: Annotated[Vector, TERMS]  # The information in this epoch's sightings.
    shares: Annotated[Vector, CONSENSUS_SLOTS]


class Message(Struct):
    content: Content
    degree: U32  # The sender's.
    time_s: float  # The epoch.
    pair: Pair  # With TERMS, its room may hold the sender's last finding of a burn.
    terms: Terms


class Config(Struct):
    method: Method
    agent: U32  # This agent's number, which is also its number as an observer.
    degree: U32  # How many neighbours it has when all are there.
    agents: U32  # Published: the swarm's size.
    field: ZonalField
    max_step_s: float  # Of the integrator.
    period_s: float  # Between epochs.
    angle_sigma_rad: float
    angle_variance_factor: float  # While tracking. The paper's is 1e4.
    observer_correlation_s: float  # Of the error in an observer's position. 0 is white.
    acceleration_noise_km2_s3: float
    position_noise_km2: float  # The paper's process noise: variances on each axis, each period.
    velocity_noise_km2_s2: float
    gate_nis: float  # A sighting with a larger NIS is left out. 0 takes all.
    underweighting: float  # See `underweighted`. 0 is none.
    orbit: Vector6  # A prior at time 0, in km and km/s, unless its first variance is 0.
    covariance: Matrix6  # The upper triangle is read.
    light_time: U32  # 1 if lines are apparent, as the moving observer sees them. 0 is geometric.
    surroundings: Surroundings
    biases: BiasConfig  # Of each camera: right ascension and declination in rad, and its clock.
    burns: BurnConfig  # In km/s.


class Input(Struct):
    kind: Kind
    observer: U32  # Sight: whose line it is.
    edit: Edit  # Sight.
    round: U32  # Receive: it rises from one round to the next.
    time_s: float  # The epoch.
    line: Line
    manoeuvre: Manoeuvre  # In km/s.
    message: Message


class Output(Struct):
    """After a failed step it holds the unchanged estimate, message and counts, and zeros."""

    outcome: Outcome
    stage: Stage  # While acquiring, the estimate is all zeros.
    faults: U32  # Failed steps so far.
    time_s: float
    position_km: Vector3
    velocity_km_s: Vector3
    position_sigma_km: Vector3
    velocity_sigma_km_s: Vector3
    covariance: Matrix6
    residual_rad: Vector2  # Sight: on two axes across the predicted line.
    residual_sigma_rad: Vector2
    nis: float
    gain: float  # Close: the multiple of the averaged news that was taken.
    health: Health
    message: Message  # The latest is the one to send in the next round.
    biases: BiasReport  # Sight: of that observer's camera.
    burns: BurnsFound


class Estimate(Struct):
    stage: Stage
    time_s: float
    x: States
    p: Square


class Receipt(Struct):
    """The last line that an observer gave, so that none is taken twice."""

    observer: U32
    given: U32
    time_s: float


class Sighted(Struct):
    """This agent's own lines in the open epoch, for the burn watch."""

    used: U32
    gated: U32
    rows: Annotated[Matrix, INNOVATION_VALUES, STATES]  # Of the last gated one, over its noise.
    residual: Vector3


class Joint(Struct):
    """The orbit, and then each camera's biases in sigmas of their priors."""

    x: Annotated[Vector, JOINT_STATES]
    p: Annotated[Matrix, JOINT_STATES, JOINT_STATES]


class State(Struct):
    initialised: U32
    faults: U32
    phase: Phase
    round: U32
    heard: U32  # Messages in this round.
    relayed: U32  # The slot of the pair in the message.
    barrier_s: float  # The last manoeuvre or reset. No older line is taken.
    first_covariance: Square
    receipts: Annotated[Array[Receipt], CONSENSUS_SLOTS]
    estimate: Estimate
    health: Health
    message: Message
    round_start: Terms
    pairs: Annotated[Array[Pair], CONSENSUS_SLOTS]
    config: Config
    misfits: U32  # First orbits that were turned down, since their lines did not fit them.
    restarts: U32  # With biases: for so many more epochs it tries to find the orbit afresh.
    cameras: U32  # How many of the next are taken.
    camera_observers: Annotated[Array[U32], CAMERAS]
    sighted: Sighted
    watch: BurnWatch
    signatures: Annotated[Matrix, SIGNATURES, STATES]
    joint: Joint  # With biases. The estimate is then what is reported of it.
    joint_signatures: Annotated[Matrix, SIGNATURES, JOINT_STATES]


class View(Struct):
    """An orbit as one line sees it."""

    x: States  # From the observer, at the line's time.
    transition: Square  # From the epoch to that time.
    axis: Vector3
    seen: Vector3  # The line itself, of unit length.
    across: Annotated[Matrix, 2, 3]
    range_km: float


class Work(Struct):
    estimate: Estimate  # Becomes the state's if the step succeeds.
    view: View
    prior_terms: Annotated[Vector, TERMS]  # That estimate, in the form that consensus averages.
    information_vector: States
    information: Square
    # The first orbit's least squares. A seventh column holds the residuals.
    root: Annotated[Matrix, STATES + 1, STATES + 1]
    normal_root: Square  # Its first six rows and columns.
    spread_terms: Annotated[Vector, TERMS]  # The covariance of the right-hand side.
    correction: States
    least_range_km: float
    motion: ZonalWork
    span: Square  # The transition of the last prediction, if the watch or the biases need it.
    innovation: Innovation
    no_biases: Biases  # Zeros, for the kit's watch.
    watch: BurnWatch
    signatures: Annotated[Matrix, SIGNATURES, STATES]
    joint: Joint
    joint_signatures: Annotated[Matrix, SIGNATURES, JOINT_STATES]
