/* Reading a solution: the estimate at any time, and each bearing's residual. */
#ifndef FSW_NAVIGATORS_RENDEZVOUS_REPORT_H
#define FSW_NAVIGATORS_RENDEZVOUS_REPORT_H

#include "navigators/rendezvous/predict.h"

/* The paper multiplies its final covariance by 9. */
#define FSW_RENDEZVOUS_PUBLISHED_INFLATION 3.0

/* states[15] at time_s, from x in the solution's units. */
FSW_INLINE fsw_status fsw_rendezvous_carry(const fsw_rendezvous_state *state, const double *x,
                                           double time_s, double *states,
                                           fsw_rendezvous_work *work) {
    const fsw_status status = fsw_rendezvous_launch(state, x, 0, work);
    if (status == FSW_OK) {
        fsw_formation_at(&work->formations[0], &state->plan, time_s, states, &work->formation);
    }
    return status;
}

/* Adds one independent error to both covariances. work->nudged holds the estimate moved by
 * FSW_RENDEZVOUS_TANGENT_SIGMAS of it. */
FSW_INLINE fsw_status fsw_rendezvous_add_error(fsw_rendezvous_work *work,
                                               fsw_rendezvous_output *output) {
    const size_t n = FSW_RENDEZVOUS_STATES;
    const fsw_status status = fsw_formation_rtn(work->nudged, work->rtn, &work->formation);
    if (status != FSW_OK) {
        return status;
    }
    double *column = work->column;
    fsw_subtract(n, work->nudged, output->states, column);
    for (size_t i = FSW_FORMATION_OBSERVER + 1; i < n; i++) {
        column[i] = fsw_wrap_angle(column[i]);
    }
    fsw_scale(n, 1.0 / FSW_RENDEZVOUS_TANGENT_SIGMAS, column);
    for (size_t i = 0; i < n; i++) {
        fsw_axpy(n, column[i], column, &output->covariance[i * n]);
    }
    fsw_subtract(6, work->rtn, output->rtn, column);
    fsw_scale(6, 1.0 / FSW_RENDEZVOUS_TANGENT_SIGMAS, column);
    for (size_t i = 0; i < 6; i++) {
        fsw_axpy(6, column[i], column, &output->rtn_covariance[i * 6]);
    }
    return FSW_OK;
}

/* Adds one column of the posterior's square root, carried to the output's time. */
FSW_INLINE fsw_status fsw_rendezvous_add_posterior(const fsw_rendezvous_state *state, size_t index,
                                                   fsw_rendezvous_work *work,
                                                   fsw_rendezvous_output *output) {
    const size_t n = FSW_RENDEZVOUS_STATES;
    const fsw_rendezvous_solution *solution = &state->solution;
    double *x = work->column;
    fsw_zero(n, x);
    x[index] = FSW_RENDEZVOUS_TANGENT_SIGMAS;
    if (state->config.method == FSW_RENDEZVOUS_METHOD_PUBLISHED) {
        x[index] *= FSW_RENDEZVOUS_PUBLISHED_INFLATION * solution->sigma[index];
    } else {
        fsw_solve_upper(n, solution->root, x);
    }
    fsw_axpy(n, 1.0, solution->x, x);
    const fsw_status status = fsw_rendezvous_carry(state, x, output->time_s, work->nudged, work);
    return status == FSW_OK ? fsw_rendezvous_add_error(work, output) : status;
}

/* Adds the floor of one state. It is no error of the fit, so it does not grow with time. */
FSW_INLINE fsw_status fsw_rendezvous_add_floor(const fsw_rendezvous_config *config, size_t index,
                                               fsw_rendezvous_work *work,
                                               fsw_rendezvous_output *output) {
    double sigma = 0.0;
    if (index < FSW_FORMATION_DRAG) {
        sigma = config->relative_floor * output->states[FSW_ELEMENT_U];
    } else if (index == FSW_FORMATION_OBSERVER) {
        sigma = config->observer_floor_m;
    } else if (index > FSW_FORMATION_OBSERVER) {
        sigma = config->observer_floor_m / output->states[FSW_FORMATION_OBSERVER];
    }
    if (sigma == 0.0) {
        return FSW_OK;
    }
    fsw_copy(FSW_RENDEZVOUS_STATES, output->states, work->nudged);
    work->nudged[index] += FSW_RENDEZVOUS_TANGENT_SIGMAS * sigma;
    return fsw_rendezvous_add_error(work, output);
}

FSW_INLINE fsw_status fsw_rendezvous_estimate(const fsw_rendezvous_state *state, double time_s,
                                              fsw_rendezvous_work *work,
                                              fsw_rendezvous_output *output) {
    const size_t n = FSW_RENDEZVOUS_STATES;
    if (!fsw_is_invertible(n, state->solution.root)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    output->time_s = time_s;
    fsw_status status =
        fsw_rendezvous_carry(state, state->solution.x, time_s, output->states, work);
    if (status == FSW_OK) {
        status = fsw_formation_rtn(output->states, output->rtn, &work->formation);
    }
    for (size_t i = 0; i < n; i++) {
        if (status == FSW_OK) {
            status = fsw_rendezvous_add_posterior(state, i, work, output);
        }
        if (status == FSW_OK) {
            status = fsw_rendezvous_add_floor(&state->config, i, work, output);
        }
    }
    const bool finite = fsw_all_finite(n, output->states) && fsw_all_finite(6, output->rtn) &&
                        fsw_matrix_finite(n, n, output->covariance) &&
                        fsw_matrix_finite(6, 6, output->rtn_covariance);
    return status == FSW_OK && !finite ? FSW_NOT_FINITE : status;
}

FSW_INLINE fsw_status fsw_rendezvous_residual(const fsw_rendezvous_state *state, uint32_t index,
                                              fsw_rendezvous_work *work,
                                              fsw_rendezvous_output *output) {
    if (index >= state->count) {
        return FSW_BAD_INPUT;
    }
    const fsw_rendezvous_bearing *bearing = &state->bearings[index];
    fsw_copy(FSW_RENDEZVOUS_STATES, state->solution.x, &work->points[0]);
    fsw_status status = fsw_rendezvous_launch_points(state, 1, work);
    if (status == FSW_OK) {
        status = fsw_rendezvous_predict(state, bearing, 1, work);
    }
    if (status != FSW_OK) {
        return status;
    }
    output->time_s = bearing->time_s;
    output->residual_rad[0] = bearing->angles_rad[0] - work->sight.azimuth_rad[0];
    output->residual_rad[1] = bearing->angles_rad[1] - work->sight.elevation_rad[0];
    output->residual_sigma_rad = state->config.angle_sigma_rad;
    output->rejected = fsw_batch_keeps(state->solution.rejected[index]) ? 0U : 1U;
    return fsw_all_finite(2, output->residual_rad) ? FSW_OK : FSW_NOT_FINITE;
}

/* The gate's verdicts change with each iteration, so they are not counted on arrival. */
FSW_INLINE void fsw_rendezvous_report_health(const fsw_rendezvous_state *state,
                                             fsw_health *health) {
    const fsw_rendezvous_solution *solution = &state->solution;
    *health = state->health;
    if (solution->iterations > 0U) {
        const uint32_t left_out = solution->fit.rejected;
        if (left_out > health->inhibited && left_out - health->inhibited <= health->accepted) {
            health->gated = left_out - health->inhibited;
            health->accepted -= health->gated;
        }
        health->excess = solution->fit.misfit - 1.0;
        health->diverged = solution->outcome == FSW_RENDEZVOUS_OUTCOME_POOR_FIT ? 1U : 0U;
    }
}

#endif
