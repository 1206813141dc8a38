/* Checks this build against the tapes named on the command line.
 * Exit status: 0 if all are identical, 1 if one differs, 2 if one cannot be read. */
#include <stdio.h>
#include <stdlib.h>

#include "num/self_test.h"
#include "tape_check.h"

#define EXIT_DIFFERENT 1
#define EXIT_UNREADABLE 2

/* Null if the file cannot be read. The caller frees the result. */
static uint8_t *read_file(const char *path, size_t *size) {
    FILE *file = fopen(path, "rb");
    if (file == NULL) {
        return NULL;
    }
    const long length = fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    uint8_t *bytes = length >= 0 ? malloc((size_t)length + 1) : NULL;
    rewind(file);
    *size = bytes != NULL ? fread(bytes, 1, (size_t)length, file) : 0;
    fclose(file);
    return bytes;
}

static int announce(const char *path, tape_result result) {
    const unsigned long steps = result.steps;
    const unsigned long offset = result.offset;
    switch (result.verdict) {
    case TAPE_IDENTICAL:
        printf("ok   %s: %lu steps, bit for bit\n", path, steps);
        return 0;
    case TAPE_CONFIG_REFUSED:
        printf("FAIL %s: init refused the config\n", path);
        return EXIT_DIFFERENT;
    case TAPE_STATUS_DIFFERS:
        printf("FAIL %s: step %lu gave another status\n", path, steps);
        return EXIT_DIFFERENT;
    case TAPE_OUTPUT_DIFFERS:
        printf("FAIL %s: step %lu differs at byte %lu of the output\n", path, steps, offset);
        return EXIT_DIFFERENT;
    case TAPE_STATE_DIFFERS:
        printf("FAIL %s: the last state differs at byte %lu\n", path, offset);
        return EXIT_DIFFERENT;
    case TAPE_NO_EXPECTATION:
        printf("FAIL %s: the tape has no outputs to compare\n", path);
        return EXIT_UNREADABLE;
    default:
        printf("FAIL %s: damaged, or another navigator's, after %lu steps\n", path, steps);
        return EXIT_UNREADABLE;
    }
}

int main(int argc, char **argv) {
    int worst = 0;
    if (argc < 2) {
        printf("Name the tapes to check.\n");
        return EXIT_UNREADABLE;
    }
    const unsigned long faults = fsw_self_test();
    if (faults != 0) {
        printf("FAIL unsound arithmetic: fsw_self_test() gave %lu; see num/self_test.h\n", faults);
        worst = EXIT_DIFFERENT;
    }
    for (int i = 1; i < argc; i++) {
        size_t size = 0;
        uint8_t *tape = read_file(argv[i], &size);
        int status = EXIT_UNREADABLE;
        if (tape == NULL) {
            printf("FAIL %s: cannot read it\n", argv[i]);
        } else {
            status = announce(argv[i], tape_check(tape, size));
        }
        free(tape);
        worst = status > worst ? status : worst;
    }
    return worst;
}
