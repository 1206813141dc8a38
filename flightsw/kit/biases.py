"""Constant biases of a sensor or a model, beside a filter of any form that keeps its own size.

The filter's covariance is that for known biases. Row k of its `effects` says how far the state
moves with one sigma of bias k. The result is just that of a filter with a state for each bias.

Reference: Friedland, Treatment of Bias in Recursive Filtering (1969). Here the state is kept at its
best estimate, and not at the one for zero bias, so that the filter is linearised well.
"""

from typing import Annotated

from flightsw.kit.innovation import (
    BIASES,
    INNOVATION_VALUES,
    Innovation,
    innovation_gain,
    innovation_spread,
    innovation_whiten,
)
from flightsw.num.matrix import (
    apply,
    identity,
    matrix_copy,
    matrix_finite,
    matrix_zero,
    mirror_upper,
)
from flightsw.num.memory import Matrix, Struct, Vector, new_matrix, new_vector
from flightsw.num.scalar import is_non_negative, is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import solve_upper, solve_upper_transposed
from flightsw.num.types import U32, MatrixN, VectorN, generic, inline
from flightsw.num.vector import all_finite, axpy, copy, dot, scale

# A camera's biases are its two angles, and then this: the true time less the stamp. The others
# are for the model.
CLOCK_BIAS = 2

BiasVector = Annotated[Vector, BIASES]
BiasSquare = Annotated[Matrix, BIASES, BIASES]
Effects = Annotated[Matrix, BIASES, "n"]


class BiasConfig(Struct):
    sigmas: BiasVector  # Of the priors, whose means are 0. With all at 0 nothing is done.
    considered: U32  # Bit k set: the estimate takes bias k as 0, and its covariance allows for it.


class Biases(Struct):
    """In sigmas of their priors."""

    estimate: BiasVector
    covariance: BiasSquare


class BiasReport(Struct):
    """In the units of the config. A bias that is only considered keeps its prior."""

    estimate: BiasVector
    sigmas: BiasVector


@inline
def biases_on(config: BiasConfig) -> bool:
    total = 0.0
    for k in range(BIASES):
        total += config.sigmas[k]
    return total > 0.0


def biases_valid(config: BiasConfig) -> bool:
    valid = (config.considered >> BIASES) == 0
    for k in range(BIASES):
        valid = valid and is_non_negative(config.sigmas[k])
    return valid


@inline
def biases_are_finite(report: BiasReport) -> bool:
    return all_finite(BIASES, report.estimate) and all_finite(BIASES, report.sigmas)


@generic
def biases_start(config: BiasConfig, biases: Biases, effects: Effects) -> None:
    """Takes the priors' covariance, at the start or at a reset. The estimate stays."""
    if biases_on(config):
        identity(BIASES, biases.covariance)
        matrix_zero(BIASES, len(effects[0]), effects)


def biases_allow(config: BiasConfig, biases: Biases, innovation: Innovation) -> None:
    """Takes the estimate out of the residual, and adds its uncertainty to the root's covariance.

    The reach comes with the part that goes through the state, and leaves with the whole.
    """
    for i in range(innovation.count):
        for k in range(BIASES):
            direct = innovation.by_bias[i][k] * config.sigmas[k]
            innovation.residual[i] -= direct * biases.estimate[k]
            innovation.reach[i][k] += direct
    for i in range(innovation.count):
        shared = new_vector(BIASES)
        apply(BIASES, BIASES, biases.covariance, innovation.reach[i], shared)
        for j in range(i, innovation.count):
            innovation.root[i][j] += dot(BIASES, shared, innovation.reach[j])


@generic
def biases_weigh(
    config: BiasConfig, biases: Biases, effects: Effects, innovation: Innovation
) -> Status:
    """Gives a described measurement its residual, sigmas and NIS, with the biases allowed for."""
    innovation_spread(len(effects[0]), innovation)
    if biases_on(config):
        for i in range(innovation.count):
            for k in range(BIASES):
                innovation.reach[i][k] = dot(len(effects[0]), innovation.partials[i], effects[k])
        biases_allow(config, biases, innovation)
    return innovation_whiten(innovation)


def biases_learn(biases: Biases, innovation: Innovation, correction: BiasVector) -> None:
    """The update of the biases alone. What it explains leaves the residual."""
    whitened = new_matrix(BIASES, INNOVATION_VALUES)
    for k in range(BIASES):
        apply(INNOVATION_VALUES, BIASES, innovation.reach, biases.covariance[k], whitened[k])
        solve_upper_transposed(INNOVATION_VALUES, innovation.root, whitened[k])
        correction[k] = dot(INNOVATION_VALUES, whitened[k], innovation.whitened)
    for k in range(BIASES):
        for j in range(BIASES):
            biases.covariance[k][j] -= dot(INNOVATION_VALUES, whitened[k], whitened[j])
    for k in range(BIASES):
        solve_upper(INNOVATION_VALUES, innovation.root, whitened[k])
        for i in range(INNOVATION_VALUES):
            innovation.bias_gain[i][k] = whitened[k][i]
    axpy(BIASES, 1.0, correction, biases.estimate)
    for i in range(innovation.count):
        innovation.residual[i] -= dot(BIASES, innovation.reach[i], correction)


@generic
def biases_update(
    config: BiasConfig, biases: Biases, effects: Effects, innovation: Innovation, x: VectorN
) -> Status:
    """Takes a weighed measurement. The filter then makes its own update with the residual left."""
    if not biases_on(config):
        return Status.OK
    status = innovation_gain(len(x), innovation)
    if status != Status.OK:
        return status
    correction = new_vector(BIASES)
    biases_learn(biases, innovation, correction)
    for k in range(BIASES):
        axpy(len(x), correction[k], effects[k], x)
        for i in range(innovation.count):
            axpy(len(x), -innovation.reach[i][k], innovation.gain[i], effects[k])
    finite = all_finite(BIASES, biases.estimate) and matrix_finite(BIASES, len(x), effects)
    return Status.OK if finite else Status.NOT_FINITE


def biases_pin(
    config: BiasConfig, biases: Biases, shift: BiasVector, covariance: BiasSquare
) -> None:
    """Holds the considered biases at 0: the shift of the estimate, and its error's covariance."""
    matrix_copy(BIASES, BIASES, biases.covariance, covariance)
    pulls = new_matrix(BIASES, BIASES)  # Row k: the error that one sigma of a held bias k leaves.
    for k in range(BIASES):
        if ((config.considered >> k) & 1) == 0 or not is_positive(covariance[k][k]):
            continue
        shared = new_vector(BIASES)
        copy(BIASES, covariance[k], shared)
        slope = new_vector(BIASES)
        copy(BIASES, shared, slope)
        scale(BIASES, 1.0 / shared[k], slope)
        axpy(BIASES, -(biases.estimate[k] + shift[k]), slope, shift)
        for j in range(BIASES):
            axpy(BIASES, -shared[j], slope, covariance[j])
            axpy(BIASES, -pulls[j][k], slope, pulls[j])
        copy(BIASES, slope, pulls[k])
    for k in range(BIASES):
        for j in range(BIASES):
            axpy(BIASES, pulls[k][j], pulls[k], covariance[j])


def biases_report(config: BiasConfig, biases: Biases, report: BiasReport) -> None:
    if not biases_on(config):
        return
    shift = new_vector(BIASES)
    covariance = new_matrix(BIASES, BIASES)
    biases_pin(config, biases, shift, covariance)
    for k in range(BIASES):
        report.estimate[k] = config.sigmas[k] * (biases.estimate[k] + shift[k])
        report.sigmas[k] = config.sigmas[k] * sqrt(covariance[k][k])


@generic
def biases_include(
    config: BiasConfig,
    biases: Biases,
    effects: Annotated[Matrix, BIASES, "m"],
    x: VectorN,
    p: MatrixN,
) -> None:
    """Turns a copy of the filter's first states and their covariance into what it reports."""
    if not biases_on(config):
        return
    shift = new_vector(BIASES)
    covariance = new_matrix(BIASES, BIASES)
    biases_pin(config, biases, shift, covariance)
    for k in range(BIASES):
        axpy(len(x), shift[k], effects[k], x)
        shared = new_vector(len(x))
        for j in range(BIASES):
            axpy(len(x), covariance[k][j], effects[j], shared)
        for i in range(len(x)):
            axpy(len(x), effects[k][i], shared, p[i])
    mirror_upper(len(x), p)
