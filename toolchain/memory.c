/* The three functions that a compiler may call even with no C library. They count towards a step's
 * cost, so they move words, as a library's would. */
#include <stddef.h>
#include <stdint.h>

typedef uint64_t __attribute__((may_alias, aligned(1))) word;

void *memcpy(void *restrict to, const void *restrict from, size_t size) {
    const size_t words = size / sizeof(word);
    for (size_t i = 0; i < words; i++) {
        ((word *)to)[i] = ((const word *)from)[i];
    }
    for (size_t i = words * sizeof(word); i < size; i++) {
        ((uint8_t *)to)[i] = ((const uint8_t *)from)[i];
    }
    return to;
}

void *memset(void *to, int byte, size_t size) {
    const size_t words = size / sizeof(word);
    for (size_t i = 0; i < words; i++) {
        ((word *)to)[i] = UINT64_C(0x0101010101010101) * (uint8_t)byte;
    }
    for (size_t i = words * sizeof(word); i < size; i++) {
        ((uint8_t *)to)[i] = (uint8_t)byte;
    }
    return to;
}

void *memmove(void *to, const void *from, size_t size) {
    if ((uintptr_t)to < (uintptr_t)from) {
        for (size_t i = 0; i < size; i++) {
            ((uint8_t *)to)[i] = ((const uint8_t *)from)[i];
        }
    } else {
        for (size_t i = size; i-- > 0;) {
            ((uint8_t *)to)[i] = ((const uint8_t *)from)[i];
        }
    }
    return to;
}

#ifdef __ARM_EABI__
/* The names that Clang uses on 32-bit ARM. A suffix promises alignment, which these do not need. */
#define ALIGNED_FORMS(name, parameters)                                                            \
    void name##4 parameters __attribute__((alias(#name)));                                         \
    void name##8 parameters __attribute__((alias(#name)))

void __aeabi_memcpy(void *to, const void *from, size_t size) {
    memcpy(to, from, size);
}
ALIGNED_FORMS(__aeabi_memcpy, (void *, const void *, size_t));

void __aeabi_memmove(void *to, const void *from, size_t size) {
    memmove(to, from, size);
}
ALIGNED_FORMS(__aeabi_memmove, (void *, const void *, size_t));

void __aeabi_memset(void *to, size_t size, int byte) {
    memset(to, byte, size);
}
ALIGNED_FORMS(__aeabi_memset, (void *, size_t, int));

void __aeabi_memclr(void *to, size_t size) {
    memset(to, 0, size);
}
ALIGNED_FORMS(__aeabi_memclr, (void *, size_t));
#endif
