/* Vector primitives. Sums run in ascending order, which fixes their rounding. An output overlaps
 * no other argument. */
#ifndef FSW_NUM_VECTOR_H
#define FSW_NUM_VECTOR_H

#include "num/scalar.h"

/* x = 0 */
FSW_INLINE void fsw_zero(size_t n, double *x) {
    for (size_t i = 0; i < n; i++) {
        x[i] = 0.0;
    }
}

/* y = x */
FSW_INLINE void fsw_copy(size_t n, const double *FSW_RESTRICT x, double *FSW_RESTRICT y) {
    for (size_t i = 0; i < n; i++) {
        y[i] = x[i];
    }
}

/* x *= a */
FSW_INLINE void fsw_scale(size_t n, double a, double *x) {
    for (size_t i = 0; i < n; i++) {
        x[i] *= a;
    }
}

/* difference = x - y */
FSW_INLINE void fsw_subtract(size_t n, const double *x, const double *y,
                             double *FSW_RESTRICT difference) {
    for (size_t i = 0; i < n; i++) {
        difference[i] = x[i] - y[i];
    }
}

/* y += a x, for elements first to end - 1: one row of a triangle. */
FSW_INLINE void fsw_axpy_part(size_t first, size_t end, double a, const double *FSW_RESTRICT x,
                              double *FSW_RESTRICT y) {
    for (size_t i = first; i < end; i++) {
        y[i] += a * x[i];
    }
}

/* y += a x */
FSW_INLINE void fsw_axpy(size_t n, double a, const double *FSW_RESTRICT x, double *FSW_RESTRICT y) {
    for (size_t i = 0; i < n; i++) {
        y[i] += a * x[i];
    }
}

/* x'y */
FSW_INLINE double fsw_dot(size_t n, const double *x, const double *y) {
    double total = 0.0;
    for (size_t i = 0; i < n; i++) {
        total += x[i] * y[i];
    }
    return total;
}

/* sqrt(x'x) */
FSW_INLINE double fsw_norm(size_t n, const double *x) {
    return fsw_sqrt(fsw_dot(n, x, x));
}

/* Scales x to unit length and returns its old length. The caller checks that with
 * fsw_is_positive(): otherwise x is unchanged. */
FSW_INLINE double fsw_normalise(size_t n, double *x) {
    const double length = fsw_norm(n, x);
    if (fsw_is_positive(length)) {
        fsw_scale(n, 1.0 / length, x);
    }
    return length;
}

/* product = x cross y */
FSW_INLINE void fsw_cross(const double *x, const double *y, double *FSW_RESTRICT product) {
    FSW_INVARIANT((product != x) && (product != y));
    product[0] = (x[1] * y[2]) - (x[2] * y[1]);
    product[1] = (x[2] * y[0]) - (x[0] * y[2]);
    product[2] = (x[0] * y[1]) - (x[1] * y[0]);
}

FSW_INLINE bool fsw_all_finite(size_t n, const double *x) {
    /* x - x is +0 for a finite x and NaN otherwise. Merging bits needs no branch and no order. */
    uint64_t merged = 0U;
    for (size_t i = 0; i < n; i++) {
        fsw_double_bits difference;
        difference.value = x[i] - x[i];
        merged |= difference.bits;
    }
    return (merged << 1U) == 0U;
}

#endif
