"""The problem on FilterPy."""

import numpy as np
from filterpy.kalman import KalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter

from steps.problem import Estimate, Floats, Problem


def _move(x: Floats, _: float) -> Floats:
    """As in model.h."""
    half = len(x) // 2
    position, velocity = x[:half], x[half:]
    pull = position * (0.1 + 0.01 * position * position)
    return np.concatenate([position + 0.1 * velocity, 0.9 * velocity - pull])


def _observe(x: Floats) -> tuple[float, float]:
    return x[0] + 0.1 * x[1] * x[1], x[2] + 0.1 * x[0] * x[-1]


class FilterPySteps:
    def __init__(self, problem: Problem, unscented: bool) -> None:
        self._problem, self._unscented = problem, unscented
        n = len(problem.x)
        if unscented:
            points = MerweScaledSigmaPoints(n, *problem.tuning)
            self._filter = UnscentedKalmanFilter(n, 2, 1.0, _observe, _move, points)
        else:
            self._filter = KalmanFilter(n, 2)
            self._filter.F, self._filter.H = problem.transition, problem.partials
        self._filter.Q, self._filter.R = problem.noise, problem.variance * np.eye(2)

    def start(self) -> None:
        self._filter.x, self._filter.P = self._problem.x.copy(), self._problem.covariance.copy()

    def play(self, steps: int) -> None:
        kalman = self._filter
        for measured in self._problem.measured[:steps]:
            kalman.predict()
            if self._unscented:
                # Fresh points, so that the update sees the process noise, as the others' do.
                kalman.sigmas_f = kalman.points_fn.sigma_points(kalman.x, kalman.P)
            kalman.update(measured)

    def estimate(self) -> Estimate:
        return self._filter.x, self._filter.P
