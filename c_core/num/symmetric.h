/* Symmetric matrices of a constant size, of which only the upper half is worked out. So that rows
 * go in whole pairs, that half of row i starts at column i if i is even, and at i - 1 if it is odd.
 * An output overlaps no other argument. */
#ifndef FSW_NUM_SYMMETRIC_H
#define FSW_NUM_SYMMETRIC_H

#include "num/tiles.h"

/* The upper half of product[n x n] = a[n x inner] b[inner x n]. */
FSW_FORCE_INLINE void fsw_multiply_upper(size_t n, size_t inner, const double *a, const double *b,
                                         double *product) {
    const fsw_matrix_view left = {a, inner, 1U};
    fsw_bands_upper(n, inner, left, b, n, product);
}

/* The upper half of product[size x size] = A'A, for the first `size` columns of a[n x n]. */
FSW_FORCE_INLINE void fsw_square_upper(size_t n, size_t size, const double *a, double *product) {
    const fsw_matrix_view transposed = {fsw_own_source(n, a), 1U, n};
    fsw_bands_upper(size, n, transposed, transposed.first, n, product);
}

/* sum += a, in the upper half. */
FSW_FORCE_INLINE void fsw_add_upper(size_t n, const double *FSW_RESTRICT a,
                                    double *FSW_RESTRICT sum) {
    FSW_INVARIANT(a != sum);
    FSW_UNROLLED
    for (size_t i = 0; i < n; i++) {
        FSW_UNROLLED
        for (size_t k = i - (i % 2U); k < n; k += 2U) {
            const fsw_pair old = fsw_pair_load(&sum[i * n], k, 0, n);
            const fsw_pair added = fsw_pair_load(&a[i * n], k, 0, n);
            fsw_pair_store(fsw_pair_add(old, added), &sum[i * n], k, 0, n);
        }
    }
}

/* Row i of left = a - u'v, from the even column `first` on. */
FSW_FORCE_INLINE void fsw_row_less_outer(size_t n, size_t rank, size_t i, size_t first,
                                         const double *u, const double *v, const double *a,
                                         double *FSW_RESTRICT left) {
    FSW_INVARIANT((n <= (2U * (size_t)FSW_MAX_PAIRS)) && ((first % 2U) == 0U));
    fsw_pair sums[FSW_MAX_PAIRS];
    fsw_pairs_load(&a[i * n], first, n, sums);
    FSW_PARTLY_UNROLLED
    for (size_t j = 0; j < rank; j++) {
        FSW_UNROLLED
        for (size_t k = first; k < n; k += 2U) {
            const fsw_pair part = fsw_pair_load(&v[j * n], k, 0, n);
            sums[k / 2U] = fsw_pair_axpy(-u[(j * n) + i], part, sums[k / 2U]);
        }
    }
    fsw_pairs_store(sums, first, n, &left[i * n]);
}

/* left[n x n] = a - u'v, for u[rank x n] and v[rank x n]. */
FSW_FORCE_INLINE void fsw_less_outer(size_t n, size_t rank, const double *u, const double *v,
                                     const double *a, double *left) {
    FSW_ROLLED
    for (size_t i = 0; i < n; i++) {
        fsw_row_less_outer(n, rank, i, 0U, u, v, a, left);
    }
}

/* The same, in the upper half. */
FSW_FORCE_INLINE void fsw_less_outer_upper(size_t n, size_t rank, const double *u, const double *v,
                                           const double *a, double *left) {
    FSW_UNROLLED
    for (size_t i = 0; i < n; i++) {
        fsw_row_less_outer(n, rank, i, i - (i % 2U), u, v, a, left);
    }
}

FSW_FORCE_INLINE bool fsw_upper_finite(size_t n, const double *a) {
    /* Zero times a finite number is zero, and times any other it is NaN, which then stays. */
    fsw_pair zeros[2] = {{0.0, 0.0}, {0.0, 0.0}};
    FSW_UNROLLED
    for (size_t i = 0; i < n; i++) {
        FSW_UNROLLED
        for (size_t k = i - (i % 2U); k < n; k += 2U) {
            zeros[i % 2U] = fsw_pair_times(zeros[i % 2U], fsw_pair_load(&a[i * n], k, 0, n));
        }
    }
    return fsw_pair_is_zero(fsw_pair_times(zeros[0], zeros[1]));
}

/* whole[n x n] = the symmetric matrix that has the upper triangle of a. */
FSW_FORCE_INLINE void fsw_store_symmetric(size_t n, const double *FSW_RESTRICT a,
                                          double *FSW_RESTRICT whole) {
    FSW_INVARIANT(a != whole);
    FSW_UNROLLED
    for (size_t i = 0; i < n; i += 2U) {
        const size_t next = ((i + 1U) < n) ? (i + 1U) : i;
        FSW_UNROLLED
        for (size_t k = i; k < n; k += 2U) {
            const fsw_pair above = fsw_pair_load(&a[i * n], k, 0, n);
            const fsw_pair below = fsw_pair_load(&a[next * n], k, 0, n);
            if (k > i) {
                fsw_pair_store(below, &whole[next * n], k, 0, n);
                fsw_pair_store(fsw_pair_lanes(above, below, 0), &whole[k * n], i, 0, n);
            }
            fsw_pair_store(above, &whole[i * n], k, 0, n);
            if ((k + 1U) < n) {
                fsw_pair_store(fsw_pair_lanes(above, below, 1), &whole[(k + 1U) * n], i, 0, n);
            }
        }
    }
}

#endif
