"""Coordinates for a relative orbit that keep range apart from what a camera sees.

The rows of axes are e1, e2 and a line of sight u. With position p, velocity v and depth d = p.u,
the state is (p.e1 / d, p.e2 / d, v / d, ln d). The velocity keeps its own axes. Scaling the whole
relative orbit, which angles hardly notice, changes only the last state.
"""

from flightsw.num.elementary import cos_sin, exp, log
from flightsw.num.memory import new_vector
from flightsw.num.scalar import is_positive
from flightsw.num.types import Matrix3, Vector6, inline
from flightsw.num.vector import dot

# Where v / d and ln d are in the state.
LOG_DEPTH_RATE = 2
LOG_DEPTH_RANGE = 5


def log_depth_axes(camera: Matrix3, azimuth: float, elevation: float, axes: Matrix3) -> None:
    """Axes with u at the two angles, and e1 and e2 along growing azimuth and elevation.

    They exist at the poles too. The rows of camera are the axes in which the angles are measured.
    """
    unit = new_vector(2)
    cos_sin(azimuth, unit)
    cos_azimuth, sin_azimuth = unit[0], unit[1]
    cos_sin(elevation, unit)
    cos_elevation, sin_elevation = unit[0], unit[1]
    for j in range(3):
        level = cos_azimuth * camera[0][j] + sin_azimuth * camera[1][j]
        axes[0][j] = cos_azimuth * camera[1][j] - sin_azimuth * camera[0][j]
        axes[1][j] = cos_elevation * camera[2][j] - sin_elevation * level
        axes[2][j] = cos_elevation * level + sin_elevation * camera[2][j]


@inline
def log_depth_to_cartesian(axes: Matrix3, point: Vector6) -> None:
    """Turns the point into a position and a velocity."""
    depth = exp(point[LOG_DEPTH_RANGE])
    across = point[0]
    up = point[1]
    for j in range(2, -1, -1):
        point[3 + j] = depth * point[LOG_DEPTH_RATE + j]
    for j in range(3):
        point[j] = depth * (across * axes[0][j] + up * axes[1][j] + axes[2][j])


@inline
def log_depth_from_cartesian(axes: Matrix3, point: Vector6) -> bool:
    """Turns a position and a velocity back. False, with point unchanged, unless it lies ahead."""
    depth = dot(3, axes[2], point)
    if not is_positive(depth):
        return False
    over_depth = 1.0 / depth
    across = dot(3, axes[0], point)
    up = dot(3, axes[1], point)
    point[0] = across * over_depth
    point[1] = up * over_depth
    for j in range(3):
        point[LOG_DEPTH_RATE + j] = point[3 + j] * over_depth
    point[LOG_DEPTH_RANGE] = log(depth)
    return True
