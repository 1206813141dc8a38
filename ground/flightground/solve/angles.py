"""Writes what was measured as the files that the other navigators read."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from flightground.base.notices import warn
from flightground.formats.source import declaration_line
from flightground.formats.table_writer import write_table
from flightground.formats.tdm_writer import write_tdm
from flightground.formats.times import Instants
from flightground.missions.stars.sightings import sighting_columns
from flightground.solve.plate import Plate


def write_angles(folder: Path, plates: Sequence[Plate], observer: str, target: str) -> int:
    """Of the plates that have a time and a sighting. Returns their number."""
    by_time: dict[int, Plate] = {}
    for plate in plates:
        if plate.known.time is not None and plate.target is not None:
            first = by_time.setdefault(int(plate.known.time.on("UTC").counts_ns[0]), plate)
            if first is not plate:
                warn(f"{plate.path}: it has the time of {first.path}, so its angles are left out.")
    if not by_time:
        return 0
    instants = Instants("UTC", np.array(sorted(by_time)))
    chosen = [by_time[each] for each in sorted(by_time)]
    angles = sighting_columns(np.stack([each.target for each in chosen if each.target is not None]))
    # Against stars that were given no aberration, the target's is taken off as well.
    is_astrometric = chosen[0].known.velocity_km_s is None
    declared = [declaration_line("astrometric", "true")] if is_astrometric else []
    columns = {
        "time_utc": np.array(instants.texts()),
        "target": np.full(len(chosen), target),
        **angles,
        "image": np.array([str(each.path) for each in chosen]),
    }
    write_table(folder / "angles.csv", columns, [declaration_line("frame", "ICRF"), *declared])
    angles_deg = np.column_stack([angles["ra_deg"], angles["dec_deg"]])
    write_tdm(folder / "angles.tdm", observer, target, instants, angles_deg, declared)
    return len(chosen)
