"""Starts a navigator for each of a mission's agents, and records them."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.recfunctions import repack_fields

from flightground.flight.faults import FaultLog
from flightground.flight.log import Log, LogSpool
from flightpil.analysis.faults import UPSET, Fault
from flightpil.analysis.injection import FaultyRecorder
from flightpil.analysis.upsets import played_sealed
from flightpil.base.errors import BadInput
from flightpil.engines.engine import Advance, Engine, Played, Session, ignore_progress
from flightpil.engines.recorder import Recorder
from flightpil.engines.resized import open_session
from flightpil.engines.wiring import Schedule, play_in_waves, play_wired
from flightpil.records.navigator import Navigator, Records


class Launcher(contextlib.ExitStack):
    """Starts the navigator for a mission, once for each agent, and keeps their recorders."""

    def __init__(
        self,
        navigator: Navigator,
        engines: Sequence[Engine],
        advance: Advance = ignore_progress,
        expect: Callable[[int], None] = ignore_progress,
        taping: bool = False,
        spare: Engine | None = None,
    ) -> None:
        """Wired steps are so many that they reach the recorders only with `taping`. A killed runner
        is resumed on `spare`, or else on its own engine."""
        super().__init__()
        self._taping, self._spare = taping, spare
        self._faults: tuple[Fault, ...] = ()
        self._fault_seed: list[int] = []
        self.recorders: dict[str, Recorder] = {}
        self.expect = expect
        """Tells the progress bar roughly how many steps are to come."""
        self._navigator = navigator
        self._engines = engines
        self._advance = advance
        self._wired: LogSpool | None = None
        self._wired_steps = 0

    def inject(self, faults: tuple[Fault, ...], seed: list[int]) -> None:
        """Spoils what reaches the agents that are launched from now on."""
        self._faults, self._fault_seed = faults, seed

    def _open(self, engine: Engine) -> tuple[str, Session]:
        if any(fault.name == UPSET for fault in self._faults):
            session = open_session(engine, played_sealed(self._navigator))
        else:
            session = engine.open(self._navigator)
        return engine.name, self.enter_context(session)

    def __call__(self, config: Records, agent: str = "", start: Records | None = None) -> Recorder:
        engine = engine_of_agent(self._engines, len(self.recorders))
        _, session = self._open(engine)
        if self._faults:
            random = np.random.default_rng([*self._fault_seed, len(self.recorders)])
            reopen = functools.partial(self._open, self._spare or engine)
            self.recorders[agent] = FaultyRecorder(
                session, config, start, self._advance, self._faults, random, reopen
            )
        else:
            self.recorders[agent] = Recorder(session, config, start, self._advance)
        return self.recorders[agent]

    def play_wired(self, schedule: Schedule) -> Played:
        """Plays the agents together. The schedule numbers them in the order of their launch."""
        recorders = list(self.recorders.values())
        if self._faults:
            return play_in_waves(self._navigator, [each.play for each in recorders], schedule)
        played = play_wired([recorder.session for recorder in recorders], schedule)
        self._advance(len(schedule.inputs))
        self._keep(schedule, played)
        for agent, recorder in enumerate(recorders if self._taping else ()):
            own = np.flatnonzero(schedule.agents == agent)
            recorder.add(schedule.inputs.take(own), played.take(own))
        return played

    def fault_log(self) -> FaultLog:
        faulty = [each for each in self.recorders.values() if isinstance(each, FaultyRecorder)]
        counts = [each.gated for each in faulty if each.gated is not None]
        injections = [injection for each in faulty for injection in each.injections]
        return FaultLog(self._faults, injections, sum(counts) if counts else None)

    def _keep(self, schedule: Schedule, played: Played) -> None:
        """Most wired steps only pass a message, so those and the messages are left out."""
        rows = np.flatnonzero((schedule.sources < 0) | (played.statuses != 0))
        count = len(schedule.inputs)
        inputs, outputs = (
            _without(schedule.field, records[rows]) for records in (schedule.inputs, played.outputs)
        )
        agents, steps = schedule.agents[rows].astype(np.intp), self._wired_steps + rows
        self._wired_steps += count
        part = Log(self._navigator, inputs, outputs, played.statuses[rows], agents, steps, count)
        if self._wired is None:
            self._wired = LogSpool(part)
        else:
            self._wired.append(part)

    def _recorded(self) -> Log:
        first, *others = (
            Log.of(self._navigator, recorder.inputs(), recorder.played(), agent)
            for agent, recorder in enumerate(self.recorders.values())
        )
        if not others:
            return first
        joined = LogSpool(first)
        for part in others:
            joined.append(part)
        return joined.log()

    def log(self) -> Log:
        """Of all that has been played."""
        log = self._wired.log() if self._wired else self._recorded()
        return dataclasses.replace(log, faults=self.fault_log())


def _without(field: str, records: Records) -> Records:
    kept: Records = records[[name for name in records.dtype.names or () if name != field]]
    return repack_fields(kept)


def engine_of_agent(engines: Sequence[Engine], agent: int) -> Engine:
    """One engine serves every agent; otherwise each has its own."""
    if len(engines) == 1:
        return engines[0]
    if agent >= len(engines):
        raise BadInput(f"there are more agents than the {len(engines)} targets given.")
    return engines[agent]
