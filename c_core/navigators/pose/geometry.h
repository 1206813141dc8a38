/* Where the target's corners are before the camera, and which of them it can see. */
#ifndef FSW_NAVIGATORS_POSE_GEOMETRY_H
#define FSW_NAVIGATORS_POSE_GEOMETRY_H

#include "navigators/pose/records.h"

/* A corner nearer than this is not looked for, and a sigma point is projected as if it were here.
 */
#define FSW_POSE_NEAREST_M 0.05

/* Puts the body at the state x: sets work->origin_m and work->to_camera. */
FSW_INLINE void fsw_pose_place(const fsw_pose_config *config, const double *x,
                               fsw_pose_work *work) {
    fsw_mrp_matrix(x, FSW_TUMBLING_MRP, work->to_body);
    fsw_apply(3, 3, config->camera_axes, x, work->origin_m);
    for (size_t i = 0; i < 3; i++) {
        fsw_apply(3, 3, work->to_body, &config->camera_axes[i * 3], &work->to_camera[i * 3]);
    }
}

/* A corner of the placed body, in camera axes. */
FSW_INLINE void fsw_pose_locate(const fsw_pose_config *config, size_t corner,
                                const fsw_pose_work *work, double *point_m) {
    for (size_t i = 0; i < 3; i++) {
        const double arm_m = fsw_dot(3, &work->to_camera[i * 3], &config->corners_m[corner * 3]);
        point_m[i] = work->origin_m[i] + arm_m;
    }
}

/* Turns a point in camera axes into pixels from the principal point. Its depth stays. */
FSW_INLINE void fsw_pose_project(const fsw_pose_config *config, double *point) {
    const double over_depth = 1.0 / fsw_maximum(point[2], FSW_POSE_NEAREST_M);
    point[0] *= config->focal_px[0] * over_depth;
    point[1] *= config->focal_px[1] * over_depth;
}

/* The point in camera axes that lies behind a pixel, at the given depth. */
FSW_INLINE void fsw_pose_back_project(const fsw_pose_config *config, const double *pixel,
                                      double depth_m, double *point_m) {
    for (size_t i = 0; i < 2; i++) {
        point_m[i] = (pixel[i] - config->centre_px[i]) / config->focal_px[i] * depth_m;
    }
    point_m[2] = depth_m;
}

/* Lists the corners that lie, at the state x, on a face turned to the camera: their numbers in
 * work->visible, and their places in camera axes in work->expected. */
FSW_INLINE void fsw_pose_find_visible(const fsw_pose_config *config, const double *x,
                                      fsw_pose_work *work) {
    fsw_pose_place(config, x, work);
    fsw_apply_transposed(3, 3, work->to_camera, work->origin_m, work->vector);
    uint32_t facing = 0U;
    for (size_t face = 0; face < config->face_count; face++) {
        const double *plane = &config->faces[face * 4];
        if (fsw_dot(3, plane, work->vector) + plane[3] < 0.0) {
            facing |= 1U << face;
        }
    }
    uint32_t count = 0U;
    for (uint32_t corner = 0; corner < config->corner_count; corner++) {
        const uint32_t faces = config->corner_faces[corner];
        double *point_m = &work->expected[count * 3];
        fsw_pose_locate(config, corner, work, point_m);
        if ((faces == 0U || (faces & facing) != 0U) && point_m[2] > FSW_POSE_NEAREST_M) {
            work->visible[count] = corner;
            count += 1U;
        }
    }
    work->visible_count = count;
}

#endif
