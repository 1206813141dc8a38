"""From a mismatch back to the last state on which two engines agree, and into the next step."""

import math

import numpy as np

from flightpil.analysis.mismatch.alone import origin_without_twin
from flightpil.analysis.mismatch.inquiry import Inquiry, Untraceable, label_of
from flightpil.analysis.mismatch.origin import FEW_ULPS, Origin, Value
from flightpil.analysis.mismatch.step import Result, Step
from flightpil.analysis.replay import Replay, cut_stretches
from flightpil.base.errors import FlightswError
from flightpil.engines.engine import Engine, Session
from flightpil.engines.host import ReferenceEngine
from flightpil.records.navigator import Navigator, Records
from flightpil.records.tape import Tape


def find_origin(
    navigator: Navigator, tape: Tape, differing: Replay, witness: Replay | None, host_c: Engine
) -> Origin:
    """`witness` gave what was expected. No failure in this search hides the mismatch itself."""
    if witness is None:
        return Origin(doubt="no engine gives what the tape holds, and a tape has no inner values")
    engines = differing.engine, witness.engine
    try:
        if not navigator.has_twin:
            return origin_without_twin(navigator, tape, differing, witness.engine)
        step = _parting_step(navigator, tape, differing, witness, host_c)
        results = {engine: _alone(navigator, step, engine) for engine in engines}
    except FlightswError as error:
        return Origin(doubt=_reason(error))
    difference = results[engines[0]].difference_from(results[engines[1]])
    if difference is None:
        return Origin(
            doubt=f"played alone from a checkpoint, step {step.number} agrees. So the code keeps "
            "something outside its state, as in its scratch, or does not repeat itself"
        )
    try:
        return _inquire(navigator, step, results)
    except FlightswError as error:
        values = {
            label_of(engines[0]): difference.expected,
            label_of(engines[1]): difference.actual,
        }
        is_named = difference.field.startswith("state.") or difference.field == "status"
        name = difference.field if is_named else f"output.{difference.field}"
        field = Value(name, values, difference.ulps)
        # Rounding can grow to any size within a step, so only a small difference tells anything.
        is_small = difference.ulps is not None and difference.ulps <= FEW_ULPS
        return Origin(
            "init" if step.number is None else step.number,
            field=field,
            nature="rounding" if is_small else "unclear",
            doubt=_reason(error),
        )


def _reason(error: FlightswError) -> str:
    text = " ".join(str(error).splitlines()[:2]).rstrip(".")
    return text if isinstance(error, Untraceable) else f"the search failed: {text}"


def _alone(navigator: Navigator, step: Step, engine: Engine) -> Result:
    """In a new session, so that no scratch is left from earlier steps."""
    with engine.open(navigator) as session:
        return step.play(session)


def _inquire(navigator: Navigator, step: Step, results: dict[Engine, Result]) -> Origin:
    """The Python follows the C that it differs from, so it must stand for the other engine."""
    reference = _alone(navigator, step, ReferenceEngine())
    others = [engine for engine, result in results.items() if not reference.is_same(result)]
    if len(others) != 1:
        raise Untraceable("the reference gives a third result in that step, so mend that first")
    return Inquiry(navigator, step, others[0], results[others[0]]).origin()


def _unbroken_since(played: Replay, step: int) -> int:
    """The first of the steps that it played without a gap up to this one."""
    steps = played.steps[played.steps <= step]
    after_gaps = steps[1:][np.diff(steps) > 1]
    return int(after_gaps[-1] if len(after_gaps) else steps[0]) if len(steps) else 0


def _parting_step(
    navigator: Navigator, tape: Tape, differing: Replay, witness: Replay, host_c: Engine
) -> Step:
    """A state can differ long before an output shows it."""
    assert differing.comparison.first is not None
    shown = differing.comparison.first.step
    first = max(_unbroken_since(each, shown) for each in (differing, witness))
    start = cut_stretches(host_c, navigator, tape, [range(first, first)])[0].start
    with differing.engine.open(navigator) as one, witness.engine.open(navigator) as other:
        init, sessions = Step(tape.config), (one, other)
        ours, theirs = init.play(one), init.play(other)
        if ours.status != theirs.status:
            return init
        # A state is slow to fetch, so it is compared in strides, and then within one stride.
        stride = max(math.isqrt(shown - first), 1)
        agreed = None
        if start is not None:
            agreed = first, start
            for session in sessions:
                session.load(start)
        elif ours.is_same(theirs):
            agreed = 0, ours.state
        agreed = _last_agreement(sessions, tape, range(first, shown, stride)) or agreed
        if agreed is None:
            return init
        for session in sessions:
            session.load(agreed[1])
        within = range(agreed[0], min(agreed[0] + stride, shown))
        number, state = _last_agreement(sessions, tape, within) or agreed
    return Step(tape.config, number, state, tape.inputs[number : number + 1])


def _last_agreement(
    sessions: tuple[Session, Session], tape: Tape, strides: range
) -> tuple[int, Records] | None:
    """Where the states were last the same after a stride: the next step, and that state."""
    agreed = None
    for first in strides:
        stop = min(first + strides.step, strides.stop)
        for session in sessions:
            session.number_steps_from(first)
            session.play(tape.inputs[first:stop])
        one, other = (session.save() for session in sessions)
        if one.tobytes() == other.tobytes():
            agreed = stop, one
    return agreed
