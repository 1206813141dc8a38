"""The burn watch of an agent that tracks by consensus.

It hears each epoch's fused news as one measurement, so agents that agree notice a burn together.
One that notices first says so in its messages. The others then drop their own predictions, which
would outweigh its widened one, and take its finding as theirs.
"""

from typing import Annotated

from flightsw.filters.consensus import CONSENSUS_SLOTS, MIN_SHARE
from flightsw.filters.information import add_terms
from flightsw.kit.burns import burns_carry, burns_listen, burns_recover
from flightsw.kit.findings import BurnsFound, burns_begin_again
from flightsw.kit.innovation import (
    BIASES,
    INNOVATION_VALUES,
    innovation_describe,
    innovation_spread,
    innovation_whiten,
)
from flightsw.kit.suspects import SIGNATURE_CORRECTION, SIGNATURES
from flightsw.navigators.swarm.records import STATES, Pair, State, Work
from flightsw.num.matrix import matrix_copy
from flightsw.num.memory import Matrix, assign, clear, new_matrix, new_vector
from flightsw.num.scalar import absolute, is_positive, sqrt, whole_within
from flightsw.num.status import Status
from flightsw.num.types import Vector3, inline
from flightsw.num.vector import axpy, copy, dot, norm, scale, zero

# A message of terms has no lines. With this in `has_later`, their room holds a finding.
HOLDS_FINDING = 2
MAX_FINDINGS = 1000000000
MAX_FINDING_SIZE = 1e30
# A direction of the news with less than this share of the best one's information is left out.
MIN_INFORMATION_SHARE = 1e-6
# So many lines fix the target's position, so another that is gated is itself at fault.
LINES_FOR_A_FIX = 2

Values = Annotated[Matrix, INNOVATION_VALUES, STATES]


def write_finding(found: BurnsFound, room: Pair) -> None:
    if found.widenings == 0 and found.reopenings == 0:
        return
    room.has_later = HOLDS_FINDING
    room.earlier.direction[0] = float(found.widenings)
    room.earlier.direction[1] = float(found.reopenings)
    room.earlier.observer_position_km[0] = float(found.count)
    room.earlier.observer_position_km[1] = float(found.withdrawn)
    room.later.time_s = found.time_s
    room.later.direction[0] = found.time_sigma_s
    room.later.direction[1] = found.noticed_s
    room.later.direction[2] = found.change


def read_finding(room: Pair, found: BurnsFound) -> None:
    found.widenings = whole_within(room.earlier.direction[0], 0, MAX_FINDINGS)
    found.reopenings = whole_within(room.earlier.direction[1], 0, MAX_FINDINGS)
    found.count = whole_within(room.earlier.observer_position_km[0], 0, MAX_FINDINGS)
    found.withdrawn = whole_within(room.earlier.observer_position_km[1], 0, MAX_FINDINGS)
    found.time_s = room.later.time_s
    found.time_sigma_s = room.later.direction[0]
    found.noticed_s = room.later.direction[1]
    found.change = room.later.direction[2]


def copy_finding(source: Pair, room: Pair) -> None:
    """Only the numbers that `is_sound_finding` has checked."""
    clear(room)
    room.has_later = HOLDS_FINDING
    copy(2, source.earlier.direction, room.earlier.direction)
    copy(2, source.earlier.observer_position_km, room.earlier.observer_position_km)
    room.later.time_s = source.later.time_s
    copy(3, source.later.direction, room.later.direction)


def is_sound_finding(room: Pair) -> bool:
    counts = norm(2, room.earlier.direction) + norm(2, room.earlier.observer_position_km)
    sizes = absolute(room.later.time_s) + norm(3, room.later.direction)
    return counts < float(MAX_FINDINGS) and sizes < MAX_FINDING_SIZE


@inline
def corrections_told(room: Pair) -> float:
    """How often the prediction in a message has been widened."""
    if room.has_later != HOLDS_FINDING:
        return 0.0
    return room.earlier.direction[0] + room.earlier.direction[1]


def watch_carry(state: State, work: Work) -> None:
    """Goes with a prediction from the state's time, whose transition is in work.span."""
    kicks = new_matrix(3, STATES)
    for k in range(3):
        kicks[k][3 + k] = 1.0
    start_s = state.estimate.time_s
    burns_carry(state.config.burns, state.watch, state.signatures, kicks, work.span, start_s)


def factor_news(state: State, gain: float, rows: Values, residual: Vector3) -> int:
    """Writes the news as up to three values of unit noise, by Cholesky's method with pivots among
    the positions. Returns how many.
    """
    pull = new_vector(STATES)
    information = new_matrix(STATES, STATES)
    add_terms(STATES, gain, state.message.terms.news, pull, information)
    for i in range(STATES):
        pull[i] -= dot(STATES, information[i], state.estimate.x)
    least = MIN_INFORMATION_SHARE * (information[0][0] + information[1][1] + information[2][2])
    for k in range(INNOVATION_VALUES):
        pivot = 0 if information[0][0] > information[1][1] else 1
        pivot = pivot if information[pivot][pivot] > information[2][2] else 2
        if not is_positive(least) or not information[pivot][pivot] > least:
            return k
        root = sqrt(information[pivot][pivot])
        copy(STATES, information[pivot], rows[k])
        scale(STATES, 1.0 / root, rows[k])
        residual[k] = pull[pivot] / root
        axpy(STATES, -residual[k], rows[k], pull)
        for i in range(STATES):
            axpy(STATES, -rows[k][i], rows[k], information[i])
    return INNOVATION_VALUES


def hear(state: State, count: int, rows: Values, residual: Vector3, used: bool, work: Work) -> bool:
    """Gives the watch values of unit noise. Returns whether a recovery is due."""
    innovation = work.innovation
    innovation_describe(innovation, residual, rows, state.estimate.p, 1.0)
    innovation.count = count
    for i in range(count):
        # The offset that a burn must beat is one of the target's place.
        copy(3, rows[i], innovation.by_bias[i])
    innovation_spread(STATES, innovation)
    if count == 0 or innovation_whiten(innovation) != Status.OK:
        return False
    time_s = state.estimate.time_s
    return burns_listen(state.config.burns, work.watch, work.signatures, innovation, used, time_s)


def lacks_a_fix(state: State) -> bool:
    contributors = 0.0
    for slot in range(CONSENSUS_SLOTS):
        if state.message.terms.shares[slot] > MIN_SHARE:
            contributors += 1.0
    return contributors < float(LINES_FOR_A_FIX) and state.sighted.used < LINES_FOR_A_FIX


def watch_close(state: State, gain: float, work: Work) -> bool:
    """Hears the epoch that work.estimate has taken in, and mends that if there was a burn.

    The watch is left in work. Returns whether the covariance was widened for a cause.
    """
    assign(work.watch, state.watch)
    matrix_copy(SIGNATURES, STATES, state.signatures, work.signatures)
    time_s = state.estimate.time_s
    found = work.watch.found
    if corrections_told(state.message.pair) > float(found.widenings) + float(found.reopenings):
        burns_begin_again(work.watch, time_s)
        zero(STATES, work.signatures[SIGNATURE_CORRECTION])
        read_finding(state.message.pair, found)
        return True
    rows = new_matrix(INNOVATION_VALUES, STATES)
    residual = new_vector(INNOVATION_VALUES)
    count = factor_news(state, gain, rows, residual)
    is_due = hear(state, count, rows, residual, True, work)
    sighted = state.sighted
    if not is_due and sighted.gated != 0 and lacks_a_fix(state):
        is_due = hear(state, 2, sighted.rows, sighted.residual, False, work)
    if not is_due:
        return False
    clear(work.no_biases)
    no_effects = new_matrix(BIASES, STATES)
    mended = work.estimate
    return burns_recover(
        work.watch, work.signatures, work.no_biases, no_effects, mended.x, mended.p, time_s
    )
