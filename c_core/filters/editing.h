/* Measurement editing, underweighting and divergence detection, for any filter.
 * Reference: Carpenter and D'Souza, Navigation Filter Best Practices, NASA/TP-2018-219822. */
#ifndef FSW_FILTERS_EDITING_H
#define FSW_FILTERS_EDITING_H

#include "num/scalar.h"

/* An honest filter's surprise is 1, give or take 0.25. The cap keeps a few wild measurements from
 * passing for divergence: it takes eight in a row. */
#define FSW_SURPRISE_FADE 0.05
#define FSW_SURPRISE_CAP 10.0
#define FSW_DIVERGED_SURPRISE 4.0

/* What the operators ask for a measurement. */
typedef enum {
    FSW_EDIT_ACCEPT = 0,  /* Use it if it passes the gate. */
    FSW_EDIT_INHIBIT = 1, /* Find its residual, but leave it out. */
    FSW_EDIT_FORCE = 2    /* Use it whatever the gate says. */
} fsw_edit;

typedef struct {
    uint32_t accepted; /* Each measurement adds to one of these four. */
    uint32_t gated;
    uint32_t inhibited;
    uint32_t forced;
    uint32_t diverged; /* 1 while the residuals are far larger than the filter predicts. */
    uint32_t padding;
    double excess; /* The surprise less 1. Surprise is a fading mean of the NIS per row. */
} fsw_health;

/* Whether to use a measurement. A gate of 0 passes all. */
FSW_INLINE bool fsw_edit_passes(uint32_t edit, double nis, double gate_nis) {
    if (edit != (uint32_t)FSW_EDIT_ACCEPT) {
        return edit == (uint32_t)FSW_EDIT_FORCE;
    }
    return (gate_nis == 0.0) || (nis <= gate_nis);
}

/* Counts a measurement and watches for divergence. An inhibited sensor may be known to be wrong,
 * so it says nothing about the filter. */
FSW_INLINE void fsw_health_record(fsw_health *health, uint32_t edit, bool used,
                                  double nis_per_row) {
    if (edit == (uint32_t)FSW_EDIT_INHIBIT) {
        health->inhibited = fsw_count_up(health->inhibited);
        return;
    }
    if (!used) {
        health->gated = fsw_count_up(health->gated);
    } else if (edit == (uint32_t)FSW_EDIT_FORCE) {
        health->forced = fsw_count_up(health->forced);
    } else {
        health->accepted = fsw_count_up(health->accepted);
    }
    const double excess = fsw_minimum(nis_per_row, FSW_SURPRISE_CAP) - 1.0;
    health->excess += FSW_SURPRISE_FADE * (excess - health->excess);
    health->diverged = ((1.0 + health->excess) > FSW_DIVERGED_SURPRISE) ? (uint32_t)1U : 0U;
}

/* For a filter that has been given a new covariance. The counts stay. */
FSW_INLINE void fsw_health_forgive(fsw_health *health) {
    health->excess = 0.0;
    health->diverged = 0U;
}

/* Lear's underweighting: the noise variance to use when the filter's own part of the innovation
 * variance is `predicted`. It keeps a precise sensor from collapsing a wide covariance at once,
 * about a point where the linearisation is poor. It acts while that part is the larger. */
FSW_INLINE double fsw_underweighted(double variance, double predicted, double underweighting) {
    return (predicted > variance) ? (variance + (underweighting * predicted)) : variance;
}

#endif
