/* The cruise navigator's prior, manoeuvres and resets. They work on the full covariance. */
#ifndef FSW_NAVIGATORS_CRUISE_OPERATE_H
#define FSW_NAVIGATORS_CRUISE_OPERATE_H

#include "navigators/cruise/forms.h"

/* p[12*12] = the prior's covariance in the method's units, from the config's upper triangle. */
FSW_INLINE void fsw_cruise_prior_covariance(const fsw_cruise_state *state, double *p) {
    const size_t n = FSW_CRUISE_STATES;
    const fsw_cruise_config *config = &state->config;
    fsw_matrix_zero(n, n, p);
    for (size_t i = 0; i < 6; i++) {
        const double unit = fsw_cruise_unit_of(&state->model, i);
        for (size_t j = i; j < 6; j++) {
            p[i * n + j] =
                config->covariance[i * 6 + j] / (unit * fsw_cruise_unit_of(&state->model, j));
        }
    }
    for (size_t i = 6; i < n; i++) {
        const size_t process = i < 9 ? 0 : 1;
        const double sigma =
            config->acceleration_sigma_km_s2[process] / fsw_cruise_unit_of(&state->model, i);
        p[i * n + i] = sigma * sigma;
    }
    fsw_mirror_upper(n, p);
}

/* Applies a manoeuvre or a reset to work->belief. */
FSW_INLINE fsw_status fsw_cruise_operate(const fsw_cruise_state *state,
                                         const fsw_cruise_input *input, fsw_cruise_work *work) {
    const size_t n = FSW_CRUISE_STATES;
    fsw_cruise_belief *belief = &work->belief;
    if (input->kind == FSW_CRUISE_KIND_RESET) {
        fsw_cruise_prior_covariance(state, work->full);
        fsw_health_forgive(&belief->health);
    } else {
        fsw_cruise_full_covariance(state->config.method, belief->spread, work->full);
        const double gain = 1.0 / fsw_cruise_unit_of(&state->model, 3);
        fsw_add_burn(n, &input->manoeuvre, gain, belief->x, work->full);
    }
    belief->barrier_s = belief->time_s;
    fsw_matrix_copy(n, n, work->full, belief->spread);
    return fsw_cruise_factor(state->config.method, n, belief->spread);
}

#endif
