"""The estimate as the output gives it, with all that is unknown of the constants and the clock."""

from flightsw.kit.biases import CLOCK_BIAS, biases_include, biases_on, biases_report
from flightsw.kit.findings import burns_are_finite
from flightsw.kit.innovation import BIASES
from flightsw.models.attitude import mrp_to_quaternion
from flightsw.models.tumbling import TUMBLING_MRP, TUMBLING_RATE, TUMBLING_VELOCITY, tumbling_step
from flightsw.navigators.pose.belief import covariance_of
from flightsw.navigators.pose.motion import INERTIA_STEP, body_of, inertia_of
from flightsw.navigators.pose.parameters import has_parameters, spread_of
from flightsw.navigators.pose.records import (
    FIRST_ACCELERATION,
    FIRST_ANGLE,
    INERTIA_PARAMETERS,
    PARAMETERS,
    STATES,
    Belief,
    Config,
    Output,
    Parameters,
    State,
    States,
    Work,
)
from flightsw.num.matrix import matrix_finite
from flightsw.num.memory import assign, clear, new_matrix, new_vector
from flightsw.num.scalar import sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import solve_upper, solve_upper_transposed
from flightsw.num.vector import all_finite, axpy, copy, norm


def include_clock(state: State, belief: Belief, work: Work, output: Output) -> Status:
    """The motion is the same at any date, so no frame can show the clock's offset.

    The filter follows the stamps, and the covariance gains what the target does in one sigma.
    """
    sigma_s = state.config.biases.sigmas[CLOCK_BIAS]
    status = body_of(state, belief.parameters.estimate, work.body)
    ends = new_matrix(2, STATES)
    for side in range(2):
        copy(STATES, belief.x, ends[side])
        tumbling_step(work.body, sigma_s if side == 0 else -sigma_s, ends[side], work.motion)
        axpy(STATES, -1.0, belief.x, ends[side])
    slope = new_vector(STATES)
    bend = new_vector(STATES)
    for i in range(STATES):
        slope[i] = 0.5 * (ends[0][i] - ends[1][i])
        bend[i] = 0.5 * (ends[0][i] + ends[1][i])
    for i in range(STATES):
        axpy(STATES, slope[i], slope, output.covariance[i])
        # The mean fourth power of a normal is 3.
        axpy(STATES, 3.0 * bend[i], bend, output.covariance[i])
    return status


def include_angles(config: Config, belief: Belief, work: Work, x: States, output: Output) -> None:
    """The angles' biases are the last constants, so the root's last rows are theirs alone."""
    parameters = belief.parameters
    biases = work.biases
    clear(biases)
    biases.covariance[CLOCK_BIAS][CLOCK_BIAS] = 1.0
    effects = new_matrix(BIASES, STATES)
    for k in range(CLOCK_BIAS if has_parameters(belief) else 0):
        biases.estimate[k] = parameters.estimate[FIRST_ANGLE + k]
        column = new_vector(PARAMETERS)
        column[FIRST_ANGLE + k] = 1.0
        solve_upper_transposed(PARAMETERS, parameters.information_root, column)
        solve_upper(PARAMETERS, parameters.information_root, column)
        for j in range(CLOCK_BIAS):
            biases.covariance[k][j] = column[FIRST_ANGLE + j]
    for state in range(STATES if has_parameters(belief) else 0):
        spread = new_vector(PARAMETERS)
        spread_of(parameters, state, spread)
        for k in range(CLOCK_BIAS):
            for j in range(FIRST_ANGLE, FIRST_ANGLE + k + 1):
                effects[k][state] += parameters.information_root[j][FIRST_ANGLE + k] * spread[j]
    biases_include(config.biases, biases, effects, x, output.covariance)
    biases_report(config.biases, biases, output.biases)


def report_constants(config: Config, parameters: Parameters, output: Output) -> None:
    spreads = new_matrix(FIRST_ANGLE, PARAMETERS)
    for k in range(FIRST_ANGLE):
        spreads[k][k] = 1.0
        solve_upper_transposed(PARAMETERS, parameters.information_root, spreads[k])
    sigma_m_s2 = config.acceleration_sigma_m_s2
    for axis in range(3):
        k = FIRST_ACCELERATION + axis
        output.acceleration_m_s2[axis] = sigma_m_s2 * parameters.estimate[k]
        output.acceleration_sigma_m_s2[axis] = sigma_m_s2 * norm(PARAMETERS, spreads[k])
    inertia_of(config, parameters.estimate, output.inertia_kg_m2)
    errors = new_matrix(9, PARAMETERS)  # A row for each element.
    for k in range(INERTIA_PARAMETERS):
        changed = new_vector(PARAMETERS)
        copy(PARAMETERS, parameters.estimate, changed)
        changed[k] += INERTIA_STEP
        inertia = new_matrix(3, 3)
        inertia_of(config, changed, inertia)
        for i in range(3):
            for j in range(3):
                slope = (inertia[i][j] - output.inertia_kg_m2[i][j]) / INERTIA_STEP
                axpy(PARAMETERS, slope, spreads[k], errors[3 * i + j])
    for i in range(3):
        for j in range(3):
            output.inertia_sigma_kg_m2[i][j] = norm(PARAMETERS, errors[3 * i + j])


def report_estimate(state: State, belief: Belief, work: Work, output: Output) -> Status:
    config = state.config
    x = new_vector(STATES)
    copy(STATES, belief.x, x)
    covariance_of(belief, FIRST_ANGLE, output.covariance)
    status = Status.OK
    if config.biases.sigmas[CLOCK_BIAS] > 0.0:
        status = include_clock(state, belief, work, output)
    if biases_on(config.biases):
        include_angles(config, belief, work, x, output)
    if has_parameters(belief):
        report_constants(config, belief.parameters, output)
    for i in range(3):
        v = TUMBLING_VELOCITY + i
        p = TUMBLING_MRP + i
        w = TUMBLING_RATE + i
        output.position_m[i] = x[i]
        output.velocity_m_s[i] = x[v]
        output.mrp[i] = x[p]
        output.rate_rad_s[i] = x[w]
        output.position_sigma_m[i] = sqrt(output.covariance[i][i])
        output.velocity_sigma_m_s[i] = sqrt(output.covariance[v][v])
        output.mrp_sigma[i] = sqrt(output.covariance[p][p])
        output.rate_sigma_rad_s[i] = sqrt(output.covariance[w][w])
    mrp_to_quaternion(x, TUMBLING_MRP, output.quaternion)
    output.noise_scale = belief.noise_scale
    assign(output.burns, belief.watch.found)
    finite = (
        all_finite(STATES, x)
        and matrix_finite(STATES, STATES, output.covariance)
        and matrix_finite(3, 3, output.inertia_sigma_kg_m2)
        and all_finite(3, output.acceleration_m_s2)
        and burns_are_finite(output.burns)
    )
    return status if finite else Status.NOT_FINITE
