"""What the cruise navigator does with sightings: the measurement update and the two-planet fix.

Both need the estimate in work.position_km and work.velocity_km_s.
"""

from flightsw.models.beacons import object_to_pixel
from flightsw.models.bearing import bearing_angles, bearing_direction, bearing_partials, triangulate
from flightsw.models.ephemeris import PLANETS, ephemeris_position
from flightsw.models.light import LIGHT_SPEED_KM_S, aberrate, emission_place
from flightsw.navigators.cruise.forms import orbit_covariance, unit_of, update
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
    """work.partials of the angles by the state, for a planet in the unit direction."""
    status = bearing_partials(direction, work.angle_partials)
    if status != Status.OK:
        return status
    by_position = -state.model.length_unit_km / work.range_km
    by_velocity = unit_of(state.model, 3) / LIGHT_SPEED_KM_S if state.config.aberration else 0.0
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


def measure(state: Record, input: Record, work: Record, output: Record) -> Status:
    config = state.config
    variance = config.angle_sigma_rad * config.angle_sigma_rad
    status = residuals(state, input, work, output)
    if status == Status.OK:
        status = innovation(config.method, variance, work, output)
    if status != Status.OK:
        return status
    if config.gate_nis > 0.0 and output.nis > config.gate_nis:
        output.outcome = Outcome.GATED
        return Status.OK
    sightings = work.belief.sightings
    if sightings[0].planet != input.planet:
        assign(sightings[1], sightings[0])
    sightings[0].time_s = input.time_s
    sightings[0].azimuth_rad = input.azimuth_rad
    sightings[0].elevation_rad = input.elevation_rad
    sightings[0].planet = input.planet
    output.outcome = Outcome.USED
    if config.relinearise:
        status = relinearise(state, input, variance, work)
    else:
        copy(2, output.residual_rad, work.angles)
    return update(config.method, work.angles, variance, work) if status == Status.OK else status


def sight_line(state: Record, line: int, work: Record) -> Status:
    """The line on which a stored sighting puts the probe now.

    One camera cannot see two planets at once, so the line is moved with the probe.
    """
    sighting = work.belief.sightings[line]
    age_s = work.belief.time_s - sighting.time_s
    if not is_planet(sighting.planet) or not age_s <= MAX_FIX_AGE_S:
        return Status.TOO_FEW_MEASUREMENTS
    radius_km = norm(3, work.position_km)
    cube = radius_km * radius_km * radius_km
    if not is_positive(cube):
        return Status.SINGULAR_GEOMETRY
    pull = state.model.sun_gm_km3_s2 / cube
    place_km = work.places_km[line]
    direction = work.directions[line]
    earlier = work.vector
    for i in range(3):
        mean_km_s = work.velocity_km_s[i] + 0.5 * age_s * pull * work.position_km[i]
        earlier[i] = work.position_km[i] - age_s * mean_km_s
    status = place(state.config, sighting.planet, sighting.time_s, earlier, place_km, work.light)
    if status != Status.OK:
        return status
    reversed_km_s = work.product
    for i in range(3):
        place_km[i] += work.position_km[i] - earlier[i]
        reversed_km_s[i] = -(work.velocity_km_s[i] + age_s * pull * work.position_km[i])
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
