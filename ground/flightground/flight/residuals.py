"""A navigator's measurements, what became of them and their residuals, from what it declares."""

import functools
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.base.units import Floats, joined, split_unit, units_like
from flightground.flight.fields import Fields, element_names, field_of
from flightground.flight.log import Flags, Log, Rows
from flightground.formats.table_writer import columns_by_blocks
from flightground.formats.tables import Columns
from flightpil.base.spool import by_blocks
from flightpil.records.meaning import ResidualsTable
from flightpil.records.navigator import Navigator
from flightsw.filters.editing import Edit

_HEALTH_COUNTS = ("health.accepted", "health.forced", "health.gated")


@dataclass(frozen=True)
class Sensor:
    """Where the outputs of one kind of input hold residuals."""

    stated: ResidualsTable
    name: str
    kind: int
    labels: list[str]
    """Each with the unit in which it is shown."""
    factors: Floats
    """To those units."""
    slots: int
    """The most measurements in one step."""
    nis: str | None
    degrees: int | None
    used_values: list[int]


@dataclass(frozen=True)
class Residuals:
    """Each array has a row for each step of one sensor, in order of time."""

    name: str
    labels: list[str]
    rows: Rows
    """In the log."""
    times_s: Floats
    groups: NDArray[np.str_] | None
    values: Floats
    """By step, slot and label. NaN for a measurement that met no prediction."""
    sigmas: Floats
    answered: Flags
    """By step and slot: there was a measurement, and its step was not refused."""
    used: Flags
    rejected: Flags
    """Gated or refused. One that was inhibited is neither this nor used."""
    nis: Floats
    """Of each step. NaN where it is not known."""
    degrees: Floats
    """Of freedom: the mean NIS of an honest filter."""
    noise_scales: Floats | None
    """The noise's variance as the filter has learnt it, over that stated."""

    @functools.cached_property
    def taken(self) -> Flags:
        """The steps that changed the estimate."""
        return np.asarray(self.used.any(axis=1))

    @functools.cached_property
    def compared(self) -> Flags:
        """The slots that met a prediction."""
        return np.asarray(by_blocks(lambda sigmas: ~np.isnan(sigmas).all(axis=2), self.sigmas))

    @functools.cached_property
    def weighed(self) -> Rows:
        """The steps taken that have a NIS."""
        return np.flatnonzero(self.taken & ~np.isnan(self.nis))

    @property
    def mean_nis(self) -> float:
        """Per degree of freedom, over the steps taken."""
        steps = self.weighed
        return float(self.nis[steps].sum() / self.degrees[steps].sum()) if len(steps) else math.nan

    def in_sigmas(self, slots: Flags) -> Floats:
        """By step and label, the mean over those slots, since they may share an error."""
        return np.asarray(by_blocks(_mean_in_sigmas, self.values, self.sigmas, slots))

    def columns(self, shown: Flags | None = None) -> Columns:
        """A row for each step and slot that is shown: by default, all that were answered."""
        arrays = self.times_s, self.values, self.sigmas, self.nis, self.used
        return columns_by_blocks(self._columns, self.answered if shown is None else shown, *arrays)

    def _columns(
        self,
        shown: Flags,
        times_s: Floats,
        values: Floats,
        sigmas: Floats,
        nis: Floats,
        used: Flags,
    ) -> Columns:
        steps = np.nonzero(shown)[0]
        columns: dict[str, NDArray[Any]] = {"time_s": times_s[steps]}
        for index, (name, unit) in enumerate(map(split_unit, self.labels)):
            columns[joined(name, "residual", unit)] = values[shown][:, index]
            columns[joined(name, "sigma", unit)] = sigmas[shown][:, index]
        return columns | {"nis": nis[steps], "used": used[shown].astype(int)}


def _mean_in_sigmas(values: Floats, sigmas: Floats, slots: Flags) -> Floats:
    with np.errstate(all="ignore"):
        scaled = values / sigmas
        known = slots[:, :, None] & np.isfinite(scaled)
        return np.asarray(np.where(known, scaled, 0.0).sum(axis=1) / known.sum(axis=1))


def _labels(fields: Fields, stated: ResidualsTable, count: int) -> tuple[list[str], Floats]:
    field = str(stated.values).replace(".", "_")
    name, unit = split_unit(field)
    # "The x residuals" reads better than "the residual_x residuals".
    name = re.sub(r"(^|_)(residual|innovation)s?$", "", name) or "measurement"
    usual = list("xyz"[:count]) if name == "measurement" and count in (2, 3) else None
    labels = stated.labels or usual or element_names(name, count)
    if len(labels) != count:
        raise fields.error(f"{stated.values} needs {count} labels.")
    labels = [label if split_unit(label)[1] else joined(label, unit) for label in labels]
    factors = [(units_like(label)[1] or {}).get(unit) if unit else 1.0 for label in labels]
    if None in factors:
        raise fields.error(f"{labels[factors.index(None)]} does not suit the unit of {field}.")
    return labels, np.array(factors)


def _shape(fields: Fields, stated: ResidualsTable) -> tuple[int, int]:
    """The slots, and the values in each."""
    if (stated.values is None) != (stated.sigmas is None):
        raise fields.error("values and sigmas go together.")
    if stated.values is None or stated.sigmas is None:
        return 1, 0
    shape = fields.shape(stated.values)
    if len(shape) > 2 or fields.shape(stated.sigmas) not in (shape, ()):
        raise fields.error(
            f"{stated.values} may have one or two dimensions, and {stated.sigmas} needs the same "
            "shape, or is one number."
        )
    slots, count = (1, 1, *shape)[-2:]
    return slots, count


def _sensor(fields: Fields, stated: ResidualsTable, name: str) -> Sensor:
    navigator, measurement = fields.navigator, fields.navigator.manifest.measurement
    slots, count = _shape(fields, stated)
    labels, factors = _labels(fields, stated, count) if count else ([], np.zeros(0))
    degrees = stated.degrees
    if degrees is None and not count and measurement and measurement.kind == name:
        degrees = sum(field_of(navigator.new("input"), path).size for path in measurement.values)
    if stated.nis and not (degrees or count):
        raise fields.error(f"degrees is missing: the number of values that {stated.nis} covers.")
    if stated.used and fields.shape(stated.used.field) not in ((), (slots,)):
        raise fields.error(f"{stated.used.field} must hold one value for each measurement.")
    for path in (stated.count, stated.noise_scale):
        fields.scalar(path)
    for path in (stated.group, stated.time):
        fields.scalar(path, record="input")
    used_values = [fields.constant(each) for each in stated.used.values] if stated.used else []
    nis = fields.scalar(stated.nis, "nis") if degrees or count else None
    return Sensor(
        stated, name, fields.kind(name), labels, factors, slots, nis, degrees, used_values
    )


@functools.lru_cache(maxsize=16)
def sensors_of(navigator: Navigator) -> list[Sensor]:
    """With no [residuals], the kind of [measurement] or else `measure` is one, if there is such."""
    fields, manifest = Fields(navigator, "residuals"), navigator.manifest
    usual = manifest.measurement.kind if manifest.measurement else "measure"
    tables = manifest.residuals or ([ResidualsTable()] if usual in navigator.kinds else [])
    return [_sensor(fields, stated, stated.kind or usual) for stated in tables]


def _fates(log: Log, sensor: Sensor, rows: Rows) -> tuple[Flags, Flags, Flags]:
    """The slots that were answered, used and rejected."""
    stated, fields = sensor.stated, Fields(log.navigator, "residuals")
    done = log.done[rows, None]
    offered = np.ones((len(rows), sensor.slots), bool)
    if stated.count:
        counts = np.where(done, field_of(log.outputs, stated.count)[rows, None], 1)
        offered &= np.arange(sensor.slots) < counts
    answered = offered & done
    if fields.has("edit", "input"):
        offered &= log.inputs["edit"][rows, None] != Edit.INHIBIT
    if stated.used:
        outcomes = field_of(log.outputs, stated.used.field)[rows]
        used = np.asarray(by_blocks(lambda block: np.isin(block, sensor.used_values), outcomes))
        used = used if used.ndim > 1 else used[:, None]
    elif all(map(fields.has, _HEALTH_COUNTS)):
        accepted, forced, gated = (log.rises(path)[rows, None] for path in _HEALTH_COUNTS)
        used = accepted | forced
        offered &= used | gated | ~done
    else:
        used = done
    return answered, offered & used & done, offered & ~(used & done)


def _values(log: Log, sensor: Sensor, rows: Rows) -> tuple[Floats, Floats]:
    """With their sigmas, in the labels' units."""
    shape = len(rows), sensor.slots, len(sensor.labels)
    if sensor.stated.values is None or sensor.stated.sigmas is None:
        return np.zeros(shape), np.zeros(shape)
    values = field_of(log.outputs, sensor.stated.values)[rows].reshape(shape)
    sigmas, done = field_of(log.outputs, sensor.stated.sigmas)[rows], log.done[rows]
    sigmas = sigmas.reshape(shape if sigmas.ndim > 1 else (-1, 1, 1))

    def shown(numbers: Floats, sigmas: Floats, done: Flags) -> Floats:
        return numbers * np.where((sigmas != 0.0) & done[:, None, None], sensor.factors, np.nan)

    return by_blocks(shown, values, sigmas, done), by_blocks(shown, sigmas, sigmas, done)


def _covered(sigmas: Floats, used: Flags) -> Flags:
    """A step's NIS covers the slots that it used, or if none, those that it compared."""
    return np.asarray(~np.isnan(sigmas) & (used | ~used.any(axis=1, keepdims=True))[:, :, None])


def _squares(values: Floats, sigmas: Floats, used: Flags) -> Floats:
    return np.asarray(
        np.where(_covered(sigmas, used), (values / sigmas) ** 2, 0.0).sum(axis=(1, 2))
    )


def residuals_of(log: Log, sensor: Sensor) -> Residuals:
    stated = sensor.stated
    rows = np.flatnonzero(log.kinds == sensor.kind)
    times_s = field_of(log.inputs, stated.time) if stated.time else log.times_s
    if len(log.by_agent) > 1:
        rows = rows[np.argsort(log.times_s[rows], kind="stable")]
    answered, used, rejected = _fates(log, sensor, rows)
    with np.errstate(all="ignore"):
        values, sigmas = _values(log, sensor, rows)
        counts = by_blocks(lambda *block: _covered(*block).sum(axis=(1, 2)), sigmas, used)
        degrees = np.full(len(rows), sensor.degrees) if sensor.degrees else counts
        if sensor.nis is None:
            nis = by_blocks(_squares, values, sigmas, used)
            degrees = counts
        else:
            nis = field_of(log.outputs, sensor.nis)[rows] * (degrees if stated.nis_per_value else 1)
    # Zero is what a step leaves if it compared nothing. Less, or NaN, is a fault of the filter's.
    known = (nis != 0.0) & (degrees > 0) & log.done[rows]
    nis = np.where(known, np.where(nis > 0.0, nis, np.inf), np.nan)
    groups = None
    if stated.group:
        values_seen, places = np.unique(
            field_of(log.inputs, stated.group)[rows], return_inverse=True
        )
        groups = np.array([f"{stated.group} {each}" for each in values_seen], str)[places]
    scales = field_of(log.outputs, stated.noise_scale)[rows] if stated.noise_scale else None
    return Residuals(
        sensor.name, sensor.labels, rows, times_s[rows], groups, values, sigmas, answered, used,
        rejected, nis, degrees.astype(float), scales,
    )  # fmt: skip
