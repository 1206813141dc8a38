/* Angles from a camera's boresight, which is its z axis. In radians, the azimuth is
 * atan2(y, sqrt(x^2 + z^2)) and the elevation is atan2(x, z). */
#ifndef FSW_MODELS_BORESIGHT_H
#define FSW_MODELS_BORESIGHT_H

#include "num/elementary.h"
#include "num/status.h"
#include "num/vector.h"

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

/* angles[2] of line[3], which is in the outer frame.
 * Returns:   FSW_OK or FSW_BEHIND_CAMERA. */
FSW_INLINE fsw_status fsw_boresight_angles(const double *axes, const double *line, double *angles) {
    const double x = fsw_dot(3, &axes[0], line);
    const double y = fsw_dot(3, &axes[3], line);
    const double z = fsw_dot(3, &axes[6], line);
    if (z <= 0.0) {
        return FSW_BEHIND_CAMERA;
    }
    angles[0] = fsw_atan2(y, fsw_sqrt(x * x + z * z));
    angles[1] = fsw_atan2(x, z);
    return FSW_OK;
}

#endif
