"""Each rule by which the burn watch acts, on both sides of its threshold."""

import numpy as np
import pytest

from flightsw.kit.findings import Remedy
from flightsw.kit.suspects import SUSPECT_FIRST_BURN, SUSPECT_OFFSET, SUSPECT_OUTLIER, SUSPECTS
from support.twins import Twins

findings = Twins("kit/findings")
NOW_S, AGES_S = 1256.0, 2.0 ** np.arange(7, -1, -1)


@pytest.fixture
def config():
    made = findings.new("fsw_burn_config")
    made[...] = 100.0, 4.0
    return made


@pytest.fixture
def watch():
    made = findings.new("fsw_burn_watch")
    made["start_s"] = made["allowed_s"] = NOW_S - 256.0
    made["suspects"]["time_s"][SUSPECT_FIRST_BURN:] = NOW_S - AGES_S
    return made


def give_score(watch, slot, score, part="taken"):
    suspect = watch["suspects"][slot, ...]
    suspect[part]["information"], suspect[part]["pull"] = np.eye(3), (np.sqrt(score), 0.0, 0.0)
    suspect["cautious_pull"] = suspect["taken"]["pull"]


def innovation_of(residual, nis=0.0):
    made = findings.new("fsw_innovation")
    made["count"], made["residual"][:2], made["nis"] = 2, residual, nis
    made["spread"], made["variances"] = 5.0 * np.eye(3), 2.0
    return made


@pytest.mark.parametrize(
    ("largest", "resolution_s", "is_valid"),
    [(0, 0, True), (0.5, 0.5, True), (0.5, 0, False), (-1, 1, False), (0, -1, False)],
)
def test_a_watch_that_is_on_needs_a_resolution(config, largest, resolution_s, is_valid):
    config[...] = largest, resolution_s
    assert findings.burns_valid(config) == is_valid


@pytest.mark.parametrize(("found", "needed"), [(0, 23.0), (1, 14.0)])
@pytest.mark.parametrize(("excess", "noise"), [(-0.5, 1.0), (0.5, 1.5)])
@pytest.mark.parametrize(
    ("slot", "share"),
    [
        (SUSPECT_OUTLIER, 0.01),
        (SUSPECT_FIRST_BURN, (256 - 64 * 2**0.5) / 260),
        (SUSPECT_FIRST_BURN + 2, 16 * 2**0.5 / 260),
        (SUSPECTS - 1, 2**0.5 / 260),
    ],
)
def test_a_cause_must_beat_an_offset_the_noise_and_its_own_rarity(
    config, watch, found, needed, excess, noise, slot, share
):
    watch["found"]["count"], watch["excess"] = found, excess
    give_score(watch, SUSPECT_OFFSET, 7.0)
    threshold = 7.0 + noise * (needed - 2 * np.log(share))
    for margin in (-1e-3, 1e-3):
        give_score(watch, slot, threshold + margin)
        assert findings.burns_show_in_used(config, watch, NOW_S) == (margin > 0)


@pytest.mark.parametrize(("held_nis", "threshold"), [(1000.0, 920.0 - 16), (30.0, 23.0)])
def test_a_cause_must_explain_nearly_all_of_a_gated_run(config, watch, held_nis, threshold):
    watch["held_nis"], suspect = held_nis, watch["suspects"][SUSPECTS - 1, ...]
    give_score(watch, SUSPECTS - 1, 9.0)
    for margin in (-1e-3, 1e-3):
        suspect["held"]["pull"][1] = np.sqrt(threshold + margin)
        assert findings.burns_show_in_gated(config, watch, 16.0) == (margin > 0)


@pytest.mark.parametrize("slot", [SUSPECT_OUTLIER, SUSPECT_FIRST_BURN])
def test_a_burn_may_be_too_large_to_believe_and_an_outlier_may_not(config, watch, slot):
    for size in (99.0, 101.0):
        give_score(watch, slot, size**2, "held")
        shows = findings.burns_show_in_gated(config, watch, 16.0)
        assert shows == (size < 100 or slot == SUSPECT_OUTLIER)


@pytest.mark.parametrize(("residual", "factor"), [(1.0, 4.0), (30.0, 600.0), (1300.0, 1e6)])
def test_a_reopening_brings_the_residual_to_half_a_sigma_within_limits(residual, factor):
    assert findings.burns_reopening(innovation_of((residual, 0.0))) == pytest.approx(factor)


@pytest.mark.parametrize(
    ("count", "withdrawn", "since_s", "amount"),
    [(1, 0, 64, 0), (3, 2, 64, 0), (2, 0, 5, 0), (2, 0, 8, 1 / 32), (4, 1, 64, 0.5), (9, 0, 64, 1)],
)
def test_hidden_burns_are_allowed_for_at_the_rate_of_those_found(
    watch, count, withdrawn, since_s, amount
):
    watch["found"]["count"], watch["found"]["withdrawn"] = count, withdrawn
    watch["allowed_s"] = NOW_S - since_s
    findings.burns_expect_more(watch, NOW_S)
    assert watch["amount"] == pytest.approx(0.015 * amount)
    wanted = (Remedy.ALLOWANCE, NOW_S) if amount else (Remedy.NONE, NOW_S - since_s)
    assert (watch["due"], watch["allowed_s"]) == wanted


def test_a_used_measurement_ends_a_run_eases_the_gate_and_teaches_the_noise(config, watch):
    watch["held"], watch["returning"], watch["held_nis"] = 1, 1, 50.0
    watch["shut"], watch["excess"] = 0.3, 0.5
    give_score(watch, SUSPECT_OFFSET, 4.0, "held")
    findings.burns_judge_used(config, watch, innovation_of((0, 0), 40.0), 0.5, NOW_S)
    assert (watch["held"], watch["returning"], watch["held_nis"], watch["due"]) == (0, 0, 0, 0)
    assert (watch["shut"], watch["excess"]) == pytest.approx((0.05, 0.98 * 0.5 + 0.02 * 4))
    assert not any(watch["suspects"]["held"].tobytes())
    findings.burns_judge_used(config, watch, innovation_of((0, 0)), 1.0, NOW_S)
    assert watch["shut"] == 0.0


def dues(config, watch, residuals, undone=(0.0, 0.0, 0.0)):
    found = []
    for residual in residuals:
        watch["due"] = Remedy.NONE
        findings.burns_judge_gated(config, watch, innovation_of(residual, 100.0), np.array(undone))
        found.append(int(watch["due"]))
    return found


def test_three_gated_in_a_row_that_undo_the_last_correction_withdraw_it(config, watch):
    near, far = (10.0, 3.1), (10.0, 3.2)
    found = dues(config, watch, [near, near, far, near, near, near], (10.0, 0.0, 0.0))
    assert found == [Remedy.NONE] * 5 + [Remedy.WITHDRAWAL]


@pytest.mark.parametrize(("score", "due"), [(721.0, Remedy.CAUSE), (719.0, Remedy.NONE)])
def test_eight_gated_in_a_row_are_judged_together(config, watch, score, due):
    give_score(watch, SUSPECT_FIRST_BURN, score, "held")
    assert dues(config, watch, [(10.0, 0.0)] * 8) == [Remedy.NONE] * 7 + [due]
    assert watch["held"] == (8 if due else 0)


def test_a_gate_reopens_after_100_steady_residuals_or_five_times_as_many_strays(config, watch):
    steady, strays = [(10.0, 0.0)] * 101, [(-10.0, 0.0), (10.0, 0.0)] * 251
    assert dues(config, watch, steady) == [Remedy.NONE] * 100 + [Remedy.REOPENING]
    assert (watch["shut"], watch["amount"]) == pytest.approx((0.0, 400 / 6))
    assert dues(config, watch, strays).index(Remedy.REOPENING) in (499, 500)


@pytest.mark.parametrize(
    ("change", "noticed_s", "count"), [(0, NOW_S - 1, 1), (0.5, NOW_S - 1, 0), (0.5, 1000, 1)]
)
def test_a_burn_from_before_the_last_notice_is_not_counted_twice(watch, change, noticed_s, count):
    watch["found"]["change"], watch["found"]["noticed_s"], watch["shut"] = change, noticed_s, 3.0
    weights = np.zeros(SUSPECTS)
    weights[SUSPECT_OUTLIER], weights[SUSPECT_FIRST_BURN] = 0.49, 0.51
    findings.burns_name(watch, weights, NOW_S)
    assert (watch["found"]["count"], watch["found"]["time_s"]) == (count, NOW_S - 128)
    assert (watch["allowed_s"], watch["shut"]) == (NOW_S, 0.0)


def test_an_outlier_is_reported_at_its_own_time_with_no_size(watch):
    found = watch["found"]
    found["change"], found["time_sigma_s"] = 1.0, 1.0
    watch["suspects"]["time_s"][SUSPECT_OUTLIER] = 7.0
    findings.burns_name(watch, 0.51 * (np.arange(SUSPECTS) == SUSPECT_OUTLIER), NOW_S)
    assert found.tolist() == (0, 0, 1, 0, 7.0, 0.0, NOW_S, 0.0)
