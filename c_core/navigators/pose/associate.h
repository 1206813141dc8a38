/* Pairs detections with the corners that should show, for the least total squared distance.
 */
#ifndef FSW_NAVIGATORS_POSE_ASSOCIATE_H
#define FSW_NAVIGATORS_POSE_ASSOCIATE_H

#include "navigators/pose/belief.h"
#include "navigators/pose/geometry.h"

/* While the position is less sure than this, the whole pattern of corners may be shifted. */
#define FSW_POSE_SEARCH_ABOVE_M 0.3
/* What a shift costs, per square metre, so that of two equal fits the nearer wins. */
#define FSW_POSE_SHIFT_COST 0.02

FSW_INLINE bool fsw_pose_is_usable(const fsw_pose_config *config, const double *detection) {
    return config->pixels_only == 1U || detection[2] > 0.0;
}

/* Puts the detections in metres, in work->seen. With pixels only, they and the corners are all laid
 * on one plane at the target's range. */
FSW_INLINE void fsw_pose_lay_out(const fsw_pose_config *config, fsw_pose_work *work) {
    const double range_m = fsw_norm(3, work->origin_m);
    for (size_t i = 0; i < work->belief.detection_count; i++) {
        const double *detection = &work->belief.detections[i * 4];
        const double depth_m = config->pixels_only ? range_m : detection[2];
        fsw_pose_back_project(config, detection, depth_m, &work->seen[i * 3]);
    }
    if (config->pixels_only) {
        for (size_t j = 0; j < work->visible_count; j++) {
            fsw_scale(3, range_m / work->expected[j * 3 + 2], &work->expected[j * 3]);
        }
    }
}

/* Every detection needs a column, so there may be spare ones that stand for no corner. */
FSW_INLINE size_t fsw_pose_column_count(const fsw_pose_work *work) {
    const uint32_t detections = work->belief.detection_count;
    return detections > work->visible_count ? detections : work->visible_count;
}

/* Fills work->costs for corners moved by `shift`, and returns a lower bound on their total. No pair
 * costs more than leaving its detection out, so a pair at that cost is no pair. */
FSW_INLINE double fsw_pose_price(const fsw_pose_config *config, const double *shift,
                                 fsw_pose_work *work) {
    const size_t columns = fsw_pose_column_count(work);
    const double left_out = config->gate_m * config->gate_m;
    double bound = 0.0;
    for (size_t i = 0; i < work->belief.detection_count; i++) {
        const bool usable = fsw_pose_is_usable(config, &work->belief.detections[i * 4]);
        const double across = work->seen[i * 3 + 0] - shift[0];
        const double down = work->seen[i * 3 + 1] - shift[1];
        const double ahead = work->seen[i * 3 + 2] - shift[2];
        double least = left_out;
        for (size_t j = 0; j < columns; j++) {
            double cost = left_out;
            if (usable && j < work->visible_count) {
                const double a = across - work->expected[j * 3 + 0];
                const double b = down - work->expected[j * 3 + 1];
                const double c = ahead - work->expected[j * 3 + 2];
                cost = fsw_minimum(a * a + b * b + c * c, left_out);
            }
            work->costs[i * columns + j] = cost;
            least = fsw_minimum(cost, least);
        }
        bound += least;
    }
    return bound;
}

/* Pairs the detections with corners at least cost, and returns that cost. */
FSW_INLINE double fsw_pose_solve_pairs(fsw_pose_work *work) {
    return fsw_assign_least_cost(work->belief.detection_count, fsw_pose_column_count(work),
                                 work->costs, &work->assignment);
}

/* Tries each shift that lays a corner on a detection, and keeps the cheapest in work->best_shift.
 */
FSW_INLINE void fsw_pose_search(const fsw_pose_config *config, fsw_pose_work *work) {
    (void)fsw_pose_price(config, work->best_shift, work);
    double best = fsw_pose_solve_pairs(work);
    for (size_t i = 0; i < work->belief.detection_count; i++) {
        for (size_t j = 0; j < work->visible_count; j++) {
            fsw_subtract(3, &work->seen[i * 3], &work->expected[j * 3], work->shift);
            const double penalty = FSW_POSE_SHIFT_COST * fsw_dot(3, work->shift, work->shift);
            if (penalty < best && penalty + fsw_pose_price(config, work->shift, work) < best) {
                const double cost = penalty + fsw_pose_solve_pairs(work);
                if (cost < best) {
                    best = cost;
                    fsw_copy(3, work->shift, work->best_shift);
                }
            }
        }
    }
}

/* Writes each detection's corner in the output, lists the pairs for the update in work->paired, and
 * returns how many were paired, which may be more than the update has room for. */
FSW_INLINE uint32_t fsw_pose_associate(const fsw_pose_config *config, fsw_pose_work *work,
                                       fsw_pose_output *output) {
    fsw_pose_find_visible(config, work->x_then, work);
    fsw_pose_lay_out(config, work);
    fsw_zero(3, work->best_shift);
    if (fsw_pose_variance_of(&work->belief, 0) >
        FSW_POSE_SEARCH_ABOVE_M * FSW_POSE_SEARCH_ABOVE_M) {
        fsw_pose_search(config, work);
    }
    (void)fsw_pose_price(config, work->best_shift, work);
    (void)fsw_pose_solve_pairs(work);
    const size_t columns = fsw_pose_column_count(work);
    uint32_t count = 0U;
    for (uint32_t i = 0; i < work->belief.detection_count; i++) {
        const size_t j = work->assignment.column_of[i];
        if (j < work->visible_count &&
            work->costs[i * columns + j] < config->gate_m * config->gate_m) {
            output->fates[i] = FSW_POSE_FATE_PAIRED;
            output->corners[i] = (uint8_t)work->visible[j];
            if (count < FSW_POSE_MAX_PAIRS) {
                work->paired[count] = i;
            }
            count += 1U;
        }
    }
    work->pair_count = count < FSW_POSE_MAX_PAIRS ? count : FSW_POSE_MAX_PAIRS;
    return count;
}

#endif
