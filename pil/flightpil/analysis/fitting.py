"""Finds the lowest capacities with which a navigator gives the same bits on some tapes."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightpil.analysis.replay import replay
from flightpil.base.errors import BadInput
from flightpil.engines.host import CEngine
from flightpil.generate.datatypes import ArrayType, RecordType, Type
from flightpil.generate.sizing import Capacity, Sizing
from flightpil.generate.source import Refusal
from flightpil.generate.translation import record_types, translate_navigator
from flightpil.records.navigator import Navigator, Records
from flightpil.records.resized import capacities_of, check_capacities, python_of, resized
from flightpil.records.tape import Tape
from flightpil.records.views import bytes_of

RECORDS = ("config", "input", "output", "state", "work")


@dataclasses.dataclass(frozen=True)
class SizeRequest:
    """As the command line has it."""

    fit: bool = False
    capacities: Mapping[str, int] = dataclasses.field(default_factory=dict)
    """These stand, whatever the fit finds."""
    tables_in_flash: bool = False
    sealed: bool = False

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> "SizeRequest":
        stated = {}
        for text in options.pop("capacities"):
            name, _, value = (part.strip() for part in text.partition("="))
            if not (value.isascii() and value.isdigit() and len(value) < 10):
                raise BadInput(f"--capacity {text}: write NAME=NUMBER, as in MAX_BEARINGS=200.")
            stated[name] = int(value)
        return cls(options.pop("fit"), stated, options.pop("tables_in_flash"), options.pop("seal"))

    def __bool__(self) -> bool:
        return self.fit or bool(self.capacities) or self.tables_in_flash or self.sealed


def build_for(navigator: Navigator, tapes: Sequence[Tape], request: SizeRequest) -> Navigator:
    """The resized build that was asked for."""
    known = capacities_of(navigator)
    check_capacities(request.capacities, known)
    values = dict(request.capacities)
    if request.fit:
        values = _Fitter(navigator, tapes, known, request.capacities).fit()
    lowered = {name: value for name, value in values.items() if value < known[name].default}
    try:
        return resized(navigator, Sizing(lowered, request.tables_in_flash, request.sealed))
    except Refusal as refusal:
        raise BadInput(f"{navigator.name} cannot be built so: {refusal}") from refusal


def _marks(navigator: Navigator, tapes: Sequence[Tape]) -> dict[str, Records]:
    """For each record, every bit that was ever set; for the state, that ever changed."""
    marks = {name: navigator.new(name) for name in RECORDS}

    def mark(record: str, found: Records | NDArray[np.uint8]) -> None:
        bits = np.frombuffer(bytes_of(marks[record]), np.uint8)
        bits |= np.bitwise_or.reduce(
            np.frombuffer(bytes_of(found), np.uint8).reshape(-1, bits.size)
        )

    for tape in tapes:
        # In this process, to see the scratch. Generated C stays inside its arrays.
        with CEngine().load(navigator) as session:
            session.start(tape.config)
            state = np.frombuffer(bytes_of(session.state), np.uint8)
            first = state.copy()
            session.load(session.state if tape.start is None else tape.start)
            for step in range(len(tape.inputs)):
                mark("output", session.play(tape.inputs[step : step + 1]).outputs)
                mark("state", state ^ first)
                mark("work", session.work)
        mark("config", tape.config)
        mark("input", tape.inputs)
    # The working copy of the belief also holds what init left in it.
    if "belief" in (marks["state"].dtype.names or ()):
        marks["work"]["belief"] = marks["state"]["belief"]
    return marks


def _has_room(marks: NDArray[Any], type_: Type) -> bool:
    """`marks` has the default shape, after any axes of the arrays of records that it is in."""
    if isinstance(type_, RecordType):
        fields = [name for name, field in type_.fields.items() if field.node]
        return all(_has_room(marks[name], type_.fields[name].type) for name in fields)
    if not isinstance(type_, ArrayType):
        return True
    shape = [each.value or 0 for each in type_.shape if each]
    if type_.is_packed:
        marks, shape = marks.reshape(*marks.shape[: -len(shape)], -1), [math.prod(shape)]
    for axis, length in enumerate(shape, marks.ndim - len(shape)):
        if any(marks.take(range(length, marks.shape[axis]), axis).tobytes()):
            return False
    return _has_room(marks, type_.element)


def _lowest(least: int, most: int, is_enough: Callable[[int], bool]) -> int:
    while least < most:
        middle = (least + most) // 2
        least, most = (least, middle) if is_enough(middle) else (middle + 1, most)
    return most


@dataclasses.dataclass
class _Fitter:
    navigator: Navigator
    tapes: Sequence[Tape]
    known: Mapping[str, Capacity]
    stated: Mapping[str, int]

    def fit(self) -> dict[str, int]:
        """What the run touched is a first guess. The proof, and then a replay, may raise it."""
        marks = _marks(self.navigator, self.tapes)
        free = [name for name in self.known if name not in self.stated]
        values = dict(self.stated)
        for name in free:
            holds = functools.partial(self._holds, marks, name)
            values[name] = _lowest(self.known[name].least, self.known[name].default, holds)
        for is_sound in (self._is_proved, self._gives_the_same):
            if not is_sound(values):
                values = self._raised(values, free, is_sound)
        return values

    def _raised(
        self, values: dict[str, int], free: list[str], is_sound: Callable[[dict[str, int]], bool]
    ) -> dict[str, int]:
        """From the defaults, lowers each in turn as far towards its guess as it can go."""
        sound = values | {name: self.known[name].default for name in free}
        for name in free:

            def is_enough(value: int, name: str = name) -> bool:
                return is_sound(sound | {name: value})

            guess = values[name]
            sound[name] = guess if is_enough(guess) else _lowest(guess + 1, sound[name], is_enough)
        return sound

    def _holds(self, marks: Mapping[str, Records], name: str, value: int) -> bool:
        modules, prefix = python_of(self.navigator), self.navigator.manifest.prefix
        try:
            types = record_types(modules, prefix, Sizing({name: value}))
        except Refusal:
            return False
        return all(_has_room(marks[record], types[record]) for record in RECORDS)

    def _is_proved(self, values: dict[str, int]) -> bool:
        try:
            modules, prefix = python_of(self.navigator), self.navigator.manifest.prefix
            translate_navigator(modules, prefix, Sizing(values))
        except Refusal:
            return False
        return True

    def _gives_the_same(self, values: dict[str, int]) -> bool:
        try:
            build = resized(self.navigator, Sizing(values))
            played = dataclasses.replace(self.navigator, played_as=build)
            replays = (replay(CEngine(), played, tape) for tape in self.tapes)
            return all(each.comparison.bit_identical for each in replays)
        except BadInput:
            return False
