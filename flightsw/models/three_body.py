"""The circular restricted three-body problem, and a camera that rides in it.

The frame turns with the two bodies about their barycentre. They are one unit apart and turn one
radian in a unit of time. With the mass ratio mu, the larger is at (-mu, 0, 0) and the smaller,
called the Moon here, at (1 - mu, 0, 0). A state is a position and a velocity in that frame.
"""

from typing import Annotated

from flightsw.num.matrix import matrix_zero
from flightsw.num.memory import Matrix, Struct, new_vector, vector_of
from flightsw.num.runge_kutta import RK4_STAGES, rk4_stage, rk4_stage_rows
from flightsw.num.scalar import is_positive, maximum, sqrt
from flightsw.num.types import Matrix3, Matrix6, Vector6, inline
from flightsw.num.vector import axpy, copy, cross, dot, normalise, zero

# An observer, and the sigma points of its neighbour's six states.
THREE_BODY_LANES = 14
# Far inside either body. It keeps a stray sigma point from dividing by zero.
THREE_BODY_MIN_CUBE = 1e-30


class ThreeBodyWork(Struct):
    """A row for each of the six states and a column for each craft, so SIMD runs across craft."""

    start: Annotated[Matrix, 6, THREE_BODY_LANES]
    point: Annotated[Matrix, 6, THREE_BODY_LANES]
    slope: Annotated[Matrix, 6, THREE_BODY_LANES]
    increment: Annotated[Matrix, 6, THREE_BODY_LANES]
    gradient: Matrix3


@inline
def three_body_pull(mass: float, distance_squared: float) -> float:
    """mass / distance^3"""
    cube = distance_squared * sqrt(distance_squared)
    return mass / maximum(THREE_BODY_MIN_CUBE, cube)


def three_body_slopes(lanes: int, mu: float, work: ThreeBodyWork) -> None:
    """The rates of change in work.slope, for the first lanes of work.point."""
    for k in range(lanes):
        x = work.point[0][k]
        y = work.point[1][k]
        z = work.point[2][k]
        vx = work.point[3][k]
        vy = work.point[4][k]
        earth_x = x + mu
        moon_x = x - (1.0 - mu)
        off_axis = y * y + z * z
        earth = three_body_pull(1.0 - mu, earth_x * earth_x + off_axis)
        moon = three_body_pull(mu, moon_x * moon_x + off_axis)
        work.slope[0][k] = vx
        work.slope[1][k] = vy
        work.slope[2][k] = work.point[5][k]
        work.slope[3][k] = x + 2.0 * vy - earth * earth_x - moon * moon_x
        work.slope[4][k] = y - 2.0 * vx - (earth + moon) * y
        work.slope[5][k] = -(earth + moon) * z


def three_body_stage(lanes: int, stage: int, step: float, work: ThreeBodyWork) -> None:
    """One stage of RK4, for all six states in every lane."""
    for i in range(6):
        rk4_stage(
            lanes, stage, step, work.start[i], work.slope[i], work.increment[i], work.point[i]
        )


@inline
def three_body_load(
    count: int, observer: Vector6, points: Annotated[Matrix, "count", 6], work: ThreeBodyWork
) -> None:
    """Puts each craft in its lane, with the observer last."""
    for i in range(6):
        for k in range(count):
            work.start[i][k] = observer[i] + points[k][i]
        work.start[i][count] = observer[i]
        copy(count + 1, work.start[i], work.point[i])


@inline
def three_body_unload(
    count: int, points: Annotated[Matrix, "count", 6], moved: Vector6, work: ThreeBodyWork
) -> None:
    """Takes the relative states and the observer from the lanes, after the last stage."""
    for i in range(6):
        increment = work.increment[i]
        for k in range(count):
            points[k][i] += increment[k] - increment[count]
        moved[i] = work.point[i][count]


def three_body_advance(
    count: int,
    mu: float,
    step: float,
    observer: Vector6,
    points: Annotated[Matrix, "count", 6],
    moved: Vector6,
    work: ThreeBodyWork,
) -> None:
    """One RK4 step of an observer and of up to 13 states relative to it.

    Each gains the difference of the two craft's increments, which keeps digits that a difference of
    their states would lose.
    Updated: points[count*6], the relative states.
    Returns: moved[6], the observer after the step.
    """
    three_body_load(count, observer, points, work)
    for stage in range(RK4_STAGES):
        three_body_slopes(count + 1, mu, work)
        three_body_stage(count + 1, stage, step, work)
    three_body_unload(count, points, moved, work)


def three_body_advance_all(
    mu: float,
    step: float,
    observer: Vector6,
    points: Annotated[Matrix, THREE_BODY_LANES - 1, 6],
    moved: Vector6,
    work: ThreeBodyWork,
) -> None:
    """The same for 13 states. Its loops have constant lengths, which makes them much quicker."""
    three_body_load(THREE_BODY_LANES - 1, observer, points, work)
    for stage in range(RK4_STAGES):
        three_body_slopes(THREE_BODY_LANES, mu, work)
        rk4_stage_rows(
            6, THREE_BODY_LANES, stage, step, work.start, work.slope, work.increment, work.point
        )
    three_body_unload(THREE_BODY_LANES - 1, points, moved, work)


def three_body_add_gradient(mass: float, body_x: float, work: ThreeBodyWork) -> None:
    """Adds one body's gravity gradient at the first lane of work.point to work.gradient."""
    direction = new_vector(3)
    for i in range(3):
        direction[i] = work.point[i][0]
    direction[0] -= body_x
    distance = normalise(3, direction)
    pull = three_body_pull(mass, distance * distance)
    for i in range(3):
        axpy(3, 3.0 * pull * direction[i], direction, work.gradient[i])
        work.gradient[i][i] -= pull


def three_body_transition(
    mu: float,
    step: float,
    observer: Vector6,
    relative: Vector6,
    transition: Matrix6,
    work: ThreeBodyWork,
) -> None:
    """The transition matrix of one RK4 step of the craft at observer + relative.

    The first lane carries the craft, and the next six the matrix's columns.
    """
    for i in range(6):
        start = work.start[i]
        zero(7, start)
        start[0] = observer[i] + relative[i]
        start[1 + i] = 1.0
        copy(7, start, work.point[i])
    for stage in range(RK4_STAGES):
        three_body_slopes(1, mu, work)
        matrix_zero(3, 3, work.gradient)
        three_body_add_gradient(1.0 - mu, -mu, work)
        three_body_add_gradient(mu, 1.0 - mu, work)
        for k in range(1, 7):
            shift = vector_of(work.point[0][k], work.point[1][k], work.point[2][k])
            for i in range(3):
                work.slope[i][k] = work.point[3 + i][k]
                work.slope[3 + i][k] = dot(3, work.gradient[i], shift)
            # The centrifugal and Coriolis terms.
            work.slope[3][k] += shift[0] + 2.0 * work.point[4][k]
            work.slope[4][k] += shift[1] - 2.0 * work.point[3][k]
        three_body_stage(7, stage, step, work)
    for i in range(6):
        for j in range(6):
            transition[i][j] = work.point[i][1 + j]


def three_body_camera(mu: float, observer: Vector6, camera: Matrix3) -> float:
    """The camera's axes as the rows of camera: radial from the Moon, along-track, and r x v.

    Returns the distance from the Moon, or 0 if the motion is radial and the axes do not exist.
    """
    radial = camera[0]
    along = camera[1]
    normal = camera[2]
    for i in range(3):
        radial[i] = observer[i]
        along[i] = observer[3 + i]
    radial[0] -= 1.0 - mu
    distance = normalise(3, radial)
    cross(radial, along, normal)
    if not is_positive(distance) or not is_positive(normalise(3, normal)):
        return 0.0
    cross(normal, radial, along)
    return distance
