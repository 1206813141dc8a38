/* Opening and closing an epoch: the prediction, and the update from what consensus gave. */
#ifndef FSW_NAVIGATORS_SWARM_EPOCH_H
#define FSW_NAVIGATORS_SWARM_EPOCH_H

#include "navigators/swarm/sight.h"

/* Puts the information form of work->estimate in work->vector and work->matrix. */
FSW_INLINE fsw_status fsw_swarm_to_information(fsw_swarm_work *work) {
    const size_t n = FSW_SWARM_STATES;
    fsw_matrix_copy(n, n, work->estimate.p, work->other_matrix);
    return fsw_change_form(n, work->estimate.x, work->other_matrix, work->vector, work->matrix);
}

/* Puts work->estimate in work->terms, in the form that the method averages. */
FSW_INLINE fsw_status fsw_swarm_pack_prior(const fsw_swarm_config *config, fsw_swarm_work *work) {
    const size_t n = FSW_SWARM_STATES;
    const fsw_status status = fsw_swarm_to_information(work);
    if (status != FSW_OK) {
        return status;
    }
    if (config->method == FSW_SWARM_METHOD_PUBLISHED) {
        fsw_pack_terms(n, work->estimate.x, work->estimate.p, work->terms);
    } else {
        fsw_pack_terms(n, work->vector, work->matrix, work->terms);
    }
    return fsw_norm(FSW_SWARM_TERMS, work->terms) <= FSW_SWARM_MAX_TERM ? FSW_OK : FSW_NOT_FINITE;
}

/* Puts the state's estimate at that time in work->estimate, and any orbit in work->terms. */
FSW_INLINE fsw_status fsw_swarm_advance(const fsw_swarm_state *state, double time_s,
                                        fsw_swarm_work *work) {
    const double span_s = time_s - state->estimate.time_s;
    if (span_s < 0.0) {
        return FSW_TIME_BACKWARDS;
    }
    work->estimate = state->estimate;
    work->estimate.time_s = time_s;
    if (state->estimate.stage == FSW_SWARM_STAGE_ACQUIRING) {
        return FSW_OK;
    }
    const fsw_status status = fsw_swarm_predict(&state->config, span_s, work);
    return status == FSW_OK ? fsw_swarm_pack_prior(&state->config, work) : status;
}

/* An epoch that was left open is given up, with its sightings. */
FSW_INLINE fsw_status fsw_swarm_open_epoch(fsw_swarm_state *state, double time_s,
                                           fsw_swarm_work *work) {
    const bool acquiring = state->estimate.stage == FSW_SWARM_STAGE_ACQUIRING;
    const fsw_status status = fsw_swarm_advance(state, time_s, work);
    if (status != FSW_OK) {
        return status;
    }
    state->estimate = work->estimate;
    state->phase = FSW_SWARM_PHASE_SIGHTING;
    fsw_clear(&state->message, sizeof state->message);
    state->message.degree = state->config.degree;
    state->message.time_s = time_s;
    if (acquiring) {
        fsw_swarm_age_pairs(state);
    } else {
        state->message.content = FSW_SWARM_CONTENT_TERMS;
        state->message.terms.prior_share[0] = 1.0;
        fsw_copy(FSW_SWARM_TERMS, work->terms, state->message.terms.prior);
    }
    return FSW_OK;
}

/* Puts the weighted mean of the priors in vector[6] and matrix[6*6]. */
FSW_INLINE void fsw_swarm_mean_prior(const fsw_swarm_terms *terms, double *vector, double *matrix) {
    const size_t n = FSW_SWARM_STATES;
    fsw_zero(n, vector);
    fsw_matrix_zero(n, n, matrix);
    fsw_add_terms(n, 1.0 / terms->prior_share[0], terms->prior, vector, matrix);
}

/* A weighted mean of information is a covariance intersection, so it is honest however the priors
 * are correlated. The news is independent of them all, and no part of it counts more than once. */
FSW_INLINE fsw_status fsw_swarm_fuse(const fsw_swarm_terms *terms, fsw_swarm_work *work,
                                     fsw_swarm_output *output) {
    const size_t n = FSW_SWARM_STATES;
    output->gain = fsw_consensus_gain(terms->shares);
    fsw_swarm_mean_prior(terms, work->vector, work->matrix);
    fsw_add_terms(n, output->gain, terms->news, work->vector, work->matrix);
    return fsw_change_form(n, work->vector, work->matrix, work->estimate.x, work->estimate.p);
}

/* The paper's Eq. 44 and 45, on the network's covariance: its agents carry N times that. */
FSW_INLINE fsw_status fsw_swarm_correct_as_published(const fsw_swarm_state *state,
                                                     fsw_swarm_work *work,
                                                     fsw_swarm_output *output) {
    const size_t n = FSW_SWARM_STATES;
    const fsw_swarm_terms *terms = &state->message.terms;
    if (state->estimate.stage != FSW_SWARM_STAGE_TRACKING) {
        fsw_swarm_mean_prior(terms, work->estimate.x, work->estimate.p);
        return FSW_OK;
    }
    fsw_status status = fsw_swarm_to_information(work);
    if (status != FSW_OK) {
        return status;
    }
    output->gain = (double)state->config.agents;
    fsw_zero(n, work->vector);
    fsw_add_terms(n, output->gain, terms->news, work->vector, work->matrix);
    status = fsw_change_form(n, work->vector, work->matrix, work->other_vector, work->estimate.p);
    if (status == FSW_OK) {
        fsw_axpy(n, 1.0, work->other_vector, work->estimate.x);
    }
    return status;
}

FSW_INLINE fsw_status fsw_swarm_close_epoch(fsw_swarm_state *state, fsw_swarm_work *work,
                                            fsw_swarm_output *output) {
    const bool published = state->config.method == FSW_SWARM_METHOD_PUBLISHED;
    const bool acquiring = state->estimate.stage == FSW_SWARM_STAGE_ACQUIRING;
    fsw_status status = FSW_OK;
    work->estimate = state->estimate;
    work->estimate.stage = FSW_SWARM_STAGE_TRACKING;
    if (state->message.terms.prior_share[0] > FSW_MIN_SHARE) {
        output->outcome = acquiring ? FSW_SWARM_OUTCOME_JOINED : FSW_SWARM_OUTCOME_USED;
        if (published) {
            status = fsw_swarm_correct_as_published(state, work, output);
        } else {
            status = fsw_swarm_fuse(&state->message.terms, work, output);
        }
    } else if (acquiring && fsw_swarm_first_guess(state, work) >= 2U) {
        output->outcome = FSW_SWARM_OUTCOME_STARTED;
        work->estimate.stage = published ? FSW_SWARM_STAGE_ALIGNING : FSW_SWARM_STAGE_TRACKING;
        status = fsw_swarm_initial_orbit(state, work);
    } else {
        output->outcome = FSW_SWARM_OUTCOME_WAITING;
        state->phase = FSW_SWARM_PHASE_CLOSED;
        return FSW_OK;
    }
    /* An estimate that the next epoch could not open with is refused now. */
    if (status == FSW_OK) {
        status = fsw_swarm_pack_prior(&state->config, work);
    }
    if (status == FSW_OK &&
        fsw_zonal_slope(&state->config.field, work->estimate.x, &work->motion) == 0.0) {
        status = FSW_OUTSIDE_MODEL;
    }
    if (status != FSW_OK) {
        return status;
    }
    if (acquiring) {
        fsw_matrix_copy(FSW_SWARM_STATES, FSW_SWARM_STATES, work->estimate.p,
                        state->first_covariance);
    }
    state->estimate = work->estimate;
    state->phase = FSW_SWARM_PHASE_CLOSED;
    return FSW_OK;
}

/* A manoeuvre or a reset. Either gives up an open epoch, and the lines kept for a first orbit. */
FSW_INLINE fsw_status fsw_swarm_operate(fsw_swarm_state *state, const fsw_swarm_input *input,
                                        fsw_swarm_work *work) {
    const size_t n = FSW_SWARM_STATES;
    const bool reset = input->kind == FSW_SWARM_KIND_RESET;
    fsw_status status = reset ? FSW_OK : fsw_check_manoeuvre(&input->manoeuvre);
    if (status == FSW_OK) {
        status = fsw_swarm_advance(state, input->time_s, work);
    }
    if (status != FSW_OK) {
        return status;
    }
    if (reset) {
        fsw_matrix_copy(n, n, state->first_covariance, work->estimate.p);
        fsw_health_forgive(&state->health);
    } else if (state->estimate.stage != FSW_SWARM_STAGE_ACQUIRING) {
        fsw_add_burn(n, &input->manoeuvre, 1.0, work->estimate.x, work->estimate.p);
    }
    for (size_t slot = 0; slot < FSW_CONSENSUS_SLOTS; slot++) {
        fsw_clear(&state->pairs[slot], sizeof state->pairs[slot]);
    }
    state->estimate = work->estimate;
    state->barrier_s = input->time_s;
    state->phase = FSW_SWARM_PHASE_CLOSED;
    return FSW_OK;
}

#endif
