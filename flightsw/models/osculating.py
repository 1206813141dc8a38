"""From mean elements to position and velocity, and back.

Long-period terms are left out. Units and frame are `mean_orbit`'s.
"""

from flightsw.models.mean_orbit import (
    ORBIT_GM_M3_S2,
    ORBIT_J2,
    ORBIT_J4,
    ORBIT_J6,
    ORBIT_RADIUS_M,
    Element,
    MeanOrbit,
    eccentricity_squared,
    mean_orbit_holds,
    mean_orbit_start,
)
from flightsw.models.short_periods import (
    OrbitLanes,
    add_short_periods,
    equation_of_centre,
    fill_lane,
    lane_position,
    lane_vector,
)
from flightsw.num.elementary import atan2, cos, sin, wrap_angle
from flightsw.num.memory import Struct
from flightsw.num.scalar import is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.turn import turn
from flightsw.num.types import Vector2, Vector3, Vector6
from flightsw.num.vector import copy, cross, dot, norm, normalise, scale

ENERGY_STEPS = 2
# Each pass gains a factor of about 1 / J2; five reach the rounding error.
MEAN_PASSES = 5
# Far outside the theory, but within the range of `equation_of_centre`.
MAX_TWO_BODY_ECCENTRICITY = 0.5


class Craft(Struct):
    position_m: Vector3
    velocity_m_s: Vector3


class OsculatingWork(Struct):
    lanes: OrbitLanes
    anomaly: Vector2  # e cos E and e sin E.
    normal: Vector3
    wanted: Vector6
    reached: Vector6
    trial: Craft
    orbit: MeanOrbit


def zonal_potential(position_m: Vector3) -> float:
    """The potential energy of a unit mass under J2, J4 and J6, away from the centre."""
    r2 = dot(3, position_m, position_m)
    z2 = position_m[2] * position_m[2] / r2
    ratio2 = ORBIT_RADIUS_M * ORBIT_RADIUS_M / r2
    second = ORBIT_J2 * (3.0 * z2 - 1.0) / 2.0
    fourth = ORBIT_J4 * (3.0 + z2 * (35.0 * z2 - 30.0)) / 8.0
    sixth = ORBIT_J6 * (z2 * (105.0 + z2 * (231.0 * z2 - 315.0)) - 5.0) / 16.0
    zonals = ratio2 * (second + ratio2 * (fourth + ratio2 * sixth))
    return -ORBIT_GM_M3_S2 / sqrt(r2) * (1.0 - zonals)


def craft_from_mean(elements: Vector6, craft: Craft, work: OsculatingWork) -> Status:
    """Position and velocity.

    The first-order orbit is resized to have the mean orbit's energy, which supplies the
    second-order axis: without it the two drift apart along the track.
    Returns: OK or OUTSIDE_MODEL.
    """
    lanes = work.lanes
    if mean_orbit_start(elements, 0.0, work.orbit) != Status.OK:
        return Status.OUTSIDE_MODEL
    fill_lane(0, elements, lanes)
    add_short_periods(1, lanes)
    lane_position(lanes, 0, craft.position_m)
    p = elements[Element.A] * (1.0 - eccentricity_squared(elements))
    momentum = sqrt(ORBIT_GM_M3_S2 * p)
    radial_m_s = momentum / p * lanes.radial_speed[0]
    transverse_m_s = momentum * lanes.momentum[0] / lanes.radius_m[0]
    lane_vector(lanes, 0, radial_m_s, transverse_m_s, craft.velocity_m_s)
    for _ in range(ENERGY_STEPS):
        kinetic = 0.5 * dot(3, craft.velocity_m_s, craft.velocity_m_s)
        lack = work.orbit.energy_m2_s2 - kinetic - zonal_potential(craft.position_m)
        growth = 1.0 + 2.0 * elements[Element.A] / ORBIT_GM_M3_S2 * lack
        scale(3, growth, craft.position_m)
        scale(3, 1.0 / sqrt(growth), craft.velocity_m_s)
    return Status.OK


def two_body_elements(craft: Craft, elements: Vector6, work: OsculatingWork) -> Status:
    """Two-body elements[6].

    On the equator the node is put on the x axis.
    Returns: OK, or OUTSIDE_MODEL if the orbit is far from a circle.
    """
    position = craft.position_m
    velocity = craft.velocity_m_s
    r = norm(3, position)
    cross(position, velocity, work.normal)
    if not is_positive(r) or not is_positive(normalise(3, work.normal)):
        return Status.OUTSIDE_MODEL
    over_a = 2.0 / r - dot(3, velocity, velocity) / ORBIT_GM_M3_S2
    if not is_positive(over_a):
        return Status.OUTSIDE_MODEL
    anomaly = work.anomaly
    anomaly[0] = 1.0 - r * over_a
    anomaly[1] = dot(3, position, velocity) * sqrt(over_a / ORBIT_GM_M3_S2)
    if not norm(2, anomaly) <= MAX_TWO_BODY_ECCENTRICITY:
        return Status.OUTSIDE_MODEL
    eta = sqrt(1.0 - dot(2, anomaly, anomaly))
    sine = norm(2, work.normal)
    elements[Element.A] = 1.0 / over_a
    elements[Element.I] = atan2(sine, work.normal[2])
    elements[Element.NODE] = atan2(work.normal[0], -work.normal[1])

    cos_node = cos(elements[Element.NODE])
    sin_node = sin(elements[Element.NODE])
    to_node = position[0] * cos_node + position[1] * sin_node
    level = position[1] * cos_node - position[0] * sin_node
    ahead = level * work.normal[2] + position[2] * sine
    elements[Element.U] = atan2(ahead, to_node) - equation_of_centre(anomaly[0], anomaly[1], eta)

    # The perigee is E behind the eccentric argument of latitude, u + e sin E.
    eccentric_latitude = elements[Element.U] + anomaly[1]
    anomaly[1] = -anomaly[1]
    turn(eccentric_latitude, anomaly)
    elements[Element.EX] = anomaly[0]
    elements[Element.EY] = anomaly[1]
    return Status.OK


def mean_from_craft(craft: Craft, elements: Vector6, work: OsculatingWork) -> Status:
    """The inverse of `craft_from_mean`: maps a guess forward, and adds the miss in elements.

    Returns: OK or OUTSIDE_MODEL.
    """
    if two_body_elements(craft, work.wanted, work) != Status.OK:
        return Status.OUTSIDE_MODEL
    copy(6, work.wanted, elements)
    for _ in range(MEAN_PASSES):
        if (
            craft_from_mean(elements, work.trial, work) != Status.OK
            or two_body_elements(work.trial, work.reached, work) != Status.OK
        ):
            return Status.OUTSIDE_MODEL
        for i in range(6):
            miss = work.wanted[i] - work.reached[i]
            elements[i] += miss if i == Element.A else wrap_angle(miss)
    return Status.OK if mean_orbit_holds(elements) else Status.OUTSIDE_MODEL
