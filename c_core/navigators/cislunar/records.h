/* The cislunar navigator's records and constants.
 *
 * Vectors are in the rotating frame of the three-body model. The observer's state is from the
 * barycentre, and the target's is from the observer. Time is seconds from the prior. The state and
 * the scratch use the model's units. */
#ifndef FSW_NAVIGATORS_CISLUNAR_RECORDS_H
#define FSW_NAVIGATORS_CISLUNAR_RECORDS_H

#include "filters/editing.h"
#include "filters/joseph.h"
#include "filters/mixture.h"
#include "filters/operations.h"
#include "filters/unscented.h"
#include "models/three_body.h"

#define FSW_CISLUNAR_STATES 6
#define FSW_CISLUNAR_POINTS 13
#define FSW_CISLUNAR_MAX_SUBSTEPS 4096
/* The process noise is stated for this interval. Its variance grows in proportion to time. */
#define FSW_CISLUNAR_NOISE_INTERVAL_S 60.0

typedef enum {
    FSW_CISLUNAR_METHOD_ADAPTIVE = 0, /* A bank of square-root UKFs, spread over log range. */
    FSW_CISLUNAR_METHOD_EKF = 1,
    FSW_CISLUNAR_METHOD_UKF = 2,
    FSW_CISLUNAR_METHOD_SRUKF = 3,
    FSW_CISLUNAR_METHOD_GMUKF = 4, /* These two are fixed mixtures of the two before. */
    FSW_CISLUNAR_METHOD_GMSRUKF = 5
} fsw_cislunar_method;

/* Every kind first propagates to the input's time, unless it is a late sighting. */
typedef enum {
    FSW_CISLUNAR_KIND_PROPAGATE = 1,
    FSW_CISLUNAR_KIND_MEASURE = 2,
    FSW_CISLUNAR_KIND_MANOEUVRE = 3,
    FSW_CISLUNAR_KIND_RESET = 4 /* Keep the estimate, and take the prior's covariance. */
} fsw_cislunar_kind;

typedef enum {
    FSW_CISLUNAR_OUTCOME_NONE = 0,
    FSW_CISLUNAR_OUTCOME_USED = 1,
    FSW_CISLUNAR_OUTCOME_GATED = 2,   /* No mixand could explain it, so the step only propagated. */
    FSW_CISLUNAR_OUTCOME_STARTED = 3, /* The bank was spread along it, from the prior. */
    FSW_CISLUNAR_OUTCOME_RESTARTED = 4, /* The same, but with the target lost and no prior. */
    FSW_CISLUNAR_OUTCOME_INHIBITED = 5
} fsw_cislunar_outcome;

typedef struct {
    uint32_t method;        /* A fsw_cislunar_method. */
    uint32_t mixands;       /* In a fixed mixture, or in a new bank: 1 to FSW_MAX_MIXANDS. */
    uint32_t restart_after; /* Adaptive: this many gated sightings in a row restart. 0 is never. */
    uint32_t padding;
    double mass_ratio;              /* The Moon's share of the two masses. */
    double length_unit_km;          /* The distance between the bodies. */
    double time_unit_s;             /* Their period over 2 pi. */
    double max_step_s;              /* Of the integrator. */
    double observer_position_km[3]; /* At time 0, as is the prior. */
    double observer_velocity_km_s[3];
    double position_km[3];
    double velocity_km_s[3];
    double covariance[6 * 6]; /* In km and s. The upper triangle is read. */
    double position_noise_km; /* Process noise: sigmas on each axis, in a minute. */
    double velocity_noise_km_s;
    double angle_sigma_rad;
    double gate_nis; /* A sighting with a larger NIS in every mixand is left out. 0 takes all. */
    double underweighting; /* See fsw_underweighted(). 0 is none. */
    double max_late_s;     /* A sighting may be this much older than the estimate: one RK4 step. */
    fsw_unscented_tuning tuning;
    double bank_beta;    /* Adaptive: beta when predicting. It widens only the curvature term. */
    double max_range_km; /* Adaptive: the far end of a new bank, unless the prior is farther. */
    double speed_limit;  /* Adaptive: sigma of speed over range, in local orbit rates. 0 is none. */
    double draws[FSW_MAX_MIXANDS * 6]; /* Fixed mixtures: standard normals that place the means. */
} fsw_cislunar_config;

typedef struct {
    uint32_t kind; /* A fsw_cislunar_kind. */
    uint32_t edit; /* Measure: a fsw_edit. */
    double time_s;
    double observer_position_km[3]; /* At that time. It is taken as exact. */
    double observer_velocity_km_s[3];
    double azimuth_rad; /* Measure: in the camera's radial, along-track and normal axes. */
    double elevation_rad;
    fsw_manoeuvre manoeuvre; /* In km/s: the target's burn less the observer's. */
} fsw_cislunar_input;

/* After a failed step it holds the unchanged estimate and the counts, and zeros. */
typedef struct {
    double time_s;
    double position_km[3];
    double velocity_km_s[3];
    double position_sigma_km[3];
    double velocity_sigma_km_s[3];
    double covariance[6 * 6];
    uint32_t outcome; /* A fsw_cislunar_outcome. */
    uint32_t faults;  /* Failed steps so far. */
    uint32_t mixands; /* 0 while the target is lost. The estimate is then all zeros. */
    uint32_t restarts;
    /* Measure: of the heaviest mixand, before the update. The azimuth's is an arc on the sky, that
     * is, times the cosine of the elevation. All are 0 if the sighting is behind every mixand. */
    double residual_rad[2];
    double residual_sigma_rad[2];
    double nis;
    double weights[FSW_MAX_MIXANDS]; /* By slot. In a bank, slots start in order of range. */
    fsw_health health;
} fsw_cislunar_output;

typedef struct {
    double x[FSW_CISLUNAR_STATES];
    double spread[FSW_CISLUNAR_STATES * FSW_CISLUNAR_STATES]; /* P or its root, by the method. */
} fsw_cislunar_mixand;

/* All that a step may change. */
typedef struct {
    double time_s;
    double observer[6];
    double axes[3 * 3]; /* Of the log-depth coordinates. */
    uint32_t banked;    /* 1 if the mixands are in those coordinates, and 0 if Cartesian. */
    uint32_t misses;    /* Gated sightings in a row. */
    uint32_t restarts;
    uint32_t sighted; /* 1 if a sighting has been given at this very time. */
    double barrier_s; /* The last manoeuvre or reset. */
    fsw_health health;
    fsw_mixture mixture;
    fsw_cislunar_mixand mixands[FSW_MAX_MIXANDS];
} fsw_cislunar_belief;

typedef struct {
    uint32_t initialised;
    uint32_t faults;
    fsw_cislunar_belief belief;
    fsw_unscented_tuning bank_tuning;
    fsw_cislunar_config config;
} fsw_cislunar_state;

typedef struct {
    fsw_cislunar_belief belief; /* Becomes the state's if the step succeeds. */
    fsw_cislunar_mixand prior;  /* Cartesian, while a bank is made from it. */
    double observer[6];         /* The input's. */
    double camera[3 * 3];       /* At the input's time. */
    double moon_distance;
    double least_nis;
    double late_s;
    double moved_observer[6];
    double next_axes[3 * 3];
    double points[FSW_CISLUNAR_POINTS * FSW_CISLUNAR_STATES];
    double point_angles[FSW_CISLUNAR_POINTS * 2];
    double root[FSW_CISLUNAR_STATES * FSW_CISLUNAR_STATES];
    double noise[FSW_CISLUNAR_STATES * FSW_CISLUNAR_STATES];
    double transition[FSW_CISLUNAR_STATES * FSW_CISLUNAR_STATES];
    double covariance[FSW_CISLUNAR_STATES * FSW_CISLUNAR_STATES];
    double mean[FSW_CISLUNAR_STATES];
    double vector[FSW_CISLUNAR_STATES];
    double whitened_sight[FSW_CISLUNAR_STATES];
    double whitened_mean[FSW_CISLUNAR_STATES];
    double measured[3];
    double angle_noise[2 * 2];
    double rate_noise[3 * 3];
    double angle_partials[2 * 3];
    double partials[2 * FSW_CISLUNAR_STATES];
    fsw_unscented_moments moments;
    fsw_unscented_work unscented;
    fsw_mixture_work mixing;
    fsw_three_body_work motion;
    fsw_joseph_work joseph;
} fsw_cislunar_work;

#endif
