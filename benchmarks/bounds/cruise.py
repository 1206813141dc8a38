"""The states are the orbit in km and km/s, one random acceleration, and then the biases."""

import math

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from bounds.dense import burn_variances, predicted, slopes, updated
from flightground.base.units import ARCSEC_RAD, DAY_S, Floats
from flightground.flight.result import Flight
from flightground.flight.truth_errors import TruthErrors
from flightground.formats.solar_system import PLANETS, SolarSystem, default_kernel
from flightground.formats.tdm import angles_of
from flightground.missions.cruise.flight import CruiseFlight
from flightground.missions.cruise.truth import Orbit, World
from flightsw.navigators.cruise.records import Kind, Outcome

PUSH, ANGLES, CLOCK, THRUST, SIZE = slice(6, 9), slice(9, 11), 11, slice(12, 15), 15
LONGEST_STEP_S = DAY_S / 4


def _thrust_partials(thrust_km_s2: Floats) -> Floats:
    """By its size, and by turns in and out of the ecliptic."""
    size = np.linalg.norm(thrust_km_s2)
    if size == 0.0:
        return np.zeros((3, 3))
    level = np.cross([0.0, 0.0, 1.0], thrust_km_s2)
    level *= size / np.linalg.norm(level)
    return np.column_stack([thrust_km_s2, level, np.cross(thrust_km_s2, level) / size])


def _sighting_partials(flight: CruiseFlight, sky: SolarSystem, sighting: np.void) -> Floats:
    assert flight.truth_at is not None
    time_s, number = np.array([sighting["time_s"]]), int(sighting["planet"])
    if number < len(PLANETS):
        beacon = sky.heliocentric(PLANETS[number], time_s)
    else:
        beacon = flight.beacons.asteroid_states(number, time_s)
    relative = (beacon - flight.truth_at(time_s))[0]
    by_offset = slopes(lambda offset: angles_of(offset[None])[0], relative[:3], 1.0)
    partials = np.zeros((2, SIZE))
    partials[:, :3], partials[:, ANGLES] = -by_offset, np.eye(2)
    partials[:, CLOCK] = by_offset @ relative[3:]
    return partials


def position_bound_m(flight: Flight, keys: TruthErrors) -> float:
    """For the sightings that this run used."""
    assert isinstance(flight, CruiseFlight)
    settings, track, log = flight.settings, flight.track(), flight.log
    assert track.truth is not None
    end_s, tau_s = float(track.times_s[-1]), settings.correlation_time_s
    world = World(default_kernel(), settings.epoch_tdb, tuple(track.truth[0]), end_s, 0.0, True)
    orbit, rows = Orbit(world), track.rows_with_truth()
    path = CubicHermiteSpline(track.times_s[rows], track.truth[rows, :3], track.truth[rows, 3:])
    push = math.hypot(settings.residual_sigma_km_s2, settings.radiation_sigma_km_s2)
    pointing_rad = math.radians(settings.thrust_pointing_sigma_deg)
    sigmas = [
        *np.repeat([settings.position_sigma_km, settings.velocity_sigma_km_s, push], 3),
        *[ARCSEC_RAD * settings.angle_bias_sigma_arcsec] * 2,
        *[settings.time_bias_sigma_s, settings.thrust_sigma, pointing_rad, pointing_rad],
    ]
    p, dynamics, density = np.diag(np.square(sigmas)), *np.zeros((2, SIZE, SIZE))
    dynamics[:3, 3:6] = dynamics[3:6, PUSH] = np.eye(3)
    dynamics[PUSH, PUSH], density[PUSH, PUSH] = -np.eye(3) / tau_s, 2 * push**2 / tau_s * np.eye(3)

    used = (log.inputs["kind"] == Kind.MEASURE) & (log.outputs["outcome"] == Outcome.USED)
    sightings = {float(each["time_s"]): each for each in log.inputs[used]}
    burns, thrusts = burn_variances(keys), settings.thrust_changes()
    stops_s = sorted({*sightings, *burns, *thrusts, *np.arange(0.0, end_s, LONGEST_STEP_S), end_s})
    for before_s, time_s in zip([0.0, *stops_s], stops_s, strict=False):
        middle_s = (before_s + time_s) / 2
        dynamics[3:6, :3] = orbit.gravity(middle_s, path(middle_s))[1]
        p = predicted(p, dynamics, density, time_s - before_s)
        p[3:6, 3:6] += 1e-6 * burns.get(time_s, 0.0) * np.eye(3)
        if time_s in thrusts:
            dynamics[3:6, THRUST] = _thrust_partials(thrusts[time_s])
        if time_s in sightings:
            partials = _sighting_partials(flight, orbit.sky, sightings[time_s])
            p = updated(p, partials, (ARCSEC_RAD * settings.angle_sigma_arcsec) ** 2)
    return 1e3 * math.sqrt(np.trace(p[:3, :3]))
