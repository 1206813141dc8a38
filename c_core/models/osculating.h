/* From mean elements to position and velocity, and back. Long-period terms are left out. Units and
 * frame are those of mean_orbit.h. */
#ifndef FSW_MODELS_OSCULATING_H
#define FSW_MODELS_OSCULATING_H

#include "models/short_periods.h"

#define FSW_ENERGY_STEPS 2
/* Each pass gains a factor of about 1 / J2; five reach the rounding error. */
#define FSW_MEAN_PASSES 5
/* Far outside the theory, but within the range of fsw_equation_of_centre(). */
#define FSW_MAX_TWO_BODY_ECCENTRICITY 0.5

typedef struct {
    double position_m[3];
    double velocity_m_s[3];
} fsw_craft;

typedef struct {
    fsw_orbit_lanes lanes;
    double anomaly[2]; /* e cos E and e sin E. */
    double normal[3];
    double wanted[6];
    double reached[6];
    fsw_craft trial;
    fsw_mean_orbit orbit;
} fsw_osculating_work;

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
    fsw_orbit_lanes *lanes = &work->lanes;
    if (fsw_mean_orbit_start(elements, 0.0, &work->orbit) != FSW_OK ||
        fsw_load_lane(0, elements, lanes) != FSW_OK) {
        return FSW_OUTSIDE_MODEL;
    }
    fsw_add_short_periods(1, lanes);
    fsw_lane_position(lanes, 0, craft->position_m);
    const double p = elements[FSW_ELEMENT_A] * (1.0 - fsw_eccentricity_squared(elements));
    const double momentum = fsw_sqrt(FSW_ORBIT_GM_M3_S2 * p);
    const double radial_m_s = momentum / p * lanes->radial_speed[0];
    const double transverse_m_s = momentum * lanes->momentum[0] / lanes->radius_m[0];
    fsw_lane_vector(lanes, 0, radial_m_s, transverse_m_s, craft->velocity_m_s);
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
 * Returns:   FSW_OK, or FSW_OUTSIDE_MODEL if the orbit is far from a circle. */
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
    if (!(fsw_norm(2, anomaly) <= FSW_MAX_TWO_BODY_ECCENTRICITY)) {
        return FSW_OUTSIDE_MODEL;
    }
    const double eta = fsw_sqrt(1.0 - fsw_dot(2, anomaly, anomaly));
    const double sine = fsw_norm(2, work->normal);
    elements[FSW_ELEMENT_A] = 1.0 / over_a;
    elements[FSW_ELEMENT_I] = fsw_atan2(sine, work->normal[2]);
    elements[FSW_ELEMENT_NODE] = fsw_atan2(work->normal[0], -work->normal[1]);

    const double cos_node = fsw_cos(elements[FSW_ELEMENT_NODE]);
    const double sin_node = fsw_sin(elements[FSW_ELEMENT_NODE]);
    const double to_node = position[0] * cos_node + position[1] * sin_node;
    const double level = position[1] * cos_node - position[0] * sin_node;
    const double ahead = level * work->normal[2] + position[2] * sine;
    elements[FSW_ELEMENT_U] =
        fsw_atan2(ahead, to_node) - fsw_equation_of_centre(anomaly[0], anomaly[1], eta);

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
