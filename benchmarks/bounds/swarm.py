"""The states are the target's orbit, and then two angles and a clock for each camera.

One filter is given every sighting, so no agent can do better.
"""

import math

import numpy as np

from bounds.dense import burn_variances, predicted, slopes, updated
from flightground.base.units import ARCSEC_RAD, Floats
from flightground.flight.result import Flight
from flightground.flight.truth_errors import TruthErrors
from flightground.formats.tdm import angles_of
from flightground.missions.swarm.config import MU_KM3_S2
from flightground.missions.swarm.flight import SwarmFlight

STEP_KM = 1e-3
# In km and km/s. The agents have no prior, and this is as good as none.
VAGUE_SIGMAS = (10.0, 1.0)


def _gravity_gradient(position_km: Floats) -> Floats:
    """Of a point mass. The harmonics would change it by a few parts in a thousand."""
    distance_km = np.linalg.norm(position_km)
    radial = np.outer(position_km, position_km) / distance_km**2
    return np.asarray(MU_KM3_S2 / distance_km**3 * (3.0 * radial - np.eye(3)))


def _partials(relative: Floats, camera: int, size: int) -> Floats:
    """Of right ascension and declination, each as an arc on the sky, where the noise is even."""
    partials, first = np.zeros((2, size)), 6 + 3 * camera
    partials[:, :3] = slopes(lambda line: angles_of(line[None])[0], relative[:3], STEP_KM)
    partials[:, first : first + 2] = np.eye(2)
    partials[:, first + 2] = partials[:, :3] @ relative[3:]
    partials[0] *= math.hypot(*relative[:2]) / np.linalg.norm(relative[:3])
    return partials


def final_covariance(flight: SwarmFlight, keys: TruthErrors, orbit_sigmas: Floats) -> Floats:
    """In km, km/s, rad and s, for sightings that are made at their epochs."""
    assert flight.truth_at is not None
    settings, sightings = flight.settings, flight.sightings
    times_s = settings.epoch_times_s(flight.epochs)
    targets, burns = flight.truth_at(times_s), burn_variances(keys)
    angle_rad = ARCSEC_RAD * settings.angle_bias_sigma_arcsec
    biases = settings.agents * [angle_rad, angle_rad, settings.time_bias_sigma_s]
    p = np.diag(np.square([*orbit_sigmas, *biases]))
    dynamics, density = np.zeros((2, *p.shape))
    dynamics[:3, 3:6] = np.eye(3)
    density[3:6, 3:6] = settings.acceleration_noise_km2_s3 * np.eye(3)
    for epoch, target in enumerate(targets):
        if epoch > 0:
            dynamics[3:6, :3] = _gravity_gradient((targets[epoch - 1, :3] + target[:3]) / 2)
            p = predicted(p, dynamics, density, settings.period_s)
        for time_s, variance in burns.items():
            if times_s[epoch] - settings.period_s < time_s <= times_s[epoch]:
                p[3:6, 3:6] += 1e-6 * variance * np.eye(3)
        for row in np.flatnonzero(sightings.epochs == epoch):
            relative = target - sightings.observer_states[row]
            partials = _partials(relative, sightings.observers[row], len(p))
            p = updated(p, partials, (1e-3 * settings.angle_sigma_mrad) ** 2)
    return p


def position_bound_m(flight: Flight, keys: TruthErrors) -> float:
    assert isinstance(flight, SwarmFlight)
    p = final_covariance(flight, keys, np.repeat(VAGUE_SIGMAS, 3))
    return 1e3 * math.sqrt(np.trace(p[:3, :3]))
