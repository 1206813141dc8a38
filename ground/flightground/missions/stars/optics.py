"""A camera's geometry. Its axes are right, down and forward, and pixel (0, 0) is top left."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from flightground.base.units import Floats

_DISTORTION_PASSES = 30


@dataclass(frozen=True)
class Optics:
    width_px: int
    height_px: int
    focal_px: float
    centre_px: tuple[float, float]
    distortion: float = 0.0
    """The fraction by which a corner must be moved outwards to undo the lens."""

    @classmethod
    def of_field(cls, size_px: tuple[int, int], field_deg: float, distortion: float = 0.0) -> Self:
        """From the field across the width, with the optical axis in the middle."""
        width, height = size_px
        focal_px = width / 2 / math.tan(math.radians(field_deg) / 2)
        return cls(width, height, focal_px, ((width - 1) / 2, (height - 1) / 2), distortion)

    @property
    def field_deg(self) -> float:
        """Across the width, leaving out the distortion."""
        return math.degrees(2 * math.atan(self.width_px / 2 / self.focal_px))

    @property
    def corner_px(self) -> float:
        return math.hypot(self.width_px, self.height_px) / 2

    @property
    def area_sr(self) -> float:
        across, down = (math.atan(each / 2 / self.focal_px) for each in self.size_px)
        return 4 * math.asin(math.sin(across) * math.sin(down))

    @property
    def size_px(self) -> tuple[int, int]:
        return self.width_px, self.height_px

    def pixels_of(self, in_camera: Floats) -> Floats:
        """The column and row of each direction, which must be in or near the frame."""
        perfect = self.focal_px * in_camera[:, :2] / in_camera[:, 2:]
        offsets = perfect
        for _ in range(_DISTORTION_PASSES if self.distortion else 0):
            outwardness = np.sum(offsets**2, axis=1, keepdims=True) / self.corner_px**2
            offsets = perfect / (1.0 + self.distortion * np.minimum(outwardness, 1.5))
        return np.asarray(offsets + self.centre_px)
