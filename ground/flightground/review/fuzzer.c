/* Fuzzes a navigator's init and step. Random records would only meet the first checks, so the
 * fuzzer's bytes are a script of edits to a sound run. binding.h holds the runs' folder and the
 * records' fields. */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define MAX_STEPS 32
#define SNAPSHOTS 8

typedef struct {
    const char *name;
    size_t offset;
    size_t count;
    size_t bytes;
    int is_double;
} field;

#include "binding.h"

typedef struct {
    NAVIGATOR(config) * config;
    NAVIGATOR(input) * inputs;
    size_t steps;
    NAVIGATOR(state) snapshots[SNAPSHOTS];
} run;

static const double AWKWARD[] = {NAN,  INFINITY, -INFINITY, 0.0,   -0.0,    1.0,
                                 -1.0, 1e-320,   1e-160,    1e160, DBL_MAX, -DBL_MAX};

/* To one input. Some are sound, so that the run moves on. */
static const uint64_t EDITS[] = {0, 0, 1, 1, 1, 1, 2, 3};

static run runs[RUNS];
static NAVIGATOR(config) config;
static NAVIGATOR(state) state;
static NAVIGATOR(work) work;
static NAVIGATOR(input) input;
static NAVIGATOR(output) output;
static const uint8_t *script;
static size_t script_left;
static size_t scripts;
static size_t steps_taken;
static size_t records_edited;
static const char *played_folder;

/* Zero once the script has ended. */
static uint64_t take(size_t bytes) {
    uint64_t value = 0;
    const size_t taken = bytes < script_left ? bytes : script_left;
    memcpy(&value, script, taken);
    script += taken;
    script_left -= taken;
    return value;
}

static void *read_file(size_t number, const char *kind, size_t *size) {
    char path[4096];
    snprintf(path, sizeof path, "%s/%zu.%s", getenv("FUZZ_RUNS"), number, kind);
    FILE *file = fopen(path, "rb");
    fseek(file, 0, SEEK_END);
    *size = (size_t)ftell(file);
    rewind(file);
    void *bytes = malloc(*size);
    if (fread(bytes, 1, *size, file) != *size) {
        abort();
    }
    fclose(file);
    return bytes;
}

/* With FUZZ_PLAYED naming a folder, all that each script gives the navigator is kept there. */
static void keep(const char *kind, const void *bytes, size_t size) {
    if (played_folder != NULL) {
        char path[4096];
        snprintf(path, sizeof path, "%s/%zu.%s", played_folder, scripts, kind);
        FILE *file = fopen(path, "ab");
        if (file == NULL || fwrite(bytes, 1, size, file) != size || fclose(file) != 0) {
            abort();
        }
    }
}

static size_t snapshot_step(const run *base, size_t snapshot) {
    return snapshot * base->steps / SNAPSHOTS;
}

static void print_counts(void) {
    fprintf(stderr, "%zu records edited, %zu steps\n", records_edited, steps_taken);
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc;
    (void)argv;
    played_folder = getenv("FUZZ_PLAYED");
    atexit(print_counts);
    for (size_t number = 0; number < RUNS; number++) {
        run *base = &runs[number];
        size_t size = 0;
        base->config = read_file(number, "config", &size);
        base->inputs = read_file(number, "inputs", &size);
        base->steps = size / sizeof input;
        (void)NAVIGATOR(init)(&state, base->config);
        for (size_t snapshot = 0, step = 0; snapshot < SNAPSHOTS; snapshot++) {
            for (; step < snapshot_step(base, snapshot); step++) {
                (void)NAVIGATOR(step)(&state, &work, &base->inputs[step], &output);
            }
            base->snapshots[snapshot] = state;
        }
    }
    return 0;
}

static void edit_double(double *value) {
    const uint64_t how = take(1) % 4;
    if (how == 0) {
        *value = AWKWARD[take(1) % COUNT(AWKWARD)];
    } else if (how == 1) {
        *value = ldexp(*value == 0.0 ? 1.0 : *value, (int16_t)take(2) % 1100);
    } else if (how == 2) {
        *value += ldexp((int8_t)take(1), (int8_t)take(1) / 4);
    } else {
        const uint64_t bits = take(sizeof bits);
        memcpy(value, &bits, sizeof bits);
    }
}

static void edit(void *record, const field *fields, size_t field_count) {
    const field *chosen = &fields[take(2) % field_count];
    const size_t index = take(chosen->count > 1 ? 2 : 0) % chosen->count;
    uint8_t *place = (uint8_t *)record + chosen->offset + index * chosen->bytes;
    if (chosen->is_double) {
        edit_double((double *)(void *)place);
    } else {
        const uint64_t value = take(1) % 2 ? take(chosen->bytes) : take(1) % 40;
        memcpy(place, &value, chosen->bytes);
    }
}

static void check_output(void) {
    for (const field *each = OUTPUT; each < OUTPUT + COUNT(OUTPUT); each++) {
        const double *values = (const void *)((const uint8_t *)&output + each->offset);
        for (size_t i = 0; each->is_double && i < each->count; i++) {
            if (!isfinite(values[i])) {
                fprintf(stderr, "ERROR: output.%s[%zu] is %g\n", each->name, i, values[i]);
                abort();
            }
        }
    }
}

#ifdef SEALED
/* A step must refuse a state with a flipped bit, and leave it fit to go on once that is put back.
 * The tables are left alone, since each step tests only a slice of them. */
static void upset(void) {
    size_t byte = take(4) % (sizeof state - TABLES_BYTES);
    byte += byte < TABLES_START ? 0 : TABLES_BYTES;
    const uint8_t bit = (uint8_t)(1U << take(1) % 8);
    ((uint8_t *)&state)[byte] ^= bit;
    if (NAVIGATOR(step)(&state, &work, &input, &output) != FSW_DAMAGED) {
        fprintf(stderr, "ERROR: a flipped bit in byte %zu of the state was not reported\n", byte);
        abort();
    }
    ((uint8_t *)&state)[byte] ^= bit;
}
#endif

static void take_step(uint64_t choice) {
    keep("inputs", &input, sizeof input);
    steps_taken++;
    const fsw_status status = NAVIGATOR(step)(&state, &work, &input, &output);
    check_output();
#ifdef SEALED
    if (status == FSW_DAMAGED) {
        fprintf(stderr, "ERROR: a seal was broken by the navigator itself\n");
        abort();
    }
    if (state.initialised && choice / 8 % 8 == 7) {
        upset();
    }
#endif
    (void)status;
    (void)choice;
}

/* From init with an edited config, or from part-way through the run. Returns the next step. */
static size_t start(const run *base) {
    const uint64_t choice = take(1) % (2 * SNAPSHOTS);
    if (choice < SNAPSHOTS) {
        state = base->snapshots[choice];
        keep("config", base->config, sizeof config);
        keep("inputs", base->inputs, snapshot_step(base, choice) * sizeof input);
        return snapshot_step(base, choice);
    }
    config = *base->config;
    for (uint64_t edits = 1 + choice % 4; edits > 0; edits--) {
        edit(&config, CONFIG, COUNT(CONFIG));
    }
    records_edited++;
    keep("config", &config, sizeof config);
    keep("inputs", base->inputs, 0);
    (void)NAVIGATOR(init)(&state, &config);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    script = data;
    script_left = size;
    scripts++;
    const run *base = &runs[take(1) % RUNS];
    size_t next = start(base);
    for (size_t step = 0; step < MAX_STEPS && script_left > 0; step++) {
        const uint64_t choice = take(1);
        next += choice >= 224 ? take(2) : 0;
        input = base->inputs[next++ % base->steps];
        const uint64_t edits = EDITS[choice % COUNT(EDITS)];
        for (uint64_t each = 0; each < edits; each++) {
            edit(&input, INPUT, COUNT(INPUT));
        }
        records_edited += edits > 0;
        take_step(choice);
    }
    return 0;
}
