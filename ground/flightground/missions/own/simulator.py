"""A user's simulator: a Python file with a function `simulate`.

It returns all the inputs at once; or, in closed loop, yields a few at a time and is sent their
outputs.
"""

import contextlib
import copy
import inspect
from collections.abc import Generator, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pydantic

from flightground.flight.truth_errors import Errors, TruthErrors
from flightground.missions.own.truth import Truth
from flightpil.base.documents import Model
from flightpil.base.errors import BadInput, blame
from flightpil.engines.engine import Played
from flightpil.records.navigator import Navigator, Records, import_file

Batch = tuple[Records, Truth | None]
"""Some inputs, and their truth if it is known."""


class Simulator:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._simulate = import_file(path).simulate
            parameters = inspect.signature(self._simulate, eval_str=True).parameters.values()
            keyed = [each for each in parameters if each.kind == each.KEYWORD_ONLY]
            self._errors_names = [each.name for each in keyed if each.annotation is Errors]
            self.fields = {
                each.name: _field(each) for each in keyed if each.annotation is not Errors
            }
            """A key of [simulation] for each keyword-only parameter."""
            self.model = pydantic.create_model("Simulation", __base__=TruthErrors, **self.fields)
        except Exception as error:
            raise blame(path, error) from error

    @property
    def is_closed_loop(self) -> bool:
        return inspect.isgeneratorfunction(self._simulate)

    def __call__(
        self,
        navigator: Navigator,
        config: Records,
        random: np.random.Generator,
        keys: Model,
        errors: Errors,
    ) -> Generator[Batch, Played, None]:
        """Gives one batch or more, and is sent what the navigator made of each."""
        given = {name: getattr(keys, name) for name in self.fields}
        given |= dict.fromkeys(self._errors_names, errors)
        with self._blamed():
            made = self._simulate(navigator, config, random, **given)
        if not isinstance(made, Generator):
            yield self._checked(navigator, made, "return")
            return
        played = None
        with contextlib.closing(made):
            while True:
                with self._blamed():
                    has_ended, batch = _resume(made, played)
                if has_ended:
                    break
                # A copy, so that the simulator cannot alter the record of the run.
                played = copy.deepcopy((yield self._checked(navigator, batch, "yield")))
        if played is None or batch is not None:
            raise BadInput(
                f"{self.path}: a simulate that has a yield must yield at least once, and return "
                "nothing."
            )

    @contextlib.contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise blame(self.path, error) from error

    def _checked(self, navigator: Navigator, given: Any, verb: str) -> Batch:
        is_pair = isinstance(given, tuple | list) and len(given) == 2
        inputs, truth = given if is_pair else (None, None)
        is_row = isinstance(inputs, np.ndarray) and inputs.ndim == 1 and len(inputs) > 0
        if inputs is None or not is_row or inputs.dtype != navigator.dtype("input"):
            raise BadInput(
                f'{self.path}: simulate must {verb} navigator.new("input", count), with a count '
                "of 1 or more, and the truth."
            )
        with self._blamed():
            if isinstance(truth, Mapping):
                return inputs, {name: np.asarray(values, float) for name, values in truth.items()}
            return inputs, None if truth is None else np.asarray(truth, float)


def _resume(simulation: Generator[Any, Any, Any], played: Played | None) -> tuple[bool, Any]:
    """Whether it has ended, and what it yielded or returned."""
    try:
        return False, simulation.send(played)
    except StopIteration as end:
        return True, end.value


def _field(parameter: inspect.Parameter) -> Any:
    has_default = parameter.default is not parameter.empty
    kind = parameter.annotation
    if kind is parameter.empty:
        kind = type(parameter.default) if has_default else Any
    return kind, parameter.default if has_default else ...
