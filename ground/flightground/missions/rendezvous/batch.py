"""A batch of bearings and burns, and the files that hold it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from flightground.base.units import SPEED_M_S
from flightground.formats.opening import read_data_text
from flightground.formats.source import Source, format_of
from flightground.formats.tables import TIME, Column, Columns, Table, read_table
from flightground.formats.tdm import read_tdm
from flightground.formats.track import Floats
from flightground.missions.angles import AZIMUTH, ELEVATION
from flightpil.base.errors import BadInput
from flightsw.models.formation import MAX_BURNS
from flightsw.navigators.rendezvous.navigator import ATTITUDE_TOLERANCE, MAX_BURN_M_S
from flightsw.navigators.rendezvous.records import MAX_BEARINGS, MAX_SPAN_S

QUATERNION = ("qw", "qx", "qy", "qz")
DELTA_V = ("dv_r", "dv_t", "dv_n")
_BURN_SIGMA = Column("sigma", SPEED_M_S, required=False)


@dataclass(frozen=True)
class Batch:
    times_s: Floats
    angles_rad: Floats
    """Azimuth and elevation."""
    attitudes: Floats
    """Camera to inertial, scalar first."""
    burns: Floats
    """Rows of a time in s and a change of velocity in m/s, in RTN."""
    burn_sigmas_m_s: Floats | None = None
    """Each one's execution error on each axis."""

    def tables(self) -> dict[str, Columns]:
        """By their key in a case's [files]."""
        names = ("time_s", "azimuth_rad", "elevation_rad", *QUATERNION)
        values = (self.times_s, *self.angles_rad.T, *self.attitudes.T)
        tables: dict[str, Columns] = {"measurements": dict(zip(names, values, strict=True))}
        if len(self.burns):
            burn_names = ("time_s", *(f"{name}_m_s" for name in DELTA_V))
            tables["manoeuvres"] = dict(zip(burn_names, self.burns.T, strict=True))
            if self.burn_sigmas_m_s is not None and self.burn_sigmas_m_s.any():
                tables["manoeuvres"] = {**tables["manoeuvres"], "sigma_m_s": self.burn_sigmas_m_s}
        return tables


def _in_order(table: Table, prior_time_s: float) -> Table:
    table = table.sorted_by("time")
    table.refuse_repeats("time")
    table.require(
        np.abs(table["time"] - prior_time_s) <= MAX_SPAN_S,
        f"time is over {MAX_SPAN_S:,.0f} s from prior_time_s, which is {prior_time_s:.10g}.",
    )
    return table


def _read_burns(source: Source, prior_time_s: float) -> tuple[Floats, Floats]:
    """The burns, and their sigmas."""
    source.refuse_declared("frame", "earth_orientation")
    columns = [TIME, *(Column(name, SPEED_M_S) for name in DELTA_V), _BURN_SIGMA]
    table = _in_order(read_table(source, columns), prior_time_s)
    burns = np.column_stack([table[name] for name in ("time", *DELTA_V)])
    table.require(np.arange(len(burns)) < MAX_BURNS, f"the navigator holds {MAX_BURNS} burns.")
    table.require(
        np.hypot.reduce(burns[:, 1:], axis=1) <= MAX_BURN_M_S,
        f"dv_r, dv_t and dv_n come to over {MAX_BURN_M_S:g} m/s. Check their unit.",
    )
    sigmas_m_s = table.values.get("sigma", np.zeros(len(burns)))
    table.require(
        (sigmas_m_s >= 0.0) & (sigmas_m_s <= MAX_BURN_M_S),
        f"sigma must be from 0 to {MAX_BURN_M_S:g} m/s.",
    )
    return burns, sigmas_m_s


def _csv_table(source: Source, text: str) -> Table:
    source.refuse_declared("frame", "earth_orientation")
    attitude = [Column(name, aliases=(f"q_{name[1]}",)) for name in QUATERNION]
    return read_table(source, [TIME, AZIMUTH, ELEVATION, *attitude], text)


def _tdm_table(source: Source, text: str) -> Table:
    """A TDM has no attitude, so each bearing gets a camera that looks straight along it."""
    tracking = read_tdm(source.path, text)
    tracking.refuse_other_targets(source)
    if len({segment.observer.upper() for segment in tracking.segments}) > 1:
        raise BadInput(f"{source}: it has more than one observer, and this navigator has one.")
    table, directions = tracking.rows(source)
    x, y, z = directions.T
    # A turn about y by the angle from the pole, then about z by the longitude, takes z there.
    tilt, turn = np.arctan2(np.hypot(x, y), z) / 2, np.arctan2(y, x) / 2
    values = {
        "azimuth": np.zeros(len(x)),
        "elevation": np.zeros(len(x)),
        "qw": np.cos(turn) * np.cos(tilt),
        "qx": -np.sin(turn) * np.sin(tilt),
        "qy": np.cos(turn) * np.sin(tilt),
        "qz": np.sin(turn) * np.cos(tilt),
    }
    return replace(table, values={**table.values, **values})


def read_batch(measurements: Source, manoeuvres: Source | None, prior_time_s: float) -> Batch:
    text = read_data_text(measurements)
    read = _tdm_table if format_of(text) == "TDM" else _csv_table
    table = _in_order(read(measurements, text), prior_time_s)
    table.require(
        np.arange(len(table.lines)) < MAX_BEARINGS,
        f"the navigator holds {MAX_BEARINGS:,} bearings, and the file has {len(table.lines):,} "
        "(TOO_MANY_MEASUREMENTS). Thin or split it.",
    )
    for name in ("azimuth", "elevation"):
        table.require(
            np.abs(table[name]) < math.pi / 2,
            f"{name} is 90 degrees or more from the boresight (BEHIND_CAMERA). Check its unit.",
        )
    attitudes = np.column_stack([table[name] for name in QUATERNION])
    lengths = np.hypot.reduce(attitudes, axis=1)
    table.require(
        (lengths > math.sqrt(1 - ATTITUDE_TOLERANCE))
        & (lengths < math.sqrt(1 + ATTITUDE_TOLERANCE)),
        "qw, qx, qy and qz are not a unit quaternion.",
    )
    burns, sigmas = (
        _read_burns(manoeuvres, prior_time_s) if manoeuvres else (np.zeros((0, 4)), None)
    )
    angles_rad = np.column_stack([table["azimuth"], table["elevation"]])
    return Batch(table["time"], angles_rad, attitudes, burns, sigmas)
