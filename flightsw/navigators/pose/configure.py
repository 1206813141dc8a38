"""Fills in a pose config's defaults, and checks its ranges."""

from flightsw.kit.biases import CLOCK_BIAS, biases_on, biases_valid
from flightsw.kit.findings import burns_on, burns_valid
from flightsw.navigators.pose.records import (
    MAX_CORNERS,
    MAX_FACES,
    MAX_SUBSTEPS,
    MIN_PAIRS,
    STATES,
    TILE_PX,
    Config,
    Method,
)
from flightsw.num.matrix import matrix_finite, mirror_upper
from flightsw.num.scalar import absolute, is_non_negative, is_positive
from flightsw.num.status import Status
from flightsw.num.triangular import is_invertible
from flightsw.num.vector import all_finite, dot, norm

EARTH_MU_M3_S2 = 3.986004418e14
# Sizes outside this range are mistakes, and could underflow to a zero divisor.
MIN_SCALE = 1e-12
MAX_SCALE = 1e21
AXES_TOLERANCE = 1e-6
# Chi-square values that a sound corner passes 999 times in 1000, with three rows and with two.
GATE_WITH_DEPTH = 16.3
GATE_PIXELS_ONLY = 13.8
REAL_VELOCITY_NOISE_M2_S3 = 1e-15
REAL_RATE_NOISE_RAD2_S3 = 1e-14
DEFAULT_SIGMAS = (1.0, 1.0, 1.0, 0.1, 0.1, 0.1, 0.01, 0.01, 0.01, 0.001, 0.001, 0.001)


def or_default(value: float, usual: float) -> float:
    return usual if value == 0.0 else value


def is_scale(value: float) -> bool:
    return value >= MIN_SCALE and value <= MAX_SCALE


def default_camera(config: Config) -> None:
    centred = config.centre_px[0] == 0.0 and config.centre_px[1] == 0.0
    for i in range(2):
        if config.image_px[i] == 0:
            config.image_px[i] = 1280
        if centred:
            config.centre_px[i] = 0.5 * float(config.image_px[i])
        config.focal_px[i] = or_default(config.focal_px[i], 1280.0)
    size = 0.0
    for i in range(3):
        size += norm(3, config.camera_axes[i])
    if size == 0.0:
        config.camera_axes[0][2] = 1.0
        config.camera_axes[1][0] = 1.0
        config.camera_axes[2][1] = 1.0
    config.pixel_sigma_px = or_default(config.pixel_sigma_px, 0.5)
    config.depth_sigma_m = or_default(config.depth_sigma_m, 0.01)
    config.depth_unit_m = or_default(config.depth_unit_m, 0.001)
    config.min_likelihood = or_default(config.min_likelihood, 0.4)


def default_noise(config: Config) -> None:
    """A target whose inertia is estimated is taken as real, and any other as undisturbed."""
    velocity_noise = 1e-14
    rate_noise = 1e-14
    if config.inertia_sigma > 0.0:
        velocity_noise = REAL_VELOCITY_NOISE_M2_S3
        rate_noise = REAL_RATE_NOISE_RAD2_S3
    elif config.method == Method.CONSISTENT:
        velocity_noise = 1e-20
        rate_noise = 1e-22
    config.velocity_noise_m2_s3 = or_default(config.velocity_noise_m2_s3, velocity_noise)
    config.rate_noise_rad2_s3 = or_default(config.rate_noise_rad2_s3, rate_noise)


def default_filter(config: Config) -> None:
    consistent = config.method == Method.CONSISTENT
    default_noise(config)
    config.mu_m3_s2 = or_default(config.mu_m3_s2, EARTH_MU_M3_S2)
    config.max_step_s = or_default(config.max_step_s, 1.0)
    config.gate_m = or_default(config.gate_m, 1.0)
    if consistent and config.gate_nis == 0.0:
        config.gate_nis = GATE_PIXELS_ONLY if config.pixels_only else GATE_WITH_DEPTH
    if config.restart_after == 0:
        config.restart_after = 5
    for i in range(STATES):
        config.sigmas[i] = or_default(config.sigmas[i], DEFAULT_SIGMAS[i])
    if norm(4, config.quaternion) == 0.0:
        config.quaternion[3] = 1.0
    mirror_upper(3, config.inertia_kg_m2)
    mirror_upper(3, config.point_covariance_m2)


def sizes_valid(config: Config) -> bool:
    """What divides, or must have a least size.

    Each step checks it again, as a checkpoint may be damaged.
    """
    for i in range(2):
        if config.image_px[i] < TILE_PX or not is_scale(config.focal_px[i]):
            return False
    return (
        config.corner_count >= MIN_PAIRS
        and config.min_likelihood > 0.0
        and config.min_likelihood < 1.0
    )


def camera_valid(config: Config) -> bool:
    for i in range(3):
        for j in range(3):
            cosine = dot(3, config.camera_axes[i], config.camera_axes[j])
            wanted = 1.0 if i == j else 0.0
            if not (absolute(cosine - wanted) <= AXES_TOLERANCE):
                return False
    return (
        all_finite(2, config.centre_px)
        and is_scale(config.pixel_sigma_px)
        and is_scale(config.depth_sigma_m)
        and is_scale(config.depth_unit_m)
        and is_non_negative(config.jitter_shift_px)
        and config.jitter_roll_rad >= 0.0
        and config.jitter_roll_rad <= 1.0
    )


def filter_valid(config: Config) -> bool:
    for i in range(STATES):
        if not is_scale(config.sigmas[i]):
            return False
    if config.method != Method.CONSISTENT:
        if config.pixels_only or not is_invertible(3, config.point_covariance_m2):
            return False
    return (
        config.method <= Method.PUBLISHED
        and config.pixels_only <= 1
        and config.no_gravity_gradient <= 1
        and is_scale(config.max_step_s)
        and is_scale(config.gate_m)
        and is_positive(config.velocity_noise_m2_s3)
        and is_positive(config.rate_noise_rad2_s3)
        and matrix_finite(3, 3, config.point_covariance_m2)
    )


def operations_valid(config: Config) -> bool:
    return (
        is_non_negative(config.gate_nis)
        and is_non_negative(config.underweighting)
        and config.max_late_s >= 0.0
        and config.max_late_s <= MAX_SUBSTEPS * config.max_step_s
    )


def estimates_constants(config: Config) -> bool:
    angles_rad = config.biases.sigmas[0] + config.biases.sigmas[1]
    return config.inertia_sigma + config.acceleration_sigma_m_s2 + angles_rad > 0.0


def allowances_valid(config: Config) -> bool:
    is_used = estimates_constants(config) or biases_on(config.biases) or burns_on(config.burns)
    return (
        (config.method == Method.CONSISTENT or not is_used)
        and config.inertia_sigma >= 0.0
        and config.inertia_sigma <= 1.0
        and is_non_negative(config.acceleration_sigma_m_s2)
        and biases_valid(config.biases)
        and config.biases.sigmas[CLOCK_BIAS] <= config.max_step_s
        and burns_valid(config.burns)
    )


def configure(config: Config) -> Status:
    default_camera(config)
    default_filter(config)
    target_valid = (
        matrix_finite(MAX_CORNERS, 3, config.corners_m)
        and matrix_finite(MAX_FACES, 4, config.faces)
        and is_scale(config.orbit_radius_m)
        and is_scale(config.mu_m3_s2)
    )
    valid = (
        target_valid
        and sizes_valid(config)
        and camera_valid(config)
        and filter_valid(config)
        and operations_valid(config)
        and allowances_valid(config)
    )
    return Status.OK if valid else Status.BAD_CONFIG
