"""What pose does in the cases that its scenarios do not meet."""

import functools

import numpy as np
import pytest

from flightsw.kit.biases import CLOCK_BIAS
from flightsw.navigators.pose.records import Method
from flightsw.num.status import Status
from support.flights import HOST_C
from support.moments import answers, in_c, moment


@pytest.fixture
def plain():
    return moment("pose-envisat", "measure", "end_s=80")


@pytest.fixture
def now():
    return moment("pose-envisat-realistic", "measure", "end_s=80", "true_burns=[]")


def starts(now):
    with HOST_C.open(now.navigator) as session:
        return session.init(now.config.copy())


def test_the_papers_methods_need_depths_and_a_covariance_of_a_point():
    now = moment("pose-envisat", "measure", "end_s=10", "method=fixed")
    assert (now.config["method"], starts(now)) == (Method.FIXED, Status.OK)
    spoilt = (now.config["pixels_only"], 1), (now.config["point_covariance_m2"], 0.0)
    assert answers(lambda: starts(now), *spoilt) == [Status.BAD_CONFIG] * 2


def test_the_clock_may_be_unsure_by_one_step_at_most(now):
    sigma_s, step_s = now.config["biases"]["sigmas"][CLOCK_BIAS, ...], now.config["max_step_s"]
    found = answers(lambda: starts(now), (sigma_s, step_s), (sigma_s, 1.01 * step_s))
    assert found == [Status.OK, Status.BAD_CONFIG]


def test_a_detection_absurdly_far_off_is_refused(plain):
    plain.input["detections"][0, 0] = 1e30
    assert plain.step()[0] == Status.BAD_INPUT


def test_an_impossible_inertia_stops_the_step(now):
    assert now.step()[0] == Status.OK
    now.state["belief"]["parameters"]["estimate"] = np.nan
    assert in_c("pose/navigator").arrive(now.state, now.input, now.work) != Status.OK


def test_a_late_frame_has_no_sigma_points_if_the_tuning_gives_none(now):
    def draw():
        return in_c("pose/operate").draw_then(now.state, now.work)

    now.work["late_s"] = 0.5
    assert draw() == Status.OK
    assert answers(draw, (now.state["tuning"]["alpha"], 0.0)) == [Status.BAD_CONFIG]


def test_a_report_with_any_part_that_is_not_finite_is_refused(plain):
    belief, output = plain.after["belief"], plain.output

    def report():
        return in_c("pose/report").report_estimate(plain.state, belief, plain.work, output.copy())

    assert report() == Status.OK
    parts = output["inertia_sigma_kg_m2"], output["acceleration_m_s2"]
    spoilt = [(each, np.nan) for each in (*parts, belief["watch"]["found"]["time_s"])]
    assert answers(report, *spoilt) == [Status.NOT_FINITE] * 3


def test_the_watch_hears_a_frame_only_if_it_is_weighed_and_shows_the_position(now):
    measure, rows = in_c("pose/measure"), 3 * int(now.work["pair_count"])
    now.work["noise"].reshape(-1)[: rows * rows] = np.eye(rows).ravel()

    def succeeds_and_is_heard(function, *given):
        work = now.work.copy()
        status = function(now.config, *given, work, now.output)
        return status == Status.OK, work["belief"]["watch"] != now.work["belief"]["watch"]

    rejecting = functools.partial(succeeds_and_is_heard, measure.reject, rows)
    accepting = functools.partial(succeeds_and_is_heard, measure.accept)
    assert rejecting() == accepting() == (True, True)
    blind = now.work["moments"]["slopes"], 0.0
    assert answers(rejecting, blind) == answers(accepting, blind) == [(True, False)]
    assert answers(rejecting, (now.work["measured"], np.nan)) == [(False, False)]
    assert answers(accepting, (now.work["belief"]["x"], np.nan)) == [(False, False)]
