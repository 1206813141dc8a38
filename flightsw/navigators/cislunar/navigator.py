"""Angles-only tracking of a neighbour in the Earth-Moon system. The caller owns all memory."""

from flightsw.filters.editing import Edit
from flightsw.filters.mixture import MAX_MIXANDS, mixture_start
from flightsw.filters.unscented import unscented_reach
from flightsw.kit.biases import biases_on, biases_valid
from flightsw.kit.findings import burns_valid
from flightsw.kit.life_cycle import entry_points
from flightsw.navigators.cislunar.copying import commit, fetch
from flightsw.navigators.cislunar.estimate import report
from flightsw.navigators.cislunar.forms import is_fixed_mixture, is_square_root, to_model
from flightsw.navigators.cislunar.motion import bodies_valid, face
from flightsw.navigators.cislunar.operate import load_covariance, manoeuvre, reset
from flightsw.navigators.cislunar.propagate import propagate
from flightsw.navigators.cislunar.records import (
    STATES,
    Config,
    Input,
    Kind,
    Method,
    Mixand,
    Output,
    State,
    Work,
)
from flightsw.navigators.cislunar.sight import measure
from flightsw.num.elementary import PI, TWO_PI
from flightsw.num.matrix import matrix_finite
from flightsw.num.memory import assign
from flightsw.num.scalar import absolute, is_finite, is_non_negative, is_positive
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky, is_invertible
from flightsw.num.vector import all_finite, axpy, norm

# Units and steps outside this range are mistakes, and could underflow to a zero divisor.
MIN_SCALE = 1e-6
MAX_SCALE = 1e12
# In the model's units. An observer farther or faster than this has left the system.
MAX_OBSERVER = 100.0


def is_scale(value: float) -> bool:
    return value >= MIN_SCALE and value <= MAX_SCALE


def model_valid(config: Config) -> bool:
    return (
        is_positive(config.mass_ratio)
        and config.mass_ratio <= 0.5
        and is_scale(config.length_unit_km)
        and is_scale(config.time_unit_s)
        and is_scale(config.max_step_s)
        and (config.real_bodies == 0 or (config.real_bodies == 1 and bodies_valid(config.bodies)))
        and is_non_negative(config.radiation_km3_s2)
        and is_non_negative(config.observer_radiation_km3_s2)
    )


def check_config(config: Config) -> Status:
    if not matrix_finite(6, 6, config.covariance) or not matrix_finite(
        MAX_MIXANDS, 6, config.draws
    ):
        return Status.NOT_FINITE
    # The state keeps the bodies even where they are not used.
    bodies = config.bodies
    places_km = norm(3, bodies.earth_km) + norm(3, bodies.sun_km)
    if not is_finite(places_km + norm(3, bodies.earth_km_s) + norm(3, bodies.sun_km_s)):
        return Status.NOT_FINITE
    noise_valid = (
        is_non_negative(config.position_noise_km)
        and is_non_negative(config.velocity_noise_km_s)
        and is_positive(config.angle_sigma_rad)
        and config.angle_sigma_rad < PI
    )
    filter_valid = (
        config.method <= Method.GMSRUKF
        and is_non_negative(config.gate_nis)
        and is_positive(unscented_reach(STATES, config.tuning))
        and is_finite(config.tuning.beta)
        and is_non_negative(config.underweighting)
        and is_non_negative(config.max_late_s)
    )
    bank_valid = (
        config.mixands >= 1
        and config.mixands <= MAX_MIXANDS
        and is_non_negative(config.bank_beta)
        and is_scale(config.max_range_km)
        and is_non_negative(config.speed_limit)
        and biases_valid(config.biases)
        and burns_valid(config.burns)
        and (config.method == Method.ADAPTIVE or not biases_on(config.biases))
    )
    return (
        Status.OK
        if model_valid(config) and noise_valid and filter_valid and bank_valid
        else Status.BAD_CONFIG
    )


def load_prior(config: Config, slot: int, mixand: Mixand) -> Status:
    """Gives a mixand the whole prior. In a fixed mixture, its mean is a draw from that prior."""
    to_model(config, config.position_km, config.velocity_km_s, mixand.x)
    load_covariance(config, mixand.spread)
    if cholesky(STATES, mixand.spread) != Status.OK or not is_invertible(STATES, mixand.spread):
        return Status.NOT_POSITIVE_DEFINITE
    if is_fixed_mixture(config.method):
        for i in range(STATES):
            axpy(STATES, config.draws[slot][i], mixand.spread[i], mixand.x)
    if not is_square_root(config.method):
        load_covariance(config, mixand.spread)
    return Status.OK if all_finite(STATES, mixand.x) else Status.NOT_FINITE


def start(state: State, config: Config) -> Status:
    """Takes the config's prior."""
    status = check_config(config)
    if status != Status.OK:
        return status
    belief = state.belief
    assign(belief.bodies, config.bodies)
    assign(state.bank_tuning, config.tuning)
    state.bank_tuning.beta = config.bank_beta
    to_model(config, config.observer_position_km, config.observer_velocity_km_s, belief.observer)
    if not (norm(6, belief.observer) <= MAX_OBSERVER):
        return Status.BAD_CONFIG
    count = min(config.mixands, MAX_MIXANDS) if is_fixed_mixture(config.method) else 1
    for slot in range(count):
        status = load_prior(config, slot, belief.mixands[slot])
        if status != Status.OK:
            return status
    return mixture_start(belief.mixture, count)


def is_ready(config: Config) -> bool:
    """A damaged checkpoint must not become a zero divisor."""
    return is_scale(config.length_unit_km) and is_scale(config.time_unit_s)


def read_input(config: Config, input: Input, work: Work) -> Status:
    """Checks the input, and puts its observer and that observer's camera in `work`."""
    to_model(config, input.observer_position_km, input.observer_velocity_km_s, work.observer)
    if not is_finite(input.time_s) or not all_finite(6, work.observer):
        return Status.NOT_FINITE
    if norm(6, work.observer) > MAX_OBSERVER:
        return Status.BAD_INPUT
    if input.kind == Kind.MEASURE:
        if not is_finite(input.azimuth_rad) or not is_finite(input.elevation_rad):
            return Status.NOT_FINITE
        if (
            absolute(input.azimuth_rad) > TWO_PI
            or absolute(input.elevation_rad) > 0.5 * PI
            or input.edit > Edit.FORCE
        ):
            return Status.BAD_INPUT
    work.elapsed_s = 0.0
    return face(config, input.time_s, input.bodies, work)


def attempt(state: State, work: Work, input: Input, output: Output) -> Status:
    """Does the input's work on work.belief."""
    status = read_input(state.config, input, work)
    if status != Status.OK:
        return status
    if input.kind == Kind.MEASURE:
        status = measure(state, input, work, output)
    else:
        status = propagate(state, input, False, work)
    if status == Status.OK and input.kind == Kind.MANOEUVRE:
        work.belief.barrier_s = input.time_s
        status = manoeuvre(state, input, work)
    elif status == Status.OK and input.kind == Kind.RESET:
        work.belief.barrier_s = input.time_s
        status = reset(state.config, work)
    return status


init, step = entry_points(
    start, attempt, report, is_ready=is_ready, checks_itself=True, copying=(fetch, commit)
)
