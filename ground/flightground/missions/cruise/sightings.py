"""The cruise navigator's sightings, and the CSV and TDM files that hold them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flightground.base.units import ANGLE_RAD, DAY_S, Floats
from flightground.formats.earth_orientation import INSTALLED
from flightground.formats.frames import Frame, transformed
from flightground.formats.opening import read_data_text
from flightground.formats.source import Source, as_source, format_of
from flightground.formats.tables import TIME, Column, Columns, Table, read_table
from flightground.formats.tdm import AngleSegment, angles_of, read_tdm, unit_vectors
from flightground.missions.angles import require_directions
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
    frame = source.declared.frame
    # Right ascension is equatorial, so it means nothing until its frame is declared.
    columns = [
        TIME,
        Column("planet", words=numbers, aliases=("body", "target")),
        Column("azimuth", ANGLE_RAD, aliases=("az", "ra") if frame else ("az",)),
        Column("elevation", ANGLE_RAD, aliases=("el", "dec") if frame else ("el",)),
    ]
    table = read_table(source, columns, text)
    require_directions(table)
    if frame is None:
        return table
    reference = source.need_reference("its frame is declared")
    own = Frame(frame, str(source), None, source.declared.earth_orientation or INSTALLED)
    turns = own.to(reference.frame, reference.clock.instants(table["time"]))[..., :3, :3]
    vectors = unit_vectors(np.column_stack([table["azimuth"], table["elevation"]]))
    azimuth, elevation = angles_of(transformed(turns, vectors)).T
    return replace(table, values={**table.values, "azimuth": azimuth, "elevation": elevation})


def _tdm_table(source: Source, text: str, beacons: Beacons) -> Table:
    def seen(segment: AngleSegment) -> int:
        place = f"{segment.meta.place()}: PATH runs from what is seen to the probe"
        return beacons.number(segment.target, place)

    table, directions = read_tdm(source.path, text).rows(source, planet=seen)
    azimuth, elevation = angles_of(directions).T
    return replace(table, values={**table.values, "azimuth": azimuth, "elevation": elevation})


def read_sightings(file: Path | Source, beacons: Beacons = PLANETS_ALONE) -> Sightings:
    source = as_source(file)
    text = read_data_text(source)
    read = _tdm_table if format_of(text) == "TDM" else _csv_table
    table = read(source, text, beacons).sorted_by("time", "planet")
    table.refuse_repeats("time", "planet")
    table.require(table["time"] >= 0.0, "the time is before the epoch.")
    angles_rad = np.column_stack([table["azimuth"], table["elevation"]])
    return Sightings(table["time"], table["planet"], angles_rad)
