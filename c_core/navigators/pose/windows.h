/* Says which parts of the next image to send: all of it to acquire, a box around the body while the
 * estimate is rough, and then one tile for each corner. */
#ifndef FSW_NAVIGATORS_POSE_WINDOWS_H
#define FSW_NAVIGATORS_POSE_WINDOWS_H

#include "navigators/pose/belief.h"
#include "navigators/pose/geometry.h"

/* How many sigmas must fit between a corner's expected place and the edge of a window or a box. */
#define FSW_POSE_WINDOW_SIGMAS 2.5
#define FSW_POSE_BOX_SIGMAS 4.0

/* The whole pixel at or before a coordinate, held between 0 and `last`. NaN gives 0. */
FSW_INLINE int32_t fsw_pose_pixel_within(double coordinate, uint32_t last) {
    return (int32_t)fsw_minimum(fsw_maximum(coordinate, 0.0), (double)last);
}

/* Turns work->expected into pixels, and returns a bound on their sigma on each axis. */
FSW_INLINE double fsw_pose_expect_pixels(const fsw_pose_config *config, fsw_pose_work *work) {
    const double focal_px = fsw_maximum(config->focal_px[0], config->focal_px[1]);
    const double position_variance = fsw_pose_variance_of(&work->belief, 0);
    const double attitude_sigma_rad = fsw_pose_attitude_sigma(&work->belief);
    double widest = 0.0;
    for (size_t j = 0; j < work->visible_count; j++) {
        double *point = &work->expected[j * 3];
        const size_t corner = work->visible[j];
        const double swing_m = attitude_sigma_rad * fsw_norm(3, &config->corners_m[corner * 3]);
        const double px_per_m = focal_px / point[2];
        fsw_pose_project(config, point);
        const double roll_px = config->jitter_roll_rad * fsw_norm(2, point);
        const double unsure = px_per_m * px_per_m * (position_variance + swing_m * swing_m);
        widest = fsw_maximum(unsure + roll_px * roll_px, widest);
        fsw_axpy(2, 1.0, config->centre_px, point);
    }
    return fsw_sqrt(widest + config->jitter_shift_px * config->jitter_shift_px);
}

FSW_INLINE void fsw_pose_plan(const fsw_pose_config *config, fsw_pose_work *work,
                              fsw_pose_output *output) {
    fsw_pose_find_visible(config, work->belief.x, work);
    if (!work->belief.tracking || work->belief.lost || work->visible_count == 0U) {
        output->search_px[2] = (int32_t)config->image_px[0];
        output->search_px[3] = (int32_t)config->image_px[1];
        return;
    }
    const double sigma_px = fsw_pose_expect_pixels(config, work);
    const double reach_px = FSW_POSE_BOX_SIGMAS * sigma_px + FSW_POSE_MARGIN_PX;
    if (FSW_POSE_WINDOW_SIGMAS * sigma_px <= 0.5 * FSW_POSE_CORE_PX) {
        output->window_count = work->visible_count;
    }
    for (size_t i = 0; i < 2; i++) {
        const uint32_t size_px = config->image_px[i];
        double low = work->expected[0 * 3 + i];
        double high = low;
        for (size_t j = 0; j < work->visible_count; j++) {
            low = fsw_minimum(work->expected[j * 3 + i], low);
            high = fsw_maximum(work->expected[j * 3 + i], high);
        }
        output->search_px[i] = fsw_pose_pixel_within(low - reach_px, size_px);
        output->search_px[2 + i] = fsw_pose_pixel_within(high + reach_px + 1.0, size_px);
        for (size_t j = 0; j < output->window_count; j++) {
            const double origin = work->expected[j * 3 + i] + 1.0 - 0.5 * (FSW_POSE_TILE_PX - 1);
            output->windows_px[j * 2 + i] =
                fsw_pose_pixel_within(origin, size_px - FSW_POSE_TILE_PX);
        }
    }
}

#endif
