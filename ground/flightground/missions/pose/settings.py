"""What a pose case or scenario may set. docs/pose.md explains each key."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, NonNegativeFloat, field_validator, model_validator

from flightground.flight.allowances import CameraBiases
from flightground.flight.operations import Operations
from flightground.flight.truth_errors import TruthErrors
from flightground.formats.fields import Vector3
from flightground.missions.pose.body import ENVISAT_CORNERS_M, make_body
from flightground.missions.pose.camera import Camera
from flightsw.navigators.pose.configure import AXES_TOLERANCE, EARTH_MU_M3_S2
from flightsw.navigators.pose.records import (
    MAX_CORNERS,
    MAX_IMAGE_PX,
    MAX_SUBSTEPS,
    MIN_PAIRS,
    TILE_PX,
)

Matrix3 = tuple[Vector3, Vector3, Vector3]
ENVISAT_INERTIA_KG_M2 = (
    (17_023.3, 397.1, -2_171.4),
    (397.1, 124_825.7, 344.2),
    (-2_171.4, 344.2, 129_112.2),
)
# A quaternion that is farther than this from unit length is a mistake, not rounding.
QUATERNION_TOLERANCE = 0.01
_CONSISTENT_ONLY = (
    "inertia_sigma", "inertia_axes_sigma_deg", "acceleration_sigma_m_s2",
    "angle_bias_sigma_arcsec", "time_bias_sigma_s", "max_burn_m_s",
)  # fmt: skip


def _positive_definite(matrix: Matrix3) -> Matrix3:
    values = np.array(matrix)
    if np.abs(values).max() > 1e21 or not np.allclose(values, values.T, rtol=1e-9, atol=0.0):
        raise ValueError("the matrix must be symmetric, with no element over 1e21")
    if np.linalg.eigvalsh(values)[0] <= 1e-12 * np.abs(values).max():
        raise ValueError("the matrix must be positive definite")
    return matrix


Definite = Annotated[Matrix3, AfterValidator(_positive_definite)]
Size = Annotated[float, Field(ge=1e-12, le=1e6)]
Amount = Annotated[float, Field(ge=0.0, le=1e6)]
Coordinate = Annotated[float, Field(ge=-1e6, le=1e6)]
Point = tuple[Coordinate, Coordinate, Coordinate]
Rate = Annotated[float, Field(ge=-10.0, le=10.0)]
Chance = Annotated[float, Field(ge=0.0, le=1.0)]
Side = Annotated[int, Field(ge=TILE_PX, le=MAX_IMAGE_PX)]


class Settings(Operations, CameraBiases):
    method: Literal["consistent", "fixed", "mtf", "published"] = "consistent"
    tuning: Literal["real", "paper"] = "real"
    pixels_only: bool = False
    gravity_gradient: bool = True
    corners_m: tuple[Point, ...] = Field(ENVISAT_CORNERS_M, min_length=4, max_length=MAX_CORNERS)
    inertia_kg_m2: Definite = ENVISAT_INERTIA_KG_M2
    inertia_sigma: float | None = Field(None, ge=0.0, le=0.5)
    inertia_axes_sigma_deg: float | None = Field(None, ge=0.0, le=20.0)
    acceleration_sigma_m_s2: float | None = Field(None, ge=0.0, le=1.0)
    consider: list[Literal["angle_bias", "time_bias"]] = []
    max_burn_m_s: float | None = Field(None, ge=0.0, le=1e3)
    orbit_radius_m: float = Field(7_144_800.0, ge=1e5, le=1e12)
    mu_m3_s2: float = Field(EARTH_MU_M3_S2, ge=1.0, le=1e21)
    image_px: tuple[Side, Side] = (1280, 1280)
    focal_px: tuple[Size, Size] = (1280.0, 1280.0)
    centre_px: tuple[Coordinate, Coordinate] | None = None
    camera_axes: tuple[Point, Point, Point] = ((0.0, 0.0, 1.0), (1.0, 0.0, 0.0), (0.0, 1.0, 0.0))
    frame_period_s: float | None = Field(None, ge=0.01, le=3600.0)
    end_s: Amount | None = None
    position_m: Point | None = None
    velocity_m_s: Point | None = None
    quaternion: tuple[Coordinate, Coordinate, Coordinate, Coordinate] | None = None
    rate_rad_s: tuple[Rate, Rate, Rate] | None = None
    position_sigma_m: Size = 1.0
    velocity_sigma_m_s: Size = 0.1
    mrp_sigma: Size = 0.01
    rate_sigma_rad_s: Size = 0.001
    velocity_noise_m2_s3: float | None = Field(None, gt=0.0, le=1.0)
    rate_noise_rad2_s3: float | None = Field(None, gt=0.0, le=1.0)
    pixel_sigma_px: Size = 0.5
    depth_sigma_m: Size = 0.01
    jitter_shift_px: Amount = 3.0
    jitter_roll_deg: float = Field(1.0, ge=0.0, le=20.0)
    point_covariance_m2: Definite | None = None
    attitude_sigma_deg: float = Field(1.0, ge=1e-6, le=14.0)
    gate_m: Size = 1.0
    gate_nis: float | None = Field(None, ge=0.0, le=1e21)
    max_late_s: Amount = 0.0
    restart_after: int = Field(5, ge=1, le=1_000_000_000)
    max_step_s: float = Field(1.0, ge=1e-3, le=1e3)
    min_likelihood: float = Field(0.4, gt=0.0, lt=1.0)
    tile_budget: int | None = Field(None, ge=MIN_PAIRS, le=65_535)
    depth_unit_m: float = Field(0.001, ge=1e-6, le=1.0)
    white_level: int = Field(65_535, ge=1, le=65_535)
    first_frame: int | None = Field(None, ge=0)

    @field_validator("corners_m")
    @classmethod
    def _span_a_solid(cls, corners: tuple[Vector3, ...]) -> tuple[Vector3, ...]:
        make_body(corners)
        return corners

    @field_validator("camera_axes")
    @classmethod
    def _be_a_rotation(cls, axes: Matrix3) -> Matrix3:
        skew = np.abs(np.array(axes) @ np.transpose(axes) - np.eye(3)).max()
        if skew > AXES_TOLERANCE or np.linalg.det(axes) < 0.0:
            raise ValueError("right, down and forward must be right-handed unit axes, to 7 digits")
        return axes

    @field_validator("quaternion")
    @classmethod
    def _be_a_unit(cls, quaternion: tuple[float, ...]) -> tuple[float, ...]:
        if abs(np.linalg.norm(quaternion) - 1.0) > QUATERNION_TOLERANCE:
            raise ValueError("its length must be 1")
        return quaternion

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pixels_only and self.method != "consistent":
            raise ValueError(f"{self.method} needs depth, so pixels_only needs method consistent")
        if self.max_late_s > MAX_SUBSTEPS * self.max_step_s:
            raise ValueError(f"max_late_s is over {MAX_SUBSTEPS} times max_step_s")
        if self.time_bias_sigma_s > self.max_step_s:
            raise ValueError("time_bias_sigma_s is over max_step_s")
        for key in _CONSISTENT_ONLY:
            if self.method != "consistent" and getattr(self, key):
                raise ValueError(f"the method {self.method} is the paper's, and takes no {key}")
        return self

    @property
    def camera(self) -> Camera:
        width, height = self.image_px
        return Camera(self.focal_px, self.centre_px or (width / 2, height / 2), self.image_px)

    @property
    def prior_sigmas(self) -> list[float]:
        parts = (
            self.position_sigma_m,
            self.velocity_sigma_m_s,
            self.mrp_sigma,
            self.rate_sigma_rad_s,
        )
        return [sigma for sigma in parts for _ in range(3)]


class Simulation(TruthErrors):
    images: bool = False
    true_position_m: Point = (0.002, 31.17, 0.0)
    true_velocity_m_s: Point = (3.5e-6, 2e-6, 0.0)
    true_yaw_pitch_roll_rad: Point = (-0.38, 2.27, 1.66)
    true_rate_rad_s: tuple[Rate, Rate, Rate] = (0.02, 0.02, 0.04)
    true_gravity_gradient: bool | None = None
    inertia_error: float = Field(0.0, ge=0.0, le=0.1)
    inertia_axes_error_deg: float = Field(0.0, ge=0.0, le=20.0)
    eclipse_s: tuple[NonNegativeFloat, NonNegativeFloat] | None = None
    attitude_times_s: tuple[NonNegativeFloat, ...] = ()
    true_jitter_shift_px: Amount = 3.0
    true_jitter_roll_deg: float = Field(1.0, ge=0.0, le=20.0)
    true_pixel_sigma_px: Amount = 0.5
    true_depth_sigma_m: Amount = 0.01
    noise_swing: Chance = 0.5
    missed: Chance = 0.05
    outliers: Chance = 0.05
    false_detections: int = Field(0, ge=0, le=8)
    image_noise: Chance = 0.001
    sun_direction: Point = (0.98, 0.2, 0.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.eclipse_s is not None and self.eclipse_s[1] < self.eclipse_s[0]:
            raise ValueError("eclipse_s ends before it starts")
        if np.linalg.norm(self.sun_direction) == 0.0:
            raise ValueError("sun_direction has no length")
        return self
