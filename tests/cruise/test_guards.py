"""What cruise does in the cases that its scenarios do not meet."""

import numpy as np
import pytest

from flightsw.num.status import Status
from support.moments import answers, in_c, moment
from support.sides import InC
from support.twins import Twins


@pytest.fixture
def now():
    return moment("cruise-mars", "measure", "legs=2", "method=standard")


def test_a_report_with_any_part_that_is_not_finite_is_refused(now):
    def report():
        return in_c("cruise/navigator").report(now.state, now.work, now.output.copy())

    assert report() == Status.OK
    belief, model = now.work["belief"], now.state["model"]
    spoilt = [
        (belief["time_s"], np.nan),
        (belief["x"][-1:], np.nan),
        (belief["watch"]["found"]["time_s"], np.nan),
        (model["length_unit_km"], np.inf),
        (model["time_unit_s"], 0.0),
        (belief["spread"][0, 1:2], np.inf),
        (now.output["fix_position_km"], np.nan),
        (now.output["object_to_pixel"], np.inf),
        (now.output["pair_cost_au2"], np.inf),
    ]
    assert answers(report, *spoilt) == [Status.NOT_FINITE] * len(spoilt)


def test_a_sightings_own_sigma_is_above_zero_and_under_half_a_turn(now):
    now.config["own_sigmas"] = 1
    sigmas = [(now.input["angle_sigma_rad"], each) for each in (3.1, 3.2, 0.0, np.nan)]
    assert answers(lambda: now.step()[0], *sigmas) == [Status.OK] + [Status.BAD_VARIANCE] * 3


def test_an_asteroid_needs_a_number_past_the_planets_and_a_whole_state():
    now = moment("cruise-asteroid", "measure", "legs=1")
    asteroid = now.input["asteroid"]
    assert now.step()[0] == Status.OK
    spoilt = (asteroid["position_km"], 0.0), (asteroid["velocity_km_s"], np.nan)
    assert answers(lambda: now.step()[0], *spoilt) == [Status.BAD_INPUT] * 2
    now.input["planet"] = 3
    assert not in_c("cruise/sight").is_asteroid(now.input)


def test_an_update_stops_if_its_underweighted_innovation_cannot_be_formed(now):
    now.config["underweighting"], now.config["relinearise"] = 0.2, 1
    now.work["delay_s_km"], now.output["residual_sigma_rad"] = 0.0, 1.0
    now.work["belief"]["spread"] = np.nan
    before = now.work["belief"]["x"].copy()
    assert in_c("cruise/measure").take(now.state, now.input, now.work, now.output) != Status.OK
    assert (now.work["belief"]["x"] == before).all()


def test_a_sighting_is_not_weighed_if_the_orbit_cannot_be_taken_back_to_it(now):
    def weigh():
        given = now.state, now.config["ephemeris"], now.input, np.zeros(6)
        return in_c("cruise/weigh").weigh_at(*given, now.work, now.output)

    now.work["late_s"] = 1.0
    assert weigh() == Status.OK
    now.work["belief"]["x"] = 0.0  # At the middle of the Sun.
    assert weigh() != Status.OK


def test_a_bearing_whose_range_overflows_has_no_partials():
    status = Twins("models/bearing").bearing_partials(np.array([1.0, 0, 1e200]), np.zeros((2, 3)))
    assert status == Status.SINGULAR_GEOMETRY


def test_no_light_comes_from_a_body_that_approaches_faster_than_light(now):
    table, body = now.config["ephemeris"], 3
    segments = table["bodies"][body, ...]

    def emit():
        given = table, body, float(segments["start_s"] + segments["segment_s"] / 2)
        return Twins("models/light").emission_place(
            *given, probe_km, np.zeros(3), now.work["light"]
        )

    segments["start_s"], segments["segment_s"], table["terms_km"] = 0.0, 1e6, 0.0
    probe_km, pace_km = np.array([1e6, 1e6, 1e6]), table["terms_km"][:, 1]
    assert answers(emit, (pace_km, 1e7), (pace_km, 1e12)) == [Status.OK, Status.SINGULAR_GEOMETRY]


def test_the_step_near_a_planet_is_limited_even_outside_its_ephemeris(now):
    model, motion = now.state["model"], now.work["motion"]
    x = np.r_[motion["bodies"][3] + 1e4 / model["length_unit_km"], np.zeros(3)]
    given = model, now.config["ephemeris"]
    inside_s, outside_s = (
        InC(Twins("models/heliocentric")).heliocentric_step_limit(*given, each_s, x, motion)
        for each_s in (float(now.input["time_s"]), 1e12)
    )
    assert 0.0 < outside_s < inside_s  # The Sun's mass stands in for the planet's.
