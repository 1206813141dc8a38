"""The cruise navigator's sightings, and the CSV and TDM files that hold them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flightground.base.units import ANGLE_RAD, DAY_S, Floats
from flightground.formats.source import Source, as_source, format_of
from flightground.formats.tables import Column, Columns, Table, text_unless_long_csv
from flightground.formats.tdm import AngleSegment, read_tdm
from flightground.missions.angles import read_directions, with_directions
from flightground.missions.cruise.beacons import Beacons
from flightpil.base.errors import BadInput
from flightpil.records.navigator import Records

# Sightings further apart than this belong to different passes.
PASS_GAP_S = DAY_S / 2
PLANETS_ALONE = Beacons()
_SIGMA = Column("sigma", ANGLE_RAD)


@dataclass(frozen=True)
class Sightings:
    times_s: Floats
    planets: NDArray[np.int_]
    angles_rad: Floats
    """A row of azimuth and elevation for each."""
    sigmas_rad: Floats | None = None
    """On the sky, if each has its own."""

    def __getitem__(self, rows: slice) -> "Sightings":
        sigmas_rad = None if self.sigmas_rad is None else self.sigmas_rad[rows]
        return Sightings(self.times_s[rows], self.planets[rows], self.angles_rad[rows], sigmas_rad)

    def passes(self) -> list["Sightings"]:
        starts = (np.flatnonzero(np.diff(self.times_s) > PASS_GAP_S) + 1).tolist()
        return [self[a:b] for a, b in zip([0, *starts], [*starts, None], strict=True)]


def measurement_columns(measures: Records, beacons: Beacons) -> Columns:
    sigmas_rad = measures["angle_sigma_rad"] * np.cos(measures["elevation_rad"])
    return {
        "time_s": measures["time_s"],
        "planet": np.array(beacons.names)[measures["planet"]],
        "azimuth_rad": measures["azimuth_rad"],
        "elevation_rad": measures["elevation_rad"],
        **({"sigma_rad": sigmas_rad} if sigmas_rad.any() else {}),
    }


def _csv_table(source: Source, text: str | None, beacons: Beacons, own_sigmas: bool) -> Table:
    numbers = {name: number for number, name in enumerate(beacons.names)}
    planet = Column("planet", words=numbers, aliases=("body", "target"))
    table = read_directions(source, text, [planet, _SIGMA] if own_sigmas else [planet])
    if own_sigmas:
        table.require(
            (table["sigma"] > 0.0) & (table["sigma"] < 0.2), "sigma must be from 0 to 0.2 rad."
        )
    return table


def _tdm_table(source: Source, text: str, beacons: Beacons) -> Table:
    def seen(segment: AngleSegment) -> int:
        place = f"{segment.meta.place()}: PATH runs from what is seen to the probe"
        return beacons.number(segment.target, place)

    return with_directions(*read_tdm(source.path, text).rows(source, planet=seen))


def read_sightings(
    file: Path | Source, beacons: Beacons = PLANETS_ALONE, own_sigmas: bool = False
) -> Sightings:
    source = as_source(file)
    text = text_unless_long_csv(source)
    if text is None or format_of(text) != "TDM":
        table = _csv_table(source, text, beacons, own_sigmas)
    elif own_sigmas:
        raise BadInput(f"{source}: a TDM has no sigmas, so own_sigmas needs a CSV.")
    else:
        table = _tdm_table(source, text, beacons)
    table = table.sorted_by("time", "planet")
    table.refuse_repeats("time", "planet")
    table.require(table["time"] >= 0.0, "the time is before the epoch.")
    angles_rad = np.column_stack([table["azimuth"], table["elevation"]])
    return Sightings(table["time"], table["planet"], angles_rad, table.values.get("sigma"))
