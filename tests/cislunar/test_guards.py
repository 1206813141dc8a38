"""What cislunar does in the cases that its scenarios do not meet."""

import numpy as np
import pytest

from flightsw.models.log_depth import LOG_DEPTH_RANGE
from flightsw.navigators.cislunar.records import RADIATION_BIAS, Kind, Outcome
from flightsw.num.status import Status
from support.flights import record
from support.moments import answers, changed, in_c, moment


@pytest.fixture
def now():
    return moment("cislunar-follower-realistic", "measure", "steps=30", "true_burns=[]")


def test_a_report_with_any_part_that_is_not_finite_is_refused(now):
    def report():
        return in_c("cislunar/estimate").report(now.config, now.work, now.output.copy())

    assert report() == Status.OK
    belief = now.work["belief"]
    spoilt = [
        (now.config["length_unit_km"], np.inf),
        (now.config["time_unit_s"], 0.0),
        (now.output["residual_sigma_rad"], np.nan),
        (now.output["nis"], np.inf),
        (belief["mixands"]["biases"]["covariance"][:, RADIATION_BIAS, RADIATION_BIAS], -1e-30),
        (belief["watch"]["found"]["time_s"], np.nan),
    ]
    assert answers(report, *spoilt) == [Status.NOT_FINITE] * len(spoilt)


def test_the_earth_and_the_sun_need_places_and_finite_velocities(now):
    bodies = now.input["bodies"]
    bodies["earth_km"], bodies["sun_km"] = (4e5, 0.0, 0.0), (0.0, 1.5e8, 0.0)

    def is_valid():
        return in_c("cislunar/motion").bodies_valid(bodies)

    assert is_valid()
    places = (bodies["earth_km"], 0.0), (bodies["sun_km"], 0.0)
    velocities = (bodies["earth_km_s"], np.nan), (bodies["sun_km_s"], np.inf)
    assert not any(answers(is_valid, *places, *velocities))


def test_an_absurd_range_is_not_known_however_small_its_variance(now):
    mixand = now.work["prior"]
    mixand["spread"], mixand["x"] = 1e-3 * np.eye(6), 0.0
    depths = [(mixand["x"][LOG_DEPTH_RANGE, ...], each) for each in (-5.0, 1e3, -1e3)]
    assert answers(lambda: in_c("cislunar/bank").knows_range(mixand), *depths) == [1, 0, 0]


def test_a_coast_to_the_time_of_a_sighting_hardly_changes_its_estimate(now):
    coast = now.input.copy()
    coast["kind"] = Kind.PROPAGATE
    status, output = now.step(coast)
    assert (status, output["outcome"]) == (Status.OK, Outcome.USED)
    miss_km = output["position_km"] - now.output["position_km"]
    assert (np.abs(miss_km) < 0.05 * now.output["position_sigma_km"]).all()


def test_a_sighting_far_from_the_axes_is_gated_unless_the_gate_is_as_wide(now):
    now.input["azimuth_rad"] += 1.5
    now.input["elevation_rad"] *= -1.0

    def is_far_off():
        now.work["belief"] = now.state["belief"]
        return in_c("cislunar/sight").is_far_off(now.state, now.input, now.work)

    gates = (now.config["gate_nis"], 40.0), (now.config["gate_nis"], 1e30)
    assert answers(is_far_off, *gates) == [True, False]


def test_a_restart_waits_longer_while_burns_are_watched_and_can_be_turned_off(now):
    belief = now.state["belief"]
    belief["mixture"]["count"], belief["misses"] = 1, now.config["restart_after"]

    def outcome():
        in_c("cislunar/sight").reject(now.state, now.input, now.work, now.output)
        return int(now.output["outcome"])

    with changed(belief["health"]["accepted"], 10_000):
        assert outcome() == Outcome.GATED
    with changed(belief["misses"], 10_000):
        assert outcome() == Outcome.RESTARTED
        assert answers(outcome, (now.config["restart_after"], 0)) == [Outcome.GATED]


def test_a_late_sighting_cannot_start_the_bank(now):
    now.work["belief"]["banked"], now.work["late_s"] = 0, 1.0
    status = in_c("cislunar/sight").take(now.state, now.input, now.work, now.output)
    assert status == Status.TIME_BACKWARDS


def test_radiation_that_is_stated_as_exact_is_not_estimated():
    short = "cislunar-capstone", "steps=20", "angle_bias_sigma_arcsec=5"
    exact, unsure = (record(*short, f"radiation_sigma={each}")[2] for each in (0, 0.2))
    assert not exact.end["belief"]["mixands"]["bias_effects"][:, RADIATION_BIAS].any()
    assert unsure.end["belief"]["mixands"]["bias_effects"][:, RADIATION_BIAS].any()
