/* A Gaussian mixture of fixed capacity.
 *
 * The caller keeps each mixand's mean and spread in a slot of its own array, and runs a filter on
 * it. The mixture lists the slots in use, in order, with their weights, so that dropping a mixand
 * moves no covariance. Weights are logarithms: add each log likelihood, then normalise. */
#ifndef FSW_FILTERS_MIXTURE_H
#define FSW_FILTERS_MIXTURE_H

#include "num/elementary.h"
#include "num/triangular.h"

#define FSW_MAX_MIXANDS 16

/* The arrays go by place in the list, from 0 to count - 1. */
typedef struct {
    uint32_t count;
    uint32_t padding;
    uint32_t slots[FSW_MAX_MIXANDS];
    double log_weights[FSW_MAX_MIXANDS];
    double weights[FSW_MAX_MIXANDS]; /* As of the last normalisation. */
} fsw_mixture;

typedef struct {
    double block[(FSW_MAX_SIZE + 1) * FSW_MAX_SIZE];
    double row[FSW_MAX_SIZE];
} fsw_mixture_work;

/* Whether the list stays inside its arrays. The other functions rely on that. */
FSW_INLINE bool fsw_mixture_is_valid(const fsw_mixture *mixture) {
    for (size_t place = 0; place < (size_t)FSW_MAX_MIXANDS; place++) {
        if (mixture->slots[place] >= (uint32_t)FSW_MAX_MIXANDS) {
            return false;
        }
    }
    return mixture->count <= (uint32_t)FSW_MAX_MIXANDS;
}

/* The place of the first of the heaviest mixands. */
FSW_INLINE size_t fsw_mixture_heaviest(const fsw_mixture *mixture) {
    FSW_INVARIANT(mixture->count <= (uint32_t)FSW_MAX_MIXANDS);
    size_t best = 0;
    for (size_t place = 1; place < mixture->count; place++) {
        if (mixture->log_weights[place] > mixture->log_weights[best]) {
            best = place;
        }
    }
    return best;
}

/* Makes the weights sum to 1, even if every likelihood would underflow.
 * Returns:   FSW_OK, or FSW_NOT_FINITE with nothing changed. */
FSW_INLINE fsw_status fsw_mixture_normalise(fsw_mixture *mixture) {
    const double top = mixture->log_weights[fsw_mixture_heaviest(mixture)];
    for (size_t place = 0; place < mixture->count; place++) {
        if (!fsw_is_finite(mixture->log_weights[place] - top)) {
            return FSW_NOT_FINITE;
        }
    }
    double total = 0.0;
    for (size_t place = 0; place < mixture->count; place++) {
        mixture->log_weights[place] -= top;
        mixture->weights[place] = fsw_exp(mixture->log_weights[place]);
        total += mixture->weights[place];
    }
    const double log_total = fsw_log(total);
    for (size_t place = 0; place < mixture->count; place++) {
        mixture->log_weights[place] -= log_total;
        mixture->weights[place] /= total;
    }
    return FSW_OK;
}

/* Lists the first `count` slots, with equal weights.
 * Returns:   FSW_OK or FSW_BAD_SIZE. */
FSW_INLINE fsw_status fsw_mixture_start(fsw_mixture *mixture, uint32_t count) {
    if ((count < 1U) || (count > (uint32_t)FSW_MAX_MIXANDS)) {
        return FSW_BAD_SIZE;
    }
    mixture->count = count;
    for (uint32_t place = 0; place < (uint32_t)FSW_MAX_MIXANDS; place++) {
        mixture->slots[place] = place;
        mixture->log_weights[place] = 0.0;
        mixture->weights[place] = 0.0;
    }
    return fsw_mixture_normalise(mixture);
}

/* Takes the mixand at a place, if there is one, off the list. Later ones move up. */
FSW_INLINE void fsw_mixture_remove(fsw_mixture *mixture, size_t place) {
    FSW_INVARIANT(mixture->count <= (uint32_t)FSW_MAX_MIXANDS);
    if (place >= mixture->count) {
        return;
    }
    for (size_t later = place + 1U; later < mixture->count; later++) {
        mixture->slots[later - 1U] = mixture->slots[later];
        mixture->log_weights[later - 1U] = mixture->log_weights[later];
        mixture->weights[later - 1U] = mixture->weights[later];
    }
    mixture->count -= 1U;
}

/* Removes the mixands whose log weight is a positive `depth` or more below the best. */
FSW_INLINE void fsw_mixture_prune(fsw_mixture *mixture, double depth) {
    const double top = mixture->log_weights[fsw_mixture_heaviest(mixture)];
    for (size_t place = mixture->count; place-- > 0U;) {
        if ((top - mixture->log_weights[place]) >= depth) {
            fsw_mixture_remove(mixture, place);
        }
    }
}

/* How many sigmas other_x[n] is from the Gaussian of x[n] and root[n*n]. DBL_MAX if singular. */
FSW_INLINE double fsw_mixture_distance(size_t n, const double *x, const double *root,
                                       const double *other_x, fsw_mixture_work *work) {
    if (!fsw_size_fits(n) || !fsw_is_invertible(n, root)) {
        return DBL_MAX;
    }
    fsw_subtract(n, other_x, x, work->row);
    fsw_solve_upper_transposed(n, root, work->row);
    return fsw_norm(n, work->row);
}

/* Merges the mixand at place `other` into the one at `place`, and removes it. The mixture keeps its
 * mean and covariance. The weights must be normalised, and the roots upper triangular.
 * Returns:   FSW_OK, or with nothing changed FSW_BAD_SIZE or FSW_BAD_INPUT. */
FSW_INLINE fsw_status fsw_mixture_merge(size_t n, fsw_mixture *mixture, size_t place, size_t other,
                                        double *x, double *root, const double *other_x,
                                        const double *other_root, fsw_mixture_work *work) {
    if (!fsw_size_fits(n) || (place >= mixture->count) || (other >= mixture->count)) {
        return FSW_BAD_SIZE;
    }
    const double total = mixture->weights[place] + mixture->weights[other];
    if ((place == other) || !fsw_is_positive(total)) {
        return FSW_BAD_INPUT;
    }
    const double own_share = mixture->weights[place] / total;
    const double other_share = mixture->weights[other] / total;
    double *gap = &work->block[n * n];
    fsw_subtract(n, other_x, x, gap);
    fsw_axpy(n, other_share, gap, x);
    fsw_scale(n, fsw_sqrt(own_share * other_share), gap);
    fsw_matrix_copy(n, n, other_root, work->block);
    for (size_t i = 0; i < n; i++) {
        fsw_scale(n, fsw_sqrt(own_share), &root[i * n]);
        fsw_scale(n, fsw_sqrt(other_share), &work->block[i * n]);
    }
    fsw_householder(n, n + 1U, root, work->block, work->row);
    mixture->weights[place] = total;
    mixture->log_weights[place] = fsw_log(total);
    fsw_mixture_remove(mixture, other);
    return FSW_OK;
}

/* Adds the mixand x[n], p[n*n] to a running mean[n] and covariance[n*n], which start as zeros.
 * `share` is its weight over the weight of all added so far, itself included. */
FSW_INLINE void fsw_mixture_accumulate(size_t n, double share, const double *x, const double *p,
                                       double *FSW_RESTRICT mean, double *FSW_RESTRICT covariance) {
    const double rest = 1.0 - share;
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < n; j++) {
            const double between = rest * ((x[i] - mean[i]) * (x[j] - mean[j]));
            covariance[(i * n) + j] =
                (rest * covariance[(i * n) + j]) + (share * (p[(i * n) + j] + between));
        }
    }
    for (size_t i = 0; i < n; i++) {
        mean[i] += share * (x[i] - mean[i]);
    }
}

#endif
