/* Fills in a pose config's defaults, and checks its ranges. */
#ifndef FSW_NAVIGATORS_POSE_CONFIGURE_H
#define FSW_NAVIGATORS_POSE_CONFIGURE_H

#include "navigators/pose/records.h"

#define FSW_POSE_EARTH_MU_M3_S2 3.986004418e14
/* Sizes outside this range are mistakes, and could underflow to a zero divisor. */
#define FSW_POSE_MIN_SCALE 1e-12
#define FSW_POSE_MAX_SCALE 1e21
#define FSW_POSE_AXES_TOLERANCE 1e-6
/* Chi-square values that a sound corner passes 999 times in 1000, with three rows and with two. */
#define FSW_POSE_GATE_WITH_DEPTH 16.3
#define FSW_POSE_GATE_PIXELS_ONLY 13.8

static const double FSW_POSE_DEFAULT_SIGMAS[FSW_POSE_STATES] = {
    1.0, 1.0, 1.0, 0.1, 0.1, 0.1, 0.01, 0.01, 0.01, 0.001, 0.001, 0.001};

FSW_INLINE double fsw_pose_or_default(double value, double usual) {
    return value == 0.0 ? usual : value;
}

FSW_INLINE bool fsw_pose_is_scale(double value) {
    return value >= FSW_POSE_MIN_SCALE && value <= FSW_POSE_MAX_SCALE;
}

FSW_INLINE void fsw_pose_default_camera(fsw_pose_config *config) {
    const bool centred = config->centre_px[0] == 0.0 && config->centre_px[1] == 0.0;
    for (size_t i = 0; i < 2; i++) {
        if (config->image_px[i] == 0U) {
            config->image_px[i] = 1280U;
        }
        if (centred) {
            config->centre_px[i] = 0.5 * (double)config->image_px[i];
        }
        config->focal_px[i] = fsw_pose_or_default(config->focal_px[i], 1280.0);
    }
    double size = 0.0;
    for (size_t i = 0; i < 3; i++) {
        size += fsw_norm(3, &config->camera_axes[i * 3]);
    }
    if (size == 0.0) {
        config->camera_axes[0 * 3 + 2] = 1.0;
        config->camera_axes[1 * 3 + 0] = 1.0;
        config->camera_axes[2 * 3 + 1] = 1.0;
    }
    config->pixel_sigma_px = fsw_pose_or_default(config->pixel_sigma_px, 0.5);
    config->depth_sigma_m = fsw_pose_or_default(config->depth_sigma_m, 0.01);
    config->depth_unit_m = fsw_pose_or_default(config->depth_unit_m, 0.001);
    config->min_likelihood = fsw_pose_or_default(config->min_likelihood, 0.4);
}

FSW_INLINE void fsw_pose_default_filter(fsw_pose_config *config) {
    const bool consistent = config->method == FSW_POSE_METHOD_CONSISTENT;
    const double velocity_noise = consistent ? 1e-20 : 1e-14;
    const double rate_noise = consistent ? 1e-22 : 1e-14;
    config->velocity_noise_m2_s3 =
        fsw_pose_or_default(config->velocity_noise_m2_s3, velocity_noise);
    config->rate_noise_rad2_s3 = fsw_pose_or_default(config->rate_noise_rad2_s3, rate_noise);
    config->mu_m3_s2 = fsw_pose_or_default(config->mu_m3_s2, FSW_POSE_EARTH_MU_M3_S2);
    config->max_step_s = fsw_pose_or_default(config->max_step_s, 1.0);
    config->gate_m = fsw_pose_or_default(config->gate_m, 1.0);
    if (consistent && config->gate_nis == 0.0) {
        config->gate_nis =
            config->pixels_only ? FSW_POSE_GATE_PIXELS_ONLY : FSW_POSE_GATE_WITH_DEPTH;
    }
    if (config->restart_after == 0U) {
        config->restart_after = 5U;
    }
    for (size_t i = 0; i < FSW_POSE_STATES; i++) {
        config->sigmas[i] = fsw_pose_or_default(config->sigmas[i], FSW_POSE_DEFAULT_SIGMAS[i]);
    }
    if (fsw_norm(4, config->quaternion) == 0.0) {
        config->quaternion[3] = 1.0;
    }
    fsw_mirror_upper(3, config->inertia_kg_m2);
    fsw_mirror_upper(3, config->point_covariance_m2);
}

/* What indexes an array or divides. Each step checks it again, as a checkpoint may be damaged. */
FSW_INLINE bool fsw_pose_sizes_valid(const fsw_pose_config *config) {
    for (size_t i = 0; i < 2; i++) {
        if (config->image_px[i] < FSW_POSE_TILE_PX || config->image_px[i] > FSW_POSE_MAX_IMAGE_PX ||
            !fsw_pose_is_scale(config->focal_px[i])) {
            return false;
        }
    }
    return config->corner_count >= FSW_POSE_MIN_PAIRS &&
           config->corner_count <= FSW_POSE_MAX_CORNERS &&
           config->face_count <= FSW_POSE_MAX_FACES && config->min_likelihood > 0.0 &&
           config->min_likelihood < 1.0;
}

FSW_INLINE bool fsw_pose_camera_valid(const fsw_pose_config *config) {
    for (size_t i = 0; i < 3; i++) {
        for (size_t j = 0; j < 3; j++) {
            const double cosine =
                fsw_dot(3, &config->camera_axes[i * 3], &config->camera_axes[j * 3]);
            const double wanted = i == j ? 1.0 : 0.0;
            if (!(fsw_absolute(cosine - wanted) <= FSW_POSE_AXES_TOLERANCE)) {
                return false;
            }
        }
    }
    return fsw_all_finite(2, config->centre_px) && fsw_pose_is_scale(config->pixel_sigma_px) &&
           fsw_pose_is_scale(config->depth_sigma_m) && fsw_pose_is_scale(config->depth_unit_m) &&
           fsw_is_non_negative(config->jitter_shift_px) && config->jitter_roll_rad >= 0.0 &&
           config->jitter_roll_rad <= 1.0;
}

FSW_INLINE bool fsw_pose_filter_valid(const fsw_pose_config *config) {
    for (size_t i = 0; i < FSW_POSE_STATES; i++) {
        if (!fsw_pose_is_scale(config->sigmas[i])) {
            return false;
        }
    }
    if (config->method != FSW_POSE_METHOD_CONSISTENT) {
        if (config->pixels_only || !fsw_is_invertible(3, config->point_covariance_m2)) {
            return false;
        }
    }
    return config->method <= FSW_POSE_METHOD_PUBLISHED && config->pixels_only <= 1U &&
           config->no_gravity_gradient <= 1U && fsw_pose_is_scale(config->max_step_s) &&
           fsw_pose_is_scale(config->gate_m) && fsw_is_positive(config->velocity_noise_m2_s3) &&
           fsw_is_positive(config->rate_noise_rad2_s3) &&
           fsw_matrix_finite(3, 3, config->point_covariance_m2);
}

FSW_INLINE bool fsw_pose_operations_valid(const fsw_pose_config *config) {
    return fsw_is_non_negative(config->gate_nis) && fsw_is_non_negative(config->underweighting) &&
           config->max_late_s >= 0.0 &&
           config->max_late_s <= FSW_POSE_MAX_SUBSTEPS * config->max_step_s;
}

FSW_INLINE fsw_status fsw_pose_configure(fsw_pose_config *config) {
    fsw_pose_default_camera(config);
    fsw_pose_default_filter(config);
    const bool target_valid = fsw_matrix_finite(FSW_POSE_MAX_CORNERS, 3, config->corners_m) &&
                              fsw_matrix_finite(FSW_POSE_MAX_FACES, 4, config->faces) &&
                              fsw_pose_is_scale(config->orbit_radius_m) &&
                              fsw_pose_is_scale(config->mu_m3_s2);
    const bool valid = target_valid && fsw_pose_sizes_valid(config) &&
                       fsw_pose_camera_valid(config) && fsw_pose_filter_valid(config) &&
                       fsw_pose_operations_valid(config);
    return valid ? FSW_OK : FSW_BAD_CONFIG;
}

#endif
