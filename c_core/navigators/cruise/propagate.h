/* The cruise navigator's time update. */
#ifndef FSW_NAVIGATORS_CRUISE_PROPAGATE_H
#define FSW_NAVIGATORS_CRUISE_PROPAGATE_H

#include "navigators/cruise/forms.h"

/* work->noise = one step's process noise, in the method's form. The axes are alike and
 * independent, so one axis is factored and copied. Gravity's gradient is left out of the noise:
 * the step limit keeps its share under 0.1%. */
FSW_INLINE fsw_status fsw_cruise_process_noise(const fsw_cruise_state *state, double step_s,
                                               fsw_cruise_work *work) {
    const fsw_heliocentric_model *model = &state->model;
    const double *unit = work->unit_noise;
    double *axis = work->axis_noise;
    fsw_gauss_markov_noise(model->decay_rate_per_s * model->time_unit_s,
                           step_s / model->time_unit_s, work->unit_noise, work->vector);
    fsw_matrix_zero(4, 4, axis);
    for (size_t process = 0; process < 2; process++) {
        const double sigma =
            state->config.acceleration_sigma_km_s2[process] / fsw_cruise_unit_of(model, 6);
        const double variance = sigma * sigma;
        const size_t own = 2 + process;
        for (size_t i = 0; i < 2; i++) {
            fsw_axpy(2, variance, &unit[i * 3], &axis[i * 4]);
            axis[i * 4 + own] = variance * unit[i * 3 + 2];
        }
        axis[own * 4 + own] = variance * unit[2 * 3 + 2];
    }
    fsw_mirror_upper(4, axis);
    const fsw_status status = fsw_cruise_factor(state->config.method, 4, axis);
    fsw_matrix_zero(FSW_CRUISE_STATES, FSW_CRUISE_STATES, work->noise);
    for (size_t i = 0; i < 4; i++) {
        for (size_t j = 0; j < 4; j++) {
            for (size_t k = 0; k < 3; k++) {
                work->noise[(3 * i + k) * FSW_CRUISE_STATES + 3 * j + k] = axis[i * 4 + j];
            }
        }
    }
    return status;
}

/* Moves work->belief towards time_s, as far as one accurate step goes. */
FSW_INLINE fsw_status fsw_cruise_substep(const fsw_cruise_state *state, double time_s,
                                         fsw_cruise_work *work) {
    const fsw_ephemeris *table = &state->config.ephemeris;
    fsw_cruise_belief *belief = &work->belief;
    const double limit_s =
        fsw_heliocentric_step_limit(&state->model, table, belief->time_s, belief->x, &work->motion);
    if (!fsw_is_positive(limit_s)) {
        return FSW_SINGULAR_GEOMETRY;
    }
    /* A last step that is a little long, rather than a sliver after it. */
    const double end_s =
        time_s - belief->time_s > 1.01 * limit_s ? belief->time_s + limit_s : time_s;
    const double step_s = end_s - belief->time_s;
    fsw_status status = fsw_heliocentric_step(&state->model, table, belief->time_s, step_s,
                                              belief->x, work->transition, &work->motion);
    if (status == FSW_OK) {
        status = fsw_cruise_process_noise(state, step_s, work);
    }
    if (status == FSW_OK) {
        status = fsw_cruise_predict(state->config.method, work);
    }
    belief->time_s = end_s;
    return status;
}

/* Moves work->belief to time_s. */
FSW_INLINE fsw_status fsw_cruise_propagate(const fsw_cruise_state *state, double time_s,
                                           fsw_cruise_work *work) {
    if (time_s < work->belief.time_s) {
        return FSW_TIME_BACKWARDS;
    }
    if (time_s == work->belief.time_s) {
        return FSW_OK;
    }
    fsw_status status = fsw_heliocentric_locate(&state->model, &state->config.ephemeris,
                                                work->belief.time_s, &work->motion);
    for (size_t i = 0; i < FSW_CRUISE_MAX_SUBSTEPS; i++) {
        if (status == FSW_OK) {
            status = fsw_cruise_substep(state, time_s, work);
        }
        if (status != FSW_OK || work->belief.time_s == time_s) {
            return status;
        }
    }
    return FSW_TOO_MANY_SUBSTEPS;
}

#endif
