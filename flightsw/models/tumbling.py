"""A rigid body that tumbles near a chaser on a circular orbit, in SI units.

The chaser holds the orbit frame: x radial, y along track, z normal. The state is the body's
position and velocity in that frame, its MRPs from it, and its rate from it in body axes.

Reference: Candan and Servadio, Adaptive Relative Pose Estimation Framework with Dual Noise Tuning
for Safe Approaching Maneuvers, Eq. 5-7 and 14. Euler's equation takes the place of Eq. 19-22, and
gains the gravity-gradient torque.
"""

from typing import Annotated

from flightsw.models.attitude import mrp_matrix
from flightsw.num.matrix import apply, matrix_finite
from flightsw.num.memory import Struct, Vector, new_matrix, new_vector, vector_of
from flightsw.num.runge_kutta import RK4_STAGES, rk4_stage
from flightsw.num.scalar import is_positive, not_a_number, sqrt
from flightsw.num.status import Status
from flightsw.num.types import Matrix3, Vector3, inline
from flightsw.num.vector import axpy, copy, cross, dot, scale

TUMBLING_STATES = 12
# Where each part of the state starts. The position comes first.
TUMBLING_VELOCITY = 3
TUMBLING_MRP = 6
TUMBLING_RATE = 9

States = Annotated[Vector, TUMBLING_STATES]


class TumblingBody(Struct):
    orbit_rate_rad_s: float
    over_radius: float  # 1/m
    torque_gain: float  # 3 times the orbit rate squared, or 0 for no gravity gradient.
    inertia: Matrix3
    inverse_inertia: Matrix3


class TumblingWork(Struct):
    start: States
    increment: States


def tumbling_invert_inertia(body: TumblingBody) -> Status:
    """Fills in the inverse of body.inertia, which is symmetric.

    Returns: OK or NOT_POSITIVE_DEFINITE.
    """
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


@inline
def tumbling_translation(body: TumblingBody, x: States, up: Vector3, slope: States) -> None:
    """The first six elements of the slope. NaN at the Earth's centre.

    `up` leads from that centre to the body, in orbit radii.
    """
    n = body.orbit_rate_rad_s
    for i in range(3):
        up[i] = x[i] * body.over_radius
        slope[i] = x[TUMBLING_VELOCITY + i]
    # Gravity at the two craft all but cancels, so the difference is worked out in small terms.
    excess = 2.0 * up[0] + dot(3, up, up)
    cube = (1.0 + excess) * sqrt(1.0 + excess)
    divisor = cube * (1.0 + cube) if cube > 0.0 else not_a_number()
    weakening = excess * (3.0 + excess * (3.0 + excess)) / divisor
    up[0] += 1.0
    pull = n * n * weakening
    slope[3] = 2.0 * n * x[4] + pull * (up[0] / body.over_radius)
    slope[4] = pull * x[1] - 2.0 * n * x[3]
    slope[5] = (pull - n * n) * x[2]


@inline
def tumbling_kinematics(x: States, rate: Vector3, slope: States) -> None:
    """The MRPs' part of the slope."""
    mrp = vector_of(x[TUMBLING_MRP], x[TUMBLING_MRP + 1], x[TUMBLING_MRP + 2])
    direct = 0.25 * (1.0 - dot(3, mrp, mrp))
    along = dot(3, mrp, rate)
    across = new_vector(3)
    cross(mrp, rate, across)
    for i in range(3):
        turning = across[i] + along * mrp[i]
        slope[TUMBLING_MRP + i] = direct * rate[i] + 0.5 * turning


@inline
def tumbling_torque(body: TumblingBody, spin: Vector3, vertical: Vector3, torque: Vector3) -> None:
    """In body axes, from the inertial rate s and the vertical k."""
    # The gyroscopic torque, J s x s.
    momentum = new_vector(3)
    apply(3, 3, body.inertia, spin, momentum)
    cross(momentum, spin, torque)
    # The gravity gradient's, 3 n^2 k x J k.
    weighted = new_vector(3)
    lever = new_vector(3)
    apply(3, 3, body.inertia, vertical, weighted)
    cross(vertical, weighted, lever)
    axpy(3, body.torque_gain, lever, torque)


@inline
def tumbling_rotation(body: TumblingBody, x: States, up: Vector3, slope: States) -> None:
    """The last six elements of the slope."""
    to_body = new_matrix(3, 3)
    mrp_matrix(x, TUMBLING_MRP, to_body)
    rate = new_vector(3)
    frame_rate = new_vector(3)
    spin = new_vector(3)
    for i in range(3):
        rate[i] = x[TUMBLING_RATE + i]
        frame_rate[i] = body.orbit_rate_rad_s * to_body[i][2]
        spin[i] = rate[i] + frame_rate[i]
    tumbling_kinematics(x, rate, slope)

    vertical = new_vector(3)
    torque = new_vector(3)
    apply(3, 3, to_body, up, vertical)
    tumbling_torque(body, spin, vertical, torque)
    spin_change = new_vector(3)
    frame_change = new_vector(3)
    apply(3, 3, body.inverse_inertia, torque, spin_change)
    cross(rate, frame_rate, frame_change)
    for i in range(3):
        slope[TUMBLING_RATE + i] = spin_change[i] + frame_change[i]


def tumbling_step(body: TumblingBody, step_s: float, x: States, work: TumblingWork) -> None:
    """Moves x by one RK4 step. The MRPs are not switched, so that nearby states stay nearby."""
    # A local copy can stay in registers from one stage to the next.
    point = new_vector(TUMBLING_STATES)
    copy(TUMBLING_STATES, x, work.start)
    copy(TUMBLING_STATES, x, point)
    for stage in range(RK4_STAGES):
        up = new_vector(3)
        slope = new_vector(TUMBLING_STATES)
        tumbling_translation(body, point, up, slope)
        tumbling_rotation(body, point, up, slope)
        rk4_stage(TUMBLING_STATES, stage, step_s, work.start, slope, work.increment, point)
    copy(TUMBLING_STATES, point, x)
