"""The textbook steps that the analyses share."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import expm

from flightground.base.units import Floats
from flightground.flight.truth_errors import TruthErrors


def predicted(p: Floats, dynamics: Floats, density: Floats, span_s: float) -> Floats:
    """For x' = A x + white noise, by Van Loan's method in units of each state's own sigma."""
    size, scale = len(p), np.sqrt(np.diag(p))
    scale[scale == 0.0] = 1.0
    a, q = dynamics * scale / scale[:, None], density / np.outer(scale, scale)
    both = expm(span_s * np.block([[-a, q], [np.zeros_like(a), a.T]]))
    transition = both[size:, size:].T
    scaled = transition @ (p / np.outer(scale, scale)) @ transition.T
    return np.asarray((scaled + transition @ both[:size, size:]) * np.outer(scale, scale))


def updated(p: Floats, partials: Floats, noise: float | Floats) -> Floats:
    """In Joseph's form. The noise is a covariance, or the variance of each value."""
    covariance = noise if isinstance(noise, np.ndarray) else noise * np.eye(len(partials))
    gain = np.linalg.solve(partials @ p @ partials.T + covariance, partials @ p).T
    kept = np.eye(len(p)) - gain @ partials
    return np.asarray(kept @ p @ kept.T + gain @ covariance @ gain.T)


def slopes(model: Callable[[Floats], Floats], at: Floats, step: float) -> Floats:
    """By central differences, a column for each element. An angle may cross its cut."""
    changes = [model(at + shift) - model(at - shift) for shift in step * np.eye(len(at))]
    return np.asarray(np.angle(np.exp(1j * np.array(changes))).T / (2 * step))


def burn_variances(keys: TruthErrors) -> dict[float, float]:
    """On each axis, in m^2/s^2, by the time of the burn."""
    return {
        burn.time_s: burn.sigma_m_s**2
        + (not burn.announced) * np.sum(np.square(burn.change_m_s)) / 3
        for burn in keys.true_burns
    }
