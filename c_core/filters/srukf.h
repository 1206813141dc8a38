/* The square-root unscented Kalman filter, on an upper triangular root with P = R'R. The unscented
 * module describes the order of calls. On failure x and root are unchanged.
 *
 * The reference downdates for a negative centre weight, and once for each measurement. This form
 * downdates only if beta < alpha^2, so with the usual beta = 2 it cannot lose the factor.
 *
 * Reference: van der Merwe and Wan, The Square-Root Unscented Kalman Filter for State and
 * Parameter-Estimation (2001). */
#ifndef FSW_FILTERS_SRUKF_H
#define FSW_FILTERS_SRUKF_H

#include "filters/unscented.h"
#include "num/rank_one.h"

/* Puts the weighted shift after the first rows of work->block. Returns how many rows to fold: with
 * a negative weight, the shift is left for fsw_srukf_remove_shift(). */
FSW_INLINE size_t fsw_srukf_add_shift(size_t rows, size_t m, const fsw_unscented_moments *moments,
                                      fsw_unscented_work *work) {
    double *shift = &work->block[rows * m];
    fsw_copy(m, moments->shift, shift);
    fsw_scale(m, fsw_sqrt(fsw_absolute(moments->shift_weight)), shift);
    return (moments->shift_weight >= 0.0) ? (rows + 1U) : rows;
}

/* Takes a shift of negative weight out of the triangular r[m*m]. */
FSW_INLINE fsw_status fsw_srukf_remove_shift(size_t rows, size_t m,
                                             const fsw_unscented_moments *moments, double *r,
                                             fsw_unscented_work *work) {
    if (moments->shift_weight >= 0.0) {
        return FSW_OK;
    }
    return fsw_rank_one_downdate(m, r, &work->block[rows * m]);
}

/* The time update, from the moments of the moved points.
 * Given:     noise_root[n*n], the root of the process noise, as fsw_cholesky() gives it.
 * Returns:   FSW_OK, FSW_BAD_SIZE, FSW_NOT_FINITE or FSW_NOT_POSITIVE_DEFINITE. */
FSW_FORCE_INLINE fsw_status fsw_srukf_predict(size_t n, const fsw_unscented_moments *moments,
                                              const double *noise_root, double *x, double *root,
                                              fsw_unscented_work *work) {
    if (!fsw_size_fits(n)) {
        return FSW_BAD_SIZE;
    }
    for (size_t i = 0; i < n; i++) {
        fsw_copy(n, &moments->slopes[i * n], &work->block[i * n]);
        fsw_copy(n, &moments->bends[i * n], &work->block[(n + i) * n]);
    }
    fsw_matrix_copy(n, n, noise_root, work->next);
    const size_t rows = fsw_srukf_add_shift(2U * n, n, moments, work);
    fsw_householder_unrolled(n, rows, work->next, work->block, work->row);
    const fsw_status status = fsw_srukf_remove_shift(2U * n, n, moments, work->next, work);
    if (status != FSW_OK) {
        return status;
    }
    if (!fsw_matrix_finite(n, n, work->next) || !fsw_all_finite(n, moments->mean)) {
        return FSW_NOT_FINITE;
    }
    fsw_copy(n, moments->mean, x);
    fsw_matrix_copy(n, n, work->next, root);
    return FSW_OK;
}

/* Weighs m measurements at once, and leaves the update in `work` for fsw_unscented_accept().
 * Given:     the moments of the predicted measurements; root[n*n], from which the points were
 *            drawn; noise_root[m*m], the upper triangular root of the measurements' covariance.
 * Returns:   FSW_OK, FSW_BAD_SIZE, FSW_BAD_VARIANCE, FSW_NOT_FINITE or
 *            FSW_NOT_POSITIVE_DEFINITE. */
FSW_INLINE fsw_status fsw_srukf_weigh(size_t n, size_t m, const fsw_unscented_moments *moments,
                                      const double *measured, const double *noise_root,
                                      const double *root, fsw_unscented_work *work) {
    if (!fsw_size_fits(n) || !fsw_size_fits(m)) {
        return FSW_BAD_SIZE;
    }
    if (!fsw_is_invertible(m, noise_root)) {
        return FSW_BAD_VARIANCE;
    }
    /* The bends are uncorrelated with the state, so they join the noise. */
    fsw_matrix_copy(m, m, noise_root, work->innovation_root);
    fsw_matrix_copy(n, m, moments->bends, work->block);
    const size_t rows = fsw_srukf_add_shift(n, m, moments, work);
    fsw_householder(m, rows, work->innovation_root, work->block, work->row);
    const fsw_status status = fsw_srukf_remove_shift(n, m, moments, work->innovation_root, work);
    if (status != FSW_OK) {
        return status;
    }
    /* Rotations turn [E 0; slopes R] into [E G; 0 R]. Going upwards keeps R triangular. */
    fsw_matrix_zero(m, n, work->gain);
    fsw_matrix_copy(n, n, root, work->next);
    for (size_t i = n; i-- > 0U;) {
        fsw_copy(m, &moments->slopes[i * m], work->row);
        for (size_t j = 0; j < m; j++) {
            double *pivot_row = &work->innovation_root[j * m];
            const double element = work->row[j];
            if (element == 0.0) {
                continue;
            }
            const double length = fsw_sqrt((pivot_row[j] * pivot_row[j]) + (element * element));
            if (!fsw_is_positive(length)) {
                return FSW_NOT_FINITE;
            }
            const double cosine = pivot_row[j] / length;
            const double sine = element / length;
            fsw_rotate_rows(j, m, cosine, sine, pivot_row, work->row);
            fsw_rotate_rows(i, n, cosine, sine, &work->gain[j * n], &work->next[i * n]);
        }
    }
    return fsw_unscented_innovation(n, m, moments, measured, work);
}

#endif
