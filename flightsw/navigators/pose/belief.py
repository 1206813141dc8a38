"""Upkeep of the pose estimate and its triangular root, between and after updates."""

from typing import Annotated

from flightsw.filters.editing import underweighted
from flightsw.filters.square_root import square_root_covariance
from flightsw.filters.srukf import srukf_weigh
from flightsw.filters.unscented import unscented_accept
from flightsw.kit.burns import burns_restart
from flightsw.models.attitude import mrp_gain, mrp_square
from flightsw.models.tumbling import TUMBLING_MRP, TUMBLING_RATE
from flightsw.navigators.pose.parameters import (
    RowCount,
    correct_parameters,
    forget_parameters,
    has_parameters,
    spread_of,
    weigh_parameters,
)
from flightsw.navigators.pose.records import (
    PARAMETERS,
    STATES,
    Belief,
    Config,
    Outcome,
    Output,
    Square,
    States,
    Work,
)
from flightsw.num.matrix import column_square, matrix_copy, matrix_zero, mirror_upper
from flightsw.num.memory import new_matrix, new_vector, packed
from flightsw.num.scalar import count_up, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky, householder
from flightsw.num.types import Within
from flightsw.num.vector import copy, dot

# The root sum square of the attitude's three sigmas beyond which corners cannot be told apart.
LOST_RAD = 0.5


def variance_of(belief: Belief, first: int) -> float:
    """The sum of the variances of three states."""
    total = 0.0
    for j in range(first, first + 3):
        for i in range(j + 1):
            total += belief.root[i][j] * belief.root[i][j]
        if has_parameters(belief):
            spread = new_vector(PARAMETERS)
            spread_of(belief.parameters, j, spread)
            total += dot(PARAMETERS, spread, spread)
    return total


def attitude_sigma(belief: Belief) -> float:
    """The attitude's sigma as an angle: 4 / (1 + p'p) times that of the parameters p."""
    variance = variance_of(belief, TUMBLING_MRP)
    return mrp_gain(belief.x, TUMBLING_MRP) * sqrt(variance)


def square(root: Square, covariance: Square) -> None:
    """covariance = R'R"""
    square_root_covariance(STATES, STATES, root, covariance)


def covariance_of(
    belief: Belief, parts: Annotated[int, Within(0, PARAMETERS)], covariance: Square
) -> None:
    """With the uncertainty of so many constants. Those after them are taken as known."""
    square(belief.root, covariance)
    if not has_parameters(belief):
        return
    spreads = new_matrix(STATES, PARAMETERS)
    for i in range(STATES):
        spread_of(belief.parameters, i, spreads[i])
        for j in range(i + 1):
            covariance[j][i] += dot(parts, spreads[j], spreads[i])
    mirror_upper(STATES, covariance)


def scale_attitude(factor: float, belief: Belief) -> None:
    """Multiplies the attitude's errors by the factor, in the covariance's root."""
    for i in range(STATES):
        for j in range(TUMBLING_MRP, TUMBLING_RATE):
            belief.root[i][j] *= factor
    for k in range(PARAMETERS):
        for j in range(TUMBLING_MRP, TUMBLING_RATE):
            belief.parameters.effects[k][j] *= factor


def set_aside(work: Work) -> None:
    """Moves the root aside and zeroes it.

    The caller may put sigmas on its diagonal, and then folds.
    """
    matrix_copy(STATES, STATES, work.belief.root, work.set_aside)
    matrix_zero(STATES, STATES, work.belief.root)


def fold(work: Work) -> None:
    """Adds what was set aside, which need not be triangular, to the covariance."""
    sums = new_vector(STATES)
    householder(STATES, STATES, work.belief.root, work.set_aside, sums)


def load_root(config: Config, belief: Belief) -> None:
    """Takes the prior's covariance, and the config's noise. A lost attitude stays lost."""
    matrix_zero(STATES, STATES, belief.root)
    for i in range(STATES):
        belief.root[i][i] = config.sigmas[i]
    belief.noise_scale = 1.0
    if has_parameters(belief):
        forget_parameters(belief.parameters)
    burns_restart(config.burns, belief.watch, belief.signatures, belief.time_s)
    sigma_rad = attitude_sigma(belief)
    if sigma_rad > (0.0 if belief.lost else LOST_RAD):
        belief.lost = 1
        scale_attitude(LOST_RAD / sigma_rad, belief)


def restart(config: Config, work: Work) -> None:
    """Adds the prior's covariance to the present one. The constants take their priors' again."""
    belief = work.belief
    set_aside(work)
    for i in range(STATES):
        belief.root[i][i] = config.sigmas[i]
    fold(work)
    if has_parameters(belief):
        matrix_zero(STATES, STATES, work.set_aside)
        for j in range(STATES):
            spread = new_vector(PARAMETERS)
            spread_of(belief.parameters, j, spread)
            for k in range(PARAMETERS):
                work.set_aside[k][j] = spread[k]
        fold(work)
        forget_parameters(belief.parameters)
    burns_restart(config.burns, belief.watch, belief.signatures, belief.time_s)
    belief.jump.score = 0
    belief.noise_scale = 1.0
    belief.barrier_s = belief.time_s
    belief.misses = 0
    belief.widened = 1
    belief.restarts = count_up(belief.restarts)


def shadow_change(x: States, size_squared: float, change: States) -> None:
    """Takes a small change of x through the Jacobian of the switch."""
    along = 0.0
    for j in range(TUMBLING_MRP, TUMBLING_RATE):
        along += change[j] * x[j]
    for j in range(TUMBLING_MRP, TUMBLING_RATE):
        change[j] = (2.0 * along * x[j] / size_squared - change[j]) / size_squared


def switch_to_shadow(work: Work) -> None:
    """MRPs are singular at a full turn, so past a half turn they give way to their shadow,
    -p/|p|^2, which is the same attitude.
    """
    belief = work.belief
    size_squared = mrp_square(belief.x, TUMBLING_MRP)
    if not (size_squared > 1.0):
        return
    for i in range(STATES):
        shadow_change(belief.x, size_squared, belief.root[i])
    for k in range(PARAMETERS if has_parameters(belief) else 0):
        shadow_change(belief.x, size_squared, belief.parameters.effects[k])
    for j in range(TUMBLING_MRP, TUMBLING_RATE):
        belief.x[j] = -belief.x[j] / size_squared
    set_aside(work)
    fold(work)


def settle(work: Work) -> None:
    """Follows each change of the estimate.

    A lost attitude's sigma is held at the limit, so that no sigma point reaches the singularity and
    the other states carry on.
    """
    switch_to_shadow(work)
    sigma_rad = attitude_sigma(work.belief)
    if sigma_rad > LOST_RAD:
        work.belief.lost = 1
        scale_attitude(LOST_RAD / sigma_rad, work.belief)


def weigh(m: RowCount, underweighting: float, work: Work, output: Output) -> Status:
    """Weighs work.measured, given its moments, its reach and its covariance work.noise."""
    noise = packed(work.noise, m)
    if underweighting > 0.0:
        for i in range(m):
            predicted = column_square(STATES, m, work.moments.slopes, i)
            noise[i][i] = underweighted(noise[i][i], predicted, underweighting)
    if cholesky(m, noise) != Status.OK:
        return Status.BAD_VARIANCE
    status = srukf_weigh(
        STATES, m, work.moments, work.measured, noise, work.belief.root, work.unscented
    )
    if status == Status.OK:
        copy(m, work.unscented.row, work.whitened)
        if has_parameters(work.belief):
            weigh_parameters(m, work)
    output.nis = work.unscented.nis / float(m)
    return status


def correct(m: RowCount, work: Work, output: Output) -> Status:
    """Applies the update that was last weighed."""
    belief = work.belief
    status = unscented_accept(STATES, belief.x, belief.root, work.unscented)
    if has_parameters(belief):
        correct_parameters(m, work)
    output.outcome = Outcome.USED
    settle(work)
    return status
