"""A simulated camera: where the stars fall, and the pixels or the centroids that come of them.

It shares no code with the navigator. Rotations are SciPy's, and aberration is ERFA's.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Self

import erfa
import numpy as np
from numpy.typing import NDArray
from scipy import constants, ndimage, special
from scipy.spatial.transform import Rotation

from flightground.base.units import Floats
from flightground.flight.truth_errors import Errors
from flightground.formats.star_list import Stars
from flightground.missions.stars.camera import Pixels
from flightground.missions.stars.optics import Optics
from flightground.missions.stars.settings import Exposure
from flightsw.navigators.stars.records import REACH_PX, WHITE

Light = NDArray[np.floating[Any]]
# One count is one electron.
SKY_COUNTS = 300.0
READ_NOISE_COUNTS = 15.0
NOISE_COUNTS = math.sqrt(SKY_COUNTS + READ_NOISE_COUNTS**2)
# The faintest magnitude stands so far above the noise, for a filter that matches its shape.
_FAINTEST_SIGMAS = 8.0
# A camera's colour response is not the catalogue's.
_MAGNITUDE_SIGMA = 0.25
_GAIN_SIGMA = 0.01
# What a detector adds to a listed centroid, beyond its noise.
LISTED_FLOOR_PX = 0.05
_FALSE_MAGNITUDES = 5.0
_CLOUD_CELLS = 6
_STAMP_SIGMAS = 6.0


@dataclass(frozen=True)
class Spots:
    places_px: Floats
    fluxes: Floats


@dataclass(frozen=True)
class TrueCamera:
    optics: Optics
    exposure: Exposure
    hot_pixels: Floats
    """A row of column, row and counts for each."""

    @classmethod
    def draw(cls, stated: Optics, exposure: Exposure, random: np.random.Generator) -> Self:
        """Its lens is off from the stated one by up to the exposure's two errors."""
        stretch, bend = random.uniform(-1.0, 1.0, 2)
        optics = dataclasses.replace(
            stated,
            focal_px=stated.focal_px * (1.0 + exposure.true_field_error * stretch),
            distortion=stated.distortion + exposure.true_distortion * bend,
        )
        shares = random.random((exposure.hot_pixels, 3))
        counts = 10 * NOISE_COUNTS * 100.0 ** shares[:, 2:]
        return cls(optics, exposure, np.hstack([shares[:, :2] * stated.size_px, counts]))

    @property
    def slope(self) -> float:
        """The tangent of an angle from its axis, beyond which nothing is in the frame."""
        return 1.3 * self.optics.corner_px / self.optics.focal_px

    def flux_of(self, magnitudes: Floats) -> Floats:
        faintest = _FAINTEST_SIGMAS * NOISE_COUNTS * self._noise_side_px
        return np.asarray(
            faintest * 10.0 ** (0.4 * (self.exposure.faintest_magnitude - magnitudes))
        )

    @property
    def _noise_side_px(self) -> float:
        """The root of the number of pixels whose noise a spot takes in."""
        return math.sqrt(4 * math.pi * (self.exposure.blur_px**2 + 1 / 12))

    def spots_of(self, attitude: Rotation, seen: Floats, magnitudes: Floats) -> Spots:
        """For apparent directions that are near the frame."""
        places_px = self.optics.pixels_of(attitude.apply(seen, inverse=True).reshape(-1, 3))
        is_inside = ((places_px > 0) & (places_px < np.subtract(self.optics.size_px, 1))).all(1)
        return Spots(places_px[is_inside], self.flux_of(magnitudes[is_inside]))

    def star_spots(
        self,
        stars: Stars,
        attitude: Rotation,
        year: float,
        velocity_km_s: Floats,
        random: np.random.Generator,
    ) -> Spots:
        """With some stars missing, and some false ones."""
        reach_rad = math.atan(self.slope)
        near = stars[stars.directions @ attitude.apply([0.0, 0.0, 1.0]) > math.cos(reach_rad)]
        near = near[random.random(len(near)) >= self.exposure.missing_share]
        speed = velocity_km_s * 1e3 / constants.c
        seen = erfa.ab(near.at(year), speed, 1.0, math.sqrt(1.0 - speed @ speed))
        spots = self.spots_of(attitude, seen, random.normal(near.magnitudes, _MAGNITUDE_SIGMA))
        count = self.exposure.false_stars
        magnitudes = self.exposure.faintest_magnitude - _FALSE_MAGNITUDES * random.random(count)
        return joined(spots, Spots(self.anywhere(count, random), self.flux_of(magnitudes)))

    def anywhere(self, count: int, random: np.random.Generator) -> Floats:
        return np.asarray(random.random((count, 2)) * np.subtract(self.optics.size_px, 1))

    def centroids(self, spots: Spots, errors: Errors, random: np.random.Generator) -> Floats:
        """What a detector would list: rows of column, row, flux and sigma."""
        sigmas = spots.fluxes / (NOISE_COUNTS * self._noise_side_px)
        is_found = random.normal(sigmas) > _FAINTEST_SIGMAS
        fluxes, sigmas_px = spots.fluxes[is_found], 1.5 * self.exposure.blur_px / sigmas[is_found]
        noise = errors.noise(random.standard_normal((len(fluxes), 2)))
        places_px = (
            spots.places_px[is_found] + np.hypot(sigmas_px, LISTED_FLOOR_PX)[:, None] * noise
        )
        places_px = places_px.clip(0, np.subtract(self.optics.size_px, 1))
        return np.column_stack([places_px, fluxes, sigmas_px])

    def _starlight(self, spots: Spots, random: np.random.Generator) -> Light:
        """Each spot is a Gaussian, summed over each pixel. The pixels' gains differ a little."""
        blur_px = self.exposure.blur_px
        reach = max(math.ceil(_STAMP_SIGMAS * blur_px), 3)
        steps = np.arange(-reach, reach + 1)
        middles = np.rint(spots.places_px).astype(int)
        edges = (middles - spots.places_px)[..., None] + np.append(steps, reach + 1) - 0.5
        shares = np.diff(special.ndtr(edges / blur_px))
        stamps = spots.fluxes[:, None, None] * shares[:, 1, :, None] * shares[:, 0, None, :]
        stamps *= random.normal(1.0, _GAIN_SIGMA, stamps.shape)
        light = np.zeros(np.add(self.optics.size_px[::-1], 2 * reach), np.float32)
        columns, rows = (reach + middles[:, axis, None] + steps for axis in range(2))
        np.add.at(light, (rows[:, :, None], columns[:, None, :]), stamps.astype(np.float32))
        return light[reach:-reach, reach:-reach]

    def _behind_cloud(self, light: Light, random: np.random.Generator) -> Light:
        """It dims the stars, and shines."""
        cells = random.random((_CLOUD_CELLS, _CLOUD_CELLS))
        zoom = np.divide(light.shape, _CLOUD_CELLS)
        thickness = self.exposure.cloud * ndimage.zoom(cells, zoom, order=2).clip(0.0, 1.0)
        return np.asarray(light * (1.0 - thickness) + 5 * SKY_COUNTS * thickness)

    def _behind_foreground(self, light: Light, random: np.random.Generator) -> Light:
        """A bright, mottled body with a straight edge."""
        rows, columns = np.indices(light.shape)
        angle_rad = random.uniform(0.0, 2 * math.pi)
        depths = math.cos(angle_rad) * columns + math.sin(angle_rad) * rows
        is_hidden = depths <= np.quantile(depths, self.exposure.foreground_share)
        texture = ndimage.gaussian_filter(random.standard_normal(light.shape), REACH_PX / 3)
        surface = 60 * SKY_COUNTS * np.exp(0.3 * texture / texture.std())
        return np.where(is_hidden, surface, light)

    def render(self, spots: Spots, random: np.random.Generator) -> Pixels:
        optics, exposure = self.optics, self.exposure
        light = self._starlight(spots, random) + np.float32(SKY_COUNTS)
        if exposure.cloud:
            light = self._behind_cloud(light, random)
        if exposure.foreground_share:
            light = self._behind_foreground(light, random)
        across, down = (
            ((np.arange(side, dtype=np.float32) - centre) / optics.corner_px) ** 2
            for side, centre in zip(optics.size_px, optics.centre_px, strict=True)
        )
        light *= np.maximum(1.0 - exposure.vignetting * (across + down[:, None]), 0.0)
        columns, rows, counts = self.hot_pixels.T
        light[rows.astype(int), columns.astype(int)] += counts
        noise = random.standard_normal(light.shape, np.float32)
        light += np.sqrt(light + READ_NOISE_COUNTS**2) * noise
        return np.asarray(np.rint(light).clip(0, WHITE), np.uint16)


def joined(first: Spots, second: Spots) -> Spots:
    return Spots(
        np.vstack([first.places_px, second.places_px]), np.append(first.fluxes, second.fluxes)
    )
