/* The estimate that the cislunar navigator reports: its mixture's Cartesian mean and covariance. */
#ifndef FSW_NAVIGATORS_CISLUNAR_ESTIMATE_H
#define FSW_NAVIGATORS_CISLUNAR_ESTIMATE_H

#include "filters/square_root.h"
#include "navigators/cislunar/bank.h"

/* Puts one mixand's Cartesian moments in work->vector and work->covariance. */
FSW_INLINE fsw_status fsw_cislunar_mixand_moments(const fsw_cislunar_config *config,
                                                  const fsw_cislunar_mixand *mixand,
                                                  fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    if (!work->belief.banked) {
        fsw_copy(n, mixand->x, work->vector);
        if (fsw_cislunar_is_square_root(config->method)) {
            fsw_square_root_covariance(n, n, mixand->spread, work->covariance);
        } else {
            fsw_matrix_copy(n, n, mixand->spread, work->covariance);
        }
        return FSW_OK;
    }
    fsw_status status = fsw_cislunar_draw_banked(config, mixand, work);
    if (status == FSW_OK) {
        status = fsw_unscented_transform(n, n, &config->tuning, work->points, 0U, &work->moments);
    }
    if (status == FSW_OK) {
        fsw_copy(n, work->moments.mean, work->vector);
        fsw_unscented_covariance(n, n, &work->moments, work->covariance);
    }
    return status;
}

/* Puts the mixture's mean in work->mean, and its covariance and weights in the cleared output. */
FSW_INLINE fsw_status fsw_cislunar_mixture_moments(const fsw_cislunar_config *config,
                                                   fsw_cislunar_work *work,
                                                   fsw_cislunar_output *output) {
    const fsw_mixture *mixture = &work->belief.mixture;
    double total = 0.0;
    fsw_zero(FSW_CISLUNAR_STATES, work->mean);
    for (size_t place = 0; place < mixture->count; place++) {
        const size_t slot = mixture->slots[place];
        const double weight = mixture->weights[place];
        if (!fsw_is_positive(weight)) {
            continue;
        }
        const fsw_status status =
            fsw_cislunar_mixand_moments(config, &work->belief.mixands[slot], work);
        if (status != FSW_OK) {
            return status;
        }
        total += weight;
        output->weights[slot] = weight;
        fsw_mixture_accumulate(FSW_CISLUNAR_STATES, weight / total, work->vector, work->covariance,
                               work->mean, output->covariance);
    }
    return FSW_OK;
}

/* Puts the estimate of work->belief in the output, in km and seconds, and checks it. */
FSW_INLINE fsw_status fsw_cislunar_report(const fsw_cislunar_config *config,
                                          fsw_cislunar_work *work, fsw_cislunar_output *output) {
    const size_t n = FSW_CISLUNAR_STATES;
    const fsw_status status = fsw_cislunar_mixture_moments(config, work, output);
    if (status != FSW_OK) {
        return status;
    }
    output->time_s = work->belief.time_s;
    output->mixands = work->belief.mixture.count;
    output->restarts = work->belief.restarts;
    output->health = work->belief.health;
    double *units = work->vector;
    for (size_t i = 0; i < n; i++) {
        units[i] = fsw_cislunar_unit_of(config, i);
    }
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < n; j++) {
            output->covariance[i * n + j] *= units[i] * units[j];
        }
    }
    for (size_t i = 0; i < 3; i++) {
        output->position_km[i] = work->mean[i] * units[i];
        output->velocity_km_s[i] = work->mean[3 + i] * units[3 + i];
        output->position_sigma_km[i] = fsw_sqrt(output->covariance[i * n + i]);
        output->velocity_sigma_km_s[i] = fsw_sqrt(output->covariance[(3 + i) * n + 3 + i]);
    }
    const bool estimate_finite = fsw_all_finite(3, output->position_km) &&
                                 fsw_all_finite(3, output->velocity_km_s) &&
                                 fsw_matrix_finite(n, n, output->covariance);
    const bool sigmas_finite = fsw_all_finite(3, output->position_sigma_km) &&
                               fsw_all_finite(3, output->velocity_sigma_km_s);
    const bool innovation_finite =
        fsw_all_finite(2, output->residual_sigma_rad) && fsw_is_finite(output->nis);
    return estimate_finite && sigmas_finite && innovation_finite ? FSW_OK : FSW_NOT_FINITE;
}

#endif
