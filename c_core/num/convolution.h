/* One layer of a convolutional network, in integers. The types bound every sum below 2^31 whatever
 * the weights, so any order of adding gives the same bits and a compiler is free to use SIMD. */
#ifndef FSW_NUM_CONVOLUTION_H
#define FSW_NUM_CONVOLUTION_H

#include "num/layer_sums.h"
#include "num/platform.h"

#define FSW_TAPS 9
#define FSW_MAX_CHANNELS 16

typedef struct {
    /* Processors multiply pairs of one width, so the weights are widened once for each layer. */
    int16_t weights[FSW_MAX_CHANNELS * FSW_TAPS * FSW_MAX_CHANNELS];
    int16_t patch[FSW_TAPS * FSW_MAX_CHANNELS];
} fsw_convolution_work;

/* A 3 by 3 convolution without padding. Each sum is divided by 2^shift and rounded down, gains its
 * bias, and is held between 0 and FSW_MAX_ACTIVATION.
 * Given:     source[side*side*inputs], by row, column and channel; weights[outputs*9*inputs];
 *            biases[outputs]; shifts[outputs], of which the low four bits count. Neither inputs
 *            nor outputs is above FSW_MAX_CHANNELS.
 * Returns:   target[(side-2)*(side-2)*outputs]. */
FSW_FORCE_INLINE void fsw_convolve(size_t side, size_t inputs, size_t outputs,
                                   const int8_t *weights, const int16_t *biases,
                                   const uint8_t *shifts, const int16_t *FSW_RESTRICT source,
                                   int16_t *FSW_RESTRICT target,
                                   fsw_convolution_work *FSW_RESTRICT work) {
    FSW_INVARIANT((inputs <= (size_t)FSW_MAX_CHANNELS) && (outputs <= (size_t)FSW_MAX_CHANNELS));
    const size_t run = 3U * inputs;
    const size_t length = (size_t)FSW_TAPS * inputs;
    for (size_t k = 0; k < (outputs * length); k++) {
        work->weights[k] = weights[k];
    }
#ifdef FSW_PAIRED_PRODUCTS
    if (((side % 2U) == 0U) && ((inputs % 2U) == 0U)) {
        fsw_convolve_pairs(side, inputs, outputs, work->weights, biases, shifts, source, target);
        return;
    }
#endif
    for (size_t row = 0; (row + 2U) < side; row++) {
        for (size_t column = 0; (column + 2U) < side; column++) {
            for (size_t line = 0; line < 3U; line++) {
                const int16_t *first = &source[(((row + line) * side) + column) * inputs];
                for (size_t k = 0; k < run; k++) {
                    work->patch[(line * run) + k] = first[k];
                }
            }
            int16_t *cell = &target[((row * (side - 2U)) + column) * outputs];
            for (size_t channel = 0; channel < outputs; channel++) {
                int32_t sum = fsw_convolution_start(biases[channel], shifts[channel]);
                for (size_t k = 0; k < length; k++) {
                    sum += (int32_t)work->patch[k] * work->weights[(channel * length) + k];
                }
                cell[channel] = fsw_convolution_level(sum, shifts[channel]);
            }
        }
    }
}

#endif
