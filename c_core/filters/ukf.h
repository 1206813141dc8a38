/* The unscented Kalman filter on a full covariance P. The caller factors P to draw the points; the
 * unscented module describes the order of calls. On failure x and p are unchanged. */
#ifndef FSW_FILTERS_UKF_H
#define FSW_FILTERS_UKF_H

#include "filters/unscented.h"

FSW_INLINE bool fsw_ukf_has_negative_variance(size_t n, const double *p) {
    for (size_t i = 0; i < n; i++) {
        if (p[(i * n) + i] < 0.0) {
            return true;
        }
    }
    return false;
}

/* The time update, from the moments of the moved points and the process noise's covariance.
 * Returns:   FSW_OK, FSW_BAD_SIZE, FSW_NOT_FINITE or FSW_NOT_POSITIVE_DEFINITE. */
FSW_INLINE fsw_status fsw_ukf_predict(size_t n, const fsw_unscented_moments *moments,
                                      const double *noise, double *x, double *p,
                                      fsw_unscented_work *work) {
    if (!fsw_size_fits(n)) {
        return FSW_BAD_SIZE;
    }
    fsw_unscented_covariance(n, n, moments, work->next);
    for (size_t i = 0; i < n; i++) {
        fsw_axpy(n, 1.0, &noise[i * n], &work->next[i * n]);
    }
    if (!fsw_matrix_finite(n, n, work->next) || !fsw_all_finite(n, moments->mean)) {
        return FSW_NOT_FINITE;
    }
    if (fsw_ukf_has_negative_variance(n, work->next)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    fsw_copy(n, moments->mean, x);
    fsw_matrix_copy(n, n, work->next, p);
    return FSW_OK;
}

/* Weighs m measurements at once, and leaves P - K S K' in `work` for fsw_unscented_accept().
 * Given:     the moments of the predicted measurements; noise[m*m], the measurements' covariance;
 *            root[n*n], the factor of p[n*n] from which the points were drawn.
 * Returns:   FSW_OK, FSW_BAD_SIZE, FSW_BAD_VARIANCE, FSW_NOT_FINITE or
 *            FSW_NOT_POSITIVE_DEFINITE. */
FSW_INLINE fsw_status fsw_ukf_weigh(size_t n, size_t m, const fsw_unscented_moments *moments,
                                    const double *measured, const double *noise, const double *root,
                                    const double *p, fsw_unscented_work *work) {
    if (!fsw_size_fits(n) || !fsw_size_fits(m)) {
        return FSW_BAD_SIZE;
    }
    if (!fsw_is_invertible(m, noise)) {
        return FSW_BAD_VARIANCE;
    }
    fsw_unscented_covariance(n, m, moments, work->innovation_root);
    for (size_t j = 0; j < m; j++) {
        fsw_axpy(m, 1.0, &noise[j * m], &work->innovation_root[j * m]);
    }
    const fsw_status status = fsw_cholesky(m, work->innovation_root);
    if ((status != FSW_OK) || !fsw_is_invertible(m, work->innovation_root)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    /* Row i of the cross covariance R' slopes, whitened, is column i of G. */
    for (size_t i = 0; i < n; i++) {
        double *cross_row = &work->block[i * m];
        fsw_zero(m, cross_row);
        for (size_t k = 0; k < (i + 1U); k++) {
            fsw_axpy(m, root[(k * n) + i], &moments->slopes[k * m], cross_row);
        }
        fsw_solve_upper_transposed(m, work->innovation_root, cross_row);
    }
    fsw_transpose(n, m, work->block, work->gain);
    fsw_matrix_copy(n, n, p, work->next);
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < m; j++) {
            fsw_axpy(n, -work->gain[(j * n) + i], &work->gain[j * n], &work->next[i * n]);
        }
    }
    if (fsw_ukf_has_negative_variance(n, work->next)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    return fsw_unscented_innovation(n, m, moments, measured, work);
}

#endif
