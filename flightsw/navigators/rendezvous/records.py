"""The rendezvous navigator's records. models/formation.py lists the 15 states, and
models/boresight.py defines the angles and the attitude.

Units are m, s and rad.
"""

from enum import IntEnum
from typing import Annotated

from flightsw.filters.batch import BatchFit, BatchWork, Points
from flightsw.filters.batch_unscented import BufWork
from flightsw.filters.editing import Edit, Health
from flightsw.kit.biases import BiasConfig, BiasReport, BiasVector
from flightsw.kit.findings import BurnConfig, BurnsFound
from flightsw.kit.innovation import BIASES
from flightsw.models.boresight import SightLanes
from flightsw.models.equatorial import ElementSet
from flightsw.models.formation import (
    MAX_BURNS,
    MAX_TARGET_BURNS,
    BurnPlan,
    Formation,
    FormationWork,
)
from flightsw.models.mean_orbit import MeanOrbit
from flightsw.models.pushes import Phase
from flightsw.num.memory import Matrix, Struct, Vector
from flightsw.num.types import (
    U8,
    U32,
    Array,
    Matrix6,
    Vector2,
    Vector3,
    Vector4,
    Vector6,
    Within,
    capacity,
)

STATES = 15
# A slope for each state, and a residual.
ROW = 16
MAX_POINTS = 2 * STATES + 1
# Two for each of the observer's elements, and two for the runs of points that move none.
MAX_OBSERVERS = 14
MIN_BEARINGS = 4
MAX_BEARINGS = capacity(1024, least=MIN_BEARINGS)
# Either side of the prior: ten days.
MAX_SPAN_S = 864000.0
# Tangents are taken by differences over this many sigmas.
TANGENT_SIGMAS = 1e-3
# Above this axis the Sun and Moon matter: see high_orbit.
MAX_LOW_AXIS_M = 1e7
# Of the observer's burns, so many may have an execution error.
MAX_UNCERTAIN_BURNS = capacity(6)

# The unknowns are the states and then the extras: the biases, whose last three are the push of
# models/pushes.py; each found burn's change and time; and each uncertain burn's error.
FIRST_BIAS = STATES
PUSH_BIAS = 3
FIRST_FOUND = FIRST_BIAS + BIASES
FOUND_TIME = 3
FOUND_UNKNOWNS = 4
FIRST_EXECUTION = FIRST_FOUND + FOUND_UNKNOWNS * MAX_TARGET_BURNS
UNKNOWNS = FIRST_EXECUTION + 3 * MAX_UNCERTAIN_BURNS
EXTRAS = UNKNOWNS - STATES
# A slope for each unknown, a residual, and three slopes of a burn on trial.
WIDE_ROW = UNKNOWNS + 4

Size = Annotated[int, Within(STATES, UNKNOWNS)]
Width = Annotated[int, Within(1, WIDE_ROW)]
BearingCount = Annotated[int, Within(0, MAX_BEARINGS)]
BearingIndex = Annotated[int, Within(0, MAX_BEARINGS - 1)]
Unknowns = Annotated[Vector, UNKNOWNS]
WideRow = Annotated[Vector, WIDE_ROW]
WideRoot = Annotated[Matrix, UNKNOWNS + 1, UNKNOWNS + 1]
Verdicts = Annotated[Array[U8], MAX_BEARINGS]
States = Annotated[Vector, STATES]
TargetLegs = Annotated[Array[MeanOrbit], MAX_TARGET_BURNS + 1]
ObserverLegs = Annotated[Array[MeanOrbit], MAX_BURNS + 1]
Square = Annotated[Matrix, STATES, STATES]


class Method(IntEnum):
    CONSISTENT = 0  # Sigma points; each bearing counts once.
    PUBLISHED = 1  # The paper's batch unscented filter.
    LSQ = 2  # Least squares on the tangent, with no gate.


class Kind(IntEnum):
    """A bearing or a burn drops any solution, so the next iteration starts from the prior."""

    MEASURE = 1  # Store a bearing: see max_late_s.
    MANOEUVRE = 2  # Store a burn of the observer, later than the last one.
    ITERATE = 3  # One iteration, or none once there is a solution.
    ESTIMATE = 4  # The solution at any time.
    RESIDUAL = 5  # One stored bearing against the solution.


class Outcome(IntEnum):
    """How far the solve has come. The last three have a solution."""

    COLLECTING = 0
    ITERATING = 1
    CONVERGED = 2
    STOPPED = 3  # The published method ran out of iterations.
    POOR_FIT = 4  # The data contradict the noise, the prior or the model.


class Config(Struct):
    method: Method
    points: Points  # The published method has its own.
    estimated: U32  # Bit i is set if state i is estimated. The others are held.
    max_iterations: U32
    prior_time_s: float
    states: States  # The prior.
    # Its upper triangle is read. The published method drops the correlations.
    covariance: Square
    angle_sigma_rad: float
    gate: float  # On a bearing's two squared residuals, in sigmas. 0 keeps all.
    # Gravity that the model lacks looks like a shift of the elements. These sigmas are added to
    # every estimate: the first times the along-track separation, to each relative element.
    relative_floor: float
    observer_floor_m: float
    max_late_s: float  # A bearing may be this much older than the newest.
    elements: ElementSet
    # Not 0 admits an axis over MAX_LOW_AXIS_M. Size the floors, the push and the wander for it.
    high_orbit: U32
    # The published method takes none of the rest. Biases and burns need a prior sigma on each
    # relative element, and the clock's bias needs one on the observer's u too.
    biases: BiasConfig  # In rad, s and m/s^2.
    burns: BurnConfig  # Of the target, in m/s. Times are tried about resolution_s apart.
    wander_sigma_rad: float  # See wander.py.
    wander_time_s: float


class Input(Struct):
    kind: Kind
    bearing: U32  # Residual: which one, from 0.
    time_s: float  # Measure, manoeuvre and estimate.
    azimuth_rad: float  # Measure.
    elevation_rad: float
    attitude: Vector4
    delta_v_m_s: Vector3  # Manoeuvre: in RTN.
    edit: Edit  # Measure.
    sigma_m_s: float  # Manoeuvre: its execution error on each axis.


class FoundBurn(Struct):
    time_s: float
    time_sigma_s: float
    delta_v_m_s: Vector3  # In the target's RTN.


class Output(Struct):
    """Every step gives the health and the fields up to noise_factor.

    A failed step gives no more.
    """

    outcome: Outcome
    faults: U32  # Failed steps so far.
    bearings: U32
    rejected_bearings: U32
    iterations: U32
    misfit: float  # The cost for each angle that is kept: 1 on average.
    noise_factor: float  # Above 1 while the residuals are too large to take at face value.
    time_s: float  # Estimate and residual.
    states: States  # Estimate.
    covariance: Square
    rtn: Vector6  # Estimate: see `formation_rtn`.
    rtn_covariance: Matrix6
    residual_rad: Vector2  # Residual: azimuth and elevation, measured less predicted.
    residual_sigma_rad: float
    rejected: U32  # Residual: 1 if this bearing is left out.
    padding_end: U32
    health: Health  # Of the stored bearings. Diverged means a poor fit.
    biases: BiasReport  # Estimate, as are the rest.
    burns: BurnsFound  # The times are the last burn's. The fit holds it, so it is noticed at once.
    target_burns: Annotated[Array[FoundBurn], MAX_TARGET_BURNS]
    start_states: States  # As fitted at the prior's time, if there are more unknowns than states.


class Bearing(Struct):
    time_s: float
    angles_rad: Vector2
    attitude: Vector4
    edit: U32


class Solution(Struct):
    """All that an iteration may change, in units that make the prior N(0, I)."""

    outcome: Outcome
    iterations: U32
    fit: BatchFit
    x: States
    root: Square  # Of the information.
    sigma: States  # In its place, for the published method.
    rejected: Verdicts
    extras: Annotated[Vector, EXTRAS]
    found: Annotated[U32, Within(0, MAX_TARGET_BURNS)]  # Burns of the target in the fit.
    withdrawals: U32  # How often burns were taken out of it again.
    restarted: U32  # The iterations that were made before it last gained or lost one.
    found_times_s: Annotated[Vector, MAX_TARGET_BURNS]


class State(Struct):
    initialised: U32
    faults: U32
    count: Annotated[U32, Within(0, MAX_BEARINGS)]  # Of the bearings.
    health: Health  # As if the gate passed all.
    config: Config
    # Upper triangular U, with U U' the prior's covariance: states = prior + U x.
    prior_root: Square
    solution: Solution
    plan: BurnPlan
    bearings: Annotated[Array[Bearing], MAX_BEARINGS]
    uncertain_burns: Annotated[U32, Within(0, MAX_UNCERTAIN_BURNS)]
    burn_sigmas_m_s: Annotated[Vector, MAX_BURNS]
    root: WideRoot  # Of the solution's information on all the unknowns, unless it is plain.


class Model(Struct):
    """What one value of the extras makes of the burns and the biases."""

    plan: BurnPlan
    biases: BiasVector
    phase: Phase


class Wander(Struct):
    """In sigmas of the noise, with a row for each angle."""

    time_s: float
    variance: float
    rows: Annotated[Matrix, 2, WIDE_ROW]  # Of the bearing in hand.
    foretold: Annotated[Matrix, 2, WIDE_ROW]


class Work(Struct):
    solution: Solution  # Becomes the state's if the iteration succeeds.
    points: Annotated[Matrix, MAX_POINTS, STATES]
    launched: Formation  # Of one point.
    targets: Annotated[Array[TargetLegs], MAX_POINTS]
    observers: Annotated[Array[ObserverLegs], MAX_OBSERVERS]  # Of the points that differ in it.
    residuals: Annotated[Matrix, 2, MAX_POINTS]  # Of one bearing, in sigmas.
    rows: Annotated[Matrix, 2 * MAX_BEARINGS, ROW]
    same_observer: Annotated[Array[U8], MAX_POINTS + 1]  # As the point before.
    swept: Annotated[U32, Within(0, MAX_BEARINGS)]  # Bearings that the last sweep predicted.
    sight: SightLanes
    formation: FormationWork
    batch: BatchWork
    buf: BufWork
    model: Model
    nudged: Model
    likeness: Annotated[Matrix, EXTRAS, STATES]  # See extras.py.
    burn_times_s: Annotated[Vector, EXTRAS]  # Of the burn that each extra belongs to.
    wander: Wander
    root: WideRoot
    step: Unknowns
    dependence: Annotated[Matrix, BIASES, UNKNOWNS]  # See consider.py.
    heard: Verdicts  # Those that the search for a burn goes by.
    suspected_s: float
