"""A navigator in the middle of a run, for tests of one function that a run seldom troubles.

now = moment("cruise-mars", "measure", "legs=2")
with changed(now.work["belief"]["x"], np.nan):
    assert in_c("cruise/navigator").report(now.state, now.work, now.output) == NOT_FINITE
"""

import contextlib
import functools
from dataclasses import dataclass

import numpy as np

from flightpil.records.navigator import Navigator
from support.flights import HOST_C, record
from support.operations import kind_of
from support.sides import InC
from support.twins import Twins


@dataclass
class Moment:
    navigator: Navigator
    state: np.ndarray
    """Before the step."""
    input: np.ndarray
    work: np.ndarray
    """As the step left it, in the layout of C."""
    output: np.ndarray
    after: np.ndarray

    @property
    def config(self):
        return self.state["config"]

    def step(self, *earlier):
        """Takes the input again from `state`, after any others. Gives its status and output."""
        with HOST_C.open(self.navigator) as session:
            session.load(self.state)
            played = session.play(np.array([*earlier, self.input]))
        return played.statuses[-1], played.outputs[-1]


def moment(scenario, kind, *overrides, which=-1):
    """At one of the accepted inputs of that kind, by default the last."""
    case, _, tape = record(scenario, *overrides)
    is_wanted = (tape.inputs["kind"] == kind_of(case, kind)) & (tape.statuses == 0)
    step = np.flatnonzero(is_wanted)[which]
    with HOST_C.open(case.navigator) as session:
        session.start(tape.config)
        session.play(tape.inputs[:step])
        state = session.save()
        session.play(tape.inputs[step : step + 1])
        one, output = tape.inputs[step, ...].copy(), tape.outputs[step, ...].copy()
        return Moment(case.navigator, state, one, session.work.copy(), output, session.save())


@functools.cache
def in_c(stem):
    """The functions of one file of a navigator."""
    return InC(Twins(f"navigators/{stem}"))


@contextlib.contextmanager
def changed(values, new):
    """Sets all of a field, or of any other view, for a while."""
    old = values.copy()
    values[...] = new
    try:
        yield
    finally:
        values[...] = old


def answers(call, *changes):
    """What `call()` gives after each change alone. A change is a view and its new value."""
    found = []
    for values, new in changes:
        with changed(values, new):
            found.append(call())
    return found
