"""What an agent does with messages and states that its scenarios do not make."""

import numpy as np
import pytest

from flightsw.navigators.swarm.records import CAMERAS, Content, Method, Outcome
from flightsw.navigators.swarm.watch import HOLDS_FINDING
from flightsw.num.status import Status
from support.moments import answers, changed, in_c, moment

PLAIN = "swarm-leo", "epochs=60", "rounds=2"
RELAYING = "swarm-leo-realistic", "epochs=60", "true_burns=[]"


def at(run, kind, **options):
    return moment(run[0], kind, *run[1:], **options)


def status_of(now):
    return lambda: now.step()[0]


def test_a_pair_may_lack_its_earlier_line_only_among_agents_that_relay():
    now = at(RELAYING, "receive")
    pair = now.input["message"]["pair"]
    assert now.input["message"]["content"] == Content.PAIR
    pair["has_earlier"] = 0
    assert now.step()[0] == Status.OK
    spoilt = [
        (pair["has_earlier"], 2),
        (pair["has_later"], 0),
        (now.config["biases"]["sigmas"], 0.0),
        (pair["later"]["direction"], 0.0),
    ]
    assert answers(status_of(now), *spoilt) == [Status.BAD_INPUT] * len(spoilt)


def test_an_absurd_finding_of_a_burn_is_refused():
    now = at(PLAIN, "receive")
    room = now.input["message"]["pair"]
    room[...], room["has_later"] = np.zeros_like(room), HOLDS_FINDING
    assert now.step()[0] == Status.OK
    spoilt = (room["earlier"]["direction"], 1e30), (room["later"]["direction"], 1e200)
    assert answers(status_of(now), *spoilt) == [Status.BAD_INPUT] * 2


def test_a_message_of_an_earlier_round_is_refused():
    now = at(PLAIN, "receive")
    now.state[...], now.state["heard"] = now.after, 0
    assert now.step()[0] == Status.OK
    now.input["round"] -= 1
    assert now.step()[0] == Status.OUT_OF_SEQUENCE


def test_an_independent_agent_ignores_its_neighbours_terms():
    now = at(PLAIN, "receive")
    now.config["method"] = Method.INDEPENDENT
    assert (now.output["outcome"], now.step()[1]["outcome"]) == (Outcome.USED, Outcome.IGNORED)


def test_a_sighting_is_refused_if_its_innovation_overflows():
    now = at(PLAIN, "sight")
    now.state["estimate"]["p"] = 0.0
    now.config["angle_sigma_rad"], now.input["line"]["observer_sigma_km"] = 1e-160, 0.0
    assert now.step()[0] == Status.BAD_VARIANCE


def test_a_line_that_is_too_old_is_forgotten():
    state = at(RELAYING, "close").state
    assert state["pairs"]["has_later"].any()
    state["estimate"]["time_s"] += 1e9
    in_c("swarm/pairs").age_pairs(state)
    assert not any(state["pairs"].tobytes())


def test_an_observer_has_no_room_in_anothers_slot_or_beyond_the_last_camera():
    state, pairs, relay = at(RELAYING, "close").state, in_c("swarm/pairs"), in_c("swarm/relay")
    heard = state["pairs"][np.argmax(state["pairs"]["has_later"]), ...]
    heard["has_earlier"] = 0
    rival = heard.copy()
    rival["observer"] += len(state["pairs"])
    assert pairs.is_fresh(state, rival)
    assert relay.relay_receive(state, rival) == Outcome.IGNORED
    for observer in range(10, 20):
        pairs.take_camera(state, observer)
    assert state["cameras"] == CAMERAS
    assert (pairs.has_room(state, 10), pairs.has_room(state, 19)) == (True, False)


@pytest.fixture
def starting():
    """An agent that relays, as it closes the epoch of its first orbit."""
    now = at(RELAYING, "close", which=1)
    assert now.output["outcome"] == Outcome.STARTED
    return now


def test_no_fresh_orbit_comes_of_too_few_lines_or_of_lines_that_do_not_cross(starting):
    state = starting.state
    pairs = state["pairs"]
    first, *others = np.flatnonzero(pairs["has_later"])

    def finds_orbit():
        return in_c("swarm/epoch").finds_orbit_afresh(state, starting.work)

    assert finds_orbit()
    spoilt = [
        (pairs["has_later"][first + 1 :], 0),
        (pairs["earlier"]["time_s"], pairs["later"]["time_s"]),
        (starting.config["biases"]["sigmas"], 1e150),
    ]
    assert others
    assert not any(answers(finds_orbit, *spoilt))


def test_the_lines_of_an_observer_with_no_camera_are_left_out_of_a_first_orbit(starting):
    state = starting.state
    pair = state["pairs"][np.argmax(state["pairs"]["has_later"]), ...]
    state["cameras"] = CAMERAS

    def joint():
        work = starting.work.copy()
        assert in_c("swarm/relay").relay_start(state, work) == Status.OK
        return work["joint"].tobytes()

    stranger, none = answers(joint, (pair["observer"], 99), (pair["has_later"], 0))
    assert stranger == none != joint()


def test_rates_need_two_times_and_an_orbit_to_look_at(starting):
    pair = starting.state["pairs"][np.argmax(starting.state["pairs"]["has_later"]), ...]

    def fold():
        return in_c("swarm/initial").fold_rates(starting.config, pair, starting.work)

    assert fold() == Status.OK
    with changed(pair["earlier"]["time_s"], pair["later"]["time_s"]):
        assert fold() == Status.SINGULAR_GEOMETRY
    with changed(pair["later"]["time_s"], 1e12):
        assert fold() != Status.OK


def test_a_count_of_restarts_that_is_damaged_is_not_counted_down():
    now = at(RELAYING, "close")
    now.state["pairs"]["has_earlier"] = 0

    def restarts():
        state = now.state.copy()
        assert in_c("swarm/epoch").close_by_relay(state, now.work, now.output) == Status.OK
        return int(state["restarts"])

    counts = now.state["restarts"]
    assert answers(restarts, (counts, 1), (counts, 10**6)) == [0, 10**6]


def test_a_joint_estimate_with_any_part_that_is_not_finite_is_refused():
    now = at(RELAYING, "close")
    joint, held = now.work["joint"], 6
    joint["x"][held:], joint["p"] = 0.0, np.eye(21)
    joint["p"][0, held] = joint["p"][held, 0] = 0.5
    now.config["biases"]["considered"] = 1

    def check():
        return in_c("swarm/relay").relay_check(now.state, now.work)

    variance = joint["p"][held, held, ...]
    assert answers(check, (variance, 1.0), (variance, 0.0)) == [Status.OK] * 2
    spoilt = [
        (now.work["watch"]["found"]["time_s"], np.nan),
        (joint["x"][-1:], np.nan),
        (joint["p"][-1], np.inf),
        (variance, 1e-320),  # Holding the bias at zero then overflows the orbit,
        (variance, 1e-200),  # or only its covariance.
    ]
    assert answers(check, *spoilt) == [Status.NOT_FINITE] * len(spoilt)
