"""The C under review: its files, its syntax tree and its functions."""

import enum
import functools
import re
import subprocess
import tempfile
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pycparser import c_ast, c_parser

from flightpil.base.errors import BadInput
from flightpil.base.files import read_text
from flightpil.build.toolchain import host_toolchain

# The parser needs to know only which names are types.
_INTEGERS = [f"{sign}int{bits}_t" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_STAND_INS = {
    "stddef.h": "typedef int size_t;\n",
    "stdint.h": "".join(f"typedef int {name};\n" for name in _INTEGERS),
    "stdbool.h": "typedef int bool;\n",
    "float.h": "#define DBL_MANT_DIG 53\n",
    "stdio.h": "typedef int FILE;\n",
    **dict.fromkeys(("assert.h", "limits.h", "math.h", "stdlib.h", "string.h"), ""),
}
_PLAIN_C = ("-E", "-nostdinc", "-U__GNUC__", "-D__attribute__(x)=", "-DFSW_INVARIANTS")
_BRACE = re.compile(r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[{}]""", re.S)
ASSERTION_HOOK = "fsw_assertion_failed"
USERS_C = "your C"
"""The place of a finding about all that a user wrote by hand."""
_COMMENT_ABOVE = re.compile(r"/\*(?:(?!\*/).)*\*/\s*\Z", re.S)
_BRANCHES = (c_ast.If, c_ast.For, c_ast.While, c_ast.DoWhile, c_ast.Case, c_ast.TernaryOp)


def walk(node: Any) -> Iterator[Any]:
    yield node
    for child in node or ():
        yield from walk(child)


def _is_logic(node: Any) -> bool:
    return getattr(node, "op", "") in ("&&", "||")


def prose(comment: str) -> str:
    """A C comment without its marks."""
    return re.sub(r"^ \* ?|^ \*$", "", comment.strip()[2:-2], flags=re.M).strip()


class Origin(enum.Enum):
    KERNEL = "a kernel of flightsw, written by hand"
    GENERATED = "generated from Python"
    BY_HAND = "written by hand"


@dataclass(frozen=True)
class CFile:
    path: Path
    """With no link in it."""
    name: str
    origin: Origin = Origin.KERNEL
    is_users: bool = False
    is_compiled_alone: bool = False
    """A user's sources may have static names in common, so they cannot be read as one."""

    @property
    def is_by_hand(self) -> bool:
        return self.origin is Origin.BY_HAND


def c_files_under(root: Path) -> list[Path]:
    return sorted(root.resolve().rglob("*.[ch]"))


@dataclass(frozen=True)
class Function:
    name: str
    file: str
    lines: range
    text: str
    comment: str
    node: Any

    @property
    def complexity(self) -> int:
        """McCabe's, with each && and || as a branch."""
        return 1 + sum(
            isinstance(node, _BRANCHES) or _is_logic(node) for node in walk(self.node.body)
        )

    def calls(self) -> list[Any]:
        return [node for node in walk(self.node.body) if isinstance(node, c_ast.FuncCall)]

    def assertions(self) -> list[Any]:
        names = (ASSERTION_HOOK, "assert")
        return [call for call in self.calls() if getattr(call.name, "name", "") in names]

    def callees(self) -> set[str]:
        return {call.name.name for call in self.calls() if isinstance(call.name, c_ast.ID)}


class Core:
    def __init__(
        self, files: Sequence[CFile], folders: Sequence[Path], entry_points: Collection[str] = ()
    ) -> None:
        self.files = sorted(files, key=lambda each: (not each.is_users, each.name))
        self.include_options = [f"-I{folder.resolve()}" for folder in folders]
        self.entry_points = entry_points
        self._by_path = {each.path: each for each in files}
        self._by_name = {each.name: each for each in reversed(self.files)}

    @classmethod
    def under(cls, root: Path, entry_points: Collection[str] = ()) -> Self:
        """All the C in a folder."""
        paths, top = c_files_under(root), root.resolve()
        files = [CFile(path, path.relative_to(top).as_posix()) for path in paths]
        return cls(files, [root], entry_points)

    def file_at(self, path: Path | str) -> CFile | None:
        return self._by_path.get(Path(path).resolve())

    def file_named(self, name: str) -> CFile:
        return self._by_name[name]

    def name_of(self, path: Path | str) -> str:
        file = self.file_at(path)
        return file.name if file else str(path)

    def place_of(self, node: Any) -> str:
        return f"{self.name_of(node.coord.file)}:{node.coord.line}"

    def is_by_hand(self, place: str) -> bool:
        """Whether a finding's place is in C that a user wrote."""
        name = (
            self.functions[place].file if place in self.functions else re.sub(r":\d+$", "", place)
        )
        return place == USERS_C or (name in self._by_name and self._by_name[name].is_by_hand)

    def conditions_at(self, file: str, line: int) -> int:
        """How many the largest decision that reaches that line has. Any has two."""
        own = (each for each in self.functions.values() if each.file == file and line in each.lines)
        counts = [
            1 + sum(map(_is_logic, walk(node)))
            for function in own
            for node in filter(_is_logic, walk(function.node))
            if any(part.coord and part.coord.line == line for part in walk(node))
        ]
        return max(counts, default=2)

    def is_called_from_elsewhere(self, function: Function) -> bool:
        """Whether a function in another file calls it."""
        return any(file != function.file for file in self._calling_files.get(function.name, ()))

    @functools.cached_property
    def _calling_files(self) -> dict[str, set[str]]:
        files: dict[str, set[str]] = {}
        for caller in self.functions.values():
            for callee in caller.callees():
                files.setdefault(callee, set()).add(caller.file)
        return files

    def write_whole(self, folder: Path) -> Path:
        """One source with all that is flightsw's or generated, so that a kernel that no navigator
        calls is seen too."""
        path, files = folder / "whole.c", [each for each in self.files if not each.is_by_hand]
        lines = [f'#include "{each.name}"\n' for each in files]
        path.write_text("".join(lines) or "typedef int nothing;\n")
        return path

    def write_units(self, folder: Path) -> list[Path]:
        """Sources that between them reach every file."""
        alone = [each.path for each in self.files if each.is_compiled_alone]
        return [self.write_whole(folder), *alone]

    @functools.cached_property
    def declarations(self) -> list[Any]:
        """All that stands at file scope."""
        found = {}
        with tempfile.TemporaryDirectory() as scratch:
            for name, text in _STAND_INS.items():
                (Path(scratch) / name).write_text(text)
            for unit in self.write_units(Path(scratch)):
                for node in self._parse(unit, scratch):
                    if file := self.file_at(node.coord.file):
                        declared = getattr(node, "decl", node)
                        found[file, node.coord.line, getattr(declared, "name", "")] = node
        return list(found.values())

    def _parse(self, unit: Path, stand_ins: str) -> list[Any]:
        command = [*host_toolchain().command, *_PLAIN_C, *self.include_options, "-I", stand_ins]
        done = subprocess.run(
            [*command, str(unit)], capture_output=True, text=True, errors="replace"
        )
        try:
            if done.returncode:
                raise c_parser.ParseError(done.stderr)
            return list(c_parser.CParser().parse(done.stdout).ext)
        except c_parser.ParseError as error:
            raise BadInput(f"the review reads plain C99, and cannot read this: {error}") from error

    @functools.cached_property
    def functions(self) -> dict[str, Function]:
        """By name. A second static function of the same name has its file's name after it."""
        found: dict[str, Function] = {}
        for node in (each for each in self.declarations if isinstance(each, c_ast.FuncDef)):
            each = self._function(node)
            found[f"{each.name} in {each.file}" if each.name in found else each.name] = each
        return found

    def _function(self, node: Any) -> Function:
        lines = read_text(Path(node.coord.file)).split("\n")
        # The type of the result may have a line of its own, above the name.
        first = min(each.coord.line for each in walk(node.decl) if each.coord and each.coord.line)
        opening = node.body.coord.line
        last = opening + _lines_of_block("\n".join(lines[opening - 1 :]))
        above = _COMMENT_ABOVE.search("\n".join(lines[: first - 1][-40:]))
        return Function(
            node.decl.name,
            self.name_of(node.coord.file),
            range(first, last + 1),
            "\n".join(lines[first - 1 : last]),
            prose(above[0]) if above else "",
            node,
        )

    def summary_of(self, file: str) -> str:
        """The comment that opens the file."""
        found = re.match(r"/\*.*?\*/", read_text(self.file_named(file).path), re.S)
        return prose(found[0]) if found else ""


def _lines_of_block(text: str) -> int:
    """How many line ends come before the brace that closes the first one."""
    depth = 0
    for found in _BRACE.finditer(text):
        depth += {"{": 1, "}": -1}.get(found[0], 0)
        if found[0] == "}" and depth == 0:
            return text.count("\n", 0, found.start())
    return text.count("\n")
