"""The guards of the kit, and of each navigator's own copy of its functions."""

import numpy as np
import pytest

from flightpil.records.navigator import load_navigator
from flightsw.num.status import Status
from support.moments import answers, in_c, moment
from support.twins import Twins


@pytest.mark.parametrize(
    ("file", "function"),
    [
        ("cislunar/allow", "burns_listen"),
        ("cruise/measure", "burns_listen"),
        ("pose/watch", "burns_listen"),
        ("swarm/joint", "burns_listen"),
        ("swarm/watch", "burns_listen_2"),
    ],
)
def test_the_burn_watch_hears_nothing_if_it_is_off_or_the_innovation_is_singular(file, function):
    navigator = load_navigator(file.split("/")[0])
    config, state, work = (navigator.new(each) for each in ("config", "state", "work"))
    watch = (state["belief"] if "belief" in state.dtype.names else state)["watch"]
    innovation, signatures = work["innovation"], np.ones((34, 21))
    innovation["count"], innovation["residual"], innovation["partials"] = 2, 1.0, 1.0

    def changes_the_watch(max_change, spread):
        config["burns"], innovation["spread"] = (max_change, 1.0), spread * np.eye(3)
        innovation["root"], innovation["whitened"] = innovation["spread"], 1.0
        getattr(in_c(file), function)(config["burns"], watch, signatures, innovation, True, 5.0)
        return any(watch.tobytes())

    assert not changes_the_watch(0.0, 1.0)
    assert not changes_the_watch(1.0, 0.0)
    assert not changes_the_watch(1.0, -1.0)
    assert changes_the_watch(1.0, 1.0)


@pytest.mark.parametrize(
    ("file", "scenario", "shorter"),
    [
        ("cislunar/allow", "cislunar-follower-realistic", "steps=30"),
        ("cruise/measure", "cruise-mars-realistic", "legs=2"),
    ],
)
def test_an_update_of_the_biases_that_is_not_finite_is_refused(file, scenario, shorter):
    now = moment(scenario, "measure", shorter, "true_burns=[]")
    belief = now.work["belief"]
    biases = (belief["mixands"][0, ...] if "mixands" in belief.dtype.names else belief)["biases"]
    effects = np.zeros((6, 12))

    def update():
        scratch = biases.copy(), effects.copy(), now.work["innovation"].copy(), np.zeros(12)
        return in_c(file).biases_update(now.config["biases"], *scratch)

    assert update() == Status.OK
    spoilt = (biases["estimate"], np.nan), (effects, np.inf)
    assert answers(update, *spoilt) == [Status.NOT_FINITE] * 2


def test_a_considered_bias_that_is_known_exactly_moves_nothing():
    kit, shift, covariance = Twins("kit/biases"), np.zeros(6), np.ones((6, 6))
    config, biases = kit.new("fsw_bias_config"), kit.new("fsw_biases")
    config["considered"], biases["estimate"], biases["covariance"] = 1, 1.0, np.diag(range(6))
    kit.biases_pin(config, biases, shift, covariance)
    assert not shift.any()
    assert (covariance == biases["covariance"]).all()
    report = kit.new("fsw_bias_report")
    spoilt = (report["estimate"], 1.0), (report["estimate"], np.nan), (report["sigmas"], np.inf)
    assert answers(lambda: kit.biases_are_finite(report), *spoilt) == [True, False, False]


def test_a_measurement_meets_the_biases_by_their_reach_or_by_their_gain():
    kit = Twins("kit/suspects")
    innovation = kit.new("fsw_innovation")
    parts = (innovation["nis"], 1.0), (innovation["reach"][2], 1.0), (innovation["bias_gain"][2], 1)
    assert answers(lambda: kit.suspects_meet_biases(innovation), *parts) == [False, True, True]


def test_only_a_correction_that_stands_can_be_withdrawn():
    kit = Twins("kit/findings")
    watch = kit.new("fsw_burn_watch")
    watch["found"]["count"], withdrawn = 1, []
    for change in (0.0, 1.0, 1.0):
        watch["found"]["change"] = change
        kit.burns_withdraw(watch, 10.0)
        withdrawn.append(int(watch["found"]["withdrawn"]))
    assert withdrawn == [0, 1, 1]


def test_no_hidden_burns_are_allowed_for_before_any_time_has_passed():
    kit = Twins("kit/findings")
    watch = kit.new("fsw_burn_watch")
    watch["found"]["count"], watch["start_s"] = 3, 10.0
    kit.burns_expect_more(watch, 10.0)
    assert not watch["due"]
    kit.burns_expect_more(watch, 11.0)
    assert watch["due"]
