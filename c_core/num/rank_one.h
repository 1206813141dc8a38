/* Rank-one changes to an upper triangular factor R, by plane rotations.
 * Reference: Dongarra, Bunch, Moler and Stewart, LINPACK Users' Guide (1979), chapter 10. */
#ifndef FSW_NUM_RANK_ONE_H
#define FSW_NUM_RANK_ONE_H

#include "num/triangular.h"

/* Turns (x, y) into (cosine x + sine y, cosine y - sine x), for elements first to end - 1. */
FSW_INLINE void fsw_rotate_rows(size_t first, size_t end, double cosine, double sine,
                                double *FSW_RESTRICT x, double *FSW_RESTRICT y) {
    FSW_INVARIANT(x != y);
    for (size_t i = first; i < end; i++) {
        const double turned = (cosine * x[i]) + (sine * y[i]);
        y[i] = (cosine * y[i]) - (sine * x[i]);
        x[i] = turned;
    }
}

/* R'R grows by v v'. Destroys v.
 * Updated:   r[n*n], with no negative diagonal element, before and after. */
FSW_INLINE void fsw_rank_one_update(size_t n, double *FSW_RESTRICT r, double *FSW_RESTRICT v) {
    for (size_t j = 0; j < n; j++) {
        double *row = &r[j * n];
        const double length = fsw_sqrt((row[j] * row[j]) + (v[j] * v[j]));
        if (length != 0.0) {
            fsw_rotate_rows(j, n, row[j] / length, v[j] / length, row, v);
        }
    }
}

/* R'R shrinks by v v', if that leaves it positive definite. Destroys v.
 * Returns:   FSW_OK or FSW_NOT_POSITIVE_DEFINITE. On failure r[n*n] is unchanged. */
FSW_INLINE fsw_status fsw_rank_one_downdate(size_t n, double *FSW_RESTRICT r,
                                            double *FSW_RESTRICT v) {
    if (!fsw_is_invertible(n, r)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    fsw_solve_upper_transposed(n, r, v);
    const double room = 1.0 - fsw_dot(n, v, v);
    if (!fsw_is_positive(room)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    /* From its end, v turns into the row that is being taken out of R. */
    double head = fsw_sqrt(room);
    for (size_t i = n; i-- > 0U;) {
        const double element = v[i];
        const double length = fsw_sqrt((head * head) + (element * element));
        v[i] = 0.0;
        fsw_rotate_rows(i, n, head / length, element / length, v, &r[i * n]);
        head = length;
    }
    return FSW_OK;
}

#endif
