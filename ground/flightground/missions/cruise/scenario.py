"""Flies the cruise navigator in closed loop, along a simulated path or that of an orbit file."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flightground.base.units import ARCSEC_RAD
from flightground.flight.launch import Launcher
from flightground.flight.mission import Case
from flightground.formats.orbits import read_orbit
from flightground.formats.solar_system import SolarSystem
from flightground.formats.track import Floats, rows_at
from flightground.missions.angles import fold_angles
from flightground.missions.cruise.beacons import Beacons
from flightground.missions.cruise.config import (
    check_duration,
    make_config,
    radiation_km3_s2,
    reference_of,
)
from flightground.missions.cruise.flight import CruiseFlight
from flightground.missions.cruise.pilot import Pilot
from flightground.missions.cruise.settings import Settings, Simulation
from flightground.missions.cruise.sightings import Sightings
from flightground.missions.cruise.truth import Cruise, World, shared_cruise
from flightground.missions.cruise.views import Views
from flightground.missions.prior import orbit_sigmas
from flightpil.base.errors import BadInput

CruiseCase = Case[Settings, Simulation]
_THRUST_STREAM = 3


@dataclass(frozen=True)
class Course:
    """The probe's states at the times of the schedule."""

    path: Floats
    views: Views
    cruise: Cruise | None
    """What adds random accelerations to it. A file's path has its own."""


def _schedule(simulation: Simulation) -> Floats:
    """The time of every possible sighting, leg by leg and planet by planet, and then the end."""
    one_planet = simulation.period_s * np.arange(simulation.sightings_per_planet)
    one_leg = np.append(one_planet, one_planet + simulation.tracking_s + simulation.slew_s)
    starts = simulation.leg_s * np.arange(simulation.legs)
    return np.append(starts[:, None] + one_leg, simulation.legs * simulation.leg_s)


def _draw(simulation: Simulation, random: np.random.Generator, *shape: int) -> Floats:
    """Errors in units of their nominal sigma. Uniform ones, the paper's, are 1.73 times wider."""
    if simulation.noise == "uniform":
        return random.uniform(-3.0, 3.0, shape)
    return random.standard_normal(shape)


def _true_thrusts(case: CruiseCase) -> dict[float, Floats]:
    """The commanded ones, with one error of size and one of pointing that the run draws."""
    settings, random = case.settings, np.random.default_rng([case.seed, case.run, _THRUST_STREAM])
    size_error = settings.thrust_sigma * random.standard_normal()
    level_rad, up_rad = math.radians(settings.thrust_pointing_sigma_deg) * random.standard_normal(2)
    thrusts = {}
    for time_s, commanded in settings.thrust_changes().items():
        size = float(np.linalg.norm(commanded))
        along = commanded / size if size else np.array([1.0, 0.0, 0.0])
        level = np.cross([1.0, 0.0, 0.0] if abs(along[2]) > 0.9 else [0.0, 0.0, 1.0], along)
        level /= np.linalg.norm(level)
        pointed = along + level_rad * level + up_rad * np.cross(along, level)
        thrusts[time_s] = size * (1.0 + size_error) * pointed / np.linalg.norm(pointed)
    return thrusts


def _simulated(case: CruiseCase, simulation: Simulation, kernel: Path, times_s: Floats) -> Course:
    settings, end_s = case.settings, float(times_s[-1])
    if simulation.true_position_km is None or simulation.true_velocity_km_s is None:
        raise BadInput(
            f"{case.source}: [simulation] needs true_position_km and true_velocity_km_s, or "
            "[files] a trajectory."
        )
    start = (*simulation.true_position_km, *simulation.true_velocity_km_s)
    third_bodies = (
        settings.third_bodies
        if simulation.true_third_bodies is None
        else simulation.true_third_bodies
    )
    world = World(
        kernel, settings.epoch_tdb, start, end_s, radiation_km3_s2(settings), third_bodies
    )
    cruise = shared_cruise(world, times_s.tobytes(), settings.correlation_time_s)
    steady_km_s2 = case.errors.acceleration_m_s2 / 1e3
    thrusts = {0.0: np.zeros(3)} | _true_thrusts(case)
    pushes = {time_s: thrust + steady_km_s2 for time_s, thrust in thrusts.items()}
    burns = case.errors.burns(end_s)
    if not burns and not np.any(list(pushes.values())):
        return Course(cruise.undisturbed, cruise.views, cruise)
    return Course(cruise.orbit.pushed(times_s, pushes, burns), cruise.views, cruise)


def _followed(case: CruiseCase, kernel: Path, times_s: Floats) -> Course:
    reference = reference_of(case.settings, kernel)
    path = read_orbit(case.data("trajectory", reference)).require_states(reference, times_s)
    return Course(path, Views(SolarSystem(kernel, case.settings.epoch_tdb), times_s, path), None)


def _check(case: CruiseCase, simulation: Simulation) -> None:
    if case.settings.end_s is not None:
        raise BadInput(f"{case.source}: a scenario's length comes from legs, not end_s.")
    if "trajectory" not in case.files:
        case.settings.refuse_burns(case.source)
    if "prior" in case.files or case.settings.covariance:
        raise BadInput(f"{case.source}: a scenario draws its prior from the two sigmas alone.")
    if case.settings.own_sigmas and not simulation.images:
        raise BadInput(f"{case.source}: in a scenario, only images give sightings own_sigmas.")
    check_duration(simulation.legs * simulation.leg_s)


def fly_scenario(
    case: CruiseCase, simulation: Simulation, kernel: Path, launch: Launcher
) -> CruiseFlight:
    _check(case, simulation)
    settings, random, errors = case.settings, case.random(), case.errors
    beacons = Beacons.of(case, reference_of(settings, kernel))
    fixed = [beacons.number(name, f"{case.source}: planets") for name in simulation.planets or ()]
    times_s = _schedule(simulation)
    end_s, announced = float(times_s[-1]), []
    if "trajectory" in case.files:
        course = _followed(case, kernel, times_s)
    else:
        course, announced = _simulated(case, simulation, kernel, times_s), errors.announced(end_s)

    start = course.path[0] if course.cruise is None else course.cruise.orbit.world.start
    guess = (start + orbit_sigmas(settings) * _draw(simulation, random, 6)).tolist()
    used = {
        "position_km": settings.position_km or tuple(guess[:3]),
        "velocity_km_s": settings.velocity_km_s or tuple(guess[3:]),
        "manoeuvres": settings.manoeuvres + announced,
        "end_s": end_s,
    }
    settings = settings.model_copy(update=used)
    shifts = np.zeros_like(course.path)
    if course.cruise is not None:
        sigmas_km_s2 = settings.residual_sigma_km_s2, settings.radiation_sigma_km_s2
        shifts = course.cruise.shifts(course.cruise.draw_accelerations(sigmas_km_s2, random))
    imager, noise = None, np.zeros((len(times_s), 2))
    if simulation.images:
        from flightground.missions.cruise.imager import Imager

        sky = SolarSystem(kernel, settings.epoch_tdb)
        imager = launch.enter_context(Imager(case.source, settings, sky, random))
    else:
        noise = errors.noise(_draw(simulation, random, len(times_s), 2))
    noise_rad, late_s = settings.angle_sigma_arcsec * ARCSEC_RAD * noise, errors.clock_offset_s
    errors.angles(np.zeros((0, 2)))  # So that a run which sees nothing has still applied them.

    launch.expect(2 * len(times_s))
    pilot = Pilot(launch(make_config(case.navigator, settings, kernel, end_s)), settings, beacons)
    count = simulation.sightings_per_planet
    for first in range(0, len(times_s) - 1, 2 * count):
        chosen = pilot.select(float(times_s[first]))
        if not (planets := fixed or chosen):
            continue
        # A lone planet is tracked in both halves of the pass.
        halves = (
            (planets[0], slice(first, first + count)),
            (planets[-1], slice(first + count, first + 2 * count)),
        )
        rows = slice(first, first + 2 * count)
        true_rad = [
            course.views.angles(beacons, *half, course.path, shifts, late_s) for half in halves
        ]
        angles_rad = fold_angles(errors.angles(np.vstack(true_rad)) + noise_rad[rows])
        seen = np.repeat([planet for planet, _ in halves], count)
        sightings = Sightings(times_s[rows], seen, angles_rad)
        if imager is not None:
            sightings = imager.measure(sightings, course.path[rows] + shifts[rows], pilot.estimate)
        if len(sightings.times_s):
            pilot.track(sightings)
    pilot.coast(end_s)
    truth_at = functools.partial(rows_at, times_s, course.path + shifts)
    frames = imager.frames if imager else None
    return CruiseFlight(launch.log(), truth_at, case, settings, beacons, frames)
