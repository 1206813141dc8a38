"""Flies a navigator on a CSV of its inputs, or on those that its own simulator makes."""

import contextlib
from pathlib import Path

import pydantic

from flightground.flight.estimates import TruthAt
from flightground.flight.launch import Launcher
from flightground.flight.mission import Case, Mission
from flightground.flight.result import Flight
from flightground.flight.truth_errors import TruthErrors
from flightground.missions.own.flight import RecordsFlight
from flightground.missions.own.orbit import prior_settings
from flightground.missions.own.records import fill, model_of, read_inputs, values_of
from flightground.missions.own.reference import Declaration, declaration_of, reference_fields
from flightground.missions.own.simulator import Simulator
from flightground.missions.own.truth import SimulatedTruth, truth_from_file
from flightpil.base.documents import Model, validate
from flightpil.base.errors import BadInput
from flightpil.records.navigator import Navigator, Records

OwnCase = Case[Model, Model]


class RecordsMission(Mission[Model, Model]):
    """[settings] holds the config's fields, and perhaps an epoch, a frame and a centre."""

    file_keys = ("inputs", "truth", "prior")
    takes_declarations = True

    def __init__(self, navigator: Navigator, simulator: Path | None = None) -> None:
        self.simulator = simulator
        self._simulate = Simulator(simulator) if simulator else None
        self.simulation_model = self._simulate.model if self._simulate else Model
        self._own_keys = set(self._simulate.fields) if self._simulate else set()
        config = model_of(navigator.dtype("config"))
        if shared := config.model_fields.keys() & self._own_keys:
            raise BadInput(f"{simulator}: {min(shared)} is a field of the config too. Rename it.")
        more = reference_fields([*config.model_fields, *self.simulation_model.model_fields])
        self._reference_keys = set(more)
        self.settings_model = pydantic.create_model("Settings", __base__=config, **more)

    def truth_errors(self, case: OwnCase) -> TruthErrors:
        """A parameter of the simulator that has the name of such a key is the simulator's own."""
        keys = TruthErrors.model_fields.keys() - self._own_keys
        stated = {key: value for key, value in dict(case.simulation or {}).items() if key in keys}
        return TruthErrors(**stated)

    def fly(self, case: OwnCase, launch: Launcher) -> Flight:
        declared, config = declaration_of(case, self._reference_keys), case.navigator.new("config")
        fill(config, case.settings.model_dump(exclude_none=True, exclude=self._reference_keys))
        if case.simulation is None:
            settings, truth_at = _fly_files(case, config, declared, launch)
        else:
            settings, truth_at = self._fly_simulation(case, case.simulation, config, launch)
        return RecordsFlight(launch.log(), truth_at, settings, case.name, declared.space)

    def _fly_simulation(
        self, case: OwnCase, simulation: Model, config: Records, launch: Launcher
    ) -> tuple[Model, TruthAt | None]:
        if self._simulate is None or case.files:
            raise BadInput(f"{case.source}: [simulation] needs a simulator, and takes no [files].")
        truth = SimulatedTruth(self._simulate.path, case.navigator)
        batches = self._simulate(case.navigator, config, case.random(), simulation, case.errors)
        with contextlib.closing(batches):
            # Until its first inputs, the simulator may change the config.
            inputs, true_rows = next(batches)
            values = case.settings.model_dump(include=self._reference_keys) | values_of(config)
            settings = validate(self.settings_model, values, lambda key: str(self.simulator))
            if not self._simulate.is_closed_loop:
                launch.expect(len(inputs))
            recorder = launch(config)
            while True:
                truth.add(inputs, true_rows)
                played = recorder.play(inputs)
                try:
                    inputs, true_rows = batches.send(played)
                except StopIteration:
                    return settings, truth.at()


def _fly_files(
    case: OwnCase, config: Records, declared: Declaration, launch: Launcher
) -> tuple[Model, TruthAt | None]:
    settings, truth_at = case.settings, None
    if "prior" in case.files:
        prior = prior_settings(case, declared.space)
        fill(config, prior)
        settings = settings.model_copy(update=prior)
    inputs = read_inputs(case.data("inputs", declared.clock), case.navigator)
    if "truth" in case.files:
        truth_at = truth_from_file(case, declared)
    launch.expect(len(inputs))
    launch(config).play(inputs)
    return settings, truth_at
