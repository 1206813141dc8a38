"""Where the target's corners are before the camera, and which of them it can see."""

from flightsw.models.attitude import mrp_matrix
from flightsw.models.tumbling import TUMBLING_MRP
from flightsw.num.matrix import apply, apply_transposed
from flightsw.num.memory import Record, Vector
from flightsw.num.scalar import maximum
from flightsw.num.vector import dot

# A corner nearer than this is not looked for, and a sigma point is projected as if it were here.
NEAREST_M = 0.05


def place(config: Record, x: Vector, work: Record) -> None:
    """Puts the body at the state x: sets work.origin_m and work.to_camera."""
    mrp_matrix(x, TUMBLING_MRP, work.to_body)
    apply(3, 3, config.camera_axes, x, work.origin_m)
    for i in range(3):
        apply(3, 3, work.to_body, config.camera_axes[i], work.to_camera[i])


def locate(config: Record, corner: int, work: Record, point_m: Vector) -> None:
    """A corner of the placed body, in camera axes."""
    for i in range(3):
        arm_m = dot(3, work.to_camera[i], config.corners_m[corner])
        point_m[i] = work.origin_m[i] + arm_m


def project(config: Record, point: Vector) -> None:
    """Turns a point in camera axes into pixels from the principal point. Its depth stays."""
    over_depth = 1.0 / maximum(point[2], NEAREST_M)
    point[0] *= config.focal_px[0] * over_depth
    point[1] *= config.focal_px[1] * over_depth


def back_project(config: Record, pixel: Vector, depth_m: float, point_m: Vector) -> None:
    """The point in camera axes that lies behind a pixel, at the given depth."""
    for i in range(2):
        point_m[i] = (pixel[i] - config.centre_px[i]) / config.focal_px[i] * depth_m
    point_m[2] = depth_m


def find_visible(config: Record, x: Vector, work: Record) -> None:
    """Lists the corners that lie, at the state x, on a face turned to the camera: their numbers in
    work.visible, and their places in camera axes in work.expected.
    """
    place(config, x, work)
    apply_transposed(3, 3, work.to_camera, work.origin_m, work.vector)
    facing = 0
    for face in range(config.face_count):
        plane = config.faces[face]
        if dot(3, plane, work.vector) + plane[3] < 0.0:
            facing |= 1 << face
    count = 0
    for corner in range(config.corner_count):
        faces = config.corner_faces[corner]
        point_m = work.expected[count]
        locate(config, corner, work, point_m)
        if (faces == 0 or (faces & facing) != 0) and point_m[2] > NEAREST_M:
            work.visible[count] = corner
            count += 1
    work.visible_count = count
