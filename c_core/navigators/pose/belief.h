/* Upkeep of the pose estimate and its triangular root, between and after updates. */
#ifndef FSW_NAVIGATORS_POSE_BELIEF_H
#define FSW_NAVIGATORS_POSE_BELIEF_H

#include "filters/srukf.h"
#include "navigators/pose/records.h"

/* The root sum square of the attitude's three sigmas beyond which corners cannot be told apart. */
#define FSW_POSE_LOST_RAD 0.5

/* The sum of the variances of three states. */
FSW_INLINE double fsw_pose_variance_of(const fsw_pose_belief *belief, size_t first) {
    double total = 0.0;
    for (size_t j = first; j < first + 3; j++) {
        for (size_t i = 0; i < j + 1; i++) {
            total += belief->root[i * FSW_POSE_STATES + j] * belief->root[i * FSW_POSE_STATES + j];
        }
    }
    return total;
}

/* The attitude's sigma as an angle: 4 / (1 + p'p) times that of the parameters p. */
FSW_INLINE double fsw_pose_attitude_sigma(const fsw_pose_belief *belief) {
    const double variance = fsw_pose_variance_of(belief, FSW_TUMBLING_MRP);
    return fsw_mrp_gain(belief->x, FSW_TUMBLING_MRP) * fsw_sqrt(variance);
}

/* covariance[12*12] = R'R */
FSW_INLINE void fsw_pose_square(const double *root, double *FSW_RESTRICT covariance) {
    const size_t n = FSW_POSE_STATES;
    fsw_matrix_zero(n, n, covariance);
    for (size_t j = 0; j < n; j++) {
        for (size_t i = 0; i < j + 1; i++) {
            fsw_axpy_part(j, n, root[i * n + j], &root[i * n], &covariance[j * n]);
        }
    }
    fsw_mirror_upper(n, covariance);
}

/* Multiplies the attitude's errors by the factor, in the covariance's root. */
FSW_INLINE void fsw_pose_scale_attitude(double factor, fsw_pose_belief *belief) {
    for (size_t i = 0; i < FSW_POSE_STATES; i++) {
        for (size_t j = FSW_TUMBLING_MRP; j < FSW_TUMBLING_RATE; j++) {
            belief->root[i * FSW_POSE_STATES + j] *= factor;
        }
    }
}

/* Moves the root aside and zeroes it. The caller may put sigmas on its diagonal, and then folds. */
FSW_INLINE void fsw_pose_set_aside(fsw_pose_work *work) {
    fsw_matrix_copy(FSW_POSE_STATES, FSW_POSE_STATES, work->belief.root, work->unscented.block);
    fsw_matrix_zero(FSW_POSE_STATES, FSW_POSE_STATES, work->belief.root);
}

/* Adds what was set aside, which need not be triangular, to the covariance. */
FSW_INLINE void fsw_pose_fold(fsw_pose_work *work) {
    const size_t n = FSW_POSE_STATES;
    fsw_householder(n, n, work->belief.root, work->unscented.block, work->unscented.row);
}

/* Takes the prior's covariance, and the config's noise. A lost attitude stays lost. */
FSW_INLINE void fsw_pose_load_root(const fsw_pose_config *config, fsw_pose_belief *belief) {
    fsw_matrix_zero(FSW_POSE_STATES, FSW_POSE_STATES, belief->root);
    for (size_t i = 0; i < FSW_POSE_STATES; i++) {
        belief->root[i * FSW_POSE_STATES + i] = config->sigmas[i];
    }
    belief->noise_scale = 1.0;
    const double sigma_rad = fsw_pose_attitude_sigma(belief);
    if (sigma_rad > (belief->lost ? 0.0 : FSW_POSE_LOST_RAD)) {
        belief->lost = 1U;
        fsw_pose_scale_attitude(FSW_POSE_LOST_RAD / sigma_rad, belief);
    }
}

/* Adds the prior's covariance to the present one. */
FSW_INLINE void fsw_pose_widen(const fsw_pose_config *config, fsw_pose_work *work) {
    fsw_pose_set_aside(work);
    for (size_t i = 0; i < FSW_POSE_STATES; i++) {
        work->belief.root[i * FSW_POSE_STATES + i] = config->sigmas[i];
    }
    fsw_pose_fold(work);
}

/* MRPs are singular at a full turn, so past a half turn they give way to their shadow, -p/|p|^2,
 * which is the same attitude. The covariance goes through that map's Jacobian. */
FSW_INLINE void fsw_pose_switch_to_shadow(fsw_pose_work *work) {
    const size_t n = FSW_POSE_STATES;
    fsw_pose_belief *belief = &work->belief;
    const double square = fsw_mrp_square(belief->x, FSW_TUMBLING_MRP);
    if (!(square > 1.0)) {
        return;
    }
    for (size_t i = 0; i < n; i++) {
        double *row = &belief->root[i * n];
        double along = 0.0;
        for (size_t j = FSW_TUMBLING_MRP; j < FSW_TUMBLING_RATE; j++) {
            along += row[j] * belief->x[j];
        }
        for (size_t j = FSW_TUMBLING_MRP; j < FSW_TUMBLING_RATE; j++) {
            row[j] = (2.0 * along * belief->x[j] / square - row[j]) / square;
        }
    }
    for (size_t j = FSW_TUMBLING_MRP; j < FSW_TUMBLING_RATE; j++) {
        belief->x[j] = -belief->x[j] / square;
    }
    fsw_pose_set_aside(work);
    fsw_pose_fold(work);
}

/* Follows each change of the estimate. A lost attitude's sigma is held at the limit, so that no
 * sigma point reaches the singularity and the other states carry on. */
FSW_INLINE void fsw_pose_settle(fsw_pose_work *work) {
    fsw_pose_switch_to_shadow(work);
    const double sigma_rad = fsw_pose_attitude_sigma(&work->belief);
    if (sigma_rad > FSW_POSE_LOST_RAD) {
        work->belief.lost = 1U;
        fsw_pose_scale_attitude(FSW_POSE_LOST_RAD / sigma_rad, &work->belief);
    }
}

/* Weighs work->measured, given its moments and its covariance work->noise[m*m]. */
FSW_INLINE fsw_status fsw_pose_weigh(size_t m, double underweighting, fsw_pose_work *work,
                                     fsw_pose_output *output) {
    const size_t n = FSW_POSE_STATES;
    if (underweighting > 0.0) {
        for (size_t i = 0; i < m; i++) {
            const double predicted = fsw_column_square(n, m, work->moments.slopes, i);
            work->noise[i * m + i] =
                fsw_underweighted(work->noise[i * m + i], predicted, underweighting);
        }
    }
    if (fsw_cholesky(m, work->noise) != FSW_OK) {
        return FSW_BAD_VARIANCE;
    }
    const fsw_status status = fsw_srukf_weigh(n, m, &work->moments, work->measured, work->noise,
                                              work->belief.root, &work->unscented);
    output->nis = work->unscented.nis / (double)m;
    return status;
}

/* Applies the update that was last weighed. */
FSW_INLINE fsw_status fsw_pose_correct(fsw_pose_work *work, fsw_pose_output *output) {
    fsw_pose_belief *belief = &work->belief;
    const fsw_status status =
        fsw_unscented_accept(FSW_POSE_STATES, belief->x, belief->root, &work->unscented);
    output->outcome = FSW_POSE_OUTCOME_USED;
    fsw_pose_settle(work);
    return status;
}

#endif
