"""The flight code's orbit theory on NumPy arrays: to start a truth, and to read one as elements.

A craft is its inertial position and velocity, in m and m/s.
"""

import functools
import math
from typing import Any

import numpy as np

from flightground.formats.frames import rtn_axes as rtn_axes
from flightground.formats.track import Floats
from flightpil.base.errors import BadInput
from flightpil.records.navigator import load_navigator
from flightpil.records.views import view_of
from flightsw.models import equatorial, formation, mean_orbit, osculating, short_periods
from flightsw.models.equatorial import ElementSet
from flightsw.models.mean_orbit import ORBIT_MAX_AXIS_M, ORBIT_MAX_ECCENTRICITY, ORBIT_MIN_PERIGEE_M
from flightsw.num.status import Status

LIMITS = (
    f"a perigee radius over {ORBIT_MIN_PERIGEE_M / 1e3:,.0f} km, a semi-major axis under "
    f"{ORBIT_MAX_AXIS_M / 1e3:,.0f} km and an eccentricity under {ORBIT_MAX_ECCENTRICITY}, and "
    'an inclination from 1 to 179 degrees unless elements is "equatorial"'
)
NODAL = ElementSet.NODAL
# About a metre in each state. The drag does not move a craft at once.
_DIFFERENCE_STEPS = (*[1.0] * 6, *[0.0] * 3, 1.0, *[1e-7] * 5)


@functools.cache
def _dtype(name: str) -> np.dtype[Any]:
    return load_navigator("rendezvous").declarations.dtype(f"fsw_{name}")


def _record(name: str) -> Any:
    return view_of(np.zeros((), _dtype(name)))


def _given(values: Floats) -> Any:
    return view_of(np.array(values, float))


def _require(status: Status, subject: str) -> None:
    if status != Status.OK:
        raise BadInput(f"{subject} gives {status.name}. Both craft need {LIMITS}.")


def period_s(axis_m: float) -> float:
    return math.tau * math.sqrt(axis_m**3 / mean_orbit.ORBIT_GM_M3_S2)


def in_set(nodal: Floats, kind: ElementSet) -> Floats:
    """One craft's elements, as that set has them."""
    elements = np.array(nodal, float)
    if kind != NODAL:
        equatorial.nodal_to_equatorial(kind, view_of(elements))
    return elements


def as_nodal(elements: Floats, kind: ElementSet) -> Floats:
    """The inverse of `in_set`."""
    nodal = np.array(elements, float)
    if kind != NODAL:
        equatorial.equatorial_to_nodal(kind, view_of(nodal))
    return nodal


def split(states: Floats, subject: str = "the formation", kind: ElementSet = NODAL) -> Floats:
    """The nodal mean elements of the observer and of the target, as two rows."""
    elements = np.zeros((2, 6))
    _require(formation.formation_split_as(_given(states), kind, *view_of(elements)), subject)
    return elements


def craft_from_mean(elements: Floats) -> Floats:
    craft, work = _record("craft"), _record("osculating_work")
    _require(osculating.craft_from_mean(_given(elements), craft, work), "the orbit")
    return np.array([*craft.position_m, *craft.velocity_m_s])


def mean_from_craft(craft: Floats, subject: str = "the orbit") -> Floats:
    record = view_of(np.array((craft[:3], craft[3:]), _dtype("craft")))
    elements = np.zeros(6)
    work = _record("osculating_work")
    _require(osculating.mean_from_craft(record, view_of(elements), work), subject)
    return elements


def states_from_crafts(
    observer: Floats, target: Floats, subject: str, kind: ElementSet = NODAL
) -> Floats:
    """The formation's states. One instant says nothing of the drag, so those are NaN."""
    states = np.full(formation.FORMATION_STATES, np.nan)
    elements = [_given(mean_from_craft(craft, subject)) for craft in (observer, target)]
    formation.formation_join_as(elements[0], elements[1], kind, view_of(states))
    return states


def crafts_with_covariances(
    states: Floats, covariance: Floats, kind: ElementSet = NODAL
) -> tuple[Floats, Floats]:
    """The observer's and the target's position and velocity, and the covariance of each."""

    def crafts(at: Floats) -> Floats:
        return np.array([craft_from_mean(elements) for elements in split(at, kind=kind)])

    middle, slopes = crafts(states), np.zeros((2, 6, len(states)))
    for index, step in enumerate(_DIFFERENCE_STEPS):
        if step > 0.0:
            slopes[..., index] = (
                crafts(states + step * np.eye(len(states))[index]) - middle
            ) / step
    return middle, slopes @ covariance @ slopes.mT


def relative_rtn(observers: Floats, targets: Floats) -> Floats:
    """Rows of the target's position and inertial velocity less the observer's, on the RTN axes."""
    differences = (targets - observers).reshape(-1, 2, 3)
    return np.asarray(differences @ rtn_axes(observers).mT).reshape(-1, 6)


def propagate(
    states: Floats, time_s: float, burns: Floats, times_s: Floats, kind: ElementSet = NODAL
) -> Floats:
    """The states at other times of the formation that has these at time_s.

    Each row of `burns` is a time and a change of velocity. NaN where the theory does not hold.
    """
    plan = np.zeros((), _dtype("burn_plan"))
    plan["count"], plan["elements"] = len(burns), kind
    plan["burns"]["time_s"][: len(burns)] = burns[:, 0]
    plan["burns"]["delta_v_m_s"][: len(burns)] = burns[:, 1:]
    plan_view, path, work = view_of(plan), _record("formation"), _record("formation_work")
    moved = np.full((len(times_s), len(states)), np.nan)
    if formation.formation_start(_given(states), time_s, plan_view, path, work) == Status.OK:
        for row, wanted_s in zip(moved, times_s.tolist(), strict=True):
            formation.formation_at(path, plan_view, wanted_s, view_of(row), work)
    return moved


def propagate_rtn(
    states: Floats, time_s: float, burns: Floats, times_s: Floats, kind: ElementSet = NODAL
) -> Floats:
    """As `propagate`, but each row is as `relative_rtn` gives it."""
    rtn, work = np.full((len(times_s), 6), np.nan), _record("formation_work")
    for row, moved in zip(rtn, propagate(states, time_s, burns, times_s, kind), strict=True):
        if np.isfinite(moved).all():
            formation.formation_rtn_as(_given(moved), kind, view_of(row), work)
    return rtn


def positions(elements: Floats, times_s: Floats) -> Floats:
    """Rows of the first-order position of a craft that has these mean elements at time 0."""
    orbit, work = _record("mean_orbit"), _record("formation_work")
    _require(mean_orbit.mean_orbit_start(_given(elements), 0.0, orbit), "the orbit")
    positions_m = np.zeros((len(times_s), 3))
    for row, time_s in zip(positions_m, times_s.tolist(), strict=True):
        _require(formation.formation_load(orbit, time_s, 0, work), "the orbit")
        short_periods.add_short_periods(1, work.osculating.lanes)
        short_periods.lane_position(work.osculating.lanes, 0, view_of(row))
    return positions_m
