#include "adapter.h"

#include <string.h>

int beacon_init(beacon_state *state, const beacon_config *config) {
    if (!(config->tuning.mean_motion_rad_s > 0.0f)) {
        return BEACON_STATUS_BAD_CONFIG;
    }
    track_reset(&state->track, &config->tuning, config->x, config->position_sigma_m,
                config->velocity_sigma_m_s);
    state->time_s = 0.0;
    return BEACON_STATUS_OK;
}

static beacon_status measure(track_t *track, track_residual_t *residual, const beacon_input *input,
                             beacon_output *output) {
    const track_result_t result = track_update(track, input->range_m, input->bearing_rad, residual);
    if (result == TRACK_INVALID) {
        return BEACON_STATUS_BAD_MEASUREMENT;
    }
    memcpy(output->residual, residual->value, sizeof output->residual);
    memcpy(output->residual_sigma, residual->sigma, sizeof output->residual_sigma);
    output->used = result == TRACK_USED;
    return BEACON_STATUS_OK;
}

int beacon_step(beacon_state *state, beacon_work *work, const beacon_input *input,
                beacon_output *output) {
    beacon_status status = BEACON_STATUS_BAD_TIME;
    if (input->time_s >= state->time_s) {
        track_predict(&state->track, (float)(input->time_s - state->time_s));
        state->time_s = input->time_s;
        status = BEACON_STATUS_OK;
        if (input->kind == BEACON_KIND_MEASURE) {
            status = measure(&state->track, &work->residual, input, output);
        }
    }
    output->time_s = state->time_s;
    memcpy(output->x, state->track.x, sizeof output->x);
    memcpy(output->covariance, state->track.P, sizeof output->covariance);
    return (int)status;
}
