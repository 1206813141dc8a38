"""A probe's motion about the Sun, with radiation pressure, the planets' gravity and two
Gauss-Markov accelerations.

Heliocentric, ecliptic J2000.

The state is position, velocity and the two accelerations, in the model's units of length and time.
Arguments that end in _s are in seconds whatever those units are.
"""

from typing import Annotated

from flightsw.models.ephemeris import BODIES, Ephemeris, ephemeris_position, ephemeris_velocity
from flightsw.models.gauss_markov import GAUSS_MARKOV_MAX_STEP, gauss_markov_response
from flightsw.num.matrix import matrix_zero
from flightsw.num.memory import Matrix, Struct, Vector, new_matrix, new_vector, vector_of
from flightsw.num.products import copy_rows, zero_rows
from flightsw.num.runge_kutta import RK4_STAGES, RK4_TIMES, rk4_stage_rows
from flightsw.num.scalar import is_positive, minimum, sqrt
from flightsw.num.status import Status
from flightsw.num.types import U32, Matrix3, Vector3, inline
from flightsw.num.vector import axpy, copy, dot, norm, scale, subtract, zero

SUN_GM_KM3_S2 = 132712440040.944
HELIOCENTRIC_STATES = 12
# A column for the orbit, then one for its partials by each first position, velocity and
# acceleration. SIMD runs across the columns.
HELIOCENTRIC_FLOW = 10
# The share of the time scale of the nearest body that one step may take.
HELIOCENTRIC_STEP_SHARE = 0.03

Flow = Annotated[Matrix, 6, HELIOCENTRIC_FLOW]


class HeliocentricModel(Struct):
    length_unit_km: float
    time_unit_s: float
    gm_unit_km3_s2: float  # length^3 / time^2
    sun_gm_km3_s2: float  # Less the radiation term, which also falls as 1 / r^2.
    decay_rate_per_s: float  # One over the correlation time.
    third_bodies: U32  # 0 leaves out the gravity of the planets and the Moon.


class HeliocentricWork(Struct):
    point: Flow
    slope: Flow
    start: Flow
    increment: Flow
    bodies: Annotated[Matrix, BODIES, 3]
    acceleration: Vector3
    gradient: Matrix3
    response: Vector3
    thrust: Vector3  # The caller's: an acceleration that is steady through a step.


@inline
def add_point_mass(gm: float, offset: Vector3, acceleration: Vector3, gradient: Matrix3) -> Status:
    """Adds the pull of a mass at offset d from the probe, gm d / |d|^3, and its gradient by the
    probe's position, gm (3 d d' / |d|^5 - I / |d|^3).

    Returns OK or SINGULAR_GEOMETRY.
    """
    square = dot(3, offset, offset)
    cube = square * sqrt(square)
    if not is_positive(cube):
        return Status.SINGULAR_GEOMETRY
    pull = gm / cube
    tide = 3.0 * pull / square
    axpy(3, pull, offset, acceleration)
    for i in range(3):
        axpy(3, tide * offset[i], offset, gradient[i])
        gradient[i][i] -= pull
    return Status.OK


def heliocentric_locate(
    model: HeliocentricModel, table: Ephemeris, time_s: float, work: HeliocentricWork
) -> Status:
    """Puts the bodies' positions in work.bodies."""
    for body in range(BODIES if model.third_bodies else 0):
        status = ephemeris_position(table, body, time_s, work.bodies[body])
        if status != Status.OK:
            return status
        scale(3, 1.0 / model.length_unit_km, work.bodies[body])
    return Status.OK


def heliocentric_gravity(
    model: HeliocentricModel, table: Ephemeris, position: Vector, work: HeliocentricWork
) -> Status:
    """work.acceleration and work.gradient at the position, from the bodies last located."""
    zero(3, work.acceleration)
    matrix_zero(3, 3, work.gradient)
    to_mass = new_vector(3)
    for body in range(BODIES if model.third_bodies else 0):
        gm = table.bodies[body].gm_km3_s2 / model.gm_unit_km3_s2
        place = work.bodies[body]
        square = dot(3, place, place)
        cube = square * sqrt(square)
        subtract(3, place, position, to_mass)
        if (
            not is_positive(cube)
            or add_point_mass(gm, to_mass, work.acceleration, work.gradient) != Status.OK
        ):
            return Status.SINGULAR_GEOMETRY
        # The body pulls on the Sun too, and the Sun is the origin.
        axpy(3, -gm / cube, place, work.acceleration)
    copy(3, position, to_mass)
    scale(3, -1.0, to_mass)
    return add_point_mass(
        model.sun_gm_km3_s2 / model.gm_unit_km3_s2, to_mass, work.acceleration, work.gradient
    )


def heliocentric_tides(gradient: Matrix3, point: Flow, slope: Flow) -> None:
    """The change of each column's velocity that its position makes, through the gradient."""
    tides = new_matrix(3, HELIOCENTRIC_FLOW)
    for k in range(HELIOCENTRIC_FLOW):
        for i in range(3):
            row = gradient[i]
            tides[i][k] = row[0] * point[0][k] + row[1] * point[1][k] + row[2] * point[2][k]
    for i in range(3):
        copy(HELIOCENTRIC_FLOW, tides[i], slope[3 + i])


def heliocentric_slope(x: Vector, decayed: float, work: HeliocentricWork) -> None:
    """work.slope at work.point. `decayed` is what is left of the accelerations in x."""
    for i in range(3):
        copy(HELIOCENTRIC_FLOW, work.point[3 + i], work.slope[i])
    heliocentric_tides(work.gradient, work.point, work.slope)
    for i in range(3):
        slope = work.slope[3 + i]
        slope[0] = work.acceleration[i] + decayed * (x[6 + i] + x[9 + i]) + work.thrust[i]
        slope[7 + i] += decayed


def heliocentric_step_limit(
    model: HeliocentricModel, table: Ephemeris, time_s: float, x: Vector, work: HeliocentricWork
) -> float:
    """The longest accurate step from x, in seconds: short near a planet or the Sun, where the pull
    changes in the time that it takes to pass or to fall.

    Zero or NaN where there is none. Needs the bodies located at time_s.
    """
    nearest = BODIES  # The Sun.
    nearest_square = dot(3, x, x)
    to_body = new_vector(3)
    for body in range(BODIES if model.third_bodies else 0):
        subtract(3, work.bodies[body], x, to_body)
        square = dot(3, to_body, to_body)
        if square < nearest_square:
            nearest = body
            nearest_square = square
    gm_km3_s2 = SUN_GM_KM3_S2
    passing_km_s = new_vector(3)
    if nearest < BODIES and ephemeris_velocity(table, nearest, time_s, passing_km_s) == Status.OK:
        gm_km3_s2 = table.bodies[nearest].gm_km3_s2
    for i in range(3):
        passing_km_s[i] -= x[3 + i] * (model.length_unit_km / model.time_unit_s)
    distance_km = sqrt(nearest_square) * model.length_unit_km
    if not is_positive(distance_km):
        return 0.0
    speed_km_s = norm(3, passing_km_s) + sqrt(gm_km3_s2 / distance_km)
    if not is_positive(speed_km_s):
        return 0.0
    return minimum(
        GAUSS_MARKOV_MAX_STEP / model.decay_rate_per_s,
        HELIOCENTRIC_STEP_SHARE * distance_km / speed_km_s,
    )


def heliocentric_step(
    model: HeliocentricModel,
    table: Ephemeris,
    time_s: float,
    step_s: float,
    x: Vector,
    transition: Annotated[Matrix, HELIOCENTRIC_STATES, HELIOCENTRIC_STATES],
    work: HeliocentricWork,
) -> Status:
    """Moves x[12] through one Runge-Kutta step and gives that step's transition[12*12].

    Needs work.thrust, and the bodies located at time_s. It leaves them located at the step's end.
    Returns: OK, OUTSIDE_EPHEMERIS or SINGULAR_GEOMETRY. On failure x is unchanged.
    """
    zero_rows(6, HELIOCENTRIC_FLOW, work.start)
    for i in range(6):
        work.start[i][0] = x[i]
        work.start[i][1 + i] = 1.0
    copy_rows(6, HELIOCENTRIC_FLOW, work.start, work.point)
    decayed = 1.0
    for stage in range(RK4_STAGES):
        status = Status.OK
        if stage == 1 or stage == 3:  # The other two keep the time of the stage before.
            elapsed_s = RK4_TIMES[stage] * step_s
            gauss_markov_response(model.decay_rate_per_s, elapsed_s, work.response)
            decayed = work.response[2]
            status = heliocentric_locate(model, table, time_s + elapsed_s, work)
        if status == Status.OK:
            position = vector_of(work.point[0][0], work.point[1][0], work.point[2][0])
            status = heliocentric_gravity(model, table, position, work)
        if status != Status.OK:
            return status
        heliocentric_slope(x, decayed, work)
        step = step_s / model.time_unit_s
        rk4_stage_rows(
            6, HELIOCENTRIC_FLOW, stage, step, work.start, work.slope, work.increment, work.point
        )
    zero_rows(HELIOCENTRIC_STATES, HELIOCENTRIC_STATES, transition)
    for i in range(6):
        copy(9, work.point[i][1:HELIOCENTRIC_FLOW], transition[i])
        # Both accelerations act alike.
        copy(3, work.point[i][7:HELIOCENTRIC_FLOW], transition[i][9:HELIOCENTRIC_STATES])
        transition[6 + i][6 + i] = decayed
        x[i] = work.point[i][0]
        x[6 + i] *= decayed
    return Status.OK
