/* The problem that every contender solves. A step is one time update and two measurements.
 *
 * The linear forms take F, Q and H from the config. The unscented form takes Q and the model in
 * model.h. Matrices are packed by rows for STATES, which the build defines. */
#ifndef BENCH_H
#define BENCH_H

#include <stddef.h>
#include <stdint.h>

#include "num/status.h"

#define BENCH_MAX_STATES 24

typedef enum {
    BENCH_FORM_JOSEPH = 0,
    BENCH_FORM_SQUARE_ROOT = 1,
    BENCH_FORM_UDU = 2,
    BENCH_FORM_UNSCENTED = 3,
    BENCH_FORM_TEXTBOOK = 4, /* P -= K H P. Only the peers have it. */
    BENCH_FORM_BLOCKED = 5   /* The same, written for the blocks of the structured problem. */
} bench_form;

typedef enum {
    BENCH_KIND_STEP = 1,
    BENCH_KIND_REPORT = 2
} bench_kind;

typedef struct {
    double transition[BENCH_MAX_STATES * BENCH_MAX_STATES];
    double noise[BENCH_MAX_STATES * BENCH_MAX_STATES];
    double partials[2 * BENCH_MAX_STATES];
    double x[BENCH_MAX_STATES];
    double covariance[BENCH_MAX_STATES * BENCH_MAX_STATES];
    double variance; /* Of each measurement. */
    double alpha;
    double beta;
    double kappa;
    uint32_t form;
    uint32_t padding;
} bench_config;

typedef struct {
    uint32_t kind;
    uint32_t padding;
    double measured[2];
} bench_input;

/* Filled by a report alone, so that a step's cost is the filter's. */
typedef struct {
    double x[BENCH_MAX_STATES];
    double covariance[BENCH_MAX_STATES * BENCH_MAX_STATES];
} bench_output;

/* The config's matrices, in the contender's own form. */
typedef struct {
    bench_config filter;
} bench_state;

/* Each contender keeps its own scratch. */
typedef struct {
    double unused;
} bench_work;

#ifdef __cplusplus
extern "C" {
#endif

fsw_status bench_init(bench_state *state, const bench_config *config);
fsw_status bench_step(bench_state *state, bench_work *work, const bench_input *input,
                      bench_output *output);

#ifdef __cplusplus
}
#endif

#endif
