"""Cruise's prior, thrust and sightings, against integrations and finite differences."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from flightsw.models.heliocentric import HELIOCENTRIC_STEP_SHARE, SUN_GM_KM3_S2
from flightsw.models.light import LIGHT_SPEED_KM_S
from flightsw.navigators.cruise.records import THRUST_BIAS
from support.moments import in_c, moment
from support.sides import InC
from support.twins import Twins


@pytest.fixture
def now():
    return moment("cruise-mars", "measure", "legs=2", "method=standard")


def units(now):
    model = now.state["model"]
    return model["length_unit_km"] / model["time_unit_s"] ** np.repeat([0, 1, 2, 2], 3)


def test_the_prior_has_the_orbits_covariance_and_each_accelerations_own_variance(now):
    root, p, wanted = np.random.default_rng(0).normal(size=(6, 6)), np.ones((12, 12)), np.eye(12)
    now.config["covariance"] = np.triu(root @ root.T)
    now.config["acceleration_sigma_km_s2"] = 2.0, 3.0
    wanted[:6, :6], wanted[6:, 6:] = root @ root.T, np.diag(np.repeat([4.0, 9.0], 3))
    in_c("cruise/operate").prior_covariance(now.state, p)
    assert p * np.outer(units(now), units(now)) == pytest.approx(wanted)


def test_a_thrust_errs_along_itself_and_across_and_its_errors_accelerate_the_orbit(now):
    thrust, belief, work = in_c("cruise/thrust"), now.work["belief"], now.work
    belief["thrust_km_s2"], sigmas, estimates = (2.0, -3.0, 6.0), (0.02, 0.03, 0.05), (1, -2, 0.5)
    now.config["biases"]["sigmas"][THRUST_BIAS:] = sigmas
    belief["biases"]["estimate"][THRUST_BIAS:], belief["bias_effects"] = estimates, 1.0
    thrust.find_thrust(now.state, work)
    errors = work["thrust_errors"] * units(now)[6]
    assert errors[0] == pytest.approx(0.02 * belief["thrust_km_s2"])
    assert errors @ errors.T == pytest.approx(49 * np.diag(sigmas) ** 2)
    wanted = belief["thrust_km_s2"] + estimates @ errors
    assert work["motion"]["thrust"] * units(now)[6] == pytest.approx(wanted)
    thrust.add_thrust_effects(3.0, work)
    moved = np.kron([4.5, 3.0], work["thrust_errors"])
    assert belief["bias_effects"][THRUST_BIAS:, :6] == pytest.approx(1.0 + moved)


def coasted(state, span_s, push_km_s2=0.0, gm=SUN_GM_KM3_S2):
    def slope(_, x):
        return np.r_[x[3:], push_km_s2 - gm * x[:3] / np.linalg.norm(x[:3]) ** 3]

    return solve_ivp(slope, (0.0, span_s), state, "DOP853", rtol=1e-13, atol=1e-9).y[:, -1]


def test_a_late_sighting_is_made_from_where_the_probe_was(now):
    work, found = now.work, np.zeros(6)
    work["belief"]["thrust_km_s2"] = push_km_s2 = np.array([2e-6, -1e-6, 3e-6])
    start = np.r_[work["position_km"], work["velocity_km_s"]]
    in_c("cruise/sight").look_back(now.state, 600.0, work, found[:3], found[3:])
    wanted = coasted(start, -600.0, push_km_s2, now.state["model"]["sun_gm_km3_s2"])
    assert found == pytest.approx(wanted, rel=0, abs=1e-4)
    assert found[3:] == pytest.approx(wanted[3:], rel=0, abs=1e-6)


def test_an_asteroid_is_seen_where_its_light_left_it(now):
    state, probe_km, place_km = np.array([2e8, 1e8, -3e7, -9, 20, 4]), np.full(3, 1e7), np.zeros(3)
    now.input["asteroid"] = state[:3], state[3:]
    in_c("cruise/sight").asteroid_place(now.config, now.input, probe_km, place_km)
    delay_s = np.linalg.norm(place_km - probe_km) / LIGHT_SPEED_KM_S
    assert place_km == pytest.approx(coasted(state, -delay_s)[:3], rel=0, abs=1e-3)


@pytest.mark.parametrize("late_s", [0.0, 3000.0])
@pytest.mark.parametrize("method", ["standard", "D"])
def test_a_sightings_partials_are_its_finite_differences(late_s, method):
    now = moment("cruise-mars", "measure", "legs=2", f"method={method}")
    work, steps = now.work, np.diag(np.repeat([100.0, 1e-2], 3) / units(now)[:6])
    work["late_s"], work["delay_s_km"], now.config["wide_prior"] = late_s, 1 / LIGHT_SPEED_KM_S, 1

    def residuals_rad(change):
        given = now.state, now.config["ephemeris"], now.input, change, work, now.output
        in_c("cruise/weigh").weigh_at(*given)
        return work["residual_rad"] - work["partials"][:, :6] @ change

    wanted = np.transpose([residuals_rad(-each) - residuals_rad(each) for each in steps]) / 2
    residuals_rad(np.zeros(6))
    found = work["partials"][:, :6] @ steps
    for part in (np.s_[:, :3], np.s_[:, 3:]):
        assert found[part] == pytest.approx(wanted[part], rel=0, abs=5e-4 * abs(wanted[part]).max())


def test_a_sighting_sees_the_trace_of_the_positions_covariance_and_h_times_p(now):
    work, covariance = now.work, now.work["belief"]["spread"].reshape(12, 12)
    now.config["biases"]["sigmas"] = 0.0
    in_c("cruise/weigh").find_cross(now.config, work)
    assert work["position_variance"] == pytest.approx(np.trace(covariance[:3, :3]))
    wanted = work["partials"].reshape(2, -1)[:, :6] @ covariance[:6, :6]
    assert work["innovation"]["cross"][:2, :6] == pytest.approx(wanted)


def test_a_step_is_a_share_of_the_time_to_pass_or_fall_to_the_nearest_body_that_pulls(now):
    model, table, motion = now.state["model"], now.config["ephemeris"], now.work["motion"]
    time_s, planet_km_s, unit_km = float(now.input["time_s"]), np.zeros(3), units(now)[0]
    InC(Twins("models/ephemeris")).ephemeris_velocity(table, 0, time_s, planet_km_s)
    velocity_km_s = planet_km_s + np.array([3.0, 0.0, 4.0])
    x = np.r_[motion["bodies"][0] + np.array([0, 1e4, 0]) / unit_km, velocity_km_s / units(now)[3]]
    model["decay_rate_per_s"] = 1e-12
    for third_bodies, distance_km, speed_km_s, gm in (
        (1, 1e4, 5.0, table["bodies"][0]["gm_km3_s2"]),
        (0, np.linalg.norm(x[:3]) * unit_km, np.linalg.norm(velocity_km_s), SUN_GM_KM3_S2),
    ):
        model["third_bodies"] = third_bodies
        given = model, table, time_s, x, motion
        found_s = InC(Twins("models/heliocentric")).heliocentric_step_limit(*given)
        passing_s = distance_km / (speed_km_s + np.sqrt(gm / distance_km))
        assert found_s == pytest.approx(HELIOCENTRIC_STEP_SHARE * passing_s)
