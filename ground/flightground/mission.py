"""What the ground knows of a navigator: how to feed it, and how to judge what comes out.

The mission of a built-in navigator is `MISSION` in the package `flightground.missions.<name>`.
"""

import contextlib
import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeVar

import numpy as np

from flightground.formats.frames import Reference
from flightground.formats.oem_writer import EstimatedOrbit
from flightground.formats.source import Declared, Source
from flightground.report.faults import FaultLog
from flightground.tables import Columns
from flightground.track import Innovations, Track
from flightpil.documents import Model
from flightpil.engine import Advance, Engine, Played, Session, ignore_progress
from flightpil.errors import BadInput
from flightpil.faults import Fault
from flightpil.injection import FaultyRecorder
from flightpil.navigator import Navigator, Records
from flightpil.replay import Recorder
from flightpil.tape import Tape
from flightpil.wiring import Schedule, play_in_waves, play_wired

if TYPE_CHECKING:
    from flightground.report.page import Block

SettingsT = TypeVar("SettingsT", bound=Model)
SimulationT = TypeVar("SimulationT", bound=Model)
_FAULT_STREAM = 1
SlowEngine = Literal["reference", "emulator"]


@dataclass(frozen=True)
class Case(Generic[SettingsT, SimulationT]):
    """A case has files of measurements; a scenario has a simulation in their place."""

    name: str
    source: str
    """Where it came from, for messages."""
    navigator: Navigator
    mission: "Mission[SettingsT, SimulationT]"
    settings: SettingsT
    simulation: SimulationT | None
    files: Mapping[str, Path]
    seed: int = 0
    run: int = 0
    faults: tuple[Fault, ...] = ()
    declared: Mapping[str, Declared] = field(default_factory=dict)
    """For the files that have declarations."""

    def random(self) -> np.random.Generator:
        """The run's noise. It depends on nothing but the seed and the run's number."""
        return np.random.default_rng([self.seed, self.run])

    def file(self, name: str) -> Path:
        if name not in self.files:
            raise BadInput(f"{self.source}: [files] needs {name}, the path of a file.")
        return self.files[name]

    def data(self, name: str, reference: Reference | None) -> Source:
        """A file with its declarations, to be read into that epoch and frame."""
        return Source(self.file(name), self.declared.get(name, Declared()), reference)

    def listed(self, name: str) -> list[str]:
        """The keys in `files` of an entry that may be a list."""
        return [key for key in self.files if key.partition(".")[0] == name]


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

    def fly(self, case: Case[Any, Any]) -> "Flight":
        """Runs the case with its faults."""
        self._faults, self._fault_seed = case.faults, [case.seed, case.run, _FAULT_STREAM]
        return case.mission.fly(case, self)

    def _open(self, engine: Engine) -> tuple[str, Session]:
        return engine.name, self.enter_context(engine.open(self._navigator))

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
        for agent, recorder in enumerate(recorders if self._taping else ()):
            own = np.flatnonzero(schedule.agents == agent)
            recorder.add(schedule.inputs.take(own), played.take(own))
        return played

    def fault_log(self) -> FaultLog:
        faulty = [each for each in self.recorders.values() if isinstance(each, FaultyRecorder)]
        counts = [each.gated for each in faulty if each.gated is not None]
        injections = [injection for each in faulty for injection in each.injections]
        return FaultLog(self._faults, injections, sum(counts) if counts else None)

    def scored(self, flight: "Flight") -> "Score":
        """The flight's score, with the counts of its faults."""
        score, log = flight.score() or Score.without_estimate(), self.fault_log()
        failed = score.failed or bool(log.problems())
        return replace(score, failed=failed, extras={**score.extras, **log.figures()})


def engine_of_agent(engines: Sequence[Engine], agent: int) -> Engine:
    """One engine serves every agent; otherwise each has its own."""
    if len(engines) == 1:
        return engines[0]
    if agent >= len(engines):
        raise BadInput(f"there are more agents than the {len(engines)} targets given.")
    return engines[agent]


@dataclass(frozen=True)
class Score:
    """One run against its truth, at the final estimate. NaN where there is no estimate."""

    position_error_m: float
    velocity_error_m_s: float
    nees: float
    """Divided by the dimension, so 1 is honest."""
    failed: bool
    extras: Mapping[str, float] = field(default_factory=dict)
    """A campaign gives the RMS of names with `_error` (as `_rmse`) or `_sigma`, else the mean."""

    @classmethod
    def without_estimate(cls) -> "Score":
        return cls(math.nan, math.nan, math.nan, failed=True)

    def figures(self) -> dict[str, float]:
        return {
            "position_error_m": self.position_error_m,
            "velocity_error_m_s": self.velocity_error_m_s,
            "nees": self.nees,
            **self.extras,
        }


@dataclass(frozen=True)
class CaseFiles:
    """What `simulate` writes: the settings, and tables by their key in [files]."""

    settings: Model
    tables: Mapping[str, Columns]
    files: Mapping[str, str] = field(default_factory=dict)
    """Other entries of [files], which the flight has put in the folder or found elsewhere."""


class Flight(ABC):
    """The result of one run. A campaign asks only for the score, so compute the rest on demand."""

    def track(self) -> Track | None:
        return None

    def score(self) -> Score | None:
        """None if there is no truth."""
        return None

    def innovations(self) -> Innovations | None:
        return None

    def orbits(self) -> dict[str, EstimatedOrbit]:
        """What `run` writes as NAME.oem. Empty if the case has no real epoch and frame."""
        return {}

    @abstractmethod
    def tables(self) -> dict[str, Columns]:
        """What `run` writes as NAME.csv. One of them is `estimates`."""

    @abstractmethod
    def problems(self) -> list[str]:
        """Why the run does not pass, apart from its score: refused steps, or divergence."""

    def facts(self) -> dict[str, Any]:
        """Further figures for the summary and the report."""
        return {}

    def blocks(self) -> list["Block"]:
        """Plots and tables for the report."""
        return []

    def as_case(self, folder: Path) -> CaseFiles:
        """The simulated run as a user's own case."""
        raise BadInput("this navigator has no simulator.")


class Mission(ABC, Generic[SettingsT, SimulationT]):
    settings_model: type[SettingsT]
    """The table [settings]. A field `method` that is a Literal shows in `flightsw list`."""
    simulation_model: type[SimulationT]
    """The table [simulation]. Its keys differ from the settings', so `--set` needs no prefix."""
    file_keys: ClassVar[tuple[str, ...]]
    takes_declarations: ClassVar[bool] = False
    """Whether it reads its files through `Case.data`."""
    list_keys: ClassVar[tuple[str, ...]] = ()
    """The entries of [files] that may be lists."""
    simulator: Path | None = None
    """The Python file that simulates a user's own navigator."""
    failure_rule: ClassVar[str] = ""
    """What makes a run failed, to finish the sentence "A run has failed if ..."."""
    max_failure_rate: ClassVar[float] = 0.0
    """The most with which a campaign passes."""
    step_allowance: ClassVar[Mapping[SlowEngine, int]] = {"reference": 5_000, "emulator": 50_000}
    """The most steps of a tape that a slow engine plays, short of `--full`."""

    @abstractmethod
    def fly(self, case: Case[SettingsT, SimulationT], launch: Launcher) -> Flight:
        """Runs the case, in closed loop if it is a scenario."""

    def period_s(self, case: Case[SettingsT, SimulationT], tape: Tape) -> float | None:
        """The time between measurements, which CPU load is measured against."""
        if "time_s" not in (tape.inputs.dtype.names or ()):
            return None
        times_s = tape.inputs["time_s"]
        gaps_s = np.diff(np.unique(times_s[np.isfinite(times_s)]))
        return float(np.median(gaps_s)) if len(gaps_s) else None

    def stretches(
        self, case: Case[SettingsT, SimulationT], tape: Tape, engine: SlowEngine
    ) -> list[range]:
        """The steps that a slow engine plays. The harness adds any kind of input that is missed."""
        return even_stretches(len(tape.inputs), self.step_allowance[engine])


def even_stretches(steps: int, allowance: int, count: int = 4) -> list[range]:
    """All the steps if they are few, or else stretches from the first step to the last."""
    if steps <= allowance:
        return [range(steps)]
    length = max(allowance // count, 1)
    starts = np.linspace(0, steps - length, count).astype(int).tolist()
    return [range(start, start + length) for start in starts]


def refused_steps(
    navigator: Navigator, inputs: Records, statuses: np.ndarray[Any, Any]
) -> list[str]:
    """A sentence for each status other than OK: how often it came, and where first."""
    kinds = navigator.labels("kind")
    sentences = []
    for status in np.unique(statuses[statuses != 0]).tolist():
        steps = np.flatnonzero(statuses == status)
        first = inputs[steps[0]]
        where = f"step {steps[0]}, {kinds.get(int(first['kind']), 'of unknown kind')}"
        if "time_s" in (inputs.dtype.names or ()):
            where += f" at {first['time_s']:.10g} s"
        name = navigator.status_name(status)
        sentences.append(f"{len(steps)} of {len(inputs)} steps gave {name}; the first was {where}.")
    return sentences
