"""Feeds the cruise navigator, in the same way from a simulator or from a file."""

import numpy as np

from flightground.base.units import DAY_S, Floats
from flightground.flight.operations import Operator
from flightground.formats.solar_system import PLANETS
from flightground.missions.cruise.beacons import Beacons
from flightground.missions.cruise.settings import Settings
from flightground.missions.cruise.sightings import Sightings
from flightpil.engines.recorder import Recorder
from flightpil.records.navigator import Records
from flightsw.navigators.cruise.records import MAX_SUBSTEPS, Kind

LONGEST_COAST_S = 30 * DAY_S
# Their steps make one of the recorder's blocks.
_SIGHTINGS_AT_ONCE = 600


class Pilot:
    def __init__(self, recorder: Recorder, settings: Settings, beacons: Beacons) -> None:
        self._beacons = beacons
        self._operator = Operator(recorder, settings, unit_m_s=1e3)
        self._time_s = 0.0
        self.estimate = recorder.session.navigator.new("output")
        """The output of the last selection."""
        # A call takes a bounded number of substeps, each at most half a correlation time.
        safe_s = min(LONGEST_COAST_S, settings.correlation_time_s * MAX_SUBSTEPS / 8)
        self._longest_coast_s = settings.longest_coast_s or safe_s

    def _inputs(self, kind: Kind, times_s: Floats | list[float]) -> Records:
        inputs = self._operator.navigator.new("input", len(times_s))
        inputs["kind"] = kind
        inputs["time_s"] = times_s
        return inputs

    def coast(self, end_s: float) -> None:
        if end_s > self._time_s:
            stops_s = np.arange(self._time_s, end_s, self._longest_coast_s)[1:]
            self._operator.play(self._inputs(Kind.PROPAGATE, np.append(stops_s, end_s)))
            self._time_s = end_s

    def select(self, time_s: float) -> list[int]:
        """The planets that the navigator would look at: two, one or none."""
        self.coast(time_s)
        played = self._operator.play(self._inputs(Kind.SELECT, [time_s]))
        self.estimate = played.outputs[0, ...]
        chosen: list[int] = played.outputs["planets"][0].tolist()
        return [planet for planet in chosen if planet >= 0] if played.statuses[0] == 0 else []

    def track(self, sightings: Sightings) -> None:
        """One pass: propagate and measure for each sighting, and a fix when the planet changes."""
        for first in range(0, len(sightings.times_s), _SIGHTINGS_AT_ONCE):
            before = int(sightings.planets[max(first - 1, 0)])
            self._track(sightings[first : first + _SIGHTINGS_AT_ONCE], before)

    def _track(self, sightings: Sightings, planet_before: int) -> None:
        count = len(sightings.times_s)
        inputs = self._inputs(Kind.PROPAGATE, np.repeat(sightings.times_s, 3)).reshape(count, 3)
        inputs["kind"][:, 1:] = Kind.MEASURE, Kind.TRIANGULATE
        inputs["planet"][:, 1] = sightings.planets
        inputs["azimuth_rad"][:, 1], inputs["elevation_rad"][:, 1] = sightings.angles_rad.T
        if sightings.sigmas_rad is not None:
            # The navigator has one sigma for both angles, and the azimuth's is the larger.
            inputs["angle_sigma_rad"][:, 1] = sightings.sigmas_rad / np.cos(
                sightings.angles_rad[:, 1]
            )
        is_planet = sightings.planets < len(PLANETS)
        for number in np.unique(sightings.planets[~is_planet]).tolist():
            rows = sightings.planets == number
            states = self._beacons.asteroid_states(number, sightings.times_s[rows])
            inputs["asteroid"]["position_km"][rows, 1] = states[:, :3]
            inputs["asteroid"]["velocity_km_s"][rows, 1] = states[:, 3:]
        needed = np.ones((count, 3), bool)
        needed[:, 0] = np.diff(sightings.times_s, prepend=self._time_s) > 0.0
        needed[:, 2] = np.diff(sightings.planets, prepend=planet_before) != 0
        needed[:, 2] &= is_planet & np.append(planet_before < len(PLANETS), is_planet[:-1])
        self._operator.play(inputs[needed])
        self._time_s = float(sightings.times_s[-1])
