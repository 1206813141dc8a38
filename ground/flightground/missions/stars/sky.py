"""A made-up sky with the statistics of the real one, so that no catalogue need be installed."""

import functools

import numpy as np

from flightground.formats.star_list import MAS_RAD, Stars, stars_from_angles, unit
from flightground.formats.tdm import angles_of

FAINTEST = 8.5
_SEED = 1
# The real sky has about 4,800 stars to magnitude 6, and three times as many for each one more.
_STARS_TO_SIXTH = 4800
_GROWTH_PER_MAGNITUDE = 3.0
# A band holds this part of them, as the Milky Way does, and small clusters hold some more.
_BAND_SHARE = 0.35
_BAND_SIGMA = 0.17
_BAND_POLE = unit(np.array([-0.87, -0.2, 0.46]))
_CLUSTER_SHARE = 0.02
_CLUSTERS = 60
_CLUSTER_SIGMA_RAD = 0.01
_TYPICAL_MOTION_MAS_YR = 35.0


@functools.cache
def made_up_sky() -> Stars:
    """It is the same in every run."""
    random = np.random.default_rng(_SEED)
    count = round(_STARS_TO_SIXTH * _GROWTH_PER_MAGNITUDE ** (FAINTEST - 6.0))
    shares = np.arange(1, count + 1) / count
    magnitudes = FAINTEST + np.log(shares) / np.log(_GROWTH_PER_MAGNITUDE)
    directions = unit(random.standard_normal((count, 3)))
    kinds = random.random(count)

    in_band = directions[kinds < _BAND_SHARE]
    level = unit(in_band - np.outer(in_band @ _BAND_POLE, _BAND_POLE))
    heights = random.normal(0.0, _BAND_SIGMA, len(level))
    directions[kinds < _BAND_SHARE] = unit(level + np.outer(heights, _BAND_POLE))

    in_cluster = kinds > 1.0 - _CLUSTER_SHARE
    centres = level[random.integers(_CLUSTERS, size=in_cluster.sum())]
    directions[in_cluster] = unit(random.normal(centres, _CLUSTER_SIGMA_RAD))

    sizes = MAS_RAD * _TYPICAL_MOTION_MAS_YR * random.lognormal(0.0, 1.0, (count, 1))
    motions = sizes * unit(random.standard_normal((count, 2)))
    names = np.char.add("S", np.arange(1, count + 1).astype(str))
    return stars_from_angles(
        "the made-up sky", names, angles_of(directions), motions, magnitudes, 2000.0
    )
