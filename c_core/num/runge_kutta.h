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
FSW_INLINE void fsw_rk4_stage(size_t n, size_t stage, double step, const double *FSW_RESTRICT start,
                              const double *FSW_RESTRICT slope, double *FSW_RESTRICT increment,
                              double *FSW_RESTRICT point) {
    FSW_INVARIANT((point != start) && (point != slope));
    const bool last = (stage + 1U) == (size_t)FSW_RK4_STAGES;
    const double weight = step * FSW_RK4_WEIGHTS[stage];
    const double reach = last ? 0.0 : (step * FSW_RK4_TIMES[stage + 1U]);
    for (size_t i = 0; i < n; i++) {
        increment[i] = ((stage == 0U) ? 0.0 : increment[i]) + (weight * slope[i]);
        point[i] = start[i] + (last ? increment[i] : (reach * slope[i]));
    }
}

#endif
