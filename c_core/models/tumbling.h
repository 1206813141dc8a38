/* A rigid body that tumbles near a chaser on a circular orbit, in SI units.
 *
 * The chaser holds the orbit frame: x radial, y along track, z normal. The state is the body's
 * position and velocity in that frame, its MRPs from it, and its rate from it in body axes.
 *
 * Reference: Candan and Servadio, Adaptive Relative Pose Estimation Framework with Dual Noise
 * Tuning for Safe Approaching Maneuvers, Eq. 5-7 and 14. Euler's equation takes the place of Eq.
 * 19-22, and gains the gravity-gradient torque. */
#ifndef FSW_MODELS_TUMBLING_H
#define FSW_MODELS_TUMBLING_H

#include "models/attitude.h"
#include "num/runge_kutta.h"
#include "num/triangular.h"

#define FSW_TUMBLING_STATES 12
/* Where each part of the state starts. The position comes first. */
#define FSW_TUMBLING_VELOCITY 3
#define FSW_TUMBLING_MRP 6
#define FSW_TUMBLING_RATE 9

typedef struct {
    double orbit_rate_rad_s;
    double over_radius; /* 1/m */
    double torque_gain; /* 3 times the orbit rate squared, or 0 for no gravity gradient. */
    double inertia[3 * 3];
    double inverse_inertia[3 * 3];
} fsw_tumbling_body;

typedef struct {
    double to_body[3 * 3];
    double up[3]; /* From the Earth's centre to the body, in orbit radii. */
    double rate[3];
    double frame_rate[3];
    double vector[3];
    double weighted[3];
    double product[3];
    double torque[3];
    double start[FSW_TUMBLING_STATES];
    double slope[FSW_TUMBLING_STATES];
    double increment[FSW_TUMBLING_STATES];
} fsw_tumbling_work;

/* Fills in the inverse of body->inertia, which is symmetric.
 * Returns:   FSW_OK or FSW_NOT_POSITIVE_DEFINITE. */
FSW_INLINE fsw_status fsw_tumbling_invert_inertia(fsw_tumbling_body *body) {
    for (size_t i = 0; i < 3; i++) {
        const size_t j = (i + 1) % 3;
        const size_t k = (i + 2) % 3;
        fsw_cross(&body->inertia[j * 3], &body->inertia[k * 3], &body->inverse_inertia[i * 3]);
    }
    const double determinant = fsw_dot(3, &body->inertia[0 * 3], &body->inverse_inertia[0 * 3]);
    if (!fsw_is_positive(determinant) || !fsw_is_positive(body->inertia[0 * 3 + 0]) ||
        !fsw_is_positive(body->inverse_inertia[2 * 3 + 2])) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    for (size_t i = 0; i < 3; i++) {
        fsw_scale(3, 1.0 / determinant, &body->inverse_inertia[i * 3]);
    }
    return fsw_matrix_finite(3, 3, body->inverse_inertia) ? FSW_OK : FSW_NOT_POSITIVE_DEFINITE;
}

/* The first six elements of work->slope, and work->up. NaN at the Earth's centre. */
FSW_INLINE void fsw_tumbling_translation(const fsw_tumbling_body *body, const double *x,
                                         fsw_tumbling_work *work) {
    const double n = body->orbit_rate_rad_s;
    for (size_t i = 0; i < 3; i++) {
        work->up[i] = x[i] * body->over_radius;
        work->slope[i] = x[FSW_TUMBLING_VELOCITY + i];
    }
    /* Gravity at the two craft all but cancels, so the difference is worked out in small terms. */
    const double excess = 2.0 * work->up[0] + fsw_dot(3, work->up, work->up);
    const double cube = (1.0 + excess) * fsw_sqrt(1.0 + excess);
    const double divisor = cube > 0.0 ? cube * (1.0 + cube) : fsw_not_a_number();
    const double weakening = excess * (3.0 + excess * (3.0 + excess)) / divisor;
    work->up[0] += 1.0;
    const double pull = n * n * weakening;
    work->slope[3] = 2.0 * n * x[4] + pull * (work->up[0] / body->over_radius);
    work->slope[4] = pull * x[1] - 2.0 * n * x[3];
    work->slope[5] = (pull - n * n) * x[2];
}

/* The last six elements of work->slope. The translation comes first. */
FSW_INLINE void fsw_tumbling_rotation(const fsw_tumbling_body *body, const double *x,
                                      fsw_tumbling_work *work) {
    fsw_mrp_matrix(x, FSW_TUMBLING_MRP, work->to_body);
    for (size_t i = 0; i < 3; i++) {
        work->vector[i] = x[FSW_TUMBLING_MRP + i];
        work->rate[i] = x[FSW_TUMBLING_RATE + i];
        work->frame_rate[i] = body->orbit_rate_rad_s * work->to_body[i * 3 + 2];
    }
    const double direct = 0.25 * (1.0 - fsw_dot(3, work->vector, work->vector));
    const double along = fsw_dot(3, work->vector, work->rate);
    fsw_cross(work->vector, work->rate, work->product);
    for (size_t i = 0; i < 3; i++) {
        const double turning = work->product[i] + along * work->vector[i];
        work->slope[FSW_TUMBLING_MRP + i] = direct * work->rate[i] + 0.5 * turning;
    }
    /* The gyroscopic torque, J s x s, with s the inertial rate. */
    for (size_t i = 0; i < 3; i++) {
        work->vector[i] = work->rate[i] + work->frame_rate[i];
    }
    fsw_apply(3, 3, body->inertia, work->vector, work->weighted);
    fsw_cross(work->weighted, work->vector, work->torque);
    /* The gravity gradient's, 3 n^2 k x J k, with k the vertical. */
    fsw_apply(3, 3, work->to_body, work->up, work->vector);
    fsw_apply(3, 3, body->inertia, work->vector, work->weighted);
    fsw_cross(work->vector, work->weighted, work->product);
    fsw_axpy(3, body->torque_gain, work->product, work->torque);
    fsw_apply(3, 3, body->inverse_inertia, work->torque, work->vector);
    fsw_cross(work->rate, work->frame_rate, work->product);
    for (size_t i = 0; i < 3; i++) {
        work->slope[FSW_TUMBLING_RATE + i] = work->vector[i] + work->product[i];
    }
}

/* Moves x[12] by one RK4 step. The MRPs are not switched, so that nearby states stay nearby. */
FSW_INLINE void fsw_tumbling_step(const fsw_tumbling_body *body, double step_s,
                                  double *FSW_RESTRICT x, fsw_tumbling_work *FSW_RESTRICT work) {
    const size_t n = FSW_TUMBLING_STATES;
    fsw_copy(n, x, work->start);
    for (size_t stage = 0; stage < FSW_RK4_STAGES; stage++) {
        fsw_tumbling_translation(body, x, work);
        fsw_tumbling_rotation(body, x, work);
        fsw_rk4_stage(n, stage, step_s, work->start, work->slope, work->increment, x);
    }
}

#endif
