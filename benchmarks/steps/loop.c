/* Plays many steps in one call, so that the host's timer is read twice and not at every step. */
#include "bench.h"

uint32_t bench_loop(bench_state *state, bench_work *work, size_t count, const bench_input *inputs,
                    bench_output *output) {
    uint32_t statuses = 0U;
    for (size_t i = 0; i < count; i++) {
        statuses |= (uint32_t)bench_step(state, work, &inputs[i], output);
    }
    return statuses;
}
