/* Tests each corner against the others, drops outliers, and learns the size of the noise.
 *
 * With innovation e, its covariance S, W = S^-1 and y = W e, a corner's statistic is
 * y_i' (W_ii)^-1 y_i. Once e is whitened, that is the square of its part in the span of the
 * corner's rows of the whitening matrix. Dropping a corner takes its span out of the other rows, so
 * S is factorised only once. */
#ifndef FSW_NAVIGATORS_POSE_SCREEN_H
#define FSW_NAVIGATORS_POSE_SCREEN_H

#include "navigators/pose/observe.h"

#define FSW_POSE_NOISE_GAIN 0.05
#define FSW_POSE_MIN_NOISE_SCALE 0.1
#define FSW_POSE_MAX_NOISE_SCALE 100.0

/* From S in work->spread[m*m], which is destroyed, fills work->whitened and work->directions. */
FSW_INLINE fsw_status fsw_pose_whiten(size_t m, fsw_pose_work *work) {
    if (fsw_cholesky(m, work->spread) != FSW_OK || !fsw_is_invertible(m, work->spread)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    /* The inverse of the factor, from its last row upwards. */
    fsw_identity(m, work->directions);
    for (size_t i = m; i-- > 0;) {
        double *row = &work->directions[i * m];
        for (size_t k = i + 1; k < m; k++) {
            fsw_axpy_part(k, m, -work->spread[i * m + k], &work->directions[k * m], row);
        }
        fsw_scale(m, 1.0 / work->spread[i * m + i], row);
    }
    fsw_subtract(m, work->measured, work->moments.mean, work->whitened);
    fsw_solve_upper_transposed(m, work->spread, work->whitened);
    return FSW_OK;
}

/* Takes from one row of work->directions its parts along the unit rows from first to end - 1. */
FSW_INLINE void fsw_pose_orthogonalise(size_t m, size_t index, size_t first, size_t end,
                                       fsw_pose_work *work) {
    double *row = &work->directions[index * m];
    for (size_t k = first; k < end; k++) {
        const double *unit = &work->directions[k * m];
        fsw_axpy(m, -fsw_dot(m, unit, row), unit, row);
    }
}

/* Of the corner whose rows are first to end - 1. They are left orthonormal. */
FSW_INLINE double fsw_pose_statistic(size_t m, size_t first, size_t end, fsw_pose_work *work) {
    double total = 0.0;
    for (size_t i = first; i < end; i++) {
        fsw_pose_orthogonalise(m, i, first, i, work);
        (void)fsw_normalise(m, &work->directions[i * m]);
        const double part = fsw_dot(m, &work->directions[i * m], work->whitened);
        total += part * part;
    }
    return total;
}

/* Marks the worst corner as dropped until all pass, and returns the rest's mean statistic. */
FSW_INLINE double fsw_pose_drop_outliers(size_t rows, double threshold, fsw_pose_work *work,
                                         fsw_pose_output *output) {
    const size_t count = work->pair_count;
    const size_t m = rows * count;
    for (size_t dropped = 0; dropped < count; dropped++) {
        size_t worst = count;
        double highest = threshold;
        double total = 0.0;
        for (size_t pair = 0; pair < count; pair++) {
            if (output->fates[work->paired[pair]] != FSW_POSE_FATE_DROPPED) {
                const double value = fsw_pose_statistic(m, rows * pair, rows * (pair + 1), work);
                total += value;
                if (value > highest) {
                    highest = value;
                    worst = pair;
                }
            }
        }
        if (worst == count) {
            return total / (double)(count - dropped);
        }
        output->fates[work->paired[worst]] = FSW_POSE_FATE_DROPPED;
        for (size_t pair = 0; pair < count; pair++) {
            if (output->fates[work->paired[pair]] != FSW_POSE_FATE_DROPPED) {
                for (size_t i = rows * pair; i < rows * (pair + 1); i++) {
                    fsw_pose_orthogonalise(m, i, rows * worst, rows * (worst + 1), work);
                }
            }
        }
    }
    return threshold;
}

/* Leaves the corners that pass in work->paired, with their moments and noise if they are enough.
 * CONSISTENT also moves its noise scale for the next frame. */
FSW_INLINE fsw_status fsw_pose_screen(const fsw_pose_state *state, double threshold,
                                      fsw_pose_work *work, fsw_pose_output *output) {
    const size_t rows = fsw_pose_rows_per_corner(&state->config);
    const size_t count = work->pair_count;
    fsw_status status = fsw_pose_whiten(rows * count, work);
    if (status != FSW_OK) {
        return status;
    }
    double typical = fsw_pose_drop_outliers(rows, threshold, work, output);
    size_t kept = 0;
    for (size_t pair = 0; pair < count; pair++) {
        if (output->fates[work->paired[pair]] != FSW_POSE_FATE_DROPPED) {
            work->paired[kept] = work->paired[pair];
            kept += 1;
        }
    }
    work->pair_count = (uint32_t)kept;
    if (kept < count && kept >= FSW_POSE_MIN_PAIRS) {
        status = fsw_pose_observe(state, output, work);
    }
    if (state->config.method != FSW_POSE_METHOD_CONSISTENT) {
        return status;
    }
    /* When so many fail, it is the noise that has grown, and those left would understate it. */
    if (2 * kept <= count) {
        typical = threshold;
    }
    const double growth = 1.0 + FSW_POSE_NOISE_GAIN * (typical / (double)rows - 1.0);
    const double wanted = fsw_maximum(work->belief.noise_scale * growth, FSW_POSE_MIN_NOISE_SCALE);
    work->belief.noise_scale = fsw_minimum(wanted, FSW_POSE_MAX_NOISE_SCALE);
    return status;
}

#endif
