"""Deep-space navigation from sightings of the planets. The caller owns all memory."""

from flightsw.filters.editing import Edit
from flightsw.filters.operations import check_manoeuvre, lateness
from flightsw.kit.biases import (
    biases_are_finite,
    biases_include,
    biases_report,
    biases_start,
    biases_valid,
)
from flightsw.kit.findings import burns_are_finite, burns_valid
from flightsw.kit.life_cycle import entry_points
from flightsw.models.ephemeris import (
    BODIES,
    EPHEMERIS_SEGMENTS,
    EPHEMERIS_TERMS,
    Ephemeris,
    ephemeris_row,
)
from flightsw.models.heliocentric import SUN_GM_KM3_S2
from flightsw.navigators.cruise.copying import commit, fetch
from flightsw.navigators.cruise.fix import fix
from flightsw.navigators.cruise.forms import factor, orbit, orbit_covariance, unit_of
from flightsw.navigators.cruise.measure import measure
from flightsw.navigators.cruise.operate import operate, prior_covariance
from flightsw.navigators.cruise.propagate import propagate
from flightsw.navigators.cruise.records import (
    NO_PLANET,
    STATES,
    Config,
    Input,
    Kind,
    Method,
    Output,
    State,
    Work,
)
from flightsw.navigators.cruise.select import select
from flightsw.navigators.cruise.sight import is_asteroid, is_planet
from flightsw.num.elementary import PI, TWO_PI
from flightsw.num.matrix import matrix_finite
from flightsw.num.memory import assign, new_vector
from flightsw.num.scalar import absolute, is_finite, is_non_negative, is_positive, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky
from flightsw.num.vector import all_finite, copy, norm

# Units outside this range are mistakes, and their powers could underflow to a zero divisor.
MIN_UNIT = 1e-6
MAX_UNIT = 1e12
# 100 g. A larger thrust is a mistake.
MAX_THRUST_KM_S2 = 1.0


def is_unit(unit: float) -> bool:
    return MIN_UNIT <= unit <= MAX_UNIT


def camera_valid(config: Config) -> bool:
    return (
        is_positive(config.angle_sigma_rad)
        and config.angle_sigma_rad < PI
        and is_non_negative(config.min_sun_angle_rad)
        and is_finite(config.max_magnitude)
        and is_unit(config.pixels_per_rad)
    )


def check_config(config: Config, ephemeris: Ephemeris) -> Status:
    if (
        not all_finite(3, config.position_km)
        or not all_finite(3, config.velocity_km_s)
        or not matrix_finite(6, 6, config.covariance)
        or not matrix_finite(3 * EPHEMERIS_SEGMENTS, EPHEMERIS_TERMS, ephemeris.terms_km)
    ):
        return Status.NOT_FINITE
    switches = config.third_bodies | config.light_time | config.aberration | config.relinearise
    switches |= config.wide_prior
    filter_valid = (
        config.method <= Method.D
        and switches <= 1
        and (config.consider >> STATES) == 0
        and is_non_negative(config.gate_nis)
        and is_non_negative(config.underweighting)
        and is_non_negative(config.max_late_s)
        and biases_valid(config.biases)
        and burns_valid(config.burns)
    )
    motion_valid = (
        is_non_negative(config.acceleration_sigma_km_s2[0])
        and is_non_negative(config.acceleration_sigma_km_s2[1])
        and is_unit(config.correlation_time_s)
        and is_non_negative(config.radiation_km3_s2)
        and is_unit(config.length_unit_km)
        and is_unit(config.time_unit_s)
    )
    valid = filter_valid and motion_valid and camera_valid(config)
    for i in range(BODIES):
        body = ephemeris.bodies[i]
        valid = valid and is_non_negative(body.gm_km3_s2) and ephemeris_row(body, 0.0) >= 0
    return Status.OK if valid else Status.BAD_CONFIG


def start(state: State, config: Config, ephemeris: Ephemeris) -> Status:
    """Takes the config's prior."""
    status = check_config(config, ephemeris)
    if status != Status.OK:
        return status
    scaled = config.method == Method.C or config.method == Method.D
    model = state.model
    model.length_unit_km = config.length_unit_km if scaled else 1.0
    model.time_unit_s = config.time_unit_s if scaled else 1.0
    model.gm_unit_km3_s2 = unit_of(model, 6) * model.length_unit_km * model.length_unit_km
    model.sun_gm_km3_s2 = SUN_GM_KM3_S2 - config.radiation_km3_s2
    model.decay_rate_per_s = 1.0 / config.correlation_time_s
    model.third_bodies = config.third_bodies
    state.belief.sightings[0].planet = NO_PLANET
    state.belief.sightings[1].planet = NO_PLANET
    biases_start(config.biases, state.belief.biases, state.belief.bias_effects)
    for i in range(3):
        state.belief.x[i] = config.position_km[i] / unit_of(model, 0)
        state.belief.x[3 + i] = config.velocity_km_s[i] / unit_of(model, 3)
    if not all_finite(STATES, state.belief.x):
        return Status.NOT_FINITE
    # A trial factorisation holds the full-covariance methods to a valid prior too.
    prior_covariance(state, state.belief.spread)
    status = cholesky(STATES, state.belief.spread)
    if status != Status.OK:
        return status
    prior_covariance(state, state.belief.spread)
    return factor(config.method, STATES, state.belief.spread)


def is_ready(state: State) -> bool:
    """A damaged checkpoint must not become a zero divisor."""
    model = state.model
    return (
        is_unit(model.length_unit_km)
        and is_unit(model.time_unit_s)
        and is_positive(model.gm_unit_km3_s2)
        and is_positive(model.decay_rate_per_s)
    )


def check_input(input: Input) -> Status:
    if not is_finite(input.time_s):
        return Status.NOT_FINITE
    if input.kind == Kind.THRUST:
        if not all_finite(3, input.thrust_km_s2):
            return Status.NOT_FINITE
        return Status.OK if norm(3, input.thrust_km_s2) <= MAX_THRUST_KM_S2 else Status.BAD_INPUT
    if input.kind != Kind.MEASURE:
        return check_manoeuvre(input.manoeuvre) if input.kind == Kind.MANOEUVRE else Status.OK
    if not is_finite(input.azimuth_rad) or not is_finite(input.elevation_rad):
        return Status.NOT_FINITE
    if (
        not (is_planet(input.planet) or is_asteroid(input))
        or absolute(input.azimuth_rad) > TWO_PI
        or absolute(input.elevation_rad) > 0.5 * PI
        or input.edit > Edit.FORCE
    ):
        return Status.BAD_INPUT
    return Status.OK


def report(state: State, work: Work, output: Output) -> Status:
    """Puts the estimate of work.belief in the output, and checks all that is about to be kept."""
    length_km = unit_of(state.model, 0)
    speed_km_s = unit_of(state.model, 3)
    belief = work.belief
    output.time_s = belief.time_s
    assign(output.health, belief.health)
    assign(output.burns, belief.watch.found)
    x = new_vector(6)
    copy(6, belief.x, x)
    orbit_covariance(state.config.method, belief.spread, output.covariance)
    biases_include(state.config.biases, belief.biases, belief.bias_effects, x, output.covariance)
    biases_report(state.config.biases, belief.biases, output.biases)
    orbit(state.model, x, output.position_km, output.velocity_km_s)
    for i in range(6):
        for j in range(6):
            output.covariance[i][j] *= (length_km if i < 3 else speed_km_s) * (
                length_km if j < 3 else speed_km_s
            )
    for i in range(3):
        output.position_sigma_km[i] = sqrt(output.covariance[i][i])
        output.velocity_sigma_km_s[i] = sqrt(output.covariance[3 + i][3 + i])
    finite = (
        is_finite(output.time_s)
        and all_finite(STATES, belief.x)
        and biases_are_finite(output.biases)
        and burns_are_finite(output.burns)
        and all_finite(3, output.position_km)
        and all_finite(3, output.velocity_km_s)
        and all_finite(3, output.position_sigma_km)
        and all_finite(3, output.velocity_sigma_km_s)
        and matrix_finite(6, 6, output.covariance)
        and all_finite(3, output.fix_position_km)
        and is_finite(output.object_to_pixel)
        and is_finite(output.pair_cost_au2)
    )
    return Status.OK if finite else Status.NOT_FINITE


def attempt(state: State, ephemeris: Ephemeris, work: Work, input: Input, output: Output) -> Status:
    """Does the input's work on work.belief."""
    status = check_input(input)
    work.late_s = 0.0
    if input.kind == Kind.MEASURE:
        work.late_s = lateness(
            input.time_s, work.belief.time_s, work.belief.barrier_s, state.config.max_late_s
        )
    if status == Status.OK and work.late_s == 0.0:
        status = propagate(state, ephemeris, input.time_s, work)
    if status != Status.OK:
        return status
    orbit(state.model, work.belief.x, work.position_km, work.velocity_km_s)
    if input.kind == Kind.MEASURE:
        status = measure(state, ephemeris, input, work, output)
    elif input.kind == Kind.SELECT:
        status = select(state.config, ephemeris, work, output)
    elif input.kind == Kind.TRIANGULATE:
        status = fix(state, ephemeris, work, output)
    elif input.kind == Kind.THRUST:
        copy(3, input.thrust_km_s2, work.belief.thrust_km_s2)
        work.belief.barrier_s = work.belief.time_s
    elif input.kind != Kind.PROPAGATE:
        status = operate(state, input, work)
    return status


init, step = entry_points(
    start, attempt, report, is_ready=is_ready, checks_itself=True, copying=(fetch, commit)
)
