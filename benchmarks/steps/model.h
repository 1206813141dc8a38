/* The unscented problem's model: damped springs that harden, with positions before velocities. It
 * is cheap, so that a step's cost is the filter's. */
#ifndef BENCH_MODEL_H
#define BENCH_MODEL_H

#include <stddef.h>

#define SPRINGS (STATES / 2)

static inline void move(const double *__restrict x, double *__restrict moved) {
    for (size_t i = 0; i < SPRINGS; i++) {
        moved[i] = x[i] + 0.1 * x[SPRINGS + i];
        moved[SPRINGS + i] = 0.9 * x[SPRINGS + i] - x[i] * (0.1 + 0.01 * x[i] * x[i]);
    }
}

static inline void observe(const double *__restrict x, double *__restrict seen) {
    seen[0] = x[0] + 0.1 * x[1] * x[1];
    seen[1] = x[2] + 0.1 * x[0] * x[STATES - 1];
}

#endif
