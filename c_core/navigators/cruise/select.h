/* The choice of planets to look at, from the estimate in work->position_km. */
#ifndef FSW_NAVIGATORS_CRUISE_SELECT_H
#define FSW_NAVIGATORS_CRUISE_SELECT_H

#include "models/beacons.h"
#include "navigators/cruise/records.h"

/* Fills work->places_km and work->directions, marks the visible planets in the output, and puts
 * the nearest of them in output->planets[0]. */
FSW_INLINE fsw_status fsw_cruise_survey(const fsw_cruise_config *config, fsw_cruise_work *work,
                                        fsw_cruise_output *output) {
    double nearest_km = DBL_MAX;
    for (size_t planet = 0; planet < FSW_PLANETS; planet++) {
        double *place_km = &work->places_km[planet * 3];
        double *direction = &work->directions[planet * 3];
        const fsw_status status =
            fsw_ephemeris_position(&config->ephemeris, planet, work->belief.time_s, place_km);
        if (status != FSW_OK) {
            return status;
        }
        fsw_subtract(3, place_km, work->position_km, direction);
        const double range_km = fsw_normalise(3, direction);
        const double sun_angle_rad =
            FSW_PI - fsw_angle_between(work->position_km, direction, work->vector);
        const double phase_rad = fsw_angle_between(place_km, direction, work->vector);
        const double magnitude =
            fsw_apparent_magnitude(planet, range_km, fsw_norm(3, place_km), phase_rad);
        if (sun_angle_rad > config->min_sun_angle_rad && magnitude < config->max_magnitude) {
            output->visible |= 1U << planet;
            if (range_km < nearest_km) {
                nearest_km = range_km;
                output->planets[0] = (int32_t)planet;
            }
        }
    }
    return FSW_OK;
}

FSW_INLINE fsw_status fsw_cruise_select(const fsw_cruise_config *config, fsw_cruise_work *work,
                                        fsw_cruise_output *output) {
    output->planets[0] = FSW_CRUISE_NO_PLANET;
    output->planets[1] = FSW_CRUISE_NO_PLANET;
    const fsw_status status = fsw_cruise_survey(config, work, output);
    if (status != FSW_OK) {
        return status;
    }
    output->outcome =
        output->visible == 0U ? FSW_CRUISE_OUTCOME_NO_PLANET : FSW_CRUISE_OUTCOME_ONE_PLANET;
    double best = DBL_MAX;
    for (size_t first = 0; first < FSW_PLANETS; first++) {
        for (size_t second = first + 1; second < FSW_PLANETS; second++) {
            const uint32_t pair = (1U << first) | (1U << second);
            if ((output->visible & pair) != pair) {
                continue;
            }
            fsw_subtract(3, &work->places_km[first * 3], &work->places_km[second * 3],
                         work->vector);
            const double cost = fsw_pair_cost(&work->directions[first * 3],
                                              &work->directions[second * 3], work->vector);
            if (cost < best) {
                best = cost;
                output->outcome = FSW_CRUISE_OUTCOME_TWO_PLANETS;
                output->planets[0] = (int32_t)first;
                output->planets[1] = (int32_t)second;
                output->pair_cost_au2 = config->angle_sigma_rad * config->angle_sigma_rad * cost;
            }
        }
    }
    return FSW_OK;
}

#endif
