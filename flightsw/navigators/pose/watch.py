"""The watch for burns. It hears each frame as one measurement of the target's position.

A burn leaves the rotation alone, so the watch follows the position and the velocity only.
"""

from flightsw.filters.editing import health_forgive
from flightsw.kit.burns import burns_carry, burns_listen, burns_recover
from flightsw.kit.findings import Remedy
from flightsw.kit.innovation import BIASES, innovation_whiten
from flightsw.models.tumbling import TUMBLING_VELOCITY
from flightsw.navigators.pose.belief import covariance_of, restart, square
from flightsw.navigators.pose.parameters import (
    RowCount,
    explained_part,
    has_parameters,
    through_model,
)
from flightsw.navigators.pose.records import (
    MAX_ROWS,
    ORBIT_STATES,
    PARAMETERS,
    STATES,
    Config,
    Work,
)
from flightsw.num.matrix import matrix_copy
from flightsw.num.memory import clear, new_matrix, new_vector, packed
from flightsw.num.scalar import absolute, minimum
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky, is_invertible, solve_upper, solve_upper_transposed
from flightsw.num.vector import copy, dot

# A jump goes from a NIS under the first to one over the second, within so many of the watch's
# resolutions. Its score then gains 1 with each frame that has the same size to within a half, and
# loses 1 with each other, since an outlier can spoil a frame.
QUIET_NIS = 8.0
JUMP_NIS = 80.0
JUMP_RESOLUTIONS = 2.5
JUMP_FIRST_SCORE = 3
JUMP_SCORE = 7


def carry_burns(config: Config, start_s: float, work: Work) -> None:
    """Comes between a step's unscented transform and its prediction."""
    belief = work.belief
    transition = new_matrix(ORBIT_STATES, ORBIT_STATES)
    for j in range(ORBIT_STATES):
        column = new_vector(STATES)
        column[j] = 1.0
        through_model(STATES, column, work, column)
        for i in range(ORBIT_STATES):
            transition[i][j] = column[i]
    kicks = new_matrix(3, ORBIT_STATES)
    for axis in range(3):
        kicks[axis][TUMBLING_VELOCITY + axis] = 1.0
    burns_carry(config.burns, belief.watch, belief.signatures, kicks, transition, start_s)


def fit_position(m: RowCount, work: Work) -> Status:
    """The shift of the target that best explains the weighed frame, and its covariance."""
    innovation = work.innovation
    slopes = new_matrix(3, MAX_ROWS)
    parts = new_matrix(3, PARAMETERS)
    root = new_matrix(3, 3)
    for i in range(3):
        shift = new_vector(STATES)
        shift[i] = 1.0
        through_model(m, shift, work, slopes[i])
        solve_upper_transposed(m, packed(work.unscented.innovation_root, m), slopes[i])
        innovation.residual[i] = dot(m, slopes[i], work.whitened)
        if has_parameters(work.belief):
            explained_part(m, slopes[i], work, parts[i])
            innovation.residual[i] -= dot(PARAMETERS, parts[i], work.explained)
        for j in range(i + 1):
            root[j][i] = dot(m, slopes[j], slopes[i]) - dot(PARAMETERS, parts[j], parts[i])
    if cholesky(3, root) != Status.OK or not is_invertible(3, root):
        return Status.NOT_POSITIVE_DEFINITE
    solve_upper_transposed(3, root, innovation.residual)
    solve_upper(3, root, innovation.residual)
    for i in range(3):
        innovation.spread[i][i] = 1.0
        solve_upper_transposed(3, root, innovation.spread[i])
        solve_upper(3, root, innovation.spread[i])
    return Status.OK


def describe_frame(m: RowCount, work: Work) -> Status:
    """Fills work.innovation from a frame that has been weighed and not yet applied."""
    innovation = work.innovation
    clear(innovation)
    status = fit_position(m, work)
    if status != Status.OK:
        return status
    covariance_of(work.belief, PARAMETERS, work.set_aside)
    innovation.count = 3
    for i in range(3):
        innovation.partials[i][i] = 1.0
        innovation.by_bias[i][i] = 1.0
        copy(ORBIT_STATES, work.set_aside[i], innovation.cross[i])
        innovation.variances[i] = innovation.spread[i][i] - work.set_aside[i][i]
    matrix_copy(3, 3, innovation.spread, innovation.root)
    return innovation_whiten(innovation)


def recover(work: Work) -> Status:
    """The watch widens the whole covariance, and the root for known constants gains as much."""
    belief = work.belief
    before = work.set_aside
    covariance_of(belief, PARAMETERS, before)
    widened = new_matrix(ORBIT_STATES, ORBIT_STATES)
    for i in range(ORBIT_STATES):
        copy(ORBIT_STATES, before[i], widened[i])
    clear(work.biases)
    no_effects = new_matrix(BIASES, ORBIT_STATES)
    if burns_recover(
        belief.watch, belief.signatures, work.biases, no_effects, belief.x, widened, belief.time_s
    ):
        health_forgive(belief.health)
        belief.barrier_s = belief.time_s
        belief.misses = 0
        # The noise that was learnt meanwhile was the burn's.
        belief.noise_scale = minimum(belief.noise_scale, 1.0)
    covariance = work.last_root
    square(belief.root, covariance)
    for i in range(ORBIT_STATES):
        for j in range(ORBIT_STATES):
            covariance[i][j] += widened[i][j] - before[i][j]
    status = cholesky(STATES, covariance)
    matrix_copy(STATES, STATES, covariance, belief.root)
    return status


def has_jumped(config: Config, work: Work) -> bool:
    """A burn's shift grows from frame to frame. One that comes at once and stays is a fault.

    The watch alone could not tell, since the learnt noise grows until the shift fits either.
    """
    jump = work.belief.jump
    innovation = work.innovation
    is_sudden = work.belief.time_s - jump.quiet_s <= JUMP_RESOLUTIONS * config.burns.resolution_s
    score = min(jump.score, JUMP_SCORE)
    if score > 0:
        first = new_vector(3)
        copy(3, jump.shift_m, first)
        solve_upper_transposed(3, innovation.root, first)
        size = dot(3, first, first)
        has_stayed = absolute(dot(3, first, innovation.whitened) - size) < 0.5 * size
        jump.score = score + 1 if has_stayed else score - 1
    elif is_sudden and innovation.nis > JUMP_NIS:
        jump.score = JUMP_FIRST_SCORE
        copy(3, innovation.residual, jump.shift_m)
    if innovation.nis < QUIET_NIS:
        jump.quiet_s = work.belief.time_s
    return jump.score >= JUMP_SCORE


def listen(config: Config, used: bool, work: Work) -> Status:
    """Hears the frame that was described, once it has been applied or rejected."""
    belief = work.belief
    if has_jumped(config, work):
        restart(config, work)
        return Status.OK
    is_due = burns_listen(
        config.burns, belief.watch, belief.signatures, work.innovation, used, belief.time_s
    )
    # A jump must not be taken for a burn before it has had the time to show.
    if is_due and belief.jump.score > 0:
        belief.watch.due = Remedy.NONE
        return Status.OK
    return recover(work) if is_due else Status.OK
