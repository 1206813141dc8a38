"""The short-period terms of J2, to first order, for many craft at once: one in each lane.

They are regular at zero eccentricity, on the equator and at the critical inclination. Units and
frame are `mean_orbit`'s. Load the lanes, add the terms, then read each position.
"""

from flightsw.models.mean_orbit import ORBIT_J2, ORBIT_RADIUS_M, Element, mean_orbit_holds
from flightsw.num.memory import Struct
from flightsw.num.scalar import sqrt
from flightsw.num.status import Status
from flightsw.num.turn import Lanes, Pairs, small_atan, turn_each, unit_pairs
from flightsw.num.types import Vector3, Vector6, inline

# Enough for full precision up to ORBIT_MAX_ECCENTRICITY.
KEPLER_STEPS = 3


class OrbitLanes(Struct):
    axis_m: Lanes  # This and the next four are the mean elements.
    latitude_rad: Lanes
    eccentricity: Pairs
    tilt_rad: Lanes
    node_rad: Lanes
    latitude: Pairs  # This and the next two are the cosine and sine of an osculating angle.
    tilt: Pairs
    node: Pairs
    radius_m: Lanes
    radial_speed: Lanes  # In units of sqrt(mu / p).
    momentum: Lanes  # In units of sqrt(mu p).
    anomaly: Pairs  # e cos E and e sin E.
    eta: Lanes
    # How far the eccentric, then the true anomaly is past the mean.
    lead_rad: Lanes
    step_rad: Lanes
    tilt_step_rad: Lanes


@inline
def fill_lane(lane: int, elements: Vector6, lanes: OrbitLanes) -> None:
    """The caller has checked `mean_orbit_holds`."""
    lanes.axis_m[lane] = elements[Element.A]
    lanes.latitude_rad[lane] = elements[Element.U]
    lanes.eccentricity.x[lane] = elements[Element.EX]
    lanes.eccentricity.y[lane] = elements[Element.EY]
    lanes.tilt_rad[lane] = elements[Element.I]
    lanes.node_rad[lane] = elements[Element.NODE]


@inline
def load_lane(lane: int, elements: Vector6, lanes: OrbitLanes) -> Status:
    """Returns: OK or OUTSIDE_MODEL."""
    if not mean_orbit_holds(elements):
        return Status.OUTSIDE_MODEL
    fill_lane(lane, elements, lanes)
    return Status.OK


@inline
def equation_of_centre(e_cos: float, e_sin: float, eta: float) -> float:
    """The true anomaly less the mean one, from e cos E and e sin E, for e up to 0.7."""
    return e_sin + 2.0 * small_atan(e_sin / (1.0 + eta - e_cos))


@inline
def solve_kepler(count: int, lanes: OrbitLanes) -> None:
    """Solves Kepler's equation by Newton's method. Leaves the two-body argument of latitude."""
    unit_pairs(count, lanes.latitude_rad, lanes.latitude, lanes.step_rad)
    for i in range(count):
        ex = lanes.eccentricity.x[i]
        ey = lanes.eccentricity.y[i]
        lanes.anomaly.x[i] = ex * lanes.latitude.x[i] + ey * lanes.latitude.y[i]
        lanes.anomaly.y[i] = ex * lanes.latitude.y[i] - ey * lanes.latitude.x[i]
        lanes.eta[i] = sqrt(1.0 - (ex * ex + ey * ey))
        lanes.lead_rad[i] = 0.0
    for _ in range(KEPLER_STEPS):
        for i in range(count):
            miss = lanes.anomaly.y[i] - lanes.lead_rad[i]
            lanes.step_rad[i] = miss / (1.0 - lanes.anomaly.x[i])
            lanes.lead_rad[i] += lanes.step_rad[i]
        turn_each(count, lanes.step_rad, lanes.anomaly)
    for i in range(count):
        lanes.lead_rad[i] = equation_of_centre(lanes.anomaly.x[i], lanes.anomaly.y[i], lanes.eta[i])
    turn_each(count, lanes.lead_rad, lanes.latitude)


@inline
def perturb_lane(lane: int, lanes: OrbitLanes) -> None:
    """One lane's radius and speeds, and the changes to its three angles."""
    eta = lanes.eta[lane]
    p = lanes.axis_m[lane] * eta * eta
    ratio = ORBIT_RADIUS_M / p
    eps = -0.25 * ORBIT_J2 * ratio * ratio
    c = lanes.tilt.x[lane]
    s = lanes.tilt.y[lane]
    s2 = s * s
    zonal = 2.0 - 3.0 * s2

    r_over_a = 1.0 - lanes.anomaly.x[lane]
    eta_a_over_r = eta / r_over_a
    p_over_r = eta * eta_a_over_r
    kappa = p_over_r - 1.0  # e cos(true anomaly)
    sigma = eta_a_over_r * lanes.anomaly.y[lane]  # e sin(true anomaly)
    phi = lanes.lead_rad[lane]
    cos2 = 1.0 - 2.0 * lanes.latitude.y[lane] * lanes.latitude.y[lane]
    sin2 = 2.0 * lanes.latitude.x[lane] * lanes.latitude.y[lane]

    beta = 1.0 / (1.0 + eta)
    swing = 3.0 + 4.0 * kappa
    w = -eps * (swing * cos2 + 2.0 * sigma * sin2)
    lift = zonal * (kappa * beta + 2.0 / eta_a_over_r + 1.0) - s2 * cos2
    squared = p_over_r * p_over_r
    climb = 2.0 * squared * s2 * sin2 - zonal * sigma * (eta + squared * beta)
    lanes.radius_m[lane] = lanes.axis_m[lane] * r_over_a + eps * p * lift
    lanes.radial_speed[lane] = sigma + eps * climb
    lanes.momentum[lane] = 1.0 + w * s2

    by_sin2 = 3.0 - 3.5 * s2 + 2.0 * zonal * kappa
    by_sigma = 5.0 - 6.0 * s2 + 0.5 * (2.0 + kappa) * beta * zonal + (1.0 - 2.0 * s2) * cos2
    lanes.step_rad[lane] = eps * (
        (15.0 * s2 - 12.0) * phi + by_sin2 * sin2 - 2.0 * sigma * by_sigma
    )
    lanes.node_rad[lane] += eps * c * (6.0 * phi - swing * sin2 + 2.0 * sigma * (3.0 + cos2))
    lanes.tilt_step_rad[lane] = w * c * s


@inline
def add_short_periods(count: int, lanes: OrbitLanes) -> None:
    """The osculating radius, speeds and angles of count > 0 freshly loaded lanes."""
    solve_kepler(count, lanes)
    unit_pairs(count, lanes.tilt_rad, lanes.tilt, lanes.step_rad)
    for i in range(count):
        perturb_lane(i, lanes)
    turn_each(count, lanes.step_rad, lanes.latitude)
    turn_each(count, lanes.tilt_step_rad, lanes.tilt)
    unit_pairs(count, lanes.node_rad, lanes.node, lanes.step_rad)


@inline
def lane_vector(
    lanes: OrbitLanes, lane: int, radial: float, transverse: float, vector: Vector3
) -> None:
    """An inertial vector, from its radial and transverse parts at one lane's craft."""
    to_node = radial * lanes.latitude.x[lane] - transverse * lanes.latitude.y[lane]
    ahead = radial * lanes.latitude.y[lane] + transverse * lanes.latitude.x[lane]
    level = ahead * lanes.tilt.x[lane]
    vector[0] = to_node * lanes.node.x[lane] - level * lanes.node.y[lane]
    vector[1] = to_node * lanes.node.y[lane] + level * lanes.node.x[lane]
    vector[2] = ahead * lanes.tilt.y[lane]


@inline
def lane_position(lanes: OrbitLanes, lane: int, position_m: Vector3) -> None:
    """The position to first order, which is all that a bearing needs."""
    lane_vector(lanes, lane, lanes.radius_m[lane], 0.0, position_m)
