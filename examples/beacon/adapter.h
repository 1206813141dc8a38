/* The five records and two functions by which flightsw drives the filter in gnc/. */
#ifndef BEACON_ADAPTER_H
#define BEACON_ADAPTER_H

#include "track.h"

typedef enum {
    BEACON_KIND_PROPAGATE,
    BEACON_KIND_MEASURE
} beacon_kind;

/* What init and step return. Any but 0 says that the call was refused. */
typedef enum {
    BEACON_STATUS_OK,
    BEACON_STATUS_BAD_CONFIG,
    BEACON_STATUS_BAD_TIME,
    BEACON_STATUS_BAD_MEASUREMENT
} beacon_status;

/* A case's [settings] fill it by name. */
typedef struct {
    track_tuning_t tuning;
    float x[TRACK_STATES];
    float position_sigma_m, velocity_sigma_m_s;
} beacon_config;

/* One step's input, which is a row of inputs.csv. An enum's size varies with the compiler. */
typedef struct {
    uint8_t kind; /* A beacon_kind. */
    double time_s;
    float range_m, bearing_rad;
} beacon_input;

/* It is zeroed before each step, and every field is compared. */
typedef struct {
    double time_s;
    float x[TRACK_STATES], covariance[TRACK_STATES][TRACK_STATES];
    float residual[2], residual_sigma[2];
    bool used;
} beacon_output;

/* All that lasts from step to step. */
typedef struct {
    track_t track;
    double time_s;
} beacon_state;

/* Scratch for one step. */
typedef struct {
    track_residual_t residual;
} beacon_work;

int beacon_init(beacon_state *state, const beacon_config *config);
int beacon_step(beacon_state *state, beacon_work *work, const beacon_input *input,
                beacon_output *output);

#endif
