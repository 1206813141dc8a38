"""What every engine offers: the Python reference, the host C core and each target."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import TracebackType
from typing import Literal, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from flightpil.base.errors import BadInput
from flightpil.build.core_timing import CoreTiming
from flightpil.engines.events import Events
from flightpil.engines.execution import Execution
from flightpil.records.navigator import Navigator, Records
from flightpil.records.tape import has_only_gained, in_layout

Advance = Callable[[int], None]
"""Told how many more steps are done, for a progress bar."""

CostUnit = Literal["ns", "instructions"]

ARITHMETIC_FAULTS = {
    1: "multiplications and additions are fused",
    2: "subnormal numbers are flushed to zero",
    4: "rounding is not to nearest",
    8: "sums are regrouped or widened",
}


def ignore_progress(steps: int) -> None:
    """The default `Advance`."""


@dataclass(frozen=True)
class Played:
    """One element for each input."""

    outputs: Records
    statuses: NDArray[np.uint32]
    costs: NDArray[np.uint64]

    @classmethod
    def blank(cls, navigator: Navigator, count: int) -> Self:
        outputs = navigator.new("output", count)
        return cls(outputs, np.zeros(count, np.uint32), np.zeros(count, np.uint64))

    @classmethod
    def joined(cls, parts: Sequence["Played"]) -> Self:
        return cls(
            concatenate([part.outputs for part in parts]),
            np.concatenate([part.statuses for part in parts]),
            np.concatenate([part.costs for part in parts]),
        )

    def take(self, steps: NDArray[np.intp]) -> "Played":
        return Played(self.outputs.take(steps), self.statuses[steps], self.costs[steps])


def concatenate(parts: Sequence[Records]) -> Records:
    """Joins bytes: `np.concatenate` is slow on many short structured arrays."""
    return np.frombuffer(bytearray().join(part.tobytes() for part in parts), parts[0].dtype)


@dataclass
class SessionFacts:
    """What an engine says of itself. None where it does not apply or cannot be known."""

    self_test: int = 0
    compiler: str | None = None
    flags: str | None = None
    build_hash: str | None = None
    code_bytes: int | None = None
    flash_bytes: int | None = None
    ram_bytes: int | None = None
    """These two are of a whole bare-metal image."""
    core: int | None = None
    timer_cost_ns: int | None = None
    stack_bytes: int | None = None
    """Known once the session has closed."""
    stack_exhausted: bool = False
    clock_failed: bool = False
    """Whether a call for the time failed. A step that was not timed has a cost of 0."""

    @property
    def arithmetic_faults(self) -> list[str]:
        return [text for bit, text in ARITHMETIC_FAULTS.items() if self.self_test & bit]


class Probe(Protocol):
    """What a session can ask of the processor that it runs on."""

    def displace_caches(self) -> None:
        """Just before the next step."""

    def count_events(self, events: Events) -> int:
        """In each step from now on. Returns Linux's error number, or 0."""

    def take_counts(self) -> NDArray[np.uint64]:
        """A pair for each step counted since the last call; zeros where they could not be read."""


class Session(ABC):
    """One instance of a navigator on one engine. Use it in a `with` block."""

    def __init__(self, navigator: Navigator, facts: SessionFacts) -> None:
        self.navigator = navigator
        self.facts = facts

    @abstractmethod
    def init(self, config: Records) -> int:
        """Starts afresh, and returns the navigator's status."""

    @abstractmethod
    def play(self, inputs: Records, advance: Advance = ignore_progress) -> Played:
        """Steps once for each input."""

    @abstractmethod
    def save(self) -> Records:
        """A checkpoint, which any engine can load."""

    @abstractmethod
    def load(self, checkpoint: Records) -> None: ...

    def number_steps_from(self, step: int) -> None:  # noqa: B027 - most name no step
        """Says where on its tape the next input is, so that an error names the right step."""

    def foresee(  # noqa: B027 - only a slow line has anything to say
        self, records: Sequence[Records], parts: Sequence[Records], passes: int
    ) -> None:
        """Is told what each pass will hold: its config and checkpoints, and its runs of inputs."""

    def expect(self, statuses: NDArray[np.uint32], outputs: Records) -> None:  # noqa: B027
        """Is told what the next `play` should give, so that a slow line need carry only a digest
        of each result that is so. What `play` returns is still what the engine gave."""

    def execution(self) -> Execution | None:
        """Of the steps played so far, if it was opened to profile them and is able to."""
        return None

    @property
    def probe(self) -> Probe | None:
        """Only our own runner has one."""
        return None

    def close(self, *, failed: bool = False) -> None:  # noqa: B027 - most have nothing to close
        """With `failed`, something has gone wrong, so do not wait for the engine."""

    def start(self, config: Records, checkpoint: Records | None = None) -> None:
        """`init`, with a refusal as an error, and then perhaps a checkpoint."""
        if status := self.init(config):
            name = self.navigator.status_name(status)
            raise BadInput(f"the {self.navigator.name} navigator refused its settings: {name}.")
        if checkpoint is not None:
            self.load(checkpoint)

    def checked(self, records: Records, record: str) -> Records:
        """Guards the engines, which take raw bytes, against an array of some other layout.

        One that was saved before the record gained fields is given them, as zeros.
        """
        given, wanted = getattr(records, "dtype", None), self.navigator.dtype(record)
        if given != wanted:
            if given is None or not has_only_gained(wanted, given):
                name = self.navigator.name
                raise ValueError(f"expected {record} records of the {name} navigator")
            records = in_layout(records, self.navigator, record)
        return np.require(records, requirements=("C", "A"))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.close(failed=kind is not None)


@dataclass(eq=False)
class Engine(ABC):
    name: str
    cost_unit: CostUnit = "ns"
    emulated: bool = False
    machine: dict[str, str] = field(default_factory=dict)
    """What it runs on, for the report."""
    core_timing: CoreTiming | None = None
    """What its cycles are estimated from, if they are."""
    emulator: "Engine | None" = None
    """For a board, one that runs the same program and estimates its cycles."""

    @abstractmethod
    def open(self, navigator: Navigator) -> Session: ...

    def open_profiled(self, navigator: Navigator) -> Session:
        """A session that also gives its `execution`, where the engine can see that."""
        return self.open(navigator)

    def examine(self, navigator: Navigator) -> SessionFacts:
        """What it says of itself when it starts. A board with firmware keeps what it holds."""
        with self.open(navigator) as session:
            return session.facts

    def health(self) -> dict[str, str]:
        """Readings that bear on timing, to be taken before and after a run."""
        return {}

    def throttled_between(self, before: Mapping[str, str], after: Mapping[str, str]) -> bool | None:
        """Whether two readings of `health` show a slowed processor. None if they do not say."""
        return None

    def close(self) -> None:  # noqa: B027 - most have nothing to close
        """Releases a board."""
