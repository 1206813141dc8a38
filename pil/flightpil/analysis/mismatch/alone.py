"""Where a mismatch begins in C that has no twin. It may have globals, so nothing is resumed."""

import contextlib
import math

from flightpil.analysis.compare import Difference, compare_states
from flightpil.analysis.mismatch.inquiry import label_of
from flightpil.analysis.mismatch.origin import FEW_ULPS, Origin, Value
from flightpil.analysis.replay import Replay
from flightpil.build.globals import globals_of
from flightpil.build.own_layout import type_differences
from flightpil.engines.engine import Engine
from flightpil.engines.runner import RunnerSession
from flightpil.records.navigator import Navigator
from flightpil.records.tape import Tape


def _first_parting(
    navigator: Navigator, tape: Tape, engines: tuple[Engine, Engine], stops: range
) -> Difference | None:
    """Compares the states once each of those numbers of steps has been played."""
    with contextlib.ExitStack() as stack:
        sessions = [stack.enter_context(engine.open(navigator)) for engine in engines]
        for session in sessions:
            session.init(tape.config)
            if tape.start is not None:
                session.load(tape.start)
        done = 0
        for stop in stops:
            for session in sessions:
                session.play(tape.inputs[done:stop])
            one, other = (session.save() for session in sessions)
            if difference := compare_states(one, other, stop - 1).first:
                return difference
            done = stop
    return None


def _type_differences(navigator: Navigator, engine: Engine) -> list[str]:
    with engine.open(navigator) as session:
        build = session.build if isinstance(session, RunnerSession) else None
    return type_differences(navigator, build.toolchain) if build else []


def origin_without_twin(
    navigator: Navigator, tape: Tape, differing: Replay, witness: Engine
) -> Origin:
    shown, engines = differing.comparison.first, (witness, differing.engine)
    assert shown is not None
    # A state is slow to fetch, so it is compared in strides, and then within one stride.
    last = shown.step + 1
    stride = math.isqrt(last)
    first = _first_parting(navigator, tape, engines, range(last % stride, last + 1, stride))
    if first is not None:
        within = range(max(first.step + 1 - stride, 0), first.step + 2)
        first = _first_parting(navigator, tape, engines, within)
    first = first or shown
    is_named = first.field.startswith(("state.", "status"))
    values = dict(zip(map(label_of, engines), (first.expected, first.actual), strict=True))
    doubt = "it has no Python twin to follow"
    if globals_of(navigator):
        doubt += ". Its globals are not compared, and may have differed earlier"
    if types := _type_differences(navigator, differing.engine):
        doubt += f". It may matter that {' and that '.join(types)}"
    return Origin(
        "init" if first.step < 0 or first.field == "status of init" else first.step,
        field=Value(first.field if is_named else f"output.{first.field}", values, first.ulps),
        nature="rounding" if first.ulps is not None and first.ulps <= FEW_ULPS else "unclear",
        doubt=doubt,
    )
