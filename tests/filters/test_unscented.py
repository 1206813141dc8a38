"""The unscented filters against the Kalman filter and FilterPy, in both languages."""

import numpy as np
import pytest
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter
from scipy import stats

from flightsw.num.status import Status
from support.sides import InC, InPython
from support.twins import Twins, one_nan

rank_one = Twins("num/rank_one")
unscented = Twins("filters/unscented")
srukf = Twins("filters/srukf")
ukf = Twins("filters/ukf")

# A centre weight of zero, a negative one, a positive one, and a tuning that needs the downdate.
TUNINGS = [(1.0, 2.0, 0.0), (0.1, 2.0, 0.0), (1.0, 2.0, 3.0), (1.0, 0.0, -1.0)]


def root_of(covariance):
    return np.ascontiguousarray(np.linalg.cholesky(covariance).T)


def random_covariance(random, n):
    factor = random.standard_normal((n, 2 * n))
    return factor @ factor.T / (2 * n)


class SquareRoot:
    """Drives the filter as a navigator would."""

    form = staticmethod(root_of)

    def __init__(self, x, p, tuning=TUNINGS[0]):
        self.x, self.spread = np.array(x, float), self.form(np.array(p, float))
        self.tuning = unscented.new("fsw_unscented_tuning")
        self.tuning[...] = tuning
        self.work = unscented.new("fsw_unscented_work")

    @property
    def root(self):
        return self.spread

    @property
    def p(self):
        return self.root.T @ self.root

    def run(self, model, angles, finish):
        """Takes the moments and calls `finish` in each language, and compares the results."""
        n = len(self.x)
        points = np.zeros((2 * n + 1, n))
        assert unscented.unscented_draw(n, self.tuning, self.x, self.root, points) == Status.OK
        moved = np.array([model(point) for point in points])
        m = moved.shape[1]
        results = []
        for side in (InPython, InC):
            moments = unscented.new("fsw_unscented_moments")
            work = unscented.new("fsw_unscented_work")
            x, spread = self.x.copy(), self.spread.copy()
            status = side(unscented).unscented_transform(n, m, self.tuning, moved, angles, moments)
            status = status or finish(side, n, m, moments, x, spread, work)
            figures = work["nis"], work["log_likelihood"], work["residual"], moments["mean"]
            results.append((status, [one_nan(each).tobytes() for each in (x, spread, *figures)]))
        assert results[0] == results[1]
        self.x, self.spread, self.work, self.predicted = x, spread, work, moments["mean"][:m]
        return status

    def predict(self, model, noise, angles=0):
        def finish(side, n, _, moments, x, spread, work):
            return self.time_update(side)(n, moments, self.form(noise), x, spread, work)

        return self.run(model, angles, finish)

    def update(self, model, measured, noise, angles=0):
        def finish(side, n, m, moments, x, spread, work):
            status = self.weigh(side, n, m, moments, np.array(measured), self.form(noise), work)
            return status or side(unscented).unscented_accept(n, x, spread, work)

        return self.run(model, angles, finish)

    def time_update(self, side):
        return side(srukf).srukf_predict

    def weigh(self, side, *given_and_work):
        *given, work = given_and_work
        return side(srukf).srukf_weigh(*given, self.root, work)


class Full(SquareRoot):
    form = staticmethod(np.array)

    @property
    def root(self):
        return root_of(self.spread)

    def time_update(self, side):
        return side(ukf).ukf_predict

    def weigh(self, side, *given_and_work):
        *given, work = given_and_work
        return side(ukf).ukf_weigh(*given, self.root, self.spread, work)


both_forms = pytest.mark.parametrize("form", [SquareRoot, Full])


@both_forms
@pytest.mark.parametrize("tuning", TUNINGS)
@pytest.mark.parametrize(("n", "m"), [(2, 1), (6, 2), (12, 24), (32, 32)])
def test_a_linear_problem_gives_the_kalman_filter(form, tuning, n, m):
    random = np.random.default_rng(n)
    x, p = random.standard_normal(n), random_covariance(random, n)
    ours = form(x, p, tuning)
    for _ in range(2):
        f, h = random.standard_normal((n, n)) / np.sqrt(n), random.standard_normal((m, n))
        q, r = random_covariance(random, n), random_covariance(random, m)
        z = random.standard_normal(m)
        assert ours.predict(f.dot, q) == ours.update(h.dot, z, r) == Status.OK
        x, p = f @ x, f @ p @ f.T + q
        s = h @ p @ h.T + r
        likelihood = stats.multivariate_normal(h @ x, s).logpdf(z)
        gain = np.linalg.solve(s, h @ p).T
        x, p = x + gain @ (z - h @ x), p - gain @ s @ gain.T
        np.testing.assert_allclose(ours.x, x, rtol=0, atol=1e-11)
        np.testing.assert_allclose(ours.p, p, rtol=0, atol=1e-12)
        assert ours.work["log_likelihood"] == pytest.approx(likelihood, rel=1e-11)
        assert not np.tril(ours.root, -1).any()


@both_forms
def test_a_nonlinear_problem_agrees_with_filterpy_as_the_tuning_changes(form):
    def swing(x, step=0.2):
        return x + step * np.array([x[1], -x[2] * np.sin(x[0]), 0.1 * x[0] * x[1]])

    def sense(x):
        return np.array([np.sin(x[0]) * x[2], np.hypot(x[1], 2.0)])

    random = np.random.default_rng(0)
    theirs = UnscentedKalmanFilter(3, 2, 0.2, sense, swing, MerweScaledSigmaPoints(3, 1, 2, 0))
    theirs.x, theirs.P = np.array([0.8, 0.3, 2.0]), 0.1 * random_covariance(random, 3)
    theirs.Q, theirs.R = 0.01 * random_covariance(random, 3), 0.05 * random_covariance(random, 2)
    ours, truth = form(theirs.x, theirs.P), theirs.x + 0.1
    for tuning in 5 * TUNINGS:
        ours.tuning[...] = tuning
        points = theirs.points_fn = MerweScaledSigmaPoints(3, *tuning)
        theirs.Wm, theirs.Wc = points.Wm, points.Wc
        truth = swing(truth)
        theirs.predict()
        # FilterPy would reuse the points from before the process noise.
        theirs.sigmas_f = points.sigma_points(theirs.x, theirs.P)
        theirs.update(sense(truth))
        assert ours.predict(swing, theirs.Q) == Status.OK
        assert ours.update(sense, sense(truth), theirs.R) == Status.OK
        np.testing.assert_allclose(ours.x, theirs.x, rtol=0, atol=1e-11)
        np.testing.assert_allclose(ours.p, theirs.P, rtol=0, atol=1e-12)


@both_forms
def test_the_update_sees_the_process_noise(form):
    ours = form([0.0], [[1.0]])
    ours.predict(np.copy, np.eye(1))
    ours.update(np.copy, [3.0], np.eye(1))
    assert (ours.x[0], ours.p[0, 0]) == pytest.approx((2.0, 2 / 3), rel=1e-14)


@both_forms
def test_points_may_lie_across_the_angle_cut(form):
    def wrapped(x):
        return (x + np.pi) % (2 * np.pi) - np.pi

    variance = np.radians([[1.0]]) ** 2
    ours = form(np.radians([179.95]), variance, (0.1, 2.0, 0.0))
    assert ours.predict(wrapped, 1e-20 * variance, angles=1) == Status.OK
    assert ours.update(wrapped, np.radians([-179.75]), variance, angles=1) == Status.OK
    found = ours.predicted[0], ours.work["residual"][0], ours.x[0], ours.root[0, 0]
    np.testing.assert_allclose(np.degrees(found), [179.95, 0.3, 180.1, np.sqrt(0.5)], atol=1e-9)


@both_forms
def test_a_refused_call_says_why_and_changes_nothing(form):
    # This tuning gives the square of a standard normal a negative variance.
    ours = form([0.0, 0.0], np.eye(2), (1.0, -5.0, 0.0))
    small = 1e-3 * np.eye(2)
    assert ours.predict(np.square, small) == Status.NOT_POSITIVE_DEFINITE
    assert ours.update(np.square, [1.0, 1.0], small) == Status.NOT_POSITIVE_DEFINITE
    assert ours.update(np.copy, [np.nan, 1.0], small) == Status.NOT_FINITE
    assert ours.predict(lambda x: x + np.inf, small) == Status.NOT_FINITE
    assert ours.predict(lambda x: 1e200 * x, small) != Status.OK
    assert ours.update(lambda x: np.zeros(33), np.zeros(33), np.eye(33)) == Status.BAD_SIZE
    ours.form = np.array
    assert ours.update(np.copy, [1.0, 1.0], np.zeros((2, 2))) == Status.BAD_VARIANCE
    assert (ours.x == 0).all() and (ours.spread == np.eye(2)).all()
    ours.tuning["kappa"] = -2.0
    points = np.zeros((5, 2))
    assert unscented.unscented_draw(2, ours.tuning, ours.x, ours.root, points) == Status.BAD_CONFIG


def test_the_square_root_survives_a_measurement_that_is_far_sharper_than_the_prior():
    ours = SquareRoot([0.0, 0.0], [[1.0, 0.5], [0.5, 1.0]])
    assert ours.update(lambda x: x[:1], [1.0], np.array([[1e-24]])) == Status.OK
    np.testing.assert_allclose(ours.p, [[1e-24, 0.5e-24], [0.5e-24, 0.75]], rtol=1e-9)


@pytest.mark.parametrize("n", [1, 3, 12])
def test_rank_one_changes_match_a_fresh_factorisation(n):
    random = np.random.default_rng(n)
    p, v = random_covariance(random, n), random.standard_normal(n)
    r = root_of(p)
    rank_one.rank_one_update(n, r, v.copy())
    np.testing.assert_allclose(r, root_of(p + np.outer(v, v)), atol=1e-13)
    assert rank_one.rank_one_downdate(n, r, v.copy()) == Status.OK
    np.testing.assert_allclose(r, root_of(p), atol=1e-12)


@pytest.mark.parametrize("v", [[0.1, 0.1, 5.0], [0.0, 0.0, 1.0], [0.1, np.nan, 0.0]])
def test_a_downdate_that_would_fail_in_its_last_column_changes_nothing(v):
    r = np.triu(np.ones((3, 3)))
    assert rank_one.rank_one_downdate(3, r, np.array(v)) == Status.NOT_POSITIVE_DEFINITE
    assert (r == np.triu(np.ones((3, 3)))).all()


@pytest.mark.parametrize("n", [0, 33])
def test_every_call_refuses_a_size_that_its_scratch_cannot_hold(n):
    tuning, work = unscented.new("fsw_unscented_tuning"), unscented.new("fsw_unscented_work")
    moments, x, p = unscented.new("fsw_unscented_moments"), np.zeros(2), np.eye(2)
    statuses = {
        unscented.unscented_draw(n, tuning, x, p, p),
        srukf.srukf_predict(n, moments, p, x, p, work),
        ukf.ukf_predict(n, moments, p, x, p, work),
    }
    for sizes in ((n, 2), (2, n)):
        statuses |= {
            unscented.unscented_transform(*sizes, tuning, p, 0, moments),
            unscented.unscented_select(sizes[0], 0, sizes[1], x, p, moments),
            srukf.srukf_weigh(*sizes, moments, x, p, p, work),
            ukf.ukf_weigh(*sizes, moments, x, p, p, p, work),
        }
    assert statuses == {Status.BAD_SIZE}


def test_a_selection_must_lie_within_the_state():
    moments, x, root = unscented.new("fsw_unscented_moments"), np.arange(3.0), np.eye(3)
    for side in (InPython, InC):
        select = side(unscented).unscented_select
        statuses = [select(3, *part, x, root, moments) for part in ((2, 2), (0, 3), (1, 2))]
        assert statuses == [Status.BAD_SIZE, Status.OK, Status.OK]
        assert moments["mean"][:2].tolist() == [1.0, 2.0]


def test_a_correction_that_overflows_is_not_accepted():
    work, x, root = unscented.new("fsw_unscented_work"), np.array([1e308]), np.eye(1)
    work["correction"][0] = 1e308
    assert unscented.unscented_accept(1, x, root, work) == Status.NOT_FINITE
    assert (x[0], root[0, 0]) == (1e308, 1.0)


def test_a_rank_one_update_fills_a_zero_row_and_passes_over_a_zero_pivot():
    r = np.zeros((3, 3))
    rank_one.rank_one_update(3, r, np.array([0.0, 1.0, 2.0]))
    assert r.tolist() == [[0, 0, 0], [0, 1, 2], [0, 0, 0]]


def test_a_state_known_exactly_is_no_negative_variance():
    assert not ukf.ukf_has_negative_variance(2, np.diag([1.0, 0.0]))
    assert ukf.ukf_has_negative_variance(2, np.diag([1.0, -5e-324]))
