/* How the sums of a convolution start and end, and a quick way to them on a microcontroller. The
 * Python has no twin of this file, since NumPy does a whole layer at once. */
#ifndef FSW_NUM_LAYER_SUMS_H
#define FSW_NUM_LAYER_SUMS_H

#include "num/platform.h"

/* A Cortex-M4 or M7 has no vectors, but multiplies two pairs of 16 bits in one instruction. */
#if defined(__ARM_FEATURE_SIMD32) && !defined(__ARM_NEON)
#define FSW_PAIRED_PRODUCTS
#include <arm_acle.h>
#endif

#define FSW_MAX_SHIFT 15U
#define FSW_MAX_ACTIVATION 32767

/* With the bias added before the shift, no negative number is ever shifted. */
FSW_INLINE int32_t fsw_convolution_start(int16_t bias, uint8_t shift) {
    return bias * (INT32_C(1) << (shift & FSW_MAX_SHIFT));
}

FSW_INLINE int16_t fsw_convolution_level(int32_t sum, uint8_t shift) {
    const int32_t level = (sum > 0) ? (sum >> (shift & FSW_MAX_SHIFT)) : 0;
    return (int16_t)((level < FSW_MAX_ACTIVATION) ? level : FSW_MAX_ACTIVATION);
}

#ifdef FSW_PAIRED_PRODUCTS
/* Compilers make this one load. */
FSW_INLINE int16x2_t fsw_load_pair(const int16_t *first) {
    return (int16x2_t)((uint32_t)(uint16_t)first[0] | ((uint32_t)(uint16_t)first[1] << 16U));
}

/* fsw_convolve for an even side and an even number of inputs, with its weights widened. It takes
 * two cells and two channels at once, so that each load serves two products. */
FSW_FORCE_INLINE void fsw_convolve_pairs(size_t side, size_t inputs, size_t outputs,
                                         const int16_t *weights, const int16_t *biases,
                                         const uint8_t *shifts, const int16_t *FSW_RESTRICT source,
                                         int16_t *FSW_RESTRICT target) {
    const size_t run = 3U * inputs;
    FSW_ROLLED
    for (size_t one = 0; one < outputs; one += 2U) {
        /* The last of an odd number of channels is paired with itself. */
        const size_t other = ((one + 1U) < outputs) ? (one + 1U) : one;
        const int32_t one_start = fsw_convolution_start(biases[one], shifts[one]);
        const int32_t other_start = fsw_convolution_start(biases[other], shifts[other]);
        for (size_t row = 0; (row + 2U) < side; row++) {
            for (size_t column = 0; (column + 2U) < side; column += 2U) {
                int32_t left_one = one_start;
                int32_t left_other = other_start;
                int32_t right_one = one_start;
                int32_t right_other = other_start;
                FSW_ROLLED
                for (size_t line = 0; line < 3U; line++) {
                    const int16_t *cells = &source[(((row + line) * side) + column) * inputs];
                    const int16_t *one_weights = &weights[((3U * one) + line) * run];
                    const int16_t *other_weights = &weights[((3U * other) + line) * run];
                    FSW_UNROLLED
                    for (size_t k = 0; k < run; k += 2U) {
                        const int16x2_t left = fsw_load_pair(&cells[k]);
                        const int16x2_t right = fsw_load_pair(&cells[inputs + k]);
                        const int16x2_t by_one = fsw_load_pair(&one_weights[k]);
                        const int16x2_t by_other = fsw_load_pair(&other_weights[k]);
                        left_one = __smlad(left, by_one, left_one);
                        right_one = __smlad(right, by_one, right_one);
                        left_other = __smlad(left, by_other, left_other);
                        right_other = __smlad(right, by_other, right_other);
                    }
                }
                int16_t *cell = &target[((row * (side - 2U)) + column) * outputs];
                cell[one] = fsw_convolution_level(left_one, shifts[one]);
                cell[other] = fsw_convolution_level(left_other, shifts[other]);
                cell[outputs + one] = fsw_convolution_level(right_one, shifts[one]);
                cell[outputs + other] = fsw_convolution_level(right_other, shifts[other]);
            }
        }
    }
}
#endif

#endif
