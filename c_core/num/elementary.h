/* Elementary functions, within 2 ulp, built from + - * / alone. C libraries differ in their last
 * bits; these do not. Angles are in radians. Outside its domain a function returns NaN. */
#ifndef FSW_NUM_ELEMENTARY_H
#define FSW_NUM_ELEMENTARY_H

#include "num/coefficients.h"
#include "num/scalar.h"

#define FSW_PI 3.141592653589793
#define FSW_TWO_PI 6.283185307179586
#define FSW_TWO_OVER_PI 0.6366197723675814
#define FSW_SQRT2 1.4142135623730951
#define FSW_INVERSE_LN2 1.4426950408889634
/* Up to here the count of quarter turns has 20 bits, so its product with a 33-bit part is exact. */
#define FSW_MAX_ANGLE 1.6e6
/* Beyond these, exp overflows or is not a normal number. */
#define FSW_MAX_EXP_ARGUMENT 709.0
#define FSW_MIN_EXP_ARGUMENT (-708.0)
#define FSW_SUBNORMAL_SHIFT 54

/* Horner's rule, with terms in rising powers. */
FSW_INLINE double fsw_polynomial(size_t count, const double *terms, double x) {
    FSW_INVARIANT(count > 0U);
    double value = terms[count - 1U];
    for (size_t i = count - 1U; i > 0U; i--) {
        value = (value * x) + terms[i - 1U];
    }
    return value;
}

/* sin(x + quarter_turns pi/2), for |x| <= FSW_MAX_ANGLE.
 * Cody and Waite's reduction by the parts of pi/2 leaves head + tail, with |head| <= pi/4. */
FSW_FORCE_INLINE double fsw_reduced_sin(double x, int32_t quarter_turns, const double *parts) {
    FSW_INVARIANT(fsw_absolute(x) <= FSW_MAX_ANGLE);
    const double turns = fsw_nearest_whole(x * FSW_TWO_OVER_PI);
    const double first = x - (turns * parts[0]);
    const double second = first - (turns * parts[1]);
    const double head = second - (turns * parts[2]);
    const double second_error = (first - second) - (turns * parts[1]);
    const double head_error = (second - head) - (turns * parts[2]);
    const double tail = (second_error + head_error) - (turns * parts[3]);
    const double square = head * head;
    const uint32_t quadrant = (uint32_t)fsw_int32((int32_t)turns + quarter_turns);
    double value;
    if ((quadrant & 1U) == 0U) {
        const double series =
            fsw_polynomial(FSW_SIN_TERMS_COUNT, fsw_from_memory(FSW_SIN_TERMS), square);
        value = head + ((head * square * series) + (tail * (1.0 - (0.5 * square))));
    } else {
        const double series =
            fsw_polynomial(FSW_COS_TERMS_COUNT, fsw_from_memory(FSW_COS_TERMS), square);
        value = 1.0 - ((0.5 * square) - ((square * square * series) - (head * tail)));
    }
    return ((quadrant & 2U) == 0U) ? value : -value;
}

/* The same, and NaN beyond FSW_MAX_ANGLE. */
FSW_INLINE double fsw_shifted_sin(double x, int32_t quarter_turns) {
    if (!(fsw_absolute(x) <= FSW_MAX_ANGLE)) {
        return fsw_not_a_number();
    }
    return fsw_reduced_sin(x, quarter_turns, fsw_from_memory(FSW_HALF_PI_PARTS));
}

/* pair[2] = cos x and sin x. The compiler finds the reduction that they share. */
FSW_INLINE void fsw_cos_sin(double x, double *pair) {
    double cosine = fsw_not_a_number();
    double sine = fsw_not_a_number();
    if (fsw_absolute(x) <= FSW_MAX_ANGLE) {
        const double *parts = fsw_from_memory(FSW_HALF_PI_PARTS);
        cosine = fsw_reduced_sin(x, 1, parts);
        sine = fsw_reduced_sin(x, 0, parts);
    }
    pair[0] = cosine;
    pair[1] = sine;
}

/* sin x, for x in radians. */
FSW_INLINE double fsw_sin(double x) {
    return fsw_shifted_sin(x, 0);
}

/* cos x = sin(x + pi/2), for x in radians. */
FSW_INLINE double fsw_cos(double x) {
    return fsw_shifted_sin(x, 1);
}

/* atan(ratio) for 0 <= ratio <= 1, from atan(t) = atan(c) + atan((t - c) / (1 + t c)). */
FSW_INLINE double fsw_unit_atan(double ratio) {
    FSW_INVARIANT((ratio >= 0.0) && (ratio <= 1.0));
    double base = 0.0;
    double base_error = 0.0;
    double offset = ratio;
    if (ratio > 0.6875) {
        base = FSW_QUARTER_PI_PARTS[0];
        base_error = FSW_QUARTER_PI_PARTS[1];
        offset = (ratio - 1.0) / (ratio + 1.0);
    } else if (ratio > 0.4375) {
        base = FSW_ATAN_HALF_PARTS[0];
        base_error = FSW_ATAN_HALF_PARTS[1];
        offset = ((2.0 * ratio) - 1.0) / (ratio + 2.0);
    } else {
        /* The series takes the ratio as it is. */
    }
    const double square = offset * offset;
    const double series =
        fsw_polynomial(FSW_ATAN_TERMS_COUNT, fsw_from_memory(FSW_ATAN_TERMS), square);
    return base + (offset + ((offset * square * series) + base_error));
}

/* The angle of the finite point (x, y), in [-pi, pi]. Zeros count as positive; the origin is 0. */
FSW_INLINE double fsw_atan2(double y, double x) {
    if (!fsw_is_finite(x) || !fsw_is_finite(y)) {
        return fsw_not_a_number();
    }
    const double across = fsw_absolute(x);
    const double up = fsw_absolute(y);
    double angle = 0.0;
    if (up > across) {
        const double from_vertical = fsw_unit_atan(across / up);
        const double lean = (x < 0.0) ? from_vertical : -from_vertical;
        angle = (2.0 * FSW_QUARTER_PI_PARTS[0]) + (lean + (2.0 * FSW_QUARTER_PI_PARTS[1]));
    } else if (x > 0.0) {
        angle = fsw_unit_atan(up / across);
    } else if (x < 0.0) {
        angle = FSW_PI - (fsw_unit_atan(up / across) - (4.0 * FSW_QUARTER_PI_PARTS[1]));
    } else {
        /* The origin. */
    }
    return (y < 0.0) ? -angle : angle;
}

/* The same direction in [-pi, pi], to rounding, for |angle| <= FSW_MAX_ANGLE. */
FSW_INLINE double fsw_wrap_angle(double angle) {
    /* Most angles are well within half a turn, and need no division. */
    if (fsw_absolute(angle) <= 3.0) {
        return angle;
    }
    if (!(fsw_absolute(angle) <= FSW_MAX_ANGLE)) {
        return fsw_not_a_number();
    }
    return angle - (FSW_TWO_PI * fsw_nearest_whole(angle / FSW_TWO_PI));
}

/* For x <= FSW_MAX_EXP_ARGUMENT. Zero below FSW_MIN_EXP_ARGUMENT. */
FSW_INLINE double fsw_exp(double x) {
    if (!(x <= FSW_MAX_EXP_ARGUMENT)) {
        return fsw_not_a_number();
    }
    if (x < FSW_MIN_EXP_ARGUMENT) {
        return 0.0;
    }
    const double doublings = fsw_nearest_whole(x * FSW_INVERSE_LN2);
    const double head = x - (doublings * FSW_LN2_PARTS[0]);
    const double tail = doublings * FSW_LN2_PARTS[1];
    const double rest = head - tail;
    const double series = fsw_polynomial(FSW_EXP_TERMS_COUNT, fsw_from_memory(FSW_EXP_TERMS), rest);
    return (1.0 + (head + ((rest * rest * series) - tail))) * fsw_power_of_two((int32_t)doublings);
}

/* The natural logarithm of a positive, finite x, from ln(1 + f) = 2 atanh(f / (2 + f)). */
FSW_INLINE double fsw_log(double x) {
    if (!fsw_is_positive(x)) {
        return fsw_not_a_number();
    }
    const int32_t shift = (x < DBL_MIN) ? (int32_t)FSW_SUBNORMAL_SHIFT : 0;
    const double normal = x * fsw_power_of_two(shift);
    const int32_t exponent = fsw_binary_exponent(normal);
    double mantissa = normal / fsw_power_of_two(exponent);
    double doublings = (double)fsw_int32(exponent - shift);
    if (mantissa > FSW_SQRT2) {
        mantissa *= 0.5;
        doublings += 1.0;
    }
    const double excess = mantissa - 1.0;
    const double ratio = excess / (2.0 + excess);
    const double square = ratio * ratio;
    const double series =
        square * fsw_polynomial(FSW_LOG_TERMS_COUNT, fsw_from_memory(FSW_LOG_TERMS), square);
    /* 2 ratio = excess - ratio excess, so the leading term is exact. */
    const double correction = (ratio * (excess - series)) - (doublings * FSW_LN2_PARTS[1]);
    return (doublings * FSW_LN2_PARTS[0]) + (excess - correction);
}

#endif
