"""The Gaussian mixture against dense sums, in both languages."""

import numpy as np
import pytest

from flightsw.num.status import Status
from support.twins import Twins

twins = Twins("filters/mixture")


def mixture_of(log_weights):
    mixture = twins.new("fsw_mixture")
    assert twins.mixture_start(mixture, len(log_weights)) == Status.OK
    mixture["log_weights"][: len(log_weights)] += log_weights
    assert twins.mixture_normalise(mixture) == Status.OK
    return mixture


def gaussians(count, n=4):
    random = np.random.default_rng(count)
    roots = np.triu(random.uniform(0.2, 1.0, (count, n, n)))
    return random.standard_normal((count, n)), roots, roots.transpose(0, 2, 1) @ roots


def dense_moments(weights, means, covariances):
    mean = np.average(means, axis=0, weights=weights)
    within = np.average(covariances, axis=0, weights=weights)
    return mean, within + np.cov(means.T, aweights=weights, ddof=0)


def test_weights_survive_when_every_likelihood_underflows():
    mixture = mixture_of([-2000 / 2, -2002 / 2])
    np.testing.assert_allclose(mixture["weights"][:2], [0.731059, 0.268941], atol=1e-6)
    np.testing.assert_allclose(np.exp(mixture["log_weights"][:2]), mixture["weights"][:2])


def test_a_bad_weight_or_count_changes_nothing():
    mixture = mixture_of([0.0, -1.0])
    mixture["log_weights"][1] = np.nan
    before = mixture.tobytes()
    assert twins.mixture_normalise(mixture) == Status.NOT_FINITE
    assert twins.mixture_start(mixture, 0) == twins.mixture_start(mixture, 17) == Status.BAD_SIZE
    assert mixture.tobytes() == before


def test_pruning_keeps_the_order_of_the_rest():
    mixture = mixture_of([-30.0, -5.0, -21.0, 0.0, -19.0, -1e9])
    twins.mixture_prune(mixture, 20.0)
    assert mixture["slots"][: mixture["count"]].tolist() == [1, 3, 4]
    assert twins.mixture_heaviest(mixture) == 1


def test_running_moments_match_the_dense_sum():
    weights, (means, _, covariances) = np.array([0.1, 0.5, 0.15, 0.25]), gaussians(4)
    mean, covariance = np.zeros(4), np.zeros((4, 4))
    for share, x, p in zip(weights / weights.cumsum(), means, covariances, strict=True):
        twins.mixture_accumulate(4, share, x, p, mean, covariance)
    wanted_mean, wanted_covariance = dense_moments(weights, means, covariances)
    np.testing.assert_allclose(mean, wanted_mean, atol=1e-14)
    np.testing.assert_allclose(covariance, wanted_covariance, atol=1e-14)


def test_a_merge_keeps_weight_mean_and_covariance():
    mixture, work = mixture_of(np.log([0.2, 0.5, 0.3])), twins.new("fsw_mixture_work")
    means, roots, covariances = gaussians(2)
    mean, covariance = dense_moments([0.2, 0.5], means, covariances)
    gap = means[0] - means[1]
    assert twins.mixture_distance(4, means[1], roots[1], means[0], work) == pytest.approx(
        np.sqrt(gap @ np.linalg.solve(covariances[1], gap))
    )
    status = twins.mixture_merge(4, mixture, 1, 0, means[1], roots[1], means[0], roots[0], work)
    assert status == Status.OK
    assert mixture["slots"][: mixture["count"]].tolist() == [1, 2]
    np.testing.assert_allclose(np.exp(mixture["log_weights"][:2]), [0.7, 0.3])
    np.testing.assert_allclose(means[1], mean, atol=1e-14)
    np.testing.assert_allclose(roots[1].T @ roots[1], covariance, atol=1e-14)


@pytest.mark.parametrize(
    ("n", "place", "other", "status"),
    [
        (0, 0, 1, Status.BAD_SIZE),
        (4, 2, 1, Status.BAD_SIZE),
        (4, 0, 2, Status.BAD_SIZE),
        (4, 1, 1, Status.BAD_INPUT),
    ],
)
def test_a_merge_of_mixands_that_are_not_there_changes_nothing(n, place, other, status):
    mixture, work = mixture_of([0.0, 0.0]), twins.new("fsw_mixture_work")
    (x, other_x), (root, other_root), _ = gaussians(2)
    arguments = x, root, other_x, other_root, work
    assert twins.mixture_merge(n, mixture, place, other, *arguments) == status
    assert mixture["count"] == 2
    assert twins.mixture_distance(4, x, 0.0 * root, other_x, work) > 1e308
