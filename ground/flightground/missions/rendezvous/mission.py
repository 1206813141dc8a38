"""Flies the rendezvous navigator, on a simulated batch or on a user's files."""

from dataclasses import replace

import numpy as np

from flightground.base.units import ARCSEC_RAD
from flightground.flight.launch import Launcher
from flightground.flight.mission import Mission
from flightground.formats.track import Floats
from flightground.missions.prior import require_prior
from flightground.missions.rendezvous.batch import read_batch
from flightground.missions.rendezvous.burns import burns_of
from flightground.missions.rendezvous.camera import observe, schedule
from flightground.missions.rendezvous.config import (
    PRIOR_KEYS,
    make_config,
    prior_correlation,
    prior_sigmas,
    with_prior,
)
from flightground.missions.rendezvous.flight import Problem, RendezvousFlight
from flightground.missions.rendezvous.orbit_files import (
    PRIOR_FILES,
    TRUTH_FILES,
    RendezvousCase,
    fitted_to_orbits,
    has_any,
    reference_of,
    truth_from_orbits,
    with_prior_files,
)
from flightground.missions.rendezvous.pilot import solve
from flightground.missions.rendezvous.propagators import propagator_for
from flightground.missions.rendezvous.settings import NEEDS_FOR_EXTRAS, Settings, Simulation
from flightground.missions.rendezvous.truth import simulated_truth, truth_from_file
from flightpil.base.errors import BadInput
from flightpil.records.tape import Tape
from flightsw.models.formation import FORMATION_OBSERVER
from flightsw.navigators.rendezvous.records import MAX_SPAN_S, MAX_UNCERTAIN_BURNS, STATES, Kind

# The most bearings at whose times an estimate is asked for.
TRACK_ROWS = 64


class RendezvousMission(Mission[Settings, Simulation]):
    settings_model = Settings
    simulation_model = Simulation
    file_keys = ("measurements", "manoeuvres", "truth", *PRIOR_FILES, *TRUTH_FILES)
    takes_declarations = True

    def fly(self, case: RendezvousCase, launch: Launcher) -> RendezvousFlight:
        problem = _read(case) if case.simulation is None else _simulate(case, case.simulation)
        _check_burn_sigmas(case.source, problem)
        times_s = _track_times(problem.batch.times_s, problem.estimate_time_s)
        launch.expect(2 * len(problem.batch.times_s) + len(times_s))
        recorder = launch(make_config(case.navigator, problem.settings, case.source))
        solve(recorder, problem.batch, times_s, problem.settings)
        return RendezvousFlight(launch.log(), problem.truth.rtn if problem.truth else None, problem)

    def truth_model(self, case: RendezvousCase) -> str:
        if case.simulation is None or has_any(case, TRUTH_FILES):
            return ""
        return propagator_for(case.simulation).__name__

    def period_s(self, case: RendezvousCase, tape: Tape) -> float | None:
        gaps_s = np.diff(tape.inputs["time_s"][tape.inputs["kind"] == Kind.MEASURE])
        return float(np.median(gaps_s)) if len(gaps_s) else None


def _check_burn_sigmas(source: str, problem: Problem) -> None:
    sigmas_m_s = problem.batch.burn_sigmas_m_s
    count = 0 if sigmas_m_s is None else np.count_nonzero(sigmas_m_s)
    if count and not problem.settings.takes_extras:
        raise BadInput(f"{source}: a burn's sigma_m_s {NEEDS_FOR_EXTRAS}.")
    if count > MAX_UNCERTAIN_BURNS:
        raise BadInput(
            f"{source}: {count} burns have a sigma_m_s, and the limit is {MAX_UNCERTAIN_BURNS}."
        )


def _estimate_time(case: RendezvousCase, bearing_times_s: Floats) -> float:
    wanted, prior_time_s = case.settings.estimate_time_s, case.settings.prior_time_s
    if isinstance(wanted, str):
        return float(bearing_times_s[0 if wanted == "first" else -1])
    if wanted is not None and abs(wanted - prior_time_s) > MAX_SPAN_S:
        raise BadInput(
            f"{case.source}: estimate_time_s is over {MAX_SPAN_S:,.0f} s from prior_time_s."
        )
    return prior_time_s if wanted is None else wanted


def _track_times(bearing_times_s: Floats, estimate_time_s: float) -> Floats:
    rows = np.linspace(0, len(bearing_times_s) - 1, TRACK_ROWS).round().astype(int)
    return np.union1d(bearing_times_s[rows], [estimate_time_s])


def _read(case: RendezvousCase) -> Problem:
    settings = with_prior_files(case) if has_any(case, PRIOR_FILES) else case.settings
    reference = reference_of(settings)
    require_prior(case.source, settings, PRIOR_KEYS, "which is part of the prior")
    burns = case.data("manoeuvres", reference) if "manoeuvres" in case.files else None
    batch = read_batch(case.data("measurements", reference), burns, settings.prior_time_s)
    estimate_time_s = _estimate_time(case, batch.times_s)
    truth, times_s = None, _track_times(batch.times_s, estimate_time_s)
    if "truth" in case.files and has_any(case, TRUTH_FILES):
        raise BadInput(f"{case.source}: give truth, or {' and '.join(TRUTH_FILES)}, not both.")
    if "truth" in case.files:
        truth = truth_from_file(
            case.data("truth", reference), times_s, estimate_time_s, settings.element_set()
        )
    elif has_any(case, TRUTH_FILES):
        truth = truth_from_orbits(replace(case, settings=settings), times_s)
    return Problem(settings, batch, estimate_time_s, truth)


def _with_simulated_epoch(case: RendezvousCase, simulation: Simulation) -> Settings:
    for key in ("true_a_km", "true_relative_m"):
        if getattr(simulation, key) is None:
            raise BadInput(f"{case.source}: {key} is missing.")
    if case.settings.epoch or case.settings.frame:
        raise BadInput(f"{case.source}: a simulated orbit starts at epoch_utc, and is in TEME.")
    epoch = f"{simulation.epoch_utc.isoformat()} UTC"
    return case.settings.model_copy(update={"epoch": epoch, "frame": "TEME"})


def _simulate(case: RendezvousCase, simulation: Simulation) -> Problem:
    settings, random = case.settings, case.random()
    if "manoeuvres" in case.files:
        raise BadInput(f"{case.source}: a scenario's manoeuvres come from burns, not from a file.")
    if has_any(case, PRIOR_FILES):
        raise BadInput(f"{case.source}: a scenario draws its prior, and reads none from a file.")
    if is_real := has_any(case, TRUTH_FILES):
        simulation = fitted_to_orbits(case, simulation)
    else:
        settings = _with_simulated_epoch(case, simulation)
    bearing_times_s = schedule(simulation)
    estimate_time_s = _estimate_time(case, bearing_times_s)
    times_s = np.union1d(bearing_times_s, [settings.prior_time_s, estimate_time_s])
    if times_s[0] < 0.0 or times_s[-1] > MAX_SPAN_S:
        raise BadInput(
            f"{case.source}: prior_time_s and estimate_time_s must lie within the simulation, "
            f"from 0 to {MAX_SPAN_S:,.0f} s."
        )
    errors = case.errors
    times_s = np.union1d(times_s, bearing_times_s + errors.clock_offset_s)
    burns = burns_of(simulation, errors, float(times_s[-1]))
    if is_real:
        truth = truth_from_orbits(case, times_s)
    else:
        kind = settings.element_set(simulation.true_i_deg)
        truth = simulated_truth(simulation, times_s, errors, kind)

    states = truth.states(settings.prior_time_s)
    misses = np.linalg.cholesky(prior_correlation(settings)) @ random.standard_normal(STATES)
    guess = states + prior_sigmas(settings, states[FORMATION_OBSERVER]) * misses
    sigma_rad = settings.angle_sigma_arcsec * ARCSEC_RAD
    batch, outliers = observe(simulation, truth, burns, sigma_rad, random, errors)
    return Problem(with_prior(settings, guess, truth.kind), batch, estimate_time_s, truth, outliers)
