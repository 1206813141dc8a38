"""The cislunar navigator's manoeuvres and resets, and the prior's covariance that a reset uses."""

from flightsw.filters.editing import health_forgive
from flightsw.filters.mixture import mixture_start
from flightsw.filters.operations import add_burn, add_burn_root, check_manoeuvre
from flightsw.filters.srukf import srukf_predict
from flightsw.filters.unscented import unscented_draw, unscented_transform
from flightsw.models.log_depth import LOG_DEPTH_RANGE, LOG_DEPTH_RATE
from flightsw.navigators.cislunar.estimate import mixture_moments
from flightsw.navigators.cislunar.forms import is_square_root, unit_of
from flightsw.navigators.cislunar.records import POINTS, STATES
from flightsw.num.elementary import exp
from flightsw.num.matrix import matrix_zero, mirror_upper
from flightsw.num.memory import Matrix, Record, clear
from flightsw.num.status import Status
from flightsw.num.triangular import cholesky
from flightsw.num.vector import copy


def load_covariance(config: Record, p: Matrix) -> None:
    """The prior's covariance in the model's units, from the config's upper triangle."""
    n = STATES
    for i in range(n):
        for j in range(i, n):
            unit = unit_of(config, i) * unit_of(config, j)
            p[i][j] = config.covariance[i][j] / unit
    mirror_upper(n, p)


def burn_banked(
    state: Record, manoeuvre: Record, gain: float, mixand: Record, work: Record
) -> Status:
    """In log-depth coordinates a burn's effect depends on the range, so it differs by point."""
    n = STATES
    tuning = state.bank_tuning
    status = unscented_draw(n, tuning, mixand.x, mixand.spread, work.points)
    if status != Status.OK:
        return status
    for k in range(POINTS):
        over_depth = exp(-work.points[k][LOG_DEPTH_RANGE])
        for i in range(3):
            work.points[k][LOG_DEPTH_RATE + i] += over_depth * gain * manoeuvre.change[i]
    sigma = exp(-mixand.x[LOG_DEPTH_RANGE]) * gain * manoeuvre.sigma
    matrix_zero(n, n, work.noise)
    for i in range(LOG_DEPTH_RATE, LOG_DEPTH_RANGE):
        work.noise[i][i] = sigma
    status = unscented_transform(n, n, tuning, work.points, 0, work.moments)
    if status != Status.OK:
        return status
    return srukf_predict(n, work.moments, work.noise, mixand.x, mixand.spread, work.unscented)


def manoeuvre(state: Record, input: Record, work: Record) -> Status:
    n = STATES
    belief = work.belief
    gain = 1.0 / unit_of(state.config, 3)
    status = check_manoeuvre(input.manoeuvre)
    for place in range(belief.mixture.count):
        mixand = belief.mixands[belief.mixture.slots[place]]
        if status != Status.OK:
            return status
        if belief.banked:
            status = burn_banked(state, input.manoeuvre, gain, mixand, work)
        elif is_square_root(state.config.method):
            add_burn_root(n, input.manoeuvre, gain, mixand.x, mixand.spread, work.vector)
        else:
            add_burn(n, input.manoeuvre, gain, mixand.x, mixand.spread)
    return status


def reset(config: Record, work: Record, output: Record) -> Status:
    """Each mixand takes the prior's covariance.

    A bank first becomes its mean, and the next sighting spreads it again. The output serves as
    scratch, and is left clear.
    """
    n = STATES
    belief = work.belief
    status = Status.OK
    if belief.banked and belief.mixture.count > 0:
        status = mixture_moments(config, work, output)
        clear(output)
        copy(n, work.mean, belief.mixands[0].x)
        mixture_start(belief.mixture, 1)
        belief.banked = 0
    for place in range(belief.mixture.count):
        spread = belief.mixands[belief.mixture.slots[place]].spread
        load_covariance(config, spread)
        if status == Status.OK and is_square_root(config.method):
            status = cholesky(n, spread)
    health_forgive(belief.health)
    return status
