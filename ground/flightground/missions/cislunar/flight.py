"""What is cislunar's own in a run's result: its mixture, and its error early on."""

import pathlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from flightground.base.units import DAY_S, Floats
from flightground.flight.allowances import bias_facts
from flightground.flight.estimates import Path
from flightground.flight.mission import AnyCase
from flightground.flight.result import CaseFiles, Flight
from flightground.formats.oem_writer import EstimatedOrbit
from flightground.formats.tables import Columns
from flightground.formats.track import ORBIT_KM, Track, rows_at, truth_columns
from flightground.missions.angles import names_of, sighting_facts
from flightground.missions.cislunar import figures
from flightground.missions.cislunar.settings import Settings
from flightground.missions.cislunar.timeline import Timeline
from flightground.page.blocks import Block
from flightpil.base.errors import BadInput
from flightpil.base.spool import blocks_of, by_blocks
from flightsw.navigators.cislunar.records import RADIATION_BIAS, Kind, Outcome

# Before the first perilune, which settles the range and so hides an inflated covariance.
EARLY_CHECK_S = 2 * DAY_S


@dataclass(frozen=True)
class CislunarFlight(Flight):
    case: AnyCase
    settings: Settings
    """With the prior that was used."""
    timeline: Timeline

    def orbits(self) -> dict[str, EstimatedOrbit]:
        """The target's own, with the observer's taken as exact."""
        if self.timeline.reference is None:
            return {}
        track = self.track()
        observer = rows_at(self.timeline.times_s, self.timeline.observer, track.times_s)
        whole = Track(
            track.labels,
            track.times_s,
            by_blocks(np.add, track.states, observer),
            track.covariances,
        )
        return {"estimates": EstimatedOrbit(self.case.name, self.timeline.reference, whole)}

    def own_figures(self, path: Path) -> dict[str, float]:
        outputs, track, position = self.log.outputs, path.track, self.states["position"]
        found = {}
        if (early := np.searchsorted(track.times_s, EARLY_CHECK_S)) <= self.final_row(track):
            row = np.array([early])
            found["day_2_position_error_m"] = float(path.error_sizes(position, row)[0])
            found["day_2_position_sigma_m"] = float(path.sigma_sizes(position, row)[0])
        found["mean_mixands"] = float(outputs["mixands"].mean())
        return found | {"restarts": int(outputs["restarts"][-1])}

    def facts(self) -> dict[str, Any]:
        outputs = self.log.outputs
        return {
            "days": float(self.timeline.times_s[-1] / DAY_S),
            "position_3_sigma_km": (3 * outputs["position_sigma_km"][-1]).tolist(),
            "velocity_3_sigma_m_s": (3e3 * outputs["velocity_sigma_km_s"][-1]).tolist(),
            "sightings": len(self.log.rows_of(Kind.MEASURE)),
            **sighting_facts(self.residuals[0]),
            **bias_facts(self.log),
            **self._radiation_facts(),
            "most_mixands": int(outputs["mixands"].max()),
            "restarts": int(outputs["restarts"][-1]),
        }

    def _radiation_facts(self) -> dict[str, Any]:
        biases = self.log.outputs["biases"][-1]
        if not (sigma := float(biases["sigmas"][RADIATION_BIAS])):
            return {}
        ratio = float(1.0 + biases["estimate"][RADIATION_BIAS])
        return {"radiation_over_stated": ratio, "radiation_over_stated_3_sigma": 3 * sigma}

    def _weights(self) -> Floats:
        """A row for each estimate, and a column for each slot up to the last that was used."""
        weights = self.log.outputs["weights"][self.paths[1].rows]
        is_used = np.any([block.any(axis=0) for (block,) in blocks_of(weights)], axis=0)
        return weights[:, : np.flatnonzero(is_used).max(initial=0) + 1]

    def tables(self) -> dict[str, Columns]:
        outcomes = names_of(Outcome, self.log.outputs["outcome"][self.log.rows_of(Kind.MEASURE)])
        weights = {f"weight_{slot}": column for slot, column in enumerate(self._weights().T)}
        return super().tables() | {
            "residuals": {**self.residuals[0].columns(), "outcome": outcomes},
            "weights": {"time_s": self.track().times_s} | weights,
        }

    def blocks(self) -> list[Block]:
        track = self.track()
        return [
            figures.relative_orbit(
                track, "the ICRF" if self.settings.epoch else "the rotating frame"
            ),
            figures.mixand_weights(track.times_s, self._weights()),
        ]

    def as_case(self, folder: pathlib.Path) -> CaseFiles:
        assert self.truth_at is not None
        if not self.timeline.sighted.any():
            raise BadInput("every sighting was lost, so there is no case to write.")
        times_s = self.timeline.times_s
        truth = truth_columns(ORBIT_KM, times_s, self.truth_at(times_s))
        tables = self.timeline.tables() | {"truth": truth}
        return CaseFiles(self.settings, tables, self.case.file_entries())
