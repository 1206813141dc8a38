"""The burn watch's evidence and corrections, against a dense filter and dense least squares."""

import numpy as np
import pytest

from flightsw.kit.findings import Remedy
from flightsw.kit.suspects import (
    SIGNATURE_CORRECTION,
    SIGNATURE_NOW,
    SIGNATURES,
    SUSPECT_FIRST_BURN,
    SUSPECT_OFFSET,
    SUSPECT_OUTLIER,
    SUSPECTS,
)
from support.moments import in_c
from support.twins import Twins

findings, suspects, innovations = (
    Twins(f"kit/{name}") for name in ("findings", "suspects", "innovation")
)
MOVE = np.eye(6) + np.eye(6, k=3)
KICKS = np.eye(3, 6, k=3)
LARGEST = 7.0


def symmetric(upper):
    return np.triu(upper) + np.triu(upper, 1).T


class Watched:
    """A textbook Kalman filter of a coasting craft, with cruise's copy of the watch beside it."""

    def __init__(self, steps, burn_at=None, gated=0):
        self.config, self.watch = findings.new("fsw_burn_config"), findings.new("fsw_burn_watch")
        self.config[...], self.signatures = (LARGEST, 1.0), np.zeros((SIGNATURES, 6))
        self.p, self.history, self.random = 4.0 * np.eye(6), [], np.random.default_rng(steps)
        error = np.zeros(6)
        for step in range(steps):
            error = MOVE @ (error + (step == burn_at) * np.array([0, 0, 0, 0.9, -0.6, 0.3]))
            error = self.measure(step, error, used=step < steps - gated)
        self.now_s = float(steps)

    def measure(self, step, error, used):
        carried = self.config, self.watch, self.signatures
        in_c("cruise/propagate").burns_carry(*carried, KICKS, MOVE, float(step))
        p, h = MOVE @ self.p @ MOVE.T, self.random.normal(size=(2, 3)) @ np.eye(3, 6)
        by_bias, spread = self.random.normal(size=(2, 3)), h @ p @ h.T + np.eye(2)
        residual = h @ error + self.random.normal(size=2)
        gain = used * p @ h.T @ np.linalg.inv(spread)
        heard = innovations.new("fsw_innovation")
        heard["count"], heard["residual"][:2], heard["variances"][:2] = 2, residual, 1.0
        heard["partials"][:2, :6], heard["cross"][:2, :6] = h, h @ p
        heard["by_bias"][:2, :3] = by_bias
        innovations.innovation_spread(6, heard)
        innovations.innovation_whiten(heard)
        in_c("cruise/measure").burns_listen(*carried, heard, used, step + 1.0)
        self.watch["due"], self.p = Remedy.NONE, p - gain @ h @ p
        self.history.append((h, by_bias, np.linalg.inv(spread), gain, residual, used))
        return error - gain @ residual

    def replayed(self, slot):
        """The errors that a unit of each size has left, and its normal equations, used and not."""
        errors, sums = np.zeros((6, 3)), np.zeros((3, 3, 4))
        time_s = self.watch["suspects"]["time_s"][slot]
        for step, (h, by_bias, weight, gain, residual, used) in enumerate(self.history):
            errors = MOVE @ (errors + (slot >= SUSPECT_FIRST_BURN and step == time_s) * KICKS.T)
            responses = h @ errors + (slot == SUSPECT_OFFSET) * by_bias
            terms = responses.T @ weight @ np.column_stack([responses, residual])
            sums[int(not used)] += terms
            sums[2] += used * terms * min(1.0, np.sqrt(12.0 / (residual @ weight @ residual)))
            errors = errors - gain @ responses
            if slot == SUSPECT_OUTLIER and step + 1 == time_s:
                errors, sums = gain @ np.eye(2, 3), np.zeros((3, 3, 4))
        return errors, sums

    def recover(self, remedy, amount=0.0):
        """What it adds to the state and to the covariance, and whether it reports a cause."""
        self.watch["due"], self.watch["amount"], x, p = remedy, amount, np.zeros(6), self.p.copy()
        self.biases, self.effects = Twins("kit/biases").new("fsw_biases"), np.ones((6, 12))
        whole = np.r_[x, x]
        given = self.watch, self.signatures, self.biases, self.effects, whole, p, self.now_s
        is_reported = in_c("cruise/measure").burns_recover(*given)
        assert self.watch["due"] == Remedy.NONE
        return whole[:6], p - self.p, is_reported


def posterior(suspect):
    """The sizes and their covariance, under a prior of 4 times the size along the pull."""
    information = symmetric(suspect["taken"]["information"] + suspect["held"]["information"])
    pull = suspect["taken"]["pull"] + suspect["held"]["pull"]
    along = pull / np.linalg.norm(pull)
    size = np.linalg.norm(pull) / (along @ information @ along)
    covariance = np.linalg.inv(information + max((4 * size) ** -2, suspect["prior"]) * np.eye(3))
    return covariance @ pull, covariance, pull @ covariance @ pull


def spans_s(watch, now_s):
    ages_s = now_s - watch["suspects"]["time_s"][SUSPECT_FIRST_BURN:]
    borders_s = [now_s - watch["start_s"], *np.sqrt(ages_s[1:] * ages_s[:-1]), 0.0]
    return ages_s, -np.diff(borders_s)


def test_each_suspects_signature_and_evidence_are_those_of_a_replay():
    run = Watched(40, burn_at=30, gated=2)
    assert (run.signatures[SIGNATURE_NOW:] == KICKS).all()
    for slot in range(SUSPECTS):
        (errors, (taken, held, cautious)), ours = run.replayed(slot), run.watch["suspects"][slot]
        assert run.signatures[3 * slot : 3 * slot + 3] == pytest.approx(errors.T, abs=1e-9)
        for evidence, wanted in ((ours["taken"], taken), (ours["held"], held)):
            found = np.column_stack([symmetric(evidence["information"]), evidence["pull"]])
            assert found == pytest.approx(wanted, abs=1e-8)
        assert ours["cautious_pull"] == pytest.approx(cautious[:, 3], abs=1e-8)
    assert run.watch["suspects"]["prior"][SUSPECT_FIRST_BURN:] == pytest.approx(LARGEST**-2)


def test_the_last_measurement_that_no_gate_could_check_is_the_suspected_outlier():
    run = Watched(40)
    spreads = np.array([np.trace(np.linalg.inv(each[2])) for each in run.history])
    last, outlier = np.flatnonzero(spreads > 2 * 2.0)[-1], run.watch["suspects"][SUSPECT_OUTLIER]
    assert (outlier["time_s"], outlier["prior"]) == pytest.approx((last + 1, 0.04 / spreads[last]))


def test_the_suspected_times_keep_about_even_ratios_of_age():
    run = Watched(200)
    ages_s, _ = spans_s(run.watch, run.now_s)
    ratios = (np.r_[run.now_s, ages_s[:-1]] + 1) / (ages_s + 1)
    assert ages_s[-1] == 1.0
    assert 1.0 < ratios.min() < ratios.max() < 3.2


@pytest.mark.parametrize("burn_at", [None, 33, 26])
def test_a_correction_has_the_moments_of_the_mixture_of_suspects(burn_at):
    run = Watched(40, burn_at, gated=1)
    run.watch["suspects"]["bias_errors"] = 0.01 * run.random.normal(size=(SUSPECTS, 3, 6))
    each, (ages_s, spans) = run.watch["suspects"][1:].copy(), spans_s(run.watch, run.now_s)
    trust = min(1.0, 50.0 / max(posterior(one)[2] for one in each))
    for evidence in (each["taken"], each["held"]):
        evidence["information"] *= trust
        evidence["pull"] *= trust
    sizes, covariances, scores = map(np.array, zip(*map(posterior, each), strict=True))
    outlier, *likelihoods = np.exp(scores / 4)
    timing = likelihoods * spans / (likelihoods @ spans)
    chances = np.r_[outlier, max(likelihoods) * timing] / (outlier + max(likelihoods))

    def moments(signatures):
        errors = np.einsum("sk,skn->sn", sizes, signatures)
        within = np.einsum("s,ski,skl,slj->ij", chances, signatures, covariances, signatures)
        return chances @ errors, within + np.cov(errors.T, aweights=chances, ddof=0)

    mean, spread = moments(run.signatures[3:SIGNATURE_CORRECTION].reshape(-1, 3, 6).copy())
    bias_mean, bias_spread = moments(each["bias_errors"])
    shift, widening, is_reported = run.recover(Remedy.CAUSE)
    assert is_reported
    assert shift == pytest.approx(mean + bias_mean.sum(), rel=1e-5)
    assert widening == pytest.approx(2 * spread, rel=1e-4)
    assert run.biases["estimate"] == pytest.approx(bias_mean, rel=1e-5)
    assert run.biases["covariance"] == pytest.approx(2 * bias_spread, rel=1e-4)
    found, age_s = run.watch["found"], timing @ ages_s
    assert (found["widenings"], found["noticed_s"]) == (1, run.now_s)
    if chances[0] < 0.5:
        sigma_s = np.sqrt(timing @ ((ages_s - age_s) ** 2 + spans**2 / 12))
        size = np.linalg.norm(sizes[1 + np.argmax(timing)])
        told = found["count"], found["time_s"], found["time_sigma_s"], found["change"]
        assert told == pytest.approx((1, run.now_s - age_s, sigma_s, size), rel=1e-5)
    assert not any(run.watch["suspects"]["taken"][SUSPECT_OUTLIER:].tobytes())
    shift, widening, _ = run.recover(Remedy.WITHDRAWAL)
    assert (shift, widening.any()) == (pytest.approx(-mean, rel=1e-5), False)
    assert not run.signatures[SIGNATURE_CORRECTION].any()


def test_a_reopening_scales_the_covariance_and_an_allowance_adds_to_the_velocitys():
    run = Watched(12)
    shift, widening, is_reported = run.recover(Remedy.REOPENING, 5.0)
    assert (shift.any(), is_reported, run.watch["found"]["reopenings"]) == (False, True, 1)
    assert widening == pytest.approx(4 * run.p)
    run.signatures[SIGNATURE_NOW:] *= 3.0  # The unit of a burn does not matter.
    shift, widening, is_reported = run.recover(Remedy.ALLOWANCE, 0.1)
    assert (shift.any(), is_reported) == (False, False)
    assert widening == pytest.approx(0.1 * np.trace(run.p[3:, 3:]) / 3 * KICKS.T @ KICKS)


def test_a_restart_forgets_all_but_what_was_found():
    run = Watched(12, gated=2)
    wanted = np.zeros_like(run.watch)
    run.watch["found"]["count"] = wanted["found"]["count"] = 2
    wanted["suspects"]["time_s"] = wanted["start_s"] = wanted["allowed_s"] = 50.0
    for kept in ("excess", "gated_residual"):
        wanted[kept] = run.watch[kept]
    in_c("cruise/operate").burns_restart(run.config, run.watch, run.signatures, 50.0)
    assert (run.watch.tobytes(), run.signatures.any()) == (wanted.tobytes(), False)


@pytest.mark.parametrize("used", [True, False])
def test_a_suspect_shows_through_the_biases_and_is_partly_taken_up_by_them(used):
    random, innovation = np.random.default_rng(0), suspects.new("fsw_innovation")
    suspect, responses = suspects.new("fsw_suspect"), np.ones((3, 3))
    errors, reach, gain = random.normal(size=(3, 3, 6))
    suspect["bias_errors"], innovation["reach"], innovation["bias_gain"] = errors, reach, gain
    suspects.suspect_add_biases(suspect, innovation, used, responses)
    assert responses == pytest.approx(1 + errors @ reach.T)
    assert suspect["bias_errors"] == pytest.approx(errors - used * responses @ gain)


def test_no_evidence_gives_no_size_and_no_score():
    root, sizes = np.ones((3, 3)), np.ones(3)
    assert suspects.suspect_estimate(suspects.new("fsw_suspect"), root, sizes) == 0.0
    assert (root.any(), sizes.any()) == (False, False)
    for information in (-np.eye(3), np.diag([1.0, 1.0, np.nan])):
        assert suspects.suspect_score(information, np.ones(3), 0.0) == 0.0
