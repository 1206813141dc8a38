"""What is a swarm's own in a run's result: its errors over the pass, and its traffic."""

import pathlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flightground.base.norms import rms
from flightground.base.units import ARCSEC_RAD
from flightground.flight.allowances import bias_facts
from flightground.flight.estimates import Path
from flightground.flight.residuals import Residuals
from flightground.flight.result import CaseFiles, Flight
from flightground.formats.oem_writer import EstimatedOrbit
from flightground.formats.tables import Columns
from flightground.formats.track import ORBIT_KM, truth_columns
from flightground.missions.angles import names_of, sighting_facts
from flightground.missions.swarm.config import reference_of
from flightground.missions.swarm.network import Network
from flightground.missions.swarm.settings import Settings
from flightground.missions.swarm.sightings import Sightings
from flightpil.base.errors import BadInput
from flightsw.navigators.swarm.records import Kind, Outcome

# The paper's steady state is the last 60% of the pass.
LATE_FROM = 0.4


@dataclass(frozen=True)
class SwarmFlight(Flight):
    settings: Settings
    sightings: Sightings
    network: Network
    epochs: int

    def named(self, residuals: Residuals) -> Residuals:
        observers = self.log.inputs["observer"][residuals.rows] + 1
        return replace(residuals, groups=np.char.add("observer ", observers.astype(str)))

    def orbits(self) -> dict[str, EstimatedOrbit]:
        reference = reference_of(self.settings)
        return {"estimates": EstimatedOrbit("TARGET", reference, self.track())} if reference else {}

    def own_figures(self, path: Path) -> dict[str, float]:
        track, known = path.track, path.track.rows_with_truth()
        assert track.errors is not None
        position_m, velocity_m_s = (path.error_sizes(each, known) for each in self.states.values())
        late = track.times_s[known] >= LATE_FROM * self.settings.period_s * self.epochs
        errors = track.errors[known]
        solved = np.linalg.solve(track.covariances[known], errors[..., None])[..., 0]
        return {
            "first_position_error_m": float(position_m[0]),
            "first_velocity_error_m_s": float(velocity_m_s[0]),
            "whole_pass_position_error_m": rms(position_m),
            "late_position_error_m": rms(position_m[late]),
            "late_velocity_error_m_s": rms(velocity_m_s[late]),
            "mean_nees": float(np.mean(errors * solved)),
        }

    def hints(self) -> list[str]:
        if self.tracks and self.tracks.keys() == self.paths.keys():
            return []
        return [
            "An orbit takes two linked observers that each see the target at two epochs in a row. "
            "One observer needs a prior."
        ]

    def _bias_facts(self) -> dict[str, Any]:
        """From each observer's last line. With several agents, each is a list by observer."""
        log, rows = self.log, self.log.rows_of(Kind.SIGHT)
        rows = rows[log.outputs["biases"]["sigmas"][rows].any(axis=1)]
        last = dict(zip(log.inputs["observer"][rows].tolist(), rows.tolist(), strict=True))
        cameras = {observer: bias_facts(log, row) for observer, row in last.items()}
        first = next(iter(cameras.values()), {})
        if self.settings.agents == 1:
            return first
        observers = range(self.settings.agents)
        return {key: [cameras.get(each, {}).get(key) for each in observers] for key in first}

    def _residual_facts(self) -> dict[str, float]:
        """On one axis, of the lines that were used, each against the prediction before it."""
        sights = self.residuals[0]
        values_mrad = sights.values[sights.used & sights.compared].ravel()
        if len(values_mrad) == 0:
            return {}
        return {"residual_rms_arcsec": 1e-3 * rms(values_mrad) / ARCSEC_RAD}

    def facts(self) -> dict[str, Any]:
        network = self.network
        facts = {
            "epochs": self.epochs,
            "agents": self.settings.agents,
            "sightings": len(self.log.rows_of(Kind.SIGHT)),
            **sighting_facts(self.residuals[0]),
            **self._residual_facts(),
            **self._bias_facts(),
        }
        if network.sent == 0:
            return facts
        message_bytes = self.log.navigator.dtype("output")["message"].itemsize
        return facts | {
            "links": network.links,
            "message_bytes": message_bytes,
            "bytes_per_link_per_step": message_bytes * network.sent / network.links / self.epochs,
            "share_of_messages_lost": 1.0 - network.delivered / network.sent,
        }

    def tables(self) -> dict[str, Columns]:
        parts = [
            {"agent": np.full(len(track.times_s), agent)} | dict(track.columns())
            for agent, track in self.tracks.items()
        ] or [{"agent": np.zeros(0), "time_s": np.zeros(0)}]
        sights = self.residuals[0]
        rows = sights.rows[sights.compared[:, 0]]
        columns = replace(sights, labels=["first_mrad", "second_mrad"]).columns(sights.compared)
        residuals = {
            "time_s": columns["time_s"],
            "observer": self.log.inputs["observer"][rows] + 1,
            **columns,
            "outcome": names_of(Outcome, self.log.outputs["outcome"][rows]),
        }
        estimates = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return {"estimates": estimates, "residuals": residuals}

    def as_case(self, folder: pathlib.Path) -> CaseFiles:
        assert self.truth_at is not None
        if len(self.sightings.times_s) == 0:
            raise BadInput("no observer sees the target, so there is no case to write.")
        times_s = self.settings.epoch_times_s(self.epochs)
        truth = truth_columns(ORBIT_KM, times_s, self.truth_at(times_s))
        return CaseFiles(self.settings, {"measurements": self.sightings.columns(), "truth": truth})
