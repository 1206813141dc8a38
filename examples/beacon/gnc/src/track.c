#include "track.h"

#include <math.h>
#include <string.h>

#define N TRACK_STATES

void track_reset(track_t *track, const track_tuning_t *tuning, const real_t x[N],
                 real_t position_sigma_m, real_t velocity_sigma_m_s) {
    memset(track, 0, sizeof *track);
    track->tuning = *tuning;
    memcpy(track->x, x, sizeof track->x);
    for (int i = 0; i < N; i++) {
        const real_t sigma = i < TRACK_AXES ? position_sigma_m : velocity_sigma_m_s;
        track->P[i][i] = sigma * sigma;
    }
}

/* P = A P A' */
static void transform(real_t P[N][N], const real_t A[N][N]) {
    real_t AP[N][N] = {{0}};
    for (int i = 0; i < N; i++) {
        for (int j = 0; j < N; j++) {
            for (int k = 0; k < N; k++) {
                AP[i][j] += A[i][k] * P[k][j];
            }
        }
    }
    for (int i = 0; i < N; i++) {
        for (int j = 0; j <= i; j++) {
            real_t sum = 0.0f;
            for (int k = 0; k < N; k++) {
                sum += AP[i][k] * A[j][k];
            }
            P[i][j] = P[j][i] = sum;
        }
    }
}

/* By the Clohessy-Wiltshire solution. */
void track_predict(track_t *track, real_t dt_s) {
    const real_t n = track->tuning.mean_motion_rad_s, angle = n * dt_s;
    const real_t s = sinf(angle), half = sinf(0.5f * angle);
    const real_t v = 2.0f * half * half; /* 1 - cos, which a float would lose. */
    const real_t F[N][N] = {
        {1.0f + 3.0f * v, 0.0f, s / n, 2.0f * v / n},
        {6.0f * (s - angle), 1.0f, -2.0f * v / n, (4.0f * s - 3.0f * angle) / n},
        {3.0f * n * s, 0.0f, 1.0f - v, 2.0f * s},
        {-6.0f * n * v, 0.0f, -2.0f * s, 1.0f - 4.0f * v},
    };
    real_t x[N] = {0};
    for (int i = 0; i < N; i++) {
        for (int k = 0; k < N; k++) {
            x[i] += F[i][k] * track->x[k];
        }
    }
    memcpy(track->x, x, sizeof x);
    transform(track->P, F);
    const real_t q = track->tuning.acceleration_density_m2_s3 * dt_s;
    for (int i = 0; i < TRACK_AXES; i++) {
        const int rate = i + TRACK_AXES;
        track->P[i][i] += q * dt_s * dt_s / 3.0f;
        track->P[i][rate] += q * dt_s / 2.0f;
        track->P[rate][i] = track->P[i][rate];
        track->P[rate][rate] += q;
    }
}

/* Returns h P h', and leaves P h' in `Ph`. */
static real_t project(const track_t *track, const real_t h[N], real_t Ph[N]) {
    real_t variance = 0.0f;
    for (int i = 0; i < N; i++) {
        Ph[i] = 0.0f;
        for (int k = 0; k < N; k++) {
            Ph[i] += track->P[i][k] * h[k];
        }
        variance += h[i] * Ph[i];
    }
    return variance;
}

/* One number, in Joseph's form. */
static void absorb(track_t *track, const real_t h[N], real_t residual, real_t variance) {
    real_t gain[N], A[N][N];
    const real_t total = project(track, h, gain) + variance;
    for (int i = 0; i < N; i++) {
        gain[i] /= total;
        track->x[i] += gain[i] * residual;
        for (int k = 0; k < N; k++) {
            A[i][k] = (i == k ? 1.0f : 0.0f) - gain[i] * h[k];
        }
    }
    transform(track->P, A);
    for (int i = 0; i < N; i++) {
        for (int k = 0; k < N; k++) {
            track->P[i][k] += gain[i] * gain[k] * variance;
        }
    }
}

track_result_t track_update(track_t *track, real_t range_m, real_t bearing_rad,
                            track_residual_t *residual) {
    const real_t x = track->x[0], y = track->x[1], squared = x * x + y * y, range = sqrtf(squared);
    if (!isfinite(range_m) || !isfinite(bearing_rad) || range == 0.0f) {
        return TRACK_INVALID;
    }
    const real_t H[2][N] = {{x / range, y / range}, {-y / squared, x / squared}};
    const real_t sigma[2] = {track->tuning.range_sigma_m, track->tuning.bearing_sigma_rad};
    residual->value[0] = range_m - range;
    residual->value[1] = remainderf(bearing_rad - atan2f(y, x), 2.0f * (real_t)M_PI);
    bool is_outlier = false;
    for (int i = 0; i < 2; i++) {
        real_t Ph[N];
        residual->sigma[i] = sqrtf(project(track, H[i], Ph) + sigma[i] * sigma[i]);
        is_outlier |= fabsf(residual->value[i]) > TRACK_GATE_SIGMAS * residual->sigma[i];
    }
    if (is_outlier) {
        return TRACK_GATED;
    }
    for (int i = 0; i < 2; i++) {
        /* The range has moved the estimate by the time that the bearing is used. */
        const real_t moved = H[i][0] * (track->x[0] - x) + H[i][1] * (track->x[1] - y);
        absorb(track, H[i], residual->value[i] - moved, sigma[i] * sigma[i]);
    }
    track->has_fix = true;
    track->fixes++;
    return TRACK_USED;
}
