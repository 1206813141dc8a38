/* Two neighbouring doubles, in one SIMD register where there is one. Each lane rounds as a plain
 * double does, so the reference needs no twin of this file. Only the hottest loops use it:
 * compilers do not reliably keep a row's sums in registers by themselves. */
#ifndef FSW_NUM_PAIR_H
#define FSW_NUM_PAIR_H

#include "num/matrix.h"

/* Half of the largest FSW_MAX_SIZE. These lie in registers, so a lower size would save nothing. */
#define FSW_MAX_PAIRS 16

#ifdef __GNUC__
typedef double fsw_pair __attribute__((vector_size(16), aligned(8)));
#else
typedef struct {
    double low;
    double high;
} fsw_pair;
#endif

/* x[k] and x[k + 1], with zero for an element outside first to end - 1. */
FSW_FORCE_INLINE fsw_pair fsw_pair_load(const double *x, size_t k, size_t first, size_t end) {
#ifdef __GNUC__
    if ((k >= first) && ((k + 1U) < end)) {
        return *(const fsw_pair *)&x[k];
    }
#endif
    const fsw_pair pair = {(k >= first) ? x[k] : 0.0, ((k + 1U) < end) ? x[k + 1U] : 0.0};
    return pair;
}

/* The lane that stands for x[k]. */
FSW_FORCE_INLINE double fsw_pair_lane(fsw_pair pair, size_t k) {
#ifdef __GNUC__
    return ((k % 2U) == 0U) ? pair[0] : pair[1];
#else
    return ((k % 2U) == 0U) ? pair.low : pair.high;
#endif
}

/* The pair with a new value in the lane that stands for x[k]. */
FSW_FORCE_INLINE fsw_pair fsw_pair_with_lane(fsw_pair pair, size_t k, double value) {
    const fsw_pair changed = {((k % 2U) == 0U) ? value : fsw_pair_lane(pair, 0),
                              ((k % 2U) == 0U) ? fsw_pair_lane(pair, 1) : value};
    return changed;
}

/* Sets x[k] and x[k + 1], but no element outside first to end - 1. */
FSW_FORCE_INLINE void fsw_pair_store(fsw_pair pair, double *x, size_t k, size_t first, size_t end) {
#ifdef __GNUC__
    if ((k >= first) && ((k + 1U) < end)) {
        *(fsw_pair *)&x[k] = pair;
        return;
    }
#endif
    if (k >= first) {
        x[k] = fsw_pair_lane(pair, 0);
    }
    if ((k + 1U) < end) {
        x[k + 1U] = fsw_pair_lane(pair, 1);
    }
}

/* The same matrix of so many columns. 64-bit ARM moves two pairs at once only within 1 KiB of an
 * address that is in a register, so a large matrix is given its own. A small one is left in view of
 * the compiler, which may hold all of it in registers. */
FSW_FORCE_INLINE double *fsw_own_address(size_t columns, double *a) {
#ifdef __aarch64__
    if (columns > 6U) {
        double *volatile hidden = a;
        return hidden;
    }
#else
    (void)columns;
#endif
    return a;
}

/* The same for a matrix that is only read. */
FSW_FORCE_INLINE const double *fsw_own_source(size_t columns, const double *a) {
#ifdef __aarch64__
    return (columns > 6U) ? fsw_from_memory(a) : a;
#else
    (void)columns;
    return a;
#endif
}

/* Loads x[first] to x[end - 1], from an even `first`. Loading a whole row before any of it is
 * stored lets the compiler join neighbouring loads, and neighbouring stores. */
FSW_FORCE_INLINE void fsw_pairs_load(const double *x, size_t first, size_t end, fsw_pair *pairs) {
    FSW_UNROLLED
    for (size_t k = first; k < end; k += 2U) {
        pairs[k / 2U] = fsw_pair_load(x, k, 0, end);
    }
}

FSW_FORCE_INLINE void fsw_pairs_store(const fsw_pair *pairs, size_t first, size_t end, double *x) {
    FSW_UNROLLED
    for (size_t k = first; k < end; k += 2U) {
        fsw_pair_store(pairs[k / 2U], x, k, 0, end);
    }
}

/* a x */
FSW_FORCE_INLINE fsw_pair fsw_pair_scale(double a, fsw_pair x) {
#ifdef __GNUC__
    return a * x;
#else
    const fsw_pair scaled = {a * x.low, a * x.high};
    return scaled;
#endif
}

/* The lanes of x and of y that stand for element k. */
FSW_FORCE_INLINE fsw_pair fsw_pair_lanes(fsw_pair x, fsw_pair y, size_t k) {
    const fsw_pair lanes = {fsw_pair_lane(x, k), fsw_pair_lane(y, k)};
    return lanes;
}

/* For lanes that are each zero or NaN. */
FSW_FORCE_INLINE bool fsw_pair_is_zero(fsw_pair x) {
    return (fsw_pair_lane(x, 0) + fsw_pair_lane(x, 1)) == 0.0;
}

/* x + y */
FSW_FORCE_INLINE fsw_pair fsw_pair_add(fsw_pair x, fsw_pair y) {
#ifdef __GNUC__
    return x + y;
#else
    const fsw_pair sum = {x.low + y.low, x.high + y.high};
    return sum;
#endif
}

/* x y, lane by lane. */
FSW_FORCE_INLINE fsw_pair fsw_pair_times(fsw_pair x, fsw_pair y) {
#ifdef __GNUC__
    return x * y;
#else
    const fsw_pair product = {x.low * y.low, x.high * y.high};
    return product;
#endif
}

/* y + a x */
FSW_FORCE_INLINE fsw_pair fsw_pair_axpy(double a, fsw_pair x, fsw_pair y) {
#ifdef __GNUC__
    return y + (a * x);
#else
    const fsw_pair sum = {y.low + (a * x.low), y.high + (a * x.high)};
    return sum;
#endif
}

#endif
