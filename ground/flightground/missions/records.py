"""The mission of any navigator that has no other: its records, filled in by name.

[settings] holds the config's fields. The file `inputs` is a CSV with a column for each field of
the input.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pydantic
from numpy.typing import NDArray

from flightground.mission import Case, Flight, Launcher, Mission, refused_steps
from flightground.tables import Column, Columns, read_table
from flightpil.documents import Model
from flightpil.engine import Played
from flightpil.errors import BadInput
from flightpil.navigator import Navigator, Records


def _annotation(dtype: np.dtype[Any]) -> Any:
    if dtype.shape:
        inner = _annotation(np.dtype((dtype.base, dtype.shape[1:])))
        return pydantic.conlist(inner, min_length=dtype.shape[0], max_length=dtype.shape[0])
    if dtype.names:
        return _model(dtype)
    if dtype.kind == "f":
        return float
    return pydantic.conint(ge=np.iinfo(dtype).min, le=np.iinfo(dtype).max)


def _model(dtype: np.dtype[Any]) -> type[Model]:
    fields: dict[str, Any] = {
        name: (_annotation(dtype[name]) | None, None) for name in dtype.names or ()
    }
    return pydantic.create_model("Record", __base__=Model, **fields)


def _fill(records: NDArray[Any], value: Any) -> None:
    if isinstance(value, dict):
        for name, inner in value.items():
            _fill(records[name], inner)
    elif records.dtype.names:
        for index, inner in enumerate(value):
            _fill(records[index, ...], inner)
    else:
        records[...] = value


def flat_columns(records: NDArray[Any], name: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    """A view of each scalar in the records, named as in `position_m_0`."""
    if records.ndim > 1:
        for index in range(records.shape[1]):
            yield from flat_columns(records[:, index], f"{name}_{index}")
    elif records.dtype.names:
        for field in records.dtype.names:
            if not field.startswith("padding"):
                yield from flat_columns(records[field], f"{name}_{field}" if name else field)
    else:
        yield name, records


def read_inputs(path: Path, navigator: Navigator) -> Records:
    kinds = {label: value for value, label in navigator.labels("kind").items()} or None
    names = [name for name, _ in flat_columns(navigator.new("input", 0))]
    columns = [Column(name, words=kinds if name == "kind" else None) for name in names]
    table = read_table(path, columns)
    inputs = navigator.new("input", len(table.lines))
    for name, view in flat_columns(inputs):
        values = table[name]
        if view.dtype.kind != "f":
            # Whole numbers pass through a double, which is exact up to 2^53.
            low, high = (
                max(np.iinfo(view.dtype).min, -(2**53)),
                min(np.iinfo(view.dtype).max, 2**53),
            )
            whole = (values == np.round(values)) & (values >= low) & (values <= high)
            table.require(whole, f"{name} must be a whole number from {low} to {high}.")
        view[:] = values
    return inputs


@dataclass(frozen=True)
class RecordsFlight(Flight):
    navigator: Navigator
    inputs: Records
    played: Played

    def tables(self) -> dict[str, Columns]:
        statuses = {"step_status": self.played.statuses}
        return {"estimates": dict(flat_columns(self.played.outputs)) | statuses}

    def problems(self) -> list[str]:
        return refused_steps(self.navigator, self.inputs, self.played.statuses)


class RecordsMission(Mission[Model, Model]):
    simulation_model = Model
    file_keys = ("inputs",)

    def __init__(self, navigator: Navigator) -> None:
        self.settings_model = _model(navigator.dtype("config"))

    def fly(self, case: Case[Model, Model], launch: Launcher) -> Flight:
        if case.simulation is not None:
            raise BadInput(f"{case.source}: {case.navigator.name} has no simulator.")
        config = case.navigator.new("config")
        _fill(config, case.settings.model_dump(exclude_none=True))
        inputs = read_inputs(case.file("inputs"), case.navigator)
        launch.expect(len(inputs))
        return RecordsFlight(case.navigator, inputs, launch(config).play(inputs))
