/* Deep-space navigation from sightings of the planets. The caller owns all memory. */
#ifndef FSW_NAVIGATORS_CRUISE_NAVIGATOR_H
#define FSW_NAVIGATORS_CRUISE_NAVIGATOR_H

#include "navigators/cruise/records.h"

#ifdef __cplusplus
extern "C" {
#endif

/* No pointer may be null, and no two records may overlap. */

/* Starts from the config's prior. On failure the state is all zeros.
 * Returns:   FSW_OK, FSW_BAD_CONFIG, FSW_NOT_FINITE or FSW_NOT_POSITIVE_DEFINITE. */
fsw_status fsw_cruise_init(fsw_cruise_state *state, const fsw_cruise_config *config);

/* Takes one input. A step that fails changes nothing in the state but its fault count. */
fsw_status fsw_cruise_step(fsw_cruise_state *state, fsw_cruise_work *work,
                           const fsw_cruise_input *input, fsw_cruise_output *output);

#ifdef __cplusplus
}
#endif

#endif
