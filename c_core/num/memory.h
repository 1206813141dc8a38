/* Clearing a record without <string.h>, which a freestanding compiler need not have. */
#ifndef FSW_NUM_MEMORY_H
#define FSW_NUM_MEMORY_H

#include "num/platform.h"

#ifndef __GNUC__
#include <string.h>
#endif

/* Unlike assigning {0}, this never puts a copy of a large record on the stack. */
FSW_INLINE void fsw_clear(void *record, size_t size) {
#ifdef __GNUC__
    __builtin_memset(record, 0, size);
#else
    memset(record, 0, size);
#endif
}

#endif
