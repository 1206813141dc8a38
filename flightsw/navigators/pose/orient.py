"""The update with an attitude from some other source, which also mends a lost one."""

from flightsw.filters.unscented import unscented_draw, unscented_transform
from flightsw.models.attitude import (
    mrp_from_quaternion,
    mrp_gain,
    mrp_to_quaternion,
    quaternion_difference,
    quaternion_standardise,
)
from flightsw.models.tumbling import TUMBLING_MRP, TUMBLING_RATE
from flightsw.navigators.pose.belief import correct, fold, scale_attitude, set_aside
from flightsw.navigators.pose.records import POINTS, STATES, Outcome
from flightsw.num.matrix import matrix_zero
from flightsw.num.memory import Record
from flightsw.num.scalar import is_finite
from flightsw.num.status import Status
from flightsw.num.vector import all_finite, copy

MIN_ATTITUDE_SIGMA_RAD = 1e-9
# On each axis. Much more would leave the attitude lost.
MAX_ATTITUDE_SIGMA_RAD = 0.25


def replace_attitude(sigma_rad: float, work: Record) -> None:
    """Takes the attitude in work.other_quaternion, and forgets the old one."""
    belief = work.belief
    mrp_from_quaternion(work.other_quaternion, TUMBLING_MRP, belief.x)
    scale_attitude(0.0, belief)
    set_aside(work)
    sigma = sigma_rad / mrp_gain(belief.x, TUMBLING_MRP)
    for i in range(TUMBLING_MRP, TUMBLING_RATE):
        belief.root[i][i] = sigma
    fold(work)
    belief.lost = 0


def observe_turn(state: Record, work: Record) -> Status:
    """The moments of the turn from the estimate's attitude, which is in work.quaternion."""
    n = STATES
    status = unscented_draw(n, state.tuning, work.belief.x, work.belief.root, work.points)
    if status != Status.OK:
        return status
    for k in range(POINTS):
        mrp_to_quaternion(work.points[k], TUMBLING_MRP, work.vector)
        quaternion_difference(work.quaternion, work.vector, work.predictions[k])
    return unscented_transform(n, 3, state.tuning, work.predictions, 0, work.moments)


def orient(state: Record, input: Record, work: Record, output: Record) -> Status:
    sigma_rad = input.attitude_sigma_rad
    if not all_finite(4, input.quaternion) or not is_finite(sigma_rad):
        return Status.NOT_FINITE
    if sigma_rad < MIN_ATTITUDE_SIGMA_RAD or sigma_rad > MAX_ATTITUDE_SIGMA_RAD:
        return Status.BAD_VARIANCE
    if not quaternion_standardise(input.quaternion, work.other_quaternion):
        return Status.BAD_INPUT
    mrp_to_quaternion(work.belief.x, TUMBLING_MRP, work.quaternion)
    quaternion_difference(work.quaternion, work.other_quaternion, work.measured)
    copy(3, work.measured, output.attitude_residual_rad)
    if work.belief.lost:
        replace_attitude(sigma_rad, work)
        output.outcome = Outcome.USED
        return Status.OK
    status = observe_turn(state, work)
    if status != Status.OK:
        return status
    matrix_zero(3, 3, work.noise)
    for i in range(3):
        work.noise[i][i] = sigma_rad * sigma_rad
    return correct(3, work, output)
