"""What an agent does with a neighbour's message. Its cost does not depend on the swarm's size."""

from flightsw.filters.consensus import (
    CONSENSUS_SLOTS,
    MAX_SHARE,
    consensus_mix,
    consensus_shares_valid,
    metropolis_weight,
)
from flightsw.kit.biases import biases_on
from flightsw.navigators.swarm.initial import is_whole
from flightsw.navigators.swarm.pairs import check_line, has_room, offer_pair
from flightsw.navigators.swarm.records import (
    TERMS,
    Content,
    Input,
    Message,
    Method,
    Outcome,
    Output,
    Phase,
    Stage,
    State,
    Terms,
)
from flightsw.navigators.swarm.relay import relay_receive
from flightsw.navigators.swarm.sight import MAX_TERM
from flightsw.navigators.swarm.watch import (
    HOLDS_FINDING,
    copy_finding,
    corrections_told,
    is_sound_finding,
)
from flightsw.num.memory import assign
from flightsw.num.rows import paired_square
from flightsw.num.status import Status
from flightsw.num.vector import copy, zero


def check_message(state: State, message: Message) -> Status:
    config = state.config
    if message.time_s != state.estimate.time_s:
        return Status.OUT_OF_SEQUENCE
    if message.content == Content.PAIR:
        pair = message.pair
        if is_whole(pair):
            valid = check_line(config, message.time_s, pair.earlier) == Status.OK
        else:
            valid = pair.has_earlier == 0 and pair.has_later == 1 and biases_on(config.biases)
        valid = valid and check_line(config, message.time_s, pair.later) == Status.OK
        return Status.OK if valid else Status.BAD_INPUT
    if message.content == Content.TERMS:
        terms = message.terms
        valid = (
            paired_square(TERMS, terms.prior) <= MAX_TERM * MAX_TERM
            and paired_square(TERMS, terms.news) <= MAX_TERM * MAX_TERM
            and 0.0 <= terms.prior_share[0] <= MAX_SHARE
            and consensus_shares_valid(terms.shares)
            and (message.pair.has_later != HOLDS_FINDING or is_sound_finding(message.pair))
        )
        return Status.OK if valid else Status.BAD_INPUT
    return Status.OK if message.content == Content.NOTHING else Status.BAD_INPUT


def copy_terms(terms: Terms, copied: Terms) -> None:
    """Of constant lengths, these take half the instructions of a call to copy the whole."""
    copy(TERMS, terms.prior, copied.prior)
    copied.prior_share[0] = terms.prior_share[0]
    copy(TERMS, terms.news, copied.news)
    copy(CONSENSUS_SLOTS, terms.shares, copied.shares)


def drop_prior(terms: Terms) -> None:
    zero(TERMS, terms.prior)
    terms.prior_share[0] = 0.0


def mix_terms(state: State, message: Message) -> None:
    """mixed += Metropolis weight (theirs - own at the round's start), for each term.

    A prediction that has missed a widening is wrong and sure of itself, so it is left out.
    """
    weight = metropolis_weight(state.config.degree, message.degree)
    theirs = message.terms
    own = state.round_start
    mixed = state.message.terms
    lead = corrections_told(message.pair) - corrections_told(state.message.pair)
    if lead > 0.0:
        drop_prior(own)
        drop_prior(mixed)
        copy_finding(message.pair, state.message.pair)
    if lead >= 0.0:
        consensus_mix(TERMS, weight, theirs.prior, own.prior, mixed.prior)
        consensus_mix(1, weight, theirs.prior_share, own.prior_share, mixed.prior_share)
    consensus_mix(TERMS, weight, theirs.news, own.news, mixed.news)
    consensus_mix(CONSENSUS_SLOTS, weight, theirs.shares, own.shares, mixed.shares)
    state.message.content = Content.TERMS


def take_message(state: State, message: Message) -> Outcome:
    """An agent with no orbit gathers pairs, until it hears from one that has an orbit."""
    if biases_on(state.config.biases):
        if message.content != Content.PAIR:
            return Outcome.IGNORED
        return relay_receive(state, message.pair)
    alone = state.config.method == Method.INDEPENDENT and state.estimate.stage != Stage.ACQUIRING
    if message.content == Content.TERMS and not alone:
        mix_terms(state, message)
        return Outcome.USED
    if (
        message.content == Content.PAIR
        and state.message.content != Content.TERMS
        and has_room(state, message.pair.observer)
    ):
        assign(state.pairs[message.pair.observer % CONSENSUS_SLOTS], message.pair)
        return Outcome.STORED
    return Outcome.IGNORED


def receive(state: State, input: Input, output: Output) -> Status:
    """More messages in a round than the agent has neighbours would outweigh its own terms."""
    exchanging = state.phase == Phase.EXCHANGING
    new_round = not exchanging or input.round > state.round
    heard = 0 if new_round else state.heard
    if heard >= state.config.degree or (exchanging and input.round < state.round):
        return Status.OUT_OF_SEQUENCE
    status = check_message(state, input.message)
    if status != Status.OK:
        return status
    if new_round:
        state.phase = Phase.EXCHANGING
        state.round = input.round
        copy_terms(state.message.terms, state.round_start)
    state.heard = heard + 1
    output.outcome = take_message(state, input.message)
    if new_round and state.message.content != Content.TERMS:
        offer_pair(state)
    return Status.OK
