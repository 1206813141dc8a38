"""An observer and a target, which may both make burns. Each moves on its own mean orbit.

A formation has 15 states:
  0 to 5    relative elements in m. With D for target minus observer, and the observer's a and i:
            Da, a (Du + Dnode cos i), a Dex, a Dey, a Di, a Dnode sin i
  6 to 8    the target's differential drag in m/s: rates of a, a ex and a ey
  9 to 14   the observer's mean elements
With equatorial elements, the observer's are those, and the relative ones are Da and a times the
difference of each other one. RTN is a craft's frame: radial, along the track, and along the
orbit's normal.
"""

from typing import Annotated

from flightsw.models.equatorial import (
    ElementSet,
    equatorial_to_nodal,
    nodal_to_equatorial,
    node_share,
)
from flightsw.models.mean_orbit import (
    Element,
    MeanOrbit,
    mean_orbit_at,
    mean_orbit_holds,
    mean_orbit_start,
)
from flightsw.models.osculating import Craft, OsculatingWork, craft_from_mean, mean_from_craft
from flightsw.models.short_periods import load_lane
from flightsw.num.elementary import cos_sin, wrap_angle
from flightsw.num.matrix import apply, apply_transposed
from flightsw.num.memory import Struct, Vector, assign, new_matrix, new_vector
from flightsw.num.status import Status
from flightsw.num.turn import turn
from flightsw.num.types import (
    U32,
    Array,
    Matrix3,
    Vector2,
    Vector3,
    Vector6,
    Within,
    capacity,
    inline,
)
from flightsw.num.vector import axpy, copy, cross, dot, normalise, subtract, zero

FORMATION_STATES = 15
FORMATION_DRAG = 6
FORMATION_OBSERVER = 9
MAX_BURNS = capacity(16)
MAX_TARGET_BURNS = 2
# The nodal elements are singular on the equator. This is a little under sin(1 degree).
MIN_INCLINATION_SINE = 0.0174

States = Annotated[Vector, FORMATION_STATES]


class Burn(Struct):
    time_s: float
    delta_v_m_s: Vector3  # In RTN.


class BurnPlan(Struct):
    """The observer's burns and the target's, each in order of time.

    A state at the time of a burn is the one before it.
    """

    count: Annotated[U32, Within(0, MAX_BURNS)]
    burns: Annotated[Array[Burn], MAX_BURNS]
    target_count: Annotated[U32, Within(0, MAX_TARGET_BURNS)]
    elements: ElementSet  # Of the states.
    target_burns: Annotated[Array[Burn], MAX_TARGET_BURNS]


class Formation(Struct):
    drag_m_s: Vector3
    target_legs: Annotated[Array[MeanOrbit], MAX_TARGET_BURNS + 1]
    legs: Annotated[Array[MeanOrbit], MAX_BURNS + 1]  # The observer's, between its burns.


class FormationWork(Struct):
    observer: Vector6
    target: Vector6
    pair: Vector2
    observer_craft: Craft
    target_craft: Craft
    placed: Vector6  # The observer's elements at the last `formation_rtn_as`, and its craft.
    placed_craft: Craft
    osculating: OsculatingWork


def split_equatorial(x: States, kind: ElementSet, observer: Vector6, target: Vector6) -> Status:
    a = x[FORMATION_OBSERVER]
    if not a > 0.0:
        return Status.OUTSIDE_MODEL
    for i in range(6):
        observer[i] = x[FORMATION_OBSERVER + i]
        target[i] = observer[i] + (x[i] if i == Element.A else x[i] / a)
    equatorial_to_nodal(kind, observer)
    equatorial_to_nodal(kind, target)
    holds = mean_orbit_holds(observer) and mean_orbit_holds(target)
    return Status.OK if holds else Status.OUTSIDE_MODEL


def join_equatorial(observer: Vector6, target: Vector6, kind: ElementSet, x: Vector) -> None:
    ours = new_vector(6)
    theirs = new_vector(6)
    copy(6, observer, ours)
    copy(6, target, theirs)
    nodal_to_equatorial(kind, ours)
    nodal_to_equatorial(kind, theirs)
    a = ours[Element.A]
    x[Element.A] = theirs[Element.A] - a
    x[FORMATION_OBSERVER] = a
    for i in range(Element.U, 6):
        x[i] = a * wrap_angle(theirs[i] - ours[i])
        x[FORMATION_OBSERVER + i] = wrap_angle(ours[i])


def formation_split(x: States, observer: Vector6, target: Vector6) -> Status:
    """Each craft's mean elements[6], from nodal states x.

    Returns: OK or OUTSIDE_MODEL.
    """
    for i in range(6):
        observer[i] = x[FORMATION_OBSERVER + i]
    a = observer[Element.A]
    tilt = new_vector(2)
    cos_sin(observer[Element.I], tilt)
    sine = tilt[1]
    if not mean_orbit_holds(observer) or not sine >= MIN_INCLINATION_SINE:
        return Status.OUTSIDE_MODEL
    node_gap = x[Element.NODE] / (a * sine)
    target[Element.A] = a + x[Element.A]
    for i in range(Element.U, Element.I + 1):
        target[i] = observer[i] + x[i] / a
    target[Element.U] -= node_gap * tilt[0]
    target[Element.NODE] = observer[Element.NODE] + node_gap
    return Status.OK if mean_orbit_holds(target) else Status.OUTSIDE_MODEL


def formation_split_as(x: States, kind: ElementSet, observer: Vector6, target: Vector6) -> Status:
    """The same from states of any kind. Each craft's elements are nodal."""
    if kind == ElementSet.NODAL:
        return formation_split(x, observer, target)
    return split_equatorial(x, kind, observer, target)


def formation_join(observer: Vector6, target: Vector6, x: Vector) -> None:
    """The inverse of `formation_split`. The drag states are left alone."""
    a = observer[Element.A]
    tilt = new_vector(2)
    cos_sin(observer[Element.I], tilt)
    node_gap = wrap_angle(target[Element.NODE] - observer[Element.NODE])
    lead = wrap_angle(target[Element.U] - observer[Element.U])
    x[Element.A] = target[Element.A] - a
    x[Element.U] = a * (lead + node_gap * tilt[0])
    for i in range(Element.EX, Element.I + 1):
        x[i] = a * (target[i] - observer[i])
    x[Element.NODE] = a * node_gap * tilt[1]
    x[FORMATION_OBSERVER] = a
    for i in range(Element.U, 6):
        x[FORMATION_OBSERVER + i] = wrap_angle(observer[i])


def rtn_axes(craft: Craft, axes: Matrix3) -> None:
    """The craft's R, T and N, as rows."""
    copy(3, craft.position_m, axes[0])
    cross(craft.position_m, craft.velocity_m_s, axes[2])
    normalise(3, axes[0])
    normalise(3, axes[2])
    cross(axes[2], axes[0], axes[1])


def formation_join_as(observer: Vector6, target: Vector6, kind: ElementSet, x: Vector) -> None:
    """The inverse of `formation_split_as`."""
    if kind == ElementSet.NODAL:
        formation_join(observer, target, x)
    else:
        join_equatorial(observer, target, kind, x)


@inline
def formation_leg(plan: BurnPlan, time_s: float) -> int:
    """The index of the observer's leg at that time."""
    leg = 0
    for i in range(plan.count):
        if plan.burns[i].time_s < time_s:
            leg = i + 1
    return leg


@inline
def formation_target_leg(plan: BurnPlan, time_s: float) -> int:
    """The same for the target."""
    leg = 0
    for i in range(plan.target_count):
        if plan.target_burns[i].time_s < time_s:
            leg = i + 1
    return leg


def cross_burn(
    known: MeanOrbit, burn: Burn, sense: float, other: MeanOrbit, work: FormationWork
) -> Status:
    """The leg on the other side of a burn: the later if sense is 1, the earlier if it is -1."""
    craft = work.observer_craft
    elements = new_vector(6)
    mean_orbit_at(known, burn.time_s, elements, work.pair)
    if craft_from_mean(elements, craft, work.osculating) != Status.OK:
        return Status.OUTSIDE_MODEL
    change_m_s = new_vector(3)
    axes = new_matrix(3, 3)
    rtn_axes(craft, axes)
    apply_transposed(3, 3, axes, burn.delta_v_m_s, change_m_s)
    if sense < 0.0:
        # The burn has turned the axes that it was given in, so find those from before it.
        assign(work.target_craft, craft)
        axpy(3, sense, change_m_s, work.target_craft.velocity_m_s)
        rtn_axes(work.target_craft, axes)
        apply_transposed(3, 3, axes, burn.delta_v_m_s, change_m_s)
    axpy(3, sense, change_m_s, craft.velocity_m_s)
    if mean_from_craft(craft, elements, work.osculating) != Status.OK:
        return Status.OUTSIDE_MODEL
    return mean_orbit_start(elements, burn.time_s, other)


def give_drag(drag_m_s: Vector3, kind: ElementSet, leg: MeanOrbit) -> None:
    copy(3, drag_m_s, leg.drag_m_s)
    if kind != ElementSet.NODAL:
        turn(-node_share(kind) * leg.elements[Element.NODE], leg.drag_m_s[1:3])


def start_target(
    time_s: float, plan: BurnPlan, formation: Formation, work: FormationWork
) -> Status:
    """The target's legs, from work.target at time_s."""
    legs = formation.target_legs
    first = formation_target_leg(plan, time_s)
    if mean_orbit_start(work.target, time_s, legs[first]) != Status.OK:
        return Status.OUTSIDE_MODEL
    give_drag(formation.drag_m_s, plan.elements, legs[first])
    for i in range(first, plan.target_count):
        if cross_burn(legs[i], plan.target_burns[i], 1.0, legs[i + 1], work) != Status.OK:
            return Status.OUTSIDE_MODEL
        give_drag(formation.drag_m_s, plan.elements, legs[i + 1])
    for i in range(first, 0, -1):
        if cross_burn(legs[i], plan.target_burns[i - 1], -1.0, legs[i - 1], work) != Status.OK:
            return Status.OUTSIDE_MODEL
        give_drag(formation.drag_m_s, plan.elements, legs[i - 1])
    return Status.OK


def formation_start(
    x: States, time_s: float, plan: BurnPlan, formation: Formation, work: FormationWork
) -> Status:
    """The formation that has the states x at time_s.

    Burns may come before or after that time.
    Returns: OK or OUTSIDE_MODEL.
    """
    legs = formation.legs
    first = formation_leg(plan, time_s)
    for i in range(3):
        formation.drag_m_s[i] = x[FORMATION_DRAG + i]
    if (
        formation_split_as(x, plan.elements, work.observer, work.target) != Status.OK
        or start_target(time_s, plan, formation, work) != Status.OK
    ):
        return Status.OUTSIDE_MODEL
    status = mean_orbit_start(work.observer, time_s, legs[first])
    for i in range(first, plan.count):
        if status == Status.OK:
            status = cross_burn(legs[i], plan.burns[i], 1.0, legs[i + 1], work)
    for i in range(first, 0, -1):
        if status == Status.OK:
            status = cross_burn(legs[i], plan.burns[i - 1], -1.0, legs[i - 1], work)
    return status


def formation_at(
    formation: Formation, plan: BurnPlan, time_s: float, x: States, work: FormationWork
) -> None:
    """The states x of a started formation at any time."""
    leg = formation.legs[formation_leg(plan, time_s)]
    mean_orbit_at(leg, time_s, work.observer, work.pair)
    target_leg = formation.target_legs[formation_target_leg(plan, time_s)]
    mean_orbit_at(target_leg, time_s, work.target, work.pair)
    formation_join_as(work.observer, work.target, plan.elements, x)
    for i in range(3):
        x[FORMATION_DRAG + i] = formation.drag_m_s[i]


@inline
def formation_load(orbit: MeanOrbit, time_s: float, lane: int, work: FormationWork) -> Status:
    """Loads one craft at any time into a lane of work.osculating.lanes.

    Returns: OK or OUTSIDE_MODEL.
    """
    elements = new_vector(6)
    mean_orbit_at(orbit, time_s, elements, work.pair)
    return load_lane(lane, elements, work.osculating.lanes)


def formation_rtn_as(x: States, kind: ElementSet, rtn: Vector6, work: FormationWork) -> Status:
    """rtn[6]: the target's position and inertial velocity less the observer's, on the RTN axes.

    Returns: OK or OUTSIDE_MODEL.
    """
    zero(6, work.placed)
    return formation_rtn_again(x, kind, rtn, work)


def formation_rtn_again(x: States, kind: ElementSet, rtn: Vector6, work: FormationWork) -> Status:
    """The same after a call that succeeded. An observer that has not moved is not placed again."""
    observer = work.placed_craft
    target = work.target_craft
    if (
        formation_split_as(x, kind, work.observer, work.target) != Status.OK
        or craft_from_mean(work.target, target, work.osculating) != Status.OK
    ):
        return Status.OUTSIDE_MODEL
    for i in range(6):
        if work.observer[i] != work.placed[i]:
            if craft_from_mean(work.observer, observer, work.osculating) != Status.OK:
                return Status.OUTSIDE_MODEL
            copy(6, work.observer, work.placed)
            break
    axes = new_matrix(3, 3)
    rtn_axes(observer, axes)
    apart_m = new_vector(3)
    subtract(3, target.position_m, observer.position_m, apart_m)
    apply(3, 3, axes, apart_m, rtn)
    closing_m_s = new_vector(3)
    subtract(3, target.velocity_m_s, observer.velocity_m_s, closing_m_s)
    for i in range(3):
        rtn[3 + i] = dot(3, axes[i], closing_m_s)
    return Status.OK


def formation_rtn(x: States, rtn: Vector6, work: FormationWork) -> Status:
    """The same from nodal states."""
    return formation_rtn_as(x, ElementSet.NODAL, rtn, work)
