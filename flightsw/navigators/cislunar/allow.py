"""What the adaptive method allows for: biases in each mixand, and burns once one mixand is left."""

from flightsw.filters.editing import health_forgive
from flightsw.filters.square_root import square_root_covariance
from flightsw.kit.biases import CLOCK_BIAS, biases_on, biases_start, biases_update, biases_weigh
from flightsw.kit.burns import burns_carry, burns_listen, burns_recover, burns_restart
from flightsw.kit.findings import burns_on
from flightsw.kit.innovation import BIASES, carry_effects
from flightsw.models.log_depth import LOG_DEPTH_RANGE, LOG_DEPTH_RATE
from flightsw.navigators.cislunar.forms import unit_of
from flightsw.navigators.cislunar.motion import radiation_kick
from flightsw.navigators.cislunar.records import (
    RADIATION_BIAS,
    STATES,
    Belief,
    Config,
    Input,
    Mixand,
    Work,
)
from flightsw.num.elementary import cos, exp, wrap_angle
from flightsw.num.matrix import apply_transposed, matrix_copy, matrix_zero
from flightsw.num.memory import clear, new_matrix, new_vector, packed
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky, is_invertible, solve_upper
from flightsw.num.types import inline
from flightsw.num.vector import copy


@inline
def is_watching(config: Config, belief: Belief) -> bool:
    """While the range is in doubt, a burn cannot be told from a wrong range."""
    return burns_on(config.burns) and belief.banked == 1 and belief.mixture.count == 1


def carry(config: Config, step_s: float, mixand: Mixand, work: Work) -> Status:
    """Goes with a time update whose moments are in `work`, before the mixand takes them."""
    belief = work.belief
    start_s = belief.time_s + work.elapsed_s
    is_waiting = burns_on(config.burns) and not is_watching(config, belief)
    if is_waiting and belief.watch.start_s != start_s:
        burns_restart(config.burns, belief.watch, belief.signatures, start_s)
    if not biases_on(config.biases) and not is_watching(config, belief):
        return Status.OK
    if not is_invertible(STATES, mixand.spread):
        return Status.NOT_POSITIVE_DEFINITE
    slopes = packed(work.moments.slopes, STATES)
    transition = new_matrix(STATES, STATES)
    for j in range(STATES):
        for i in range(STATES):
            transition[j][i] = slopes[i][j]
        solve_upper(STATES, mixand.spread, transition[j])
    if biases_on(config.biases):
        carry_effects(mixand.bias_effects, transition)
    if config.real_bodies and config.biases.sigmas[RADIATION_BIAS] > 0.0:
        kick = new_vector(3)
        radiation_kick(config, step_s, kick, work)
        effect = mixand.bias_effects[RADIATION_BIAS]
        for i in range(3):
            effect[LOG_DEPTH_RATE + i] += exp(-mixand.x[LOG_DEPTH_RANGE]) * kick[i]
    if is_watching(config, belief):
        kicks = new_matrix(3, STATES)
        for k in range(3):
            kicks[k][LOG_DEPTH_RATE + k] = exp(-mixand.x[LOG_DEPTH_RANGE]) / unit_of(config, 3)
        burns_carry(config.burns, belief.watch, belief.signatures, kicks, transition, start_s)
    return Status.OK


def find_bias_partials(
    config: Config, arc_per_azimuth: float, level: float, mixand: Mixand, work: Work
) -> None:
    """Of a sighting whose first value is the azimuth times `arc_per_azimuth`. `level` is the cosine
    of its elevation.
    """
    by_bias = work.innovation.by_bias
    matrix_zero(3, BIASES, by_bias)
    by_bias[0][0] = arc_per_azimuth
    by_bias[1][1] = 1.0
    for i in range(2):
        for j in range(3):
            rate = work.belief.axes[i][j] * mixand.x[LOG_DEPTH_RATE + j]
            by_bias[i][CLOCK_BIAS] += rate / config.time_unit_s
    if level > 0.0:
        by_bias[0][CLOCK_BIAS] *= arc_per_azimuth / level


def start_biases(config: Config, input: Input, mixand: Mixand, work: Work) -> None:
    """A new mixand lies along its first sighting, so it has all of that sighting's bias."""
    clear(mixand.biases)
    if not biases_on(config.biases):
        return
    biases_start(config.biases, mixand.biases, mixand.bias_effects)
    level = cos(input.elevation_rad)
    find_bias_partials(config, level, level, mixand, work)
    for k in range(BIASES):
        for i in range(2):
            mixand.bias_effects[k][i] = -config.biases.sigmas[k] * work.innovation.by_bias[i][k]


def weigh(config: Config, input: Input, aimed: bool, mixand: Mixand, work: Work) -> Status:
    """Fills work.innovation, from the sighting's moments and noise in `work` and its residual."""
    if not is_invertible(STATES, mixand.spread):
        return Status.NOT_POSITIVE_DEFINITE
    innovation = work.innovation
    innovation.count = 2
    slopes = packed(work.moments.slopes, 2)
    for j in range(2):
        column = new_vector(STATES)
        for i in range(STATES):
            column[i] = slopes[i][j]
        apply_transposed(STATES, STATES, mixand.spread, column, innovation.cross[j])
        solve_upper(STATES, mixand.spread, column)
        copy(STATES, column, innovation.partials[j])
        innovation.variances[j] = work.angle_noise[j][j] * work.angle_noise[j][j]
    level = cos(input.elevation_rad)
    find_bias_partials(config, level if aimed else 1.0, level, mixand, work)
    return biases_weigh(config.biases, mixand.biases, mixand.bias_effects, innovation)


def take_biases(config: Config, input: Input, aimed: bool, mixand: Mixand, work: Work) -> Status:
    """Updates the mixand's biases, and takes what they explain out of work.measured."""
    if not biases_on(config.biases) and not is_watching(config, work.belief):
        return Status.OK
    innovation = work.innovation
    residual = new_vector(2)
    for j in range(2):
        residual[j] = wrap_angle(work.measured[j] - work.moments.mean[j])
    copy(2, residual, innovation.residual)
    status = weigh(config, input, aimed, mixand, work)
    copy(2, innovation.residual, work.residual_rad)
    if status == Status.OK:
        status = biases_update(
            config.biases, mixand.biases, mixand.bias_effects, innovation, mixand.x
        )
    for j in range(2):
        work.measured[j] += innovation.residual[j] - residual[j]
    return status


def watch_for_burns(config: Config, used: bool, work: Work) -> Status:
    """Mends the one mixand if the sighting in work.innovation completes the case for it."""
    belief = work.belief
    time_s = belief.time_s
    if not burns_listen(
        config.burns, belief.watch, belief.signatures, work.innovation, used, time_s
    ):
        return Status.OK
    mixand = belief.mixands[belief.mixture.slots[0]]
    covariance = new_matrix(STATES, STATES)
    square_root_covariance(STATES, STATES, mixand.spread, covariance)
    has_found = burns_recover(
        belief.watch,
        belief.signatures,
        mixand.biases,
        mixand.bias_effects,
        mixand.x,
        covariance,
        time_s,
    )
    if has_found:
        health_forgive(belief.health)
        belief.misses = 0
    matrix_copy(STATES, STATES, covariance, mixand.spread)
    return cholesky(STATES, mixand.spread)
