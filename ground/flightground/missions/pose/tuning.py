"""What the filter assumes of its target, for the settings that a case leaves out."""

import math
from dataclasses import asdict, dataclass, replace

import numpy as np

from flightground.missions.pose.settings import Settings
from flightsw.navigators.pose.configure import REAL_RATE_NOISE_RAD2_S3, REAL_VELOCITY_NOISE_M2_S3


@dataclass(frozen=True)
class Tuning:
    """Each field is the setting of that name."""

    velocity_noise_m2_s3: float
    rate_noise_rad2_s3: float
    inertia_sigma: float = 0.0
    inertia_axes_sigma_deg: float = 0.0
    acceleration_sigma_m_s2: float = 0.0
    max_burn_m_s: float = 1.0


REAL = Tuning(
    REAL_VELOCITY_NOISE_M2_S3,
    REAL_RATE_NOISE_RAD2_S3,
    inertia_sigma=0.05,
    inertia_axes_sigma_deg=2.0,
    acceleration_sigma_m_s2=1e-7,
)
# The paper's target is undisturbed, and its inertia is known.
PAPER = Tuning(1e-20, 1e-22)
PAPER_METHODS = Tuning(1e-14, 1e-14, max_burn_m_s=0.0)


def tuning_of(settings: Settings) -> Tuning:
    usual = REAL if settings.tuning == "real" else PAPER
    if settings.method != "consistent":
        usual = PAPER_METHODS
    stated = {key: getattr(settings, key) for key in asdict(usual)}
    return replace(usual, **{key: value for key, value in stated.items() if value is not None})


def element_sigma(settings: Settings) -> float:
    """The config's `inertia_sigma`: wide enough for both the moments and the axes.

    A turn of the axes mixes two moments by their difference, which is most for the extreme two.
    """
    tuning = tuning_of(settings)
    least, _, most = np.linalg.eigvalsh(settings.inertia_kg_m2)
    by_axes = math.radians(tuning.inertia_axes_sigma_deg) * (most - least) / math.sqrt(most * least)
    return min(math.hypot(tuning.inertia_sigma, by_axes), 1.0)
