"""Both batch estimators against dense textbook forms, on problems that are not orbits."""

import numpy as np
import pytest
from filterpy.kalman import MerweScaledSigmaPoints, unscented_transform
from scipy.optimize import least_squares

from flightsw.filters.batch import Points
from flightsw.num.status import Status
from support.sides import InC, InPython
from support.twins import Twins

batch = Twins("filters/batch")
buf = Twins("filters/batch_unscented")
N = 4
RANDOM = np.random.default_rng(3)
SLOPES, NOISE = RANDOM.normal(0, 5, (80, N)), RANDOM.standard_normal(80)
TRUE = np.array([0.8, -1.1, 0.3, 1.5])


def linear(x):
    return SLOPES @ x


def curved(x):
    return SLOPES @ x + 0.5 * np.roll(SLOPES, 1, axis=0) @ np.sin(x)


def solve_on(side, model, measured, pattern, radius, gate):
    """Iterates on pairs of scalars until converged. Gives x, the root, the flags and the fit."""
    x, root, rejected = np.zeros(N), np.eye(N), np.zeros(len(measured) // 2, np.uint8)
    fit, work = batch.new("fsw_batch_fit"), batch.new("fsw_batch_work")
    count = side.batch_point_count(N, pattern)
    points, rows = np.zeros((count, N)), np.zeros((len(measured), N + 1))
    for _ in range(15):
        assert side.batch_points(N, pattern, radius, x, root, points, work) == Status.OK
        for value, row, predictions in zip(measured, rows, model(points.T), strict=True):
            side.batch_row(N, count, value - predictions, row, work)
        status = side.batch_update(N, 2, len(rejected), rows, gate, x, root, rejected, fit, work)
        assert status == Status.OK
        if fit["converged"]:
            return x, root, rejected, fit
    pytest.fail("no convergence")


def solve(*problem):
    in_python, in_c = (solve_on(side(batch), *problem) for side in (InPython, InC))
    assert [each.tobytes() for each in in_python] == [each.tobytes() for each in in_c]
    return in_c


@pytest.mark.parametrize("pattern", Points)
@pytest.mark.parametrize("n", [1, 4, 15])
def test_points_lie_on_the_unit_sphere_with_no_mean_and_no_preferred_direction(pattern, n):
    offsets = np.zeros((batch.batch_point_count(n, pattern), n))
    for point, offset in enumerate(offsets):
        batch.batch_offset(n, pattern, point, offset)
    assert len(offsets) == (n + 1 if pattern == Points.SIMPLEX else 2 * n)
    np.testing.assert_allclose(offsets.mean(axis=0), 0.0, atol=1e-15)
    np.testing.assert_allclose(np.linalg.norm(offsets, axis=1), 1.0)
    np.testing.assert_allclose(offsets.T @ offsets * n / len(offsets), np.eye(n), atol=1e-15)


@pytest.mark.parametrize("pattern", Points)
def test_a_linear_problem_gives_the_kalman_posterior_however_often_it_iterates(pattern):
    measured = linear(TRUE) + NOISE
    innovation = SLOPES @ SLOPES.T + np.eye(80)
    gain = np.linalg.solve(innovation, SLOPES).T
    x, root, _, fit = solve(linear, measured, pattern, 1.0, 0.0)
    np.testing.assert_allclose(x, gain @ measured, rtol=1e-10)
    np.testing.assert_allclose(np.linalg.inv(root.T @ root), np.eye(N) - gain @ SLOPES, atol=1e-13)
    assert fit["misfit"] == pytest.approx(measured @ np.linalg.solve(innovation, measured) / 80)


@pytest.mark.parametrize(("radius", "sigmas"), [(1e-3, 1e-3), (1.0, 0.02)])
def test_a_curved_problem_gives_scipys_least_squares(radius, sigmas):
    measured = curved(TRUE) + NOISE
    wanted = least_squares(lambda x: np.append(x, curved(x) - measured), np.zeros(N), xtol=1e-14)
    x, root, _, _ = solve(curved, measured, Points.SYMMETRIC, radius, 0.0)
    assert np.linalg.norm(root @ (x - wanted.x)) < sigmas
    np.testing.assert_allclose(np.diag(root.T @ root), np.sum(wanted.jac**2, axis=0), rtol=2e-3)


def test_gated_measurements_leave_no_trace():
    measured, spoilt = linear(TRUE) + NOISE, [0, 17, 39]
    measured[[0, 35, 79]] += [20.0, -500.0, 1e5]
    kept = np.repeat(~np.isin(np.arange(40), spoilt), 2)
    x, _, rejected, fit = solve(linear, measured, Points.SYMMETRIC, 1.0, 16.0)
    assert np.flatnonzero(rejected).tolist() == spoilt and fit["rejected"] == 3
    information = np.eye(N) + SLOPES[kept].T @ SLOPES[kept]
    np.testing.assert_allclose(x, np.linalg.solve(information, SLOPES[kept].T @ measured[kept]))


def test_bad_sizes_roots_and_rows_are_refused():
    x, points, work = np.zeros(N), np.zeros((2 * N, N)), batch.new("fsw_batch_work")
    for n, radius, root, status in [
        (0, 1.0, np.eye(N), Status.BAD_SIZE),
        (32, 1.0, np.eye(N), Status.BAD_SIZE),
        (N, 0.0, np.eye(N), Status.BAD_INPUT),
        (N, 1.0, np.zeros((N, N)), Status.NOT_POSITIVE_DEFINITE),
    ]:
        assert batch.batch_points(n, 0, radius, x, root, points, work) == status
    rows, flags = np.full((2, N + 1), np.nan), np.zeros(1, np.uint8)
    for side in (InPython(batch), InC(batch)):
        for count, status in [(0, Status.TOO_FEW_MEASUREMENTS), (1, Status.NOT_FINITE)]:
            fit = batch.new("fsw_batch_fit")
            found = side.batch_update(N, 2, count, rows, 0.0, x * 0, np.eye(N), flags, fit, work)
            assert found == status


@pytest.mark.parametrize("side", [InPython, InC])
@pytest.mark.parametrize("sigmas", [[1.0, 0.5, 2.0, 0.1], [1.0, 0.0, 2.0, 0.0]])
def test_the_published_update_is_the_dense_unscented_one(side, sigmas):
    x, sigma, measured = np.array([0.1, -0.2, 0.3, 0.0]), np.array(sigmas), curved(TRUE) + NOISE
    varied = sigma > 0
    theirs = MerweScaledSigmaPoints(int(varied.sum()), alpha=0.5, beta=5.0, kappa=1.0)
    dense = np.tile(x, (theirs.num_sigmas(), 1))
    dense[:, varied] = theirs.sigma_points(x[varied], np.diag(sigma[varied] ** 2))
    predictions = curved(dense.T).T
    mean, innovation = unscented_transform(predictions, theirs.Wm, theirs.Wc, np.eye(80))
    gain = (dense - x).T * theirs.Wc @ (predictions - mean) @ np.linalg.inv(innovation)
    wanted_x = x + gain @ (measured - mean)
    wanted_variances = sigma**2 - np.diag(gain @ innovation @ gain.T)

    ours, work, points = side(buf), buf.new("fsw_buf_work"), np.zeros_like(dense)
    assert ours.buf_points(N, x, sigma, points, work) == Status.OK
    for residuals in measured[:, None] - curved(points.T):
        ours.buf_add(residuals, work)
    assert ours.buf_update(N, x, sigma, work) == Status.OK
    np.testing.assert_allclose(x, wanted_x, rtol=1e-9)
    np.testing.assert_allclose(sigma**2, wanted_variances, rtol=1e-6)
    nis = (measured - mean) @ np.linalg.solve(innovation, measured - mean)
    assert work["innovation_square"] == pytest.approx(nis)


def test_a_fit_is_poor_from_eight_sigmas_of_its_chi_square():
    solve = Twins("navigators/rendezvous/solve")
    fit = solve.new("fsw_batch_fit")
    fit["rejected"] = 4
    for misfit, poor in ((2.0, False), (2.01, True)):
        fit["misfit"] = misfit
        assert solve.fits_poorly(68, fit) == poor
