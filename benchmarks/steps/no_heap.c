/* Eigen names the heap on paths that fixed sizes never take, and the ARM runner has none. */
#include <stddef.h>

void *malloc(size_t size) {
    (void)size;
    __builtin_trap();
}

void free(void *block) {
    if (block != NULL) {
        __builtin_trap();
    }
}

void *operator_new(size_t size) __asm__("_Znwm");
void *operator_new(size_t size) {
    return malloc(size);
}
