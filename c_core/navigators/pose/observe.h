/* The measurement model of the paired corners: their values, moments and noise. */
#ifndef FSW_NAVIGATORS_POSE_OBSERVE_H
#define FSW_NAVIGATORS_POSE_OBSERVE_H

#include "navigators/pose/geometry.h"
#include "navigators/pose/operate.h"

FSW_INLINE size_t fsw_pose_rows_per_corner(const fsw_pose_config *config) {
    return config->pixels_only ? 2U : 3U;
}

/* Fills work->predictions, a row for each sigma point. */
FSW_INLINE void fsw_pose_predict_corners(const fsw_pose_config *config,
                                         const fsw_pose_output *output, fsw_pose_work *work) {
    const size_t rows = fsw_pose_rows_per_corner(config);
    const size_t m = rows * work->pair_count;
    /* A random roll shrinks the mean image by the mean of its cosine. */
    const double shrink = 1.0 - 0.5 * config->jitter_roll_rad * config->jitter_roll_rad;
    for (size_t k = 0; k < FSW_POSE_POINTS; k++) {
        double *prediction = &work->predictions[k * m];
        fsw_pose_place(config, &work->points[k * FSW_POSE_STATES], work);
        for (size_t pair = 0; pair < work->pair_count; pair++) {
            fsw_pose_locate(config, output->corners[work->paired[pair]], work, work->vector);
            if (config->method == FSW_POSE_METHOD_CONSISTENT) {
                fsw_pose_project(config, work->vector);
                fsw_scale(2, shrink, work->vector);
            }
            for (size_t i = 0; i < rows; i++) {
                prediction[i + rows * pair] = work->vector[i];
            }
        }
    }
}

/* For the paper's methods: back-projected points, each with the same covariance. */
FSW_INLINE void fsw_pose_measure_points(const fsw_pose_config *config, fsw_pose_work *work) {
    const size_t m = 3 * (size_t)work->pair_count;
    for (size_t pair = 0; pair < work->pair_count; pair++) {
        const size_t detection = work->paired[pair];
        const size_t first = 3 * pair;
        for (size_t i = 0; i < 3; i++) {
            double *row = &work->noise[(first + i) * m];
            work->measured[first + i] = work->seen[detection * 3 + i];
            for (size_t j = 0; j < 3; j++) {
                row[first + j] = config->point_covariance_m2[i * 3 + j];
            }
        }
    }
}

/* Pixels and depths. Each has noise of its own, and all share the frame's shift and roll. */
FSW_INLINE void fsw_pose_measure_pixels(const fsw_pose_config *config, fsw_pose_work *work) {
    const size_t rows = fsw_pose_rows_per_corner(config);
    const size_t m = rows * work->pair_count;
    fsw_zero(m, work->rolling);
    for (size_t pair = 0; pair < work->pair_count; pair++) {
        const size_t detection = work->paired[pair];
        const size_t first = rows * pair;
        work->rolling[first] = -config->jitter_roll_rad * work->moments.mean[first + 1];
        work->rolling[first + 1] = config->jitter_roll_rad * work->moments.mean[first];
        for (size_t i = 0; i < rows; i++) {
            double *row = &work->noise[(first + i) * m];
            double sigma = config->depth_sigma_m;
            work->measured[first + i] = work->belief.detections[detection * 4 + i];
            if (i < 2) {
                sigma = config->pixel_sigma_px;
                work->measured[first + i] -= config->centre_px[i];
                for (size_t other = 0; other < work->pair_count; other++) {
                    row[i + rows * other] = config->jitter_shift_px * config->jitter_shift_px;
                }
            }
            row[first + i] += work->belief.noise_scale * sigma * sigma;
        }
    }
    for (size_t i = 0; i < m; i++) {
        fsw_axpy(m, work->rolling[i], work->rolling, &work->noise[i * m]);
    }
}

/* Fills work->moments, work->measured and work->noise for the pairs in work->paired. */
FSW_INLINE fsw_status fsw_pose_observe(const fsw_pose_state *state, const fsw_pose_output *output,
                                       fsw_pose_work *work) {
    const size_t n = FSW_POSE_STATES;
    const size_t m = fsw_pose_rows_per_corner(&state->config) * work->pair_count;
    fsw_status status = fsw_pose_draw_then(state, work);
    if (status != FSW_OK) {
        return status;
    }
    fsw_pose_predict_corners(&state->config, output, work);
    status = fsw_unscented_transform(n, m, &state->tuning, work->predictions, 0U, &work->moments);
    if (status != FSW_OK) {
        return status;
    }
    fsw_matrix_zero(m, m, work->noise);
    if (state->config.method == FSW_POSE_METHOD_CONSISTENT) {
        fsw_pose_measure_pixels(&state->config, work);
    } else {
        fsw_pose_measure_points(&state->config, work);
    }
    return FSW_OK;
}

#endif
