"""Editing, burns, consider states and seals, against their textbook forms."""

import zlib

import numpy as np
import pytest

from flightsw.filters.editing import Edit
from flightsw.num.status import Status
from support.twins import Twins

editing, operations = Twins("filters/editing"), Twins("filters/operations")
checkpoint = Twins("num/checkpoint")


@pytest.mark.parametrize(
    ("edit", "nis", "gate", "passes"),
    [
        (Edit.ACCEPT, 9.0, 9.0, True),
        (Edit.ACCEPT, 9.1, 9.0, False),
        (Edit.ACCEPT, np.nan, 9.0, False),
        (Edit.ACCEPT, 1e9, 0.0, True),
        (Edit.INHIBIT, 0.0, 0.0, False),
        (Edit.FORCE, 1e9, 9.0, True),
    ],
)
def test_the_flags_overrule_the_gate(edit, nis, gate, passes):
    assert editing.edit_passes(edit, nis, gate) == passes


def test_each_measurement_is_counted_once():
    health = editing.new("fsw_health")
    given = [(Edit.ACCEPT, True)] + 2 * [(Edit.ACCEPT, False)] + 3 * [(Edit.INHIBIT, False)]
    for edit, used in given + 4 * [(Edit.FORCE, True)]:
        editing.health_record(health, edit, used, 1.0)
    assert health.tolist() == (1, 2, 3, 4, 0, 0, 0.0)


def test_divergence_takes_eight_wild_measurements_and_never_comes_from_honest_ones():
    health, verdicts = editing.new("fsw_health"), []
    for _ in range(8):
        editing.health_record(health, Edit.INHIBIT, False, 1e12)
        editing.health_record(health, Edit.ACCEPT, False, 1e12)
        verdicts.append(int(health["diverged"]))
    assert verdicts == 7 * [0] + [1]
    assert health["excess"] == pytest.approx(9 * (1 - 0.95**8))
    editing.health_forgive(health)
    assert (health["excess"], health["diverged"], health["gated"]) == (0.0, 0, 8)
    for nis in np.random.default_rng(0).chisquare(1, 3000):
        editing.health_record(health, Edit.ACCEPT, True, nis)
        assert not health["diverged"]


def test_underweighting_acts_only_while_the_filter_is_less_sure_than_the_sensor():
    assert editing.underweighted(2.0, 10.0, 0.2) == 4.0
    assert editing.underweighted(2.0, 2.0, 0.2) == 2.0


def problem(n=8):
    random = np.random.default_rng(1)
    root = np.triu(random.normal(size=(n, n)), 1) + np.eye(n)
    return random.normal(size=n), root, root.T @ root


def test_a_burn_on_the_covariance_or_its_root():
    x, root, p = problem()
    burn = operations.new("fsw_manoeuvre")
    burn[()] = (1.0, -2.0, 3.0), 0.5
    want_x, want_p = x + np.pad([2, -4, 6], (3, 2)), p + np.diag(np.pad(np.ones(3), (3, 2)))
    other = x.copy()
    operations.add_burn(8, burn, 2.0, x, p)
    operations.add_burn_root(8, burn, 2.0, other, root, np.zeros(8))
    np.testing.assert_allclose([x, other], [want_x, want_x])
    np.testing.assert_allclose([p, root.T @ root], [want_p, want_p], atol=1e-14)


@pytest.mark.parametrize(
    ("change", "sigma", "status"),
    [
        (999.0, 1.0, Status.OK),
        (999.0, 2.0, Status.BAD_INPUT),
        (0.0, -1e-9, Status.BAD_INPUT),
        (np.nan, 0.0, Status.NOT_FINITE),
        (0.0, np.inf, Status.NOT_FINITE),
    ],
)
def test_a_burn_is_checked(change, sigma, status):
    burn = operations.new("fsw_manoeuvre")
    burn[()] = (0.0, 0.0, change), sigma
    assert operations.check_manoeuvre(burn) == status


def test_unlearning_gives_schmidts_filter():
    x, _, p = problem()
    h, considered = np.random.default_rng(2).normal(size=(2, 8)), [1, 6, 7]

    def updated(gain):
        kept = np.eye(8) - gain @ h
        return x + gain @ [0.3, -0.2], kept @ p @ kept.T + gain @ gain.T

    optimal = p @ h.T @ np.linalg.inv(h @ p @ h.T + np.eye(2))
    found_x, found_p = updated(optimal)
    operations.unlearn(8, sum(1 << each for each in considered), x, p, found_x, found_p)
    optimal[considered] = 0.0
    np.testing.assert_allclose(found_x, updated(optimal)[0])
    np.testing.assert_allclose(found_p, updated(optimal)[1], atol=1e-13)


@pytest.mark.parametrize(
    ("time_s", "barrier_s", "late_s"),
    [(101.0, 0.0, 0.0), (99.5, 0.0, 0.5), (90.0, 90.0, 10.0), (89.9, 0.0, 0.0), (95.0, 96.0, 0.0)],
)
def test_lateness(time_s, barrier_s, late_s):
    assert operations.lateness(time_s, 100.0, barrier_s, 10.0) == late_s


def test_the_seal_is_crc_32_and_any_flipped_bit_is_refused():
    stored = np.frombuffer(b"123456789", np.uint8).copy()
    seal, state = checkpoint.checkpoint_seal(stored, 9), np.zeros(9, np.uint8)
    assert seal == zlib.crc32(stored) == 0xCBF43926
    for bit in range(72):
        damaged = stored ^ np.packbits(np.arange(72) == bit)
        assert checkpoint.checkpoint_restore(state, damaged, 9, seal) == Status.DAMAGED
    assert not state.any()
    assert checkpoint.checkpoint_restore(state, stored, 9, seal) == Status.OK
    assert (state == stored).all()
