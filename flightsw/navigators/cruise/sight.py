"""How a planet should appear from the estimate in work.position_km and work.velocity_km_s."""

from typing import Annotated

from flightsw.models.beacons import object_to_pixel
from flightsw.models.bearing import bearing_angles, bearing_partials
from flightsw.models.ephemeris import PLANETS, Ephemeris, ephemeris_position, ephemeris_velocity
from flightsw.models.heliocentric import SUN_GM_KM3_S2
from flightsw.models.light import LIGHT_SPEED_KM_S, LightWork, aberrate, emission_place
from flightsw.navigators.cruise.forms import unit_of
from flightsw.navigators.cruise.records import (
    STATES,
    Config,
    Input,
    Output,
    State,
    Work,
)
from flightsw.num.elementary import wrap_angle
from flightsw.num.matrix import matrix_zero
from flightsw.num.memory import new_vector
from flightsw.num.scalar import is_positive
from flightsw.num.status import Status
from flightsw.num.types import Vector3, Within, inline
from flightsw.num.vector import all_finite, axpy, copy, dot, norm, normalise, subtract

# Each gains a factor of 10,000.
ASTEROID_LIGHT_PASSES = 3


@inline
def is_planet(planet: int) -> bool:
    return 0 <= planet < PLANETS


def is_asteroid(input: Input) -> bool:
    asteroid = input.asteroid
    is_given = is_positive(norm(3, asteroid.position_km)) and all_finite(3, asteroid.velocity_km_s)
    return input.planet >= PLANETS and is_given


def asteroid_place(config: Config, input: Input, probe_km: Vector3, place_km: Vector3) -> None:
    """Where the asteroid appears to be, before aberration. It goes back under the Sun alone."""
    asteroid = input.asteroid
    radius_km = norm(3, asteroid.position_km)
    pull = SUN_GM_KM3_S2 / (radius_km * radius_km * radius_km)
    copy(3, asteroid.position_km, place_km)
    for _ in range(ASTEROID_LIGHT_PASSES if config.light_time else 0):
        offset_km = new_vector(3)
        subtract(3, place_km, probe_km, offset_km)
        delay_s = norm(3, offset_km) / LIGHT_SPEED_KM_S
        copy(3, asteroid.position_km, place_km)
        axpy(3, -0.5 * pull * delay_s * delay_s, asteroid.position_km, place_km)
        axpy(3, -delay_s, asteroid.velocity_km_s, place_km)


def place(
    config: Config,
    ephemeris: Ephemeris,
    planet: int,
    time_s: float,
    probe_km: Vector3,
    place_km: Vector3,
    work: LightWork,
) -> Status:
    """Where the planet appears to be from probe_km, before aberration."""
    if config.light_time:
        return emission_place(ephemeris, planet, time_s, probe_km, place_km, work)
    return ephemeris_position(ephemeris, planet, time_s, place_km)


def linearise(state: State, direction: Vector3, work: Work) -> Status:
    """work.partials of the angles by the state, for a planet in the unit direction[3].

    The change of light time with the range is 1e-4 of them, so it matters only while the position
    is 10,000 times less sure than a sighting would make it.
    """
    status = bearing_partials(direction, work.angle_partials)
    if status != Status.OK:
        return status
    by_position = -state.model.length_unit_km / work.range_km
    by_velocity = unit_of(state.model, 3) / LIGHT_SPEED_KM_S if state.config.aberration else 0.0
    by_velocity -= by_position * work.late_s / state.model.time_unit_s
    matrix_zero(2, STATES, work.partials)
    for i in range(2):
        row = work.partials[i]
        for j in range(3):
            row[j] = by_position * work.angle_partials[i][j]
            row[3 + j] = by_velocity * work.angle_partials[i][j]
        if work.delay_s_km > 0.0:
            axpy(
                3,
                angle_rate(work, i) * work.delay_s_km * state.model.length_unit_km,
                direction,
                row,
            )
    return Status.OK


def residuals(
    state: State, ephemeris: Ephemeris, input: Input, work: Work, output: Output
) -> Status:
    """Finds work.residual_rad, and puts the planet's size in the output.

    The predicted direction is left in work.direction, and work.partials are taken there.
    """
    config = state.config
    planet = input.planet
    direction = work.direction
    place_km = new_vector(3)
    status = Status.OK
    if is_planet(planet):
        probe_km = work.position_km
        status = place(config, ephemeris, planet, input.time_s, probe_km, place_km, work.light)
    else:
        asteroid_place(config, input, work.position_km, place_km)
    if status != Status.OK:
        return status
    subtract(3, place_km, work.position_km, direction)
    work.range_km = normalise(3, direction)
    if not is_positive(work.range_km):
        return Status.SINGULAR_GEOMETRY
    if config.aberration:
        status = aberrate(work.velocity_km_s, direction)
    predicted_rad = new_vector(2)
    bearing_angles(direction, predicted_rad)
    work.residual_rad[0] = wrap_angle(input.azimuth_rad - predicted_rad[0])
    work.residual_rad[1] = input.elevation_rad - predicted_rad[1]
    if is_planet(planet):
        output.object_to_pixel = object_to_pixel(planet, work.range_km, config.pixels_per_rad)
    return linearise(state, direction, work) if status == Status.OK else status


def find_passing(ephemeris: Ephemeris, input: Input, work: Work) -> Status:
    planet = input.planet
    copy(3, input.asteroid.velocity_km_s, work.passing_km_s)
    status = Status.OK
    if is_planet(planet):
        status = ephemeris_velocity(ephemeris, planet, input.time_s, work.passing_km_s)
    axpy(3, -1.0, work.velocity_km_s, work.passing_km_s)
    return status


@inline
def angle_rate(work: Work, i: Annotated[int, Within(0, 1)]) -> float:
    """In rad/s. A clock offset shifts the angle by this, and so does a longer light time."""
    return dot(3, work.angle_partials[i], work.passing_km_s) / work.range_km


def look_back(
    state: State, age_s: float, work: Work, position_km: Vector3, velocity_km_s: Vector3
) -> Status:
    """Where the probe was, and how it moved, some time ago: under the Sun and its thrust.

    The results may replace work.position_km and work.velocity_km_s.
    """
    radius_km = norm(3, work.position_km)
    cube = radius_km * radius_km * radius_km
    if not is_positive(cube):
        return Status.SINGULAR_GEOMETRY
    pull = state.model.sun_gm_km3_s2 / cube
    for i in range(3):
        change_km_s = age_s * pull * work.position_km[i] - age_s * work.belief.thrust_km_s2[i]
        position_km[i] = work.position_km[i] - age_s * (work.velocity_km_s[i] + 0.5 * change_km_s)
        velocity_km_s[i] = work.velocity_km_s[i] + change_km_s
    return Status.OK
