/* What an agent does with a neighbour's message. Its cost does not depend on the swarm's size. */
#ifndef FSW_NAVIGATORS_SWARM_EXCHANGE_H
#define FSW_NAVIGATORS_SWARM_EXCHANGE_H

#include "navigators/swarm/sight.h"

/* A share is at most 1, but for rounding. */
#define FSW_SWARM_MAX_SHARE 1.000001

FSW_INLINE bool fsw_swarm_are_shares(size_t n, const double *shares) {
    for (size_t i = 0; i < n; i++) {
        if (!(shares[i] >= 0.0 && shares[i] <= FSW_SWARM_MAX_SHARE)) {
            return false;
        }
    }
    return true;
}

FSW_INLINE fsw_status fsw_swarm_check_message(const fsw_swarm_state *state,
                                              const fsw_swarm_message *message) {
    const fsw_swarm_config *config = &state->config;
    if (message->time_s != state->estimate.time_s) {
        return FSW_OUT_OF_SEQUENCE;
    }
    if (message->content == FSW_SWARM_CONTENT_PAIR) {
        const fsw_swarm_pair *pair = &message->pair;
        const bool valid =
            fsw_swarm_is_whole(pair) &&
            fsw_swarm_check_line(config, message->time_s, &pair->earlier) == FSW_OK &&
            fsw_swarm_check_line(config, message->time_s, &pair->later) == FSW_OK;
        return valid ? FSW_OK : FSW_BAD_INPUT;
    }
    if (message->content == FSW_SWARM_CONTENT_TERMS) {
        const fsw_swarm_terms *terms = &message->terms;
        const bool valid = fsw_norm(FSW_SWARM_TERMS, terms->prior) <= FSW_SWARM_MAX_TERM &&
                           fsw_norm(FSW_SWARM_TERMS, terms->news) <= FSW_SWARM_MAX_TERM &&
                           fsw_swarm_are_shares(1, terms->prior_share) &&
                           fsw_swarm_are_shares(FSW_CONSENSUS_SLOTS, terms->shares);
        return valid ? FSW_OK : FSW_BAD_INPUT;
    }
    return message->content == FSW_SWARM_CONTENT_NOTHING ? FSW_OK : FSW_BAD_INPUT;
}

/* mixed += Metropolis weight (theirs - own at the round's start), for each term. */
FSW_INLINE void fsw_swarm_mix_terms(fsw_swarm_state *state, const fsw_swarm_message *message) {
    const double weight = fsw_metropolis_weight(state->config.degree, message->degree);
    const fsw_swarm_terms *theirs = &message->terms;
    const fsw_swarm_terms *own = &state->round_start;
    fsw_swarm_terms *mixed = &state->message.terms;
    fsw_consensus_mix(FSW_SWARM_TERMS, weight, theirs->prior, own->prior, mixed->prior);
    fsw_consensus_mix(1, weight, theirs->prior_share, own->prior_share, mixed->prior_share);
    fsw_consensus_mix(FSW_SWARM_TERMS, weight, theirs->news, own->news, mixed->news);
    fsw_consensus_mix(FSW_CONSENSUS_SLOTS, weight, theirs->shares, own->shares, mixed->shares);
    state->message.content = FSW_SWARM_CONTENT_TERMS;
}

/* An agent with no orbit gathers pairs, until it hears from one that has an orbit. */
FSW_INLINE fsw_swarm_outcome fsw_swarm_take_message(fsw_swarm_state *state,
                                                    const fsw_swarm_message *message) {
    const bool alone = state->config.method == FSW_SWARM_METHOD_INDEPENDENT &&
                       state->estimate.stage != FSW_SWARM_STAGE_ACQUIRING;
    if (message->content == FSW_SWARM_CONTENT_TERMS && !alone) {
        fsw_swarm_mix_terms(state, message);
        return FSW_SWARM_OUTCOME_USED;
    }
    if (message->content == FSW_SWARM_CONTENT_PAIR &&
        state->message.content != FSW_SWARM_CONTENT_TERMS &&
        fsw_swarm_has_room(state, message->pair.observer)) {
        state->pairs[message->pair.observer % FSW_CONSENSUS_SLOTS] = message->pair;
        return FSW_SWARM_OUTCOME_STORED;
    }
    return FSW_SWARM_OUTCOME_IGNORED;
}

/* More messages in a round than the agent has neighbours would outweigh its own terms. */
FSW_INLINE fsw_status fsw_swarm_receive(fsw_swarm_state *state, const fsw_swarm_input *input,
                                        fsw_swarm_output *output) {
    const bool exchanging = state->phase == FSW_SWARM_PHASE_EXCHANGING;
    const bool new_round = !exchanging || input->round > state->round;
    const uint32_t heard = new_round ? 0U : state->heard;
    if (heard >= state->config.degree || (exchanging && input->round < state->round)) {
        return FSW_OUT_OF_SEQUENCE;
    }
    const fsw_status status = fsw_swarm_check_message(state, &input->message);
    if (status != FSW_OK) {
        return status;
    }
    if (new_round) {
        state->phase = FSW_SWARM_PHASE_EXCHANGING;
        state->round = input->round;
        state->round_start = state->message.terms;
    }
    state->heard = heard + 1U;
    output->outcome = fsw_swarm_take_message(state, &input->message);
    if (new_round && state->message.content != FSW_SWARM_CONTENT_TERMS) {
        fsw_swarm_offer_pair(state);
    }
    return FSW_OK;
}

#endif
