"""Rendezvous with biases, unannounced burns and execution errors, and in other orbits."""

import datetime

import numpy as np
import pytest

from bounds.rendezvous import position_covariance_m2
from flightground.campaign.plan import Campaign
from flightground.campaign.tally import statistics
from flightground.cases.load import load_scenario
from flightground.cases.simulate import write_case
from flightground.missions.rendezvous import theory
from flightground.missions.rendezvous.accuracy import integrate
from flightground.missions.rendezvous.high_orbit import HighForces, sunlit_share
from flightpil.base.errors import BadInput
from flightsw.models.equatorial import ElementSet
from support.flights import assert_identical, record
from support.spoilt import change_columns, drop_truth, judged

RO1, GEO = "rendezvous-leo1-ro1", "rendezvous-geo"
REALISTIC = "rendezvous-leo1-realistic"
GEO_M = 42_164e3


def burn_of(change_m_s, more=""):
    return f"true_burns=[{{time_s=6000,change_m_s={change_m_s}{more}}}]"


@pytest.mark.parametrize("scenario", [REALISTIC, GEO])
def test_the_covariance_is_that_of_least_squares_on_integrated_orbits(scenario):
    flight, verdict = judged(scenario)
    wanted = position_covariance_m2(flight, load_scenario(scenario).simulation)
    ratios = np.sqrt(np.diag(flight.solution["rtn_covariance"])[:3] / np.diag(wanted))
    # The analysis has no floor, and knows when the target burns and roughly how much.
    assert verdict.passed and (ratios > 0.95).all() and (ratios < 1.35).all()


def test_a_burn_of_the_target_is_dated_and_sized():
    flight, verdict = judged(RO1, burn_of([0.05, -0.1, 0.1]))
    (burn,) = flight.burns
    assert verdict.passed and abs(burn.time_s - 6000.0) < 4 * burn.time_sigma_s < 200.0
    np.testing.assert_allclose(flight.facts()["target_burns_m_s"], [[0.05, -0.1, 0.1]], atol=0.02)
    assert not judged(RO1, burn_of([0.05, -0.1, 0.1]), "max_burn_m_s=0")[1].passed


def test_an_outlier_among_the_bearings_that_a_burn_moved_does_not_hide_it(tmp_path):
    write_case(load_scenario(RO1, [burn_of([0.0, 0.0, 0.2])]), tmp_path / "case")
    offsets = iter(0.1 * (np.arange(60) == 37))
    change_columns(tmp_path / "case/measurements.csv", azimuth_rad=lambda x: x + next(offsets))
    flight, verdict = judged(tmp_path / "case")
    assert verdict.passed and len(flight.burns) == 1 == flight.solution["rejected_bearings"]


def test_a_run_of_outliers_is_no_burn(tmp_path):
    write_case(load_scenario(RO1), tmp_path / "case")
    offsets = iter(0.004 * np.isin(np.arange(60), range(30, 35)))
    change_columns(tmp_path / "case/measurements.csv", elevation_rad=lambda x: x + next(offsets))
    flight, _ = judged(tmp_path / "case")
    assert not flight.burns and flight.solution["rejected_bearings"] == 5


def test_an_announced_burn_that_was_not_made_fails_with_no_truth(tmp_path):
    write_case(load_scenario("rendezvous-manoeuvre"), tmp_path / "case")
    drop_truth(tmp_path / "case")
    change_columns(tmp_path / "case/manoeuvres.csv", dv_t_m_s=lambda _: 0.3)
    assert not judged(tmp_path / "case")[1].passed


def test_an_execution_error_widens_the_range_and_survives_the_files(tmp_path):
    loose = burn_of([0.0, 0.0, 0.5], ",announced=true,sigma_m_s=0.02")
    flight, verdict = judged(RO1, loose)
    # The range is known no better than the burn, to 4% of 30 km, beside its prior of 1 km.
    assert verdict.passed and not flight.burns
    assert flight.facts()["relative_sigma_m"][1] == pytest.approx(1200 / np.hypot(1, 1.2), rel=0.1)
    write_case(load_scenario(RO1, [loose]), tmp_path / "case")
    assert judged(tmp_path / "case")[0].solution.tobytes() == flight.solution.tobytes()


def test_an_angle_bias_is_estimated_or_considered():
    keys = "true_angle_bias_arcsec=[200,-150]", "angle_bias_sigma_arcsec=200"
    flight, verdict = judged(RO1, *keys)
    facts = flight.facts()
    misses = np.abs(np.subtract(facts["angle_bias_arcsec"], [200, -150]))
    assert verdict.passed and (misses < facts["angle_bias_3_sigma_arcsec"]).all()
    assert max(facts["angle_bias_3_sigma_arcsec"]) < 300
    considered, verdict = judged(RO1, *keys, 'consider=["angle_bias"]')
    assert verdict.passed and considered.facts()["angle_bias_arcsec"] == [0.0, 0.0]
    assert considered.facts()["relative_sigma_m"][1] > facts["relative_sigma_m"][1]
    assert not judged(RO1, keys[0])[1].passed


@pytest.mark.parametrize("offset_s", [-3.0, 3.0])
def test_a_clock_offset_is_estimated(offset_s):
    flight, verdict = judged(RO1, f"true_clock_offset_s={offset_s}", "time_bias_sigma_s=3")
    facts = flight.facts()
    assert verdict.passed
    assert abs(facts["time_bias_s"] - offset_s) < facts["time_bias_3_sigma_s"] < 1.5


def test_a_steady_push_along_the_track_raises_the_target_as_gauss_says():
    def axis_gap_m(*keys):
        truth = judged(RO1, "measurements=4", *keys)[0].problem.truth
        return truth.states(truth.times_s[-1])[0], truth.times_s[-1]

    (pushed_m, time_s), (free_m, _) = axis_gap_m("true_acceleration_m_s2=[0,1e-6,0]"), axis_gap_m()
    motion_rad_s = 2 * np.pi / theory.period_s(7178.1e3)
    assert pushed_m - free_m == pytest.approx(2e-6 * time_s / motion_rad_s, rel=0.01)


@pytest.mark.parametrize(
    ("kind", "tilt_rad"),
    [
        (ElementSet.EASTWARD, 0.0),
        (ElementSet.EASTWARD, 0.01),
        (ElementSet.WESTWARD, np.pi),
        (ElementSet.WESTWARD, np.pi - 0.01),
    ],
)
def test_equatorial_states_follow_integrated_orbits(kind, tilt_rad):
    observer = theory.in_set(np.array([7.2e6, 0.5, 1e-3, -1e-3, tilt_rad, 0.7]), kind)
    states = np.array([20.0, -3e4, -400.0, 100.0, 400.0, -200.0, 0.0, 0.0, 0.0, *observer])
    crafts = [theory.craft_from_mean(each) for each in theory.split(states, kind=kind)]
    again = theory.states_from_crafts(*crafts, "the test", kind)
    np.testing.assert_allclose(again[:6], states[:6], atol=1e-3)
    times_s = np.linspace(0.0, 6000.0, 7)
    wanted = theory.relative_rtn(*(integrate(each, times_s) for each in crafts))
    found = theory.propagate_rtn(states, 0.0, np.zeros((0, 4)), times_s, kind)
    np.testing.assert_allclose(found[:, :3], wanted[:, :3], atol=1.0)


def test_the_high_forces_are_those_of_brahes_own_sun_and_moon():
    brahe = pytest.importorskip("brahe")
    epoch = brahe.Epoch.from_datetime(2000, 3, 1, 6, 0, 0.0, 0.0, brahe.TimeSystem.UTC)
    forces = HighForces(datetime.datetime(2000, 3, 1), 1)
    place_m = GEO_M * np.array([0.6, 0.8, 0.0])
    sun_m, moon_m = brahe.sun_position(epoch), brahe.moon_position(epoch)
    tides = sum(
        brahe.accel_point_mass_gravity(place_m, body_m, gm)
        for body_m, gm in ((sun_m, brahe.GM_SUN), (moon_m, brahe.GM_MOON))
    )
    dark = forces.acceleration_m_s2(21_600.0, place_m, 0.0)
    # The equator's ellipse adds up to 1e-7.
    np.testing.assert_allclose(dark, tides, atol=1.5e-7)
    light = forces.acceleration_m_s2(21_600.0, place_m, 1.0) - dark
    np.testing.assert_allclose(light, -4.62e-6 * sun_m / np.linalg.norm(sun_m), atol=5e-8)


def test_the_earth_hides_the_sun_within_its_own_radius_of_the_line():
    sun_m = np.array([1.496e11, 0.0, 0.0])
    shares = [sunlit_share(np.array([-GEO_M, y, 0.0]), sun_m) for y in (6.1e6, 6.38e6, 6.7e6)]
    assert shares == pytest.approx([0.0, 0.5, 1.0], abs=0.02)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        (["method=published", "angle_bias_sigma_arcsec=5"], "other than published"),
        (["relative_sigma_m=0,1,1,1,1,1", "max_burn_m_s=1"], "all six relative elements"),
        (["observer_sigma_m=0", "time_bias_sigma_s=1"], "needs u"),
        (["method=published", burn_of(0.1, ",announced=true,sigma_m_s=0.01")], "sigma_m_s needs"),
        ([burn_of(200, ",announced=true")], "over 100 m/s"),
        (["true_i_deg=0", "elements=nodal"], "equatorial"),
    ],
)
def test_what_cannot_be_allowed_for_is_refused_by_name(settings, complaint):
    with pytest.raises(BadInput, match=complaint):
        judged(RO1, *settings)


@pytest.mark.thorough
@pytest.mark.parametrize("scenario", [REALISTIC, GEO])
def test_a_microcontroller_gives_the_same_bits(scenario):
    case, _, tape = record(scenario, "measurements=40", "points=simplex")
    assert_identical("cortex-m7-emu", case.navigator, tape)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "words", [REALISTIC, GEO, "rendezvous-leo2-ro1 measurements=600 angle_sigma_arcsec=2"]
)
def test_a_campaign_is_honest(words):
    scenario, *overrides = words.split()
    found = statistics(list(Campaign(scenario, tuple(overrides), 1, 50).scores(workers=1)))
    assert 0.5 < found["nees"] < 1.5 and found["failure_rate"] <= 0.02
