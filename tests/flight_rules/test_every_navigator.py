"""What holds for each built-in navigator and method, on its quick scenario and on bad input."""

import numpy as np
import pytest

from flightground.cases.probes import hostile_tape, spoil
from flightpil.analysis.replay import replay
from flightpil.engines.host import ReferenceSession
from flightpil.records.navigator import built_in_navigators, load_navigator
from support.flights import (
    EMULATORS,
    HOST_C,
    apart_from_faults,
    assert_identical,
    every_method,
    is_finite,
    quick_scenario,
    record,
    thorough,
)


@pytest.mark.parametrize("name", built_in_navigators())
def test_the_quick_scenario_has_every_kind_of_input(name):
    case, _, tape = record(quick_scenario(name))
    assert set(tape.inputs["kind"][tape.statuses == 0]) == set(case.navigator.labels("kind"))


def methods_on_engines():
    """The other ARM builds get each navigator's first method, and the rest only in `test-all`."""
    first_methods = dict(reversed(every_method()))
    for name, method in every_method():
        for engine in ("reference", "host", *EMULATORS):
            is_variation = engine in EMULATORS[1:] and method != first_methods[name]
            # A build takes seconds, and the Cortex-M7 is a 32-bit build too.
            is_variation |= engine in ("rpi4-gcc-emu", "rpi4-armhf-emu") and name != "cruise"
            yield thorough(name, method, engine) if is_variation else (name, method, engine)


@pytest.mark.parametrize(("name", "method", "engine"), list(methods_on_engines()))
def test_every_engine_gives_the_same_bits_on_good_and_bad_input(name, method, engine):
    case, _, tape = record(quick_scenario(name), f"method={method}")
    assert_identical(engine, case.navigator, tape)
    assert_identical(engine, case.navigator, hostile_tape(name, method))


@pytest.mark.parametrize(("name", "method"), every_method())
def test_a_failed_step_changes_nothing_and_no_nan_gets_out(name, method):
    navigator, tape = load_navigator(name), hostile_tape(name, method)
    assert is_finite(tape.outputs)
    assert 10 < np.count_nonzero(tape.statuses) < len(tape.statuses)
    with HOST_C.open(navigator) as session:
        session.start(tape.config)
        for step in range(len(tape.inputs)):
            before = session.save()
            if session.play(tape.inputs[step : step + 1]).statuses[0] != 0:
                assert apart_from_faults(session.save()) == apart_from_faults(before), step
            assert is_finite(session.save()), step


@pytest.mark.parametrize(("name", "method"), every_method())
def test_a_spoilt_config_is_treated_alike_in_both_languages(name, method):
    case, _, tape = record(quick_scenario(name), f"method={method}")
    random, refused = np.random.default_rng(2), 0
    sessions = HOST_C.open(case.navigator), ReferenceSession(case.navigator)
    for _ in range(40):
        config = tape.config.copy()
        spoil(config, random)
        results = []
        for session in sessions:
            status, played = session.init(config), session.play(tape.inputs[:4])
            assert is_finite(played.outputs)
            results.append((status, played.statuses.tobytes(), played.outputs.tobytes()))
        assert results[0] == results[1]
        refused += results[0][0] != 0
    assert refused > 0


@pytest.mark.parametrize(("name", "method"), every_method())
def test_a_checkpoint_moves_between_engines_and_scratch_carries_nothing(name, method):
    case, _, tape = record(quick_scenario(name), f"method={method}")
    cut = 2 * len(tape.inputs) // 3
    with HOST_C.open(case.navigator) as first:
        first.start(tape.config)
        first.play(tape.inputs[:cut])
        checkpoint = first.save()
    for second in (ReferenceSession(case.navigator), HOST_C.open(case.navigator)):
        second.load(checkpoint)
        for step in range(cut, len(tape.inputs)):
            second.work.reshape(1).view(np.uint8)[:] = 0xFF
            assert (
                second.play(tape.inputs[step : step + 1]).outputs.tobytes()
                == tape.outputs[step].tobytes()
            )
        assert second.save().tobytes() == tape.end.tobytes()


@pytest.mark.parametrize(("name", "method"), every_method())
def test_the_c_is_clean_under_asan_and_ubsan(name, method, sanitized):
    case, _, tape = record(quick_scenario(name), f"method={method}")
    for each in (tape, hostile_tape(name, method)):
        assert replay(sanitized, case.navigator, each).comparison.bit_identical
    # A damaged checkpoint may give any answer, but must not reach outside its memory.
    random = np.random.default_rng(3)
    with sanitized.open(case.navigator) as session:
        for _ in range(100):
            damaged = tape.end.copy()
            spoil(damaged, random)
            session.start(tape.config, damaged)
            assert len(session.play(tape.inputs[-12:]).statuses) > 0
