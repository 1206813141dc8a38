/* The pose navigator's manoeuvres, resets and late measurements. */
#ifndef FSW_NAVIGATORS_POSE_OPERATE_H
#define FSW_NAVIGATORS_POSE_OPERATE_H

#include "navigators/pose/belief.h"

FSW_INLINE fsw_status fsw_pose_manoeuvre(const fsw_pose_input *input, fsw_pose_work *work) {
    fsw_pose_belief *belief = &work->belief;
    const fsw_status status = fsw_check_manoeuvre(&input->manoeuvre);
    if (status == FSW_OK) {
        fsw_add_burn_root(FSW_POSE_STATES, &input->manoeuvre, 1.0, belief->x, belief->root,
                          work->unscented.row);
        belief->barrier_s = belief->time_s;
    }
    return status;
}

FSW_INLINE void fsw_pose_reset(const fsw_pose_config *config, fsw_pose_belief *belief) {
    fsw_pose_load_root(config, belief);
    fsw_health_forgive(&belief->health);
    belief->barrier_s = belief->time_s;
    belief->misses = 0U;
    belief->widened = 1U;
    belief->tracking = 0U;
}

/* Moves x[12] back by work->late_s. Only its pose is read after this, never its difference from
 * another state, so its MRPs may give way to their shadow on their own. */
FSW_INLINE void fsw_pose_rewind(const fsw_pose_state *state, double *x, fsw_pose_work *work) {
    double left_s = work->late_s;
    for (size_t i = 0; i < FSW_POSE_MAX_SUBSTEPS; i++) {
        if (!(left_s > 0.0)) {
            break;
        }
        const double step_s = fsw_minimum(left_s, state->config.max_step_s);
        fsw_tumbling_step(&state->body, -step_s, x, &work->motion);
        const double square = fsw_mrp_square(x, FSW_TUMBLING_MRP);
        if (square > 1.0) {
            for (size_t j = FSW_TUMBLING_MRP; j < FSW_TUMBLING_RATE; j++) {
                x[j] = -x[j] / square;
            }
        }
        left_s -= step_s;
    }
}

/* Fills work->points with sigma points of the estimate, moved to the measurement's time. */
FSW_INLINE fsw_status fsw_pose_draw_then(const fsw_pose_state *state, fsw_pose_work *work) {
    const size_t n = FSW_POSE_STATES;
    const fsw_status status =
        fsw_unscented_draw(n, &state->tuning, work->belief.x, work->belief.root, work->points);
    if (status == FSW_OK && work->late_s > 0.0) {
        for (size_t k = 0; k < FSW_POSE_POINTS; k++) {
            fsw_pose_rewind(state, &work->points[k * n], work);
        }
    }
    return status;
}

#endif
