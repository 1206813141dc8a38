"""The small terms of the orbit theory, which a comparison with an integration cannot resolve."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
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
