"""How agents share their sightings when the cameras have biases.

A camera's errors are then alike at every epoch, and an average of news would count them as fresh
each time. So agents pass on the lines themselves, as they do for a first orbit, and each runs the
joint filter on those that reach it. No agent takes another's estimate, or any line twice.
"""

from flightsw.filters.consensus import CONSENSUS_SLOTS
from flightsw.filters.editing import Edit, health_forgive, health_record
from flightsw.kit.findings import burns_are_finite, burns_on
from flightsw.kit.suspects import SIGNATURES
from flightsw.navigators.swarm.initial import bias_over_noise, is_whole
from flightsw.navigators.swarm.joint import (
    joint_publish,
    joint_report,
    joint_start,
    joint_take,
    joint_update,
    joint_weigh,
)
from flightsw.navigators.swarm.pairs import (
    camera_of,
    give_receipt,
    has_room,
    is_fresh,
    store_line,
    take_camera,
)
from flightsw.navigators.swarm.records import (
    CAMERAS,
    JOINT_STATES,
    STATES,
    Input,
    Method,
    Outcome,
    Output,
    Pair,
    State,
    Work,
)
from flightsw.num.matrix import matrix_copy
from flightsw.num.memory import assign, clear
from flightsw.num.status import Status
from flightsw.num.vector import copy, scale

# The joint filter starts from so many times the first orbit's covariance, and takes its lines.
FIRST_ORBIT_WIDENING = 1e4
# After its gate had to be opened, an agent looks for a new first orbit for so many epochs.
RESTART_EPOCHS = 8


def relay_begin(state: State, work: Work) -> None:
    """Copies what lines may change into work."""
    assign(work.estimate, state.estimate)
    assign(work.joint, state.joint)
    if burns_on(state.config.burns):
        assign(work.watch, state.watch)
        matrix_copy(SIGNATURES, JOINT_STATES, state.joint_signatures, work.joint_signatures)


def relay_check(state: State, work: Work) -> Status:
    if burns_on(state.config.burns) and not burns_are_finite(work.watch.found):
        return Status.NOT_FINITE
    return joint_publish(state.config.biases, work)


def relay_keep(state: State, work: Work) -> None:
    assign(state.estimate, work.estimate)
    assign(state.joint, work.joint)
    if burns_on(state.config.burns):
        before = state.watch.found
        found = work.watch.found
        if found.widenings != before.widenings or found.reopenings != before.reopenings:
            health_forgive(state.health)
        if found.reopenings != before.reopenings:
            state.restarts = RESTART_EPOCHS
        assign(state.watch, work.watch)
        matrix_copy(SIGNATURES, JOINT_STATES, work.joint_signatures, state.joint_signatures)


def relay_sight(state: State, input: Input, work: Work, output: Output) -> Status:
    """An agent takes its own line at once. It passes on a gated one too, for the others' watch."""
    camera = camera_of(state, input.observer)
    if camera >= CAMERAS:
        output.outcome = Outcome.IGNORED
        return Status.OK
    relay_begin(state, work)
    status = joint_weigh(state.config, camera, input.line, work)
    if status != Status.OK:
        return status
    copy(2, work.innovation.residual, output.residual_rad)
    copy(2, work.innovation.sigmas, output.residual_sigma_rad)
    output.nis = work.innovation.nis
    output.outcome = joint_take(state.config, input.edit, work)
    status = relay_check(state, work)
    if status != Status.OK:
        return status
    health_record(state.health, input.edit, output.outcome == Outcome.USED, 0.5 * output.nis)
    relay_keep(state, work)
    take_camera(state, input.observer)
    joint_report(state.config.biases, state.joint, camera, output.biases)
    if input.edit != Edit.INHIBIT:
        store_line(state, input)
    return Status.OK


def relay_receive(state: State, pair: Pair) -> Outcome:
    """Keeps a neighbour's line until the epoch closes."""
    if not is_fresh(state, pair) or not has_room(state, pair.observer):
        return Outcome.IGNORED
    take_camera(state, pair.observer)
    kept = state.pairs[pair.observer % CONSENSUS_SLOTS]
    assign(kept, pair)
    if kept.has_earlier != 1:
        clear(kept.earlier)
    return Outcome.STORED


def relay_start(state: State, work: Work) -> Status:
    """From the first orbit in work.estimate, which knew of no bias."""
    widening = FIRST_ORBIT_WIDENING * bias_over_noise(state.config)
    for i in range(STATES):
        scale(STATES, widening, work.estimate.p[i])
    clear(work.joint)
    joint_start(work.estimate, work.joint)
    for slot in range(CONSENSUS_SLOTS):
        pair = state.pairs[slot]
        camera = camera_of(state, pair.observer)
        if camera >= CAMERAS or not is_whole(pair):
            continue
        for k in range(2):
            if k == 0:
                status = joint_weigh(state.config, camera, pair.earlier, work)
            else:
                status = joint_weigh(state.config, camera, pair.later, work)
            if status != Status.OK:
                return status
            joint_update(work)
    return joint_publish(state.config.biases, work)


def relay_close(state: State, work: Work) -> Status:
    """Takes the neighbours' lines into work. One that cannot be of this target is passed over."""
    relay_begin(state, work)
    for slot in range(0 if state.config.method == Method.INDEPENDENT else CONSENSUS_SLOTS):
        pair = state.pairs[slot]
        if not is_fresh(state, pair):
            continue
        camera = camera_of(state, pair.observer)
        if camera < CAMERAS:
            status = joint_weigh(state.config, camera, pair.later, work)
            if status == Status.OK:
                joint_take(state.config, Edit.ACCEPT, work)
    return relay_check(state, work)


def relay_sign(state: State) -> None:
    """Gives a receipt for each line that the epoch held, so that none is taken again."""
    for slot in range(CONSENSUS_SLOTS):
        pair = state.pairs[slot]
        if is_fresh(state, pair):
            give_receipt(state, pair.observer, pair.later.time_s)
