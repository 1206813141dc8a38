"""The update with one frame's detections, and the restart when they stop fitting."""

from flightsw.filters.unscented import unscented_covariance
from flightsw.navigators.pose.associate import associate, is_usable
from flightsw.navigators.pose.belief import correct, widen
from flightsw.navigators.pose.observe import observe, rows_per_corner
from flightsw.navigators.pose.records import (
    MAX_DETECTIONS,
    MIN_PAIRS,
    STATES,
    Fate,
    Method,
    Outcome,
)
from flightsw.navigators.pose.screen import MAX_NOISE_SCALE, screen
from flightsw.num.matrix import matrix_finite
from flightsw.num.memory import Record
from flightsw.num.scalar import count_up, maximum, sqrt
from flightsw.num.status import Status
from flightsw.num.vector import all_finite, axpy, copy, norm

# In pixels or metres. A detection beyond this is a mistake.
MAX_COORDINATE = 1e6


def gather(input: Record, belief: Record, output: Record) -> Status:
    """Adds the input's detections to those from tiles, and copies them all to the output."""
    if input.detection_count > MAX_DETECTIONS - belief.detection_count:
        return Status.TOO_MANY_MEASUREMENTS
    for i in range(input.detection_count):
        detection = input.detections[i]
        if not all_finite(3, detection):
            return Status.NOT_FINITE
        if detection[2] < 0.0 or norm(3, detection) > MAX_COORDINATE:
            return Status.BAD_INPUT
        slot = belief.detection_count
        copy(3, detection, belief.detections[slot])
        belief.detection_count += 1
    output.detection_count = belief.detection_count
    for i in range(belief.detection_count):
        copy(3, belief.detections[i], output.detections[i])
    return Status.OK


def innovate(config: Record, work: Record, output: Record) -> None:
    """Puts the innovation's covariance in work.spread, and the residuals in the output.

    The paper's tuning (Eq. 50-52) adds what noise it takes to raise each variance to the squared
    residual.
    """
    rows = rows_per_corner(config)
    m = rows * work.pair_count
    tuned = config.method == Method.MTF or config.method == Method.PUBLISHED
    unscented_covariance(STATES, m, work.moments, work.spread)
    for pair in range(work.pair_count):
        detection = work.paired[pair]
        for axis in range(rows):
            i = rows * pair + axis
            axpy(m, 1.0, work.noise[i], work.spread[i])
            residual = work.measured[i] - work.moments.mean[i]
            variance = work.spread[i][i]
            output.residuals[detection][axis] = residual
            output.residual_sigmas[detection][axis] = sqrt(variance)
            if tuned:
                work.noise[i][i] += maximum(residual * residual - variance, 0.0)


def update(state: Record, work: Record, output: Record) -> Status:
    status = observe(state, output, work)
    if status != Status.OK:
        return status
    innovate(state.config, work, output)
    if not matrix_finite(MAX_DETECTIONS, 3, output.residual_sigmas):
        return Status.NOT_FINITE
    if state.config.method == Method.CONSISTENT:
        status = screen(state, work, output)
    if status != Status.OK or work.pair_count < MIN_PAIRS:
        output.outcome = Outcome.REJECTED
        return status
    for pair in range(work.pair_count):
        output.fates[work.paired[pair]] = Fate.USED
    work.belief.widened = 0
    m = rows_per_corner(state.config) * work.pair_count
    return correct(m, work, output)


def watch(config: Record, matched: int, work: Record) -> None:
    """Restarts after a run of frames in which at most half the detections fitted.

    Outliers count as fitting until the noise scale can grow no more, or a rise in the noise would
    set it off.
    """
    belief = work.belief
    usable = 0
    for i in range(belief.detection_count):
        if is_usable(config, belief.detections[i]):
            usable += 1
    if usable < MIN_PAIRS:
        return
    saturated = belief.noise_scale >= MAX_NOISE_SCALE
    fitted = work.pair_count if saturated else matched
    belief.misses = 0 if 2 * fitted > usable else count_up(belief.misses)
    # Until an update has narrowed the covariance again, another restart would only lose more.
    if belief.misses >= config.restart_after and not belief.widened:
        widen(config, work)
        belief.noise_scale = 1.0
        belief.misses = 0
        belief.widened = 1
        belief.restarts = count_up(belief.restarts)


def measure(state: Record, input: Record, work: Record, output: Record) -> Status:
    belief = work.belief
    status = gather(input, belief, output)
    if status != Status.OK:
        return status
    if belief.lost:
        output.outcome = Outcome.LOST
    else:
        output.outcome = Outcome.TOO_FEW
        matched = associate(state.config, work, output)
        if matched >= MIN_PAIRS:
            status = update(state, work, output)
        watch(state.config, matched, work)
    belief.tracking = 1 if output.outcome == Outcome.USED else 0
    belief.detection_count = 0
    return status
