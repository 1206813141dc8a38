"""The two-planet fix. It needs the estimate in work.position_km and work.velocity_km_s."""

from flightsw.models.bearing import bearing_direction, triangulate
from flightsw.models.ephemeris import Ephemeris
from flightsw.models.light import aberrate
from flightsw.navigators.cruise.records import Belief, Input, Outcome, Output, Sighting, State, Work
from flightsw.navigators.cruise.sight import is_planet, look_back, place
from flightsw.num.memory import assign, new_matrix, new_vector, vector_of
from flightsw.num.status import Status
from flightsw.num.types import Vector3

# The oldest sighting that a fix may use. The probe's motion since is taken to second order.
MAX_FIX_AGE_S = 86400.0


def remember(input: Input, belief: Belief) -> None:
    """Keeps the sighting for a fix, unless a newer one is there."""
    if input.time_s < belief.sightings[0].time_s:
        return
    if belief.sightings[0].planet != input.planet:
        assign(belief.sightings[1], belief.sightings[0])
    belief.sightings[0].time_s = input.time_s
    belief.sightings[0].azimuth_rad = input.azimuth_rad
    belief.sightings[0].elevation_rad = input.elevation_rad
    belief.sightings[0].planet = input.planet


def sight_line(
    state: State,
    ephemeris: Ephemeris,
    sighting: Sighting,
    place_km: Vector3,
    direction: Vector3,
    work: Work,
) -> Status:
    """The line, through a place and along a direction, on which a sighting puts the probe now.

    One camera cannot see two planets at once, so the line is moved with the probe.
    """
    age_s = work.belief.time_s - sighting.time_s
    planet = sighting.planet
    if (
        not is_planet(planet)
        or sighting.time_s < work.belief.barrier_s
        or not (age_s <= MAX_FIX_AGE_S)
    ):
        return Status.TOO_FEW_MEASUREMENTS
    earlier_km = new_vector(3)
    earlier_km_s = new_vector(3)
    status = look_back(state, age_s, work, earlier_km, earlier_km_s)
    if status == Status.OK:
        status = place(
            state.config, ephemeris, planet, sighting.time_s, earlier_km, place_km, work.light
        )
    if status != Status.OK:
        return status
    for i in range(3):
        place_km[i] += work.position_km[i] - earlier_km[i]
    bearing_direction(sighting.azimuth_rad, sighting.elevation_rad, direction)
    reversed_km_s = vector_of(-earlier_km_s[0], -earlier_km_s[1], -earlier_km_s[2])
    return aberrate(reversed_km_s, direction) if state.config.aberration else Status.OK


def fix(state: State, ephemeris: Ephemeris, work: Work, output: Output) -> Status:
    """A position from two sightings alone, as a check on the filter, which is not changed."""
    places_km = new_matrix(2, 3)
    directions = new_matrix(2, 3)
    for i in range(2):
        status = sight_line(
            state, ephemeris, work.belief.sightings[i], places_km[i], directions[i], work
        )
        if status != Status.OK:
            return status
    output.outcome = Outcome.FIXED
    return triangulate(
        places_km[0], directions[0], places_km[1], directions[1], output.fix_position_km
    )
