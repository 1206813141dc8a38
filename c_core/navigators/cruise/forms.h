/* The three forms of the covariance, chosen by the method, and the way back to km and seconds. */
#ifndef FSW_NAVIGATORS_CRUISE_FORMS_H
#define FSW_NAVIGATORS_CRUISE_FORMS_H

#include "navigators/cruise/records.h"

FSW_INLINE bool fsw_cruise_is_square_root(uint32_t method) {
    return method == FSW_CRUISE_METHOD_A || method == FSW_CRUISE_METHOD_D;
}

/* Replaces the covariance a[n*n] by the method's form of it. */
FSW_INLINE fsw_status fsw_cruise_factor(uint32_t method, size_t n, double *a) {
    if (fsw_cruise_is_square_root(method)) {
        return fsw_cholesky(n, a);
    }
    return method == FSW_CRUISE_METHOD_B ? fsw_udu_factor(n, a) : FSW_OK;
}

/* The time update of work->belief, with work->transition and the factored work->noise. */
FSW_INLINE fsw_status fsw_cruise_predict(uint32_t method, fsw_cruise_work *work) {
    const size_t n = FSW_CRUISE_STATES;
    double *spread = work->belief.spread;
    if (fsw_cruise_is_square_root(method)) {
        return fsw_square_root_predict(n, spread, work->transition, work->noise,
                                       &work->square_root);
    }
    if (method == FSW_CRUISE_METHOD_B) {
        return fsw_udu_predict(n, spread, work->transition, work->noise, &work->udu);
    }
    return fsw_joseph_predict(n, spread, work->transition, work->noise, &work->joseph);
}

/* The measurement update of work->belief, with work->partials and residual[2]. */
FSW_INLINE fsw_status fsw_cruise_update(uint32_t method, const double *residual, double variance,
                                        fsw_cruise_work *work) {
    const size_t n = FSW_CRUISE_STATES;
    double *spread = work->belief.spread;
    double *correction = work->correction;
    fsw_status status = FSW_OK;
    fsw_zero(n, correction);
    if (method == FSW_CRUISE_METHOD_B || fsw_cruise_is_square_root(method)) {
        for (size_t i = 0; i < 2 && status == FSW_OK; i++) {
            /* Less what the first angle has explained, so that the two equal one joint update. */
            const double *h = &work->partials[i * n];
            const double left = residual[i] - fsw_dot(n, h, correction);
            if (method == FSW_CRUISE_METHOD_B) {
                status = fsw_bierman_update(n, correction, spread, h, left, variance, &work->udu);
            } else {
                status =
                    fsw_potter_update(n, correction, spread, h, left, variance, &work->square_root);
            }
        }
    } else {
        fsw_matrix_zero(2, 2, work->angle_noise);
        work->angle_noise[0] = variance;
        work->angle_noise[3] = variance;
        status = fsw_joseph_update(n, 2, correction, spread, work->partials, residual,
                                   work->angle_noise, &work->joseph);
    }
    fsw_axpy(n, 1.0, correction, work->belief.x);
    return status;
}

/* covariance[6*6] of position and velocity, in the method's units. */
FSW_INLINE void fsw_cruise_orbit_covariance(uint32_t method, const double *spread,
                                            double *covariance) {
    if (fsw_cruise_is_square_root(method)) {
        fsw_square_root_covariance(FSW_CRUISE_STATES, 6, spread, covariance);
    } else if (method == FSW_CRUISE_METHOD_B) {
        fsw_udu_covariance(FSW_CRUISE_STATES, 6, spread, covariance);
    } else {
        for (size_t i = 0; i < 6; i++) {
            fsw_copy(6, &spread[i * FSW_CRUISE_STATES], &covariance[i * 6]);
        }
    }
}

/* p[12*12] of all the states, in the method's units. */
FSW_INLINE void fsw_cruise_full_covariance(uint32_t method, const double *spread, double *p) {
    const size_t n = FSW_CRUISE_STATES;
    if (fsw_cruise_is_square_root(method)) {
        fsw_square_root_covariance(n, n, spread, p);
    } else if (method == FSW_CRUISE_METHOD_B) {
        fsw_udu_covariance(n, n, spread, p);
    } else {
        fsw_matrix_copy(n, n, spread, p);
    }
}

/* The measurement update, with the config's consider states left as they were. */
FSW_INLINE fsw_status fsw_cruise_considered_update(const fsw_cruise_config *config, double variance,
                                                   fsw_cruise_work *work) {
    const size_t n = FSW_CRUISE_STATES;
    fsw_cruise_belief *belief = &work->belief;
    if (config->consider != 0U) {
        fsw_copy(n, belief->x, work->before);
        fsw_cruise_full_covariance(config->method, belief->spread, work->full);
    }
    const fsw_status status = fsw_cruise_update(config->method, work->angles, variance, work);
    if (status != FSW_OK || config->consider == 0U) {
        return status;
    }
    fsw_cruise_full_covariance(config->method, belief->spread, work->noise);
    fsw_unlearn(n, config->consider, work->before, work->full, belief->x, work->noise);
    fsw_matrix_copy(n, n, work->noise, belief->spread);
    return fsw_cruise_factor(config->method, n, belief->spread);
}

/* One unit of state i, in km and seconds. */
FSW_INLINE double fsw_cruise_unit_of(const fsw_heliocentric_model *model, size_t i) {
    if (i < 3) {
        return model->length_unit_km;
    }
    const double speed_km_s = model->length_unit_km / model->time_unit_s;
    return i < 6 ? speed_km_s : speed_km_s / model->time_unit_s;
}

/* position_km[3] and velocity_km_s[3] from x in the method's units. */
FSW_INLINE void fsw_cruise_orbit(const fsw_heliocentric_model *model, const double *x,
                                 double *position_km, double *velocity_km_s) {
    const double speed_km_s = fsw_cruise_unit_of(model, 3);
    for (size_t i = 0; i < 3; i++) {
        position_km[i] = x[i] * model->length_unit_km;
        velocity_km_s[i] = x[3 + i] * speed_km_s;
    }
}

#endif
