"""Biases, recovery from a burn, thrust, asteroids and a real date give the same bits on targets."""

import numpy as np
import pytest

from flightsw.navigators.cruise.records import Kind
from support.flights import assert_identical, record

pytestmark = [
    pytest.mark.thorough,
    pytest.mark.parametrize("engine", ["rpi4-emu", "cortex-m7-emu"]),
]
REACH = 15


def stretches(tape, rows):
    """The start, the end, and the steps round each of the rows."""
    wanted = np.zeros(len(tape.inputs), bool)
    for row in (0, *rows, len(wanted) - 1):
        wanted[max(row - REACH, 0) : row + REACH] = True
    edges = np.flatnonzero(np.diff(wanted, prepend=False, append=False))
    return [range(start, stop) for start, stop in edges.reshape(-1, 2)]


@pytest.mark.parametrize(
    "scenario",
    [
        ["cruise-mars-realistic"],
        ["cislunar-follower-realistic"],
        ["cislunar-capstone", "true_burns=[{time_s=540000,change_m_s=0.2}]"],
    ],
    ids=lambda words: words[0],
)
def test_recovery_from_a_burn(engine, scenario):
    case, flight, tape = record(*scenario)
    notices = np.flatnonzero(flight.log.rises("burns.widenings"))
    assert flight.burns and len(notices)
    assert_identical(engine, case.navigator, tape, stretches(tape, notices))


def test_thrust_turned_on_and_off(engine):
    case, _, tape = record("cruise-mars-thrust")
    changes = np.flatnonzero(tape.inputs["kind"] == Kind.THRUST)
    assert len(changes) == 4
    assert_identical(engine, case.navigator, tape, stretches(tape, changes))


@pytest.mark.parametrize("scenario", ["cruise-asteroid", "cislunar-capstone"])
def test_an_ephemeris_in_the_inputs(engine, scenario):
    case, _, tape = record(scenario)
    assert_identical(engine, case.navigator, tape, stretches(tape, [len(tape.inputs) // 2]))
