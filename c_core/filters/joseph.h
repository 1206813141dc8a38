/* The Kalman filter on a full covariance P, with Joseph's form of the measurement update.
 * Units are the caller's. On failure x and p are unchanged. */
#ifndef FSW_FILTERS_JOSEPH_H
#define FSW_FILTERS_JOSEPH_H

#include "num/triangular.h"

typedef struct {
    double left[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double right[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double next[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double gain[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double keep[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double state[FSW_MAX_SIZE];
} fsw_joseph_work;

/* work->next[rows x rows] = a[rows x n] p[n x n] a', in its upper triangle. */
FSW_FORCE_INLINE void fsw_joseph_sandwich(size_t rows, size_t n, const double *a, const double *p,
                                          fsw_joseph_work *work) {
    FSW_INVARIANT(fsw_size_fits(rows) && fsw_size_fits(n));
    fsw_multiply_rows(rows, n, n, a, p, work->left);
    fsw_transpose(rows, n, work->left, work->right);
    fsw_matrix_zero(rows, rows, work->next);
    FSW_UNROLLED
    for (size_t i = 0; i < rows; i++) {
        fsw_add_rows(n, i, rows, work->right, &a[i * n], &work->next[i * rows]);
    }
}

/* Stores work->next as p, exactly symmetric, if it can be a covariance. */
FSW_INLINE fsw_status fsw_joseph_commit(size_t n, double *p, fsw_joseph_work *work) {
    if (!fsw_matrix_finite(n, n, work->next)) {
        return FSW_NOT_FINITE;
    }
    for (size_t i = 0; i < n; i++) {
        if (work->next[(i * n) + i] < 0.0) {
            return FSW_NOT_POSITIVE_DEFINITE;
        }
    }
    fsw_mirror_upper(n, work->next);
    fsw_matrix_copy(n, n, work->next, p);
    return FSW_OK;
}

/* P = F P F' + Q, with F = transition[n*n] and Q = noise[n*n].
 * Returns:   FSW_OK, FSW_BAD_SIZE, FSW_NOT_FINITE or FSW_NOT_POSITIVE_DEFINITE. */
FSW_FORCE_INLINE fsw_status fsw_joseph_predict(size_t n, double *p, const double *transition,
                                               const double *noise, fsw_joseph_work *work) {
    if (!fsw_size_fits(n)) {
        return FSW_BAD_SIZE;
    }
    fsw_joseph_sandwich(n, n, transition, p, work);
    for (size_t i = 0; i < n; i++) {
        fsw_axpy(n, 1.0, &noise[i * n], &work->next[i * n]);
    }
    return fsw_joseph_commit(n, p, work);
}

/* work->gain[n x m] = P H' (H P H' + R)^-1 */
FSW_FORCE_INLINE fsw_status fsw_joseph_gain(size_t n, size_t m, const double *p, const double *h,
                                            const double *noise, fsw_joseph_work *work) {
    fsw_joseph_sandwich(m, n, h, p, work); /* Leaves P H' in work->right. */
    for (size_t i = 0; i < m; i++) {
        if (!fsw_is_positive(noise[(i * m) + i])) {
            return FSW_BAD_VARIANCE;
        }
        fsw_axpy(m, 1.0, &noise[i * m], &work->next[i * m]);
    }
    if (!fsw_matrix_finite(m, m, work->next)) {
        return FSW_NOT_FINITE;
    }
    if ((fsw_cholesky(m, work->next) != FSW_OK) || !fsw_is_invertible(m, work->next)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    fsw_matrix_copy(n, m, work->right, work->gain);
    for (size_t i = 0; i < n; i++) {
        fsw_solve_upper_transposed(m, work->next, &work->gain[i * m]);
        fsw_solve_upper(m, work->next, &work->gain[i * m]);
    }
    return FSW_OK;
}

/* Takes m measurements at once: x += K residual and P = (I - K H) P (I - K H)' + K R K'.
 * Given:     h[m*n], the partials; residual[m], measured minus predicted; R = noise[m*m].
 * Returns:   FSW_OK, FSW_BAD_SIZE, FSW_BAD_VARIANCE, FSW_NOT_FINITE or
 *            FSW_NOT_POSITIVE_DEFINITE. */
FSW_FORCE_INLINE fsw_status fsw_joseph_update(size_t n, size_t m, double *x, double *p,
                                              const double *h, const double *residual,
                                              const double *noise, fsw_joseph_work *work) {
    if (!fsw_size_fits(n) || !fsw_size_fits(m)) {
        return FSW_BAD_SIZE;
    }
    fsw_status status = fsw_joseph_gain(n, m, p, h, noise, work);
    if (status != FSW_OK) {
        return status;
    }
    fsw_apply(n, m, work->gain, residual, work->state);
    fsw_axpy(n, 1.0, x, work->state);
    if (!fsw_all_finite(n, work->state)) {
        return FSW_NOT_FINITE;
    }
    fsw_identity(n, work->keep);
    for (size_t i = 0; i < n; i++) {
        fsw_scale(m, -1.0, &work->gain[i * m]); /* K R K' is the same for either sign. */
        fsw_add_rows(m, 0, n, h, &work->gain[i * m], &work->keep[i * n]);
    }
    fsw_joseph_sandwich(n, n, work->keep, p, work);
    fsw_multiply(n, m, m, work->gain, noise, work->left);
    for (size_t i = 0; i < n; i++) {
        for (size_t j = i; j < n; j++) {
            work->next[(i * n) + j] += fsw_dot(m, &work->left[i * m], &work->gain[j * m]);
        }
    }
    status = fsw_joseph_commit(n, p, work);
    if (status == FSW_OK) {
        fsw_copy(n, work->state, x);
    }
    return status;
}

#endif
