/* Small angles, and turning vectors in their plane, one or many at once. Angles are in radians. */
#ifndef FSW_NUM_TURN_H
#define FSW_NUM_TURN_H

#include "num/elementary.h"

#define FSW_LANES 64
/* Up to here the short series are exact to rounding. */
#define FSW_SMALL_ANGLE 0.03125
#define FSW_SMALL_TANGENT 0.4375

/* A plane vector in each lane. Lanes are independent, so loops over them use SIMD. */
typedef struct {
    double x[FSW_LANES];
    double y[FSW_LANES];
} fsw_pairs;

/* Taylor's series of the cosine, to the sixth power. */
FSW_INLINE double fsw_small_cos(double angle) {
    const double square = angle * angle;
    return 1.0 - (square * (0.5 - (square * ((1.0 / 24.0) - (square * (1.0 / 720.0))))));
}

/* Taylor's series of the sine, to the seventh power. */
FSW_INLINE double fsw_small_sin(double angle) {
    const double square = angle * angle;
    return angle - (angle * square *
                    ((1.0 / 6.0) - (square * ((1.0 / 120.0) - (square * (1.0 / 5040.0))))));
}

/* The bound is a power of 2, so this is just the test on |angle|. False for NaN. */
FSW_INLINE bool fsw_is_small_angle(double angle) {
    return (angle * angle) <= (FSW_SMALL_ANGLE * FSW_SMALL_ANGLE);
}

/* atan t = t + t^3 polynomial(t^2) */
FSW_INLINE double fsw_small_atan(double tangent) {
    const double square = tangent * tangent;
    return tangent +
           (tangent * square * fsw_polynomial(FSW_ATAN_TERMS_COUNT, FSW_ATAN_TERMS, square));
}

/* Turns pair[2] anticlockwise. Quickest for a small angle; NaN beyond FSW_MAX_ANGLE. */
FSW_INLINE void fsw_turn(double angle, double *pair) {
    double unit[2] = {fsw_small_cos(angle), fsw_small_sin(angle)};
    if (!fsw_is_small_angle(angle)) {
        fsw_cos_sin(angle, unit);
    }
    const double cosine = unit[0];
    const double sine = unit[1];
    const double x = pair[0];
    pair[0] = (cosine * x) - (sine * pair[1]);
    pair[1] = (sine * x) + (cosine * pair[1]);
}

/* (x, y) = (cosine x - sine y, sine x + cosine y) */
FSW_INLINE void fsw_turn_lane(size_t lane, double cosine, double sine, fsw_pairs *pairs) {
    const double x = pairs->x[lane];
    const double y = pairs->y[lane];
    pairs->x[lane] = (cosine * x) - (sine * y);
    pairs->y[lane] = (sine * x) + (cosine * y);
}

/* Turns each of the first `count` pairs by its own angle. Quickest if all the angles are small. */
FSW_INLINE void fsw_turn_each(size_t count, const double *FSW_RESTRICT angles,
                              fsw_pairs *FSW_RESTRICT pairs) {
    size_t large = 0;
    for (size_t i = 0; i < count; i++) {
        large += fsw_is_small_angle(angles[i]) ? 0U : 1U;
    }
    if (large == 0U) {
        for (size_t i = 0; i < count; i++) {
            fsw_turn_lane(i, fsw_small_cos(angles[i]), fsw_small_sin(angles[i]), pairs);
        }
    } else {
        for (size_t i = 0; i < count; i++) {
            double unit[2];
            fsw_cos_sin(angles[i], unit);
            fsw_turn_lane(i, unit[0], unit[1], pairs);
        }
    }
}

/* The cosine and sine of each of count > 0 angles. Quickest if they are all near the first.
 * Scratch:   gaps[count]. */
FSW_INLINE void fsw_unit_pairs(size_t count, const double *FSW_RESTRICT angles,
                               fsw_pairs *FSW_RESTRICT pairs, double *FSW_RESTRICT gaps) {
    double unit[2];
    fsw_cos_sin(angles[0], unit);
    for (size_t i = 0; i < count; i++) {
        pairs->x[i] = unit[0];
        pairs->y[i] = unit[1];
        gaps[i] = angles[i] - angles[0];
    }
    if (count > 1U) {
        fsw_turn_each(count, gaps, pairs);
    }
}

#endif
