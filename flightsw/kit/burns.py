"""A watch for burns that nobody announced, beside a filter of any form.

It only listens until the residuals fit a burn far better than they fit noise or an offset of the
sensor. The error that such a burn has left is then taken out of the estimate, and the covariance is
widened by what stays unknown of it. It also opens a gate that has stayed shut.
Units are the caller's.
"""

from typing import Annotated

from flightsw.kit.biases import Biases
from flightsw.kit.findings import (
    BurnConfig,
    BurnWatch,
    Remedy,
    burns_blame,
    burns_judge_gated,
    burns_judge_used,
    burns_make_room,
    burns_name,
    burns_on,
    burns_withdraw,
)
from flightsw.kit.innovation import (
    BIASES,
    INNOVATION_VALUES,
    Innovation,
    carry_effects,
    innovation_gain,
)
from flightsw.kit.suspects import (
    SIGNATURE_CORRECTION,
    SIGNATURE_NOW,
    SIGNATURES,
    SUSPECT_OFFSET,
    SUSPECT_OUTLIER,
    SUSPECTS,
    suspect_add_biases,
    suspect_estimate,
    suspect_hear,
    suspects_meet_biases,
)
from flightsw.num.matrix import apply_transposed, matrix_copy, matrix_zero, mirror_upper
from flightsw.num.memory import Matrix, Vector, assign, clear, new_matrix, new_vector
from flightsw.num.scalar import count_up, is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import solve_upper
from flightsw.num.types import MatrixN, VectorN, generic
from flightsw.num.vector import axpy, copy, dot, scale, zero

# A residual counts towards a burn with at most this NIS for each value, so one outlier is too few.
BURNS_CAUTION_NIS = 6.0
# An outlier that got past the gate had about this NIS at most.
BURNS_OUTLIER_NIS = 25.0
# The covariance gains this many times the spread of the error that the suspects leave.
BURNS_MARGIN = 2.0

Signatures = Annotated[Matrix, SIGNATURES, "n"]


@generic
def burns_carry(
    config: BurnConfig,
    watch: BurnWatch,
    signatures: Signatures,
    kicks: Annotated[Matrix, 3, "n"],
    transition: MatrixN,
    start_s: float,
) -> None:
    """Goes with a time update from start_s. Row k of `kicks` is the state's change by a unit burn
    along axis k.
    """
    if not burns_on(config):
        return
    for slot in range(burns_make_room(config, watch, start_s), SUSPECTS - 1):
        assign(watch.suspects[slot], watch.suspects[slot + 1])
        for k in range(3):
            copy(len(transition), signatures[3 * slot + 3 + k], signatures[3 * slot + k])
    clear(watch.suspects[SUSPECTS - 1])
    watch.suspects[SUSPECTS - 1].time_s = start_s
    watch.suspects[SUSPECTS - 1].prior = 1.0 / config.max_change / config.max_change
    for k in range(3):
        copy(len(transition), kicks[k], signatures[SIGNATURE_CORRECTION - 3 + k])
    carry_effects(signatures, transition)
    for k in range(3):
        copy(len(transition), kicks[k], signatures[SIGNATURE_NOW + k])


@generic
def burns_suspect_outlier(
    watch: BurnWatch, signatures: Signatures, innovation: Innovation, time_s: float
) -> None:
    """If the prediction was wider than the noise, no gate could check what was just used."""
    spread = 0.0
    noise = 0.0
    for i in range(innovation.count):
        spread += innovation.spread[i][i]
        noise += innovation.variances[i]
    if not spread > 2.0 * noise:
        return
    suspect = watch.suspects[SUSPECT_OUTLIER]
    clear(suspect)
    suspect.time_s = time_s
    suspect.prior = 1.0 / (BURNS_OUTLIER_NIS * spread)
    for k in range(3):
        zero(len(signatures[0]), signatures[3 * SUSPECT_OUTLIER + k])
    for i in range(innovation.count):
        copy(len(signatures[0]), innovation.gain[i], signatures[3 * SUSPECT_OUTLIER + i])
        copy(BIASES, innovation.bias_gain[i], suspect.bias_errors[i])


@generic
def burns_listen(
    config: BurnConfig,
    watch: BurnWatch,
    signatures: Signatures,
    innovation: Innovation,
    used: bool,
    time_s: float,
) -> bool:
    """Hears a measurement that was used or gated. True if `burns_recover` is now due."""
    if not burns_on(config) or innovation_gain(len(signatures[0]), innovation) != Status.OK:
        return False
    limit = BURNS_CAUTION_NIS * float(innovation.count)
    caution = sqrt(limit / innovation.nis) if innovation.nis > limit else 1.0
    has_biases = suspects_meet_biases(innovation)
    for slot in range(SUSPECTS):
        responses = new_matrix(3, INNOVATION_VALUES)
        for k in range(3):
            signature = signatures[3 * slot + k]
            for i in range(innovation.count):
                responses[k][i] = dot(len(signature), innovation.partials[i], signature)
                if slot == SUSPECT_OFFSET:
                    responses[k][i] += innovation.by_bias[i][k]
            for i in range(innovation.count if used else 0):
                axpy(len(signature), -responses[k][i], innovation.gain[i], signature)
        if has_biases:
            suspect_add_biases(watch.suspects[slot], innovation, used, responses)
        suspect_hear(watch.suspects[slot], innovation, used, caution, responses)
    if used:
        burns_judge_used(config, watch, innovation, caution, time_s)
    else:
        undone = new_vector(INNOVATION_VALUES)
        for i in range(innovation.count):
            correction = signatures[SIGNATURE_CORRECTION]
            undone[i] = -dot(len(correction), innovation.partials[i], correction)
        burns_judge_gated(config, watch, innovation, undone)
    if used and watch.due != Remedy.CAUSE:
        burns_suspect_outlier(watch, signatures, innovation, time_s)
    return watch.due != Remedy.NONE


@generic
def burns_blend(
    signature: Annotated[Matrix, 3, "n"],
    sizes: Annotated[Matrix, 4, 3],
    weight: float,
    mean: VectorN,
    square: MatrixN,
) -> None:
    """Adds one suspect to the mean error and to its mean square. The last row of `sizes` is the
    best fit, and the others span its uncertainty.
    """
    for k in range(4):
        error = new_vector(len(mean))
        apply_transposed(3, len(mean), signature, sizes[k], error)
        for i in range(len(mean)):
            axpy(len(mean), weight * error[i], error, square[i])
        if k == 3:
            axpy(len(mean), weight, error, mean)


@generic
def burns_apply(mean: VectorN, square: MatrixN, x: Vector, p: MatrixN) -> None:
    """Takes the mean error out of x, and adds the spread about it to p."""
    for i in range(len(mean)):
        x[i] += mean[i]
        for j in range(len(mean)):
            p[i][j] += BURNS_MARGIN * (square[i][j] - mean[i] * mean[j])
    mirror_upper(len(mean), p)


@generic
def burns_allow(signatures: Signatures, allowance: float, p: MatrixN) -> None:
    """Adds that share of the velocity's mean variance to it, on each axis."""
    variance = 0.0
    for k in range(3):
        kick = signatures[SIGNATURE_NOW + k]
        square = dot(len(p), kick, kick)
        for i in range(len(p) if is_positive(square) else 0):
            variance += kick[i] * dot(len(p), p[i], kick) / (3.0 * square * square)
    for k in range(3):
        kick = signatures[SIGNATURE_NOW + k]
        for i in range(len(p)):
            axpy(len(p), allowance * variance * kick[i], kick, p[i])


@generic
def burns_correct(
    watch: BurnWatch,
    signatures: Signatures,
    biases: Biases,
    effects: Annotated[Matrix, BIASES, "m"],
    x: Vector,
    p: MatrixN,
    time_s: float,
) -> None:
    """Blends the suspects by their chances into one correction and one covariance."""
    weights = new_vector(SUSPECTS)
    burns_blame(watch, time_s, weights)
    mean = new_vector(len(p))
    square = new_matrix(len(p), len(p))
    bias_mean = new_vector(BIASES)
    bias_square = new_matrix(BIASES, BIASES)
    for slot in range(SUSPECT_OUTLIER, SUSPECTS):
        suspect = watch.suspects[slot]
        root = new_matrix(3, 3)
        sizes = new_matrix(4, 3)
        if not is_positive(suspect_estimate(suspect, root, sizes[3])):
            continue
        signature = new_matrix(3, len(p))
        for k in range(3):
            copy(len(p), signatures[3 * slot + k], signature[k])
            sizes[k][k] = 1.0
            solve_upper(3, root, sizes[k])
        burns_blend(signature, sizes, weights[slot], mean, square)
        burns_blend(suspect.bias_errors, sizes, weights[slot], bias_mean, bias_square)
    burns_apply(mean, square, x, p)
    burns_apply(bias_mean, bias_square, biases.estimate, biases.covariance)
    for k in range(BIASES):
        axpy(len(effects[0]), bias_mean[k], effects[k], x)
    copy(len(p), mean, signatures[SIGNATURE_CORRECTION])
    burns_name(watch, weights, time_s)


@generic
def burns_recover(
    watch: BurnWatch,
    signatures: Signatures,
    biases: Biases,
    effects: Annotated[Matrix, BIASES, "m"],
    x: Vector,
    p: MatrixN,
    time_s: float,
) -> bool:
    """Mends the filter's first states, their covariance and its biases, and reports why.

    Returns false if it only allowed for burns that are too small to see.
    """
    due = watch.due
    watch.due = Remedy.NONE
    if due == Remedy.ALLOWANCE:
        burns_allow(signatures, watch.amount, p)
    elif due == Remedy.CAUSE:
        burns_correct(watch, signatures, biases, effects, x, p, time_s)
    elif due == Remedy.WITHDRAWAL:
        axpy(len(p), -1.0, signatures[SIGNATURE_CORRECTION], x)
        zero(len(p), signatures[SIGNATURE_CORRECTION])
        burns_withdraw(watch, time_s)
    elif due == Remedy.REOPENING:
        for i in range(len(p)):
            scale(len(p), watch.amount, p[i])
        watch.found.reopenings = count_up(watch.found.reopenings)
    return due != Remedy.ALLOWANCE


@generic
def burns_restart(
    config: BurnConfig, watch: BurnWatch, signatures: Signatures, time_s: float
) -> None:
    """For a filter that has been given a new covariance. What was found stays."""
    if not burns_on(config):
        return
    matrix_zero(SIGNATURES, len(signatures[0]), signatures)
    for slot in range(SUSPECTS):
        clear(watch.suspects[slot])
        watch.suspects[slot].time_s = time_s
    watch.start_s = time_s
    watch.allowed_s = time_s
    watch.held = 0
    watch.held_nis = 0.0
    watch.shut = 0.0


@generic
def burns_copy(
    config: BurnConfig,
    watch: BurnWatch,
    signatures: Signatures,
    copied: BurnWatch,
    copied_signatures: Signatures,
) -> None:
    """Of a watch that is off, only what it reports is copied."""
    if burns_on(config):
        assign(copied, watch)
        matrix_copy(SIGNATURES, len(signatures[0]), signatures, copied_signatures)
    else:
        assign(copied.found, watch.found)
