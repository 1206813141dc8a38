/* The navigator as a shared library for cffi: a whole tape in one call. */
#include "binding.h"
#include "num/self_test.h"
#include "platform.h"

uint32_t library_self_test(void) {
    return fsw_self_test();
}

uint32_t library_init(void *state, const void *config) {
    return (uint32_t)NAVIGATOR(init)(state, config);
}

/* The outputs start as zeros, as they do on every engine. */
void library_play(void *state, void *work, size_t count, const void *inputs, void *outputs,
                  uint32_t *statuses, uint64_t *nanoseconds) {
    const NAVIGATOR(input) *input = inputs;
    NAVIGATOR(output) *output = outputs;
    for (size_t i = 0; i < count; i++) {
        __builtin_memset(&output[i], 0, sizeof output[i]); /* Takes the page fault untimed. */
        const uint64_t start = platform_clock();
        const uint32_t status = (uint32_t)NAVIGATOR(step)(state, work, &input[i], &output[i]);
        nanoseconds[i] = platform_clock() - start;
        statuses[i] = status;
    }
}

/* Several instances, whose steps are interleaved. Where sources[i] is not negative, `size` bytes of
 * that earlier step's output are first copied into input i. */
void library_play_wired(void *const *states, void *work, size_t count, const uint32_t *agents,
                        const int64_t *sources, size_t output_offset, size_t input_offset,
                        size_t size, void *inputs, void *outputs, uint32_t *statuses) {
    NAVIGATOR(input) *input = inputs;
    NAVIGATOR(output) *output = outputs;
    for (size_t i = 0; i < count; i++) {
        if (sources[i] >= 0) {
            __builtin_memcpy((char *)&input[i] + input_offset,
                             (const char *)&output[sources[i]] + output_offset, size);
        }
        statuses[i] = (uint32_t)NAVIGATOR(step)(states[agents[i]], work, &input[i], &output[i]);
    }
}
