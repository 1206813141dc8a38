/* The classical fourth-order Runge-Kutta step, without a callback. The caller starts with
 * point = start. For each stage it finds the slope at that point, at the fraction
 * FSW_RK4_TIMES[stage] of the step, and hands it to fsw_rk4_stage(). */
#ifndef FSW_NUM_RUNGE_KUTTA_H
#define FSW_NUM_RUNGE_KUTTA_H

#include "num/vector.h"

#define FSW_RK4_STAGES 4
static const double FSW_RK4_TIMES[FSW_RK4_STAGES] = {0.0, 0.5, 0.5, 1.0};
static const double FSW_RK4_WEIGHTS[FSW_RK4_STAGES] = {1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0};

/* Moves point[n] to where the next slope is needed. After the last stage it is the end of the
 * step, and increment[n] is the change over the step, free of the rounding of that sum. */
FSW_FORCE_INLINE void fsw_rk4_stage(size_t n, size_t stage, double step,
                                    const double *FSW_RESTRICT start,
                                    const double *FSW_RESTRICT slope,
                                    double *FSW_RESTRICT increment, double *FSW_RESTRICT point) {
    FSW_INVARIANT((point != start) && (point != slope));
    const double weight = step * FSW_RK4_WEIGHTS[stage];
    /* A loop for each kind of stage, so that none has a branch in it. */
    if (stage == 0U) {
        const double reach = step * FSW_RK4_TIMES[1];
        for (size_t i = 0; i < n; i++) {
            increment[i] = 0.0 + (weight * slope[i]);
            point[i] = start[i] + (reach * slope[i]);
        }
    } else if ((stage + 1U) < (size_t)FSW_RK4_STAGES) {
        const double reach = step * FSW_RK4_TIMES[stage + 1U];
        for (size_t i = 0; i < n; i++) {
            increment[i] += weight * slope[i];
            point[i] = start[i] + (reach * slope[i]);
        }
    } else {
        for (size_t i = 0; i < n; i++) {
            increment[i] += weight * slope[i];
            point[i] = start[i] + increment[i];
        }
    }
}

/* The same for matrices of a constant size. */
FSW_FORCE_INLINE void fsw_rk4_stage_rows(size_t rows, size_t columns, size_t stage, double step,
                                         const double *FSW_RESTRICT start,
                                         const double *FSW_RESTRICT slope,
                                         double *FSW_RESTRICT increment,
                                         double *FSW_RESTRICT point) {
    FSW_INVARIANT((point != start) && (point != slope));
    FSW_WIDELY_UNROLLED
    for (size_t i = 0; i < rows; i++) {
        const size_t first = i * columns;
        fsw_rk4_stage(columns, stage, step, &start[first], &slope[first], &increment[first],
                      &point[first]);
    }
}

#endif
