/* Upper triangular factors: Cholesky, Householder QR and solves. These work in place, so a caller
 * that must survive a failure passes scratch. */
#ifndef FSW_NUM_TRIANGULAR_H
#define FSW_NUM_TRIANGULAR_H

#include "num/rows.h"
#include "num/status.h"
#include "num/strips.h"

/* Turns row j, less the parts of the rows above it, into that of the factor. Returns false if it
 * has no positive pivot, and yet is not all zeros. */
FSW_FORCE_INLINE bool fsw_cholesky_row(size_t n, size_t j, double *row) {
    fsw_zero(j, row);
    if (!fsw_is_positive(row[j])) {
        for (size_t k = j; k < n; k++) {
            if (row[k] != 0.0) {
                return false;
            }
        }
        return true;
    }
    row[j] = fsw_sqrt(row[j]);
    for (size_t k = j + 1U; k < n; k++) {
        row[k] /= row[j];
    }
    return true;
}

/* Replaces the symmetric a[n*n] by the upper triangular R with R'R = a. Only the upper triangle
 * is read. A state known exactly (a zero row) is allowed, and gives a zero row.
 * Returns:   FSW_OK or FSW_NOT_POSITIVE_DEFINITE, which covers non-finite elements. */
FSW_INLINE fsw_status fsw_cholesky(size_t n, double *a) {
    if (n > (size_t)FSW_MOST_NARROW) {
        for (size_t j = 0; j < n; j++) {
            fsw_gather_wide(j, n, j, -1.0, a, &a[j * n]);
            if (!fsw_cholesky_row(n, j, &a[j * n])) {
                return FSW_NOT_POSITIVE_DEFINITE;
            }
        }
        return FSW_OK;
    }
    /* A small matrix takes the same terms, in the same order, as soon as they are known. */
    FSW_PARTLY_UNROLLED
    for (size_t j = 0; j < n; j++) {
        double *row = &a[j * n];
        if (!fsw_cholesky_row(n, j, row)) {
            return FSW_NOT_POSITIVE_DEFINITE;
        }
        for (size_t i = j + 1U; (i < n) && (row[j] != 0.0); i++) {
            fsw_axpy_part(i, n, -row[i], row, &a[i * n]);
        }
    }
    return FSW_OK;
}

/* Reflects row j of R, given sums[k] = column j of the block times column k. Leaves in sums[k] the
 * share of column j that column k must lose. */
FSW_FORCE_INLINE void fsw_reflect_pivot(size_t n, size_t j, double *FSW_RESTRICT pivot_row,
                                        double *FSW_RESTRICT sums) {
    FSW_INVARIANT(j < n);
    const double pivot = pivot_row[j];
    const double length = fsw_sqrt((pivot * pivot) + sums[j]);
    const double over_length = 1.0 / length;
    const double over_head = 1.0 / (fsw_absolute(pivot) + length);
    pivot_row[j] = length;
    for (size_t k = j + 1U; k < n; k++) {
        const double reflected = ((pivot * pivot_row[k]) + sums[k]) * over_length;
        sums[k] = (pivot_row[k] + reflected) * over_head;
        pivot_row[k] = reflected;
    }
}

/* Folds rows into a triangular factor, so that R'R grows by B'B: the QR factorisation of [R; B].
 * Updated:   r[n*n], upper triangular with no negative diagonal element, before and after.
 * Destroyed: block[rows*n], which is B; sums[n].
 * Each reflection touches one row of R, since the rows below it are zero in that column.
 * Reference: Bierman, Factorization Methods for Discrete Sequential Estimation (1977). */
FSW_INLINE void fsw_householder(size_t n, size_t rows, double *FSW_RESTRICT r,
                                double *FSW_RESTRICT block, double *FSW_RESTRICT sums) {
    for (size_t j = 0; j < n; j++) {
        fsw_zero(n - j, &sums[j]);
        fsw_gather_wide(rows, n, j, 1.0, block, sums);
        if (sums[j] != 0.0) {
            fsw_reflect_pivot(n, j, &r[j * n], sums);
            fsw_remove_wide(rows, n, j, sums, block);
        }
    }
}

/* The same, bit for bit, and faster where n is a constant of at most FSW_MAX_SIZE. */
FSW_FORCE_INLINE void fsw_householder_unrolled(size_t n, size_t rows, double *FSW_RESTRICT r,
                                               double *FSW_RESTRICT block,
                                               double *FSW_RESTRICT sums) {
    FSW_INVARIANT(n <= (size_t)FSW_MAX_SIZE);
    FSW_UNROLLED
    for (size_t j = 0; j < n; j++) {
        fsw_sweep_column(rows, n, j, sums, block);
        if (sums[j] != 0.0) {
            fsw_reflect_pivot(n, j, &r[j * n], sums);
            sums[j] = 0.0;
        } else {
            fsw_zero(n - j, &sums[j]);
        }
    }
}

/* Whether the triangular r[n*n] has a positive diagonal, as the solves need. */
FSW_INLINE bool fsw_is_invertible(size_t n, const double *r) {
    for (size_t i = 0; i < n; i++) {
        if (!fsw_is_positive(r[(i * n) + i])) {
            return false;
        }
    }
    return true;
}

/* Replaces x by R^-1 x, if x is zero from element `end` on. R is as for fsw_solve_upper(). */
FSW_INLINE void fsw_solve_upper_part(size_t n, size_t end, const double *FSW_RESTRICT r,
                                     double *FSW_RESTRICT x) {
    for (size_t i = end; i-- > 0U;) {
        double rest = x[i];
        for (size_t k = i + 1U; k < end; k++) {
            rest -= r[(i * n) + k] * x[k];
        }
        x[i] = rest / r[(i * n) + i];
    }
}

/* Replaces x by R^-1 x. The caller has checked fsw_is_invertible(). */
FSW_INLINE void fsw_solve_upper(size_t n, const double *FSW_RESTRICT r, double *FSW_RESTRICT x) {
    fsw_solve_upper_part(n, n, r, x);
}

/* Replaces x by R'^-1 x. The caller has checked fsw_is_invertible(). */
FSW_INLINE void fsw_solve_upper_transposed(size_t n, const double *FSW_RESTRICT r,
                                           double *FSW_RESTRICT x) {
    for (size_t i = 0; i < n; i++) {
        x[i] /= r[(i * n) + i];
        fsw_axpy_part(i + 1U, n, -x[i], &r[i * n], x);
    }
}

#endif
