#include "navigators/rendezvous/navigator.h"

#include "navigators/rendezvous/report.h"
#include "navigators/rendezvous/solve.h"
#include "num/memory.h"

#define FSW_RENDEZVOUS_ALL_STATES 32767U
/* A squared length further than this from 1 is no rounded unit quaternion. */
#define FSW_RENDEZVOUS_ATTITUDE_TOLERANCE 2e-3
/* An impulse stands for a short burn only. */
#define FSW_RENDEZVOUS_MAX_BURN_M_S 100.0

FSW_INLINE fsw_status fsw_rendezvous_check_config(const fsw_rendezvous_config *config) {
    const size_t n = FSW_RENDEZVOUS_STATES;
    if (!fsw_is_finite(config->prior_time_s) || !fsw_all_finite(n, config->states) ||
        !fsw_matrix_finite(n, n, config->covariance)) {
        return FSW_NOT_FINITE;
    }
    const bool valid =
        config->method <= FSW_RENDEZVOUS_METHOD_LSQ && config->points <= FSW_POINTS_SIMPLEX &&
        config->estimated > 0U && config->estimated <= FSW_RENDEZVOUS_ALL_STATES &&
        config->max_iterations > 0U && fsw_is_positive(config->angle_sigma_rad) &&
        config->angle_sigma_rad < FSW_PI && fsw_is_non_negative(config->gate) &&
        fsw_is_non_negative(config->relative_floor) &&
        fsw_is_non_negative(config->observer_floor_m) && fsw_is_non_negative(config->max_late_s);
    return valid ? FSW_OK : FSW_BAD_CONFIG;
}

/* state->prior_root. Cholesky's factor of the states in reverse order is U, back to front. */
FSW_INLINE fsw_status fsw_rendezvous_factor_prior(fsw_rendezvous_state *state) {
    const size_t n = FSW_RENDEZVOUS_STATES;
    const fsw_rendezvous_config *config = &state->config;
    double *reversed = state->solution.root;
    for (size_t i = 0; i < n; i++) {
        for (size_t j = i; j < n; j++) {
            const bool both = ((config->estimated >> i) & (config->estimated >> j) & 1U) != 0U;
            reversed[(n - 1 - j) * n + (n - 1 - i)] = both ? config->covariance[i * n + j] : 0.0;
        }
    }
    if (fsw_cholesky(n, reversed) != FSW_OK) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    for (size_t i = 0; i < n; i++) {
        double *row = &state->prior_root[i * n];
        for (size_t j = i; j < n; j++) {
            row[j] = reversed[(n - 1 - j) * n + (n - 1 - i)];
        }
        if (config->method == FSW_RENDEZVOUS_METHOD_PUBLISHED) {
            const double sigma = fsw_norm(n, row);
            fsw_zero(n, row);
            row[i] = sigma;
        }
    }
    return fsw_matrix_finite(n, n, state->prior_root) ? FSW_OK : FSW_NOT_FINITE;
}

/* Puts the solution back at the prior. */
FSW_INLINE void fsw_rendezvous_restart(fsw_rendezvous_state *state) {
    const size_t n = FSW_RENDEZVOUS_STATES;
    fsw_clear(&state->solution, sizeof state->solution);
    fsw_identity(n, state->solution.root);
    for (size_t i = 0; i < n; i++) {
        state->solution.sigma[i] = state->prior_root[i * n + i] > 0.0 ? 1.0 : 0.0;
    }
}

fsw_status fsw_rendezvous_init(fsw_rendezvous_state *state, const fsw_rendezvous_config *config) {
    fsw_clear(state, sizeof *state);
    fsw_status status = fsw_rendezvous_check_config(config);
    /* There is no scratch here, so the solution serves as such until the restart. */
    if (status == FSW_OK) {
        status = fsw_formation_split(config->states, state->solution.x, state->solution.sigma);
    }
    if (status == FSW_OK) {
        state->config = *config;
        status = fsw_rendezvous_factor_prior(state);
    }
    if (status != FSW_OK) {
        fsw_clear(state, sizeof *state);
        return status;
    }
    fsw_rendezvous_restart(state);
    state->initialised = 1U;
    return FSW_OK;
}

/* Whether the state came from init. A damaged checkpoint must not reach outside its arrays. */
FSW_INLINE bool fsw_rendezvous_is_ready(const fsw_rendezvous_state *state) {
    return state->initialised == 1U && state->count <= FSW_RENDEZVOUS_MAX_BEARINGS &&
           state->plan.count <= FSW_MAX_BURNS && fsw_is_positive(state->config.angle_sigma_rad);
}

/* Where a bearing belongs in order of time; past the count if its time is taken or too old. */
FSW_INLINE size_t fsw_rendezvous_place_of(const fsw_rendezvous_state *state, double time_s) {
    if (state->count == 0U || time_s > state->bearings[state->count - 1U].time_s) {
        return state->count;
    }
    const double newest_s = state->bearings[state->count - 1U].time_s;
    const bool allowed = fsw_lateness(time_s, newest_s, time_s, state->config.max_late_s) > 0.0;
    for (size_t k = 0; k < state->count; k++) {
        if (allowed && state->bearings[k].time_s >= time_s) {
            return state->bearings[k].time_s > time_s ? k : state->count + 1U;
        }
    }
    return state->count + 1U;
}

FSW_INLINE fsw_status fsw_rendezvous_store_bearing(fsw_rendezvous_state *state,
                                                   const fsw_rendezvous_input *input) {
    if (!fsw_is_finite(input->azimuth_rad) || !fsw_is_finite(input->elevation_rad) ||
        !fsw_all_finite(4, input->attitude)) {
        return FSW_NOT_FINITE;
    }
    const double excess = fsw_dot(4, input->attitude, input->attitude) - 1.0;
    if (fsw_absolute(input->azimuth_rad) > 0.5 * FSW_PI ||
        fsw_absolute(input->elevation_rad) > FSW_PI ||
        fsw_absolute(excess) > FSW_RENDEZVOUS_ATTITUDE_TOLERANCE || input->edit > FSW_EDIT_FORCE) {
        return FSW_BAD_INPUT;
    }
    if (fsw_absolute(input->elevation_rad) >= 0.5 * FSW_PI) {
        return FSW_BEHIND_CAMERA;
    }
    const size_t place = fsw_rendezvous_place_of(state, input->time_s);
    if (place > state->count) {
        return FSW_TIME_BACKWARDS;
    }
    if (state->count == FSW_RENDEZVOUS_MAX_BEARINGS) {
        return FSW_TOO_MANY_MEASUREMENTS;
    }
    for (size_t k = state->count - place; k-- > 0;) {
        state->bearings[place + k + 1] = state->bearings[place + k];
    }
    fsw_rendezvous_bearing *bearing = &state->bearings[place];
    fsw_health_record(&state->health, input->edit, true, 1.0);
    bearing->edit = input->edit;
    bearing->time_s = input->time_s;
    bearing->angles_rad[0] = input->azimuth_rad;
    bearing->angles_rad[1] = input->elevation_rad;
    fsw_copy(4, input->attitude, bearing->attitude);
    state->count += 1U;
    fsw_rendezvous_restart(state);
    return FSW_OK;
}

FSW_INLINE fsw_status fsw_rendezvous_store_burn(fsw_rendezvous_state *state,
                                                const fsw_rendezvous_input *input) {
    fsw_burn_plan *plan = &state->plan;
    if (!fsw_all_finite(3, input->delta_v_m_s)) {
        return FSW_NOT_FINITE;
    }
    if (fsw_norm(3, input->delta_v_m_s) > FSW_RENDEZVOUS_MAX_BURN_M_S) {
        return FSW_BAD_INPUT;
    }
    if (plan->count > 0U && input->time_s <= plan->burns[plan->count - 1U].time_s) {
        return FSW_TIME_BACKWARDS;
    }
    if (plan->count == FSW_MAX_BURNS) {
        return FSW_BAD_SIZE;
    }
    plan->burns[plan->count].time_s = input->time_s;
    fsw_copy(3, input->delta_v_m_s, plan->burns[plan->count].delta_v_m_s);
    plan->count += 1U;
    fsw_rendezvous_restart(state);
    return FSW_OK;
}

FSW_INLINE fsw_status fsw_rendezvous_attempt(fsw_rendezvous_state *state, fsw_rendezvous_work *work,
                                             const fsw_rendezvous_input *input,
                                             fsw_rendezvous_output *output) {
    const bool solved = state->solution.outcome >= FSW_RENDEZVOUS_OUTCOME_CONVERGED;
    if (input->kind < FSW_RENDEZVOUS_KIND_MEASURE || input->kind > FSW_RENDEZVOUS_KIND_RESIDUAL) {
        return FSW_BAD_KIND;
    }
    if (input->kind == FSW_RENDEZVOUS_KIND_ITERATE) {
        return fsw_rendezvous_iterate(state, work);
    }
    if (input->kind == FSW_RENDEZVOUS_KIND_RESIDUAL) {
        return solved ? fsw_rendezvous_residual(state, input->bearing, work, output)
                      : FSW_OUT_OF_SEQUENCE;
    }
    if (!fsw_is_finite(input->time_s)) {
        return FSW_NOT_FINITE;
    }
    if (fsw_absolute(input->time_s - state->config.prior_time_s) > FSW_RENDEZVOUS_MAX_SPAN_S) {
        return FSW_OUTSIDE_MODEL;
    }
    if (input->kind == FSW_RENDEZVOUS_KIND_MEASURE) {
        return fsw_rendezvous_store_bearing(state, input);
    }
    if (input->kind == FSW_RENDEZVOUS_KIND_MANOEUVRE) {
        return fsw_rendezvous_store_burn(state, input);
    }
    return solved ? fsw_rendezvous_estimate(state, input->time_s, work, output)
                  : FSW_OUT_OF_SEQUENCE;
}

fsw_status fsw_rendezvous_step(fsw_rendezvous_state *state, fsw_rendezvous_work *work,
                               const fsw_rendezvous_input *input, fsw_rendezvous_output *output) {
    fsw_clear(output, sizeof *output);
    if (!fsw_rendezvous_is_ready(state)) {
        return FSW_NOT_INITIALISED;
    }
    const fsw_status status = fsw_rendezvous_attempt(state, work, input, output);
    if (status != FSW_OK) {
        state->faults = fsw_count_up(state->faults);
        fsw_clear(output, sizeof *output);
    }
    const fsw_rendezvous_solution *solution = &state->solution;
    output->outcome = solution->outcome;
    output->faults = state->faults;
    output->bearings = state->count;
    output->rejected_bearings = solution->fit.rejected;
    output->iterations = solution->iterations;
    output->misfit = solution->fit.misfit;
    output->noise_factor = solution->fit.noise_factor;
    fsw_rendezvous_report_health(state, &output->health);
    return status;
}
