"""After a run on a board, emulates some of the same steps to find how the estimates must scale."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flightground.base.terminal import progress
from flightground.trial.page import Conditions, Outcome
from flightground.trial.results import TapeTrial, Trial
from flightpil.analysis.estimate import Calibration, Ranges
from flightpil.analysis.replay import cut_stretches, replay
from flightpil.base.errors import TargetError
from flightpil.engines.engine import Engine
from flightpil.engines.host import CEngine

_MOST_STEPS = 16
# Of the board's time for one tape. The emulator takes about a hundred times as long.
_MOST_TIME_S = 0.05
# A far shorter step is mostly the timer and cold caches, and says little of the costly ones.
_LEAST_PART_OF_COSTLIEST = 0.1


def chosen_steps(times_s: NDArray[np.float64]) -> NDArray[np.intp]:
    """The costliest, and others spread evenly by cost."""
    ranked = np.argsort(-times_s, kind="stable")
    ranked = ranked[times_s[ranked] >= _LEAST_PART_OF_COSTLIEST * times_s[ranked[0]]]
    count = int(np.clip(_MOST_TIME_S / times_s[ranked[0]], 1, _MOST_STEPS))
    return np.unique(ranked[np.linspace(0, len(ranked) - 1, count).astype(int)])


def _compared(trial: Trial, tape: TapeTrial, emulator: Engine) -> tuple[Ranges, Ranges]:
    """The estimated cycles of some steps, and the board's median time for each."""
    board, navigator = tape.target, tape.navigator
    if tape.times_s is None:
        raise TargetError("the board's clock failed or stood still")
    times_s = 1e-9 * np.median(board.costs, axis=0)
    chosen = chosen_steps(times_s)
    wanted = [range(step, step + 1) for step in board.steps[chosen].tolist()]
    stretches = cut_stretches(CEngine(), navigator, tape.tape, wanted)
    if trial.build is not navigator:
        navigator = dataclasses.replace(navigator, played_as=trial.build)
    played = replay(emulator, navigator, tape.tape, stretches, profiled=True)
    if not played.comparison.passes(tape.tolerances.get("target")):
        raise TargetError(f"the emulator does not repeat the board's steps of {tape.name}")
    assert played.execution is not None and played.execution.cycles is not None
    return played.execution.cycles, np.column_stack([times_s[chosen]] * 2)


def _clock_hz(conditions: Conditions, default_mhz: float) -> float:
    """The faster of the board's two readings, since an idle one may have slowed."""
    readings = [each.get("clock", "") for each in (conditions.before, conditions.after)]
    known_mhz = [float(each.split()[0]) for each in readings if each.endswith(" MHz")]
    return 1e6 * max((each for each in known_mhz if each > 0.0), default=default_mhz)


def _calibration(trials: Sequence[Trial], conditions: Conditions, emulator: Engine) -> Calibration:
    board = conditions.engine
    if conditions.throttled:
        raise TargetError("the board was throttled")
    pairs = [
        _compared(trial, tape, emulator)
        for trial in trials
        for tape in trial.tapes
        if tape.target.engine is board
    ]
    if not pairs:
        raise TargetError("it played no tape")
    cycles, measured_s = (np.vstack(each) for each in zip(*pairs, strict=True))
    assert emulator.core_timing is not None
    clock_hz = _clock_hz(conditions, emulator.core_timing.clock_mhz)
    return Calibration.fitted(board.name, emulator, clock_hz, cycles, measured_s)


def write_calibrations(folder: Path, outcome: Outcome) -> Iterator[str]:
    """A file for each real board whose core has timings. Gives a line to print for each."""
    boards = [
        (each, each.engine.emulator)
        for each in outcome.conditions
        if each.engine.emulator is not None and not each.engine.emulated
    ]
    for number, (conditions, emulator) in enumerate(boards, start=1):
        board = conditions.engine.name
        name = "calibration.json" if number == 1 else f"calibration-{number}.json"
        try:
            with progress(f"{board}: calibrating"):
                _calibration(outcome.trials, conditions, emulator).write(folder / name)
        except TargetError as error:
            yield f"{board} gave no calibration: {str(error).rstrip('.')}."
        else:
            yield f"{board} gave {name}. Pass it to --calibration on that target's emulator."
