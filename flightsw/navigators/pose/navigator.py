"""The pose of a tumbling satellite, from images of its corners. The caller owns all memory."""

from flightsw.filters.editing import Edit
from flightsw.filters.operations import lateness
from flightsw.kit.life_cycle import entry_points
from flightsw.models.attitude import mrp_from_quaternion, quaternion_standardise
from flightsw.models.tumbling import (
    TUMBLING_MRP,
    TUMBLING_RATE,
    TUMBLING_VELOCITY,
    TumblingBody,
    tumbling_invert_inertia,
)
from flightsw.navigators.pose.belief import load_root
from flightsw.navigators.pose.budget import renew_budget
from flightsw.navigators.pose.configure import configure, estimates_constants, sizes_valid
from flightsw.navigators.pose.copying import commit, fetch
from flightsw.navigators.pose.detect import detect
from flightsw.navigators.pose.measure import measure
from flightsw.navigators.pose.motion import body_of
from flightsw.navigators.pose.operate import manoeuvre, reset
from flightsw.navigators.pose.orient import orient
from flightsw.navigators.pose.parameters import forget_parameters
from flightsw.navigators.pose.propagate import propagate
from flightsw.navigators.pose.records import (
    STATES,
    Belief,
    Config,
    Input,
    Kind,
    Network,
    Output,
    State,
    Work,
)
from flightsw.navigators.pose.report import report_estimate
from flightsw.navigators.pose.windows import plan
from flightsw.num.matrix import matrix_copy, matrix_finite
from flightsw.num.memory import assign, new_vector
from flightsw.num.scalar import is_finite, is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.vector import all_finite


def load_prior(config: Config, belief: Belief) -> Status:
    unit = new_vector(4)
    if not quaternion_standardise(config.quaternion, unit):
        return Status.BAD_CONFIG
    mrp_from_quaternion(unit, TUMBLING_MRP, belief.x)
    for i in range(3):
        belief.x[i] = config.position_m[i]
        belief.x[TUMBLING_VELOCITY + i] = config.velocity_m_s[i]
        belief.x[TUMBLING_RATE + i] = config.rate_rad_s[i]
    if estimates_constants(config):
        forget_parameters(belief.parameters)
    load_root(config, belief)
    belief.measured_s = -1.0
    belief.oriented_s = -1.0
    return Status.OK if all_finite(STATES, belief.x) else Status.BAD_CONFIG


def load_body(config: Config, body: TumblingBody) -> Status:
    radius_m = config.orbit_radius_m
    rate_squared = config.mu_m3_s2 / (radius_m * radius_m * radius_m)
    body.orbit_rate_rad_s = sqrt(rate_squared)
    body.over_radius = 1.0 / radius_m
    body.torque_gain = 0.0 if config.no_gravity_gradient else 3.0 * rate_squared
    matrix_copy(3, 3, config.inertia_kg_m2, body.inertia)
    return tumbling_invert_inertia(body)


def start(state: State) -> Status:
    """Fills in the config's defaults, and takes its prior."""
    # With kappa 0, no weight is negative.
    state.tuning.alpha = 1.0
    state.tuning.beta = 2.0
    status = configure(state.config)
    if status == Status.OK:
        status = load_body(state.config, state.body)
    return load_prior(state.config, state.belief) if status == Status.OK else status


def is_ready(state: State) -> bool:
    """A damaged checkpoint must not become a zero divisor."""
    return is_positive(state.body.over_radius) and sizes_valid(state.config)


def arrive(state: State, input: Input, work: Work) -> Status:
    """Checks the input's flag and time, and moves work.belief there unless it is late."""
    belief = work.belief
    framed = input.kind == Kind.MEASURE or input.kind == Kind.TILE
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
        renew_budget(belief)
    status = body_of(state, belief.parameters.estimate, work.body)
    return status if status != Status.OK or work.late_s > 0.0 else propagate(state, input, work)


def attempt(state: State, network: Network, work: Work, input: Input, output: Output) -> Status:
    """Does the input's work on work.belief."""
    status = arrive(state, input, work)
    if status != Status.OK:
        return status
    if input.kind == Kind.TILE:
        status = detect(state.config, network, input, work, output)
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
        plan(state.config, input, work, output)
    return status


def report(
    state: State, belief: Belief, work: Work, input: Input, status: Status, output: Output
) -> Status:
    """A frame has many tiles, so one that was taken is spared the covariance."""
    if input.kind == Kind.TILE and status == Status.OK:
        return Status.OK
    return report_estimate(state, belief, work, output)


def conclude(belief: Belief, output: Output) -> None:
    output.time_s = belief.time_s
    assign(output.health, belief.health)
    output.restarts = belief.restarts
    output.lost = belief.lost


init, step = entry_points(
    start,
    attempt,
    report,
    is_ready=is_ready,
    conclude=conclude,
    checks_itself=True,
    copying=(fetch, commit),
)
