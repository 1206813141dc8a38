/* The cislunar navigator's manoeuvres and resets, and the prior's covariance that a reset uses. */
#ifndef FSW_NAVIGATORS_CISLUNAR_OPERATE_H
#define FSW_NAVIGATORS_CISLUNAR_OPERATE_H

#include "navigators/cislunar/estimate.h"
#include "num/memory.h"

/* The prior's covariance in the model's units, from the config's upper triangle. */
FSW_INLINE void fsw_cislunar_load_covariance(const fsw_cislunar_config *config, double *p) {
    const size_t n = FSW_CISLUNAR_STATES;
    for (size_t i = 0; i < n; i++) {
        for (size_t j = i; j < n; j++) {
            const double unit = fsw_cislunar_unit_of(config, i) * fsw_cislunar_unit_of(config, j);
            p[i * n + j] = config->covariance[i * n + j] / unit;
        }
    }
    fsw_mirror_upper(n, p);
}

/* In log-depth coordinates a burn's effect depends on the range, so it differs by point. */
FSW_INLINE fsw_status fsw_cislunar_burn_banked(const fsw_cislunar_state *state,
                                               const fsw_manoeuvre *manoeuvre, double gain,
                                               fsw_cislunar_mixand *mixand,
                                               fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    const fsw_unscented_tuning *tuning = &state->bank_tuning;
    fsw_status status = fsw_unscented_draw(n, tuning, mixand->x, mixand->spread, work->points);
    if (status != FSW_OK) {
        return status;
    }
    for (size_t k = 0; k < FSW_CISLUNAR_POINTS; k++) {
        const double over_depth = fsw_exp(-work->points[k * n + FSW_LOG_DEPTH_RANGE]);
        for (size_t i = 0; i < 3; i++) {
            work->points[k * n + FSW_LOG_DEPTH_RATE + i] +=
                over_depth * gain * manoeuvre->change[i];
        }
    }
    const double sigma = fsw_exp(-mixand->x[FSW_LOG_DEPTH_RANGE]) * gain * manoeuvre->sigma;
    fsw_matrix_zero(n, n, work->noise);
    for (size_t i = FSW_LOG_DEPTH_RATE; i < FSW_LOG_DEPTH_RANGE; i++) {
        work->noise[i * n + i] = sigma;
    }
    status = fsw_unscented_transform(n, n, tuning, work->points, 0U, &work->moments);
    if (status != FSW_OK) {
        return status;
    }
    return fsw_srukf_predict(n, &work->moments, work->noise, mixand->x, mixand->spread,
                             &work->unscented);
}

FSW_INLINE fsw_status fsw_cislunar_manoeuvre(const fsw_cislunar_state *state,
                                             const fsw_cislunar_input *input,
                                             fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    fsw_cislunar_belief *belief = &work->belief;
    const double gain = 1.0 / fsw_cislunar_unit_of(&state->config, 3);
    fsw_status status = fsw_check_manoeuvre(&input->manoeuvre);
    for (size_t place = 0; place < belief->mixture.count; place++) {
        fsw_cislunar_mixand *mixand = &belief->mixands[belief->mixture.slots[place]];
        if (status != FSW_OK) {
            return status;
        }
        if (belief->banked) {
            status = fsw_cislunar_burn_banked(state, &input->manoeuvre, gain, mixand, work);
        } else if (fsw_cislunar_is_square_root(state->config.method)) {
            fsw_add_burn_root(n, &input->manoeuvre, gain, mixand->x, mixand->spread, work->vector);
        } else {
            fsw_add_burn(n, &input->manoeuvre, gain, mixand->x, mixand->spread);
        }
    }
    return status;
}

/* Each mixand takes the prior's covariance. A bank first becomes its mean, and the next sighting
 * spreads it again. The output serves as scratch, and is left clear. */
FSW_INLINE fsw_status fsw_cislunar_reset(const fsw_cislunar_config *config, fsw_cislunar_work *work,
                                         fsw_cislunar_output *output) {
    const size_t n = FSW_CISLUNAR_STATES;
    fsw_cislunar_belief *belief = &work->belief;
    fsw_status status = FSW_OK;
    if (belief->banked && belief->mixture.count > 0U) {
        status = fsw_cislunar_mixture_moments(config, work, output);
        fsw_clear(output, sizeof *output);
        fsw_copy(n, work->mean, belief->mixands[0].x);
        (void)fsw_mixture_start(&belief->mixture, 1U);
        belief->banked = 0U;
    }
    for (size_t place = 0; place < belief->mixture.count; place++) {
        double *spread = belief->mixands[belief->mixture.slots[place]].spread;
        fsw_cislunar_load_covariance(config, spread);
        if (status == FSW_OK && fsw_cislunar_is_square_root(config->method)) {
            status = fsw_cholesky(n, spread);
        }
    }
    fsw_health_forgive(&belief->health);
    return status;
}

#endif
