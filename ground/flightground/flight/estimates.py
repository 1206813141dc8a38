"""A navigator's estimates over time against the truth, from what it declares."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flightground.base.units import Floats
from flightground.flight.fields import field_of
from flightground.flight.log import Flags, Log, Rows
from flightground.flight.states import Estimate, State
from flightground.formats.track import Track, variances_of
from flightpil.base.spool import Spool, blocks_of, by_blocks, rows_in_block
from flightpil.records.navigator import Records

TruthAt = Callable[[Floats], Floats]
"""A row of the estimate's truth labels for each time. NaN where it is not known."""


@dataclass(frozen=True)
class Path:
    """One agent's estimates."""

    track: Track
    rows: Rows
    """In the log."""
    blind_s: Floats
    """The times, from its first estimate on, at which it had none."""
    ends_blind: bool

    def sigma_sizes(self, state: State, rows: Rows | slice = slice(None)) -> Floats:
        track = self.track
        return by_blocks(
            state.sizes, track.states[rows, state.rows], track.sigmas[rows, state.rows]
        )

    def error_sizes(self, state: State, rows: Rows | slice = slice(None)) -> Floats:
        """NaN where there is no truth."""

        def sizes_of(coordinates: Floats, errors: Floats) -> Floats:
            with np.errstate(all="ignore"):
                sizes = state.error_sizes(coordinates, errors)
            return np.where(np.isinf(errors).any(axis=1), np.inf, sizes)

        coordinates = self.track.states[rows, state.rows]
        if self.track.errors is None:
            return np.full(len(coordinates), np.nan)
        return by_blocks(sizes_of, coordinates, self.track.errors[rows, state.rows])

    def share_of_time(self, rows: Rows, astray: Flags) -> float:
        """For which those rows are astray, or it is blind. Each stands for the time before it."""
        times_s = np.append(self.track.times_s[rows], self.blind_s)
        order = np.argsort(times_s, kind="stable")
        flags = np.append(astray.astype(float), np.ones(len(self.blind_s)))[order]
        spans_s = np.diff(times_s[order])
        if not 0.0 < spans_s.sum() < np.inf:
            return float(flags.mean())
        return float(np.average(flags, weights=np.append(spans_s[0], spans_s)))


def last_at_each_time(times_s: Floats) -> Rows:
    """The steps after which time moves on: each holds all that was learnt at its time."""
    return np.flatnonzero(np.append(times_s[1:] != times_s[:-1], len(times_s) > 0))


def nees(error: Floats, covariance: Floats) -> float:
    """The squared error in units of the covariance, over the number of errors that are not NaN."""
    variances = np.diag(covariance)
    # A state that is held at its true value says nothing either way.
    known = ~np.isnan(error) & ((variances != 0.0) | (error != 0.0))
    if not known.any():
        return np.nan if np.isnan(error).all() else 0.0
    if not (variances[known] > 0.0).all():
        return np.inf
    sigmas = np.sqrt(variances[known])
    with np.errstate(all="ignore"):
        # Correlations keep the solve well conditioned whatever the units.
        scaled = error[known] / sigmas
        correlations = covariance[np.ix_(known, known)] / np.outer(sigmas, sigmas)
        try:
            squared = float(scaled @ np.linalg.solve(correlations, scaled))
        except np.linalg.LinAlgError:
            return np.inf
    # Only a covariance that is none gives less than zero, or NaN.
    return squared / len(scaled) if squared >= 0.0 else np.inf


def _errors(estimate: Estimate, values: list[Floats], truth: Floats) -> Floats:
    parts = []
    for state, own in zip(estimate.states, values, strict=True):
        true = truth[:, state.columns]
        errors = state.errors(own, true)
        # A NaN in the estimate must not pass for a gap in the truth.
        errors[np.isnan(errors)] = np.inf
        errors[np.isnan(true).any(axis=1)] = np.nan
        parts.append(errors)
    return np.hstack(parts)


def _holds_estimate(estimate: Estimate, outputs: Records) -> Flags:
    with np.errstate(all="ignore"):
        return np.asarray(variances_of(estimate.covariances(outputs)).any(axis=1))


def paths_of(log: Log, estimate: Estimate, truth_at: TruthAt | None) -> dict[int, Path]:
    """Of each agent, counted from 1. An output whose covariance is all zeros holds no estimate."""
    held = by_blocks(functools.partial(_holds_estimate, estimate), log.outputs) & log.done
    kinds = log.kinds
    asked = np.isin(kinds, estimate.kinds or np.unique(kinds[held] if held.any() else kinds))
    chosen = {}
    for agent, rows in log.by_agent.items():
        if asked[rows].any():
            rows = rows[asked[rows] & log.done[rows]]
            chosen[agent] = rows[last_at_each_time(log.times_s[rows])]
    # The truth may be a file, so all the agents' times are asked for at once.
    times_s = np.unique(log.times_s[held & asked])
    truth = truth_at(times_s) if truth_at and len(times_s) else None
    paths = {}
    for agent, rows in chosen.items():
        own = rows[held[rows]]
        blind = rows[~held[rows] & np.logical_or.accumulate(held[rows])]
        true = None if truth is None else truth[np.searchsorted(times_s, log.times_s[own])]
        track = _track(log, estimate, own, true)
        ends_blind = len(own) == 0 or own[-1] != rows[-1]
        paths[agent] = Path(track, own, log.times_s[blind], bool(ends_blind))
    return paths


def _parts(estimate: Estimate, outputs: Records, truth: Floats | None = None) -> list[Floats]:
    """The coordinates, the covariances, and with a truth the errors."""
    states = estimate.states
    values = [state.taken(field_of(outputs, state.stated.field)) for state in states]
    # A diverged run may overflow, and its infinities belong in the figures.
    with np.errstate(all="ignore"):
        coordinates = np.hstack(list(map(State.coordinates, states, values)))
        errors = [] if truth is None else [_errors(estimate, values, truth)]
        return [coordinates, estimate.covariances(outputs), *errors]


def _track(log: Log, estimate: Estimate, rows: Rows, truth: Floats | None) -> Track:
    spools: list[Spool] = []
    given = (rows,) if truth is None else (rows, truth)
    for chosen, *true in blocks_of(*given, rows=rows_in_block(log.outputs)):
        parts = _parts(estimate, log.outputs[chosen], *true)
        spools = spools or [Spool(part[:0]) for part in parts]
        for spool, part in zip(spools, parts, strict=True):
            spool.append(part)
    coordinates, covariances, *errors = (each.array() for each in spools)
    return Track(estimate.labels, log.times_s[rows], coordinates, covariances, truth, *errors)
