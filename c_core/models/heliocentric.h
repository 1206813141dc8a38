/* A probe's motion about the Sun, with radiation pressure, the planets' gravity and two
 * Gauss-Markov accelerations. Heliocentric, ecliptic J2000.
 *
 * The state is position, velocity and the two accelerations, in the model's units of length and
 * time. Arguments that end in _s are in seconds whatever those units are. */
#ifndef FSW_MODELS_HELIOCENTRIC_H
#define FSW_MODELS_HELIOCENTRIC_H

#include "models/ephemeris.h"
#include "models/gauss_markov.h"
#include "num/runge_kutta.h"

#define FSW_SUN_GM_KM3_S2 132712440040.944
#define FSW_HELIOCENTRIC_STATES 12
/* The orbit, then its partials by the first position, velocity and acceleration: 10 blocks of 6. */
#define FSW_HELIOCENTRIC_FLOW 60
/* The share of the time scale of the nearest body that one step may take. */
#define FSW_HELIOCENTRIC_STEP_SHARE 0.03

typedef struct {
    double length_unit_km;
    double time_unit_s;
    double gm_unit_km3_s2;   /* length^3 / time^2 */
    double sun_gm_km3_s2;    /* Less the radiation term, which also falls as 1 / r^2. */
    double decay_rate_per_s; /* One over the correlation time. */
    uint32_t third_bodies;   /* 0 leaves out the gravity of the planets and the Moon. */
    uint32_t padding;
} fsw_heliocentric_model;

typedef struct {
    double bodies[FSW_BODIES * 3];
    double offset[3];
    double acceleration[3];
    double gradient[3 * 3];
    double response[3];
    double start[FSW_HELIOCENTRIC_FLOW];
    double slope[FSW_HELIOCENTRIC_FLOW];
    double increment[FSW_HELIOCENTRIC_FLOW];
    double point[FSW_HELIOCENTRIC_FLOW];
} fsw_heliocentric_work;

/* Adds the pull of a mass at offset d from the probe, gm d / |d|^3, and its gradient by the probe's
 * position, gm (3 d d' / |d|^5 - I / |d|^3). Returns FSW_OK or FSW_SINGULAR_GEOMETRY. */
FSW_INLINE fsw_status fsw_add_point_mass(double gm, const double *offset, double *acceleration,
                                         double *gradient) {
    const double square = fsw_dot(3, offset, offset);
    const double cube = square * fsw_sqrt(square);
    if (!fsw_is_positive(cube)) {
        return FSW_SINGULAR_GEOMETRY;
    }
    const double pull = gm / cube;
    const double tide = 3.0 * pull / square;
    fsw_axpy(3, pull, offset, acceleration);
    for (size_t i = 0; i < 3; i++) {
        fsw_axpy(3, tide * offset[i], offset, &gradient[i * 3]);
        gradient[i * 3 + i] -= pull;
    }
    return FSW_OK;
}

/* Puts the bodies' positions in work->bodies. */
FSW_INLINE fsw_status fsw_heliocentric_locate(const fsw_heliocentric_model *model,
                                              const fsw_ephemeris *table, double time_s,
                                              fsw_heliocentric_work *work) {
    for (size_t body = 0; body < (model->third_bodies ? FSW_BODIES : 0U); body++) {
        const fsw_status status =
            fsw_ephemeris_position(table, body, time_s, &work->bodies[body * 3]);
        if (status != FSW_OK) {
            return status;
        }
        fsw_scale(3, 1.0 / model->length_unit_km, &work->bodies[body * 3]);
    }
    return FSW_OK;
}

/* work->acceleration and work->gradient at the position, from the bodies last located. */
FSW_INLINE fsw_status fsw_heliocentric_gravity(const fsw_heliocentric_model *model,
                                               const fsw_ephemeris *table, const double *position,
                                               fsw_heliocentric_work *work) {
    fsw_zero(3, work->acceleration);
    fsw_matrix_zero(3, 3, work->gradient);
    for (size_t body = 0; body < (model->third_bodies ? FSW_BODIES : 0U); body++) {
        const double gm = table->bodies[body].gm_km3_s2 / model->gm_unit_km3_s2;
        const double *place = &work->bodies[body * 3];
        const double square = fsw_dot(3, place, place);
        const double cube = square * fsw_sqrt(square);
        fsw_subtract(3, place, position, work->offset);
        if (!fsw_is_positive(cube) ||
            fsw_add_point_mass(gm, work->offset, work->acceleration, work->gradient) != FSW_OK) {
            return FSW_SINGULAR_GEOMETRY;
        }
        /* The body pulls on the Sun too, and the Sun is the origin. */
        fsw_axpy(3, -gm / cube, place, work->acceleration);
    }
    fsw_copy(3, position, work->offset);
    fsw_scale(3, -1.0, work->offset);
    return fsw_add_point_mass(model->sun_gm_km3_s2 / model->gm_unit_km3_s2, work->offset,
                              work->acceleration, work->gradient);
}

/* work->slope at work->point. `decayed` is what is left of the accelerations in x. */
FSW_INLINE void fsw_heliocentric_slope(const double *x, double decayed,
                                       fsw_heliocentric_work *work) {
    const double *point = work->point;
    double *slope = work->slope;
    for (size_t i = 0; i < 3; i++) {
        slope[i] = point[3 + i];
        slope[3 + i] = work->acceleration[i] + decayed * (x[6 + i] + x[9 + i]);
    }
    for (size_t block = 6; block < FSW_HELIOCENTRIC_FLOW; block += 6) {
        for (size_t i = 0; i < 3; i++) {
            const double *row = &work->gradient[i * 3];
            slope[block + i] = point[block + 3 + i];
            slope[block + 3 + i] =
                row[0] * point[block] + row[1] * point[block + 1] + row[2] * point[block + 2];
        }
    }
    for (size_t i = 0; i < 3; i++) {
        slope[6 * (7 + i) + 3 + i] += decayed;
    }
}

/* The longest accurate step from x, in seconds: short near a planet or the Sun, where the pull
 * changes in the time that it takes to pass or to fall. Zero or NaN where there is none. Needs the
 * bodies located at time_s. */
FSW_INLINE double fsw_heliocentric_step_limit(const fsw_heliocentric_model *model,
                                              const fsw_ephemeris *table, double time_s,
                                              const double *x, fsw_heliocentric_work *work) {
    size_t nearest = FSW_BODIES; /* The Sun. */
    double nearest_square = fsw_dot(3, x, x);
    for (size_t body = 0; body < (model->third_bodies ? FSW_BODIES : 0U); body++) {
        fsw_subtract(3, &work->bodies[body * 3], x, work->offset);
        const double square = fsw_dot(3, work->offset, work->offset);
        if (square < nearest_square) {
            nearest = body;
            nearest_square = square;
        }
    }
    double gm_km3_s2 = FSW_SUN_GM_KM3_S2;
    fsw_zero(3, work->offset);
    if (nearest < FSW_BODIES &&
        fsw_ephemeris_velocity(table, nearest, time_s, work->offset) == FSW_OK) {
        gm_km3_s2 = table->bodies[nearest].gm_km3_s2;
    }
    for (size_t i = 0; i < 3; i++) {
        work->offset[i] -= x[3 + i] * (model->length_unit_km / model->time_unit_s);
    }
    const double distance_km = fsw_sqrt(nearest_square) * model->length_unit_km;
    if (!fsw_is_positive(distance_km)) {
        return 0.0;
    }
    const double speed_km_s = fsw_norm(3, work->offset) + fsw_sqrt(gm_km3_s2 / distance_km);
    if (!fsw_is_positive(speed_km_s)) {
        return 0.0;
    }
    return fsw_minimum(FSW_GAUSS_MARKOV_MAX_STEP / model->decay_rate_per_s,
                       FSW_HELIOCENTRIC_STEP_SHARE * distance_km / speed_km_s);
}

/* Moves x[12] through one Runge-Kutta step and gives that step's transition[12*12].
 * Needs the bodies located at time_s, and leaves them located at the step's end.
 * Returns:   FSW_OK, FSW_OUTSIDE_EPHEMERIS or FSW_SINGULAR_GEOMETRY. On failure x is unchanged. */
FSW_INLINE fsw_status fsw_heliocentric_step(const fsw_heliocentric_model *model,
                                            const fsw_ephemeris *table, double time_s,
                                            double step_s, double *x, double *transition,
                                            fsw_heliocentric_work *work) {
    const size_t n = FSW_HELIOCENTRIC_STATES;
    fsw_zero(FSW_HELIOCENTRIC_FLOW, work->start);
    for (size_t i = 0; i < 6; i++) {
        work->start[i] = x[i];
        work->start[6 * (1 + i) + i] = 1.0;
    }
    fsw_copy(FSW_HELIOCENTRIC_FLOW, work->start, work->point);
    double decayed = 1.0;
    for (size_t stage = 0; stage < FSW_RK4_STAGES; stage++) {
        fsw_status status = FSW_OK;
        if (stage == 1 || stage == 3) { /* The other two keep the time of the stage before. */
            const double elapsed_s = FSW_RK4_TIMES[stage] * step_s;
            fsw_gauss_markov_response(model->decay_rate_per_s, elapsed_s, work->response);
            decayed = work->response[2];
            status = fsw_heliocentric_locate(model, table, time_s + elapsed_s, work);
        }
        if (status == FSW_OK) {
            status = fsw_heliocentric_gravity(model, table, work->point, work);
        }
        if (status != FSW_OK) {
            return status;
        }
        fsw_heliocentric_slope(x, decayed, work);
        fsw_rk4_stage(FSW_HELIOCENTRIC_FLOW, stage, step_s / model->time_unit_s, work->start,
                      work->slope, work->increment, work->point);
    }
    fsw_matrix_zero(n, n, transition);
    for (size_t i = 0; i < 6; i++) {
        for (size_t j = 0; j < 9; j++) {
            transition[i * n + j] = work->point[6 * (1 + j) + i];
        }
        /* Both accelerations act alike. */
        for (size_t j = 9; j < n; j++) {
            transition[i * n + j] = transition[i * n + j - 3];
        }
        transition[(6 + i) * n + 6 + i] = decayed;
        x[i] = work->point[i];
        x[6 + i] *= decayed;
    }
    return FSW_OK;
}

#endif
