/* The Kalman filter on a square root w[n*n] of the covariance, P = W'W: Householder's time update
 * and Potter's measurement update. W is upper triangular after the first and full after the second.
 * Units are the caller's. On failure x and w are unchanged.
 * Reference: Bierman, Factorization Methods for Discrete Sequential Estimation (1977). */
#ifndef FSW_FILTERS_SQUARE_ROOT_H
#define FSW_FILTERS_SQUARE_ROOT_H

#include "num/products.h"
#include "num/symmetric.h"
#include "num/triangular.h"

typedef struct {
    double next[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double moved[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double projection[FSW_MAX_SIZE];
    double direction[FSW_MAX_SIZE];
} fsw_square_root_work;

/* P = F P F' + N'N, by making [N; W F'] triangular.
 * Given:     F = transition[n*n]; N = noise_root[n*n], as fsw_cholesky() gives it.
 * Returns:   FSW_OK, FSW_BAD_SIZE or FSW_NOT_FINITE. */
FSW_FORCE_INLINE fsw_status fsw_square_root_predict(size_t n, double *w, const double *transition,
                                                    const double *noise_root,
                                                    fsw_square_root_work *work) {
    if (!fsw_size_fits(n)) {
        return FSW_BAD_SIZE;
    }
    if (fsw_seems_sparse(n, n, transition)) {
        fsw_transpose_rows(n, n, w, work->moved);
        fsw_multiply_sparse(n, n, n, transition, work->moved, work->next);
        fsw_transpose_rows(n, n, work->next, work->moved);
    } else {
        fsw_transpose_rows(n, n, transition, work->next);
        fsw_multiply_rows(n, n, n, w, work->next, work->moved);
    }
    fsw_copy_rows(n, n, noise_root, work->next);
    fsw_householder_unrolled(n, n, work->next, work->moved, work->projection);
    if (!fsw_upper_finite(n, work->next)) {
        return FSW_NOT_FINITE;
    }
    fsw_copy_rows(n, n, work->next, w);
    return FSW_OK;
}

/* Takes one scalar measurement. With f = W h and s = f'f + variance,
 * x += W'f residual / s and W -= f f'W / (s + sqrt(s variance)).
 * Given:     h[n], the partials; residual, measured minus predicted; variance > 0.
 * Returns:   FSW_OK, FSW_BAD_SIZE, FSW_BAD_VARIANCE or FSW_NOT_FINITE. */
FSW_FORCE_INLINE fsw_status fsw_potter_update(size_t n, double *x, double *w, const double *h,
                                              double residual, double variance,
                                              fsw_square_root_work *work) {
    if (!fsw_size_fits(n)) {
        return FSW_BAD_SIZE;
    }
    if (!fsw_is_positive(variance)) {
        return FSW_BAD_VARIANCE;
    }
    fsw_apply_square(n, false, w, h, work->projection);
    fsw_combine_rows(n, n, w, work->projection, work->direction);
    const double spread = fsw_dot(n, work->projection, work->projection) + variance;
    const double shrink = -1.0 / (spread + (fsw_sqrt(spread) * fsw_sqrt(variance)));
    double *state = work->next;
    fsw_copy(n, x, state);
    fsw_axpy(n, residual / spread, work->direction, state);
    if (!fsw_is_finite(spread) || !fsw_is_finite(shrink) || !fsw_all_finite(n, state)) {
        return FSW_NOT_FINITE;
    }
    fsw_add_outer(n, n, shrink, work->projection, work->direction, w);
    fsw_copy(n, state, x);
    return FSW_OK;
}

/* p[size*size] = the covariance of the first `size` states. */
FSW_FORCE_INLINE void fsw_square_root_covariance(size_t n, size_t size, const double *w,
                                                 double *FSW_RESTRICT p) {
    FSW_INVARIANT(size <= n);
    fsw_square_upper(n, size, w, p);
    fsw_mirror_upper(size, p);
}

#endif
