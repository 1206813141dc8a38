/* Stands between a navigator and the system's maths library, and asks the bundled library the same
 * questions. watched.h, which the builder writes, names the two libraries and the functions. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXIT_NO_LIBRARY 2

typedef struct {
    const char *name;
    void *system, *bundled;
    unsigned long long calls, differing;
    double first[4]; /* Of the first call to differ: two arguments, and then both results. */
} tally;

static void *function_in(const char *library, const char *name) {
    void *opened = dlopen(library, RTLD_NOW | RTLD_LOCAL);
    void *function = opened ? dlsym(opened, name) : NULL;
    if (!function) {
        fprintf(stderr, "%s\n", dlerror());
        _Exit(EXIT_NO_LIBRARY);
    }
    return function;
}

static void count(tally *of, double x, double y, double system, double bundled) {
    const int both_nan = system != system && bundled != bundled;
    of->calls++;
    if (!both_nan && memcmp(&system, &bundled, sizeof system) != 0 && of->differing++ == 0) {
        memcpy(of->first, (double[]){x, y, system, bundled}, sizeof of->first);
    }
}

static void tell(const tally *of) {
    fprintf(stderr, "\nwatched %s %llu %llu %a %a %a %a\n", of->name, of->calls, of->differing,
            of->first[0], of->first[1], of->first[2], of->first[3]);
}

#define WATCH(type, function, parameters, arguments, second)                                       \
    static tally tally_of_##function = {.name = #function};                                        \
    __attribute__((constructor)) static void find_##function(void) {                               \
        tally_of_##function.system = function_in(SYSTEM_LIBRARY, #function);                       \
        tally_of_##function.bundled = function_in(BUNDLED_LIBRARY, "bundled_" #function);          \
    }                                                                                              \
    __attribute__((destructor)) static void tell_of_##function(void) {                             \
        tell(&tally_of_##function);                                                                \
    }                                                                                              \
    __attribute__((visibility("hidden"))) type function parameters {                               \
        const type system = ((type(*) parameters)tally_of_##function.system)arguments;             \
        const type bundled = ((type(*) parameters)tally_of_##function.bundled)arguments;           \
        count(&tally_of_##function, x, second, system, bundled);                                   \
        return system;                                                                             \
    }
#define WATCH_1(type, function) WATCH(type, function, (type x), (x), 0.0)
#define WATCH_2(type, function) WATCH(type, function, (type x, type y), (x, y), y)

#include "watched.h"
