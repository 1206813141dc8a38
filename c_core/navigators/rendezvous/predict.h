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

/* work->residuals of one bearing, for `count` launched points. */
FSW_INLINE fsw_status fsw_rendezvous_predict(const fsw_rendezvous_state *state,
                                             const fsw_rendezvous_bearing *bearing, size_t count,
                                             fsw_rendezvous_work *work) {
    const double time_s = bearing->time_s;
    const size_t leg = fsw_formation_leg(&state->plan, time_s);
    fsw_boresight_axes(bearing->attitude, work->axes);
    for (size_t p = 0; p < count; p++) {
        const fsw_formation *formation = &work->formations[p];
        fsw_status status =
            fsw_formation_place(&formation->target, time_s, work->line_m, &work->formation);
        if (status == FSW_OK && work->same_observer[p] == 0U) {
            status = fsw_formation_place(&formation->legs[leg], time_s, work->observer_m,
                                         &work->formation);
        }
        if (status == FSW_OK) {
            fsw_axpy(3, -1.0, work->observer_m, work->line_m);
            status = fsw_boresight_angles(work->axes, work->line_m, work->angles_rad);
        }
        if (status != FSW_OK) {
            return status;
        }
        for (size_t i = 0; i < 2; i++) {
            work->residuals[i * FSW_RENDEZVOUS_MAX_POINTS + p] =
                (bearing->angles_rad[i] - work->angles_rad[i]) / state->config.angle_sigma_rad;
        }
    }
    return FSW_OK;
}

#endif
