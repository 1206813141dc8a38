"""The navigator that a command is given: by name, folder, manifest, scenario or case."""

from collections.abc import Sequence
from pathlib import Path

from flightground.cases.load import CASE_VERSION, FOLDER_FILES, built_in_scenarios, load_case
from flightground.cases.probes import quick_scenario
from flightground.flight.mission import AnyCase
from flightpil.base.documents import read_document
from flightpil.base.errors import BadInput, suggest
from flightpil.records.navigator import (
    MANIFEST_VERSION,
    Navigator,
    built_in_navigators,
    load_navigator,
)

_MANIFEST = "navigator.toml"
# Users had these names before flightsw did, so a navigator of theirs comes first.
LATER_NAVIGATORS = frozenset({"stars"})
NO_CASE = f"no {' or '.join(FOLDER_FILES)} of this navigator is beside its manifest"


def _manifest_named(path: Path) -> Path | None:
    """None for a case, or a case's folder."""
    if not path.is_dir():
        keys = read_document(path, max(CASE_VERSION, MANIFEST_VERSION))
        return path if keys.keys() & {"name", "revision"} and "navigator" not in keys else None
    if (path / _MANIFEST).exists():
        return path / _MANIFEST
    if not any((path / name).exists() for name in FOLDER_FILES):
        raise BadInput(f"{path}: it has none of {', '.join([_MANIFEST, *FOLDER_FILES])}.")
    return None


def _case_beside(manifest: Path) -> Path | None:
    for path in filter(Path.is_file, map(manifest.with_name, FOLDER_FILES)):
        stated = read_document(path, CASE_VERSION).get("navigator")
        if (path.parent / str(stated)).resolve() == manifest.resolve():
            return path
    return None


def _resolved(name: str) -> tuple[Path | None, str | None]:
    """The manifest and the case. At least one is known."""
    navigators, scenarios = built_in_navigators(), built_in_scenarios()
    is_users = name in LATER_NAVIGATORS and (Path(name) / _MANIFEST).exists()
    if name in navigators and not is_users:
        return None, str(quick_scenario(name))
    if name in scenarios:
        return None, name
    if not Path(name).exists():
        hint = suggest(name, [*navigators, *scenarios])
        raise BadInput(f"{name!r} is not a navigator, a scenario or a file. {hint}")
    manifest = _manifest_named(Path(name))
    if manifest is None:
        return None, name
    case = _case_beside(manifest)
    return manifest, None if case is None else str(case)


def navigator_named(name: str) -> Navigator:
    """A case beside its manifest is not read."""
    manifest, case = _resolved(name)
    return load_navigator(manifest) if manifest else load_case(str(case)).navigator


def case_named(name: str, overrides: Sequence[str] = (), seed: int = 0) -> AnyCase | None:
    """None for a manifest that has no case beside it."""
    _, case = _resolved(name)
    return None if case is None else load_case(case, overrides, seed)
