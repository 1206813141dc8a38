"""What only a real processor can tell: its own counts of each step, and times with cold caches.

Each takes a pass of its own after the timed ones, so neither disturbs a time.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flightpil.engines.engine import Probe, Session
from flightpil.engines.events import CYCLES_AND_INSTRUCTIONS, UNREADABLE, why_refused
from flightpil.records.tape import Tape

SWEPT_MIB = 8
"""As in pil/runner/caches.h."""
COLD_STEPS_OF_A_KIND = 8


@dataclass(frozen=True)
class Probes:
    cold_steps: NDArray[np.intp]
    cold_ns: NDArray[np.uint64]
    """One for each of `cold_steps`."""
    counts: NDArray[np.uint64] | None
    """For each step of the tape, its cycles and its instructions."""
    why_no_counts: str | None


def _costliest_of_each_kind(tape: Tape, warm_ns: NDArray[np.uint64]) -> NDArray[np.intp]:
    """A sweep takes far longer than most steps, so only those that decide a budget get one."""
    order = np.argsort(np.median(warm_ns, axis=0), kind="stable")
    kinds = tape.inputs["kind"][order]
    chosen = [order[kinds == kind][-COLD_STEPS_OF_A_KIND:] for kind in np.unique(kinds)]
    return np.sort(np.concatenate(chosen))


def _started(session: Session, tape: Tape) -> Probe:
    session.start(tape.config, tape.start)
    assert session.probe is not None
    return session.probe


def _cold_pass(session: Session, tape: Tape, steps: NDArray[np.intp]) -> NDArray[np.uint64]:
    probe = _started(session, tape)
    costs, position = [], 0
    for step in steps.tolist():
        session.play(tape.inputs[position:step])
        probe.displace_caches()
        costs.append(session.play(tape.inputs[step : step + 1]).costs[0])
        position = step + 1
    return np.array(costs, np.uint64)


def take_probes(session: Session, tape: Tape, warm_ns: NDArray[np.uint64]) -> Probes | None:
    """`warm_ns` has a row for each timed pass of the whole tape."""
    if session.probe is None:
        return None
    steps = _costliest_of_each_kind(tape, warm_ns)
    cold_ns = _cold_pass(session, tape, steps)
    probe = _started(session, tape)
    if error := probe.count_events(CYCLES_AND_INSTRUCTIONS):
        return Probes(steps, cold_ns, None, why_refused(error))
    session.play(tape.inputs)
    counts = probe.take_counts()
    if not counts.all():
        return Probes(steps, cold_ns, None, UNREADABLE)
    return Probes(steps, cold_ns, counts, None)
