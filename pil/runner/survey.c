/* Plays a tape on a build of the navigator that has the compiler's profile counters, to learn the
 * work of each step and which steps take every branch between them. binding.h names the navigator.
 *
 * The compiler counts only some branches. How often any other was taken is a sum or difference of
 * those counts, which is zero for every step until one takes it. That step's counts are then no
 * linear combination of the earlier steps'. So the steps that widen the span of the counts take
 * every branch that the tape takes, and there are no more of them than there are counters.
 *
 * In:  the config; a uint32 that is 1 if a state to start from follows; the inputs, to the end.
 * Out: a tally for each step. */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "binding.h"

/* Arithmetic modulo it is exact, and a product fits 64 bits. */
#define PRIME UINT64_C(4294967291)
#ifndef KIND_OF
#define KIND_OF(input) ((input).kind)
#endif

#define KIND_SLOTS 64U
#define WORK_PER_FLUSH 10000000U

/* The linker gathers the counters in one section. */
#ifdef __APPLE__
extern uint64_t counters[] __asm__("section$start$__DATA$__llvm_prf_cnts");
extern uint64_t counters_end[] __asm__("section$end$__DATA$__llvm_prf_cnts");
#else
extern uint64_t counters[] __asm__("__start___llvm_prf_cnts");
extern uint64_t counters_end[] __asm__("__stop___llvm_prf_cnts");
#endif

/* Defining this keeps out the compiler's own library, which would write the counts to a file. */
int __llvm_profile_runtime;

typedef struct {
    uint64_t work;   /* The sum of its counts: calls, turns of loops and branches. */
    uint64_t is_new; /* 1 if it widened the span of its kind of input. */
} tally;

/* In echelon form: a row is 1 at its own pivot, and 0 at the pivots of the rows before it. */
typedef struct {
    size_t rank;
    uint64_t **rows;
    size_t *pivots;
    /* Orthogonal to every row and otherwise random, so one product tests for membership. */
    uint64_t *probe;
} span;

static size_t width;

static void *zeros(size_t count, size_t size) {
    void *memory = calloc(count, size);
    if (memory == NULL) {
        exit(EXIT_FAILURE);
    }
    return memory;
}

static uint64_t dot(const uint64_t *counts, const uint64_t *probe) {
    uint64_t sum = 0;
    for (size_t i = 0; i < width; i++) {
        if (counts[i] != 0) {
            sum += counts[i] % PRIME * probe[i] % PRIME;
        }
    }
    return sum % PRIME;
}

/* By Fermat's little theorem. */
static uint64_t inverse(uint64_t value) {
    uint64_t result = 1;
    for (uint64_t power = PRIME - 2; power != 0; power /= 2) {
        if (power % 2 != 0) {
            result = result * value % PRIME;
        }
        value = value * value % PRIME;
    }
    return result;
}

static void start_span(span *seen) {
    uint64_t random = 1;
    seen->rows = zeros(width, sizeof *seen->rows);
    seen->pivots = zeros(width, sizeof *seen->pivots);
    seen->probe = zeros(width, sizeof *seen->probe);
    for (size_t i = 0; i < width; i++) {
        random = random * UINT64_C(6364136223846793005) + 1;
        seen->probe[i] = (random >> 32) % PRIME;
    }
}

/* The counts must lie outside the span. */
static void widen(span *seen, const uint64_t *counts) {
    uint64_t *row = zeros(width, sizeof *row);
    for (size_t i = 0; i < width; i++) {
        row[i] = counts[i] % PRIME;
    }
    for (size_t r = 0; r < seen->rank; r++) {
        const uint64_t factor = PRIME - row[seen->pivots[r]];
        for (size_t i = 0; i < width; i++) {
            row[i] = (row[i] + factor * seen->rows[r][i]) % PRIME;
        }
    }
    size_t pivot = 0;
    while (row[pivot] == 0) {
        pivot++;
    }
    const uint64_t scale = inverse(row[pivot]);
    for (size_t i = 0; i < width; i++) {
        row[i] = row[i] * scale % PRIME;
    }
    seen->rows[seen->rank] = row;
    seen->pivots[seen->rank++] = pivot;
    for (size_t r = seen->rank; r-- > 0;) {
        uint64_t *element = &seen->probe[seen->pivots[r]];
        *element = (*element + PRIME - dot(seen->rows[r], seen->probe)) % PRIME;
    }
}

/* Of the step that has just ended. Kinds of input share kernels, so each has its own span. */
static tally take_tally(uint32_t kind) {
    static span spans[KIND_SLOTS];
    span *seen = &spans[kind % KIND_SLOTS];
    tally result = {0, 0};
    for (size_t i = 0; i < width; i++) {
        result.work += counters[i];
    }
    if (seen->probe == NULL) {
        start_span(seen);
    }
    if (dot(counters, seen->probe) != 0) {
        widen(seen, counters);
        result.is_new = 1;
    }
    return result;
}

static bool receive(void *record, size_t size) {
    return fread(record, size, 1, stdin) == 1;
}

int main(void) {
    static NAVIGATOR(config) config;
    static NAVIGATOR(state) state;
    static NAVIGATOR(work) work;
    static NAVIGATOR(input) input;
    static NAVIGATOR(output) output;
    uint32_t has_start = 0;
    uint64_t unflushed = 0;
    width = ((uintptr_t)counters_end - (uintptr_t)counters) / sizeof *counters;
    if (!receive(&config, sizeof config) || !receive(&has_start, sizeof has_start)) {
        return EXIT_FAILURE;
    }
    (void)NAVIGATOR(init)(&state, &config);
    if (has_start && !receive(&state, sizeof state)) {
        return EXIT_FAILURE;
    }
    while (receive(&input, sizeof input)) {
        memset(&output, 0, sizeof output);
        memset(counters, 0, width * sizeof *counters);
        (void)NAVIGATOR(step)(&state, &work, &input, &output);
        const tally result = take_tally((uint32_t)KIND_OF(input));
        if (fwrite(&result, sizeof result, 1, stdout) != 1) {
            return EXIT_FAILURE;
        }
        /* The host takes a long silence for a hang. */
        unflushed += result.work;
        if (unflushed > WORK_PER_FLUSH) {
            (void)fflush(stdout);
            unflushed = 0;
        }
    }
    return EXIT_SUCCESS;
}
