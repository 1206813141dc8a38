#include "navigators/cruise/navigator.h"

#include "navigators/cruise/operate.h"
#include "navigators/cruise/propagate.h"
#include "navigators/cruise/select.h"
#include "navigators/cruise/sight.h"
#include "num/memory.h"

/* Units outside this range are mistakes, and their powers could underflow to a zero divisor. */
#define FSW_CRUISE_MIN_UNIT 1e-6
#define FSW_CRUISE_MAX_UNIT 1e12

FSW_INLINE bool fsw_cruise_is_unit(double unit) {
    return unit >= FSW_CRUISE_MIN_UNIT && unit <= FSW_CRUISE_MAX_UNIT;
}

FSW_INLINE bool fsw_cruise_camera_valid(const fsw_cruise_config *config) {
    return fsw_is_positive(config->angle_sigma_rad) && config->angle_sigma_rad < FSW_PI &&
           fsw_is_non_negative(config->min_sun_angle_rad) && fsw_is_finite(config->max_magnitude) &&
           fsw_cruise_is_unit(config->pixels_per_rad);
}

FSW_INLINE fsw_status fsw_cruise_check_config(const fsw_cruise_config *config) {
    if (!fsw_all_finite(3, config->position_km) || !fsw_all_finite(3, config->velocity_km_s) ||
        !fsw_matrix_finite(6, 6, config->covariance) ||
        !fsw_matrix_finite(3 * FSW_EPHEMERIS_SEGMENTS, FSW_EPHEMERIS_TERMS,
                           config->ephemeris.terms_km)) {
        return FSW_NOT_FINITE;
    }
    const uint32_t switches =
        config->third_bodies | config->light_time | config->aberration | config->relinearise;
    const bool filter_valid =
        config->method <= FSW_CRUISE_METHOD_D && switches <= 1U &&
        (config->consider >> FSW_CRUISE_STATES) == 0U && fsw_is_non_negative(config->gate_nis) &&
        fsw_is_non_negative(config->underweighting) && fsw_is_non_negative(config->max_late_s);
    const bool motion_valid = fsw_is_non_negative(config->acceleration_sigma_km_s2[0]) &&
                              fsw_is_non_negative(config->acceleration_sigma_km_s2[1]) &&
                              fsw_cruise_is_unit(config->correlation_time_s) &&
                              fsw_is_non_negative(config->radiation_km3_s2) &&
                              fsw_cruise_is_unit(config->length_unit_km) &&
                              fsw_cruise_is_unit(config->time_unit_s);
    bool valid = filter_valid && motion_valid && fsw_cruise_camera_valid(config);
    for (size_t i = 0; i < FSW_BODIES; i++) {
        const fsw_ephemeris_body *body = &config->ephemeris.bodies[i];
        valid = valid && fsw_is_non_negative(body->gm_km3_s2) && fsw_ephemeris_row(body, 0.0) >= 0;
    }
    return valid ? FSW_OK : FSW_BAD_CONFIG;
}

FSW_INLINE fsw_status fsw_cruise_start(fsw_cruise_state *state, const fsw_cruise_config *config) {
    const size_t n = FSW_CRUISE_STATES;
    const bool scaled =
        config->method == FSW_CRUISE_METHOD_C || config->method == FSW_CRUISE_METHOD_D;
    fsw_heliocentric_model *model = &state->model;
    state->config = *config;
    model->length_unit_km = scaled ? config->length_unit_km : 1.0;
    model->time_unit_s = scaled ? config->time_unit_s : 1.0;
    model->gm_unit_km3_s2 =
        fsw_cruise_unit_of(model, 6) * model->length_unit_km * model->length_unit_km;
    model->sun_gm_km3_s2 = FSW_SUN_GM_KM3_S2 - config->radiation_km3_s2;
    model->decay_rate_per_s = 1.0 / config->correlation_time_s;
    model->third_bodies = config->third_bodies;
    state->belief.sightings[0].planet = FSW_CRUISE_NO_PLANET;
    state->belief.sightings[1].planet = FSW_CRUISE_NO_PLANET;
    state->initialised = 1U;

    for (size_t i = 0; i < 3; i++) {
        state->belief.x[i] = config->position_km[i] / fsw_cruise_unit_of(model, 0);
        state->belief.x[3 + i] = config->velocity_km_s[i] / fsw_cruise_unit_of(model, 3);
    }
    if (!fsw_all_finite(n, state->belief.x)) {
        return FSW_NOT_FINITE;
    }
    /* A trial factorisation holds the full-covariance methods to a valid prior too. */
    fsw_cruise_prior_covariance(state, state->belief.spread);
    const fsw_status status = fsw_cholesky(n, state->belief.spread);
    if (status != FSW_OK) {
        return status;
    }
    fsw_cruise_prior_covariance(state, state->belief.spread);
    return fsw_cruise_factor(config->method, n, state->belief.spread);
}

fsw_status fsw_cruise_init(fsw_cruise_state *state, const fsw_cruise_config *config) {
    fsw_clear(state, sizeof *state);
    fsw_status status = fsw_cruise_check_config(config);
    if (status == FSW_OK) {
        status = fsw_cruise_start(state, config);
    }
    if (status != FSW_OK) {
        fsw_clear(state, sizeof *state);
    }
    return status;
}

/* Whether the state came from init. A damaged checkpoint must not become a zero divisor. */
FSW_INLINE bool fsw_cruise_is_ready(const fsw_cruise_state *state) {
    const fsw_heliocentric_model *model = &state->model;
    return state->initialised == 1U && fsw_cruise_is_unit(model->length_unit_km) &&
           fsw_cruise_is_unit(model->time_unit_s) && fsw_is_positive(model->gm_unit_km3_s2) &&
           fsw_is_positive(model->decay_rate_per_s);
}

FSW_INLINE fsw_status fsw_cruise_check_input(const fsw_cruise_input *input) {
    if (input->kind < FSW_CRUISE_KIND_PROPAGATE || input->kind > FSW_CRUISE_KIND_RESET) {
        return FSW_BAD_KIND;
    }
    if (!fsw_is_finite(input->time_s)) {
        return FSW_NOT_FINITE;
    }
    if (input->kind != FSW_CRUISE_KIND_MEASURE) {
        return input->kind == FSW_CRUISE_KIND_MANOEUVRE ? fsw_check_manoeuvre(&input->manoeuvre)
                                                        : FSW_OK;
    }
    if (!fsw_is_finite(input->azimuth_rad) || !fsw_is_finite(input->elevation_rad)) {
        return FSW_NOT_FINITE;
    }
    if (!fsw_cruise_is_planet(input->planet) || fsw_absolute(input->azimuth_rad) > FSW_TWO_PI ||
        fsw_absolute(input->elevation_rad) > 0.5 * FSW_PI || input->edit > FSW_EDIT_FORCE) {
        return FSW_BAD_INPUT;
    }
    return FSW_OK;
}

/* Puts the estimate of work->belief in the output, and checks all that is about to be kept. */
FSW_INLINE fsw_status fsw_cruise_report(const fsw_cruise_state *state, const fsw_cruise_work *work,
                                        fsw_cruise_output *output) {
    const double length_km = fsw_cruise_unit_of(&state->model, 0);
    const double speed_km_s = fsw_cruise_unit_of(&state->model, 3);
    output->time_s = work->belief.time_s;
    output->health = work->belief.health;
    fsw_cruise_orbit(&state->model, work->belief.x, output->position_km, output->velocity_km_s);
    fsw_cruise_orbit_covariance(state->config.method, work->belief.spread, output->covariance);
    for (size_t i = 0; i < 6; i++) {
        for (size_t j = 0; j < 6; j++) {
            output->covariance[i * 6 + j] *=
                (i < 3 ? length_km : speed_km_s) * (j < 3 ? length_km : speed_km_s);
        }
    }
    for (size_t i = 0; i < 3; i++) {
        output->position_sigma_km[i] = fsw_sqrt(output->covariance[i * 6 + i]);
        output->velocity_sigma_km_s[i] = fsw_sqrt(output->covariance[(3 + i) * 6 + 3 + i]);
    }
    const bool finite =
        fsw_is_finite(output->time_s) && fsw_all_finite(FSW_CRUISE_STATES, work->belief.x) &&
        fsw_all_finite(3, output->position_km) && fsw_all_finite(3, output->velocity_km_s) &&
        fsw_all_finite(3, output->position_sigma_km) &&
        fsw_all_finite(3, output->velocity_sigma_km_s) &&
        fsw_matrix_finite(6, 6, output->covariance) && fsw_all_finite(3, output->fix_position_km) &&
        fsw_is_finite(output->object_to_pixel) && fsw_is_finite(output->pair_cost_au2);
    return finite ? FSW_OK : FSW_NOT_FINITE;
}

/* Does the input's work on work->belief. */
FSW_INLINE fsw_status fsw_cruise_attempt(const fsw_cruise_state *state, fsw_cruise_work *work,
                                         const fsw_cruise_input *input, fsw_cruise_output *output) {
    fsw_status status = fsw_cruise_check_input(input);
    work->late_s = 0.0;
    if (input->kind == FSW_CRUISE_KIND_MEASURE) {
        work->late_s = fsw_lateness(input->time_s, work->belief.time_s, work->belief.barrier_s,
                                    state->config.max_late_s);
    }
    if (status == FSW_OK && work->late_s == 0.0) {
        status = fsw_cruise_propagate(state, input->time_s, work);
    }
    if (status != FSW_OK) {
        return status;
    }
    fsw_cruise_orbit(&state->model, work->belief.x, work->position_km, work->velocity_km_s);
    if (input->kind == FSW_CRUISE_KIND_MEASURE) {
        status = fsw_cruise_measure(state, input, work, output);
    } else if (input->kind == FSW_CRUISE_KIND_SELECT) {
        status = fsw_cruise_select(&state->config, work, output);
    } else if (input->kind == FSW_CRUISE_KIND_TRIANGULATE) {
        status = fsw_cruise_fix(state, work, output);
    } else if (input->kind != FSW_CRUISE_KIND_PROPAGATE) {
        status = fsw_cruise_operate(state, input, work);
    }
    return status == FSW_OK ? fsw_cruise_report(state, work, output) : status;
}

fsw_status fsw_cruise_step(fsw_cruise_state *state, fsw_cruise_work *work,
                           const fsw_cruise_input *input, fsw_cruise_output *output) {
    fsw_clear(output, sizeof *output);
    if (!fsw_cruise_is_ready(state)) {
        return FSW_NOT_INITIALISED;
    }
    work->belief = state->belief;
    const fsw_status status = fsw_cruise_attempt(state, work, input, output);
    if (status == FSW_OK) {
        state->belief = work->belief;
    } else {
        state->faults = fsw_count_up(state->faults);
        work->belief = state->belief;
        fsw_clear(output, sizeof *output);
        if (fsw_cruise_report(state, work, output) != FSW_OK) {
            fsw_clear(output, sizeof *output);
        }
    }
    output->faults = state->faults;
    return status;
}
