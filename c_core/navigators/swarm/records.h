/* The records and constants of one agent of a swarm.
 *
 * Vectors are from the Earth's centre, in an inertial frame whose z is the Earth's axis. Time is
 * seconds from an origin that all agents share. */
#ifndef FSW_NAVIGATORS_SWARM_RECORDS_H
#define FSW_NAVIGATORS_SWARM_RECORDS_H

#include "filters/consensus.h"
#include "filters/editing.h"
#include "filters/operations.h"
#include "models/zonal.h"

#define FSW_SWARM_STATES 6
/* A vector and a triangle of that size. */
#define FSW_SWARM_TERMS 27
#define FSW_SWARM_MAX_SUBSTEPS 16384
/* A line is at most this many integrator steps from its epoch. */
#define FSW_SWARM_MAX_LINE_SUBSTEPS 128

typedef enum {
    FSW_SWARM_METHOD_CONSISTENT = 0,  /* Consensus on priors and news; no data counts twice. */
    FSW_SWARM_METHOD_PUBLISHED = 1,   /* Consensus on innovations, scaled by the swarm's size. */
    FSW_SWARM_METHOD_CENTRALIZED = 2, /* One node that is given every observer's sightings. */
    FSW_SWARM_METHOD_INDEPENDENT = 3  /* Talks only until it has an orbit. */
} fsw_swarm_method;

/* An epoch is one OPEN, any SIGHTs, any RECEIVEs and one CLOSE, all with the same time. */
typedef enum {
    FSW_SWARM_KIND_OPEN = 1,      /* Predicts to the epoch. */
    FSW_SWARM_KIND_SIGHT = 2,     /* Takes a line of sight. */
    FSW_SWARM_KIND_RECEIVE = 3,   /* Takes one neighbour's message of one round. */
    FSW_SWARM_KIND_CLOSE = 4,     /* Updates the orbit, or looks for a first one. */
    FSW_SWARM_KIND_MANOEUVRE = 5, /* Between epochs: the target's known burn. Tell every agent. */
    FSW_SWARM_KIND_RESET = 6 /* Between epochs: keep the orbit, and take the first covariance. */
} fsw_swarm_kind;

typedef enum {
    FSW_SWARM_OUTCOME_NONE = 0,
    FSW_SWARM_OUTCOME_USED = 1,
    FSW_SWARM_OUTCOME_GATED = 2,
    FSW_SWARM_OUTCOME_INHIBITED = 3,
    FSW_SWARM_OUTCOME_STORED = 4,  /* Kept for the first orbit. */
    FSW_SWARM_OUTCOME_IGNORED = 5, /* Of no use at this stage. */
    FSW_SWARM_OUTCOME_WAITING = 6, /* Close: two observers have not yet given two lines each. */
    FSW_SWARM_OUTCOME_STARTED = 7, /* Close: the first orbit, from lines. */
    FSW_SWARM_OUTCOME_JOINED = 8   /* Close: the first orbit, from neighbours that had one. */
} fsw_swarm_outcome;

typedef enum {
    FSW_SWARM_STAGE_ACQUIRING = 0, /* There is no orbit. */
    FSW_SWARM_STAGE_ALIGNING = 1,  /* Published: the next epoch averages the first orbits. */
    FSW_SWARM_STAGE_TRACKING = 2
} fsw_swarm_stage;

typedef enum {
    FSW_SWARM_PHASE_CLOSED = 0,
    FSW_SWARM_PHASE_SIGHTING = 1,
    FSW_SWARM_PHASE_EXCHANGING = 2
} fsw_swarm_phase;

typedef enum {
    FSW_SWARM_CONTENT_NOTHING = 0,
    FSW_SWARM_CONTENT_PAIR = 1,
    FSW_SWARM_CONTENT_TERMS = 2
} fsw_swarm_content;

/* The target was seen along this line. */
typedef struct {
    double time_s;
    double direction[3]; /* Of any length. */
    double observer_position_km[3];
    double observer_velocity_km_s[3];
    double observer_sigma_km; /* Of that position, on each axis. */
} fsw_swarm_line;

/* One observer's lines of two epochs in a row. */
typedef struct {
    uint32_t observer;
    uint16_t has_earlier;
    uint16_t has_later;
    fsw_swarm_line earlier;
    fsw_swarm_line later;
} fsw_swarm_pair;

/* What consensus averages. The published method puts a mean and covariance in `prior`, and in
 * `news` the innovation in place of the measurement. */
typedef struct {
    double prior[FSW_SWARM_TERMS]; /* The information in the prediction. */
    double prior_share[1];         /* 1 from an agent that has a prediction. */
    double news[FSW_SWARM_TERMS];  /* The information in this epoch's sightings. */
    double shares[FSW_CONSENSUS_SLOTS];
} fsw_swarm_terms;

typedef struct {
    uint32_t content; /* A fsw_swarm_content. */
    uint32_t degree;  /* The sender's. */
    double time_s;    /* The epoch. */
    fsw_swarm_pair pair;
    fsw_swarm_terms terms;
} fsw_swarm_message;

typedef struct {
    uint32_t method; /* A fsw_swarm_method. */
    uint32_t agent;  /* This agent's number, which is also its number as an observer. */
    uint32_t degree; /* How many neighbours it has when all are there. */
    uint32_t agents; /* Published: the swarm's size. */
    fsw_zonal_field field;
    double max_step_s; /* Of the integrator. */
    double period_s;   /* Between epochs. */
    double angle_sigma_rad;
    double angle_variance_factor;  /* While tracking. The paper's is 1e4. */
    double observer_correlation_s; /* Of the error in an observer's position. 0 is white. */
    double acceleration_noise_km2_s3;
    double position_noise_km2; /* The paper's process noise: variances on each axis, each period. */
    double velocity_noise_km2_s2;
    double gate_nis;       /* A sighting with a larger NIS is left out. 0 takes all. */
    double underweighting; /* See fsw_underweighted(). 0 is none. */
    double orbit[6];       /* A prior at time 0, in km and km/s, unless its first variance is 0. */
    double covariance[6 * 6]; /* The upper triangle is read. */
} fsw_swarm_config;

typedef struct {
    uint32_t kind;     /* A fsw_swarm_kind. */
    uint32_t observer; /* Sight: whose line it is. */
    uint32_t edit;     /* Sight: a fsw_edit. */
    uint32_t round;    /* Receive: it rises from one round to the next. */
    double time_s;     /* The epoch. */
    fsw_swarm_line line;
    fsw_manoeuvre manoeuvre; /* In km/s. */
    fsw_swarm_message message;
} fsw_swarm_input;

/* After a failed step it holds the unchanged estimate, message and counts, and zeros. */
typedef struct {
    uint32_t outcome; /* A fsw_swarm_outcome. */
    uint32_t stage;   /* A fsw_swarm_stage. While acquiring, the estimate is all zeros. */
    uint32_t faults;  /* Failed steps so far. */
    uint32_t padding;
    double time_s;
    double position_km[3];
    double velocity_km_s[3];
    double position_sigma_km[3];
    double velocity_sigma_km_s[3];
    double covariance[6 * 6];
    double residual_rad[2]; /* Sight: on two axes across the predicted line. */
    double residual_sigma_rad[2];
    double nis;
    double gain; /* Close: the multiple of the averaged news that was taken. */
    fsw_health health;
    fsw_swarm_message message; /* The latest is the one to send in the next round. */
} fsw_swarm_output;

typedef struct {
    uint32_t stage;
    uint32_t padding;
    double time_s;
    double x[FSW_SWARM_STATES];
    double p[FSW_SWARM_STATES * FSW_SWARM_STATES];
} fsw_swarm_estimate;

/* The last line that an observer gave, so that none is taken twice. */
typedef struct {
    uint32_t observer;
    uint32_t given;
    double time_s;
} fsw_swarm_receipt;

typedef struct {
    uint32_t initialised;
    uint32_t faults;
    uint32_t phase;
    uint32_t round;
    uint32_t heard;   /* Messages in this round. */
    uint32_t relayed; /* The slot of the pair in the message. */
    double barrier_s; /* The last manoeuvre or reset. No older line is taken. */
    double first_covariance[FSW_SWARM_STATES * FSW_SWARM_STATES];
    fsw_swarm_receipt receipts[FSW_CONSENSUS_SLOTS];
    fsw_swarm_estimate estimate;
    fsw_health health;
    fsw_swarm_message message;
    fsw_swarm_terms round_start;
    fsw_swarm_pair pairs[FSW_CONSENSUS_SLOTS];
    fsw_swarm_config config;
} fsw_swarm_state;

/* An orbit as one line sees it. */
typedef struct {
    double x[FSW_SWARM_STATES]; /* From the observer, at the line's time. */
    double transition[FSW_SWARM_STATES * FSW_SWARM_STATES]; /* From the epoch to that time. */
    double axis[3];
    double across[2 * 3];
} fsw_swarm_view;

typedef struct {
    fsw_swarm_estimate estimate; /* Becomes the state's if the step succeeds. */
    fsw_swarm_view view;
    double direction[3];
    double turn_rate[3];
    double terms[FSW_SWARM_TERMS];
    double rows[2 * FSW_SWARM_STATES];
    double vector[FSW_SWARM_STATES];
    double other_vector[FSW_SWARM_STATES];
    double matrix[FSW_SWARM_STATES * FSW_SWARM_STATES];
    double other_matrix[FSW_SWARM_STATES * FSW_SWARM_STATES];
    /* The first orbit's least squares. A seventh column holds the residuals. */
    double root[7 * 7];
    double block[1 * 7];
    double sums[7];
    double least_range_km;
    fsw_zonal_work motion;
} fsw_swarm_work;

#endif
