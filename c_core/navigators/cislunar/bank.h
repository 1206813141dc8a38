/* The adaptive method's bank: square-root UKFs in log-depth coordinates, on axes that they share.
 *
 * Each step turns the axes to the new sighting. The measurement update is then linear, and all that
 * is not linear falls in the time update, where a large beta covers it. */
#ifndef FSW_NAVIGATORS_CISLUNAR_BANK_H
#define FSW_NAVIGATORS_CISLUNAR_BANK_H

#include "filters/srukf.h"
#include "models/bearing.h"
#include "models/log_depth.h"
#include "navigators/cislunar/forms.h"

/* A mixand goes when its log weight is this far below the best. */
#define FSW_CISLUNAR_PRUNE_DEPTH 20.0
/* Two neighbours become one when their means are within this many sigmas. */
#define FSW_CISLUNAR_MERGE_SIGMAS 0.5
/* Past these a mixand says nothing of the target, and its Cartesian moments could overflow. */
#define FSW_CISLUNAR_MAX_LOG_DEPTH 40.0
#define FSW_CISLUNAR_MAX_LOG_DEPTH_VARIANCE 25.0

/* Draws a banked mixand's sigma points into work->points, as positions and velocities. */
FSW_INLINE fsw_status fsw_cislunar_draw_banked(const fsw_cislunar_config *config,
                                               const fsw_cislunar_mixand *mixand,
                                               fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    const fsw_status status =
        fsw_unscented_draw(n, &config->tuning, mixand->x, mixand->spread, work->points);
    if (status == FSW_OK) {
        for (size_t k = 0; k < FSW_CISLUNAR_POINTS; k++) {
            fsw_log_depth_to_cartesian(work->belief.axes, &work->points[k * n]);
        }
    }
    return status;
}

/* With no sighting, points work->next_axes at where the heaviest mixand's centre is going. */
FSW_INLINE fsw_status fsw_cislunar_aim_ahead(const fsw_cislunar_config *config, double step_s,
                                             fsw_cislunar_work *work) {
    const fsw_cislunar_belief *belief = &work->belief;
    const size_t slot = belief->mixture.slots[fsw_mixture_heaviest(&belief->mixture)];
    double *centre = &work->points[0];
    fsw_copy(FSW_CISLUNAR_STATES, belief->mixands[slot].x, centre);
    fsw_log_depth_to_cartesian(belief->axes, centre);
    fsw_three_body_advance(1, config->mass_ratio, step_s / config->time_unit_s, belief->observer,
                           work->points, work->moved_observer, &work->motion);
    fsw_apply(3, 3, work->camera, centre, work->vector);
    fsw_bearing_angles(work->vector, work->mean);
    fsw_log_depth_axes(work->camera, work->mean[0], work->mean[1], work->next_axes);
    return fsw_matrix_finite(3, 3, work->next_axes) ? FSW_OK : FSW_NOT_FINITE;
}

FSW_INLINE bool fsw_cislunar_knows_range(const fsw_cislunar_mixand *mixand) {
    const size_t n = FSW_CISLUNAR_STATES;
    const double variance = fsw_column_square(n, n, mixand->spread, FSW_LOG_DEPTH_RANGE);
    return variance < FSW_CISLUNAR_MAX_LOG_DEPTH_VARIANCE &&
           fsw_absolute(mixand->x[FSW_LOG_DEPTH_RANGE]) < FSW_CISLUNAR_MAX_LOG_DEPTH;
}

/* The time update over one step, from the belief's axes to work->next_axes. It leaves the observer
 * at the step's end in work->moved_observer. */
FSW_INLINE fsw_status fsw_cislunar_predict_banked(const fsw_cislunar_state *state, double step_s,
                                                  fsw_cislunar_mixand *mixand,
                                                  fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    const fsw_cislunar_config *config = &state->config;
    fsw_status status = fsw_cislunar_draw_banked(config, mixand, work);
    if (status != FSW_OK) {
        return status;
    }
    fsw_three_body_advance(FSW_CISLUNAR_POINTS, config->mass_ratio, step_s / config->time_unit_s,
                           work->belief.observer, work->points, work->moved_observer,
                           &work->motion);
    for (size_t k = 0; k < FSW_CISLUNAR_POINTS; k++) {
        if (!fsw_log_depth_from_cartesian(work->next_axes, &work->points[k * n])) {
            return FSW_BEHIND_CAMERA;
        }
    }
    status = fsw_unscented_transform(n, n, &state->bank_tuning, work->points, 0U, &work->moments);
    if (status != FSW_OK) {
        return status;
    }
    /* Noise along the line of sight changes d, and so every state. That row is added apart. */
    const double *mean = work->moments.mean;
    fsw_cislunar_process_noise(config, step_s, fsw_exp(-mean[FSW_LOG_DEPTH_RANGE]), work);
    const double along_sight = work->noise[2 * n + 2];
    for (size_t i = 0; i < FSW_LOG_DEPTH_RANGE; i++) {
        work->vector[i] = -along_sight * mean[i];
    }
    work->vector[FSW_LOG_DEPTH_RANGE] = along_sight;
    work->noise[2 * n + 2] = work->noise[5 * n + 5];
    work->noise[5 * n + 5] = 0.0;
    fsw_rank_one_update(n, work->noise, work->vector);
    status = fsw_srukf_predict(n, &work->moments, work->noise, mixand->x, mixand->spread,
                               &work->unscented);
    if (status == FSW_OK && !fsw_cislunar_knows_range(mixand)) {
        return FSW_OUTSIDE_MODEL;
    }
    return status;
}

/* Updates a mixand with the news that m states, from `first` on, are zero to within a noise. */
FSW_INLINE fsw_status fsw_cislunar_measure_zero(size_t first, size_t m, const double *noise_root,
                                                fsw_cislunar_mixand *mixand,
                                                fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    fsw_zero(m, work->measured);
    fsw_status status =
        fsw_unscented_select(n, first, m, mixand->x, mixand->spread, &work->moments);
    if (status == FSW_OK) {
        status = fsw_srukf_weigh(n, m, &work->moments, work->measured, noise_root, mixand->spread,
                                 &work->unscented);
    }
    if (status != FSW_OK) {
        return status;
    }
    return fsw_unscented_accept(n, mixand->x, mixand->spread, &work->unscented);
}

/* Fills work->angle_noise with the root of a sighting's noise along e1 and e2. Near a pole, the
 * elevation's own error keeps the azimuth's arc from shrinking to nothing. */
FSW_INLINE void fsw_cislunar_sighting_noise(const fsw_cislunar_config *config, double elevation_rad,
                                            fsw_cislunar_work *work) {
    const double sigma = config->angle_sigma_rad;
    const double level = fsw_cos(elevation_rad);
    fsw_matrix_zero(2, 2, work->angle_noise);
    work->angle_noise[0 * 2 + 0] = sigma * fsw_sqrt(level * level + sigma * sigma);
    work->angle_noise[1 * 2 + 1] = sigma;
}

/* Merges the first pair of neighbours that are close, by the heavier one's covariance. */
FSW_INLINE fsw_status fsw_cislunar_merge_neighbours(fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    fsw_mixture *mixture = &work->belief.mixture;
    for (size_t place = 1; place < mixture->count; place++) {
        size_t heavy = place - 1;
        size_t light = place;
        if (mixture->log_weights[light] > mixture->log_weights[heavy]) {
            heavy = place;
            light = place - 1;
        }
        fsw_cislunar_mixand *kept = &work->belief.mixands[mixture->slots[heavy]];
        const fsw_cislunar_mixand *other = &work->belief.mixands[mixture->slots[light]];
        const double sigmas =
            fsw_mixture_distance(n, kept->x, kept->spread, other->x, &work->mixing);
        if (sigmas < FSW_CISLUNAR_MERGE_SIGMAS) {
            return fsw_mixture_merge(n, mixture, heavy, light, kept->x, kept->spread, other->x,
                                     other->spread, &work->mixing);
        }
    }
    return FSW_OK;
}

/* Prunes the bank, normalises its weights, and merges one pair at most. */
FSW_INLINE fsw_status fsw_cislunar_reduce_bank(fsw_cislunar_work *work) {
    fsw_mixture_prune(&work->belief.mixture, FSW_CISLUNAR_PRUNE_DEPTH);
    const fsw_status status = fsw_mixture_normalise(&work->belief.mixture);
    return status == FSW_OK ? fsw_cislunar_merge_neighbours(work) : status;
}

#endif
