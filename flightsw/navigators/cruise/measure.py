"""The cruise navigator's measurement update."""

from flightsw.filters.editing import Edit, edit_passes, health_forgive, health_record, underweighted
from flightsw.kit.biases import biases_update
from flightsw.kit.burns import burns_listen, burns_recover
from flightsw.models.ephemeris import Ephemeris
from flightsw.navigators.cruise.fix import remember
from flightsw.navigators.cruise.forms import (
    considered_update,
    factor,
    full_covariance,
)
from flightsw.navigators.cruise.records import STATES, Config, Input, Outcome, Output, State, Work
from flightsw.navigators.cruise.weigh import (
    angle_variance,
    compare,
    has_allowances,
    relinearise,
    show,
    weigh,
)
from flightsw.num.elementary import PI
from flightsw.num.matrix import matrix_copy
from flightsw.num.memory import new_matrix, new_vector
from flightsw.num.status import Status
from flightsw.num.vector import copy, dot


def take(state: State, input: Input, work: Work, output: Output) -> Status:
    """The update with a sighting that has been weighed."""
    config = state.config
    belief = work.belief
    noise = angle_variance(config, input)
    predicted = 0.5 * dot(2, output.residual_sigma_rad, output.residual_sigma_rad) - noise
    variance = underweighted(noise, predicted, config.underweighting)
    status = Status.OK
    if variance != noise:
        status = weigh(config, variance, work)
        show(work, output)
    if config.relinearise and work.delay_s_km == 0.0 and status == Status.OK:
        status = relinearise(state, input, variance, work)
    residual = new_vector(2)
    copy(2, work.residual_rad, residual)
    if status == Status.OK and has_allowances(config):
        status = weigh(config, variance, work)
        if status == Status.OK:
            status = biases_update(
                config.biases, belief.biases, belief.bias_effects, work.innovation, belief.x
            )
        copy(2, work.innovation.residual, residual)
    return considered_update(config, residual, variance, work) if status == Status.OK else status


def watch_for_burns(config: Config, used: bool, work: Work) -> Status:
    """Mends the orbit and its covariance if the sighting completes the case for it."""
    belief = work.belief
    time_s = belief.time_s
    if not burns_listen(
        config.burns, belief.watch, belief.signatures, work.innovation, used, time_s
    ):
        return Status.OK
    full_covariance(config.method, belief.spread, work.full_after)
    covariance = new_matrix(6, 6)
    for i in range(6):
        copy(6, work.full_after[i], covariance[i])
    has_found = burns_recover(
        belief.watch,
        belief.signatures,
        belief.biases,
        belief.bias_effects,
        belief.x,
        covariance,
        time_s,
    )
    for i in range(6):
        copy(6, covariance[i], work.full_after[i])
    if has_found:
        health_forgive(belief.health)
    matrix_copy(STATES, STATES, work.full_after, belief.spread)
    return factor(config.method, STATES, belief.spread)


def measure(state: State, ephemeris: Ephemeris, input: Input, work: Work, output: Output) -> Status:
    last = work.belief.sightings[0]
    if last.planet == input.planet and last.time_s == input.time_s:
        return Status.OUT_OF_SEQUENCE
    if state.config.own_sigmas and not 0.0 < input.angle_sigma_rad < PI:
        return Status.BAD_VARIANCE
    status = compare(state, ephemeris, input, work, output)
    if status != Status.OK:
        return status
    used = edit_passes(input.edit, output.nis, state.config.gate_nis)
    health_record(work.belief.health, input.edit, used, 0.5 * output.nis)
    if input.edit == Edit.INHIBIT:
        output.outcome = Outcome.INHIBITED
        return Status.OK
    output.outcome = Outcome.USED if used else Outcome.GATED
    if used:
        remember(input, work.belief)
        status = take(state, input, work, output)
    return watch_for_burns(state.config, used, work) if status == Status.OK else status
