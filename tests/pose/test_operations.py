"""Operations on attitudes, tiles and spin. tests/operations has what all filters share."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flightground.cases.load import load_case
from flightground.flight.job import fly
from flightground.flight.verdict import judge
from flightpil.engines.host import ReferenceSession
from flightpil.engines.recorder import Recorder
from flightpil.records.navigator import load_navigator
from flightsw.filters.editing import Edit
from flightsw.navigators.pose.records import Fate, Kind, Outcome
from flightsw.num.status import Status
from support.flights import HOST_C, assert_identical, quick_scenario, record

NAVIGATOR = load_navigator("pose")
SETTLED = "pose-envisat", "end_s=60", "max_late_s=30"


def play(config, inputs, start=None):
    """On host C, and on the reference, which must agree."""
    with HOST_C.open(NAVIGATOR) as session:
        recorder = Recorder(session, config, start)
        played = recorder.play(inputs)
        assert_identical("reference", NAVIGATOR, recorder.tape())
    return played


def one(kind, time_s, **fields):
    inputs = NAVIGATOR.new("input", 1)
    for name, value in {"kind": kind, "time_s": time_s, **fields}.items():
        inputs[name] = value
    return inputs


def attitude(flight, time_s, error_rad=0.0, edit=Edit.ACCEPT):
    true = Rotation.from_quat(flight.recording.truth[int(time_s), 6:10])
    quaternion = (true * Rotation.from_rotvec([error_rad, 0, 0])).as_quat()
    return one(Kind.ATTITUDE, time_s, quaternion=quaternion, attitude_sigma_rad=0.01, edit=edit)


@pytest.mark.parametrize(
    ("error_rad", "edit", "outcome", "counter"),
    [
        (0.0, Edit.ACCEPT, Outcome.USED, "accepted"),
        (0.3, Edit.ACCEPT, Outcome.REJECTED, "gated"),
        (0.3, Edit.FORCE, Outcome.USED, "forced"),
        (0.0, Edit.INHIBIT, Outcome.INHIBITED, "inhibited"),
    ],
)
def test_an_attitude_is_gated_and_edited_and_not_taken_twice(error_rad, edit, outcome, counter):
    _, flight, tape = record(*SETTLED)
    played = play(tape.config, np.repeat(attitude(flight, 60, error_rad, edit), 2), tape.end)
    before, after = tape.outputs[-1], played.outputs[0]
    assert played.statuses.tolist() == [Status.OK, Status.OUT_OF_SEQUENCE]
    assert after["outcome"] == outcome
    assert after["health"][counter] == before["health"][counter] + 1
    assert after["attitude_residual_rad"][0] == pytest.approx(error_rad, abs=0.01)
    assert (after["mrp"] == before["mrp"]).all() == (outcome != Outcome.USED)


def test_a_late_attitude_is_compared_with_the_past_even_across_a_whole_turn():
    _, flight, tape = record(*SETTLED, "true_rate_rad_s=0.1,0.2,0.3")
    (output,) = play(tape.config, attitude(flight, 40), tape.end).outputs
    assert output["outcome"] == Outcome.USED and output["time_s"] == 60
    assert np.linalg.norm(output["attitude_residual_rad"]) < 0.01


@pytest.mark.parametrize("kind", [Kind.MANOEUVRE, Kind.RESET])
def test_a_late_frame_cannot_cross_a_burn_or_a_reset(kind):
    _, _, tape = record(*SETTLED)
    inputs = np.concatenate([tape.inputs[58:59], one(kind, 60), tape.inputs[59:60]])
    assert play(tape.config, inputs, tape.end).statuses.tolist() == [0, 0, Status.TIME_BACKWARDS]


def test_the_last_frame_is_known_again_after_time_has_moved_on():
    _, _, tape = record(*SETTLED)
    inputs = np.concatenate([one(Kind.PROPAGATE, 61), tape.inputs[-1:], one(Kind.TILE, 60)])
    assert play(tape.config, inputs, tape.end).statuses.tolist() == [
        0,
        *2 * [Status.OUT_OF_SEQUENCE],
    ]


def test_tiles_wait_for_the_measure_of_their_own_time_and_no_other():
    _, _, tape = record(quick_scenario("pose"), "max_late_s=2")
    end = np.flatnonzero(tape.inputs["kind"] == Kind.MEASURE)[1]
    with HOST_C.open(NAVIGATOR) as session:
        session.start(tape.config)
        session.play(tape.inputs[: end - 2])
        start = session.save()
    late = np.append(one(Kind.PROPAGATE, 1.5), tape.inputs[end - 2 : end + 1])
    last = play(tape.config, late, start).outputs[-1]
    assert last["outcome"] == Outcome.USED and last["time_s"] == 1.5
    np.testing.assert_array_equal(last["detections"], tape.outputs["detections"][end])
    np.testing.assert_allclose(last["residuals"], tape.outputs["residuals"][end], atol=1e-3)
    assert play(tape.config, one(Kind.MEASURE, 1.5), start).outputs["detection_count"] == 0


def test_a_lost_attitude_survives_a_reset_and_only_a_present_attitude_mends_it():
    _, flight, tape = record(*SETTLED)
    start = tape.end.copy()
    start["belief"]["lost"] = 1
    fixes = attitude(flight, 59), one(Kind.RESET, 60), attitude(flight, 60, 1.0)
    played = play(tape.config, np.concatenate(fixes), start)
    assert played.statuses.tolist() == [Status.TIME_BACKWARDS, 0, 0]
    assert played.outputs["lost"].tolist() == [1, 1, 0]
    assert np.linalg.norm(played.outputs["mrp_sigma"][1]) > 0.1


def test_a_known_burn_is_followed_with_no_restart():
    """Hill's equations give the burn's effect on the detections."""
    _, flight, tape = record("pose-envisat", "end_s=200", "max_burn_m_s=0")
    settings, inputs, change_m_s = flight.settings, tape.inputs.copy(), 0.02
    rate = np.sqrt(settings.mu_m3_s2 / settings.orbit_radius_m**3)
    across_m = change_m_s / rate * np.sin(rate * np.arange(101))
    points_m = settings.camera.back_project(inputs["detections"][100:])
    points_m[..., 0] += across_m[:, None]
    inputs["detections"][100:] = settings.camera.project(points_m)
    burn = one(Kind.MANOEUVRE, 100, manoeuvre=((0, 0, change_m_s), 1e-4))
    errors_m = []
    for given in (np.insert(inputs, 100, burn), inputs):
        with HOST_C.open(NAVIGATOR) as session:
            session.start(tape.config)
            normal_m = session.play(given).outputs["position_m"][:, 2]
        errors_m.append(np.abs(normal_m[-100:] - across_m[1:]).max())
    assert errors_m[0] < 0.05 < 0.2 < errors_m[1]


def test_the_papers_fixed_filter_may_be_given_a_gate():
    _, open_gate, _ = record("pose-envisat", "end_s=600", "method=fixed")
    _, gated, tape = record("pose-envisat", "end_s=600", "method=fixed", "gate_nis=16.3")
    assert judge(gated).score.nees < 3.0 < judge(open_gate).score.nees
    assert (tape.outputs["fates"] == Fate.DROPPED).any() and (
        tape.outputs["noise_scale"] == 1
    ).all()
    assert_identical("reference", NAVIGATOR, tape, [range(10)])


@pytest.mark.parametrize("field", ["gate_nis", "underweighting", "max_late_s"])
@pytest.mark.parametrize("value", [-1.0, np.inf])
def test_a_bad_operations_setting_is_refused(field, value):
    config = record(*SETTLED)[2].config.copy()
    config[field] = value
    for session in (HOST_C.open, ReferenceSession):
        assert session(NAVIGATOR).init(config) == Status.BAD_CONFIG


def test_an_unknown_flag_is_refused():
    _, _, tape = record(*SETTLED)
    assert play(tape.config, one(Kind.MEASURE, 0, edit=3)).statuses[0] == Status.BAD_INPUT


def test_faults_pass_over_blank_frames_and_only_a_stopped_filter_fails():
    def struck(faults):
        overrides = "end_s=300", "eclipse_s=100,200", f"faults={faults}"
        return fly(load_case("pose-envisat", overrides), HOST_C)

    flight = struck("nan=150,outlier=160,nan=301")
    assert [each.detection for each in flight.log.faults.injections] == ["NOT_FINITE"]
    assert not judge(flight).score.failed
    assert judge(struck(",".join(f"nan={number}" for number in range(297, 302)))).score.failed
