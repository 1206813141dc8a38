"""The update with one frame's detections, and the restart when they stop fitting."""

from flightsw.filters.editing import SURPRISE_CAP, Edit, health_record
from flightsw.filters.unscented import unscented_covariance
from flightsw.kit.findings import burns_on
from flightsw.navigators.pose.associate import associate, is_usable
from flightsw.navigators.pose.belief import correct, restart, weigh
from flightsw.navigators.pose.observe import observe, rows_per_corner
from flightsw.navigators.pose.operate import rewind
from flightsw.navigators.pose.parameters import RowCount, has_parameters, spread_reach
from flightsw.navigators.pose.records import (
    MAX_DETECTIONS,
    MIN_PAIRS,
    STATES,
    Belief,
    Config,
    Fate,
    Input,
    Method,
    Outcome,
    Output,
    State,
    Work,
)
from flightsw.navigators.pose.screen import MAX_NOISE_SCALE, screen
from flightsw.navigators.pose.watch import describe_frame, listen
from flightsw.num.matrix import matrix_finite
from flightsw.num.memory import packed
from flightsw.num.scalar import DBL_MAX, count_up, maximum, sqrt
from flightsw.num.status import Status
from flightsw.num.vector import all_finite, axpy_part, copy, norm

# In pixels or metres. A detection beyond this is a mistake.
MAX_COORDINATE = 1e6


def gather(input: Input, belief: Belief, output: Output) -> Status:
    """Adds the input's detections to those from tiles, and copies them all to the output."""
    first = belief.detection_count
    if input.detection_count > MAX_DETECTIONS - first:
        return Status.TOO_MANY_MEASUREMENTS
    for i in range(input.detection_count):
        detection = input.detections[i]
        if not all_finite(3, detection):
            return Status.NOT_FINITE
        if detection[2] < 0.0 or norm(3, detection) > MAX_COORDINATE:
            return Status.BAD_INPUT
        copy(3, detection, belief.detections[min(first + i, MAX_DETECTIONS - 1)])
    belief.detection_count = min(first + input.detection_count, MAX_DETECTIONS)
    output.detection_count = belief.detection_count
    for i in range(belief.detection_count):
        copy(3, belief.detections[i], output.detections[i])
    return Status.OK


def innovate(config: Config, work: Work, output: Output) -> None:
    """Puts the innovation's covariance in work.spread's upper half, and residuals in the output."""
    rows = rows_per_corner(config)
    m = rows * work.pair_count
    noise = packed(work.noise, m)
    spread = packed(work.spread, m)
    unscented_covariance(STATES, m, work.moments, spread)
    if has_parameters(work.belief):
        spread_reach(m, work)
    for pair in range(work.pair_count):
        detection = work.paired[pair]
        for axis in range(rows):
            i = rows * pair + axis
            axpy_part(i, m, 1.0, noise[i], spread[i])
            output.residuals[detection][axis] = work.measured[i] - work.moments.mean[i]
            output.residual_sigmas[detection][axis] = sqrt(spread[i][i])


def tune_noise(output: Output, work: Work) -> None:
    """The paper's Eq. 50-52: adds the noise that raises each variance to the squared residual."""
    m = 3 * work.pair_count
    noise = packed(work.noise, m)
    for pair in range(work.pair_count):
        detection = work.paired[pair]
        for axis in range(3):
            i = 3 * pair + axis
            residual = output.residuals[detection][axis]
            sigma = output.residual_sigmas[detection][axis]
            noise[i][i] += maximum(residual * residual - sigma * sigma, 0.0)


def reject(config: Config, m: RowCount, work: Work, output: Output) -> Status:
    """The watch still hears the m values, since a burn moves all the corners at once."""
    output.outcome = Outcome.REJECTED
    if not burns_on(config.burns):
        return Status.OK
    status = weigh(m, config.underweighting, work, output)
    output.nis = 0.0
    if status == Status.OK and describe_frame(m, work) == Status.OK:
        return listen(config, False, work)
    return status


def accept(config: Config, work: Work, output: Output) -> Status:
    for pair in range(work.pair_count):
        output.fates[work.paired[pair]] = Fate.USED
    if config.method == Method.MTF or config.method == Method.PUBLISHED:
        tune_noise(output, work)
    work.belief.widened = 0
    m = rows_per_corner(config) * work.pair_count
    status = weigh(m, config.underweighting, work, output)
    if status != Status.OK:
        return status
    is_heard = burns_on(config.burns) and describe_frame(m, work) == Status.OK
    status = correct(m, work, output)
    return listen(config, True, work) if status == Status.OK and is_heard else status


def update(state: State, edit: Edit, work: Work, output: Output) -> Status:
    config = state.config
    status = observe(state, output, work)
    if status != Status.OK:
        return status
    innovate(config, work, output)
    if not matrix_finite(MAX_DETECTIONS, 3, output.residual_sigmas):
        return Status.NOT_FINITE
    if edit == Edit.INHIBIT:
        return Status.OK
    all_rows = rows_per_corner(config) * work.pair_count
    if config.gate_nis > 0.0:
        threshold = DBL_MAX if edit == Edit.FORCE else config.gate_nis
        status = screen(state, threshold, work, output)
    if status != Status.OK:
        output.outcome = Outcome.REJECTED
        return status
    if work.pair_count < MIN_PAIRS:
        return reject(config, all_rows, work, output)
    return accept(config, work, output)


def count_frame(config: Config, edit: Edit, matched: int, output: Output, work: Work) -> None:
    """Counts a frame that could have been used, and restarts after a run of them in which at most
    half the detections fitted.

    Outliers count as fitting while the noise scale can still grow, or a rise in the noise would set
    it off.
    """
    belief = work.belief
    usable = 0
    dropped = 0
    for i in range(belief.detection_count):
        if is_usable(config, belief.detections[i]):
            usable += 1
        if output.fates[i] == Fate.DROPPED:
            dropped += 1
    if usable < MIN_PAIRS:
        return
    used = output.outcome == Outcome.USED
    health_record(belief.health, edit, used, output.nis if used else SURPRISE_CAP)
    if edit == Edit.INHIBIT:
        return
    learning = config.method == Method.CONSISTENT and belief.noise_scale < MAX_NOISE_SCALE
    fitted = matched if learning else matched - dropped
    belief.misses = 0 if 2 * fitted > usable else count_up(belief.misses)
    # Until an update has narrowed the covariance again, another restart would only lose more.
    if belief.misses >= config.restart_after and not belief.widened:
        restart(config, work)


def measure(state: State, input: Input, work: Work, output: Output) -> Status:
    belief = work.belief
    status = gather(input, belief, output)
    if status != Status.OK:
        return status
    if belief.lost:
        output.outcome = Outcome.LOST
    else:
        output.outcome = Outcome.TOO_FEW
        copy(STATES, belief.x, work.x_then)
        rewind(state, work.x_then, work)
        matched = associate(state.config, work, output)
        if matched >= MIN_PAIRS:
            status = update(state, input.edit, work, output)
        count_frame(state.config, input.edit, matched, output, work)
    if input.edit == Edit.INHIBIT:
        output.outcome = Outcome.INHIBITED
    else:
        belief.tracking = 1 if output.outcome == Outcome.USED else 0
    belief.measured_s = input.time_s
    belief.detection_count = 0
    return status
