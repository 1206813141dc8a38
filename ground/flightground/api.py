"""The public Python API. docs/python-api.md describes it."""

import contextlib
import dataclasses
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.cases.load import load_case
from flightground.flight.launch import Launcher
from flightground.flight.mission import AnyCase
from flightground.flight.truth_errors import Errors
from flightground.missions.replay import ReplayMission, case_of_tape
from flightground.trial.checks import judge, judge_resumes
from flightground.trial.plan import Plan
from flightground.trial.play import play_trial
from flightground.trial.taping import tape_case
from flightpil.analysis.compare import Comparison
from flightpil.analysis.differences import JacobianCheck, check_partials
from flightpil.analysis.jacobian_check import check_jacobian
from flightpil.analysis.replay import replay
from flightpil.base.errors import BadInput, FlightswError, TargetError
from flightpil.base.options import TargetOptions
from flightpil.engines.engine import Engine, Played, Session
from flightpil.engines.host import CEngine
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import Navigator, Records, load_navigator
from flightpil.records.tape import Tape, write_tape

__all__ = [
    "BadInput", "Comparison", "Errors", "FlightswError", "JacobianCheck", "Navigator", "Played",
    "Recording", "Records", "Session", "Target", "TargetError", "check_jacobian", "check_partials",
    "load_navigator", "load_tape", "open_target",
]  # fmt: skip

PathLike = str | os.PathLike[str]
Settings = Mapping[str, object]


@dataclass(frozen=True)
class Recording:
    """A navigator's run: what it was given, and what it answered."""

    navigator: Navigator
    _tape: Tape = dataclasses.field(repr=False)

    @property
    def config(self) -> Records:
        return self._tape.config

    @property
    def inputs(self) -> Records:
        return self._tape.inputs

    @property
    def outputs(self) -> Records:
        """Empty for a tape that has none, or those of another revision."""
        return self._tape.outputs

    @property
    def statuses(self) -> NDArray[np.uint32]:
        return self._tape.statuses

    def save(self, path: PathLike) -> None:
        """As a tape file."""
        write_tape(Path(path), self._tape)


def load_tape(path: PathLike, manifest: PathLike | None = None) -> Recording:
    """A tape names no code, so one of your own navigator needs its manifest."""
    case = case_of_tape(Path(path), None if manifest is None else Path(manifest))
    assert isinstance(case.mission, ReplayMission)
    return Recording(case.navigator, case.mission.tape)


def _as_text(value: object) -> str:
    """As `--set` takes it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool | list | tuple):
        return json.dumps(value, default=float)
    return str(value)


def _case(name: PathLike, settings: Settings | None, seed: int) -> AnyCase:
    overrides = [f"{key}={_as_text(value)}" for key, value in (settings or {}).items()]
    options = dict.fromkeys(settings or {}, "settings")
    return load_case(os.fspath(name), overrides, seed, options=options)


class Target:
    """An engine: `reference`, `c`, or any target. `open_target` gives one."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.name = engine.name
        self.emulated = engine.emulated
        self.cost_unit = engine.cost_unit
        self.sampled: list[str] = []
        """A line for each check of `assert_equivalent` that passed on a sample of the steps."""

    @contextlib.contextmanager
    def start(
        self, navigator: Navigator, config: Records, checkpoint: Records | None = None
    ) -> Iterator[Session]:
        """A running navigator, for a `with` block."""
        with self._engine.open(navigator) as session:
            session.start(config, checkpoint)
            yield session

    def record(
        self, case: PathLike, settings: Settings | None = None, *, seed: int = 0, agent: int = 0
    ) -> Recording:
        """Flies a case or a scenario here. Agents count from 0."""
        loaded = _case(case, settings, seed)
        with Launcher(loaded.navigator, [self._engine], taping=True) as launch:
            loaded.fly(launch)
            recorders = list(launch.recorders.values())
            if not 0 <= agent < len(recorders):
                raise BadInput(f"{loaded.name} has the agents 0 to {len(recorders) - 1}.")
            return Recording(loaded.navigator, recorders[agent].tape())

    def compare(self, recording: Recording) -> Comparison:
        """Plays every input here, and compares the answers with those recorded."""
        if len(recording.outputs) == 0:
            raise BadInput("the recording has no outputs of this revision to compare with.")
        return replay(self._engine, recording.navigator, recording._tape).comparison

    def assert_equivalent(
        self,
        case: PathLike,
        settings: Settings | None = None,
        *,
        seed: int = 0,
        tolerance: float | None = None,
        full: bool = False,
    ) -> None:
        """The checks of `flightsw pil`: the reference, host C and this target must agree."""
        __tracebackhide__ = True
        plan = Plan(full=full, tolerance=tolerance, repeats=0)
        host_c = CEngine()
        taping = tape_case(_case(case, settings, seed), host_c, [self._engine], plan)
        trial = play_trial(taping, host_c, plan)
        checks = [check for tape in trial.tapes for check in judge(tape, plan)]
        if failed := [str(each) for each in (*checks, *judge_resumes(trial)) if not each.passed]:
            raise AssertionError("\n".join(failed))
        self.sampled += [str(check) for check in checks if check.sampled]


@contextlib.contextmanager
def open_target(
    name: PathLike = "c", host: str | None = None, cflags: Sequence[str] = (), **options: Any
) -> Iterator[Target]:
    """For a `with` block. The options are those of the command line, such as `timeout_s`."""
    if isinstance(cflags, str):
        raise BadInput(f"cflags is a list of flags, such as [{cflags!r}].")
    for key in options.keys() & {"identity", "ssh_config"}:
        options[key] = options[key] and Path(options[key])
    chosen = TargetOptions(cflags=tuple(cflags), **options)
    with open_engines([os.fspath(name)], [host] if host else [], chosen) as (engine,):
        yield Target(engine)
