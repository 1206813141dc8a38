/* Pieces of a product that are small enough to stay in registers. A tile's height and width are
 * constants at each call. Each element's sum runs in ascending order whatever the tiling, so the
 * reference needs no twin of this file. */
#ifndef FSW_NUM_TILES_H
#define FSW_NUM_TILES_H

#include "num/pair.h"

/* Two rows of this width take 12 of SSE2's 16 registers. */
#define FSW_TILE_WIDTH 12U
/* A row whose length is known only at run time is cut into strips of this width, and a rest. */
#define FSW_STRIP_WIDTH 8U

/* A matrix, or its transpose: element (i, k) is first[i row_step + k column_step]. */
typedef struct {
    const double *first;
    size_t row_step;
    size_t column_step;
} fsw_matrix_view;

/* product = a[height x inner] b[inner x width], for a height of 1 or 2. */
FSW_FORCE_INLINE void fsw_tile_multiply(size_t height, size_t inner, size_t width,
                                        fsw_matrix_view a, const double *FSW_RESTRICT b,
                                        size_t b_step, double *FSW_RESTRICT product,
                                        size_t product_step) {
    FSW_INVARIANT((height <= 2U) && (width <= FSW_TILE_WIDTH));
    const fsw_pair zero = {0.0, 0.0};
    fsw_pair upper[FSW_TILE_WIDTH / 2U];
    fsw_pair lower[FSW_TILE_WIDTH / 2U];
    FSW_UNROLLED
    for (size_t k = 0; k < (FSW_TILE_WIDTH / 2U); k++) {
        upper[k] = zero;
        lower[k] = zero;
    }
    FSW_PARTLY_UNROLLED
    for (size_t i = 0; i < inner; i++) {
        const double above = a.first[i * a.column_step];
        const double below = a.first[((height - 1U) * a.row_step) + (i * a.column_step)];
        FSW_UNROLLED
        for (size_t k = 0; k < width; k += 2U) {
            const fsw_pair part = fsw_pair_load(&b[i * b_step], k, 0, width);
            upper[k / 2U] = fsw_pair_axpy(above, part, upper[k / 2U]);
            lower[k / 2U] = fsw_pair_axpy(below, part, lower[k / 2U]);
        }
    }
    FSW_UNROLLED
    for (size_t k = 0; k < width; k += 2U) {
        fsw_pair_store(upper[k / 2U], product, k, 0, width);
        if (height == 2U) {
            fsw_pair_store(lower[k / 2U], &product[product_step], k, 0, width);
        }
    }
}

/* Rows i to i + height - 1 of product[. x columns] = a b, from the even column `first` on. */
FSW_FORCE_INLINE void fsw_band_multiply(size_t i, size_t height, size_t first, size_t inner,
                                        size_t columns, fsw_matrix_view a, const double *b,
                                        size_t b_step, double *product) {
    FSW_INVARIANT((first % 2U) == 0U);
    const fsw_matrix_view band = {&a.first[i * a.row_step], a.row_step, a.column_step};
    FSW_UNROLLED
    for (size_t k = first; k < columns; k += FSW_TILE_WIDTH) {
        const size_t width = ((columns - k) < FSW_TILE_WIDTH) ? (columns - k) : FSW_TILE_WIDTH;
        fsw_tile_multiply(height, inner, width, band, &b[k], b_step, &product[(i * columns) + k],
                          columns);
    }
}

/* The upper triangle of product[n x n] = a b, and the element before each odd row's diagonal. */
FSW_FORCE_INLINE void fsw_bands_upper(size_t n, size_t inner, fsw_matrix_view a, const double *b,
                                      size_t b_step, double *product) {
    FSW_UNROLLED
    for (size_t i = 0; i < n; i += 2U) {
        fsw_band_multiply(i, ((i + 1U) < n) ? 2U : 1U, i, inner, n, a, b, b_step, product);
    }
}

/* sums[height x width] += scale x y', for up to 2 rows of 4. */
FSW_FORCE_INLINE void fsw_tile_add_outer(size_t height, size_t width, double scale, const double *x,
                                         const double *y, fsw_pair sums[2][2]) {
    FSW_INVARIANT((height <= 2U) && (width <= 4U));
    FSW_UNROLLED
    for (size_t i = 0; i < height; i++) {
        FSW_UNROLLED
        for (size_t k = 0; k < width; k += 2U) {
            sums[i][k / 2U] =
                fsw_pair_axpy(scale * x[i], fsw_pair_load(y, k, 0, width), sums[i][k / 2U]);
        }
    }
}

/* y[width] += sign a' x, where x is a column. The rows of both are n apart. */
FSW_FORCE_INLINE void fsw_strip_gather(size_t width, size_t rows, size_t n, double sign,
                                       const double *x, const double *a, double *y) {
    FSW_INVARIANT(width <= FSW_STRIP_WIDTH);
    fsw_pair sums[FSW_STRIP_WIDTH / 2U];
    FSW_UNROLLED
    for (size_t k = 0; k < width; k += 2U) {
        sums[k / 2U] = fsw_pair_load(y, k, 0, width);
    }
    FSW_ROLLED
    for (size_t i = 0; i < rows; i++) {
        const double lead = sign * x[i * n];
        FSW_UNROLLED
        for (size_t k = 0; k < width; k += 2U) {
            sums[k / 2U] = fsw_pair_axpy(lead, fsw_pair_load(&a[i * n], k, 0, width), sums[k / 2U]);
        }
    }
    FSW_UNROLLED
    for (size_t k = 0; k < width; k += 2U) {
        fsw_pair_store(sums[k / 2U], y, k, 0, width);
    }
}

/* a[rows x width] -= x y', where x is a column. The rows of both are n apart. */
FSW_FORCE_INLINE void fsw_strip_scatter(size_t width, size_t rows, size_t n, const double *x,
                                        const double *y, double *a) {
    FSW_INVARIANT(width <= FSW_STRIP_WIDTH);
    fsw_pair against[FSW_STRIP_WIDTH / 2U];
    FSW_UNROLLED
    for (size_t k = 0; k < width; k += 2U) {
        against[k / 2U] = fsw_pair_scale(-1.0, fsw_pair_load(y, k, 0, width));
    }
    FSW_ROLLED
    for (size_t i = 0; i < rows; i++) {
        const double lead = x[i * n];
        double *row = &a[i * n];
        FSW_UNROLLED
        for (size_t k = 0; k < width; k += 2U) {
            const fsw_pair old = fsw_pair_load(row, k, 0, width);
            fsw_pair_store(fsw_pair_axpy(lead, against[k / 2U], old), row, k, 0, width);
        }
    }
}

/* Rotates x[width] against each row of a from the last, for a width of 1 or 2. The rows are n
 * apart, and each has a cosine and a sine in `turns`. */
FSW_FORCE_INLINE void fsw_strip_rotate(size_t width, size_t rows, size_t n,
                                       const double *FSW_RESTRICT turns, double *FSW_RESTRICT x,
                                       double *FSW_RESTRICT a) {
    FSW_INVARIANT((width == 1U) || (width == 2U));
    fsw_pair moving = fsw_pair_load(x, 0, 0, width);
    FSW_WIDELY_UNROLLED
    for (size_t i = rows; i-- > 0U;) {
        const double cosine = turns[2U * i];
        const double sine = turns[(2U * i) + 1U];
        if (sine != 0.0) {
            const fsw_pair old = fsw_pair_load(&a[i * n], 0, 0, width);
            const fsw_pair kept = fsw_pair_scale(cosine, old);
            fsw_pair_store(fsw_pair_axpy(-1.0, fsw_pair_scale(sine, moving), kept), &a[i * n], 0, 0,
                           width);
            moving = fsw_pair_axpy(sine, old, fsw_pair_scale(cosine, moving));
        }
    }
    fsw_pair_store(moving, x, 0, 0, width);
}

#endif
