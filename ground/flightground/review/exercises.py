"""What the flight code is run on: tapes for every engine, and those and its tests for coverage."""

import dataclasses
import functools
import importlib.util
import shlex
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from flightground.base.notices import warn
from flightground.cases.load import load_case
from flightground.cases.named import NO_CASE
from flightground.cases.probes import (
    SpoiltInputStops,
    hostile_tape,
    leaves,
    methods_of,
    quick_tape,
    spoil,
    with_spoilt_inputs,
)
from flightground.flight.checks.check import Check
from flightground.flight.launch import Launcher
from flightground.flight.mission import AnyCase
from flightground.flight.verdict import judge
from flightground.review.claim import Finding
from flightground.review.coverage import Run
from flightground.review.gcov import output_of
from flightground.review.power_of_ten import checks_its_pointers
from flightground.review.subject import Subject
from flightpil.base.errors import BadInput, TargetError
from flightpil.base.files import RUNNER
from flightpil.base.options import host_timeout_s
from flightpil.build.binding import binding_text
from flightpil.build.toolchain import CORE_FLAGS
from flightpil.engines.host import CEngine
from flightpil.engines.recorder import Recorder
from flightpil.records.navigator import Navigator
from flightpil.records.tape import Tape, fit_tape, read_tape, write_tape

# These play other builds than the host's, so they would add time and no coverage.
_OUR_OPTIONS = ("-k", "not emu and not asan and not ssh", "-m", "not thorough")
_USERS_OPTIONS = ("--pil-target", "host")
_NOTHING_COLLECTED = 5
_SPOILT_CONFIGS = 100
_BEYOND_LIMITS, _BEYOND_INTEGER_LIMITS = (np.nan, -1.0, 0.0, 1e160), (0, 1000)
_AS_GIVEN = "as given"
_HOST_C = CEngine()
_NO_PYTEST = "pytest is not installed: pip install 'flightsw[dev]'"


@dataclass(frozen=True)
class Exercises:
    subject: Subject
    tapes: dict[tuple[Navigator, str], Tape] = field(default_factory=dict)
    failures: list[Finding] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    others: dict[tuple[Navigator, str], list[Tape]] = field(default_factory=dict)
    """Further scenarios and stored tapes, by their files. They are only played for coverage."""
    limits: dict[str, Sequence[Check]] = field(default_factory=dict)
    """The requirements of each case, as judged on its run."""

    def sound_tapes(self) -> dict[Navigator, list[Tape]]:
        """For the fuzzer to start from."""
        if self.subject.own is None:
            return {
                each: [quick_tape(each.name, method) for method in methods_of(each.name)]
                for each in self.subject.navigators
            }
        given = [tape for (_, label), tape in self.tapes.items() if label == _AS_GIVEN]
        tapes = [*given, *(tape for each in self.others.values() for tape in each)]
        usable = [each for each in tapes if len(each.inputs) and each.start is None]
        return {self.subject.own: usable} if usable else {}

    def runs(self) -> Mapping[str, Run] | str:
        """For coverage, by their labels; or why there are none."""
        own, tests = self.subject.own, self.subject.tests()
        if not own and not tests:
            return "the tests are not here: run `make review` in a checkout"
        if tests and not importlib.util.find_spec("pytest"):
            if not own or not self.tapes:
                return _NO_PYTEST
            warn(f"The coverage leaves out {', '.join(tests)}, since {_NO_PYTEST}.")
            tests = {}
        options = _USERS_OPTIONS if own else _OUR_OPTIONS
        runs = {label: pytest_run(path, options) for label, path in tests.items()}
        for navigator in self.subject.navigators:
            player = Player(navigator)
            if tapes := [tape for (whose, _), tape in self.tapes.items() if whose is navigator]:
                label = "its case" if own else f"the tapes of {navigator.name}"
                runs[label] = player.playing([*tapes, *_with_spoilt_configs(tapes[0])])
                if checks_its_pointers(self.subject.core):
                    runs[f"null pointers to {navigator.name}"] = player.give_null_pointers
            for (whose, label), others in self.others.items():
                runs |= {label: player.playing(others)} if whose is navigator else {}
        return runs or f"it has no test_*.py, and {NO_CASE}"

    def fly(self, case: AnyCase, label: str) -> list[Tape]:
        """One tape for each agent."""
        with Launcher(case.navigator, [_HOST_C], taping=True) as launch:
            flight = case.fly(launch)
            if case.requirements.limits:
                self.limits[label] = judge(flight, case.requirements).limits
            return [recorder.tape() for recorder in launch.recorders.values()]


def recorded(navigator: Navigator, tape: Tape) -> Tape:
    """With what host C gives today, whatever the tape expected. If `init` refuses, no steps."""
    with _HOST_C.open(navigator) as session:
        if session.init(tape.config):
            return _without_steps(tape)
        recorder = Recorder(session, tape.config, tape.start)
        recorder.play(tape.inputs)
        return recorder.tape()


def _add_stored_tapes(made: Exercises, navigator: Navigator) -> None:
    for path in made.subject.stored_tapes(navigator):
        stored = read_tape(path)
        try:
            tape = recorded(navigator, fit_tape(stored, navigator))
        except BadInput as error:
            raise BadInput(f"{path}: {error}") from error
        except TargetError as error:
            made.failures.append(Finding(path.name, " ".join(str(error).split())))
        else:
            label = f"the stored tapes of {navigator.name}"
            made.others.setdefault((navigator, label), []).append(tape)


def exercises_of(subject: Subject) -> Exercises:
    made, own = Exercises(subject), subject.own
    for navigator in subject.navigators:
        _add_stored_tapes(made, navigator)
        for method in methods_of(navigator.name) if own is None else ():
            made.tapes[navigator, method] = hostile_tape(navigator.name, method)
    if own is None:
        return made
    for path in subject.other_cases():
        if subject.case is None or path.resolve() != Path(subject.case.source).resolve():
            label = path.relative_to(own.path.parent).as_posix()
            made.others[own, label] = made.fly(load_case(str(path)), label)
    if subject.case is None:
        made.missing.append(NO_CASE)
        return made
    tape, *of_other_agents = made.fly(subject.case, Path(subject.case.source).name)
    made.tapes[own, _AS_GIVEN] = tape
    if of_other_agents:
        made.others[own, "its other agents"] = of_other_agents
    try:
        made.tapes[own, "spoilt"] = with_spoilt_inputs(own, tape)
    except SpoiltInputStops as error:
        made.failures.append(Finding(f"{own.name} spoilt, host", str(error)))
    return made


def pytest_run(test: Path, options: Sequence[str] = ()) -> Run:
    def run(environment: Mapping[str, str], scratch: Path) -> str:
        command = [sys.executable, "-m", "pytest", "-q", "-pno:cacheprovider", *options, str(test)]
        done = subprocess.run(
            command, capture_output=True, text=True, errors="replace", env=environment
        )
        if done.returncode in (0, _NOTHING_COLLECTED):
            return ""
        return " ".join((done.stdout or done.stderr).strip().splitlines()[-2:]) or "pytest died"

    return run


def _without_steps(tape: Tape) -> Tape:
    empty = {name: getattr(tape, name)[:0] for name in ("inputs", "outputs", "statuses")}
    return dataclasses.replace(tape, end=None, **empty)


def _with_spoilt_configs(tape: Tape) -> list[Tape]:
    """Some at random, and the first element of each field in turn. Only `init` is run on these."""
    random, configs = np.random.default_rng(1), []
    for _ in range(_SPOILT_CONFIGS):
        configs.append(tape.config.copy())
        spoil(configs[-1], random)
    config = tape.config.copy()
    for values in (each for name, each in leaves(config) if not name.startswith("padding")):
        first = (0,) * values.ndim
        sound = values[first].copy()
        for value in _BEYOND_LIMITS if values.dtype.kind == "f" else _BEYOND_INTEGER_LIMITS:
            values[first] = np.array(value).astype(values.dtype)
            configs.append(config.copy())
        values[first] = sound
    return [dataclasses.replace(_without_steps(tape), config=each) for each in configs]


class Player:
    """Plays tapes on the checker that goes with an export, built once with a run's compiler."""

    def __init__(self, navigator: Navigator) -> None:
        self._navigator = navigator
        self._lock = threading.Lock()
        self._program: Path | None = None

    def playing(self, tapes: Sequence[Tape]) -> Run:
        return functools.partial(self._play, tapes)

    def _built(self, environment: Mapping[str, str], scratch: Path) -> Path:
        with self._lock:
            if self._program is None:
                checker = list(RUNNER.with_name("export").glob("*.c"))
                self._program = self._linked(checker, environment, scratch)
            return self._program

    def _linked(self, own: list[Path], environment: Mapping[str, str], scratch: Path) -> Path:
        navigator = self._navigator
        (scratch / "binding.h").write_text(binding_text(navigator))
        folders = [f"-I{each}" for each in (scratch, *navigator.include_folders)]
        compiler = [*shlex.split(environment["CC"]), *CORE_FLAGS, *folders]
        output_of([*compiler, *map(str, [*own, *navigator.sources]), "-lm", "-o", "check"], scratch)
        return scratch / "check"

    def give_null_pointers(self, environment: Mapping[str, str], scratch: Path) -> str:
        program = self._linked([Path(__file__).with_name("null_pointers.c")], environment, scratch)
        done = subprocess.run([program], capture_output=True, env=environment)
        return "an entry point does not refuse one" if done.returncode else ""

    def _play(self, tapes: Sequence[Tape], environment: Mapping[str, str], scratch: Path) -> str:
        """Each tape has a process, in case one stops it."""
        command = [str(self._built(environment, scratch)), "played.tape"]
        for tape in tapes:
            write_tape(scratch / "played.tape", tape)
            limit_s = host_timeout_s()
            try:
                done = subprocess.run(
                    command, capture_output=True, cwd=scratch, env=environment, timeout=limit_s
                )
            except subprocess.TimeoutExpired:
                return f"no answer in {limit_s:g} s, on a spoilt config or input"
            if done.returncode and len(tape.inputs):
                return "the unoptimised build does not give the same bits"
        return ""
