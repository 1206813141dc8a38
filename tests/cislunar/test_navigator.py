"""The cislunar navigator against independent filters, and where its geometry is awkward."""

import dataclasses
import functools

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter

from flightground.campaign.plan import Campaign
from flightground.campaign.tally import statistics
from flightground.cases.load import load_case
from flightground.flight.log import Log
from flightground.flight.verdict import judge
from flightground.formats.track import rows_at
from flightground.missions.angles import fold_angles
from flightground.missions.cislunar import halo
from flightground.missions.cislunar.flight import CislunarFlight
from flightground.missions.cislunar.scenario import simulate
from flightground.missions.cislunar.settings import TIME_UNIT_S
from flightground.missions.cislunar.timeline import Timeline, make_config
from flightground.missions.prior import orbit_sigmas
from flightpil.engines.recorder import Recorder
from flightsw.navigators.cislunar.records import Outcome
from flightsw.num.status import Status
from support.flights import EMULATORS, HOST_C, assert_identical, record

FOLLOWER, QPO = "cislunar-follower", "cislunar-qpo"
METHODS = ["adaptive", "ekf", "ukf", "srukf", "gmukf", "gmsrukf"]


def scene(*overrides):
    """The navigator, settings, timeline and truth of a short follower run, free to be changed."""
    case = load_case(FOLLOWER, ["steps=40", *overrides])
    return case.navigator, *simulate(case, case.simulation)


def fly(navigator, settings, timeline, truth, steps=None):
    """On host C, and then on the reference, which must give the same bits in those steps."""
    with HOST_C.open(navigator) as session:
        recorder = Recorder(session, make_config(navigator, settings, timeline))
        played = recorder.play(timeline.inputs(navigator))
        assert_identical("reference", navigator, recorder.tape(), steps)
    truth_at = functools.partial(rows_at, timeline.times_s, truth)
    return CislunarFlight(
        Log.of(navigator, recorder.inputs(), played), truth_at, None, settings, timeline
    )


def filterpy_run(method, settings, timeline):
    """FilterPy with the truth's own dynamics and camera, in km and seconds."""
    units = halo.STATE_UNITS

    def flow(x, step):
        end, transition = halo.flow((timeline.observer[step - 1] + x) / units, 60 / TIME_UNIT_S)
        return end * units - timeline.observer[step], transition * units[:, None] / units

    def sense(x, step):
        return halo.camera_angles(timeline.observer[step][None] / units, x[None])[0]

    def partials(x, step):
        return (
            np.array([sense(x + d, step) - sense(x - d, step) for d in 1e-3 * np.eye(6)]).T / 2e-3
        )

    points = MerweScaledSigmaPoints(6, 1.0, 2.0, 0.0)
    theirs = ExtendedKalmanFilter(6, 2)
    if method != "ekf":
        theirs = UnscentedKalmanFilter(6, 2, 0, sense, lambda x, step: flow(x, step)[0], points)
    theirs.x = np.append(settings.position_km, settings.velocity_km_s)
    theirs.P, theirs.R = np.diag(orbit_sigmas(settings) ** 2), 1e-6 * np.eye(2)
    theirs.Q = np.diag(1e-8 * units) ** 2
    for step in range(1, len(timeline.times_s)):
        if method == "ekf":
            theirs.x, transition = flow(theirs.x, step)
            theirs.P = transition @ theirs.P @ transition.T + theirs.Q
            theirs.update(timeline.angles_rad[step], partials, sense, args=step, hx_args=step)
        else:
            theirs.predict(dt=step)
            theirs.sigmas_f = points.sigma_points(theirs.x, theirs.P)
            theirs.update(timeline.angles_rad[step], step=step)
    return theirs.x, theirs.P


def assert_same_gaussian(track, mean, covariance, sigmas_apart):
    sigmas = np.sqrt(np.diag(covariance))
    assert np.abs((track.states[-1] - mean) / sigmas).max() < sigmas_apart
    assert (
        np.abs((track.covariances[-1] - covariance) / np.outer(sigmas, sigmas)).max() < sigmas_apart
    )


@pytest.mark.parametrize("method", ["ekf", "ukf", "srukf"])
def test_a_published_filter_agrees_with_filterpy(method):
    navigator, settings, timeline, truth = scene(f"method={method}", "steps=8")
    track = fly(navigator, settings, timeline, truth).track()
    assert_same_gaussian(track, *filterpy_run(method, settings, timeline), 1e-5)


@pytest.mark.parametrize("pair", [("ukf", "srukf"), ("gmukf", "gmsrukf")])
def test_the_full_and_square_root_forms_agree_after_two_orbits(pair):
    full, root = (record(FOLLOWER, f"method={method}")[1].track() for method in pair)
    assert_same_gaussian(full, root.states[-1], root.covariances[-1], 1e-4)


def test_the_bank_is_the_ekf_when_the_problem_is_all_but_linear():
    # The process noise outgrows this prior, so its mapping to log depth is tested too.
    small = "prior_scale=1e-6", "angle_sigma_mrad=0.01", "velocity_noise_km_s=1e-5"
    bank, ekf = (fly(*scene(*small, f"method={each}")).track() for each in ("adaptive", "ekf"))
    assert_same_gaussian(bank, ekf.states[-1], ekf.covariances[-1], 0.2)


def test_a_new_bank_has_the_moments_of_the_prior_along_the_sighting():
    navigator, settings, timeline, truth = scene("steps=1", "prior_scale=25", "speed_limit=0")
    blind = dataclasses.replace(timeline, angles_rad=np.full((2, 2), np.nan))
    prior = fly(navigator, settings, blind, truth).track()
    exact = halo.camera_angles(timeline.observer / halo.STATE_UNITS, truth)
    timeline.angles_rad[1] = exact[1]
    flight = fly(navigator, settings, timeline, truth)
    assert flight.log.outputs["mixands"][0] == 16

    sight = truth[1, :3] / np.linalg.norm(truth[1, :3])
    ranges_km = np.linspace(1.0, 1000.0, 4000)
    offsets = ranges_km[:, None] * sight - prior.states[0, :3]
    solved = np.linalg.solve(prior.covariances[0, :3, :3], offsets.T).T
    density = np.exp(-0.5 * (offsets * solved).sum(axis=1))
    track = flight.track()
    mean_km = np.average(ranges_km, weights=density)
    assert track.states[0, :3] @ sight == pytest.approx(mean_km, rel=0.005)
    variance = sight @ track.covariances[0, :3, :3] @ sight
    assert variance == pytest.approx(np.cov(ranges_km, aweights=density), rel=0.15)
    pull = prior.covariances[0, 3:, :3] @ np.average(solved, axis=0, weights=density)
    np.testing.assert_allclose(track.states[0, 3:], prior.states[0, 3:] + pull, atol=2e-4)


def passing_through(direction, drift, method):
    """A target 100 km off that drifts at 1 m/s, and is exactly in `direction` half-way through."""
    navigator, settings, timeline, _ = scene(f"method={method}", "prior_scale=1e-4")
    observer = timeline.observer / halo.STATE_UNITS
    radial = observer[20, :3] - halo.MOON
    normal = np.cross(radial, observer[20, 3:])
    camera = np.array([radial, np.cross(normal, radial), normal])
    camera /= np.linalg.norm(camera, axis=1)[:, None]
    middle = np.append(100.0 * (direction @ camera), 1e-3 * (drift @ camera)) / halo.STATE_UNITS
    times = timeline.times_s / TIME_UNIT_S
    start = halo.flow(observer[20] + middle, -times[20])[0]
    truth = (halo.trajectory(start, times) - observer) * halo.STATE_UNITS
    noise = 1e-3 * np.random.default_rng(0).standard_normal((len(times), 2))
    angles_rad = fold_angles(halo.camera_angles(observer, truth) + noise)
    guess = truth[0] + 0.5 * orbit_sigmas(settings)
    settings = settings.model_copy(update={"position_km": guess[:3], "velocity_km_s": guess[3:]})
    return navigator, settings, Timeline(timeline.times_s, timeline.observer, angles_rad), truth


@pytest.mark.parametrize("method", METHODS)
def test_azimuth_may_pass_through_180_degrees(method):
    flight = fly(*passing_through([-1, 0, 0], [0, 0.5, 0], method))
    assert np.abs(np.diff(flight.log.inputs["azimuth_rad"])).max() > 6.2
    assert np.abs(flight.log.outputs["residual_rad"]).max() < 5e-3
    assert judge(flight).problems() == []
    assert judge(flight).score.extras["position_time_outside"] == 0.0


@pytest.mark.parametrize("drift", [0.0, 1.0])
@pytest.mark.parametrize("pole", [1, -1])
@pytest.mark.parametrize("method", METHODS)
def test_a_target_may_sit_at_or_cross_the_cameras_pole(method, pole, drift):
    navigator, settings, timeline, truth = passing_through([0, 0, pole], [drift, 0, 0], method)
    timeline.angles_rad[20] = 0.0, pole * np.pi / 2
    flight = fly(navigator, settings, timeline, truth)
    assert not flight.log.statuses.any()
    # Azimuth is far from linear there. The published filters go on, but only the bank stays honest.
    if method == "adaptive":
        assert judge(flight).problems() == [] and flight.facts()["sightings_gated"] == 0
        assert judge(flight).score.extras["position_time_outside"] == 0.0


@pytest.mark.parametrize("overrides", ["prior_scale=100", "method=srukf", "method=ekf"])
def test_a_day_may_pass_with_no_measurement(overrides):
    case, flight, tape = record(FOLLOWER, overrides, "gap_s=3600,90000")
    # The EKF comes through, but is then too sure of itself.
    assert not judge(flight)["health"].failed
    assert judge(flight).passed == (case.settings.method != "ekf")
    sigmas_km = np.linalg.norm(tape.outputs["position_sigma_km"], axis=1)
    assert sigmas_km[1499] > 3 * sigmas_km[59]
    if case.settings.method == "adaptive":
        assert not judge(flight).score.failed and judge(flight).score.position_error_m < 600

    # One call across the gap does what 1,440 calls do, but for the observer's own integration.
    with HOST_C.open(case.navigator) as session:
        session.start(tape.config)
        leap = session.play(np.append(tape.inputs[:60], tape.inputs[1499])).outputs[-1]
    apart_km = np.linalg.norm(leap["position_km"] - tape.outputs["position_km"][1499])
    assert apart_km < 0.01 * sigmas_km[1499]


@pytest.mark.parametrize("turn_rad", [0.3, np.pi])
@pytest.mark.parametrize("overrides", ["method=adaptive", "method=gmsrukf gate_nis=40"])
def test_a_sighting_that_every_mixand_finds_impossible_is_left_out(overrides, turn_rad):
    tracks = []
    for change in (np.nan, [turn_rad, 0.0]):
        navigator, settings, timeline, truth = scene(
            *overrides.split(), "prior_scale=25", "steps=16", "mixands=4"
        )
        timeline.angles_rad[14] = fold_angles(timeline.angles_rad[14:15] + change)
        flight = fly(navigator, settings, timeline, truth)
        tracks.append(flight.track())
    assert flight.log.outputs["outcome"][13] == Outcome.GATED
    assert flight.log.outputs["mixands"][13] > 1
    assert tracks[0].states.tobytes() == tracks[1].states.tobytes()


@pytest.mark.parametrize("method", ["gmukf", "gmsrukf"])
def test_with_no_gate_an_impossible_sighting_leaves_proper_weights(method):
    navigator, settings, timeline, truth = scene(f"method={method}", "steps=16")
    timeline.angles_rad[14] += 0.3
    played = fly(navigator, settings, timeline, truth).log
    assert played.outputs["nis"][13] > 10_000 and not played.statuses.any()
    np.testing.assert_allclose(played.outputs["weights"].sum(axis=1), 1.0, rtol=1e-14)


def test_three_impossible_sightings_restart_the_bank_and_it_finds_the_target():
    # The first sighting is taken on trust, so a false one sets the bank off in a wrong direction.
    navigator, settings, timeline, truth = scene("steps=18900")
    timeline.angles_rad[1] += 0.8
    flight = fly(navigator, settings, timeline, truth, [range(6)])
    names = [Outcome(each).name for each in flight.log.outputs["outcome"][:5]]
    assert names == ["STARTED", "GATED", "GATED", "RESTARTED", "USED"]
    score = judge(flight).score
    assert not score.failed and score.position_error_m < 600


def test_a_lost_target_has_no_estimate_and_that_time_counts_against_the_run():
    # With no speed limit, such a prior soon has points behind the camera.
    wide = "prior_scale=1e6", "speed_limit=0", "mixands=4", "steps=30", "gap_s=60,1740"
    flight = fly(*scene(*wide))
    outputs = flight.log.outputs
    lost = outputs["mixands"] == 0
    assert lost[-2] and not outputs["covariance"][lost].any()
    assert outputs["outcome"][-1] == Outcome.RESTARTED
    assert judge(flight).score.extras["position_time_outside"] >= lost.mean() > 0.1


def test_a_refused_input_says_why():
    case, _, tape = record(FOLLOWER, "steps=40")
    faults = [
        ("kind", 5, Status.BAD_KIND),
        ("time_s", -1.0, Status.TIME_BACKWARDS),
        ("time_s", 3 * 86_400.0, Status.TOO_MANY_SUBSTEPS),
        ("azimuth_rad", np.nan, Status.NOT_FINITE),
        ("elevation_rad", 1.6, Status.BAD_INPUT),
        ("observer_position_km", 4e8, Status.BAD_INPUT),
        ("observer_velocity_km_s", 0.0, Status.SINGULAR_GEOMETRY),
    ]
    inputs = tape.inputs[[0] * (len(faults) + 1)]
    for step, (name, value, _) in enumerate(faults):
        inputs[name][step] = value
    with HOST_C.open(case.navigator) as session:
        session.start(tape.config)
        played = session.play(inputs)
    assert played.statuses.tolist() == [*(status for *_, status in faults), Status.OK]
    assert (played.outputs["position_km"][-1] == tape.outputs["position_km"][0]).all()


@pytest.mark.parametrize(("scenario", "most_sigma_m"), [(FOLLOWER, 225), (QPO, 170)])
def test_the_bank_holds_a_target_that_the_srukf_loses(scenario, most_sigma_m):
    def campaign(method):
        overrides = ("prior_scale=1e4", "biased=true", f"method={method}")
        return statistics(list(Campaign(scenario, overrides, runs=5).scores()))

    bank = campaign("adaptive")
    assert bank["failure_rate"] <= 0.2 and campaign("srukf")["failure_rate"] >= 0.8
    assert bank["position_rmse_m"] < 2 * bank["position_sigma_m"] < 2 * most_sigma_m


@pytest.mark.thorough
def test_the_start_a_perilune_and_the_end_give_the_same_bits_on_arm():
    case, _, tape = record(FOLLOWER, "prior_scale=100", "loss=0.25")
    moon_km = halo.MOON * halo.STATE_UNITS[:3]
    distances_km = np.linalg.norm(tape.inputs["observer_position_km"] - moon_km, axis=1)
    steps = len(tape.inputs)
    perilune = 1000 + int(distances_km[1000:-1000].argmin())
    assert distances_km[perilune] < 3250
    stretches = [range(200), range(perilune - 500, perilune + 500), range(steps - 200, steps)]
    for engine in EMULATORS:
        assert_identical(engine, case.navigator, tape, stretches)
