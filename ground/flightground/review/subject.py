"""What is reviewed: all that flightsw has, or one navigator with the files that it uses."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from flightground.cases.named import case_named, navigator_named
from flightground.flight.mission import AnyCase
from flightground.review.core import CFile, Core, Origin, c_files_under
from flightpil.base.errors import BadInput
from flightpil.base.files import C_CORE, DATA_ROOT, read_text
from flightpil.records.layout import include_closure
from flightpil.records.navigator import Navigator, built_in_navigators, load_navigator

GENERATED_FOLDERS = ("kit/", "models/", "navigators/")
_NAMES_A_NAVIGATOR = re.compile(r"""^navigator *= *["'](.+?)["']""", re.M)
_OTHER_TESTS = ("test_commands.py", "test_c_rules.py", "test_twins.py", "test_reference_rules.py")


@dataclass(frozen=True)
class Subject:
    navigators: Sequence[Navigator]
    core: Core
    case: AnyCase | None = None

    @property
    def is_everything(self) -> bool:
        return len(self.navigators) > 1

    @property
    def own(self) -> Navigator | None:
        """The navigator, if it is a user's."""
        return None if self.navigators[0].is_built_in else self.navigators[0]

    def other_cases(self) -> list[Path]:
        """A user's scenarios and cases: beside the manifest, or in a folder there."""
        if self.own is None:
            return []
        home, found = self.own.path.parent, []
        for path in sorted([*home.glob("*.toml"), *home.glob("[!.]*/*.toml")]):
            stated = _NAMES_A_NAVIGATOR.search(read_text(path))
            if stated and (path.parent / stated[1]).resolve() == self.own.path.resolve():
                found.append(path)
        return found

    def stored_tapes(self, navigator: Navigator) -> list[Path]:
        home = (
            DATA_ROOT / "tests" / navigator.name if navigator.is_built_in else navigator.path.parent
        )
        return sorted([*home.glob("*.tape"), *home.glob("tapes/*.tape")])

    def tests(self) -> dict[str, Path]:
        """The test files that run its flight code. Only a checkout has flightsw's own."""
        if self.own:
            home = self.own.path.parent
            paths = [*home.glob("test_*.py"), *home.glob("tests/test_*.py")]
        else:
            home = DATA_ROOT
            folders = ["flight_rules", "operations", *(each.name for each in self.navigators)]
            folders += ["num", "filters"] if self.is_everything else []
            found = [path for name in folders for path in (home / "tests" / name).glob("test_*.py")]
            paths = [path for path in found if path.name not in _OTHER_TESTS]
        return {path.relative_to(home).as_posix(): path for path in sorted(paths)}


def _file(path: Path, navigator: Navigator) -> CFile:
    # The core is asked first: a user's folder may hold the environment that it is installed in.
    if path.is_relative_to(C_CORE.resolve()):
        name = path.relative_to(C_CORE.resolve()).as_posix()
        is_generated = name.startswith(GENERATED_FOLDERS)
        return CFile(path, name, Origin.GENERATED if is_generated else Origin.KERNEL)
    if navigator.generated and path.parent == navigator.header.parent.resolve():
        return CFile(path, path.name, Origin.GENERATED, is_users=True)
    name = os.path.relpath(path, navigator.path.parent)
    is_source = path in (each.resolve() for each in navigator.sources)
    return CFile(path, name, Origin.BY_HAND, is_users=True, is_compiled_alone=is_source)


def _core(paths: Sequence[Path], navigators: Sequence[Navigator], folders: Sequence[Path]) -> Core:
    prefixes = [each.manifest.prefix for each in navigators]
    entry_points = [f"{prefix}_{name}" for prefix in prefixes for name in ("init", "step")]
    return Core([_file(path, navigators[0]) for path in paths], folders, entry_points)


def everything() -> Subject:
    navigators = [load_navigator(name) for name in built_in_navigators()]
    return Subject(navigators, _core(c_files_under(C_CORE), navigators, [C_CORE]))


def subject_named(name: str) -> Subject:
    case = case_named(name)
    navigator = case.navigator if case else navigator_named(name)
    if not navigator.has_twin:
        raise BadInput(
            f"{navigator.name} is C alone, and a review holds C to its Python twin and to having "
            "no library. `flightsw pil --sanitize` gives the evidence that applies to it."
        )
    folders = navigator.include_folders
    paths = include_closure([navigator.header, *navigator.sources], folders)
    return Subject([navigator], _core(paths, [navigator], folders), case)
