"""The result of one run of any navigator. A mission adds only what is its own."""

import functools
import pathlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flightground.base.units import Floats
from flightground.flight.estimates import Path, TruthAt, paths_of
from flightground.flight.log import Log
from flightground.flight.residuals import Residuals, residuals_of, sensors_of
from flightground.flight.states import Estimate, State, estimate_of
from flightground.flight.widenings import Widening, burns_among, widenings_of
from flightground.formats.oem_writer import EstimatedOrbit
from flightground.formats.tables import Columns
from flightground.formats.track import Track, truth_columns
from flightground.page.blocks import Block
from flightpil.base.documents import Model
from flightpil.base.errors import BadInput


@dataclass(frozen=True)
class CaseFiles:
    """What `simulate` writes: the settings, and tables by their key in [files]."""

    settings: Model
    tables: Mapping[str, Columns]
    files: Mapping[str, Any] = field(default_factory=dict)
    """Other entries of [files], which the flight has put in the folder or found elsewhere."""


@dataclass(frozen=True)
class Flight:
    """A campaign asks only for the verdict, so the rest is computed on demand."""

    log: Log
    truth_at: TruthAt | None

    @property
    def estimate(self) -> Estimate | None:
        return estimate_of(self.log.navigator)

    @functools.cached_property
    def paths(self) -> dict[int, Path]:
        """Of each agent, counted from 1."""
        return paths_of(self.log, self.estimate, self.truth_at) if self.estimate else {}

    @functools.cached_property
    def tracks(self) -> dict[int, Track]:
        """Of each agent that gave an estimate."""
        return {agent: path.track for agent, path in self.paths.items() if len(path.rows)}

    @property
    def states(self) -> dict[str, State]:
        return {state.name: state for state in self.estimate.states} if self.estimate else {}

    def track(self) -> Track:
        """Of the first of the agents that have the most estimates. It is empty if none has any."""
        labels = self.estimate.labels if self.estimate else []
        size = len(labels)
        empty = Track(labels, np.zeros(0), np.zeros((0, size)), np.zeros((0, size, size)))
        return max(self.tracks.values(), key=lambda each: len(each.times_s), default=empty)

    def truth_columns(self) -> Columns:
        """At the estimates' times, as a case's file has it."""
        track = self.track()
        assert self.estimate is not None and track.truth is not None
        rows = track.rows_with_truth()
        columns = truth_columns(self.estimate.truth_labels, track.times_s[rows], track.truth[rows])
        return {name: values for name, values in columns.items() if not np.isnan(values).all()}

    @functools.cached_property
    def residuals(self) -> list[Residuals]:
        """Of each sensor."""
        sensors = sensors_of(self.log.navigator)
        return [self.named(residuals_of(self.log, sensor)) for sensor in sensors]

    @functools.cached_property
    def widenings(self) -> list[Widening]:
        return widenings_of(self.log)

    @property
    def burns(self) -> list[Widening]:
        """Those that nobody announced, and that the filter found."""
        return burns_among(self.widenings)

    def named(self, residuals: Residuals) -> Residuals:
        """A mission may know better names for their labels or groups."""
        return residuals

    def wanted_row(self, track: Track) -> int:
        """Of the estimate that the mission is after."""
        return len(track.times_s) - 1

    def final_row(self, track: Track) -> int:
        """Of the estimate that is scored: that one, or the nearest before it that has a truth."""
        wanted, known = self.wanted_row(track), track.rows_with_truth()
        return int(known[known <= wanted].max(initial=known[0])) if len(known) else wanted

    def prior_residuals(self) -> dict[str, float]:
        """For a batch, how far the fit moved each state, in sigmas of the prior."""
        return {}

    def whole_error(self, track: Track, row: int) -> tuple[Floats, Floats]:
        """The error and covariance that NEES covers."""
        errors = np.full(len(track.labels), np.nan) if track.errors is None else track.errors[row]
        return errors, track.covariances[row]

    def own_figures(self, path: Path) -> dict[str, float]:
        """More figures of one agent that has a truth. A campaign gathers them."""
        return {}

    def facts(self) -> dict[str, Any]:
        """More for the summary and the report of one run."""
        return {}

    def hints(self) -> list[str]:
        """What the mission can add to the causes of a failure."""
        return []

    def tables(self) -> dict[str, Columns]:
        """What `run` writes as NAME.csv. One of them is `estimates`."""
        tables = {"estimates": self.track().columns()}
        for sensor in self.residuals:
            if sensor.labels or len(sensor.weighed):
                name = "residuals" if len(self.residuals) == 1 else f"residuals-{sensor.name}"
                tables[name] = sensor.columns()
        return tables

    def blocks(self) -> list[Block]:
        """Plots and tables for the report, beside the usual ones, if there is an estimate."""
        return []

    def orbits(self) -> dict[str, EstimatedOrbit]:
        """What `run` writes as NAME.oem. Empty if the case has no real epoch and frame."""
        return {}

    def as_case(self, folder: pathlib.Path) -> CaseFiles:
        """The simulated run as a user's own case."""
        raise BadInput("this navigator has no simulator.")
