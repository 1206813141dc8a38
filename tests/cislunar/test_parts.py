"""The bank's start and the motion among the real bodies, against forms worked out apart."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicHermiteSpline
from scipy.stats import norm

from flightsw.navigators.cislunar.records import RADIATION_BIAS
from flightsw.num.status import Status
from support.moments import in_c, moment

acquire, bank, motion = (in_c(f"cislunar/{name}") for name in ("acquire", "bank", "motion"))


@pytest.fixture
def now():
    return moment("cislunar-follower", "measure", "steps=60")


@pytest.fixture
def dated():
    return moment("cislunar-capstone", "measure", "steps=20", "radiation_sigma=0.2")


@pytest.mark.parametrize(
    ("mean", "sigma", "count", "nearest", "farthest"),
    [
        (0.5, 0.1, 5, 0.1, 0.9),
        (-0.2, 0.1, 2, 0.4 / 300, 0.4),
        (0.85, 0.1, 3, 0.45, 1.0),
        (0.95, 0.1, 3, 0.55, 1.35),  # A prior that lies mostly beyond the limit is believed.
        (0.5, 0.1, 1, 0.1, 0.9),
    ],
)
def test_a_bank_is_even_in_log_range_and_weighted_as_the_prior(
    now, mean, sigma, count, nearest, farthest
):
    config, belief = now.config, now.work["belief"]
    config["mixands"], config["speed_limit"] = count, 0.0
    config["max_range_km"] = 0.1 * config["length_unit_km"]
    assert acquire.spread_bank(config, 0.1 * mean, 0.1 * sigma, now.work) == Status.OK
    grid = np.geomspace(0.1 * nearest, 0.1 * farthest, count if count > 1 else 3)
    ranges, mixands = grid if count > 1 else grid[1:2], belief["mixands"][:count]
    assert np.exp(mixands["x"][:, 5]) == pytest.approx(ranges)
    assert mixands["spread"][:, 5, 5] == pytest.approx(0.6 * np.log(grid[1] / grid[0]))
    weights = ranges * norm.pdf(ranges, 0.1 * mean, 0.1 * sigma)
    assert belief["mixture"]["weights"][:count] == pytest.approx(weights / weights.sum())


@pytest.mark.parametrize("speed_limit", [0.0, 0.02])
def test_a_narrow_prior_is_conditioned_on_the_line_of_sight(now, speed_limit):
    work, root = now.work, 1e-4 * np.random.default_rng(0).normal(size=(6, 9))
    line, covariance = work["belief"]["axes"][2].copy(), root @ root.T
    mean, now.config["speed_limit"] = np.r_[0.01 * line + 1e-4, 1e-3, -2e-3, 3e-3], speed_limit
    work["prior"]["x"], work["prior"]["spread"] = mean, np.linalg.cholesky(covariance).T
    assert acquire.acquire(now.config, now.input, work) == Status.OK
    information = np.linalg.inv(covariance[:3, :3])
    distance = line @ information @ mean[:3] / (line @ information @ line)
    slope = covariance[3:, :3] @ information
    rate = (mean[3:] + slope @ (distance * line - mean[:3])) / distance
    spread = (covariance[3:, 3:] - slope @ covariance[:3, 3:]) / distance**2
    if speed_limit:
        noise = speed_limit**2 * now.config["mass_ratio"] / work["moon_distance"] ** 3
        keep = np.eye(3) - spread @ np.linalg.inv(spread + noise * np.eye(3))
        rate, spread = keep @ rate, keep @ spread
    mixand, sigma_rad = work["belief"]["mixands"][0], now.config["angle_sigma_rad"]
    found = mixand["spread"].T @ mixand["spread"]
    assert work["belief"]["mixture"]["count"] == 1
    assert mixand["x"] == pytest.approx(np.r_[0, 0, rate, np.log(distance)])
    assert found[2:5, 2:5] == pytest.approx(spread)
    assert found[5, 5] == pytest.approx(1 / (line @ information @ line) / distance**2)
    arcs = sigma_rad * np.array([np.hypot(np.cos(now.input["elevation_rad"]), sigma_rad), 1.0])
    assert np.sqrt(np.diag(found)[:2]) == pytest.approx(arcs, rel=1e-12)


@pytest.mark.parametrize(("gap", "count"), [(0.49, 2), (0.51, 3)])
@pytest.mark.parametrize("heavy", [1, 2])
def test_neighbours_merge_within_half_a_sigma_of_the_heavier(now, gap, count, heavy):
    mixture, mixands = now.work["belief"]["mixture"], now.work["belief"]["mixands"]
    mixture["count"], mixture["slots"][:3], mixture["log_weights"][:3] = 3, range(3), 0.0
    mixands["x"], mixands["spread"] = 0.0, 1e-3 * np.eye(6)
    mixands["x"][:3, 5], mixands["spread"][heavy] = (-9.0, 0.0, gap), np.eye(6)
    mixture["log_weights"][heavy] = 1.0
    assert bank.reduce_bank(now.work) == Status.OK
    assert mixture["count"] == count
    assert heavy in mixture["slots"][:count]


def moved(dated, x, step_s, sigmas=0.0):
    mixand = dated.work["prior"]
    mixand["biases"]["estimate"][RADIATION_BIAS], dated.work["points"][0] = sigmas, x
    motion.advance(dated.config, 1, step_s, mixand, dated.work)
    return dated.work["points"][0].copy()


def test_a_step_among_the_real_bodies_follows_an_integration(dated):
    model, work, config = dated.work["model"], dated.work, dated.config
    gm_unit = config["length_unit_km"] ** 3 / config["time_unit_s"] ** 2
    config["radiation_km3_s2"], model["observer_radiation"] = 3e9, 1e9 / gm_unit
    model["span"], work["elapsed_s"], x = 0.01, 1000.0, np.array([1, -2, 3, 2, 1, -1]) * 1e-3
    arcs = [np.array([model[name]["start"], model[name]["end"]]) for name in ("earth", "sun")]
    paths = [CubicHermiteSpline([0.0, 0.01], arc[:, :3], arc[:, 3:]) for arc in arcs]

    def pull(gm, offset):
        return gm * offset / np.linalg.norm(offset) ** 3

    def slope(time, state, radiation):
        (earth, sun), place = (path(time) for path in paths), state[:3]
        tides = pull(model["earth_gm"], earth - place) - pull(model["earth_gm"], earth)
        tides += pull(model["sun_gm"] - radiation / gm_unit, sun - place) - pull(
            model["sun_gm"], sun
        )
        return np.r_[state[3:], tides - pull(model["moon_gm"], place)]

    times, observer = np.array([1000.0, 1030.0]) / config["time_unit_s"], work["belief"]["observer"]
    own, target = (
        solve_ivp(slope, times, start, "DOP853", args=[radiation], rtol=1e-13, atol=1e-15).y[:, -1]
        for start, radiation in ((observer, 1e9), (observer + x, 3e9 * (1 + 0.2 * 1.5)))
    )
    assert moved(dated, x, 30.0, 1.5) == pytest.approx(target - own, rel=0, abs=1e-11)
    assert work["moved_observer"] == pytest.approx(own, rel=0, abs=1e-11)


def test_the_radiations_kick_and_the_transition_are_the_steps_own_differences(dated):
    dated.config["radiation_km3_s2"], x, kick = 3e9, np.full(6, 1e-3), np.zeros(3)
    dated.work["elapsed_s"] = 20.0
    motion.radiation_kick(dated.config, 30.0, kick, dated.work)
    change = moved(dated, x, 30.0, 1.0) - moved(dated, x, 30.0)
    assert kick == pytest.approx(change[3:], rel=1e-2)
    steps = 1e-6 * np.eye(6)
    wanted = [
        (moved(dated, x + each, 600.0) - moved(dated, x - each, 600.0)) / 2e-6 for each in steps
    ]
    dated.work["prior"]["x"], transition = x, np.zeros((6, 6))
    motion.find_transition(dated.config, 600.0, dated.work["prior"], transition, dated.work)
    assert transition == pytest.approx(np.transpose(wanted), abs=1e-7)


@pytest.mark.parametrize("method", ["adaptive", "ukf"])
def test_only_a_bank_goes_on_when_no_mixand_can_take_a_sighting(method):
    now = moment("cislunar-follower", "measure", "steps=60", f"method={method}")
    now.work["belief"]["mixands"]["spread"] = np.nan
    status = in_c("cislunar/sight").update(now.config, now.input, now.work, now.output)
    assert (status == Status.OK, now.work["belief"]["mixture"]["count"]) == (method != "ukf", 0)
