/* Turns the peaks of the network's likelihood map into detections, each with a depth. */
#ifndef FSW_NAVIGATORS_POSE_DETECT_H
#define FSW_NAVIGATORS_POSE_DETECT_H

#include "navigators/pose/network.h"
#include "num/memory.h"

/* Two peaks nearer than this are one corner, perhaps seen from two tiles. */
#define FSW_POSE_MERGE_PX 4.0
/* A corner's depth comes from the returns within this. */
#define FSW_POSE_DEPTH_REACH_PX 5.0
/* Draws the fit's slopes towards zero, so that a few returns in a line still give an answer. */
#define FSW_POSE_DEPTH_RIDGE 0.003

FSW_INLINE bool fsw_pose_is_peak(const fsw_pose_planes *planes, size_t row, size_t column) {
    const double log_odds = fsw_pose_head(planes, row, column, 0);
    const size_t top = row > 0 ? row - 1 : 0;
    const size_t left = column > 0 ? column - 1 : 0;
    for (size_t i = top; i < row + 2; i++) {
        for (size_t j = left; j < column + 2; j++) {
            const bool inside = i < FSW_POSE_CORE_CELLS && j < FSW_POSE_CORE_CELLS;
            if (inside && fsw_pose_head(planes, i, j, 0) > log_odds) {
                return false;
            }
        }
    }
    return true;
}

/* Adds one return to the normal equations of the depth fit. */
FSW_INLINE void fsw_pose_add_return(double across, double down, double depth,
                                    fsw_pose_depth_fit *fit) {
    fit->terms[0] = 1.0;
    fit->terms[1] = across;
    fit->terms[2] = down;
    fit->terms[3] = fsw_sqrt(across * across + down * down);
    for (size_t i = 0; i < 4; i++) {
        fsw_axpy(4, fit->terms[i], fit->terms, &fit->normal[i * 4]);
    }
    fsw_axpy(4, depth, fit->terms, fit->solution);
}

/* The depth, in counts, at a column and row of the tile, or 0 if there is no return near. The
 * corner's own pixel may be sky, and its neighbours slope away. But depth is linear along any ray
 * from a corner, so a tilted cone is fitted to the returns around it, and its tip is taken. */
FSW_INLINE double fsw_pose_depth_at(const fsw_pose_input *input, const double *pixel,
                                    fsw_pose_depth_fit *fit) {
    const double limit = FSW_POSE_DEPTH_REACH_PX * FSW_POSE_DEPTH_REACH_PX;
    fsw_clear(fit, sizeof *fit);
    for (size_t row = 0; row < FSW_POSE_TILE_PX; row++) {
        const double down = (double)row - pixel[1];
        if (down * down >= limit) {
            continue;
        }
        for (size_t column = 0; column < FSW_POSE_TILE_PX; column++) {
            const double across = (double)column - pixel[0];
            const uint16_t count = input->depths[row * FSW_POSE_TILE_PX + column];
            if (count > 0U && across * across + down * down < limit) {
                fsw_pose_add_return(across, down, (double)count, fit);
            }
        }
    }
    for (size_t i = 1; i < 4; i++) {
        fit->normal[i * 4 + i] += FSW_POSE_DEPTH_RIDGE;
    }
    if (fsw_cholesky(4, fit->normal) != FSW_OK || !fsw_is_invertible(4, fit->normal)) {
        return 0.0;
    }
    fsw_solve_upper_transposed(4, fit->normal, fit->solution);
    fsw_solve_upper(4, fit->normal, fit->solution);
    return fsw_maximum(fit->solution[0], 0.0);
}

/* Stores a column, row, depth and log-odds. Where it repeats a detection, or the store is full,
 * the likelier stays. */
FSW_INLINE void fsw_pose_keep(const double *found, fsw_pose_belief *belief) {
    size_t rival = 0;
    bool repeated = false;
    for (size_t i = 0; i < belief->detection_count; i++) {
        const double across = found[0] - belief->detections[i * 4 + 0];
        const double down = found[1] - belief->detections[i * 4 + 1];
        repeated = across * across + down * down < FSW_POSE_MERGE_PX * FSW_POSE_MERGE_PX;
        if (repeated || belief->detections[i * 4 + 3] < belief->detections[rival * 4 + 3]) {
            rival = i;
        }
        if (repeated) {
            break;
        }
    }
    if (!repeated && belief->detection_count < FSW_POSE_MAX_DETECTIONS) {
        rival = belief->detection_count;
        belief->detection_count += 1U;
    } else if (found[3] <= belief->detections[rival * 4 + 3]) {
        return;
    }
    fsw_copy(4, found, &belief->detections[rival * 4]);
}

FSW_INLINE fsw_status fsw_pose_detect(const fsw_pose_config *config, const fsw_pose_input *input,
                                      fsw_pose_work *work) {
    for (size_t i = 0; i < 2; i++) {
        const int32_t last_px = (int32_t)config->image_px[i] - FSW_POSE_TILE_PX;
        if (input->origin_px[i] < 0 || input->origin_px[i] > last_px) {
            return FSW_BAD_INPUT;
        }
    }
    if (fsw_pose_is_blank(input)) {
        return FSW_OK;
    }
    fsw_pose_planes *planes = &work->planes;
    fsw_pose_infer(&config->network, input, planes);
    const double least = fsw_log(config->min_likelihood / (1.0 - config->min_likelihood));
    const double first_centre_px = FSW_POSE_MARGIN_PX + 0.5;
    double *found = work->vector;
    for (size_t row = 0; row < FSW_POSE_CORE_CELLS; row++) {
        for (size_t column = 0; column < FSW_POSE_CORE_CELLS; column++) {
            found[3] = fsw_pose_head(planes, row, column, 0);
            if (found[3] > least && fsw_pose_is_peak(planes, row, column)) {
                found[0] = first_centre_px + FSW_POSE_CELL_PX * (double)column;
                found[1] = first_centre_px + FSW_POSE_CELL_PX * (double)row;
                found[0] += fsw_pose_head(planes, row, column, 1);
                found[1] += fsw_pose_head(planes, row, column, 2);
                found[2] = config->depth_unit_m * fsw_pose_depth_at(input, found, &work->depth_fit);
                found[0] += (double)input->origin_px[0];
                found[1] += (double)input->origin_px[1];
                fsw_pose_keep(found, &work->belief);
            }
        }
    }
    return FSW_OK;
}

#endif
