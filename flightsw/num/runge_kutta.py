"""The classical fourth-order Runge-Kutta step, without a callback.

The caller starts with point = start. For each stage it finds the slope at that point, at the
fraction RK4_TIMES[stage] of the step, and hands it to `rk4_stage`.
"""

from typing import Annotated

from flightsw.num.memory import Matrix
from flightsw.num.types import VectorN, Within

RK4_STAGES = 4
RK4_TIMES = (0.0, 0.5, 0.5, 1.0)
RK4_WEIGHTS = (1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0)


def rk4_stage(
    n: int,
    stage: Annotated[int, Within(0, RK4_STAGES - 1)],
    step: float,
    start: VectorN,
    slope: VectorN,
    increment: VectorN,
    point: VectorN,
) -> None:
    """Moves `point` to where the next slope is needed; after the last stage, to the step's end."""
    last = stage + 1 == RK4_STAGES
    weight = step * RK4_WEIGHTS[stage]
    reach = 0.0 if last else step * RK4_TIMES[stage + 1]
    for i in range(n):
        increment[i] = (0.0 if stage == 0 else increment[i]) + weight * slope[i]
        point[i] = start[i] + (increment[i] if last else reach * slope[i])


def rk4_stage_rows(
    rows: int,
    columns: int,
    stage: Annotated[int, Within(0, RK4_STAGES - 1)],
    step: float,
    start: Annotated[Matrix, "rows", "columns"],
    slope: Annotated[Matrix, "rows", "columns"],
    increment: Annotated[Matrix, "rows", "columns"],
    point: Annotated[Matrix, "rows", "columns"],
) -> None:
    """The same for matrices."""
    for i in range(rows):
        rk4_stage(columns, stage, step, start[i], slope[i], increment[i], point[i])
