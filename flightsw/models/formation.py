"""An observer, which may make known burns, and a target. Each moves on its own mean orbit.

A formation has 15 states:
  0 to 5    relative elements in m. With D for target minus observer, and the observer's a and i:
            Da, a (Du + Dnode cos i), a Dex, a Dey, a Di, a Dnode sin i
  6 to 8    the target's differential drag in m/s: rates of a, a ex and a ey
  9 to 14   the observer's mean elements
RTN is the observer's frame: radial, along the track, and along the orbit's normal.
"""

from flightsw.models.mean_orbit import Element, mean_orbit_at, mean_orbit_holds, mean_orbit_start
from flightsw.models.osculating import craft_from_mean, mean_from_craft
from flightsw.models.short_periods import load_lane
from flightsw.num.elementary import cos, sin, wrap_angle
from flightsw.num.matrix import apply, apply_transposed
from flightsw.num.memory import Matrix, Record, Vector, assign
from flightsw.num.status import Status
from flightsw.num.vector import axpy, copy, cross, dot, normalise, subtract

FORMATION_STATES = 15
FORMATION_DRAG = 6
FORMATION_OBSERVER = 9
MAX_BURNS = 16
# The relative elements are singular on the equator. This is a little under sin(1 degree).
MIN_INCLINATION_SINE = 0.0174


def formation_split(x: Vector, observer: Vector, target: Vector) -> Status:
    """Each craft's mean elements, from the states x."""
    for i in range(6):
        observer[i] = x[FORMATION_OBSERVER + i]
    a = observer[Element.A]
    tilt = observer[Element.I]
    sine = sin(tilt)
    if not mean_orbit_holds(observer) or not sine >= MIN_INCLINATION_SINE:
        return Status.OUTSIDE_MODEL
    node_gap = x[Element.NODE] / (a * sine)
    target[Element.A] = a + x[Element.A]
    for i in range(Element.U, Element.I + 1):
        target[i] = observer[i] + x[i] / a
    target[Element.U] -= node_gap * cos(tilt)
    target[Element.NODE] = observer[Element.NODE] + node_gap
    return Status.OK if mean_orbit_holds(target) else Status.OUTSIDE_MODEL


def formation_join(observer: Vector, target: Vector, x: Vector) -> None:
    """The inverse of `formation_split`. The drag states are left alone."""
    a = observer[Element.A]
    tilt = observer[Element.I]
    node_gap = wrap_angle(target[Element.NODE] - observer[Element.NODE])
    lead = wrap_angle(target[Element.U] - observer[Element.U])
    x[Element.A] = target[Element.A] - a
    x[Element.U] = a * (lead + node_gap * cos(tilt))
    for i in range(Element.EX, Element.I + 1):
        x[i] = a * (target[i] - observer[i])
    x[Element.NODE] = a * node_gap * sin(tilt)
    x[FORMATION_OBSERVER] = a
    for i in range(Element.U, 6):
        x[FORMATION_OBSERVER + i] = wrap_angle(observer[i])


def rtn_axes(craft: Record, axes: Matrix) -> None:
    """The craft's R, T and N, as rows."""
    copy(3, craft.position_m, axes[0])
    cross(craft.position_m, craft.velocity_m_s, axes[2])
    normalise(3, axes[0])
    normalise(3, axes[2])
    cross(axes[2], axes[0], axes[1])


def formation_leg(plan: Record, time_s: float) -> int:
    """The index of the observer's leg at that time."""
    leg = 0
    for i in range(plan.count):
        if plan.burns[i].time_s < time_s:
            leg = i + 1
    return leg


def cross_burn(known: Record, burn: Record, sense: float, other: Record, work: Record) -> Status:
    """The leg on the other side of a burn: the later if sense is 1, the earlier if it is -1."""
    craft = work.observer_craft
    mean_orbit_at(known, burn.time_s, work.observer, work.pair)
    if craft_from_mean(work.observer, craft, work.osculating) != Status.OK:
        return Status.OUTSIDE_MODEL
    rtn_axes(craft, work.axes)
    apply_transposed(3, 3, work.axes, burn.delta_v_m_s, work.difference)
    if sense < 0.0:
        # The burn has turned the axes that it was given in, so find those from before it.
        assign(work.target_craft, craft)
        axpy(3, sense, work.difference, work.target_craft.velocity_m_s)
        rtn_axes(work.target_craft, work.axes)
        apply_transposed(3, 3, work.axes, burn.delta_v_m_s, work.difference)
    axpy(3, sense, work.difference, craft.velocity_m_s)
    if mean_from_craft(craft, work.observer, work.osculating) != Status.OK:
        return Status.OUTSIDE_MODEL
    return mean_orbit_start(work.observer, burn.time_s, other)


def formation_start(
    x: Vector, time_s: float, plan: Record, formation: Record, work: Record
) -> Status:
    """The formation that has the states x at time_s. Burns may come before or after that time."""
    legs = formation.legs
    first = formation_leg(plan, time_s)
    if (
        formation_split(x, work.observer, work.target) != Status.OK
        or mean_orbit_start(work.target, time_s, formation.target) != Status.OK
    ):
        return Status.OUTSIDE_MODEL
    for i in range(3):
        formation.target.drag_m_s[i] = x[FORMATION_DRAG + i]
    status = mean_orbit_start(work.observer, time_s, legs[first])
    for i in range(first, plan.count):
        if status == Status.OK:
            status = cross_burn(legs[i], plan.burns[i], 1.0, legs[i + 1], work)
    for i in range(first, 0, -1):
        if status == Status.OK:
            status = cross_burn(legs[i], plan.burns[i - 1], -1.0, legs[i - 1], work)
    return status


def formation_at(formation: Record, plan: Record, time_s: float, x: Vector, work: Record) -> None:
    """The states x of a started formation at any time."""
    leg = formation.legs[formation_leg(plan, time_s)]
    mean_orbit_at(leg, time_s, work.observer, work.pair)
    mean_orbit_at(formation.target, time_s, work.target, work.pair)
    formation_join(work.observer, work.target, x)
    for i in range(3):
        x[FORMATION_DRAG + i] = formation.target.drag_m_s[i]


def formation_load(orbit: Record, time_s: float, lane: int, work: Record) -> Status:
    """Loads one craft at any time into a lane of work.osculating.lanes."""
    mean_orbit_at(orbit, time_s, work.target, work.pair)
    return load_lane(lane, work.target, work.osculating.lanes)


def formation_rtn(x: Vector, rtn: Vector, work: Record) -> Status:
    """The target's position and inertial velocity less the observer's, on the RTN axes."""
    observer = work.observer_craft
    target = work.target_craft
    if (
        formation_split(x, work.observer, work.target) != Status.OK
        or craft_from_mean(work.observer, observer, work.osculating) != Status.OK
        or craft_from_mean(work.target, target, work.osculating) != Status.OK
    ):
        return Status.OUTSIDE_MODEL
    rtn_axes(observer, work.axes)
    subtract(3, target.position_m, observer.position_m, work.difference)
    apply(3, 3, work.axes, work.difference, rtn)
    subtract(3, target.velocity_m_s, observer.velocity_m_s, work.difference)
    for i in range(3):
        rtn[3 + i] = dot(3, work.axes[i], work.difference)
    return Status.OK
