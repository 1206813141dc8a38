/* Plays a tape on this build of the navigator, and compares every byte with what the tape expects.
 * It needs no C library and no file system, so it can run on the flight processor. */
#ifndef TAPE_CHECK_H
#define TAPE_CHECK_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    TAPE_IDENTICAL = 0,
    TAPE_DAMAGED = 1,        /* Cut short, a wrong checksum, or records of another size. */
    TAPE_NO_EXPECTATION = 2, /* It has no outputs, so it proves nothing. */
    TAPE_CONFIG_REFUSED = 3,
    TAPE_STATUS_DIFFERS = 4,
    TAPE_OUTPUT_DIFFERS = 5,
    TAPE_STATE_DIFFERS = 6
} tape_verdict;

typedef struct {
    tape_verdict verdict;
    uint32_t steps;  /* Found identical. So this is also the number of the step that was not. */
    uint32_t offset; /* Of the first byte that differs, in the output or the state. */
} tape_result;

/* tape[size] is the whole file. The navigator's records are static, so calls must not overlap. */
tape_result tape_check(const uint8_t *tape, size_t size);

#ifdef __cplusplus
}
#endif

#endif
