"""Pose with a wrong inertia, a camera bias, a clock offset and burns."""

import dataclasses

import numpy as np
import pytest

from flightground.cases.load import load_scenario
from flightground.flight.verdict import judge
from flightground.missions.pose.settings import ENVISAT_INERTIA_KG_M2
from flightground.missions.pose.simulate import make_world
from flightground.missions.pose.truth import true_states
from flightpil.base.errors import BadInput
from flightpil.records.navigator import load_navigator
from flightsw.navigators.pose.records import Kind, Method
from support.flights import HOST_C, assert_identical, record, thorough

NAVIGATOR = load_navigator("pose")
SHORT = "pose-envisat-realistic", "end_s=500"
BURNING = *SHORT, "true_burns=[{time_s=300, change_m_s=[0.001, 0.002, 0.0]}]"
COASTING = *SHORT, "true_burns=[]"


def test_the_ratios_and_axes_of_the_inertia_are_found():
    _, flight, _ = record(*COASTING)
    moments, axes = np.linalg.eigh(ENVISAT_INERTIA_KG_M2)
    believed = np.linalg.eigvalsh(flight.settings.inertia_kg_m2)
    assert np.abs(believed / believed[-1] - moments / moments[-1]).max() > 0.005
    facts = flight.facts()
    assert facts["inertia_ratios"] == pytest.approx(moments / moments[-1], abs=1e-3)
    assert abs(facts["principal_axes"][0] @ axes[:, 0]) > np.cos(np.radians(0.1))
    assert not judge(flight).problems()


def test_the_attitude_outlasts_an_eclipse_only_if_the_inertia_is_estimated():
    dark = "pose-envisat-inertia", "end_s=1300", "eclipse_s=500,1200"
    known = "inertia_sigma=0", "inertia_axes_sigma_deg=0"
    assert not judge(record(*dark)[1]).problems()
    assert judge(record(*dark, *known)[1]).problems()


def test_the_inertias_effect_is_that_on_an_independent_truth():
    """With no frames, the rate's covariance must be what differences of the truth give."""
    case, _, tape = record("pose-envisat", "end_s=2")
    world, span_s, sigma = make_world(case.settings, case.simulation), 40.0, 1e-3
    start, end = true_states(world, (0.0, span_s))
    root, moved = np.linalg.cholesky(world.inertia_kg_m2), []
    shapes = [np.diag([1, -1, 0]) / np.sqrt(2), np.diag([1, 1, -2]) / np.sqrt(6)]
    shapes += [
        np.outer(*np.eye(3)[[i, j]]) + np.outer(*np.eye(3)[[j, i]])
        for i, j in [(0, 1), (1, 2), (0, 2)]
    ]
    for shape in shapes:
        inertia = root @ (np.eye(3) + sigma * shape) @ root.T
        other = dataclasses.replace(world, inertia_kg_m2=tuple(map(tuple, inertia)))
        moved.append(true_states(other, (0.0, span_s))[1, 10:] - end[10:])

    config, coast = tape.config.copy(), NAVIGATOR.new("input", 1)
    config["quaternion"], config["rate_rad_s"] = start[6:10], start[10:]
    config["sigmas"], config["inertia_sigma"] = 1e-9, sigma
    coast["kind"], coast["time_s"] = Kind.PROPAGATE, span_s
    with HOST_C.open(NAVIGATOR) as session:
        session.start(config)
        covariance = session.play(coast).outputs["covariance"][0, 9:, 9:]
    expected = np.transpose(moved) @ moved
    assert covariance == pytest.approx(expected, abs=0.01 * expected.max())


def test_a_camera_bias_is_estimated_or_considered():
    biased = *COASTING, "true_angle_bias_arcsec=[400, -300]", "angle_bias_sigma_arcsec=400"
    estimated = record(*biased)[1]
    facts = estimated.facts()
    misses = np.subtract(facts["angle_bias_arcsec"], [400, -300])
    assert (np.abs(3 * misses / facts["angle_bias_3_sigma_arcsec"]) < 4).all()
    assert max(facts["angle_bias_3_sigma_arcsec"]) < 150
    considered = record(*biased, 'consider=["angle_bias"]')[1]
    assert considered.facts()["angle_bias_arcsec"] == pytest.approx([0, 0], abs=1e-6)
    assert judge(considered).score.position_error_m > judge(estimated).score.position_error_m
    assert judge(considered).score.nees < 3


def test_a_clock_offset_needs_its_sigma():
    late = *COASTING, "true_clock_offset_s=0.1"
    assert judge(record(*late, "time_bias_sigma_s=0.1")[1]).score.nees < 3
    assert judge(record(*late, "time_bias_sigma_s=0")[1]).score.nees > 10


def test_a_steady_acceleration_is_found():
    pushed = "true_acceleration_m_s2=[0, 2e-6, 0]", "acceleration_sigma_m_s2=2e-6"
    facts = record(*COASTING, *pushed)[1].facts()
    sigmas = np.array(facts["acceleration_3_sigma_m_s2"])
    assert (np.abs(np.subtract(facts["acceleration_m_s2"], [0, 2e-6, 0])) < sigmas).all()
    assert sigmas[1] < 2e-6


def test_a_burn_is_found_and_dated():
    _, flight, tape = record(*BURNING)
    found = tape.outputs["burns"][-1]
    assert found["count"] == 1 and found["time_s"] == pytest.approx(300, abs=10)
    assert not judge(flight).problems()
    assert judge(record(*BURNING, "max_burn_m_s=0")[1]).problems()


@pytest.mark.parametrize("jump_m", [(0, 0, 0.2), (0, 0, 0.5), (0, 0, 3.0), (0.9, 0, 0)])
def test_a_jump_is_no_burn_and_fails_with_no_truth(jump_m):
    _, flight, tape = record("pose-envisat", "end_s=500")
    camera, inputs = flight.settings.camera, tape.inputs.copy()
    moved = camera.back_project(inputs["detections"][300:]) + jump_m
    inputs["detections"][300:] = camera.project(moved)
    with HOST_C.open(NAVIGATOR) as session:
        session.start(tape.config)
        outputs = session.play(inputs).outputs
    log = dataclasses.replace(flight.log, inputs=inputs, outputs=outputs)
    assert "restarted" in " ".join(
        judge(dataclasses.replace(flight, log=log, truth_at=None)).problems()
    )


def test_a_misalignment_turns_all_that_is_seen():
    def pixels(*overrides):
        exact = "true_pixel_sigma_px=0", "true_jitter_shift_px=0", "outliers=0", "end_s=2"
        seen = record("pose-envisat", *exact, *overrides)[2].inputs["detections"][0, :4]
        return (seen[:, :2] - 640) @ [1, 1j]

    turns = pixels("true_misalignment_arcsec=[0, 0, 3600]") / pixels()
    assert turns == pytest.approx(np.exp(1j * np.radians(1.0)))


@pytest.mark.parametrize("engine", ["reference", thorough("rpi4-emu"), "cortex-m7-emu"])
def test_the_bits_are_the_same_through_a_recovery(engine):
    tape = record(*BURNING)[2]
    noticed = int(np.argmax(tape.outputs["burns"]["count"]))
    assert_identical(engine, NAVIGATOR, tape, [range(2), range(noticed - 1, noticed + 2)])


def test_the_papers_methods_take_no_allowance():
    with pytest.raises(BadInput, match="mtf is the paper's, and takes no inertia_sigma"):
        load_scenario("pose-envisat", ["method=mtf", "inertia_sigma=0.1"])
    config = record(*COASTING)[2].config.copy()
    config["method"] = Method.MTF
    with HOST_C.open(NAVIGATOR) as session, pytest.raises(BadInput, match="BAD_CONFIG"):
        session.start(config)
