"""A session that is a new program at each `init`, for C whose globals would outlast that."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from flightpil.build.globals import globals_of
from flightpil.engines.engine import Advance, Engine, Played, Probe, Session, ignore_progress
from flightpil.engines.execution import Execution
from flightpil.engines.resized import open_session
from flightpil.records.navigator import Navigator, Records


class _RestartingSession(Session):
    def __init__(self, open_program: Callable[[], Session]) -> None:
        self._open_program, self._inner, self._is_used = open_program, open_program(), False
        super().__init__(self._inner.navigator, self._inner.facts)

    def init(self, config: Records) -> int:
        if self._is_used:
            self._inner.close()
            self._inner = self._open_program()
        self._is_used = True
        return self._inner.init(config)

    def play(self, inputs: Records, advance: Advance = ignore_progress) -> Played:
        return self._inner.play(inputs, advance)

    def save(self) -> Records:
        return self._inner.save()

    def load(self, checkpoint: Records) -> None:
        self._inner.load(checkpoint)

    def number_steps_from(self, step: int) -> None:
        self._inner.number_steps_from(step)

    def foresee(self, records: Sequence[Records], parts: Sequence[Records], passes: int) -> None:
        self._inner.foresee(records, parts, passes)

    def expect(self, statuses: NDArray[np.uint32], outputs: Records) -> None:
        self._inner.expect(statuses, outputs)

    def execution(self) -> Execution | None:
        return self._inner.execution()

    @property
    def probe(self) -> Probe | None:
        """It lasts until the next `init`."""
        return self._inner.probe

    def close(self, *, failed: bool = False) -> None:
        self._inner.close(failed=failed)


def open_for_passes(engine: Engine, navigator: Navigator, *, profiled: bool = False) -> Session:
    """A session in which every pass over a tape starts alike. Its facts are of the first."""

    def open_program() -> Session:
        return open_session(engine, navigator, profiled=profiled)

    return _RestartingSession(open_program) if globals_of(navigator) else open_program()
