"""What is cruise's own in a run's result: its fixes, and its choice of planets."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from flightground.base.norms import lengths
from flightground.base.units import DAY_S
from flightground.flight.allowances import bias_facts
from flightground.flight.log import Flags
from flightground.flight.mission import Case
from flightground.flight.residuals import Residuals
from flightground.flight.result import CaseFiles, Flight
from flightground.formats.oem_writer import EstimatedOrbit
from flightground.formats.solar_system import PLANETS, default_kernel
from flightground.formats.table_writer import columns_by_blocks
from flightground.formats.tables import Columns
from flightground.formats.track import ORBIT_KM, truth_columns
from flightground.missions.angles import sighting_facts
from flightground.missions.cruise.beacons import Beacons
from flightground.missions.cruise.config import reference_of
from flightground.missions.cruise.settings import Settings, Simulation
from flightground.missions.cruise.sightings import measurement_columns
from flightground.page.blocks import Block, Table
from flightpil.records.navigator import Records
from flightsw.navigators.cruise.records import THRUST_BIAS, Kind, Outcome


@dataclass(frozen=True)
class CruiseFlight(Flight):
    case: Case[Settings, Simulation]
    settings: Settings
    """With the prior that was used."""
    beacons: Beacons
    frames: int | None = None
    """That were rendered, if the sightings came from pixels."""

    def named(self, residuals: Residuals) -> Residuals:
        planets = np.char.title(self.beacons.names)[self.log.inputs["planet"][residuals.rows]]
        return replace(residuals, groups=planets)

    def orbits(self) -> dict[str, EstimatedOrbit]:
        reference = reference_of(self.settings, self.case.files.get("kernel") or default_kernel())
        return {"estimates": EstimatedOrbit(self.case.name, reference, self.track())}

    def facts(self) -> dict[str, Any]:
        chosen, last = self.log.outputs_of(Kind.SELECT)["outcome"], self.log.outputs[-1]
        return {
            "days": float(last["time_s"] / DAY_S),
            "position_3_sigma_km": (3 * last["position_sigma_km"]).tolist(),
            "velocity_3_sigma_m_s": (3e3 * last["velocity_sigma_km_s"]).tolist(),
            **({} if self.frames is None else {"frames": self.frames}),
            **sighting_facts(self.residuals[0]),
            **bias_facts(self.log),
            **self._thrust_facts(),
            "passes_with_one_planet": int((chosen == Outcome.ONE_PLANET).sum()),
            "passes_with_no_planet": int((chosen == Outcome.NO_PLANET).sum()),
        }

    def _thrust_facts(self) -> dict[str, Any]:
        if not self.settings.thrusts:
            return {}
        estimate, sigmas = (self.log.outputs["biases"][name][-1] for name in ("estimate", "sigmas"))
        return {
            "thrust_over_commanded": float(1.0 + estimate[THRUST_BIAS]),
            "thrust_over_commanded_3_sigma": float(3 * sigmas[THRUST_BIAS]),
            "thrust_pointing_deg": np.degrees(estimate[THRUST_BIAS + 1 :]).tolist(),
        }

    def _residual_columns(self) -> Columns:
        def own(inputs: Records, outputs: Records, done: Flags) -> Columns:
            rows = (inputs["kind"] == Kind.MEASURE) & done
            return {
                "planet": np.array(self.beacons.names)[inputs["planet"][rows]],
                "gated": (outputs["outcome"][rows] == Outcome.GATED).astype(int),
                "object_to_pixel": outputs["object_to_pixel"][rows],
            }

        usual = self.residuals[0].columns()
        more = columns_by_blocks(own, self.log.inputs, self.log.outputs, self.log.done)
        return {"time_s": usual["time_s"], "planet": more["planet"], **usual, **more}

    def _fix_columns(self) -> Columns:
        outputs = self.log.outputs_of(Kind.TRIANGULATE)
        distance_km = lengths(outputs["fix_position_km"] - outputs["position_km"])
        columns = truth_columns(ORBIT_KM[:3], outputs["time_s"], outputs["fix_position_km"])
        return {**columns, "distance_from_estimate_km": distance_km}

    def tables(self) -> dict[str, Columns]:
        own = {"residuals": self._residual_columns(), "fixes": self._fix_columns()}
        return {"estimates": self.track().columns()} | own

    def choices(self) -> list[tuple[str, list[float]]]:
        """Each run of passes with the same choice of planets, and the times of those passes."""

        def describe(output: np.void) -> str:
            names = [PLANETS[each].title() for each in output["planets"] if each >= 0]
            if len(names) == 1:
                return f"{names[0]} alone: no pair is visible"
            return " and ".join(names) or "none is visible: coast"

        groups = itertools.groupby(self.log.outputs_of(Kind.SELECT), describe)
        return [(text, [float(each["time_s"]) for each in group]) for text, group in groups]

    def blocks(self) -> list[Block]:
        choices = [
            [text, len(times_s), f"{times_s[0] / DAY_S:.1f}"] for text, times_s in self.choices()
        ]
        return [Table(["The navigator's choice of planets", "Passes", "From day"], choices)]

    def as_case(self, folder: Path) -> CaseFiles:
        inputs = self.log.inputs
        tables = {
            "measurements": measurement_columns(
                inputs[inputs["kind"] == Kind.MEASURE], self.beacons
            ),
            "truth": self.truth_columns(),
        }
        files = self.case.file_entries(without="trajectory")
        return CaseFiles(self.settings, tables, files)
