"""Where each C file stands in the exported library, and what it holds there."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from flightpil.base.errors import BadInput
from flightpil.base.files import read_bytes
from flightpil.records.layout import include_closure
from flightpil.records.navigator import Navigator

_ALWAYS_PUBLIC = [
    f"num/{name}.h" for name in ("assertion", "checkpoint", "memory", "seal", "self_test")
]
# With those, the headers that docs/c-api.md promises. A library has the ones that it uses.
_PUBLIC_KERNELS = [
    *(f"num/{name}.h" for name in ("scalar", "vector", "matrix", "elementary", "triangular")),
    *(
        f"filters/{name}.h"
        for name in ("joseph", "square_root", "udu", "unscented", "ukf", "srukf")
    ),
]
_NAMES_A_FILE = re.compile(rb'^([ \t]*#[ \t]*(?:include|define[ \t]+\w+)[ \t]*)["<](.+?)[">]', re.M)
_PLAIN_PATH = re.compile(r"[\w./+-]+", re.ASCII)


@dataclass(frozen=True)
class Sources:
    """Those of one navigator."""

    navigator: Navigator
    names: dict[Path, str]
    """Of every file that it reads, as an #include in the library has it."""

    def name_of(self, path: Path) -> str:
        return self.names[path.resolve()]

    def is_ours(self, path: Path) -> bool:
        return path.is_relative_to(self.navigator.core)

    def public(self) -> list[Path]:
        roots = [self.navigator.header, *(self.navigator.core / name for name in _ALWAYS_PUBLIC)]
        return include_closure(roots, self.navigator.include_folders)

    def content(self, path: Path) -> bytes:
        """A user's files name each other by their places in the library. So a flight project needs
        one include path, and two navigators may each have a navigator.h."""

        def renamed(found: re.Match[bytes]) -> bytes:
            folders = (path.parent, *self.navigator.include_folders)
            candidates = (folder / os.fsdecode(found[2]) for folder in folders)
            named = next((each.resolve() for each in candidates if each.is_file()), None)
            if named is None or named not in self.names or self.is_ours(named):
                return found[0]
            return b'%s"%s"' % (found[1], self.names[named].encode())

        text = read_bytes(path)
        return text if self.is_ours(path) else _NAMES_A_FILE.sub(renamed, text)


def sources_of(navigator: Navigator) -> Sources:
    core = navigator.core
    roots = [navigator.header, *navigator.sources, *(core / name for name in _ALWAYS_PUBLIC)]
    files = include_closure(roots, navigator.include_folders)
    own = [each for each in files if not each.is_relative_to(core)]
    names = {each: each.relative_to(core).as_posix() for each in files if each not in own}
    for path in own:
        top = os.path.commonpath([each.parent for each in own])
        names[path] = f"navigators/{navigator.name}/{path.relative_to(top).as_posix()}"
        if not _PLAIN_PATH.fullmatch(names[path]):
            raise BadInput(
                f"{path}: a Makefile cannot name {names[path]!r}. Keep to ASCII letters, digits "
                "and _ . + - in the names of the navigator and its files."
            )
    return Sources(navigator, names)


def library_files(parts: Sequence[Sources]) -> dict[str, bytes]:
    """By their paths in the library."""
    public = {file: part for part in parts for file in part.public()}
    inner = {file: part for part in parts for file in part.names if file not in public}
    # These stay in src/ as well, where programs written for the first release look for them.
    for file, part in inner.items():
        if part.names[file] in _PUBLIC_KERNELS:
            public |= dict.fromkeys(include_closure([file], [part.navigator.core]), part)
    return {
        f"{place}/{part.names[file]}": part.content(file)
        for place, files in (("include", public), ("src", inner))
        for file, part in files.items()
    }
