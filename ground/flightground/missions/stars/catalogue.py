"""Builds the table that the star camera carries, for one field of view and magnitude."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flightground.base.units import Floats
from flightground.formats.star_list import YEAR_S, Stars, unit
from flightground.missions.stars.optics import Optics
from flightpil.base.errors import BadInput
from flightpil.records.navigator import Records
from flightsw.navigators.stars import records
from flightsw.navigators.stars.pattern import APART_PER_CORNER
from flightsw.navigators.stars.records import GROUP_STARS, MAX_GROUPS, MAX_STARS

Indexes = NDArray[np.intp]
# With no magnitude given, the mean frame has about as many stars as the navigator keeps dots.
STARS_PER_FIELD = 100
# Stars within this of a brighter one make one dot with it, at their centre of light.
BLEND_PX = 2.0
# A star this much fainter than the limit still draws its neighbour's centroid.
BLEND_MAGNITUDES = 2.0
# Groups are made from so many stars in the mean frame.
_PATTERN_STARS_PER_FIELD = 70
# An anchor has up to so many brighter stars in a field about it. Those with about the best
# number come first, since they are bright and yet have a full group.
_LOWEST_RANK = 28
_BEST_RANK = 9
# A search needs a triangle and a fourth star.
_LEAST_NEIGHBOURS = 3
# Of a group, in radii of a circle that has the frame's area.
_REACH = 1.4


@dataclass(frozen=True)
class Cap:
    """A round part of the sky."""

    centre: tuple[float, float, float]
    radius_rad: float

    def holds(self, directions: Floats) -> NDArray[np.bool_]:
        return np.asarray(directions @ self.centre >= math.cos(min(self.radius_rad, math.pi)))

    @property
    def area_sr(self) -> float:
        return 2 * math.pi * (1.0 - math.cos(min(self.radius_rad, math.pi)))


WHOLE_SKY = Cap((0.0, 0.0, 1.0), math.pi)


@dataclass(frozen=True, eq=False)
class Catalogue:
    stars: Stars
    """In the table's order, with each blend as one."""
    groups: Indexes
    year: float
    """Of the directions in the table."""
    magnitude: float
    """Its limit."""

    def fill(self, table: Records, year_of_time_0: float) -> None:
        """Into the config's field."""
        count, directions = len(self.stars), self.stars.at(self.year)
        table["epoch_s"] = (self.year - year_of_time_0) * YEAR_S
        table["star_count"], table["group_count"] = count, len(self.groups)
        table["groups"][: self.groups.size] = self.groups.ravel()
        coarse = np.rint(directions * records.COARSE_UNIT)
        fine = np.rint((directions - coarse / records.COARSE_UNIT) * records.FINE_UNIT)
        motions = self.stars.motions_rad_yr / YEAR_S / records.MOTION_RAD_S
        codes = np.rint(np.sign(motions) * np.sqrt(np.abs(motions)))
        for name, values in (("coarse", coarse), ("fine", fine), ("motion", codes.clip(-127, 127))):
            table[name][: 3 * count] = values.ravel()
        steps = (self.stars.magnitudes - records.BRIGHTEST_MAGNITUDE) / records.MAGNITUDE_STEP
        table["magnitudes"][:count] = np.rint(steps).clip(0, 255)


def _pairs_within(directions: Floats, angle_rad: float) -> tuple[Indexes, Indexes]:
    """The earlier and the later row of each pair."""
    from scipy.spatial import KDTree  # SciPy is slow to import.

    chord = 2 * math.sin(min(angle_rad, math.pi) / 2)
    pairs = KDTree(directions).query_pairs(chord, output_type="ndarray")
    return pairs[:, 0], pairs[:, 1]


def _blended(stars: Stars, year: float, angle_rad: float) -> Stars:
    """For stars in order of magnitude. Each blend has the name and motion of its brightest."""
    directions = stars.at(year)
    brighter, fainter = _pairs_within(directions, angle_rad)
    owners = np.arange(len(stars))
    np.minimum.at(owners, fainter, brighter)
    # One whose owner is itself part of a blend is too far from that blend's brightest.
    owners = np.where(owners[owners] == owners, owners, np.arange(len(stars)))
    fluxes = 10.0 ** (-0.4 * stars.magnitudes)
    moments = np.zeros_like(directions)
    np.add.at(moments, owners, fluxes[:, None] * directions)
    rows = np.unique(owners)
    kept = stars[rows]
    shifted = unit(kept.directions + unit(moments[rows]) - directions[rows])
    magnitudes = -2.5 * np.log10(np.bincount(owners, fluxes)[rows])
    blends = Stars(kept.source, kept.names, shifted, kept.motions_rad_yr, magnitudes)
    return blends[np.argsort(magnitudes, kind="stable")]


def _groups(directions: Floats, optics: Optics) -> Indexes:
    """For stars in order of magnitude: each anchor, with its nearest brighter neighbours.

    So a frame holds whole triangles among its brightest stars, however shallow the camera is.
    """
    _, hidden = _pairs_within(directions, APART_PER_CORNER * optics.corner_px / optics.focal_px)
    usable = np.setdiff1d(np.arange(len(directions)), hidden)
    field_rad = math.sqrt(optics.area_sr / math.pi)
    brighter, anchors = (
        usable[each] for each in _pairs_within(directions[usable], _REACH * field_rad)
    )
    chords = np.linalg.norm(directions[brighter] - directions[anchors], axis=1)
    ranks = np.bincount(anchors[chords < 2 * math.sin(field_rad / 2)], minlength=len(directions))
    order = np.lexsort([chords, anchors])
    brighter, anchors = brighter[order], anchors[order]
    places = 1 + np.arange(len(anchors)) - np.searchsorted(anchors, anchors)
    is_kept = places < GROUP_STARS
    groups = np.repeat(np.arange(len(directions))[:, None], GROUP_STARS, axis=1)
    groups[anchors[is_kept], places[is_kept]] = brighter[is_kept]
    is_anchor = (groups[:, _LEAST_NEIGHBOURS] != groups[:, 0]) & (ranks <= _LOWEST_RANK)
    best_first = np.argsort(np.abs(ranks[is_anchor] - _BEST_RANK), kind="stable")
    return np.asarray(groups[is_anchor][best_first[:MAX_GROUPS]])


def _count_to(stars: Stars, magnitude: float | None, fields: float) -> int:
    """How many of the stars, which are in order of magnitude, the table is to hold."""
    if magnitude is None:
        return min(len(stars), MAX_STARS, round(STARS_PER_FIELD * fields))
    count = int(np.searchsorted(stars.magnitudes, magnitude, side="right"))
    if count > MAX_STARS:
        deepest = math.floor(100 * stars.magnitudes[MAX_STARS]) / 100 - 0.01
        raise BadInput(
            f"{stars.source} has {count:,} stars to magnitude {magnitude:g}, and the table holds "
            f"{MAX_STARS:,}. The magnitude may be at most {deepest:.2f}."
        )
    return count


@functools.lru_cache(maxsize=8)
def build_catalogue(
    stars: Stars, optics: Optics, year: float, magnitude: float | None = None, cap: Cap = WHOLE_SKY
) -> Catalogue:
    """`year` is near the time of use. The stars' motions then stay good for some decades."""
    stars = stars[cap.holds(stars.directions)]
    stars = stars[np.argsort(stars.magnitudes, kind="stable")]
    fields = cap.area_sr / optics.area_sr
    count = _count_to(stars, magnitude, fields)
    groups = np.zeros((0, GROUP_STARS), np.intp)
    if count:
        limit = float(stars.magnitudes[count - 1])
        near_limit = stars[stars.magnitudes <= limit + BLEND_MAGNITUDES]
        stars = _blended(near_limit, year, BLEND_PX / optics.focal_px)
        stars = stars[: min(count, int(np.searchsorted(stars.magnitudes, limit + 1e-9)))]
        groups = _groups(stars.at(year)[: round(_PATTERN_STARS_PER_FIELD * fields)], optics)
    if len(groups) == 0:
        raise BadInput(
            f"{stars.source}: no field of {optics.field_deg:.3g} degrees holds four of its "
            f"{count:,} stars{'' if magnitude is None else f' to magnitude {magnitude:g}'}, so no "
            "frame could be solved."
        )
    order = np.argsort(stars.at(year)[:, 2], kind="stable")
    return Catalogue(stars[order], np.argsort(order)[groups], year, float(stars.magnitudes[-1]))
