#include "navigators/pose/navigator.h"

#include "navigators/pose/configure.h"
#include "navigators/pose/detect.h"
#include "navigators/pose/measure.h"
#include "navigators/pose/operate.h"
#include "navigators/pose/orient.h"
#include "navigators/pose/propagate.h"
#include "navigators/pose/windows.h"
#include "num/memory.h"

FSW_INLINE fsw_status fsw_pose_load_prior(const fsw_pose_config *config, fsw_pose_belief *belief) {
    /* Init has no scratch, so an empty detection holds the quaternion for a moment. */
    double *unit = &belief->detections[0 * 4];
    if (!fsw_quaternion_standardise(config->quaternion, unit)) {
        return FSW_BAD_CONFIG;
    }
    fsw_mrp_from_quaternion(unit, FSW_TUMBLING_MRP, belief->x);
    fsw_zero(4, unit);
    for (size_t i = 0; i < 3; i++) {
        belief->x[i] = config->position_m[i];
        belief->x[FSW_TUMBLING_VELOCITY + i] = config->velocity_m_s[i];
        belief->x[FSW_TUMBLING_RATE + i] = config->rate_rad_s[i];
    }
    fsw_pose_load_root(config, belief);
    belief->measured_s = -1.0;
    belief->oriented_s = -1.0;
    return fsw_all_finite(FSW_POSE_STATES, belief->x) ? FSW_OK : FSW_BAD_CONFIG;
}

FSW_INLINE fsw_status fsw_pose_load_body(const fsw_pose_config *config, fsw_tumbling_body *body) {
    const double radius_m = config->orbit_radius_m;
    const double rate_squared = config->mu_m3_s2 / (radius_m * radius_m * radius_m);
    body->orbit_rate_rad_s = fsw_sqrt(rate_squared);
    body->over_radius = 1.0 / radius_m;
    body->torque_gain = config->no_gravity_gradient ? 0.0 : 3.0 * rate_squared;
    fsw_matrix_copy(3, 3, config->inertia_kg_m2, body->inertia);
    return fsw_tumbling_invert_inertia(body);
}

fsw_status fsw_pose_init(fsw_pose_state *state, const fsw_pose_config *config) {
    fsw_clear(state, sizeof *state);
    state->initialised = 1U;
    state->config = *config;
    /* With kappa 0, no weight is negative. */
    state->tuning.alpha = 1.0;
    state->tuning.beta = 2.0;
    fsw_status status = fsw_pose_configure(&state->config);
    if (status == FSW_OK) {
        status = fsw_pose_load_body(&state->config, &state->body);
    }
    if (status == FSW_OK) {
        status = fsw_pose_load_prior(&state->config, &state->belief);
    }
    if (status != FSW_OK) {
        fsw_clear(state, sizeof *state);
    }
    return status;
}

/* Whether the state came from init. A damaged checkpoint must not become a zero divisor or a wild
 * index. */
FSW_INLINE bool fsw_pose_is_ready(const fsw_pose_state *state) {
    return fsw_is_positive(state->body.over_radius) && fsw_pose_sizes_valid(&state->config) &&
           state->initialised == 1U && state->belief.detection_count <= FSW_POSE_MAX_DETECTIONS;
}

FSW_INLINE fsw_status fsw_pose_report_estimate(const fsw_pose_belief *belief,
                                               fsw_pose_output *output) {
    const size_t n = FSW_POSE_STATES;
    fsw_pose_square(belief->root, output->covariance);
    for (size_t i = 0; i < 3; i++) {
        const size_t v = FSW_TUMBLING_VELOCITY + i;
        const size_t p = FSW_TUMBLING_MRP + i;
        const size_t w = FSW_TUMBLING_RATE + i;
        output->position_m[i] = belief->x[i];
        output->velocity_m_s[i] = belief->x[v];
        output->mrp[i] = belief->x[p];
        output->rate_rad_s[i] = belief->x[w];
        output->position_sigma_m[i] = fsw_sqrt(output->covariance[i * n + i]);
        output->velocity_sigma_m_s[i] = fsw_sqrt(output->covariance[v * n + v]);
        output->mrp_sigma[i] = fsw_sqrt(output->covariance[p * n + p]);
        output->rate_sigma_rad_s[i] = fsw_sqrt(output->covariance[w * n + w]);
    }
    fsw_mrp_to_quaternion(belief->x, FSW_TUMBLING_MRP, output->quaternion);
    output->noise_scale = belief->noise_scale;
    const bool finite = fsw_all_finite(n, belief->x) && fsw_matrix_finite(n, n, output->covariance);
    return finite ? FSW_OK : FSW_NOT_FINITE;
}

/* Checks the input's kind, flag and time, and moves work->belief there unless it is late. */
FSW_INLINE fsw_status fsw_pose_arrive(const fsw_pose_state *state, const fsw_pose_input *input,
                                      fsw_pose_work *work) {
    fsw_pose_belief *belief = &work->belief;
    const bool framed = input->kind == FSW_POSE_KIND_MEASURE || input->kind == FSW_POSE_KIND_TILE;
    if (input->kind < FSW_POSE_KIND_PROPAGATE || input->kind > FSW_POSE_KIND_RESET) {
        return FSW_BAD_KIND;
    }
    if (!fsw_is_finite(input->time_s)) {
        return FSW_NOT_FINITE;
    }
    work->late_s = 0.0;
    if (framed || input->kind == FSW_POSE_KIND_ATTITUDE) {
        if (input->edit > FSW_EDIT_FORCE) {
            return FSW_BAD_INPUT;
        }
        const double last_s = framed ? belief->measured_s : belief->oriented_s;
        if (input->time_s == last_s && last_s >= 0.0) {
            return FSW_OUT_OF_SEQUENCE;
        }
        work->late_s = fsw_lateness(input->time_s, belief->time_s, belief->barrier_s,
                                    state->config.max_late_s);
    }
    if (framed && input->time_s != belief->detected_s) {
        belief->detected_s = input->time_s;
        belief->detection_count = 0U;
    }
    return work->late_s > 0.0 ? FSW_OK : fsw_pose_propagate(state, input, work);
}

/* Does the input's work on work->belief. */
FSW_INLINE fsw_status fsw_pose_attempt(const fsw_pose_state *state, fsw_pose_work *work,
                                       const fsw_pose_input *input, fsw_pose_output *output) {
    fsw_status status = fsw_pose_arrive(state, input, work);
    if (status != FSW_OK) {
        return status;
    }
    if (input->kind == FSW_POSE_KIND_TILE) {
        status = fsw_pose_detect(&state->config, input, work);
        output->detection_count = work->belief.detection_count;
        return fsw_matrix_finite(FSW_POSE_STATES, FSW_POSE_STATES, work->belief.root)
                   ? status
                   : FSW_NOT_FINITE;
    }
    if (input->kind == FSW_POSE_KIND_MEASURE) {
        status = fsw_pose_measure(state, input, work, output);
    } else if (input->kind == FSW_POSE_KIND_ATTITUDE) {
        status = fsw_pose_orient(state, input, work, output);
    } else if (input->kind == FSW_POSE_KIND_MANOEUVRE) {
        status = fsw_pose_manoeuvre(input, work);
    } else if (input->kind == FSW_POSE_KIND_RESET) {
        fsw_pose_reset(&state->config, &work->belief);
    } else {
        fsw_pose_plan(&state->config, work, output);
    }
    return status == FSW_OK ? fsw_pose_report_estimate(&work->belief, output) : status;
}

fsw_status fsw_pose_step(fsw_pose_state *state, fsw_pose_work *work, const fsw_pose_input *input,
                         fsw_pose_output *output) {
    fsw_clear(output, sizeof *output);
    if (!fsw_pose_is_ready(state)) {
        return FSW_NOT_INITIALISED;
    }
    work->belief = state->belief;
    const fsw_status status = fsw_pose_attempt(state, work, input, output);
    if (status == FSW_OK) {
        state->belief = work->belief;
    } else {
        state->faults = fsw_count_up(state->faults);
        fsw_clear(output, sizeof *output);
        if (fsw_pose_report_estimate(&state->belief, output) != FSW_OK) {
            fsw_clear(output, sizeof *output);
        }
    }
    output->time_s = state->belief.time_s;
    output->health = state->belief.health;
    output->faults = state->faults;
    output->restarts = state->belief.restarts;
    output->lost = state->belief.lost;
    return status;
}
