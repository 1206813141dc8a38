"""Flies the cruise navigator: in closed loop with the truth, or through a file of sightings."""

import functools
from pathlib import Path

from flightground.flight.launch import Launcher
from flightground.flight.mission import Case, Mission
from flightground.formats.orbits import read_true_orbit
from flightground.formats.solar_system import default_kernel
from flightground.missions.cruise.beacons import Beacons
from flightground.missions.cruise.config import (
    make_config,
    reference_of,
)
from flightground.missions.cruise.flight import CruiseFlight
from flightground.missions.cruise.pilot import Pilot
from flightground.missions.cruise.settings import Settings, Simulation
from flightground.missions.cruise.sightings import read_sightings
from flightground.missions.prior import ORBIT_KEYS, require_prior, with_prior_file
from flightpil.base.errors import BadInput

CruiseCase = Case[Settings, Simulation]


class CruiseMission(Mission[Settings, Simulation]):
    settings_model = Settings
    simulation_model = Simulation
    file_keys = ("measurements", "truth", "prior", "kernel", "asteroids", "trajectory")
    list_keys = ("asteroids",)
    takes_declarations = True
    astrometric_keys = ("measurements",)

    def fly(self, case: CruiseCase, launch: Launcher) -> CruiseFlight:
        kernel = case.files.get("kernel") or default_kernel()
        if case.simulation is None:
            return _fly_file(case, kernel, launch)
        from flightground.missions.cruise.scenario import fly_scenario  # SciPy is slow to import.

        return fly_scenario(case, case.simulation, kernel, launch)


def _fly_file(case: CruiseCase, kernel: Path, launch: Launcher) -> CruiseFlight:
    if "trajectory" in case.files:
        raise BadInput(f"{case.source}: trajectory is for a scenario. A case's is called truth.")
    reference = reference_of(case.settings, kernel)
    beacons = Beacons.of(case, reference)
    settings = with_prior_file(case, reference)
    require_prior(case.source, settings, ORBIT_KEYS, "or [files] a prior")
    measurements = case.data("measurements", reference)
    sightings = read_sightings(measurements, beacons, settings.own_sigmas)
    if measurements.declared.astrometric:
        # Reduction against the stars has taken it out.
        settings = settings.model_copy(update={"aberration": False})
    end_s = max(settings.end_s or 0.0, float(sightings.times_s[-1]))
    launch.expect(2 * len(sightings.times_s))
    recorder = launch(make_config(case.navigator, settings, kernel, end_s))
    pilot = Pilot(recorder, settings, beacons)
    for one_pass in sightings.passes():
        pilot.select(float(one_pass.times_s[0]))
        pilot.track(one_pass)
    pilot.coast(end_s)
    truth_at = None
    if "truth" in case.files:
        truth_at = functools.partial(read_true_orbit, case.data("truth", reference))
    return CruiseFlight(launch.log(), truth_at, case, settings, beacons)
