"""A simulated formation: on the three-body model's halo orbit, or at a real date."""

import math

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from flightground.flight.truth_errors import Errors
from flightground.formats.frames import Reference
from flightground.formats.tdm import angles_of
from flightground.formats.track import Floats
from flightground.missions.angles import fold_angles
from flightground.missions.cislunar import halo
from flightground.missions.cislunar import settings as defaults
from flightground.missions.cislunar.dated import Sky, observer_orbit
from flightground.missions.cislunar.files import CislunarCase
from flightground.missions.cislunar.halo import Truth
from flightground.missions.cislunar.jolts import Field, shifts_by
from flightground.missions.cislunar.settings import Settings, Simulation
from flightground.missions.cislunar.timeline import Timeline
from flightground.missions.prior import orbit_sigmas
from flightpil.base.errors import BadInput
from flightpil.base.spool import by_blocks, spooled
from flightsw.navigators.cislunar.records import NOISE_INTERVAL_S

_SYSTEM = ("mass_ratio", "length_unit_km", "time_unit_s")
_RADIATION_STREAM = 3
_JOLT_STREAM = 4


def _jolted(case: CislunarCase, simulation: Simulation, truth: Truth, field: Field) -> Truth:
    """With the process noise that the filter assumes, if the scenario asks for it."""
    if not simulation.true_process_noise:
        return truth
    sigmas = np.repeat([case.settings.position_noise_km, case.settings.velocity_noise_km_s], 3)
    random = np.random.default_rng([case.seed, case.run, _JOLT_STREAM])
    jolts = random.normal(0.0, sigmas, (simulation.steps, 6))
    jolts *= math.sqrt(simulation.period_s / NOISE_INTERVAL_S)
    shifts = shifts_by(jolts, field, truth.times_s, truth.observer + truth.relative)
    return Truth(truth.times_s, truth.observer, truth.relative + shifts)


def _on_the_halo(case: CislunarCase, simulation: Simulation) -> Truth:
    if simulation.true_observer_position_km or simulation.true_observer_velocity_km_s:
        raise BadInput(f"{case.source}: the observer's own start needs an epoch in [settings].")
    follower = simulation.target == "follower"
    truth = halo.formation(
        simulation.lead_s if follower else 0.0,
        0.0 if follower else simulation.offset_km,
        simulation.start_phase,
        simulation.steps,
        simulation.period_s,
    )
    push_km_s2, burns = case.errors.acceleration_m_s2 / 1e3, case.errors.burns(truth.times_s[-1])
    if burns or push_km_s2.any():
        start = truth.observer[0] + truth.relative[0]
        target = halo.pushed(start, truth.times_s, push_km_s2, burns)
        truth = Truth(truth.times_s, truth.observer, target - truth.observer)
    return _jolted(case, simulation, truth, halo.field())


def _at_a_date(case: CislunarCase, simulation: Simulation, reference: Reference) -> Truth:
    """The target starts where the observer will be after lead_s."""
    settings, errors = case.settings, case.errors
    if not (simulation.true_observer_position_km and simulation.true_observer_velocity_km_s):
        raise BadInput(
            f"{case.source}: with an epoch, [simulation] needs true_observer_position_km and "
            "true_observer_velocity_km_s."
        )
    if simulation.target != "follower" or simulation.lead_s < 0.0 or simulation.start_phase:
        raise BadInput(
            f"{case.source}: with an epoch, the target is a follower with a positive lead_s, and "
            "there is no start_phase."
        )
    times_s = simulation.period_s * np.arange(simulation.steps + 1, dtype=np.float64)
    radiation, own_radiation = settings.radiations_km3_s2
    sky, observer, start = observer_orbit(
        Sky(str(settings.epoch), reference.kernel, max(times_s[-1], simulation.lead_s)),
        (*simulation.true_observer_position_km, *simulation.true_observer_velocity_km_s),
        own_radiation,
        simulation.steps,
        simulation.period_s,
        simulation.lead_s,
    )
    random = np.random.default_rng([case.seed, case.run, _RADIATION_STREAM])
    radiation *= 1.0 + settings.radiation_sigma * random.standard_normal()
    push_km_s2, burns = errors.acceleration_m_s2 / 1e3, errors.burns(times_s[-1])
    target = sky.orbit(start, times_s, radiation, push_km_s2, burns)
    truth = Truth(times_s, observer, target - observer)
    return _jolted(case, simulation, truth, sky.field())


def _true_angles(truth: Truth, late_s: float, is_dated: bool) -> Floats:
    """Of where the target is so long after each time, in the camera's axes at that time."""
    positions_km = truth.relative[:, :3]
    if late_s:
        path = CubicHermiteSpline(truth.times_s, positions_km, truth.relative[:, 3:])
        positions_km = path(truth.times_s + late_s)
    if is_dated:
        return angles_of(positions_km)
    return by_blocks(
        lambda observer, seen_km: halo.camera_angles(observer / halo.STATE_UNITS, seen_km),
        truth.observer,
        positions_km,
    )


def _sightings(
    simulation: Simulation,
    true_rad: Floats,
    sigma_rad: float,
    random: np.random.Generator,
    errors: Errors,
) -> Floats:
    """Every draw is made whatever the settings, so that runs differ only in what was set."""
    count = len(true_rad)
    noise_rad = sigma_rad * errors.noise(random.standard_normal((count, 2)))
    angles_rad = fold_angles(errors.angles(true_rad) + noise_rad)
    lost, stray, turn, height = random.random((4, count))
    anywhere = np.column_stack([np.pi * (2 * turn - 1), np.arcsin(2 * height - 1)])
    angles_rad = np.where((stray < simulation.outliers)[:, None], anywhere, angles_rad)
    angles_rad[lost < simulation.loss] = np.nan
    angles_rad[0] = np.nan
    if simulation.gap_s is not None:
        times_s = simulation.period_s * np.arange(count)
        angles_rad[(times_s > simulation.gap_s[0]) & (times_s <= simulation.gap_s[1])] = np.nan
    return angles_rad


def simulate(
    case: CislunarCase, simulation: Simulation, reference: Reference | None = None
) -> tuple[Settings, Timeline, Floats]:
    """The settings with the run's own prior filled in, the sightings, and the truth."""
    settings, random = case.settings, case.random()
    settings.refuse_burns(case.source)
    for key in _SYSTEM:
        if getattr(settings, key) != getattr(defaults, key.upper()):
            raise BadInput(
                f"{case.source}: a scenario is of the Earth and Moon, so {key} is fixed."
            )
    if case.files.keys() & {"observer", "prior"}:
        raise BadInput(f"{case.source}: a scenario makes its own observer and prior.")
    if settings.covariance or settings.end_s is not None:
        raise BadInput(f"{case.source}: covariance and end_s are for a case, not a scenario.")
    truth = _at_a_date(case, simulation, reference) if reference else _on_the_halo(case, simulation)
    errors, end_s = case.errors, float(truth.times_s[-1])
    sigmas = math.sqrt(simulation.prior_scale) * orbit_sigmas(settings)
    guess = (truth.relative[0] + sigmas * (random.standard_normal(6) + simulation.biased)).tolist()
    drawn_seed = int(random.integers(2**31))
    prior = {
        "position_km": settings.position_km or tuple(guess[:3]),
        "velocity_km_s": settings.velocity_km_s or tuple(guess[3:]),
        "position_sigma_km": float(sigmas[0]),
        "velocity_sigma_km_s": float(sigmas[3]),
        "manoeuvres": settings.manoeuvres + errors.announced(end_s),
        "mixture_seed": drawn_seed if settings.mixture_seed is None else settings.mixture_seed,
    }
    true_rad = _true_angles(truth, errors.clock_offset_s, reference is not None)
    sigma_rad = 1e-3 * settings.angle_sigma_mrad
    angles_rad = _sightings(simulation, true_rad, sigma_rad, random, errors)
    timeline = Timeline(truth.times_s, truth.observer, spooled(angles_rad), reference)
    return settings.model_copy(update=prior), timeline, truth.relative
