"""What a sighting, a burn and a reset do to the bank, against dense forms."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from flightsw.kit.biases import CLOCK_BIAS
from flightsw.navigators.cislunar.records import Kind, Outcome
from flightsw.num.status import Status
from support.moments import in_c, moment

sight, allow = in_c("cislunar/sight"), in_c("cislunar/allow")
BIASED = "angle_bias_sigma_arcsec=300", "time_bias_sigma_s=200"


def at(*overrides):
    return moment("cislunar-follower", "measure", "steps=60", *overrides)


def lone_mixand(now):
    """A bank of one, with a random covariance."""
    belief, random = now.work["belief"], np.random.default_rng(0)
    belief["mixture"]["count"], belief["mixture"]["weights"][0] = 1, 1.0
    mixand = belief["mixands"][belief["mixture"]["slots"][0], ...]
    mixand["spread"] = 1e-3 * (np.eye(6) + np.triu(random.uniform(-0.5, 0.5, (6, 6)), 1))
    mixand["x"][:2] = 1.5e-3, -0.8e-3
    return mixand


def test_a_sighting_with_biases_updates_a_mixand_as_a_filter_with_more_states_would():
    now = at(*BIASED)
    mixand, config, mixture = lone_mixand(now), now.config, now.work["belief"]["mixture"]
    mixand["biases"], mixand["bias_effects"] = (0.0, np.eye(6)), 0.0
    level, sigma_rad = np.cos(now.input["elevation_rad"]), config["angle_sigma_rad"]
    by_bias = np.diag([level, 1.0]) @ np.eye(2, 6)
    by_bias[:, CLOCK_BIAS] = now.work["belief"]["axes"][:2] @ mixand["x"][2:5]
    by_bias[:, CLOCK_BIAS] /= config["time_unit_s"]
    reach, p, x = (
        by_bias * config["biases"]["sigmas"],
        mixand["spread"].T @ mixand["spread"],
        mixand["x"].copy(),
    )
    noise = np.diag([level**2 + sigma_rad**2, 1.0]) * sigma_rad**2
    spread, before = p[:2, :2] + reach @ reach.T + noise, float(mixture["log_weights"][0])
    assert sight.update(config, now.input, now.work, now.output) == Status.OK
    weighed = np.linalg.solve(spread, -x[:2])
    assert mixand["x"] == pytest.approx(x + p[:, :2] @ weighed)
    assert mixand["biases"]["estimate"] == pytest.approx(reach.T @ weighed)
    assert now.output["residual_rad"] == pytest.approx(-x[:2])
    assert now.output["residual_sigma_rad"] == pytest.approx(np.sqrt(np.diag(spread)))
    assert now.output["nis"] == pytest.approx(-x[:2] @ weighed)
    likelihood = multivariate_normal(cov=spread).logpdf(x[:2]) + np.log(2 * np.pi)
    assert mixture["log_weights"][0] - before == pytest.approx(likelihood)
    allow.start_biases(config, now.input, mixand, now.work)
    by_bias[:, CLOCK_BIAS] = (
        now.work["belief"]["axes"][:2] @ mixand["x"][2:5] / config["time_unit_s"]
    )
    assert mixand["bias_effects"][:, :2] == pytest.approx(-(by_bias * config["biases"]["sigmas"]).T)


def test_the_gate_for_a_far_sighting_counts_the_noise_and_both_angles_of_each_mixand():
    now = at()
    mixand, config = lone_mixand(now), now.config
    mixand["spread"] *= 30
    config["angle_sigma_rad"], now.work["observer"] = 0.02, now.work["belief"]["observer"]
    now.state["belief"] = now.work["belief"]
    now.input["elevation_rad"] -= np.copysign(0.6, now.input["elevation_rad"])
    gap_rad = 0.6 - np.linalg.norm(mixand["x"][:2])
    nis = gap_rad**2 / (0.02**2 + (mixand["spread"][:, :2] ** 2).sum())
    for share in (0.999, 1.001):
        config["gate_nis"] = share * nis
        assert sight.is_far_off(now.state, now.input, now.work) == (share < 1)


def test_a_gated_sighting_is_weighed_on_the_axes_that_did_not_turn_to_it():
    now = at()
    mixand = lone_mixand(now)
    now.input["elevation_rad"] += 0.05
    assert sight.weigh_gated(now.config, now.input, now.work) == Status.OK
    innovation, p = now.work["innovation"], mixand["spread"].T @ mixand["spread"]
    assert innovation["residual"][:2] == pytest.approx([0.0, 0.05] - mixand["x"][:2])
    assert innovation["partials"][:2, :6] == pytest.approx(np.eye(2, 6), abs=1e-9)
    assert innovation["cross"][:2, :6] == pytest.approx(p[:2], rel=1e-6, abs=0)


@pytest.mark.parametrize("method", ["adaptive", "srukf", "ekf"])
def test_a_burn_adds_its_change_and_variance_and_bars_sightings_from_before_it(method):
    now = at(f"method={method}", "prior_scale=1e-4", "max_late_s=600")
    late, coast = now.input.copy(), now.input.copy()
    late["time_s"] -= 1.0
    coast["kind"] = now.input["kind"] = Kind.PROPAGATE
    before = now.step()[1]
    now.input["kind"], now.input["manoeuvre"] = Kind.MANOEUVRE, ((1e-4, -2e-4, 3e-4), 2e-3)
    after = now.step()[1]
    change_km_s = after["velocity_km_s"] - before["velocity_km_s"]
    assert change_km_s == pytest.approx(now.input["manoeuvre"]["change"], rel=1e-3)
    growth = after["velocity_sigma_km_s"] ** 2 - before["velocity_sigma_km_s"] ** 2
    assert growth == pytest.approx([4e-6] * 3, rel=1e-2)
    burn, reset, now.input = now.input, now.input.copy(), late
    reset["kind"] = Kind.RESET
    assert now.step(coast)[0] == Status.OK
    assert now.step(burn)[0] == now.step(reset)[0] == Status.TIME_BACKWARDS
    now.input = reset
    output = now.step()[1]
    assert output["covariance"] == pytest.approx(now.config["covariance"], rel=1e-9, abs=1e-20)
    assert output["position_km"] == pytest.approx(before["position_km"])


def test_one_time_has_one_sighting_even_after_a_coast_of_no_length():
    now = at()
    seen, coast = now.input.copy(), now.input.copy()
    coast["kind"] = Kind.PROPAGATE
    assert now.step(seen)[0] == now.step(seen, coast)[0] == Status.OUT_OF_SEQUENCE
    coast["time_s"] = now.input["time_s"] = seen["time_s"] + 1.0
    assert (now.step(seen, coast)[0], now.output["outcome"]) == (Status.OK, Outcome.USED)


@pytest.mark.parametrize("method", ["adaptive", "gmsrukf"])
def test_a_mixand_that_cannot_be_moved_is_dropped_and_only_a_bank_may_lose_all(method):
    now = moment("cislunar-follower", "measure", "steps=3", f"method={method}", "prior_scale=100")
    belief, now.input["kind"] = now.state["belief"], Kind.PROPAGATE
    count = int(belief["mixture"]["count"])
    belief["mixands"]["x"][belief["mixture"]["slots"][0]] = np.nan
    status, output = now.step()
    assert (status, output["mixands"], output["weights"].sum()) == pytest.approx((0, count - 1, 1))
    belief["mixands"]["x"], belief["mixands"]["spread"] = belief["mixands"]["x"][1], np.nan
    assert (now.step()[0] == Status.OK) == (method == "adaptive")
