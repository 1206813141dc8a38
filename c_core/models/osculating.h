/* From mean elements to position and velocity, and back. The short-period terms are first order in
 * J2, and regular at zero eccentricity, on the equator and at the critical inclination. Long-period
 * terms are left out. Units and frame are those of mean_orbit.h. */
#ifndef FSW_MODELS_OSCULATING_H
#define FSW_MODELS_OSCULATING_H

#include "models/mean_orbit.h"

/* Enough for full precision up to FSW_ORBIT_MAX_ECCENTRICITY. */
#define FSW_KEPLER_STEPS 3
#define FSW_ENERGY_STEPS 2
/* Each pass gains a factor of about 1 / J2; five reach the rounding error. */
#define FSW_MEAN_PASSES 5

typedef struct {
    double position_m[3];
    double velocity_m_s[3];
} fsw_craft;

typedef struct {
    double anomaly[2];  /* e cos E and e sin E. */
    double latitude[2]; /* This and the next two are the cosine and sine of an angle. */
    double tilt[2];
    double node[2];
    double radius_m;
    double radial_m_s;
    double transverse_m_s;
    double normal[3];
    double wanted[6];
    double reached[6];
    fsw_craft trial;
    fsw_mean_orbit orbit;
} fsw_osculating_work;

/* The true anomaly less the mean one, from e cos E and e sin E. */
FSW_INLINE double fsw_equation_of_centre(const double *anomaly, double eta) {
    return anomaly[1] + 2.0 * fsw_atan2(anomaly[1], 1.0 + eta - anomaly[0]);
}

/* Solves Kepler's equation by Newton's method, for work->anomaly. Leaves u in work->latitude. */
FSW_INLINE void fsw_solve_kepler(const double *elements, fsw_osculating_work *work) {
    const double ex = elements[FSW_ELEMENT_EX];
    const double ey = elements[FSW_ELEMENT_EY];
    double *anomaly = work->anomaly;
    fsw_unit_pair(elements[FSW_ELEMENT_U], work->latitude);
    anomaly[0] = ex * work->latitude[0] + ey * work->latitude[1];
    anomaly[1] = ex * work->latitude[1] - ey * work->latitude[0];
    double lead = 0.0; /* E - M */
    for (size_t i = 0; i < FSW_KEPLER_STEPS; i++) {
        const double step = (anomaly[1] - lead) / (1.0 - anomaly[0]);
        lead += step;
        fsw_turn(step, anomaly);
    }
}

/* The osculating radius, speeds and three angles, in work. */
FSW_INLINE void fsw_add_short_periods(const double *elements, fsw_osculating_work *work) {
    const double a = elements[FSW_ELEMENT_A];
    const double eta2 = 1.0 - fsw_eccentricity_squared(elements);
    const double eta = fsw_sqrt(eta2);
    const double p = a * eta2;
    const double ratio = FSW_ORBIT_RADIUS_M / p;
    const double eps = -0.25 * FSW_ORBIT_J2 * ratio * ratio;
    fsw_unit_pair(elements[FSW_ELEMENT_I], work->tilt);
    fsw_unit_pair(elements[FSW_ELEMENT_NODE], work->node);
    const double c = work->tilt[0];
    const double s2 = work->tilt[1] * work->tilt[1];
    const double zonal = 2.0 - 3.0 * s2;

    fsw_solve_kepler(elements, work);
    const double r = a * (1.0 - work->anomaly[0]);
    const double p_over_r = p / r;
    const double kappa = p_over_r - 1.0;                 /* e cos(true anomaly) */
    const double sigma = eta * work->anomaly[1] * a / r; /* e sin(true anomaly) */
    const double phi = fsw_equation_of_centre(work->anomaly, eta);
    fsw_turn(phi, work->latitude);
    const double cos2 = 1.0 - 2.0 * work->latitude[1] * work->latitude[1];
    const double sin2 = 2.0 * work->latitude[0] * work->latitude[1];

    const double beta = 1.0 / (1.0 + eta);
    const double swing = 3.0 + 4.0 * kappa;
    const double w = -eps * (swing * cos2 + 2.0 * sigma * sin2);
    const double lift = zonal * (kappa * beta + 2.0 * eta / p_over_r + 1.0) - s2 * cos2;
    const double climb =
        2.0 * p_over_r * p_over_r * s2 * sin2 - zonal * sigma * (eta + p_over_r * p_over_r * beta);
    work->radius_m = r + eps * p * lift;
    const double momentum = fsw_sqrt(FSW_ORBIT_GM_M3_S2 * p);
    work->radial_m_s = momentum / p * (sigma + eps * climb);
    work->transverse_m_s = momentum * (1.0 + w * s2) / work->radius_m;

    const double by_sin2 = 3.0 - 3.5 * s2 + 2.0 * zonal * kappa;
    const double by_sigma =
        5.0 - 6.0 * s2 + 0.5 * (2.0 + kappa) * beta * zonal + (1.0 - 2.0 * s2) * cos2;
    fsw_turn(eps * ((15.0 * s2 - 12.0) * phi + by_sin2 * sin2 - 2.0 * sigma * by_sigma),
             work->latitude);
    fsw_turn(eps * c * (6.0 * phi - swing * sin2 + 2.0 * sigma * (3.0 + cos2)), work->node);
    fsw_turn(w * c * work->tilt[1], work->tilt);
}

/* vector[3], from its parts in the orbit's plane: towards the node, and a quarter turn ahead. */
FSW_INLINE void fsw_from_orbit_plane(const double *node, const double *tilt, double to_node,
                                     double ahead, double *vector) {
    vector[0] = to_node * node[0] - ahead * tilt[0] * node[1];
    vector[1] = to_node * node[1] + ahead * tilt[0] * node[0];
    vector[2] = ahead * tilt[1];
}

/* position_m[3] to first order, which is all that a bearing needs.
 * Returns:   FSW_OK or FSW_OUTSIDE_MODEL. */
FSW_INLINE fsw_status fsw_osculating_position(const double *elements, double *position_m,
                                              fsw_osculating_work *work) {
    if (!fsw_mean_orbit_holds(elements)) {
        return FSW_OUTSIDE_MODEL;
    }
    fsw_add_short_periods(elements, work);
    fsw_from_orbit_plane(work->node, work->tilt, work->radius_m * work->latitude[0],
                         work->radius_m * work->latitude[1], position_m);
    return FSW_OK;
}

/* The potential energy of a unit mass under J2, J4 and J6, away from the centre. */
FSW_INLINE double fsw_zonal_potential(const double *position_m) {
    const double r2 = fsw_dot(3, position_m, position_m);
    const double z2 = position_m[2] * position_m[2] / r2;
    const double ratio2 = FSW_ORBIT_RADIUS_M * FSW_ORBIT_RADIUS_M / r2;
    const double second = FSW_ORBIT_J2 * (3.0 * z2 - 1.0) / 2.0;
    const double fourth = FSW_ORBIT_J4 * (3.0 + z2 * (35.0 * z2 - 30.0)) / 8.0;
    const double sixth = FSW_ORBIT_J6 * (z2 * (105.0 + z2 * (231.0 * z2 - 315.0)) - 5.0) / 16.0;
    const double zonals = ratio2 * (second + ratio2 * (fourth + ratio2 * sixth));
    return -FSW_ORBIT_GM_M3_S2 / fsw_sqrt(r2) * (1.0 - zonals);
}

/* Position and velocity. The first-order orbit is resized to have the mean orbit's energy, which
 * supplies the second-order axis: without it the two drift apart along the track.
 * Returns:   FSW_OK or FSW_OUTSIDE_MODEL. */
FSW_INLINE fsw_status fsw_craft_from_mean(const double *elements, fsw_craft *craft,
                                          fsw_osculating_work *work) {
    if (fsw_mean_orbit_start(elements, 0.0, &work->orbit) != FSW_OK ||
        fsw_osculating_position(elements, craft->position_m, work) != FSW_OK) {
        return FSW_OUTSIDE_MODEL;
    }
    const double *latitude = work->latitude;
    const double to_node = work->radial_m_s * latitude[0] - work->transverse_m_s * latitude[1];
    const double ahead = work->radial_m_s * latitude[1] + work->transverse_m_s * latitude[0];
    fsw_from_orbit_plane(work->node, work->tilt, to_node, ahead, craft->velocity_m_s);
    for (size_t i = 0; i < FSW_ENERGY_STEPS; i++) {
        const double kinetic = 0.5 * fsw_dot(3, craft->velocity_m_s, craft->velocity_m_s);
        const double lack =
            work->orbit.energy_m2_s2 - kinetic - fsw_zonal_potential(craft->position_m);
        const double growth = 1.0 + 2.0 * elements[FSW_ELEMENT_A] / FSW_ORBIT_GM_M3_S2 * lack;
        fsw_scale(3, growth, craft->position_m);
        fsw_scale(3, 1.0 / fsw_sqrt(growth), craft->velocity_m_s);
    }
    return FSW_OK;
}

/* Two-body elements[6]. On the equator the node is put on the x axis.
 * Returns:   FSW_OK, or FSW_OUTSIDE_MODEL if the orbit is no ellipse. */
FSW_INLINE fsw_status fsw_two_body_elements(const fsw_craft *craft, double *elements,
                                            fsw_osculating_work *work) {
    const double *position = craft->position_m;
    const double *velocity = craft->velocity_m_s;
    const double r = fsw_norm(3, position);
    fsw_cross(position, velocity, work->normal);
    if (!fsw_is_positive(r) || !fsw_is_positive(fsw_normalise(3, work->normal))) {
        return FSW_OUTSIDE_MODEL;
    }
    const double over_a = 2.0 / r - fsw_dot(3, velocity, velocity) / FSW_ORBIT_GM_M3_S2;
    if (!fsw_is_positive(over_a)) {
        return FSW_OUTSIDE_MODEL;
    }
    double *anomaly = work->anomaly;
    anomaly[0] = 1.0 - r * over_a;
    anomaly[1] = fsw_dot(3, position, velocity) * fsw_sqrt(over_a / FSW_ORBIT_GM_M3_S2);
    const double eta = fsw_sqrt(1.0 - fsw_dot(2, anomaly, anomaly));
    const double sine = fsw_norm(2, work->normal);
    elements[FSW_ELEMENT_A] = 1.0 / over_a;
    elements[FSW_ELEMENT_I] = fsw_atan2(sine, work->normal[2]);
    elements[FSW_ELEMENT_NODE] = fsw_atan2(work->normal[0], -work->normal[1]);

    fsw_unit_pair(elements[FSW_ELEMENT_NODE], work->node);
    const double to_node = fsw_dot(2, position, work->node);
    const double level = position[1] * work->node[0] - position[0] * work->node[1];
    const double ahead = level * work->normal[2] + position[2] * sine;
    elements[FSW_ELEMENT_U] = fsw_atan2(ahead, to_node) - fsw_equation_of_centre(anomaly, eta);

    /* The perigee is E behind the eccentric argument of latitude, u + e sin E. */
    const double eccentric_latitude = elements[FSW_ELEMENT_U] + anomaly[1];
    anomaly[1] = -anomaly[1];
    fsw_turn(eccentric_latitude, anomaly);
    elements[FSW_ELEMENT_EX] = anomaly[0];
    elements[FSW_ELEMENT_EY] = anomaly[1];
    return FSW_OK;
}

/* The inverse of fsw_craft_from_mean(): maps a guess forward, and adds the miss in elements.
 * Returns:   FSW_OK or FSW_OUTSIDE_MODEL. */
FSW_INLINE fsw_status fsw_mean_from_craft(const fsw_craft *craft, double *elements,
                                          fsw_osculating_work *work) {
    if (fsw_two_body_elements(craft, work->wanted, work) != FSW_OK) {
        return FSW_OUTSIDE_MODEL;
    }
    fsw_copy(6, work->wanted, elements);
    for (size_t pass = 0; pass < FSW_MEAN_PASSES; pass++) {
        if (fsw_craft_from_mean(elements, &work->trial, work) != FSW_OK ||
            fsw_two_body_elements(&work->trial, work->reached, work) != FSW_OK) {
            return FSW_OUTSIDE_MODEL;
        }
        for (size_t i = 0; i < 6; i++) {
            const double miss = work->wanted[i] - work->reached[i];
            elements[i] += i == FSW_ELEMENT_A ? miss : fsw_wrap_angle(miss);
        }
    }
    return fsw_mean_orbit_holds(elements) ? FSW_OK : FSW_OUTSIDE_MODEL;
}

#endif
