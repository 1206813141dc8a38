/* Operations on one double whose result IEEE 754 fixes exactly. */
#ifndef FSW_NUM_SCALAR_H
#define FSW_NUM_SCALAR_H

#include "num/platform.h"

#ifndef __GNUC__
#include <math.h>
#endif

/* Adding and subtracting 1.5 * 2^52 leaves no room for a fraction. */
#define FSW_ROUNDING_SHIFT 6755399441055744.0
#define FSW_EXPONENT_BIAS 1023
#define FSW_FRACTION_BITS 52

typedef union {
    double value;
    uint64_t bits;
} fsw_double_bits;

/* Marks an argument outside a function's domain. The check before each commit catches it. */
FSW_INLINE double fsw_not_a_number(void) {
    fsw_double_bits quiet;
    quiet.bits = UINT64_C(0x7ff8000000000000);
    return quiet.value;
}

FSW_INLINE bool fsw_is_finite(double x) {
    return (x >= -DBL_MAX) && (x <= DBL_MAX);
}

/* False for NaN and infinity too. */
FSW_INLINE bool fsw_is_positive(double x) {
    return (x > 0.0) && (x <= DBL_MAX);
}

FSW_INLINE bool fsw_is_non_negative(double x) {
    return (x >= 0.0) && (x <= DBL_MAX);
}

/* |x| */
FSW_INLINE double fsw_absolute(double x) {
    return (x < 0.0) ? -x : x;
}

/* Returns b on a tie, or if either is NaN. */
FSW_INLINE double fsw_minimum(double a, double b) {
    return (a < b) ? a : b;
}

/* Returns b on a tie, or if either is NaN. */
FSW_INLINE double fsw_maximum(double a, double b) {
    return (a > b) ? a : b;
}

/* Saturates, so that a fault counter never wraps to zero. */
FSW_INLINE uint32_t fsw_count_up(uint32_t counter) {
    return (counter < UINT32_MAX) ? (counter + 1U) : counter;
}

/* Stops at zero. */
FSW_INLINE uint32_t fsw_count_less(uint32_t counter, uint32_t taken) {
    return (counter > taken) ? (counter - taken) : 0U;
}

/* x without its fraction, held between least and most. NaN gives least. */
FSW_INLINE int32_t fsw_whole_within(double x, int32_t least, int32_t most) {
    FSW_INVARIANT(least <= most);
    return (int32_t)fsw_minimum(fsw_maximum(x, (double)least), (double)most);
}

/* NaN for a negative argument. */
FSW_INLINE double fsw_sqrt(double x) {
#ifdef __GNUC__
    return __builtin_sqrt(x);
#else
    return sqrt(x);
#endif
}

/* The nearest whole number, ties to even, for |x| < 2^51. */
FSW_INLINE double fsw_nearest_whole(double x) {
    return (x + FSW_ROUNDING_SHIFT) - FSW_ROUNDING_SHIFT;
}

/* 2^exponent, for -1022 <= exponent <= 1023. */
FSW_INLINE double fsw_power_of_two(int32_t exponent) {
    FSW_INVARIANT((exponent > -FSW_EXPONENT_BIAS) && (exponent <= FSW_EXPONENT_BIAS));
    fsw_double_bits power;
    power.bits = (uint64_t)fsw_int32(exponent + FSW_EXPONENT_BIAS) << FSW_FRACTION_BITS;
    return power.value;
}

/* floor(log2(x)), for a positive, finite, normal x. */
FSW_INLINE int32_t fsw_binary_exponent(double x) {
    FSW_INVARIANT((x >= DBL_MIN) && (x <= DBL_MAX));
    fsw_double_bits number;
    number.value = x;
    return (int32_t)(number.bits >> FSW_FRACTION_BITS) - FSW_EXPONENT_BIAS;
}

#endif
