"""The pose of a tumbling satellite, from images of its corners. The caller owns all memory."""

from flightsw.filters.editing import Edit
from flightsw.filters.operations import lateness
from flightsw.models.attitude import mrp_from_quaternion, mrp_to_quaternion, quaternion_standardise
from flightsw.models.tumbling import (
    TUMBLING_MRP,
    TUMBLING_RATE,
    TUMBLING_VELOCITY,
    tumbling_invert_inertia,
)
from flightsw.navigators.pose.belief import load_root, square
from flightsw.navigators.pose.configure import configure, sizes_valid
from flightsw.navigators.pose.detect import detect
from flightsw.navigators.pose.measure import measure
from flightsw.navigators.pose.operate import manoeuvre, reset
from flightsw.navigators.pose.orient import orient
from flightsw.navigators.pose.propagate import propagate
from flightsw.navigators.pose.records import MAX_DETECTIONS, STATES, Kind
from flightsw.navigators.pose.windows import plan
from flightsw.num.matrix import matrix_copy, matrix_finite
from flightsw.num.memory import Record, assign, clear
from flightsw.num.scalar import count_up, is_finite, is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.vector import all_finite, zero


def load_prior(config: Record, belief: Record) -> Status:
    # Init has no scratch, so an empty detection holds the quaternion for a moment.
    unit = belief.detections[0]
    if not quaternion_standardise(config.quaternion, unit):
        return Status.BAD_CONFIG
    mrp_from_quaternion(unit, TUMBLING_MRP, belief.x)
    zero(4, unit)
    for i in range(3):
        belief.x[i] = config.position_m[i]
        belief.x[TUMBLING_VELOCITY + i] = config.velocity_m_s[i]
        belief.x[TUMBLING_RATE + i] = config.rate_rad_s[i]
    load_root(config, belief)
    belief.measured_s = -1.0
    belief.oriented_s = -1.0
    return Status.OK if all_finite(STATES, belief.x) else Status.BAD_CONFIG


def load_body(config: Record, body: Record) -> Status:
    radius_m = config.orbit_radius_m
    rate_squared = config.mu_m3_s2 / (radius_m * radius_m * radius_m)
    body.orbit_rate_rad_s = sqrt(rate_squared)
    body.over_radius = 1.0 / radius_m
    body.torque_gain = 0.0 if config.no_gravity_gradient else 3.0 * rate_squared
    matrix_copy(3, 3, config.inertia_kg_m2, body.inertia)
    return tumbling_invert_inertia(body)


def init(state: Record, config: Record) -> Status:
    """Starts from the config's prior. On failure the state is all zeros."""
    clear(state)
    state.initialised = 1
    assign(state.config, config)
    # With kappa 0, no weight is negative.
    state.tuning.alpha = 1.0
    state.tuning.beta = 2.0
    status = configure(state.config)
    if status == Status.OK:
        status = load_body(state.config, state.body)
    if status == Status.OK:
        status = load_prior(state.config, state.belief)
    if status != Status.OK:
        clear(state)
    return status


def is_ready(state: Record) -> bool:
    """Whether the state came from init.

    A damaged checkpoint must not become a zero divisor or a wild index.
    """
    return (
        is_positive(state.body.over_radius)
        and sizes_valid(state.config)
        and state.initialised == 1
        and state.belief.detection_count <= MAX_DETECTIONS
    )


def report_estimate(belief: Record, output: Record) -> Status:
    n = STATES
    square(belief.root, output.covariance)
    for i in range(3):
        v = TUMBLING_VELOCITY + i
        p = TUMBLING_MRP + i
        w = TUMBLING_RATE + i
        output.position_m[i] = belief.x[i]
        output.velocity_m_s[i] = belief.x[v]
        output.mrp[i] = belief.x[p]
        output.rate_rad_s[i] = belief.x[w]
        output.position_sigma_m[i] = sqrt(output.covariance[i][i])
        output.velocity_sigma_m_s[i] = sqrt(output.covariance[v][v])
        output.mrp_sigma[i] = sqrt(output.covariance[p][p])
        output.rate_sigma_rad_s[i] = sqrt(output.covariance[w][w])
    mrp_to_quaternion(belief.x, TUMBLING_MRP, output.quaternion)
    output.noise_scale = belief.noise_scale
    finite = all_finite(n, belief.x) and matrix_finite(n, n, output.covariance)
    return Status.OK if finite else Status.NOT_FINITE


def arrive(state: Record, input: Record, work: Record) -> Status:
    """Checks the input's kind, flag and time, and moves work.belief there unless it is late."""
    belief = work.belief
    framed = input.kind == Kind.MEASURE or input.kind == Kind.TILE
    if input.kind < Kind.PROPAGATE or input.kind > Kind.RESET:
        return Status.BAD_KIND
    if not is_finite(input.time_s):
        return Status.NOT_FINITE
    work.late_s = 0.0
    if framed or input.kind == Kind.ATTITUDE:
        if input.edit > Edit.FORCE:
            return Status.BAD_INPUT
        last_s = belief.measured_s if framed else belief.oriented_s
        if input.time_s == last_s and last_s >= 0.0:
            return Status.OUT_OF_SEQUENCE
        work.late_s = lateness(
            input.time_s, belief.time_s, belief.barrier_s, state.config.max_late_s
        )
    if framed and input.time_s != belief.detected_s:
        belief.detected_s = input.time_s
        belief.detection_count = 0
    return Status.OK if work.late_s > 0.0 else propagate(state, input, work)


def attempt(state: Record, work: Record, input: Record, output: Record) -> Status:
    """Does the input's work on work.belief."""
    status = arrive(state, input, work)
    if status != Status.OK:
        return status
    if input.kind == Kind.TILE:
        status = detect(state.config, input, work)
        output.detection_count = work.belief.detection_count
        return status if matrix_finite(STATES, STATES, work.belief.root) else Status.NOT_FINITE
    if input.kind == Kind.MEASURE:
        status = measure(state, input, work, output)
    elif input.kind == Kind.ATTITUDE:
        status = orient(state, input, work, output)
    elif input.kind == Kind.MANOEUVRE:
        status = manoeuvre(input, work)
    elif input.kind == Kind.RESET:
        reset(state.config, work.belief)
    else:
        plan(state.config, work, output)
    return report_estimate(work.belief, output) if status == Status.OK else status


def step(state: Record, work: Record, input: Record, output: Record) -> Status:
    """Takes one input. A step that fails changes nothing in the state but its fault count."""
    clear(output)
    if not is_ready(state):
        return Status.NOT_INITIALISED
    assign(work.belief, state.belief)
    status = attempt(state, work, input, output)
    if status == Status.OK:
        assign(state.belief, work.belief)
    else:
        state.faults = count_up(state.faults)
        clear(output)
        if report_estimate(state.belief, output) != Status.OK:
            clear(output)
    output.time_s = state.belief.time_s
    assign(output.health, state.belief.health)
    output.faults = state.faults
    output.restarts = state.belief.restarts
    output.lost = state.belief.lost
    return status
