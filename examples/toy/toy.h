/* A navigator of your own, at its smallest: a random walk along a line, measured directly. */
#ifndef TOY_H
#define TOY_H

#include "filters/udu.h"

typedef enum {
    TOY_KIND_PROPAGATE = 1,
    TOY_KIND_MEASURE = 2
} toy_kind;

typedef struct {
    double prior_variance_m2;
    double walk_m2_s;
    double noise_variance_m2;
} toy_config;

typedef struct {
    uint32_t kind;
    uint32_t padding;
    double time_s;
    double position_m;
} toy_input;

typedef struct {
    double position_m;
    double sigma_m;
} toy_output;

typedef struct {
    toy_config config;
    double time_s;
    double x[1];
    double ud[1 * 1];
} toy_state;

typedef struct {
    double one[1 * 1];
    double noise[1 * 1];
    fsw_udu_work udu;
} toy_work;

fsw_status toy_init(toy_state *state, const toy_config *config);
fsw_status toy_step(toy_state *state, toy_work *work, const toy_input *input, toy_output *output);

#endif
