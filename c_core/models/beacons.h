/* The planets as beacons: which a camera can see, and which two fix a position best.
 * Heliocentric positions in km; planets 0 to 7 are Mercury to Neptune.
 * Reference: Andreis, Franzese and Topputo, On-board Orbit Determination for Deep-Space CubeSats,
 * Eq. 9 to 13 and 34. */
#ifndef FSW_MODELS_BEACONS_H
#define FSW_MODELS_BEACONS_H

#include "models/bearing.h"
#include "models/ephemeris.h"

#define FSW_AU_KM 149597870.7
/* Magnitudes per unit of the natural logarithm of brightness: 2.5 / ln 10. */
#define FSW_MAGNITUDES_PER_LOG 1.0857362047581296

static const double FSW_ABSOLUTE_MAGNITUDES[FSW_PLANETS] = {-0.613, -4.384, -3.99,  -1.601,
                                                            -9.395, -8.914, -7.110, -7.0};
static const double FSW_MEAN_RADII_KM[FSW_PLANETS] = {2439.4,  6051.8,  6371.0,  3389.5,
                                                      69911.0, 58232.0, 25362.0, 24622.0};

/* The angle between two vectors of any length, in radians. Scratch: normal[3]. */
FSW_INLINE double fsw_angle_between(const double *first, const double *second, double *normal) {
    fsw_cross(first, second, normal);
    return fsw_atan2(fsw_norm(3, normal), fsw_dot(3, first, second));
}

/* The apparent magnitude of a diffuse sphere, or DBL_MAX if it sends no light this way. */
FSW_INLINE double fsw_apparent_magnitude(size_t planet, double range_km, double sun_range_km,
                                         double phase_rad) {
    const double lit =
        (1.0 - phase_rad / FSW_PI) * fsw_cos(phase_rad) + fsw_sin(phase_rad) / FSW_PI;
    const double distances = (range_km / FSW_AU_KM) * (sun_range_km / FSW_AU_KM);
    if (!fsw_is_positive(lit) || !fsw_is_positive(distances)) {
        return DBL_MAX;
    }
    const double dimming = 2.0 * fsw_log(distances) - fsw_log(2.0 / 3.0 * lit);
    return FSW_ABSOLUTE_MAGNITUDES[planet] + FSW_MAGNITUDES_PER_LOG * dimming;
}

/* The planet's apparent diameter in pixels. Needs range_km > 0. */
FSW_INLINE double fsw_object_to_pixel(size_t planet, double range_km, double pixels_per_rad) {
    return 2.0 * fsw_atan2(FSW_MEAN_RADII_KM[planet], range_km) * pixels_per_rad;
}

/* The variance of a two-planet fix, in AU^2 per rad^2 of noise, or DBL_MAX if the planets line up:
 * (1 + cos^2 g) / sin^4 g d' ((I - u1 u1') + (I - u2 u2')) d, with unit directions u1 and u2 at
 * the angle g, and d = baseline_km[3] from one planet to the other. */
FSW_INLINE double fsw_pair_cost(const double *first, const double *second,
                                const double *baseline_km) {
    const double cosine = fsw_dot(3, first, second);
    const double sine_squared = 1.0 - cosine * cosine;
    if (!(sine_squared > FSW_MIN_SINE_SQUARED)) {
        return DBL_MAX;
    }
    const double length = fsw_norm(3, baseline_km) / FSW_AU_KM;
    const double along_first = fsw_dot(3, first, baseline_km) / FSW_AU_KM;
    const double along_second = fsw_dot(3, second, baseline_km) / FSW_AU_KM;
    const double across =
        2.0 * length * length - along_first * along_first - along_second * along_second;
    return (1.0 + cosine * cosine) / (sine_squared * sine_squared) * across;
}

#endif
