/* Division of doubles on a processor that has no instruction for it. The bundled compiler's helper
 * rounds a subnormal quotient wrongly, so those are worked out here, a bit at a time. The helpers
 * pass a double in the registers of a 64-bit integer. */
#include <stdint.h>

#define FRACTION_BITS 52
#define LEADING_ONE (UINT64_C(1) << FRACTION_BITS)
#define SIGN (UINT64_C(1) << 63)
#define TOP_EXPONENT 0x7ff
#define LEAST_POWER (-1074)    /* Of two, in the last place of a subnormal number. */
#define LEAST_SAFE_GAP (-1021) /* Between two exponents, for a quotient that must be normal. */

uint64_t bundled_divide(uint64_t dividend, uint64_t divisor);

/* Of a number that is not zero. Its significand is left with the leading one in place. */
static int32_t split(uint64_t bits, uint64_t *significand) {
    int32_t exponent = (int32_t)(bits >> FRACTION_BITS) & TOP_EXPONENT;
    *significand = bits & (LEADING_ONE - 1U);
    if (exponent != 0) {
        *significand |= LEADING_ONE;
        return exponent;
    }
    for (exponent = 1; *significand < LEADING_ONE; exponent--) {
        *significand <<= 1;
    }
    return exponent;
}

uint64_t __aeabi_ddiv(uint64_t dividend, uint64_t divisor) {
    const uint64_t infinity = (uint64_t)TOP_EXPONENT << FRACTION_BITS;
    if ((dividend & ~SIGN) - 1U >= infinity - 1U || (divisor & ~SIGN) - 1U >= infinity - 1U) {
        return bundled_divide(dividend, divisor); /* A zero, an infinity or a NaN. */
    }
    uint64_t rest;
    uint64_t by;
    const int32_t gap = split(dividend, &rest) - split(divisor, &by);
    if (gap >= LEAST_SAFE_GAP) {
        return bundled_divide(dividend, divisor);
    }
    /* In halves of the last place. Below 2^-1021, the count of those places is the bit pattern. */
    uint64_t halves = 0;
    for (int32_t power = gap; power >= LEAST_POWER - 1; power--) {
        halves <<= 1;
        if (rest >= by) {
            rest -= by;
            halves |= 1U;
        }
        rest <<= 1;
    }
    const uint64_t places = halves >> 1;
    const uint64_t rounds_up = (halves & 1U) != 0U && (rest != 0U || (places & 1U) != 0U);
    return ((dividend ^ divisor) & SIGN) | (places + rounds_up);
}
