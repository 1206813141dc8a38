/* The update with an attitude from some other source, which also mends a lost one. */
#ifndef FSW_NAVIGATORS_POSE_ORIENT_H
#define FSW_NAVIGATORS_POSE_ORIENT_H

#include "navigators/pose/operate.h"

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
    belief->barrier_s = belief->time_s;
}

/* Weighs the attitude in work->other_quaternion, as a turn from the estimate's. */
FSW_INLINE fsw_status fsw_pose_weigh_turn(const fsw_pose_state *state, double sigma_rad,
                                          fsw_pose_work *work, fsw_pose_output *output) {
    const size_t n = FSW_POSE_STATES;
    fsw_status status = fsw_pose_draw_then(state, work);
    if (status != FSW_OK) {
        return status;
    }
    fsw_mrp_to_quaternion(&work->points[0 * n], FSW_TUMBLING_MRP, work->quaternion);
    fsw_quaternion_difference(work->quaternion, work->other_quaternion, work->measured);
    fsw_copy(3, work->measured, output->attitude_residual_rad);
    for (size_t k = 0; k < FSW_POSE_POINTS; k++) {
        fsw_mrp_to_quaternion(&work->points[k * n], FSW_TUMBLING_MRP, work->vector);
        fsw_quaternion_difference(work->quaternion, work->vector, &work->predictions[k * 3]);
    }
    status = fsw_unscented_transform(n, 3, &state->tuning, work->predictions, 0U, &work->moments);
    fsw_matrix_zero(3, 3, work->noise);
    for (size_t i = 0; i < 3; i++) {
        work->noise[i * 3 + i] = sigma_rad * sigma_rad;
    }
    return status == FSW_OK ? fsw_pose_weigh(3, state->config.underweighting, work, output)
                            : status;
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
    fsw_pose_belief *belief = &work->belief;
    if (belief->lost && work->late_s > 0.0) {
        return FSW_TIME_BACKWARDS;
    }
    const fsw_status status = fsw_pose_weigh_turn(state, sigma_rad, work, output);
    if (status != FSW_OK) {
        return status;
    }
    /* Against a lost attitude, any other is neither a surprise nor a comfort. */
    const double gate_nis = belief->lost ? 0.0 : state->config.gate_nis;
    const bool used = fsw_edit_passes(input->edit, work->unscented.nis, gate_nis);
    fsw_health_record(&belief->health, input->edit, used, belief->lost ? 1.0 : output->nis);
    belief->oriented_s = input->time_s;
    if (!used) {
        const bool inhibited = input->edit == FSW_EDIT_INHIBIT;
        output->outcome = inhibited ? FSW_POSE_OUTCOME_INHIBITED : FSW_POSE_OUTCOME_REJECTED;
        return FSW_OK;
    }
    if (belief->lost) {
        fsw_pose_replace_attitude(sigma_rad, work);
        output->outcome = FSW_POSE_OUTCOME_USED;
        return FSW_OK;
    }
    return fsw_pose_correct(work, output);
}

#endif
