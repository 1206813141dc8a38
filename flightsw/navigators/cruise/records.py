"""The cruise navigator's records.

Vectors are heliocentric, ecliptic J2000. Time is TDB seconds from the epoch of the prior and the
ephemeris.
"""

from enum import IntEnum
from typing import Annotated

from flightsw.filters.editing import Edit, Health
from flightsw.filters.joseph import JosephWork
from flightsw.filters.operations import Manoeuvre
from flightsw.filters.square_root import SquareRootWork
from flightsw.filters.udu import UduWork
from flightsw.kit.biases import BiasConfig, Biases, BiasReport
from flightsw.kit.findings import BurnConfig, BurnsFound, BurnWatch
from flightsw.kit.innovation import BIASES, Innovation
from flightsw.kit.suspects import SIGNATURES
from flightsw.models.ephemeris import PLANETS, Ephemeris
from flightsw.models.heliocentric import HeliocentricModel, HeliocentricWork
from flightsw.models.light import LightWork
from flightsw.num.memory import Matrix, Struct, Vector
from flightsw.num.types import U32, Array, Matrix3, Matrix6, Table, Vector2, Vector3

STATES = 12
MAX_SUBSTEPS = 4096
NO_PLANET = -1
# The first of the thrust's three biases: its size as a share, and its direction in rad, towards
# the two axes of `bearing_across`.
THRUST_BIAS = 3

States = Annotated[Vector, STATES]
Square = Annotated[Matrix, STATES, STATES]


class Method(IntEnum):
    STANDARD = 0  # Joseph, in km and s.
    A = 1  # Householder and Potter, in km and s.
    B = 2  # UDU, in km and s.
    C = 3  # Joseph, scaled.
    D = 4  # Householder and Potter, scaled.


class Kind(IntEnum):
    """Every kind first propagates to the input's time, unless it is a late sighting."""

    PROPAGATE = 1
    MEASURE = 2  # Update with a sighting of one planet.
    SELECT = 3  # Choose the planets to look at.
    TRIANGULATE = 4  # Fix the position from the last two planets sighted.
    MANOEUVRE = 5
    RESET = 6  # Keep the estimate, and take the prior's covariance.
    THRUST = 7  # From now until the next one, the engine gives this acceleration.


class Outcome(IntEnum):
    NONE = 0
    USED = 1
    GATED = 2
    TWO_PLANETS = 3
    ONE_PLANET = 4  # No usable pair: track the nearest visible planet.
    NO_PLANET = 5  # Nothing is visible: coast.
    FIXED = 6
    INHIBITED = 7


class Config(Struct):
    method: Method
    third_bodies: U32  # These four are 0 for off and 1 for on.
    light_time: U32
    aberration: U32
    relinearise: U32
    consider: U32  # Bit i set: state i is allowed for, but not estimated.
    position_km: Vector3  # The prior, at time 0.
    velocity_km_s: Vector3
    covariance: Matrix6  # Of position and velocity, in km and s.
    acceleration_sigma_km_s2: Vector2  # Steady spreads: residual, and radiation.
    correlation_time_s: float
    radiation_km3_s2: float  # Radiation pressure gives this acceleration times 1 / r^2.
    angle_sigma_rad: float
    gate_nis: float  # Sightings with a larger NIS are left out. 0 takes them all.
    underweighting: float  # See `underweighted`. 0 is none.
    max_late_s: float  # A sighting may be this much older than the estimate.
    min_sun_angle_rad: float
    max_magnitude: float
    pixels_per_rad: float
    length_unit_km: float  # The units of the scaled methods.
    time_unit_s: float
    wide_prior: U32  # 1: iterate the update while the position is too unsure for one pass.
    own_sigmas: U32  # 1: each sighting has its own angle_sigma_rad.
    biases: BiasConfig  # Of the two angles in rad, of the clock in s, and of the thrust.
    burns: BurnConfig  # In km/s.
    ephemeris: Table[Ephemeris]


class Asteroid(Struct):
    """Any body that is not in the ephemeris, at the input's time. It is taken as exact."""

    position_km: Vector3
    velocity_km_s: Vector3


class Input(Struct):
    kind: Kind
    planet: int  # Measure: 0 to 7, Mercury to Neptune, or a higher number for an asteroid.
    time_s: float
    azimuth_rad: float  # Measure: as seen, with light time and aberration in them.
    elevation_rad: float
    edit: Edit  # Measure.
    manoeuvre: Manoeuvre  # In km/s.
    thrust_km_s2: Vector3
    asteroid: Asteroid
    angle_sigma_rad: float  # Measure, if the config has own_sigmas.


class Output(Struct):
    """After a failed step it holds the unchanged estimate and the fault count, and zeros."""

    time_s: float
    position_km: Vector3
    velocity_km_s: Vector3
    position_sigma_km: Vector3
    velocity_sigma_km_s: Vector3
    covariance: Matrix6
    outcome: Outcome
    faults: U32  # Failed steps so far.
    residual_rad: Vector2  # Measure: azimuth and elevation, before the update.
    residual_sigma_rad: Vector2
    nis: float  # Measure: normalised innovation squared, 2 on average.
    object_to_pixel: float  # Measure: the planet's diameter in pixels.
    planets: Annotated[Array[int], 2]  # Select: the choice, inner planet first, or NO_PLANET.
    visible: U32  # Select: bit i is set if planet i can be seen.
    pair_cost_au2: float  # Select: the variance of a fix from that pair.
    fix_position_km: Vector3  # Triangulate.
    health: Health
    biases: BiasReport
    burns: BurnsFound


class Sighting(Struct):
    time_s: float
    azimuth_rad: float
    elevation_rad: float
    planet: int


class Belief(Struct):
    """All that a step may change, in the method's units."""

    time_s: float
    x: States
    spread: Square  # P, W or UD, by the method.
    sightings: Annotated[Array[Sighting], 2]  # The last one used, and the last of another planet.
    barrier_s: float  # The last manoeuvre, reset or change of thrust.
    health: Health
    thrust_km_s2: Vector3  # As commanded.
    biases: Biases
    bias_effects: Annotated[Matrix, BIASES, STATES]
    watch: BurnWatch
    signatures: Annotated[Matrix, SIGNATURES, 6]  # A burn hardly moves the accelerations.


class State(Struct):
    initialised: U32
    faults: U32
    belief: Belief
    model: HeliocentricModel
    config: Config


class Work(Struct):
    belief: Belief  # Becomes the state's if the step succeeds.
    position_km: Vector3  # The estimate at the input's time.
    velocity_km_s: Vector3
    # A step of the time update.
    transition: Square
    noise: Square  # In the method's form.
    thrust_errors: Matrix3  # Each row is the acceleration from one sigma of a bias of the thrust.
    # A sighting.
    late_s: float
    range_km: float
    direction: Vector3  # To the planet, as predicted.
    angle_partials: Annotated[Matrix, 2, 3]  # By that direction.
    partials: Annotated[Matrix, 2, STATES]
    passing_km_s: Vector3  # The planet's velocity less the probe's.
    delay_s_km: float  # The light time of a km, or 0 if the partials leave it out.
    position_variance: float  # Summed over the axes, in the method's units.
    residual_rad: Vector2  # Before the biases are allowed for.
    innovation: Innovation
    # Covariances in full, before and after a change.
    full_before: Square
    full_after: Square
    # A choice of planets.
    places_km: Annotated[Matrix, PLANETS, 3]
    directions: Annotated[Matrix, PLANETS, 3]
    motion: HeliocentricWork
    light: LightWork
    joseph: JosephWork
    square_root: SquareRootWork
    udu: UduWork
