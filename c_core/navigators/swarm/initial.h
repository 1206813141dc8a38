/* The first orbit, from pairs of lines of sight, by least squares with a QR factorisation.
 *
 * Each row says that the target lies in a plane that holds a line. The orbit is moved to each
 * line's own time, so the lines need not be simultaneous. The covariance is N^-1 M N^-1, where N is
 * the normal matrix and M the covariance of its right-hand side, which work->terms gathers. */
#ifndef FSW_NAVIGATORS_SWARM_INITIAL_H
#define FSW_NAVIGATORS_SWARM_INITIAL_H

#include "filters/information.h"
#include "navigators/swarm/motion.h"

/* The first pass finds the ranges that weight the rest. */
#define FSW_SWARM_INITIAL_PASSES 4
/* A first position's sigma must be under this share of the least range, for a filter to hold. */
#define FSW_SWARM_MAX_SIGMA_OVER_RANGE 0.05

FSW_INLINE bool fsw_swarm_is_whole(const fsw_swarm_pair *pair) {
    return pair->has_earlier == 1U && pair->has_later == 1U;
}

/* Folds in the condition that work->vector is orthogonal to the view's state, and leaves its
 * partials by the state at the epoch in row[6]. */
FSW_INLINE void fsw_swarm_fold_condition(double *row, fsw_swarm_work *work) {
    const size_t n = FSW_SWARM_STATES;
    fsw_apply_transposed(n, n, work->view.transition, work->vector, row);
    fsw_copy(n, row, &work->block[0 * 7]);
    work->block[0 * 7 + n] = -fsw_dot(n, work->vector, work->view.x);
    fsw_householder(n + 1, 1, work->root, work->block, work->sums);
}

/* Aims the view along the line, and returns the range along it. */
FSW_INLINE double fsw_swarm_range_along(const fsw_swarm_line *line, fsw_swarm_work *work) {
    (void)fsw_swarm_aim(line->direction, &work->view);
    const double range_km = fsw_dot(3, work->view.axis, work->view.x);
    work->least_range_km = fsw_minimum(range_km, work->least_range_km);
    return range_km;
}

/* Two rows for one line, each over its own sigma once the range is known. */
FSW_INLINE fsw_status fsw_swarm_fold_line(const fsw_swarm_config *config,
                                          const fsw_swarm_line *line, bool weighted,
                                          fsw_swarm_work *work) {
    const size_t n = FSW_SWARM_STATES;
    const fsw_status status = fsw_swarm_look(config, &work->estimate, line, work);
    if (status != FSW_OK) {
        return status;
    }
    const double range_km = fsw_swarm_range_along(line, work);
    const double variance = weighted ? fsw_swarm_miss_variance(config, line, range_km, 1.0) : 1.0;
    if (!fsw_is_positive(variance)) {
        return FSW_SINGULAR_GEOMETRY;
    }
    for (size_t k = 0; k < 2; k++) {
        fsw_zero(n, work->vector);
        fsw_axpy(3, 1.0 / fsw_sqrt(variance), &work->view.across[k * 3], work->vector);
        fsw_swarm_fold_condition(&work->rows[0 * n], work);
        fsw_inform(n, &work->rows[0 * n], 0.0, 1.0, work->terms);
    }
    return FSW_OK;
}

/* The paper's four unweighted rows: two planes, and their rates from the difference of the lines.
 * An error d in the later line moves a plane by -range d, and its rate by -(range / interval +
 * range rate) d. One in the earlier line moves the rate by (range / interval) d. */
FSW_INLINE fsw_status fsw_swarm_fold_rates(const fsw_swarm_config *config,
                                           const fsw_swarm_pair *pair, fsw_swarm_work *work) {
    const size_t n = FSW_SWARM_STATES;
    const fsw_swarm_view *view = &work->view;
    const double interval_s = pair->later.time_s - pair->earlier.time_s;
    const fsw_status status = fsw_swarm_look(config, &work->estimate, &pair->later, work);
    if (status != FSW_OK || !(interval_s > 0.0)) {
        return status == FSW_OK ? FSW_SINGULAR_GEOMETRY : status;
    }
    const double range_km = fsw_swarm_range_along(&pair->later, work);
    const double variance = fsw_swarm_miss_variance(config, &pair->later, range_km, 1.0);
    fsw_copy(3, pair->earlier.direction, work->direction);
    (void)fsw_normalise(3, work->direction);
    fsw_subtract(3, view->axis, work->direction, work->turn_rate);
    fsw_scale(3, 1.0 / interval_s, work->turn_rate);
    double range_rate = 0.0;
    for (size_t i = 0; i < 3; i++) {
        range_rate += view->axis[i] * view->x[3 + i];
    }
    const double opening = range_km == 0.0 ? 0.0 : range_rate / range_km;
    for (size_t k = 0; k < 2; k++) {
        fsw_zero(n, work->vector);
        fsw_copy(3, &view->across[k * 3], work->vector);
        fsw_swarm_fold_condition(&work->rows[0 * n], work);
        const double turn = fsw_dot(3, &view->across[k * 3], work->turn_rate);
        for (size_t i = 0; i < 3; i++) {
            work->vector[i] = -turn * view->axis[i];
            work->vector[3 + i] = view->across[k * 3 + i];
        }
        fsw_swarm_fold_condition(&work->rows[1 * n], work);
        fsw_axpy(n, 1.0 / interval_s + opening, &work->rows[1 * n], &work->rows[0 * n]);
        fsw_inform(n, &work->rows[0 * n], 0.0, variance, work->terms);
        fsw_inform(n, &work->rows[1 * n], 0.0, variance / interval_s / interval_s, work->terms);
    }
    return FSW_OK;
}

FSW_INLINE fsw_status fsw_swarm_fold_pair(const fsw_swarm_config *config,
                                          const fsw_swarm_pair *pair, bool weighted,
                                          fsw_swarm_work *work) {
    if (config->method == FSW_SWARM_METHOD_PUBLISHED) {
        return fsw_swarm_fold_rates(config, pair, work);
    }
    const fsw_status status = fsw_swarm_fold_line(config, &pair->earlier, weighted, work);
    return status == FSW_OK ? fsw_swarm_fold_line(config, &pair->later, weighted, work) : status;
}

/* Corrects work->estimate once, and leaves the normal matrix's root in work->matrix. */
FSW_INLINE fsw_status fsw_swarm_refine(const fsw_swarm_state *state, bool weighted,
                                       fsw_swarm_work *work) {
    const size_t n = FSW_SWARM_STATES;
    fsw_matrix_zero(n + 1, n + 1, work->root);
    fsw_zero(FSW_SWARM_TERMS, work->terms);
    work->least_range_km = DBL_MAX;
    for (size_t slot = 0; slot < FSW_CONSENSUS_SLOTS; slot++) {
        if (fsw_swarm_is_whole(&state->pairs[slot])) {
            const fsw_status status =
                fsw_swarm_fold_pair(&state->config, &state->pairs[slot], weighted, work);
            if (status != FSW_OK) {
                /* Lines that meet deep in the Earth, or nowhere. */
                return status == FSW_OUTSIDE_MODEL ? FSW_SINGULAR_GEOMETRY : status;
            }
        }
    }
    for (size_t i = 0; i < n; i++) {
        fsw_copy(n, &work->root[i * 7], &work->matrix[i * n]);
        work->vector[i] = work->root[i * 7 + n];
    }
    if (!fsw_is_invertible(n, work->matrix)) {
        return FSW_SINGULAR_GEOMETRY;
    }
    fsw_solve_upper(n, work->matrix, work->vector);
    fsw_axpy(n, 1.0, work->vector, work->estimate.x);
    return FSW_OK;
}

/* The covariance of the last pass, in work->estimate. */
FSW_INLINE void fsw_swarm_initial_covariance(fsw_swarm_work *work) {
    const size_t n = FSW_SWARM_STATES;
    fsw_invert_by_root(n, work->matrix, work->other_matrix);
    fsw_zero(n, work->other_vector);
    fsw_matrix_zero(n, n, work->estimate.p);
    fsw_add_terms(n, 1.0, work->terms, work->other_vector, work->estimate.p);
    fsw_multiply(n, n, n, work->other_matrix, work->estimate.p, work->matrix);
    fsw_multiply(n, n, n, work->matrix, work->other_matrix, work->estimate.p);
    fsw_mirror_upper(n, work->estimate.p);
}

/* Counts the whole pairs, and starts work->estimate at the observer of one of them. */
FSW_INLINE uint32_t fsw_swarm_first_guess(const fsw_swarm_state *state, fsw_swarm_work *work) {
    uint32_t count = 0U;
    for (size_t slot = 0; slot < FSW_CONSENSUS_SLOTS; slot++) {
        const fsw_swarm_pair *pair = &state->pairs[slot];
        if (fsw_swarm_is_whole(pair)) {
            count++;
            for (size_t i = 0; i < 3; i++) {
                work->estimate.x[i] = pair->later.observer_position_km[i];
                work->estimate.x[3 + i] = pair->later.observer_velocity_km_s[i];
            }
        }
    }
    return count;
}

/* Solves for work->estimate, from fsw_swarm_first_guess() and two or more whole pairs.
 * Returns:   FSW_SINGULAR_GEOMETRY if the lines are too near parallel to give a range, and
 *            FSW_BEHIND_CAMERA if they meet behind an observer. */
FSW_INLINE fsw_status fsw_swarm_initial_orbit(const fsw_swarm_state *state, fsw_swarm_work *work) {
    const size_t n = FSW_SWARM_STATES;
    for (size_t sweep = 0; sweep < FSW_SWARM_INITIAL_PASSES; sweep++) {
        const fsw_status status = fsw_swarm_refine(state, sweep > 0, work);
        if (status != FSW_OK) {
            return status;
        }
    }
    fsw_swarm_initial_covariance(work);
    const double *p = work->estimate.p;
    const double sigma_km = fsw_sqrt(p[0 * n + 0] + p[1 * n + 1] + p[2 * n + 2]);
    if (!(sigma_km < FSW_SWARM_MAX_SIGMA_OVER_RANGE * fsw_absolute(work->least_range_km))) {
        return FSW_SINGULAR_GEOMETRY;
    }
    if (work->least_range_km < 0.0) {
        return FSW_BEHIND_CAMERA;
    }
    return fsw_norm(3, work->vector) < sigma_km ? FSW_OK : FSW_NOT_CONVERGED;
}

#endif
