/* The Kalman filter on P = U D U', with U unit upper triangular and D diagonal: Thornton's time
 * update and Bierman's measurement update. It takes no square root.
 *
 * Both factors share ud[n*n]. Row j holds column j of U up to the diagonal, then D[j], then zeros.
 * That way the inner loops run along rows. Units are the caller's. If an update fails, x and ud
 * are unchanged.
 * Reference: Bierman, Factorization Methods for Discrete Sequential Estimation (1977). */
#ifndef FSW_FILTERS_UDU_H
#define FSW_FILTERS_UDU_H

#include "num/products.h"
#include "num/rows.h"
#include "num/status.h"

#define FSW_UDU_ROWS (2 * FSW_MAX_SIZE)

typedef struct {
    double next[FSW_MAX_SIZE * FSW_MAX_SIZE];
    /* The columns of F U, then those of the noise's U from its last, each with its own D. */
    double rows[FSW_UDU_ROWS * FSW_MAX_SIZE];
    double weights[FSW_UDU_ROWS];
    double gain[FSW_MAX_SIZE];
} fsw_udu_work;

/* Replaces the symmetric a[n*n] by its factors, even on failure. Only the lower triangle is read.
 * A state known exactly (a zero row) is allowed.
 * Returns:   FSW_OK or FSW_NOT_POSITIVE_DEFINITE, which covers non-finite elements. */
FSW_INLINE fsw_status fsw_udu_factor(size_t n, double *a) {
    for (size_t j = n; j-- > 0U;) {
        double *row = &a[j * n];
        for (size_t k = j + 1U; k < n; k++) {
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
        for (size_t i = j; i-- > 0U;) {
            const double element = row[i] / row[j];
            fsw_axpy(i + 1U, -element, row, &a[i * n]);
            row[i] = element;
        }
    }
    return FSW_OK;
}

/* Copies the factors, and not the zeros after them. */
FSW_FORCE_INLINE void fsw_udu_copy(size_t n, const double *source, double *copied) {
    const double *from = fsw_own_source(n, source);
    double *to = fsw_own_address(n, copied);
    FSW_UNROLLED
    for (size_t j = 0; j < n; j++) {
        fsw_copy_row(j + 1U, &from[j * n], &to[j * n]);
    }
}

/* One step of weighted Gram-Schmidt, which finds row j of the new factors in work->next. The same
 * pass first takes the state of the step before out of each row. The noise's U is triangular, so
 * each step has one more row than the last. */
FSW_FORCE_INLINE void fsw_udu_eliminate(size_t n, size_t j, fsw_udu_work *work) {
    FSW_INVARIANT(fsw_size_fits(n) && (j < n));
    const size_t end = j + 1U;
    const size_t newest = (2U * n) - end;
    fsw_pair sums[FSW_MAX_PAIRS] = {{0.0, 0.0}};
    fsw_pair against[FSW_MAX_PAIRS];
    FSW_UNROLLED
    for (size_t k = 0; k < end; k += 2U) {
        sums[k / 2U] = fsw_pair_scale(work->weights[newest],
                                      fsw_pair_load(&work->rows[newest * n], k, 0, end));
        if (end < n) {
            against[k / 2U] = fsw_pair_scale(-1.0, fsw_pair_load(&work->next[end * n], k, 0, end));
        }
    }
    const size_t whole = (end < n) ? (end + (end % 2U)) : end;
    double *rows = fsw_own_address(n, work->rows);
    fsw_pair parts[FSW_MAX_PAIRS] = {{0.0, 0.0}};
    FSW_PARTLY_UNROLLED
    for (size_t i = 0; i < newest; i++) {
        double *row = &rows[i * n];
        /* A last pair that is half used brings row[end] with it, and stores it as it was. */
        fsw_pairs_load(row, 0, whole, parts);
        if (end < n) {
            const double lead = (whole > end) ? fsw_pair_lane(parts[j / 2U], 1) : row[end];
            FSW_UNROLLED
            for (size_t k = 0; k < end; k += 2U) {
                parts[k / 2U] = fsw_pair_axpy(lead, against[k / 2U], parts[k / 2U]);
            }
            fsw_pairs_store(parts, 0, whole, row);
        }
        const double weight = work->weights[i] * fsw_pair_lane(parts[j / 2U], j);
        FSW_UNROLLED
        for (size_t k = 0; k < end; k += 2U) {
            sums[k / 2U] = fsw_pair_axpy(weight, parts[k / 2U], sums[k / 2U]);
        }
    }
    const double variance = fsw_pair_lane(sums[j / 2U], j);
    const double over_variance = (variance == 0.0) ? 0.0 : (1.0 / variance);
    FSW_UNROLLED
    for (size_t k = 0; k < j; k += 2U) {
        fsw_pair_store(fsw_pair_scale(over_variance, sums[k / 2U]), &work->next[j * n], k, 0, j);
    }
    work->next[(j * n) + j] = variance;
}

/* P = F P F' + Q.
 * Given:     F = transition[n*n]; noise_ud[n*n], the factors of Q from fsw_udu_factor().
 * Returns:   FSW_OK, FSW_BAD_SIZE or FSW_NOT_FINITE. */
FSW_FORCE_INLINE fsw_status fsw_udu_predict(size_t n, double *ud, const double *transition,
                                            const double *noise_ud, fsw_udu_work *work) {
    if (!fsw_size_fits(n)) {
        return FSW_BAD_SIZE;
    }
    fsw_transpose_rows(n, n, transition, work->rows);
    FSW_UNROLLED
    for (size_t j = n; j-- > 0U;) {
        const size_t noise = (2U * n) - 1U - j;
        fsw_add_rows(j, 0, n, work->rows, &ud[j * n], &work->rows[j * n]);
        work->weights[j] = ud[(j * n) + j];
        fsw_copy_row(j, &noise_ud[j * n], &work->rows[noise * n]);
        work->rows[(noise * n) + j] = 1.0;
        work->weights[noise] = noise_ud[(j * n) + j];
    }
    FSW_UNROLLED
    for (size_t j = n; j-- > 0U;) {
        fsw_udu_eliminate(n, j, work);
        /* An element of U that is not finite reaches the D of its own state in a later step. */
        if (!fsw_is_finite(work->next[(j * n) + j])) {
            return FSW_NOT_FINITE;
        }
    }
    fsw_udu_copy(n, work->next, ud);
    return FSW_OK;
}

/* Takes one scalar measurement.
 * Given:     h[n], the partials; residual, measured minus predicted; variance > 0.
 * Returns:   FSW_OK, FSW_BAD_SIZE, FSW_BAD_VARIANCE, FSW_NOT_FINITE or
 *            FSW_NOT_POSITIVE_DEFINITE. */
FSW_FORCE_INLINE fsw_status fsw_bierman_update(size_t n, double *x, double *ud, const double *h,
                                               double residual, double variance,
                                               fsw_udu_work *work) {
    if (!fsw_size_fits(n)) {
        return FSW_BAD_SIZE;
    }
    if (!fsw_is_positive(variance)) {
        return FSW_BAD_VARIANCE;
    }
    double spread = variance;     /* Grows into the innovation's variance, one state at a time. */
    fsw_pair poison = {0.0, 0.0}; /* Zero times all new elements: NaN if one is not finite. */
    fsw_pair gain[FSW_MAX_PAIRS] = {{0.0, 0.0}};
    FSW_UNROLLED
    for (size_t j = 0; j < n; j++) {
        const double *row = &ud[j * n];
        if (row[j] < 0.0) {
            return FSW_NOT_POSITIVE_DEFINITE;
        }
        const double projection = h[j] + fsw_dot(j, row, h);
        const double weighted = row[j] * projection;
        const double pull = -projection / spread;
        FSW_UNROLLED
        for (size_t k = 0; k < j; k += 2U) {
            const fsw_pair old = fsw_pair_load(row, k, 0, j);
            const fsw_pair fresh = fsw_pair_axpy(pull, gain[k / 2U], old);
            fsw_pair_store(fresh, &work->next[j * n], k, 0, j);
            gain[k / 2U] = fsw_pair_axpy(weighted, old, gain[k / 2U]);
            poison = fsw_pair_times(poison, fresh);
        }
        const double next_spread = spread + (weighted * projection);
        work->next[(j * n) + j] = row[j] * (spread / next_spread);
        gain[j / 2U] = fsw_pair_with_lane(gain[j / 2U], j, weighted);
        spread = next_spread;
    }
    FSW_UNROLLED
    for (size_t k = 0; k < n; k += 2U) {
        const fsw_pair state =
            fsw_pair_axpy(residual / spread, gain[k / 2U], fsw_pair_load(x, k, 0, n));
        fsw_pair_store(state, work->gain, k, 0, n);
        poison = fsw_pair_times(poison, state);
    }
    if (!fsw_is_finite(spread) || !fsw_pair_is_zero(poison)) {
        return FSW_NOT_FINITE;
    }
    fsw_udu_copy(n, work->next, ud);
    fsw_copy_row(n, work->gain, x);
    return FSW_OK;
}

/* p[size*size] = the covariance of the first `size` states. */
FSW_INLINE void fsw_udu_covariance(size_t n, size_t size, const double *ud,
                                   double *FSW_RESTRICT p) {
    FSW_INVARIANT(size <= n);
    for (size_t j = 0; j < size; j++) {
        for (size_t i = 0; i <= j; i++) {
            double total = (i == j) ? ud[(j * n) + j] : (ud[(j * n) + j] * ud[(j * n) + i]);
            for (size_t k = j + 1U; k < n; k++) {
                total += ud[(k * n) + k] * ud[(k * n) + j] * ud[(k * n) + i];
            }
            p[(i * size) + j] = total;
        }
    }
    fsw_mirror_upper(size, p);
}

#endif
