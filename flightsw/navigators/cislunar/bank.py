"""The adaptive method's bank: square-root UKFs in log-depth coordinates, on axes that they share.

Each step turns the axes to the new sighting. The measurement update is then linear, and all that is
not linear falls in the time update, where a large beta covers it.
"""

from typing import Annotated

from flightsw.filters.mixture import (
    mixture_distance,
    mixture_heaviest,
    mixture_merge,
    mixture_normalise,
    mixture_prune,
)
from flightsw.filters.srukf import srukf_predict, srukf_weigh
from flightsw.filters.unscented import (
    unscented_accept,
    unscented_draw,
    unscented_select,
    unscented_transform,
)
from flightsw.models.bearing import bearing_angles
from flightsw.models.log_depth import (
    LOG_DEPTH_RANGE,
    log_depth_axes,
    log_depth_from_cartesian,
    log_depth_to_cartesian,
)
from flightsw.navigators.cislunar.allow import carry
from flightsw.navigators.cislunar.forms import process_noise
from flightsw.navigators.cislunar.motion import advance
from flightsw.navigators.cislunar.records import POINTS, STATES, Config, Mixand, State, Work
from flightsw.num.elementary import cos, exp
from flightsw.num.matrix import apply, column_square, matrix_finite, matrix_zero
from flightsw.num.memory import Matrix, new_vector
from flightsw.num.rank_one import rank_one_update
from flightsw.num.scalar import absolute, sqrt
from flightsw.num.status import Status
from flightsw.num.vector import copy, zero

# A mixand goes when its log weight is this far below the best.
PRUNE_DEPTH = 20.0
# Two neighbours become one when their means are within this many sigmas.
MERGE_SIGMAS = 0.5
# Past these a mixand says nothing of the target, and its Cartesian moments could overflow.
MAX_LOG_DEPTH = 40.0
MAX_LOG_DEPTH_VARIANCE = 25.0


def draw_banked(config: Config, mixand: Mixand, work: Work) -> Status:
    """Draws a banked mixand's sigma points into work.points, as positions and velocities."""
    status = unscented_draw(STATES, config.tuning, mixand.x, mixand.spread, work.points)
    if status == Status.OK:
        for k in range(POINTS):
            log_depth_to_cartesian(work.belief.axes, work.points[k])
    return status


def aim_ahead(config: Config, step_s: float, work: Work) -> Status:
    """With no sighting, points work.next_axes at where the heaviest mixand's centre is going."""
    belief = work.belief
    slot = belief.mixture.slots[mixture_heaviest(belief.mixture)]
    centre = work.points[0]
    copy(STATES, belief.mixands[slot].x, centre)
    log_depth_to_cartesian(belief.axes, centre)
    advance(config, 1, step_s, belief.mixands[slot], work)
    in_camera = new_vector(3)
    apply(3, 3, work.camera, centre, in_camera)
    angles = new_vector(2)
    bearing_angles(in_camera, angles)
    log_depth_axes(work.camera, angles[0], angles[1], work.next_axes)
    return Status.OK if matrix_finite(3, 3, work.next_axes) else Status.NOT_FINITE


def knows_range(mixand: Mixand) -> bool:
    variance = column_square(STATES, STATES, mixand.spread, LOG_DEPTH_RANGE)
    return variance < MAX_LOG_DEPTH_VARIANCE and absolute(mixand.x[LOG_DEPTH_RANGE]) < MAX_LOG_DEPTH


def predict_banked(state: State, step_s: float, mixand: Mixand, work: Work) -> Status:
    """The time update over one step, from the belief's axes to work.next_axes.

    It leaves the observer at the step's end in work.moved_observer.
    """
    config = state.config
    status = draw_banked(config, mixand, work)
    if status != Status.OK:
        return status
    advance(config, POINTS, step_s, mixand, work)
    for k in range(POINTS):
        if not log_depth_from_cartesian(work.next_axes, work.points[k]):
            return Status.BEHIND_CAMERA
    status = unscented_transform(STATES, STATES, state.bank_tuning, work.points, 0, work.moments)
    if status == Status.OK:
        status = carry(config, step_s, mixand, work)
    if status != Status.OK:
        return status
    # Noise along the line of sight changes d, and so every state. That row is added apart.
    mean = work.moments.mean
    process_noise(config, step_s, exp(-mean[LOG_DEPTH_RANGE]), work)
    along_sight = work.noise[2][2]
    sight_noise = new_vector(STATES)
    for i in range(LOG_DEPTH_RANGE):
        sight_noise[i] = -along_sight * mean[i]
    sight_noise[LOG_DEPTH_RANGE] = along_sight
    work.noise[2][2] = work.noise[5][5]
    work.noise[5][5] = 0.0
    rank_one_update(STATES, work.noise, sight_noise)
    status = srukf_predict(
        STATES, work.moments, work.noise, mixand.x, mixand.spread, work.unscented
    )
    if status == Status.OK and not knows_range(mixand):
        return Status.OUTSIDE_MODEL
    return status


def take_measured(
    m: int, noise_root: Annotated[Matrix, "m", "m"], mixand: Mixand, work: Work
) -> Status:
    """Updates a mixand with work.measured, whose moments are in `work`."""
    status = srukf_weigh(
        STATES, m, work.moments, work.measured, noise_root, mixand.spread, work.unscented
    )
    if status != Status.OK:
        return status
    return unscented_accept(STATES, mixand.x, mixand.spread, work.unscented)


def measure_zero(
    first: int, m: int, noise_root: Annotated[Matrix, "m", "m"], mixand: Mixand, work: Work
) -> Status:
    """Updates a mixand with the news that m states, from `first` on, are zero to within a noise."""
    zero(m, work.measured)
    status = unscented_select(STATES, first, m, mixand.x, mixand.spread, work.moments)
    return take_measured(m, noise_root, mixand, work) if status == Status.OK else status


def sighting_noise(config: Config, elevation_rad: float, work: Work) -> None:
    """Fills work.angle_noise with the root of a sighting's noise along e1 and e2.

    Near a pole, the elevation's own error keeps the azimuth's arc from shrinking to nothing.
    """
    sigma = config.angle_sigma_rad
    level = cos(elevation_rad)
    matrix_zero(2, 2, work.angle_noise)
    work.angle_noise[0][0] = sigma * sqrt(level * level + sigma * sigma)
    work.angle_noise[1][1] = sigma


def merge_neighbours(work: Work) -> Status:
    """Merges the first pair of neighbours that are close, by the heavier one's covariance."""
    mixture = work.belief.mixture
    for place in range(1, mixture.count):
        heavy = place - 1
        light = place
        if mixture.log_weights[light] > mixture.log_weights[heavy]:
            heavy = place
            light = place - 1
        kept = work.belief.mixands[mixture.slots[heavy]]
        other = work.belief.mixands[mixture.slots[light]]
        sigmas = mixture_distance(STATES, kept.x, kept.spread, other.x, work.mixing)
        if sigmas < MERGE_SIGMAS:
            return mixture_merge(
                STATES,
                mixture,
                heavy,
                light,
                kept.x,
                kept.spread,
                other.x,
                other.spread,
                work.mixing,
            )
    return Status.OK


def reduce_bank(work: Work) -> Status:
    """Prunes the bank, normalises its weights, and merges one pair at most."""
    mixture_prune(work.belief.mixture, PRUNE_DEPTH)
    status = mixture_normalise(work.belief.mixture)
    return merge_neighbours(work) if status == Status.OK else status
