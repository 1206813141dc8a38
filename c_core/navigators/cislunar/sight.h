/* What the cislunar navigator does with a sighting: update, gate, start or restart. */
#ifndef FSW_NAVIGATORS_CISLUNAR_SIGHT_H
#define FSW_NAVIGATORS_CISLUNAR_SIGHT_H

#include "navigators/cislunar/acquire.h"
#include "navigators/cislunar/propagate.h"

/* A bank's axes turn to a sighting within this angle of them without a second look. */
#define FSW_CISLUNAR_SAFE_TURN_RAD 0.2

/* Puts the last innovation in the output, with the azimuth's part times `arc_per_azimuth`. */
FSW_INLINE void fsw_cislunar_report_innovation(const fsw_unscented_work *innovation,
                                               double arc_per_azimuth,
                                               fsw_cislunar_output *output) {
    const double shared = innovation->innovation_root[0 * 2 + 1];
    const double own = innovation->innovation_root[1 * 2 + 1];
    output->residual_rad[0] = arc_per_azimuth * innovation->residual[0];
    output->residual_rad[1] = innovation->residual[1];
    output->residual_sigma_rad[0] = arc_per_azimuth * innovation->innovation_root[0 * 2 + 0];
    output->residual_sigma_rad[1] = fsw_sqrt(shared * shared + own * own);
    output->nis = innovation->nis;
}

/* The linear update of a banked mixand whose axes point along the sighting. */
FSW_INLINE fsw_status fsw_cislunar_update_aimed(const fsw_cislunar_config *config,
                                                const fsw_cislunar_input *input,
                                                fsw_cislunar_mixand *mixand,
                                                fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    fsw_cislunar_sighting_noise(config, input->elevation_rad, work);
    for (size_t j = 0; j < 2; j++) {
        fsw_cislunar_underweight(config, j, fsw_column_square(n, n, mixand->spread, j), work);
    }
    return fsw_cislunar_measure_zero(0, 2, work->angle_noise, mixand, work);
}

/* Updates each mixand and its log weight, and finds work->least_nis. A mixand that fails is
 * dropped. With the last one, a Cartesian filter fails the step. */
FSW_INLINE fsw_status fsw_cislunar_update(const fsw_cislunar_config *config,
                                          const fsw_cislunar_input *input, fsw_cislunar_work *work,
                                          fsw_cislunar_output *output) {
    fsw_cislunar_belief *belief = &work->belief;
    fsw_mixture *mixture = &belief->mixture;
    const size_t heaviest = fsw_mixture_heaviest(mixture);
    const bool aimed = belief->banked == 1U && work->late_s == 0.0;
    const double arc_per_azimuth = aimed ? 1.0 : fsw_cos(input->elevation_rad);
    fsw_status status = FSW_OK;
    for (size_t place = mixture->count; place-- > 0;) {
        fsw_cislunar_mixand *mixand = &belief->mixands[mixture->slots[place]];
        if (aimed) {
            status = fsw_cislunar_update_aimed(config, input, mixand, work);
        } else {
            status = fsw_cislunar_update_cartesian(config, input, mixand, work);
        }
        if (status != FSW_OK) {
            fsw_mixture_remove(mixture, place);
            continue;
        }
        mixture->log_weights[place] += work->unscented.log_likelihood;
        work->least_nis = fsw_minimum(work->unscented.nis, work->least_nis);
        if (place == heaviest) {
            fsw_cislunar_report_innovation(&work->unscented, arc_per_azimuth, output);
        }
    }
    return mixture->count > 0U || belief->banked ? FSW_OK : status;
}

/* The angle from the bank's line of sight to the input's. */
FSW_INLINE double fsw_cislunar_turn_to(const fsw_cislunar_input *input, fsw_cislunar_work *work) {
    fsw_log_depth_axes(work->camera, input->azimuth_rad, input->elevation_rad, work->next_axes);
    fsw_apply(3, 3, work->belief.axes, &work->next_axes[2 * 3], work->vector);
    return fsw_atan2(fsw_norm(2, work->vector), work->vector[2]);
}

/* Gates a sighting far from the bank's axes before they turn to it. Seen from the side, a mixand's
 * spread grows without bound, and would let any outlier pass. It leaves work->belief as it was. */
FSW_INLINE bool fsw_cislunar_is_far_off(const fsw_cislunar_state *state,
                                        const fsw_cislunar_input *input, fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    const fsw_cislunar_config *config = &state->config;
    const fsw_cislunar_belief *belief = &work->belief;
    if (!belief->banked || fsw_cislunar_turn_to(input, work) < FSW_CISLUNAR_SAFE_TURN_RAD) {
        return false;
    }
    bool far_off = fsw_cislunar_propagate(state, input, false, work) == FSW_OK;
    const double angle = fsw_cislunar_turn_to(input, work);
    for (size_t place = 0; place < belief->mixture.count; place++) {
        const fsw_cislunar_mixand *mixand = &belief->mixands[belief->mixture.slots[place]];
        const double gap = fsw_maximum(angle - fsw_norm(2, mixand->x), 0.0);
        const double variance = config->angle_sigma_rad * config->angle_sigma_rad +
                                fsw_column_square(n, n, mixand->spread, 0) +
                                fsw_column_square(n, n, mixand->spread, 1);
        far_off = far_off && gap * gap > config->gate_nis * variance;
    }
    work->belief = state->belief;
    return far_off;
}

/* Leaves a sighting out. The step is made again without it, so that it cannot even turn the bank's
 * axes. The adaptive method restarts if the gate keeps closing, or if it has no mixand left. */
FSW_INLINE fsw_status fsw_cislunar_reject(const fsw_cislunar_state *state,
                                          const fsw_cislunar_input *input, fsw_cislunar_work *work,
                                          fsw_cislunar_output *output) {
    const fsw_cislunar_config *config = &state->config;
    fsw_cislunar_belief *belief = &work->belief;
    const bool inhibited = input->edit == FSW_EDIT_INHIBIT;
    work->belief = state->belief;
    output->outcome = inhibited ? FSW_CISLUNAR_OUTCOME_INHIBITED : FSW_CISLUNAR_OUTCOME_GATED;
    if (work->late_s > 0.0) {
        return FSW_OK;
    }
    const fsw_status status = fsw_cislunar_propagate(state, input, false, work);
    if (status != FSW_OK || inhibited || config->method != FSW_CISLUNAR_METHOD_ADAPTIVE) {
        return status;
    }
    belief->misses = fsw_count_up(belief->misses);
    const bool astray = config->restart_after > 0U && belief->misses >= config->restart_after;
    if (!astray && belief->mixture.count > 0U) {
        return FSW_OK;
    }
    output->outcome = FSW_CISLUNAR_OUTCOME_RESTARTED;
    return fsw_cislunar_reacquire(config, input, work);
}

/* Takes the sighting into work->belief, which is at its time or, for a late one, after it. */
FSW_INLINE fsw_status fsw_cislunar_take(const fsw_cislunar_state *state,
                                        const fsw_cislunar_input *input, fsw_cislunar_work *work,
                                        fsw_cislunar_output *output) {
    const size_t n = FSW_CISLUNAR_STATES;
    const fsw_cislunar_config *config = &state->config;
    fsw_cislunar_belief *belief = &work->belief;
    const bool starting = config->method == FSW_CISLUNAR_METHOD_ADAPTIVE && !belief->banked;
    if (belief->mixture.count == 0U || (starting && input->edit == FSW_EDIT_INHIBIT)) {
        return fsw_cislunar_reject(state, input, work, output);
    }
    if (starting && work->late_s > 0.0) {
        return FSW_TIME_BACKWARDS;
    }
    if (starting) {
        fsw_copy(n, belief->mixands[0].x, work->prior.x);
        fsw_matrix_copy(n, n, belief->mixands[0].spread, work->prior.spread);
        output->outcome = FSW_CISLUNAR_OUTCOME_STARTED;
        work->least_nis = 2.0; /* Neither a surprise nor a comfort. */
        return fsw_cislunar_acquire(config, input, work);
    }
    const fsw_status status = fsw_cislunar_update(config, input, work, output);
    if (status != FSW_OK) {
        return status;
    }
    if (belief->mixture.count == 0U ||
        !fsw_edit_passes(input->edit, work->least_nis, config->gate_nis)) {
        return fsw_cislunar_reject(state, input, work, output);
    }
    belief->misses = 0U;
    output->outcome = FSW_CISLUNAR_OUTCOME_USED;
    return belief->banked ? fsw_cislunar_reduce_bank(work)
                          : fsw_mixture_normalise(&belief->mixture);
}

/* Propagates work->belief to the sighting, takes it in or leaves it out, and counts it. */
FSW_INLINE fsw_status fsw_cislunar_measure(const fsw_cislunar_state *state,
                                           const fsw_cislunar_input *input, fsw_cislunar_work *work,
                                           fsw_cislunar_output *output) {
    const fsw_cislunar_config *config = &state->config;
    fsw_cislunar_belief *belief = &work->belief;
    if (belief->sighted == 1U && input->time_s == belief->time_s) {
        return FSW_OUT_OF_SEQUENCE;
    }
    work->late_s =
        fsw_lateness(input->time_s, belief->time_s, belief->barrier_s, config->max_late_s);
    work->least_nis = DBL_MAX;
    const bool on_time = work->late_s == 0.0;
    const bool gating = input->edit == FSW_EDIT_ACCEPT && config->gate_nis > 0.0;
    fsw_status status = FSW_OK;
    if (on_time && gating && fsw_cislunar_is_far_off(state, input, work)) {
        status = fsw_cislunar_reject(state, input, work, output);
    } else {
        status = on_time ? fsw_cislunar_propagate(state, input, true, work) : FSW_OK;
        status = status == FSW_OK ? fsw_cislunar_take(state, input, work, output) : status;
    }
    const bool used = output->outcome != FSW_CISLUNAR_OUTCOME_GATED;
    fsw_health_record(&belief->health, input->edit, used, 0.5 * work->least_nis);
    belief->sighted = on_time ? 1U : belief->sighted;
    return status;
}

#endif
