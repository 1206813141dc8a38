"""A true orbit that is jolted after each step, as the filter's process noise assumes.

One step at a time would be slow. So Newton's method solves for the whole path, in a few passes.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from flightground.base.units import Floats
from flightpil.base.errors import BadInput

_MOST_PASSES = 20
_SETTLED_KM = 1e-7


@dataclass(frozen=True)
class Field:
    """The forces that differ between two orbits side by side. Units are km and s."""

    gm: Floats
    places: Callable[[Floats], Floats]
    """Of the point masses, by time, body and axis."""
    frame: Floats
    """The rest of the rates, which is this matrix times the state."""

    def _pull(self, offsets: Floats) -> Floats:
        pulls = self.gm / np.linalg.norm(offsets, axis=2) ** 3
        return np.asarray((pulls[..., None] * offsets).sum(axis=1))

    def rates(self, offsets: Floats, shifts: Floats) -> Floats:
        """Of the shifts from an orbit that has the masses at those offsets."""
        rates = shifts @ self.frame.T
        rates[:, 3:] += self._pull(offsets - shifts[:, None, :3]) - self._pull(offsets)
        return np.asarray(rates)

    def partials(self, offsets: Floats) -> Floats:
        squares = (offsets**2).sum(axis=2)[..., None, None]
        outer = offsets[..., :, None] * offsets[..., None, :]
        tides = self.gm[:, None, None] * (3 * outer / squares - np.eye(3)) / squares**1.5
        partials = np.tile(self.frame, (len(offsets), 1, 1))
        partials[:, 3:, :3] += tides.sum(axis=1)
        return partials


def shifts_by(jolts: Floats, field: Field, times_s: Floats, orbit: Floats) -> Floats:
    """How far the jolts have taken the orbit at each of its evenly spaced times."""
    step_s = times_s[1] - times_s[0]
    path = CubicHermiteSpline(times_s, orbit[:, :3], orbit[:, 3:])
    start, middle, end = (
        field.places(each_s) - path(each_s)[:, None]
        for each_s in times_s[:-1] + step_s * np.array([[0.0], [0.5], [1.0]])
    )
    shifts = np.zeros_like(orbit)
    for _ in range(_MOST_PASSES):
        first = field.rates(start, shifts[:-1])
        second = field.rates(middle, shifts[:-1] + step_s / 2 * first)
        third = field.rates(middle, shifts[:-1] + step_s / 2 * second)
        fourth = field.rates(end, shifts[:-1] + step_s * third)
        stepped = shifts[:-1] + step_s / 6 * (first + 2 * (second + third) + fourth) + jolts
        gaps, change = stepped - shifts[1:], np.zeros(6)
        if np.abs(gaps * np.repeat([1.0, times_s[-1]], 3)).max() < _SETTLED_KM:
            return shifts
        scaled = step_s * field.partials(
            middle - (shifts[:-1, None, :3] + stepped[:, None, :3]) / 2
        )
        transitions = np.eye(6) + scaled @ (np.eye(6) + scaled @ (np.eye(6) + scaled / 3) / 2)
        for row, gap in enumerate(gaps):
            change = transitions[row] @ change + gap
            shifts[row + 1] += change
    raise BadInput("true_process_noise takes the target too far from its orbit to be followed.")
