/* An extended Kalman filter that tracks a chaser in its orbital plane, from the range and bearing
 * of a beacon on its target. It knows nothing of flightsw. */
#ifndef TRACK_H
#define TRACK_H

#include <stdbool.h>
#include <stdint.h>

#define TRACK_AXES 2 /* Radial, and along the track. */
#define TRACK_STATES (2 * TRACK_AXES)

typedef float real_t;

typedef enum {
    TRACK_USED,
    TRACK_GATED,
    TRACK_INVALID
} track_result_t;

typedef struct {
    real_t mean_motion_rad_s;
    real_t acceleration_density_m2_s3;
    real_t range_sigma_m, bearing_sigma_rad;
} track_tuning_t;

typedef struct {
    bool has_fix;
    track_tuning_t tuning;
    real_t x[TRACK_STATES], P[TRACK_STATES][TRACK_STATES]; /* In m and m/s. */
    uint16_t fixes;
} track_t;

/* Of the range and then the bearing. */
typedef struct {
    real_t value[2], sigma[2];
} track_residual_t;

void track_reset(track_t *track, const track_tuning_t *tuning, const real_t x[TRACK_STATES],
                 real_t position_sigma_m, real_t velocity_sigma_m_s);
void track_predict(track_t *track, real_t dt_s);
track_result_t track_update(track_t *track, real_t range_m, real_t bearing_rad,
                            track_residual_t *residual);

#endif
