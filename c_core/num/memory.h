/* Clearing a record without <string.h>, which a freestanding compiler need not have. */
#ifndef FSW_NUM_MEMORY_H
#define FSW_NUM_MEMORY_H

#include "num/platform.h"

#ifndef __GNUC__
#include <string.h>
#endif

/* Unlike assigning {0}, this never puts a copy of a large record on the stack. */
FSW_INLINE void fsw_clear(void *record, size_t size) {
#if defined(__GNUC__) && defined(__aarch64__)
    /* The size is a constant, so these become paired stores, with no call and no tests. */
    typedef uint64_t piece __attribute__((vector_size(16), may_alias, aligned(1)));
    const piece zeros = {0U, 0U};
    const size_t pieces = size / sizeof(piece);
    FSW_UNROLLED
    for (size_t i = 0; i < pieces; i++) {
        ((piece *)record)[i] = zeros;
    }
    (void)__builtin_memset(&((piece *)record)[pieces], 0, size % sizeof(piece));
#elif defined(__GNUC__)
    (void)__builtin_memset(record, 0, size);
#else
    (void)memset(record, 0, size);
#endif
}

#endif
