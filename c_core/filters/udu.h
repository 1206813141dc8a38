/* The Kalman filter on P = U D U', with U unit upper triangular and D diagonal: Thornton's time
 * update and Bierman's measurement update. It takes no square root.
 *
 * Both factors share ud[n*n]. Row j holds column j of U up to the diagonal, then D[j], then zeros.
 * That way the inner loops run along rows. Units are the caller's. If an update fails, x and ud
 * are unchanged.
 * Reference: Bierman, Factorization Methods for Discrete Sequential Estimation (1977). */
#ifndef FSW_FILTERS_UDU_H
#define FSW_FILTERS_UDU_H

#include "num/matrix.h"
#include "num/status.h"

typedef struct {
    double next[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double moved[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double noise[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double gain[FSW_MAX_SIZE];
} fsw_udu_work;

/* Replaces the symmetric a[n*n] by its factors, even on failure. Only the lower triangle is read.
 * A state known exactly (a zero row) is allowed.
 * Returns:   FSW_OK or FSW_NOT_POSITIVE_DEFINITE, which covers non-finite elements. */
FSW_INLINE fsw_status fsw_udu_factor(size_t n, double *a) {
    for (size_t j = n; j-- > 0;) {
        double *row = &a[j * n];
        for (size_t k = j + 1; k < n; k++) {
            row[k] = 0.0;
        }
        if (!fsw_is_positive(row[j])) {
            for (size_t k = 0; k <= j; k++) {
                if (row[k] != 0.0) {
                    return FSW_NOT_POSITIVE_DEFINITE;
                }
            }
            continue;
        }
        for (size_t i = j; i-- > 0;) {
            const double element = row[i] / row[j];
            fsw_axpy(i + 1, -element, row, &a[i * n]);
            row[i] = element;
        }
    }
    return FSW_OK;
}

/* Finds row j of the new factors in work->next, and removes that state from the rows that remain:
 * one step of weighted Gram-Schmidt on [F U, Un], whose columns are the rows of work->moved and
 * work->noise. Noise rows above j are zero in column j, and row j has U's implied 1 there. */
FSW_INLINE void fsw_udu_eliminate(size_t n, size_t j, const double *ud, fsw_udu_work *work) {
    double *row = &work->next[j * n];
    const double own_noise = work->noise[j * n + j];
    fsw_zero(n, row);
    fsw_axpy(j, own_noise, &work->noise[j * n], row);
    row[j] = own_noise;
    for (size_t i = j + 1; i < n; i++) {
        const double *noise = &work->noise[i * n];
        fsw_axpy(j + 1, noise[i] * noise[j], noise, row);
    }
    for (size_t i = 0; i < n; i++) {
        const double *moved = &work->moved[i * n];
        fsw_axpy(j + 1, ud[i * n + i] * moved[j], moved, row);
    }
    if (row[j] == 0.0) {
        fsw_zero(j, row);
        return;
    }
    fsw_scale(j, 1.0 / row[j], row);
    fsw_axpy(j, -1.0, row, &work->noise[j * n]);
    for (size_t i = j + 1; i < n; i++) {
        fsw_axpy(j, -work->noise[i * n + j], row, &work->noise[i * n]);
    }
    for (size_t i = 0; i < n; i++) {
        fsw_axpy(j, -work->moved[i * n + j], row, &work->moved[i * n]);
    }
}

/* P = F P F' + Q.
 * Given:     F = transition[n*n]; noise_ud[n*n], the factors of Q from fsw_udu_factor().
 * Returns:   FSW_OK, FSW_BAD_SIZE or FSW_NOT_FINITE. */
FSW_INLINE fsw_status fsw_udu_predict(size_t n, double *ud, const double *transition,
                                      const double *noise_ud, fsw_udu_work *work) {
    if (!fsw_size_fits(n)) {
        return FSW_BAD_SIZE;
    }
    fsw_transpose(n, n, transition, work->next);
    for (size_t j = 0; j < n; j++) {
        fsw_apply_transposed(j, n, work->next, &ud[j * n], &work->moved[j * n]);
        fsw_axpy(n, 1.0, &work->next[j * n], &work->moved[j * n]);
    }
    fsw_matrix_copy(n, n, noise_ud, work->noise);
    for (size_t j = n; j-- > 0;) {
        fsw_udu_eliminate(n, j, ud, work);
    }
    if (!fsw_matrix_finite(n, n, work->next)) {
        return FSW_NOT_FINITE;
    }
    fsw_matrix_copy(n, n, work->next, ud);
    return FSW_OK;
}

/* Takes one scalar measurement.
 * Given:     h[n], the partials; residual, measured minus predicted; variance > 0.
 * Returns:   FSW_OK, FSW_BAD_SIZE, FSW_BAD_VARIANCE, FSW_NOT_FINITE or
 *            FSW_NOT_POSITIVE_DEFINITE. */
FSW_INLINE fsw_status fsw_bierman_update(size_t n, double *x, double *ud, const double *h,
                                         double residual, double variance, fsw_udu_work *work) {
    if (!fsw_size_fits(n)) {
        return FSW_BAD_SIZE;
    }
    if (!fsw_is_positive(variance)) {
        return FSW_BAD_VARIANCE;
    }
    fsw_matrix_copy(n, n, ud, work->next);
    double spread = variance; /* Grows into the innovation's variance, one state at a time. */
    for (size_t j = 0; j < n; j++) {
        const double *row = &ud[j * n];
        if (row[j] < 0.0) {
            return FSW_NOT_POSITIVE_DEFINITE;
        }
        const double projection = h[j] + fsw_dot(j, row, h);
        const double weighted = row[j] * projection;
        const double next_spread = spread + weighted * projection;
        fsw_axpy(j, -projection / spread, work->gain, &work->next[j * n]);
        work->next[j * n + j] = row[j] * (spread / next_spread);
        fsw_axpy(j, weighted, row, work->gain);
        work->gain[j] = weighted;
        spread = next_spread;
    }
    fsw_scale(n, residual / spread, work->gain);
    fsw_axpy(n, 1.0, x, work->gain);
    if (!fsw_is_finite(spread) || !fsw_all_finite(n, work->gain) ||
        !fsw_matrix_finite(n, n, work->next)) {
        return FSW_NOT_FINITE;
    }
    fsw_matrix_copy(n, n, work->next, ud);
    fsw_copy(n, work->gain, x);
    return FSW_OK;
}

/* p[size*size] = the covariance of the first `size` states. */
FSW_INLINE void fsw_udu_covariance(size_t n, size_t size, const double *ud,
                                   double *FSW_RESTRICT p) {
    for (size_t j = 0; j < size; j++) {
        for (size_t i = 0; i <= j; i++) {
            double total = i == j ? ud[j * n + j] : ud[j * n + j] * ud[j * n + i];
            for (size_t k = j + 1; k < n; k++) {
                total += ud[k * n + k] * ud[k * n + j] * ud[k * n + i];
            }
            p[i * size + j] = total;
        }
    }
    fsw_mirror_upper(size, p);
}

#endif
