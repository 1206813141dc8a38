/* The Kalman filter on a full covariance P, with Joseph's form of the measurement update.
 * Units are the caller's. On failure x and p are unchanged. */
#ifndef FSW_FILTERS_JOSEPH_H
#define FSW_FILTERS_JOSEPH_H

#include "num/products.h"
#include "num/symmetric.h"
#include "num/triangular.h"

typedef struct {
    double left[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double right[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double next[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double gain[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double keep[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double state[FSW_MAX_SIZE];
} fsw_joseph_work;

/* work->next[rows x rows] = a[rows x n] p[n x n] a', in its upper half; work->left = a p. */
FSW_FORCE_INLINE void fsw_joseph_sandwich(size_t rows, size_t n, const double *a, const double *p,
                                          fsw_joseph_work *work) {
    FSW_INVARIANT(fsw_size_fits(rows) && fsw_size_fits(n));
    if (fsw_seems_sparse(rows, n, a)) {
        fsw_multiply_sparse(rows, n, n, a, p, work->left);
        fsw_transpose_rows(rows, n, work->left, work->right);
        fsw_multiply_sparse(rows, n, rows, a, work->right, work->next);
    } else {
        fsw_multiply_rows(rows, n, n, a, p, work->left);
        fsw_transpose_rows(rows, n, work->left, work->right);
        fsw_multiply_upper(rows, n, a, work->right, work->next);
    }
}

/* Stores work->next as p, exactly symmetric, if it can be a covariance. */
FSW_FORCE_INLINE fsw_status fsw_joseph_commit(size_t n, double *p, fsw_joseph_work *work) {
    if (!fsw_upper_finite(n, work->next)) {
        return FSW_NOT_FINITE;
    }
    for (size_t i = 0; i < n; i++) {
        if (work->next[(i * n) + i] < 0.0) {
            return FSW_NOT_POSITIVE_DEFINITE;
        }
    }
    fsw_store_symmetric(n, work->next, p);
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
    fsw_add_upper(n, noise, work->next);
    return fsw_joseph_commit(n, p, work);
}

/* x /= divisor */
FSW_INLINE void fsw_joseph_divide(size_t n, double divisor, double *x) {
    for (size_t i = 0; i < n; i++) {
        x[i] /= divisor;
    }
}

/* work->gain[m x n] = K' = (H P H' + R)^-1 H P */
FSW_FORCE_INLINE fsw_status fsw_joseph_gain(size_t n, size_t m, const double *p, const double *h,
                                            const double *noise, fsw_joseph_work *work) {
    fsw_joseph_sandwich(m, n, h, p, work);
    for (size_t i = 0; i < m; i++) {
        if (!fsw_is_positive(noise[(i * m) + i])) {
            return FSW_BAD_VARIANCE;
        }
    }
    fsw_add_upper(m, noise, work->next);
    if (!fsw_upper_finite(m, work->next)) {
        return FSW_NOT_FINITE;
    }
    if ((fsw_cholesky(m, work->next) != FSW_OK) || !fsw_is_invertible(m, work->next)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    /* The two triangular solves, for all n columns at once. */
    const double *root = work->next;
    for (size_t i = 0; i < m; i++) {
        double *row = &work->gain[i * n];
        fsw_copy(n, &work->left[i * n], row);
        for (size_t k = 0; k < i; k++) {
            fsw_axpy(n, -root[(k * m) + i], &work->gain[k * n], row);
        }
        fsw_joseph_divide(n, root[(i * m) + i], row);
    }
    for (size_t i = m; i-- > 0U;) {
        double *row = &work->gain[i * n];
        for (size_t k = i + 1U; k < m; k++) {
            fsw_axpy(n, -root[(i * m) + k], &work->gain[k * n], row);
        }
        fsw_joseph_divide(n, root[(i * m) + i], row);
    }
    return FSW_OK;
}

/* Finds the gain, and puts the new state in work->state. work->left is H P. */
FSW_FORCE_INLINE fsw_status fsw_joseph_begin(size_t n, size_t m, const double *x, const double *p,
                                             const double *h, const double *residual,
                                             const double *noise, fsw_joseph_work *work) {
    if (!fsw_size_fits(n) || !fsw_size_fits(m)) {
        return FSW_BAD_SIZE;
    }
    const fsw_status status = fsw_joseph_gain(n, m, p, h, noise, work);
    if (status != FSW_OK) {
        return status;
    }
    fsw_apply_transposed(m, n, work->gain, residual, work->state);
    fsw_axpy(n, 1.0, x, work->state);
    return fsw_all_finite(n, work->state) ? FSW_OK : FSW_NOT_FINITE;
}

/* Stores work->state and work->next, or neither. */
FSW_FORCE_INLINE fsw_status fsw_joseph_end(size_t n, double *x, double *p, fsw_joseph_work *work) {
    const fsw_status status = fsw_joseph_commit(n, p, work);
    if (status == FSW_OK) {
        fsw_copy(n, work->state, x);
    }
    return status;
}

/* Takes m measurements at once: x += K residual and P = (I - K H) P (I - K H)' + K R K'.
 * Given:     h[m*n], the partials; residual[m], measured minus predicted; R = noise[m*m].
 * Returns:   FSW_OK, FSW_BAD_SIZE, FSW_BAD_VARIANCE, FSW_NOT_FINITE or
 *            FSW_NOT_POSITIVE_DEFINITE. */
FSW_FORCE_INLINE fsw_status fsw_joseph_update(size_t n, size_t m, double *x, double *p,
                                              const double *h, const double *residual,
                                              const double *noise, fsw_joseph_work *work) {
    const fsw_status status = fsw_joseph_begin(n, m, x, p, h, residual, noise, work);
    if (status != FSW_OK) {
        return status;
    }
    fsw_transpose_rows(m, n, work->gain, work->right);
    fsw_scale(n * m, -1.0, work->right);
    fsw_identity(n, work->keep);
    for (size_t i = 0; i < n; i++) {
        fsw_add_rows(m, 0, n, h, &work->right[i * m], &work->keep[i * n]);
    }
    fsw_joseph_sandwich(n, n, work->keep, p, work);
    fsw_transpose_rows(m, n, work->gain, work->right);
    fsw_multiply(n, m, m, work->right, noise, work->left);
    fsw_multiply_upper(n, m, work->left, work->gain, work->keep);
    fsw_add_upper(n, work->keep, work->next);
    return fsw_joseph_end(n, x, p, work);
}

/* The same update, as two corrections of rank m: B = P - (H P)'K', and P = B - K (H B - R K').
 * The second takes out the rounding of the first in what was measured, as the product does. It
 * costs n^2 m and not n^3, and rounds differently. */
FSW_FORCE_INLINE fsw_status fsw_joseph_correct(size_t n, size_t m, double *x, double *p,
                                               const double *h, const double *residual,
                                               const double *noise, fsw_joseph_work *work) {
    const fsw_status status = fsw_joseph_begin(n, m, x, p, h, residual, noise, work);
    if (status != FSW_OK) {
        return status;
    }
    fsw_less_outer(n, m, work->left, work->gain, p, work->keep);
    if (fsw_seems_sparse(m, n, h)) {
        fsw_multiply_sparse(m, n, n, h, work->keep, work->right);
    } else {
        fsw_multiply_rows(m, n, n, h, work->keep, work->right);
    }
    for (size_t i = 0; i < m; i++) {
        for (size_t k = 0; k < m; k++) {
            fsw_axpy(n, -noise[(i * m) + k], &work->gain[k * n], &work->right[i * n]);
        }
    }
    fsw_less_outer_upper(n, m, work->gain, work->right, work->keep, work->next);
    return fsw_joseph_end(n, x, p, work);
}

#endif
