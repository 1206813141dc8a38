"""Plays a navigator's records on a resized build of it, so that the two can be compared."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from flightpil.base.errors import BadInput
from flightpil.engines.engine import Advance, Engine, Played, Probe, Session, ignore_progress
from flightpil.engines.execution import Execution
from flightpil.engines.host import CEngine, ReferenceEngine
from flightpil.records.cropping import Cropper, cropped
from flightpil.records.navigator import Navigator, Records


def cropper_for(default: Navigator, resized: Navigator, config: Records) -> Cropper:
    with CEngine().open(default) as session:
        session.init(config)
        return Cropper(default, resized, config, session.save())


class ResizedSession(Session):
    def __init__(self, navigator: Navigator, inner: Session) -> None:
        super().__init__(navigator, inner.facts)
        self._inner = inner

    @property
    def inner(self) -> Session:
        """The session of the resized build, which has that build's own records."""
        return self._inner

    def init(self, config: Records) -> int:
        self._cropper = cropper_for(self.navigator, self._inner.navigator, config)
        return self._inner.init(self._cropper.config)

    def play(self, inputs: Records, advance: Advance = ignore_progress) -> Played:
        played = self._inner.play(self._cropper.given(inputs, "input"), advance)
        return dataclasses.replace(played, outputs=self._cropper.outputs_taken(played.outputs))

    def save(self) -> Records:
        return self._cropper.state_taken(self._inner.save())

    def load(self, checkpoint: Records) -> None:
        self._inner.load(self._cropper.state_given(self.checked(checkpoint, "state")))

    def number_steps_from(self, step: int) -> None:
        self._inner.number_steps_from(step)

    def foresee(self, records: Sequence[Records], parts: Sequence[Records], passes: int) -> None:
        self._inner.foresee(records, parts, passes)

    def expect(self, statuses: NDArray[np.uint32], outputs: Records) -> None:
        self._inner.expect(statuses, cropped(outputs, self._inner.navigator.dtype("output")))

    def execution(self) -> Execution | None:
        return self._inner.execution()

    @property
    def probe(self) -> Probe | None:
        return self._inner.probe

    def close(self, *, failed: bool = False) -> None:
        self._inner.close(failed=failed)


def open_session(engine: Engine, navigator: Navigator, *, profiled: bool = False) -> Session:
    """On the build that the navigator is to be played as."""
    open_on_engine = engine.open_profiled if profiled else engine.open
    if navigator.played_as is None:
        return open_on_engine(navigator)
    if isinstance(engine, ReferenceEngine):
        raise BadInput(
            "the reference has only the default sizes, and no seal. Choose one that is built."
        )
    default = dataclasses.replace(navigator, played_as=None)
    return ResizedSession(default, open_on_engine(navigator.played_as))
