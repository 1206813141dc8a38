"""Finds and reads cases and scenarios, and applies `--set`."""

import dataclasses
import functools
import importlib
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from flightground.flight.mission import AnyCase, Case, Mission
from flightground.flight.requirements import PERCENTILE, Requirements
from flightground.formats.earth_orientation import INSTALLED, NONE
from flightground.formats.source import Declared
from flightground.missions.own.mission import RecordsMission
from flightpil.analysis.faults import parse_faults
from flightpil.base.documents import Model, place_of, read_model, validate
from flightpil.base.errors import BadInput, suggest
from flightpil.base.options import FAULTS_KEY, REQUIRE_PREFIX
from flightpil.records.navigator import Navigator, built_in_navigators, load_navigator

CASE_VERSION = 1
# A folder that holds one of these stands for it, and gives it its name.
FOLDER_FILES = ("case.toml", "scenario.toml")


class CaseFile(Model):
    description: str = ""
    navigator: str | None = None
    simulator: str | None = None
    """For a user's own navigator: the path of the Python file that simulates it."""
    base: str | None = None
    """A built-in scenario whose tables this file's are laid over."""
    settings: dict[str, Any] = {}
    simulation: dict[str, Any] | None = None
    files: dict[str, Any] = {}
    """Each is a path, a table of a path and declarations, or a list of those."""
    requirements: dict[str, Any] = {}


def built_in_scenarios() -> dict[str, Path]:
    folder = Path(__file__).parent / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda each: each.stem)}


def mission_of(navigator: Navigator, simulator: Path | None = None) -> Mission[Any, Any]:
    if not navigator.is_built_in:
        return RecordsMission(navigator, simulator)
    if simulator is not None:
        raise BadInput(f"{simulator}: {navigator.name} has its own simulator, and takes no other.")
    package = importlib.import_module(f"flightground.missions.{navigator.name}")
    mission: Mission[Any, Any] = package.MISSION
    return mission


def read_case_file(path: Path) -> CaseFile:
    """With its base, if it has one, filled in."""
    stated = read_model(CaseFile, path, CASE_VERSION)
    if stated.base is None:
        return stated
    scenarios = built_in_scenarios()
    if stated.base not in scenarios:
        hint = suggest(stated.base, scenarios)
        raise BadInput(f"{place_of(path, 'base')}: unknown scenario {stated.base!r}. {hint}")
    base = read_case_file(scenarios[stated.base])
    merged = {
        "navigator": stated.navigator or base.navigator,
        "files": _in_folder(base.files, scenarios[stated.base].parent) | stated.files,
        "settings": base.settings | stated.settings,
        "simulation": (base.simulation or {}) | (stated.simulation or {}),
    }
    return stated.model_copy(update=merged)


def _in_folder(files: Mapping[str, str], folder: Path) -> dict[str, str]:
    """A built-in scenario gives each file as a path alone."""
    return {key: str(folder / path) for key, path in files.items()}


def _find(name: str) -> Path:
    scenarios = built_in_scenarios()
    if name in scenarios:
        return scenarios[name]
    path = Path(name)
    for file in FOLDER_FILES:
        if path.is_dir() and (path / file).exists():
            return path / file
    if path.exists() or path.suffix or len(path.parts) > 1:
        return path
    raise BadInput(f"{name!r} is neither a file nor a scenario. {suggest(name, scenarios)}")


def _value(text: str) -> Any:
    """As TOML reads it; failing that, a list split at its commas, or a bare word."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        parts = [part.strip() for part in text.strip("[]").split(",")]
        return [_value(part) for part in parts] if len(parts) > 1 else text


def parse_overrides(overrides: Sequence[str]) -> dict[str, str]:
    parsed = {}
    for override in overrides:
        key, equals, text = override.partition("=")
        if not equals:
            option = "--require" if key.startswith(REQUIRE_PREFIX) else "--set"
            raise BadInput(f"{option} {key.removeprefix(REQUIRE_PREFIX)}: write it as key=value.")
        parsed[key.strip()] = text.strip()
    return parsed


def _navigator(path: Path, stated: CaseFile) -> Navigator:
    if stated.navigator is None:
        known = ", ".join(built_in_navigators())
        raise BadInput(f"{path}: navigator is missing. Name one of {known}, or a manifest's path.")
    if stated.navigator.endswith(".toml"):
        return load_navigator(path.parent / stated.navigator)
    try:
        return load_navigator(stated.navigator)
    except BadInput as error:
        raise BadInput(f"{place_of(path, 'navigator')}: {error}") from error


class _FileEntry(Declared):
    path: str

    @property
    def has_declarations(self) -> bool:
        return self.model_fields_set != {"path"}

    def declared(self, case_path: Path) -> Declared:
        stated = self.model_dump(exclude={"path"})
        if self.earth_orientation not in (None, INSTALLED, NONE):
            table = Path(stated["earth_orientation"]).expanduser()
            stated["earth_orientation"] = str(case_path.resolve().parent / table)
        return Declared(**stated)


def _files(
    path: Path, stated: Mapping[str, Any], mission: Mission[Any, Any]
) -> dict[str, _FileEntry]:
    """The entries of a list get the keys `name`, `name.2`, `name.3` and so on."""
    entries = {}
    for key, value in stated.items():
        place = place_of(path, key)
        if key not in mission.file_keys:
            raise BadInput(f"{place}: unknown file {key!r}. {suggest(key, mission.file_keys)}")
        is_list = isinstance(value, list) and key in mission.list_keys
        for number, each in enumerate(value if is_list else [value], 1):
            if not isinstance(each, str | dict):
                raise BadInput(f"{place}: {key} must be a path, or a table with a path.")
            table = {"path": each} if isinstance(each, str) else each
            entry = validate(_FileEntry, table, functools.partial(_place_in_entry, path, key))
            if entry.has_declarations and not mission.takes_declarations:
                raise BadInput(
                    f"{place}: this navigator has no epoch or frame, so {key} takes a path alone."
                )
            if entry.astrometric and key not in mission.astrometric_keys:
                raise BadInput(
                    f"{place}: astrometric is declared for {key}, but this navigator cannot "
                    "apply it to that file."
                )
            entries[key if number == 1 else f"{key}.{number}"] = entry
    return entries


def _stated_requirements(path: Path) -> Requirements:
    """Over those of its base, if it has one."""
    stated, scenarios = read_model(CaseFile, path, CASE_VERSION), built_in_scenarios()
    below = _stated_requirements(scenarios[stated.base]) if stated.base else Requirements()
    is_built_in = path in scenarios.values()
    places = {
        key: path.stem if is_built_in else place_of(path, key, "requirements")
        for key in stated.requirements
    }
    return below.under(stated.requirements, places, is_built_in)


def _requirements(path: Path, changed: dict[str, str]) -> Requirements:
    """Takes those of `--require` out of the overrides."""
    keys = [key for key in changed if key.startswith(REQUIRE_PREFIX)]
    given = {key.removeprefix(REQUIRE_PREFIX).strip(): _value(changed.pop(key)) for key in keys}
    found = _stated_requirements(path).under(given, dict.fromkeys(given, "--require"), False)
    if PERCENTILE in found.stated and not found.limits:
        place = found.stated[PERCENTILE].place
        raise BadInput(f"{place}: a percentile needs a limit to apply to, such as position_m.")
    return found


def _place_in_entry(path: Path, entry: str, key: str) -> str:
    return f"{place_of(path, key)}, in files.{entry}"


def load_case(
    name: str,
    overrides: Sequence[str] = (),
    seed: int = 0,
    run: int = 0,
    options: Mapping[str, str] | None = None,
) -> AnyCase:
    """`name` is a built-in scenario, a TOML file, or the folder of a case or a scenario.

    For messages, `options` says where an override came from, if not from `--set`.
    """
    path = _find(name)
    stated = read_case_file(path)
    navigator = _navigator(path, stated)
    simulator = (path.parent / stated.simulator).resolve() if stated.simulator else None
    mission = mission_of(navigator, simulator)
    settings = dict(stated.settings)
    is_scenario = stated.simulation is not None or simulator is not None
    simulation = dict(stated.simulation or {}) if is_scenario else None
    entries = _files(path, stated.files, mission)
    files = {key: path.parent / Path(entry.path).expanduser() for key, entry in entries.items()}
    changed = parse_overrides(overrides)
    faults = parse_faults([changed.pop(FAULTS_KEY)] if FAULTS_KEY in changed else [])
    requirements = _requirements(path, changed)
    given_by = dict.fromkeys(changed, "--set") | dict(options or {})
    for key, text in changed.items():
        place = f"{given_by[key]} {key}"
        if key in mission.settings_model.model_fields:
            settings[key] = _value(text)
        elif key in mission.simulation_model.model_fields:
            if simulation is None:
                raise BadInput(f"{place}: it belongs to a simulation, and {name} has none.")
            simulation[key] = _value(text)
        elif key in mission.file_keys:
            files[key] = Path(text).expanduser()
        else:
            known = [*mission.settings_model.model_fields, *mission.file_keys]
            hint = suggest(key, [*known, *mission.simulation_model.model_fields])
            raise BadInput(f"{place}: {name} has no such setting. {hint}")
    if simulation is not None and {"measurements", "truth"} & set(files):
        raise BadInput(
            f"{name}: a scenario makes its own measurements and truth; a case that reads "
            "them has no [simulation] and no base."
        )
    is_built_in = name in built_in_scenarios()
    source = name if is_built_in else str(path)

    def locate(key: str) -> str:
        if key in changed:
            return given_by[key]
        return place_of(path, key) if key and not is_built_in else source

    return Case(
        path.resolve().parent.name if path.name in FOLDER_FILES else path.stem,
        source,
        navigator,
        mission,
        validate(mission.settings_model, settings, locate),
        None if simulation is None else validate(mission.simulation_model, simulation, locate),
        files,
        seed,
        run,
        faults,
        {key: each.declared(path) for key, each in entries.items() if each.has_declarations},
        requirements,
    )


def load_scenario(
    name: str,
    overrides: Sequence[str] = (),
    seed: int = 0,
    run: int = 0,
    options: Mapping[str, str] | None = None,
) -> AnyCase:
    case = load_case(name, overrides, seed, run, options)
    if case.simulation is None:
        raise BadInput(
            f"{name} has no [simulation], so it is a case, not a scenario. `flightsw run` takes it."
        )
    return case


def with_distinct_names(cases: Sequence[AnyCase]) -> list[AnyCase]:
    """Names become file names, so two cases must not share one, in any letter case."""
    taken: set[str] = set()
    distinct = []
    for case in cases:
        name, copy = case.name, 1
        while name.lower() in taken:
            copy += 1
            name = f"{case.name}-{copy}"
        taken.add(name.lower())
        distinct.append(dataclasses.replace(case, name=name))
    return distinct
