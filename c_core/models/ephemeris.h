/* The on-board ephemeris: Chebyshev series for the planets and the Moon, which the ground cuts from
 * a JPL kernel. Heliocentric, ecliptic J2000, km; time is TDB seconds from the config's epoch. */
#ifndef FSW_MODELS_EPHEMERIS_H
#define FSW_MODELS_EPHEMERIS_H

#include "num/status.h"
#include "num/vector.h"

/* Bodies 0 to 7 are Mercury to Neptune. Body 8, the Moon, pulls but is never sighted. */
#define FSW_PLANETS 8
#define FSW_BODIES 9
#define FSW_EPHEMERIS_TERMS 14
#define FSW_EPHEMERIS_SEGMENTS 320

typedef struct {
    double gm_km3_s2; /* With its moons, except for the Earth. */
    double start_s;
    double segment_s; /* The length of each segment. */
    uint32_t first_segment;
    uint32_t segments;
} fsw_ephemeris_body;

typedef struct {
    fsw_ephemeris_body bodies[FSW_BODIES];
    /* Three rows to a segment: x, y and z. */
    double terms_km[3 * FSW_EPHEMERIS_SEGMENTS * FSW_EPHEMERIS_TERMS];
} fsw_ephemeris;

/* The first row of the segment that holds the time, or -1. It trusts nothing in the table. */
FSW_INLINE int32_t fsw_ephemeris_row(const fsw_ephemeris_body *body, double time_s) {
    if (!fsw_is_positive(body->segment_s) || body->segments > FSW_EPHEMERIS_SEGMENTS ||
        body->first_segment > FSW_EPHEMERIS_SEGMENTS - body->segments) {
        return -1;
    }
    const double place = (time_s - body->start_s) / body->segment_s;
    if (!(place >= 0.0 && place < (double)body->segments)) {
        return -1;
    }
    return 3 * ((int32_t)body->first_segment + (int32_t)place);
}

/* The time within its segment, from -1 to 1. The caller has checked fsw_ephemeris_row(). */
FSW_INLINE double fsw_ephemeris_argument(const fsw_ephemeris_body *body, double time_s) {
    const double place = (time_s - body->start_s) / body->segment_s;
    return 2.0 * (place - (double)(int32_t)place) - 1.0;
}

/* Returns FSW_OK or FSW_OUTSIDE_EPHEMERIS. Needs body < FSW_BODIES. */
FSW_INLINE fsw_status fsw_ephemeris_position(const fsw_ephemeris *table, size_t body, double time_s,
                                             double *position_km) {
    const int32_t row = fsw_ephemeris_row(&table->bodies[body], time_s);
    if (row < 0) {
        return FSW_OUTSIDE_EPHEMERIS;
    }
    const double twice = 2.0 * fsw_ephemeris_argument(&table->bodies[body], time_s);
    for (size_t axis = 0; axis < 3; axis++) {
        /* Clenshaw's recurrence. */
        const double *terms = &table->terms_km[((size_t)row + axis) * FSW_EPHEMERIS_TERMS];
        double total = 0.0;
        double later = 0.0;
        for (size_t k = FSW_EPHEMERIS_TERMS - 1; k > 0; k--) {
            const double earlier = (terms[k] - later) + twice * total;
            later = total;
            total = earlier;
        }
        position_km[axis] = (terms[0] - later) + 0.5 * twice * total;
    }
    return FSW_OK;
}

/* Returns FSW_OK or FSW_OUTSIDE_EPHEMERIS. Needs body < FSW_BODIES. */
FSW_INLINE fsw_status fsw_ephemeris_velocity(const fsw_ephemeris *table, size_t body, double time_s,
                                             double *velocity_km_s) {
    const int32_t row = fsw_ephemeris_row(&table->bodies[body], time_s);
    if (row < 0) {
        return FSW_OUTSIDE_EPHEMERIS;
    }
    const double twice = 2.0 * fsw_ephemeris_argument(&table->bodies[body], time_s);
    for (size_t axis = 0; axis < 3; axis++) {
        /* The derivative of T_k is k U_(k-1), and U has the same recurrence. */
        const double *terms = &table->terms_km[((size_t)row + axis) * FSW_EPHEMERIS_TERMS];
        double total = 0.0;
        double later = 0.0;
        for (size_t k = FSW_EPHEMERIS_TERMS - 1; k > 0; k--) {
            const double earlier = ((double)k * terms[k] - later) + twice * total;
            later = total;
            total = earlier;
        }
        velocity_km_s[axis] = 2.0 * total / table->bodies[body].segment_s;
    }
    return FSW_OK;
}

#endif
