"""Motion near the Moon at a real date, with the Earth, the Sun and radiation pressure.

The frame is inertial, about the Moon's centre. The units are the caller's. Each body is a point
mass, and nothing casts a shadow.
"""

from typing import Annotated

from flightsw.models.three_body import (
    ThreeBodyWork,
    three_body_load,
    three_body_pull,
    three_body_stage,
    three_body_unload,
)
from flightsw.num.memory import Matrix, Struct, new_vector
from flightsw.num.runge_kutta import RK4_STAGES, RK4_TIMES
from flightsw.num.types import Vector3, Vector6
from flightsw.num.vector import axpy, dot

EARTH_GM_KM3_S2 = 398600.436233
MOON_GM_KM3_S2 = 4902.800076


class BodyArc(Struct):
    """A body's states at two times, between which it follows a cubic."""

    start: Vector6
    end: Vector6


class EarthMoonModel(Struct):
    moon_gm: float
    earth_gm: float
    sun_gm: float
    # Radiation pressure gives each craft this acceleration times 1 / r^2, away from the Sun.
    observer_radiation: float
    target_radiation: float
    span: float  # Of the arcs. It is negative if their ends come first.
    earth: BodyArc
    sun: BodyArc


def body_place(arc: BodyArc, span: float, elapsed: float, place: Vector3) -> None:
    """Hermite's cubic. Over six hours it leaves the Earth within 20 m."""
    share = elapsed / span if span != 0.0 else 0.0
    rest = 1.0 - share
    for i in range(3):
        chord = arc.end[i] - arc.start[i]
        bend = rest * (span * arc.start[3 + i] - chord) - share * (span * arc.end[3 + i] - chord)
        place[i] = arc.start[i] + share * (chord + rest * bend)


def earth_moon_slopes(
    count: int, model: EarthMoonModel, elapsed: float, work: ThreeBodyWork
) -> None:
    """The rates of change in work.slope, for `count` targets and then the observer."""
    earth = new_vector(3)
    body_place(model.earth, model.span, elapsed, earth)
    sun = new_vector(3)
    body_place(model.sun, model.span, elapsed, sun)
    # Both pull on the Moon too, and the Moon is the origin.
    on_moon = new_vector(3)
    axpy(3, three_body_pull(model.earth_gm, dot(3, earth, earth)), earth, on_moon)
    axpy(3, three_body_pull(model.sun_gm, dot(3, sun, sun)), sun, on_moon)
    for k in range(count + 1):
        position = new_vector(3)
        to_earth = new_vector(3)
        to_sun = new_vector(3)
        for i in range(3):
            position[i] = work.point[i][k]
            to_earth[i] = earth[i] - position[i]
            to_sun[i] = sun[i] - position[i]
        radiation = model.target_radiation if k < count else model.observer_radiation
        by_moon = three_body_pull(model.moon_gm, dot(3, position, position))
        by_earth = three_body_pull(model.earth_gm, dot(3, to_earth, to_earth))
        by_sun = three_body_pull(model.sun_gm - radiation, dot(3, to_sun, to_sun))
        for i in range(3):
            work.slope[i][k] = work.point[3 + i][k]
            distant = by_earth * to_earth[i] + by_sun * to_sun[i] - on_moon[i]
            work.slope[3 + i][k] = distant - by_moon * position[i]


def earth_moon_advance(
    count: int,
    model: EarthMoonModel,
    elapsed: float,
    step: float,
    observer: Vector6,
    points: Annotated[Matrix, "count", 6],
    moved: Vector6,
    work: ThreeBodyWork,
) -> None:
    """As `three_body_advance`, for a step that starts so long after the start of the arcs."""
    three_body_load(count, observer, points, work)
    for stage in range(RK4_STAGES):
        earth_moon_slopes(count, model, elapsed + RK4_TIMES[stage] * step, work)
        three_body_stage(count + 1, stage, step, work)
    three_body_unload(count, points, moved, work)
