"""Angles from a camera's boresight, which is its z axis.

In radians, the azimuth is atan2(y, sqrt(x^2 + z^2)) and the elevation is atan2(x, z).
"""

from flightsw.num.elementary import atan2
from flightsw.num.memory import Matrix, Vector
from flightsw.num.scalar import sqrt
from flightsw.num.status import Status
from flightsw.num.vector import dot


def boresight_axes(attitude: Vector, axes: Matrix) -> None:
    """The camera's x, y and z in the outer frame, as rows.

    The attitude is a Hamilton quaternion, scalar first, that takes camera vectors to that frame.
    Its length is near 1.
    """
    twice = 2.0 / dot(4, attitude, attitude)
    for i in range(3):
        j = (i + 1) % 3
        k = (i + 2) % 3
        own = attitude[1 + i]
        next = attitude[1 + j]
        last = attitude[1 + k]
        axes[i][i] = 1.0 - twice * (next * next + last * last)
        axes[i][j] = twice * (own * next + attitude[0] * last)
        axes[i][k] = twice * (own * last - attitude[0] * next)


def boresight_angles(axes: Matrix, line: Vector, angles: Vector) -> Status:
    """The angles of a line that is given in the outer frame."""
    x = dot(3, axes[0], line)
    y = dot(3, axes[1], line)
    z = dot(3, axes[2], line)
    if z <= 0.0:
        return Status.BEHIND_CAMERA
    angles[0] = atan2(y, sqrt(x * x + z * z))
    angles[1] = atan2(x, z)
    return Status.OK
