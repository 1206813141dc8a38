/* The cislunar navigator's time update, over all its mixands. */
#ifndef FSW_NAVIGATORS_CISLUNAR_PROPAGATE_H
#define FSW_NAVIGATORS_CISLUNAR_PROPAGATE_H

#include "navigators/cislunar/bank.h"
#include "navigators/cislunar/cartesian.h"

/* A last step may be this much too long, rather than leave a sliver after it. */
#define FSW_CISLUNAR_STEP_STRETCH 1.01

/* One step for each mixand. Those that fail are dropped. The adaptive method may lose them all,
 * since it can start again; for the others, losing the last one fails the step. */
FSW_INLINE fsw_status fsw_cislunar_substep(const fsw_cislunar_state *state, double step_s,
                                           fsw_cislunar_work *work) {
    fsw_cislunar_belief *belief = &work->belief;
    fsw_mixture *mixture = &belief->mixture;
    const uint32_t count = mixture->count;
    fsw_status status = FSW_OK;
    for (size_t place = count; place-- > 0;) {
        fsw_cislunar_mixand *mixand = &belief->mixands[mixture->slots[place]];
        if (belief->banked) {
            status = fsw_cislunar_predict_banked(state, step_s, mixand, work);
        } else {
            status = fsw_cislunar_predict_cartesian(&state->config, step_s, mixand, work);
        }
        if (status != FSW_OK) {
            fsw_mixture_remove(mixture, place);
        }
    }
    if (mixture->count == 0U) {
        return state->config.method == FSW_CISLUNAR_METHOD_ADAPTIVE ? FSW_OK : status;
    }
    fsw_copy(6, work->moved_observer, belief->observer);
    if (belief->banked) {
        fsw_matrix_copy(3, 3, work->next_axes, belief->axes);
    }
    return mixture->count < count ? fsw_mixture_normalise(mixture) : FSW_OK;
}

/* Moves work->belief to the input's time. With `aim`, a bank ends with its axes on the input's
 * sighting, even if no time passes. */
FSW_INLINE fsw_status fsw_cislunar_propagate(const fsw_cislunar_state *state,
                                             const fsw_cislunar_input *input, bool aim,
                                             fsw_cislunar_work *work) {
    const fsw_cislunar_config *config = &state->config;
    fsw_cislunar_belief *belief = &work->belief;
    const double span_s = input->time_s - belief->time_s;
    if (span_s < 0.0) {
        return FSW_TIME_BACKWARDS;
    }
    if (!(span_s <= FSW_CISLUNAR_MAX_SUBSTEPS * config->max_step_s)) {
        return FSW_TOO_MANY_SUBSTEPS;
    }
    double left_s = span_s;
    bool done = span_s == 0.0 && !(aim && belief->banked == 1U);
    for (size_t i = 0; i < FSW_CISLUNAR_MAX_SUBSTEPS; i++) {
        if (done || belief->mixture.count == 0U) {
            break;
        }
        done = left_s <= FSW_CISLUNAR_STEP_STRETCH * config->max_step_s;
        const double step_s = done ? left_s : config->max_step_s;
        left_s -= step_s;
        fsw_status status = FSW_OK;
        if (belief->banked && aim && done) {
            fsw_log_depth_axes(work->camera, input->azimuth_rad, input->elevation_rad,
                               work->next_axes);
        } else if (belief->banked) {
            status = fsw_cislunar_aim_ahead(config, step_s, work);
        }
        if (status == FSW_OK) {
            status = fsw_cislunar_substep(state, step_s, work);
        }
        if (status != FSW_OK) {
            return status;
        }
    }
    belief->sighted = span_s == 0.0 ? belief->sighted : 0U;
    belief->time_s = input->time_s;
    fsw_copy(6, work->observer, belief->observer);
    return FSW_OK;
}

#endif
