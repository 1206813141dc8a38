/* A first-order Gauss-Markov acceleration, eta' = -rate eta + white noise, and the noise that it
 * drives into velocity and position along one axis. Units are the caller's. */
#ifndef FSW_MODELS_GAUSS_MARKOV_H
#define FSW_MODELS_GAUSS_MARKOV_H

#include "num/elementary.h"
#include "num/matrix.h"

/* The longest step, in correlation times, for which the series and the quadrature below hold. */
#define FSW_GAUSS_MARKOV_MAX_STEP 0.5
#define FSW_GAUSS_MARKOV_TERMS 14
#define FSW_GAUSS_MARKOV_NODES 4

/* 1 / (k + 2)! */
static const double FSW_GAUSS_MARKOV_SERIES[FSW_GAUSS_MARKOV_TERMS] = {
    1.0 / 2.0,           1.0 / 6.0,
    1.0 / 24.0,          1.0 / 120.0,
    1.0 / 720.0,         1.0 / 5040.0,
    1.0 / 40320.0,       1.0 / 362880.0,
    1.0 / 3628800.0,     1.0 / 39916800.0,
    1.0 / 479001600.0,   1.0 / 6227020800.0,
    1.0 / 87178291200.0, 1.0 / 1307674368000.0};

/* Gauss-Legendre quadrature on [0, 1]. */
static const double FSW_GAUSS_MARKOV_TIMES[FSW_GAUSS_MARKOV_NODES] = {
    0.06943184420297371, 0.33000947820757187, 0.6699905217924281, 0.9305681557970263};
static const double FSW_GAUSS_MARKOV_WEIGHTS[FSW_GAUSS_MARKOV_NODES] = {
    0.17392742256872692, 0.32607257743127305, 0.32607257743127305, 0.17392742256872692};

/* response[3] = the position, velocity and eta that a unit eta has become after `elapsed`.
 * A series, because the closed form in exp cancels badly over short steps. */
FSW_INLINE void fsw_gauss_markov_response(double rate, double elapsed, double *response) {
    const double decay = rate * elapsed;
    const double position = fsw_polynomial(FSW_GAUSS_MARKOV_TERMS, FSW_GAUSS_MARKOV_SERIES, -decay);
    const double velocity = 1.0 - decay * position;
    response[0] = position * elapsed * elapsed;
    response[1] = velocity * elapsed;
    response[2] = 1.0 - decay * velocity;
}

/* noise[3*3] = the covariance that one step adds to position, velocity and eta, for a steady
 * spread of 1: a noise density of 2 rate. It is within 1e-4 of the integral at the longest step,
 * and as a sum of squares cannot be indefinite. Scratch: response[3]. */
FSW_INLINE void fsw_gauss_markov_noise(double rate, double step, double *noise, double *response) {
    fsw_matrix_zero(3, 3, noise);
    for (size_t node = 0; node < FSW_GAUSS_MARKOV_NODES; node++) {
        const double weight = 2.0 * rate * step * FSW_GAUSS_MARKOV_WEIGHTS[node];
        fsw_gauss_markov_response(rate, step * FSW_GAUSS_MARKOV_TIMES[node], response);
        for (size_t i = 0; i < 3; i++) {
            fsw_axpy(3, weight * response[i], response, &noise[i * 3]);
        }
    }
    fsw_mirror_upper(3, noise);
}

#endif
