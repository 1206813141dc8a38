/* The relative orbit of a target in low Earth orbit, from a batch of bearings. Give it the bearings
 * and burns, iterate until the outcome is no longer ITERATING, then ask for estimates. The caller
 * owns all memory. */
#ifndef FSW_NAVIGATORS_RENDEZVOUS_NAVIGATOR_H
#define FSW_NAVIGATORS_RENDEZVOUS_NAVIGATOR_H

#include "navigators/rendezvous/records.h"

#ifdef __cplusplus
extern "C" {
#endif

/* No pointer may be null, and no two records may overlap. */

/* Starts an empty batch from the config's prior. On failure the state is all zeros.
 * Returns:   FSW_OK, FSW_BAD_CONFIG, FSW_NOT_FINITE, FSW_OUTSIDE_MODEL or
 *            FSW_NOT_POSITIVE_DEFINITE. */
fsw_status fsw_rendezvous_init(fsw_rendezvous_state *state, const fsw_rendezvous_config *config);

/* Takes one input. A step that fails changes nothing in the state but its fault count. */
fsw_status fsw_rendezvous_step(fsw_rendezvous_state *state, fsw_rendezvous_work *work,
                               const fsw_rendezvous_input *input, fsw_rendezvous_output *output);

#ifdef __cplusplus
}
#endif

#endif
