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

/* Rotates x against each row of a[rows x n] from the last, for elements first to n - 1. Row i has
 * its cosine and sine in turns[2i] and turns[2i + 1]. A row whose sine is zero is left out. */
FSW_FORCE_INLINE void fsw_rotate_upwards(size_t rows, size_t first, size_t n,
                                         const double *FSW_RESTRICT turns, double *FSW_RESTRICT x,
                                         double *FSW_RESTRICT a) {
    FSW_INVARIANT(first <= n);
    size_t k = first;
    FSW_ROLLED
    for (; (k + 2U) <= n; k += 2U) {
        fsw_strip_rotate(2U, rows, n, turns, &x[k], &a[k]);
    }
    if (k < n) {
        fsw_strip_rotate(1U, rows, n, turns, &x[k], &a[k]);
    }
}

/* The same for an upper triangular r[n*n], of which the zeros are left out. */
FSW_FORCE_INLINE void fsw_rotate_triangle(size_t n, const double *FSW_RESTRICT turns,
                                          double *FSW_RESTRICT x, double *FSW_RESTRICT r) {
    FSW_WIDELY_UNROLLED
    for (size_t k = 0; (k + 1U) < n; k += 2U) {
        /* The pair's second column has one more row. */
        const size_t last = k + 1U;
        fsw_strip_rotate(1U, 1U, n, &turns[2U * last], &x[last], &r[(last * n) + last]);
        fsw_strip_rotate(2U, k + 1U, n, turns, &x[k], &r[k]);
    }
    if ((n % 2U) == 1U) {
        fsw_strip_rotate(1U, n, n, turns, &x[n - 1U], &r[n - 1U]);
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
