/* What the cruise navigator does with sightings: the measurement update and the two-planet fix.
 * Both need the estimate in work->position_km and work->velocity_km_s. */
#ifndef FSW_NAVIGATORS_CRUISE_SIGHT_H
#define FSW_NAVIGATORS_CRUISE_SIGHT_H

#include "models/beacons.h"
#include "navigators/cruise/forms.h"

/* The oldest sighting that a fix may use. The probe's motion since is taken to second order. */
#define FSW_CRUISE_MAX_FIX_AGE_S 86400.0

FSW_INLINE bool fsw_cruise_is_planet(int32_t planet) {
    return planet >= 0 && planet < FSW_PLANETS;
}

/* place_km[3] = where the planet appears to be from probe_km[3], before aberration. */
FSW_INLINE fsw_status fsw_cruise_place(const fsw_cruise_config *config, size_t planet,
                                       double time_s, const double *probe_km, double *place_km,
                                       fsw_light_work *work) {
    if (config->light_time) {
        return fsw_emission_place(&config->ephemeris, planet, time_s, probe_km, place_km, work);
    }
    return fsw_ephemeris_position(&config->ephemeris, planet, time_s, place_km);
}

/* work->partials of the angles by the state, for a planet in the unit direction[3]. They leave out
 * the change of light time with position, which is 1e-4 of them. */
FSW_INLINE fsw_status fsw_cruise_linearise(const fsw_cruise_state *state, const double *direction,
                                           fsw_cruise_work *work) {
    const fsw_status status = fsw_bearing_partials(direction, work->angle_partials);
    if (status != FSW_OK) {
        return status;
    }
    const double by_position = -state->model.length_unit_km / work->range_km;
    double by_velocity = state->config.aberration
                             ? fsw_cruise_unit_of(&state->model, 3) / FSW_LIGHT_SPEED_KM_S
                             : 0.0;
    by_velocity -= by_position * work->late_s / state->model.time_unit_s;
    fsw_matrix_zero(2, FSW_CRUISE_STATES, work->partials);
    for (size_t i = 0; i < 2; i++) {
        double *row = &work->partials[i * FSW_CRUISE_STATES];
        for (size_t j = 0; j < 3; j++) {
            row[j] = by_position * work->angle_partials[i * 3 + j];
            row[3 + j] = by_velocity * work->angle_partials[i * 3 + j];
        }
    }
    return FSW_OK;
}

/* The residuals and the planet's size in the output. The predicted direction is left in the first
 * row of work->directions, and work->partials are taken there. */
FSW_INLINE fsw_status fsw_cruise_residuals(const fsw_cruise_state *state,
                                           const fsw_cruise_input *input, fsw_cruise_work *work,
                                           fsw_cruise_output *output) {
    const fsw_cruise_config *config = &state->config;
    const size_t planet = (size_t)input->planet;
    double *direction = work->directions;
    fsw_status status = fsw_cruise_place(config, planet, input->time_s, work->position_km,
                                         work->places_km, &work->light);
    if (status != FSW_OK) {
        return status;
    }
    fsw_subtract(3, work->places_km, work->position_km, direction);
    work->range_km = fsw_normalise(3, direction);
    if (!fsw_is_positive(work->range_km)) {
        return FSW_SINGULAR_GEOMETRY;
    }
    if (config->aberration) {
        status = fsw_aberrate(work->velocity_km_s, direction);
    }
    fsw_bearing_angles(direction, work->angles);
    output->residual_rad[0] = fsw_wrap_angle(input->azimuth_rad - work->angles[0]);
    output->residual_rad[1] = input->elevation_rad - work->angles[1];
    output->object_to_pixel = fsw_object_to_pixel(planet, work->range_km, config->pixels_per_rad);
    return status == FSW_OK ? fsw_cruise_linearise(state, direction, work) : status;
}

/* The residuals' sigmas and their NIS in the output, from S = H P H' + R. Leaves S^-1 times the
 * residuals in work->angles. */
FSW_INLINE fsw_status fsw_cruise_innovation(uint32_t method, double variance, fsw_cruise_work *work,
                                            fsw_cruise_output *output) {
    double *spread = work->angle_noise;
    fsw_cruise_orbit_covariance(method, work->belief.spread, work->covariance);
    for (size_t i = 0; i < 2; i++) {
        fsw_apply_transposed(6, 6, work->covariance, &work->partials[i * FSW_CRUISE_STATES],
                             work->product);
        for (size_t j = i; j < 2; j++) {
            spread[i * 2 + j] = fsw_dot(6, work->product, &work->partials[j * FSW_CRUISE_STATES]);
        }
        spread[i * 2 + i] += variance;
        output->residual_sigma_rad[i] = fsw_sqrt(spread[i * 2 + i]);
    }
    if (fsw_cholesky(2, spread) != FSW_OK || !fsw_is_invertible(2, spread)) {
        return FSW_NOT_POSITIVE_DEFINITE;
    }
    fsw_copy(2, output->residual_rad, work->angles);
    fsw_solve_upper_transposed(2, spread, work->angles);
    output->nis = fsw_dot(2, work->angles, work->angles);
    fsw_solve_upper(2, spread, work->angles);
    return fsw_is_finite(output->nis) ? FSW_OK : FSW_NOT_FINITE;
}

/* One pass of the iterated filter: takes the partials again, in the direction that the update will
 * end at, and gives the residuals of that linear model in work->angles. Partials taken a degree
 * away pass for parallax, and make the filter sure of a range that it has not seen. */
FSW_INLINE fsw_status fsw_cruise_relinearise(const fsw_cruise_state *state,
                                             const fsw_cruise_input *input, double variance,
                                             fsw_cruise_work *work) {
    double *residual = work->angles;
    fsw_scale(2, variance, residual); /* R S^-1 residual is what the update will leave. */
    fsw_bearing_direction(input->azimuth_rad - residual[0], input->elevation_rad - residual[1],
                          work->vector);
    const fsw_status status = fsw_cruise_linearise(state, work->vector, work);
    for (size_t i = 0; i < 2; i++) {
        residual[i] -= fsw_dot(3, &work->angle_partials[i * 3], work->directions);
    }
    return status;
}

/* Where the probe was, and how it moved, some time ago: to second order, under the Sun alone. The
 * results may replace work->position_km and work->velocity_km_s. */
FSW_INLINE fsw_status fsw_cruise_look_back(const fsw_cruise_state *state, double age_s,
                                           const fsw_cruise_work *work, double *position_km,
                                           double *velocity_km_s) {
    const double radius_km = fsw_norm(3, work->position_km);
    const double cube = radius_km * radius_km * radius_km;
    if (!fsw_is_positive(cube)) {
        return FSW_SINGULAR_GEOMETRY;
    }
    const double pull = state->model.sun_gm_km3_s2 / cube;
    for (size_t i = 0; i < 3; i++) {
        const double change_km_s = age_s * pull * work->position_km[i];
        position_km[i] =
            work->position_km[i] - age_s * (work->velocity_km_s[i] + 0.5 * change_km_s);
        velocity_km_s[i] = work->velocity_km_s[i] + change_km_s;
    }
    return FSW_OK;
}

/* Keeps the sighting for a fix, unless a newer one is there. */
FSW_INLINE void fsw_cruise_remember(const fsw_cruise_input *input, fsw_cruise_belief *belief) {
    if (input->time_s < belief->sightings[0].time_s) {
        return;
    }
    if (belief->sightings[0].planet != input->planet) {
        belief->sightings[1] = belief->sightings[0];
    }
    belief->sightings[0].time_s = input->time_s;
    belief->sightings[0].azimuth_rad = input->azimuth_rad;
    belief->sightings[0].elevation_rad = input->elevation_rad;
    belief->sightings[0].planet = input->planet;
}

/* The update with a sighting whose innovation is in the output. */
FSW_INLINE fsw_status fsw_cruise_take(const fsw_cruise_state *state, const fsw_cruise_input *input,
                                      fsw_cruise_work *work, fsw_cruise_output *output) {
    const fsw_cruise_config *config = &state->config;
    const double noise = config->angle_sigma_rad * config->angle_sigma_rad;
    const double predicted =
        0.5 * fsw_dot(2, output->residual_sigma_rad, output->residual_sigma_rad) - noise;
    const double variance = fsw_underweighted(noise, predicted, config->underweighting);
    fsw_status status = FSW_OK;
    if (variance != noise) {
        status = fsw_cruise_innovation(config->method, variance, work, output);
    }
    if (!config->relinearise) {
        fsw_copy(2, output->residual_rad, work->angles);
    } else if (status == FSW_OK) {
        status = fsw_cruise_relinearise(state, input, variance, work);
    }
    return status == FSW_OK ? fsw_cruise_considered_update(config, variance, work) : status;
}

FSW_INLINE fsw_status fsw_cruise_measure(const fsw_cruise_state *state,
                                         const fsw_cruise_input *input, fsw_cruise_work *work,
                                         fsw_cruise_output *output) {
    const fsw_cruise_config *config = &state->config;
    const fsw_cruise_sighting *last = &work->belief.sightings[0];
    fsw_status status = FSW_OK;
    if (last->planet == input->planet && last->time_s == input->time_s) {
        return FSW_OUT_OF_SEQUENCE;
    }
    if (work->late_s > 0.0) {
        status =
            fsw_cruise_look_back(state, work->late_s, work, work->position_km, work->velocity_km_s);
    }
    if (status == FSW_OK) {
        status = fsw_cruise_residuals(state, input, work, output);
    }
    if (status == FSW_OK) {
        const double variance = config->angle_sigma_rad * config->angle_sigma_rad;
        status = fsw_cruise_innovation(config->method, variance, work, output);
    }
    if (status != FSW_OK) {
        return status;
    }
    const bool used = fsw_edit_passes(input->edit, output->nis, config->gate_nis);
    fsw_health_record(&work->belief.health, input->edit, used, 0.5 * output->nis);
    if (!used) {
        output->outcome = input->edit == FSW_EDIT_INHIBIT ? FSW_CRUISE_OUTCOME_INHIBITED
                                                          : FSW_CRUISE_OUTCOME_GATED;
        return FSW_OK;
    }
    output->outcome = FSW_CRUISE_OUTCOME_USED;
    fsw_cruise_remember(input, &work->belief);
    return fsw_cruise_take(state, input, work, output);
}

/* Row `line` of work->places_km and work->directions: the line on which that sighting puts the
 * probe now. One camera cannot see two planets at once, so the line is moved with the probe. */
FSW_INLINE fsw_status fsw_cruise_sight_line(const fsw_cruise_state *state, size_t line,
                                            fsw_cruise_work *work) {
    const fsw_cruise_sighting *sighting = &work->belief.sightings[line];
    const double age_s = work->belief.time_s - sighting->time_s;
    if (!fsw_cruise_is_planet(sighting->planet) || sighting->time_s < work->belief.barrier_s ||
        !(age_s <= FSW_CRUISE_MAX_FIX_AGE_S)) {
        return FSW_TOO_FEW_MEASUREMENTS;
    }
    double *place_km = &work->places_km[line * 3];
    double *direction = &work->directions[line * 3];
    double *earlier = work->vector;
    double *reversed_km_s = work->product;
    fsw_status status = fsw_cruise_look_back(state, age_s, work, earlier, reversed_km_s);
    if (status == FSW_OK) {
        status = fsw_cruise_place(&state->config, (size_t)sighting->planet, sighting->time_s,
                                  earlier, place_km, &work->light);
    }
    if (status != FSW_OK) {
        return status;
    }
    for (size_t i = 0; i < 3; i++) {
        place_km[i] += work->position_km[i] - earlier[i];
        reversed_km_s[i] = -reversed_km_s[i];
    }
    fsw_bearing_direction(sighting->azimuth_rad, sighting->elevation_rad, direction);
    return state->config.aberration ? fsw_aberrate(reversed_km_s, direction) : FSW_OK;
}

/* A position from two sightings alone, as a check on the filter. The estimate serves only for the
 * small corrections, and is not changed. */
FSW_INLINE fsw_status fsw_cruise_fix(const fsw_cruise_state *state, fsw_cruise_work *work,
                                     fsw_cruise_output *output) {
    for (size_t line = 0; line < 2; line++) {
        const fsw_status status = fsw_cruise_sight_line(state, line, work);
        if (status != FSW_OK) {
            return status;
        }
    }
    output->outcome = FSW_CRUISE_OUTCOME_FIXED;
    return fsw_triangulate(&work->places_km[0], &work->directions[0], &work->places_km[3],
                           &work->directions[3], output->fix_position_km);
}

#endif
