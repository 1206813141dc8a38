/* The problem on flightsw's filters, called as a navigator calls them, with all their checks. */
#include "bench.h"
#include "filters/joseph.h"
#include "filters/square_root.h"
#include "filters/srukf.h"
#include "filters/udu.h"
#include "model.h"

#define POINTS (2 * STATES + 1)

typedef struct {
    fsw_joseph_work joseph;
    fsw_square_root_work square_root;
    fsw_udu_work udu;
    fsw_unscented_work unscented;
    fsw_unscented_moments moments;
    double points[POINTS * STATES];
    double moved[POINTS * STATES];
} scratch;

static fsw_status factor(uint32_t form, double *a) {
    if (form == BENCH_FORM_JOSEPH) {
        return FSW_OK;
    }
    return form == BENCH_FORM_UDU ? fsw_udu_factor(STATES, a) : fsw_cholesky(STATES, a);
}

fsw_status bench_init(bench_state *state, const bench_config *config) {
    state->filter = *config;
    const fsw_status status = factor(config->form, state->filter.covariance);
    return status == FSW_OK ? factor(config->form, state->filter.noise) : status;
}

static void move_mean(bench_config *filter, scratch *work) {
    fsw_apply(STATES, STATES, filter->transition, filter->x, work->moved);
    fsw_copy(STATES, work->moved, filter->x);
}

static double residual(const bench_config *filter, const double *measured, size_t i) {
    return measured[i] - fsw_dot(STATES, &filter->partials[i * STATES], filter->x);
}

static fsw_status joseph_step(bench_config *filter, const double *measured, scratch *work) {
    move_mean(filter, work);
    const fsw_status status = fsw_joseph_predict(STATES, filter->covariance, filter->transition,
                                                 filter->noise, &work->joseph);
    if (status != FSW_OK) {
        return status;
    }
    const double residuals[2] = {residual(filter, measured, 0), residual(filter, measured, 1)};
    const double noise[2 * 2] = {filter->variance, 0.0, 0.0, filter->variance};
    return fsw_joseph_correct(STATES, 2, filter->x, filter->covariance, filter->partials, residuals,
                              noise, &work->joseph);
}

static fsw_status square_root_step(bench_config *filter, const double *measured, scratch *work) {
    move_mean(filter, work);
    fsw_status status = fsw_square_root_predict(STATES, filter->covariance, filter->transition,
                                                filter->noise, &work->square_root);
    for (size_t i = 0; i < 2 && status == FSW_OK; i++) {
        status =
            fsw_potter_update(STATES, filter->x, filter->covariance, &filter->partials[i * STATES],
                              residual(filter, measured, i), filter->variance, &work->square_root);
    }
    return status;
}

static fsw_status udu_step(bench_config *filter, const double *measured, scratch *work) {
    move_mean(filter, work);
    fsw_status status =
        fsw_udu_predict(STATES, filter->covariance, filter->transition, filter->noise, &work->udu);
    for (size_t i = 0; i < 2 && status == FSW_OK; i++) {
        status =
            fsw_bierman_update(STATES, filter->x, filter->covariance, &filter->partials[i * STATES],
                               residual(filter, measured, i), filter->variance, &work->udu);
    }
    return status;
}

static fsw_status unscented_predict(bench_config *filter, scratch *work) {
    const fsw_unscented_tuning tuning = {filter->alpha, filter->beta, filter->kappa};
    fsw_status status =
        fsw_unscented_draw(STATES, &tuning, filter->x, filter->covariance, work->points);
    if (status == FSW_OK) {
        for (size_t i = 0; i < POINTS; i++) {
            move(&work->points[i * STATES], &work->moved[i * STATES]);
        }
        status = fsw_unscented_transform(STATES, STATES, &tuning, work->moved, 0U, &work->moments);
    }
    if (status == FSW_OK) {
        status = fsw_srukf_predict(STATES, &work->moments, filter->noise, filter->x,
                                   filter->covariance, &work->unscented);
    }
    return status;
}

static fsw_status unscented_update(bench_config *filter, const double *measured, scratch *work) {
    const fsw_unscented_tuning tuning = {filter->alpha, filter->beta, filter->kappa};
    const double sigma = fsw_sqrt(filter->variance);
    const double noise_root[2 * 2] = {sigma, 0.0, 0.0, sigma};
    fsw_status status =
        fsw_unscented_draw(STATES, &tuning, filter->x, filter->covariance, work->points);
    if (status == FSW_OK) {
        for (size_t i = 0; i < POINTS; i++) {
            observe(&work->points[i * STATES], &work->moved[i * 2]);
        }
        status = fsw_unscented_transform(STATES, 2, &tuning, work->moved, 0U, &work->moments);
    }
    if (status == FSW_OK) {
        status = fsw_srukf_weigh(STATES, 2, &work->moments, measured, noise_root,
                                 filter->covariance, &work->unscented);
    }
    if (status == FSW_OK) {
        status = fsw_unscented_accept(STATES, filter->x, filter->covariance, &work->unscented);
    }
    return status;
}

static void report(const bench_config *filter, bench_output *output) {
    fsw_copy(STATES, filter->x, output->x);
    if (filter->form == BENCH_FORM_JOSEPH) {
        fsw_matrix_copy(STATES, STATES, filter->covariance, output->covariance);
    } else if (filter->form == BENCH_FORM_UDU) {
        fsw_udu_covariance(STATES, STATES, filter->covariance, output->covariance);
    } else {
        fsw_square_root_covariance(STATES, STATES, filter->covariance, output->covariance);
    }
}

fsw_status bench_step(bench_state *state, bench_work *unused, const bench_input *input,
                      bench_output *output) {
    static scratch memory;
    scratch *work = &memory;
    bench_config *filter = &state->filter;
    (void)unused;
    if (input->kind == BENCH_KIND_REPORT) {
        report(filter, output);
        return FSW_OK;
    }
    if (filter->form == BENCH_FORM_JOSEPH) {
        return joseph_step(filter, input->measured, work);
    }
    if (filter->form == BENCH_FORM_SQUARE_ROOT) {
        return square_root_step(filter, input->measured, work);
    }
    if (filter->form == BENCH_FORM_UDU) {
        return udu_step(filter, input->measured, work);
    }
    const fsw_status status = unscented_predict(filter, work);
    return status == FSW_OK ? unscented_update(filter, input->measured, work) : status;
}
