"""What the cislunar navigator does with a sighting: update, gate, start or restart."""

from flightsw.filters.mixture import mixture_heaviest, mixture_normalise, mixture_remove
from flightsw.navigators.cislunar.acquire import acquire, reacquire
from flightsw.navigators.cislunar.bank import measure_zero, reduce_bank, sighting_noise
from flightsw.navigators.cislunar.cartesian import update_cartesian
from flightsw.navigators.cislunar.propagate import propagate
from flightsw.navigators.cislunar.records import STATES, Method, Outcome
from flightsw.num.elementary import cos
from flightsw.num.matrix import matrix_copy
from flightsw.num.memory import Record, assign
from flightsw.num.scalar import DBL_MAX, count_up, minimum, sqrt
from flightsw.num.status import Status
from flightsw.num.vector import copy


def report_innovation(innovation: Record, arc_per_azimuth: float, output: Record) -> None:
    """Puts the last innovation in the output, with the azimuth's part times `arc_per_azimuth`."""
    shared = innovation.innovation_root[0][1]
    own = innovation.innovation_root[1][1]
    output.residual_rad[0] = arc_per_azimuth * innovation.residual[0]
    output.residual_rad[1] = innovation.residual[1]
    output.residual_sigma_rad[0] = arc_per_azimuth * innovation.innovation_root[0][0]
    output.residual_sigma_rad[1] = sqrt(shared * shared + own * own)
    output.nis = innovation.nis


def update(config: Record, input: Record, work: Record, output: Record) -> Status:
    """Updates each mixand and its log weight, and finds work.least_nis.

    A mixand that fails is dropped. With the last one, a Cartesian filter fails the step.
    """
    belief = work.belief
    mixture = belief.mixture
    heaviest = mixture_heaviest(mixture)
    arc_per_azimuth = 1.0
    if belief.banked:
        sighting_noise(config, input.elevation_rad, work)
    else:
        arc_per_azimuth = cos(input.elevation_rad)
    work.least_nis = DBL_MAX
    status = Status.OK
    for place in range(mixture.count - 1, -1, -1):
        mixand = belief.mixands[mixture.slots[place]]
        if belief.banked:
            status = measure_zero(0, 2, work.angle_noise, mixand, work)
        else:
            status = update_cartesian(config, input, mixand, work)
        if status != Status.OK:
            mixture_remove(mixture, place)
            continue
        mixture.log_weights[place] += work.unscented.log_likelihood
        work.least_nis = minimum(work.unscented.nis, work.least_nis)
        if place == heaviest:
            report_innovation(work.unscented, arc_per_azimuth, output)
    return Status.OK if mixture.count > 0 or belief.banked else status


def reject(state: Record, input: Record, work: Record, output: Record) -> Status:
    """Leaves a sighting out.

    The step is made again without it, so that an outlier cannot even turn the bank's axes. The
    adaptive method restarts if that keeps happening, or if it has no mixand left.
    """
    config = state.config
    belief = work.belief
    assign(work.belief, state.belief)
    status = propagate(state, input, False, work)
    belief.misses = count_up(belief.misses)
    output.outcome = Outcome.GATED
    if status != Status.OK or config.method != Method.ADAPTIVE:
        return status
    astray = config.restart_after > 0 and belief.misses >= config.restart_after
    if not astray and belief.mixture.count > 0:
        return Status.OK
    output.outcome = Outcome.RESTARTED
    return reacquire(config, input, work)


def measure(state: Record, input: Record, work: Record, output: Record) -> Status:
    """Propagates work.belief to the sighting and takes it in."""
    n = STATES
    config = state.config
    belief = work.belief
    status = propagate(state, input, True, work)
    if status != Status.OK:
        return status
    if belief.mixture.count == 0:
        return reject(state, input, work, output)
    if config.method == Method.ADAPTIVE and not belief.banked:
        copy(n, belief.mixands[0].x, work.prior.x)
        matrix_copy(n, n, belief.mixands[0].spread, work.prior.spread)
        output.outcome = Outcome.STARTED
        return acquire(config, input, work)
    status = update(config, input, work, output)
    if status != Status.OK:
        return status
    gated = config.gate_nis > 0.0 and work.least_nis > config.gate_nis
    if gated or belief.mixture.count == 0:
        return reject(state, input, work, output)
    belief.misses = 0
    output.outcome = Outcome.USED
    return reduce_bank(work) if belief.banked else mixture_normalise(belief.mixture)
