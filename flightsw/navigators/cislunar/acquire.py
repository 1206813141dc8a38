"""Makes a bank from a Cartesian prior and one sighting, with mixands along the line of sight."""

from flightsw.filters.mixture import mixture_normalise, mixture_start
from flightsw.kit.burns import burns_restart
from flightsw.models.log_depth import LOG_DEPTH_RANGE, LOG_DEPTH_RATE, log_depth_axes
from flightsw.models.three_body import three_body_pull
from flightsw.navigators.cislunar.allow import start_biases
from flightsw.navigators.cislunar.bank import measure_zero, sighting_noise
from flightsw.navigators.cislunar.records import STATES, Config, Input, Mixand, Work
from flightsw.num.elementary import exp, log
from flightsw.num.matrix import identity, matrix_zero
from flightsw.num.memory import new_matrix
from flightsw.num.scalar import count_up, is_positive, maximum, minimum, sqrt
from flightsw.num.status import Status
from flightsw.num.triangular import is_invertible, solve_upper_transposed
from flightsw.num.vector import copy, dot, zero

# One mixand is enough if the prior knows the range to this fraction.
NARROW_RANGE = 0.1
# Otherwise the bank spans this many sigmas either way, and at most this ratio of ranges.
BANK_SIGMAS = 4.0
BANK_RATIO = 300.0
# Each mixand's sigma in log range, as a share of their spacing.
BANK_OVERLAP = 0.6


def place_mixand(
    config: Config, log_range: float, log_sigma: float, mixand: Mixand, work: Work
) -> Status:
    """Fills a mixand at one range along the sighting, with the prior's velocity at that place."""
    prior = work.prior
    over_range = exp(-log_range)
    zero(STATES, mixand.x)
    matrix_zero(STATES, STATES, mixand.spread)
    for i in range(2):
        mixand.spread[i][i] = work.angle_noise[i][i]
    # The upper right of the prior's root carries a whitened position over to the velocity, and the
    # lower right is the root of what then stays unknown.
    for j in range(3):
        rate = over_range * prior.x[3 + j]
        for i in range(3):
            offset = work.whitened_sight[i] - over_range * work.whitened_mean[i]
            rate += offset * prior.spread[i][3 + j]
            mixand.spread[LOG_DEPTH_RATE + i][LOG_DEPTH_RATE + j] = (
                over_range * prior.spread[3 + i][3 + j]
            )
        mixand.x[LOG_DEPTH_RATE + j] = rate
    mixand.x[LOG_DEPTH_RANGE] = log_range
    mixand.spread[LOG_DEPTH_RANGE][LOG_DEPTH_RANGE] = log_sigma
    if config.speed_limit == 0.0:
        return Status.OK
    # A neighbour crosses its own range no faster than a few times the local orbit rate.
    distance = work.moon_distance
    orbit_rate = sqrt(three_body_pull(config.mass_ratio, distance * distance))
    rate_noise = new_matrix(3, 3)
    for i in range(3):
        rate_noise[i][i] = config.speed_limit * orbit_rate
    return measure_zero(LOG_DEPTH_RATE, 3, rate_noise, mixand, work)


def spread_bank(config: Config, mean: float, sigma: float, work: Work) -> Status:
    """Spreads the bank evenly in log range, under a Gaussian in range of this mean and sigma."""
    mixture = work.belief.mixture
    limit = config.max_range_km / config.length_unit_km
    nearest = mean - BANK_SIGMAS * sigma
    top = maximum(mean, 0.0) + BANK_SIGMAS * sigma
    if nearest <= 0.5 * limit:
        top = minimum(top, limit)
    log_range = log(maximum(nearest, top / BANK_RATIO))
    spacing = log(top) - log_range
    if config.mixands > 1:
        spacing /= float(config.mixands) - 1.0
    else:
        spacing *= 0.5
        log_range += spacing
    status = mixture_start(mixture, config.mixands)
    for place in range(mixture.count):
        if status != Status.OK:
            return status
        sigmas = (exp(log_range) - mean) / sigma
        mixture.log_weights[place] = log_range - 0.5 * sigmas * sigmas
        status = place_mixand(
            config, log_range, BANK_OVERLAP * spacing, work.belief.mixands[place], work
        )
        log_range += spacing
    return mixture_normalise(mixture) if status == Status.OK else status


def acquire(config: Config, input: Input, work: Work) -> Status:
    """Replaces the belief's mixands by a bank, made from work.prior and the sighting."""
    belief = work.belief
    belief.banked = 1
    belief.misses = 0
    log_depth_axes(work.camera, input.azimuth_rad, input.elevation_rad, belief.axes)
    sighting_noise(config, input.elevation_rad, work)
    if not is_invertible(STATES, work.prior.spread):
        return Status.NOT_POSITIVE_DEFINITE
    # The first three elements of each solve involve only the position's block of the root.
    zero(STATES, work.whitened_sight)
    copy(3, belief.axes[2], work.whitened_sight)
    solve_upper_transposed(STATES, work.prior.spread, work.whitened_sight)
    copy(STATES, work.prior.x, work.whitened_mean)
    solve_upper_transposed(STATES, work.prior.spread, work.whitened_mean)
    # Along the line of sight the prior is a Gaussian in range.
    information = dot(3, work.whitened_sight, work.whitened_sight)
    if not is_positive(information):
        return Status.NOT_FINITE
    sigma = 1.0 / sqrt(information)
    mean = dot(3, work.whitened_sight, work.whitened_mean) / information
    if sigma < NARROW_RANGE * mean:
        status = mixture_start(belief.mixture, 1)
        if status == Status.OK:
            status = place_mixand(config, log(mean), sigma / mean, belief.mixands[0], work)
    else:
        status = spread_bank(config, mean, sigma, work)
    for place in range(belief.mixture.count):
        start_biases(config, input, belief.mixands[place], work)
    burns_restart(config.burns, belief.watch, belief.signatures, input.time_s)
    return status


def reacquire(config: Config, input: Input, work: Work) -> Status:
    """Starts again from the sighting, with a prior as wide as the whole system."""
    zero(STATES, work.prior.x)
    identity(STATES, work.prior.spread)
    work.belief.restarts = count_up(work.belief.restarts)
    return acquire(config, input, work)
