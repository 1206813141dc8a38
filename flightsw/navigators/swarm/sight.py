"""What an agent does with a line of sight."""

from typing import Annotated

from flightsw.filters.consensus import CONSENSUS_SLOTS
from flightsw.filters.editing import Edit, edit_passes, health_record, underweighted
from flightsw.filters.information import inform
from flightsw.kit.biases import biases_on
from flightsw.kit.findings import burns_on
from flightsw.navigators.swarm.motion import face, line_variance, look
from flightsw.navigators.swarm.pairs import check_line, give_receipt, store_line
from flightsw.navigators.swarm.records import (
    STATES,
    TERMS,
    Input,
    Line,
    Method,
    Outcome,
    Output,
    Phase,
    Sighted,
    Stage,
    State,
    Work,
)
from flightsw.navigators.swarm.relay import relay_sight
from flightsw.num.matrix import apply, apply_transposed
from flightsw.num.memory import Matrix, new_matrix, new_vector
from flightsw.num.scalar import count_up, is_finite, is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.vector import copy, dot, norm, scale

# No sum of terms below this can overflow.
MAX_TERM = 1e100

Rows = Annotated[Matrix, 2, STATES]


def innovate(
    state: State, line: Line, range_km: float, rows: Rows, work: Work, output: Output
) -> float:
    """Finds the residuals of the line and their NIS, and puts their partials in rows.

    Returns: the noise variance to update with, in rad^2, or 0 if there is none.
    """
    config = state.config
    for k in range(2):
        across = work.view.across[k]
        apply_transposed(3, STATES, work.view.transition, across, rows[k])
        scale(STATES, 1.0 / range_km, rows[k])
        output.residual_rad[k] = dot(3, across, work.view.seen)
    variance = line_variance(config, line, state.estimate.time_s, range_km)
    first_column = new_vector(STATES)
    apply(STATES, STATES, state.estimate.p, rows[0], first_column)
    second_column = new_vector(STATES)
    apply(STATES, STATES, state.estimate.p, rows[1], second_column)
    first = dot(STATES, rows[0], first_column)
    second = dot(STATES, rows[1], second_column)
    shared = dot(STATES, rows[1], first_column)
    if not is_positive(first + variance) or not is_positive(second + variance):
        return 0.0
    slope = shared / (first + variance)
    rest = second + variance - slope * shared
    if not is_positive(rest):
        return 0.0
    leading = output.residual_rad[0]
    unexplained = output.residual_rad[1] - slope * leading
    output.nis = leading * leading / (first + variance) + unexplained * unexplained / rest
    output.residual_sigma_rad[0] = sqrt(first + variance)
    output.residual_sigma_rad[1] = sqrt(second + variance)
    return underweighted(variance, 0.5 * (first + second), config.underweighting)


def add_news(state: State, variance: float, rows: Rows, output: Output) -> Status:
    """Adds the line's information to the news in the message."""
    terms = state.message.terms
    news = new_vector(TERMS)
    copy(TERMS, terms.news, news)
    for k in range(2):
        value = output.residual_rad[k]
        if state.config.method != Method.PUBLISHED:
            # Free of this agent's prediction, so that it holds for agents that differ.
            value += dot(STATES, rows[k], state.estimate.x)
        inform(STATES, rows[k], value, 1.0 / variance, news)
    if not (norm(TERMS, news) <= MAX_TERM):
        return Status.NOT_FINITE
    copy(TERMS, news, terms.news)
    terms.shares[state.config.agent % CONSENSUS_SLOTS] = 1.0
    return Status.OK


def note_line(variance: float, rows: Rows, output: Output, sighted: Sighted) -> None:
    """The watch hears of a used line through the news, and of a gated one from this."""
    if output.outcome == Outcome.USED:
        sighted.used = count_up(sighted.used)
    elif output.outcome == Outcome.GATED:
        sighted.gated = count_up(sighted.gated)
        weight = 1.0 / sqrt(variance)
        for k in range(2):
            copy(STATES, rows[k], sighted.rows[k])
            scale(STATES, weight, sighted.rows[k])
            sighted.residual[k] = weight * output.residual_rad[k]


def track_line(state: State, input: Input, work: Work, output: Output) -> Status:
    status = look(state.config, state.estimate, input.line, 0.0, work)
    if status == Status.OK:
        status = face(input.line, work.view)
    if status != Status.OK:
        return status
    rows = new_matrix(2, STATES)
    variance = innovate(state, input.line, work.view.range_km, rows, work, output)
    if not is_positive(variance) or not is_finite(output.nis):
        return Status.BAD_VARIANCE
    used = edit_passes(input.edit, output.nis, state.config.gate_nis)
    if used:
        status = add_news(state, variance, rows, output)
        output.outcome = Outcome.USED
    elif input.edit == Edit.INHIBIT:
        output.outcome = Outcome.INHIBITED
    else:
        output.outcome = Outcome.GATED
    if status == Status.OK:
        health_record(state.health, input.edit, used, 0.5 * output.nis)
        if burns_on(state.config.burns):
            note_line(variance, rows, output, state.sighted)
    return status


def check_sight(state: State, input: Input) -> Status:
    last = state.receipts[input.observer % CONSENSUS_SLOTS]
    repeated = (
        last.given == 1 and last.observer == input.observer and last.time_s == input.line.time_s
    )
    if state.phase != Phase.SIGHTING or repeated:
        return Status.OUT_OF_SEQUENCE
    if input.edit > Edit.FORCE:
        return Status.BAD_INPUT
    if state.barrier_s > 0.0 and input.line.time_s < state.barrier_s:
        return Status.TIME_BACKWARDS
    return check_line(state.config, input.time_s, input.line)


def sight(state: State, input: Input, work: Work, output: Output) -> Status:
    status = check_sight(state, input)
    if status != Status.OK:
        return status
    if state.estimate.stage == Stage.TRACKING and biases_on(state.config.biases):
        status = relay_sight(state, input, work, output)
    elif state.estimate.stage == Stage.TRACKING:
        status = track_line(state, input, work, output)
    elif input.edit == Edit.INHIBIT:
        output.outcome = Outcome.INHIBITED
        health_record(state.health, input.edit, False, 0.0)
    elif state.estimate.stage == Stage.ACQUIRING:
        output.outcome = store_line(state, input)
    else:
        output.outcome = Outcome.IGNORED
    if status == Status.OK:
        give_receipt(state, input.observer, input.line.time_s)
    return status
