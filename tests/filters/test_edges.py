"""Each filter kernel at its thresholds, at its full size, and in each place of its lists."""

import math

import numpy as np
import pytest
from scipy.special import softmax

from flightsw.filters.batch import Points
from flightsw.filters.batch_unscented import BUF_MAX_STATES
from flightsw.filters.consensus import CONSENSUS_SLOTS, MIN_SHARE
from flightsw.filters.editing import Edit
from flightsw.filters.mixture import MAX_MIXANDS
from flightsw.filters.operations import MAX_MANOEUVRE
from flightsw.num.matrix import MAX_SIZE
from flightsw.num.status import Status
from support.moments import answers
from support.sides import InC
from support.twins import Twins

batch, consensus = Twins("filters/batch"), Twins("filters/consensus")
editing, operations = Twins("filters/editing"), Twins("filters/operations")
mixtures, srukf, ukf = Twins("filters/mixture"), Twins("filters/srukf"), Twins("filters/ukf")


def over(value):
    return math.nextafter(value, math.inf)


def mixture_of(log_weights):
    """The places that are not in use hold what would spoil any result."""
    mixture = mixtures.new("fsw_mixture")
    mixture["slots"], mixture["weights"] = 99, np.nan
    assert mixtures.mixture_start(mixture, len(log_weights)) == Status.OK
    assert mixture["slots"].tolist() == list(range(MAX_MIXANDS))
    assert mixture["weights"].sum() == pytest.approx(1.0)
    mixture["log_weights"] = np.inf
    mixture["log_weights"][: len(log_weights)] = log_weights
    return mixture


def listed(mixture):
    fields = (mixture[name][: mixture["count"]] for name in ("slots", "log_weights", "weights"))
    return np.column_stack(list(fields)).tolist()


@pytest.mark.parametrize("count", [1, 2, 3, MAX_MIXANDS])
def test_each_place_of_a_mixture_can_be_the_heaviest_and_be_removed(count):
    for place in range(count):
        log_weights = -abs(np.arange(count) - place - 0.25)
        mixture = mixture_of(log_weights)
        assert mixtures.mixture_heaviest(mixture) == place
        assert mixtures.mixture_normalise(mixture) == Status.OK
        assert mixture["weights"][:count] == pytest.approx(softmax(log_weights))
        spoilt = mixture["log_weights"][place, ...], np.nan
        assert answers(lambda at=mixture: mixtures.mixture_normalise(at), spoilt) != [Status.OK]
        wanted = listed(mixture)
        del wanted[place]
        for removed in (count, place):
            mixtures.mixture_remove(mixture, removed)
        assert listed(mixture) == wanted


def test_a_mixture_takes_the_first_of_equals_and_prunes_at_the_depth_itself():
    mixture = mixture_of([-2.0, 0.0, over(-2.0), 0.0, -2.0])
    assert mixtures.mixture_heaviest(mixture) == 1
    mixtures.mixture_prune(mixture, 2.0)
    assert mixture["slots"][: mixture["count"]].tolist() == [1, 2, 3]


def test_a_full_mixture_is_valid_until_any_slot_or_its_count_is_too_large():
    mixture = mixture_of(np.zeros(MAX_MIXANDS))
    slots = [(mixture["slots"][place, ...], MAX_MIXANDS) for place in range(MAX_MIXANDS)]
    assert mixtures.mixture_is_valid(mixture)
    count = mixture["count"], MAX_MIXANDS + 1
    assert not any(answers(lambda: mixtures.mixture_is_valid(mixture), count, *slots))


def test_each_slot_of_the_shares_counts():
    for alone in np.eye(CONSENSUS_SLOTS):
        assert consensus.consensus_gain(0.25 * alone) == 4.0
        assert consensus.consensus_shares_valid(alone)
        assert not consensus.consensus_shares_valid(2.0 * alone)
    gains = [consensus.consensus_gain(least * alone) for least in (MIN_SHARE, over(MIN_SHARE))]
    assert gains == [0.0, pytest.approx(1.0 / MIN_SHARE)]


def test_a_negative_variance_is_found_in_each_place_and_a_zero_is_none():
    assert not ukf.ukf_has_negative_variance(3, np.eye(3) - 1.0)
    assert all(ukf.ukf_has_negative_variance(3, np.diag(-each)) for each in np.eye(3))


def test_a_rotation_leaves_a_row_with_no_slope_and_refuses_one_that_overflows():
    work = srukf.new("fsw_unscented_work")
    for slope, is_finite in ((1e200, False), (4.0, True)):
        work["innovation_root"].flat[0] = 3.0
        work["block"].flat[:2], work["next"].flat[:4] = (slope, 0.0), (1.0, 0.0, 0.0, 2.0)
        assert InC(srukf).srukf_rotate(2, 1, 0, work) == is_finite
    assert work["turns"].flat[:4].tolist() == [0.6, 0.8, 1.0, 0.0]
    assert work["next"].flat[:4].tolist() == [0.6, 0.0, 0.0, 2.0]


def test_a_batchs_mean_square_is_of_those_kept_however_few():
    rows, step = np.array([[1.0, 3.0], [1.0, 5.0]]), np.ones(1)
    for verdicts, wanted in (([0, 3], 10.0), ([1, 0], 16.0), ([3, 2], 4.0), ([1, 2], 0.0)):
        assert batch.batch_mean_square(1, 1, 2, rows, np.uint8(verdicts), step) == wanted


def test_a_batch_gates_only_beyond_its_limit_and_leaves_what_the_operators_set():
    rows, step = np.array([[0.0, 3.0], [0.0, over(3.0)], [0.0, 9.0], [0.0, 0.0]]), np.zeros(1)
    verdicts = np.uint8([1, 1, 2, 3])
    assert batch.batch_judge(1, 1, 4, rows, 9.0, step, verdicts)
    assert verdicts.tolist() == [0, 1, 2, 3]


def test_the_thresholds_of_editing_and_of_a_burn_include_their_ends():
    passes = [editing.edit_passes(Edit.ACCEPT, nis, 9.0) for nis in (9.0, over(9.0))]
    assert passes == [True, False]
    assert [editing.underweighted(2.0, each, 0.5) for each in (2.0, 4.0)] == [2.0, 4.0]
    burn = operations.new("fsw_manoeuvre")
    for sigma, status in ((0.0, Status.OK), (1e-9, Status.BAD_INPUT), (-1e-9, Status.BAD_INPUT)):
        burn["change"][2], burn["sigma"] = MAX_MANOEUVRE, sigma
        assert operations.check_manoeuvre(burn) == status


def test_a_burn_adds_its_variance_and_any_state_can_be_unlearnt():
    burn, x, p = operations.new("fsw_manoeuvre"), np.zeros(6), np.zeros((6, 6))
    burn["sigma"] = 1.5
    operations.add_burn(6, burn, 2.0, x, p)
    assert np.diag(p).tolist() == [0, 0, 0, 9, 9, 9]
    for mask in range(8):
        x, p, chosen = np.zeros(3), np.zeros((3, 3)), (mask >> np.arange(3)) & 1
        operations.unlearn(3, mask | 8, np.ones(3), np.ones((3, 3)), x, p)
        assert (x == chosen).all() and (p == np.outer(chosen, chosen)).all()


def test_the_largest_batches_are_taken():
    n, work = MAX_SIZE - 1, batch.new("fsw_batch_work")
    given = np.zeros(n), np.eye(n), np.zeros((2 * n, n)), work
    assert batch.batch_points(n, Points.SYMMETRIC, 1.0, *given) == Status.OK
    buf, n = Twins("filters/batch_unscented"), BUF_MAX_STATES
    x, sigma, work = np.zeros(n), np.ones(n), buf.new("fsw_buf_work")
    assert InC(buf).buf_points(n, x, sigma, np.zeros((2 * n + 1, n)), work) == Status.OK
    assert InC(buf).buf_update(n, x, sigma, work) == Status.OK
    assert sigma == pytest.approx(np.ones(n))


def test_a_singular_or_indefinite_matrix_has_no_other_form():
    information = Twins("filters/information")
    for last in (0.0, -1.0):
        given = np.ones(2), np.diag([1.0, last]), np.zeros(2), np.zeros((2, 2))
        assert information.change_form(2, *given) == Status.NOT_POSITIVE_DEFINITE


def test_states_that_are_measured_directly_have_their_columns_of_the_root():
    unscented, x, root = Twins("filters/unscented"), np.arange(5.0), np.arange(25.0).reshape(5, 5)
    moments = unscented.new("fsw_unscented_moments")
    moments[...] = 7
    assert InC(unscented).unscented_select(5, 2, 3, x, root, moments) == Status.OK
    assert moments["mean"][:3].tolist() == [2, 3, 4]
    assert (moments["slopes"].flat[:15] == root[:, 2:].ravel()).all()
    assert not np.any([*moments["bends"].flat[:15], *moments["shift"][:3]])
    assert moments["shift_weight"] == moments["angles"] == 0


@pytest.mark.parametrize("m", range(1, 10))
@pytest.mark.parametrize("shift_weight", [-0.01, 0.0, 0.5])
def test_the_points_covariance_and_its_root_are_the_dense_sum_at_each_width(m, shift_weight):
    unscented, random = Twins("filters/unscented"), np.random.default_rng(m)
    moments, (slopes, bends) = unscented.new("fsw_unscented_moments"), random.normal(size=(2, m, m))
    shift = random.normal(size=m)
    moments["slopes"].flat[: m * m], moments["bends"].flat[: m * m] = slopes.flat, bends.flat
    moments["shift"][:m], moments["shift_weight"] = shift, shift_weight
    wanted = slopes.T @ slopes + bends.T @ bends + shift_weight * np.outer(shift, shift)
    covariance, root, work = np.zeros((m, m)), np.zeros((m, m)), srukf.new("fsw_unscented_work")
    InC(unscented).unscented_covariance(m, m, moments, covariance)
    assert InC(srukf).srukf_predict(m, moments, np.eye(m), np.zeros(m), root, work) == Status.OK
    np.testing.assert_allclose([covariance, root.T @ root - np.eye(m)], [wanted] * 2, atol=1e-12)


def test_potters_update_takes_a_root_that_is_not_triangular():
    square_root, random = Twins("filters/square_root"), np.random.default_rng(0)
    root, h, work = random.normal(size=(5, 5)), np.ones(5), square_root.new("fsw_square_root_work")
    wanted = np.linalg.inv(np.linalg.inv(root.T @ root) + np.outer(h, h) / 2.0)
    assert square_root.potter_update(5, np.zeros(5), root, h, 0.0, 2.0, work) == Status.OK
    np.testing.assert_allclose(root.T @ root, wanted, atol=1e-12)
