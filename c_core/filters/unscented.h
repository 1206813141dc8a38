/* The unscented transform, which the full (ukf) and square-root (srukf) filters share.
 *
 * The caller draws sigma points, puts each through its own model, and has their moments taken. A
 * filter then predicts from the moments, or weighs a measurement against them. Weighing changes
 * nothing, so a gate can look at the NIS before the update is accepted. Draw the points again after
 * a prediction, or the update will not see the process noise. Units are the caller's.
 *
 * Reference: Wan and van der Merwe, The Unscented Kalman Filter for Nonlinear Estimation (2000). */
#ifndef FSW_FILTERS_UNSCENTED_H
#define FSW_FILTERS_UNSCENTED_H

#include "num/elementary.h"
#include "num/products.h"
#include "num/triangular.h"

#define FSW_MAX_POINTS ((2 * FSW_MAX_SIZE) + 1)
#define FSW_MAX_TURN_PARTS (2 * FSW_MAX_SIZE)
#define FSW_HALF_LOG_TWO_PI 0.9189385332046728

/* It may differ from one draw to the next, but a draw and its moments share alpha and kappa. */
typedef struct {
    double alpha;
    double beta;
    double kappa;
} fsw_unscented_tuning;

/* What a model with m outputs did to the points of n states. With offsets taken from the centre
 * point, the textbook covariance is slopes' slopes + bends' bends + shift_weight shift shift', and
 * the cross covariance is R' slopes. The centre's own weight, of either sign, has dropped out. */
typedef struct {
    double mean[FSW_MAX_SIZE];
    double slopes[FSW_MAX_SIZE * FSW_MAX_SIZE]; /* n x m: the odd part of each pair of points. */
    double bends[FSW_MAX_SIZE * FSW_MAX_SIZE];  /* n x m: the even part, 0 for a linear model. */
    double shift[FSW_MAX_SIZE];                 /* The mean less the centre point. */
    double shift_weight;                        /* beta - alpha^2 */
    uint32_t angles;                            /* Bit j is set if output j is in radians. */
    uint32_t padding;
} fsw_unscented_moments;

/* Scratch. After a measurement has been weighed, the first four fields are the caller's to read,
 * and the record holds the update until it is accepted. */
typedef struct {
    double nis; /* Normalised innovation squared, m on average. */
    double log_likelihood;
    double residual[FSW_MAX_SIZE];                       /* Measured less predicted. */
    double innovation_root[FSW_MAX_SIZE * FSW_MAX_SIZE]; /* m x m: E, with E'E = S. */
    double gain[FSW_MAX_SIZE * FSW_MAX_SIZE];            /* m x n: G, with K = G' E'^-1. */
    double correction[FSW_MAX_SIZE];
    double next[FSW_MAX_SIZE * FSW_MAX_SIZE];
    double block[FSW_MAX_POINTS * FSW_MAX_SIZE];
    double row[FSW_MAX_SIZE];
    double turns[FSW_MAX_TURN_PARTS]; /* The cosine and the sine of each rotation. */
} fsw_unscented_work;

/* How many sigmas out the points lie. Not positive if the tuning is unusable. */
FSW_INLINE double fsw_unscented_reach(size_t n, const fsw_unscented_tuning *tuning) {
    return tuning->alpha * fsw_sqrt((double)n + tuning->kappa);
}

FSW_INLINE bool fsw_unscented_is_angle(uint32_t angles, size_t j) {
    FSW_INVARIANT(j < 32U);
    return ((angles >> j) & 1U) != 0U;
}

/* Draws 2n + 1 points: x, then x plus each row of the root, then x minus each, scaled.
 * Given:     root[n*n], upper triangular, with covariance P = R'R.
 * Returns:   FSW_OK, FSW_BAD_SIZE or FSW_BAD_CONFIG; points[(2n+1)*n]. */
FSW_FORCE_INLINE fsw_status fsw_unscented_draw(size_t n, const fsw_unscented_tuning *tuning,
                                               const double *x, const double *root,
                                               double *FSW_RESTRICT points) {
    if (!fsw_size_fits(n)) {
        return FSW_BAD_SIZE;
    }
    const double reach = fsw_unscented_reach(n, tuning);
    if (!fsw_is_positive(reach)) {
        return FSW_BAD_CONFIG;
    }
    fsw_pair centre[FSW_MAX_PAIRS];
    fsw_pairs_load(x, 0, n, centre);
    fsw_pairs_store(centre, 0, n, points);
    FSW_ROLLED
    for (size_t i = 0; i < n; i++) {
        fsw_pair ahead[FSW_MAX_PAIRS];
        fsw_pair behind[FSW_MAX_PAIRS];
        FSW_UNROLLED
        for (size_t k = 0; k < n; k += 2U) {
            const fsw_pair offset = fsw_pair_scale(reach, fsw_pair_load(&root[i * n], k, 0, n));
            ahead[k / 2U] = fsw_pair_axpy(1.0, offset, centre[k / 2U]);
            behind[k / 2U] = fsw_pair_axpy(-1.0, offset, centre[k / 2U]);
        }
        fsw_pairs_store(ahead, 0, n, &points[(1U + i) * n]);
        fsw_pairs_store(behind, 0, n, &points[(1U + n + i) * n]);
    }
    return FSW_OK;
}

/* Takes the moments of the points after the caller's model. Outputs marked in `angles` are averaged
 * as wrapped offsets from the centre point, so the points may lie across the cut.
 * Given:     points[(2n+1)*m], in the order in which they were drawn.
 * Returns:   FSW_OK, FSW_BAD_SIZE, FSW_BAD_CONFIG or FSW_NOT_FINITE. */
FSW_FORCE_INLINE fsw_status fsw_unscented_transform(size_t n, size_t m,
                                                    const fsw_unscented_tuning *tuning,
                                                    const double *points, uint32_t angles,
                                                    fsw_unscented_moments *FSW_RESTRICT moments) {
    if (!fsw_size_fits(n) || !fsw_size_fits(m)) {
        return FSW_BAD_SIZE;
    }
    const double reach = fsw_unscented_reach(n, tuning);
    if (!fsw_is_positive(reach) || !fsw_is_finite(tuning->beta)) {
        return FSW_BAD_CONFIG;
    }
    const double *centre = &points[0];
    const double half = 0.5 / reach;
    fsw_zero(m, moments->shift);
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < m; j++) {
            double ahead = points[((1U + i) * m) + j] - centre[j];
            double behind = points[((1U + n + i) * m) + j] - centre[j];
            if (fsw_unscented_is_angle(angles, j)) {
                ahead = fsw_wrap_angle(ahead);
                behind = fsw_wrap_angle(behind);
            }
            const double bend = half * (ahead + behind);
            moments->slopes[(i * m) + j] = half * (ahead - behind);
            moments->bends[(i * m) + j] = bend;
            moments->shift[j] += bend;
        }
    }
    for (size_t j = 0; j < m; j++) {
        moments->shift[j] /= reach;
        const double mean = centre[j] + moments->shift[j];
        moments->mean[j] = fsw_unscented_is_angle(angles, j) ? fsw_wrap_angle(mean) : mean;
    }
    moments->shift_weight = tuning->beta - (tuning->alpha * tuning->alpha);
    moments->angles = angles;
    return fsw_all_finite(m, moments->mean) ? FSW_OK : FSW_NOT_FINITE;
}

/* The moments of m states that are measured directly, from `first` on. They need no points.
 * Returns:   FSW_OK or FSW_BAD_SIZE. */
FSW_INLINE fsw_status fsw_unscented_select(size_t n, size_t first, size_t m, const double *x,
                                           const double *root,
                                           fsw_unscented_moments *FSW_RESTRICT moments) {
    if (!fsw_size_fits(n) || (m == 0U) || (m > n) || (first > (n - m))) {
        return FSW_BAD_SIZE;
    }
    for (size_t j = 0; j < m; j++) {
        moments->mean[j] = x[first + j];
        for (size_t i = 0; i < n; i++) {
            moments->slopes[(i * m) + j] = root[(i * n) + first + j];
        }
    }
    fsw_matrix_zero(n, m, moments->bends);
    fsw_zero(m, moments->shift);
    moments->shift_weight = 0.0;
    moments->angles = 0U;
    return FSW_OK;
}

/* A tile of the points' covariance[m*m]: 1 or 2 rows from j on, and up to 4 columns from k on. */
FSW_FORCE_INLINE void fsw_unscented_tile(size_t n, size_t m, size_t j, size_t height, size_t k,
                                         size_t width, const fsw_unscented_moments *moments,
                                         double *FSW_RESTRICT covariance) {
    FSW_INVARIANT((height <= 2U) && (width <= 4U) && ((j + height) <= m) && ((k + width) <= m));
    fsw_pair sums[2][2] = {{{0.0, 0.0}, {0.0, 0.0}}, {{0.0, 0.0}, {0.0, 0.0}}};
    fsw_tile_add_outer(height, width, moments->shift_weight, &moments->shift[j], &moments->shift[k],
                       sums);
    FSW_PARTLY_UNROLLED
    for (size_t i = 0; i < n; i++) {
        const double *slope = &moments->slopes[i * m];
        const double *bend = &moments->bends[i * m];
        fsw_tile_add_outer(height, width, 1.0, &slope[j], &slope[k], sums);
        fsw_tile_add_outer(height, width, 1.0, &bend[j], &bend[k], sums);
    }
    FSW_UNROLLED
    for (size_t row = 0; row < height; row++) {
        FSW_UNROLLED
        for (size_t column = 0; column < width; column += 2U) {
            fsw_pair_store(sums[row][column / 2U], &covariance[((j + row) * m) + k], column, 0,
                           width);
        }
    }
}

/* The covariance[m*m] of the points, without any noise. */
FSW_INLINE void fsw_unscented_covariance(size_t n, size_t m, const fsw_unscented_moments *moments,
                                         double *FSW_RESTRICT covariance) {
    FSW_INVARIANT((n <= (size_t)FSW_MAX_SIZE) && (m <= (size_t)FSW_MAX_SIZE));
    if (m < 4U) {
        for (size_t j = 0; j < m; j++) {
            fsw_unscented_tile(n, m, j, 1U, 0U, m, moments, covariance);
        }
    } else {
        /* A tile that would pass an edge is moved back, and works some elements out again. */
        for (size_t j = 0; j < m; j += 2U) {
            const size_t row = ((j + 2U) < m) ? j : (m - 2U);
            for (size_t k = j; k < m; k += 4U) {
                const size_t column = ((k + 4U) < m) ? k : (m - 4U);
                fsw_unscented_tile(n, m, row, 2U, column, 4U, moments, covariance);
            }
        }
    }
    fsw_mirror_upper(m, covariance);
}

/* Ends a weighing: the residual, NIS, log likelihood and correction, from the triangular factor of
 * the innovation's covariance and the gain that are in `work`. */
FSW_INLINE fsw_status fsw_unscented_innovation(size_t n, size_t m,
                                               const fsw_unscented_moments *moments,
                                               const double *measured, fsw_unscented_work *work) {
    FSW_INVARIANT(fsw_size_fits(n) && fsw_size_fits(m));
    if (!fsw_is_invertible(m, work->innovation_root)) {
        return FSW_NOT_FINITE;
    }
    double log_volume = 0.0;
    for (size_t j = 0; j < m; j++) {
        work->residual[j] = measured[j] - moments->mean[j];
        if (fsw_unscented_is_angle(moments->angles, j)) {
            work->residual[j] = fsw_wrap_angle(work->residual[j]);
        }
        log_volume += FSW_HALF_LOG_TWO_PI + fsw_log(work->innovation_root[(j * m) + j]);
    }
    fsw_copy(m, work->residual, work->row);
    fsw_solve_upper_transposed(m, work->innovation_root, work->row);
    work->nis = fsw_dot(m, work->row, work->row);
    work->log_likelihood = (-0.5 * work->nis) - log_volume;
    fsw_apply_transposed(m, n, work->gain, work->row, work->correction);
    if (!fsw_is_finite(work->nis) || !fsw_matrix_finite(n, n, work->next)) {
        return FSW_NOT_FINITE;
    }
    return FSW_OK;
}

/* Applies the update that was last weighed with success. `spread` is the covariance or its root.
 * Returns:   FSW_OK or FSW_NOT_FINITE. On failure x[n] and spread[n*n] are unchanged. */
FSW_FORCE_INLINE fsw_status fsw_unscented_accept(size_t n, double *x, double *spread,
                                                 fsw_unscented_work *work) {
    FSW_INVARIANT(fsw_size_fits(n));
    fsw_copy(n, x, work->row);
    fsw_axpy(n, 1.0, work->correction, work->row);
    if (!fsw_all_finite(n, work->row)) {
        return FSW_NOT_FINITE;
    }
    fsw_copy(n, work->row, x);
    fsw_copy_rows(n, n, work->next, spread);
    return FSW_OK;
}

#endif
