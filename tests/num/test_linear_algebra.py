import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from flightsw.num.status import Status
from support.twins import Twins

vector, matrix = Twins("num/vector"), Twins("num/matrix")
triangular, runge_kutta = Twins("num/triangular"), Twins("num/runge_kutta")
SIZES = [1, 2, 5, 12, 32]


@pytest.mark.parametrize("n", SIZES)
def test_products_match_numpy(n):
    random = np.random.default_rng(n)
    a, b, x = random.normal(size=(3, n)), random.normal(size=(n, 4)), random.normal(size=n)
    product, y, transposed = np.ones((3, 4)), np.ones(3), np.ones((n, 3))
    matrix.multiply(3, n, 4, a, b, product)
    matrix.apply(3, n, a, x, y)
    matrix.transpose(3, n, a, transposed)
    assert_allclose(product, a @ b, atol=1e-13)
    assert_allclose(y, a @ x, atol=1e-13)
    assert (transposed == a.T).all()


def test_cross_product_normalising_and_finiteness():
    x, y, product = np.array([1.0, -2, 2]), np.array([0.5, 4, -1]), np.zeros(3)
    vector.cross(x, y, product)
    assert_allclose(product, np.cross(x, y))
    assert vector.normalise(3, x) == 3
    assert_allclose(x, [1 / 3, -2 / 3, 2 / 3])
    assert vector.normalise(3, np.zeros(3)) == 0
    assert vector.all_finite(3, np.array([1.7e308, -0.0, 5e-324]))
    for bad in (np.nan, np.inf, -np.inf):
        assert not vector.all_finite(3, np.array([1.0, 2.0, bad]))


@pytest.mark.parametrize("n", SIZES)
def test_cholesky_and_solves_match_scipy(n):
    random = np.random.default_rng(n)
    root = random.normal(size=(n + 3, n))
    a, b = root.T @ root, random.normal(size=n)
    r, x = a.copy(), b.copy()
    assert triangular.cholesky(n, r) == Status.OK
    assert_allclose(r, scipy.linalg.cholesky(a), atol=1e-12)
    assert triangular.is_invertible(n, r)
    triangular.solve_upper_transposed(n, r, x)
    triangular.solve_upper(n, r, x)
    assert_allclose(a @ x, b, atol=1e-10)


@pytest.mark.parametrize(
    "a", [[[1, 2], [2, 1]], [[-1, 0], [0, 1]], [[0, 1], [1, 1]], [[1, np.nan], [0, 1]]]
)
def test_cholesky_refuses_what_is_no_covariance(a):
    assert triangular.cholesky(2, np.array(a, float)) == Status.NOT_POSITIVE_DEFINITE


def test_cholesky_allows_a_state_known_exactly():
    a = np.diag([4.0, 0.0, 9.0])
    assert triangular.cholesky(3, a) == Status.OK
    assert (a == np.diag([2, 0, 3])).all()
    assert not triangular.is_invertible(3, a)


@pytest.mark.parametrize("name", ["householder", "householder_unrolled"])
@pytest.mark.parametrize("start", [0.0, 1.0], ids=["from nothing", "onto a factor"])
@pytest.mark.parametrize("n", SIZES)
def test_householder_matches_lapack(n, start, name):
    random = np.random.default_rng(n)
    r, block = start * np.abs(np.triu(random.normal(size=(n, n)))), random.normal(size=(n + 2, n))
    expected = np.linalg.qr(np.vstack([r, block]), mode="r")
    getattr(triangular, name)(n, n + 2, r, block, np.zeros(n))
    assert_allclose(r, expected * np.sign(np.diag(expected))[:, None], atol=1e-12)


def test_runge_kutta_is_of_fourth_order_with_time_in_the_slope():
    def error(steps):
        y, increment = np.ones(1), np.zeros(1)
        for step in range(steps):
            start = y.copy()
            for stage, fraction in enumerate([0, 0.5, 0.5, 1]):
                slope = np.cos((step + fraction) / steps) * y
                runge_kutta.rk4_stage(1, stage, 1 / steps, start, slope, increment, y)
        return abs(y[0] - np.exp(np.sin(1)))

    assert error(10) / error(20) == pytest.approx(16, rel=0.1)
