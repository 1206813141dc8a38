"""The unknowns beside the 15 states: biases, a steady push, and the errors of burns.

Each is in sigmas of its prior, and records.py gives their places. A burn, a push or a clock moves a
bearing just as some change of the states would. So its slope comes from the states' slopes, and
takes no room for each bearing.
"""

from flightsw.kit.biases import CLOCK_BIAS, biases_on
from flightsw.kit.innovation import BIASES
from flightsw.models.formation import FORMATION_OBSERVER, formation_at, formation_start
from flightsw.navigators.rendezvous.records import (
    FIRST_BIAS,
    FIRST_EXECUTION,
    FIRST_FOUND,
    FOUND_TIME,
    FOUND_UNKNOWNS,
    MAX_UNCERTAIN_BURNS,
    STATES,
    TANGENT_SIGMAS,
    Model,
    Size,
    Solution,
    State,
    States,
    Unknowns,
    Work,
)
from flightsw.num.elementary import wrap_angle
from flightsw.num.memory import assign, clear, new_vector
from flightsw.num.products import apply_square
from flightsw.num.status import Status
from flightsw.num.vector import axpy, copy, scale, subtract

# The states' rates are taken by a difference over this time.
RATE_STEP_S = 0.1


def size_of(state: State, solution: Solution) -> Size:
    """How many unknowns the fit has. One that is not in use has no slope, and stays 0."""
    if state.uncertain_burns > 0:
        return FIRST_EXECUTION + 3 * state.uncertain_burns
    if solution.found > 0:
        return FIRST_FOUND + FOUND_UNKNOWNS * solution.found
    return FIRST_FOUND if biases_on(state.config.biases) else STATES


def is_plain(state: State, solution: Solution) -> bool:
    """Whether the states are all that is unknown, and the bearings' errors are independent."""
    return size_of(state, solution) == STATES and state.config.wander_sigma_rad == 0.0


def unknowns_of(solution: Solution, unknowns: Unknowns) -> None:
    copy(STATES, solution.x, unknowns)
    for i in range(len(solution.extras)):
        unknowns[STATES + i] = solution.extras[i]


def arrange(state: State, solution: Solution, unknowns: Unknowns, model: Model) -> None:
    """The model's burns and biases, for these unknowns."""
    config = state.config
    assign(model.plan, state.plan)
    slot = 0
    for k in range(state.plan.count):
        if state.burn_sigmas_m_s[k] > 0.0 and slot < MAX_UNCERTAIN_BURNS:
            for axis in range(3):
                error = unknowns[FIRST_EXECUTION + 3 * slot + axis]
                model.plan.burns[k].delta_v_m_s[axis] += state.burn_sigmas_m_s[k] * error
            slot += 1
    model.plan.target_count = solution.found
    for k in range(solution.found):
        burn = model.plan.target_burns[k]
        first = FIRST_FOUND + FOUND_UNKNOWNS * k
        delay_s = config.burns.resolution_s * unknowns[first + FOUND_TIME]
        burn.time_s = solution.found_times_s[k] + delay_s
        for axis in range(3):
            burn.delta_v_m_s[axis] = config.burns.max_change * unknowns[first + axis]
    for k in range(BIASES):
        model.biases[k] = config.biases.sigmas[k] * unknowns[FIRST_BIAS + k]


def states_of(state: State, x: States, states: States) -> None:
    """From x in the solution's units."""
    apply_square(STATES, True, state.prior_root, x, states)
    axpy(STATES, 1.0, state.config.states, states)


def in_prior_sigmas(state: State, change: States) -> None:
    """Turns a change of the states into one of x. A state that is held takes no part."""
    for i in range(STATES - 1, -1, -1):
        row = state.prior_root[i]
        for k in range(i + 1, STATES):
            change[i] -= row[k] * change[k]
        change[i] = change[i] / row[i] if row[i] > 0.0 else 0.0


def state_change(later: States, earlier: States, change: States) -> None:
    """With the observer's angles taken the short way round."""
    subtract(STATES, later, earlier, change)
    for i in range(FORMATION_OBSERVER + 1, STATES):
        change[i] = wrap_angle(change[i])


def move_states(model: Model, from_s: float, to_s: float, states: States, work: Work) -> Status:
    formation = work.launched
    status = formation_start(states, from_s, model.plan, formation, work.formation)
    if status == Status.OK:
        formation_at(formation, model.plan, to_s, states, work.formation)
    return status


def round_trip(state: State, far_s: float, states: States, work: Work) -> Status:
    """The states at the prior's time that, with the model's burns, lead to where the solution
    does at far_s with the nudged model's.
    """
    prior_s = state.config.prior_time_s
    states_of(state, work.solution.x, states)
    status = move_states(work.nudged, prior_s, far_s, states, work)
    return move_states(work.model, far_s, prior_s, states, work) if status == Status.OK else status


def find_burn_likeness(state: State, first: int, count: int, time_s: float, work: Work) -> Status:
    """work.likeness of the `count` unknowns of the burn at that time."""
    prior_s = state.config.prior_time_s
    # Any time on the far side of the burn from the prior serves, if no nudge reaches it.
    reach_s = 1.0 + state.config.burns.resolution_s
    far_s = time_s + reach_s if time_s >= prior_s else time_s - reach_s
    middle = new_vector(STATES)
    assign(work.nudged, work.model)
    status = round_trip(state, far_s, middle, work)
    unknowns = new_vector(len(work.step))
    moved = new_vector(STATES)
    for i in range(first, first + count):
        unknowns_of(work.solution, unknowns)
        unknowns[i] += TANGENT_SIGMAS
        arrange(state, work.solution, unknowns, work.nudged)
        if status == Status.OK:
            status = round_trip(state, far_s, moved, work)
        likeness = work.likeness[i - STATES]
        state_change(moved, middle, likeness)
        scale(STATES, 1.0 / TANGENT_SIGMAS, likeness)
        in_prior_sigmas(state, likeness)
        work.burn_times_s[i - STATES] = time_s
    return status


def find_clock_likeness(state: State, work: Work) -> Status:
    """A late picture shows the formation further along its path."""
    prior_s = state.config.prior_time_s
    first = new_vector(STATES)
    later = new_vector(STATES)
    states_of(state, work.solution.x, first)
    copy(STATES, first, later)
    clear(work.nudged)
    work.nudged.plan.elements = state.plan.elements
    status = move_states(work.nudged, prior_s, prior_s + RATE_STEP_S, later, work)
    likeness = work.likeness[CLOCK_BIAS]
    state_change(later, first, likeness)
    scale(STATES, state.config.biases.sigmas[CLOCK_BIAS] / RATE_STEP_S, likeness)
    in_prior_sigmas(state, likeness)
    return status


def find_likenesses(state: State, work: Work) -> Status:
    """For the clock and each unknown of a burn, the change of x that looks the same."""
    for i in range(len(work.likeness)):
        work.burn_times_s[i] = 0.0
        for j in range(STATES):
            work.likeness[i][j] = 0.0
    status = find_clock_likeness(state, work)
    for k in range(work.solution.found):
        first = FIRST_FOUND + FOUND_UNKNOWNS * k
        time_s = work.solution.found_times_s[k]
        if status == Status.OK:
            status = find_burn_likeness(state, first, FOUND_UNKNOWNS, time_s, work)
    slot = 0
    for k in range(state.plan.count):
        if status == Status.OK and state.burn_sigmas_m_s[k] > 0.0 and slot < MAX_UNCERTAIN_BURNS:
            first = FIRST_EXECUTION + 3 * slot
            status = find_burn_likeness(state, first, 3, state.plan.burns[k].time_s, work)
            slot += 1
    return status
