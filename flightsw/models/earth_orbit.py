"""An orbit about the Earth at a real date: zonal harmonics about its true axis, and the Sun and the
Moon. Units are km and s, in any inertial frame at the Earth's centre.
"""

from flightsw.models.lunisolar import moon_position, sun_position
from flightsw.models.zonal import (
    ZonalField,
    ZonalWork,
    zonal_gradient,
    zonal_slope,
    zonal_step,
    zonal_transition,
)
from flightsw.num.matrix import apply, apply_transposed, matrix_finite, multiply, transpose
from flightsw.num.memory import Struct, new_matrix, new_vector
from flightsw.num.runge_kutta import RK4_STAGES, rk4_stage
from flightsw.num.scalar import absolute, is_non_negative
from flightsw.num.status import Status
from flightsw.num.types import U32, Matrix3, Vector3, Vector6, inline
from flightsw.num.vector import axpy, copy, dot, norm, subtract

EARTH_ORBIT_SUN_GM_KM3_S2 = 132712440040.944
EARTH_ORBIT_MOON_GM_KM3_S2 = 4902.800076
EARTH_ORBIT_CENTURY_S = 36525.0 * 86400.0
EARTH_ORBIT_MAX_CENTURIES = 10.0
EARTH_ORBIT_ROTATION_TOLERANCE = 1e-9


class Surroundings(Struct):
    """All zeros is an Earth that is alone, and whose axis is z."""

    is_tilted: U32
    to_equator: Matrix3  # If so, this turns a vector into axes whose z is the Earth's.
    high_km: float  # The Sun and Moon pull an orbit whose semi-major axis is over this, unless 0.
    epoch_centuries: float  # Time 0, in Julian centuries of TT from J2000.
    from_ecliptic: Matrix3  # From the ecliptic of J2000 to the axes whose z is the Earth's.


def is_orthonormal(axes: Matrix3) -> bool:
    for i in range(3):
        for j in range(3):
            expected = 1.0 if i == j else 0.0
            if not absolute(dot(3, axes[i], axes[j]) - expected) < EARTH_ORBIT_ROTATION_TOLERANCE:
                return False
    return True


def surroundings_valid(around: Surroundings) -> bool:
    return (
        matrix_finite(3, 3, around.to_equator)
        and matrix_finite(3, 3, around.from_ecliptic)
        and is_non_negative(around.high_km)
        and absolute(around.epoch_centuries) < EARTH_ORBIT_MAX_CENTURIES
        and (around.is_tilted == 0 or is_orthonormal(around.to_equator))
        and (around.high_km == 0.0 or is_orthonormal(around.from_ecliptic))
    )


@inline
def is_high(field: ZonalField, around: Surroundings, x: Vector6) -> bool:
    """By its energy, so that an eccentric orbit is high all the way round."""
    if around.high_km == 0.0:
        return False
    inverse_axis = 2.0 / norm(3, x) - dot(3, x[3:6], x[3:6]) / field.mu_km3_s2
    return inverse_axis * around.high_km < 1.0


def add_tide(gm_km3_s2: float, body_km: Vector3, position_km: Vector3, pull: Vector3) -> None:
    """Adds a body's pull on the satellite, less its pull on the Earth."""
    towards = new_vector(3)
    subtract(3, body_km, position_km, towards)
    near = norm(3, towards)
    far = norm(3, body_km)
    axpy(3, gm_km3_s2 / (near * near * near), towards, pull)
    axpy(3, -gm_km3_s2 / (far * far * far), body_km, pull)


def place_bodies(around: Surroundings, time_s: float, sun_km: Vector3, moon_km: Vector3) -> None:
    centuries = around.epoch_centuries + time_s / EARTH_ORBIT_CENTURY_S
    ecliptic = new_vector(3)
    sun_position(centuries, ecliptic)
    apply(3, 3, around.from_ecliptic, ecliptic, sun_km)
    moon_position(centuries, ecliptic)
    apply(3, 3, around.from_ecliptic, ecliptic, moon_km)


def leave_equator(to_equator: Matrix3, x: Vector6, gradient: Matrix3) -> None:
    """Turns a state and its gravity gradient back into the caller's frame."""
    equatorial = new_vector(6)
    copy(6, x, equatorial)
    apply_transposed(3, 3, to_equator, equatorial[0:3], x[0:3])
    apply_transposed(3, 3, to_equator, equatorial[3:6], x[3:6])
    half_turned = new_matrix(3, 3)
    multiply(3, 3, 3, gradient, to_equator, half_turned)
    from_equator = new_matrix(3, 3)
    transpose(3, 3, to_equator, from_equator)
    multiply(3, 3, 3, from_equator, half_turned, gradient)


def earth_orbit_step(
    field: ZonalField,
    around: Surroundings,
    start_s: float,
    step_s: float,
    x: Vector6,
    work: ZonalWork,
) -> Status:
    """As `zonal_step`. The Sun and the Moon stand where they are at the middle of the step, and
    the transition leaves them out.
    """
    high = is_high(field, around, x)
    if around.is_tilted == 0 and not high:
        return zonal_step(field, step_s, x, work)
    sun_km = new_vector(3)
    moon_km = new_vector(3)
    if high:
        place_bodies(around, start_s + 0.5 * step_s, sun_km, moon_km)
    copy(6, x, work.start)
    if around.is_tilted != 0:
        apply(3, 3, around.to_equator, x[0:3], work.start[0:3])
        apply(3, 3, around.to_equator, x[3:6], work.start[3:6])
        copy(6, work.start, x)
    for stage in range(RK4_STAGES):
        distance = zonal_slope(field, x, work)
        if distance == 0.0:
            return Status.OUTSIDE_MODEL
        if high:
            add_tide(EARTH_ORBIT_SUN_GM_KM3_S2, sun_km, x[0:3], work.slope[3:6])
            add_tide(EARTH_ORBIT_MOON_GM_KM3_S2, moon_km, x[0:3], work.slope[3:6])
        if stage == 2:
            # The step's midpoint.
            zonal_gradient(field, distance, work)
        rk4_stage(6, stage, step_s, work.start, work.slope, work.increment, x)
    if around.is_tilted != 0:
        leave_equator(around.to_equator, x, work.gradient)
    zonal_transition(step_s, work)
    return Status.OK
