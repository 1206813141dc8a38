"""The steps of one run, over all its agents, as the navigator really got and answered them."""

import functools
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from flightground.base.units import Floats
from flightground.flight.faults import FaultLog
from flightground.flight.fields import field_of
from flightpil.base.spool import Spool
from flightpil.engines.engine import Played
from flightpil.records.navigator import Navigator, Records

Rows = NDArray[np.intp]
Flags = NDArray[np.bool_]
_COLUMNS = ("inputs", "outputs", "statuses", "agents", "steps")


@dataclass(frozen=True)
class Log:
    """Each array has an element for each step that is kept, and each agent's are in order.

    The records of a long run are spooled.
    """

    navigator: Navigator
    inputs: Records
    outputs: Records
    statuses: NDArray[np.uint32]
    agents: Rows
    """Counted from 0."""
    steps: Rows
    """The numbers that messages give them."""
    total: int
    """Of the steps that were played. Those that only pass a message between agents are not kept."""
    faults: FaultLog = field(default_factory=FaultLog)

    @classmethod
    def of(cls, navigator: Navigator, inputs: Records, played: Played, agent: int = 0) -> Self:
        count = len(inputs)
        agents, steps = np.broadcast_to(np.intp(agent), count), np.arange(count)
        return cls(
            navigator, inputs, played.outputs, np.asarray(played.statuses), agents, steps, count
        )

    @functools.cached_property
    def done(self) -> Flags:
        """The steps that were not refused."""
        return np.asarray(self.statuses == 0)

    def _times_s(self, *choices: Records) -> Floats:
        """With no time in either record, each step counts as a second."""
        for records in choices:
            if "time_s" in (records.dtype.names or ()):
                return np.asarray(records["time_s"], float)
        return self.steps.astype(float)

    @functools.cached_property
    def times_s(self) -> Floats:
        """Of the outputs."""
        return self._times_s(self.outputs, self.inputs)

    @functools.cached_property
    def inputs_s(self) -> Floats:
        return self._times_s(self.inputs, self.outputs)

    @functools.cached_property
    def by_agent(self) -> dict[int, Rows]:
        """The rows of each, counted from 1."""
        if len(self.agents) and self.agents.min() == self.agents.max():
            is_whole = self.steps[-1] == len(self.steps) - 1
            return {int(self.agents[0]) + 1: self.steps if is_whole else np.arange(len(self.steps))}
        order = np.argsort(self.agents, kind="stable")
        agents, starts = np.unique(self.agents[order], return_index=True)
        return dict(zip((agents + 1).tolist(), np.split(order, starts[1:]), strict=False))

    @functools.cached_property
    def kinds(self) -> NDArray[np.integer]:
        return np.asarray(self.inputs["kind"])

    def rows_of(self, kind: int) -> Rows:
        """The steps of that kind that were not refused."""
        return np.flatnonzero((self.kinds == kind) & self.done)

    def outputs_of(self, kind: int) -> Records:
        return self.outputs[self.rows_of(kind)]

    def rises(self, path: str) -> Flags:
        """The steps at which a count in the output went up."""
        counts, rose = field_of(self.outputs, path), np.zeros(len(self.steps), bool)
        for rows in self.by_agent.values():
            # A step that is refused may leave its output at zero.
            highest = np.maximum.accumulate(counts[rows])
            rose[rows] = highest > np.append(highest.dtype.type(0), highest[:-1])
        return rose


class LogSpool:
    """Joins logs as they come."""

    def __init__(self, first: Log) -> None:
        self._navigator, self._total = first.navigator, first.total
        self._spools = {name: Spool(getattr(first, name)) for name in _COLUMNS}

    def append(self, part: Log) -> None:
        self._total += part.total
        for name, spool in self._spools.items():
            spool.append(getattr(part, name))

    def log(self) -> Log:
        columns = {name: spool.array() for name, spool in self._spools.items()}
        columns |= {name: np.asarray(columns[name]) for name in ("statuses", "agents", "steps")}
        inputs, outputs, statuses, agents, steps = columns.values()
        return Log(self._navigator, inputs, outputs, statuses, agents, steps, self._total)
