"""The Joseph, square-root and UDU filters, each against the dense textbook equations."""

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from flightsw.num.status import Status
from support.twins import Twins

joseph, square_root = Twins("filters/joseph"), Twins("filters/square_root")
udu, triangular = Twins("filters/udu"), Twins("num/triangular")


class Joseph:
    work = joseph.new("fsw_joseph_work")

    def factor(self, p):
        return p.copy()

    def covariance(self, p):
        return p

    def predict(self, n, p, f, noise):
        return joseph.joseph_predict(n, p, f, noise, self.work)

    def update(self, n, x, p, h, residual, variance):
        arrays = h[None], np.array([residual]), np.array([[variance]])
        return joseph.joseph_update(n, 1, x, p, *arrays, self.work)


class LowRankJoseph(Joseph):
    def update(self, n, x, p, h, residual, variance):
        arrays = h[None], np.array([residual]), np.array([[variance]])
        return joseph.joseph_correct(n, 1, x, p, *arrays, self.work)


class SquareRoot:
    work = square_root.new("fsw_square_root_work")

    def factor(self, p):
        w = p.copy()
        assert triangular.cholesky(len(p), w) == Status.OK
        return w

    def covariance(self, w):
        p = np.ones_like(w)
        square_root.square_root_covariance(len(w), len(w), w, p)
        return p

    def predict(self, *arguments):
        return square_root.square_root_predict(*arguments, self.work)

    def update(self, *arguments):
        return square_root.potter_update(*arguments, self.work)


class Udu:
    work = udu.new("fsw_udu_work")

    def factor(self, p):
        ud = p.copy()
        assert udu.udu_factor(len(p), ud) == Status.OK
        return ud

    def covariance(self, ud):
        p = np.ones_like(ud)
        udu.udu_covariance(len(ud), len(ud), ud, p)
        return p

    def predict(self, *arguments):
        return udu.udu_predict(*arguments, self.work)

    def update(self, *arguments):
        return udu.bierman_update(*arguments, self.work)


every_form = pytest.mark.parametrize(
    "form", [Joseph(), LowRankJoseph(), SquareRoot(), Udu()], ids=lambda each: type(each).__name__
)


def covariance(random, n):
    root = random.normal(size=(n + 2, n))
    return root.T @ root / n


@every_form
@pytest.mark.parametrize("n", [1, 2, 7, 12, 32])
def test_five_steps_match_filterpy(form, n):
    random = np.random.default_rng(n)
    peer = KalmanFilter(n, 1)
    peer.x, peer.P = random.normal(size=n), covariance(random, n)
    x, spread = peer.x.copy(), form.factor(peer.P)
    for _ in range(5):
        f, q = np.eye(n) + random.normal(size=(n, n)) / n, covariance(random, n)
        h, z = random.normal(size=n), random.normal()
        peer.predict(F=f, Q=q)
        peer.update(z, R=0.3, H=h[None])
        x = f @ x
        assert form.predict(n, spread, f, form.factor(q)) == Status.OK
        assert form.update(n, x, spread, h, z - h @ x, 0.3) == Status.OK
    assert_allclose(x, peer.x, atol=1e-10)
    assert_allclose(form.covariance(spread), peer.P, atol=1e-10)


@every_form
def test_no_process_noise_and_a_state_known_exactly(form):
    p, f = np.diag([2.0, 0.0, 3.0]), np.array([[1.0, 1, 0.5], [0, 1, 0], [0, 0, 1]])
    spread = form.factor(p)
    assert form.predict(3, spread, f, form.factor(np.zeros((3, 3)))) == Status.OK
    assert_allclose(form.covariance(spread), f @ p @ f.T, atol=1e-14)


@pytest.mark.parametrize("update", [joseph.joseph_update, joseph.joseph_correct])
@pytest.mark.parametrize(("n", "m", "share"), [(4, 6, 1.0), (11, 3, 0.25), (11, 3, 1.0)])
def test_joseph_takes_correlated_measurements_at_once(update, n, m, share):
    random = np.random.default_rng(0)
    p, r = covariance(random, n), covariance(random, m)
    h = random.normal(size=(m, n)) * (random.random((m, n)) < share)
    residual, x = random.normal(size=m), np.zeros(n)
    gain = p @ h.T @ np.linalg.inv(h @ p @ h.T + r)
    expected = p - gain @ h @ p
    assert update(n, m, x, p, h, residual, r, Joseph.work) == Status.OK
    assert_allclose(x, gain @ residual, atol=1e-12)
    assert_allclose(p, expected, atol=1e-12)


@every_form
@pytest.mark.parametrize(
    ("n", "h", "residual", "variance", "status"),
    [
        (2, 1.0, np.nan, 1.0, Status.NOT_FINITE),
        (2, np.inf, 1.0, 1.0, Status.NOT_FINITE),
        (2, 1e200, 1.0, 1.0, Status.NOT_FINITE),
        (2, 1.0, 1.0, 0.0, Status.BAD_VARIANCE),
        (2, 1.0, 1.0, np.nan, Status.BAD_VARIANCE),
        (0, 1.0, 1.0, 1.0, Status.BAD_SIZE),
        (33, 1.0, 1.0, 1.0, Status.BAD_SIZE),
    ],
)
def test_a_refused_update_names_the_cause_and_changes_nothing(
    form, n, h, residual, variance, status
):
    x, spread = np.array([1.0, 2.0]), form.factor(np.array([[2.0, 0.5], [0.5, 1.0]]))
    before = x.tobytes(), spread.tobytes()
    assert form.update(n, x, spread, np.array([0.5, h]), residual, variance) == status
    assert (x.tobytes(), spread.tobytes()) == before


@every_form
@given(values=st.lists(st.floats(), min_size=8, max_size=8))
def test_any_doubles_leave_a_finite_filter_or_an_untouched_one(form, values):
    x, spread = np.zeros(2), form.factor(np.array([[2.0, 0.5], [0.5, 1.0]]))
    calls = [
        lambda: form.predict(2, spread, np.reshape(values[:4], (2, 2)), form.factor(np.eye(2))),
        lambda: form.update(2, x, spread, np.array(values[4:6]), *values[6:]),
    ]
    for call in calls:
        before = x.tobytes(), spread.tobytes()
        assert call() == Status.OK or (x.tobytes(), spread.tobytes()) == before
        assert np.isfinite(x).all()
        assert np.isfinite(spread).all()


def test_udu_refuses_an_indefinite_matrix():
    assert udu.udu_factor(2, np.array([[1.0, 2], [2, 1]])) == Status.NOT_POSITIVE_DEFINITE


@every_form
@pytest.mark.parametrize("n", [0, 33])
def test_a_prediction_of_a_bad_size_is_refused(form, n):
    assert form.predict(n, np.eye(2), np.eye(2), np.eye(2)) == Status.BAD_SIZE


@every_form
@pytest.mark.parametrize("spoilt", [0, 1, 2], ids=["covariance", "transition", "noise"])
def test_any_element_that_is_not_finite_stops_a_prediction(form, spoilt):
    random = np.random.default_rng(0)
    sound = form.factor(covariance(random, 5)), np.eye(5), form.factor(covariance(random, 5))
    for place in np.argwhere(np.triu(sound[spoilt]) if isinstance(form, Joseph) else sound[spoilt]):
        arrays = [each.copy() for each in sound]
        arrays[spoilt][tuple(place)] = np.inf
        before = arrays[0].tobytes()
        assert form.predict(5, *arrays) == Status.NOT_FINITE
        assert arrays[0].tobytes() == before


def test_a_negative_variance_is_refused():
    negative, h = np.diag([1.0, -2.0]), np.array([0.0, 1.0])
    refused = Status.NOT_POSITIVE_DEFINITE
    assert Joseph().predict(2, negative, np.eye(2), np.eye(2)) == refused
    assert Joseph().update(2, np.zeros(2), negative, h, 1.0, 1.0) == refused
    assert Udu().update(2, np.zeros(2), negative, h, 1.0, 1.0) == refused


def test_an_overflow_in_u_alone_stops_an_update():
    ud, h = np.array([[1e300, 0.0], [0.0, 0.0]]), np.array([1e-150, 1e200])
    assert Udu().update(2, np.zeros(2), ud, h, 0.0, 1.0) == Status.NOT_FINITE


def sparse_problem(n):
    """Positions and velocities, with diagonal noise and a measurement of one position."""
    return np.eye(n) + 0.1 * np.eye(n, k=n // 2), 0.01 * np.eye(n), np.eye(n)[2]


@every_form
@pytest.mark.parametrize("n", [8, 15])
def test_a_sparse_problem_matches_the_dense_equations(form, n):
    f, q, h = sparse_problem(n)
    start, x = covariance(np.random.default_rng(n), n), np.zeros(n)
    spread, p = form.factor(start), f @ start @ f.T + q
    gain = p @ h / (h @ p @ h + 0.3)
    assert form.predict(n, spread, f, form.factor(q)) == Status.OK
    assert form.update(n, x, spread, h, 0.7, 0.3) == Status.OK
    assert_allclose(x, 0.7 * gain, atol=1e-12)
    assert_allclose(form.covariance(spread), p - np.outer(gain, h @ p), atol=1e-12)


@every_form
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_what_is_not_finite_among_the_zeros_is_refused(form, bad):
    f, q, h = sparse_problem(8)
    spread, x = form.factor(np.eye(8)), np.zeros(8)
    f[5, 0] = h[7] = bad
    assert form.predict(8, spread, f, form.factor(q)) == Status.NOT_FINITE
    assert form.update(8, x, spread, h, 0.7, 0.3) == Status.NOT_FINITE
    assert (spread == np.eye(8)).all() and not x.any()
