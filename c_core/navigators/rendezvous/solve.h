/* One iteration of each method, on work->solution. */
#ifndef FSW_NAVIGATORS_RENDEZVOUS_SOLVE_H
#define FSW_NAVIGATORS_RENDEZVOUS_SOLVE_H

#include "navigators/rendezvous/predict.h"

/* The published method stops at a step this small in da, or in all six relative elements. */
#define FSW_RENDEZVOUS_SMALL_AXIS_STEP_M 0.1
#define FSW_RENDEZVOUS_SMALL_STEP_M 0.01
/* A fit is poor if its cost is this many of its own sigmas too high. */
#define FSW_RENDEZVOUS_POOR_FIT_SIGMAS 8.0

/* How many bearings are not inhibited. */
FSW_INLINE double fsw_rendezvous_usable(const fsw_rendezvous_state *state) {
    return (double)state->count - (double)state->health.inhibited;
}

/* Gives work->solution the verdicts that the operators have fixed. */
FSW_INLINE void fsw_rendezvous_obey_edits(const fsw_rendezvous_state *state,
                                          fsw_rendezvous_work *work) {
    for (size_t k = 0; k < state->count; k++) {
        if (state->bearings[k].edit == FSW_EDIT_INHIBIT) {
            work->solution.rejected[k] = FSW_VERDICT_INHIBITED;
        } else if (state->bearings[k].edit == FSW_EDIT_FORCE) {
            work->solution.rejected[k] = FSW_VERDICT_FORCED;
        }
    }
}

/* Hands each bearing's residuals at `count` points to the method's estimator. */
FSW_INLINE fsw_status fsw_rendezvous_sweep(const fsw_rendezvous_state *state, size_t count,
                                           fsw_rendezvous_work *work) {
    const size_t n = FSW_RENDEZVOUS_STATES;
    work->swept = 0U;
    fsw_status status = fsw_rendezvous_launch_points(state, count, work);
    if (status != FSW_OK) {
        return status;
    }
    for (size_t k = 0; k < state->count; k++) {
        status = fsw_rendezvous_predict(state, &state->bearings[k], count, work);
        if (status != FSW_OK) {
            return status;
        }
        work->swept += 1U;
        for (size_t i = 0; i < 2; i++) {
            const double *residuals = &work->residuals[i * FSW_RENDEZVOUS_MAX_POINTS];
            if (state->config.method != FSW_RENDEZVOUS_METHOD_PUBLISHED) {
                double *row = &work->rows[(2 * k + i) * FSW_RENDEZVOUS_ROW];
                fsw_batch_row(n, count, residuals, row, &work->batch);
            } else if (state->bearings[k].edit != FSW_EDIT_INHIBIT) {
                fsw_buf_add(residuals, &work->buf);
            }
        }
    }
    return FSW_OK;
}

/* One iteration of the batch fit, for the methods other than the published one. */
FSW_INLINE fsw_status fsw_rendezvous_iterate_batch(const fsw_rendezvous_state *state,
                                                   fsw_rendezvous_work *work) {
    const size_t n = FSW_RENDEZVOUS_STATES;
    const fsw_rendezvous_config *config = &state->config;
    fsw_rendezvous_solution *solution = &work->solution;
    const bool tangent = config->method == FSW_RENDEZVOUS_METHOD_LSQ;
    const double radius = tangent ? FSW_RENDEZVOUS_TANGENT_SIGMAS : 1.0;
    fsw_status status = fsw_batch_points(n, config->points, radius, solution->x, solution->root,
                                         work->points, &work->batch);
    if (status == FSW_OK) {
        status = fsw_rendezvous_sweep(state, fsw_batch_point_count(n, config->points), work);
    }
    /* Over a long arc a rough estimate can drift past the observer. The bearings from well before
     * that mend the drift, so that a later iteration reaches them all. */
    const bool cut = status == FSW_BEHIND_CAMERA &&
                     work->swept >= 2U * FSW_RENDEZVOUS_MIN_BEARINGS &&
                     fsw_count_up(solution->iterations) < config->max_iterations;
    if (status != FSW_OK && !cut) {
        return status;
    }
    const size_t used = cut ? work->swept >> 1U : work->swept;
    status = fsw_batch_update(n, 2, used, work->rows, tangent ? 0.0 : config->gate, solution->x,
                              solution->root, solution->rejected, &solution->fit, &work->batch);
    if (cut) {
        solution->fit.converged = 0U;
    }
    return status;
}

/* One iteration of the paper's batch unscented filter. */
FSW_INLINE fsw_status fsw_rendezvous_iterate_published(const fsw_rendezvous_state *state,
                                                       fsw_rendezvous_work *work) {
    const size_t n = FSW_RENDEZVOUS_STATES;
    fsw_rendezvous_solution *solution = &work->solution;
    fsw_status status = fsw_buf_points(n, solution->x, solution->sigma, work->points, &work->buf);
    if (status == FSW_OK) {
        status = fsw_rendezvous_sweep(state, work->buf.count, work);
    }
    if (status == FSW_OK) {
        status = fsw_buf_update(n, solution->x, solution->sigma, &work->buf);
    }
    if (status != FSW_OK) {
        return status;
    }
    double *step_m = work->states;
    fsw_subtract(n, solution->x, state->solution.x, work->column);
    fsw_apply(6, n, state->prior_root, work->column, step_m);
    const bool axis_settled =
        solution->sigma[0] > 0.0 && fsw_absolute(step_m[0]) < FSW_RENDEZVOUS_SMALL_AXIS_STEP_M;
    const bool all_settled = fsw_norm(6, step_m) < FSW_RENDEZVOUS_SMALL_STEP_M;
    solution->fit.converged = axis_settled || all_settled ? 1U : 0U;
    solution->fit.noise_factor = 1.0;
    solution->fit.rejected = state->health.inhibited;
    solution->fit.misfit = work->buf.innovation_square / (2.0 * fsw_rendezvous_usable(state));
    return FSW_OK;
}

/* The misfit is a chi-square over its degrees of freedom, which are two for each bearing kept. */
FSW_INLINE bool fsw_rendezvous_fits_poorly(uint32_t bearings, const fsw_batch_fit *fit) {
    const double kept = (double)bearings - (double)fit->rejected;
    return (fit->misfit - 1.0) * fsw_sqrt(kept) > FSW_RENDEZVOUS_POOR_FIT_SIGMAS;
}

FSW_INLINE fsw_status fsw_rendezvous_iterate(fsw_rendezvous_state *state,
                                             fsw_rendezvous_work *work) {
    fsw_rendezvous_solution *solution = &work->solution;
    if (fsw_rendezvous_usable(state) < FSW_RENDEZVOUS_MIN_BEARINGS) {
        return FSW_TOO_FEW_MEASUREMENTS;
    }
    if (state->solution.outcome >= FSW_RENDEZVOUS_OUTCOME_CONVERGED) {
        return FSW_OK;
    }
    *solution = state->solution;
    fsw_rendezvous_obey_edits(state, work);
    const bool published = state->config.method == FSW_RENDEZVOUS_METHOD_PUBLISHED;
    const fsw_status status = published ? fsw_rendezvous_iterate_published(state, work)
                                        : fsw_rendezvous_iterate_batch(state, work);
    if (status != FSW_OK) {
        return status;
    }
    solution->iterations = fsw_count_up(solution->iterations);
    const bool converged = solution->fit.converged != 0U;
    if (!converged && solution->iterations < state->config.max_iterations) {
        solution->outcome = FSW_RENDEZVOUS_OUTCOME_ITERATING;
    } else if (!converged && !published) {
        return FSW_NOT_CONVERGED;
    } else if (fsw_rendezvous_fits_poorly(state->count, &solution->fit)) {
        solution->outcome = FSW_RENDEZVOUS_OUTCOME_POOR_FIT;
    } else if (converged) {
        solution->outcome = FSW_RENDEZVOUS_OUTCOME_CONVERGED;
    } else {
        solution->outcome = FSW_RENDEZVOUS_OUTCOME_STOPPED;
    }
    state->solution = *solution;
    return FSW_OK;
}

#endif
