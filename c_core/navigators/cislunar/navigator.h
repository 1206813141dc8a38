/* Angles-only tracking of a neighbour in the Earth-Moon system. The caller owns all memory. */
#ifndef FSW_NAVIGATORS_CISLUNAR_NAVIGATOR_H
#define FSW_NAVIGATORS_CISLUNAR_NAVIGATOR_H

#include "navigators/cislunar/records.h"

#ifdef __cplusplus
extern "C" {
#endif

/* No pointer may be null, and no two records may overlap. */

/* Starts from the config's prior. On failure the state is all zeros.
 * Returns:   FSW_OK, FSW_BAD_CONFIG, FSW_NOT_FINITE or FSW_NOT_POSITIVE_DEFINITE. */
fsw_status fsw_cislunar_init(fsw_cislunar_state *state, const fsw_cislunar_config *config);

/* Takes one input. A step that fails changes nothing in the state but its fault count. */
fsw_status fsw_cislunar_step(fsw_cislunar_state *state, fsw_cislunar_work *work,
                             const fsw_cislunar_input *input, fsw_cislunar_output *output);

#ifdef __cplusplus
}
#endif

#endif
