"""The filter of an agent whose cameras have biases: the orbit, and three states for each camera.

The kit's biases are for one camera. Those of several are correlated through the orbit that they
share, so here they are states. Each is in sigmas of its prior. The functions change work.joint.
"""

from typing import Annotated

from flightsw.filters.editing import Edit, edit_passes, underweighted
from flightsw.kit.biases import CLOCK_BIAS, BiasConfig, BiasReport
from flightsw.kit.burns import burns_carry, burns_listen, burns_recover
from flightsw.kit.findings import Remedy
from flightsw.kit.innovation import (
    BIASES,
    innovation_describe,
    innovation_gain,
    innovation_spread,
    innovation_whiten,
)
from flightsw.navigators.swarm.motion import face, line_variance, look, predict
from flightsw.navigators.swarm.records import (
    CAMERA_BIASES,
    JOINT_STATES,
    STATES,
    Camera,
    Config,
    Estimate,
    Joint,
    Line,
    Outcome,
    State,
    Work,
)
from flightsw.num.matrix import apply_transposed, identity, matrix_copy, matrix_finite, mirror_upper
from flightsw.num.memory import Matrix, assign, clear, new_matrix, new_vector, vector_of
from flightsw.num.scalar import is_positive, maximum, sqrt
from flightsw.num.status import Status
from flightsw.num.types import U32, Vector2
from flightsw.num.vector import all_finite, axpy, copy, cross, dot, normalise, scale

JointRows = Annotated[Matrix, 2, JOINT_STATES]


def joint_start(estimate: Estimate, joint: Joint) -> None:
    """Takes the orbit and its covariance, and the biases' prior. Their estimate stays."""
    identity(JOINT_STATES, joint.p)
    put_orbit(estimate, joint)


def put_orbit(estimate: Estimate, joint: Joint) -> None:
    copy(STATES, estimate.x, joint.x)
    for i in range(STATES):
        copy(STATES, estimate.p[i], joint.p[i])


def get_orbit(joint: Joint, estimate: Estimate) -> None:
    copy(STATES, joint.x, estimate.x)
    for i in range(STATES):
        copy(STATES, joint.p[i], estimate.p[i])


def hold_considered(considered: U32, joint: Joint, estimate: Estimate) -> None:
    """The orbit that takes those biases as 0, with a covariance that allows for their priors."""
    x = new_vector(JOINT_STATES)
    copy(JOINT_STATES, joint.x, x)
    p = new_matrix(JOINT_STATES, JOINT_STATES)
    matrix_copy(JOINT_STATES, JOINT_STATES, joint.p, p)
    # Row k is the error that one sigma of a held bias k leaves.
    pulls = new_matrix(JOINT_STATES - STATES, JOINT_STATES)
    for k in range(JOINT_STATES - STATES):
        held = STATES + k
        if ((considered >> (k % CAMERA_BIASES)) & 1) == 0 or not is_positive(p[held][held]):
            continue
        slope = new_vector(JOINT_STATES)
        axpy(JOINT_STATES, 1.0 / p[held][held], p[held], slope)
        axpy(JOINT_STATES, -x[held], slope, x)
        for j in range(JOINT_STATES):
            axpy(JOINT_STATES, -p[j][held], slope, p[j])
        for j in range(k):
            axpy(JOINT_STATES, -pulls[j][held], slope, pulls[j])
        copy(JOINT_STATES, slope, pulls[k])
    copy(STATES, x, estimate.x)
    for i in range(STATES):
        copy(STATES, p[i], estimate.p[i])
        for k in range(JOINT_STATES - STATES):
            axpy(STATES, pulls[k][i], pulls[k], estimate.p[i])
    mirror_upper(STATES, estimate.p)


def joint_publish(config: BiasConfig, work: Work) -> Status:
    """Puts the orbit to report in work.estimate, and checks all that is to be kept."""
    joint = work.joint
    if config.considered == 0:
        get_orbit(joint, work.estimate)
    else:
        hold_considered(config.considered, joint, work.estimate)
    is_sound = (
        all_finite(JOINT_STATES, joint.x)
        and matrix_finite(JOINT_STATES, JOINT_STATES, joint.p)
        and all_finite(STATES, work.estimate.x)
        and matrix_finite(STATES, STATES, work.estimate.p)
    )
    return Status.OK if is_sound else Status.NOT_FINITE


def joint_report(config: BiasConfig, joint: Joint, camera: Camera, report: BiasReport) -> None:
    for k in range(CAMERA_BIASES):
        place = STATES + CAMERA_BIASES * camera + k
        report.sigmas[k] = config.sigmas[k]
        if ((config.considered >> k) & 1) == 0:
            report.estimate[k] = config.sigmas[k] * joint.x[place]
            report.sigmas[k] *= sqrt(maximum(joint.p[place][place], 0.0))


def joint_predict(state: State, span_s: float, work: Work) -> Status:
    joint = work.joint
    assign(joint, state.joint)
    get_orbit(joint, work.estimate)
    status = predict(state.config, state.estimate.time_s, span_s, work)
    if status != Status.OK:
        return status
    put_orbit(work.estimate, joint)
    for k in range(STATES, JOINT_STATES):
        for i in range(STATES):
            joint.p[i][k] = dot(STATES, work.span[i], joint.p[k])
    mirror_upper(JOINT_STATES, joint.p)
    return joint_publish(state.config.biases, work)


def joint_carry(state: State, work: Work) -> None:
    """The burn watch's part in a prediction that has succeeded."""
    transition = new_matrix(JOINT_STATES, JOINT_STATES)
    identity(JOINT_STATES, transition)
    for i in range(STATES):
        copy(STATES, work.span[i], transition[i])
    kicks = new_matrix(3, JOINT_STATES)
    for k in range(3):
        kicks[k][3 + k] = 1.0
    start_s = state.estimate.time_s
    burns_carry(state.config.burns, state.watch, state.joint_signatures, kicks, transition, start_s)


def describe_line(
    config: Config, camera: Camera, range_km: float, rows: JointRows, residual: Vector2, work: Work
) -> None:
    """The residual and partials. The biased angles are right ascension and declination."""
    view = work.view
    first = STATES + CAMERA_BIASES * camera
    by_ascension = vector_of(-view.axis[1], view.axis[0], 0.0)
    by_declination = new_vector(3)
    cross(view.axis, by_ascension, by_declination)
    normalise(3, by_declination)
    for k in range(2):
        across = view.across[k]
        row = rows[k]
        apply_transposed(3, STATES, view.transition, across, row[0:STATES])
        scale(STATES, 1.0 / range_km, row)
        row[first] = config.biases.sigmas[0] * dot(3, across, by_ascension)
        row[first + 1] = config.biases.sigmas[1] * dot(3, across, by_declination)
        sweep_rad_s = dot(3, across, view.x[3:6]) / range_km
        row[first + CLOCK_BIAS] = config.biases.sigmas[CLOCK_BIAS] * sweep_rad_s
        # The view is already at the time that the clock's bias gives.
        offset = row[first] * work.joint.x[first] + row[first + 1] * work.joint.x[first + 1]
        residual[k] = dot(3, across, view.seen) - offset


def joint_weigh(config: Config, camera: Camera, line: Line, work: Work) -> Status:
    """Fills work.innovation for one line, and changes nothing that is kept."""
    joint = work.joint
    copy(STATES, joint.x, work.estimate.x)
    clock = STATES + CAMERA_BIASES * camera + CLOCK_BIAS
    delay_s = config.biases.sigmas[CLOCK_BIAS] * joint.x[clock]
    status = look(config, work.estimate, line, delay_s, work)
    if status == Status.OK:
        status = face(line, work.view)
    if status != Status.OK:
        return status
    range_km = work.view.range_km
    variance = line_variance(config, line, work.estimate.time_s, range_km)
    if not is_positive(variance):
        return Status.BAD_VARIANCE
    rows = new_matrix(2, JOINT_STATES)
    residual = new_vector(2)
    describe_line(config, camera, range_km, rows, residual, work)
    innovation = work.innovation
    innovation_describe(innovation, residual, rows, joint.p, variance)
    innovation.by_bias[0][0] = 1.0
    innovation.by_bias[1][1] = 1.0
    innovation_spread(JOINT_STATES, innovation)
    status = innovation_whiten(innovation)
    predicted = 0.5 * (innovation.spread[0][0] + innovation.spread[1][1]) - variance
    added = underweighted(variance, predicted, config.underweighting) - variance
    for k in range(2):
        innovation.spread[k][k] += added
    return innovation_gain(JOINT_STATES, innovation) if status == Status.OK else status


def joint_update(work: Work) -> None:
    """Takes in the line that was weighed."""
    innovation = work.innovation
    for k in range(2):
        gain = innovation.gain[k]
        axpy(JOINT_STATES, innovation.residual[k], gain, work.joint.x)
        for i in range(JOINT_STATES):
            axpy(JOINT_STATES, -gain[i], innovation.cross[k], work.joint.p[i])
    mirror_upper(JOINT_STATES, work.joint.p)


def joint_recover(work: Work) -> None:
    """Does what the watch found due.

    A gate is opened by the orbit's covariance alone, since the biases would leave their priors.
    """
    joint = work.joint
    of_biases = new_matrix(JOINT_STATES - STATES, JOINT_STATES)
    for k in range(JOINT_STATES - STATES):
        copy(JOINT_STATES, joint.p[STATES + k], of_biases[k])
    reopens = work.watch.due == Remedy.REOPENING
    clear(work.no_biases)
    no_effects = new_matrix(BIASES, STATES)
    signatures = work.joint_signatures
    time_s = work.estimate.time_s
    burns_recover(work.watch, signatures, work.no_biases, no_effects, joint.x, joint.p, time_s)
    if reopens:
        for k in range(JOINT_STATES - STATES):
            copy(JOINT_STATES, of_biases[k], joint.p[STATES + k])
            for i in range(STATES):
                joint.p[i][STATES + k] = of_biases[k][i]


def joint_take(config: Config, edit: Edit, work: Work) -> Outcome:
    """Uses or gates the line that was weighed, and lets the watch hear it."""
    if edit == Edit.INHIBIT:
        return Outcome.INHIBITED
    used = edit_passes(edit, work.innovation.nis, config.gate_nis)
    if used:
        joint_update(work)
    time_s = work.estimate.time_s
    signatures = work.joint_signatures
    is_due = burns_listen(config.burns, work.watch, signatures, work.innovation, used, time_s)
    if is_due:
        joint_recover(work)
    return Outcome.USED if used else Outcome.GATED
