/* Moving a swarm agent's orbit: to the next epoch, or to the time of a line. */
#ifndef FSW_NAVIGATORS_SWARM_MOTION_H
#define FSW_NAVIGATORS_SWARM_MOTION_H

#include "models/bearing.h"
#include "navigators/swarm/records.h"

/* How many equal steps cover a span that the caller has bounded. */
FSW_INLINE size_t fsw_swarm_substeps(const fsw_swarm_config *config, double span_s) {
    return span_s == 0.0 ? 0U : (size_t)(fsw_absolute(span_s) / config->max_step_s) + 1U;
}

FSW_INLINE void fsw_swarm_add_process_noise(const fsw_swarm_config *config, double step_s,
                                            double *p) {
    const size_t n = FSW_SWARM_STATES;
    const double periods = step_s / config->period_s;
    const double velocity = config->acceleration_noise_km2_s3 * step_s;
    for (size_t i = 0; i < 3; i++) {
        p[i * n + i] += velocity * step_s * step_s / 3.0 + periods * config->position_noise_km2;
        p[i * n + 3 + i] += 0.5 * velocity * step_s;
        p[(3 + i) * n + 3 + i] += velocity + periods * config->velocity_noise_km2_s2;
    }
    fsw_mirror_upper(n, p);
}

/* Moves the orbit and covariance of work->estimate forward. */
FSW_INLINE fsw_status fsw_swarm_predict(const fsw_swarm_config *config, double span_s,
                                        fsw_swarm_work *work) {
    const size_t n = FSW_SWARM_STATES;
    if (!(span_s < FSW_SWARM_MAX_SUBSTEPS * config->max_step_s)) {
        return FSW_TOO_MANY_SUBSTEPS;
    }
    const size_t count = fsw_swarm_substeps(config, span_s);
    for (size_t i = 0; i < count; i++) {
        const double step_s = span_s / (double)count;
        if (fsw_zonal_step(&config->field, step_s, work->estimate.x, &work->motion) != FSW_OK) {
            return FSW_OUTSIDE_MODEL;
        }
        fsw_multiply(n, n, n, work->motion.transition, work->estimate.p, work->matrix);
        fsw_transpose(n, n, work->matrix, work->other_matrix);
        fsw_multiply(n, n, n, work->motion.transition, work->other_matrix, work->estimate.p);
        fsw_swarm_add_process_noise(config, step_s, work->estimate.p);
    }
    return FSW_OK;
}

/* Fills the state and transition of work->view, for the estimate at the line's own time. */
FSW_INLINE fsw_status fsw_swarm_look(const fsw_swarm_config *config,
                                     const fsw_swarm_estimate *estimate, const fsw_swarm_line *line,
                                     fsw_swarm_work *work) {
    const size_t n = FSW_SWARM_STATES;
    fsw_swarm_view *view = &work->view;
    const double span_s = line->time_s - estimate->time_s;
    if (!(fsw_absolute(span_s) < FSW_SWARM_MAX_LINE_SUBSTEPS * config->max_step_s)) {
        return FSW_TOO_MANY_SUBSTEPS;
    }
    fsw_copy(n, estimate->x, view->x);
    fsw_identity(n, view->transition);
    const size_t count = fsw_swarm_substeps(config, span_s);
    for (size_t i = 0; i < count; i++) {
        const double step_s = span_s / (double)count;
        if (fsw_zonal_step(&config->field, step_s, view->x, &work->motion) != FSW_OK) {
            return FSW_OUTSIDE_MODEL;
        }
        fsw_multiply(n, n, n, work->motion.transition, view->transition, work->matrix);
        fsw_matrix_copy(n, n, work->matrix, view->transition);
    }
    for (size_t i = 0; i < 3; i++) {
        view->x[i] -= line->observer_position_km[i];
        view->x[3 + i] -= line->observer_velocity_km_s[i];
    }
    return FSW_OK;
}

/* Points the view's axis along the vector, and returns the vector's length. The caller checks that
 * with fsw_is_positive(). */
FSW_INLINE double fsw_swarm_aim(const double *vector, fsw_swarm_view *view) {
    fsw_copy(3, vector, view->axis);
    const double length = fsw_normalise(3, view->axis);
    fsw_bearing_across(view->axis, view->across);
    return length;
}

/* The variance of a line's sideways miss at the given range, in km^2, when the observer's own error
 * is taken as white. That overbounds a Gauss-Markov error, by the peak of its spectrum. */
FSW_INLINE double fsw_swarm_miss_variance(const fsw_swarm_config *config,
                                          const fsw_swarm_line *line, double range_km,
                                          double angle_variance_factor) {
    const double pointing = range_km * config->angle_sigma_rad;
    const double peak = 1.0 + 2.0 * config->observer_correlation_s / config->period_s;
    return angle_variance_factor * pointing * pointing +
           peak * line->observer_sigma_km * line->observer_sigma_km;
}

#endif
