/* The corner network, from a tile's pixels to its three heads. For each cell of the tile's core,
 * they give the log-odds that a corner is within two pixels, and the way to it, across and down. */
#ifndef FSW_NAVIGATORS_POSE_NETWORK_H
#define FSW_NAVIGATORS_POSE_NETWORK_H

#include "navigators/pose/records.h"

/* A tile whose pixels span fewer counts than this is sky, or the middle of a face. */
#define FSW_POSE_MIN_CONTRAST 4

FSW_INLINE bool fsw_pose_is_blank(const fsw_pose_input *input) {
    int32_t darkest = 255;
    int32_t brightest = 0;
    for (size_t row = 0; row < FSW_POSE_TILE_PX; row++) {
        const uint8_t *line = &input->pixels[row * FSW_POSE_TILE_PX];
        for (size_t column = 0; column < FSW_POSE_TILE_PX; column++) {
            const int32_t level = line[column];
            darkest = level < darkest ? level : darkest;
            brightest = level > brightest ? level : brightest;
        }
    }
    return brightest - darkest < FSW_POSE_MIN_CONTRAST;
}

/* Raises a faint step in brightness, so that an edge in shadow counts much like one in sunlight. */
FSW_INLINE int32_t fsw_pose_compress(int32_t step) {
    const int32_t size = step < 0 ? -step : step;
    /* In doubles, since a Cortex-A9 has no instruction that divides integers. */
    const int32_t level = 2 * size + (int32_t)(512.0 * (double)size / ((double)size + 8.0));
    return step < 0 ? -level : level;
}

/* A cell's features are the steps to the right and downwards from each of its four pixels. */
FSW_INLINE void fsw_pose_take_features(const fsw_pose_input *input, fsw_pose_planes *planes) {
    for (size_t row = 0; row < FSW_POSE_TILE_PX - 1; row++) {
        const uint8_t *line = &input->pixels[row * FSW_POSE_TILE_PX];
        const uint8_t *below = &input->pixels[(row + 1) * FSW_POSE_TILE_PX];
        for (size_t column = 0; column < FSW_POSE_TILE_PX - 1; column++) {
            const size_t cell = (row >> 1) * FSW_POSE_TILE_CELLS + (column >> 1);
            const size_t first = FSW_POSE_FEATURES * cell + 4 * (row & 1) + 2 * (column & 1);
            planes->features[first] = (int16_t)fsw_pose_compress(line[column + 1] - line[column]);
            planes->features[first + 1] = (int16_t)fsw_pose_compress(below[column] - line[column]);
        }
    }
}

FSW_INLINE void fsw_pose_infer(const fsw_pose_network *network, const fsw_pose_input *input,
                               fsw_pose_planes *planes) {
    const size_t side = FSW_POSE_TILE_CELLS;
    fsw_pose_take_features(input, planes);
    fsw_convolve(side, FSW_POSE_FEATURES, FSW_POSE_WIDTH, network->first_weights,
                 network->first_biases, network->first_shifts, planes->features, planes->first,
                 &planes->convolution);
    fsw_convolve(side - 2, FSW_POSE_WIDTH, FSW_POSE_WIDTH, network->second_weights,
                 network->second_biases, network->second_shifts, planes->first, planes->second,
                 &planes->convolution);
    fsw_convolve(side - 4, FSW_POSE_WIDTH, FSW_POSE_WIDTH, network->third_weights,
                 network->third_biases, network->third_shifts, planes->second, planes->third,
                 &planes->convolution);
    fsw_convolve(side - 6, FSW_POSE_WIDTH, FSW_POSE_HEADS, network->head_weights,
                 network->head_biases, network->head_shifts, planes->third, planes->heads,
                 &planes->convolution);
}

/* One head at one cell, as a log-odds or in pixels. */
FSW_INLINE double fsw_pose_head(const fsw_pose_planes *planes, size_t row, size_t column,
                                size_t which) {
    const size_t index = FSW_POSE_HEADS * (row * FSW_POSE_CORE_CELLS + column) + which;
    return (double)(planes->heads[index] - FSW_POSE_HEAD_ZERO) / FSW_POSE_HEAD_UNIT;
}

#endif
