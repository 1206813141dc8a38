/* What an agent does with a line of sight. */
#ifndef FSW_NAVIGATORS_SWARM_SIGHT_H
#define FSW_NAVIGATORS_SWARM_SIGHT_H

#include "navigators/swarm/pairs.h"

/* No sum of terms below this can overflow. */
#define FSW_SWARM_MAX_TERM 1e100

/* Finds the residuals of the line and their NIS, and puts their partials in work->rows.
 * Returns:   the noise variance to update with, in rad^2, or 0 if there is none. */
FSW_INLINE double fsw_swarm_innovate(const fsw_swarm_state *state, const fsw_swarm_line *line,
                                     double range_km, fsw_swarm_work *work,
                                     fsw_swarm_output *output) {
    const size_t n = FSW_SWARM_STATES;
    const fsw_swarm_config *config = &state->config;
    for (size_t k = 0; k < 2; k++) {
        const double *across = &work->view.across[k * 3];
        fsw_apply_transposed(3, n, work->view.transition, across, &work->rows[k * n]);
        fsw_scale(n, 1.0 / range_km, &work->rows[k * n]);
        output->residual_rad[k] = fsw_dot(3, across, work->direction);
    }
    /* The process noise between the line's time and the epoch acts as noise of the line. */
    const double offset_s = fsw_absolute(line->time_s - state->estimate.time_s);
    const double drift = config->acceleration_noise_km2_s3 * offset_s * offset_s * offset_s / 3.0;
    const double miss =
        fsw_swarm_miss_variance(config, line, range_km, config->angle_variance_factor);
    const double variance = (miss + drift) / range_km / range_km;
    fsw_apply(n, n, state->estimate.p, &work->rows[0 * n], work->vector);
    fsw_apply(n, n, state->estimate.p, &work->rows[1 * n], work->other_vector);
    const double first = fsw_dot(n, &work->rows[0 * n], work->vector);
    const double second = fsw_dot(n, &work->rows[1 * n], work->other_vector);
    const double shared = fsw_dot(n, &work->rows[1 * n], work->vector);
    if (!fsw_is_positive(first + variance) || !fsw_is_positive(second + variance)) {
        return 0.0;
    }
    const double slope = shared / (first + variance);
    const double rest = second + variance - slope * shared;
    if (!fsw_is_positive(rest)) {
        return 0.0;
    }
    const double leading = output->residual_rad[0];
    const double unexplained = output->residual_rad[1] - slope * leading;
    output->nis = leading * leading / (first + variance) + unexplained * unexplained / rest;
    output->residual_sigma_rad[0] = fsw_sqrt(first + variance);
    output->residual_sigma_rad[1] = fsw_sqrt(second + variance);
    return fsw_underweighted(variance, 0.5 * (first + second), config->underweighting);
}

/* Adds the line's information to the news in the message. */
FSW_INLINE fsw_status fsw_swarm_add_news(fsw_swarm_state *state, double variance,
                                         fsw_swarm_work *work, const fsw_swarm_output *output) {
    const size_t n = FSW_SWARM_STATES;
    fsw_swarm_terms *terms = &state->message.terms;
    fsw_copy(FSW_SWARM_TERMS, terms->news, work->terms);
    for (size_t k = 0; k < 2; k++) {
        double value = output->residual_rad[k];
        if (state->config.method != FSW_SWARM_METHOD_PUBLISHED) {
            /* Free of this agent's prediction, so that it holds for agents that differ. */
            value += fsw_dot(n, &work->rows[k * n], state->estimate.x);
        }
        fsw_inform(n, &work->rows[k * n], value, 1.0 / variance, work->terms);
    }
    if (!(fsw_norm(FSW_SWARM_TERMS, work->terms) <= FSW_SWARM_MAX_TERM)) {
        return FSW_NOT_FINITE;
    }
    fsw_copy(FSW_SWARM_TERMS, work->terms, terms->news);
    terms->shares[state->config.agent % FSW_CONSENSUS_SLOTS] = 1.0;
    return FSW_OK;
}

FSW_INLINE fsw_status fsw_swarm_track_line(fsw_swarm_state *state, const fsw_swarm_input *input,
                                           fsw_swarm_work *work, fsw_swarm_output *output) {
    fsw_status status = fsw_swarm_look(&state->config, &state->estimate, &input->line, work);
    if (status != FSW_OK) {
        return status;
    }
    const double range_km = fsw_swarm_aim(work->view.x, &work->view);
    if (!fsw_is_positive(range_km)) {
        return FSW_SINGULAR_GEOMETRY;
    }
    fsw_copy(3, input->line.direction, work->direction);
    (void)fsw_normalise(3, work->direction);
    if (fsw_dot(3, work->view.axis, work->direction) <= 0.0) {
        return FSW_BEHIND_CAMERA;
    }
    const double variance = fsw_swarm_innovate(state, &input->line, range_km, work, output);
    if (!fsw_is_positive(variance) || !fsw_is_finite(output->nis)) {
        return FSW_BAD_VARIANCE;
    }
    const bool used = fsw_edit_passes(input->edit, output->nis, state->config.gate_nis);
    if (used) {
        status = fsw_swarm_add_news(state, variance, work, output);
        output->outcome = FSW_SWARM_OUTCOME_USED;
    } else if (input->edit == FSW_EDIT_INHIBIT) {
        output->outcome = FSW_SWARM_OUTCOME_INHIBITED;
    } else {
        output->outcome = FSW_SWARM_OUTCOME_GATED;
    }
    if (status == FSW_OK) {
        fsw_health_record(&state->health, input->edit, used, 0.5 * output->nis);
    }
    return status;
}

FSW_INLINE fsw_status fsw_swarm_check_sight(const fsw_swarm_state *state,
                                            const fsw_swarm_input *input) {
    const fsw_swarm_receipt *last = &state->receipts[input->observer % FSW_CONSENSUS_SLOTS];
    const bool repeated = last->given == 1U && last->observer == input->observer &&
                          last->time_s == input->line.time_s;
    if (state->phase != FSW_SWARM_PHASE_SIGHTING || repeated) {
        return FSW_OUT_OF_SEQUENCE;
    }
    if (input->edit > FSW_EDIT_FORCE) {
        return FSW_BAD_INPUT;
    }
    if (state->barrier_s > 0.0 && input->line.time_s < state->barrier_s) {
        return FSW_TIME_BACKWARDS;
    }
    return fsw_swarm_check_line(&state->config, input->time_s, &input->line);
}

FSW_INLINE fsw_status fsw_swarm_sight(fsw_swarm_state *state, const fsw_swarm_input *input,
                                      fsw_swarm_work *work, fsw_swarm_output *output) {
    fsw_status status = fsw_swarm_check_sight(state, input);
    if (status != FSW_OK) {
        return status;
    }
    if (state->estimate.stage == FSW_SWARM_STAGE_TRACKING) {
        status = fsw_swarm_track_line(state, input, work, output);
    } else if (input->edit == FSW_EDIT_INHIBIT) {
        output->outcome = FSW_SWARM_OUTCOME_INHIBITED;
        fsw_health_record(&state->health, input->edit, false, 0.0);
    } else if (state->estimate.stage == FSW_SWARM_STAGE_ACQUIRING) {
        output->outcome = fsw_swarm_store_line(state, input);
    } else {
        output->outcome = FSW_SWARM_OUTCOME_IGNORED;
    }
    if (status == FSW_OK) {
        fsw_swarm_receipt *receipt = &state->receipts[input->observer % FSW_CONSENSUS_SLOTS];
        receipt->observer = input->observer;
        receipt->given = 1U;
        receipt->time_s = input->line.time_s;
    }
    return status;
}

#endif
