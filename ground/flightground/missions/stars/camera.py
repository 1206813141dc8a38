"""Makes the star camera's config and inputs, in the same way for a simulator or a photograph."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flightground.base.units import Floats
from flightground.missions.stars.catalogue import Catalogue
from flightground.missions.stars.settings import Settings
from flightpil.records.navigator import Navigator, Records
from flightsw.navigators.stars.records import MAX_DOTS, REACH_PX, STRIP_PIXELS, WINDOW_PX, Kind

Pixels = NDArray[np.uint16]
_DOT_FIELDS = ("column_px", "row_px", "flux", "sigma_px")


@dataclass(frozen=True)
class Place:
    """A direction that is known roughly."""

    direction: Floats
    radius_rad: float


@dataclass(frozen=True)
class Frame:
    time_s: float
    pixels: Pixels | None = None
    dots: Floats | None = None
    """From some other detector: a row of column, row, flux and sigma for each."""
    velocity_km_s: Floats | None = None
    target: Place | None = None


def make_config(navigator: Navigator, settings: Settings, catalogue: Catalogue) -> Records:
    config, optics = navigator.new("config"), settings.optics
    for name in ("width_px", "height_px", "centre_px", "focal_px", "distortion"):
        config[name] = getattr(optics, name)
    for name in (
        "distortion_sigma", "centroid_sigma_px", "threshold_sigmas", "least_spill",
        "counts_per_electron", "white_counts",
    ):  # fmt: skip
        config[name] = getattr(settings, name)
    config["focal_error"] = settings.field_error
    catalogue.fill(config["catalogue"], settings.year)
    return config


def strips_of(size_px: tuple[int, int]) -> list[range]:
    """The rows of each strip. They overlap by those that a strip cannot search."""
    width, height = size_px
    rows = STRIP_PIXELS // width
    firsts = range(0, height - WINDOW_PX + 1, rows - 2 * REACH_PX)
    return [range(first, min(first + rows, height)) for first in firsts]


def frame_inputs(navigator: Navigator, frame: Frame, prior: Place | None = None) -> Records:
    """Its strips, its SOLVE, and a SIGHT if it has a target."""
    pixels = np.zeros((0, 0), np.uint16) if frame.pixels is None else frame.pixels
    strips = strips_of((pixels.shape[1], pixels.shape[0])) if pixels.size else []
    inputs = navigator.new("input", len(strips) + 1 + (frame.target is not None))
    inputs["time_s"] = frame.time_s
    for strip, rows in zip(inputs, strips, strict=False):
        strip["kind"], strip["first_row"], strip["row_count"] = Kind.STRIP, rows.start, len(rows)
        values = pixels[rows.start : rows.stop].ravel()
        strip["pixels"][: values.size] = values
    solve = inputs[len(strips)]
    solve["kind"] = Kind.SOLVE
    if frame.velocity_km_s is not None:
        solve["velocity_km_s"] = frame.velocity_km_s
    if frame.dots is not None:
        dots = frame.dots[np.argsort(-frame.dots[:, 2], kind="stable")[:MAX_DOTS]]
        solve["dot_count"] = len(dots)
        for name, values in zip(_DOT_FIELDS, dots.T, strict=True):
            solve["dots"][name][: len(dots)] = values
    if frame.target is not None:
        inputs[-1]["kind"] = Kind.SIGHT
    for record, place in ((solve, prior), (inputs[-1], frame.target)):
        if place is not None:
            record["direction"], record["radius_rad"] = place.direction, place.radius_rad
    return inputs


def boresight_of(quaternion: Floats) -> Floats:
    """The camera's forward axis in the reference frame."""
    x, y, z, w = quaternion
    return np.array([2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)])
