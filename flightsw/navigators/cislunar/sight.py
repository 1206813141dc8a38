"""What the cislunar navigator does with a sighting: update, gate, start or restart."""

from flightsw.filters.editing import Edit, edit_passes, health_record
from flightsw.filters.mixture import mixture_heaviest, mixture_normalise, mixture_remove
from flightsw.filters.operations import lateness
from flightsw.filters.unscented import UnscentedWork, unscented_select
from flightsw.kit.biases import biases_on
from flightsw.models.log_depth import log_depth_axes
from flightsw.navigators.cislunar.acquire import acquire, reacquire
from flightsw.navigators.cislunar.allow import is_watching, take_biases, watch_for_burns, weigh
from flightsw.navigators.cislunar.bank import reduce_bank, sighting_noise, take_measured
from flightsw.navigators.cislunar.cartesian import update_cartesian
from flightsw.navigators.cislunar.copying import fetch
from flightsw.navigators.cislunar.forms import underweight
from flightsw.navigators.cislunar.propagate import propagate
from flightsw.navigators.cislunar.records import (
    STATES,
    Config,
    Input,
    Method,
    Mixand,
    Outcome,
    Output,
    State,
    Work,
)
from flightsw.num.elementary import atan2, cos, log
from flightsw.num.matrix import apply, column_square, matrix_copy
from flightsw.num.memory import new_vector, packed
from flightsw.num.scalar import DBL_MAX, count_up, maximum, minimum, sqrt
from flightsw.num.status import Status
from flightsw.num.vector import copy, norm, zero

# A bank's axes turn to a sighting within this angle of them without a second look.
SAFE_TURN_RAD = 0.2
# So many gated sightings in a row give the watch time to look for a burn, before a restart.
# A bank that has not yet taken as many is more likely to have started wrong.
WATCHING_PATIENCE = 40


def report_innovation(innovation: UnscentedWork, arc_per_azimuth: float, output: Output) -> None:
    """Puts the last innovation in the output, with the azimuth's part times `arc_per_azimuth`."""
    root = packed(innovation.innovation_root, 2)
    shared = root[0][1]
    own = root[1][1]
    output.residual_rad[0] = arc_per_azimuth * innovation.residual[0]
    output.residual_rad[1] = innovation.residual[1]
    output.residual_sigma_rad[0] = arc_per_azimuth * root[0][0]
    output.residual_sigma_rad[1] = sqrt(shared * shared + own * own)
    output.nis = innovation.nis


def update_aimed(config: Config, input: Input, mixand: Mixand, work: Work) -> Status:
    """The linear update of a banked mixand whose axes point along the sighting."""
    sighting_noise(config, input.elevation_rad, work)
    for j in range(2):
        underweight(config, j, column_square(STATES, STATES, mixand.spread, j), work)
    zero(2, work.measured)
    status = unscented_select(STATES, 0, 2, mixand.x, mixand.spread, work.moments)
    if status == Status.OK:
        status = take_biases(config, input, True, mixand, work)
    return take_measured(2, work.angle_noise, mixand, work) if status == Status.OK else status


def restate_innovation(work: Work) -> None:
    """The mixand's own update took the biases as known. This gives the whole innovation."""
    own = work.unscented
    root = packed(own.innovation_root, 2)
    own.nis = work.innovation.nis
    own.log_likelihood = -0.5 * own.nis
    for i in range(2):
        own.residual[i] = work.residual_rad[i]
        own.log_likelihood -= log(work.innovation.root[i][i])
        copy(2, work.innovation.root[i], root[i])


def update(config: Config, input: Input, work: Work, output: Output) -> Status:
    """Updates each mixand and its log weight, and finds work.least_nis.

    A mixand that fails is dropped. With the last one, a Cartesian filter fails the step.
    """
    belief = work.belief
    mixture = belief.mixture
    heaviest = mixture_heaviest(mixture)
    aimed = belief.banked == 1 and work.late_s == 0.0
    arc_per_azimuth = 1.0 if aimed else cos(input.elevation_rad)
    status = Status.OK
    for place in range(mixture.count - 1, -1, -1):
        mixand = belief.mixands[mixture.slots[place]]
        if aimed:
            status = update_aimed(config, input, mixand, work)
        else:
            status = update_cartesian(config, input, mixand, work)
        if status != Status.OK:
            mixture_remove(mixture, place)
            continue
        if biases_on(config.biases):
            restate_innovation(work)
        mixture.log_weights[place] += work.unscented.log_likelihood
        work.least_nis = minimum(work.unscented.nis, work.least_nis)
        if place == heaviest:
            report_innovation(work.unscented, arc_per_azimuth, output)
    return Status.OK if mixture.count > 0 or belief.banked else status


def turn_to(input: Input, work: Work) -> float:
    """The angle from the bank's line of sight to the input's."""
    log_depth_axes(work.camera, input.azimuth_rad, input.elevation_rad, work.next_axes)
    in_bank_axes = new_vector(3)
    apply(3, 3, work.belief.axes, work.next_axes[2], in_bank_axes)
    return atan2(norm(2, in_bank_axes), in_bank_axes[2])


def is_far_off(state: State, input: Input, work: Work) -> bool:
    """Gates a sighting far from the bank's axes before they turn to it.

    Seen from the side, a mixand's spread grows without bound, and would let any outlier pass. It
    leaves work.belief as it was.
    """
    config = state.config
    belief = work.belief
    if not belief.banked or turn_to(input, work) < SAFE_TURN_RAD:
        return False
    far_off = propagate(state, input, False, work) == Status.OK
    angle = turn_to(input, work)
    for place in range(belief.mixture.count):
        mixand = belief.mixands[belief.mixture.slots[place]]
        gap = maximum(angle - norm(2, mixand.x), 0.0)
        variance = (
            config.angle_sigma_rad * config.angle_sigma_rad
            + column_square(STATES, STATES, mixand.spread, 0)
            + column_square(STATES, STATES, mixand.spread, 1)
        )
        far_off = far_off and gap * gap > config.gate_nis * variance
    fetch(state, work)
    return far_off


def reject(state: State, input: Input, work: Work, output: Output) -> Status:
    """Leaves a sighting out.

    The step is made again without it, so that it cannot even turn the bank's axes. The adaptive
    method restarts if the gate keeps closing, or if it has no mixand left.
    """
    config = state.config
    belief = work.belief
    inhibited = input.edit == Edit.INHIBIT
    fetch(state, work)
    output.outcome = Outcome.INHIBITED if inhibited else Outcome.GATED
    if work.late_s > 0.0:
        return Status.OK
    status = propagate(state, input, False, work)
    if status != Status.OK or inhibited or config.method != Method.ADAPTIVE:
        return status
    belief.misses = count_up(belief.misses)
    patience = config.restart_after
    if is_watching(config, belief) and belief.health.accepted > WATCHING_PATIENCE:
        patience = max(patience, WATCHING_PATIENCE)
    astray = config.restart_after > 0 and belief.misses >= patience
    if not astray and belief.mixture.count > 0:
        return Status.OK
    output.outcome = Outcome.RESTARTED
    return reacquire(config, input, work)


def take(state: State, input: Input, work: Work, output: Output) -> Status:
    """Takes the sighting into work.belief, which is at its time or, for a late one, after it."""
    config = state.config
    belief = work.belief
    starting = config.method == Method.ADAPTIVE and not belief.banked
    if belief.mixture.count == 0 or (starting and input.edit == Edit.INHIBIT):
        return reject(state, input, work, output)
    if starting and work.late_s > 0.0:
        return Status.TIME_BACKWARDS
    if starting:
        copy(STATES, belief.mixands[0].x, work.prior.x)
        matrix_copy(STATES, STATES, belief.mixands[0].spread, work.prior.spread)
        output.outcome = Outcome.STARTED
        work.least_nis = 2.0
        # Neither a surprise nor a comfort.
        return acquire(config, input, work)
    status = update(config, input, work, output)
    if status != Status.OK:
        return status
    if belief.mixture.count == 0 or not edit_passes(input.edit, work.least_nis, config.gate_nis):
        return reject(state, input, work, output)
    belief.misses = 0
    output.outcome = Outcome.USED
    return reduce_bank(work) if belief.banked else mixture_normalise(belief.mixture)


def weigh_gated(config: Config, input: Input, work: Work) -> Status:
    """Fills work.innovation on the bank's axes, which have not turned to this sighting."""
    belief = work.belief
    mixand = belief.mixands[belief.mixture.slots[0]]
    log_depth_axes(work.camera, input.azimuth_rad, input.elevation_rad, work.next_axes)
    seen = new_vector(3)
    apply(3, 3, belief.axes, work.next_axes[2], seen)
    for j in range(2):
        work.innovation.residual[j] = atan2(seen[j], seen[2]) - mixand.x[j]
    sighting_noise(config, input.elevation_rad, work)
    status = unscented_select(STATES, 0, 2, mixand.x, mixand.spread, work.moments)
    return weigh(config, input, True, mixand, work) if status == Status.OK else status


def measure(state: State, input: Input, work: Work, output: Output) -> Status:
    """Propagates work.belief to the sighting, takes it in or leaves it out, and counts it."""
    config = state.config
    belief = work.belief
    if belief.sighted == 1 and input.time_s == belief.time_s:
        return Status.OUT_OF_SEQUENCE
    work.late_s = lateness(input.time_s, belief.time_s, belief.barrier_s, config.max_late_s)
    work.least_nis = DBL_MAX
    on_time = work.late_s == 0.0
    gating = input.edit == Edit.ACCEPT and config.gate_nis > 0.0
    status = Status.OK
    if on_time and gating and is_far_off(state, input, work):
        status = reject(state, input, work, output)
    else:
        status = propagate(state, input, True, work) if on_time else Status.OK
        status = take(state, input, work, output) if status == Status.OK else status
    used = output.outcome != Outcome.GATED
    health_record(belief.health, input.edit, used, 0.5 * work.least_nis)
    belief.sighted = 1 if on_time else belief.sighted
    # The watch hears a sighting only if the one mixand was there to weigh it.
    if status != Status.OK or not on_time or not is_watching(config, state.belief):
        return status
    if not is_watching(config, belief):
        return status
    if output.outcome == Outcome.GATED and weigh_gated(config, input, work) == Status.OK:
        return watch_for_burns(config, False, work)
    return watch_for_burns(config, True, work) if output.outcome == Outcome.USED else status
