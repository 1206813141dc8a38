"""Forces that the model lacks make its angles wander, so that near bearings share an error.

That error is taken as a Gauss-Markov process on each angle. A scalar Kalman filter, run along the
bearings, takes from each what the earlier ones foretell, which leaves their errors independent.
"""

from flightsw.navigators.rendezvous.records import Config, Wander, Width
from flightsw.num.elementary import exp
from flightsw.num.scalar import maximum, sqrt
from flightsw.num.vector import axpy, scale, zero

# After so many time constants nothing is remembered.
WANDER_FORGOTTEN = 50.0


def wander_start(config: Config, time_s: float, wander: Wander) -> None:
    ratio = config.wander_sigma_rad / config.angle_sigma_rad
    wander.time_s = time_s
    wander.variance = ratio * ratio
    for i in range(2):
        zero(len(wander.foretold[i]), wander.foretold[i])


def wander_whiten(config: Config, time_s: float, width: Width, wander: Wander) -> None:
    """Replaces wander.rows, those of the bearing at that time, by what is new in them."""
    if config.wander_sigma_rad == 0.0:
        return
    ratio = config.wander_sigma_rad / config.angle_sigma_rad
    decay = exp(maximum((wander.time_s - time_s) / config.wander_time_s, -WANDER_FORGOTTEN))
    wander.time_s = time_s
    wander.variance = ratio * ratio + decay * decay * (wander.variance - ratio * ratio)
    for i in range(2):
        scale(width, decay, wander.foretold[i])
        axpy(width, -1.0, wander.foretold[i], wander.rows[i])
        scale(width, 1.0 / sqrt(1.0 + wander.variance), wander.rows[i])


def wander_learn(width: Width, wander: Wander) -> None:
    """Takes in the whitened rows of a bearing that is kept."""
    if wander.variance == 0.0:
        return
    gain = wander.variance / sqrt(1.0 + wander.variance)
    for i in range(2):
        axpy(width, gain, wander.rows[i], wander.foretold[i])
    wander.variance /= 1.0 + wander.variance
