"""Mean elements of a near-circular orbit, and their secular drift under J2, J2 squared, J4 and J6.

Elements are (a, u, ex, ey, i, node) in m and rad, with u = perigee + mean anomaly and (ex, ey) the
eccentricity vector from the node, so a circle is no special case. The frame is inertial, with z
along the Earth's pole.
"""

from enum import IntEnum

from flightsw.num.elementary import MAX_ANGLE, TWO_PI, cos
from flightsw.num.memory import Struct
from flightsw.num.scalar import absolute, sqrt
from flightsw.num.status import Status
from flightsw.num.turn import turn
from flightsw.num.types import Vector2, Vector3, Vector6, inline
from flightsw.num.vector import copy, zero

# GGM05S
ORBIT_GM_M3_S2 = 3.986004415e14
ORBIT_RADIUS_M = 6378136.3
ORBIT_J2 = 1.08263582e-3
ORBIT_J4 = -1.619956e-6
ORBIT_J6 = 5.40743e-7

# Where the theory holds. Lower down drag rules, and higher up the Sun and Moon do.
ORBIT_MIN_PERIGEE_M = 6.5e6
ORBIT_MAX_AXIS_M = 4.5e7
ORBIT_MAX_ECCENTRICITY = 0.1


class Element(IntEnum):
    A = 0
    U = 1
    EX = 2
    EY = 3
    I = 4  # noqa: E741
    NODE = 5


class MeanOrbit(Struct):
    time_s: float
    elements: Vector6
    drag_m_s: Vector3  # Constant rates of a, a ex and a ey.
    latitude_rate_rad_s: float
    perigee_rate_rad_s: float
    node_rate_rad_s: float
    energy_m2_s2: float


@inline
def eccentricity_squared(elements: Vector6) -> float:
    """e^2 = ex^2 + ey^2"""
    ex = elements[Element.EX]
    ey = elements[Element.EY]
    return ex * ex + ey * ey


@inline
def mean_orbit_holds(elements: Vector6) -> bool:
    """Whether the theory holds. That also keeps each of its divisors away from zero."""
    a = elements[Element.A]
    e = sqrt(eccentricity_squared(elements))
    return (
        e <= ORBIT_MAX_ECCENTRICITY
        and a <= ORBIT_MAX_AXIS_M
        and a * (1.0 - e) >= ORBIT_MIN_PERIGEE_M
        and absolute(elements[Element.U]) <= MAX_ANGLE
        and absolute(elements[Element.I]) <= TWO_PI
        and absolute(elements[Element.NODE]) <= MAX_ANGLE
    )


@inline
def mean_orbit_add_term(
    k: float,
    power: float,
    eta: float,
    c: float,
    f: float,
    f_eta: float,
    f_c: float,
    orbit: MeanOrbit,
) -> None:
    """Adds one term (mu/a) k eta f(eta, c) of the averaged energy, and the rates that follow from
    it in units of the mean motion. k holds (R/p)^power; f_eta and f_c are partial derivatives.
    """
    perigee = k * ((1.0 - 2.0 * power) * f + eta * f_eta - c * f_c)
    orbit.latitude_rate_rad_s += perigee - k * eta * (3.0 * f + eta * f_eta)
    orbit.perigee_rate_rad_s += perigee
    orbit.node_rate_rad_s += k * f_c
    orbit.energy_m2_s2 += k * eta * f


@inline
def mean_orbit_add_zonals(orbit: MeanOrbit) -> None:
    e2 = eccentricity_squared(orbit.elements)
    eta = sqrt(1.0 - e2)
    c = cos(orbit.elements[Element.I])
    c2 = c * c
    ratio = ORBIT_RADIUS_M / (orbit.elements[Element.A] * (1.0 - e2))
    ratio2 = ratio * ratio

    second = 1.0 - 3.0 * c2
    k = 0.25 * ORBIT_J2 * ratio2
    mean_orbit_add_term(k, 2.0, eta, c, second, 0.0, -6.0 * c, orbit)

    mixed = 5.0 + c2 * (5.0 * c2 - 18.0)
    k = -0.375 * k * k
    f = eta * (eta * mixed + 4.0 * second * second) - 5.0 + c2 * (10.0 + 35.0 * c2)
    f_eta = 2.0 * eta * mixed + 4.0 * second * second
    f_c = c * (eta * (eta * (20.0 * c2 - 36.0) - 48.0 * second) + 20.0 + 140.0 * c2)
    mean_orbit_add_term(k, 4.0, eta, c, f, f_eta, f_c, orbit)

    fourth = 3.0 + c2 * (35.0 * c2 - 30.0)
    k = 3.0 / 64.0 * ORBIT_J4 * ratio2 * ratio2
    f = (1.0 + 1.5 * e2) * fourth
    f_eta = -3.0 * eta * fourth
    f_c = (1.0 + 1.5 * e2) * c * (140.0 * c2 - 60.0)
    mean_orbit_add_term(k, 4.0, eta, c, f, f_eta, f_c, orbit)

    sixth = c2 * (105.0 + c2 * (231.0 * c2 - 315.0)) - 5.0
    stretch = 1.0 + e2 * (5.0 + 1.875 * e2)
    k = -5.0 / 256.0 * ORBIT_J6 * ratio2 * ratio2 * ratio2
    f = stretch * sixth
    f_eta = -eta * (10.0 + 7.5 * e2) * sixth
    f_c = stretch * c * (210.0 + c2 * (1386.0 * c2 - 1260.0))
    mean_orbit_add_term(k, 6.0, eta, c, f, f_eta, f_c, orbit)


def mean_orbit_start(elements: Vector6, time_s: float, orbit: MeanOrbit) -> Status:
    """The orbit that has elements[6] at time_s, without drag.

    Returns: OK or OUTSIDE_MODEL.
    """
    if not mean_orbit_holds(elements):
        return Status.OUTSIDE_MODEL
    a = elements[Element.A]
    motion = sqrt(ORBIT_GM_M3_S2 / a) / a
    orbit.time_s = time_s
    copy(6, elements, orbit.elements)
    zero(3, orbit.drag_m_s)
    orbit.latitude_rate_rad_s = 0.0
    orbit.perigee_rate_rad_s = 0.0
    orbit.node_rate_rad_s = 0.0
    orbit.energy_m2_s2 = 0.0
    mean_orbit_add_zonals(orbit)
    orbit.latitude_rate_rad_s = motion * (1.0 + orbit.latitude_rate_rad_s)
    orbit.perigee_rate_rad_s *= motion
    orbit.node_rate_rad_s *= motion
    orbit.energy_m2_s2 = ORBIT_GM_M3_S2 / a * (orbit.energy_m2_s2 - 0.5)
    return Status.OK


@inline
def mean_orbit_at(orbit: MeanOrbit, time_s: float, elements: Vector6, pair: Vector2) -> None:
    """The elements of a started orbit at any time, earlier or later. `pair` is scratch."""
    first = orbit.elements
    elapsed_s = time_s - orbit.time_s
    per_axis = elapsed_s / first[Element.A]
    # The mean motion falls by 1.5 times the axis's relative rise; this is its mean over time.
    slowing = 1.0 - 0.75 * orbit.drag_m_s[0] * per_axis
    pair[0] = first[Element.EX]
    pair[1] = first[Element.EY]
    turn(orbit.perigee_rate_rad_s * elapsed_s, pair)
    elements[Element.A] = first[Element.A] + orbit.drag_m_s[0] * elapsed_s
    elements[Element.U] = first[Element.U] + orbit.latitude_rate_rad_s * elapsed_s * slowing
    elements[Element.EX] = pair[0] + orbit.drag_m_s[1] * per_axis
    elements[Element.EY] = pair[1] + orbit.drag_m_s[2] * per_axis
    elements[Element.I] = first[Element.I]
    elements[Element.NODE] = first[Element.NODE] + orbit.node_rate_rad_s * elapsed_s
