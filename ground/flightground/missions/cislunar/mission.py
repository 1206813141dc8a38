"""Flies the cislunar navigator through a simulated formation or a user's files."""

import functools

from flightground.flight.launch import Launcher
from flightground.flight.mission import Mission
from flightground.flight.operations import Operator
from flightground.formats.solar_system import default_kernel
from flightground.formats.track import rows_at
from flightground.missions.cislunar.bodies import reference_at
from flightground.missions.cislunar.files import (
    CislunarCase,
    read_timeline,
    settings_with_prior,
    truth_of,
)
from flightground.missions.cislunar.flight import CislunarFlight
from flightground.missions.cislunar.settings import Settings, Simulation
from flightground.missions.cislunar.timeline import make_config
from flightpil.base.errors import BadInput


class CislunarMission(Mission[Settings, Simulation]):
    settings_model = Settings
    simulation_model = Simulation
    file_keys = ("observer", "measurements", "truth", "prior", "kernel")
    takes_declarations = True

    def fly(self, case: CislunarCase, launch: Launcher) -> CislunarFlight:
        epoch, kernel = case.settings.epoch, case.files.get("kernel")
        if kernel and not epoch:
            raise BadInput(f"{case.source}: a kernel is of use only with an epoch in [settings].")
        reference = reference_at(epoch, kernel or default_kernel()) if epoch else None
        if case.simulation is None:
            timeline = read_timeline(case, reference)
            settings, truth = settings_with_prior(case, timeline), truth_of(case, timeline)
        else:
            from flightground.missions.cislunar.scenario import simulate  # SciPy is slow to import.

            settings, timeline, truth = simulate(case, case.simulation, reference)
        inputs = timeline.inputs(case.navigator)
        launch.expect(len(inputs))
        for time_s in settings.events(case.navigator, 1e3)["time_s"]:
            if time_s not in inputs["time_s"]:
                raise BadInput(
                    f"{case.source}: a manoeuvre or reset is at {time_s:g} s, when the observer's "
                    "state is not given."
                )
        recorder = launch(make_config(case.navigator, settings, timeline))
        Operator(recorder, settings, unit_m_s=1e3).play(inputs)
        truth_at = None if truth is None else functools.partial(rows_at, timeline.times_s, truth)
        return CislunarFlight(launch.log(), truth_at, case, settings, timeline)
