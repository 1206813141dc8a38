"""What is rendezvous's own in a run's result: its mean elements, and both crafts' orbits."""

import functools
import pathlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.flight.allowances import bias_facts
from flightground.flight.estimates import Path, nees
from flightground.flight.result import CaseFiles, Flight
from flightground.flight.widenings import Widening
from flightground.formats.oem_writer import EstimatedOrbit
from flightground.formats.tables import Columns
from flightground.formats.track import ORBIT_KM, Floats, Track
from flightground.missions.rendezvous import theory
from flightground.missions.rendezvous.batch import Batch
from flightground.missions.rendezvous.config import prior_sigmas, prior_states
from flightground.missions.rendezvous.orbit_files import reference_of
from flightground.missions.rendezvous.orbit_plot import relative_orbits
from flightground.missions.rendezvous.settings import (
    PAPER_STATES,
    STATE_LABELS,
    STATE_NAMES,
    Settings,
)
from flightground.missions.rendezvous.truth import Truth
from flightground.page.blocks import Block, Table
from flightsw.models.formation import FORMATION_OBSERVER
from flightsw.navigators.rendezvous.records import MIN_BEARINGS, PUSH_BIAS, Kind, Outcome
from flightsw.num.status import Status

_ALONG_TRACK = STATE_NAMES.index("dl")
_PLOT_POINTS = 200
_SUSPECTS = "Check angle_sigma_arcsec, the prior, the attitude's convention and the list of burns."
_ADVICE = {
    Status.TOO_FEW_MEASUREMENTS: f"A solve needs {MIN_BEARINGS} bearings.",
    Status.BEHIND_CAMERA: "The target is behind the camera, as seen or within the prior's spread. "
    "Check the sign and sigma of dl, and that the attitude takes camera vectors to inertial ones.",
    Status.NOT_CONVERGED: f"No orbit was found within max_iterations. {_SUSPECTS}",
    Status.OUTSIDE_MODEL: f"Across the prior's spread, both craft need {theory.LIMITS}.",
}


def _wrapped(differences: Floats) -> Floats:
    """Of two sets of states, with the observer's angles taken the short way round."""
    angles = differences[FORMATION_OBSERVER + 1 :]
    angles -= 2 * np.pi * np.round(angles / (2 * np.pi))
    return differences


@dataclass(frozen=True)
class Problem:
    """What the navigator is given, and what is known of the answer."""

    settings: Settings
    """With the prior that is used."""
    batch: Batch
    estimate_time_s: float
    truth: Truth | None
    outliers: NDArray[np.intp] | None = None
    """The bearings that a simulation has spoilt."""


@dataclass(frozen=True)
class RendezvousFlight(Flight):
    problem: Problem

    @functools.cached_property
    def solution(self) -> Any:
        """The output at the time that was asked for, or None."""
        outputs = self.log.outputs_of(Kind.ESTIMATE)
        return next(iter(outputs[outputs["time_s"] == self.problem.estimate_time_s]), None)

    @functools.cached_property
    def _target_burns(self) -> Any:
        if self.solution is None:
            return []
        return self.solution["target_burns"][: self.solution["burns"]["count"]]

    @functools.cached_property
    def widenings(self) -> list[Widening]:
        """A batch holds a burn from its very time, so no residual is excused."""
        return [
            Widening(1, "burn", time_s, sigma_s, time_s, float(np.linalg.norm(change_m_s)))
            for time_s, sigma_s, change_m_s in map(np.void.item, self._target_burns)
        ]

    def wanted_row(self, track: Track) -> int:
        """A batch gives an estimate for any time, and the case says which one counts."""
        return int(np.abs(track.times_s - self.problem.estimate_time_s).argmin())

    def prior_residuals(self) -> dict[str, float]:
        if self.solution is None:
            return {}
        settings, prior = self.problem.settings, prior_states(self.problem.settings)
        fitted = self.solution["start_states"]
        if not fitted.any():
            (fitted,) = theory.propagate(
                self.solution["states"],
                self.problem.estimate_time_s,
                self.problem.batch.burns,
                np.array([settings.prior_time_s]),
                settings.element_set(),
            )
        moves = _wrapped(fitted - prior) / prior_sigmas(settings, prior[FORMATION_OBSERVER])
        named = zip(STATE_NAMES, moves.tolist(), strict=True)
        return {name: move for name, move in named if name in settings.estimated_names}

    def orbits(self) -> dict[str, EstimatedOrbit]:
        reference, outputs = reference_of(self.problem.settings), self.log.outputs_of(Kind.ESTIMATE)
        if reference is None or len(outputs) == 0:
            return {}
        kind = self.problem.settings.element_set()
        pairs = [
            theory.crafts_with_covariances(each["states"], each["covariance"], kind)
            for each in outputs
        ]
        states_km = 1e-3 * np.array([states for states, _ in pairs])
        covariances = 1e-6 * np.array([covariance for _, covariance in pairs])
        return {
            file: EstimatedOrbit(
                name,
                reference,
                Track(ORBIT_KM, outputs["time_s"], states_km[:, craft], covariances[:, craft]),
            )
            for craft, (file, name) in enumerate(
                [("observer", "OBSERVER"), ("estimates", "TARGET")]
            )
        }

    def _state_errors(self, truth: Truth) -> Floats:
        return _wrapped(self.solution["states"] - truth.states(self.problem.estimate_time_s))

    def whole_error(self, track: Track, row: int) -> tuple[Floats, Floats]:
        """In the elements, where the errors are Gaussian. In RTN, that along the track is bent."""
        if self.problem.truth is None or self.solution is None:
            return super().whole_error(track, row)
        names = [name for name in PAPER_STATES if name in self.problem.settings.estimated_names]
        judged = [STATE_NAMES.index(name) for name in names or PAPER_STATES]
        errors = self._state_errors(self.problem.truth)
        return errors[judged], self.solution["covariance"][np.ix_(judged, judged)]

    def own_figures(self, path: Path) -> dict[str, float]:
        solution, track = self.solution, path.track
        if self.problem.truth is None or solution is None:
            return {}
        errors = self._state_errors(self.problem.truth)
        found = {
            "along_track_error_m": abs(errors[_ALONG_TRACK]),
            "along_track_sigma_m": np.sqrt(solution["covariance"][_ALONG_TRACK, _ALONG_TRACK]),
            "shape_error_m": np.linalg.norm(np.delete(errors[:6], _ALONG_TRACK)),
            "observer_a_error_m": abs(errors[FORMATION_OBSERVER]),
            "rtn_nees": nees(*super().whole_error(track, self.final_row(track))),
            "iterations": solution["iterations"],
            "bearings_rejected": solution["rejected_bearings"],
        }
        if self.problem.outliers is not None and len(self.problem.outliers):
            rejected = np.flatnonzero(self.log.outputs_of(Kind.RESIDUAL)["rejected"])
            found["outliers_missed"] = len(np.setdiff1d(self.problem.outliers, rejected))
        return {name: float(value) for name, value in found.items()}

    def hints(self) -> list[str]:
        statuses, last = self.log.statuses, self.log.outputs[-1]
        hints = [advice for status, advice in _ADVICE.items() if (statuses == status).any()]
        if last["outcome"] == Outcome.POOR_FIT and self.widenings:
            hints.append(
                "POOR_FIT: a burn was found where one was announced, so the observer may not have "
                "made that one as stated. Check the list of burns, and their sigma_m_s."
            )
        elif last["outcome"] == Outcome.POOR_FIT:
            hints.append(
                f"POOR_FIT: the misfit is {last['misfit']:.3g}, where 1 is expected, so the "
                f"estimate cannot be trusted. {_SUSPECTS}"
            )
        return hints

    def facts(self) -> dict[str, Any]:
        last = self.log.outputs[-1]
        facts = {
            "outcome": Outcome(last["outcome"]).name.lower()
            if self.solution is not None
            else "no estimate",
            "iterations": int(last["iterations"]),
            "bearings": int(last["bearings"]),
            "bearings_rejected": int(last["rejected_bearings"]),
            "misfit": float(last["misfit"]) if last["iterations"] else None,
            "estimate_time_s": self.problem.estimate_time_s,
        }
        if self.solution is None:
            return facts
        return facts | {
            "relative_m": self.solution["states"][:6].tolist(),
            "relative_sigma_m": np.sqrt(np.diag(self.solution["covariance"])[:6]).tolist(),
            **bias_facts(self.log, int(self.log.rows_of(Kind.ESTIMATE)[-1])),
            **self._push_facts(),
        }

    def _push_facts(self) -> dict[str, Any]:
        facts = {}
        if len(self._target_burns):
            facts["target_burns_m_s"] = self._target_burns["delta_v_m_s"].tolist()
        if self.solution["biases"]["sigmas"][PUSH_BIAS:].any():
            push_m_s2 = self.solution["biases"]["estimate"][PUSH_BIAS:]
            facts["acceleration_m_s2"] = push_m_s2.tolist()
        return facts

    def tables(self) -> dict[str, Columns]:
        estimates = self.log.outputs_of(Kind.ESTIMATE)
        residuals = self.log.outputs_of(Kind.RESIDUAL)
        states = Track(
            STATE_LABELS, estimates["time_s"], estimates["states"], estimates["covariance"]
        )
        tables: dict[str, Columns] = {
            "estimates": {**self.track().columns(), **states.columns()},
            "residuals": {**self.residuals[0].columns(), "rejected": residuals["rejected"]},
        }
        if self.solution is not None:
            columns = dict(zip(STATE_LABELS, self.solution["covariance"].T, strict=True))
            tables["covariance"] = {"state": np.array(STATE_LABELS), **columns}
        return tables

    def _orbit_plot(self) -> Block:
        settings, batch, track = self.problem.settings, self.problem.batch, self.track()
        times_s = np.linspace(track.times_s[0], track.times_s[-1], _PLOT_POINTS)
        kind = settings.element_set()
        guess = theory.propagate_rtn(
            prior_states(settings), settings.prior_time_s, batch.burns, times_s, kind
        )
        if self.solution["start_states"].any():  # The states alone do not give this path.
            return relative_orbits(guess, self.log.outputs_of(Kind.ESTIMATE)["rtn"], track.truth)
        estimate = theory.propagate_rtn(
            self.solution["states"], self.problem.estimate_time_s, batch.burns, times_s, kind
        )
        return relative_orbits(guess, estimate, track.truth)

    def _state_table(self) -> Table:
        header = ["State", "Estimate", "Sigma"]
        values = [f"{value:.7g}" for value in self.solution["states"]]
        columns = [STATE_LABELS, values, np.sqrt(np.diag(self.solution["covariance"])).tolist()]
        if self.problem.truth is not None:
            header.append("Error")
            columns.append(self._state_errors(self.problem.truth).tolist())
        caption = f"Mean elements and drag at {self.problem.estimate_time_s:.10g} s."
        if self.problem.settings.element_set() != theory.NODAL:
            caption += (
                " They are equatorial: u is the longitude, and i and node are the tilt's x and y."
            )
        return Table(header, list(zip(*columns, strict=True)), caption)

    def blocks(self) -> list[Block]:
        return [] if self.solution is None else [self._orbit_plot(), self._state_table()]

    def as_case(self, folder: pathlib.Path) -> CaseFiles:
        assert self.problem.truth is not None
        tables = self.problem.batch.tables() | {"truth": self.problem.truth.columns()}
        return CaseFiles(self.problem.settings, tables)
