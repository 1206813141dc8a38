"""Light time and aberration, in the Sun's rest frame. km and seconds."""

from flightsw.models.ephemeris import ephemeris_position, ephemeris_velocity
from flightsw.num.memory import Record, Vector
from flightsw.num.scalar import is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.vector import axpy, dot, norm, normalise, scale, subtract

LIGHT_SPEED_KM_S = 299792.458
# The second step leaves under a microsecond, anywhere among the planets.
LIGHT_TIME_STEPS = 2


def emission_place(
    table: Record, body: int, time_s: float, probe_km: Vector, place_km: Vector, work: Record
) -> Status:
    """Where the body was when it sent the light that reaches the probe at time_s.

    Solves c delay = |place(time - delay) - probe| by Newton's method.
    """
    delay_s = 0.0
    for _ in range(LIGHT_TIME_STEPS):
        if (
            ephemeris_position(table, body, time_s - delay_s, place_km) != Status.OK
            or ephemeris_velocity(table, body, time_s - delay_s, work.velocity_km_s) != Status.OK
        ):
            return Status.OUTSIDE_EPHEMERIS
        subtract(3, place_km, probe_km, work.offset_km)
        range_km = normalise(3, work.offset_km)
        slope_km_s = LIGHT_SPEED_KM_S + dot(3, work.offset_km, work.velocity_km_s)
        if not is_positive(range_km) or not is_positive(slope_km_s):
            return Status.SINGULAR_GEOMETRY
        longer_s = (range_km - LIGHT_SPEED_KM_S * delay_s) / slope_km_s
        delay_s += longer_s
        axpy(3, -longer_s, work.velocity_km_s, place_km)
    return Status.OK


def aberrate(velocity_km_s: Vector, direction: Vector) -> Status:
    """Leans the unit direction towards the observer's velocity. The opposite velocity undoes it."""
    speed = norm(3, velocity_km_s) / LIGHT_SPEED_KM_S
    if not speed < 1.0:
        return Status.OUTSIDE_MODEL
    contraction = sqrt(1.0 - speed * speed)
    along = dot(3, direction, velocity_km_s) / LIGHT_SPEED_KM_S
    scale(3, contraction, direction)
    axpy(3, (1.0 + along / (1.0 + contraction)) / LIGHT_SPEED_KM_S, velocity_km_s, direction)
    return Status.OK if is_positive(normalise(3, direction)) else Status.OUTSIDE_MODEL
