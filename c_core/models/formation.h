/* An observer, which may make known burns, and a target. Each moves on its own mean orbit.
 * A formation has 15 states:
 *   0 to 5    relative elements in m. With D for target minus observer, and the observer's a and i:
 *             Da, a (Du + Dnode cos i), a Dex, a Dey, a Di, a Dnode sin i
 *   6 to 8    the target's differential drag in m/s: rates of a, a ex and a ey
 *   9 to 14   the observer's mean elements
 * RTN is the observer's frame: radial, along the track, and along the orbit's normal. */
#ifndef FSW_MODELS_FORMATION_H
#define FSW_MODELS_FORMATION_H

#include "models/osculating.h"
#include "num/matrix.h"

#define FSW_FORMATION_STATES 15
#define FSW_FORMATION_DRAG 6
#define FSW_FORMATION_OBSERVER 9
#define FSW_MAX_BURNS 16
/* The relative elements are singular on the equator. This is a little under sin(1 degree). */
#define FSW_MIN_INCLINATION_SINE 0.0174

typedef struct {
    double time_s;
    double delta_v_m_s[3]; /* In RTN. */
} fsw_burn;

/* The observer's burns, in order of time. A state at the time of a burn is the one before it. */
typedef struct {
    uint32_t count;
    uint32_t padding;
    fsw_burn burns[FSW_MAX_BURNS];
} fsw_burn_plan;

typedef struct {
    fsw_mean_orbit target;
    fsw_mean_orbit legs[FSW_MAX_BURNS + 1]; /* The observer's, between its burns. */
} fsw_formation;

typedef struct {
    double observer[6];
    double target[6];
    double pair[2];
    double axes[3 * 3];
    double difference[3];
    fsw_craft observer_craft;
    fsw_craft target_craft;
    fsw_osculating_work osculating;
} fsw_formation_work;

/* Each craft's mean elements[6], from the states x.
 * Returns:   FSW_OK or FSW_OUTSIDE_MODEL. */
FSW_INLINE fsw_status fsw_formation_split(const double *x, double *observer, double *target) {
    for (size_t i = 0; i < 6; i++) {
        observer[i] = x[FSW_FORMATION_OBSERVER + i];
    }
    const double a = observer[FSW_ELEMENT_A];
    const double tilt = observer[FSW_ELEMENT_I];
    const double sine = fsw_sin(tilt);
    if (!fsw_mean_orbit_holds(observer) || !(sine >= FSW_MIN_INCLINATION_SINE)) {
        return FSW_OUTSIDE_MODEL;
    }
    const double node_gap = x[FSW_ELEMENT_NODE] / (a * sine);
    target[FSW_ELEMENT_A] = a + x[FSW_ELEMENT_A];
    for (size_t i = FSW_ELEMENT_U; i <= FSW_ELEMENT_I; i++) {
        target[i] = observer[i] + x[i] / a;
    }
    target[FSW_ELEMENT_U] -= node_gap * fsw_cos(tilt);
    target[FSW_ELEMENT_NODE] = observer[FSW_ELEMENT_NODE] + node_gap;
    return fsw_mean_orbit_holds(target) ? FSW_OK : FSW_OUTSIDE_MODEL;
}

/* The inverse of fsw_formation_split(). The drag states are left alone. */
FSW_INLINE void fsw_formation_join(const double *observer, const double *target, double *x) {
    const double a = observer[FSW_ELEMENT_A];
    const double tilt = observer[FSW_ELEMENT_I];
    const double node_gap = fsw_wrap_angle(target[FSW_ELEMENT_NODE] - observer[FSW_ELEMENT_NODE]);
    const double lead = fsw_wrap_angle(target[FSW_ELEMENT_U] - observer[FSW_ELEMENT_U]);
    x[FSW_ELEMENT_A] = target[FSW_ELEMENT_A] - a;
    x[FSW_ELEMENT_U] = a * (lead + node_gap * fsw_cos(tilt));
    for (size_t i = FSW_ELEMENT_EX; i <= FSW_ELEMENT_I; i++) {
        x[i] = a * (target[i] - observer[i]);
    }
    x[FSW_ELEMENT_NODE] = a * node_gap * fsw_sin(tilt);
    x[FSW_FORMATION_OBSERVER] = a;
    for (size_t i = FSW_ELEMENT_U; i < 6; i++) {
        x[FSW_FORMATION_OBSERVER + i] = fsw_wrap_angle(observer[i]);
    }
}

/* axes[3*3]: the craft's R, T and N, as rows. */
FSW_INLINE void fsw_rtn_axes(const fsw_craft *craft, double *axes) {
    fsw_copy(3, craft->position_m, &axes[0]);
    fsw_cross(craft->position_m, craft->velocity_m_s, &axes[6]);
    (void)fsw_normalise(3, &axes[0]);
    (void)fsw_normalise(3, &axes[6]);
    fsw_cross(&axes[6], &axes[0], &axes[3]);
}

/* The index of the observer's leg at that time. */
FSW_INLINE size_t fsw_formation_leg(const fsw_burn_plan *plan, double time_s) {
    size_t leg = 0;
    for (size_t i = 0; i < plan->count; i++) {
        if (plan->burns[i].time_s < time_s) {
            leg = i + 1;
        }
    }
    return leg;
}

/* The leg on the other side of a burn: the later if sense is 1, the earlier if it is -1. */
FSW_INLINE fsw_status fsw_cross_burn(const fsw_mean_orbit *known, const fsw_burn *burn,
                                     double sense, fsw_mean_orbit *other,
                                     fsw_formation_work *work) {
    fsw_craft *craft = &work->observer_craft;
    fsw_mean_orbit_at(known, burn->time_s, work->observer, work->pair);
    if (fsw_craft_from_mean(work->observer, craft, &work->osculating) != FSW_OK) {
        return FSW_OUTSIDE_MODEL;
    }
    fsw_rtn_axes(craft, work->axes);
    fsw_apply_transposed(3, 3, work->axes, burn->delta_v_m_s, work->difference);
    if (sense < 0.0) {
        /* The burn has turned the axes that it was given in, so find those from before it. */
        work->target_craft = *craft;
        fsw_axpy(3, sense, work->difference, work->target_craft.velocity_m_s);
        fsw_rtn_axes(&work->target_craft, work->axes);
        fsw_apply_transposed(3, 3, work->axes, burn->delta_v_m_s, work->difference);
    }
    fsw_axpy(3, sense, work->difference, craft->velocity_m_s);
    if (fsw_mean_from_craft(craft, work->observer, &work->osculating) != FSW_OK) {
        return FSW_OUTSIDE_MODEL;
    }
    return fsw_mean_orbit_start(work->observer, burn->time_s, other);
}

/* The formation that has the states x at time_s. Burns may come before or after that time.
 * Returns:   FSW_OK or FSW_OUTSIDE_MODEL. */
FSW_INLINE fsw_status fsw_formation_start(const double *x, double time_s, const fsw_burn_plan *plan,
                                          fsw_formation *formation, fsw_formation_work *work) {
    fsw_mean_orbit *legs = formation->legs;
    const size_t first = fsw_formation_leg(plan, time_s);
    if (fsw_formation_split(x, work->observer, work->target) != FSW_OK ||
        fsw_mean_orbit_start(work->target, time_s, &formation->target) != FSW_OK) {
        return FSW_OUTSIDE_MODEL;
    }
    for (size_t i = 0; i < 3; i++) {
        formation->target.drag_m_s[i] = x[FSW_FORMATION_DRAG + i];
    }
    fsw_status status = fsw_mean_orbit_start(work->observer, time_s, &legs[first]);
    for (size_t i = first; i < plan->count && status == FSW_OK; i++) {
        status = fsw_cross_burn(&legs[i], &plan->burns[i], 1.0, &legs[i + 1], work);
    }
    for (size_t i = first; i > 0 && status == FSW_OK; i--) {
        status = fsw_cross_burn(&legs[i], &plan->burns[i - 1], -1.0, &legs[i - 1], work);
    }
    return status;
}

/* The states x of a started formation at any time. */
FSW_INLINE void fsw_formation_at(const fsw_formation *formation, const fsw_burn_plan *plan,
                                 double time_s, double *x, fsw_formation_work *work) {
    const fsw_mean_orbit *leg = &formation->legs[fsw_formation_leg(plan, time_s)];
    fsw_mean_orbit_at(leg, time_s, work->observer, work->pair);
    fsw_mean_orbit_at(&formation->target, time_s, work->target, work->pair);
    fsw_formation_join(work->observer, work->target, x);
    for (size_t i = 0; i < 3; i++) {
        x[FSW_FORMATION_DRAG + i] = formation->target.drag_m_s[i];
    }
}

/* Loads one craft at any time into a lane of work->osculating.lanes.
 * Returns:   FSW_OK or FSW_OUTSIDE_MODEL. */
FSW_INLINE fsw_status fsw_formation_load(const fsw_mean_orbit *orbit, double time_s, size_t lane,
                                         fsw_formation_work *work) {
    fsw_mean_orbit_at(orbit, time_s, work->target, work->pair);
    return fsw_load_lane(lane, work->target, &work->osculating.lanes);
}

/* rtn[6]: the target's position and inertial velocity less the observer's, on the RTN axes.
 * Returns:   FSW_OK or FSW_OUTSIDE_MODEL. */
FSW_INLINE fsw_status fsw_formation_rtn(const double *x, double *rtn, fsw_formation_work *work) {
    fsw_craft *observer = &work->observer_craft;
    fsw_craft *target = &work->target_craft;
    if (fsw_formation_split(x, work->observer, work->target) != FSW_OK ||
        fsw_craft_from_mean(work->observer, observer, &work->osculating) != FSW_OK ||
        fsw_craft_from_mean(work->target, target, &work->osculating) != FSW_OK) {
        return FSW_OUTSIDE_MODEL;
    }
    fsw_rtn_axes(observer, work->axes);
    fsw_subtract(3, target->position_m, observer->position_m, work->difference);
    fsw_apply(3, 3, work->axes, work->difference, rtn);
    fsw_subtract(3, target->velocity_m_s, observer->velocity_m_s, work->difference);
    for (size_t i = 0; i < 3; i++) {
        rtn[3 + i] = fsw_dot(3, &work->axes[i * 3], work->difference);
    }
    return FSW_OK;
}

#endif
