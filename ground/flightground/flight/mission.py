"""What the ground knows of a navigator: how to feed it, and how to judge what comes out.

The mission of a built-in navigator is `MISSION` in the package `flightground.missions.<name>`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from flightground.flight.checks.health import gauges_of
from flightground.flight.launch import Launcher
from flightground.flight.requirements import Requirements
from flightground.flight.residuals import sensors_of
from flightground.flight.result import Flight
from flightground.flight.states import estimate_of
from flightground.flight.truth_errors import Errors, TruthErrors
from flightground.formats.frames import Reference
from flightground.formats.source import Declared, Source, with_own_declarations
from flightpil.analysis.faults import Fault
from flightpil.base.documents import Model
from flightpil.base.errors import BadInput
from flightpil.records.navigator import Navigator
from flightpil.records.tape import Tape

SettingsT = TypeVar("SettingsT", bound=Model)
SimulationT = TypeVar("SimulationT", bound=Model)
_FAULT_STREAM = 1


@dataclass(frozen=True)
class Case(Generic[SettingsT, SimulationT]):
    """A case has files of measurements; a scenario has a simulation in their place."""

    name: str
    source: str
    """Where it came from, for messages."""
    navigator: Navigator
    mission: "Mission[SettingsT, SimulationT]"
    settings: SettingsT
    simulation: SimulationT | None
    files: Mapping[str, Path]
    seed: int = 0
    run: int = 0
    faults: tuple[Fault, ...] = ()
    declared: Mapping[str, Declared] = field(default_factory=dict)
    """For the files that have declarations."""
    requirements: Requirements = field(default_factory=Requirements)
    errors: Errors = field(default_factory=Errors, compare=False)
    """What its truth adds. Each flight is given its own."""

    def random(self) -> np.random.Generator:
        """The run's noise. It depends on nothing but the seed and the run's number."""
        return np.random.default_rng([self.seed, self.run])

    def fly(self, launch: Launcher) -> Flight:
        """Runs the case with its faults."""
        # A mistake in the manifest should not wait for the flight.
        for declared in (estimate_of, sensors_of, gauges_of):
            declared(self.navigator)
        launch.inject(self.faults, [self.seed, self.run, _FAULT_STREAM])
        errors = Errors(self.mission.truth_errors(self), [self.seed, self.run])
        flight = self.mission.fly(replace(self, errors=errors), launch)
        errors.require_applied(self.source)
        return flight

    def file(self, name: str) -> Path:
        if name not in self.files:
            raise BadInput(f"{self.source}: [files] needs {name}, the path of a file.")
        return self.files[name]

    def data(self, name: str, reference: Reference | None) -> Source:
        """A file with its declarations, to be read into that epoch and frame."""
        declared = self.declared.get(name, Declared())
        source = with_own_declarations(Source(self.file(name), declared, reference))
        if source.declared.astrometric and name not in self.mission.astrometric_keys:
            raise BadInput(
                f"{source}: its angles are astrometric, and this navigator needs them as they are "
                "seen. Give `flightsw solve` the camera's orbit, with --observer."
            )
        return source

    def listed(self, name: str) -> list[str]:
        """The keys in `files` of an entry that may be a list."""
        return [key for key in self.files if key.partition(".")[0] == name]

    def file_entries(self, without: str = "") -> dict[str, Any]:
        """[files] again, with whole paths, for a case that is written elsewhere."""
        entries: dict[str, Any] = {}
        for key, path in self.files.items():
            entry: Any = str(path.resolve())
            if key in self.declared:
                entry = {"path": entry} | self.declared[key].model_dump(exclude_defaults=True)
            name = key.partition(".")[0]
            is_list = name in self.mission.list_keys
            entries[name] = [*entries.get(name, []), entry] if is_list else entry
        return {name: entry for name, entry in entries.items() if name != without}


AnyCase = Case[Any, Any]


class Mission(ABC, Generic[SettingsT, SimulationT]):
    settings_model: type[SettingsT]
    """The table [settings]. A field `method` that is a Literal shows in `flightsw list`."""
    simulation_model: type[SimulationT]
    """The table [simulation]. Its keys differ from the settings', so `--set` needs no prefix."""
    file_keys: ClassVar[tuple[str, ...]]
    takes_declarations: ClassVar[bool] = False
    """Whether it reads its files through `Case.data`."""
    astrometric_keys: ClassVar[tuple[str, ...]] = ()
    """The entries of [files] whose angles may be declared as reduced against stars."""
    list_keys: ClassVar[tuple[str, ...]] = ()
    """The entries of [files] that may be lists."""
    simulator: Path | None = None
    """The Python file that simulates a user's own navigator."""

    @abstractmethod
    def fly(self, case: Case[SettingsT, SimulationT], launch: Launcher) -> Flight:
        """Runs the case, in closed loop if it is a scenario."""

    def truth_errors(self, case: Case[SettingsT, SimulationT]) -> TruthErrors:
        return case.simulation if isinstance(case.simulation, TruthErrors) else TruthErrors()

    def truth_model(self, case: Case[SettingsT, SimulationT]) -> str:
        """Names a scenario's truth, where that depends on what is installed."""
        return ""

    def period_s(self, case: Case[SettingsT, SimulationT], tape: Tape) -> float | None:
        """The time between measurements, which CPU load is measured against."""
        if "time_s" not in (tape.inputs.dtype.names or ()):
            return None
        times_s = tape.inputs["time_s"]
        gaps_s = np.diff(np.unique(times_s[np.isfinite(times_s)]))
        return float(np.median(gaps_s)) if len(gaps_s) else None
