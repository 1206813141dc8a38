"""Copies of the belief. Over half of it is for the watch, which may be off."""

from flightsw.kit.burns import burns_copy
from flightsw.navigators.pose.records import MAX_DETECTIONS, STATES, Belief, Config, State, Work
from flightsw.num.matrix import matrix_copy
from flightsw.num.memory import assign
from flightsw.num.products import copy_rows
from flightsw.num.vector import copy


def copy_belief(config: Config, belief: Belief, copied: Belief) -> None:
    copied.time_s = belief.time_s
    copy(STATES, belief.x, copied.x)
    copy_rows(STATES, STATES, belief.root, copied.root)
    copied.noise_scale = belief.noise_scale
    copied.barrier_s = belief.barrier_s
    copied.measured_s = belief.measured_s
    copied.oriented_s = belief.oriented_s
    copied.detected_s = belief.detected_s
    assign(copied.health, belief.health)
    copied.misses = belief.misses
    copied.restarts = belief.restarts
    copied.widened = belief.widened
    copied.tracking = belief.tracking
    copied.lost = belief.lost
    copied.detection_count = belief.detection_count
    matrix_copy(MAX_DETECTIONS, 4, belief.detections, copied.detections)
    assign(copied.parameters, belief.parameters)
    assign(copied.jump, belief.jump)
    burns_copy(config.burns, belief.watch, belief.signatures, copied.watch, copied.signatures)


def fetch(state: State, work: Work) -> None:
    copy_belief(state.config, state.belief, work.belief)


def commit(state: State, work: Work) -> None:
    copy_belief(state.config, work.belief, state.belief)
