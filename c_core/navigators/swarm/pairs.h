/* The lines that an agent keeps, and passes on, until it has an orbit. */
#ifndef FSW_NAVIGATORS_SWARM_PAIRS_H
#define FSW_NAVIGATORS_SWARM_PAIRS_H

#include "navigators/swarm/initial.h"
#include "num/memory.h"

/* In km, km/s and the direction's own unit. */
#define FSW_SWARM_MAX_LENGTH 1e9

FSW_INLINE fsw_status fsw_swarm_check_line(const fsw_swarm_config *config, double epoch_s,
                                           const fsw_swarm_line *line) {
    if (!fsw_is_finite(line->time_s) || !fsw_is_finite(line->observer_sigma_km) ||
        !fsw_all_finite(3, line->direction) || !fsw_all_finite(3, line->observer_position_km) ||
        !fsw_all_finite(3, line->observer_velocity_km_s)) {
        return FSW_NOT_FINITE;
    }
    const double length = fsw_norm(3, line->direction);
    const double sizes = length + fsw_norm(3, line->observer_position_km) +
                         fsw_norm(3, line->observer_velocity_km_s) + line->observer_sigma_km;
    if (length < 1.0 / FSW_SWARM_MAX_LENGTH || line->observer_sigma_km < 0.0 ||
        sizes > FSW_SWARM_MAX_LENGTH) {
        return FSW_BAD_INPUT;
    }
    const double reach_s = FSW_SWARM_MAX_LINE_SUBSTEPS * config->max_step_s;
    return fsw_absolute(line->time_s - epoch_s) < reach_s ? FSW_OK : FSW_TOO_MANY_SUBSTEPS;
}

/* At a new epoch each later line becomes the earlier one, unless it is now too old. */
FSW_INLINE void fsw_swarm_age_pairs(fsw_swarm_state *state) {
    for (size_t slot = 0; slot < FSW_CONSENSUS_SLOTS; slot++) {
        fsw_swarm_pair *pair = &state->pairs[slot];
        if (pair->has_later == 1U &&
            fsw_swarm_check_line(&state->config, state->estimate.time_s, &pair->later) == FSW_OK) {
            pair->earlier = pair->later;
            pair->has_earlier = 1U;
            pair->has_later = 0U;
        } else {
            fsw_clear(pair, sizeof *pair);
        }
    }
}

/* Puts the next whole pair in the message. The published method passes on none but its own. */
FSW_INLINE void fsw_swarm_offer_pair(fsw_swarm_state *state) {
    const bool relays = state->config.method != FSW_SWARM_METHOD_PUBLISHED;
    for (uint32_t ahead = 1U; ahead < FSW_CONSENSUS_SLOTS + 1U; ahead++) {
        const uint32_t slot = (state->relayed % FSW_CONSENSUS_SLOTS + ahead) % FSW_CONSENSUS_SLOTS;
        const fsw_swarm_pair *pair = &state->pairs[slot];
        if (fsw_swarm_is_whole(pair) && (relays || pair->observer == state->config.agent)) {
            state->relayed = slot;
            state->message.content = FSW_SWARM_CONTENT_PAIR;
            state->message.pair = *pair;
            return;
        }
    }
}

/* Whether the observer may use its slot, which another observer may have taken. */
FSW_INLINE bool fsw_swarm_has_room(const fsw_swarm_state *state, uint32_t observer) {
    const fsw_swarm_pair *pair = &state->pairs[observer % FSW_CONSENSUS_SLOTS];
    return pair->observer == observer || (pair->has_earlier == 0U && pair->has_later == 0U);
}

FSW_INLINE fsw_swarm_outcome fsw_swarm_store_line(fsw_swarm_state *state,
                                                  const fsw_swarm_input *input) {
    if (!fsw_swarm_has_room(state, input->observer)) {
        return FSW_SWARM_OUTCOME_IGNORED;
    }
    fsw_swarm_pair *pair = &state->pairs[input->observer % FSW_CONSENSUS_SLOTS];
    pair->observer = input->observer;
    pair->has_later = 1U;
    pair->later = input->line;
    fsw_swarm_offer_pair(state);
    return FSW_SWARM_OUTCOME_STORED;
}

#endif
