"""A scenario's frames: the made-up sky, or a user's, at attitudes that the run draws."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from flightground.flight.mission import Case
from flightground.formats.star_list import YEAR_S, Stars, unit
from flightground.missions.stars.camera import Frame, Place
from flightground.missions.stars.flight import Truth
from flightground.missions.stars.render import Spots, TrueCamera, joined
from flightground.missions.stars.settings import Settings, Simulation

_SPEED_KM_S = 30.0
# The planet is predicted to this, and looked for within four times as much.
_PREDICTION_SIGMA_PX = 1.5


def _attitudes(simulation: Simulation, random: np.random.Generator) -> Iterator[Rotation]:
    attitude = Rotation.from_quat(random.standard_normal(4))
    for _ in range(simulation.frames):
        yield attitude
        if simulation.slew_deg == 180.0:
            attitude = Rotation.from_quat(random.standard_normal(4))
        else:
            turn_deg = simulation.slew_deg * unit(random.standard_normal(3))
            attitude = attitude * Rotation.from_rotvec(turn_deg, degrees=True)


def _spoilt(spots: Spots, sky: str, camera: TrueCamera, random: np.random.Generator) -> Spots:
    """For a sky that must not be solved."""
    if sky == "random":
        return Spots(camera.anywhere(len(spots.fluxes), random), spots.fluxes)
    if sky == "mirrored":
        columns, rows = spots.places_px.T
        return Spots(np.column_stack([camera.optics.width_px - 1 - columns, rows]), spots.fluxes)
    return spots


def simulate(
    case: Case[Settings, Simulation], simulation: Simulation, stars: Stars, truths: list[Truth]
) -> Iterator[Frame]:
    """Adds each frame's truth to `truths` as it goes."""
    settings, random = case.settings, case.random()
    camera = TrueCamera.draw(settings.optics, simulation, random)
    rendered = simulation.rendered
    velocity_km_s = _SPEED_KM_S * unit(random.standard_normal(3))
    for index, attitude in enumerate(_attitudes(simulation, random)):
        time_s = index * simulation.period_s
        year = settings.year + time_s / YEAR_S
        spots = camera.star_spots(stars, attitude, year, velocity_km_s, random)
        planet = target = None
        if simulation.planet_magnitude is not None:
            offset_px = random.uniform(-0.4, 0.4, 2) * camera.optics.size_px
            planet = attitude.apply(unit(np.append(offset_px, camera.optics.focal_px)))
            magnitudes = np.array([simulation.planet_magnitude])
            spots = joined(spots, camera.spots_of(attitude, planet[None], magnitudes))
            sigma_rad = math.atan(_PREDICTION_SIGMA_PX / camera.optics.focal_px)
            target = Place(unit(random.normal(planet, sigma_rad)), 4 * sigma_rad)
        spots = _spoilt(spots, simulation.sky, camera, random)
        pixels = camera.render(spots, random) if index < rendered else None
        dots = None if index < rendered else camera.centroids(spots, case.errors, random)
        truths.append(Truth(attitude.as_quat(), planet))
        yield Frame(time_s, pixels, dots, velocity_km_s, target)
