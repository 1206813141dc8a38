"""A truth that differs from the filter, camera biases, and burns that nobody announced."""

import numpy as np
import pytest

from bounds.swarm import final_covariance
from flightground.base.units import ARCSEC_RAD
from flightground.cases.load import load_case
from flightground.flight.checks.check import Status
from flightground.flight.launch import Launcher
from flightground.flight.truth_errors import TruthErrors
from flightground.flight.verdict import judge
from flightground.flight.widenings import burns_among, widenings_of
from flightground.formats.tdm import unit_vectors
from flightpil.base.errors import BadInput
from support.flights import HOST_C, assert_identical, record

BIASED = "true_angle_bias_arcsec=20 angle_bias_sigma_arcsec=20"
BURN = "true_burns=[{time_s=300,change_m_s=[0.0,3.0,4.0]}]"


def fly(words="", run=0):
    case = load_case("swarm-leo", ["epochs=120", "rounds=5", *words.split()], run=run)
    with Launcher(case.navigator, [HOST_C]) as launch:
        return case.fly(launch)


def true_prior():
    start = fly("epochs=1").truth_at(np.zeros(1))[0].tolist()
    return " ".join(
        f"{key}={values}".replace(" ", "")
        for key, values in (("position_km", start[:3]), ("velocity_km_s", start[3:]))
    )


def directions(words):
    return unit_vectors(fly(f"epochs=20 {words}").sightings.angles_rad)


@pytest.mark.parametrize(
    ("key", "least_arcsec", "most_arcsec"),
    [
        ("true_noise_scale=2", 25, 35),
        ("true_noise_degrees=3", 5, 40),
        ("true_outlier_share=0.2", 200, 5000),
        ("true_angle_bias_arcsec=[0,100]", 99.9, 100.1),
        ("true_misalignment_arcsec=100", 50, 174),
        ("true_attitude_noise_arcsec=100", 120, 160),
        ("true_clock_offset_s=1", 20, 300),
    ],
)
def test_each_error_of_a_camera_moves_its_lines(key, least_arcsec, most_arcsec):
    moved_rad = np.linalg.norm(directions(key) - directions(""), axis=1)
    assert least_arcsec < np.sqrt(np.mean(moved_rad**2)) / ARCSEC_RAD < most_arcsec


def test_a_late_picture_shows_what_the_next_epoch_does():
    late, timely = (directions(f"true_noise_scale=0 true_clock_offset_s={s}") for s in (6, 0))
    np.testing.assert_allclose(late[:-3], timely[3:], atol=1e-9)


def test_a_burn_and_a_push_move_the_target_as_in_free_space_at_first():
    times_s = np.array([30.0])
    words = "epochs=6 true_acceleration_m_s2=[0.01,0,0] true_burns=[{time_s=20,change_m_s=[0,2,0]}]"
    moved = fly(words).truth_at(times_s)[0] - fly("epochs=6").truth_at(times_s)[0]
    np.testing.assert_allclose(1e3 * moved, [4.5, 20.0, 0.0, 0.3, 2.0, 0.0], atol=2e-3)


def test_with_biases_every_agent_has_the_covariance_of_a_dense_filter():
    # With no error, both are linearised about the truth.
    words = "true_noise_scale=0 angle_bias_sigma_arcsec=20 time_bias_sigma_s=0.5"
    flight = fly(f"epochs=60 {words} {true_prior()}")
    want = final_covariance(flight, TruthErrors(), np.repeat([1.0, 0.01], 3))
    sigmas = np.sqrt(np.diag(want))
    for track in flight.tracks.values():
        apart = (track.covariances[-1] - want[:6, :6]) / np.outer(sigmas[:6], sigmas[:6])
        assert np.abs(apart).max() < 0.01
    np.testing.assert_allclose(flight.facts()["time_bias_3_sigma_s"], 3 * sigmas[8::3], rtol=0.02)


def test_each_cameras_biases_are_found():
    words = "true_angle_bias_arcsec=[200,-100] angle_bias_sigma_arcsec=200"
    flight = fly(f"epochs=500 {words} true_clock_offset_s=0.5 time_bias_sigma_s=1")
    facts = flight.facts()
    assert not judge(flight).problems()
    for name, unit, truth, prior in (("angle", "arcsec", [200, -100], 200), ("time", "s", 0.5, 1)):
        bounds = np.array(facts[f"{name}_bias_3_sigma_{unit}"])
        assert (np.abs(np.subtract(facts[f"{name}_bias_{unit}"], truth)) < bounds).all()
        assert bounds.max() < prior


def test_a_considered_bias_is_not_estimated_and_the_covariance_allows_for_it():
    flights = [fly(f"{BIASED} consider=['angle_bias']", run) for run in range(8)]
    assert not np.any(flights[0].facts()["angle_bias_arcsec"])
    assert 0.5 < np.mean([judge(each).score.extras["mean_nees"] for each in flights]) < 1.5
    assert (flights[0].track().sigmas[-1] > fly(BIASED).track().sigmas[-1]).all()


@pytest.mark.parametrize(
    "words",
    ["", "message_loss=0.3 rounds=2", "method=centralized", BIASED, f"{BIASED} message_loss=0.3"],
)
def test_a_burn_is_found_dated_and_recovered_from(words):
    flight = fly(f"{BURN} true_outlier_share=0.01 {words}")
    (burn,), verdict = burns_among(widenings_of(flight.log)), judge(flight)
    assert abs(burn.time_s - 300.0) < 30.0 and burn.noticed_s < 400.0
    assert not verdict.score.failed and verdict.score.position_error_m < 40.0
    assert judge(fly(f"{BURN} max_burn_m_s=0 {words}")).score.failed


@pytest.mark.parametrize("words", ["", BIASED])
def test_an_announced_burn_and_outliers_are_not_reported(words):
    told = BURN.replace("}", ",announced=true,sigma_m_s=0.05}")
    flight = fly(f"{told} true_outlier_share=0.03 {words}")
    assert not burns_among(widenings_of(flight.log)) and not judge(flight).problems()


def test_the_watch_changes_nothing_on_clean_data():
    assert fly().track().states.tobytes() == fly("max_burn_m_s=0").track().states.tobytes()


@pytest.mark.parametrize("words", ["", BIASED])
def test_a_gate_that_stays_shut_is_opened_and_the_run_fails(words):
    flight = fly(f"epochs=500 {BURN} max_burn_m_s=0.01 {words}")
    verdict = judge(flight)
    assert "the gate stayed shut" in " ".join(verdict.problems())
    assert verdict.score.position_error_m < 50.0 and verdict.score.nees < 4.0


@pytest.mark.parametrize(
    "words",
    [
        "true_angle_bias_arcsec=200",
        "true_angle_bias_arcsec=2000 angle_bias_sigma_arcsec=20",
        "true_noise_scale=3",
        f"true_noise_scale=3 {BIASED}",
        "true_attitude_noise_arcsec=1000",
    ],
)
def test_recovery_does_not_pass_wrong_data(words):
    verdict = judge(fly(f"epochs=250 {words}"))
    assert Status.FAILED in (verdict["measurements"].status, verdict["residuals"].status)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("method=published max_burn_m_s=1", "has no biases and no burn watch"),
        ("method=centralized agents=6 time_bias_sigma_s=1", "biases of 5 cameras"),
        ("true_burns=[{time_s=1e4,change_m_s=1}]", "the run ends at"),
    ],
)
def test_what_cannot_be_done_is_refused(words, cause):
    with pytest.raises(BadInput, match=cause):
        fly(words)


@pytest.mark.thorough
@pytest.mark.parametrize("engine", ["reference", "rpi4-emu", "cortex-m7-emu"])
@pytest.mark.parametrize(
    "words",
    [
        f"epochs=70 {BURN}",
        f"epochs=70 {BURN} {BIASED} time_bias_sigma_s=0.01 consider=['time_bias']",
        f"epochs=260 {BURN} {BIASED} max_burn_m_s=0.01",
    ],
)
def test_recovery_gives_the_same_bits(words, engine):
    case, flight, tape = record("swarm-leo", "rounds=3", *words.split())
    found = flight.log.outputs["burns"][-1]
    assert found["count"] + found["reopenings"] > 0
    assert_identical(engine, case.navigator, tape)
