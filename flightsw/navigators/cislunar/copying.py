"""Copies of the belief. Most of it is for mixands, biases and a watch that may not be in use."""

from flightsw.filters.mixture import Mixture
from flightsw.kit.biases import biases_on
from flightsw.kit.burns import burns_copy
from flightsw.kit.innovation import BIASES
from flightsw.navigators.cislunar.records import STATES, Belief, Config, State, Work
from flightsw.num.matrix import matrix_copy
from flightsw.num.memory import assign
from flightsw.num.vector import copy


def copy_mixands(config: Config, listed: Mixture, belief: Belief, copied: Belief) -> None:
    for place in range(listed.count):
        source = belief.mixands[listed.slots[place]]
        target = copied.mixands[listed.slots[place]]
        if biases_on(config.biases):
            assign(target, source)
        else:
            copy(STATES, source.x, target.x)
            matrix_copy(STATES, STATES, source.spread, target.spread)
            copy(BIASES, source.biases.estimate, target.biases.estimate)


def copy_belief(config: Config, belief: Belief, copied: Belief) -> None:
    copied.time_s = belief.time_s
    copy(6, belief.observer, copied.observer)
    assign(copied.bodies, belief.bodies)
    matrix_copy(3, 3, belief.axes, copied.axes)
    copied.banked = belief.banked
    copied.misses = belief.misses
    copied.restarts = belief.restarts
    copied.sighted = belief.sighted
    copied.barrier_s = belief.barrier_s
    assign(copied.health, belief.health)
    burns_copy(config.burns, belief.watch, belief.signatures, copied.watch, copied.signatures)
    assign(copied.mixture, belief.mixture)
    copy_mixands(config, belief.mixture, belief, copied)


def fetch(state: State, work: Work) -> None:
    copy_belief(state.config, state.belief, work.belief)


def commit(state: State, work: Work) -> None:
    """A mixand that the step has dropped is kept too, so the state is as after a whole copy."""
    copy_mixands(state.config, state.belief.mixture, work.belief, state.belief)
    copy_belief(state.config, work.belief, state.belief)
