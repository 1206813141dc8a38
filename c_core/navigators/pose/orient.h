/* The update with an attitude from some other source, which also mends a lost one. */
#ifndef FSW_NAVIGATORS_POSE_ORIENT_H
#define FSW_NAVIGATORS_POSE_ORIENT_H

#include "navigators/pose/belief.h"

#define FSW_POSE_MIN_ATTITUDE_SIGMA_RAD 1e-9
/* On each axis. Much more would leave the attitude lost. */
#define FSW_POSE_MAX_ATTITUDE_SIGMA_RAD 0.25

/* Takes the attitude in work->other_quaternion, and forgets the old one. */
FSW_INLINE void fsw_pose_replace_attitude(double sigma_rad, fsw_pose_work *work) {
    fsw_pose_belief *belief = &work->belief;
    fsw_mrp_from_quaternion(work->other_quaternion, FSW_TUMBLING_MRP, belief->x);
    fsw_pose_scale_attitude(0.0, belief);
    fsw_pose_set_aside(work);
    const double sigma = sigma_rad / fsw_mrp_gain(belief->x, FSW_TUMBLING_MRP);
    for (size_t i = FSW_TUMBLING_MRP; i < FSW_TUMBLING_RATE; i++) {
        belief->root[i * FSW_POSE_STATES + i] = sigma;
    }
    fsw_pose_fold(work);
    belief->lost = 0U;
}

/* The moments of the turn from the estimate's attitude, which is in work->quaternion. */
FSW_INLINE fsw_status fsw_pose_observe_turn(const fsw_pose_state *state, fsw_pose_work *work) {
    const size_t n = FSW_POSE_STATES;
    const fsw_status status =
        fsw_unscented_draw(n, &state->tuning, work->belief.x, work->belief.root, work->points);
    if (status != FSW_OK) {
        return status;
    }
    for (size_t k = 0; k < FSW_POSE_POINTS; k++) {
        fsw_mrp_to_quaternion(&work->points[k * n], FSW_TUMBLING_MRP, work->vector);
        fsw_quaternion_difference(work->quaternion, work->vector, &work->predictions[k * 3]);
    }
    return fsw_unscented_transform(n, 3, &state->tuning, work->predictions, 0U, &work->moments);
}

FSW_INLINE fsw_status fsw_pose_orient(const fsw_pose_state *state, const fsw_pose_input *input,
                                      fsw_pose_work *work, fsw_pose_output *output) {
    const double sigma_rad = input->attitude_sigma_rad;
    if (!fsw_all_finite(4, input->quaternion) || !fsw_is_finite(sigma_rad)) {
        return FSW_NOT_FINITE;
    }
    if (sigma_rad < FSW_POSE_MIN_ATTITUDE_SIGMA_RAD ||
        sigma_rad > FSW_POSE_MAX_ATTITUDE_SIGMA_RAD) {
        return FSW_BAD_VARIANCE;
    }
    if (!fsw_quaternion_standardise(input->quaternion, work->other_quaternion)) {
        return FSW_BAD_INPUT;
    }
    fsw_mrp_to_quaternion(work->belief.x, FSW_TUMBLING_MRP, work->quaternion);
    fsw_quaternion_difference(work->quaternion, work->other_quaternion, work->measured);
    fsw_copy(3, work->measured, output->attitude_residual_rad);
    if (work->belief.lost) {
        fsw_pose_replace_attitude(sigma_rad, work);
        output->outcome = FSW_POSE_OUTCOME_USED;
        return FSW_OK;
    }
    const fsw_status status = fsw_pose_observe_turn(state, work);
    if (status != FSW_OK) {
        return status;
    }
    fsw_matrix_zero(3, 3, work->noise);
    for (size_t i = 0; i < 3; i++) {
        work->noise[i * 3 + i] = sigma_rad * sigma_rad;
    }
    return fsw_pose_correct(3, work, output);
}

#endif
