"""The search for a target's burn, against dense least squares and on made-up residuals."""

import numpy as np
import pytest
from scipy.linalg import solve_triangular

from flightsw.filters.batch import BATCH_TEMPER, Verdict
from flightsw.navigators.rendezvous.records import FIRST_FOUND, STATES, UNKNOWNS
from support.moments import in_c, moment

search = in_c("rendezvous/search")
WANDER = "wander_sigma_arcsec=30", "wander_time_s=900"


@pytest.fixture
def now():
    return moment("rendezvous-leo1-ro1", "iterate")


def whitener(now):
    """Of the noise and the wander together, from their dense covariance."""
    times_s, config = now.state["bearings"]["time_s"][: now.state["count"]], now.config
    covariance = np.eye(len(times_s))
    if ratio := config["wander_sigma_rad"] / config["angle_sigma_rad"]:
        covariance += ratio**2 * np.exp(-abs(times_s - times_s[:, None]) / config["wander_time_s"])
    return solve_triangular(np.linalg.cholesky(covariance), np.eye(len(times_s)), lower=True)


@pytest.mark.parametrize("overrides", [(), WANDER])
@pytest.mark.parametrize("is_burn", [True, False])
def test_a_trials_score_is_the_cost_that_three_more_unknowns_save(overrides, is_burn):
    now = moment("rendezvous-leo1-ro1", "iterate", *overrides)
    work, count, random = now.work, int(now.state["count"]), np.random.default_rng(0)
    rows, times_s = work["rows"][: 2 * count], now.state["bearings"]["time_s"][:count]
    rows[...], likenesses = random.normal(size=rows.shape), random.normal(size=(3, STATES))
    work["solution"]["fit"]["noise_factor"], work["heard"] = 2.0, Verdict.KEPT
    in_c("rendezvous/wide_fit").solve_rows(now.state, count, work["heard"], 0.5, True, work)
    more = np.tile(np.eye(2, 3), (count, 1))
    if is_burn:
        more = np.repeat(times_s > times_s[20], 2)[:, None] * rows[:, :6] @ likenesses[:, :6].T
    white = 0.5 * np.kron(whitener(now), np.eye(2)) @ np.hstack([rows[:, :STATES], more, rows])
    prior = np.diag(np.r_[np.ones(STATES), np.full(3, 1.0 if is_burn else 1e-3)])
    slopes = np.vstack([white[:, : STATES + 3], prior])
    residuals = np.r_[white[:, -1], -work["solution"]["x"], np.zeros(3)]
    without, given = (np.linalg.lstsq(slopes[:, :n], residuals)[1][0] for n in (STATES, STATES + 3))
    score = search.trial_score(now.state, is_burn, times_s[20] + 1.0, likenesses, work)
    assert score == pytest.approx(without - given, rel=1e-7)


def test_trials_run_from_the_fourth_bearing_to_the_fifth_from_the_end(now):
    times_s = now.state["bearings"]["time_s"][: now.state["count"]]
    times_s[...] = np.cumsum(np.random.default_rng(0).uniform(1, 9, len(times_s)))
    inner_s, places = times_s[3:-4], [-0.5, 0.0, 0.31, 0.77, 1.0, 1.5]
    wanted_s = np.interp(places, np.linspace(0, 1, len(inner_s)), inner_s)
    assert [search.trial_time(now.state, each) for each in places] == pytest.approx(wanted_s)


@pytest.mark.parametrize(("place", "beside"), [(0, 1), (1, 0), (7, 6), (7, 8), (58, 59), (59, 58)])
def test_a_spike_is_five_sigmas_above_one_and_a_half_times_its_neighbours(now, place, beside):
    residuals = now.work["rows"][:, STATES].reshape(-1, 2)
    residuals[:60], residuals[60:], residuals[beside] = 0.0, 1e3, (6.0, -8.0)
    for size in (19.9, 20.1):
        residuals[place] = 0.8 * size, 0.6 * size
        assert search.is_spike(now.state, place, now.work) == (size > 20)


def test_runs_of_three_gated_bearings_are_heard_but_for_their_spikes(now):
    rejected, residuals = now.work["solution"]["rejected"], now.work["rows"][::2, STATES]
    rejected[...], now.work["rows"] = Verdict.KEPT, 0.0
    rejected[[0, 1, 2, 10, 11, 13, 20, 21, 22, 23]], residuals[[21, 40]] = Verdict.GATED, 50.0
    search.choose_bearings(now.state, False, now.work)
    assert (now.work["heard"] == rejected)[:60].all()
    search.choose_bearings(now.state, True, now.work)
    assert np.flatnonzero(now.work["heard"][:60] != Verdict.KEPT).tolist() == [10, 11, 13, 21, 40]


@pytest.mark.parametrize("angle", [0, 1])
@pytest.mark.parametrize("size", [0.6, 0.8, 3.0])
def test_a_pattern_is_four_sigmas_of_agreement_between_neighbours(now, angle, size):
    now.work["solution"]["rejected"], verdicts = Verdict.KEPT, []
    now.work["solution"]["rejected"][30], kept = Verdict.GATED, np.arange(60) != 30
    for flips in range(60):
        values = size * (-1.0) ** np.minimum(np.arange(60), flips)
        now.work["rows"] = 0.0
        now.work["rows"][angle:120:2, STATES] = np.where(kept, values, 1e3)
        agreement = values[kept][1:] @ values[kept][:-1] / np.sqrt(59) / max(1.0, size**2)
        verdicts.append(search.leaves_pattern(now.state, now.work))
        assert verdicts[-1] == (agreement > 4)
    assert any(verdicts) == (size > 0.7)


@pytest.mark.parametrize("burn", [0, 1])
def test_a_fitted_burns_size_score_and_time_come_from_the_dense_covariance(burn):
    now = moment("rendezvous-leo1-realistic", "iterate")
    solution, root, random = now.work["solution"], now.work["root"], np.random.default_rng(1)
    times_s, (largest_m_s, resolution_s) = (
        now.state["bearings"]["time_s"],
        now.config["burns"].item(),
    )
    solution["found"], solution["rejected"] = 2, Verdict.KEPT
    solution["extras"] = random.uniform(-0.5, 0.5, UNKNOWNS - STATES)
    size, first = FIRST_FOUND + 8, FIRST_FOUND + 4 * burn
    root[...] = np.eye(len(root))
    root[:size, :size] += np.triu(0.2 * random.normal(size=(size, size)), 1)
    covariance = np.linalg.inv(root[:size, :size].T @ root[:size, :size])[first:, first:]
    change = solution["extras"][first - STATES :][:3]
    found_m_s = search.found_size_m_s(now.state, solution, burn)
    assert found_m_s == pytest.approx(largest_m_s * np.linalg.norm(change))
    sigma_s = search.found_time_sigma_s(now.state, solution, root, burn)
    assert sigma_s == pytest.approx(resolution_s * np.sqrt(covariance[3, 3]))
    score, count = change @ np.linalg.solve(covariance[:3, :3], change), int(now.state["count"])
    for before, wanted in ((3, 0.0), (4, score), (count - 4, score), (count - 3, 0.0)):
        solution["found_times_s"][burn] = times_s[before - 1]
        assert search.fitted_score(now.state, burn, now.work) == pytest.approx(wanted)


def test_the_search_refines_the_time_of_its_best_trial():
    now = moment("rendezvous-leo1-realistic", "iterate")
    state, work = now.state, now.work
    state["solution"]["found"] = work["solution"]["found"] = 0
    in_c("rendezvous/solve").iterate_batch(state, work)
    work["solution"], now.config["burns"]["resolution_s"] = state["solution"], 1e9
    assert search.search_for_burn(state, True, work)
    places = np.linspace(0.0, 1.0, 12 * 8 + 1)
    best = places[np.argmax([search.burn_score(state, each, work) for each in places])]
    assert work["suspected_s"] == pytest.approx(search.trial_time(state, best))


def test_a_wide_fit_gates_by_the_whitened_residual_and_tempers_by_the_whole_noise():
    now = moment("rendezvous-leo1-ro1", "iterate", *WANDER)
    work, wide, random = now.work, in_c("rendezvous/wide_fit"), np.random.default_rng(0)
    work["rows"][:120], work["step"][:STATES] = 99 * random.normal(size=(120, 16)), 0.1
    rejected, rows = work["solution"]["rejected"], work["rows"][:120]
    rejected[...] = Verdict.KEPT
    left = (rows[:, STATES] - 0.1 * rows[:, :STATES].sum(axis=1)).reshape(-1, 2)
    squares = ((whitener(now) @ left) ** 2).sum(axis=1)
    assert not wide.judge_rows(now.state, 60, 1.001 * squares.max(), work)
    assert wide.judge_rows(now.state, 60, 0.999 * squares.max(), work)
    assert np.flatnonzero(rejected)[0] == np.argmax(squares)
    ratio = now.config["wander_sigma_rad"] / now.config["angle_sigma_rad"]
    kept = rows[:, STATES].reshape(-1, 2)[rejected[:60] == Verdict.KEPT]
    wanted = BATCH_TEMPER * np.sqrt(np.mean(kept**2) / (1 + ratio**2))
    assert wide.noise_factor(now.state, 60, work) == pytest.approx(wanted)
