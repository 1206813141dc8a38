/* Attitude as modified Rodrigues parameters (MRPs), and as quaternions with the scalar last. Both
 * turn body axes into the reference frame. The MRPs are three elements of a state x, from `first`.
 * Reference: Schaub and Junkins, Analytical Mechanics of Space Systems, chapter 3. */
#ifndef FSW_MODELS_ATTITUDE_H
#define FSW_MODELS_ATTITUDE_H

#include "num/elementary.h"
#include "num/vector.h"

/* p'p, for the parameters p that start at x[first]. */
FSW_INLINE double fsw_mrp_square(const double *x, size_t first) {
    return x[first] * x[first] + x[first + 1] * x[first + 1] + x[first + 2] * x[first + 2];
}

/* The radians by which the body turns, per unit of a small change in the MRPs. */
FSW_INLINE double fsw_mrp_gain(const double *x, size_t first) {
    return 4.0 / (1.0 + fsw_mrp_square(x, first));
}

/* to_body[3*3] takes a vector from the reference frame to body axes. */
FSW_INLINE void fsw_mrp_matrix(const double *x, size_t first, double *FSW_RESTRICT to_body) {
    const double a = x[first];
    const double b = x[first + 1];
    const double c = x[first + 2];
    const double square = fsw_mrp_square(x, first);
    const double weight = 4.0 / ((1.0 + square) * (1.0 + square));
    const double odd = weight * (1.0 - square);
    const double even = 2.0 * weight;
    to_body[0 * 3 + 0] = 1.0 - even * (b * b + c * c);
    to_body[0 * 3 + 1] = even * a * b + odd * c;
    to_body[0 * 3 + 2] = even * a * c - odd * b;
    to_body[1 * 3 + 0] = even * a * b - odd * c;
    to_body[1 * 3 + 1] = 1.0 - even * (a * a + c * c);
    to_body[1 * 3 + 2] = even * b * c + odd * a;
    to_body[2 * 3 + 0] = even * a * c + odd * b;
    to_body[2 * 3 + 1] = even * b * c - odd * a;
    to_body[2 * 3 + 2] = 1.0 - even * (a * a + b * b);
}

/* quaternion = (2 p, 1 - p'p) / (1 + p'p), with the scalar last. */
FSW_INLINE void fsw_mrp_to_quaternion(const double *x, size_t first, double *quaternion) {
    const double half_gain = 0.5 * fsw_mrp_gain(x, first);
    for (size_t i = 0; i < 3; i++) {
        quaternion[i] = half_gain * x[first + i];
    }
    quaternion[3] = half_gain - 1.0;
}

/* Scales to unit length, with the sign that makes the last non-zero element positive, so that q
 * and -q give the same bits. Returns false, with `unit` unusable, if there is no length. */
FSW_INLINE bool fsw_quaternion_standardise(const double *quaternion, double *unit) {
    /* The search stops early on purpose: GCC 12 vectorises a plain forward loop wrongly. */
    double sign = 1.0;
    for (size_t i = 4; i-- > 0;) {
        if (quaternion[i] != 0.0) {
            sign = quaternion[i] > 0.0 ? 1.0 : -1.0;
            break;
        }
    }
    for (size_t i = 0; i < 4; i++) {
        /* Adding zero takes the sign off a negative zero. */
        unit[i] = sign * quaternion[i] + 0.0;
    }
    return fsw_is_positive(fsw_normalise(4, unit));
}

/* The MRPs, of length at most 1, of a standardised quaternion. */
FSW_INLINE void fsw_mrp_from_quaternion(const double *unit, size_t first, double *x) {
    for (size_t i = 0; i < 3; i++) {
        x[first + i] = unit[i] / (1.0 + unit[3]);
    }
}

/* turn[3] is the rotation vector in body axes that leads the short way from one unit quaternion to
 * another, whatever their signs. */
FSW_INLINE void fsw_quaternion_difference(const double *start, const double *end,
                                          double *FSW_RESTRICT turn) {
    fsw_cross(end, start, turn);
    fsw_axpy(3, start[3], end, turn);
    fsw_axpy(3, -end[3], start, turn);
    const double cosine = fsw_dot(4, start, end);
    const double sine = fsw_normalise(3, turn);
    const double angle = 2.0 * fsw_atan2(sine, fsw_absolute(cosine));
    fsw_scale(3, cosine < 0.0 ? -angle : angle, turn);
}

#endif
