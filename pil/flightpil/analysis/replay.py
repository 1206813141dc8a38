"""Replays a tape on an engine, and compares what comes out with what the tape expects."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flightpil.analysis.compare import Comparison, compare_outputs, compare_states
from flightpil.analysis.probing import Probes, take_probes
from flightpil.analysis.restarting import open_for_passes
from flightpil.engines.engine import (
    Advance,
    Engine,
    Session,
    SessionFacts,
    ignore_progress,
)
from flightpil.engines.execution import Execution
from flightpil.records.navigator import Navigator, Records
from flightpil.records.tape import Tape


@dataclass(frozen=True)
class Stretch:
    """Some steps of a tape, with the states to start from and to end at."""

    steps: range
    start: Records | None
    end: Records | None


Piece = Sequence[Stretch]
"""Stretches in order, for one session to play."""


def whole(tape: Tape) -> list[Stretch]:
    return [Stretch(range(len(tape.inputs)), tape.start, tape.end)]


def cut_stretches(
    engine: Engine, navigator: Navigator, tape: Tape, wanted: Sequence[range]
) -> list[Stretch]:
    """Plays the tape on a fast engine, to save a checkpoint at both ends of each stretch.

    The wanted steps must be in order, and must not overlap.
    """
    stretches, position = [], 0
    with engine.open(navigator) as session:
        session.start(tape.config, tape.start)
        for steps in wanted:
            session.play(tape.inputs[position : steps.start])
            # A stretch from step 0 keeps the engine's own init under test.
            start = session.save() if steps.start else tape.start
            session.play(tape.inputs[steps.start : steps.stop])
            stretches.append(Stretch(steps, start, session.save()))
            position = steps.stop
    return stretches


@dataclass(frozen=True)
class Replay:
    """What one engine made of a tape."""

    engine: Engine
    facts: SessionFacts
    comparison: Comparison
    steps: NDArray[np.intp]
    """The steps of the tape that it played."""
    costs: NDArray[np.uint64]
    """A row for each timed pass, and a column for each of `steps`."""
    execution: Execution | None = None
    """Only from an emulator that was asked to profile."""
    probes: Probes | None = None

    def costs_at(self, steps: NDArray[np.intp]) -> "Replay":
        """With the costs of those steps alone, all of which it must have played."""
        kept = np.isin(self.steps, steps)
        if kept.sum() != len(steps):
            raise ValueError("not all of those steps were played")
        return dataclasses.replace(
            self, steps=self.steps[kept], costs=self.costs[:, kept], execution=None
        )


def replay(
    engine: Engine,
    navigator: Navigator,
    tape: Tape,
    stretches: Sequence[Stretch] | None = None,
    repeats: int = 0,
    advance: Advance = ignore_progress,
    *,
    profiled: bool = False,
    probing: bool = False,
) -> Replay:
    """Plays the stretches, or the whole tape, and compares all with what the tape expects.

    With `repeats`, the first pass is a warm-up and that many more are timed. Every pass is checked.
    With `probing`, which is for a whole tape, the processor's counts and cold times follow.
    """
    stretches = whole(tape) if stretches is None else stretches
    with open_for_passes(engine, navigator, profiled=profiled and not repeats) as session:
        states = [end for each in stretches for end in (each.start, each.end) if end is not None]
        inputs = [tape.inputs[each.steps.start : each.steps.stop] for each in stretches]
        session.foresee([tape.config, *states], inputs, 1 + repeats)
        passes = [_one_pass(session, tape, stretches, advance) for _ in range(1 + repeats)]
        costs = np.array([costs for _, costs in passes[1 if repeats else 0 :]])
        probes = take_probes(session, tape, costs) if probing else None
    comparisons = [comparison for comparison, _ in passes]
    worst = max(
        comparisons,
        key=lambda each: (each.worst.severity if each.worst else -1.0, not each.bit_identical),
    )
    steps = np.concatenate([np.arange(each.steps.start, each.steps.stop) for each in stretches])
    return Replay(engine, session.facts, worst, steps, costs, session.execution(), probes)


def _one_pass(
    session: Session, tape: Tape, stretches: Sequence[Stretch], advance: Advance
) -> tuple[Comparison, NDArray[np.uint64]]:
    comparison, costs = Comparison(), []
    sigmas = session.navigator.manifest.sigmas
    if status := session.init(tape.config):
        # The engine that made the tape took this config, so a refusal is a difference.
        comparison = Comparison.of_refusal(status)
    for stretch in stretches:
        part = slice(stretch.steps.start, stretch.steps.stop)
        if stretch.start is not None:
            session.load(stretch.start)
        session.number_steps_from(part.start)
        expected = tape.statuses[part], tape.outputs[part]
        session.expect(*expected)
        played = session.play(tape.inputs[part], advance)
        actual = played.statuses, played.outputs
        comparison = comparison.then(compare_outputs(expected, actual, sigmas, part.start))
        if stretch.end is not None:
            comparison = comparison.then(compare_states(stretch.end, session.save(), part.stop - 1))
        costs.append(played.costs)
    return comparison, np.concatenate(costs)
