"""The lines that an agent keeps, and passes on: until it has an orbit, or always with biases."""

from flightsw.filters.consensus import CONSENSUS_SLOTS
from flightsw.kit.biases import biases_on
from flightsw.navigators.swarm.initial import is_whole
from flightsw.navigators.swarm.records import (
    CAMERAS,
    MAX_LINE_SUBSTEPS,
    Config,
    Content,
    Input,
    Line,
    Method,
    Outcome,
    Pair,
    State,
)
from flightsw.num.memory import assign, clear
from flightsw.num.scalar import absolute, is_finite
from flightsw.num.status import Status
from flightsw.num.types import U32, inline
from flightsw.num.vector import all_finite, norm

# In km, km/s and the direction's own unit.
MAX_LENGTH = 1e9


def check_line(config: Config, epoch_s: float, line: Line) -> Status:
    if (
        not is_finite(line.time_s)
        or not is_finite(line.observer_sigma_km)
        or not all_finite(3, line.direction)
        or not all_finite(3, line.observer_position_km)
        or not all_finite(3, line.observer_velocity_km_s)
    ):
        return Status.NOT_FINITE
    length = norm(3, line.direction)
    sizes = (
        length
        + norm(3, line.observer_position_km)
        + norm(3, line.observer_velocity_km_s)
        + line.observer_sigma_km
    )
    if length < 1.0 / MAX_LENGTH or line.observer_sigma_km < 0.0 or sizes > MAX_LENGTH:
        return Status.BAD_INPUT
    reach_s = MAX_LINE_SUBSTEPS * config.max_step_s
    return Status.OK if absolute(line.time_s - epoch_s) < reach_s else Status.TOO_MANY_SUBSTEPS


def age_pairs(state: State) -> None:
    """At a new epoch each later line becomes the earlier one, unless it is now too old."""
    for slot in range(CONSENSUS_SLOTS):
        pair = state.pairs[slot]
        if (
            pair.has_later == 1
            and check_line(state.config, state.estimate.time_s, pair.later) == Status.OK
        ):
            assign(pair.earlier, pair.later)
            pair.has_earlier = 1
            pair.has_later = 0
        else:
            clear(pair)


def offer_pair(state: State) -> None:
    """Puts the next pair in the message. The published method passes on none but its own."""
    biased = biases_on(state.config.biases)
    relays = state.config.method != Method.PUBLISHED
    for ahead in range(1, CONSENSUS_SLOTS + 1):
        slot = (state.relayed % CONSENSUS_SLOTS + ahead) % CONSENSUS_SLOTS
        pair = state.pairs[slot]
        is_of_use = pair.has_later == 1 if biased else is_whole(pair)
        if is_of_use and (relays or pair.observer == state.config.agent):
            state.relayed = slot
            state.message.content = Content.PAIR
            assign(state.message.pair, pair)
            return


def camera_of(state: State, observer: U32) -> int:
    """The place of the observer's biases, or the one that is free for them, or else CAMERAS."""
    for camera in range(CAMERAS):
        if camera >= state.cameras or state.camera_observers[camera] == observer:
            return camera
    return CAMERAS


def take_camera(state: State, observer: U32) -> None:
    """The places go to the first observers that are heard of, and are theirs for good."""
    camera = camera_of(state, observer)
    if state.cameras <= camera < CAMERAS:
        state.camera_observers[camera] = observer
        state.cameras = camera + 1


@inline
def give_receipt(state: State, observer: U32, time_s: float) -> None:
    receipt = state.receipts[observer % CONSENSUS_SLOTS]
    receipt.observer = observer
    receipt.given = 1
    receipt.time_s = time_s


@inline
def is_fresh(state: State, pair: Pair) -> bool:
    """Whether it has a later line, which is newer than any taken from that observer."""
    if pair.has_later != 1:
        return False
    last = state.receipts[pair.observer % CONSENSUS_SLOTS]
    return last.given == 0 or last.observer != pair.observer or pair.later.time_s > last.time_s


def has_room(state: State, observer: U32) -> bool:
    """Whether the observer may use its slot, which another observer may have taken."""
    if biases_on(state.config.biases) and camera_of(state, observer) >= CAMERAS:
        return False
    pair = state.pairs[observer % CONSENSUS_SLOTS]
    return pair.observer == observer or (pair.has_earlier == 0 and pair.has_later == 0)


def store_line(state: State, input: Input) -> Outcome:
    if not has_room(state, input.observer):
        return Outcome.IGNORED
    if biases_on(state.config.biases):
        take_camera(state, input.observer)
    pair = state.pairs[input.observer % CONSENSUS_SLOTS]
    pair.observer = input.observer
    pair.has_later = 1
    assign(pair.later, input.line)
    offer_pair(state)
    return Outcome.STORED
