"""Where both craft really are: from a file, or from numerical propagation."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from flightground.base.notices import note
from flightground.flight.truth_errors import Errors
from flightground.formats.source import Source
from flightground.formats.tables import Columns
from flightground.formats.track import ORBIT_M, Floats, read_truth, truth_columns
from flightground.missions.rendezvous import theory
from flightground.missions.rendezvous.burns import burns_of
from flightground.missions.rendezvous.propagators import (
    Leg,
    Propagator,
    coast_back,
    coast_simply,
    propagator_for,
)
from flightground.missions.rendezvous.settings import Rows, Simulation
from flightpil.base.errors import BadInput
from flightsw.models.equatorial import ElementSet

LABELS = tuple(f"{craft}_{label}" for craft in ("observer", "target") for label in ORBIT_M)


@functools.lru_cache(maxsize=16)
def _states(
    observer: tuple[float, ...], target: tuple[float, ...], subject: str, kind: ElementSet
) -> Floats:
    """A campaign asks again for every run."""
    return theory.states_from_crafts(np.array(observer), np.array(target), subject, kind)


@dataclass(frozen=True)
class Truth:
    source: str
    times_s: Floats
    observers: Floats
    """Inertial position and velocity, in m and m/s. NaN at times that have none."""
    targets: Floats
    kind: ElementSet = theory.NODAL
    """Of the states."""

    def rtn(self, times_s: Floats) -> Floats:
        rows = np.searchsorted(self.times_s, times_s)
        return theory.relative_rtn(self.observers[rows], self.targets[rows])

    def states(self, time_s: float) -> Floats:
        """The formation's states at one of the times."""
        row = np.searchsorted(self.times_s, time_s)
        crafts = tuple(self.observers[row].tolist()), tuple(self.targets[row].tolist())
        return _states(*crafts, f"{self.source}: the truth at {time_s:.10g} s", self.kind)

    def columns(self) -> Columns:
        return truth_columns(LABELS, self.times_s, np.hstack([self.observers, self.targets]))


def truth_from_file(
    path: Source, times_s: Floats, estimate_time_s: float, kind: ElementSet = theory.NODAL
) -> Truth:
    crafts = read_truth(path, LABELS, times_s)
    if np.isnan(crafts[times_s == estimate_time_s]).any():
        raise BadInput(f"{path}: no row has the estimate's time, {estimate_time_s:.10g} s.")
    truth = Truth(str(path), times_s, crafts[:, :6], crafts[:, 6:], kind)
    truth.states(estimate_time_s)  # Refuses an orbit outside the theory.
    return truth


def starting_states(simulation: Simulation, kind: ElementSet = theory.NODAL) -> Floats:
    assert simulation.true_a_km and simulation.true_relative_m
    perigee = math.radians(simulation.true_perigee_deg)
    observer = (
        1e3 * simulation.true_a_km,
        perigee + math.radians(simulation.true_anomaly_deg),
        simulation.true_e * math.cos(perigee),
        simulation.true_e * math.sin(perigee),
        math.radians(simulation.true_i_deg),
        math.radians(simulation.true_node_deg),
    )
    return np.array(
        [*simulation.true_relative_m, 0.0, 0.0, 0.0, *theory.in_set(np.array(observer), kind)]
    )


@functools.lru_cache(maxsize=32)
def _fly(
    coast: Propagator,
    simulation: Simulation,
    kind: ElementSet,
    is_target: bool,
    burns: Rows,
    push_m_s2: tuple[float, ...],
    wanted_s: tuple[float, ...],
) -> Floats:
    """At the time of a burn, the state is the one before it.

    The runs of a campaign share a craft's path, unless they draw its burns or its push.
    """
    elements = theory.split(starting_states(simulation, kind), "[simulation]", kind)
    craft, times_s = theory.craft_from_mean(elements[int(is_target)]), np.array(wanted_s)
    if is_target:
        areas = simulation.target_ballistic_m2_kg, simulation.target_radiation_m2_kg
    else:
        areas = simulation.observer_ballistic_m2_kg, simulation.observer_radiation_m2_kg
    leg = Leg(0.0, craft, *areas, push_m_s2)
    parts = [coast_back(craft, times_s[times_s < 0.0])] if times_s[0] < 0.0 else []
    made = [burn for burn in burns if burn[0] < times_s[-1]]
    for time_s, *change_m_s in [*made, (wanted_s[-1], 0.0, 0.0, 0.0)]:
        left_s = times_s[sum(len(part) for part in parts) :]
        crafts = coast(simulation, leg, np.append(left_s[left_s <= time_s], time_s) - leg.start_s)
        parts.append(crafts[:-1])
        craft = crafts[-1]
        craft[3:] += change_m_s @ theory.rtn_axes(craft)
        leg = replace(leg, start_s=time_s, craft=craft)
    return np.vstack(parts)


def simulated_truth(
    simulation: Simulation,
    times_s: Floats,
    errors: Errors | None = None,
    kind: ElementSet = theory.NODAL,
) -> Truth:
    """At rising times. The orbits start at 0."""
    coast = propagator_for(simulation)
    if coast is coast_simply:
        note(
            "brahe is not installed, so the simulated truth is the simpler one: zonal gravity to "
            "J6 and exponential drag. For the full gravity field and NRLMSISE-00, on which the "
            "manual's figures rest: pip install 'flightsw[brahe]'."
        )
    errors = errors or Errors()
    burns = burns_of(simulation, errors, float(times_s[-1]))

    def fly(is_target: bool, made: Floats, push_m_s2: Floats) -> Floats:
        rows, push = tuple(map(tuple, made.tolist())), tuple(push_m_s2.tolist())
        shared = simulation.without_errors()
        return _fly(coast, shared, kind, is_target, rows, push, tuple(times_s.tolist()))

    observers = fly(False, burns.observer, np.zeros(3))
    targets = fly(True, burns.target, errors.acceleration_m_s2)
    return Truth("[simulation]", times_s, observers, targets, kind)
