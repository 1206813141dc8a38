#include "navigators/cislunar/navigator.h"

#include "navigators/cislunar/operate.h"
#include "navigators/cislunar/sight.h"
#include "num/memory.h"

/* Units and steps outside this range are mistakes, and could underflow to a zero divisor. */
#define FSW_CISLUNAR_MIN_SCALE 1e-6
#define FSW_CISLUNAR_MAX_SCALE 1e12
/* In the model's units. An observer farther or faster than this has left the system. */
#define FSW_CISLUNAR_MAX_OBSERVER 100.0

FSW_INLINE bool fsw_cislunar_is_scale(double value) {
    return value >= FSW_CISLUNAR_MIN_SCALE && value <= FSW_CISLUNAR_MAX_SCALE;
}

FSW_INLINE fsw_status fsw_cislunar_check_config(const fsw_cislunar_config *config) {
    if (!fsw_matrix_finite(6, 6, config->covariance) ||
        !fsw_matrix_finite(FSW_MAX_MIXANDS, 6, config->draws)) {
        return FSW_NOT_FINITE;
    }
    const bool model_valid = fsw_is_positive(config->mass_ratio) && config->mass_ratio <= 0.5 &&
                             fsw_cislunar_is_scale(config->length_unit_km) &&
                             fsw_cislunar_is_scale(config->time_unit_s) &&
                             fsw_cislunar_is_scale(config->max_step_s);
    const bool noise_valid = fsw_is_non_negative(config->position_noise_km) &&
                             fsw_is_non_negative(config->velocity_noise_km_s) &&
                             fsw_is_positive(config->angle_sigma_rad) &&
                             config->angle_sigma_rad < FSW_PI;
    const bool filter_valid =
        config->method <= FSW_CISLUNAR_METHOD_GMSRUKF && fsw_is_non_negative(config->gate_nis) &&
        fsw_is_positive(fsw_unscented_reach(FSW_CISLUNAR_STATES, &config->tuning)) &&
        fsw_is_finite(config->tuning.beta) && fsw_is_non_negative(config->underweighting) &&
        fsw_is_non_negative(config->max_late_s);
    const bool bank_valid = config->mixands >= 1U && config->mixands <= FSW_MAX_MIXANDS &&
                            fsw_is_non_negative(config->bank_beta) &&
                            fsw_cislunar_is_scale(config->max_range_km) &&
                            fsw_is_non_negative(config->speed_limit);
    return model_valid && noise_valid && filter_valid && bank_valid ? FSW_OK : FSW_BAD_CONFIG;
}

/* Gives a mixand the whole prior. In a fixed mixture, its mean is a draw from that prior. */
FSW_INLINE fsw_status fsw_cislunar_load_prior(const fsw_cislunar_config *config, size_t slot,
                                              fsw_cislunar_mixand *mixand) {
    const size_t n = FSW_CISLUNAR_STATES;
    fsw_cislunar_to_model(config, config->position_km, config->velocity_km_s, mixand->x);
    fsw_cislunar_load_covariance(config, mixand->spread);
    if (fsw_cholesky(n, mixand->spread) != FSW_OK || !fsw_is_invertible(n, mixand->spread)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    if (fsw_cislunar_is_fixed_mixture(config->method)) {
        for (size_t i = 0; i < n; i++) {
            fsw_axpy(n, config->draws[slot * n + i], &mixand->spread[i * n], mixand->x);
        }
    }
    if (!fsw_cislunar_is_square_root(config->method)) {
        fsw_cislunar_load_covariance(config, mixand->spread);
    }
    return fsw_all_finite(n, mixand->x) ? FSW_OK : FSW_NOT_FINITE;
}

FSW_INLINE fsw_status fsw_cislunar_start(fsw_cislunar_state *state,
                                         const fsw_cislunar_config *config) {
    fsw_cislunar_belief *belief = &state->belief;
    state->initialised = 1U;
    state->config = *config;
    state->bank_tuning = config->tuning;
    state->bank_tuning.beta = config->bank_beta;
    fsw_cislunar_to_model(config, config->observer_position_km, config->observer_velocity_km_s,
                          belief->observer);
    if (!(fsw_norm(6, belief->observer) <= FSW_CISLUNAR_MAX_OBSERVER)) {
        return FSW_BAD_CONFIG;
    }
    const uint32_t count = fsw_cislunar_is_fixed_mixture(config->method) ? config->mixands : 1U;
    for (size_t slot = 0; slot < count; slot++) {
        const fsw_status status = fsw_cislunar_load_prior(config, slot, &belief->mixands[slot]);
        if (status != FSW_OK) {
            return status;
        }
    }
    return fsw_mixture_start(&belief->mixture, count);
}

fsw_status fsw_cislunar_init(fsw_cislunar_state *state, const fsw_cislunar_config *config) {
    fsw_clear(state, sizeof *state);
    fsw_status status = fsw_cislunar_check_config(config);
    if (status == FSW_OK) {
        status = fsw_cislunar_start(state, config);
    }
    if (status != FSW_OK) {
        fsw_clear(state, sizeof *state);
    }
    return status;
}

/* Whether the state came from init. A damaged checkpoint must not become a zero divisor or a wild
 * index. */
FSW_INLINE bool fsw_cislunar_is_ready(const fsw_cislunar_state *state) {
    return state->initialised == 1U && fsw_cislunar_is_scale(state->config.length_unit_km) &&
           fsw_cislunar_is_scale(state->config.time_unit_s) &&
           fsw_mixture_is_valid(&state->belief.mixture);
}

/* Checks the input, and puts its observer and that observer's camera in `work`. */
FSW_INLINE fsw_status fsw_cislunar_read_input(const fsw_cislunar_config *config,
                                              const fsw_cislunar_input *input,
                                              fsw_cislunar_work *work) {
    if (input->kind < FSW_CISLUNAR_KIND_PROPAGATE || input->kind > FSW_CISLUNAR_KIND_RESET) {
        return FSW_BAD_KIND;
    }
    fsw_cislunar_to_model(config, input->observer_position_km, input->observer_velocity_km_s,
                          work->observer);
    if (!fsw_is_finite(input->time_s) || !fsw_all_finite(6, work->observer)) {
        return FSW_NOT_FINITE;
    }
    if (fsw_norm(6, work->observer) > FSW_CISLUNAR_MAX_OBSERVER) {
        return FSW_BAD_INPUT;
    }
    if (input->kind == FSW_CISLUNAR_KIND_MEASURE) {
        if (!fsw_is_finite(input->azimuth_rad) || !fsw_is_finite(input->elevation_rad)) {
            return FSW_NOT_FINITE;
        }
        if (fsw_absolute(input->azimuth_rad) > FSW_TWO_PI ||
            fsw_absolute(input->elevation_rad) > 0.5 * FSW_PI || input->edit > FSW_EDIT_FORCE) {
            return FSW_BAD_INPUT;
        }
    }
    work->moon_distance = fsw_three_body_camera(config->mass_ratio, work->observer, work->camera);
    return work->moon_distance > 0.0 ? FSW_OK : FSW_SINGULAR_GEOMETRY;
}

/* Does the input's work on work->belief. */
FSW_INLINE fsw_status fsw_cislunar_attempt(const fsw_cislunar_state *state, fsw_cislunar_work *work,
                                           const fsw_cislunar_input *input,
                                           fsw_cislunar_output *output) {
    fsw_status status = fsw_cislunar_read_input(&state->config, input, work);
    if (status != FSW_OK) {
        return status;
    }
    if (input->kind == FSW_CISLUNAR_KIND_MEASURE) {
        status = fsw_cislunar_measure(state, input, work, output);
    } else {
        status = fsw_cislunar_propagate(state, input, false, work);
    }
    if (status == FSW_OK && input->kind == FSW_CISLUNAR_KIND_MANOEUVRE) {
        work->belief.barrier_s = input->time_s;
        status = fsw_cislunar_manoeuvre(state, input, work);
    } else if (status == FSW_OK && input->kind == FSW_CISLUNAR_KIND_RESET) {
        work->belief.barrier_s = input->time_s;
        status = fsw_cislunar_reset(&state->config, work, output);
    }
    return status == FSW_OK ? fsw_cislunar_report(&state->config, work, output) : status;
}

fsw_status fsw_cislunar_step(fsw_cislunar_state *state, fsw_cislunar_work *work,
                             const fsw_cislunar_input *input, fsw_cislunar_output *output) {
    fsw_clear(output, sizeof *output);
    if (!fsw_cislunar_is_ready(state)) {
        return FSW_NOT_INITIALISED;
    }
    work->belief = state->belief;
    const fsw_status status = fsw_cislunar_attempt(state, work, input, output);
    if (status == FSW_OK) {
        state->belief = work->belief;
    } else {
        state->faults = fsw_count_up(state->faults);
        work->belief = state->belief;
        fsw_clear(output, sizeof *output);
        if (fsw_cislunar_report(&state->config, work, output) != FSW_OK) {
            fsw_clear(output, sizeof *output);
        }
    }
    output->faults = state->faults;
    return status;
}
