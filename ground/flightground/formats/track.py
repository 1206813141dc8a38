"""Estimates over time, with their covariance and perhaps the truth."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flightground.base.units import Floats as Floats
from flightground.base.units import units_like
from flightground.formats.source import Source, as_source
from flightground.formats.tables import TIME, Column, Columns, read_table
from flightpil.base.errors import BadInput
from flightpil.base.spool import by_blocks

ORBIT_KM = ("x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s")
ORBIT_M = ("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s")
_SAME_TIME_S = 1e-3
_ROUNDING_S = 1e-7
_ROWS_AT_ONCE = 10_000


def variances_of(covariances: Floats) -> Floats:
    return np.diagonal(covariances, axis1=1, axis2=2)


@dataclass(frozen=True)
class Track:
    """Its arrays may be spooled, so work on a whole one goes by blocks."""

    labels: Sequence[str]
    """A name and unit for each state, such as `vx_km_s`."""
    times_s: Floats
    states: Floats
    covariances: Floats
    truth: Floats | None = None
    """NaN at times that have none. An attitude's is a quaternion, so it has a column more."""
    errors: Floats | None = None
    """The estimate less the truth, in the covariance's axes. NaN where the truth is."""

    @functools.cached_property
    def sigmas(self) -> Floats:
        """Zero for a variance that is negative or NaN."""
        return by_blocks(lambda block: np.sqrt(np.fmax(variances_of(block), 0.0)), self.covariances)

    @functools.cached_property
    def _known(self) -> NDArray[np.intp]:
        if self.errors is None:
            return np.zeros(0, np.intp)
        return np.flatnonzero(by_blocks(lambda block: ~np.isnan(block).all(axis=1), self.errors))

    def rows_with_truth(self) -> NDArray[np.intp]:
        return self._known

    def columns(self) -> Columns:
        """Time, the states, their sigmas, and their errors if there is a truth."""
        columns = {"time_s": self.times_s}
        for prefix, values in (("", self.states), ("sigma_", self.sigmas), ("error_", self.errors)):
            if values is not None:
                columns |= {prefix + label: values[:, i] for i, label in enumerate(self.labels)}
        return columns


def truth_columns(labels: Sequence[str], times_s: Floats, truth: Floats) -> Columns:
    return {"time_s": times_s} | {label: truth[:, i] for i, label in enumerate(labels)}


def read_truth(
    path: Path | Source, labels: Sequence[str], times_s: Floats, required: bool = True
) -> Floats:
    """The file's states at the given times, and NaN where it has none. Nothing is interpolated.

    Unless they are `required`, a column that the file lacks is NaN too.
    """
    columns = [Column(*units_like(label), required=required) for label in labels]
    as_source(path).refuse_declared("frame")
    table = read_table(path, [TIME, *columns]).sorted_by("time")
    table.refuse_repeats("time")
    stated_s, values = table["time"], table.values

    def rows_for(wanted_s: Floats) -> Floats:
        rows = np.minimum(np.searchsorted(stated_s, wanted_s - _SAME_TIME_S), len(stated_s) - 1)
        absent = np.full(len(rows), np.nan)
        parts = [values[each.name][rows] if each.name in values else absent for each in columns]
        matches = np.abs(stated_s[rows] - wanted_s) <= _SAME_TIME_S
        return np.where(matches[:, None], np.column_stack(parts), np.nan)

    after = np.searchsorted(stated_s, times_s - _SAME_TIME_S).clip(max=len(stated_s) - 1)
    if len(times_s) and not (np.abs(stated_s[after] - times_s) <= _SAME_TIME_S).any():
        raise BadInput(f"{path}: none of its times is the time of an estimate.")
    return by_blocks(rows_for, times_s, rows=_ROWS_AT_ONCE)


def rows_at(times_s: Floats, rows: Floats, wanted_s: Floats) -> Floats:
    """For each wanted time, the last of the rows that has it, or NaN."""
    order = np.argsort(times_s, kind="stable")
    sorted_s = times_s[order]

    def rows_for(block_s: Floats) -> Floats:
        found = order[np.searchsorted(sorted_s, block_s + _ROUNDING_S, side="right") - 1]
        matches = np.abs(times_s[found] - block_s) <= _ROUNDING_S
        return np.where(matches[:, None], rows[found], np.nan)

    return by_blocks(rows_for, wanted_s, rows=_ROWS_AT_ONCE)
