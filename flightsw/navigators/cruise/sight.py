"""What the cruise navigator does with sightings: the measurement update and the two-planet fix.

Both need the estimate in work.position_km and work.velocity_km_s.
"""

from flightsw.filters.editing import Edit, edit_passes, health_record, underweighted
from flightsw.models.beacons import object_to_pixel
from flightsw.models.bearing import bearing_angles, bearing_direction, bearing_partials, triangulate
from flightsw.models.ephemeris import PLANETS, ephemeris_position
from flightsw.models.light import LIGHT_SPEED_KM_S, aberrate, emission_place
from flightsw.navigators.cruise.forms import considered_update, orbit_covariance, unit_of
from flightsw.navigators.cruise.records import STATES, Outcome
from flightsw.num.elementary import wrap_angle
from flightsw.num.matrix import apply_transposed, matrix_zero
from flightsw.num.memory import Record, Vector, assign
from flightsw.num.scalar import is_finite, is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky, is_invertible, solve_upper, solve_upper_transposed
from flightsw.num.vector import copy, dot, norm, normalise, scale, subtract

# The oldest sighting that a fix may use. The probe's motion since is taken to second order.
MAX_FIX_AGE_S = 86400.0


def is_planet(planet: int) -> bool:
    return 0 <= planet < PLANETS


def place(
    config: Record, planet: int, time_s: float, probe_km: Vector, place_km: Vector, work: Record
) -> Status:
    """Where the planet appears to be from probe_km, before aberration."""
    if config.light_time:
        return emission_place(config.ephemeris, planet, time_s, probe_km, place_km, work)
    return ephemeris_position(config.ephemeris, planet, time_s, place_km)


def linearise(state: Record, direction: Vector, work: Record) -> Status:
    """work.partials of the angles by the state, for a planet in the unit direction[3].

    They leave out the change of light time with position, which is 1e-4 of them.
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
    return Status.OK


def residuals(state: Record, input: Record, work: Record, output: Record) -> Status:
    """The residuals and the planet's size in the output, with work.partials at the prediction."""
    config = state.config
    planet = input.planet
    direction = work.directions[0]
    status = place(config, planet, input.time_s, work.position_km, work.places_km[0], work.light)
    if status != Status.OK:
        return status
    subtract(3, work.places_km[0], work.position_km, direction)
    work.range_km = normalise(3, direction)
    if not is_positive(work.range_km):
        return Status.SINGULAR_GEOMETRY
    if config.aberration:
        status = aberrate(work.velocity_km_s, direction)
    bearing_angles(direction, work.angles)
    output.residual_rad[0] = wrap_angle(input.azimuth_rad - work.angles[0])
    output.residual_rad[1] = input.elevation_rad - work.angles[1]
    output.object_to_pixel = object_to_pixel(planet, work.range_km, config.pixels_per_rad)
    return linearise(state, direction, work) if status == Status.OK else status


def innovation(method: int, variance: float, work: Record, output: Record) -> Status:
    """The residuals' sigmas and their NIS in the output, from S = H P H' + R."""
    spread = work.angle_noise
    orbit_covariance(method, work.belief.spread, work.covariance)
    for i in range(2):
        apply_transposed(6, 6, work.covariance, work.partials[i], work.product)
        for j in range(i, 2):
            spread[i][j] = dot(6, work.product, work.partials[j])
        spread[i][i] += variance
        output.residual_sigma_rad[i] = sqrt(spread[i][i])
    if cholesky(2, spread) != Status.OK or not is_invertible(2, spread):
        return Status.NOT_POSITIVE_DEFINITE
    copy(2, output.residual_rad, work.angles)
    solve_upper_transposed(2, spread, work.angles)
    output.nis = dot(2, work.angles, work.angles)
    solve_upper(2, spread, work.angles)
    return Status.OK if is_finite(output.nis) else Status.NOT_FINITE


def relinearise(state: Record, input: Record, variance: float, work: Record) -> Status:
    """One pass of the iterated filter: the partials again, where the update will end."""
    residual = work.angles
    scale(2, variance, residual)  # R S^-1 residual is what the update will leave.
    bearing_direction(
        input.azimuth_rad - residual[0], input.elevation_rad - residual[1], work.vector
    )
    status = linearise(state, work.vector, work)
    for i in range(2):
        residual[i] -= dot(3, work.angle_partials[i], work.directions[0])
    return status


def look_back(
    state: Record, age_s: float, work: Record, position_km: Vector, velocity_km_s: Vector
) -> Status:
    """Where the probe was, and how it moved, some time ago: to second order, under the Sun alone.

    The results may replace work.position_km and work.velocity_km_s.
    """
    radius_km = norm(3, work.position_km)
    cube = radius_km * radius_km * radius_km
    if not is_positive(cube):
        return Status.SINGULAR_GEOMETRY
    pull = state.model.sun_gm_km3_s2 / cube
    for i in range(3):
        change_km_s = age_s * pull * work.position_km[i]
        position_km[i] = work.position_km[i] - age_s * (work.velocity_km_s[i] + 0.5 * change_km_s)
        velocity_km_s[i] = work.velocity_km_s[i] + change_km_s
    return Status.OK


def remember(input: Record, belief: Record) -> None:
    """Keeps the sighting for a fix, unless a newer one is there."""
    if input.time_s < belief.sightings[0].time_s:
        return
    if belief.sightings[0].planet != input.planet:
        assign(belief.sightings[1], belief.sightings[0])
    belief.sightings[0].time_s = input.time_s
    belief.sightings[0].azimuth_rad = input.azimuth_rad
    belief.sightings[0].elevation_rad = input.elevation_rad
    belief.sightings[0].planet = input.planet


def take(state: Record, input: Record, work: Record, output: Record) -> Status:
    """The update with a sighting whose innovation is in the output."""
    config = state.config
    noise = config.angle_sigma_rad * config.angle_sigma_rad
    predicted = 0.5 * dot(2, output.residual_sigma_rad, output.residual_sigma_rad) - noise
    variance = underweighted(noise, predicted, config.underweighting)
    status = Status.OK
    if variance != noise:
        status = innovation(config.method, variance, work, output)
    if not config.relinearise:
        copy(2, output.residual_rad, work.angles)
    elif status == Status.OK:
        status = relinearise(state, input, variance, work)
    return considered_update(config, variance, work) if status == Status.OK else status


def measure(state: Record, input: Record, work: Record, output: Record) -> Status:
    config = state.config
    last = work.belief.sightings[0]
    status = Status.OK
    if last.planet == input.planet and last.time_s == input.time_s:
        return Status.OUT_OF_SEQUENCE
    if work.late_s > 0.0:
        status = look_back(state, work.late_s, work, work.position_km, work.velocity_km_s)
    if status == Status.OK:
        status = residuals(state, input, work, output)
    if status == Status.OK:
        variance = config.angle_sigma_rad * config.angle_sigma_rad
        status = innovation(config.method, variance, work, output)
    if status != Status.OK:
        return status
    used = edit_passes(input.edit, output.nis, config.gate_nis)
    health_record(work.belief.health, input.edit, used, 0.5 * output.nis)
    if not used:
        output.outcome = Outcome.INHIBITED if input.edit == Edit.INHIBIT else Outcome.GATED
        return Status.OK
    output.outcome = Outcome.USED
    remember(input, work.belief)
    return take(state, input, work, output)


def sight_line(state: Record, line: int, work: Record) -> Status:
    """Row `line` of work.places_km and work.directions: the line on which that sighting puts the
    probe now.

    One camera cannot see two planets at once, so the line is moved with the probe.
    """
    sighting = work.belief.sightings[line]
    age_s = work.belief.time_s - sighting.time_s
    if (
        not is_planet(sighting.planet)
        or sighting.time_s < work.belief.barrier_s
        or not (age_s <= MAX_FIX_AGE_S)
    ):
        return Status.TOO_FEW_MEASUREMENTS
    place_km = work.places_km[line]
    direction = work.directions[line]
    earlier = work.vector
    reversed_km_s = work.product
    status = look_back(state, age_s, work, earlier, reversed_km_s)
    if status == Status.OK:
        status = place(
            state.config, sighting.planet, sighting.time_s, earlier, place_km, work.light
        )
    if status != Status.OK:
        return status
    for i in range(3):
        place_km[i] += work.position_km[i] - earlier[i]
        reversed_km_s[i] = -reversed_km_s[i]
    bearing_direction(sighting.azimuth_rad, sighting.elevation_rad, direction)
    return aberrate(reversed_km_s, direction) if state.config.aberration else Status.OK


def fix(state: Record, work: Record, output: Record) -> Status:
    """A position from two sightings alone, as a check on the filter, which is not changed."""
    for line in range(2):
        status = sight_line(state, line, work)
        if status != Status.OK:
            return status
    output.outcome = Outcome.FIXED
    return triangulate(
        work.places_km[0],
        work.directions[0],
        work.places_km[1],
        work.directions[1],
        output.fix_position_km,
    )
