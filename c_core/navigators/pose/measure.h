/* The update with one frame's detections, and the restart when they stop fitting. */
#ifndef FSW_NAVIGATORS_POSE_MEASURE_H
#define FSW_NAVIGATORS_POSE_MEASURE_H

#include "navigators/pose/associate.h"
#include "navigators/pose/screen.h"

/* In pixels or metres. A detection beyond this is a mistake. */
#define FSW_POSE_MAX_COORDINATE 1e6

/* Adds the input's detections to those from tiles, and copies them all to the output. */
FSW_INLINE fsw_status fsw_pose_gather(const fsw_pose_input *input, fsw_pose_belief *belief,
                                      fsw_pose_output *output) {
    if (input->detection_count > FSW_POSE_MAX_DETECTIONS - belief->detection_count) {
        return FSW_TOO_MANY_MEASUREMENTS;
    }
    for (size_t i = 0; i < input->detection_count; i++) {
        const double *detection = &input->detections[i * 3];
        if (!fsw_all_finite(3, detection)) {
            return FSW_NOT_FINITE;
        }
        if (detection[2] < 0.0 || fsw_norm(3, detection) > FSW_POSE_MAX_COORDINATE) {
            return FSW_BAD_INPUT;
        }
        const size_t slot = belief->detection_count;
        fsw_copy(3, detection, &belief->detections[slot * 4]);
        belief->detection_count += 1U;
    }
    output->detection_count = belief->detection_count;
    for (size_t i = 0; i < belief->detection_count; i++) {
        fsw_copy(3, &belief->detections[i * 4], &output->detections[i * 3]);
    }
    return FSW_OK;
}

/* Puts the innovation's covariance in work->spread, and the residuals in the output. */
FSW_INLINE void fsw_pose_innovate(const fsw_pose_config *config, fsw_pose_work *work,
                                  fsw_pose_output *output) {
    const size_t rows = fsw_pose_rows_per_corner(config);
    const size_t m = rows * work->pair_count;
    fsw_unscented_covariance(FSW_POSE_STATES, m, &work->moments, work->spread);
    for (size_t pair = 0; pair < work->pair_count; pair++) {
        const size_t detection = work->paired[pair];
        for (size_t axis = 0; axis < rows; axis++) {
            const size_t i = rows * pair + axis;
            fsw_axpy(m, 1.0, &work->noise[i * m], &work->spread[i * m]);
            output->residuals[detection * 3 + axis] = work->measured[i] - work->moments.mean[i];
            output->residual_sigmas[detection * 3 + axis] = fsw_sqrt(work->spread[i * m + i]);
        }
    }
}

/* The paper's Eq. 50-52: adds the noise that raises each variance to the squared residual. */
FSW_INLINE void fsw_pose_tune_noise(const fsw_pose_output *output, fsw_pose_work *work) {
    const size_t m = 3 * (size_t)work->pair_count;
    for (size_t pair = 0; pair < work->pair_count; pair++) {
        const size_t detection = work->paired[pair];
        for (size_t axis = 0; axis < 3; axis++) {
            const size_t i = 3 * pair + axis;
            const double residual = output->residuals[detection * 3 + axis];
            const double sigma = output->residual_sigmas[detection * 3 + axis];
            work->noise[i * m + i] += fsw_maximum(residual * residual - sigma * sigma, 0.0);
        }
    }
}

FSW_INLINE fsw_status fsw_pose_update(const fsw_pose_state *state, uint32_t edit,
                                      fsw_pose_work *work, fsw_pose_output *output) {
    const fsw_pose_config *config = &state->config;
    fsw_status status = fsw_pose_observe(state, output, work);
    if (status != FSW_OK) {
        return status;
    }
    fsw_pose_innovate(config, work, output);
    if (!fsw_matrix_finite(FSW_POSE_MAX_DETECTIONS, 3, output->residual_sigmas)) {
        return FSW_NOT_FINITE;
    }
    if (edit == FSW_EDIT_INHIBIT) {
        return FSW_OK;
    }
    if (config->gate_nis > 0.0) {
        const double threshold = edit == FSW_EDIT_FORCE ? DBL_MAX : config->gate_nis;
        status = fsw_pose_screen(state, threshold, work, output);
    }
    if (status != FSW_OK || work->pair_count < FSW_POSE_MIN_PAIRS) {
        output->outcome = FSW_POSE_OUTCOME_REJECTED;
        return status;
    }
    for (size_t pair = 0; pair < work->pair_count; pair++) {
        output->fates[work->paired[pair]] = FSW_POSE_FATE_USED;
    }
    if (config->method == FSW_POSE_METHOD_MTF || config->method == FSW_POSE_METHOD_PUBLISHED) {
        fsw_pose_tune_noise(output, work);
    }
    work->belief.widened = 0U;
    const size_t m = fsw_pose_rows_per_corner(config) * work->pair_count;
    status = fsw_pose_weigh(m, config->underweighting, work, output);
    return status == FSW_OK ? fsw_pose_correct(work, output) : status;
}

/* Counts a frame that could have been used, and restarts after a run of them in which at most half
 * the detections fitted. Outliers count as fitting while the noise scale can still grow, or a rise
 * in the noise would set it off. */
FSW_INLINE void fsw_pose_watch(const fsw_pose_config *config, uint32_t edit, uint32_t matched,
                               const fsw_pose_output *output, fsw_pose_work *work) {
    fsw_pose_belief *belief = &work->belief;
    uint32_t usable = 0U;
    uint32_t dropped = 0U;
    for (size_t i = 0; i < belief->detection_count; i++) {
        if (fsw_pose_is_usable(config, &belief->detections[i * 4])) {
            usable += 1U;
        }
        if (output->fates[i] == FSW_POSE_FATE_DROPPED) {
            dropped += 1U;
        }
    }
    if (usable < FSW_POSE_MIN_PAIRS) {
        return;
    }
    const bool used = output->outcome == FSW_POSE_OUTCOME_USED;
    fsw_health_record(&belief->health, edit, used, used ? output->nis : FSW_SURPRISE_CAP);
    if (edit == FSW_EDIT_INHIBIT) {
        return;
    }
    const bool learning = config->method == FSW_POSE_METHOD_CONSISTENT &&
                          belief->noise_scale < FSW_POSE_MAX_NOISE_SCALE;
    const uint32_t fitted = learning ? matched : matched - dropped;
    belief->misses = 2U * fitted > usable ? 0U : fsw_count_up(belief->misses);
    /* Until an update has narrowed the covariance again, another restart would only lose more. */
    if (belief->misses >= config->restart_after && !belief->widened) {
        fsw_pose_widen(config, work);
        belief->noise_scale = 1.0;
        belief->barrier_s = belief->time_s;
        belief->misses = 0U;
        belief->widened = 1U;
        belief->restarts = fsw_count_up(belief->restarts);
    }
}

FSW_INLINE fsw_status fsw_pose_measure(const fsw_pose_state *state, const fsw_pose_input *input,
                                       fsw_pose_work *work, fsw_pose_output *output) {
    fsw_pose_belief *belief = &work->belief;
    fsw_status status = fsw_pose_gather(input, belief, output);
    if (status != FSW_OK) {
        return status;
    }
    if (belief->lost) {
        output->outcome = FSW_POSE_OUTCOME_LOST;
    } else {
        output->outcome = FSW_POSE_OUTCOME_TOO_FEW;
        fsw_copy(FSW_POSE_STATES, belief->x, work->x_then);
        fsw_pose_rewind(state, work->x_then, work);
        const uint32_t matched = fsw_pose_associate(&state->config, work, output);
        if (matched >= FSW_POSE_MIN_PAIRS) {
            status = fsw_pose_update(state, input->edit, work, output);
        }
        fsw_pose_watch(&state->config, input->edit, matched, output, work);
    }
    if (input->edit == FSW_EDIT_INHIBIT) {
        output->outcome = FSW_POSE_OUTCOME_INHIBITED;
    } else {
        belief->tracking = output->outcome == FSW_POSE_OUTCOME_USED ? 1U : 0U;
    }
    belief->measured_s = input->time_s;
    belief->detection_count = 0U;
    return status;
}

#endif
