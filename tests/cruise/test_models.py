"""Each model of the cruise navigator against something that shares no code with it."""

import datetime

import erfa
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from flightground.formats.solar_system import BODIES, SolarSystem, default_kernel
from flightground.missions.cruise.config import cut_ephemeris
from flightpil.records.navigator import load_navigator
from flightsw.num.status import Status
from support.flights import record
from support.sources import ROOT
from support.twins import Twins

ephemeris, light, bearing = (
    Twins("models/ephemeris"),
    Twins("models/light"),
    Twins("models/bearing"),
)
beacons, gauss_markov = Twins("models/beacons"), Twins("models/gauss_markov")
heliocentric = Twins("models/heliocentric")
EPOCH = datetime.datetime(2026, 12, 2)
DAY_S, AU_KM, LIGHT_KM_S = 86400.0, 149597870.7, 299792.458
END_S = 1294 * DAY_S


@pytest.fixture(scope="module")
def table():
    return cut_ephemeris(load_navigator("cruise"), default_kernel(), EPOCH, END_S)


@pytest.fixture(scope="module")
def sky():
    return SolarSystem(default_kernel(), EPOCH)


def unit(vector):
    return vector / np.linalg.norm(vector)


def test_the_kernel_is_read_in_the_right_frame_and_time(sky):
    days = (EPOCH - datetime.datetime(2000, 1, 1, 12)) / datetime.timedelta(days=1)
    equatorial_km = erfa.epv00(2451545.0, days)[0]["p"] * AU_KM
    expected_km = erfa.rx(np.radians(84381.448 / 3600), np.eye(3)) @ equatorial_km
    assert np.linalg.norm(sky.heliocentric("earth", np.zeros(1))[0, :3] - expected_km) < 15


def test_mars_matches_a_horizons_table():
    path = ROOT.parent / "shared/data/horizons/mars.txt"
    if not path.exists():
        pytest.skip("the outside data are not beside the project")
    first = path.read_text().split("$$SOE")[1].splitlines()[2].replace("=", " ").split()
    expected_km = (
        erfa.rx(np.radians(84381.448 / 3600), np.eye(3)) @ np.array(first[1::2], float) * AU_KM
    )
    ours = SolarSystem(default_kernel(), datetime.datetime(1970, 1, 1)).heliocentric(
        "mars", np.zeros(1)
    )
    assert np.linalg.norm(ours[0, :3] - expected_km) < 2


@pytest.mark.parametrize("body", range(len(BODIES)), ids=BODIES)
def test_a_full_table_is_within_half_a_km_of_the_kernel(table, sky, body):
    times_s = np.random.default_rng(body).uniform(-DAY_S, END_S, 12)
    for time_s, expected in zip(times_s, sky.heliocentric(BODIES[body], times_s), strict=True):
        position, velocity = np.zeros(3), np.zeros(3)
        assert ephemeris.ephemeris_position(table, body, time_s, position) == Status.OK
        assert ephemeris.ephemeris_velocity(table, body, time_s, velocity) == Status.OK
        assert np.linalg.norm(position - expected[:3]) < 0.5
        assert np.linalg.norm(velocity - expected[3:]) < 1e-4


@pytest.mark.parametrize("time_s", [-1.01 * DAY_S, END_S + 1.01 * DAY_S, np.nan, 1e300])
def test_a_time_outside_the_table_is_refused(table, time_s):
    assert ephemeris.ephemeris_position(table, 3, time_s, np.zeros(3)) == Status.OUTSIDE_EPHEMERIS


@pytest.mark.parametrize("body", [0, 3, 7])
def test_light_time_matches_a_root_finder(table, sky, body):
    probe_km, place_km = np.array([1.2e9, -5e8, 3e7]), np.zeros(3)

    def place(delay_s):
        return sky.heliocentric(BODIES[body], np.array([1e6 - delay_s]))[0, :3]

    delay_s = brentq(
        lambda d: LIGHT_KM_S * d - np.linalg.norm(place(d) - probe_km), 0, 4e4, xtol=1e-9
    )
    work = light.new("fsw_light_work")
    assert light.emission_place(table, body, 1e6, probe_km, place_km, work) == Status.OK
    assert (
        np.linalg.norm(place_km - place(delay_s)) < 0.5 < np.linalg.norm(place_km - place(0)) / 1e4
    )


@pytest.mark.parametrize(
    "direction", [[1, 2, -0.5], [3, -4, 1], [-3, 4, -1]], ids=["across", "ahead", "behind"]
)
def test_aberration_matches_erfa_and_is_undone_by_the_opposite_velocity(direction):
    velocity_km_s, true = np.array([30.0, -40.0, 10.0]), unit(np.array(direction, float))
    seen, speed = true.copy(), velocity_km_s / LIGHT_KM_S
    assert light.aberrate(velocity_km_s, seen) == Status.OK
    assert_allclose(seen, erfa.ab(true, speed, 1e9, np.sqrt(1 - speed @ speed)), rtol=0, atol=1e-15)
    light.aberrate(-velocity_km_s, seen)
    assert_allclose(seen, true, rtol=0, atol=1e-15)
    assert light.aberrate(1e4 * velocity_km_s, seen) == Status.OUTSIDE_MODEL


def test_angles_and_their_partials():
    vector, angles, partials, back = (
        np.array([-3.0, 1.0, 2.0]),
        np.zeros(2),
        np.zeros((2, 3)),
        np.zeros(3),
    )
    bearing.bearing_angles(vector, angles)
    bearing.bearing_direction(*angles, back)
    assert_allclose(angles, erfa.c2s(vector))
    assert_allclose(back, unit(vector))
    assert bearing.bearing_partials(vector, partials) == Status.OK
    steps = 1e-6 * np.eye(3)
    assert_allclose(
        partials, np.subtract(erfa.c2s(vector + steps), erfa.c2s(vector - steps)) / 2e-6, atol=1e-9
    )
    assert bearing.bearing_partials(np.array([0.0, 0.0, 1.0]), partials) == Status.SINGULAR_GEOMETRY


def test_triangulation_finds_the_observer_unless_the_planets_line_up():
    probe, first, second = np.random.default_rng(0).normal(size=(3, 3)) * AU_KM
    fix, towards = np.zeros(3), unit(first - probe)
    assert bearing.triangulate(first, towards, second, unit(second - probe), fix) == Status.OK
    assert_allclose(fix, probe, rtol=1e-12)
    assert bearing.triangulate(first, towards, second, -towards, fix) == Status.SINGULAR_GEOMETRY


def test_magnitude_size_and_pair_cost_match_their_formulas():
    phase = 1.0
    lit = 2 / 3 * ((1 - phase / np.pi) * np.cos(phase) + np.sin(phase) / np.pi)
    expected = -1.601 + 5 * np.log10(0.7 * 1.5) - 2.5 * np.log10(lit)
    assert beacons.apparent_magnitude(3, 0.7 * AU_KM, 1.5 * AU_KM, phase) == pytest.approx(expected)
    assert beacons.apparent_magnitude(3, 0.0, AU_KM, phase) > 1e300
    assert beacons.object_to_pixel(2, 2e6, 1024 / np.radians(20)) == pytest.approx(18.69, abs=0.01)
    u, v, d = (
        unit(np.array([1.0, 2, 0])),
        unit(np.array([-1.0, 1, 0.3])),
        np.array([1.0, -0.4, 0.2]),
    )
    angle = np.arccos(u @ v)
    expected = (
        (1 + np.cos(angle) ** 2)
        / np.sin(angle) ** 4
        * d
        @ (2 * np.eye(3) - np.outer(u, u) - np.outer(v, v))
        @ d
    )
    assert beacons.pair_cost(u, v, d * AU_KM) == pytest.approx(expected)
    assert beacons.pair_cost(u, u, d * AU_KM) > 1e300


@pytest.mark.parametrize("step", [1e-3, 0.05, 0.505])
def test_gauss_markov_noise_matches_van_loans_method(step):
    rate = 1.0
    dynamics = np.array([[0, 1, 0], [0, 0, 1], [0, 0, -rate]])
    both = scipy.linalg.expm(
        np.block([[-dynamics, np.diag([0, 0, 2 * rate])], [np.zeros((3, 3)), dynamics.T]]) * step
    )
    noise, response = np.zeros((3, 3)), np.zeros(3)
    gauss_markov.gauss_markov_noise(rate, step, noise)
    assert_allclose(noise, both[3:, 3:].T @ both[:3, 3:], rtol=1e-4)
    gauss_markov.gauss_markov_response(rate, step, response)
    assert_allclose(response, scipy.linalg.expm(dynamics * step)[:, 2], rtol=1e-13)


def test_the_transition_matrix_matches_finite_differences():
    _, _, tape = record("cruise-mars", "legs=1", "method=A")
    model, table = tape.end["model"].copy(), tape.config["ephemeris"].copy()
    start = np.concatenate(
        [tape.config["position_km"], tape.config["velocity_km_s"], np.full(6, 1e-12)]
    )

    def step(x):
        work, transition = heliocentric.new("fsw_heliocentric_work"), np.ones((12, 12))
        bodies = [np.zeros(3) for _ in BODIES]
        for body, place in enumerate(bodies):
            ephemeris.ephemeris_position(table, body, 0.0, place)
        work["bodies"] = bodies
        assert (
            heliocentric.heliocentric_step(model, table, 0.0, 4e4, x, transition, work) == Status.OK
        )
        return x, transition

    sizes = np.repeat([100.0, 1e-2, 1e-6, 1e-6], 3)
    slopes = [
        (step(start + change)[0] - step(start - change)[0]) / (2 * change.sum())
        for change in np.diag(sizes)
    ]
    scale = sizes / sizes[:, None]
    transition = step(start.copy())[1]
    assert_allclose(transition * scale, np.transpose(slopes) * scale, rtol=1e-7, atol=1e-9)
    assert (
        abs(transition[3, 0] * scale[3, 0]) > 1e-6
    )  # Gravity's gradient is far above the tolerance.
