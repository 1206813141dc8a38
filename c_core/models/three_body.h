/* The circular restricted three-body problem, and a camera that rides in it.
 *
 * The frame turns with the two bodies about their barycentre. They are one unit apart and turn one
 * radian in a unit of time. With the mass ratio mu, the larger is at (-mu, 0, 0) and the smaller,
 * called the Moon here, at (1 - mu, 0, 0). A state is a position and a velocity in that frame. */
#ifndef FSW_MODELS_THREE_BODY_H
#define FSW_MODELS_THREE_BODY_H

#include "num/matrix.h"
#include "num/runge_kutta.h"
#include "num/status.h"

/* An observer, and the sigma points of its neighbour's six states. */
#define FSW_THREE_BODY_LANES 14
/* Far inside either body. It keeps a stray sigma point from dividing by zero. */
#define FSW_THREE_BODY_MIN_CUBE 1e-30

/* A row for each of the six states and a column for each craft, so SIMD runs across the craft. */
typedef struct {
    double start[6 * FSW_THREE_BODY_LANES];
    double point[6 * FSW_THREE_BODY_LANES];
    double slope[6 * FSW_THREE_BODY_LANES];
    double increment[6 * FSW_THREE_BODY_LANES];
    double gradient[3 * 3];
    double offset[3];
} fsw_three_body_work;

/* mass / distance^3 */
FSW_INLINE double fsw_three_body_pull(double mass, double distance_squared) {
    const double cube = distance_squared * fsw_sqrt(distance_squared);
    return mass / fsw_maximum(FSW_THREE_BODY_MIN_CUBE, cube);
}

/* The rates of change in work->slope, for the first lanes of work->point. */
FSW_INLINE void fsw_three_body_slopes(size_t lanes, double mu, fsw_three_body_work *work) {
    const size_t width = FSW_THREE_BODY_LANES;
    for (size_t k = 0; k < lanes; k++) {
        const double x = work->point[0 * width + k];
        const double y = work->point[1 * width + k];
        const double z = work->point[2 * width + k];
        const double vx = work->point[3 * width + k];
        const double vy = work->point[4 * width + k];
        const double earth_x = x + mu;
        const double moon_x = x - (1.0 - mu);
        const double off_axis = y * y + z * z;
        const double earth = fsw_three_body_pull(1.0 - mu, earth_x * earth_x + off_axis);
        const double moon = fsw_three_body_pull(mu, moon_x * moon_x + off_axis);
        work->slope[0 * width + k] = vx;
        work->slope[1 * width + k] = vy;
        work->slope[2 * width + k] = work->point[5 * width + k];
        work->slope[3 * width + k] = x + 2.0 * vy - earth * earth_x - moon * moon_x;
        work->slope[4 * width + k] = y - 2.0 * vx - (earth + moon) * y;
        work->slope[5 * width + k] = -(earth + moon) * z;
    }
}

/* One stage of RK4, for all six states in every lane. */
FSW_INLINE void fsw_three_body_stage(size_t lanes, size_t stage, double step,
                                     fsw_three_body_work *work) {
    const size_t width = FSW_THREE_BODY_LANES;
    for (size_t i = 0; i < 6; i++) {
        fsw_rk4_stage(lanes, stage, step, &work->start[i * width], &work->slope[i * width],
                      &work->increment[i * width], &work->point[i * width]);
    }
}

/* One RK4 step of an observer and of up to 13 states relative to it. Each gains the difference of
 * the two craft's increments, which keeps digits that a difference of their states would lose.
 * Updated:   points[count*6], the relative states.
 * Returns:   moved[6], the observer after the step. */
FSW_INLINE void fsw_three_body_advance(size_t count, double mu, double step, const double *observer,
                                       double *points, double *moved,
                                       fsw_three_body_work *FSW_RESTRICT work) {
    const size_t width = FSW_THREE_BODY_LANES;
    for (size_t i = 0; i < 6; i++) {
        for (size_t k = 0; k < count; k++) {
            work->start[i * width + k] = observer[i] + points[k * 6 + i];
        }
        work->start[i * width + count] = observer[i];
        fsw_copy(count + 1, &work->start[i * width], &work->point[i * width]);
    }
    for (size_t stage = 0; stage < FSW_RK4_STAGES; stage++) {
        fsw_three_body_slopes(count + 1, mu, work);
        fsw_three_body_stage(count + 1, stage, step, work);
    }
    for (size_t i = 0; i < 6; i++) {
        const double *increment = &work->increment[i * width];
        for (size_t k = 0; k < count; k++) {
            points[k * 6 + i] += increment[k] - increment[count];
        }
        moved[i] = work->point[i * width + count];
    }
}

/* Adds one body's gravity gradient at the first lane of work->point to work->gradient. */
FSW_INLINE void fsw_three_body_add_gradient(double mass, double body_x, fsw_three_body_work *work) {
    for (size_t i = 0; i < 3; i++) {
        work->offset[i] = work->point[i * FSW_THREE_BODY_LANES + 0];
    }
    work->offset[0] -= body_x;
    const double distance = fsw_normalise(3, work->offset);
    const double pull = fsw_three_body_pull(mass, distance * distance);
    for (size_t i = 0; i < 3; i++) {
        fsw_axpy(3, 3.0 * pull * work->offset[i], work->offset, &work->gradient[i * 3]);
        work->gradient[i * 3 + i] -= pull;
    }
}

/* The transition[6*6] matrix of one RK4 step of the craft at observer + relative.
 * The first lane carries the craft, and the next six the matrix's columns. */
FSW_INLINE void fsw_three_body_transition(double mu, double step, const double *observer,
                                          const double *relative, double *transition,
                                          fsw_three_body_work *work) {
    const size_t width = FSW_THREE_BODY_LANES;
    for (size_t i = 0; i < 6; i++) {
        double *start = &work->start[i * width];
        fsw_zero(7, start);
        start[0] = observer[i] + relative[i];
        start[1 + i] = 1.0;
        fsw_copy(7, start, &work->point[i * width]);
    }
    for (size_t stage = 0; stage < FSW_RK4_STAGES; stage++) {
        fsw_three_body_slopes(1, mu, work);
        fsw_matrix_zero(3, 3, work->gradient);
        fsw_three_body_add_gradient(1.0 - mu, -mu, work);
        fsw_three_body_add_gradient(mu, 1.0 - mu, work);
        for (size_t k = 1; k < 7; k++) {
            for (size_t i = 0; i < 3; i++) {
                work->offset[i] = work->point[i * width + k];
            }
            for (size_t i = 0; i < 3; i++) {
                work->slope[i * width + k] = work->point[(3 + i) * width + k];
                work->slope[(3 + i) * width + k] = fsw_dot(3, &work->gradient[i * 3], work->offset);
            }
            /* The centrifugal and Coriolis terms. */
            work->slope[3 * width + k] += work->offset[0] + 2.0 * work->point[4 * width + k];
            work->slope[4 * width + k] += work->offset[1] - 2.0 * work->point[3 * width + k];
        }
        fsw_three_body_stage(7, stage, step, work);
    }
    for (size_t i = 0; i < 6; i++) {
        for (size_t j = 0; j < 6; j++) {
            transition[i * 6 + j] = work->point[i * width + 1 + j];
        }
    }
}

/* The camera's axes as the rows of camera[3*3]: radial from the Moon, along-track, and r x v.
 * Returns:   the distance from the Moon, or 0 if the motion is radial and the axes do not exist. */
FSW_INLINE double fsw_three_body_camera(double mu, const double *observer, double *camera) {
    double *radial = &camera[0 * 3];
    double *along = &camera[1 * 3];
    double *normal = &camera[2 * 3];
    for (size_t i = 0; i < 3; i++) {
        radial[i] = observer[i];
        along[i] = observer[3 + i];
    }
    radial[0] -= 1.0 - mu;
    const double distance = fsw_normalise(3, radial);
    fsw_cross(radial, along, normal);
    if (!fsw_is_positive(distance) || !fsw_is_positive(fsw_normalise(3, normal))) {
        return 0.0;
    }
    fsw_cross(normal, radial, along);
    return distance;
}

#endif
