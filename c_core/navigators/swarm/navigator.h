/* One agent of a swarm that tracks a target by angles. The caller owns all memory. */
#ifndef FSW_NAVIGATORS_SWARM_NAVIGATOR_H
#define FSW_NAVIGATORS_SWARM_NAVIGATOR_H

#include "navigators/swarm/records.h"

#ifdef __cplusplus
extern "C" {
#endif

/* No pointer may be null, and no two records may overlap. */

/* Starts with the config's prior, or with none. On failure the state is all zeros.
 * Returns:   FSW_OK, FSW_BAD_CONFIG, FSW_NOT_FINITE or FSW_NOT_POSITIVE_DEFINITE. */
fsw_status fsw_swarm_init(fsw_swarm_state *state, const fsw_swarm_config *config);

/* Takes one input. A step that fails changes nothing in the state but its fault count. */
fsw_status fsw_swarm_step(fsw_swarm_state *state, fsw_swarm_work *work,
                          const fsw_swarm_input *input, fsw_swarm_output *output);

#ifdef __cplusplus
}
#endif

#endif
