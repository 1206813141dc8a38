/* What the core asks of its compiler. Fusing, flush-to-zero and the rounding mode cannot be seen
 * from a header: fsw_self_test() looks for them at run time. */
#ifndef FSW_NUM_PLATFORM_H
#define FSW_NUM_PLATFORM_H

#include <float.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef FSW_INVARIANTS
#include "num/assertion.h"
#endif

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "flightsw needs IEEE 754 arithmetic: remove -ffast-math, -Ofast and -ffinite-math-only"
#endif

/* 16 differs from 0 only for half-precision types, which the core does not use. */
#if defined(FLT_EVAL_METHOD) && FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16
#error "flightsw needs doubles without excess precision: on x86 use -msse2 -mfpmath=sse"
#endif

#if DBL_MANT_DIG != 53
#error "flightsw needs 64-bit doubles"
#endif

/* Kernels live in headers so that a navigator's constant sizes reach their loops. Tests define
 * this as nothing, to give each kernel a symbol. */
#ifndef FSW_INLINE
#define FSW_INLINE static inline
#elif !defined(FSW_SMALL)
#define FSW_SMALL
#endif

/* Instrumenting the unrolled loops would take the compiler minutes. */
#if defined(__SANITIZE_ADDRESS__) && !defined(FSW_SMALL)
#define FSW_SMALL
#endif

/* Hints that trade code size for speed, and change no result. -Os or -DFSW_SMALL turns them off.
 * Do so if a filter's number of states is not a constant, or its loops are unrolled for every size.
 */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__) && !defined(FSW_SMALL)
#define FSW_FORCE_INLINE static inline __attribute__((always_inline))
#define FSW_UNROLLED _Pragma("GCC unroll 32")
#define FSW_ROLLED _Pragma("GCC unroll 1")
/* Longer loops pay on 64-bit ARM. They are slower on x86, and a microcontroller's flash is dear. */
#ifdef __aarch64__
#define FSW_PARTLY_UNROLLED _Pragma("GCC unroll 6")
#define FSW_WIDELY_UNROLLED FSW_UNROLLED
#else
#define FSW_PARTLY_UNROLLED FSW_ROLLED
#define FSW_WIDELY_UNROLLED FSW_ROLLED
#endif
#else
#define FSW_FORCE_INLINE FSW_INLINE
#define FSW_UNROLLED
#define FSW_ROLLED
#define FSW_PARTLY_UNROLLED
#define FSW_WIDELY_UNROLLED
#endif

/* The same table, with its contents hidden from the compiler. On 64-bit ARM, Clang would build each
 * constant with five instructions, where one load fetches two. */
FSW_INLINE const double *fsw_from_memory(const double *table) {
    const double *volatile hidden = table;
    return hidden;
}

/* Only Clang is told that arrays do not overlap. At -O3, GCC 12 gives wrong results with that
 * promise when inlined calls take the rows of one matrix in both orders. */
#ifdef __clang__
#define FSW_RESTRICT __restrict
#else
#define FSW_RESTRICT
#endif

/* What the core's own code relies on. With FSW_INVARIANTS defined each is an assertion, and the
 * program supplies the hook of num/assertion.h. Otherwise they are left out. */
#ifdef FSW_INVARIANTS
#define FSW_INVARIANT(condition) FSW_ASSERT((condition), __FILE__, __LINE__, #condition)
#else
#define FSW_INVARIANT(condition) ((void)0)
#endif

/* A result in the type that it was worked out in. A cast of it is then plainly of the result, and
 * cannot be misread as making the arithmetic wider. */
FSW_INLINE int32_t fsw_int32(int32_t result) {
    return result;
}

FSW_INLINE uint32_t fsw_uint32(uint32_t result) {
    return result;
}

FSW_INLINE double fsw_double(double result) {
    return result;
}

#endif
