"""The update with an attitude from some other source, which also mends a lost one."""

from flightsw.filters.editing import Edit, edit_passes, health_record
from flightsw.filters.unscented import unscented_transform
from flightsw.models.attitude import (
    mrp_from_quaternion,
    mrp_gain,
    mrp_to_quaternion,
    quaternion_difference,
    quaternion_standardise,
)
from flightsw.models.tumbling import TUMBLING_MRP, TUMBLING_RATE
from flightsw.navigators.pose.belief import correct, fold, scale_attitude, set_aside, weigh
from flightsw.navigators.pose.operate import draw_then
from flightsw.navigators.pose.parameters import find_reach
from flightsw.navigators.pose.records import POINTS, STATES, Input, Outcome, Output, State, Work
from flightsw.num.matrix import matrix_zero
from flightsw.num.memory import new_vector, packed
from flightsw.num.scalar import is_finite
from flightsw.num.status import Status
from flightsw.num.types import Vector4
from flightsw.num.vector import all_finite, copy

MIN_ATTITUDE_SIGMA_RAD = 1e-9
# On each axis. Much more would leave the attitude lost.
MAX_ATTITUDE_SIGMA_RAD = 0.25


def replace_attitude(given: Vector4, sigma_rad: float, work: Work) -> None:
    """Takes the given attitude, and forgets the old one."""
    belief = work.belief
    mrp_from_quaternion(given, TUMBLING_MRP, belief.x)
    scale_attitude(0.0, belief)
    set_aside(work)
    sigma = sigma_rad / mrp_gain(belief.x, TUMBLING_MRP)
    for i in range(TUMBLING_MRP, TUMBLING_RATE):
        belief.root[i][i] = sigma
    fold(work)
    belief.lost = 0
    belief.barrier_s = belief.time_s


def weigh_turn(
    state: State, given: Vector4, sigma_rad: float, work: Work, output: Output
) -> Status:
    """Weighs the given attitude, as a turn from the estimate's."""
    status = draw_then(state, work)
    if status != Status.OK:
        return status
    centre = new_vector(4)
    mrp_to_quaternion(work.points[0], TUMBLING_MRP, centre)
    quaternion_difference(centre, given, work.measured)
    copy(3, work.measured, output.attitude_residual_rad)
    predictions = packed(work.predictions, 3)
    for k in range(POINTS):
        point = new_vector(4)
        mrp_to_quaternion(work.points[k], TUMBLING_MRP, point)
        quaternion_difference(centre, point, predictions[k])
    status = unscented_transform(STATES, 3, state.tuning, predictions, 0, work.moments)
    find_reach(3, work)
    noise = packed(work.noise, 3)
    matrix_zero(3, 3, noise)
    for i in range(3):
        noise[i][i] = sigma_rad * sigma_rad
    return weigh(3, state.config.underweighting, work, output) if status == Status.OK else status


def orient(state: State, input: Input, work: Work, output: Output) -> Status:
    sigma_rad = input.attitude_sigma_rad
    if not all_finite(4, input.quaternion) or not is_finite(sigma_rad):
        return Status.NOT_FINITE
    if sigma_rad < MIN_ATTITUDE_SIGMA_RAD or sigma_rad > MAX_ATTITUDE_SIGMA_RAD:
        return Status.BAD_VARIANCE
    given = new_vector(4)
    if not quaternion_standardise(input.quaternion, given):
        return Status.BAD_INPUT
    belief = work.belief
    if belief.lost and work.late_s > 0.0:
        return Status.TIME_BACKWARDS
    status = weigh_turn(state, given, sigma_rad, work, output)
    if status != Status.OK:
        return status
    # Against a lost attitude, any other is neither a surprise nor a comfort.
    gate_nis = 0.0 if belief.lost else state.config.gate_nis
    used = edit_passes(input.edit, work.unscented.nis, gate_nis)
    health_record(belief.health, input.edit, used, 1.0 if belief.lost else output.nis)
    belief.oriented_s = input.time_s
    if not used:
        inhibited = input.edit == Edit.INHIBIT
        output.outcome = Outcome.INHIBITED if inhibited else Outcome.REJECTED
        return Status.OK
    if belief.lost:
        replace_attitude(given, sigma_rad, work)
        output.outcome = Outcome.USED
        return Status.OK
    return correct(3, work, output)
