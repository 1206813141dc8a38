#include "toy.h"

fsw_status toy_init(toy_state *state, const toy_config *config) {
    if ((state == NULL) || (config == NULL)) {
        return FSW_NULL_POINTER;
    }
    if (!fsw_is_positive(config->prior_variance_m2) || !fsw_is_non_negative(config->walk_m2_s)) {
        return FSW_BAD_CONFIG;
    }
    state->config = *config;
    state->time_s = 0.0;
    state->x[0] = 0.0;
    state->ud[0] = config->prior_variance_m2;
    return FSW_OK;
}

fsw_status toy_step(toy_state *state, toy_work *work, const toy_input *input, toy_output *output) {
    if ((state == NULL) || (work == NULL) || (input == NULL) || (output == NULL)) {
        return FSW_NULL_POINTER;
    }
    fsw_status status = FSW_BAD_KIND;
    work->one[0] = 1.0;
    if (input->time_s < state->time_s) {
        status = FSW_TIME_BACKWARDS;
    } else if (input->kind == TOY_KIND_PROPAGATE) {
        work->noise[0] = state->config.walk_m2_s * (input->time_s - state->time_s);
        status = fsw_udu_predict(1, state->ud, work->one, work->noise, &work->udu);
        if (status == FSW_OK) {
            state->time_s = input->time_s;
        }
    } else if (input->kind == TOY_KIND_MEASURE) {
        const double residual_m = input->position_m - state->x[0];
        status = fsw_bierman_update(1, state->x, state->ud, work->one, residual_m,
                                    state->config.noise_variance_m2, &work->udu);
    }
    output->position_m = state->x[0];
    output->sigma_m = fsw_sqrt(state->ud[0]);
    return status;
}
