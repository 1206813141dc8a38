"""The pose filter on detections: against a dense textbook filter, and where it could go astray."""

import dataclasses

import numpy as np
import pytest
from filterpy.kalman import MerweScaledSigmaPoints, unscented_transform
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from flightground.campaign.plan import Campaign
from flightground.campaign.tally import statistics
from flightground.flight.verdict import judge
from flightground.missions.pose.simulate import view_of_states
from flightpil.engines.host import ReferenceSession
from flightpil.records.navigator import load_navigator
from flightsw.navigators.pose.records import Fate, Kind, Outcome
from flightsw.num.status import Status
from support.flights import EMULATORS, HOST_C, assert_identical, record, thorough

SCENARIO = "pose-envisat"
NAVIGATOR = load_navigator("pose")
POINTS = MerweScaledSigmaPoints(12, 1.0, 2.0, 0.0)
PARTS = ("position_m", "velocity_m_s", "mrp", "rate_rad_s")


def play(config, inputs, session=None):
    session = session or HOST_C.open(NAVIGATOR)
    session.start(config)
    return session.play(inputs)


def estimate(output):
    return np.concatenate([output[name] for name in PARTS]), output["covariance"]


def dense_slopes(_, flat, settings):
    """The paper's equations as it writes them, for all sigma points at once."""
    r, v, p, w = flat.reshape(-1, 4, 3).swapaxes(0, 1)
    radius, mu, inertia = (
        settings.orbit_radius_m,
        settings.mu_m3_s2,
        np.array(settings.inertia_kg_m2),
    )
    frame = np.array([0, 0, np.sqrt(mu / radius**3)])
    from_earth = r + np.array([radius, 0, 0])
    distance = np.linalg.norm(from_earth, axis=1, keepdims=True)
    acceleration = -mu * from_earth / distance**3 - np.cross(
        frame, 2 * v + np.cross(frame, from_earth)
    )
    squares, along = (p * p).sum(1, keepdims=True), (p * w).sum(1, keepdims=True)
    turning = ((1 - squares) * w + 2 * along * p + 2 * np.cross(p, w)) / 4
    to_body = Rotation.from_mrp(p).inv()
    carried, up = to_body.apply(frame), to_body.apply(from_earth / distance)
    spin = w + carried
    torque = 3 * frame[2] ** 2 * np.cross(up, up @ inertia) - np.cross(spin, spin @ inertia)
    spinning = np.cross(w, carried) + torque @ np.linalg.inv(inertia)
    return np.hstack([v, acceleration, turning, spinning]).ravel()


def dense_predict(settings, x, p, blank):
    before = POINTS.sigma_points(x, p)
    flow = solve_ivp(dense_slopes, (0, 1), before.ravel(), args=(settings,), rtol=1e-11, atol=1e-13)
    after = flow.y[:, -1].reshape(before.shape)
    noise = np.repeat([0, settings.velocity_noise_m2_s3, 0, settings.rate_noise_rad2_s3], 3)
    mean, predicted = unscented_transform(after, POINTS.Wm, POINTS.Wc, np.diag(noise))
    if blank and settings.method == "published":
        crossed = (before - x).T * POINTS.Wc @ (after - mean)
        predicted = predicted + crossed @ (predicted - p) @ crossed.T
    return mean, predicted


def dense_model(settings, points, corners, detections, scale):
    """Each point's prediction, the measurement, and its covariance."""
    arms = Rotation.from_mrp(points[:, 6:9]).as_matrix() @ np.array(settings.corners_m)[corners].T
    seen = (points[:, None, :3] + arms.swapaxes(1, 2))[..., [2, 0, 1]]
    if settings.method != "consistent":
        noise = np.kron(np.eye(len(corners)), settings.point_covariance_m2)
        return seen.reshape(25, -1), settings.camera.back_project(detections).ravel(), noise
    rows, roll = 2 if settings.pixels_only else 3, np.radians(1.0)
    seen[..., :2] *= 1280 * (1 - roll**2 / 2) / seen[..., 2:]
    u, v, _ = np.tensordot(POINTS.Wm, seen, 1).T
    shaking = np.zeros((len(corners), 3, 3))
    shaking[:, 0, 0] = shaking[:, 1, 1] = 3.0
    shaking[:, 0, 2], shaking[:, 1, 2] = -roll * v, roll * u
    shaking = shaking[:, :rows].reshape(-1, 3)
    own = scale * np.tile([0.5**2, 0.5**2, 0.01**2][:rows], len(corners))
    measured = (detections - [640, 640, 0])[:, :rows].ravel()
    return seen[..., :rows].reshape(25, -1), measured, np.diag(own) + shaking @ shaking.T


def dense_update(settings, x, p, corners, detections, scale):
    """Also returns the corners that it kept, and the next noise scale."""
    points, count = POINTS.sigma_points(x, p), len(corners)
    while True:
        predictions, measured, noise = dense_model(settings, points, corners, detections, scale)
        mean, s = unscented_transform(predictions, POINTS.Wm, POINTS.Wc, noise)
        residual, rows = measured - mean, len(measured) // len(corners)
        if settings.method != "consistent":
            break
        weight, limit = np.linalg.inv(s), {2: 13.8, 3: 16.3}[rows]
        blocks, y = np.arange(len(measured)).reshape(-1, rows), weight @ residual
        tests = [y[i] @ np.linalg.solve(weight[np.ix_(i, i)], y[i]) for i in blocks]
        if max(tests) <= limit:
            typical = np.mean(tests) if 2 * len(corners) > count else limit
            scale *= 1 + 0.05 * (typical / rows - 1)
            break
        corners, detections = (np.delete(a, np.argmax(tests), 0) for a in (corners, detections))
    if settings.method in ("mtf", "published"):
        np.fill_diagonal(s, np.maximum(s.diagonal(), residual**2))
    gain = (points - x).T * POINTS.Wc @ (predictions - mean) @ np.linalg.inv(s)
    return x + gain @ residual, p - gain @ s @ gain.T, corners, scale


@pytest.mark.parametrize(
    "variant",
    ["method=fixed", "method=mtf", "method=published", "method=consistent", "pixels_only=true"],
)
def test_each_method_is_the_dense_textbook_filter(variant):
    """The first frames are blank, where the covariance is wide enough for Eq. 54 to count."""
    scene = "end_s=14", "eclipse_s=0,2", "outliers=0.1", "true_yaw_pitch_roll_rad=0.4,0.7,-0.3"
    noise = "velocity_noise_m2_s3=1e-6", "rate_noise_rad2_s3=1e-8"
    _, flight, tape = record(SCENARIO, variant, *scene, *noise)
    settings, scale = flight.settings, 1.0
    x, p = estimate(tape.outputs[0])
    for output in tape.outputs[1:]:
        x, p = dense_predict(settings, x, p, output["detection_count"] == 0)
        if output["detection_count"]:
            paired = output["fates"] != Fate.UNMATCHED
            corners, detections = output["corners"][paired], output["detections"][paired]
            x, p, kept, scale = dense_update(settings, x, p, corners, detections, scale)
            assert kept.tolist() == output["corners"][output["fates"] == Fate.USED].tolist()
        ours, covariance = estimate(output)
        sigmas = np.sqrt(p.diagonal())
        assert np.abs((ours - x) / sigmas).max() < 1e-3
        assert np.abs((covariance - p) / np.outer(sigmas, sigmas)).max() < 1e-5
        assert output["noise_scale"] == pytest.approx(scale, rel=1e-4)
    assert (tape.outputs["fates"] == Fate.DROPPED).any() == (settings.method == "consistent")


@pytest.mark.parametrize(
    "engine", ["reference", "host", "rpi4-emu", "cortex-m7-emu", *map(thorough, EMULATORS[1:3])]
)
@pytest.mark.parametrize("variant", ["method=published", "method=consistent", "pixels_only=true"])
def test_detections_give_the_same_bits_on_every_engine(variant, engine):
    scene = "end_s=24", "eclipse_s=9,11", "false_detections=2", "true_rate_rad_s=0.1,0.2,0.3"
    _, _, tape = record(SCENARIO, variant, *scene)
    assert np.abs(np.diff(tape.outputs["mrp"], axis=0)).max() > 1.0, "the MRPs never switched"
    assert_identical(engine, NAVIGATOR, tape)


def bare_config():
    """Only what has no default. The attitude is the identity."""
    config = NAVIGATOR.new("config")
    config["corner_count"], config["corners_m"][:3] = 3, np.eye(3)
    config["inertia_kg_m2"], config["orbit_radius_m"] = np.eye(3), 7e6
    config["position_m"] = 0.0, 30.0, 0.0
    return config


@pytest.mark.parametrize("session", [HOST_C.open, ReferenceSession])
def test_a_quaternion_and_its_negative_are_one_attitude(session):
    outputs = []
    for prior_sign, sign in ((1, 1), (1, -1), (-1, 1)):
        config, inputs = bare_config(), NAVIGATOR.new("input", 1)
        config["quaternion"] = prior_sign * np.array([0.0, 0.0, 0.0, 1.0])
        inputs["kind"], inputs["attitude_sigma_rad"] = Kind.ATTITUDE, 0.04
        inputs["quaternion"] = sign * Rotation.from_rotvec([0.01, 0, 0]).as_quat()
        (output,) = play(config, inputs, session(NAVIGATOR)).outputs
        np.testing.assert_allclose(output["attitude_residual_rad"], [0.01, 0, 0], atol=1e-15)
        # The prior's sigma is also 0.04 rad, so the estimate goes half way.
        turn = Rotation.from_quat(output["quaternion"]).as_rotvec()
        np.testing.assert_allclose(turn, [0.005, 0, 0], atol=1e-5)
        outputs.append(output.tobytes())
    assert len(set(outputs)) == 1


def test_zeros_in_a_config_mean_the_defaults_of_a_case():
    _, _, tape = record(SCENARIO, "end_s=10")
    config = tape.config.copy()
    for name in (
        "restart_after", "image_px", "mu_m3_s2", "max_step_s", "focal_px", "camera_axes", "sigmas",
        "gate_m", "pixel_sigma_px", "depth_sigma_m", "depth_unit_m", "min_likelihood",
    ):  # fmt: skip
        config[name] = 0
    with HOST_C.open(NAVIGATOR) as session:
        play(config, tape.inputs, session)
        assert session.save().tobytes() == tape.end.tobytes()


@pytest.mark.parametrize(
    ("fields", "status"),
    [
        ({"kind": Kind.MEASURE, "detection_count": 17}, Status.TOO_MANY_MEASUREMENTS),
        ({"kind": Kind.MEASURE, "detection_count": 1, "detections": np.nan}, Status.NOT_FINITE),
        ({"kind": Kind.MEASURE, "detection_count": 1, "detections": -1.0}, Status.BAD_INPUT),
        ({"kind": Kind.TILE, "origin_px": (1232, 0)}, Status.BAD_INPUT),
        ({"kind": Kind.ATTITUDE, "quaternion": 0.5}, Status.BAD_VARIANCE),
        ({"kind": Kind.ATTITUDE, "attitude_sigma_rad": 0.1}, Status.BAD_INPUT),
        ({"kind": Kind.PROPAGATE, "time_s": -1.0}, Status.TIME_BACKWARDS),
        ({"kind": Kind.PROPAGATE, "time_s": 5000.0}, Status.TOO_MANY_SUBSTEPS),
    ],
)
def test_a_bad_input_is_named(fields, status):
    inputs = NAVIGATOR.new("input", 1)
    for name, value in fields.items():
        inputs[name] = value
    for session in (HOST_C.open, ReferenceSession):
        assert play(bare_config(), inputs, session(NAVIGATOR)).statuses.tolist() == [status]


def test_a_pure_spin_passes_through_the_singularity_many_times():
    inertia = "inertia_kg_m2=[[17e3,0,0],[0,124e3,0],[0,0,129e3]]"
    spin = "true_yaw_pitch_roll_rad=0,0,0", "true_rate_rad_s=0,0,0.2", "end_s=400"
    _, flight, tape = record(SCENARIO, inertia, *spin)
    assert np.count_nonzero(np.abs(np.diff(tape.outputs["mrp"][:, 2])) > 1.5) >= 12
    assert np.linalg.norm(tape.outputs["mrp"], axis=1).max() <= 1.0
    assert not judge(flight).score.failed and judge(flight).score.nees < 3.0


def wrong_pairs(flight, outputs):
    """For each frame, the paired detections that lie nearer to some other true corner."""
    true = view_of_states(flight.settings, flight.recording.truth[: len(outputs)], np.zeros(3))
    camera = flight.settings.camera
    offsets = camera.back_project(outputs["detections"])[:, :, None]
    distances = np.linalg.norm(offsets - camera.back_project(true.corners)[:, None], axis=3)
    return ((distances.argmin(axis=2) != outputs["corners"]) & (outputs["fates"] > 0)).sum(axis=1)


def test_the_search_pairs_the_first_frame_from_metres_away():
    for seed in range(12):
        _, flight, tape = record(SCENARIO, "end_s=0", "position_sigma_m=2", "outliers=0", seed=seed)
        assert tape.outputs["outcome"][0] == Outcome.USED
        assert wrong_pairs(flight, tape.outputs)[0] == 0


def test_the_order_of_detections_does_not_matter():
    _, _, tape = record(SCENARIO, "end_s=30")
    inputs = tape.inputs.copy()
    for each in inputs:
        count = each["detection_count"]
        each["detections"][:count] = each["detections"][:count][::-1].copy()
    last = play(tape.config, inputs).outputs[-1]
    np.testing.assert_allclose(estimate(last)[0], estimate(tape.outputs[-1])[0], atol=1e-9)


@pytest.mark.parametrize("variant", ["method=consistent", "method=mtf", "pixels_only=true"])
def test_it_tracks_through_missing_and_false_corners(variant):
    case, flight, tape = record(SCENARIO, variant, "end_s=500", "missed=0.25", "false_detections=3")
    assert (tape.outputs["outcome"] == Outcome.TOO_FEW).any()
    verdict = judge(flight, case.requirements)
    assert verdict["health"].status == verdict["requirements"].status == "passed"
    # The paper's filter is overconfident while it closes in.
    assert verdict.passed or variant == "method=mtf"


@pytest.mark.parametrize("jump_m", [0.5, 2.0])
def test_it_restarts_after_a_jump_whether_inside_the_gate_or_beyond(jump_m):
    _, flight, tape = record(SCENARIO, "end_s=500")
    camera, inputs = flight.settings.camera, tape.inputs.copy()
    moved = camera.back_project(inputs["detections"][300:]) + np.array([0.0, 0.0, jump_m])
    inputs["detections"][300:] = camera.project(moved)
    outputs = play(tape.config, inputs).outputs
    assert outputs["restarts"][299] == 0 < outputs["restarts"][-1]
    error_m = outputs["position_m"][-1] - flight.recording.truth[-1, :3] - [0, jump_m, 0]
    assert np.linalg.norm(error_m) < 0.1


def test_a_sixfold_rise_in_noise_is_learnt_without_a_restart():
    steady = "end_s=500", "noise_swing=0"
    _, _, quiet = record(SCENARIO, *steady)
    _, _, loud = record(SCENARIO, *steady, "true_pixel_sigma_px=3", "true_depth_sigma_m=0.06")
    outputs = play(quiet.config, np.append(quiet.inputs[:250], loud.inputs[250:])).outputs
    assert outputs["restarts"][-1] == 0
    assert np.sqrt(outputs["noise_scale"][150:250].mean()) == pytest.approx(1.0, rel=0.15)
    assert np.sqrt(outputs["noise_scale"][400:].mean()) == pytest.approx(6.0, rel=0.2)


def test_it_is_honest_through_the_eclipse_and_takes_up_the_first_frame_after():
    campaign = Campaign("pose-envisat-eclipse", ("end_s=4400",), runs=6)
    found = statistics(list(campaign.scores(workers=1)))
    assert found["failure_rate"] == found["restarts"] == 0
    assert 0.6 < found["settled_nees"] < 1.5 and 0.4 < found["eclipse_end_nees"] < 2.0
    assert found["position_rmse_m"] < found["eclipse_end_position_rmse_m"] < 0.02


WRONG_INERTIA = (
    "inertia_error=0.01",
    "inertia_sigma=0",
    "rate_noise_rad2_s3=3e-8",
    "end_s=1000",
    "eclipse_s=300,700",
)


def test_a_lost_attitude_is_reported_and_leaves_the_position_sound():
    _, flight, tape = record(SCENARIO, *WRONG_INERTIA)
    assert not tape.statuses.any() and tape.outputs["outcome"][-1] == Outcome.LOST
    assert "ends lost" in " ".join(judge(flight).problems())
    assert (np.abs(flight.track().errors[-1, :3]) < 4 * flight.track().sigmas[-1, :3]).all()


def test_an_attitude_from_elsewhere_mends_a_lost_one():
    _, flight, tape = record(SCENARIO, *WRONG_INERTIA, "attitude_times_s=[701]")
    assert tape.outputs["lost"][700] == 1 and judge(flight).problems() == []
    assert (
        judge(flight).score.extras["attitude_error_rad"] < 0.02 and judge(flight).score.nees < 3.0
    )
    assert_identical("reference", NAVIGATOR, tape, [range(698, 704)])


def test_a_users_own_body_and_camera():
    """An eight-sided prism shows more corners than one update has room for."""
    angles = np.arange(8) * np.pi / 4
    corners = [[3 * np.cos(a), 3 * np.sin(a), z] for a in angles for z in (-2.0, 2.5)]
    _, flight, tape = record(
        SCENARIO,
        f"corners_m={np.round(corners, 9).tolist()}",
        "inertia_kg_m2=[[900,10,0],[10,1000,5],[0,5,1300]]",
        "camera_axes=[[1,0,0],[0,0,1],[0,-1,0]]",
        "true_position_m=0,-25,1",
        "image_px=1024,768",
        "focal_px=900,950",
        "centre_px=500,390",
        "end_s=300",
    )
    assert (tape.outputs["fates"] == Fate.PAIRED).any()
    assert not judge(flight).score.failed and judge(flight).score.nees < 3.0
    assert wrong_pairs(flight, tape.outputs)[5:].mean() < 0.02


def test_divergence_shows_with_no_truth():
    def problems(*overrides):
        _, flight, _ = record(SCENARIO, "end_s=600", *overrides)
        return " ".join(judge(dataclasses.replace(flight, truth_at=None)).problems())

    assert problems() == ""
    assert "restarted" in problems("inertia_error=0.01", "inertia_sigma=0")
    assert "diverged" in problems("outliers=1", "restart_after=1000")
    assert "times the stated noise" in problems("pixel_sigma_px=0.05", "depth_sigma_m=0.001")
