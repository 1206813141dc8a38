"""The estimate that the cislunar navigator reports: its mixture's Cartesian mean and covariance."""

from flightsw.filters.mixture import mixture_accumulate, mixture_heaviest
from flightsw.filters.square_root import square_root_covariance
from flightsw.filters.unscented import unscented_covariance, unscented_transform
from flightsw.kit.biases import biases_are_finite, biases_include, biases_on, biases_report
from flightsw.kit.findings import burns_are_finite
from flightsw.navigators.cislunar.bank import draw_banked
from flightsw.navigators.cislunar.forms import is_square_root, unit_of
from flightsw.navigators.cislunar.records import (
    STATES,
    Config,
    Mixand,
    Output,
    Square,
    States,
    Work,
)
from flightsw.num.matrix import matrix_copy, matrix_finite
from flightsw.num.memory import assign, new_matrix, new_vector
from flightsw.num.scalar import is_finite, is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky
from flightsw.num.vector import all_finite, copy


def add_biases(config: Config, mixand: Mixand, whole: Mixand) -> Status:
    """Gives `whole` the mean and the root of a banked mixand whose biases are not known."""
    copy(STATES, mixand.x, whole.x)
    square_root_covariance(STATES, STATES, mixand.spread, whole.spread)
    biases_include(config.biases, mixand.biases, mixand.bias_effects, whole.x, whole.spread)
    return cholesky(STATES, whole.spread)


def mixand_moments(config: Config, mixand: Mixand, x: States, p: Square, work: Work) -> Status:
    """One mixand's Cartesian mean x and covariance p."""
    if not work.belief.banked:
        copy(STATES, mixand.x, x)
        if is_square_root(config.method):
            square_root_covariance(STATES, STATES, mixand.spread, p)
        else:
            matrix_copy(STATES, STATES, mixand.spread, p)
        return Status.OK
    if biases_on(config.biases):
        status = add_biases(config, mixand, work.prior)
        status = draw_banked(config, work.prior, work) if status == Status.OK else status
    else:
        status = draw_banked(config, mixand, work)
    if status == Status.OK:
        status = unscented_transform(STATES, STATES, config.tuning, work.points, 0, work.moments)
    if status == Status.OK:
        copy(STATES, work.moments.mean, x)
        unscented_covariance(STATES, STATES, work.moments, p)
    return status


def mixture_moments(config: Config, mean: States, covariance: Square, work: Work) -> Status:
    """The mixture's mean and covariance, which both start as zeros."""
    mixture = work.belief.mixture
    total = 0.0
    x = new_vector(STATES)
    p = new_matrix(STATES, STATES)
    for place in range(mixture.count):
        weight = mixture.weights[place]
        if not is_positive(weight):
            continue
        status = mixand_moments(config, work.belief.mixands[mixture.slots[place]], x, p, work)
        if status != Status.OK:
            return status
        total += weight
        mixture_accumulate(STATES, weight / total, x, p, mean, covariance)
    return Status.OK


def report(config: Config, work: Work, output: Output) -> Status:
    """Puts the estimate of work.belief in the output, in km and seconds, and checks it."""
    mean = new_vector(STATES)
    status = mixture_moments(config, mean, output.covariance, work)
    if status != Status.OK:
        return status
    mixture = work.belief.mixture
    for place in range(mixture.count):
        if is_positive(mixture.weights[place]):
            output.weights[mixture.slots[place]] = mixture.weights[place]
    output.time_s = work.belief.time_s
    output.mixands = mixture.count
    output.restarts = work.belief.restarts
    assign(output.health, work.belief.health)
    assign(output.burns, work.belief.watch.found)
    if mixture.count > 0 and work.belief.banked == 1:
        heaviest = work.belief.mixands[mixture.slots[mixture_heaviest(mixture)]]
        biases_report(config.biases, heaviest.biases, output.biases)
    units = new_vector(STATES)
    for i in range(STATES):
        units[i] = unit_of(config, i)
    for i in range(STATES):
        for j in range(STATES):
            output.covariance[i][j] *= units[i] * units[j]
    for i in range(3):
        output.position_km[i] = mean[i] * units[i]
        output.velocity_km_s[i] = mean[3 + i] * units[3 + i]
        output.position_sigma_km[i] = sqrt(output.covariance[i][i])
        output.velocity_sigma_km_s[i] = sqrt(output.covariance[3 + i][3 + i])
    estimate_finite = (
        all_finite(3, output.position_km)
        and all_finite(3, output.velocity_km_s)
        and matrix_finite(STATES, STATES, output.covariance)
    )
    sigmas_finite = all_finite(3, output.position_sigma_km) and all_finite(
        3, output.velocity_sigma_km_s
    )
    innovation_finite = (
        all_finite(2, output.residual_sigma_rad)
        and is_finite(output.nis)
        and biases_are_finite(output.biases)
        and burns_are_finite(output.burns)
    )
    return (
        Status.OK if estimate_finite and sigmas_finite and innovation_finite else Status.NOT_FINITE
    )
