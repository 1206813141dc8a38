"""The estimate's floors, the residuals and the store of bearings, each by its definition."""

import numpy as np
import pytest

from flightsw.filters.batch import Verdict
from flightsw.navigators.rendezvous.records import FIRST_BIAS, STATES, Kind, Outcome
from flightsw.num.status import Status
from support.moments import answers, changed, in_c, moment

RO1 = "rendezvous-leo1-ro1"


def test_the_floors_add_to_the_relative_elements_and_to_the_observers():
    now = moment(RO1, "estimate")
    now.config["relative_floor"] = now.config["observer_floor_m"] = 0.0
    bare = now.step()[1]
    now.config["relative_floor"], now.config["observer_floor_m"] = 1e-3, 20.0
    relative_m, angle_rad = 1e-3 * bare["states"][1], 20.0 / bare["states"][9]
    sigmas = np.r_[[relative_m] * 6, 0, 0, 0, 20.0, [angle_rad] * 5]
    added = np.diag(now.step()[1]["covariance"] - bare["covariance"])
    assert added == pytest.approx(sigmas**2, rel=1e-4, abs=0)


def test_a_residual_is_the_bearing_less_its_biases_and_its_prediction():
    now = moment("rendezvous-leo1-realistic", "residual")
    now.config["wander_sigma_rad"], solution = 0.0, now.state["solution"]
    solution["rejected"], before = Verdict.KEPT, now.step()[1]["residual_rad"]
    now.state["bearings"]["angles_rad"][now.input["bearing"]] += 1e-3, 2e-3
    solution["extras"][FIRST_BIAS - STATES :][:2] += 3.0, 5.0
    wanted = before + np.array([1e-3, 2e-3]) - now.config["biases"]["sigmas"][:2] * (3.0, 5.0)
    assert now.step()[1]["residual_rad"] == pytest.approx(wanted)
    verdicts = [(solution["rejected"], each) for each in (Verdict.KEPT, Verdict.GATED)]
    assert answers(lambda: now.step()[1]["rejected"], *verdicts) == [0, 1]
    indexes = [(now.input["bearing"], now.state["count"] - each) for each in (1, 0)]
    assert answers(lambda: now.step()[0], *indexes) == [Status.OK, Status.BAD_INPUT]


@pytest.mark.parametrize("index", [0, 5, 50])
def test_a_wandering_residual_is_what_the_32_before_it_do_not_foretell(index):
    now = moment(RO1, "residual", "wander_sigma_arcsec=90", "wander_time_s=9e4")
    config, places = now.config, range(max(index - 32, 0), index + 1)
    now.state["solution"]["rejected"] = Verdict.KEPT
    with changed(config["wander_sigma_rad"], 0.0):
        whole = answers(
            lambda: now.step()[1]["residual_rad"], *((now.input["bearing"], k) for k in places)
        )
    times_s = now.state["bearings"]["time_s"][places]
    wander = np.exp(-abs(times_s - times_s[:, None]) / 9e4) * config["wander_sigma_rad"] ** 2
    last = np.linalg.inv(wander + config["angle_sigma_rad"] ** 2 * np.eye(len(places)))[-1]
    now.input["bearing"] = index
    output = now.step()[1]
    assert output["residual_rad"] == pytest.approx(last @ whole / last[-1])
    assert output["residual_sigma_rad"] == pytest.approx(last[-1] ** -0.5)


@pytest.mark.parametrize("gated", [0, 1, 60])
@pytest.mark.parametrize("outcome", [Outcome.CONVERGED, Outcome.POOR_FIT])
def test_health_counts_the_fits_verdicts_and_its_misfit(gated, outcome):
    state = moment(RO1, "estimate").state
    fit, health = state["solution"]["fit"], np.zeros_like(state["health"])
    fit["rejected"], fit["misfit"], state["health"]["inhibited"] = gated + 2, 1.75, 2
    state["solution"]["outcome"], state["solution"]["iterations"] = outcome, 1
    in_c("rendezvous/report").report_health(state, health)
    assert health.tolist() == (60 - gated, gated, 2, 0, outcome == Outcome.POOR_FIT, 0, 0.75)


def test_the_burns_that_were_found_are_reported_in_seconds_and_metres():
    now = moment("rendezvous-leo1-realistic", "estimate")
    solution, (largest_m_s, resolution_s) = now.state["solution"], now.config["burns"].item()
    *change, delay = solution["extras"][6:10]
    burn, told = now.output["target_burns"][0], now.output["burns"]
    assert burn["delta_v_m_s"] == pytest.approx(largest_m_s * np.array(change))
    assert burn["time_s"] == pytest.approx(solution["found_times_s"][0] + resolution_s * delay)
    assert told["change"] == pytest.approx(largest_m_s * np.linalg.norm(change))
    root = now.state["root"][:25, :25]
    sigmas = np.sqrt(np.diag(np.linalg.inv(root.T @ root)))
    wanted = now.config["biases"]["sigmas"] * sigmas[FIRST_BIAS : FIRST_BIAS + 6]
    assert now.output["biases"]["sigmas"] == pytest.approx(wanted)


def test_a_late_bearing_takes_its_place_in_time_unless_that_is_taken_or_too_old():
    now = moment(RO1, "estimate")
    times_s, place_of = now.state["bearings"]["time_s"], in_c("rendezvous/navigator").place_of
    now.config["max_late_s"] = times_s[59] - times_s[50] + 1.0
    wanted = [(59, 1, 60), (59, 0, 61), (59, -1, 59), (52, 0, 61), (50, -0.5, 50), (50, -2, 61)]
    for index, offset_s, place in wanted:
        assert place_of(now.state, times_s[index] + offset_s) == place
    now.input["kind"], now.input["attitude"] = Kind.MEASURE, (1.0, 0.0, 0.0, 0.0)
    now.input["time_s"], first = times_s[59] + 1.0, now.input["attitude"][:1]
    lengths = [(first, each) for each in (1.0009, 0.9991, 1.0011, 0.9989)]
    assert answers(lambda: now.step()[0], *lengths) == [Status.OK] * 2 + [Status.BAD_INPUT] * 2
