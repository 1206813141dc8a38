/* One mixand of the five published filters, whose state is the relative position and velocity. */
#ifndef FSW_NAVIGATORS_CISLUNAR_CARTESIAN_H
#define FSW_NAVIGATORS_CISLUNAR_CARTESIAN_H

#include "filters/srukf.h"
#include "filters/ukf.h"
#include "models/bearing.h"
#include "models/log_depth.h"
#include "navigators/cislunar/forms.h"

/* Of azimuth and elevation, only the first wraps. */
#define FSW_CISLUNAR_AZIMUTH_BIT 1U

/* The time update over one step. It leaves the observer at its end in work->moved_observer. */
FSW_INLINE fsw_status fsw_cislunar_predict_cartesian(const fsw_cislunar_config *config,
                                                     double step_s, fsw_cislunar_mixand *mixand,
                                                     fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    const double mu = config->mass_ratio;
    const double step = step_s / config->time_unit_s;
    const double *observer = work->belief.observer;
    fsw_cislunar_process_noise(config, step_s, 1.0, work);
    if (config->method == FSW_CISLUNAR_METHOD_EKF) {
        fsw_three_body_transition(mu, step, observer, mixand->x, work->transition, &work->motion);
        fsw_copy(n, mixand->x, &work->points[0]);
        fsw_three_body_advance(1, mu, step, observer, work->points, work->moved_observer,
                               &work->motion);
        fsw_copy(n, &work->points[0], mixand->x);
        return fsw_joseph_predict(n, mixand->spread, work->transition, work->noise, &work->joseph);
    }
    fsw_status status = fsw_cislunar_draw(config, mixand, work);
    if (status != FSW_OK) {
        return status;
    }
    fsw_three_body_advance(FSW_CISLUNAR_POINTS, mu, step, observer, work->points,
                           work->moved_observer, &work->motion);
    status = fsw_unscented_transform(n, n, &config->tuning, work->points, 0U, &work->moments);
    if (status != FSW_OK) {
        return status;
    }
    if (fsw_cislunar_is_square_root(config->method)) {
        return fsw_srukf_predict(n, &work->moments, work->noise, mixand->x, mixand->spread,
                                 &work->unscented);
    }
    return fsw_ukf_predict(n, &work->moments, work->noise, mixand->x, mixand->spread,
                           &work->unscented);
}

/* The EKF's update. It reports its innovation in work->unscented, as the other filters do. */
FSW_INLINE fsw_status fsw_cislunar_update_extended(const fsw_cislunar_config *config,
                                                   fsw_cislunar_mixand *mixand,
                                                   fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    fsw_unscented_work *innovation = &work->unscented;
    fsw_apply(3, 3, work->camera, mixand->x, work->vector);
    const fsw_status status = fsw_bearing_partials(work->vector, work->angle_partials);
    if (status != FSW_OK) {
        return status;
    }
    fsw_bearing_angles(work->vector, work->mean);
    fsw_subtract(2, work->measured, work->mean, innovation->residual);
    innovation->residual[0] = fsw_wrap_angle(innovation->residual[0]);
    fsw_matrix_zero(2, n, work->partials);
    for (size_t i = 0; i < 2; i++) {
        fsw_apply_transposed(3, 3, work->camera, &work->angle_partials[i * 3],
                             &work->partials[i * n]);
    }
    fsw_joseph_sandwich(2, n, work->partials, mixand->spread, &work->joseph);
    fsw_matrix_copy(2, 2, work->joseph.next, innovation->innovation_root);
    for (size_t i = 0; i < 2; i++) {
        fsw_cislunar_underweight(config, i, innovation->innovation_root[i * 2 + i], work);
        innovation->innovation_root[i * 2 + i] += work->angle_noise[i * 2 + i];
    }
    if (fsw_cholesky(2, innovation->innovation_root) != FSW_OK ||
        !fsw_is_invertible(2, innovation->innovation_root)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    fsw_copy(2, innovation->residual, work->vector);
    fsw_solve_upper_transposed(2, innovation->innovation_root, work->vector);
    innovation->nis = fsw_dot(2, work->vector, work->vector);
    /* A lone mixand has no other to be weighed against. */
    innovation->log_likelihood = 0.0;
    return fsw_joseph_update(n, 2, mixand->x, mixand->spread, work->partials, innovation->residual,
                             work->angle_noise, &work->joseph);
}

/* The moments of the sighting's angles. For a late one, which any method and a bank too take in
 * this way, the points first go back to its time. */
FSW_INLINE fsw_status fsw_cislunar_predict_angles(const fsw_cislunar_config *config,
                                                  const fsw_cislunar_mixand *mixand,
                                                  fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    const fsw_status status = fsw_cislunar_draw(config, mixand, work);
    if (status != FSW_OK) {
        return status;
    }
    if (work->belief.banked) {
        for (size_t k = 0; k < FSW_CISLUNAR_POINTS; k++) {
            fsw_log_depth_to_cartesian(work->belief.axes, &work->points[k * n]);
        }
    }
    if (work->late_s > 0.0) {
        fsw_three_body_advance(FSW_CISLUNAR_POINTS, config->mass_ratio,
                               -work->late_s / config->time_unit_s, work->belief.observer,
                               work->points, work->moved_observer, &work->motion);
    }
    for (size_t k = 0; k < FSW_CISLUNAR_POINTS; k++) {
        fsw_apply(3, 3, work->camera, &work->points[k * n], work->vector);
        fsw_bearing_angles(work->vector, &work->point_angles[k * 2]);
    }
    return fsw_unscented_transform(n, 2, &config->tuning, work->point_angles,
                                   FSW_CISLUNAR_AZIMUTH_BIT, &work->moments);
}

/* The measurement update. It leaves its innovation in work->unscented. */
FSW_INLINE fsw_status fsw_cislunar_update_cartesian(const fsw_cislunar_config *config,
                                                    const fsw_cislunar_input *input,
                                                    fsw_cislunar_mixand *mixand,
                                                    fsw_cislunar_work *work) {
    const size_t n = FSW_CISLUNAR_STATES;
    work->measured[0] = input->azimuth_rad;
    work->measured[1] = input->elevation_rad;
    fsw_matrix_zero(2, 2, work->angle_noise);
    for (size_t i = 0; i < 2; i++) {
        work->angle_noise[i * 2 + i] =
            fsw_cislunar_noise_element(config->method, config->angle_sigma_rad);
    }
    if (config->method == FSW_CISLUNAR_METHOD_EKF && work->late_s == 0.0) {
        return fsw_cislunar_update_extended(config, mixand, work);
    }
    fsw_status status = fsw_cislunar_predict_angles(config, mixand, work);
    if (status != FSW_OK) {
        return status;
    }
    for (size_t j = 0; j < 2; j++) {
        fsw_cislunar_underweight(config, j, fsw_column_square(n, 2, work->moments.slopes, j), work);
    }
    if (fsw_cislunar_is_square_root(config->method)) {
        status = fsw_srukf_weigh(n, 2, &work->moments, work->measured, work->angle_noise,
                                 work->root, &work->unscented);
    } else {
        status = fsw_ukf_weigh(n, 2, &work->moments, work->measured, work->angle_noise, work->root,
                               mixand->spread, &work->unscented);
    }
    if (status != FSW_OK) {
        return status;
    }
    return fsw_unscented_accept(n, mixand->x, mixand->spread, &work->unscented);
}

#endif
