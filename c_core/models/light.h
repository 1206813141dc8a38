/* Light time and aberration, in the Sun's rest frame. km and seconds. The bending of light by the
 * Sun is left out: under 0.013 arcsec at 35 degrees from it. */
#ifndef FSW_MODELS_LIGHT_H
#define FSW_MODELS_LIGHT_H

#include "models/ephemeris.h"

#define FSW_LIGHT_SPEED_KM_S 299792.458
/* The second step leaves under a microsecond, anywhere among the planets. */
#define FSW_LIGHT_TIME_STEPS 2

typedef struct {
    double velocity_km_s[3];
    double offset_km[3];
} fsw_light_work;

/* place_km[3] = where the body was when it sent the light that reaches the probe at time_s.
 * Solves c delay = |place(time - delay) - probe| by Newton's method.
 * Returns:   FSW_OK, FSW_OUTSIDE_EPHEMERIS or FSW_SINGULAR_GEOMETRY. */
FSW_INLINE fsw_status fsw_emission_place(const fsw_ephemeris *table, size_t body, double time_s,
                                         const double *probe_km, double *place_km,
                                         fsw_light_work *work) {
    double delay_s = 0.0;
    for (size_t step = 0; step < FSW_LIGHT_TIME_STEPS; step++) {
        if (fsw_ephemeris_position(table, body, time_s - delay_s, place_km) != FSW_OK ||
            fsw_ephemeris_velocity(table, body, time_s - delay_s, work->velocity_km_s) != FSW_OK) {
            return FSW_OUTSIDE_EPHEMERIS;
        }
        fsw_subtract(3, place_km, probe_km, work->offset_km);
        const double range_km = fsw_normalise(3, work->offset_km);
        const double slope_km_s =
            FSW_LIGHT_SPEED_KM_S + fsw_dot(3, work->offset_km, work->velocity_km_s);
        if (!fsw_is_positive(range_km) || !fsw_is_positive(slope_km_s)) {
            return FSW_SINGULAR_GEOMETRY;
        }
        const double longer_s = (range_km - FSW_LIGHT_SPEED_KM_S * delay_s) / slope_km_s;
        delay_s += longer_s;
        fsw_axpy(3, -longer_s, work->velocity_km_s, place_km);
    }
    return FSW_OK;
}

/* Leans the unit direction[3] towards the observer's velocity, by the Lorentz transformation.
 * The vector form has no singularity along the velocity. The opposite velocity undoes it.
 * Returns:   FSW_OK, or FSW_OUTSIDE_MODEL at or above the speed of light. */
FSW_INLINE fsw_status fsw_aberrate(const double *velocity_km_s, double *direction) {
    const double speed = fsw_norm(3, velocity_km_s) / FSW_LIGHT_SPEED_KM_S;
    if (!(speed < 1.0)) {
        return FSW_OUTSIDE_MODEL;
    }
    const double contraction = fsw_sqrt(1.0 - speed * speed);
    const double along = fsw_dot(3, direction, velocity_km_s) / FSW_LIGHT_SPEED_KM_S;
    fsw_scale(3, contraction, direction);
    fsw_axpy(3, (1.0 + along / (1.0 + contraction)) / FSW_LIGHT_SPEED_KM_S, velocity_km_s,
             direction);
    return fsw_is_positive(fsw_normalise(3, direction)) ? FSW_OK : FSW_OUTSIDE_MODEL;
}

#endif
