"""The figures of one run, at its final estimate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from flightground.base.units import joined
from flightground.flight.estimates import Path, nees
from flightground.flight.result import Flight
from flightground.flight.states import State
from flightground.flight.widenings import watches_for_burns, without_explained

FIXED_FIGURES = ("position_error_m", "velocity_error_m_s", "nees")
# A state is outside its bound when its error is this many times the root sum square of its sigmas.
OUTSIDE_SIGMAS = 3


@dataclass(frozen=True)
class Score:
    """NaN where there is no such state, no estimate or no truth."""

    position_error_m: float
    velocity_error_m_s: float
    nees: float
    """Divided by the dimension, so 1 is honest."""
    failed: bool
    extras: Mapping[str, float] = field(default_factory=dict)
    """A campaign gives the RMS of names with `_error` (as `_rmse`) or `_sigma`, else the mean."""

    @classmethod
    def of(cls, figures: Mapping[str, float], failed: bool) -> Self:
        extras = dict(figures)
        position_m, velocity_m_s, honesty = (extras.pop(key, math.nan) for key in FIXED_FIGURES)
        return cls(position_m, velocity_m_s, honesty, failed, extras)

    @classmethod
    def without_estimate(cls) -> Self:
        return cls.of({}, failed=True)

    def figures(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in FIXED_FIGURES} | dict(self.extras)


def _state_figures(path: Path, state: State, final: int) -> dict[str, float]:
    errors, sigmas = path.error_sizes(state), path.sigma_sizes(state)
    figures = {state.figure("sigma"): float(sigmas[final])}
    if len(known := np.flatnonzero(~np.isnan(errors))):
        figures[state.figure("error")] = float(errors[final])
        if state.is_attitude:
            figures[joined(state.name, "error_rad")] = math.radians(errors[final])
        outside = ~(errors[known] <= OUTSIDE_SIGMAS * sigmas[known])
        figures[f"{state.name}_time_outside"] = path.share_of_time(known, outside)
    return figures


def _agent_figures(flight: Flight, path: Path) -> dict[str, float]:
    final = flight.final_row(path.track)
    figures: dict[str, float] = {}
    # A diverged run may overflow, and its infinities belong in the figures.
    with np.errstate(all="ignore"):
        for state in flight.states.values():
            figures |= _state_figures(path, state, final)
        if len(path.track.rows_with_truth()):
            figures["nees"] = nees(*flight.whole_error(path.track, final))
            figures |= flight.own_figures(path)
    return figures


def figures_of(flight: Flight) -> dict[str, float]:
    """Each is that of the agent which does worst by it. Those that cannot be had are left out."""
    figures: dict[str, float] = {}
    for agent in flight.tracks:
        for name, value in _agent_figures(flight, flight.paths[agent]).items():
            figures[name] = float(np.fmax(figures.get(name, value), value))
    if watches_for_burns(flight.log.navigator):
        figures["burns_found"] = len(flight.burns)
    sensors = [without_explained(each, flight.widenings) for each in flight.residuals]
    if degrees := sum(each.degrees[each.weighed].sum() for each in sensors):
        figures["mean_nis"] = float(sum(each.nis[each.weighed].sum() for each in sensors) / degrees)
    return figures
