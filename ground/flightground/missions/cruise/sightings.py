"""The cruise navigator's sightings, and the CSV and TDM files that hold them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flightground.base.units import DAY_S, Floats
from flightground.formats.opening import read_data_text
from flightground.formats.source import Source, as_source, format_of
from flightground.formats.tables import Column, Columns, Table
from flightground.formats.tdm import AngleSegment, read_tdm
from flightground.missions.angles import read_directions, with_directions
from flightground.missions.cruise.beacons import Beacons
from flightpil.records.navigator import Records

# Sightings further apart than this belong to different passes.
PASS_GAP_S = DAY_S / 2
PLANETS_ALONE = Beacons()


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


def measurement_columns(measures: Records, beacons: Beacons) -> Columns:
    return {
        "time_s": measures["time_s"],
        "planet": np.array(beacons.names)[measures["planet"]],
        "azimuth_rad": measures["azimuth_rad"],
        "elevation_rad": measures["elevation_rad"],
    }


def _csv_table(source: Source, text: str, beacons: Beacons) -> Table:
    numbers = {name: number for number, name in enumerate(beacons.names)}
    return read_directions(
        source, text, [Column("planet", words=numbers, aliases=("body", "target"))]
    )


def _tdm_table(source: Source, text: str, beacons: Beacons) -> Table:
    def seen(segment: AngleSegment) -> int:
        place = f"{segment.meta.place()}: PATH runs from what is seen to the probe"
        return beacons.number(segment.target, place)

    return with_directions(*read_tdm(source.path, text).rows(source, planet=seen))


def read_sightings(file: Path | Source, beacons: Beacons = PLANETS_ALONE) -> Sightings:
    source = as_source(file)
    text = read_data_text(source)
    read = _tdm_table if format_of(text) == "TDM" else _csv_table
    table = read(source, text, beacons).sorted_by("time", "planet")
    table.refuse_repeats("time", "planet")
    table.require(table["time"] >= 0.0, "the time is before the epoch.")
    angles_rad = np.column_stack([table["azimuth"], table["elevation"]])
    return Sightings(table["time"], table["planet"], angles_rad)
