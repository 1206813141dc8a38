/* Directions as angles: azimuth atan2(y, x) and elevation asin(z), in radians, in the frame of the
 * vector that is given. */
#ifndef FSW_MODELS_BEARING_H
#define FSW_MODELS_BEARING_H

#include "num/elementary.h"
#include "num/status.h"
#include "num/vector.h"

/* Lines within 1e-6 rad of each other count as parallel. */
#define FSW_MIN_SINE_SQUARED 1e-12

/* direction[3] = the unit vector. */
FSW_INLINE void fsw_bearing_direction(double azimuth, double elevation, double *direction) {
    const double level = fsw_cos(elevation);
    direction[0] = level * fsw_cos(azimuth);
    direction[1] = level * fsw_sin(azimuth);
    direction[2] = fsw_sin(elevation);
}

/* angles[2] of a vector of any length. At a pole the azimuth is 0. */
FSW_INLINE void fsw_bearing_angles(const double *vector, double *angles) {
    angles[0] = fsw_atan2(vector[1], vector[0]);
    angles[1] = fsw_atan2(vector[2], fsw_norm(2, vector));
}

/* partials[2*3] of the angles by the vector.
 * Returns:   FSW_OK, or FSW_SINGULAR_GEOMETRY at a pole, where the azimuth has none. */
FSW_INLINE fsw_status fsw_bearing_partials(const double *vector, double *partials) {
    const double level_square = fsw_dot(2, vector, vector);
    const double square = level_square + vector[2] * vector[2];
    if (!fsw_is_positive(level_square) || !fsw_is_positive(square)) {
        return FSW_SINGULAR_GEOMETRY;
    }
    const double level = fsw_sqrt(level_square);
    const double tilt = -(vector[2] / level) / square;
    partials[0] = -vector[1] / level_square;
    partials[1] = vector[0] / level_square;
    partials[2] = 0.0;
    partials[3] = tilt * vector[0];
    partials[4] = tilt * vector[1];
    partials[5] = level / square;
    return FSW_OK;
}

/* across[2*3]: two unit vectors that make a right-handed frame with the unit axis. They are defined
 * for every axis, so they need not turn smoothly with it. */
FSW_INLINE void fsw_bearing_across(const double *axis, double *across) {
    const bool steep = fsw_absolute(axis[2]) > 0.9;
    across[0 * 3 + 0] = steep ? 0.0 : -axis[1];
    across[0 * 3 + 1] = steep ? -axis[2] : axis[0];
    across[0 * 3 + 2] = steep ? axis[1] : 0.0;
    (void)fsw_normalise(3, &across[0 * 3]);
    fsw_cross(axis, &across[0 * 3], &across[1 * 3]);
}

/* Two-line triangulation. An observer sees the points first_place[3] and second_place[3] in the
 * unit directions first[3] and second[3]. fix[3] is the midpoint of the lines' closest approach.
 * Returns:   FSW_OK, or FSW_SINGULAR_GEOMETRY if the lines are parallel. */
FSW_INLINE fsw_status fsw_triangulate(const double *first_place, const double *first,
                                      const double *second_place, const double *second,
                                      double *fix) {
    const double cosine = fsw_dot(3, first, second);
    const double sine_squared = 1.0 - cosine * cosine;
    if (!(sine_squared > FSW_MIN_SINE_SQUARED)) {
        return FSW_SINGULAR_GEOMETRY;
    }
    fsw_subtract(3, second_place, first_place, fix);
    const double along_first = fsw_dot(3, first, fix);
    const double along_second = fsw_dot(3, second, fix);
    const double first_range = (cosine * along_second - along_first) / sine_squared;
    const double second_range = (along_second - cosine * along_first) / sine_squared;
    for (size_t i = 0; i < 3; i++) {
        const double on_first = first_place[i] - first_range * first[i];
        const double on_second = second_place[i] - second_range * second[i];
        fix[i] = 0.5 * (on_first + on_second);
    }
    return FSW_OK;
}

#endif
