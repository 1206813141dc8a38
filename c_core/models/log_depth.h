/* Coordinates for a relative orbit that keep range apart from what a camera sees.
 *
 * The rows of axes[3*3] are e1, e2 and a line of sight u. With position p, velocity v and depth
 * d = p.u, the state is (p.e1 / d, p.e2 / d, v / d, ln d). The velocity keeps its own axes. Scaling
 * the whole relative orbit, which angles hardly notice, changes only the last state. */
#ifndef FSW_MODELS_LOG_DEPTH_H
#define FSW_MODELS_LOG_DEPTH_H

#include "num/elementary.h"
#include "num/matrix.h"

/* Where v / d and ln d are in the state. */
#define FSW_LOG_DEPTH_RATE 2
#define FSW_LOG_DEPTH_RANGE 5

/* Axes with u at the two angles, and e1 and e2 along growing azimuth and elevation. They exist at
 * the poles too. The rows of camera[3*3] are the axes in which the angles are measured. */
FSW_INLINE void fsw_log_depth_axes(const double *camera, double azimuth, double elevation,
                                   double *FSW_RESTRICT axes) {
    const double cos_azimuth = fsw_cos(azimuth);
    const double sin_azimuth = fsw_sin(azimuth);
    const double cos_elevation = fsw_cos(elevation);
    const double sin_elevation = fsw_sin(elevation);
    for (size_t j = 0; j < 3; j++) {
        const double level = cos_azimuth * camera[0 * 3 + j] + sin_azimuth * camera[1 * 3 + j];
        axes[0 * 3 + j] = cos_azimuth * camera[1 * 3 + j] - sin_azimuth * camera[0 * 3 + j];
        axes[1 * 3 + j] = cos_elevation * camera[2 * 3 + j] - sin_elevation * level;
        axes[2 * 3 + j] = cos_elevation * level + sin_elevation * camera[2 * 3 + j];
    }
}

/* Turns point[6] into a position and a velocity. */
FSW_INLINE void fsw_log_depth_to_cartesian(const double *axes, double *FSW_RESTRICT point) {
    const double depth = fsw_exp(point[FSW_LOG_DEPTH_RANGE]);
    const double across = point[0];
    const double up = point[1];
    for (size_t j = 3; j-- > 0;) {
        point[3 + j] = depth * point[FSW_LOG_DEPTH_RATE + j];
    }
    for (size_t j = 0; j < 3; j++) {
        point[j] = depth * (across * axes[0 * 3 + j] + up * axes[1 * 3 + j] + axes[2 * 3 + j]);
    }
}

/* Turns a position and a velocity back. False, with point[6] unchanged, unless it lies ahead. */
FSW_INLINE bool fsw_log_depth_from_cartesian(const double *axes, double *FSW_RESTRICT point) {
    const double depth = fsw_dot(3, &axes[2 * 3], point);
    if (!fsw_is_positive(depth)) {
        return false;
    }
    const double over_depth = 1.0 / depth;
    const double across = fsw_dot(3, &axes[0 * 3], point);
    const double up = fsw_dot(3, &axes[1 * 3], point);
    point[0] = across * over_depth;
    point[1] = up * over_depth;
    for (size_t j = 0; j < 3; j++) {
        point[FSW_LOG_DEPTH_RATE + j] = point[3 + j] * over_depth;
    }
    point[FSW_LOG_DEPTH_RANGE] = fsw_log(depth);
    return true;
}

#endif
