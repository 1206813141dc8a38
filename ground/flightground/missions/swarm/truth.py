"""The swarm's true orbits, by SGP4, and what its cameras see."""

import functools

import numpy as np
from numpy.typing import NDArray

from flightground.flight.mission import Case
from flightground.flight.truth_errors import Errors
from flightground.formats.orbits import read_satellites
from flightground.formats.source import Source
from flightground.formats.tdm import angles_of
from flightground.formats.times import Clock, utc_at
from flightground.formats.tle import Satellite, drag_free_satellite
from flightground.formats.track import Floats
from flightground.missions.angles import fold_angles
from flightground.missions.swarm.config import RADIUS_KM
from flightground.missions.swarm.pushed import pushed
from flightground.missions.swarm.settings import Settings, Simulation
from flightground.missions.swarm.sightings import Sightings
from flightpil.base.errors import BadInput
from flightsw.models.light import LIGHT_SPEED_KM_S

SwarmCase = Case[Settings, Simulation]
# With no drag, SGP4's low orbits do not depend on the date. This is 2025-01-01.
_EPOCH_JD = 2_460_676.5
_MIDDLE_ANOMALY_DEG = 290.0
_SEARCH_EPOCHS = 2000
_MAX_PASS_S = 86_400.0


@functools.lru_cache(maxsize=4)
def _read_once(source: Source, count: int, near: str | None, changed_ns: int) -> list[Satellite]:
    """The runs of a campaign share it until the file changes, since it may be a whole catalogue."""
    return read_satellites(source, count, Clock.parse(near).epoch if near else None)


def _from_file(case: SwarmCase, key: str, count: int, near: str | None = None) -> list[Satellite]:
    source = case.data(key, None)
    changed_ns = source.path.stat().st_mtime_ns if source.path.exists() else 0
    return _read_once(source, count, near, changed_ns)


def _satellites(case: SwarmCase, simulation: Simulation) -> tuple[Satellite, list[Satellite]]:
    """The target and the observers: the user's, or else the paper's."""
    agents = case.settings.agents
    if not {"target_tle", "observer_tles"} & set(case.files):
        angles_deg = (86.0, 10.0, 14.0, _MIDDLE_ANOMALY_DEG)
        target = drag_free_satellite("the target", _EPOCH_JD, 6949.0, 1e-4, angles_deg)
        anomalies_deg = _MIDDLE_ANOMALY_DEG + simulation.spread_deg * np.linspace(-0.5, 0.5, agents)
        return target, [
            drag_free_satellite("an observer", _EPOCH_JD, 6963.0, 1e-4, (85.0, 10.0, 14.0, anomaly))
            for anomaly in anomalies_deg
        ]
    targets = _from_file(case, "target_tle", 1)
    if len(targets) > 1:
        raise BadInput(
            f"{targets[1].name}: a second TLE, but there is one target. Declare which as object."
        )
    start = Clock(utc_at(targets[0].epoch_jd)).instants(np.array([simulation.start_s]))
    observers = _from_file(case, "observer_tles", agents, str(start))
    if len(observers) != agents:
        raise BadInput(
            f"{case.file('observer_tles')} has {len(observers)} TLEs, but agents is {agents}. "
            "Those of one catalogue number count as one."
        )
    for satellite in (*targets, *observers):
        satellite.tell_age(targets[0].epoch_jd, np.array([simulation.start_s]))
    return targets[0], observers


def _is_visible(target: Floats, observer: Floats, range_km: float) -> NDArray[np.bool_]:
    """In range, and not behind the Earth. Lighting is ignored."""
    start, line = observer[..., :3], target[..., :3] - observer[..., :3]
    squares = np.sum(line * line, axis=-1)
    along = np.clip(-np.sum(start * line, axis=-1) / np.maximum(squares, 1e-12), 0.0, 1.0)
    lowest_km = np.linalg.norm(start + along[..., None] * line, axis=-1)
    return np.asarray((squares > 0.0) & (squares <= range_km**2) & (lowest_km > RADIUS_KM))


def _pass_epochs(
    case: SwarmCase, simulation: Simulation, target: Satellite, observers: list[Satellite]
) -> int:
    """How many epochs go by before some observer first loses the target. At most a day's."""
    period_s = case.settings.period_s
    most = int(min(_MAX_PASS_S / period_s, 50 * _SEARCH_EPOCHS))
    for first in range(0, most, _SEARCH_EPOCHS):
        times_s = simulation.start_s + period_s * np.arange(first, first + _SEARCH_EPOCHS)
        seen = np.array([each.states(target.epoch_jd, times_s) for each in observers])
        visible = _is_visible(target.states(target.epoch_jd, times_s), seen, simulation.range_km)
        if not visible[:, 0].all() and first == 0:
            raise BadInput(
                f"{case.source}: observer {visible[:, 0].argmin() + 1} cannot see the target at "
                "the start. Change start_s or range_km, or set epochs to run regardless."
            )
        if not visible.all():
            return min(most, first + int(visible.all(axis=0).argmin()))
    return most


def _gauss_markov(draws: Floats, period_s: float, correlation_s: float) -> Floats:
    """A process of unit variance along the first axis."""
    if correlation_s == 0.0:
        return draws
    memory, errors = np.exp(-period_s / correlation_s), draws.copy()
    for epoch in range(1, len(draws)):
        errors[epoch] = memory * errors[epoch - 1] + np.sqrt(1.0 - memory**2) * draws[epoch]
    return errors


def _angles(lines: Floats, noise_rad: Floats, cameras: NDArray[np.intp], errors: Errors) -> Floats:
    """Noise along a line drops out, which leaves the full sigma on each axis across it."""
    directions = lines / np.linalg.norm(lines, axis=1, keepdims=True)
    biases_rad = np.zeros((len(lines), 2))
    for camera in range(cameras.max(initial=0) + 1):
        own = cameras == camera
        directions[own] = errors.turned(directions[own], camera)
        biases_rad[own] = errors.angle_bias_rad(camera)
    angles_rad = angles_of(directions + noise_rad)
    return fold_angles(angles_rad + biases_rad) if biases_rad.any() else angles_rad


def simulate(
    case: SwarmCase, simulation: Simulation, random: np.random.Generator
) -> tuple[Sightings, Floats, str]:
    """The sightings, the target's true state at each epoch, and the date of time 0, which is
    `start_s` after the epoch of the target's elements."""
    settings, errors = case.settings, case.errors
    if simulation.time_offset_s >= settings.period_s / 2:
        raise BadInput(f"{case.source}: time_offset_s must be under half of period_s.")
    settings.refuse_burns(case.source)
    target, observers = _satellites(case, simulation)
    count = simulation.epochs or _pass_epochs(case, simulation, target, observers)
    epochs_s = settings.epoch_times_s(count)
    shape = (count, settings.agents)
    times_s = epochs_s[:, None] + simulation.time_offset_s * random.uniform(-1.0, 1.0, shape)

    def states(satellite: Satellite, at_s: Floats) -> Floats:
        return satellite.states(target.epoch_jd, simulation.start_s + at_s)

    def observers_at(at_s: Floats) -> Floats:
        return np.stack([states(each, at_s[:, k]) for k, each in enumerate(observers)], axis=1)

    true_s = times_s + errors.clock_offset_s
    target_at = pushed(functools.partial(states, target), errors, epochs_s[-1], true_s.max())
    seen, own = target_at(true_s.ravel()).reshape(*shape, 6), observers_at(true_s)
    visible = _is_visible(seen, own, simulation.range_km)
    lines = (seen - own)[..., :3]
    if settings.light_time:
        # In the observer's own frame, in which it stood still while the light came.
        light_s = np.linalg.norm(lines, axis=-1) / LIGHT_SPEED_KM_S
        sent = target_at((true_s - light_s).ravel()).reshape(*shape, 6)
        lines = sent[..., :3] - own[..., :3] + light_s[..., None] * own[..., 3:]
    if errors.clock_offset_s:
        # The filter is given the observer's state at the stamp.
        own = observers_at(times_s)
    for span in simulation.blind:
        if span.agent > settings.agents:
            raise BadInput(f"{case.source}: blind names agent {span.agent} of {settings.agents}.")
        visible[span.holds(epochs_s), span.agent - 1] = False
    noise_rad, drift = random.standard_normal((2, *shape, 3))
    noise_rad = errors.noise(noise_rad[visible]) * (1e-3 * settings.angle_sigma_mrad)
    epochs, agents = np.nonzero(visible)
    angles_rad = _angles(lines[visible], noise_rad, agents, errors)
    sigma_m = simulation.true_observer_sigma_m
    sigma_km = 1e-3 * (settings.observer_sigma_m if sigma_m is None else sigma_m)
    own[..., :3] += sigma_km * _gauss_markov(
        drift, settings.period_s, settings.observer_correlation_s
    )
    # As a file would have them.
    order = np.lexsort([agents, times_s[visible]])
    sightings = Sightings(
        epochs[order],
        agents[order],
        times_s[visible][order],
        angles_rad[order],
        own[visible][order],
    )
    start = Clock(utc_at(target.epoch_jd)).instants(np.array([simulation.start_s]))
    return sightings, target_at(epochs_s), str(start)
