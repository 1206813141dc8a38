"""Feeds the cruise navigator, in the same way from a simulator or from a file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flightground.missions.cruise.settings import Settings
from flightground.operations import Operator
from flightground.solar_system import PLANETS
from flightground.tables import Column, Columns, read_table
from flightground.track import Floats
from flightground.units import ANGLE_RAD, DAY_S, TIME_S
from flightpil.navigator import Records
from flightpil.replay import Recorder
from flightsw.navigators.cruise.records import MAX_SUBSTEPS, Kind

# Sightings further apart than this belong to different passes.
PASS_GAP_S = DAY_S / 2
LONGEST_COAST_S = 30 * DAY_S


@dataclass(frozen=True)
class Sightings:
    times_s: Floats
    planets: NDArray[np.int_]
    angles_rad: Floats
    """A row of azimuth and elevation for each."""

    def __getitem__(self, rows: slice) -> "Sightings":
        return Sightings(self.times_s[rows], self.planets[rows], self.angles_rad[rows])

    def passes(self) -> list["Sightings"]:
        starts = (np.flatnonzero(np.diff(self.times_s) > PASS_GAP_S) + 1).tolist()
        return [self[a:b] for a, b in zip([0, *starts], [*starts, None], strict=True)]


def measurement_columns(measures: Records) -> Columns:
    return {
        "time_s": measures["time_s"],
        "planet": np.array(PLANETS)[measures["planet"]],
        "azimuth_rad": measures["azimuth_rad"],
        "elevation_rad": measures["elevation_rad"],
    }


def read_sightings(path: Path) -> Sightings:
    columns = [
        Column("time", TIME_S, aliases=("t",)),
        Column(
            "planet",
            words={name: index for index, name in enumerate(PLANETS)},
            aliases=("body", "target"),
        ),
        Column("azimuth", ANGLE_RAD, aliases=("az",)),
        Column("elevation", ANGLE_RAD, aliases=("el",)),
    ]
    table = read_table(path, columns).sorted_by("time", "planet")
    table.refuse_repeats("time", "planet")
    table.require(table["time"] >= 0.0, "the time is before the epoch.")
    check_unit = "Is the unit in the header right?"
    table.require(
        np.abs(table["azimuth"]) <= 2 * np.pi, f"the azimuth is over a full turn. {check_unit}"
    )
    table.require(
        np.abs(table["elevation"]) <= np.pi / 2, f"the elevation is past a pole. {check_unit}"
    )
    angles_rad = np.column_stack([table["azimuth"], table["elevation"]])
    return Sightings(table["time"], table["planet"], angles_rad)


class Pilot:
    def __init__(self, recorder: Recorder, settings: Settings) -> None:
        self._operator = Operator(recorder, settings, unit_m_s=1e3)
        self._time_s = 0.0
        # A call takes a bounded number of substeps, each at most half a correlation time.
        self._longest_coast_s = min(LONGEST_COAST_S, settings.correlation_time_s * MAX_SUBSTEPS / 8)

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
        chosen: list[int] = played.outputs["planets"][0].tolist()
        return [planet for planet in chosen if planet >= 0] if played.statuses[0] == 0 else []

    def track(self, sightings: Sightings) -> None:
        """One pass: propagate and measure for each sighting, and a fix when the planet changes."""
        count = len(sightings.times_s)
        inputs = self._inputs(Kind.PROPAGATE, np.repeat(sightings.times_s, 3)).reshape(count, 3)
        inputs["kind"][:, 1:] = Kind.MEASURE, Kind.TRIANGULATE
        inputs["planet"][:, 1] = sightings.planets
        inputs["azimuth_rad"][:, 1], inputs["elevation_rad"][:, 1] = sightings.angles_rad.T
        needed = np.ones((count, 3), bool)
        needed[:, 0] = np.diff(sightings.times_s, prepend=self._time_s) > 0.0
        needed[:, 2] = np.diff(sightings.planets, prepend=sightings.planets[0]) != 0
        self._operator.play(inputs[needed])
        self._time_s = float(sightings.times_s[-1])
