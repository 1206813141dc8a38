"""Flies the cislunar navigator through a simulated formation or a user's files."""

import functools
import math

import numpy as np

from flightground.flight.launch import Launcher
from flightground.flight.mission import Case, Mission
from flightground.flight.operations import Operator
from flightground.flight.truth_errors import Errors
from flightground.formats.track import ORBIT_KM, Floats, read_truth, rows_at
from flightground.missions.angles import fold_angles
from flightground.missions.cislunar import settings as defaults
from flightground.missions.cislunar.flight import CislunarFlight
from flightground.missions.cislunar.settings import Settings, Simulation
from flightground.missions.cislunar.timeline import Timeline, make_config, read_timeline
from flightground.missions.prior import ORBIT_KEYS, orbit_sigmas, require_prior
from flightpil.base.errors import BadInput

CislunarCase = Case[Settings, Simulation]
_SYSTEM = ("mass_ratio", "length_unit_km", "time_unit_s")


class CislunarMission(Mission[Settings, Simulation]):
    settings_model = Settings
    simulation_model = Simulation
    file_keys = ("observer", "measurements", "truth")

    def fly(self, case: CislunarCase, launch: Launcher) -> CislunarFlight:
        if case.simulation is None:
            settings, timeline, truth = _read(case)
        else:
            settings, timeline, truth = simulate(case, case.simulation)
        inputs = timeline.inputs(case.navigator)
        launch.expect(len(inputs))
        for time_s in settings.events(case.navigator, 1e3)["time_s"]:
            if time_s not in inputs["time_s"]:
                raise BadInput(
                    f"{case.source}: a manoeuvre or reset is at {time_s:g} s, when the observer's "
                    "state is not given."
                )
        recorder = launch(make_config(case.navigator, settings, timeline.observer[0]))
        Operator(recorder, settings, unit_m_s=1e3).play(inputs)
        truth_at = None if truth is None else functools.partial(rows_at, timeline.times_s, truth)
        return CislunarFlight(launch.log(), truth_at, settings, timeline)


def _read(case: CislunarCase) -> tuple[Settings, Timeline, Floats | None]:
    settings = case.settings
    require_prior(case.source, settings, ORBIT_KEYS, "the target's from the observer at time 0")
    timeline = read_timeline(case.file("observer"), case.file("measurements"), settings)
    if "truth" not in case.files:
        return settings, timeline, None
    return settings, timeline, read_truth(case.files["truth"], ORBIT_KM, timeline.times_s)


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


def simulate(case: CislunarCase, simulation: Simulation) -> tuple[Settings, Timeline, Floats]:
    """The settings with the run's own prior filled in, the sightings, and the truth."""
    from flightground.missions.cislunar.halo import formation  # SciPy is slow to import.

    settings, random = case.settings, case.random()
    settings.refuse_burns(case.source)
    for key in _SYSTEM:
        if getattr(settings, key) != getattr(defaults, key.upper()):
            raise BadInput(
                f"{case.source}: a scenario is of the Earth and Moon, so {key} is fixed."
            )
    if "observer" in case.files:
        raise BadInput(f"{case.source}: a scenario makes its own observer, and reads no file.")
    follower = simulation.target == "follower"
    truth = formation(
        simulation.lead_s if follower else 0.0,
        0.0 if follower else simulation.offset_km,
        simulation.start_phase,
        simulation.steps,
        simulation.period_s,
    )
    errors, end_s = case.errors, float(truth.times_s[-1])
    truth = truth.pushed(errors.acceleration_m_s2, errors.burns(end_s))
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
    true_rad, sigma_rad = truth.angles_rad(errors.clock_offset_s), 1e-3 * settings.angle_sigma_mrad
    angles_rad = _sightings(simulation, true_rad, sigma_rad, random, errors)
    timeline = Timeline(truth.times_s, truth.observer, angles_rad)
    return settings.model_copy(update=prior), timeline, truth.relative
