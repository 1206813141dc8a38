/* A batch estimator that counts each measurement once: Gauss-Newton against a fixed prior, with
 * slopes from points spread over the latest posterior. With a tiny spread it is plain least
 * squares. States are in units that make the prior N(0, I), and measurements in units of their
 * noise. The posterior is a mean x[n] and an upper triangular root[n*n] of its information, at
 * first 0 and I. One iteration: fsw_batch_points(), fsw_batch_row() for each scalar, then
 * fsw_batch_update(). */
#ifndef FSW_FILTERS_BATCH_H
#define FSW_FILTERS_BATCH_H

#include "num/triangular.h"

#define FSW_BATCH_MAX_POINTS (2 * (FSW_MAX_SIZE - 1))
/* Rows that are folded into the factor at once. */
#define FSW_BATCH_BLOCK 32
/* The noise is raised to this share of the residuals' RMS, so a poor slope is not trusted. */
#define FSW_BATCH_TEMPER 0.3
/* The gate is never tighter than this many times the mean of the squares that it keeps. */
#define FSW_BATCH_GATE_OVER_MEAN 4.0
#define FSW_BATCH_GATE_PASSES 8
/* Converged: the step is shorter than this many sigmas of the posterior. */
#define FSW_BATCH_SMALL_STEP 0.1

typedef enum {
    FSW_POINTS_SYMMETRIC = 0, /* 2n points. */
    FSW_POINTS_SIMPLEX = 1    /* n + 1 points. */
} fsw_points;

/* The caller may set the last two, which then stay. */
typedef enum {
    FSW_VERDICT_KEPT = 0,
    FSW_VERDICT_GATED = 1,
    FSW_VERDICT_INHIBITED = 2,
    FSW_VERDICT_FORCED = 3
} fsw_verdict;

typedef struct {
    double noise_factor; /* What tempering multiplied the noise by. */
    double misfit;       /* The cost, prior included, for each scalar kept: 1 on average. */
    uint32_t rejected;   /* Measurements left out. */
    uint32_t converged;
} fsw_batch_fit;

typedef struct {
    double weights[FSW_BATCH_MAX_POINTS * FSW_MAX_SIZE]; /* Each point's share of the slope. */
    double factor[FSW_MAX_SIZE * FSW_MAX_SIZE];          /* The root, with the right-hand side. */
    double block[FSW_BATCH_BLOCK * FSW_MAX_SIZE];
    double step[FSW_MAX_SIZE];
    double vector[FSW_MAX_SIZE];
} fsw_batch_work;

FSW_INLINE bool fsw_batch_keeps(uint32_t verdict) {
    return (verdict == (uint32_t)FSW_VERDICT_KEPT) || (verdict == (uint32_t)FSW_VERDICT_FORCED);
}

FSW_INLINE size_t fsw_batch_point_count(size_t n, uint32_t pattern) {
    return (pattern == (uint32_t)FSW_POINTS_SIMPLEX) ? (n + 1U) : (2U * n);
}

/* offset[n] of one point, on the unit sphere. Early points agree in their late coordinates. */
FSW_INLINE void fsw_batch_offset(size_t n, uint32_t pattern, size_t point, double *offset) {
    FSW_INVARIANT(point < fsw_batch_point_count(n, pattern));
    fsw_zero(n, offset);
    if (pattern != (uint32_t)FSW_POINTS_SIMPLEX) {
        offset[point / 2U] = ((point % 2U) == 0U) ? 1.0 : -1.0;
        return;
    }
    for (size_t j = (point > 0U) ? (point - 1U) : 0U; j < n; j++) {
        const double order = (double)j + 1.0;
        const double side = fsw_sqrt(((double)n + 1.0) / ((double)n * order * (order + 1.0)));
        offset[j] = ((j + 1U) == point) ? (order * side) : -side;
    }
}

/* points[count*n], at radius sigmas from x.
 * Returns:   FSW_OK, FSW_BAD_SIZE, FSW_BAD_INPUT for the radius, or FSW_NOT_POSITIVE_DEFINITE. */
FSW_INLINE fsw_status fsw_batch_points(size_t n, uint32_t pattern, double radius, const double *x,
                                       const double *root, double *points, fsw_batch_work *work) {
    if ((n == 0U) || !fsw_size_fits(n + 1U)) {
        return FSW_BAD_SIZE;
    }
    if (!fsw_is_positive(radius)) {
        return FSW_BAD_INPUT;
    }
    if (!fsw_is_invertible(n, root)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    const size_t count = fsw_batch_point_count(n, pattern);
    /* The offsets' outer products add up to count / n times I, so regression needs no solve. */
    const double share = (double)n / ((double)count * radius);
    for (size_t p = 0; p < count; p++) {
        fsw_batch_offset(n, pattern, p, work->vector);
        fsw_apply_transposed(n, n, root, work->vector, &work->weights[p * n]);
        fsw_scale(n, share, &work->weights[p * n]);
        fsw_solve_upper(n, root, work->vector);
        fsw_copy(n, x, &points[p * n]);
        fsw_axpy(n, radius, work->vector, &points[p * n]);
    }
    return FSW_OK;
}

/* row[n+1] for one scalar: its slope, then its residual. residuals[count] holds the measurement
 * less each point's prediction. */
FSW_INLINE void fsw_batch_row(size_t n, size_t count, const double *residuals, double *row,
                              const fsw_batch_work *work) {
    FSW_INVARIANT((count > 0U) && fsw_size_fits(n + 1U));
    double mean = 0.0;
    for (size_t p = 0; p < count; p++) {
        mean += residuals[p];
    }
    mean /= (double)count;
    fsw_zero(n, row);
    for (size_t p = 0; p < count; p++) {
        fsw_axpy(n, mean - residuals[p], &work->weights[p * n], row);
    }
    row[n] = mean;
}

/* The squared residuals of one measurement, which has `size` rows, after step[n]. */
FSW_INLINE double fsw_batch_square(size_t n, size_t size, size_t measurement, const double *rows,
                                   const double *step) {
    double total = 0.0;
    for (size_t i = measurement * size; i < ((measurement + 1U) * size); i++) {
        const double *row = &rows[i * (n + 1U)];
        const double residual = row[n] - fsw_dot(n, row, step);
        total += residual * residual;
    }
    return total;
}

/* The mean of fsw_batch_square() over the measurements that are kept. */
FSW_INLINE double fsw_batch_mean_square(size_t n, size_t size, size_t count, const double *rows,
                                        const uint8_t *rejected, const double *step) {
    double total = 0.0;
    double kept = 0.0;
    for (size_t k = 0; k < count; k++) {
        if (fsw_batch_keeps(rejected[k])) {
            total += fsw_batch_square(n, size, k, rows, step);
            kept += 1.0;
        }
    }
    return total / fsw_maximum(kept, 1.0);
}

/* Solves the prior's rows and the kept rows, times weight, by QR: for root and work->step. */
FSW_INLINE void fsw_batch_solve(size_t n, size_t size, size_t count, const double *rows,
                                const uint8_t *rejected, double weight, const double *x,
                                double *root, fsw_batch_work *work) {
    FSW_INVARIANT((size > 0U) && fsw_size_fits(n + 1U));
    const size_t width = n + 1U;
    fsw_identity(width, work->factor);
    for (size_t i = 0; i < n; i++) {
        work->factor[(i * width) + n] = -x[i];
    }
    size_t filled = 0;
    for (size_t i = 0; i < (count * size); i++) {
        if (fsw_batch_keeps(rejected[i / size])) {
            fsw_copy(width, &rows[i * width], &work->block[filled * width]);
            fsw_scale(width, weight, &work->block[filled * width]);
            filled++;
        }
        if ((filled == (size_t)FSW_BATCH_BLOCK) || ((i + 1U) == (count * size))) {
            fsw_householder(width, filled, work->factor, work->block, work->vector);
            filled = 0;
        }
    }
    for (size_t i = 0; i < n; i++) {
        fsw_copy(n, &work->factor[i * width], &root[i * n]);
        work->step[i] = work->factor[(i * width) + n];
    }
    /* Folding only adds to the diagonal, which began at 1. */
    fsw_solve_upper(n, root, work->step);
}

/* Judges every measurement afresh after step[n]. Returns whether any verdict changed. */
FSW_INLINE bool fsw_batch_judge(size_t n, size_t size, size_t count, const double *rows,
                                double gate, const double *step, uint8_t *rejected) {
    const double mean = fsw_batch_mean_square(n, size, count, rows, rejected, step);
    const double limit = fsw_maximum(gate, FSW_BATCH_GATE_OVER_MEAN * mean);
    bool changed = false;
    for (size_t k = 0; k < count; k++) {
        if (rejected[k] > (uint8_t)FSW_VERDICT_GATED) {
            continue;
        }
        const uint8_t verdict = (fsw_batch_square(n, size, k, rows, step) > limit) ? 1U : 0U;
        changed = changed || (verdict != rejected[k]);
        rejected[k] = verdict;
    }
    return changed;
}

/* Ends an iteration. Its cost is linear in the number of measurements.
 * Given:     rows[count*size*(n+1)]; gate, on a measurement's squared residual, or 0 to keep all.
 * Updated:   x, root, fit, and rejected[count], a fsw_verdict for each. A caller that must survive
 *            a failure passes copies.
 * Returns:   FSW_OK, FSW_BAD_SIZE, FSW_TOO_FEW_MEASUREMENTS or FSW_NOT_FINITE. */
FSW_INLINE fsw_status fsw_batch_update(size_t n, size_t size, size_t count, const double *rows,
                                       double gate, double *x, double *root, uint8_t *rejected,
                                       fsw_batch_fit *fit, fsw_batch_work *work) {
    if ((n == 0U) || (size == 0U) || !fsw_size_fits(n + 1U)) {
        return FSW_BAD_SIZE;
    }
    fsw_zero(n, work->step);
    const double before = fsw_batch_mean_square(n, size, count, rows, rejected, work->step);
    const double factor = fsw_maximum(1.0, FSW_BATCH_TEMPER * fsw_sqrt(before / (double)size));
    bool settled = true;
    for (size_t pass = 0; pass < (size_t)FSW_BATCH_GATE_PASSES; pass++) {
        fsw_batch_solve(n, size, count, rows, rejected, 1.0 / factor, x, root, work);
        if ((gate == 0.0) ||
            !fsw_batch_judge(n, size, count, rows, gate * factor * factor, work->step, rejected)) {
            break;
        }
        settled = false;
    }
    size_t kept = 0;
    for (size_t k = 0; k < count; k++) {
        kept += fsw_batch_keeps(rejected[k]) ? 1U : 0U;
    }
    if (kept == 0U) {
        return FSW_TOO_FEW_MEASUREMENTS;
    }
    fsw_axpy(n, 1.0, work->step, x);
    fsw_apply(n, n, root, work->step, work->vector);
    const double after = fsw_batch_mean_square(n, size, count, rows, rejected, work->step);
    const bool small = fsw_norm(n, work->vector) < FSW_BATCH_SMALL_STEP;
    fit->noise_factor = factor;
    fit->misfit = (after + (fsw_dot(n, x, x) / (double)kept)) / (double)size;
    fit->rejected = (uint32_t)(count - kept);
    fit->converged = (settled && small && (factor == 1.0)) ? (uint32_t)1U : 0U;
    const bool finite =
        fsw_is_finite(factor) && fsw_is_finite(fit->misfit) && fsw_matrix_finite(n, n, root);
    return finite ? FSW_OK : FSW_NOT_FINITE;
}

#endif
