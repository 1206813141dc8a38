"""A recorder that spoils what passes through it, and notes how the navigator copes."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightpil.analysis.faults import CRASHES, UPSET, Fault, Injection
from flightpil.analysis.upsets import field_at, steps_until_reported
from flightpil.base.errors import BadInput
from flightpil.build.globals import describe_globals, globals_of
from flightpil.engines.engine import Advance, Played, Session
from flightpil.engines.recorder import Recorder
from flightpil.engines.resized import ResizedSession
from flightpil.records.checkpoint import Checkpoint, DamagedCheckpoint
from flightpil.records.navigator import Navigator, Records

CHECKPOINT_STEPS = 8
BACKWARD_S = 3600.0


def _field(records: NDArray[Any], path: str) -> NDArray[Any]:
    return functools.reduce(lambda inner, name: inner[name], path.split("."), records)


def _counts_gated(navigator: Navigator) -> bool:
    output = navigator.dtype("output")
    return "health" in (output.names or ()) and "gated" in (output["health"].names or ())


def _outcomes_of_use(navigator: Navigator, kind: str) -> dict[str, list[int]]:
    """The output's fields that say whether such a measurement was used, with the values for yes."""
    enums = navigator.declarations.enums.values()
    members = {name: value for each in enums for name, value in each.items()}
    return {
        table.used.field: [
            members[each] if isinstance(each, str) else each for each in table.used.values
        ]
        for table in navigator.manifest.residuals
        if table.used and table.kind in (None, kind)
    }


class FaultyRecorder(Recorder):
    """The tape holds what the navigator was really given. The mission gets one result for each
    input that it gave: for one that was dropped, the result before it."""

    def __init__(
        self,
        session: Session,
        config: Records,
        start: Records | None,
        advance: Advance,
        faults: Sequence[Fault],
        random: np.random.Generator,
        reopen: Callable[[], tuple[str, Session]],
    ) -> None:
        navigator = session.navigator
        if navigator.manifest.measurement is None:
            raise BadInput(f"{navigator.path}: to inject faults, it needs a [measurement] table.")
        self._can_resume = not globals_of(navigator)
        if not self._can_resume and any(fault.name == "flip" for fault in faults):
            raise BadInput(
                f"--fault flip damages a checkpoint, and {navigator.name} is never resumed from "
                f"one: its {describe_globals(navigator)}."
            )
        super().__init__(session, config, start, advance)
        self.injections: list[Injection] = []
        self._shape, self._faults, self._reopen = navigator.manifest.measurement, faults, reopen
        # Apart, so that the faults' places do not depend on how the mission groups its inputs.
        self._chance, self._random = random.spawn(2)
        self._kinds = navigator.kinds
        self._has_health = _counts_gated(navigator)
        self._used = _outcomes_of_use(navigator, self._shape.kind)
        self._steps = self._measurements = 0
        self._first_time_s: float | None = None
        self._last = Played.blank(navigator, 1)
        self._unanswered: list[Injection] = []
        self._checkpoints = [(0, self._checkpoint())]

    @property
    def gated(self) -> int | None:
        """The navigator's own count so far, if it keeps one."""
        return int(self._last.outputs["health"]["gated"][0]) if self._has_health else None

    def play(self, inputs: Records) -> Played:
        rows = np.flatnonzero(inputs["kind"] == self._kinds[self._shape.kind])
        if len(rows) and self._first_time_s is None:
            self._first_time_s = float(_field(inputs, self._shape.time)[rows[0]])
        numbers = self._measurements + 1 + np.arange(len(rows))
        draws = self._chance.random((len(rows), len(self._faults)))
        struck: dict[int, list[str]] = {}
        for column, fault in enumerate(self._faults):
            hits = fault.strikes(numbers, draws[:, column])
            if self._shape.count and fault.name in ("outlier", "nan"):
                hits &= _field(inputs, self._shape.count)[rows] > 0
            for row in rows[hits].tolist():
                struck.setdefault(row, []).append(fault.name)
        parts, done = [], 0
        for row in sorted(struck):
            parts.append(self._play_sound(inputs[done:row]))
            parts.append(self._play_struck(inputs[row : row + 1].copy(), struck[row]))
            done = row + 1
        parts.append(self._play_sound(inputs[done:]))
        self._measurements += len(rows)
        return Played.joined(parts)

    def _checkpoint(self) -> Checkpoint:
        return Checkpoint.of(self.session.navigator, self.session.save())

    def _deliver(self, inputs: Records) -> Played:
        """Plays them, with a checkpoint every few steps while a crash is still to come."""
        crashes = [fault for fault in self._faults if fault.name in CRASHES]
        wary = not all(fault.is_over(self._measurements) for fault in crashes)
        parts, done = [Played.blank(self.session.navigator, 0)], 0
        while done < len(inputs):
            room = CHECKPOINT_STEPS - self._steps % CHECKPOINT_STEPS if wary else len(inputs)
            parts.append(super().play(inputs[done : done + room]))
            done += len(parts[-1].statuses)
            self._steps += len(parts[-1].statuses)
            if wary and self._steps % CHECKPOINT_STEPS == 0:
                self._checkpoints = [
                    self._checkpoints[-1],
                    (self._steps, self._checkpoint()),
                ]
        if len(inputs):
            self._last = parts[-1].take(np.array([-1]))
        return Played.joined(parts)

    def _objection(self, before: Played, after: Played, kind: int) -> str | None:
        """How the navigator turned down the one input between the two results, if it did."""
        if status := int(after.statuses[0]):
            return self.session.navigator.status_name(status)
        if self._has_health:
            is_gated = bool(after.outputs["health"]["gated"] > before.outputs["health"]["gated"])
        else:
            is_gated = kind == self._kinds[self._shape.kind] and any(
                not np.isin(_field(after.outputs, field), values).any()
                for field, values in self._used.items()
            )
        return "gated" if is_gated else None

    def _play_sound(self, inputs: Records) -> Played:
        before = self._last
        played = self._deliver(inputs)
        rows = np.flatnonzero(inputs["kind"] == self._kinds[self._shape.kind])
        if len(rows) and self._unanswered:
            before = played.take(rows[:1] - 1) if rows[0] else before
            taken = self._objection(before, played.take(rows[:1]), inputs["kind"][rows[0]]) is None
            for injection in self._unanswered:
                injection.recovered = taken
            self._unanswered = []
        return played

    def _play_struck(self, one: Records, names: Sequence[str]) -> Played:
        for crash in (each for each in names if each in CRASHES):
            self._crash(crash)
        if UPSET in names:
            self._upset(one)
        name = next((each for each in names if each not in (*CRASHES, UPSET)), None)
        if name is None:
            return self._play_sound(one)
        answer = self._play_sound(one) if name == "repeat" else None
        injection, before = Injection(name, self._steps), self._last
        self.injections.append(injection)
        self._unanswered.append(injection)
        if name == "dropout" and "propagate" not in self._kinds:
            return before
        self._spoil(one, name)
        played = self._deliver(one)
        injection.detection = self._objection(before, played, one["kind"][0])
        return answer or played

    def _spoil(self, one: Records, name: str) -> None:
        values = [_field(one, path) for path in self._shape.values]
        if name == "dropout":
            one["kind"] = self._kinds["propagate"]
        elif name == "backward":
            _field(one, self._shape.time)[...] = (self._first_time_s or 0.0) - BACKWARD_S
        elif name == "nan":
            values[self._random.integers(len(values))].flat[0] = np.nan
        elif name == "outlier":
            for value in values:
                signs = self._random.choice([-1.0, 1.0], value.shape)
                value += self._shape.outlier * signs * self._random.uniform(1.0, 2.0, value.shape)

    def _upset(self, one: Records) -> None:
        """The steps on the damaged state are not on the tape: the run goes on from before them."""
        assert isinstance(self.session, ResizedSession)
        sealed = self.session.inner
        layout = sealed.navigator.dtype("state")
        bit = int(self._random.integers(8 * layout.itemsize))
        steps = steps_until_reported(sealed, bit, one)
        sealed.number_steps_from(self._steps)
        injection = Injection(UPSET, self._steps, detail=f"in {field_at(layout, bit // 8)}")
        self.injections.append(injection)
        if steps is None:
            injection.recovered = False
        else:
            injection.detection = "seal of a table, in its turn" if steps else "seal"
            self._unanswered.append(injection)

    def _flip_a_bit(self) -> None:
        step, newest = self._checkpoints[-1]
        stored = bytearray(newest.stored)
        stored[self._random.integers(len(stored))] ^= 1 << int(self._random.integers(8))
        self._checkpoints[-1] = step, dataclasses.replace(newest, stored=bytes(stored))

    def _crash(self, name: str) -> None:
        """Starts a new runner from the newest sound checkpoint, and gives it the inputs since."""
        injection = Injection(name, self._steps, "runner lost" if name == "kill" else None)
        self.injections.append(injection)
        if name == "flip":
            self._flip_a_bit()
        self.session.close(failed=True)
        step, state = 0, self._start
        while self._checkpoints and self._can_resume:
            try:
                step, state = self._checkpoints[-1][0], self._checkpoints[-1][1].state()
                break
            except DamagedCheckpoint:
                injection.detection = "checksum"
                self._checkpoints.pop()
        engine, self.session = self._reopen()
        self.session.start(self._config, state)
        again, first = self.session.play(self.inputs()[step:]), self.played()
        injection.recovered = (
            again.outputs.tobytes() == first.outputs[step:].tobytes()
            and again.statuses.tobytes() == first.statuses[step:].tobytes()
        )
        injection.detail = (
            f"resumed on {engine} from step {step}, and played {self._steps - step} again"
        )
        self._checkpoints = self._checkpoints or [(self._steps, self._checkpoint())]
