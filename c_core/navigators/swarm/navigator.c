#include "navigators/swarm/navigator.h"

#include "navigators/swarm/epoch.h"
#include "navigators/swarm/exchange.h"

/* Steps and periods outside this range are mistakes, and could overflow a quotient. */
#define FSW_SWARM_MIN_INTERVAL_S 1e-6
#define FSW_SWARM_MAX_INTERVAL_S 1e6
/* An epoch beyond this is a mistake, after which no true one could be opened. */
#define FSW_SWARM_MAX_TIME_S 1e10

FSW_INLINE bool fsw_swarm_is_interval(double interval_s) {
    return interval_s >= FSW_SWARM_MIN_INTERVAL_S && interval_s <= FSW_SWARM_MAX_INTERVAL_S;
}

FSW_INLINE fsw_status fsw_swarm_check_config(const fsw_swarm_config *config) {
    const fsw_zonal_field *field = &config->field;
    if (!fsw_all_finite(6, config->orbit) || !fsw_matrix_finite(6, 6, config->covariance)) {
        return FSW_NOT_FINITE;
    }
    const bool field_valid =
        fsw_is_positive(field->mu_km3_s2) && fsw_is_positive(field->radius_km) &&
        fsw_absolute(field->j2) + fsw_absolute(field->j3) + fsw_absolute(field->j4) < 1.0;
    const bool times_valid = fsw_swarm_is_interval(config->max_step_s) &&
                             fsw_swarm_is_interval(config->period_s) &&
                             fsw_is_non_negative(config->observer_correlation_s);
    const bool noise_valid = fsw_is_positive(config->angle_sigma_rad) &&
                             fsw_is_positive(config->angle_variance_factor) &&
                             fsw_is_non_negative(config->acceleration_noise_km2_s3) &&
                             fsw_is_non_negative(config->position_noise_km2) &&
                             fsw_is_non_negative(config->velocity_noise_km2_s2);
    const bool filter_valid =
        config->method <= FSW_SWARM_METHOD_INDEPENDENT && config->degree < config->agents &&
        fsw_is_non_negative(config->gate_nis) && fsw_is_non_negative(config->underweighting);
    return field_valid && times_valid && noise_valid && filter_valid ? FSW_OK : FSW_BAD_CONFIG;
}

FSW_INLINE fsw_status fsw_swarm_load_prior(const fsw_swarm_config *config,
                                           fsw_swarm_estimate *estimate) {
    const size_t n = FSW_SWARM_STATES;
    fsw_matrix_copy(n, n, config->covariance, estimate->p);
    if (fsw_cholesky(n, estimate->p) != FSW_OK || !fsw_is_invertible(n, estimate->p)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    estimate->stage = FSW_SWARM_STAGE_TRACKING;
    fsw_copy(n, config->orbit, estimate->x);
    fsw_matrix_copy(n, n, config->covariance, estimate->p);
    fsw_mirror_upper(n, estimate->p);
    return FSW_OK;
}

/* On failure the state is all zeros. */
fsw_status fsw_swarm_init(fsw_swarm_state *state, const fsw_swarm_config *config) {
    fsw_clear(state, sizeof *state);
    fsw_status status = fsw_swarm_check_config(config);
    if (status == FSW_OK && config->covariance[0 * 6 + 0] != 0.0) {
        status = fsw_swarm_load_prior(config, &state->estimate);
    }
    if (status != FSW_OK) {
        fsw_clear(state, sizeof *state);
        return status;
    }
    fsw_matrix_copy(FSW_SWARM_STATES, FSW_SWARM_STATES, state->estimate.p, state->first_covariance);
    state->initialised = 1U;
    state->config = *config;
    return FSW_OK;
}

/* Whether the state came from init. A damaged checkpoint must not become a zero divisor. */
FSW_INLINE bool fsw_swarm_is_ready(const fsw_swarm_state *state) {
    return state->initialised == 1U && fsw_swarm_is_interval(state->config.max_step_s) &&
           fsw_swarm_is_interval(state->config.period_s);
}

/* Each kind checks all that can fail before it writes to the state. */
FSW_INLINE fsw_status fsw_swarm_attempt(fsw_swarm_state *state, fsw_swarm_work *work,
                                        const fsw_swarm_input *input, fsw_swarm_output *output) {
    if (input->kind < FSW_SWARM_KIND_OPEN || input->kind > FSW_SWARM_KIND_RESET) {
        return FSW_BAD_KIND;
    }
    if (!(input->time_s <= FSW_SWARM_MAX_TIME_S)) {
        return fsw_is_finite(input->time_s) ? FSW_BAD_INPUT : FSW_NOT_FINITE;
    }
    if (input->kind == FSW_SWARM_KIND_OPEN) {
        return fsw_swarm_open_epoch(state, input->time_s, work);
    }
    if (input->kind == FSW_SWARM_KIND_MANOEUVRE || input->kind == FSW_SWARM_KIND_RESET) {
        return fsw_swarm_operate(state, input, work);
    }
    if (state->phase == FSW_SWARM_PHASE_CLOSED || input->time_s != state->estimate.time_s) {
        return FSW_OUT_OF_SEQUENCE;
    }
    if (input->kind == FSW_SWARM_KIND_SIGHT) {
        return fsw_swarm_sight(state, input, work, output);
    }
    if (input->kind == FSW_SWARM_KIND_RECEIVE) {
        return fsw_swarm_receive(state, input, output);
    }
    return fsw_swarm_close_epoch(state, work, output);
}

FSW_INLINE void fsw_swarm_report(const fsw_swarm_state *state, fsw_swarm_output *output) {
    const size_t n = FSW_SWARM_STATES;
    const fsw_swarm_estimate *estimate = &state->estimate;
    output->stage = estimate->stage;
    output->faults = state->faults;
    output->time_s = estimate->time_s;
    for (size_t i = 0; i < 3; i++) {
        output->position_km[i] = estimate->x[i];
        output->velocity_km_s[i] = estimate->x[3 + i];
        /* Only a damaged state has a negative variance, and even that must not give a NaN. */
        output->position_sigma_km[i] = fsw_sqrt(fsw_maximum(estimate->p[i * n + i], 0.0));
        output->velocity_sigma_km_s[i] =
            fsw_sqrt(fsw_maximum(estimate->p[(3 + i) * n + 3 + i], 0.0));
    }
    fsw_matrix_copy(n, n, estimate->p, output->covariance);
    output->health = state->health;
    output->message = state->message;
}

/* Takes one input. A step that fails changes nothing in the state but its fault count. */
fsw_status fsw_swarm_step(fsw_swarm_state *state, fsw_swarm_work *work,
                          const fsw_swarm_input *input, fsw_swarm_output *output) {
    fsw_clear(output, sizeof *output);
    if (!fsw_swarm_is_ready(state)) {
        return FSW_NOT_INITIALISED;
    }
    const fsw_status status = fsw_swarm_attempt(state, work, input, output);
    if (status != FSW_OK) {
        state->faults = fsw_count_up(state->faults);
        fsw_clear(output, sizeof *output);
    }
    fsw_swarm_report(state, output);
    return status;
}
