/* Gaussians in information form, where independent data add. To be sent or averaged, a vector and a
 * symmetric matrix are packed as terms: the n elements, then the upper triangle by rows. */
#ifndef FSW_FILTERS_INFORMATION_H
#define FSW_FILTERS_INFORMATION_H

#include "num/triangular.h"

/* inverse[n*n] = (R'R)^-1, for a triangular root that is invertible. */
FSW_INLINE void fsw_invert_by_root(size_t n, const double *root, double *inverse) {
    fsw_identity(n, inverse);
    for (size_t i = 0; i < n; i++) {
        fsw_solve_upper_transposed(n, root, &inverse[i * n]);
        fsw_solve_upper(n, root, &inverse[i * n]);
    }
    fsw_mirror_upper(n, inverse);
}

/* Turns a mean and covariance into an information vector and matrix, or back again.
 * Destroyed: matrix[n*n].
 * Returns:   FSW_OK, FSW_NOT_POSITIVE_DEFINITE or FSW_NOT_FINITE. */
FSW_INLINE fsw_status fsw_change_form(size_t n, const double *vector, double *matrix,
                                      double *other_vector, double *other_matrix) {
    if ((fsw_cholesky(n, matrix) != FSW_OK) || !fsw_is_invertible(n, matrix)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    fsw_invert_by_root(n, matrix, other_matrix);
    fsw_apply(n, n, other_matrix, vector, other_vector);
    return fsw_all_finite(n, other_vector) ? FSW_OK : FSW_NOT_FINITE;
}

/* terms = the vector, then the upper triangle of the matrix by rows. */
FSW_INLINE void fsw_pack_terms(size_t n, const double *vector, const double *matrix,
                               double *terms) {
    fsw_copy(n, vector, terms);
    size_t place = n;
    for (size_t i = 0; i < n; i++) {
        for (size_t j = i; j < n; j++) {
            terms[place] = matrix[(i * n) + j];
            place++;
        }
    }
}

/* Adds `gain` times the terms to the vector and the symmetric matrix. */
FSW_INLINE void fsw_add_terms(size_t n, double gain, const double *terms, double *vector,
                              double *matrix) {
    fsw_axpy(n, gain, terms, vector);
    size_t place = n;
    for (size_t i = 0; i < n; i++) {
        for (size_t j = i; j < n; j++) {
            matrix[(i * n) + j] += gain * terms[place];
            place++;
        }
    }
    fsw_mirror_upper(n, matrix);
}

/* Adds the information in the measurement row.x = value, whose variance is 1 / weight. */
FSW_INLINE void fsw_inform(size_t n, const double *row, double value, double weight,
                           double *terms) {
    fsw_axpy(n, weight * value, row, terms);
    size_t place = n;
    for (size_t i = 0; i < n; i++) {
        const double weighted = weight * row[i];
        for (size_t j = i; j < n; j++) {
            terms[place] += weighted * row[j];
            place++;
        }
    }
}

#endif
