"""The motion of both craft: in the three-body model, or among the real Earth, Moon and Sun."""

from typing import Annotated

from flightsw.models.earth_moon import (
    EARTH_GM_KM3_S2,
    MOON_GM_KM3_S2,
    body_place,
    earth_moon_advance,
)
from flightsw.models.heliocentric import SUN_GM_KM3_S2
from flightsw.models.three_body import (
    three_body_advance,
    three_body_advance_all,
    three_body_camera,
    three_body_pull,
    three_body_transition,
)
from flightsw.navigators.cislunar.forms import to_model, unit_of
from flightsw.navigators.cislunar.records import (
    POINTS,
    RADIATION_BIAS,
    STATES,
    Bodies,
    Config,
    Mixand,
    Square,
    Work,
)
from flightsw.num.matrix import identity
from flightsw.num.memory import new_vector
from flightsw.num.scalar import is_positive
from flightsw.num.status import Status
from flightsw.num.types import Vector3, Within
from flightsw.num.vector import all_finite, copy, dot, norm, scale

# In the model's units: 40 m, or 0.1 mm/s.
DIFFERENCE_STEP = 1e-7


def bodies_valid(bodies: Bodies) -> bool:
    are_placed = is_positive(norm(3, bodies.earth_km)) and is_positive(norm(3, bodies.sun_km))
    return are_placed and all_finite(3, bodies.earth_km_s) and all_finite(3, bodies.sun_km_s)


def gm_unit_km3_s2(config: Config) -> float:
    return config.length_unit_km * unit_of(config, 3) * unit_of(config, 3)


def face(config: Config, time_s: float, bodies: Bodies, work: Work) -> Status:
    """Finds the camera's axes, and the model from the belief's time to that of work.observer."""
    if not config.real_bodies:
        work.moon_distance = three_body_camera(config.mass_ratio, work.observer, work.camera)
        return Status.OK if work.moon_distance > 0.0 else Status.SINGULAR_GEOMETRY
    if not bodies_valid(bodies):
        return Status.BAD_INPUT
    model = work.model
    before = work.belief.bodies
    model.moon_gm = MOON_GM_KM3_S2 / gm_unit_km3_s2(config)
    model.earth_gm = EARTH_GM_KM3_S2 / gm_unit_km3_s2(config)
    model.sun_gm = SUN_GM_KM3_S2 / gm_unit_km3_s2(config)
    model.observer_radiation = config.observer_radiation_km3_s2 / gm_unit_km3_s2(config)
    model.span = (time_s - work.belief.time_s) / config.time_unit_s
    to_model(config, before.earth_km, before.earth_km_s, model.earth.start)
    to_model(config, before.sun_km, before.sun_km_s, model.sun.start)
    to_model(config, bodies.earth_km, bodies.earth_km_s, model.earth.end)
    to_model(config, bodies.sun_km, bodies.sun_km_s, model.sun.end)
    identity(3, work.camera)
    work.moon_distance = norm(3, work.observer)
    return Status.OK if work.moon_distance > 0.0 else Status.SINGULAR_GEOMETRY


def advance(
    config: Config,
    count: Annotated[int, Within(1, POINTS)],
    step_s: float,
    mixand: Mixand,
    work: Work,
) -> None:
    """Moves the first of work.points through one step, and the observer to work.moved_observer."""
    step = step_s / config.time_unit_s
    observer = work.belief.observer
    if not config.real_bodies and count == POINTS:
        three_body_advance_all(
            config.mass_ratio, step, observer, work.points, work.moved_observer, work.motion
        )
        return
    if not config.real_bodies:
        three_body_advance(
            count, config.mass_ratio, step, observer, work.points, work.moved_observer, work.motion
        )
        return
    error = config.biases.sigmas[RADIATION_BIAS] * mixand.biases.estimate[RADIATION_BIAS]
    work.model.target_radiation = (1.0 + error) * config.radiation_km3_s2 / gm_unit_km3_s2(config)
    elapsed = work.elapsed_s / config.time_unit_s
    earth_moon_advance(
        count, work.model, elapsed, step, observer, work.points, work.moved_observer, work.motion
    )


def find_transition(
    config: Config, step_s: float, mixand: Mixand, transition: Square, work: Work
) -> None:
    """Of a Cartesian mixand over one step. Among the real bodies it is by central differences."""
    if not config.real_bodies:
        step = step_s / config.time_unit_s
        three_body_transition(
            config.mass_ratio, step, work.belief.observer, mixand.x, transition, work.motion
        )
        return
    for j in range(STATES):
        copy(STATES, mixand.x, work.points[j])
        copy(STATES, mixand.x, work.points[STATES + j])
        work.points[j][j] += DIFFERENCE_STEP
        work.points[STATES + j][j] -= DIFFERENCE_STEP
    advance(config, 2 * STATES, step_s, mixand, work)
    for i in range(STATES):
        for j in range(STATES):
            change = work.points[j][i] - work.points[STATES + j][i]
            transition[i][j] = change / (2.0 * DIFFERENCE_STEP)


def radiation_kick(config: Config, step_s: float, kick: Vector3, work: Work) -> None:
    """The target's change of velocity in one step, from one sigma of its radiation pressure."""
    sun = new_vector(3)
    body_place(work.model.sun, work.model.span, work.elapsed_s / config.time_unit_s, sun)
    radiation = config.biases.sigmas[RADIATION_BIAS] * config.radiation_km3_s2
    pull = three_body_pull(radiation / gm_unit_km3_s2(config), dot(3, sun, sun))
    copy(3, sun, kick)
    scale(3, -pull * step_s / config.time_unit_s, kick)
