/* The cruise navigator's records. Vectors are heliocentric, ecliptic J2000. Time is TDB seconds
 * from the epoch of the prior and the ephemeris. */
#ifndef FSW_NAVIGATORS_CRUISE_RECORDS_H
#define FSW_NAVIGATORS_CRUISE_RECORDS_H

#include "filters/editing.h"
#include "filters/joseph.h"
#include "filters/operations.h"
#include "filters/square_root.h"
#include "filters/udu.h"
#include "models/heliocentric.h"
#include "models/light.h"

#define FSW_CRUISE_STATES 12
#define FSW_CRUISE_MAX_SUBSTEPS 4096
#define FSW_CRUISE_NO_PLANET (-1)

typedef enum {
    FSW_CRUISE_METHOD_STANDARD = 0, /* Joseph, in km and s. */
    FSW_CRUISE_METHOD_A = 1,        /* Householder and Potter, in km and s. */
    FSW_CRUISE_METHOD_B = 2,        /* UDU, in km and s. */
    FSW_CRUISE_METHOD_C = 3,        /* Joseph, scaled. */
    FSW_CRUISE_METHOD_D = 4         /* Householder and Potter, scaled. */
} fsw_cruise_method;

/* Every kind first propagates to the input's time, unless it is a late sighting. */
typedef enum {
    FSW_CRUISE_KIND_PROPAGATE = 1,
    FSW_CRUISE_KIND_MEASURE = 2,     /* Update with a sighting of one planet. */
    FSW_CRUISE_KIND_SELECT = 3,      /* Choose the planets to look at. */
    FSW_CRUISE_KIND_TRIANGULATE = 4, /* Fix the position from the last two planets sighted. */
    FSW_CRUISE_KIND_MANOEUVRE = 5,
    FSW_CRUISE_KIND_RESET = 6 /* Keep the estimate, and take the prior's covariance. */
} fsw_cruise_kind;

typedef enum {
    FSW_CRUISE_OUTCOME_NONE = 0,
    FSW_CRUISE_OUTCOME_USED = 1,
    FSW_CRUISE_OUTCOME_GATED = 2,
    FSW_CRUISE_OUTCOME_TWO_PLANETS = 3,
    FSW_CRUISE_OUTCOME_ONE_PLANET = 4, /* No usable pair: track the nearest visible planet. */
    FSW_CRUISE_OUTCOME_NO_PLANET = 5,  /* Nothing is visible: coast. */
    FSW_CRUISE_OUTCOME_FIXED = 6,
    FSW_CRUISE_OUTCOME_INHIBITED = 7
} fsw_cruise_outcome;

typedef struct {
    uint32_t method;       /* A fsw_cruise_method. */
    uint32_t third_bodies; /* These four are 0 for off and 1 for on. */
    uint32_t light_time;
    uint32_t aberration;
    uint32_t relinearise;
    uint32_t consider;     /* Bit i set: state i is allowed for, but not estimated. */
    double position_km[3]; /* The prior, at time 0. */
    double velocity_km_s[3];
    double covariance[6 * 6];           /* Of position and velocity, in km and s. */
    double acceleration_sigma_km_s2[2]; /* Steady spreads: residual, and radiation. */
    double correlation_time_s;
    double radiation_km3_s2; /* Radiation pressure gives this acceleration times 1 / r^2. */
    double angle_sigma_rad;
    double gate_nis;       /* Sightings with a larger NIS are left out. 0 takes them all. */
    double underweighting; /* See fsw_underweighted(). 0 is none. */
    double max_late_s;     /* A sighting may be this much older than the estimate. */
    double min_sun_angle_rad;
    double max_magnitude;
    double pixels_per_rad;
    double length_unit_km; /* The units of the scaled methods. */
    double time_unit_s;
    fsw_ephemeris ephemeris;
} fsw_cruise_config;

typedef struct {
    uint32_t kind;  /* A fsw_cruise_kind. */
    int32_t planet; /* Measure: 0 to 7, Mercury to Neptune. */
    double time_s;
    double azimuth_rad; /* Measure: as seen, with light time and aberration in them. */
    double elevation_rad;
    uint32_t edit; /* Measure: a fsw_edit. */
    uint32_t padding;
    fsw_manoeuvre manoeuvre; /* In km/s. */
} fsw_cruise_input;

/* After a failed step it holds the unchanged estimate and the fault count, and zeros. */
typedef struct {
    double time_s;
    double position_km[3];
    double velocity_km_s[3];
    double position_sigma_km[3];
    double velocity_sigma_km_s[3];
    double covariance[6 * 6];
    uint32_t outcome;       /* A fsw_cruise_outcome. */
    uint32_t faults;        /* Failed steps so far. */
    double residual_rad[2]; /* Measure: azimuth and elevation, before the update. */
    double residual_sigma_rad[2];
    double nis;             /* Measure: normalised innovation squared, 2 on average. */
    double object_to_pixel; /* Measure: the planet's diameter in pixels. */
    int32_t planets[2];     /* Select: the choice, inner planet first, or FSW_CRUISE_NO_PLANET. */
    uint32_t visible;       /* Select: bit i is set if planet i can be seen. */
    uint32_t padding;
    double pair_cost_au2;      /* Select: the variance of a fix from that pair. */
    double fix_position_km[3]; /* Triangulate. */
    fsw_health health;
} fsw_cruise_output;

typedef struct {
    double time_s;
    double azimuth_rad;
    double elevation_rad;
    int32_t planet;
    uint32_t padding;
} fsw_cruise_sighting;

/* All that a step may change, in the method's units. */
typedef struct {
    double time_s;
    double x[FSW_CRUISE_STATES];
    double spread[FSW_CRUISE_STATES * FSW_CRUISE_STATES]; /* P, W or UD, by the method. */
    fsw_cruise_sighting sightings[2]; /* The last one used, and the last of another planet. */
    double barrier_s;                 /* The last manoeuvre or reset. */
    fsw_health health;
} fsw_cruise_belief;

typedef struct {
    uint32_t initialised;
    uint32_t faults;
    fsw_cruise_belief belief;
    fsw_heliocentric_model model;
    fsw_cruise_config config;
} fsw_cruise_state;

typedef struct {
    fsw_cruise_belief belief; /* Becomes the state's if the step succeeds. */
    double position_km[3];
    double velocity_km_s[3];
    double covariance[6 * 6];
    double transition[FSW_CRUISE_STATES * FSW_CRUISE_STATES];
    double noise[FSW_CRUISE_STATES * FSW_CRUISE_STATES];
    double axis_noise[4 * 4];
    double unit_noise[3 * 3];
    double full[FSW_CRUISE_STATES * FSW_CRUISE_STATES];
    double before[FSW_CRUISE_STATES];
    double late_s;
    double range_km;
    double angles[2];
    double angle_partials[2 * 3];
    double angle_noise[2 * 2];
    double partials[2 * FSW_CRUISE_STATES];
    double correction[FSW_CRUISE_STATES];
    double product[6];
    double places_km[FSW_PLANETS * 3];
    double directions[FSW_PLANETS * 3];
    double vector[3];
    fsw_heliocentric_work motion;
    fsw_light_work light;
    fsw_joseph_work joseph;
    fsw_square_root_work square_root;
    fsw_udu_work udu;
} fsw_cruise_work;

#endif
