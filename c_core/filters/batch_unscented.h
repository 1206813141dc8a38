/* The batch unscented filter of Scalvini, Borelli and Gaias (EuroGNC 2026), Algorithm 1, with the
 * noise added in its line 9 and K Py K' subtracted in line 16. Each iteration takes the last
 * posterior, less its correlations, as its prior: the data count again, so it is overconfident.
 * The posterior is x[n] and sigma[n]; a state whose sigma is 0 is held. Measurements are in units
 * of their noise. The gain is found in the space of the sigma points, so the cost is linear.
 * One iteration: fsw_buf_points(), fsw_buf_add() for each scalar, then fsw_buf_update(). */
#ifndef FSW_FILTERS_BATCH_UNSCENTED_H
#define FSW_FILTERS_BATCH_UNSCENTED_H

#include "num/triangular.h"

#define FSW_BUF_MAX_STATES 15
/* The points, and a right-hand side. */
#define FSW_BUF_WIDTH ((2 * FSW_BUF_MAX_STATES) + 2)
/* The paper's unscented transform. Every covariance weight is positive, whatever the size. */
#define FSW_BUF_ALPHA 0.5
#define FSW_BUF_KAPPA 1.0
#define FSW_BUF_BETA 5.0

typedef struct {
    uint32_t count; /* Of the points. */
    uint32_t padding;
    double weight;      /* Of each point but the centre, in the mean and the covariance alike. */
    double root_weight; /* Its square root. */
    double root_centre_weight;
    double innovation_square;                     /* The update's NIS. */
    double factor[FSW_BUF_WIDTH * FSW_BUF_WIDTH]; /* Of I + Y'Y, with the right-hand side. */
    double row[1 * FSW_BUF_WIDTH];
    double vector[FSW_BUF_WIDTH];
    double blend[FSW_BUF_WIDTH]; /* The step, as a sum of the points' deviations. */
} fsw_buf_work;

/* points[work->count*n]: the centre, then a pair for each state that is not held.
 * Returns:   FSW_OK or FSW_BAD_SIZE. */
FSW_INLINE fsw_status fsw_buf_points(size_t n, const double *x, const double *sigma, double *points,
                                     fsw_buf_work *work) {
    if ((n == 0U) || (n > (size_t)FSW_BUF_MAX_STATES)) {
        return FSW_BAD_SIZE;
    }
    double varied = 0.0;
    for (size_t i = 0; i < n; i++) {
        varied += (sigma[i] > 0.0) ? 1.0 : 0.0;
    }
    const double spread = FSW_BUF_ALPHA * FSW_BUF_ALPHA * (varied + FSW_BUF_KAPPA);
    const double centre_weight = 1.0 - (varied / spread);
    work->weight = 0.5 / spread;
    work->root_weight = fsw_sqrt(work->weight);
    work->root_centre_weight =
        fsw_sqrt(centre_weight + 1.0 - (FSW_BUF_ALPHA * FSW_BUF_ALPHA) + FSW_BUF_BETA);
    size_t count = 1;
    fsw_copy(n, x, points);
    for (size_t i = 0; i < n; i++) {
        if (sigma[i] > 0.0) {
            fsw_copy(n, x, &points[count * n]);
            fsw_copy(n, x, &points[(count + 1U) * n]);
            points[(count * n) + i] += fsw_sqrt(spread) * sigma[i];
            points[((count + 1U) * n) + i] -= fsw_sqrt(spread) * sigma[i];
            count += 2U;
        }
    }
    work->count = (uint32_t)count;
    fsw_identity(count + 1U, work->factor);
    work->factor[(count * (count + 1U)) + count] = 0.0;
    return FSW_OK;
}

/* Takes one scalar. residuals[work->count] holds the measurement less each point's prediction. */
FSW_INLINE void fsw_buf_add(const double *residuals, fsw_buf_work *work) {
    const size_t count = work->count;
    double *row = work->row;
    double mean = residuals[0];
    for (size_t p = 1; p < count; p++) {
        mean += work->weight * (residuals[p] - residuals[0]);
    }
    row[0] = work->root_centre_weight * (mean - residuals[0]);
    for (size_t p = 1; p < count; p++) {
        row[p] = work->root_weight * (mean - residuals[p]);
    }
    row[count] = mean;
    fsw_householder(count + 1U, 1, work->factor, work->row, work->vector);
}

/* With X and Y the weighted deviations of the points and of their predictions, the step is
 * X (I + Y'Y)^-1 Y' residual, and the covariance is X (I + Y'Y)^-1 X'.
 * Updated:   x and sigma. A caller that must survive a failure passes copies.
 * Returns:   FSW_OK or FSW_NOT_FINITE. */
FSW_INLINE fsw_status fsw_buf_update(size_t n, double *x, double *sigma, fsw_buf_work *work) {
    if (n > (size_t)FSW_BUF_MAX_STATES) {
        return FSW_BAD_SIZE;
    }
    const size_t count = work->count;
    const size_t width = count + 1U;
    double *corner = &work->factor[count * width];
    work->innovation_square = corner[count] * corner[count];
    /* With these in the last place, a solve of the whole factor is one of its leading block. */
    corner[count] = 1.0;
    fsw_zero(count, work->blend);
    work->blend[count] = -1.0;
    fsw_solve_upper(width, work->factor, work->blend);
    size_t point = 1;
    for (size_t i = 0; i < n; i++) {
        if (sigma[i] > 0.0) {
            const double deviation = fsw_sqrt(0.5) * sigma[i];
            fsw_zero(width, work->vector);
            work->vector[point] = deviation;
            work->vector[point + 1U] = -deviation;
            fsw_solve_upper_transposed(width, work->factor, work->vector);
            x[i] += deviation * (work->blend[point] - work->blend[point + 1U]);
            sigma[i] = fsw_norm(count, work->vector);
            point += 2U;
        }
    }
    const bool finite =
        fsw_all_finite(n, x) && fsw_all_finite(n, sigma) && fsw_is_finite(work->innovation_square);
    return finite ? FSW_OK : FSW_NOT_FINITE;
}

#endif
