"""The whole cruise navigator: accuracy, honesty, choices and refusals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline

from flightground.campaign.plan import Campaign
from flightground.campaign.tally import statistics
from flightground.flight.verdict import judge
from flightground.formats.solar_system import default_kernel
from flightground.missions.cruise.config import radiation_km3_s2
from flightground.missions.cruise.truth import Cruise, World
from flightpil.engines.host import ReferenceSession
from flightsw.navigators.cruise.records import Kind, Outcome
from flightsw.num.status import Status
from support.flights import EMULATORS, HOST_C, assert_identical, quick_scenario, record

PAPERS_WORLD = ("third_bodies=false", "area_m2=0")
SCENARIOS = ["cruise-mars", "cruise-venus", "cruise-saturn"]
METHODS = ["standard", "A", "B", "C", "D"]


@pytest.mark.parametrize(
    ("scenario", "planets", "position_km", "velocity_m_s"),
    [
        ("cruise-mars", (), [427, 140, 86], [0.039, 0.023, 0.014]),
        ("cruise-mars", ("planets=Mars,Jupiter",), [896, 397, 152], [0.070, 0.043, 0.023]),
        ("cruise-venus", (), [21, 90, 28], [0.022, 0.016, 0.020]),
        ("cruise-saturn", (), [2112, 2353, 1153], [0.164, 0.152, 0.081]),
    ],
)
def test_the_covariance_matches_an_independent_analysis(
    scenario, planets, position_km, velocity_m_s
):
    facts = record(scenario, *PAPERS_WORLD, *planets)[1].facts()
    assert_allclose(facts["position_3_sigma_km"], position_km, atol=0.7)
    assert_allclose(facts["velocity_3_sigma_m_s"], velocity_m_s, atol=6e-4)


def test_the_pairs_chosen():
    def chosen(scenario):
        return [(text, len(times)) for text, times in record(scenario, *PAPERS_WORLD)[1].choices()]

    assert chosen("cruise-saturn") == [("Jupiter and Saturn", 30)]
    assert chosen("cruise-mars") == [
        ("Venus and Earth", 3),
        ("Venus and Mars", 4),
        ("Mars and Jupiter", 3),
        ("Earth and Mars", 15),
    ]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_campaign_is_honest(scenario):
    figures = statistics(list(Campaign(scenario, runs=100).scores(workers=1)))
    assert 0.8 < figures["nees"] < 1.25
    assert figures["position_rmse_m"] < 1.2 * figures["position_sigma_m"]
    assert figures["failure_rate"] == 0


@pytest.mark.parametrize(
    "omission",
    [
        ("light_time=false",),
        ("aberration=false",),
        ("third_bodies=false", "true_third_bodies=true"),
    ],
)
def test_the_truth_has_each_effect_that_the_filter_can_leave_out(omission):
    score = judge(record("cruise-mars", "max_burn_m_s=0", *omission)[1]).score
    assert score.nees > 100
    assert score.failed


def test_relinearising_keeps_the_filter_honest_near_the_earth():
    def nees(setting):
        campaign = Campaign("cruise-venus", ("legs=3", "max_burn_m_s=0", setting), runs=100)
        return statistics(list(campaign.scores(1)))["nees"]

    assert nees("relinearise=true") < 0.6 * nees("relinearise=false")


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_five_methods_agree_to_a_thousandth_of_a_sigma(scenario):
    best, *others = (record(scenario, f"method={method}")[1].track() for method in METHODS[::-1])
    for other in others:
        assert np.abs((other.states - best.states) / best.sigmas).max() < 1e-3
        assert_allclose(other.sigmas, best.sigmas, rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.thorough
def test_every_scenario_and_method_is_identical_everywhere(scenario, method):
    case, _, tape = record(scenario, f"method={method}")
    stretches = [range(150), range(len(tape.inputs) - 80, len(tape.inputs))]
    for engine in ("reference", *EMULATORS):
        assert_identical(engine, case.navigator, tape, stretches)


def world_of(case, end_s):
    start = (*case.simulation.true_position_km, *case.simulation.true_velocity_km_s)
    return World(
        default_kernel(),
        case.settings.epoch_tdb,
        start,
        end_s,
        radiation_km3_s2(case.settings),
        True,
    )


def test_radiation_pressure_has_the_textbook_size():
    case, _, _ = record(quick_scenario("cruise"))
    at_one_au_m_s2 = 1e3 * radiation_km3_s2(case.settings) / 149597870.7**2
    assert at_one_au_m_s2 == pytest.approx(4.54e-6 * 1.3 * 0.3 / 22, rel=1e-3)


@pytest.mark.parametrize("scenario", ["cruise-mars", "cruise-venus"])
def test_flying_blind_from_the_true_state_stays_with_the_truth(scenario):
    case, _, _ = record(scenario)
    exact = [
        f"{key}={list(getattr(case.simulation, 'true_' + key))}"
        for key in ("position_km", "velocity_km_s")
    ]
    calm = ("residual_sigma_km_s2=0", "radiation_sigma_km_s2=0", "max_magnitude=-30")
    flight = record(scenario, *exact, *calm)[1]
    assert flight.facts()["sightings_used"] == 0
    assert flight.facts()["passes_with_no_planet"] == case.simulation.legs
    assert judge(flight).score.position_error_m < 1000


def test_the_truths_first_order_disturbance_matches_direct_integration():
    world = world_of(record(quick_scenario("cruise"))[0], 20 * 86400.0)
    cruise = Cruise(world, np.array([0.0, world.end_s]), 86400.0)
    pushes = cruise.draw_accelerations([3e-11, 4e-11], np.random.default_rng(0))
    assert pushes.std() == pytest.approx(5e-11, rel=0.35)
    push = make_interp_spline(cruise.noise_times_s, pushes, k=1)

    def slope(time_s, state):
        return np.concatenate(
            [state[3:], cruise.orbit.gravity(time_s, state[:3])[0] + push(time_s)]
        )

    direct = solve_ivp(slope, (0, world.end_s), world.start, max_step=1800, rtol=1e-6).y[:, -1]
    moved_km = np.linalg.norm(direct[:3] - cruise.undisturbed[-1, :3])
    assert moved_km > 10
    disturbed = cruise.undisturbed + cruise.shifts(pushes)
    assert np.linalg.norm(disturbed[-1, :3] - direct[:3]) < 2e-3 * moved_km


def test_with_one_planet_visible_it_is_tracked_and_the_output_says_so():
    _, flight, tape = record("cruise-saturn", "legs=2", "max_magnitude=-1")
    selected = tape.outputs[tape.inputs["kind"] == Kind.SELECT]
    assert (selected["outcome"] == Outcome.ONE_PLANET).all()
    assert selected["planets"].tolist() == [[4, -1]] * 2
    assert flight.facts()["sightings_used"] == 2 * 72


def test_the_fix_from_clean_sightings_finds_the_probe_even_from_a_poor_estimate():
    # The gate is off and the filter is sure of a wrong place, so only the fix can be right.
    case, _, _ = record(quick_scenario("cruise"))
    _, flight, tape = record(
        quick_scenario("cruise"),
        "angle_sigma_arcsec=1e-3",
        "position_sigma_km=1",
        "velocity_sigma_km_s=1e-6",
        "resets_s=[]",
    )
    config = tape.config.copy()
    config["position_km"] += 5000.0
    config["angle_sigma_rad"] = 1.0
    with HOST_C.open(case.navigator) as session:
        session.start(config)
        outputs = session.play(tape.inputs).outputs
    fixed = outputs[tape.inputs["kind"] == Kind.TRIANGULATE][0]
    track = flight.track()
    true_km = track.truth[track.times_s == fixed["time_s"]][0, :3]
    assert np.linalg.norm(fixed["fix_position_km"] - true_km) < 5
    assert np.linalg.norm(fixed["position_km"] - true_km) > 5000


@pytest.fixture(params=["reference", "c"])
def flying(request):
    """A session just before a sighting, and that sighting."""
    case, _, tape = record(quick_scenario("cruise"), "gate_nis=30")
    session = (
        ReferenceSession(case.navigator)
        if request.param == "reference"
        else HOST_C.open(case.navigator)
    )
    step = np.flatnonzero(tape.inputs["kind"] == Kind.MEASURE)[3]
    session.start(tape.config)
    session.play(tape.inputs[:step])
    return session, tape.inputs[step : step + 1].copy(), tape.outputs[step]


@pytest.mark.parametrize(
    ("field", "value", "status"),
    [
        ("kind", 9, Status.BAD_KIND),
        ("kind", Kind.TRIANGULATE, Status.TOO_FEW_MEASUREMENTS),
        ("time_s", 1.0, Status.TIME_BACKWARDS),
        ("time_s", np.nan, Status.NOT_FINITE),
        ("time_s", 1e8, Status.OUTSIDE_EPHEMERIS),
        ("azimuth_rad", np.inf, Status.NOT_FINITE),
        ("elevation_rad", 2.0, Status.BAD_INPUT),
        ("planet", 8, Status.BAD_INPUT),
    ],
)
def test_a_bad_input_is_named_and_the_next_good_one_works(flying, field, value, status):
    session, good, expected = flying
    bad = good.copy()
    bad[field] = value
    played = session.play(np.concatenate([bad, good]))
    assert played.statuses.tolist() == [status, Status.OK]
    assert played.outputs["faults"].tolist() == [1, 1]
    assert (played.outputs["position_km"][1] == expected["position_km"]).all()


def test_an_outlier_is_gated_which_is_an_outcome_not_a_fault(flying):
    session, outlier, _ = flying
    before = session.save()
    outlier["elevation_rad"] += 1e-3
    played = session.play(outlier)
    assert (played.statuses[0], played.outputs["outcome"][0]) == (Status.OK, Outcome.GATED)
    for name in ("x", "spread", "sightings"):
        assert session.save()["belief"][name].tobytes() == before["belief"][name].tobytes()


def test_an_azimuth_a_full_turn_away_is_the_same_sighting(flying):
    session, turned, expected = flying
    turned["azimuth_rad"] -= 2 * np.pi * np.sign(turned["azimuth_rad"])
    assert_allclose(
        session.play(turned).outputs["position_km"][0], expected["position_km"], rtol=1e-14
    )


@pytest.mark.parametrize("method", METHODS)
def test_an_indefinite_prior_is_refused_and_leaves_no_navigator(method):
    case, _, tape = record(quick_scenario("cruise"), f"method={method}")
    config = tape.config.copy()
    config["covariance"][0, 1] = config["covariance"][1, 0] = 2e8
    with HOST_C.open(case.navigator) as session:
        assert session.init(config) == Status.NOT_POSITIVE_DEFINITE
        assert session.play(tape.inputs[:1]).statuses[0] == Status.NOT_INITIALISED
