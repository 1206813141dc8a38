"""The cislunar navigator's time update, over all its mixands."""

from flightsw.filters.mixture import mixture_normalise, mixture_remove
from flightsw.models.log_depth import log_depth_axes
from flightsw.navigators.cislunar.bank import aim_ahead, predict_banked
from flightsw.navigators.cislunar.cartesian import predict_cartesian
from flightsw.navigators.cislunar.records import MAX_SUBSTEPS, Input, Method, State, Work
from flightsw.num.matrix import matrix_copy
from flightsw.num.memory import assign
from flightsw.num.status import Status
from flightsw.num.vector import copy

# A last step may be this much too long, rather than leave a sliver after it.
STEP_STRETCH = 1.01


def substep(state: State, step_s: float, work: Work) -> Status:
    """One step for each mixand.

    Those that fail are dropped. The adaptive method may lose them all, since it can start again;
    for the others, losing the last one fails the step.
    """
    belief = work.belief
    mixture = belief.mixture
    count = mixture.count
    status = Status.OK
    for place in range(count - 1, -1, -1):
        mixand = belief.mixands[mixture.slots[place]]
        if belief.banked:
            status = predict_banked(state, step_s, mixand, work)
        else:
            status = predict_cartesian(state.config, step_s, mixand, work)
        if status != Status.OK:
            mixture_remove(mixture, place)
    if mixture.count == 0:
        return Status.OK if state.config.method == Method.ADAPTIVE else status
    copy(6, work.moved_observer, belief.observer)
    if belief.banked:
        matrix_copy(3, 3, work.next_axes, belief.axes)
    return mixture_normalise(mixture) if mixture.count < count else Status.OK


def propagate(state: State, input: Input, aim: bool, work: Work) -> Status:
    """Moves work.belief to the input's time.

    With `aim`, a bank ends with its axes on the input's sighting, even if no time passes.
    """
    config = state.config
    belief = work.belief
    span_s = input.time_s - belief.time_s
    if span_s < 0.0:
        return Status.TIME_BACKWARDS
    if not (span_s <= MAX_SUBSTEPS * config.max_step_s):
        return Status.TOO_MANY_SUBSTEPS
    left_s = span_s
    done = span_s == 0.0 and not (aim and belief.banked == 1)
    for _ in range(MAX_SUBSTEPS):
        if done or belief.mixture.count == 0:
            break
        done = left_s <= STEP_STRETCH * config.max_step_s
        step_s = left_s if done else config.max_step_s
        work.elapsed_s = span_s - left_s
        left_s -= step_s
        status = Status.OK
        if belief.banked and aim and done:
            log_depth_axes(work.camera, input.azimuth_rad, input.elevation_rad, work.next_axes)
        elif belief.banked:
            status = aim_ahead(config, step_s, work)
        if status == Status.OK:
            status = substep(state, step_s, work)
        if status != Status.OK:
            return status
    assert done or belief.mixture.count == 0
    belief.sighted = belief.sighted if span_s == 0.0 else 0
    belief.time_s = input.time_s
    copy(6, work.observer, belief.observer)
    if config.real_bodies:
        assign(belief.bodies, input.bodies)
    return Status.OK
