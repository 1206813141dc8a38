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
#include "num/symmetric.h"

/* Puts the weighted shift after the first rows of work->block. If its weight is negative, that row
 * is zero, and the shift is left for fsw_srukf_remove_shift(). */
FSW_INLINE void fsw_srukf_add_shift(size_t rows, size_t m, const fsw_unscented_moments *moments,
                                    fsw_unscented_work *work) {
    double *shift = &work->block[rows * m];
    fsw_copy(m, moments->shift, shift);
    fsw_scale(m, fsw_sqrt(fsw_maximum(moments->shift_weight, 0.0)), shift);
}

/* Takes a shift of negative weight out of the triangular r[m*m]. */
FSW_INLINE fsw_status fsw_srukf_remove_shift(size_t m, const fsw_unscented_moments *moments,
                                             double *r, fsw_unscented_work *work) {
    if (moments->shift_weight >= 0.0) {
        return FSW_OK;
    }
    fsw_copy(m, moments->shift, work->row);
    fsw_scale(m, fsw_sqrt(-moments->shift_weight), work->row);
    return fsw_rank_one_downdate(m, r, work->row);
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
    fsw_copy_rows(n, n, moments->slopes, work->block);
    fsw_copy_rows(n, n, moments->bends, &work->block[n * n]);
    fsw_copy_rows(n, n, noise_root, work->next);
    fsw_srukf_add_shift(2U * n, n, moments, work);
    fsw_householder_unrolled(n, (2U * n) + 1U, work->next, work->block, work->row);
    const fsw_status status = fsw_srukf_remove_shift(n, moments, work->next, work);
    if (status != FSW_OK) {
        return status;
    }
    if (!fsw_upper_finite(n, work->next) || !fsw_all_finite(n, moments->mean)) {
        return FSW_NOT_FINITE;
    }
    fsw_copy(n, moments->mean, x);
    fsw_copy_rows(n, n, work->next, root);
    return FSW_OK;
}

/* Folds column j of the slopes in work->block into row j of E, and finds row j of G. Going upwards
 * keeps R triangular. Returns false if E is not finite. */
FSW_FORCE_INLINE bool fsw_srukf_rotate(size_t n, size_t m, size_t j, fsw_unscented_work *work) {
    double *pivot_row = &work->innovation_root[j * m];
    double pivot = pivot_row[j];
    FSW_WIDELY_UNROLLED
    for (size_t i = n; i-- > 0U;) {
        const double element = work->block[(i * m) + j];
        double cosine = 1.0;
        double sine = 0.0;
        if (element != 0.0) {
            const double length = fsw_sqrt((pivot * pivot) + (element * element));
            if (!fsw_is_positive(length)) {
                return false;
            }
            cosine = pivot / length;
            sine = element / length;
            pivot = (cosine * pivot) + (sine * element);
        }
        work->turns[2U * i] = cosine;
        work->turns[(2U * i) + 1U] = sine;
    }
    pivot_row[j] = pivot;
    double *gain = &work->gain[j * n];
    fsw_zero(n, gain);
    fsw_rotate_upwards(n, j + 1U, m, work->turns, pivot_row, work->block);
    fsw_rotate_triangle(n, work->turns, gain, work->next);
    return true;
}

/* Weighs m measurements at once, and leaves the update in `work` for fsw_unscented_accept().
 * Given:     the moments of the predicted measurements; root[n*n], from which the points were
 *            drawn; noise_root[m*m], the upper triangular root of the measurements' covariance.
 * Returns:   FSW_OK, FSW_BAD_SIZE, FSW_BAD_VARIANCE, FSW_NOT_FINITE or
 *            FSW_NOT_POSITIVE_DEFINITE. */
FSW_FORCE_INLINE fsw_status fsw_srukf_weigh(size_t n, size_t m,
                                            const fsw_unscented_moments *moments,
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
    fsw_srukf_add_shift(n, m, moments, work);
    fsw_householder(m, n + 1U, work->innovation_root, work->block, work->row);
    const fsw_status status = fsw_srukf_remove_shift(m, moments, work->innovation_root, work);
    if (status != FSW_OK) {
        return status;
    }
    /* Rotations turn [E 0; slopes R] into [E G; 0 R], for one row of E at a time. */
    fsw_matrix_copy(n, m, moments->slopes, work->block);
    fsw_copy_rows(n, n, root, work->next);
    for (size_t j = 0; j < m; j++) {
        if (!fsw_srukf_rotate(n, m, j, work)) {
            return FSW_NOT_FINITE;
        }
    }
    return fsw_unscented_innovation(n, m, moments, measured, work);
}

#endif
