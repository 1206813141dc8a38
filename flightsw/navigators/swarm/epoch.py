"""Opening and closing an epoch: the prediction, and the update from what consensus gave."""

from flightsw.filters.consensus import CONSENSUS_SLOTS, MIN_SHARE, consensus_gain
from flightsw.filters.editing import health_forgive
from flightsw.filters.information import add_terms, change_form, pack_terms
from flightsw.filters.operations import add_burn, check_manoeuvre
from flightsw.kit.biases import biases_on
from flightsw.kit.burns import burns_restart
from flightsw.kit.findings import burns_are_finite, burns_on
from flightsw.kit.suspects import SIGNATURES
from flightsw.models.zonal import zonal_slope
from flightsw.navigators.swarm.initial import first_guess, initial_orbit, lines_fit
from flightsw.navigators.swarm.joint import joint_carry, joint_predict, joint_start
from flightsw.navigators.swarm.motion import predict
from flightsw.navigators.swarm.pairs import age_pairs
from flightsw.navigators.swarm.records import (
    JOINT_STATES,
    STATES,
    TERMS,
    Config,
    Content,
    Input,
    Kind,
    Method,
    Outcome,
    Output,
    Phase,
    Square,
    Stage,
    State,
    States,
    Terms,
    Work,
)
from flightsw.navigators.swarm.relay import (
    RESTART_EPOCHS,
    relay_close,
    relay_keep,
    relay_sign,
    relay_start,
)
from flightsw.navigators.swarm.sight import MAX_TERM
from flightsw.navigators.swarm.watch import (
    corrections_told,
    read_finding,
    watch_carry,
    watch_close,
    write_finding,
)
from flightsw.num.matrix import matrix_copy, matrix_zero
from flightsw.num.memory import assign, clear, new_matrix, new_vector
from flightsw.num.scalar import count_up
from flightsw.num.status import Status
from flightsw.num.vector import axpy, copy, norm, zero

# An outlier spoils the first orbits of two epochs. Lines that never fit are wrong in another way,
# which the residuals of tracking will show.
MAX_MISFITS = 4


def to_information(work: Work) -> Status:
    """Finds the information form of work.estimate."""
    covariance = new_matrix(STATES, STATES)
    matrix_copy(STATES, STATES, work.estimate.p, covariance)
    return change_form(
        STATES, work.estimate.x, covariance, work.information_vector, work.information
    )


def pack_prior(config: Config, work: Work) -> Status:
    """Puts work.estimate in work.prior_terms, in the form that the method averages."""
    status = to_information(work)
    if status != Status.OK:
        return status
    if config.method == Method.PUBLISHED:
        pack_terms(STATES, work.estimate.x, work.estimate.p, work.prior_terms)
    else:
        pack_terms(STATES, work.information_vector, work.information, work.prior_terms)
    return Status.OK if norm(TERMS, work.prior_terms) <= MAX_TERM else Status.NOT_FINITE


def advance(state: State, time_s: float, work: Work) -> Status:
    """Puts the estimate at that time in work.estimate, and any orbit in work.prior_terms."""
    span_s = time_s - state.estimate.time_s
    if span_s < 0.0:
        return Status.TIME_BACKWARDS
    assign(work.estimate, state.estimate)
    work.estimate.time_s = time_s
    if state.estimate.stage == Stage.ACQUIRING:
        return Status.OK
    if biases_on(state.config.biases):
        return joint_predict(state, span_s, work)
    status = predict(state.config, state.estimate.time_s, span_s, work)
    return pack_prior(state.config, work) if status == Status.OK else status


def keep_prediction(state: State, work: Work) -> None:
    tracking = state.estimate.stage != Stage.ACQUIRING
    biased = biases_on(state.config.biases)
    if tracking and biased:
        assign(state.joint, work.joint)
    if tracking and burns_on(state.config.burns) and work.estimate.time_s > state.estimate.time_s:
        if biased:
            joint_carry(state, work)
        else:
            watch_carry(state, work)
    assign(state.estimate, work.estimate)


def restart_watch(state: State) -> None:
    """For an estimate that has been given a new covariance."""
    config = state.config
    if biases_on(config.biases):
        burns_restart(config.burns, state.watch, state.joint_signatures, state.estimate.time_s)
    else:
        burns_restart(config.burns, state.watch, state.signatures, state.estimate.time_s)


def open_epoch(state: State, time_s: float, work: Work) -> Status:
    """An epoch that was left open is given up, with its sightings."""
    acquiring = state.estimate.stage == Stage.ACQUIRING
    status = advance(state, time_s, work)
    if status != Status.OK:
        return status
    keep_prediction(state, work)
    state.phase = Phase.SIGHTING
    clear(state.sighted)
    clear(state.message)
    state.message.degree = state.config.degree
    state.message.time_s = time_s
    if acquiring or biases_on(state.config.biases):
        age_pairs(state)
    else:
        write_finding(state.watch.found, state.message.pair)
        state.message.content = Content.TERMS
        state.message.terms.prior_share[0] = 1.0
        copy(TERMS, work.prior_terms, state.message.terms.prior)
    return Status.OK


def mean_prior(terms: Terms, vector: States, matrix: Square) -> None:
    """Puts the weighted mean of the priors in vector and matrix."""
    zero(STATES, vector)
    matrix_zero(STATES, STATES, matrix)
    add_terms(STATES, 1.0 / terms.prior_share[0], terms.prior, vector, matrix)


def fuse(terms: Terms, work: Work, output: Output) -> Status:
    """A weighted mean of information is a covariance intersection, so it is honest however the
    priors are correlated.

    The news is independent of them all, and no part of it counts more than once.
    """
    output.gain = consensus_gain(terms.shares)
    mean_prior(terms, work.information_vector, work.information)
    add_terms(STATES, output.gain, terms.news, work.information_vector, work.information)
    return change_form(
        STATES, work.information_vector, work.information, work.estimate.x, work.estimate.p
    )


def correct_as_published(state: State, work: Work, output: Output) -> Status:
    """The paper's Eq. 44 and 45, on the network's covariance: its agents carry N times that."""
    terms = state.message.terms
    if state.estimate.stage != Stage.TRACKING:
        mean_prior(terms, work.estimate.x, work.estimate.p)
        return Status.OK
    status = to_information(work)
    if status != Status.OK:
        return status
    output.gain = float(state.config.agents)
    zero(STATES, work.information_vector)
    add_terms(STATES, output.gain, terms.news, work.information_vector, work.information)
    correction = new_vector(STATES)
    status = change_form(
        STATES, work.information_vector, work.information, correction, work.estimate.p
    )
    if status == Status.OK:
        axpy(STATES, 1.0, correction, work.estimate.x)
    return status


def check_closing(config: Config, work: Work) -> Status:
    """An estimate that the next epoch could not open with is refused now."""
    status = pack_prior(config, work)
    if status == Status.OK and zonal_slope(config.field, work.estimate.x, work.motion) == 0.0:
        return Status.OUTSIDE_MODEL
    return status


def keep_first_orbit(state: State, work: Work) -> None:
    matrix_copy(STATES, STATES, work.estimate.p, state.first_covariance)
    assign(state.estimate, work.estimate)
    restart_watch(state)


def close_by_consensus(state: State, work: Work, output: Output) -> Status:
    joining = state.estimate.stage == Stage.ACQUIRING
    output.outcome = Outcome.JOINED if joining else Outcome.USED
    if state.config.method == Method.PUBLISHED:
        status = correct_as_published(state, work, output)
    else:
        status = fuse(state.message.terms, work, output)
    watching = burns_on(state.config.burns) and not joining
    widened = False
    if status == Status.OK and watching:
        widened = watch_close(state, output.gain, work)
        status = Status.OK if burns_are_finite(work.watch.found) else Status.NOT_FINITE
    if status == Status.OK:
        status = check_closing(state.config, work)
    if status != Status.OK:
        return status
    if joining:
        keep_first_orbit(state, work)
    else:
        assign(state.estimate, work.estimate)
    if watching:
        assign(state.watch, work.watch)
        matrix_copy(SIGNATURES, STATES, work.signatures, state.signatures)
    elif corrections_told(state.message.pair) > 0.0:
        read_finding(state.message.pair, state.watch.found)
    if widened:
        health_forgive(state.health)
    return Status.OK


def finds_orbit_afresh(state: State, work: Work) -> bool:
    """An orbit that shut the gate may be too far off to linearise about. The lines need none."""
    pairs = first_guess(state, work)
    if pairs < 2 or initial_orbit(state, work) != Status.OK:
        return False
    if not lines_fit(state.config, pairs, work) or relay_start(state, work) != Status.OK:
        return False
    return check_closing(state.config, work) == Status.OK


def keep_first_joint(state: State, work: Work) -> None:
    assign(state.joint, work.joint)
    state.restarts = 0
    relay_sign(state)


def close_by_relay(state: State, work: Work, output: Output) -> Status:
    if state.restarts > 0 and finds_orbit_afresh(state, work):
        output.outcome = Outcome.STARTED
        keep_first_orbit(state, work)
        keep_first_joint(state, work)
        health_forgive(state.health)
        return Status.OK
    output.outcome = Outcome.USED
    status = relay_close(state, work)
    if status == Status.OK:
        status = check_closing(state.config, work)
    if status == Status.OK:
        if 0 < state.restarts <= RESTART_EPOCHS:
            state.restarts -= 1
        relay_keep(state, work)
        relay_sign(state)
    return status


def close_by_lines(state: State, work: Work, output: Output) -> Status:
    """Looks for a first orbit. With the watch on, it waits for lines that have no outlier."""
    config = state.config
    output.outcome = Outcome.WAITING
    pairs = first_guess(state, work) if state.estimate.stage == Stage.ACQUIRING else 0
    if pairs < 2:
        return Status.OK
    if config.method == Method.PUBLISHED:
        work.estimate.stage = Stage.ALIGNING
    status = initial_orbit(state, work)
    is_wary = burns_on(config.burns) and config.gate_nis > 0.0 and state.misfits < MAX_MISFITS
    if status == Status.OK and is_wary and not lines_fit(config, pairs, work):
        state.misfits = count_up(state.misfits)
        return Status.OK
    biased = biases_on(config.biases)
    if status == Status.OK and biased:
        status = relay_start(state, work)
    if status == Status.OK:
        status = check_closing(config, work)
    if status != Status.OK:
        return status
    output.outcome = Outcome.STARTED
    keep_first_orbit(state, work)
    if biased:
        keep_first_joint(state, work)
    return Status.OK


def close_epoch(state: State, work: Work, output: Output) -> Status:
    assign(work.estimate, state.estimate)
    work.estimate.stage = Stage.TRACKING
    if state.message.terms.prior_share[0] > MIN_SHARE:
        status = close_by_consensus(state, work, output)
    elif state.estimate.stage == Stage.TRACKING and biases_on(state.config.biases):
        status = close_by_relay(state, work, output)
    else:
        status = close_by_lines(state, work, output)
    if status == Status.OK:
        state.phase = Phase.CLOSED
    return status


def operate(state: State, input: Input, work: Work) -> Status:
    """A manoeuvre or a reset.

    Either gives up an open epoch, and the lines kept for a first orbit.
    """
    reset = input.kind == Kind.RESET
    status = Status.OK if reset else check_manoeuvre(input.manoeuvre)
    if status == Status.OK:
        status = advance(state, input.time_s, work)
    if status != Status.OK:
        return status
    keep_prediction(state, work)
    estimate = state.estimate
    tracking = estimate.stage != Stage.ACQUIRING
    biased = tracking and biases_on(state.config.biases)
    if reset:
        matrix_copy(STATES, STATES, state.first_covariance, estimate.p)
        health_forgive(state.health)
        restart_watch(state)
        if biased:
            joint_start(estimate, state.joint)
    elif tracking:
        add_burn(STATES, input.manoeuvre, 1.0, estimate.x, estimate.p)
        if biased:
            add_burn(JOINT_STATES, input.manoeuvre, 1.0, state.joint.x, state.joint.p)
    for slot in range(CONSENSUS_SLOTS):
        clear(state.pairs[slot])
    state.barrier_s = input.time_s
    state.phase = Phase.CLOSED
    return Status.OK
