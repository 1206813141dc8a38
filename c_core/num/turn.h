/* Turning a vector in its plane. Angles are in radians. */
#ifndef FSW_NUM_TURN_H
#define FSW_NUM_TURN_H

#include "num/elementary.h"

/* Just under pi/4: up to here the series need no reduction of their argument. */
#define FSW_MAX_SERIES_ANGLE 0.785

/* Turns pair[2] anticlockwise. Quickest for a small angle; NaN beyond FSW_MAX_ANGLE. */
FSW_INLINE void fsw_turn(double angle, double *pair) {
    double cosine;
    double sine;
    if (fsw_absolute(angle) <= FSW_MAX_SERIES_ANGLE) {
        const double square = angle * angle;
        const double even = fsw_polynomial(FSW_COS_TERMS_COUNT, FSW_COS_TERMS, square);
        const double odd = fsw_polynomial(FSW_SIN_TERMS_COUNT, FSW_SIN_TERMS, square);
        cosine = 1.0 - (0.5 * square - square * square * even);
        sine = angle + angle * square * odd;
    } else {
        cosine = fsw_cos(angle);
        sine = fsw_sin(angle);
    }
    const double x = pair[0];
    const double y = pair[1];
    pair[0] = cosine * x - sine * y;
    pair[1] = sine * x + cosine * y;
}

/* pair[2] = (cos angle, sin angle) */
FSW_INLINE void fsw_unit_pair(double angle, double *pair) {
    pair[0] = fsw_cos(angle);
    pair[1] = fsw_sin(angle);
}

#endif
