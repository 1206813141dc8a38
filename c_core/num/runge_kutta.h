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
FSW_INLINE void fsw_rk4_stage(size_t n, size_t stage, double step, const double *start,
                              const double *slope, double *increment, double *point) {
    if (stage == 0) {
        fsw_zero(n, increment);
    }
    fsw_axpy(n, step * FSW_RK4_WEIGHTS[stage], slope, increment);
    fsw_copy(n, start, point);
    if (stage + 1 < FSW_RK4_STAGES) {
        fsw_axpy(n, step * FSW_RK4_TIMES[stage + 1], slope, point);
    } else {
        fsw_axpy(n, 1.0, increment, point);
    }
}

#endif
