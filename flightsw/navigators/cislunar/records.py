"""The cislunar navigator's records and constants.

Vectors are in the rotating frame of the three-body model. The observer's state is from the
barycentre, and the target's is from the observer. With `real_bodies` the frame is inertial, the
observer's state is from the Moon, and the camera's axes are the frame's. Time is seconds from the
prior. The state and the scratch use the model's units.
"""

from enum import IntEnum
from typing import Annotated

from flightsw.filters.editing import Edit, Health
from flightsw.filters.joseph import JosephWork
from flightsw.filters.mixture import MAX_MIXANDS, Mixture, MixtureWork
from flightsw.filters.operations import Manoeuvre
from flightsw.filters.unscented import UnscentedMoments, UnscentedTuning, UnscentedWork
from flightsw.kit.biases import BiasConfig, Biases, BiasReport
from flightsw.kit.findings import BurnConfig, BurnsFound, BurnWatch
from flightsw.kit.innovation import BIASES, Innovation
from flightsw.kit.suspects import SIGNATURES
from flightsw.models.earth_moon import EarthMoonModel
from flightsw.models.three_body import ThreeBodyWork
from flightsw.num.memory import Matrix, Struct, Vector
from flightsw.num.types import U32, Array, Matrix3, Matrix6, Vector2, Vector3, Vector6

STATES = 6
POINTS = 13
MAX_SUBSTEPS = 4096
# The process noise is stated for this interval. Its variance grows in proportion to time.
NOISE_INTERVAL_S = 60.0
# The bias that is the error in the target's radiation pressure, as a share of it.
RADIATION_BIAS = 3

States = Annotated[Vector, STATES]
Square = Annotated[Matrix, STATES, STATES]


class Method(IntEnum):
    ADAPTIVE = 0  # A bank of square-root UKFs, spread over log range.
    EKF = 1
    UKF = 2
    SRUKF = 3
    GMUKF = 4  # These two are fixed mixtures of the two before.
    GMSRUKF = 5


class Kind(IntEnum):
    """Every kind first propagates to the input's time, unless it is a late sighting."""

    PROPAGATE = 1
    MEASURE = 2
    MANOEUVRE = 3
    RESET = 4  # Keep the estimate, and take the prior's covariance.


class Outcome(IntEnum):
    NONE = 0
    USED = 1
    GATED = 2  # No mixand could explain it, so the step only propagated.
    STARTED = 3  # The bank was spread along it, from the prior.
    RESTARTED = 4  # The same, but with the target lost and no prior.
    INHIBITED = 5


class Bodies(Struct):
    """From the Moon. Between two inputs each follows a cubic, so give one every few hours."""

    earth_km: Vector3
    earth_km_s: Vector3
    sun_km: Vector3
    sun_km_s: Vector3


class Config(Struct):
    method: Method
    mixands: U32  # In a fixed mixture, or in a new bank: 1 to MAX_MIXANDS.
    restart_after: U32  # Adaptive: this many gated sightings in a row restart. 0 is never.
    mass_ratio: float  # The Moon's share of the two masses.
    length_unit_km: float  # The distance between the bodies.
    time_unit_s: float  # Their period over 2 pi.
    max_step_s: float  # Of the integrator.
    observer_position_km: Vector3  # At time 0, as is the prior.
    observer_velocity_km_s: Vector3
    position_km: Vector3
    velocity_km_s: Vector3
    covariance: Matrix6  # In km and s. The upper triangle is read.
    position_noise_km: float  # Process noise: sigmas on each axis, in a minute.
    velocity_noise_km_s: float
    angle_sigma_rad: float
    gate_nis: float  # A sighting with a larger NIS in every mixand is left out. 0 takes all.
    underweighting: float  # See `underweighted`. 0 is none.
    max_late_s: float  # A sighting may be this much older than the estimate: one RK4 step.
    tuning: UnscentedTuning
    bank_beta: float  # Adaptive: beta when predicting. It widens only the curvature term.
    max_range_km: float  # Adaptive: the far end of a new bank, unless the prior is farther.
    speed_limit: float  # Adaptive: sigma of speed over range, in local orbit rates. 0 is none.
    biases: BiasConfig  # Adaptive: of the two angles in rad, the clock in s, and the radiation.
    burns: BurnConfig  # Adaptive: in km/s.
    real_bodies: U32  # 1 for the real Earth, Moon and Sun, with the next three fields.
    bodies: Bodies  # At time 0.
    radiation_km3_s2: float  # Radiation pressure gives the target this acceleration times 1 / r^2.
    observer_radiation_km3_s2: float
    # Fixed mixtures: standard normals that place the means.
    draws: Annotated[Matrix, MAX_MIXANDS, 6]


class Input(Struct):
    kind: Kind
    edit: Edit  # Measure.
    time_s: float
    observer_position_km: Vector3  # At that time. It is taken as exact.
    observer_velocity_km_s: Vector3
    azimuth_rad: float  # Measure: in the camera's radial, along-track and normal axes.
    elevation_rad: float
    manoeuvre: Manoeuvre  # In km/s: the target's burn less the observer's.
    bodies: Bodies  # With `real_bodies`.


class Output(Struct):
    """After a failed step it holds the unchanged estimate and the counts, and zeros."""

    time_s: float
    position_km: Vector3
    velocity_km_s: Vector3
    position_sigma_km: Vector3
    velocity_sigma_km_s: Vector3
    covariance: Matrix6
    outcome: Outcome
    faults: U32  # Failed steps so far.
    mixands: U32  # 0 while the target is lost. The estimate is then all zeros.
    restarts: U32
    # Measure: of the heaviest mixand, before the update. The azimuth's is an arc on the sky, that
    # is, times the cosine of the elevation. All are 0 if the sighting is behind every mixand.
    residual_rad: Vector2
    residual_sigma_rad: Vector2
    nis: float
    weights: Annotated[Vector, MAX_MIXANDS]  # By slot. In a bank, slots start in order of range.
    health: Health
    biases: BiasReport  # Of the heaviest mixand.
    burns: BurnsFound


class Mixand(Struct):
    x: States
    spread: Square  # P or its root, by the method.
    biases: Biases
    bias_effects: Annotated[Matrix, BIASES, STATES]


class Belief(Struct):
    """All that a step may change."""

    time_s: float
    observer: Vector6
    bodies: Bodies
    axes: Matrix3  # Of the log-depth coordinates.
    banked: U32  # 1 if the mixands are in those coordinates, and 0 if Cartesian.
    misses: U32  # Gated sightings in a row.
    restarts: U32
    sighted: U32  # 1 if a sighting has been given at this very time.
    barrier_s: float  # The last manoeuvre or reset.
    health: Health
    watch: BurnWatch
    signatures: Annotated[Matrix, SIGNATURES, STATES]
    mixture: Mixture
    mixands: Annotated[Array[Mixand], MAX_MIXANDS]


class State(Struct):
    initialised: U32
    faults: U32
    belief: Belief
    bank_tuning: UnscentedTuning
    config: Config


class Work(Struct):
    belief: Belief  # Becomes the state's if the step succeeds.
    prior: Mixand  # Cartesian, while a bank is made from it. Or one with its biases in it.
    observer: Vector6  # The input's.
    camera: Matrix3  # At the input's time.
    moon_distance: float
    least_nis: float
    late_s: float
    elapsed_s: float  # Of a time update, before its present step.
    residual_rad: Vector2  # With the biases allowed for.
    innovation: Innovation
    moved_observer: Vector6
    next_axes: Matrix3
    points: Annotated[Matrix, POINTS, STATES]
    root: Square
    noise: Square
    whitened_sight: States
    whitened_mean: States
    measured: Vector3
    angle_noise: Annotated[Matrix, 2, 2]
    moments: UnscentedMoments
    unscented: UnscentedWork
    mixing: MixtureWork
    model: EarthMoonModel
    motion: ThreeBodyWork
    joseph: JosephWork
