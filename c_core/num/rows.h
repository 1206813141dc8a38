/* Passes down the rows of a matrix, with one row's worth of sums held in registers. There are at
 * most FSW_MAX_SIZE columns. Each element's sum runs in ascending order, as in the reference. */
#ifndef FSW_NUM_ROWS_H
#define FSW_NUM_ROWS_H

#include "num/pair.h"

/* y = x, in the pairs that the other passes load: a load across two fresh stores is slow. */
FSW_FORCE_INLINE void fsw_copy_row(size_t n, const double *x, double *y) {
    FSW_INVARIANT(n <= (2U * (size_t)FSW_MAX_PAIRS));
    fsw_pair parts[FSW_MAX_PAIRS];
    fsw_pairs_load(x, 0, n, parts);
    fsw_pairs_store(parts, 0, n, y);
}

/* x'x, as the sum over the even elements plus that over the odd ones. */
FSW_FORCE_INLINE double fsw_paired_square(size_t n, const double *x) {
    fsw_pair sum = {0.0, 0.0};
    FSW_WIDELY_UNROLLED
    for (size_t k = 0; k < n; k += 2U) {
        const fsw_pair part = fsw_pair_load(x, k, 0, n);
        sum = fsw_pair_add(sum, fsw_pair_times(part, part));
    }
    return fsw_pair_lane(sum, 0) + fsw_pair_lane(sum, 1);
}

/* y[columns] += a[rows x columns]' x, from element `first` on. */
FSW_FORCE_INLINE void fsw_add_rows(size_t rows, size_t first, size_t columns, const double *a,
                                   const double *x, double *y) {
    FSW_INVARIANT(columns <= (2U * (size_t)FSW_MAX_PAIRS));
    fsw_pair sums[FSW_MAX_PAIRS];
    FSW_UNROLLED
    for (size_t k = first - (first % 2U); k < columns; k += 2U) {
        sums[k / 2U] = fsw_pair_load(y, k, first, columns);
    }
    FSW_PARTLY_UNROLLED
    for (size_t i = 0; i < rows; i++) {
        FSW_UNROLLED
        for (size_t k = first - (first % 2U); k < columns; k += 2U) {
            const fsw_pair part = fsw_pair_load(&a[i * columns], k, first, columns);
            sums[k / 2U] = fsw_pair_axpy(x[i], part, sums[k / 2U]);
        }
    }
    FSW_UNROLLED
    for (size_t k = first - (first % 2U); k < columns; k += 2U) {
        fsw_pair_store(sums[k / 2U], y, k, first, columns);
    }
}

/* y[columns] = a[rows x columns]' x */
FSW_FORCE_INLINE void fsw_combine_rows(size_t rows, size_t columns, const double *a,
                                       const double *x, double *y) {
    const fsw_pair zero = {0.0, 0.0};
    FSW_UNROLLED
    for (size_t k = 0; k < columns; k += 2U) {
        fsw_pair_store(zero, y, k, 0, columns);
    }
    fsw_add_rows(rows, 0, columns, a, x, y);
}

/* a[rows x columns] += scale x y' */
FSW_FORCE_INLINE void fsw_add_outer(size_t rows, size_t columns, double scale, const double *x,
                                    const double *y, double *a) {
    FSW_INVARIANT(columns <= (2U * (size_t)FSW_MAX_PAIRS));
    fsw_pair along[FSW_MAX_PAIRS];
    fsw_pairs_load(y, 0, columns, along);
    double *block = fsw_own_address(columns, a);
    FSW_PARTLY_UNROLLED
    for (size_t i = 0; i < rows; i++) {
        const double share = scale * x[i];
        fsw_pair parts[FSW_MAX_PAIRS];
        fsw_pairs_load(&block[i * columns], 0, columns, parts);
        FSW_UNROLLED
        for (size_t k = 0; k < columns; k += 2U) {
            parts[k / 2U] = fsw_pair_axpy(share, along[k / 2U], parts[k / 2U]);
        }
        fsw_pairs_store(parts, 0, columns, &block[i * columns]);
    }
}

/* A pass of a QR factorisation. For k from j on, it first takes shares[k] times column j - 1 of
 * a[rows x n] from column k, unless j is 0. Then shares[k] = column j times column k. The pass
 * starts at an even column, so shares[j - 1] must be zero, and is spoilt if j is odd. */
FSW_FORCE_INLINE void fsw_sweep_column(size_t rows, size_t n, size_t j, double *FSW_RESTRICT shares,
                                       double *FSW_RESTRICT a) {
    FSW_INVARIANT((j < n) && (n <= (2U * (size_t)FSW_MAX_PAIRS)));
    const size_t first = j - (j % 2U);
    fsw_pair sums[FSW_MAX_PAIRS] = {{0.0, 0.0}};
    fsw_pair against[FSW_MAX_PAIRS];
    const size_t end = (j > 0U) ? n : 0U; /* The first column has no rows above it. */
    FSW_UNROLLED
    for (size_t k = first; k < end; k += 2U) {
        against[k / 2U] = fsw_pair_scale(-1.0, fsw_pair_load(shares, k, 0, n));
    }
    double *block = fsw_own_address(n, a);
    FSW_PARTLY_UNROLLED
    for (size_t i = 0; i < rows; i++) {
        double *row = &block[i * n];
        fsw_pair parts[FSW_MAX_PAIRS];
        fsw_pairs_load(row, first, n, parts);
        if (j > 0U) {
            const double before = ((j % 2U) == 1U) ? fsw_pair_lane(parts[j / 2U], 0) : row[j - 1U];
            FSW_UNROLLED
            for (size_t k = first; k < n; k += 2U) {
                parts[k / 2U] = fsw_pair_axpy(before, against[k / 2U], parts[k / 2U]);
            }
            fsw_pairs_store(parts, first, n, row);
        }
        const double lead = fsw_pair_lane(parts[j / 2U], j);
        FSW_UNROLLED
        for (size_t k = first; k < n; k += 2U) {
            sums[k / 2U] = fsw_pair_axpy(lead, parts[k / 2U], sums[k / 2U]);
        }
    }
    fsw_pairs_store(sums, first, n, shares);
}

#endif
