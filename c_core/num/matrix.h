/* Dense, row-major matrices. Inner loops run along rows, so SIMD lanes hold independent elements
 * and each element's sum keeps its order. An output overlaps no other argument. */
#ifndef FSW_NUM_MATRIX_H
#define FSW_NUM_MATRIX_H

#include "num/vector.h"

/* The most states, or measurements at once, that a filter's scratch has room for. */
#define FSW_MAX_SIZE 32

FSW_INLINE bool fsw_size_fits(size_t n) {
    return (n >= 1U) && (n <= (size_t)FSW_MAX_SIZE);
}

/* a = 0 */
FSW_INLINE void fsw_matrix_zero(size_t rows, size_t columns, double *a) {
    fsw_zero(rows * columns, a);
}

/* b = a */
FSW_INLINE void fsw_matrix_copy(size_t rows, size_t columns, const double *a, double *b) {
    fsw_copy(rows * columns, a, b);
}

FSW_INLINE bool fsw_matrix_finite(size_t rows, size_t columns, const double *a) {
    return fsw_all_finite(rows * columns, a);
}

/* a = I */
FSW_INLINE void fsw_identity(size_t n, double *a) {
    fsw_matrix_zero(n, n, a);
    for (size_t i = 0; i < n; i++) {
        a[(i * n) + i] = 1.0;
    }
}

/* transposed[columns x rows] = a[rows x columns]' */
FSW_INLINE void fsw_transpose(size_t rows, size_t columns, const double *FSW_RESTRICT a,
                              double *FSW_RESTRICT transposed) {
    FSW_INVARIANT(a != transposed);
    for (size_t i = 0; i < rows; i++) {
        for (size_t j = 0; j < columns; j++) {
            transposed[(j * rows) + i] = a[(i * columns) + j];
        }
    }
}

/* Makes a symmetric from its upper triangle. */
FSW_INLINE void fsw_mirror_upper(size_t n, double *a) {
    for (size_t i = 1; i < n; i++) {
        for (size_t j = 0; j < i; j++) {
            a[(i * n) + j] = a[(j * n) + i];
        }
    }
}

/* The sum of squares down one column of a[rows x columns]: a variance, if a is a root. */
FSW_INLINE double fsw_column_square(size_t rows, size_t columns, const double *a, size_t column) {
    FSW_INVARIANT(column < columns);
    double total = 0.0;
    for (size_t i = 0; i < rows; i++) {
        total += a[(i * columns) + column] * a[(i * columns) + column];
    }
    return total;
}

/* y[rows] = a x */
FSW_INLINE void fsw_apply(size_t rows, size_t columns, const double *a, const double *x,
                          double *FSW_RESTRICT y) {
    FSW_INVARIANT(x != y);
    for (size_t i = 0; i < rows; i++) {
        y[i] = fsw_dot(columns, &a[i * columns], x);
    }
}

/* y[columns] = a' x */
FSW_INLINE void fsw_apply_transposed(size_t rows, size_t columns, const double *a, const double *x,
                                     double *FSW_RESTRICT y) {
    FSW_INVARIANT(x != y);
    fsw_zero(columns, y);
    for (size_t i = 0; i < rows; i++) {
        fsw_axpy(columns, x[i], &a[i * columns], y);
    }
}

/* product[rows x columns] = a[rows x inner] b[inner x columns] */
FSW_INLINE void fsw_multiply(size_t rows, size_t inner, size_t columns, const double *a,
                             const double *b, double *FSW_RESTRICT product) {
    FSW_INVARIANT((product != a) && (product != b));
    for (size_t i = 0; i < rows; i++) {
        fsw_apply_transposed(inner, columns, b, &a[i * inner], &product[i * columns]);
    }
}

#endif
