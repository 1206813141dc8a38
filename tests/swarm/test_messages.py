"""What an agent offers, mixes and keeps of the messages in an epoch."""

import numpy as np
import pytest

from flightsw.filters.editing import Edit
from flightsw.navigators.swarm.records import Content, Method, Outcome
from flightsw.navigators.swarm.watch import HOLDS_FINDING
from flightsw.num.status import Status
from support.moments import answers, in_c, moment

PLAIN = "epochs=60", "rounds=2"


def relaying(kind):
    return moment("swarm-leo-realistic", kind, "epochs=60", "true_burns=[]")


@pytest.mark.parametrize("theirs", [1.0, 2.0, 3.0])
def test_only_the_priors_that_know_of_the_most_widenings_are_mixed(theirs):
    now = moment("swarm-leo", "receive", *PLAIN)
    own, message, fields = now.state["message"], now.input["message"], ("prior", "news", "shares")
    for holder, value, widenings in ((own, 1.0, 2.0), (message, 5.0, theirs)):
        holder["terms"], holder["pair"]["has_later"] = (value,) * 4, HOLDS_FINDING
        holder["pair"]["earlier"]["direction"] = widenings, 0.0, 0.0
    now.state["round_start"], now.config["degree"], message["degree"] = own["terms"], 1, 3
    in_c("swarm/exchange").mix_terms(now.state, message)
    prior = {1.0: 1.0, 2.0: 1 + (5 - 1) / 4, 3.0: 5 / 4}[theirs]
    assert [set(own["terms"][name]) for name in fields] == [{prior}, {2.0}, {2.0}]
    assert own["terms"]["prior_share"] == prior
    assert own["pair"]["earlier"]["direction"][0] == max(theirs, 2.0)


@pytest.mark.parametrize(
    ("method", "offered"), [(Method.CONSISTENT, [7, 31, 0, 7]), (Method.PUBLISHED, [7, 7, 7, 7])]
)
def test_whole_pairs_are_offered_in_turn(method, offered):
    state = moment("swarm-leo", "receive", *PLAIN).state
    pairs, state["relayed"], found = state["pairs"], 0, []
    state["config"]["method"], state["config"]["agent"] = method, 7
    pairs["observer"], pairs["has_earlier"], pairs["has_later"] = range(32), 1, 0
    pairs["has_later"][[0, 7, 9, 31]], pairs["has_earlier"][9] = 1, 0
    for _ in offered:
        in_c("swarm/pairs").offer_pair(state)
        found.append((int(state["message"]["content"]), int(state["message"]["pair"]["observer"])))
    assert found == [(Content.PAIR, each) for each in offered]


def test_each_part_of_a_line_must_be_finite_and_together_they_must_be_of_a_sane_size():
    now = moment("swarm-leo", "sight", *PLAIN)
    line, epoch_s = now.input["line"], float(now.input["time_s"])

    def check():
        return in_c("swarm/pairs").check_line(now.config, epoch_s, line)

    parts = [line[name].reshape(-1)[-1:] for name in line.dtype.names]
    assert answers(check, *((each, np.nan) for each in parts)) == [Status.NOT_FINITE] * 5
    assert answers(check, *((each, 0.9e9) for each in parts[1:])) == [Status.OK] * 4
    assert answers(check, *((each, 1.1e9) for each in parts[1:])) == [Status.BAD_INPUT] * 4
    short = [(line["direction"], (each, 0.0, 0.0)) for each in (1.1e-9, 0.9e-9)]
    assert answers(check, *short) == [Status.OK, Status.BAD_INPUT]


@pytest.mark.parametrize("biased", [False, True])
def test_a_line_is_refused_if_it_is_repeated_or_from_before_a_burn(biased):
    now = relaying("sight") if biased else moment("swarm-leo", "sight", *PLAIN)
    assert now.step(now.input)[0] == Status.OUT_OF_SEQUENCE
    now.input["line"]["time_s"] = 0.25
    barriers = [(now.state["barrier_s"], each) for each in (0.25, 0.5)]

    def check():
        return in_c("swarm/sight").check_sight(now.state, now.input)

    assert answers(check, *barriers) == [Status.OK, Status.TIME_BACKWARDS]


@pytest.mark.parametrize("biased", [False, True])
@pytest.mark.parametrize("edit", Edit)
def test_health_counts_a_line_once_and_takes_half_its_nis(biased, edit):
    now = relaying("sight") if biased else moment("swarm-leo", "sight", *PLAIN)
    now.state["health"], now.input["edit"] = np.zeros_like(now.state["health"]), edit
    output = now.step()[1]
    health, is_heard = output["health"], edit != Edit.INHIBIT
    counts = [health[name] for name in ("accepted", "inhibited", "forced")]
    assert counts == [edit == each for each in Edit]
    assert output["outcome"] == (Outcome.USED if is_heard else Outcome.INHIBITED)
    assert health["excess"] == pytest.approx(is_heard * 0.05 * (output["nis"] / 2 - 1))


@pytest.mark.parametrize(("widenings", "reopenings"), [(0, 0), (1, 0), (0, 1)])
def test_a_recovery_forgives_the_misfit_and_a_reopening_starts_a_search(widenings, reopenings):
    now = relaying("close")
    found, now.state["health"]["excess"] = now.work["watch"]["found"], 3.0
    found["widenings"] += widenings
    found["reopenings"] += reopenings
    in_c("swarm/relay").relay_keep(now.state, now.work)
    assert now.state["health"]["excess"] == (0.0 if widenings or reopenings else 3.0)
    assert now.state["restarts"] == 8 * reopenings


def test_lines_fit_a_first_orbit_within_the_gate_and_six_for_each_pair_widened_for_bias():
    now = relaying("close")
    config, misfit = now.config, now.work["root"][6, 6, ...]
    config["gate_nis"], config["angle_sigma_rad"], config["biases"]["sigmas"][:2] = 7.0, 2.0, (1, 6)
    misfits = [(misfit, -np.sqrt(each * (7 + 3 * 6) * (1 + 3**2))) for each in (0.999, 1.001)]
    assert answers(lambda: in_c("swarm/initial").lines_fit(config, 3, now.work), *misfits) == [1, 0]
