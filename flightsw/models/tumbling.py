"""A rigid body that tumbles near a chaser on a circular orbit, in SI units.

The chaser holds the orbit frame: x radial, y along track, z normal. The state is the body's
position and velocity in that frame, its MRPs from it, and its rate from it in body axes.

Reference: Candan and Servadio, Adaptive Relative Pose Estimation Framework with Dual Noise Tuning
for Safe Approaching Maneuvers, Eq. 5-7 and 14. Euler's equation takes the place of Eq. 19-22, and
gains the gravity-gradient torque.
"""

from flightsw.models.attitude import mrp_matrix
from flightsw.num.matrix import apply, matrix_finite
from flightsw.num.memory import Record, Vector
from flightsw.num.runge_kutta import RK4_STAGES, rk4_stage
from flightsw.num.scalar import is_positive, not_a_number, sqrt
from flightsw.num.status import Status
from flightsw.num.vector import axpy, copy, cross, dot, scale

TUMBLING_STATES = 12
# Where each part of the state starts. The position comes first.
TUMBLING_VELOCITY = 3
TUMBLING_MRP = 6
TUMBLING_RATE = 9


def tumbling_invert_inertia(body: Record) -> Status:
    """Fills in the inverse of body.inertia, which is symmetric."""
    for i in range(3):
        j = (i + 1) % 3
        k = (i + 2) % 3
        cross(body.inertia[j], body.inertia[k], body.inverse_inertia[i])
    determinant = dot(3, body.inertia[0], body.inverse_inertia[0])
    if (
        not is_positive(determinant)
        or not is_positive(body.inertia[0][0])
        or not is_positive(body.inverse_inertia[2][2])
    ):
        return Status.NOT_POSITIVE_DEFINITE
    for i in range(3):
        scale(3, 1.0 / determinant, body.inverse_inertia[i])
    return Status.OK if matrix_finite(3, 3, body.inverse_inertia) else Status.NOT_POSITIVE_DEFINITE


def tumbling_translation(body: Record, x: Vector, work: Record) -> None:
    """The first six elements of work.slope, and work.up. NaN at the Earth's centre."""
    n = body.orbit_rate_rad_s
    for i in range(3):
        work.up[i] = x[i] * body.over_radius
        work.slope[i] = x[TUMBLING_VELOCITY + i]
    # Gravity at the two craft all but cancels, so the difference is worked out in small terms.
    excess = 2.0 * work.up[0] + dot(3, work.up, work.up)
    cube = (1.0 + excess) * sqrt(1.0 + excess)
    divisor = cube * (1.0 + cube) if cube > 0.0 else not_a_number()
    weakening = excess * (3.0 + excess * (3.0 + excess)) / divisor
    work.up[0] += 1.0
    pull = n * n * weakening
    work.slope[3] = 2.0 * n * x[4] + pull * (work.up[0] / body.over_radius)
    work.slope[4] = pull * x[1] - 2.0 * n * x[3]
    work.slope[5] = (pull - n * n) * x[2]


def tumbling_rotation(body: Record, x: Vector, work: Record) -> None:
    """The last six elements of work.slope. The translation comes first."""
    mrp_matrix(x, TUMBLING_MRP, work.to_body)
    for i in range(3):
        work.vector[i] = x[TUMBLING_MRP + i]
        work.rate[i] = x[TUMBLING_RATE + i]
        work.frame_rate[i] = body.orbit_rate_rad_s * work.to_body[i][2]
    direct = 0.25 * (1.0 - dot(3, work.vector, work.vector))
    along = dot(3, work.vector, work.rate)
    cross(work.vector, work.rate, work.product)
    for i in range(3):
        turning = work.product[i] + along * work.vector[i]
        work.slope[TUMBLING_MRP + i] = direct * work.rate[i] + 0.5 * turning
    # The gyroscopic torque, J s x s, with s the inertial rate.
    for i in range(3):
        work.vector[i] = work.rate[i] + work.frame_rate[i]
    apply(3, 3, body.inertia, work.vector, work.weighted)
    cross(work.weighted, work.vector, work.torque)
    # The gravity gradient's, 3 n^2 k x J k, with k the vertical.
    apply(3, 3, work.to_body, work.up, work.vector)
    apply(3, 3, body.inertia, work.vector, work.weighted)
    cross(work.vector, work.weighted, work.product)
    axpy(3, body.torque_gain, work.product, work.torque)
    apply(3, 3, body.inverse_inertia, work.torque, work.vector)
    cross(work.rate, work.frame_rate, work.product)
    for i in range(3):
        work.slope[TUMBLING_RATE + i] = work.vector[i] + work.product[i]


def tumbling_step(body: Record, step_s: float, x: Vector, work: Record) -> None:
    """Moves x by one RK4 step. The MRPs are not switched, so that nearby states stay nearby."""
    n = TUMBLING_STATES
    copy(n, x, work.start)
    for stage in range(RK4_STAGES):
        tumbling_translation(body, x, work)
        tumbling_rotation(body, x, work)
        rk4_stage(n, stage, step_s, work.start, work.slope, work.increment, x)
