"""What a stars case or scenario may set. docs/stars.md explains each key."""

import dataclasses
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from flightground.flight.truth_errors import TruthErrors
from flightground.missions.stars.optics import Optics
from flightpil.base.documents import Model
from flightsw.navigators.stars.records import MAX_HEIGHT_PX, MAX_WIDTH_PX, MIN_SIDE_PX, WHITE

Width = Annotated[int, Field(ge=MIN_SIDE_PX, le=MAX_WIDTH_PX)]
Height = Annotated[int, Field(ge=MIN_SIDE_PX, le=MAX_HEIGHT_PX)]
Share = Annotated[float, Field(ge=0.0, le=1.0)]
MIN_FIELD_DEG, MAX_FIELD_DEG = 0.2, 100.0
MAX_FRAMES = 2000


class Settings(Model):
    method: Literal["tracking", "blind"] = "tracking"
    image_px: tuple[Width, Height] = (1024, 768)
    field_of_view_deg: float = Field(default=20.0, ge=MIN_FIELD_DEG, le=MAX_FIELD_DEG)
    field_error: float = Field(default=0.1, ge=0.0, le=0.5)
    centre_px: tuple[float, float] | None = None
    distortion: float = Field(default=0.0, ge=-0.25, le=0.25)
    distortion_sigma: float = Field(default=0.02, ge=0.0, le=0.25)
    centroid_sigma_px: float = Field(default=0.1, ge=0.0, le=10.0)
    threshold_sigmas: float = Field(default=5.0, ge=1.0, le=1e6)
    least_spill: float = Field(default=0.25, ge=0.0, le=4.0)
    counts_per_electron: float = Field(default=0.0, ge=0.0, le=1e6)
    white_counts: float = Field(default=WHITE, gt=0.0, le=WHITE)
    magnitude: float | None = Field(default=None, ge=-2.0, le=30.0)
    year: float = Field(default=2027.0, ge=1800.0, le=2200.0)
    tracking_radius_deg: float = Field(default=2.0, ge=0.0, le=180.0)

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        sides = zip(self.centre_px or (), self.image_px, strict=False)
        if not all(0.0 <= centre <= side for centre, side in sides):
            raise ValueError("centre_px is outside the image")
        if self.optics.corner_px > 2 * self.optics.focal_px:
            raise ValueError("the field is over 126 degrees from corner to corner")
        return self

    @property
    def optics(self) -> Optics:
        optics = Optics.of_field(self.image_px, self.field_of_view_deg, self.distortion)
        return dataclasses.replace(optics, centre_px=self.centre_px or optics.centre_px)


class Exposure(Model):
    """What a simulated camera makes of the sky."""

    true_field_error: float = Field(default=0.05, ge=0.0, le=0.5)
    true_distortion: float = Field(default=0.005, ge=0.0, le=0.2)
    faintest_magnitude: float = Field(default=6.5, ge=0.0, le=8.0)
    blur_px: float = Field(default=0.8, ge=0.3, le=2.5)
    false_stars: int = Field(default=5, ge=0, le=1000)
    missing_share: Share = 0.1
    hot_pixels: int = Field(default=50, ge=0, le=100_000)
    vignetting: Share = 0.3
    cloud: Share = 0.0
    foreground_share: Share = 0.0


class Simulation(TruthErrors, Exposure):
    frames: int = Field(default=20, ge=1, le=MAX_FRAMES)
    rendered_frames: int | None = Field(default=None, ge=0)
    period_s: float = Field(default=1.0, ge=0.001, le=1e6)
    slew_deg: float = Field(default=180.0, ge=0.0, le=180.0)
    planet_magnitude: float | None = Field(default=3.0, ge=-5.0, le=8.0)
    sky: Literal["true", "mirrored", "random"] = "true"
    real_stars: bool = False

    @property
    def rendered(self) -> int:
        """So many frames come first as pixels, and the rest as centroids."""
        return min(
            self.frames, self.frames if self.rendered_frames is None else self.rendered_frames
        )
