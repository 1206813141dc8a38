"""The starter's drifting craft, with a filter that expects a clock offset, outliers and burns."""

from enum import IntEnum
from typing import Annotated

from flightsw import flight as fsw


class Kind(IntEnum):
    PROPAGATE = 1
    MEASURE = 2


class Config(fsw.Struct):
    position_m: fsw.Vector3
    velocity_m_s: fsw.Vector3
    position_sigma_m: float
    velocity_sigma_m_s: float
    acceleration_density_m2_s3: float
    sensor_sigma_m: float
    gate_nis: float
    biases: fsw.BiasConfig  # Of the sensor's x and y in m, and of its clock in s.
    burns: fsw.BurnConfig  # In m/s.


class Input(fsw.Struct):
    kind: Kind
    time_s: float
    position_m: fsw.Vector3


class Belief(fsw.Struct):
    time_s: float
    x: fsw.Vector6  # The position in m, then the velocity in m/s.
    p: fsw.Matrix6  # As if the biases were known.
    health: fsw.Health
    biases: fsw.Biases
    effects: Annotated[fsw.Matrix, fsw.BIASES, 6]
    watch: fsw.BurnWatch
    signatures: Annotated[fsw.Matrix, fsw.SIGNATURES, 6]


class Output(fsw.Struct):
    time_s: float
    x: fsw.Vector6
    covariance: fsw.Matrix6
    residual_m: fsw.Vector3
    residual_sigma_m: fsw.Vector3
    nis: float
    health: fsw.Health
    biases: fsw.BiasReport
    burns: fsw.BurnsFound


class Scratch(fsw.Struct):
    ekf: fsw.EkfWork
    innovation: fsw.Innovation


def start(config: Config, belief: Belief) -> fsw.Status:
    fsw.copy(config.position_m, belief.x[:3])
    fsw.copy(config.velocity_m_s, belief.x[3:])
    for i in range(6):
        sigma = config.position_sigma_m if i < 3 else config.velocity_sigma_m_s
        belief.p[i][i] = sigma * sigma
    fsw.biases_start(config.biases, belief.biases, belief.effects)
    is_valid = fsw.biases_valid(config.biases) and fsw.burns_valid(config.burns)
    return fsw.Status.OK if is_valid and config.sensor_sigma_m > 0.0 else fsw.Status.BAD_CONFIG


def propagate(config: Config, belief: Belief, time_s: float, scratch: Scratch) -> fsw.Status:
    span_s = time_s - belief.time_s
    if span_s < 0.0:
        return fsw.Status.TIME_BACKWARDS
    transition, noise = fsw.new_matrix(6, 6), fsw.new_matrix(6, 6)
    fsw.coasting(span_s, config.acceleration_density_m2_s3, transition, noise)
    kicks = fsw.new_matrix(3, 6)
    for i in range(3):
        kicks[i][3 + i] = 1.0
    fsw.carry_effects(belief.effects, transition)
    fsw.burns_carry(config.burns, belief.watch, belief.signatures, kicks, transition, belief.time_s)
    fsw.axpy(span_s, belief.x[3:], belief.x[:3])
    belief.time_s = time_s
    return fsw.ekf_predict(belief.p, transition, noise, scratch.ekf)


def measure(
    config: Config, belief: Belief, input: Input, output: Output, scratch: Scratch
) -> fsw.Status:
    innovation = scratch.innovation
    variance = config.sensor_sigma_m * config.sensor_sigma_m
    partials, noise = fsw.new_matrix(3, 6), fsw.new_matrix(3, 3)
    for i in range(3):
        output.residual_m[i] = input.position_m[i] - belief.x[i]
        partials[i][i] = 1.0
        noise[i][i] = variance
    fsw.innovation_describe(innovation, output.residual_m, partials, belief.p, variance)
    innovation.by_bias[0][0] = 1.0
    innovation.by_bias[1][1] = 1.0
    for i in range(3):
        innovation.by_bias[i][fsw.CLOCK_BIAS] = belief.x[3 + i]
    status = fsw.biases_weigh(config.biases, belief.biases, belief.effects, innovation)
    if status != fsw.Status.OK:
        return status
    fsw.copy(innovation.residual, output.residual_m)
    fsw.copy(innovation.sigmas, output.residual_sigma_m)
    output.nis = innovation.nis

    used = fsw.edit_passes(fsw.Edit.ACCEPT, innovation.nis, config.gate_nis)
    fsw.health_record(belief.health, fsw.Edit.ACCEPT, used, innovation.nis / 3.0)
    if used:
        status = fsw.biases_update(
            config.biases, belief.biases, belief.effects, innovation, belief.x
        )
    if used and status == fsw.Status.OK:
        sigmas = fsw.new_vector(3)
        status = fsw.ekf_update(
            belief.x, belief.p, partials, innovation.residual, noise, sigmas, scratch.ekf
        )
    watch, time_s = belief.watch, belief.time_s
    if fsw.burns_listen(config.burns, watch, belief.signatures, innovation, used, time_s):
        has_found = fsw.burns_recover(
            watch, belief.signatures, belief.biases, belief.effects, belief.x, belief.p, time_s
        )
        if has_found:
            fsw.health_forgive(belief.health)
    return status


def attempt(
    config: Config, belief: Belief, input: Input, output: Output, scratch: Scratch
) -> fsw.Status:
    status = propagate(config, belief, input.time_s, scratch)
    if status != fsw.Status.OK or input.kind == Kind.PROPAGATE:
        return status
    return measure(config, belief, input, output, scratch)


def report(config: Config, belief: Belief, output: Output) -> None:
    output.time_s = belief.time_s
    fsw.copy(belief.x, output.x)
    fsw.matrix_copy(belief.p, output.covariance)
    fsw.biases_include(config.biases, belief.biases, belief.effects, output.x, output.covariance)
    fsw.biases_report(config.biases, belief.biases, output.biases)
    fsw.assign(output.health, belief.health)
    fsw.assign(output.burns, belief.watch.found)


init, step = fsw.entry_points(start, attempt, report)
