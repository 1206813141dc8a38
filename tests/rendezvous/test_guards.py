"""What rendezvous does in the cases that its scenarios seldom meet."""

import functools

import numpy as np
import pytest

from flightsw.models.equatorial import ElementSet
from flightsw.models.formation import FORMATION_OBSERVER as OBSERVER
from flightsw.models.formation import MAX_TARGET_BURNS
from flightsw.navigators.rendezvous.records import (
    FIRST_FOUND,
    MAX_UNCERTAIN_BURNS,
    STATES,
    UNKNOWNS,
    Method,
    Outcome,
)
from flightsw.navigators.rendezvous.solve import ALL_BURNS
from flightsw.num.status import Status
from support.flights import HOST_C, quick_scenario
from support.moments import answers, changed, in_c, moment
from support.sides import InC
from support.twins import Twins


@pytest.fixture
def now():
    """The last iteration of a fit that has found a burn."""
    found = moment("rendezvous-leo1-realistic", "iterate")
    assert found.work["solution"]["found"] == 1
    return found


def starts(now):
    with HOST_C.open(now.navigator) as session:
        return session.init(now.config.copy())


def test_the_papers_method_takes_no_wander_and_no_unsure_burn():
    now = moment(quick_scenario("rendezvous"), "manoeuvre", "method=published")
    now.config["wander_time_s"], now.input["sigma_m_s"] = 100.0, 0.01
    assert (starts(now), now.step()[0]) == (Status.OK, Status.BAD_INPUT)
    now.config["wander_sigma_rad"] = 1e-4
    assert starts(now) == Status.BAD_CONFIG


def test_the_papers_method_takes_neither_a_bias_nor_the_burn_watch():
    now = moment(quick_scenario("rendezvous"), "manoeuvre", "method=published")
    bias, watch = (now.config["biases"]["sigmas"][:1], 1e-4), (now.config["burns"], (1e-3, 60.0))
    assert answers(lambda: starts(now), bias, watch) == [Status.BAD_CONFIG] * 2
    now.config["method"] = Method.CONSISTENT
    assert answers(lambda: starts(now), bias, watch) == [Status.OK] * 2
    now.config["method"] = Method.CONSISTENT
    assert (starts(now), now.step()[0]) == (Status.OK, Status.OK)


def test_a_high_orbit_must_be_declared():
    now = moment("rendezvous-geo", "measure")
    flag = now.config["high_orbit"]
    assert answers(lambda: starts(now), (flag, 1), (flag, 0)) == [Status.OK, Status.OUTSIDE_MODEL]


def test_only_as_many_burns_have_errors_as_there_is_room_for(now):
    state, extras, count = now.state, in_c("rendezvous/extras"), MAX_UNCERTAIN_BURNS + 1
    state["plan"]["count"], state["burn_sigmas_m_s"] = count, 0.01
    state["plan"]["burns"]["time_s"] = 100.0 * np.arange(1, 17)
    state["plan"]["burns"]["delta_v_m_s"] = 0.0
    extras.arrange(state, state["solution"], np.ones(UNKNOWNS), now.work["model"])
    moved_m_s = now.work["model"]["plan"]["burns"]["delta_v_m_s"][:count, 0]
    assert moved_m_s.tolist() == [0.01] * MAX_UNCERTAIN_BURNS + [0.0]
    extras.arrange(state, state["solution"], np.zeros(UNKNOWNS), now.work["model"])
    assert extras.find_likenesses(state, now.work) == Status.OK
    assert 100.0 * count not in now.work["burn_times_s"]
    now.work["solution"]["x"] = now.work["points"] = state["config"]["states"] = np.nan
    assert extras.find_likenesses(state, now.work) != Status.OK


def test_an_estimate_with_any_part_that_is_not_finite_is_refused(now):
    output = np.zeros_like(now.output)

    def estimate(time_s=1000.0):
        return in_c("rendezvous/report").estimate(now.after, time_s, now.work, output.copy())

    assert estimate() == Status.OK
    solution = now.after["solution"]
    spoilt = [
        (output["covariance"], np.inf),
        (output["rtn_covariance"], np.inf),
        (solution["x"], np.nan),
        (solution["extras"][FIRST_FOUND - STATES, ...], np.inf),
        (solution["found_times_s"], np.nan),
    ]
    assert answers(estimate, *spoilt) == [Status.NOT_FINITE] * len(spoilt)
    # The first cause is the one that is reported.
    left_over = (output["states"], np.nan), (output["rtn"], np.nan)
    assert answers(lambda: estimate(1e30), *left_over) == [Status.OUTSIDE_MODEL] * 2


def test_the_extras_of_an_estimate_stop_at_their_first_failure(now):
    now.after["config"]["biases"]["considered"] = 1
    best = np.full(UNKNOWNS, np.nan)
    assert in_c("rendezvous/report").add_extras(now.after, best, now.work, now.output) != Status.OK


def test_a_rejected_bearing_foretells_none_of_the_wander():
    now = moment("rendezvous-leo1-ro1", "residual", "wander_sigma_arcsec=30", "wander_time_s=900")
    before = now.state["bearings"][now.input["bearing"] - 1, ...]

    def residual_rad():
        return now.step()[1]["residual_rad"].tolist()

    angles = before["angles_rad"]
    assert answers(residual_rad, (angles, angles + 0.01)) != [residual_rad()]
    now.state["solution"]["rejected"][now.input["bearing"] - 1] = 1
    assert answers(residual_rad, (angles, angles + 0.01)) == [residual_rad()]


def test_a_burn_is_doubted_if_it_is_too_large_or_the_fit_is_poor_or_leaves_a_pattern(now):
    def doubted():
        return in_c("rendezvous/solve").doubted_burns(now.state, now.work)

    assert doubted() == 0
    residuals = now.work["rows"][:, STATES]
    poor = (now.work["solution"]["fit"]["misfit"], 100.0), (residuals, 1.0)
    assert answers(doubted, *poor) == [ALL_BURNS] * 2
    with changed(now.work["solution"]["extras"][FIRST_FOUND - STATES, ...], 1.01):
        assert doubted() == 1


def test_a_burn_may_undo_an_announced_one_that_is_near_it_and_as_large(now):
    plan, found_s = now.state["plan"], now.work["solution"]["found_times_s"][0]
    plan["count"], plan["burns"]["time_s"][:2] = 2, (found_s, found_s + 1e6)
    plan["burns"]["delta_v_m_s"] = 1.0

    def undoes():
        return in_c("rendezvous/search").undoes_announced_burn(now.state, now.work)

    assert undoes()
    told = plan["burns"][0, ...]
    assert not any(answers(undoes, (told["delta_v_m_s"], 1e-9), (told["time_s"], -1e6)))


def test_no_burn_is_added_to_a_full_list(now):
    solution = now.state["solution"]
    solution["found"], solution["found_times_s"] = MAX_TARGET_BURNS, (100.0, 200.0)
    now.work["suspected_s"] = 50.0
    in_c("rendezvous/solve").begin_again(now.state, 0, True, now.work)
    assert (solution["found"], *solution["found_times_s"]) == (MAX_TARGET_BURNS, 100.0, 200.0)


def test_a_fit_that_fails_with_a_burn_starts_again_without_it(now):
    solution = now.state["solution"]
    solution["x"] = 1e30
    assert in_c("rendezvous/solve").iterate(now.state, now.work) == Status.OK
    assert (solution["found"], solution["outcome"]) == (0, Outcome.ITERATING)
    assert not solution["x"].any()


def test_the_papers_method_has_converged_if_nothing_may_move():
    now = moment(quick_scenario("rendezvous"), "iterate", "method=published", which=0)
    assert not now.work["solution"]["fit"]["converged"]
    now.work["solution"] = now.state["solution"]
    now.work["solution"]["sigma"] = 0.0
    assert in_c("rendezvous/solve").iterate_published(now.state, now.work) == Status.OK
    assert now.work["solution"]["fit"]["converged"]


def test_a_wide_fit_with_no_burn_takes_the_same_step_however_long_it_has_run():
    now = moment("rendezvous-leo1-realistic", "iterate", which=0)

    def update():
        work = now.work.copy()
        status = in_c("rendezvous/wide_fit").wide_update(now.state, int(work["swept"]), 0.0, work)
        return status, work["solution"]["x"].tobytes()

    assert answers(update, (now.work["solution"]["iterations"], 100)) == [update()]
    assert update()[0] == Status.OK
    with changed(now.work["rows"][:, STATES], 1e200):
        assert update()[0] == Status.NOT_FINITE


def test_a_formation_is_refused_if_either_craft_is_outside_the_theory(now):
    formation, work = InC(Twins("models/formation")), now.work["formation"]
    x, plan = now.config["states"].copy(), now.state["plan"]

    def split():
        return formation.split_equatorial(x, ElementSet.EASTWARD, np.zeros(6), np.zeros(6))

    def start():
        return formation.formation_start(x, 0.0, plan, now.work["launched"], work)

    assert (split(), start()) == (Status.OK, Status.OK)
    underground = (x[OBSERVER, ...], 6e6), (x[0, ...], -2e6)
    assert answers(split, *underground) == [Status.OUTSIDE_MODEL] * 2
    plan["target_count"], plan["target_burns"][0] = 1, (100.0, (0.0, -3e3, 0.0))
    assert start() == Status.OUTSIDE_MODEL
    orbit = np.array([7e6, 0.0, 0.0, 0.0, 1.0, 0.0])
    holds = functools.partial(Twins("models/mean_orbit").mean_orbit_holds, orbit)
    assert answers(holds, (orbit[4, ...], 6.0), (orbit[4, ...], 7.0)) == [True, False]
