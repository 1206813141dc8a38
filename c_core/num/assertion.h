/* What a Python `assert` becomes. Define FSW_NO_ASSERTIONS to compile them all out. */
#ifndef FSW_NUM_ASSERTION_H
#define FSW_NUM_ASSERTION_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The flight project supplies this. It is told the place in the source, and what was asserted. If
 * it returns, the step goes on: no proof of an index rests on an assertion. */
void fsw_assertion_failed(const char *file, int32_t line, const char *claim);

#ifdef __cplusplus
}
#endif

#ifdef FSW_NO_ASSERTIONS
#define FSW_ASSERT(condition, file, line, claim) ((void)(false && (condition)))
#else
#define FSW_ASSERT(condition, file, line, claim)                                                   \
    ((condition) ? (void)0 : fsw_assertion_failed((file), (line), (claim)))
#endif

#endif
