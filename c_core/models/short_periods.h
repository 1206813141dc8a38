/* The short-period terms of J2, to first order, for many craft at once: one in each lane. They are
 * regular at zero eccentricity, on the equator and at the critical inclination. Units and frame are
 * those of mean_orbit.h. Load the lanes, add the terms, then read each position. */
#ifndef FSW_MODELS_SHORT_PERIODS_H
#define FSW_MODELS_SHORT_PERIODS_H

#include "models/mean_orbit.h"

/* Enough for full precision up to FSW_ORBIT_MAX_ECCENTRICITY. */
#define FSW_KEPLER_STEPS 3

typedef struct {
    double axis_m[FSW_LANES]; /* This and the next four are the mean elements. */
    double latitude_rad[FSW_LANES];
    fsw_pairs eccentricity;
    double tilt_rad[FSW_LANES];
    double node_rad[FSW_LANES];
    fsw_pairs latitude; /* This and the next two are the cosine and sine of an osculating angle. */
    fsw_pairs tilt;
    fsw_pairs node;
    double radius_m[FSW_LANES];
    double radial_speed[FSW_LANES]; /* In units of sqrt(mu / p). */
    double momentum[FSW_LANES];     /* In units of sqrt(mu p). */
    fsw_pairs anomaly;              /* e cos E and e sin E. */
    double eta[FSW_LANES];
    double lead_rad[FSW_LANES]; /* How far the eccentric, then the true anomaly is past the mean. */
    double step_rad[FSW_LANES];
    double tilt_step_rad[FSW_LANES];
} fsw_orbit_lanes;

/* Returns:   FSW_OK or FSW_OUTSIDE_MODEL. */
FSW_INLINE fsw_status fsw_load_lane(size_t lane, const double *elements, fsw_orbit_lanes *lanes) {
    if (!fsw_mean_orbit_holds(elements)) {
        return FSW_OUTSIDE_MODEL;
    }
    lanes->axis_m[lane] = elements[FSW_ELEMENT_A];
    lanes->latitude_rad[lane] = elements[FSW_ELEMENT_U];
    lanes->eccentricity.x[lane] = elements[FSW_ELEMENT_EX];
    lanes->eccentricity.y[lane] = elements[FSW_ELEMENT_EY];
    lanes->tilt_rad[lane] = elements[FSW_ELEMENT_I];
    lanes->node_rad[lane] = elements[FSW_ELEMENT_NODE];
    return FSW_OK;
}

/* The true anomaly less the mean one, from e cos E and e sin E, for e up to 0.7. */
FSW_INLINE double fsw_equation_of_centre(double e_cos, double e_sin, double eta) {
    return e_sin + 2.0 * fsw_small_atan(e_sin / (1.0 + eta - e_cos));
}

/* Solves Kepler's equation by Newton's method. Leaves the two-body argument of latitude. */
FSW_INLINE void fsw_solve_kepler(size_t count, fsw_orbit_lanes *lanes) {
    fsw_unit_pairs(count, lanes->latitude_rad, &lanes->latitude, lanes->step_rad);
    for (size_t i = 0; i < count; i++) {
        const double ex = lanes->eccentricity.x[i];
        const double ey = lanes->eccentricity.y[i];
        lanes->anomaly.x[i] = ex * lanes->latitude.x[i] + ey * lanes->latitude.y[i];
        lanes->anomaly.y[i] = ex * lanes->latitude.y[i] - ey * lanes->latitude.x[i];
        lanes->eta[i] = fsw_sqrt(1.0 - (ex * ex + ey * ey));
        lanes->lead_rad[i] = 0.0;
    }
    for (size_t pass = 0; pass < FSW_KEPLER_STEPS; pass++) {
        for (size_t i = 0; i < count; i++) {
            const double miss = lanes->anomaly.y[i] - lanes->lead_rad[i];
            lanes->step_rad[i] = miss / (1.0 - lanes->anomaly.x[i]);
            lanes->lead_rad[i] += lanes->step_rad[i];
        }
        fsw_turn_each(count, lanes->step_rad, &lanes->anomaly);
    }
    for (size_t i = 0; i < count; i++) {
        lanes->lead_rad[i] =
            fsw_equation_of_centre(lanes->anomaly.x[i], lanes->anomaly.y[i], lanes->eta[i]);
    }
    fsw_turn_each(count, lanes->lead_rad, &lanes->latitude);
}

/* One lane's radius and speeds, and the changes to its three angles. */
FSW_INLINE void fsw_perturb_lane(size_t lane, fsw_orbit_lanes *lanes) {
    const double eta = lanes->eta[lane];
    const double p = lanes->axis_m[lane] * eta * eta;
    const double ratio = FSW_ORBIT_RADIUS_M / p;
    const double eps = -0.25 * FSW_ORBIT_J2 * ratio * ratio;
    const double c = lanes->tilt.x[lane];
    const double s = lanes->tilt.y[lane];
    const double s2 = s * s;
    const double zonal = 2.0 - 3.0 * s2;

    const double r_over_a = 1.0 - lanes->anomaly.x[lane];
    const double eta_a_over_r = eta / r_over_a;
    const double p_over_r = eta * eta_a_over_r;
    const double kappa = p_over_r - 1.0;                        /* e cos(true anomaly) */
    const double sigma = eta_a_over_r * lanes->anomaly.y[lane]; /* e sin(true anomaly) */
    const double phi = lanes->lead_rad[lane];
    const double cos2 = 1.0 - 2.0 * lanes->latitude.y[lane] * lanes->latitude.y[lane];
    const double sin2 = 2.0 * lanes->latitude.x[lane] * lanes->latitude.y[lane];

    const double beta = 1.0 / (1.0 + eta);
    const double swing = 3.0 + 4.0 * kappa;
    const double w = -eps * (swing * cos2 + 2.0 * sigma * sin2);
    const double lift = zonal * (kappa * beta + 2.0 / eta_a_over_r + 1.0) - s2 * cos2;
    const double squared = p_over_r * p_over_r;
    const double climb = 2.0 * squared * s2 * sin2 - zonal * sigma * (eta + squared * beta);
    lanes->radius_m[lane] = lanes->axis_m[lane] * r_over_a + eps * p * lift;
    lanes->radial_speed[lane] = sigma + eps * climb;
    lanes->momentum[lane] = 1.0 + w * s2;

    const double by_sin2 = 3.0 - 3.5 * s2 + 2.0 * zonal * kappa;
    const double by_sigma =
        5.0 - 6.0 * s2 + 0.5 * (2.0 + kappa) * beta * zonal + (1.0 - 2.0 * s2) * cos2;
    lanes->step_rad[lane] =
        eps * ((15.0 * s2 - 12.0) * phi + by_sin2 * sin2 - 2.0 * sigma * by_sigma);
    lanes->node_rad[lane] += eps * c * (6.0 * phi - swing * sin2 + 2.0 * sigma * (3.0 + cos2));
    lanes->tilt_step_rad[lane] = w * c * s;
}

/* The osculating radius, speeds and angles of count > 0 freshly loaded lanes. */
FSW_INLINE void fsw_add_short_periods(size_t count, fsw_orbit_lanes *lanes) {
    fsw_solve_kepler(count, lanes);
    fsw_unit_pairs(count, lanes->tilt_rad, &lanes->tilt, lanes->step_rad);
    for (size_t i = 0; i < count; i++) {
        fsw_perturb_lane(i, lanes);
    }
    fsw_turn_each(count, lanes->step_rad, &lanes->latitude);
    fsw_turn_each(count, lanes->tilt_step_rad, &lanes->tilt);
    fsw_unit_pairs(count, lanes->node_rad, &lanes->node, lanes->step_rad);
}

/* vector[3] in the inertial frame, from its radial and transverse parts at one lane's craft. */
FSW_INLINE void fsw_lane_vector(const fsw_orbit_lanes *lanes, size_t lane, double radial,
                                double transverse, double *vector) {
    const double to_node = radial * lanes->latitude.x[lane] - transverse * lanes->latitude.y[lane];
    const double ahead = radial * lanes->latitude.y[lane] + transverse * lanes->latitude.x[lane];
    const double level = ahead * lanes->tilt.x[lane];
    vector[0] = to_node * lanes->node.x[lane] - level * lanes->node.y[lane];
    vector[1] = to_node * lanes->node.y[lane] + level * lanes->node.x[lane];
    vector[2] = ahead * lanes->tilt.y[lane];
}

/* position_m[3] to first order, which is all that a bearing needs. */
FSW_INLINE void fsw_lane_position(const fsw_orbit_lanes *lanes, size_t lane, double *position_m) {
    fsw_lane_vector(lanes, lane, lanes->radius_m[lane], 0.0, position_m);
}

#endif
