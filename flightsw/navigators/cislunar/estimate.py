"""The estimate that the cislunar navigator reports: its mixture's Cartesian mean and covariance."""

from flightsw.filters.mixture import mixture_accumulate
from flightsw.filters.square_root import square_root_covariance
from flightsw.filters.unscented import unscented_covariance, unscented_transform
from flightsw.navigators.cislunar.bank import draw_banked
from flightsw.navigators.cislunar.forms import is_square_root, unit_of
from flightsw.navigators.cislunar.records import STATES
from flightsw.num.matrix import matrix_copy, matrix_finite
from flightsw.num.memory import Record, assign
from flightsw.num.scalar import is_finite, is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.vector import all_finite, copy, zero


def mixand_moments(config: Record, mixand: Record, work: Record) -> Status:
    """Puts one mixand's Cartesian moments in work.vector and work.covariance."""
    n = STATES
    if not work.belief.banked:
        copy(n, mixand.x, work.vector)
        if is_square_root(config.method):
            square_root_covariance(n, n, mixand.spread, work.covariance)
        else:
            matrix_copy(n, n, mixand.spread, work.covariance)
        return Status.OK
    status = draw_banked(config, mixand, work)
    if status == Status.OK:
        status = unscented_transform(n, n, config.tuning, work.points, 0, work.moments)
    if status == Status.OK:
        copy(n, work.moments.mean, work.vector)
        unscented_covariance(n, n, work.moments, work.covariance)
    return status


def mixture_moments(config: Record, work: Record, output: Record) -> Status:
    """Puts the mixture's mean in work.mean, and its covariance and weights in the output."""
    mixture = work.belief.mixture
    total = 0.0
    zero(STATES, work.mean)
    for place in range(mixture.count):
        slot = mixture.slots[place]
        weight = mixture.weights[place]
        if not is_positive(weight):
            continue
        status = mixand_moments(config, work.belief.mixands[slot], work)
        if status != Status.OK:
            return status
        total += weight
        output.weights[slot] = weight
        mixture_accumulate(
            STATES, weight / total, work.vector, work.covariance, work.mean, output.covariance
        )
    return Status.OK


def report(config: Record, work: Record, output: Record) -> Status:
    """Puts the estimate of work.belief in the output, in km and seconds, and checks it."""
    n = STATES
    status = mixture_moments(config, work, output)
    if status != Status.OK:
        return status
    output.time_s = work.belief.time_s
    output.mixands = work.belief.mixture.count
    output.restarts = work.belief.restarts
    assign(output.health, work.belief.health)
    units = work.vector
    for i in range(n):
        units[i] = unit_of(config, i)
    for i in range(n):
        for j in range(n):
            output.covariance[i][j] *= units[i] * units[j]
    for i in range(3):
        output.position_km[i] = work.mean[i] * units[i]
        output.velocity_km_s[i] = work.mean[3 + i] * units[3 + i]
        output.position_sigma_km[i] = sqrt(output.covariance[i][i])
        output.velocity_sigma_km_s[i] = sqrt(output.covariance[3 + i][3 + i])
    estimate_finite = (
        all_finite(3, output.position_km)
        and all_finite(3, output.velocity_km_s)
        and matrix_finite(n, n, output.covariance)
    )
    sigmas_finite = all_finite(3, output.position_sigma_km) and all_finite(
        3, output.velocity_sigma_km_s
    )
    innovation_finite = all_finite(2, output.residual_sigma_rad) and is_finite(output.nis)
    return (
        Status.OK if estimate_finite and sigmas_finite and innovation_finite else Status.NOT_FINITE
    )
