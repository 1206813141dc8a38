"""The orbit theory and the camera, against numerical integration and textbook formulas."""

import math

import mpmath
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from flightground.cases.load import load_scenario
from flightground.missions.rendezvous import theory
from flightground.missions.rendezvous.accuracy import integrate, model_errors
from flightground.missions.rendezvous.truth import starting_states
from flightsw.models.mean_orbit import ORBIT_GM_M3_S2
from flightsw.num.status import Status
from support.twins import Twins

turn = Twins("num/turn")
boresight = Twins("models/boresight")
mean_orbit = Twins("models/mean_orbit")
short_periods = Twins("models/short_periods")
osculating = Twins("models/osculating")
formation = Twins("models/formation")
CRITICAL_INCLINATION = np.arccos(np.sqrt(0.2))


def true_states(case, *overrides):
    return starting_states(load_scenario(f"rendezvous-{case}", overrides).simulation)


def to_craft(elements):
    craft, work = osculating.new("fsw_craft"), osculating.new("fsw_osculating_work")
    assert osculating.craft_from_mean(np.array(elements), craft, work) == Status.OK
    return np.append(craft["position_m"], craft["velocity_m_s"])


def to_elements(function, state):
    craft, elements = osculating.new("fsw_craft"), np.zeros(6)
    craft["position_m"], craft["velocity_m_s"] = state[:3], state[3:]
    return function(craft, elements, osculating.new("fsw_osculating_work")), elements


def kepler_craft(a, e, inclination, node, perigee, mean_anomaly):
    anomaly = brentq(lambda x: x - e * np.sin(x) - mean_anomaly, -7, 7, xtol=1e-15)
    cosine, sine, eta = np.cos(anomaly), np.sin(anomaly), np.sqrt(1 - e * e)
    position = a * np.array([cosine - e, eta * sine, 0])
    velocity = np.sqrt(ORBIT_GM_M3_S2 / a) / (1 - e * cosine) * np.array([-sine, eta * cosine, 0])
    plane = Rotation.from_euler("ZXZ", [node, inclination, perigee])
    return plane.apply([position, velocity]).ravel()


@pytest.mark.parametrize("spread", [0.0, 0.03125, 0.032, 3.0])
def test_unit_pairs_are_exact_to_rounding_on_both_sides_of_the_small_angle(spread):
    angles, pairs = np.append(0.0, np.linspace(-spread, spread, 63)) + 2.5, turn.new("fsw_pairs")
    turn.unit_pairs(64, angles, pairs, np.zeros(64))
    np.testing.assert_allclose(pairs["x"], np.cos(angles), rtol=0, atol=5e-16)
    np.testing.assert_allclose(pairs["y"], np.sin(angles), rtol=0, atol=5e-16)


@pytest.mark.parametrize("angle", [-0.03125, 1e-9, 0.0313, 100.0])
def test_a_turn_is_a_complex_product(angle):
    pair = np.array([0.6, -0.8])
    turn.turn(angle, pair)
    assert complex(*pair) == pytest.approx(complex((0.6 - 0.8j) * mpmath.expj(angle)), abs=3e-16)


@pytest.mark.parametrize("width", [0.2, 30.0])
def test_camera_angles_in_narrow_and_wide_fields(width):
    random = np.random.default_rng(1)
    attitude, axes = Rotation.random(random_state=random), np.zeros((3, 3))
    boresight.boresight_axes(-1.0005 * np.roll(attitude.as_quat(), 1), axes)
    x, y, z = 1e4 * np.vstack([random.uniform(-width, width, (2, 9)), np.ones(9)])
    sight = boresight.new("fsw_sight_lanes")
    for lane, line in enumerate(attitude.apply(np.column_stack([x, y, z]))):
        boresight.boresight_load(axes, line.copy(), lane, sight)
    assert boresight.boresight_angles(9, sight) == Status.OK
    azimuths = np.arcsin(y / np.sqrt(x * x + y * y + z * z))
    np.testing.assert_allclose(sight["azimuth_rad"][:9], azimuths, rtol=0, atol=1e-14)
    np.testing.assert_allclose(sight["elevation_rad"][:9], np.arctan(x / z), rtol=0, atol=1e-14)
    sight["z"][8] *= -1
    assert boresight.boresight_angles(9, sight) == Status.BEHIND_CAMERA


@pytest.mark.parametrize(
    ("case", "eccentricity", "orbits"),
    [
        ("leo2-ro1", 0.0016, 10),
        ("leo1-ro2", 0.0016, 2),
        ("leo2-ro3", 0.0, 2),
        ("leo2-ro2", 0.05, 2),
    ],
)
def test_the_relative_orbit_follows_numerical_integration(case, eccentricity, orbits):
    position_m, direction_arcsec = model_errors(true_states(case, f"true_e={eccentricity}"), orbits)
    assert position_m < 0.5 and direction_arcsec < 2.0


@pytest.mark.parametrize("inclination", [0.0, 0.7, CRITICAL_INCLINATION, 1.71])
def test_one_craft_stays_within_second_order_of_numerical_integration(inclination):
    """The omitted periodic terms reach 85 m, on the equator. A wrong secular term would grow."""
    elements, times_s = np.array([7e6, 0.5, 2e-3, -1e-3, inclination, 0.3]), np.linspace(0, 3e4, 40)
    true = integrate(to_craft(elements), times_s)[:, :3]
    limit_m = 100.0 if inclination == 0 else 40.0
    assert np.linalg.norm(theory.positions(elements, times_s) - true, axis=1).max() < limit_m


def test_lanes_do_not_disturb_each_other():
    random = np.random.default_rng(2)
    for spread in (1e-3, 1.0):
        offsets = random.uniform(-spread, spread, (7, 6)) * [1e5, 3, 0.06, 0.06, 1, 3]
        rows = np.array([8e6, 1, 0, 0, 1.5, 2]) + offsets
        lanes, position_m = short_periods.new("fsw_orbit_lanes"), np.zeros(3)
        for lane, elements in enumerate(rows):
            assert short_periods.load_lane(lane, elements, lanes) == Status.OK
        short_periods.add_short_periods(len(rows), lanes)
        for lane, elements in enumerate(rows):
            short_periods.lane_position(lanes, lane, position_m)
            alone_m = theory.positions(elements, np.zeros(1))[0]
            np.testing.assert_allclose(position_m, alone_m, rtol=0, atol=2e-8)


@pytest.mark.parametrize("e", [0.0, 0.0016, 0.099, 0.49])
def test_two_body_elements_invert_the_textbook_ellipse(e):
    craft = kepler_craft(8e6, e, 1.1, -2.0, 0.7, 1.2)
    status, elements = to_elements(osculating.two_body_elements, craft)
    assert status == Status.OK
    wanted = [8e6, 1.9, e * np.cos(0.7), e * np.sin(0.7), 1.1, -2.0]
    np.testing.assert_allclose(elements, wanted, rtol=1e-13, atol=1e-14)


@pytest.mark.parametrize("e", [0.0, 0.0016, 0.095])
@pytest.mark.parametrize("inclination", [0.02, CRITICAL_INCLINATION, 1.71, 3.1])
def test_mean_elements_survive_a_round_trip(e, inclination):
    elements = [7.5e6, -3.0, 0.6 * e, -0.8 * e, inclination, 3.1]
    status, found = to_elements(osculating.mean_from_craft, to_craft(elements))
    assert status == Status.OK
    found[1] = math.remainder(found[1], math.tau)
    np.testing.assert_allclose(found, elements, rtol=1e-12, atol=1e-11)


@pytest.mark.parametrize("quadrant", range(4))
@pytest.mark.parametrize("sense", [1.0, -1.0])
def test_a_circular_equatorial_orbit_survives_a_round_trip(quadrant, sense):
    start = [[0.0, -7e6, 0.0], [sense * 7546.053290107541, 0.0, 0.0]]
    quarter = np.linalg.matrix_power([[0, 1, 0], [-1, 0, 0], [0, 0, 1]], quadrant)
    craft = (start @ quarter).ravel()
    status, elements = to_elements(osculating.mean_from_craft, craft)
    assert status == Status.OK
    np.testing.assert_allclose(to_craft(elements), craft, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    "craft",
    [
        [0, 0, 0, 0, 7e3, 0],
        [7e6, 0, 0, 7e3, 0, 0],
        [7e6, 0, 0, 0, 12e3, 0],
        [7e6, 0, 0, 0, 8.2e3, 0],
        [7e6, 0, 0, 0, 1e-3, 0],
        [5e7, 0, 0, 0, 2.82e3, 0],
        [np.nan, 0, 0, 0, 7e3, 0],
    ],
)
def test_a_craft_that_is_outside_the_theory_is_refused(craft):
    assert to_elements(osculating.mean_from_craft, craft)[0] == Status.OUTSIDE_MODEL


@pytest.mark.parametrize(
    ("index", "value"), [(13, 0.0), (13, np.pi), (9, 6.4e6), (11, 0.2), (0, -1e6), (5, np.nan)]
)
def test_a_formation_outside_the_theory_is_refused(index, value):
    states = true_states("leo1-ro1")
    states[index] = value
    assert formation.formation_split(states, np.zeros(6), np.zeros(6)) == Status.OUTSIDE_MODEL


def test_relative_elements_give_the_linear_relative_position():
    """Each element in turn, against the first-order map of near-circular formation flying."""
    states = true_states("leo1-ro1", "true_e=0")
    cosine, sine = np.cos(states[10]), np.sin(states[10])
    linear = [
        [1, 0, -cosine, -sine, 0, 0],
        [0, 1, 2 * sine, -2 * cosine, 0, 0],
        [0, 0, 0, 0, sine, -cosine],
    ]
    for unit in np.eye(6):
        states[:6], rtn = 100 * unit, np.zeros(6)
        status = formation.formation_rtn(states, rtn, formation.new("fsw_formation_work"))
        assert status == Status.OK
        np.testing.assert_allclose(rtn[:3], 100 * unit @ np.transpose(linear), atol=0.5)


def test_a_burn_moves_the_formation_as_it_moves_the_integration_and_can_be_undone():
    states, burns = true_states("leo1-ro2"), np.array([[1500.0, 0.05, -0.07, 0.5]])
    observer, target = map(to_craft, theory.split(states))
    observer = integrate(observer, np.array([0.0, 1500.0]))[-1]
    observer[3:] += burns[0, 1:] @ theory.rtn_axes(observer)
    times_s = np.linspace(1500.0, 7500.0, 21)
    targets = integrate(target, np.append(0.0, times_s))[1:]
    true = theory.relative_rtn(integrate(observer, times_s), targets)[1:]
    modelled = theory.propagate_rtn(states, 0.0, burns, times_s[1:])
    np.testing.assert_allclose(modelled[:, :3], true[:, :3], rtol=0, atol=1.0)
    np.testing.assert_allclose(modelled[:, 3:], true[:, 3:], rtol=0, atol=1e-3)

    plan, path = formation.new("fsw_burn_plan"), formation.new("fsw_formation")
    plan["count"], plan["burns"][0] = 1, (1500.0, burns[0, 1:])
    moved, work = states.copy(), formation.new("fsw_formation_work")
    for start_s, end_s in ((0.0, 7500.0), (7500.0, 0.0)):
        assert formation.formation_start(moved, start_s, plan, path, work) == Status.OK
        formation.formation_at(path, plan, end_s, moved, work)
    np.testing.assert_allclose(moved, states, rtol=0, atol=1e-3)


def test_a_steady_fall_of_the_axis_gains_latitude_as_keplers_third_law_says():
    orbit, work = mean_orbit.new("fsw_mean_orbit"), np.zeros(2)
    free, dragged = np.zeros(6), np.zeros(6)
    mean_orbit.mean_orbit_start(np.array([7e6, 0.5, 0.0, 0.0, 1.7, 0.3]), 100.0, orbit)
    mean_orbit.mean_orbit_at(orbit, 10_100.0, free, work)
    orbit["drag_m_s"] = [-1e-3, 7e-4, -14e-4]
    mean_orbit.mean_orbit_at(orbit, 10_100.0, dragged, work)
    motions = np.sqrt(ORBIT_GM_M3_S2 / np.linspace(7e6, 7e6 - 10, 101) ** 3)
    gain_rad = 1e4 * (motions.mean() - motions[0])
    np.testing.assert_allclose(dragged - free, [-10, gain_rad, 1e-6, -2e-6, 0, 0], rtol=2e-3)
