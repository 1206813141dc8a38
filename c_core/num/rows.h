/* Passes down the rows of a matrix, with one row's worth of sums held in registers. There are at
 * most FSW_MAX_SIZE columns. Each element's sum runs in ascending order, as in the reference. */
#ifndef FSW_NUM_ROWS_H
#define FSW_NUM_ROWS_H

#include "num/pair.h"

/* y = x, in the pairs that the other passes load: a load across two fresh stores is slow. */
FSW_FORCE_INLINE void fsw_copy_row(size_t n, const double *x, double *y) {
    FSW_UNROLLED
    for (size_t k = 0; k < n; k += 2U) {
        fsw_pair_store(fsw_pair_load(x, k, 0, n), y, k, 0, n);
    }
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
    FSW_ROLLED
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

/* product[rows x columns] = a[rows x inner] b[inner x columns] */
FSW_FORCE_INLINE void fsw_multiply_rows(size_t rows, size_t inner, size_t columns, const double *a,
                                        const double *b, double *product) {
    FSW_ROLLED
    for (size_t i = 0; i < rows; i++) {
        fsw_combine_rows(inner, columns, b, &a[i * inner], &product[i * columns]);
    }
}

/* products[k] = column j of a[rows x n] times column k, for k from j to end - 1. */
FSW_FORCE_INLINE void fsw_column_products(size_t rows, size_t n, size_t j, size_t end,
                                          const double *a, double *products) {
    FSW_INVARIANT((end <= n) && (end <= (2U * (size_t)FSW_MAX_PAIRS)));
    const fsw_pair zero = {0.0, 0.0};
    fsw_pair sums[FSW_MAX_PAIRS];
    FSW_UNROLLED
    for (size_t k = j - (j % 2U); k < end; k += 2U) {
        sums[k / 2U] = zero;
    }
    FSW_ROLLED
    for (size_t i = 0; i < rows; i++) {
        const double *row = &a[i * n];
        FSW_UNROLLED
        for (size_t k = j - (j % 2U); k < end; k += 2U) {
            sums[k / 2U] = fsw_pair_axpy(row[j], fsw_pair_load(row, k, j, end), sums[k / 2U]);
        }
    }
    FSW_UNROLLED
    for (size_t k = j - (j % 2U); k < end; k += 2U) {
        fsw_pair_store(sums[k / 2U], products, k, j, end);
    }
}

/* a[rows x columns] += scale x y' */
FSW_FORCE_INLINE void fsw_add_outer(size_t rows, size_t columns, double scale, const double *x,
                                    const double *y, double *a) {
    FSW_INVARIANT(columns <= (2U * (size_t)FSW_MAX_PAIRS));
    fsw_pair along[FSW_MAX_PAIRS];
    FSW_UNROLLED
    for (size_t k = 0; k < columns; k += 2U) {
        along[k / 2U] = fsw_pair_load(y, k, 0, columns);
    }
    FSW_ROLLED
    for (size_t i = 0; i < rows; i++) {
        double *row = &a[i * columns];
        const double share = scale * x[i];
        FSW_UNROLLED
        for (size_t k = 0; k < columns; k += 2U) {
            const fsw_pair sum =
                fsw_pair_axpy(share, along[k / 2U], fsw_pair_load(row, k, 0, columns));
            fsw_pair_store(sum, row, k, 0, columns);
        }
    }
}

/* Takes shares[k] times column j of a[rows x n] from column k, for k after j. */
FSW_FORCE_INLINE void fsw_remove_column(size_t rows, size_t n, size_t j, const double *shares,
                                        double *a) {
    FSW_INVARIANT((j < n) && (n <= (2U * (size_t)FSW_MAX_PAIRS)));
    const size_t first = j + 1U;
    fsw_pair against[FSW_MAX_PAIRS];
    FSW_UNROLLED
    for (size_t k = first - (first % 2U); k < n; k += 2U) {
        against[k / 2U] = fsw_pair_scale(-1.0, fsw_pair_load(shares, k, first, n));
    }
    FSW_ROLLED
    for (size_t i = 0; i < rows; i++) {
        double *row = &a[i * n];
        const double lead = row[j];
        FSW_UNROLLED
        for (size_t k = first - (first % 2U); k < n; k += 2U) {
            const fsw_pair rest =
                fsw_pair_axpy(lead, against[k / 2U], fsw_pair_load(row, k, first, n));
            fsw_pair_store(rest, row, k, first, n);
        }
    }
}

#endif
