"""The bearings that each of the estimator's points predicts."""

from flightsw.models.boresight import boresight_angles, boresight_axes
from flightsw.models.formation import (
    FORMATION_OBSERVER,
    formation_leg,
    formation_place,
    formation_start,
)
from flightsw.navigators.rendezvous.records import STATES
from flightsw.num.matrix import apply
from flightsw.num.memory import Record, Vector
from flightsw.num.status import Status
from flightsw.num.vector import axpy


def launch(state: Record, x: Vector, point: int, work: Record) -> Status:
    """work.formations[point], from x in the solution's units."""
    apply(STATES, STATES, state.prior_root, x, work.states)
    axpy(STATES, 1.0, state.config.states, work.states)
    return formation_start(
        work.states, state.config.prior_time_s, state.plan, work.formations[point], work.formation
    )


def launch_points(state: Record, count: int, work: Record) -> Status:
    """Launches work.points.

    The observer's states come last and both roots are upper triangular, so most points differ only
    in the target, and can share the observer's positions.
    """
    for p in range(count):
        same = p > 0
        for i in range(FORMATION_OBSERVER, STATES):
            same = same and work.points[p][i] == work.points[p - 1][i]
        work.same_observer[p] = 1 if same else 0
        status = launch(state, work.points[p], p, work)
        if status != Status.OK:
            return status
    return Status.OK


def predict(state: Record, bearing: Record, count: int, work: Record) -> Status:
    """work.residuals of one bearing, for `count` launched points."""
    time_s = bearing.time_s
    leg = formation_leg(state.plan, time_s)
    boresight_axes(bearing.attitude, work.axes)
    for p in range(count):
        formation = work.formations[p]
        status = formation_place(formation.target, time_s, work.line_m, work.formation)
        if status == Status.OK and work.same_observer[p] == 0:
            status = formation_place(formation.legs[leg], time_s, work.observer_m, work.formation)
        if status == Status.OK:
            axpy(3, -1.0, work.observer_m, work.line_m)
            status = boresight_angles(work.axes, work.line_m, work.angles_rad)
        if status != Status.OK:
            return status
        for i in range(2):
            work.residuals[i][p] = (
                bearing.angles_rad[i] - work.angles_rad[i]
            ) / state.config.angle_sigma_rad
    return Status.OK
