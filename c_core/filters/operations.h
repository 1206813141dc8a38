/* What operators ask of any filter between measurements: known manoeuvres, consider states and late
 * measurements. Units are the caller's. */
#ifndef FSW_FILTERS_OPERATIONS_H
#define FSW_FILTERS_OPERATIONS_H

#include "num/rank_one.h"

/* In km/s or m/s. A larger burn is a mistake. */
#define FSW_MAX_MANOEUVRE 1000.0

/* An impulse, in the unit and the axes of the navigator's velocity. */
typedef struct {
    double change[3];
    double sigma; /* Of its execution, on each axis. */
} fsw_manoeuvre;

FSW_INLINE fsw_status fsw_check_manoeuvre(const fsw_manoeuvre *manoeuvre) {
    if (!fsw_all_finite(3, manoeuvre->change) || !fsw_is_finite(manoeuvre->sigma)) {
        return FSW_NOT_FINITE;
    }
    const double size = fsw_norm(3, manoeuvre->change) + manoeuvre->sigma;
    return ((manoeuvre->sigma >= 0.0) && (size <= FSW_MAX_MANOEUVRE)) ? FSW_OK : FSW_BAD_INPUT;
}

/* Applies the burn to states 3 to 5, which are the velocity times `gain`, and to their covariance.
 */
FSW_INLINE void fsw_add_burn(size_t n, const fsw_manoeuvre *manoeuvre, double gain, double *x,
                             double *p) {
    FSW_INVARIANT(n >= 6U);
    const double sigma = gain * manoeuvre->sigma;
    for (size_t i = 3; i < 6U; i++) {
        x[i] += gain * manoeuvre->change[i - 3U];
        p[(i * n) + i] += sigma * sigma;
    }
}

/* The same on an upper triangular root. Scratch: row[n]. */
FSW_INLINE void fsw_add_burn_root(size_t n, const fsw_manoeuvre *manoeuvre, double gain, double *x,
                                  double *root, double *row) {
    FSW_INVARIANT(n >= 6U);
    for (size_t i = 3; i < 6U; i++) {
        x[i] += gain * manoeuvre->change[i - 3U];
        fsw_zero(n, row);
        row[i] = gain * manoeuvre->sigma;
        fsw_rank_one_update(n, root, row);
    }
}

/* Turns an optimal update of x[n] and p[n*n] into Schmidt's, which leaves the states whose bits are
 * set in `consider` as they were. Only their own block of the covariance differs. */
FSW_INLINE void fsw_unlearn(size_t n, uint32_t consider, const double *x_before,
                            const double *p_before, double *x, double *p) {
    FSW_INVARIANT(n <= 32U);
    for (size_t i = 0; i < n; i++) {
        if (((consider >> i) & 1U) == 0U) {
            continue;
        }
        x[i] = x_before[i];
        for (size_t j = 0; j < n; j++) {
            if (((consider >> j) & 1U) == 1U) {
                p[(i * n) + j] = p_before[(i * n) + j];
            }
        }
    }
}

/* How far a measurement lies behind the estimate, if it can be taken all the same; otherwise 0. The
 * way back must not cross `barrier_s`: the prior, or the last manoeuvre or reset. */
FSW_INLINE double fsw_lateness(double time_s, double now_s, double barrier_s, double max_late_s) {
    const double late_s = now_s - time_s;
    return ((late_s > 0.0) && (late_s <= max_late_s) && (time_s >= barrier_s)) ? late_s : 0.0;
}

#endif
