"""Flies a swarm's agents together, through a simulated pass or a user's file."""

import functools

import numpy as np

from flightground.flight.launch import Launcher
from flightground.flight.mission import Mission
from flightground.formats.orbits import read_true_orbit
from flightground.formats.track import Floats, rows_at
from flightground.missions.prior import with_prior_file
from flightground.missions.swarm.config import make_config, reference_of
from flightground.missions.swarm.flight import SwarmFlight
from flightground.missions.swarm.network import Network
from flightground.missions.swarm.settings import Settings, Simulation
from flightground.missions.swarm.sightings import Sightings, read_sightings
from flightground.missions.swarm.truth import SwarmCase, simulate
from flightpil.base.errors import BadInput
from flightsw.navigators.swarm.records import Kind, Stage

# So many steps' records stay in the processor's cache.
_STEPS_AT_ONCE = 4000
_MAX_STEPS_PER_EPOCH = 500_000


class SwarmMission(Mission[Settings, Simulation]):
    settings_model = Settings
    simulation_model = Simulation
    file_keys = ("measurements", "truth", "prior", "observers", "observer_tles", "target_tle")
    takes_declarations = True
    astrometric_keys = ("measurements",)
    list_keys = ("observers",)

    def fly(self, case: SwarmCase, launch: Launcher) -> SwarmFlight:
        settings, sightings, truth = _prepare(case)
        epochs = int(sightings.epochs[-1]) + 1 if truth is None else len(truth)
        network = Network(case.navigator, settings, sightings)
        if network.steps_per_epoch > _MAX_STEPS_PER_EPOCH:
            raise BadInput(
                f"{case.source}: the links and rounds make {network.steps_per_epoch:,} steps an "
                f"epoch, and the limit is {_MAX_STEPS_PER_EPOCH:,}."
            )
        launch.expect(epochs * network.steps_per_epoch)
        for agent, degree in enumerate(network.degrees):
            name = f"agent-{agent + 1}" if network.nodes > 1 else ""
            launch(make_config(case.navigator, settings, agent, degree), name)
        has_orbit, first = np.zeros(network.nodes, bool), 0
        while first < epochs:
            # Independent agents talk until all have an orbit, so that is looked at each epoch.
            starting = settings.method == "independent" and not has_orbit.all()
            talking = starting or settings.method != "independent"
            count = 1 if starting else max(_STEPS_AT_ONCE // network.steps_per_epoch, 1)
            schedule = network.schedule(range(first, min(first + count, epochs)), talking)
            stages = launch.play_wired(schedule).outputs["stage"]
            closing = schedule.inputs["kind"] == Kind.CLOSE
            has_orbit[schedule.agents[closing & (stages != Stage.ACQUIRING)]] = True
            first += count
        times_s = settings.epoch_times_s(epochs)
        truth_at = None if truth is None else functools.partial(rows_at, times_s, truth)
        return SwarmFlight(launch.log(), truth_at, settings, sightings, network, epochs)


def _prepare(case: SwarmCase) -> tuple[Settings, Sightings, Floats | None]:
    """The settings with the run's own seed of the network, the sightings and the truth."""
    settings = case.settings
    if case.simulation is not None:
        random = case.random()
        seed = int(random.integers(2**31))
        if settings.network_seed is None:
            settings = settings.model_copy(update={"network_seed": seed})
        if settings.epoch or settings.frame or {"prior", "observers"} & set(case.files):
            raise BadInput(f"{case.source}: a scenario has no epoch, frame, prior or observers.")
        sightings, truth, epoch = simulate(case, case.simulation, random)
        told = [*settings.manoeuvres, *case.errors.announced(settings.period_s * (len(truth) - 1))]
        update = {"epoch": epoch, "frame": "TEME", "manoeuvres": told}
        return settings.model_copy(update=update), sightings, truth
    if {"observer_tles", "target_tle"} & set(case.files):
        raise BadInput(f'{case.source}: TLEs are for a scenario. Add base = "swarm-leo".')
    reference = reference_of(settings)
    settings = with_prior_file(case, reference)
    orbits = [case.data(key, reference) for key in case.listed("observers")]
    sightings = read_sightings(case.data("measurements", reference), orbits, settings)
    if settings.light_time is None and sightings.are_apparent:
        settings = settings.model_copy(update={"light_time": True})
    if "truth" not in case.files:
        return settings, sightings, None
    times_s = settings.epoch_times_s(sightings.epochs[-1] + 1)
    return settings, sightings, read_true_orbit(case.data("truth", reference), times_s)
