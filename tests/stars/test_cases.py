"""The star camera as a scenario and as a case, and its frames on their way to cruise."""

import dataclasses

import numpy as np
import pytest

from flightground.cases.load import load_case
from flightground.cases.named import navigator_named
from flightground.flight.verdict import judge
from flightpil.base.errors import BadInput
from flightsw.navigators.cruise.records import Kind as CruiseKind
from flightsw.navigators.stars.records import Outcome
from flightsw.num.status import Status
from support.flights import HOST_C, flightsw, quick_scenario, record, summary, thorough

QUICK = quick_scenario("stars")
SMALL = ("image_px=512,384", "frames=4")


@pytest.mark.parametrize("rendered", [thorough(0), 3])
def test_a_simulated_run_becomes_a_case_with_the_same_results(tmp_path, rendered):
    chosen = [f"rendered_frames={rendered}", "magnitude=4.4", "faintest_magnitude=4.8"]
    flightsw("simulate", QUICK, *(f"--set={each}" for each in chosen), "--out", tmp_path / "case")
    flightsw("run", tmp_path / "case", "--out", tmp_path / "out")
    flight = record(QUICK, *chosen)[1]
    result = summary(tmp_path / "out")
    assert result["frames_solved"] == 3 and result["targets_sighted"] == len(flight.sighted) > 0
    wanted = flight.own_figures(flight.paths[1])["pointing_error_arcsec"]
    assert result["pointing_error_arcsec"] == pytest.approx(wanted, rel=1e-3)
    assert "3 of 3 measurements" in result["checks"][0]["detail"]


@pytest.mark.parametrize(
    "trouble", ["cloud=0.7", "foreground_share=0.3", "hot_pixels=400", "blur_px=2"]
)
def test_rendered_frames_are_solved_through_trouble(trouble):
    case, flight, _ = record("stars-sky", *SMALL, trouble)
    assert len(flight.solved) == 4 and judge(flight, case.requirements).passed


def test_one_wrong_frame_fails_the_run_although_the_last_is_right():
    case, flight, _ = record("stars-centroids", "frames=30")
    assert judge(flight, case.requirements).passed

    def turned(times_s):
        truth = flight.truth_at(times_s)
        truth[3] = truth[4]
        return truth

    verdict = judge(dataclasses.replace(flight, truth_at=turned), case.requirements)
    assert not verdict.passed and "wrong_frames is 1" in " ".join(verdict.problems())


def test_the_stress_scenario_fills_the_table_and_the_dots_and_searches_in_vain():
    _, flight, tape = record("stars-stress")
    assert tape.config["catalogue"]["group_count"] == len(tape.config["catalogue"]["groups"]) // 8
    assert flight.solves["dot_count"] == 96 and flight.solves["outcome"] == Outcome.NOT_SOLVED


@pytest.mark.parametrize(
    ("row", "message"),
    [("0,2000,5,1", "line 3: the column is outside"), ("0,5,5,0", "line 3: the flux must")],
)
def test_a_bad_centroid_is_named(tmp_path, row, message):
    flightsw("simulate", QUICK, "--set", "rendered_frames=0", "--out", tmp_path)
    (tmp_path / "measurements.csv").write_text(f"time_s,column_px,row_px,flux\n0,9,9,9\n{row}\n")
    assert message in flightsw("run", tmp_path, "--out", tmp_path / "out", expect=2).stderr


def test_a_users_own_navigator_named_stars_is_still_theirs(tmp_path, monkeypatch):
    flightsw("new", "stars", cwd=tmp_path)
    assert navigator_named("stars").is_built_in
    monkeypatch.chdir(tmp_path)
    assert not navigator_named("stars").is_built_in


def test_cruise_flies_from_pixels_with_the_sigmas_that_the_camera_states():
    case, flight, tape = record("cruise-mars-images", "legs=4", "pixels=512")
    sightings = tape.inputs[tape.inputs["kind"] == CruiseKind.MEASURE]
    assert flight.frames == 16 and len(sightings) >= 14 and judge(flight, case.requirements).passed
    assert len(np.unique(sightings["angle_sigma_rad"])) == len(sightings)


def test_a_sightings_own_sigma_acts_as_the_configs_would():
    case, _, tape = record("cruise-mars", "legs=1", "sightings_per_planet=3")
    config, inputs = tape.config.copy(), tape.inputs.copy()
    inputs = inputs[inputs["kind"] != CruiseKind.SELECT]
    inputs["angle_sigma_rad"] = config["angle_sigma_rad"]
    config["angle_sigma_rad"], config["own_sigmas"] = 0.01, 1
    with HOST_C.open(case.navigator) as session:
        session.start(config)
        assert session.play(inputs).outputs[-1].tobytes() == tape.outputs[-1].tobytes()
        session.start(config)
        inputs["angle_sigma_rad"] = 0.0
        assert Status.BAD_VARIANCE in session.play(inputs).statuses
    with pytest.raises(BadInput, match="only images give"):
        record("cruise-mars", "own_sigmas=true")
    assert load_case("cruise-mars-images").simulation.legs * 2 * 2 == 100
