"""The classical fourth-order Runge-Kutta step, without a callback.

The caller starts with point = start. For each stage it finds the slope at that point, at the
fraction RK4_TIMES[stage] of the step, and hands it to `rk4_stage`.
"""

from flightsw.num.memory import Vector
from flightsw.num.vector import axpy, copy, zero

RK4_STAGES = 4
RK4_TIMES = (0.0, 0.5, 0.5, 1.0)
RK4_WEIGHTS = (1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0)


def rk4_stage(
    n: int, stage: int, step: float, start: Vector, slope: Vector, increment: Vector, point: Vector
) -> None:
    """Moves `point` to where the next slope is needed; after the last stage, to the step's end."""
    if stage == 0:
        zero(n, increment)
    axpy(n, step * RK4_WEIGHTS[stage], slope, increment)
    copy(n, start, point)
    if stage + 1 < RK4_STAGES:
        axpy(n, step * RK4_TIMES[stage + 1], slope, point)
    else:
        axpy(n, 1.0, increment, point)
