/* What tells the methods apart, and the way between km and the model's units. */
#ifndef FSW_NAVIGATORS_CISLUNAR_FORMS_H
#define FSW_NAVIGATORS_CISLUNAR_FORMS_H

#include "navigators/cislunar/records.h"

FSW_INLINE bool fsw_cislunar_is_square_root(uint32_t method) {
    return method == FSW_CISLUNAR_METHOD_ADAPTIVE || method == FSW_CISLUNAR_METHOD_SRUKF ||
           method == FSW_CISLUNAR_METHOD_GMSRUKF;
}

FSW_INLINE bool fsw_cislunar_is_fixed_mixture(uint32_t method) {
    return method == FSW_CISLUNAR_METHOD_GMUKF || method == FSW_CISLUNAR_METHOD_GMSRUKF;
}

/* A diagonal element of a noise matrix, in the method's form. */
FSW_INLINE double fsw_cislunar_noise_element(uint32_t method, double sigma) {
    return fsw_cislunar_is_square_root(method) ? sigma : sigma * sigma;
}

/* Widens angle j of work->angle_noise, given the filter's own part of its variance. */
FSW_INLINE void fsw_cislunar_underweight(const fsw_cislunar_config *config, size_t j,
                                         double predicted, fsw_cislunar_work *work) {
    const double element = work->angle_noise[j * 2 + j];
    if (config->underweighting == 0.0) {
        return;
    }
    if (fsw_cislunar_is_square_root(config->method)) {
        work->angle_noise[j * 2 + j] =
            fsw_sqrt(fsw_underweighted(element * element, predicted, config->underweighting));
    } else {
        work->angle_noise[j * 2 + j] =
            fsw_underweighted(element, predicted, config->underweighting);
    }
}

/* One unit of state i, in km and seconds. */
FSW_INLINE double fsw_cislunar_unit_of(const fsw_cislunar_config *config, size_t i) {
    const double length_km = config->length_unit_km;
    return i < 3 ? length_km : length_km / config->time_unit_s;
}

/* Puts a position and a velocity in x[6], in the model's units. */
FSW_INLINE void fsw_cislunar_to_model(const fsw_cislunar_config *config, const double *position_km,
                                      const double *velocity_km_s, double *x) {
    for (size_t i = 0; i < 3; i++) {
        x[i] = position_km[i] / fsw_cislunar_unit_of(config, i);
        x[3 + i] = velocity_km_s[i] / fsw_cislunar_unit_of(config, 3 + i);
    }
}

/* Draws the mixand's sigma points into work->points, and leaves their factor in work->root. */
FSW_INLINE fsw_status fsw_cislunar_draw(const fsw_cislunar_config *config,
                                        const fsw_cislunar_mixand *mixand,
                                        fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    fsw_matrix_copy(n, n, mixand->spread, work->root);
    if (!fsw_cislunar_is_square_root(config->method) && fsw_cholesky(n, work->root) != FSW_OK) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    return fsw_unscented_draw(n, &config->tuning, mixand->x, work->root, work->points);
}

/* Fills work->noise with the process noise of a step, in the method's form, for states that are
 * the Cartesian ones times `gain`. */
FSW_INLINE void fsw_cislunar_process_noise(const fsw_cislunar_config *config, double step_s,
                                           double gain, fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    const double growth = gain * fsw_sqrt(step_s / FSW_CISLUNAR_NOISE_INTERVAL_S);
    const double position = growth * config->position_noise_km / fsw_cislunar_unit_of(config, 0);
    const double velocity = growth * config->velocity_noise_km_s / fsw_cislunar_unit_of(config, 3);
    fsw_matrix_zero(n, n, work->noise);
    for (size_t i = 0; i < 3; i++) {
        work->noise[i * n + i] = fsw_cislunar_noise_element(config->method, position);
        work->noise[(3 + i) * n + 3 + i] = fsw_cislunar_noise_element(config->method, velocity);
    }
}

#endif
