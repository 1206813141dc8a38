"""Copies of the belief. Most of it is for the biases and the watch, which may be off."""

from flightsw.kit.biases import biases_on
from flightsw.kit.burns import burns_copy
from flightsw.kit.innovation import BIASES
from flightsw.navigators.cruise.records import STATES, Belief, Config, State, Work
from flightsw.num.matrix import matrix_copy
from flightsw.num.memory import assign
from flightsw.num.products import copy_rows
from flightsw.num.vector import copy


def copy_belief(config: Config, belief: Belief, copied: Belief) -> None:
    copied.time_s = belief.time_s
    copy(STATES, belief.x, copied.x)
    copy_rows(STATES, STATES, belief.spread, copied.spread)
    for i in range(2):
        assign(copied.sightings[i], belief.sightings[i])
    copied.barrier_s = belief.barrier_s
    assign(copied.health, belief.health)
    copy(3, belief.thrust_km_s2, copied.thrust_km_s2)
    copy(BIASES, belief.biases.estimate, copied.biases.estimate)
    if biases_on(config.biases):
        matrix_copy(BIASES, BIASES, belief.biases.covariance, copied.biases.covariance)
        matrix_copy(BIASES, STATES, belief.bias_effects, copied.bias_effects)
    burns_copy(config.burns, belief.watch, belief.signatures, copied.watch, copied.signatures)


def fetch(state: State, work: Work) -> None:
    copy_belief(state.config, state.belief, work.belief)


def commit(state: State, work: Work) -> None:
    copy_belief(state.config, work.belief, state.belief)
