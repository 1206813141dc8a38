/* Mean elements of a low Earth orbit, and their secular drift under J2, J2 squared, J4 and J6.
 * Elements are (a, u, ex, ey, i, node) in m and rad, with u = perigee + mean anomaly and (ex, ey)
 * the eccentricity vector from the node, so a circle is no special case. The frame is inertial,
 * with z along the Earth's pole. */
#ifndef FSW_MODELS_MEAN_ORBIT_H
#define FSW_MODELS_MEAN_ORBIT_H

#include "num/status.h"
#include "num/turn.h"
#include "num/vector.h"

/* GGM05S */
#define FSW_ORBIT_GM_M3_S2 3.986004415e14
#define FSW_ORBIT_RADIUS_M 6378136.3
#define FSW_ORBIT_J2 1.08263582e-3
#define FSW_ORBIT_J4 (-1.619956e-6)
#define FSW_ORBIT_J6 5.40743e-7

/* Where the theory holds. Lower down drag rules, and higher up the Sun and Moon matter. */
#define FSW_ORBIT_MIN_PERIGEE_M 6.5e6
#define FSW_ORBIT_MAX_AXIS_M 1e7
#define FSW_ORBIT_MAX_ECCENTRICITY 0.1

typedef enum {
    FSW_ELEMENT_A = 0,
    FSW_ELEMENT_U = 1,
    FSW_ELEMENT_EX = 2,
    FSW_ELEMENT_EY = 3,
    FSW_ELEMENT_I = 4,
    FSW_ELEMENT_NODE = 5
} fsw_element;

typedef struct {
    double time_s;
    double elements[6];
    double drag_m_s[3]; /* Constant rates of a, a ex and a ey. */
    double latitude_rate_rad_s;
    double perigee_rate_rad_s;
    double node_rate_rad_s;
    double energy_m2_s2;
} fsw_mean_orbit;

/* e^2 = ex^2 + ey^2 */
FSW_INLINE double fsw_eccentricity_squared(const double *elements) {
    const double ex = elements[FSW_ELEMENT_EX];
    const double ey = elements[FSW_ELEMENT_EY];
    return ex * ex + ey * ey;
}

/* Whether the theory holds. That also keeps each of its divisors away from zero. */
FSW_INLINE bool fsw_mean_orbit_holds(const double *elements) {
    const double a = elements[FSW_ELEMENT_A];
    const double e = fsw_sqrt(fsw_eccentricity_squared(elements));
    return e <= FSW_ORBIT_MAX_ECCENTRICITY && a <= FSW_ORBIT_MAX_AXIS_M &&
           a * (1.0 - e) >= FSW_ORBIT_MIN_PERIGEE_M &&
           fsw_absolute(elements[FSW_ELEMENT_U]) <= FSW_MAX_ANGLE &&
           fsw_absolute(elements[FSW_ELEMENT_I]) <= FSW_TWO_PI &&
           fsw_absolute(elements[FSW_ELEMENT_NODE]) <= FSW_MAX_ANGLE;
}

/* Adds one term (mu/a) k eta f(eta, c) of the averaged energy, and the rates that follow from it
 * in units of the mean motion. k holds (R/p)^power; f_eta and f_c are partial derivatives. */
FSW_INLINE void fsw_mean_orbit_add_term(double k, double power, double eta, double c, double f,
                                        double f_eta, double f_c, fsw_mean_orbit *orbit) {
    const double perigee = k * ((1.0 - 2.0 * power) * f + eta * f_eta - c * f_c);
    orbit->latitude_rate_rad_s += perigee - k * eta * (3.0 * f + eta * f_eta);
    orbit->perigee_rate_rad_s += perigee;
    orbit->node_rate_rad_s += k * f_c;
    orbit->energy_m2_s2 += k * eta * f;
}

FSW_INLINE void fsw_mean_orbit_add_zonals(fsw_mean_orbit *orbit) {
    const double e2 = fsw_eccentricity_squared(orbit->elements);
    const double eta = fsw_sqrt(1.0 - e2);
    const double c = fsw_cos(orbit->elements[FSW_ELEMENT_I]);
    const double c2 = c * c;
    const double ratio = FSW_ORBIT_RADIUS_M / (orbit->elements[FSW_ELEMENT_A] * (1.0 - e2));
    const double ratio2 = ratio * ratio;

    const double second = 1.0 - 3.0 * c2;
    double k = 0.25 * FSW_ORBIT_J2 * ratio2;
    fsw_mean_orbit_add_term(k, 2.0, eta, c, second, 0.0, -6.0 * c, orbit);

    const double mixed = 5.0 + c2 * (5.0 * c2 - 18.0);
    k = -0.375 * k * k;
    double f = eta * (eta * mixed + 4.0 * second * second) - 5.0 + c2 * (10.0 + 35.0 * c2);
    double f_eta = 2.0 * eta * mixed + 4.0 * second * second;
    double f_c = c * (eta * (eta * (20.0 * c2 - 36.0) - 48.0 * second) + 20.0 + 140.0 * c2);
    fsw_mean_orbit_add_term(k, 4.0, eta, c, f, f_eta, f_c, orbit);

    const double fourth = 3.0 + c2 * (35.0 * c2 - 30.0);
    k = 3.0 / 64.0 * FSW_ORBIT_J4 * ratio2 * ratio2;
    f = (1.0 + 1.5 * e2) * fourth;
    f_eta = -3.0 * eta * fourth;
    f_c = (1.0 + 1.5 * e2) * c * (140.0 * c2 - 60.0);
    fsw_mean_orbit_add_term(k, 4.0, eta, c, f, f_eta, f_c, orbit);

    const double sixth = c2 * (105.0 + c2 * (231.0 * c2 - 315.0)) - 5.0;
    const double stretch = 1.0 + e2 * (5.0 + 1.875 * e2);
    k = -5.0 / 256.0 * FSW_ORBIT_J6 * ratio2 * ratio2 * ratio2;
    f = stretch * sixth;
    f_eta = -eta * (10.0 + 7.5 * e2) * sixth;
    f_c = stretch * c * (210.0 + c2 * (1386.0 * c2 - 1260.0));
    fsw_mean_orbit_add_term(k, 6.0, eta, c, f, f_eta, f_c, orbit);
}

/* The orbit that has elements[6] at time_s, without drag.
 * Returns:   FSW_OK or FSW_OUTSIDE_MODEL. */
FSW_INLINE fsw_status fsw_mean_orbit_start(const double *elements, double time_s,
                                           fsw_mean_orbit *orbit) {
    if (!fsw_mean_orbit_holds(elements)) {
        return FSW_OUTSIDE_MODEL;
    }
    const double a = elements[FSW_ELEMENT_A];
    const double motion = fsw_sqrt(FSW_ORBIT_GM_M3_S2 / a) / a;
    orbit->time_s = time_s;
    fsw_copy(6, elements, orbit->elements);
    fsw_zero(3, orbit->drag_m_s);
    orbit->latitude_rate_rad_s = 0.0;
    orbit->perigee_rate_rad_s = 0.0;
    orbit->node_rate_rad_s = 0.0;
    orbit->energy_m2_s2 = 0.0;
    fsw_mean_orbit_add_zonals(orbit);
    orbit->latitude_rate_rad_s = motion * (1.0 + orbit->latitude_rate_rad_s);
    orbit->perigee_rate_rad_s *= motion;
    orbit->node_rate_rad_s *= motion;
    orbit->energy_m2_s2 = FSW_ORBIT_GM_M3_S2 / a * (orbit->energy_m2_s2 - 0.5);
    return FSW_OK;
}

/* elements[6] of a started orbit at any time, earlier or later. pair[2] is scratch. */
FSW_INLINE void fsw_mean_orbit_at(const fsw_mean_orbit *orbit, double time_s, double *elements,
                                  double *pair) {
    const double *first = orbit->elements;
    const double elapsed_s = time_s - orbit->time_s;
    const double per_axis = elapsed_s / first[FSW_ELEMENT_A];
    /* The mean motion falls by 1.5 times the axis's relative rise; this is its mean over time. */
    const double slowing = 1.0 - 0.75 * orbit->drag_m_s[0] * per_axis;
    pair[0] = first[FSW_ELEMENT_EX];
    pair[1] = first[FSW_ELEMENT_EY];
    fsw_turn(orbit->perigee_rate_rad_s * elapsed_s, pair);
    elements[FSW_ELEMENT_A] = first[FSW_ELEMENT_A] + orbit->drag_m_s[0] * elapsed_s;
    elements[FSW_ELEMENT_U] =
        first[FSW_ELEMENT_U] + orbit->latitude_rate_rad_s * elapsed_s * slowing;
    elements[FSW_ELEMENT_EX] = pair[0] + orbit->drag_m_s[1] * per_axis;
    elements[FSW_ELEMENT_EY] = pair[1] + orbit->drag_m_s[2] * per_axis;
    elements[FSW_ELEMENT_I] = first[FSW_ELEMENT_I];
    elements[FSW_ELEMENT_NODE] = first[FSW_ELEMENT_NODE] + orbit->node_rate_rad_s * elapsed_s;
}

#endif
