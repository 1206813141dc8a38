/* Passes down the rows of a matrix whose width may be known only at run time. A wide one is cut
 * into strips that stay in registers. Each element's sum runs in ascending order. */
#ifndef FSW_NUM_STRIPS_H
#define FSW_NUM_STRIPS_H

#include "num/tiles.h"

/* Up to this width, plain loops are quicker. */
#define FSW_MOST_NARROW 6

/* y[k] += sign times column j of a[rows x n] times its column k, for k from j on. */
FSW_INLINE void fsw_gather_wide(size_t rows, size_t n, size_t j, double sign, const double *a,
                                double *y) {
    FSW_INVARIANT(j <= n);
    size_t k = j;
    for (; (k + FSW_STRIP_WIDTH) <= n; k += FSW_STRIP_WIDTH) {
        fsw_strip_gather(FSW_STRIP_WIDTH, rows, n, sign, &a[j], &a[k], &y[k]);
    }
    /* Each width of the rest gets code of its own. */
    FSW_UNROLLED
    for (size_t width = 1; width < FSW_STRIP_WIDTH; width++) {
        if ((n - k) == width) {
            fsw_strip_gather(width, rows, n, sign, &a[j], &a[k], &y[k]);
        }
    }
}

/* Takes shares[k] times column j of a[rows x n] from its column k, for k after j. */
FSW_INLINE void fsw_remove_wide(size_t rows, size_t n, size_t j, const double *shares, double *a) {
    FSW_INVARIANT(j < n);
    size_t k = j + 1U;
    for (; (k + FSW_STRIP_WIDTH) <= n; k += FSW_STRIP_WIDTH) {
        fsw_strip_scatter(FSW_STRIP_WIDTH, rows, n, &a[j], &shares[k], &a[k]);
    }
    FSW_UNROLLED
    for (size_t width = 1; width < FSW_STRIP_WIDTH; width++) {
        if ((n - k) == width) {
            fsw_strip_scatter(width, rows, n, &a[j], &shares[k], &a[k]);
        }
    }
}

#endif
