"""The tiled, sparse and symmetric products, against NumPy and against plain ascending sums."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from flightsw.num.status import Status
from support.twins import Twins

products, symmetric = Twins("num/products"), Twins("num/symmetric")
rows, triangular = Twins("num/rows"), Twins("num/triangular")
every_size = pytest.mark.parametrize("n", [1, 2, 7, 8, 13, 26, 32])


def plain_product(a, b):
    """Every term, zero or not, in ascending order."""
    total = np.zeros((len(a), b.shape[1]))
    for column, row in zip(a.T, b, strict=True):
        total += np.outer(column, row)
    return total


def sparse(random, *shape):
    return random.normal(size=shape) * (random.random(shape) < 0.3)


@every_size
def test_tiles_and_skipped_zeros_change_no_bit(n):
    random = np.random.default_rng(n)
    a, b = sparse(random, n, n), random.normal(size=(n, n))
    wanted = plain_product(a, b)
    assert_allclose(wanted, a @ b, atol=1e-13)
    for multiply in (products.multiply_rows, products.multiply_sparse):
        found = np.ones((n, n))
        multiply(n, n, n, a, b, found)
        assert found.tobytes() == wanted.tobytes()
    found = np.ones((n, n))
    symmetric.multiply_upper(n, n, a, b, found)
    assert np.triu(found).tobytes() == np.triu(wanted).tobytes()
    symmetric.square_upper(n, n, b, found)
    assert np.triu(found).tobytes() == np.triu(plain_product(b.T, b)).tobytes()


@every_size
@pytest.mark.parametrize("is_upper", [False, True])
def test_a_square_matrix_times_a_sparse_vector(n, is_upper):
    random = np.random.default_rng(n)
    a, x, y = random.normal(size=(n, n)), sparse(random, n), np.ones(n)
    a = np.triu(a) if is_upper else a
    products.apply_square(n, is_upper, a, x, y)
    assert y.tobytes() == plain_product(a, x[:, None]).tobytes()
    for unit, column in zip(np.eye(n), a.T, strict=True):
        products.apply_square(n, is_upper, a, unit, y)
        assert (y == column).all()


@every_size
def test_copies_transposes_and_symmetric_halves(n):
    a, found = np.random.default_rng(n).normal(size=(n, n)), np.ones((n, n))
    products.copy_rows(n, n, a, found)
    assert (found == a).all()
    products.transpose_rows(n, n, a, found)
    assert (found == a.T).all()
    symmetric.add_upper(n, a, found)
    assert (np.triu(found) == np.triu(a + a.T)).all()
    symmetric.store_symmetric(n, a, found)
    assert (found == np.triu(a) + np.triu(a, 1).T).all()
    products.zero_rows(n, n, found)
    assert not found.any()
    assert rows.paired_square(n, a[0]) == pytest.approx(a[0] @ a[0])


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_no_place_in_an_upper_triangle_hides_what_is_not_finite(bad):
    assert symmetric.upper_finite(5, np.full((5, 5), 1.7e308))
    for place in zip(*np.triu_indices(5), strict=True):
        a = np.zeros((5, 5))
        a[place] = bad
        assert not symmetric.upper_finite(5, a)


def test_only_a_large_matrix_with_many_zeros_seems_sparse():
    assert products.seems_sparse(8, 8, np.eye(8))
    assert not products.seems_sparse(8, 8, np.ones((8, 8)))
    assert not products.seems_sparse(7, 7, np.eye(7))


def test_seven_zeros_anywhere_in_a_first_and_a_last_row_of_eight_seem_sparse():
    for count, shift in itertools.product((6, 7), range(16)):
        first, last = np.roll(np.arange(16) >= count, shift).reshape(2, 8) * 3.0
        a = np.array([first, np.zeros(8), np.ones(8), last])
        assert products.seems_sparse(4, 8, a) == (count == 7)


@pytest.mark.parametrize("n", [1, 6, 7, 17])
def test_both_householders_give_one_root_even_past_a_column_of_zeros(n):
    random = np.random.default_rng(n)
    start, block = np.diag(random.random(n)), random.normal(size=(5, n))
    block[:, 0] = 0.0
    rolled, unrolled = start.copy(), start.copy()
    triangular.householder(n, 5, rolled, block.copy(), np.zeros(n))
    triangular.householder_unrolled(n, 5, unrolled, block.copy(), np.zeros(n))
    assert rolled.tobytes() == unrolled.tobytes()
    assert_allclose(rolled.T @ rolled, start.T @ start + block.T @ block, atol=1e-12)


@pytest.mark.parametrize("n", [3, 9])
def test_cholesky_of_either_width_allows_a_zero_row_and_refuses_a_negative_pivot(n):
    root = np.random.default_rng(n).normal(size=(n + 2, n))
    root[:, 1] = 0.0
    r = root.T @ root
    assert triangular.cholesky(n, r) == Status.OK
    assert_allclose(r.T @ r, root.T @ root, atol=1e-12)
    assert triangular.cholesky(n, np.diag([1.0] * (n - 1) + [-1.0])) == Status.NOT_POSITIVE_DEFINITE


def test_a_cosine_and_sine_together_are_those_found_apart():
    elementary, pair = Twins("num/elementary"), np.zeros(2)
    for angle in np.linspace(-7, 7, 29):
        elementary.cos_sin(angle, pair)
        assert list(pair) == [elementary.cos(angle), elementary.sin(angle)]
    elementary.cos_sin(2e6, pair)
    assert np.isnan(pair).all()


def test_a_share_is_valid_from_zero_of_either_sign_to_just_over_one():
    consensus = Twins("filters/consensus")
    good, bad = (
        [0.0, -0.0, 5e-324, 1.000001],
        [-5e-324, 1.0000011, np.inf, -np.inf, np.nan, -np.nan],
    )
    for value in good + bad:
        shares = np.full(32, 0.5)
        shares[31] = value
        assert consensus.consensus_shares_valid(shares) == (value in good)
