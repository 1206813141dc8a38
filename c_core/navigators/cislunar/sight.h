/* What the cislunar navigator does with a sighting: update, gate, start or restart. */
#ifndef FSW_NAVIGATORS_CISLUNAR_SIGHT_H
#define FSW_NAVIGATORS_CISLUNAR_SIGHT_H

#include "navigators/cislunar/acquire.h"
#include "navigators/cislunar/propagate.h"

/* Puts the last innovation in the output, with the azimuth's part times `arc_per_azimuth`. */
FSW_INLINE void fsw_cislunar_report_innovation(const fsw_unscented_work *innovation,
                                               double arc_per_azimuth,
                                               fsw_cislunar_output *output) {
    const double shared = innovation->innovation_root[0 * 2 + 1];
    const double own = innovation->innovation_root[1 * 2 + 1];
    output->residual_rad[0] = arc_per_azimuth * innovation->residual[0];
    output->residual_rad[1] = innovation->residual[1];
    output->residual_sigma_rad[0] = arc_per_azimuth * innovation->innovation_root[0 * 2 + 0];
    output->residual_sigma_rad[1] = fsw_sqrt(shared * shared + own * own);
    output->nis = innovation->nis;
}

/* Updates each mixand and its log weight, and finds work->least_nis. A mixand that fails is
 * dropped. With the last one, a Cartesian filter fails the step. */
FSW_INLINE fsw_status fsw_cislunar_update(const fsw_cislunar_config *config,
                                          const fsw_cislunar_input *input, fsw_cislunar_work *work,
                                          fsw_cislunar_output *output) {
    fsw_cislunar_belief *belief = &work->belief;
    fsw_mixture *mixture = &belief->mixture;
    const size_t heaviest = fsw_mixture_heaviest(mixture);
    double arc_per_azimuth = 1.0;
    if (belief->banked) {
        fsw_cislunar_sighting_noise(config, input->elevation_rad, work);
    } else {
        arc_per_azimuth = fsw_cos(input->elevation_rad);
    }
    work->least_nis = DBL_MAX;
    fsw_status status = FSW_OK;
    for (size_t place = mixture->count; place-- > 0;) {
        fsw_cislunar_mixand *mixand = &belief->mixands[mixture->slots[place]];
        if (belief->banked) {
            status = fsw_cislunar_measure_zero(0, 2, work->angle_noise, mixand, work);
        } else {
            status = fsw_cislunar_update_cartesian(config, input, mixand, work);
        }
        if (status != FSW_OK) {
            fsw_mixture_remove(mixture, place);
            continue;
        }
        mixture->log_weights[place] += work->unscented.log_likelihood;
        work->least_nis = fsw_minimum(work->unscented.nis, work->least_nis);
        if (place == heaviest) {
            fsw_cislunar_report_innovation(&work->unscented, arc_per_azimuth, output);
        }
    }
    return mixture->count > 0U || belief->banked ? FSW_OK : status;
}

/* Leaves a sighting out. The step is made again without it, so that an outlier cannot even turn the
 * bank's axes. The adaptive method restarts if that keeps happening, or if it has no mixand left.
 */
FSW_INLINE fsw_status fsw_cislunar_reject(const fsw_cislunar_state *state,
                                          const fsw_cislunar_input *input, fsw_cislunar_work *work,
                                          fsw_cislunar_output *output) {
    const fsw_cislunar_config *config = &state->config;
    fsw_cislunar_belief *belief = &work->belief;
    work->belief = state->belief;
    const fsw_status status = fsw_cislunar_propagate(state, input, false, work);
    belief->misses = fsw_count_up(belief->misses);
    output->outcome = FSW_CISLUNAR_OUTCOME_GATED;
    if (status != FSW_OK || config->method != FSW_CISLUNAR_METHOD_ADAPTIVE) {
        return status;
    }
    const bool astray = config->restart_after > 0U && belief->misses >= config->restart_after;
    if (!astray && belief->mixture.count > 0U) {
        return FSW_OK;
    }
    output->outcome = FSW_CISLUNAR_OUTCOME_RESTARTED;
    return fsw_cislunar_reacquire(config, input, work);
}

/* Propagates work->belief to the sighting and takes it in. */
FSW_INLINE fsw_status fsw_cislunar_measure(const fsw_cislunar_state *state,
                                           const fsw_cislunar_input *input, fsw_cislunar_work *work,
                                           fsw_cislunar_output *output) {
    const size_t n = FSW_CISLUNAR_STATES;
    const fsw_cislunar_config *config = &state->config;
    fsw_cislunar_belief *belief = &work->belief;
    fsw_status status = fsw_cislunar_propagate(state, input, true, work);
    if (status != FSW_OK) {
        return status;
    }
    if (belief->mixture.count == 0U) {
        return fsw_cislunar_reject(state, input, work, output);
    }
    if (config->method == FSW_CISLUNAR_METHOD_ADAPTIVE && !belief->banked) {
        fsw_copy(n, belief->mixands[0].x, work->prior.x);
        fsw_matrix_copy(n, n, belief->mixands[0].spread, work->prior.spread);
        output->outcome = FSW_CISLUNAR_OUTCOME_STARTED;
        return fsw_cislunar_acquire(config, input, work);
    }
    status = fsw_cislunar_update(config, input, work, output);
    if (status != FSW_OK) {
        return status;
    }
    const bool gated = config->gate_nis > 0.0 && work->least_nis > config->gate_nis;
    if (gated || belief->mixture.count == 0U) {
        return fsw_cislunar_reject(state, input, work, output);
    }
    belief->misses = 0U;
    output->outcome = FSW_CISLUNAR_OUTCOME_USED;
    return belief->banked ? fsw_cislunar_reduce_bank(work)
                          : fsw_mixture_normalise(&belief->mixture);
}

#endif
