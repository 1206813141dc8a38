/* The pose navigator's time update. */
#ifndef FSW_NAVIGATORS_POSE_PROPAGATE_H
#define FSW_NAVIGATORS_POSE_PROPAGATE_H

#include "navigators/pose/belief.h"

/* A last step may be this much too long, rather than leave a sliver after it. */
#define FSW_POSE_STEP_STRETCH 1.01

/* The paper's Eq. 53-55: adds D (P - L) D' to the predicted covariance P, where L is the covariance
 * before the step and D the cross covariance of the two. The term can be indefinite, so the sum is
 * factorised afresh, and the term is left out if that fails. */
FSW_INLINE void fsw_pose_tune_process_noise(fsw_pose_work *work) {
    const size_t n = FSW_POSE_STATES;
    double *covariance = work->noise;
    double *growth = work->spread;
    double *crossed = work->directions;
    fsw_pose_square(work->belief.root, covariance);
    fsw_pose_square(work->last_root, growth);
    fsw_matrix_zero(n, n, crossed);
    for (size_t i = 0; i < n; i++) {
        fsw_scale(n, -1.0, &growth[i * n]);
        fsw_axpy(n, 1.0, &covariance[i * n], &growth[i * n]);
        for (size_t k = 0; k < i + 1; k++) {
            fsw_axpy(n, work->last_root[k * n + i], &work->moments.slopes[k * n], &crossed[i * n]);
        }
    }
    for (size_t i = 0; i < n; i++) {
        fsw_apply(n, n, growth, &crossed[i * n], work->whitened);
        for (size_t j = i; j < n; j++) {
            covariance[i * n + j] += fsw_dot(n, work->whitened, &crossed[j * n]);
        }
    }
    if (fsw_cholesky(n, covariance) == FSW_OK) {
        fsw_matrix_copy(n, n, covariance, work->belief.root);
    }
}

/* One unscented time update over step_s. */
FSW_INLINE fsw_status fsw_pose_substep(const fsw_pose_state *state, double step_s, bool tuned,
                                       fsw_pose_work *work) {
    const size_t n = FSW_POSE_STATES;
    fsw_pose_belief *belief = &work->belief;
    fsw_status status =
        fsw_unscented_draw(n, &state->tuning, belief->x, belief->root, work->points);
    if (status != FSW_OK) {
        return status;
    }
    for (size_t k = 0; k < FSW_POSE_POINTS; k++) {
        fsw_tumbling_step(&state->body, step_s, &work->points[k * n], &work->motion);
    }
    status = fsw_unscented_transform(n, n, &state->tuning, work->points, 0U, &work->moments);
    if (status != FSW_OK) {
        return status;
    }
    fsw_matrix_zero(n, n, work->noise);
    for (size_t i = FSW_TUMBLING_VELOCITY; i < FSW_TUMBLING_MRP; i++) {
        work->noise[i * n + i] = fsw_sqrt(state->config.velocity_noise_m2_s3 * step_s);
    }
    for (size_t i = FSW_TUMBLING_RATE; i < n; i++) {
        work->noise[i * n + i] = fsw_sqrt(state->config.rate_noise_rad2_s3 * step_s);
    }
    if (tuned) {
        fsw_matrix_copy(n, n, belief->root, work->last_root);
    }
    status = fsw_srukf_predict(n, &work->moments, work->noise, belief->x, belief->root,
                               &work->unscented);
    if (status != FSW_OK) {
        return status;
    }
    if (tuned) {
        fsw_pose_tune_process_noise(work);
    }
    fsw_pose_settle(work);
    return FSW_OK;
}

/* Moves work->belief to the input's time. */
FSW_INLINE fsw_status fsw_pose_propagate(const fsw_pose_state *state, const fsw_pose_input *input,
                                         fsw_pose_work *work) {
    const fsw_pose_config *config = &state->config;
    double left_s = input->time_s - work->belief.time_s;
    if (left_s == 0.0) {
        return FSW_OK;
    }
    if (left_s < 0.0) {
        return FSW_TIME_BACKWARDS;
    }
    if (!(left_s <= FSW_POSE_MAX_SUBSTEPS * config->max_step_s)) {
        return FSW_TOO_MANY_SUBSTEPS;
    }
    const bool blank = input->kind == FSW_POSE_KIND_MEASURE && input->detection_count == 0U;
    const bool tuned = blank && config->method == FSW_POSE_METHOD_PUBLISHED;
    for (size_t i = 0; i < FSW_POSE_MAX_SUBSTEPS; i++) {
        const bool last = left_s <= FSW_POSE_STEP_STRETCH * config->max_step_s;
        const double step_s = last ? left_s : config->max_step_s;
        const fsw_status status = fsw_pose_substep(state, step_s, tuned, work);
        if (status != FSW_OK) {
            return status;
        }
        if (last) {
            break;
        }
        left_s -= step_s;
    }
    work->belief.time_s = input->time_s;
    return FSW_OK;
}

#endif
