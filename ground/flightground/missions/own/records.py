"""A navigator's records, filled in by name from a case's settings and from a CSV."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pydantic
from numpy.typing import NDArray

from flightground.formats.source import Source
from flightground.formats.tables import TIME, Column, Columns, read_table
from flightpil.base.documents import Model
from flightpil.records.navigator import Navigator, Records
from flightpil.records.padding import is_padding

_LARGEST_FLOAT = float(np.finfo(np.float32).max)


def _names(dtype: np.dtype[Any]) -> list[str]:
    return [name for name in dtype.names or () if not is_padding(name)]


def _annotation(dtype: np.dtype[Any]) -> Any:
    if dtype.shape:
        inner = _annotation(np.dtype((dtype.base, dtype.shape[1:])))
        return pydantic.conlist(inner, min_length=dtype.shape[0], max_length=dtype.shape[0])
    if dtype.names:
        return model_of(dtype)
    if dtype.kind == "b":
        return pydantic.StrictBool
    if dtype == np.float32:
        return pydantic.confloat(ge=-_LARGEST_FLOAT, le=_LARGEST_FLOAT)
    if dtype.kind == "f":
        return float
    return pydantic.conint(ge=np.iinfo(dtype).min, le=np.iinfo(dtype).max)


def model_of(dtype: np.dtype[Any]) -> type[Model]:
    fields: dict[str, Any] = {
        name: (_annotation(dtype[name]) | None, None) for name in _names(dtype)
    }
    return pydantic.create_model("Record", __base__=Model, **fields)


def fill(records: NDArray[Any], value: Any) -> None:
    if isinstance(value, dict):
        for name, inner in value.items():
            fill(records[name], inner)
    elif records.dtype.names:
        for index, inner in enumerate(value):
            fill(records[index, ...], inner)
    else:
        records[...] = value


def values_of(records: NDArray[Any]) -> Any:
    """Plain tables, lists and numbers, as `fill` takes them."""
    if records.dtype.names is None:
        return records.tolist()
    if records.ndim:
        return [values_of(records[index, ...]) for index in range(len(records))]
    return {name: values_of(records[name]) for name in _names(records.dtype)}


def flat_columns(records: NDArray[Any], name: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    """A view of each scalar in the records, named as in `position_m_0`."""
    if records.ndim > 1:
        for index in range(records.shape[1]):
            yield from flat_columns(records[:, index], f"{name}_{index}")
    elif records.dtype.names:
        for field in records.dtype.names:
            if not field.startswith("padding"):
                yield from flat_columns(
                    np.asarray(records)[field], f"{name}_{field}" if name else field
                )
    else:
        yield name, records


def _whole_range(dtype: np.dtype[Any]) -> tuple[int, int]:
    """Whole numbers pass through a double, which is exact up to 2^53."""
    if dtype.kind == "b":
        return 0, 1
    return max(np.iinfo(dtype).min, -(2**53)), min(np.iinfo(dtype).max, 2**53)


def read_inputs(source: Source, navigator: Navigator) -> Records:
    kinds = navigator.kinds or None
    names = [name for name, _ in flat_columns(navigator.new("input", 0))]
    columns = {name: Column(name, words=kinds if name == "kind" else None) for name in names}
    # The time may be in any unit or be dates, unless another field could be taken for it.
    times = [name for name in names if name == TIME.name or TIME.match(name.lower())]
    if times == ["time_s"]:
        columns["time_s"] = TIME
    source.refuse_declared("frame")
    table = read_table(source, list(columns.values()))
    inputs = navigator.new("input", len(table.lines))
    for name, view in flat_columns(inputs):
        values = table[columns[name].name]
        if view.dtype == np.float32:
            fits = ~np.isfinite(values) | (np.abs(values) <= _LARGEST_FLOAT)
            table.require(fits, f"{name} is too large for a float.")
        elif view.dtype.kind != "f":
            low, high = _whole_range(view.dtype)
            whole = (values == np.round(values)) & (values >= low) & (values <= high)
            table.require(whole, f"{name} must be a whole number from {low} to {high}.")
        view[:] = values
    return inputs


def input_columns(inputs: Records, navigator: Navigator) -> Columns:
    """As `read_inputs` takes them."""
    columns = {
        name: values.astype(np.uint8) if values.dtype.kind == "b" else values
        for name, values in flat_columns(inputs)
    }
    if labels := navigator.labels("kind"):
        columns["kind"] = np.array([labels.get(kind, kind) for kind in inputs["kind"].tolist()])
    return columns
