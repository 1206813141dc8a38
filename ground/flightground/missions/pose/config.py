"""The navigator's config, from a case's settings."""

import math

import numpy as np

from flightground.missions.pose.body import make_body
from flightground.missions.pose.settings import Settings
from flightground.missions.pose.tuning import element_sigma, tuning_of
from flightground.missions.pose.weights import Weights
from flightpil.records.navigator import Navigator, Records
from flightsw.navigators.pose.records import Method

_SAME_NAME = (
    "pixels_only", "restart_after", "image_px", "inertia_kg_m2", "orbit_radius_m", "mu_m3_s2",
    "max_step_s", "focal_px", "centre_px", "camera_axes", "position_m", "velocity_m_s",
    "quaternion", "rate_rad_s", "gate_m",
    "pixel_sigma_px", "depth_sigma_m", "jitter_shift_px", "point_covariance_m2", "depth_unit_m",
    "min_likelihood", "gate_nis", "underweighting", "max_late_s",
)  # fmt: skip


def make_config(navigator: Navigator, settings: Settings, weights: Weights | None) -> Records:
    """A setting of None leaves zeros, which the navigator reads as its default."""
    config = navigator.new("config")
    for name in _SAME_NAME:
        if (value := getattr(settings, name)) is not None:
            config[name] = value
    if settings.centre_px == (0.0, 0.0):
        config["centre_px"] = np.finfo(float).tiny  # Zeros would mean the middle of the image.
    if settings.gate_nis == 0.0:
        config["gate_nis"] = np.finfo(float).max  # Zero would mean the usual gate.
    config["method"] = Method[settings.method.upper()]
    config["no_gravity_gradient"] = not settings.gravity_gradient
    config["jitter_roll_rad"] = math.radians(settings.jitter_roll_deg)
    config["sigmas"] = settings.prior_sigmas
    tuning = tuning_of(settings)
    config["velocity_noise_m2_s3"] = tuning.velocity_noise_m2_s3
    config["rate_noise_rad2_s3"] = tuning.rate_noise_rad2_s3
    config["inertia_sigma"] = element_sigma(settings)
    config["acceleration_sigma_m_s2"] = tuning.acceleration_sigma_m_s2
    config["burns"] = tuning.max_burn_m_s, settings.frame_period_s or settings.max_step_s
    settings.fill_biases(config["biases"], settings.consider)
    body = make_body(settings.corners_m)
    corners, faces = body.touches.shape
    config["corner_count"], config["face_count"] = corners, faces
    config["corners_m"][:corners] = body.corners_m
    config["faces"][:faces] = np.column_stack([body.normals, body.offsets_m])
    config["corner_faces"][:corners] = body.touches @ (1 << np.arange(faces))
    if weights is not None:
        weights.fill(config["network"])
    return config
