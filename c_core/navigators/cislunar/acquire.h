/* Makes a bank from a Cartesian prior and one sighting, with mixands along the line of sight. */
#ifndef FSW_NAVIGATORS_CISLUNAR_ACQUIRE_H
#define FSW_NAVIGATORS_CISLUNAR_ACQUIRE_H

#include "navigators/cislunar/bank.h"

/* One mixand is enough if the prior knows the range to this fraction. */
#define FSW_CISLUNAR_NARROW_RANGE 0.1
/* Otherwise the bank spans this many sigmas either way, and at most this ratio of ranges. */
#define FSW_CISLUNAR_BANK_SIGMAS 4.0
#define FSW_CISLUNAR_BANK_RATIO 300.0
/* Each mixand's sigma in log range, as a share of their spacing. */
#define FSW_CISLUNAR_BANK_OVERLAP 0.6

/* Fills a mixand at one range along the sighting, with the prior's velocity given that position. */
FSW_INLINE fsw_status fsw_cislunar_place_mixand(const fsw_cislunar_config *config, double log_range,
                                                double log_sigma, fsw_cislunar_mixand *mixand,
                                                fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    const fsw_cislunar_mixand *prior = &work->prior;
    const double over_range = fsw_exp(-log_range);
    fsw_zero(n, mixand->x);
    fsw_matrix_zero(n, n, mixand->spread);
    for (size_t i = 0; i < 2; i++) {
        mixand->spread[i * n + i] = work->angle_noise[i * 2 + i];
    }
    /* The upper right of the prior's root carries a whitened position over to the velocity, and
     * the lower right is the root of what then stays unknown. */
    for (size_t j = 0; j < 3; j++) {
        double rate = over_range * prior->x[3 + j];
        for (size_t i = 0; i < 3; i++) {
            const double offset = work->whitened_sight[i] - over_range * work->whitened_mean[i];
            rate += offset * prior->spread[i * n + 3 + j];
            mixand->spread[(FSW_LOG_DEPTH_RATE + i) * n + FSW_LOG_DEPTH_RATE + j] =
                over_range * prior->spread[(3 + i) * n + 3 + j];
        }
        mixand->x[FSW_LOG_DEPTH_RATE + j] = rate;
    }
    mixand->x[FSW_LOG_DEPTH_RANGE] = log_range;
    mixand->spread[FSW_LOG_DEPTH_RANGE * n + FSW_LOG_DEPTH_RANGE] = log_sigma;
    if (config->speed_limit == 0.0) {
        return FSW_OK;
    }
    /* A neighbour crosses its own range no faster than a few times the local orbit rate. */
    const double distance = work->moon_distance;
    const double orbit_rate =
        fsw_sqrt(fsw_three_body_pull(config->mass_ratio, distance * distance));
    fsw_matrix_zero(3, 3, work->rate_noise);
    for (size_t i = 0; i < 3; i++) {
        work->rate_noise[i * 3 + i] = config->speed_limit * orbit_rate;
    }
    return fsw_cislunar_measure_zero(FSW_LOG_DEPTH_RATE, 3, work->rate_noise, mixand, work);
}

/* Spreads the bank evenly in log range, under a Gaussian in range of this mean and sigma. */
FSW_INLINE fsw_status fsw_cislunar_spread_bank(const fsw_cislunar_config *config, double mean,
                                               double sigma, fsw_cislunar_work *work) {
    fsw_mixture *mixture = &work->belief.mixture;
    const double limit = config->max_range_km / config->length_unit_km;
    const double nearest = mean - FSW_CISLUNAR_BANK_SIGMAS * sigma;
    double top = fsw_maximum(mean, 0.0) + FSW_CISLUNAR_BANK_SIGMAS * sigma;
    if (nearest <= 0.5 * limit) {
        top = fsw_minimum(top, limit);
    }
    double log_range = fsw_log(fsw_maximum(nearest, top / FSW_CISLUNAR_BANK_RATIO));
    double spacing = fsw_log(top) - log_range;
    if (config->mixands > 1U) {
        spacing /= (double)config->mixands - 1.0;
    } else {
        spacing *= 0.5;
        log_range += spacing;
    }
    fsw_status status = fsw_mixture_start(mixture, config->mixands);
    for (size_t place = 0; place < mixture->count; place++) {
        if (status != FSW_OK) {
            return status;
        }
        const double sigmas = (fsw_exp(log_range) - mean) / sigma;
        mixture->log_weights[place] = log_range - 0.5 * sigmas * sigmas;
        status = fsw_cislunar_place_mixand(config, log_range, FSW_CISLUNAR_BANK_OVERLAP * spacing,
                                           &work->belief.mixands[place], work);
        log_range += spacing;
    }
    return status == FSW_OK ? fsw_mixture_normalise(mixture) : status;
}

/* Replaces the belief's mixands by a bank, made from work->prior and the sighting. */
FSW_INLINE fsw_status fsw_cislunar_acquire(const fsw_cislunar_config *config,
                                           const fsw_cislunar_input *input,
                                           fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    fsw_cislunar_belief *belief = &work->belief;
    belief->banked = 1U;
    belief->misses = 0U;
    fsw_log_depth_axes(work->camera, input->azimuth_rad, input->elevation_rad, belief->axes);
    fsw_cislunar_sighting_noise(config, input->elevation_rad, work);
    if (!fsw_is_invertible(n, work->prior.spread)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    /* The first three elements of each solve involve only the position's block of the root. */
    fsw_zero(n, work->whitened_sight);
    fsw_copy(3, &belief->axes[2 * 3], work->whitened_sight);
    fsw_solve_upper_transposed(n, work->prior.spread, work->whitened_sight);
    fsw_copy(n, work->prior.x, work->whitened_mean);
    fsw_solve_upper_transposed(n, work->prior.spread, work->whitened_mean);

    /* Along the line of sight the prior is a Gaussian in range. */
    const double information = fsw_dot(3, work->whitened_sight, work->whitened_sight);
    if (!fsw_is_positive(information)) {
        return FSW_NOT_FINITE;
    }
    const double sigma = 1.0 / fsw_sqrt(information);
    const double mean = fsw_dot(3, work->whitened_sight, work->whitened_mean) / information;
    if (!(sigma < FSW_CISLUNAR_NARROW_RANGE * mean)) {
        return fsw_cislunar_spread_bank(config, mean, sigma, work);
    }
    const fsw_status status = fsw_mixture_start(&belief->mixture, 1U);
    if (status != FSW_OK) {
        return status;
    }
    return fsw_cislunar_place_mixand(config, fsw_log(mean), sigma / mean, &belief->mixands[0],
                                     work);
}

/* Starts again from the sighting, with a prior as wide as the whole system. */
FSW_INLINE fsw_status fsw_cislunar_reacquire(const fsw_cislunar_config *config,
                                             const fsw_cislunar_input *input,
                                             fsw_cislunar_work *work) {
    fsw_zero(FSW_CISLUNAR_STATES, work->prior.x);
    fsw_identity(FSW_CISLUNAR_STATES, work->prior.spread);
    work->belief.restarts = fsw_count_up(work->belief.restarts);
    return fsw_cislunar_acquire(config, input, work);
}

#endif
