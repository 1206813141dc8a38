/* The pose of a tumbling satellite, from images of its corners. The caller owns all memory. */
#ifndef FSW_NAVIGATORS_POSE_NAVIGATOR_H
#define FSW_NAVIGATORS_POSE_NAVIGATOR_H

#include "navigators/pose/records.h"

#ifdef __cplusplus
extern "C" {
#endif

/* No pointer may be null, and no two records may overlap. */

/* Starts from the config's prior. On failure the state is all zeros.
 * Returns:   FSW_OK, FSW_BAD_CONFIG or FSW_NOT_POSITIVE_DEFINITE. */
fsw_status fsw_pose_init(fsw_pose_state *state, const fsw_pose_config *config);

/* Takes one input. A step that fails changes nothing in the state but its fault count. */
fsw_status fsw_pose_step(fsw_pose_state *state, fsw_pose_work *work, const fsw_pose_input *input,
                         fsw_pose_output *output);

#ifdef __cplusplus
}
#endif

#endif
