/* The platform on a host with a C library. */
#ifdef __linux__
#define _GNU_SOURCE
#include <sched.h>
#endif

#include <time.h>
#include <unistd.h>

#include "platform.h"

size_t platform_read(void *bytes, size_t size) {
    const ssize_t count = read(STDIN_FILENO, bytes, size);
    return count > 0 ? (size_t)count : 0;
}

size_t platform_write(const void *bytes, size_t size) {
    const ssize_t count = write(STDOUT_FILENO, bytes, size);
    return count > 0 ? (size_t)count : 0;
}

uint64_t platform_clock(void) {
    /* On macOS the plain monotonic clock ticks only in microseconds. */
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_RAW, &now);
    return (uint64_t)now.tv_sec * 1000000000U + (uint64_t)now.tv_nsec;
}

int32_t platform_pin(void) {
#ifdef __linux__
    const int core = sched_getcpu();
    if (core >= 0) {
        cpu_set_t cores;
        CPU_ZERO(&cores);
        CPU_SET((size_t)core, &cores);
        if (sched_setaffinity(0, sizeof cores, &cores) == 0) {
            return core;
        }
    }
#endif
    return -1;
}
