"""The bearings that each of the estimator's points predicts."""

from flightsw.kit.biases import CLOCK_BIAS
from flightsw.models.boresight import boresight_angles, boresight_axes, boresight_load
from flightsw.models.equatorial import node_share
from flightsw.models.formation import (
    FORMATION_OBSERVER,
    BurnPlan,
    formation_leg,
    formation_load,
    formation_start,
    formation_target_leg,
)
from flightsw.models.mean_orbit import Element
from flightsw.models.pushes import change_in_rtn, push_change
from flightsw.models.short_periods import add_short_periods, lane_position, lane_vector
from flightsw.navigators.rendezvous.extras import arrange, states_of, unknowns_of
from flightsw.navigators.rendezvous.records import (
    MAX_OBSERVERS,
    PUSH_BIAS,
    STATES,
    UNKNOWNS,
    Bearing,
    Config,
    Solution,
    State,
    States,
    Work,
)
from flightsw.num.memory import assign, new_matrix, new_vector
from flightsw.num.status import Status
from flightsw.num.types import Vector3, Vector6, inline
from flightsw.num.vector import axpy, cross


@inline
def is_pushed(config: Config) -> bool:
    sigmas = config.biases.sigmas
    return sigmas[PUSH_BIAS] + sigmas[PUSH_BIAS + 1] + sigmas[PUSH_BIAS + 2] > 0.0


def launch(state: State, x: States, work: Work) -> Status:
    """work.launched, from x in the solution's units."""
    states = new_vector(STATES)
    states_of(state, x, states)
    return formation_start(
        states, state.config.prior_time_s, work.model.plan, work.launched, work.formation
    )


def find_phase(state: State, work: Work) -> None:
    """work.model.phase, from the point that was launched last."""
    model = work.model
    share = node_share(model.plan.elements)
    leg = work.launched.target_legs[formation_target_leg(model.plan, state.config.prior_time_s)]
    model.phase.time_s = leg.time_s
    model.phase.angle_rad = leg.elements[Element.U] + share * leg.elements[Element.NODE]
    model.phase.rate_rad_s = leg.latitude_rate_rad_s + share * leg.node_rate_rad_s


def pushed_change(work: Work, time_s: float, change: Vector6) -> None:
    """What the model's push has done to the relative elements by that time."""
    push_change(work.model.phase, work.model.biases[3:6], time_s, change)


def pushed_shift(work: Work, time_s: float, shift_m: Vector3) -> None:
    """The same for the inertial position of the target, which has been placed in lane 0."""
    lanes = work.formation.osculating.lanes
    change = new_vector(6)
    rtn_m = new_vector(3)
    pushed_change(work, time_s, change)
    change_in_rtn(work.model.phase, change, time_s, rtn_m)
    axes = new_matrix(3, 3)
    lane_vector(lanes, 0, 1.0, 0.0, axes[0])
    lane_vector(lanes, 0, 0.0, 1.0, axes[1])
    cross(axes[0], axes[1], axes[2])
    for axis in range(3):
        axpy(3, rtn_m[axis], axes[axis], shift_m)


def launch_points(state: State, solution: Solution, count: int, work: Work) -> Status:
    """Launches work.points, with the solution's extras.

    The observer's states come last and both roots are upper triangular, so most points differ only
    in the target, and can share the observer's positions.
    """
    unknowns = new_vector(UNKNOWNS)
    unknowns_of(solution, unknowns)
    arrange(state, solution, unknowns, work.model)
    plan = work.model.plan
    observer = 0
    for p in range(count):
        same = p > 0
        for i in range(FORMATION_OBSERVER, STATES):
            same = same and work.points[p][i] == work.points[max(p - 1, 0)][i]
        work.same_observer[p] = 1 if same else 0
        status = launch(state, work.points[p], work)
        if status != Status.OK:
            return status
        if p == 0:
            find_phase(state, work)
        for leg in range(plan.target_count + 1):
            assign(work.targets[p][leg], work.launched.target_legs[leg])
        if same:
            continue
        if observer < 0 or observer >= MAX_OBSERVERS:
            return Status.BAD_SIZE
        for leg in range(plan.count + 1):
            assign(work.observers[observer][leg], work.launched.legs[leg])
        observer += 1
    return Status.OK


def place(plan: BurnPlan, time_s: float, count: int, work: Work) -> Status:
    """Places the launched points' craft at one time.

    Point p's target is in lane p, and the distinct observers follow in order.
    """
    leg = formation_leg(plan, time_s)
    target_leg = formation_target_leg(plan, time_s)
    used = count
    for p in range(count):
        status = formation_load(work.targets[p][target_leg], time_s, p, work.formation)
        if status == Status.OK and work.same_observer[p] == 0:
            legs = work.observers[max(0, min(used - count, MAX_OBSERVERS - 1))]
            status = formation_load(legs[leg], time_s, used, work.formation)
            used += 1
        if status != Status.OK:
            return status
    add_short_periods(used, work.formation.osculating.lanes)
    return Status.OK


def predict(state: State, bearing: Bearing, count: int, work: Work) -> Status:
    """work.residuals of one bearing, for `count` launched points."""
    lanes = work.formation.osculating.lanes
    biases = work.model.biases
    time_s = bearing.time_s + biases[CLOCK_BIAS]
    if place(work.model.plan, time_s, count, work) != Status.OK:
        return Status.OUTSIDE_MODEL
    shift_m = new_vector(3)
    pushed = is_pushed(state.config)
    if pushed:
        pushed_shift(work, time_s, shift_m)
    axes = new_matrix(3, 3)
    boresight_axes(bearing.attitude, axes)
    observer = count
    observer_m = new_vector(3)
    line_m = new_vector(3)
    for p in range(count):
        if work.same_observer[p] == 0:
            lane_position(lanes, observer, observer_m)
            observer += 1
            if pushed:
                axpy(3, -1.0, shift_m, observer_m)
        lane_position(lanes, p, line_m)
        axpy(3, -1.0, observer_m, line_m)
        boresight_load(axes, line_m, p, work.sight)
    if boresight_angles(count, work.sight) != Status.OK:
        return Status.BEHIND_CAMERA
    weight = 1.0 / state.config.angle_sigma_rad
    azimuth_rad = bearing.angles_rad[0] - biases[0]
    elevation_rad = bearing.angles_rad[1] - biases[1]
    for p in range(count):
        work.residuals[0][p] = weight * (azimuth_rad - work.sight.azimuth_rad[p])
        work.residuals[1][p] = weight * (elevation_rad - work.sight.elevation_rad[p])
    return Status.OK
