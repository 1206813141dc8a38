/* The rendezvous navigator's records. models/formation.h lists the 15 states, and
 * models/boresight.h defines the angles and the attitude. Units are m, s and rad. */
#ifndef FSW_NAVIGATORS_RENDEZVOUS_RECORDS_H
#define FSW_NAVIGATORS_RENDEZVOUS_RECORDS_H

#include "filters/batch.h"
#include "filters/batch_unscented.h"
#include "filters/editing.h"
#include "filters/operations.h"
#include "models/boresight.h"
#include "models/formation.h"

#define FSW_RENDEZVOUS_STATES 15
/* A slope for each state, and a residual. */
#define FSW_RENDEZVOUS_ROW 16
#define FSW_RENDEZVOUS_MAX_POINTS 31
#define FSW_RENDEZVOUS_MIN_BEARINGS 4
#define FSW_RENDEZVOUS_MAX_BEARINGS 1024
/* Either side of the prior: ten days. */
#define FSW_RENDEZVOUS_MAX_SPAN_S 864000.0
/* Tangents are taken by differences over this many sigmas. */
#define FSW_RENDEZVOUS_TANGENT_SIGMAS 1e-3

typedef enum {
    FSW_RENDEZVOUS_METHOD_CONSISTENT = 0, /* Sigma points; each bearing counts once. */
    FSW_RENDEZVOUS_METHOD_PUBLISHED = 1,  /* The paper's batch unscented filter. */
    FSW_RENDEZVOUS_METHOD_LSQ = 2         /* Least squares on the tangent, with no gate. */
} fsw_rendezvous_method;

/* A bearing or a burn drops any solution, so the next iteration starts from the prior. */
typedef enum {
    FSW_RENDEZVOUS_KIND_MEASURE = 1,   /* Store a bearing: see max_late_s. */
    FSW_RENDEZVOUS_KIND_MANOEUVRE = 2, /* Store a burn of the observer, later than the last one. */
    FSW_RENDEZVOUS_KIND_ITERATE = 3,   /* One iteration, or none once there is a solution. */
    FSW_RENDEZVOUS_KIND_ESTIMATE = 4,  /* The solution at any time. */
    FSW_RENDEZVOUS_KIND_RESIDUAL = 5   /* One stored bearing against the solution. */
} fsw_rendezvous_kind;

/* How far the solve has come. The last three have a solution. */
typedef enum {
    FSW_RENDEZVOUS_OUTCOME_COLLECTING = 0,
    FSW_RENDEZVOUS_OUTCOME_ITERATING = 1,
    FSW_RENDEZVOUS_OUTCOME_CONVERGED = 2,
    FSW_RENDEZVOUS_OUTCOME_STOPPED = 3, /* The published method ran out of iterations. */
    FSW_RENDEZVOUS_OUTCOME_POOR_FIT = 4 /* The data contradict the noise, the prior or the model. */
} fsw_rendezvous_outcome;

typedef struct {
    uint32_t method;    /* A fsw_rendezvous_method. */
    uint32_t points;    /* A fsw_points. The published method has its own. */
    uint32_t estimated; /* Bit i is set if state i is estimated. The others are held. */
    uint32_t max_iterations;
    double prior_time_s;
    double states[FSW_RENDEZVOUS_STATES]; /* The prior. */
    /* Its upper triangle is read. The published method drops the correlations. */
    double covariance[FSW_RENDEZVOUS_STATES * FSW_RENDEZVOUS_STATES];
    double angle_sigma_rad;
    double gate; /* On a bearing's two squared residuals, in sigmas. 0 keeps all. */
    /* Gravity that the model lacks looks like a shift of the elements. These sigmas are added to
     * every estimate: the first times the along-track separation, to each relative element. */
    double relative_floor;
    double observer_floor_m;
    double max_late_s; /* A bearing may be this much older than the newest. */
} fsw_rendezvous_config;

typedef struct {
    uint32_t kind;      /* A fsw_rendezvous_kind. */
    uint32_t bearing;   /* Residual: which one, from 0. */
    double time_s;      /* Measure, manoeuvre and estimate. */
    double azimuth_rad; /* Measure. */
    double elevation_rad;
    double attitude[4];
    double delta_v_m_s[3]; /* Manoeuvre: in RTN. */
    uint32_t edit;         /* Measure: a fsw_edit. */
    uint32_t padding;
} fsw_rendezvous_input;

/* Every step gives the health and the fields up to noise_factor. A failed step gives no more. */
typedef struct {
    uint32_t outcome; /* A fsw_rendezvous_outcome. */
    uint32_t faults;  /* Failed steps so far. */
    uint32_t bearings;
    uint32_t rejected_bearings;
    uint32_t iterations;
    uint32_t padding;
    double misfit;       /* The cost for each angle that is kept: 1 on average. */
    double noise_factor; /* Above 1 while the residuals are too large to take at face value. */
    double time_s;       /* Estimate and residual. */
    double states[FSW_RENDEZVOUS_STATES]; /* Estimate. */
    double covariance[FSW_RENDEZVOUS_STATES * FSW_RENDEZVOUS_STATES];
    double rtn[6]; /* Estimate: see fsw_formation_rtn(). */
    double rtn_covariance[6 * 6];
    double residual_rad[2]; /* Residual: azimuth and elevation, measured less predicted. */
    double residual_sigma_rad;
    uint32_t rejected; /* Residual: 1 if this bearing is left out. */
    uint32_t padding_end;
    fsw_health health; /* Of the stored bearings. Diverged means a poor fit. */
} fsw_rendezvous_output;

typedef struct {
    double time_s;
    double angles_rad[2];
    double attitude[4];
    uint32_t edit;
    uint32_t padding;
} fsw_rendezvous_bearing;

/* All that an iteration may change, in units that make the prior N(0, I). */
typedef struct {
    uint32_t outcome;
    uint32_t iterations;
    fsw_batch_fit fit;
    double x[FSW_RENDEZVOUS_STATES];
    double root[FSW_RENDEZVOUS_STATES * FSW_RENDEZVOUS_STATES]; /* Of the information. */
    double sigma[FSW_RENDEZVOUS_STATES]; /* In its place, for the published method. */
    uint8_t rejected[FSW_RENDEZVOUS_MAX_BEARINGS];
} fsw_rendezvous_solution;

typedef struct {
    uint32_t initialised;
    uint32_t faults;
    uint32_t count; /* Of the bearings. */
    uint32_t padding;
    fsw_health health; /* As if the gate passed all. */
    fsw_rendezvous_config config;
    /* Upper triangular U, with U U' the prior's covariance: states = prior + U x. */
    double prior_root[FSW_RENDEZVOUS_STATES * FSW_RENDEZVOUS_STATES];
    fsw_rendezvous_solution solution;
    fsw_burn_plan plan;
    fsw_rendezvous_bearing bearings[FSW_RENDEZVOUS_MAX_BEARINGS];
} fsw_rendezvous_state;

typedef struct {
    fsw_rendezvous_solution solution; /* Becomes the state's if the iteration succeeds. */
    double points[FSW_RENDEZVOUS_MAX_POINTS * FSW_RENDEZVOUS_STATES];
    fsw_formation formations[FSW_RENDEZVOUS_MAX_POINTS];
    double residuals[2 * FSW_RENDEZVOUS_MAX_POINTS]; /* Of one bearing, in sigmas. */
    double rows[(2 * FSW_RENDEZVOUS_MAX_BEARINGS) * FSW_RENDEZVOUS_ROW];
    uint8_t same_observer[FSW_RENDEZVOUS_MAX_POINTS + 1]; /* As the point before. */
    uint32_t swept; /* Bearings that the last sweep predicted. */
    uint32_t padding;
    double states[FSW_RENDEZVOUS_STATES];
    double nudged[FSW_RENDEZVOUS_STATES];
    double column[FSW_RENDEZVOUS_STATES];
    double rtn[6];
    double axes[3 * 3];
    double observer_m[3];
    double line_m[3];
    fsw_sight_lanes sight;
    fsw_formation_work formation;
    fsw_batch_work batch;
    fsw_buf_work buf;
} fsw_rendezvous_work;

#endif
