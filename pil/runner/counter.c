/* Counts the instructions of the navigator's step inside Unicorn. The hook runs for every basic
 * block, which is why it is not in Python. */
#include <stdint.h>

typedef struct {
    uint64_t instructions;
    uint64_t step_address;
    uint64_t caller_start;
    uint64_t caller_end;
    uint64_t inside;
} counter;

void count_block(void *emulator, uint64_t address, uint32_t size, counter *count) {
    (void)emulator;
    if (address == count->step_address) {
        count->inside = 1;
    } else if (address >= count->caller_start && address < count->caller_end) {
        count->inside = 0;
    }
    if (count->inside) {
        count->instructions += size / 4; /* Every A32 and A64 instruction has four bytes. */
    }
}
