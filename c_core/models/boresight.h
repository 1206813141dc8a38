/* Angles from a camera's boresight, which is its z axis. In radians, the azimuth is
 * atan2(y, sqrt(x^2 + z^2)) and the elevation is atan2(x, z). */
#ifndef FSW_MODELS_BORESIGHT_H
#define FSW_MODELS_BORESIGHT_H

#include "num/status.h"
#include "num/turn.h"
#include "num/vector.h"

/* A line of sight in each lane: in the camera's frame, and as angles. */
typedef struct {
    double x[FSW_LANES];
    double y[FSW_LANES];
    double z[FSW_LANES];
    double azimuth_rad[FSW_LANES];
    double elevation_rad[FSW_LANES];
} fsw_sight_lanes;

/* axes[3*3]: the camera's x, y and z in the outer frame, as rows. attitude[4] is a Hamilton
 * quaternion, scalar first, that takes camera vectors to that frame. Its length is near 1. */
FSW_INLINE void fsw_boresight_axes(const double *attitude, double *axes) {
    const double twice = 2.0 / fsw_dot(4, attitude, attitude);
    for (size_t i = 0; i < 3; i++) {
        const size_t j = (i + 1) % 3;
        const size_t k = (i + 2) % 3;
        const double own = attitude[1 + i];
        const double next = attitude[1 + j];
        const double last = attitude[1 + k];
        axes[i * 3 + i] = 1.0 - twice * (next * next + last * last);
        axes[i * 3 + j] = twice * (own * next + attitude[0] * last);
        axes[i * 3 + k] = twice * (own * last - attitude[0] * next);
    }
}

/* Puts line[3], which is in the outer frame, in a lane. */
FSW_INLINE void fsw_boresight_load(const double *axes, const double *line, size_t lane,
                                   fsw_sight_lanes *sight) {
    sight->x[lane] = fsw_dot(3, &axes[0], line);
    sight->y[lane] = fsw_dot(3, &axes[3], line);
    sight->z[lane] = fsw_dot(3, &axes[6], line);
}

/* The angles of the first `count` lanes. Quickest if all are near the boresight.
 * Returns:   FSW_OK or FSW_BEHIND_CAMERA. */
FSW_INLINE fsw_status fsw_boresight_angles(size_t count, fsw_sight_lanes *sight) {
    bool narrow = true;
    for (size_t i = 0; i < count; i++) {
        if (sight->z[i] <= 0.0) {
            return FSW_BEHIND_CAMERA;
        }
        const double sideways = fsw_absolute(sight->x[i]) + fsw_absolute(sight->y[i]);
        narrow = narrow && sideways <= FSW_SMALL_TANGENT * sight->z[i];
    }
    if (narrow) {
        for (size_t i = 0; i < count; i++) {
            const double tangent = sight->x[i] / sight->z[i];
            const double level = sight->z[i] * fsw_sqrt(1.0 + tangent * tangent);
            sight->azimuth_rad[i] = fsw_small_atan(sight->y[i] / level);
            sight->elevation_rad[i] = fsw_small_atan(tangent);
        }
        return FSW_OK;
    }
    for (size_t i = 0; i < count; i++) {
        const double level = fsw_sqrt(sight->x[i] * sight->x[i] + sight->z[i] * sight->z[i]);
        sight->azimuth_rad[i] = fsw_atan2(sight->y[i], level);
        sight->elevation_rad[i] = fsw_atan2(sight->x[i], sight->z[i]);
    }
    return FSW_OK;
}

#endif
