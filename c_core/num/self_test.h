/* Finds arithmetic that would change the bits and that a header cannot see. Compile the caller
 * with the flags of the rest of the core, and call it in the task that runs the navigator. */
#ifndef FSW_NUM_SELF_TEST_H
#define FSW_NUM_SELF_TEST_H

#include "num/platform.h"

typedef enum {
    FSW_ARITHMETIC_FUSED = 1,    /* A product and a sum share one rounding. */
    FSW_ARITHMETIC_FLUSHED = 2,  /* Subnormal numbers become zero. */
    FSW_ARITHMETIC_DIRECTED = 4, /* Rounding is not to nearest. */
    FSW_ARITHMETIC_REORDERED = 8 /* Sums are regrouped, or kept in a wider format. */
} fsw_arithmetic_fault;

/* Returns 0, or the sum of the faults found. Volatile operands keep the work at run time. */
FSW_INLINE uint32_t fsw_self_test(void) {
    volatile double one = 1.0;
    volatile double epsilon = DBL_EPSILON;
    volatile double smallest = DBL_MIN;
    uint32_t faults = 0U;

    /* (1 + e)(1 - e) = 1 - e^2 rounds to 1, unless it is fused with the subtraction. */
    volatile double above = one + epsilon;
    volatile double below = one - epsilon;
    if (((above * below) - one) == -(epsilon * epsilon)) {
        faults |= (uint32_t)FSW_ARITHMETIC_FUSED;
    }
    volatile double subnormal = smallest * 0.5;
    if ((subnormal * 2.0) != smallest) {
        faults |= (uint32_t)FSW_ARITHMETIC_FLUSHED;
    }
    volatile double rounded_down = one + (0.25 * epsilon);
    volatile double rounded_up = one + (0.75 * epsilon);
    if ((rounded_down != one) || (rounded_up != above)) {
        faults |= (uint32_t)FSW_ARITHMETIC_DIRECTED;
    }
    const double large = one;
    const double small = 0.25 * epsilon;
    if (((large + small) - large) == small) {
        faults |= (uint32_t)FSW_ARITHMETIC_REORDERED;
    }
    return faults;
}

#endif
