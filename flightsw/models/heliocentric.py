"""A probe's motion about the Sun: radiation, the planets' gravity, two Gauss-Markov accelerations.

Heliocentric, ecliptic J2000. The state is position, velocity and the two accelerations, in the
model's units of length and time. Arguments that end in _s are in seconds whatever those units are.
"""

from flightsw.models.ephemeris import BODIES, ephemeris_position, ephemeris_velocity
from flightsw.models.gauss_markov import GAUSS_MARKOV_MAX_STEP, gauss_markov_response
from flightsw.num.matrix import matrix_zero
from flightsw.num.memory import Matrix, Record, Vector
from flightsw.num.runge_kutta import RK4_STAGES, RK4_TIMES, rk4_stage
from flightsw.num.scalar import is_positive, minimum, sqrt
from flightsw.num.status import Status
from flightsw.num.vector import axpy, copy, dot, norm, scale, subtract, zero

SUN_GM_KM3_S2 = 132712440040.944
HELIOCENTRIC_STATES = 12
# The orbit, then its partials by the first position, velocity and acceleration: 10 blocks of 6.
HELIOCENTRIC_FLOW = 60
# The share of the time scale of the nearest body that one step may take.
HELIOCENTRIC_STEP_SHARE = 0.03


def add_point_mass(gm: float, offset: Vector, acceleration: Vector, gradient: Matrix) -> Status:
    """Adds the pull of a mass at `offset` from the probe, and its gradient by the probe's place."""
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


def heliocentric_locate(model: Record, table: Record, time_s: float, work: Record) -> Status:
    """Puts the bodies' positions in work.bodies."""
    for body in range(BODIES if model.third_bodies else 0):
        status = ephemeris_position(table, body, time_s, work.bodies[body])
        if status != Status.OK:
            return status
        scale(3, 1.0 / model.length_unit_km, work.bodies[body])
    return Status.OK


def heliocentric_gravity(model: Record, table: Record, position: Vector, work: Record) -> Status:
    """work.acceleration and work.gradient at the position, from the bodies last located."""
    zero(3, work.acceleration)
    matrix_zero(3, 3, work.gradient)
    for body in range(BODIES if model.third_bodies else 0):
        gm = table.bodies[body].gm_km3_s2 / model.gm_unit_km3_s2
        place = work.bodies[body]
        square = dot(3, place, place)
        cube = square * sqrt(square)
        subtract(3, place, position, work.offset)
        if (
            not is_positive(cube)
            or add_point_mass(gm, work.offset, work.acceleration, work.gradient) != Status.OK
        ):
            return Status.SINGULAR_GEOMETRY
        # The body pulls on the Sun too, and the Sun is the origin.
        axpy(3, -gm / cube, place, work.acceleration)
    copy(3, position, work.offset)
    scale(3, -1.0, work.offset)
    return add_point_mass(
        model.sun_gm_km3_s2 / model.gm_unit_km3_s2, work.offset, work.acceleration, work.gradient
    )


def heliocentric_slope(x: Vector, decayed: float, work: Record) -> None:
    """work.slope at work.point. `decayed` is what is left of the accelerations in x."""
    point = work.point
    slope = work.slope
    for i in range(3):
        slope[i] = point[3 + i]
        slope[3 + i] = work.acceleration[i] + decayed * (x[6 + i] + x[9 + i])
    for block in range(6, HELIOCENTRIC_FLOW, 6):
        for i in range(3):
            row = work.gradient[i]
            slope[block + i] = point[block + 3 + i]
            slope[block + 3 + i] = (
                row[0] * point[block] + row[1] * point[block + 1] + row[2] * point[block + 2]
            )
    for i in range(3):
        slope[6 * (7 + i) + 3 + i] += decayed


def heliocentric_step_limit(
    model: Record, table: Record, time_s: float, x: Vector, work: Record
) -> float:
    """The longest accurate step from x, in seconds. Needs the bodies located at time_s."""
    nearest = BODIES  # The Sun.
    nearest_square = dot(3, x, x)
    for body in range(BODIES if model.third_bodies else 0):
        subtract(3, work.bodies[body], x, work.offset)
        square = dot(3, work.offset, work.offset)
        if square < nearest_square:
            nearest = body
            nearest_square = square
    gm_km3_s2 = SUN_GM_KM3_S2
    zero(3, work.offset)
    if nearest < BODIES and ephemeris_velocity(table, nearest, time_s, work.offset) == Status.OK:
        gm_km3_s2 = table.bodies[nearest].gm_km3_s2
    for i in range(3):
        work.offset[i] -= x[3 + i] * (model.length_unit_km / model.time_unit_s)
    distance_km = sqrt(nearest_square) * model.length_unit_km
    if not is_positive(distance_km):
        return 0.0
    speed_km_s = norm(3, work.offset) + sqrt(gm_km3_s2 / distance_km)
    if not is_positive(speed_km_s):
        return 0.0
    return minimum(
        GAUSS_MARKOV_MAX_STEP / model.decay_rate_per_s,
        HELIOCENTRIC_STEP_SHARE * distance_km / speed_km_s,
    )


def heliocentric_step(
    model: Record,
    table: Record,
    time_s: float,
    step_s: float,
    x: Vector,
    transition: Matrix,
    work: Record,
) -> Status:
    """Moves x through one Runge-Kutta step and gives that step's transition matrix.

    Needs the bodies located at time_s, and leaves them located at the step's end.
    """
    n = HELIOCENTRIC_STATES
    zero(HELIOCENTRIC_FLOW, work.start)
    for i in range(6):
        work.start[i] = x[i]
        work.start[6 * (1 + i) + i] = 1.0
    copy(HELIOCENTRIC_FLOW, work.start, work.point)
    decayed = 1.0
    for stage in range(RK4_STAGES):
        status = Status.OK
        if stage == 1 or stage == 3:  # The other two keep the time of the stage before.
            elapsed_s = RK4_TIMES[stage] * step_s
            gauss_markov_response(model.decay_rate_per_s, elapsed_s, work.response)
            decayed = work.response[2]
            status = heliocentric_locate(model, table, time_s + elapsed_s, work)
        if status == Status.OK:
            status = heliocentric_gravity(model, table, work.point, work)
        if status != Status.OK:
            return status
        heliocentric_slope(x, decayed, work)
        rk4_stage(
            HELIOCENTRIC_FLOW,
            stage,
            step_s / model.time_unit_s,
            work.start,
            work.slope,
            work.increment,
            work.point,
        )
    matrix_zero(n, n, transition)
    for i in range(6):
        for j in range(9):
            transition[i][j] = work.point[6 * (1 + j) + i]
        # Both accelerations act alike.
        for j in range(9, n):
            transition[i][j] = transition[i][j - 3]
        transition[6 + i][6 + i] = decayed
        x[i] = work.point[i]
        x[6 + i] *= decayed
    return Status.OK
