/* An orbit about a body with zonal harmonics, in km and s, in an inertial frame whose z is the
 * body's axis. A state is position, then velocity. */
#ifndef FSW_MODELS_ZONAL_H
#define FSW_MODELS_ZONAL_H

#include "num/matrix.h"
#include "num/runge_kutta.h"
#include "num/status.h"

/* In the body's radii. A solver may pass through the body, but not near its centre. */
#define FSW_ZONAL_MIN_DISTANCE 0.5

typedef struct {
    double mu_km3_s2;
    double radius_km;
    double j2;
    double j3;
    double j4;
} fsw_zonal_field;

typedef struct {
    double start[6];
    double slope[6];
    double increment[6];
    double up[3];
    double gradient[3 * 3];
    double gradient_squared[3 * 3];
    double transition[6 * 6]; /* Of the last step. */
} fsw_zonal_work;

/* Puts the state's rate of change in work->slope, and its unit position in work->up. Harmonic n
 * adds Jn (R/r)^n (P'[n+1] up - P'[n] z) to -up, where P' is the slope of a Legendre polynomial.
 * Returns:   the distance from the centre, or 0 where the model does not hold. */
FSW_INLINE double fsw_zonal_slope(const fsw_zonal_field *field, const double *x,
                                  fsw_zonal_work *work) {
    fsw_copy(3, x, work->up);
    const double distance = fsw_normalise(3, work->up);
    if (!fsw_is_positive(distance * distance) ||
        distance < FSW_ZONAL_MIN_DISTANCE * field->radius_km) {
        return 0.0;
    }
    const double sine = work->up[2];
    const double square = sine * sine;
    const double slope_2 = 3.0 * sine;
    const double slope_3 = 7.5 * square - 1.5;
    const double slope_4 = (17.5 * square - 7.5) * sine;
    const double slope_5 = (39.375 * square - 26.25) * square + 1.875;
    const double ratio = field->radius_km / distance;
    const double second = field->j2 * ratio * ratio;
    const double third = field->j3 * ratio * ratio * ratio;
    const double fourth = field->j4 * ratio * ratio * ratio * ratio;
    const double pull = field->mu_km3_s2 / (distance * distance);
    const double outward = pull * (second * slope_3 + third * slope_4 + fourth * slope_5 - 1.0);
    for (size_t i = 0; i < 3; i++) {
        work->slope[i] = x[3 + i];
        work->slope[3 + i] = outward * work->up[i];
    }
    work->slope[5] -= pull * (second * slope_2 + third * slope_3 + fourth * slope_4);
    return distance;
}

/* Fills work->gradient, of the point mass and J2, at the last slope's position. */
FSW_INLINE void fsw_zonal_gradient(const fsw_zonal_field *field, double distance,
                                   fsw_zonal_work *work) {
    const double *up = work->up;
    const double ratio = field->radius_km / distance;
    const double central = field->mu_km3_s2 / (distance * distance) / distance;
    const double oblate = 1.5 * field->j2 * ratio * ratio * central;
    const double square = up[2] * up[2];
    const double radial = 3.0 * central + oblate * (5.0 - 35.0 * square);
    for (size_t i = 0; i < 3; i++) {
        for (size_t j = 0; j < 3; j++) {
            work->gradient[i * 3 + j] = radial * up[i] * up[j];
        }
        work->gradient[i * 3 + i] -= central + oblate * (1.0 - 5.0 * square);
    }
    for (size_t i = 0; i < 3; i++) {
        const double mixed = 10.0 * oblate * up[2] * up[i];
        work->gradient[i * 3 + 2] += mixed;
        work->gradient[2 * 3 + i] += mixed;
    }
    work->gradient[2 * 3 + 2] -= 2.0 * oblate;
}

/* Fills work->transition to third order in the step, for a constant gradient. */
FSW_INLINE void fsw_zonal_transition(double step_s, fsw_zonal_work *work) {
    const double half_square = 0.5 * step_s * step_s;
    const double sixth_cube = half_square * step_s / 3.0;
    fsw_multiply(3, 3, 3, work->gradient, work->gradient, work->gradient_squared);
    for (size_t i = 0; i < 3; i++) {
        for (size_t j = 0; j < 3; j++) {
            const double unit = i == j ? 1.0 : 0.0;
            const double gradient = work->gradient[i * 3 + j];
            const double squared = work->gradient_squared[i * 3 + j];
            work->transition[i * 6 + j] = unit + half_square * gradient;
            work->transition[i * 6 + 3 + j] = step_s * unit + sixth_cube * gradient;
            work->transition[(3 + i) * 6 + j] = step_s * gradient + sixth_cube * squared;
            work->transition[(3 + i) * 6 + 3 + j] = unit + half_square * gradient;
        }
    }
}

/* One RK4 step of x[6], forward or back, with its transition matrix in work->transition.
 * Returns:   FSW_OK, or FSW_OUTSIDE_MODEL, which leaves x spoilt. */
FSW_INLINE fsw_status fsw_zonal_step(const fsw_zonal_field *field, double step_s, double *x,
                                     fsw_zonal_work *work) {
    fsw_copy(6, x, work->start);
    for (size_t stage = 0; stage < FSW_RK4_STAGES; stage++) {
        const double distance = fsw_zonal_slope(field, x, work);
        if (distance == 0.0) {
            return FSW_OUTSIDE_MODEL;
        }
        if (stage == 2) {
            /* The step's midpoint. */
            fsw_zonal_gradient(field, distance, work);
        }
        fsw_rk4_stage(6, stage, step_s, work->start, work->slope, work->increment, x);
    }
    fsw_zonal_transition(step_s, work);
    return FSW_OK;
}

#endif
