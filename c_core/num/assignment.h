/* The assignment of least total cost, by shortest augmenting paths.
 * Reference: Jonker and Volgenant, A Shortest Augmenting Path Algorithm for Dense and Sparse Linear
 * Assignment Problems (1987). */
#ifndef FSW_NUM_ASSIGNMENT_H
#define FSW_NUM_ASSIGNMENT_H

#include "num/vector.h"

#define FSW_MAX_ASSIGNED 16
#define FSW_UNASSIGNED 255U

/* Scratch. After fsw_assign_least_cost(), column_of is the answer. */
typedef struct {
    uint32_t column_of[FSW_MAX_ASSIGNED];
    uint32_t row_of[FSW_MAX_ASSIGNED];
    uint32_t came_from[FSW_MAX_ASSIGNED];
    uint32_t reached[FSW_MAX_ASSIGNED];
    double distances[FSW_MAX_ASSIGNED];
    double row_prices[FSW_MAX_ASSIGNED];
    double column_prices[FSW_MAX_ASSIGNED];
} fsw_assignment_work;

/* Finds the cheapest way from a new row to a free column, and returns that column. */
FSW_INLINE size_t fsw_assignment_path(size_t row, size_t columns, const double *costs,
                                      fsw_assignment_work *work) {
    FSW_INVARIANT(row < columns);
    for (size_t j = 0; j < columns; j++) {
        work->reached[j] = 0U;
    }
    size_t current = row;
    size_t nearest = 0;
    double so_far = 0.0;
    for (size_t hop = 0; hop < columns; hop++) {
        const double base = so_far - work->row_prices[current];
        nearest = FSW_UNASSIGNED;
        for (size_t j = 0; j < columns; j++) {
            if (work->reached[j] != 0U) {
                continue;
            }
            const double distance = base + costs[(current * columns) + j] - work->column_prices[j];
            if ((hop == 0U) || (distance < work->distances[j])) {
                work->distances[j] = distance;
                work->came_from[j] = (uint32_t)current;
            }
            if ((nearest == FSW_UNASSIGNED) || (work->distances[j] < so_far)) {
                nearest = j;
                so_far = work->distances[j];
            }
        }
        if (work->row_of[nearest] == FSW_UNASSIGNED) {
            break;
        }
        work->reached[nearest] = 1U;
        current = work->row_of[nearest];
    }
    return nearest;
}

/* Gives one more row a column, moving others along the path to make room. */
FSW_INLINE void fsw_assignment_add(size_t row, size_t columns, const double *costs,
                                   fsw_assignment_work *work) {
    FSW_INVARIANT(work->column_of[row] == FSW_UNASSIGNED);
    size_t column = fsw_assignment_path(row, columns, costs, work);
    /* The prices keep every reduced cost non-negative, which the next path needs. */
    const double length = work->distances[column];
    work->row_prices[row] += length;
    for (size_t j = 0; j < columns; j++) {
        if (work->reached[j] != 0U) {
            const double slack = length - work->distances[j];
            work->row_prices[work->row_of[j]] += slack;
            work->column_prices[j] -= slack;
        }
    }
    for (size_t hop = 0; hop < columns; hop++) {
        const uint32_t mover = work->came_from[column];
        const uint32_t freed = work->column_of[mover];
        work->row_of[column] = mover;
        work->column_of[mover] = (uint32_t)column;
        if (mover == row) {
            break;
        }
        column = freed;
    }
}

/* Gives each row a column of its own, and returns the total cost.
 * Given:     costs[rows*columns], finite, with rows <= columns <= FSW_MAX_ASSIGNED. */
FSW_INLINE double fsw_assign_least_cost(size_t rows, size_t columns, const double *costs,
                                        fsw_assignment_work *work) {
    FSW_INVARIANT((rows <= columns) && (columns <= (size_t)FSW_MAX_ASSIGNED));
    for (size_t j = 0; j < columns; j++) {
        work->row_of[j] = FSW_UNASSIGNED;
        work->column_of[j] = FSW_UNASSIGNED;
    }
    fsw_zero(rows, work->row_prices);
    fsw_zero(columns, work->column_prices);
    for (size_t row = 0; row < rows; row++) {
        fsw_assignment_add(row, columns, costs, work);
    }
    double total = 0.0;
    for (size_t row = 0; row < rows; row++) {
        const size_t column = work->column_of[row];
        total += costs[(row * columns) + column];
    }
    return total;
}

#endif
