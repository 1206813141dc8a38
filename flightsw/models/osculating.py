"""From mean elements to position and velocity, and back.

The short-period terms are first order in J2, and regular at zero eccentricity, on the equator and
at the critical inclination. Long-period terms are left out. Units and frame are `mean_orbit`'s.
"""

from flightsw.models.mean_orbit import (
    ORBIT_GM_M3_S2,
    ORBIT_J2,
    ORBIT_J4,
    ORBIT_J6,
    ORBIT_RADIUS_M,
    Element,
    eccentricity_squared,
    mean_orbit_holds,
    mean_orbit_start,
)
from flightsw.num.elementary import atan2, wrap_angle
from flightsw.num.memory import Record, Vector
from flightsw.num.scalar import is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.turn import turn, unit_pair
from flightsw.num.vector import copy, cross, dot, norm, normalise, scale

# Enough for full precision up to ORBIT_MAX_ECCENTRICITY.
KEPLER_STEPS = 3
ENERGY_STEPS = 2
# Each pass gains a factor of about 1 / J2; five reach the rounding error.
MEAN_PASSES = 5


def equation_of_centre(anomaly: Vector, eta: float) -> float:
    """The true anomaly less the mean one, from e cos E and e sin E."""
    return anomaly[1] + 2.0 * atan2(anomaly[1], 1.0 + eta - anomaly[0])


def solve_kepler(elements: Vector, work: Record) -> None:
    """Solves Kepler's equation by Newton's method, for work.anomaly. Leaves u in work.latitude."""
    ex = elements[Element.EX]
    ey = elements[Element.EY]
    anomaly = work.anomaly
    unit_pair(elements[Element.U], work.latitude)
    anomaly[0] = ex * work.latitude[0] + ey * work.latitude[1]
    anomaly[1] = ex * work.latitude[1] - ey * work.latitude[0]
    lead = 0.0  # E - M
    for _ in range(KEPLER_STEPS):
        step = (anomaly[1] - lead) / (1.0 - anomaly[0])
        lead += step
        turn(step, anomaly)


def add_short_periods(elements: Vector, work: Record) -> None:
    """The osculating radius, speeds and three angles, in work."""
    a = elements[Element.A]
    eta2 = 1.0 - eccentricity_squared(elements)
    eta = sqrt(eta2)
    p = a * eta2
    ratio = ORBIT_RADIUS_M / p
    eps = -0.25 * ORBIT_J2 * ratio * ratio
    unit_pair(elements[Element.I], work.tilt)
    unit_pair(elements[Element.NODE], work.node)
    c = work.tilt[0]
    s2 = work.tilt[1] * work.tilt[1]
    zonal = 2.0 - 3.0 * s2

    solve_kepler(elements, work)
    r = a * (1.0 - work.anomaly[0])
    p_over_r = p / r
    kappa = p_over_r - 1.0  # e cos(true anomaly)
    sigma = eta * work.anomaly[1] * a / r  # e sin(true anomaly)
    phi = equation_of_centre(work.anomaly, eta)
    turn(phi, work.latitude)
    cos2 = 1.0 - 2.0 * work.latitude[1] * work.latitude[1]
    sin2 = 2.0 * work.latitude[0] * work.latitude[1]

    beta = 1.0 / (1.0 + eta)
    swing = 3.0 + 4.0 * kappa
    w = -eps * (swing * cos2 + 2.0 * sigma * sin2)
    lift = zonal * (kappa * beta + 2.0 * eta / p_over_r + 1.0) - s2 * cos2
    climb = 2.0 * p_over_r * p_over_r * s2 * sin2 - zonal * sigma * (
        eta + p_over_r * p_over_r * beta
    )
    work.radius_m = r + eps * p * lift
    momentum = sqrt(ORBIT_GM_M3_S2 * p)
    work.radial_m_s = momentum / p * (sigma + eps * climb)
    work.transverse_m_s = momentum * (1.0 + w * s2) / work.radius_m

    by_sin2 = 3.0 - 3.5 * s2 + 2.0 * zonal * kappa
    by_sigma = 5.0 - 6.0 * s2 + 0.5 * (2.0 + kappa) * beta * zonal + (1.0 - 2.0 * s2) * cos2
    turn(eps * ((15.0 * s2 - 12.0) * phi + by_sin2 * sin2 - 2.0 * sigma * by_sigma), work.latitude)
    turn(eps * c * (6.0 * phi - swing * sin2 + 2.0 * sigma * (3.0 + cos2)), work.node)
    turn(w * c * work.tilt[1], work.tilt)


def from_orbit_plane(
    node: Vector, tilt: Vector, to_node: float, ahead: float, vector: Vector
) -> None:
    """The vector from its parts in the plane: towards the node, and a quarter turn ahead."""
    vector[0] = to_node * node[0] - ahead * tilt[0] * node[1]
    vector[1] = to_node * node[1] + ahead * tilt[0] * node[0]
    vector[2] = ahead * tilt[1]


def osculating_position(elements: Vector, position_m: Vector, work: Record) -> Status:
    """The position to first order, which is all that a bearing needs."""
    if not mean_orbit_holds(elements):
        return Status.OUTSIDE_MODEL
    add_short_periods(elements, work)
    from_orbit_plane(
        work.node,
        work.tilt,
        work.radius_m * work.latitude[0],
        work.radius_m * work.latitude[1],
        position_m,
    )
    return Status.OK


def zonal_potential(position_m: Vector) -> float:
    """The potential energy of a unit mass under J2, J4 and J6, away from the centre."""
    r2 = dot(3, position_m, position_m)
    z2 = position_m[2] * position_m[2] / r2
    ratio2 = ORBIT_RADIUS_M * ORBIT_RADIUS_M / r2
    second = ORBIT_J2 * (3.0 * z2 - 1.0) / 2.0
    fourth = ORBIT_J4 * (3.0 + z2 * (35.0 * z2 - 30.0)) / 8.0
    sixth = ORBIT_J6 * (z2 * (105.0 + z2 * (231.0 * z2 - 315.0)) - 5.0) / 16.0
    zonals = ratio2 * (second + ratio2 * (fourth + ratio2 * sixth))
    return -ORBIT_GM_M3_S2 / sqrt(r2) * (1.0 - zonals)


def craft_from_mean(elements: Vector, craft: Record, work: Record) -> Status:
    """Position and velocity.

    The first-order orbit is resized to have the mean orbit's energy, which supplies the
    second-order axis: without it the two drift apart along the track.
    """
    if (
        mean_orbit_start(elements, 0.0, work.orbit) != Status.OK
        or osculating_position(elements, craft.position_m, work) != Status.OK
    ):
        return Status.OUTSIDE_MODEL
    latitude = work.latitude
    to_node = work.radial_m_s * latitude[0] - work.transverse_m_s * latitude[1]
    ahead = work.radial_m_s * latitude[1] + work.transverse_m_s * latitude[0]
    from_orbit_plane(work.node, work.tilt, to_node, ahead, craft.velocity_m_s)
    for _ in range(ENERGY_STEPS):
        kinetic = 0.5 * dot(3, craft.velocity_m_s, craft.velocity_m_s)
        lack = work.orbit.energy_m2_s2 - kinetic - zonal_potential(craft.position_m)
        growth = 1.0 + 2.0 * elements[Element.A] / ORBIT_GM_M3_S2 * lack
        scale(3, growth, craft.position_m)
        scale(3, 1.0 / sqrt(growth), craft.velocity_m_s)
    return Status.OK


def two_body_elements(craft: Record, elements: Vector, work: Record) -> Status:
    """Two-body elements. On the equator the node is put on the x axis."""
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
    eta = sqrt(1.0 - dot(2, anomaly, anomaly))
    sine = norm(2, work.normal)
    elements[Element.A] = 1.0 / over_a
    elements[Element.I] = atan2(sine, work.normal[2])
    elements[Element.NODE] = atan2(work.normal[0], -work.normal[1])

    unit_pair(elements[Element.NODE], work.node)
    to_node = dot(2, position, work.node)
    level = position[1] * work.node[0] - position[0] * work.node[1]
    ahead = level * work.normal[2] + position[2] * sine
    elements[Element.U] = atan2(ahead, to_node) - equation_of_centre(anomaly, eta)

    # The perigee is E behind the eccentric argument of latitude, u + e sin E.
    eccentric_latitude = elements[Element.U] + anomaly[1]
    anomaly[1] = -anomaly[1]
    turn(eccentric_latitude, anomaly)
    elements[Element.EX] = anomaly[0]
    elements[Element.EY] = anomaly[1]
    return Status.OK


def mean_from_craft(craft: Record, elements: Vector, work: Record) -> Status:
    """The inverse of `craft_from_mean`: maps a guess forward, and adds the miss in elements."""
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
