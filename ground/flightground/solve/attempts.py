"""Gives one photograph to the star camera in one way after another, until it is solved."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.formats.images import Photograph
from flightground.formats.star_list import YEAR_S, Stars
from flightground.missions.stars.camera import Frame, Place, frame_inputs, make_config
from flightground.missions.stars.catalogue import WHOLE_SKY, Cap, Catalogue, build_catalogue
from flightground.missions.stars.files import SEARCH_RADIUS_PX, as_counts, seconds_from
from flightground.missions.stars.optics import Optics
from flightground.missions.stars.settings import Settings
from flightground.solve.request import Circumstances, Request, with_radius
from flightpil.base.errors import BadInput
from flightpil.engines.engine import Engine
from flightpil.engines.recorder import Recorder
from flightpil.records.navigator import Records, load_navigator
from flightpil.records.tape import Tape
from flightsw.navigators.stars.records import MAX_STARS, MAX_WIDTH_PX, MIN_SIDE_PX, WHITE, Outcome

# Coarser pixels suit wide or faint stars, down to a frame with a shorter side of this.
_COARSER = (2, 4)
_LEAST_BINNED_SIDE_PX = 150
# One table covers so many fields well. A narrower field has the sky searched a part at a time.
_FIELDS_PER_TABLE = 500
_MOST_PARTS = 100
# With more, each further way of giving the photograph would take too long.
_FEW_PARTS = 10
# The widest gap in a Fibonacci lattice of n points is under this many radians over the root of n.
_LATTICE_GAP = 2.8
_ANYWHERE = Place(np.array([0.0, 0.0, 1.0]), math.pi)


@dataclass(frozen=True)
class View:
    """How the photograph is given."""

    binning: int
    is_flipped: bool = False
    """Top for bottom."""
    keeps_sharp_dots: bool = False
    """Those of one pixel, which are usually hot pixels."""


@dataclass(frozen=True)
class Attempt:
    view: View
    optics: Optics
    """As stated, and of the binned frame."""
    catalogue: Catalogue
    solution: Records
    sight: Records | None

    @property
    def is_solved(self) -> bool:
        return bool(self.solution["outcome"] == Outcome.SOLVED)


def _binned(pixels: NDArray[Any], step: int) -> NDArray[Any]:
    """The last few rows and columns may be left over."""
    if step == 1:
        return pixels
    rows, columns = (side // step for side in pixels.shape)
    blocks = pixels[: rows * step, : columns * step].reshape(rows, step, columns, step)
    means = np.asarray(blocks.mean(axis=(1, 3), dtype=np.float64))
    if pixels.dtype.kind != "u":
        return means
    # Whole counts stay whole, so that the navigator takes no step of rounding for a star.
    return np.asarray(np.rint(means * np.clip(WHITE // max(means.max(), 1.0), 1, step)))


def _views(photograph: Photograph, is_flipped: bool) -> Iterator[View]:
    finest = math.ceil(max(photograph.pixels.shape) / MAX_WIDTH_PX)
    shorter_px = min(photograph.pixels.shape)
    if shorter_px // finest < MIN_SIDE_PX:
        height, width = photograph.pixels.shape
        raise BadInput(f"it is too small or too thin: {width:,} by {height:,} pixels.")
    views = [View(finest)]
    views += [
        View(finest * each)
        for each in _COARSER
        if shorter_px >= _LEAST_BINNED_SIDE_PX * finest * each
    ]
    for view in [*views, View(finest, keeps_sharp_dots=True)]:
        yield replace(view, is_flipped=is_flipped)
        if not photograph.is_row_order_known:
            yield replace(view, is_flipped=not is_flipped)


def _settings(size_px: tuple[int, int], view: View, request: Request, year: float) -> Settings:
    whole, step = Optics.of_field(size_px, request.field_deg), view.binning
    if whole.corner_px > 2 * whole.focal_px:
        raise BadInput(f"with --fov-deg {request.field_deg:g}, its diagonal is over 126 degrees.")
    width, height = (side // step for side in size_px)
    column_px, row_px = ((centre - (step - 1) / 2) / step for centre in whole.centre_px)
    settings = Settings.model_construct(
        image_px=(width, height),
        field_of_view_deg=math.degrees(2 * math.atan(width * step / 2 / whole.focal_px)),
        field_error=request.field_error,
        centre_px=(column_px, row_px),
        year=year,
    )
    return settings.model_copy(update={"least_spill": 0.0}) if view.keeps_sharp_dots else settings


def _lattice(count: int) -> Iterator[tuple[float, float, float]]:
    for index in range(count):
        z = 1.0 - (2 * index + 1) / count
        turn_rad, level = index * math.pi * (3.0 - math.sqrt(5.0)), math.sqrt(1.0 - z * z)
        yield level * math.cos(turn_rad), level * math.sin(turn_rad), z


def _parts_of_sky(stars: Stars, optics: Optics, near: Place | None) -> list[Cap]:
    """Each frame lies wholly in one of them."""
    if len(stars) <= MAX_STARS or WHOLE_SKY.area_sr <= _FIELDS_PER_TABLE * optics.area_sr:
        return [WHOLE_SKY]
    corner_rad = math.atan(optics.corner_px / optics.focal_px)
    if near is not None:
        cap = Cap(tuple(near.direction), near.radius_rad + 1.5 * corner_rad)
        if cap.area_sr <= _FIELDS_PER_TABLE * optics.area_sr:
            return [cap]
    for count in range(2, _MOST_PARTS + 1):
        radius_rad = _LATTICE_GAP / math.sqrt(count) + corner_rad
        if Cap(WHOLE_SKY.centre, radius_rad).area_sr <= _FIELDS_PER_TABLE * optics.area_sr:
            caps = [Cap(centre, radius_rad) for centre in _lattice(count)]
            # A user's catalogue may cover only some of the sky.
            return [cap for cap in caps if cap.holds(stars.directions).sum() > MAX_STARS // 100]
    widest_deg = math.degrees(
        math.sqrt(_FIELDS_PER_TABLE * optics.area_sr / math.pi) - 1.5 * corner_rad
    )
    raise BadInput(
        f"a field of {optics.field_deg:.3g} degrees is too narrow to find in the whole sky. Give "
        f"--near RA,DEC,RADIUS, with a radius under {widest_deg:.2g} degrees."
    )


class Solver:
    """It remembers the part of the sky that last gave a solution, and tries that first."""

    def __init__(self, stars: Stars, request: Request, engine: Engine) -> None:
        self.navigator = load_navigator("stars")
        self._stars, self._request, self._engine = stars, request, engine
        self._last_part: Cap | None = None

    def _attempt(
        self, photograph: Photograph, known: Circumstances, view: View, part: Cap
    ) -> tuple[Attempt, Tape]:
        request = self._request
        year, time_s = float(datetime.date.today().year), YEAR_S / 2
        if known.time is not None:
            year = 2000.0 + round(float(seconds_from(2000.0, known.time)[0]) / YEAR_S)
            time_s = float(seconds_from(year, known.time)[0])
        pixels = photograph.pixels[::-1] if view.is_flipped else photograph.pixels
        settings = _settings((pixels.shape[1], pixels.shape[0]), view, request, year)
        catalogue = build_catalogue(self._stars, settings.optics, year, request.magnitude, part)
        target = None
        if request.find or known.time is not None:
            usual_rad = SEARCH_RADIUS_PX / settings.optics.focal_px
            target = with_radius(known.predicted or _ANYWHERE, usual_rad)
        counts = as_counts(_binned(pixels, view.binning))
        # Nothing says where a photograph saturates, but nothing in it is brighter.
        settings = settings.model_copy(update={"white_counts": max(float(counts.max()), 1.0)})
        frame = Frame(time_s, counts, None, known.velocity_km_s, target)
        with self._engine.open(self.navigator) as session:
            recorder = Recorder(session, make_config(self.navigator, settings, catalogue))
            played = recorder.play(frame_inputs(self.navigator, frame, request.near))
            if played.statuses.any():
                reason = self.navigator.status_name(int(played.statuses.max()))
                raise BadInput(f"the star camera refused it: {reason}.")
            last = played.outputs[-1, ...].copy()
            outputs = (last, None) if target is None else (played.outputs[-2, ...].copy(), last)
            return Attempt(view, settings.optics, catalogue, *outputs), recorder.tape()

    def solve(
        self, photograph: Photograph, known: Circumstances, as_mirrored: bool
    ) -> tuple[Attempt, Tape]:
        """The first attempt that solves it, or else the first of all."""
        views = list(_views(photograph, as_mirrored))
        height, width = photograph.pixels.shape
        optics = Optics.of_field((width, height), self._request.field_deg)
        parts = _parts_of_sky(self._stars, optics, self._request.near)
        if len(parts) > _FEW_PARTS:
            views = [
                each
                for each in views
                if each.binning == views[0].binning and not each.keeps_sharp_dots
            ]
        first = None
        for part in sorted(parts, key=lambda each: each != self._last_part):
            for view in views:
                attempt, tape = self._attempt(photograph, known, view, part)
                if attempt.is_solved:
                    self._last_part = part
                    return attempt, tape
                first = first or (attempt, tape)
        assert first is not None
        return first
