"""The small terms of the orbit theory, which a comparison with an integration cannot resolve."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import eval_legendre

from flightsw.models import mean_orbit as constants
from flightsw.num.status import Status
from support.sides import InC
from support.twins import Twins

mean_orbit, pushes = Twins("models/mean_orbit"), Twins("models/pushes")
formation = Twins("models/formation")
GM, RADIUS_M = constants.ORBIT_GM_M3_S2, constants.ORBIT_RADIUS_M
ZONALS = {2: constants.ORBIT_J2, 4: constants.ORBIT_J4, 6: constants.ORBIT_J6}
RATE_RAD_S, START_S, ANGLE_RAD = 1.1e-3, 300.0, 0.7


def perturbing_energy(big_l, big_g, big_h):
    """Of Delaunay's actions: the potential's mean over both angles, and Brouwer's term in J2^2."""
    a, eta, c = big_l**2 / GM, big_g / big_l, big_h / big_g
    anomaly, perigee = np.meshgrid(*2 * [np.linspace(0, 2 * np.pi, 24, endpoint=False)])
    r = a * eta**2 / (1 + np.sqrt(1 - eta**2) * np.cos(anomaly))
    height = np.sqrt(1 - c**2) * np.sin(anomaly + perigee)
    field = sum(j * (RADIUS_M / r) ** n * eval_legendre(n, height) for n, j in ZONALS.items())
    first = np.mean(GM / r * field * (r / a) ** 2 / eta)
    bracket = (
        15 / 32 / eta**5 * (1 - 3.6 * c**2 + c**4)
        + 3 / 8 / eta**6 * (1 - 3 * c**2) ** 2
        - 15 / 32 / eta**7 * (1 - 2 * c**2 - 7 * c**4)
    )
    return first - GM / a * (ZONALS[2] * (RADIUS_M / a) ** 2 / 2) ** 2 * bracket


@pytest.mark.parametrize("inclination_rad", [0.4, 0.9, 2.0])
def test_the_mean_rates_are_the_partials_of_the_averaged_energy(inclination_rad):
    a, ex, ey, orbit = 7.3e6, 0.06, -0.07, mean_orbit.new("fsw_mean_orbit")
    elements = np.array([a, 1.0, ex, ey, inclination_rad, 2.0])
    assert mean_orbit.mean_orbit_start(elements, 0.0, orbit) == Status.OK
    eta = np.sqrt(1 - ex**2 - ey**2)
    actions = np.sqrt(GM * a) * np.array([1, eta, eta * np.cos(inclination_rad)])
    step = 1e-6 * actions[0]
    anomaly, perigee, node = (
        (perturbing_energy(*actions + each) - perturbing_energy(*actions - each)) / (2 * step)
        for each in step * np.eye(3)
    )
    energy = perturbing_energy(*actions) - GM / (2 * a)
    assert orbit["energy_m2_s2"] == pytest.approx(energy, rel=0, abs=1e-6)
    found = [orbit[f"{name}_rate_rad_s"] for name in ("latitude", "perigee", "node")]
    wanted = [np.sqrt(GM / a**3) + anomaly + perigee, perigee, node]
    assert found == pytest.approx(wanted, rel=0, abs=2e-15)


def hills_position_m(start, push_m_s2, end_s):
    """The push is fixed in space, so it turns backwards in the orbit's frame."""

    def slope(time_s, state):
        turned = (push_m_s2[0] + 1j * push_m_s2[1]) * np.exp(-1j * angle_rad(time_s))
        n, (x, _, z, vx, vy, vz) = RATE_RAD_S, state
        pull = 3 * n**2 * x + 2 * n * vy + turned.real, turned.imag - 2 * n * vx
        return vx, vy, vz, *pull, push_m_s2[2] - n**2 * z

    def angle_rad(time_s):
        return ANGLE_RAD + RATE_RAD_S * (time_s - START_S)

    time_s, state = start
    return solve_ivp(slope, (time_s, end_s), state, "DOP853", rtol=1e-11, atol=1e-9).y[:3, -1]


def test_impulses_and_steady_pushes_move_the_target_as_hills_equations_say():
    phase, change, shift_m = pushes.new("fsw_phase"), np.zeros(6), np.zeros(3)
    phase[...], given = (START_S, ANGLE_RAD, RATE_RAD_S), np.array([0.3, -0.2, 0.5])
    pushes.push_change(phase, 1e-3 * given, 4000.0, change)
    pushes.change_in_rtn(phase, change, 4000.0, shift_m)
    assert shift_m == pytest.approx(hills_position_m((START_S, np.zeros(6)), 1e-3 * given, 4000.0))
    pushes.impulse_change(phase, given, 1500.0, change)
    pushes.change_at_start(phase, 1500.0, change)
    change[1] -= 1.5 * change[0] * RATE_RAD_S * (4000.0 - START_S)  # Kepler's drift.
    pushes.change_in_rtn(phase, change, 4000.0, shift_m)
    assert shift_m == pytest.approx(hills_position_m((1500.0, [0, 0, 0, *given]), [0] * 3, 4000.0))


@pytest.mark.parametrize("time_s", [0.0, 1500.0, 3000.0])
def test_a_burn_does_to_the_target_what_it_does_to_the_observer_and_leaves_its_drag(time_s):
    plan, both = formation.new("fsw_burn_plan"), formation.new("fsw_formation")
    plan["count"] = plan["target_count"] = 2
    plan["burns"][:2] = plan["target_burns"] = [(1e3, (0.1, 0.5, -0.3)), (2e3, (-0.4, 0.2, 0.6))]
    x = np.r_[np.zeros(9), 7.2e6, 1.0, 0.01, -0.02, 1.2, 0.5]

    def start():
        work = formation.new("fsw_formation_work")
        assert InC(formation).formation_start(x, time_s, plan, both, work) == Status.OK

    start()
    assert both["target_legs"]["elements"] == pytest.approx(both["legs"]["elements"][:3], rel=1e-12)
    x[6:9] = 1e-4, 2e-4, 3e-4
    start()
    assert (both["target_legs"]["drag_m_s"] == x[6:9]).all()
    assert not both["legs"]["drag_m_s"].any()


def polar(delaunay):
    """The radius, its rate, the momentum, the latitude's argument, the node and the inclination."""
    mean, perigee, node, big_l, big_g, big_h = delaunay
    e = np.sqrt(1 - (big_g / big_l) ** 2)
    eccentric = brentq(lambda each: each - e * np.sin(each) - mean, -9, 9, xtol=1e-15)
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(eccentric / 2))
    radius_m, climb_m_s = big_g**2 / GM / (1 + e * np.cos(true)), GM / big_g * e * np.sin(true)
    return np.array([radius_m, climb_m_s, big_g, true + perigee, node, np.arccos(big_h / big_g)])


def generator(delaunay):
    """Brouwer's, of first order."""
    mean, perigee, _, big_l, big_g, big_h = delaunay
    e, c, true = np.sqrt(1 - (big_g / big_l) ** 2), big_h / big_g, polar(delaunay)[3] - perigee
    steady = (1.5 * c**2 - 0.5) * (true - mean + e * np.sin(true))
    waves = np.sin(2 * perigee + true * np.arange(1, 4)) @ [e / 2, 1 / 2, e / 6]
    return GM**2 * ZONALS[2] * RADIUS_M**2 / 2 / big_g**3 * (steady + 1.5 * (1 - c**2) * waves)


@pytest.mark.parametrize(("mean", "perigee", "tilt"), [(0.9, 0.5, 0.6), (-2.0, 2.4, 1.9)])
def test_the_short_periods_are_the_brackets_of_brouwers_generator(mean, perigee, tilt):
    a, e, twins = 7.4e6, 0.09, Twins("models/short_periods")
    actions = np.sqrt(GM * a) * np.array([1, np.sqrt(1 - e**2), np.sqrt(1 - e**2) * np.cos(tilt)])
    at, steps = np.r_[mean, perigee, 0.3, actions], 1e-6 * np.r_[np.ones(3), actions]
    slopes = [generator(at + each) - generator(at - each) for each in np.diag(steps)] / (2 * steps)
    nudge = 1e-3 * np.r_[-slopes[3:], slopes[:3]]
    wanted = (polar(at + nudge) - polar(at - nudge)) / 2e-3
    lanes = twins.new("fsw_orbit_lanes")
    elements = np.array([a, mean + perigee, e * np.cos(perigee), e * np.sin(perigee), tilt, 0.3])
    twins.load_lane(0, elements, lanes)
    twins.add_short_periods(1, lanes)
    speeds = lanes["radial_speed"][0] * GM / actions[1], lanes["momentum"][0] * actions[1]
    pairs = (lanes[name] for name in ("latitude", "node", "tilt"))
    found = [lanes["radius_m"][0], *speeds, *(np.arctan2(p["y"][0], p["x"][0]) for p in pairs)]
    assert found - polar(at) == pytest.approx(wanted, rel=1e-5)


def test_a_craft_has_the_energy_of_its_mean_orbit():
    osculating, orbit = Twins("models/osculating"), mean_orbit.new("fsw_mean_orbit")
    craft, elements = osculating.new("fsw_craft"), np.array([7.2e6, 1.0, 0.03, -0.04, 1.1, 0.5])
    osculating.craft_from_mean(elements, craft, osculating.new("fsw_osculating_work"))
    mean_orbit.mean_orbit_start(elements, 0.0, orbit)
    r, z = np.linalg.norm(craft["position_m"]), craft["position_m"][2]
    field = sum(j * (RADIUS_M / r) ** n * eval_legendre(n, z / r) for n, j in ZONALS.items())
    energy = (craft["velocity_m_s"] ** 2).sum() / 2 - GM / r * (1 - field)
    assert energy == pytest.approx(orbit["energy_m2_s2"], rel=0, abs=1e-3)
