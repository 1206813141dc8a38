/* The bearings that each of the estimator's points predicts. */
#ifndef FSW_NAVIGATORS_RENDEZVOUS_PREDICT_H
#define FSW_NAVIGATORS_RENDEZVOUS_PREDICT_H

#include "navigators/rendezvous/records.h"

/* work->formations[point], from x in the solution's units. */
FSW_INLINE fsw_status fsw_rendezvous_launch(const fsw_rendezvous_state *state, const double *x,
                                            size_t point, fsw_rendezvous_work *work) {
    const size_t n = FSW_RENDEZVOUS_STATES;
    fsw_apply(n, n, state->prior_root, x, work->states);
    fsw_axpy(n, 1.0, state->config.states, work->states);
    return fsw_formation_start(work->states, state->config.prior_time_s, &state->plan,
                               &work->formations[point], &work->formation);
}

/* Launches work->points. The observer's states come last and both roots are upper triangular, so
 * most points differ only in the target, and can share the observer's positions. */
FSW_INLINE fsw_status fsw_rendezvous_launch_points(const fsw_rendezvous_state *state, size_t count,
                                                   fsw_rendezvous_work *work) {
    const size_t n = FSW_RENDEZVOUS_STATES;
    for (size_t p = 0; p < count; p++) {
        bool same = p > 0;
        for (size_t i = FSW_FORMATION_OBSERVER; i < n; i++) {
            same = same && work->points[p * n + i] == work->points[(p - 1) * n + i];
        }
        work->same_observer[p] = same ? 1U : 0U;
        const fsw_status status = fsw_rendezvous_launch(state, &work->points[p * n], p, work);
        if (status != FSW_OK) {
            return status;
        }
    }
    return FSW_OK;
}

/* Places the launched points' craft at one time. Point p's target is in lane p, and the distinct
 * observers follow in order. */
FSW_INLINE fsw_status fsw_rendezvous_place(const fsw_burn_plan *plan, double time_s, size_t count,
                                           fsw_rendezvous_work *work) {
    const size_t leg = fsw_formation_leg(plan, time_s);
    size_t used = count;
    for (size_t p = 0; p < count; p++) {
        const fsw_formation *formation = &work->formations[p];
        fsw_status status = fsw_formation_load(&formation->target, time_s, p, &work->formation);
        if (status == FSW_OK && work->same_observer[p] == 0U) {
            status = fsw_formation_load(&formation->legs[leg], time_s, used, &work->formation);
            used++;
        }
        if (status != FSW_OK) {
            return status;
        }
    }
    fsw_add_short_periods(used, &work->formation.osculating.lanes);
    return FSW_OK;
}

/* work->residuals of one bearing, for `count` launched points. */
FSW_INLINE fsw_status fsw_rendezvous_predict(const fsw_rendezvous_state *state,
                                             const fsw_rendezvous_bearing *bearing, size_t count,
                                             fsw_rendezvous_work *work) {
    const fsw_orbit_lanes *lanes = &work->formation.osculating.lanes;
    if (fsw_rendezvous_place(&state->plan, bearing->time_s, count, work) != FSW_OK) {
        return FSW_OUTSIDE_MODEL;
    }
    fsw_boresight_axes(bearing->attitude, work->axes);
    size_t observer = count;
    for (size_t p = 0; p < count; p++) {
        if (work->same_observer[p] == 0U) {
            fsw_lane_position(lanes, observer, work->observer_m);
            observer++;
        }
        fsw_lane_position(lanes, p, work->line_m);
        fsw_axpy(3, -1.0, work->observer_m, work->line_m);
        fsw_boresight_load(work->axes, work->line_m, p, &work->sight);
    }
    if (fsw_boresight_angles(count, &work->sight) != FSW_OK) {
        return FSW_BEHIND_CAMERA;
    }
    const double weight = 1.0 / state->config.angle_sigma_rad;
    for (size_t p = 0; p < count; p++) {
        work->residuals[p] = weight * (bearing->angles_rad[0] - work->sight.azimuth_rad[p]);
        work->residuals[FSW_RENDEZVOUS_MAX_POINTS + p] =
            weight * (bearing->angles_rad[1] - work->sight.elevation_rad[p]);
    }
    return FSW_OK;
}

#endif
