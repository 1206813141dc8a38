"""An orbit as any file gives it, and its states at a navigator's times and in its frame."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flightground.base.notices import note
from flightground.base.units import Floats
from flightground.formats.catalogue import catalogue_number, designator, is_same
from flightground.formats.dates import DAY_NS
from flightground.formats.frames import Frame, Reference, on_both_vectors, rtn_axes, transformed
from flightground.formats.interpolation import interpolate
from flightground.formats.times import Counts, Instants
from flightground.formats.tle import Satellite
from flightpil.base.errors import BadInput

SAME_TIME_NS = 1_000_000
# Of the distance from the centre: 0.7 m in low orbit.
MAX_INTERPOLATION_ERROR = 1e-7
_RTN_NAMES = ("RTN", "RSW", "RIC")


def from_triangle(terms: Sequence[float], is_upper: bool = False) -> Floats:
    """A symmetric 6 by 6 matrix, from the 21 terms of one triangle, row by row."""
    rows, columns = np.triu_indices(6) if is_upper else np.tril_indices(6)
    matrix = np.zeros((6, 6))
    matrix[rows, columns] = matrix[columns, rows] = terms
    return matrix


@dataclass(frozen=True)
class Covariance:
    epoch: Instants
    frame: Frame
    matrix: Floats
    """6 by 6, in km and s."""

    @property
    def is_positive_definite(self) -> bool:
        variances = np.diag(self.matrix)
        if not (variances > 0.0).all():
            return False
        correlations = self.matrix / np.outer(np.sqrt(variances), np.sqrt(variances))
        return bool(np.isfinite(correlations).all() and np.linalg.eigvalsh(correlations)[0] > 0.0)

    def in_frame(self, frame: Frame, state: Floats) -> Floats:
        """`state` is the craft's in that frame, from the centre of its file."""
        if self.frame.name.upper() in _RTN_NAMES:
            turn = on_both_vectors(rtn_axes(state).T)
        else:
            turn = self.frame.to(frame, self.epoch).reshape(6, 6)
        turned = turn @ self.matrix @ turn.T
        return np.asarray((turned + turned.T) / 2)


@dataclass(frozen=True)
class Segment:
    """One object's states in one frame, with no manoeuvre between them, in the file's order."""

    object: str
    centre: str
    frame: Frame
    instants: Instants
    states: Floats
    """In km and km/s. The velocities are NaN if the file has none."""
    lines: Counts
    covariances: Sequence[Covariance] = ()
    usable_ns: tuple[float, float] = (-math.inf, math.inf)
    satellite: Satellite | None = None
    """Mean elements, which give a state at any time. `states` has the one at their epoch."""
    number: str = ""
    """In the satellite catalogue."""
    designator: str = ""
    """The international one, or whatever else the file has to tell objects apart."""
    sampler: Callable[[Instants], Floats] | None = None
    """Gives its states in place of interpolation. `states` then has those at its ends."""
    refusal: str = ""
    """Why it cannot be used, which matters only if its object is the one wanted."""

    def is_called(self, name: str) -> bool:
        return (
            is_same(name, self.object)
            or catalogue_number(name) == self.number != ""
            or designator(name) == self.designator != ""
        )

    @property
    def span_ns(self) -> tuple[int, int]:
        """Its first and last usable instants, on TAI."""
        own_ns = self.instants.counts_ns
        ends_ns = max(own_ns.min(), self.usable_ns[0]), min(own_ns.max(), self.usable_ns[1])
        first_ns, last_ns = Instants(self.instants.scale, np.array(ends_ns)).on("TAI").counts_ns
        return int(first_ns), int(last_ns)

    def distinct_rows(self, path: Path) -> NDArray[np.intp]:
        """In order of time. A line may be repeated, but not contradicted."""
        order = np.argsort(self.instants.counts_ns, kind="stable")
        repeated = np.diff(self.instants.counts_ns[order]) == 0
        changed = np.nan_to_num(np.diff(self.states[order], axis=0)).any(axis=1)
        if (clash := repeated & changed).any():
            first, second = self.lines[order][clash.argmax() :][:2]
            raise BadInput(f"{path}, line {second}: another state at the time of line {first}.")
        return np.asarray(order[np.append(True, ~repeated)])

    def covers(self, instants: Instants) -> NDArray[np.bool_]:
        (first_ns, last_ns), wanted_ns = self.span_ns, instants.on("TAI").counts_ns
        return (wanted_ns >= first_ns - SAME_TIME_NS) & (wanted_ns <= last_ns + SAME_TIME_NS)

    def states_at(self, instants: Instants, path: Path) -> Floats:
        """In the segment's own frame, at instants that it covers."""
        if self.sampler is not None:
            return self.sampler(instants)
        origin_ns = self.instants.counts_ns[0]
        times_s = (instants.on(self.instants.scale).counts_ns - origin_ns) / 1e9
        if self.satellite is not None:
            self.satellite.tell_age(self.satellite.epoch_jd, times_s)
            return self.satellite.states(self.satellite.epoch_jd, times_s)
        rows = self.distinct_rows(path)
        knots_s = (self.instants.counts_ns[rows] - origin_ns) / 1e9
        states, errors = interpolate(knots_s, self.states[rows], times_s)
        if (sparse := ~(errors <= MAX_INTERPOLATION_ERROR)).any():
            near = rows[np.abs(knots_s - times_s[sparse][0]).argmin()]
            raise BadInput(
                f"{path}, line {self.lines[near]}: the states here are too sparse to interpolate "
                f"at {instants[sparse]}. Give the orbit at shorter steps."
            )
        return states


def segment_of_elements(
    satellite: Satellite | None, epoch: Instants, line: int, refusal: str = ""
) -> Segment:
    """With no name yet. Its state is NaN if it is refused, as it is with no satellite."""
    states = np.full((1, 6), np.nan)
    refusal = satellite.refusal if satellite else refusal
    if satellite and not refusal:
        try:
            states = satellite.states(satellite.epoch_jd, np.zeros(1))
        except BadInput as error:
            refusal = str(error)
    frame = Frame("TEME", satellite.name if satellite else "")
    lines = np.array([line])
    return Segment("", "EARTH", frame, epoch, states, lines, satellite=satellite, refusal=refusal)


@dataclass(frozen=True)
class Ephemeris:
    path: Path
    format: str
    segments: Sequence[Segment]
    manoeuvres: Sequence[Instants] = ()

    def is_called(self, name: str) -> bool:
        return any(segment.is_called(name) for segment in self.segments)

    def states(self, reference: Reference, times_s: Floats) -> Floats:
        """A row of km and km/s for each time; NaN outside the file."""
        instants = reference.clock.instants(times_s)
        states, chosen = np.full((len(times_s), 6), np.nan), self._chosen(instants)
        for index in np.unique(chosen[chosen >= 0]):
            segment, rows = self.segments[index], chosen == index
            when = instants[rows]
            own = segment.states_at(when, self.path)
            states[rows] = transformed(segment.frame.to(reference.frame, when), own)
            states[rows] += reference.states_of_centre(segment.centre, when, str(self.path))
        return states

    def _chosen(self, instants: Instants) -> NDArray[np.intp]:
        """The index of the segment for each instant, or -1. A later segment wins."""
        if len(instants) and self.segments[0].satellite is not None:
            return self.element_sets_for(instants)
        chosen, on_tai = np.full(len(instants), -1), instants.on("TAI")
        for index, segment in enumerate(self.segments):
            chosen[segment.covers(on_tai)] = index
        return chosen

    def element_sets_for(self, instants: Instants) -> NDArray[np.intp]:
        """The index of the nearest for each instant.

        The orbit jumps where the set changes, so a span of up to a day keeps that of its start.
        """
        epochs_ns = np.array([each.instants.counts_ns[0] for each in self.segments])
        # Of sets with one epoch, the last in the file is the catalogue's correction.
        distinct_ns, from_end = np.unique(epochs_ns[::-1], return_index=True)
        wanted_ns = instants.on("UTC").counts_ns
        if np.ptp(wanted_ns) <= DAY_NS:
            wanted_ns = np.full_like(wanted_ns, wanted_ns.min())
        middles_ns = distinct_ns[:-1] + np.diff(distinct_ns) // 2
        chosen = len(epochs_ns) - 1 - from_end[np.searchsorted(middles_ns, wanted_ns)]
        first, count = self.segments[chosen[wanted_ns.argmin()]], len(np.unique(chosen))
        if len(self.segments) > 1:
            more = f", and then {count - 1} more, with a jump at each change" if count > 1 else ""
            note(
                f"{self.path}, line {first.lines[0]}: the element set of {first.instants} is used "
                f"for {first.object}{more}."
            )
        return np.asarray(chosen)

    def require_states(self, reference: Reference, times_s: Floats) -> Floats:
        states = self.states(reference, times_s)
        if (missing := np.isnan(states[:, 0])).any():
            when = reference.clock.instants(times_s[missing])
            first = self.segments[0].instants[0].on(when.scale)
            last = self.segments[-1].instants[-1].on(when.scale)
            raise BadInput(
                f"{self.path}: it has no state at {when}. Its first is at {first}, and its last "
                f"at {last}."
            )
        return states

    def prior(self, reference: Reference, time_s: float = 0.0) -> tuple[Floats, Floats | None]:
        """The state at that time, and its covariance if the file has one there."""
        stated = [(each, segment) for segment in self.segments for each in segment.covariances]
        at_time = [
            (each, segment)
            for each, segment in stated
            if abs(reference.clock.seconds(each.epoch)[0] - time_s) * 1e9 <= SAME_TIME_NS
        ]
        # One bad matrix among an ephemeris's thousands matters only if it is the one wanted.
        checked = [each for each, _ in at_time[-1:] or stated]
        if checked and not any(each.is_positive_definite for each in checked):
            raise BadInput(
                f"{checked[-1].frame.place}: the covariance is not positive definite, so the "
                "file cannot be a prior."
            )
        (state,) = self.require_states(reference, np.array([time_s]))
        for ignition in self.manoeuvres:
            if reference.clock.seconds(ignition)[0] >= time_s:
                raise BadInput(
                    f"{self.path}: it plans a manoeuvre at {ignition}, after the prior, which the "
                    "navigator would not know of. Remove it from the file."
                )
        if not at_time:
            return state, None
        covariance, segment = at_time[-1]
        centre = reference.states_of_centre(segment.centre, covariance.epoch, str(self.path))
        return state, covariance.in_frame(reference.frame, state - centre[0])
