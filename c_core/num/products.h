/* Products of matrices whose sizes are constants of at most FSW_MAX_SIZE. An output overlaps no
 * other argument.
 *
 * A sum starts at +0, so a term of either zero cannot change it. Leaving out the zeros of a sparse
 * factor therefore gives the same bits, as long as the other factor is finite. */
#ifndef FSW_NUM_PRODUCTS_H
#define FSW_NUM_PRODUCTS_H

#include "num/rows.h"
#include "num/tiles.h"

/* In a shorter row, the test for a zero costs about as much as the work that it saves. */
#define FSW_LEAST_SPARSE 8

/* Whether a[rows x n] seems to be about half zeros or more, by its first and last rows. A wrong
 * guess costs only time. */
FSW_FORCE_INLINE bool fsw_seems_sparse(size_t rows, size_t n, const double *a) {
    if (n < (size_t)FSW_LEAST_SPARSE) {
        return false;
    }
    size_t zeros = 0;
    for (size_t k = 0; k < n; k++) {
        zeros += (a[k] == 0.0) ? 1U : 0U;
        zeros += (a[((rows - 1U) * n) + k] == 0.0) ? 1U : 0U;
    }
    return (zeros + 1U) >= n;
}

/* b = a, for matrices of that size. */
FSW_FORCE_INLINE void fsw_copy_rows(size_t rows, size_t columns, const double *FSW_RESTRICT a,
                                    double *FSW_RESTRICT b) {
    const double *from = fsw_own_source(columns, a);
    double *to = fsw_own_address(columns, b);
    FSW_WIDELY_UNROLLED
    for (size_t i = 0; i < rows; i++) {
        fsw_copy_row(columns, &from[i * columns], &to[i * columns]);
    }
}

/* a = 0 */
FSW_FORCE_INLINE void fsw_zero_rows(size_t rows, size_t columns, double *a) {
    double *to = fsw_own_address(columns, a);
    FSW_WIDELY_UNROLLED
    for (size_t i = 0; i < rows; i++) {
        fsw_zero(columns, &to[i * columns]);
    }
}

/* transposed[columns x rows] = a[rows x columns]' */
FSW_FORCE_INLINE void fsw_transpose_rows(size_t rows, size_t columns, const double *FSW_RESTRICT a,
                                         double *FSW_RESTRICT transposed) {
    FSW_INVARIANT(a != transposed);
    FSW_UNROLLED
    for (size_t k = 0; k < columns; k += 2U) {
        FSW_UNROLLED
        for (size_t i = 0; i < rows; i += 2U) {
            const size_t next = ((i + 1U) < rows) ? (i + 1U) : i;
            const fsw_pair above = fsw_pair_load(&a[i * columns], k, 0, columns);
            const fsw_pair below = fsw_pair_load(&a[next * columns], k, 0, columns);
            fsw_pair_store(fsw_pair_lanes(above, below, 0), &transposed[k * rows], i, 0, rows);
            if ((k + 1U) < columns) {
                fsw_pair_store(fsw_pair_lanes(above, below, 1), &transposed[(k + 1U) * rows], i, 0,
                               rows);
            }
        }
    }
}

/* y[n] = a[n x n] x. Each pair of columns in which x is zero is left out, and so are the zeros
 * of a if it is upper triangular. */
FSW_FORCE_INLINE void fsw_apply_square(size_t n, bool is_upper, const double *a, const double *x,
                                       double *FSW_RESTRICT y) {
    FSW_INVARIANT(n <= (2U * (size_t)FSW_MAX_PAIRS));
    fsw_pair sums[FSW_MAX_PAIRS] = {{0.0, 0.0}};
    FSW_UNROLLED
    for (size_t k = 0; k < n; k += 2U) {
        const fsw_pair part = fsw_pair_load(x, k, 0, n);
        if ((n >= (size_t)FSW_LEAST_SPARSE) && (fsw_pair_lane(part, 0) == 0.0) &&
            (fsw_pair_lane(part, 1) == 0.0)) {
            continue;
        }
        const size_t end = is_upper ? (k + 1U) : n;
        FSW_UNROLLED
        for (size_t i = 0; i < end; i += 2U) {
            const size_t next = ((i + 1U) < n) ? (i + 1U) : i;
            const fsw_pair above = fsw_pair_times(fsw_pair_load(&a[i * n], k, 0, n), part);
            const fsw_pair below = fsw_pair_times(fsw_pair_load(&a[next * n], k, 0, n), part);
            sums[i / 2U] = fsw_pair_add(sums[i / 2U], fsw_pair_lanes(above, below, 0));
            sums[i / 2U] = fsw_pair_add(sums[i / 2U], fsw_pair_lanes(above, below, 1));
        }
    }
    fsw_pairs_store(sums, 0, n, y);
}

/* product[rows x columns] = a[rows x inner] b[inner x columns] */
FSW_FORCE_INLINE void fsw_multiply_rows(size_t rows, size_t inner, size_t columns, const double *a,
                                        const double *b, double *product) {
    FSW_INVARIANT((product != a) && (product != b));
    const fsw_matrix_view left = {a, inner, 1U};
    FSW_ROLLED
    for (size_t i = 0; (i + 1U) < rows; i += 2U) {
        fsw_band_multiply(i, 2U, 0U, inner, columns, left, b, columns, product);
    }
    if ((rows % 2U) == 1U) {
        fsw_band_multiply(rows - 1U, 1U, 0U, inner, columns, left, b, columns, product);
    }
}

/* The same, with the zeros of a left out. */
FSW_FORCE_INLINE void fsw_multiply_sparse(size_t rows, size_t inner, size_t columns,
                                          const double *FSW_RESTRICT a,
                                          const double *FSW_RESTRICT b,
                                          double *FSW_RESTRICT product) {
    FSW_INVARIANT(columns <= (2U * (size_t)FSW_MAX_PAIRS));
    const double *right = fsw_own_source(columns, b);
    FSW_ROLLED
    for (size_t i = 0; i < rows; i++) {
        fsw_pair sums[FSW_MAX_PAIRS] = {{0.0, 0.0}};
        FSW_WIDELY_UNROLLED
        for (size_t j = 0; j < inner; j++) {
            const double element = a[(i * inner) + j];
            if (element != 0.0) {
                FSW_UNROLLED
                for (size_t k = 0; k < columns; k += 2U) {
                    const fsw_pair part = fsw_pair_load(&right[j * columns], k, 0, columns);
                    sums[k / 2U] = fsw_pair_axpy(element, part, sums[k / 2U]);
                }
            }
        }
        fsw_pairs_store(sums, 0, columns, &product[i * columns]);
    }
}

#endif
