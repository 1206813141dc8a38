/* The few parts of a C library that musl would take from an operating system. */
#include <stdint.h>

void fsw_assertion_failed(const char *file, int32_t line, const char *claim);

__attribute__((weak)) int *__errno_location(void) {
    static int number;
    return &number;
}

__attribute__((weak)) void abort(void) {
    __builtin_trap();
}

__attribute__((weak)) void __assert_fail(const char *claim, const char *file, int line,
                                         const char *function) {
    (void)function;
    fsw_assertion_failed(file, line, claim);
    __builtin_trap();
}
