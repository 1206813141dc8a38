"""Every one-token change to the flight code: to the C of a kernel, or to the Python of the rest."""

import ast
import io
import re
import tokenize
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from flightground.review.core import Core

SWAPS = {
    "+": "-", "-": "+", "*": "/", "/": "*", "+=": "-=", "-=": "+=", "*=": "/=", "/=": "*=",
    "<": "<=", "<=": "<", ">": ">=", ">=": ">", "==": "!=", "!=": "==", "&&": "||", "||": "&&",
    "!": "", "true": "false", "false": "true",
}  # fmt: skip
_IN_PYTHON = {"and": "or", "or": "and", "not": "", "True": "False", "False": "True", "//": "*"}
_INVARIANT = re.compile(r"FSW_INVARIANT\(.*?;", re.S)
# The formatter puts spaces around binary operators alone, which tells a product from a pointer.
_TOKEN = re.compile(
    r"/\*.*?\*/|(?<= )(?:[-+*/<>=!]=|&&|\|\||[-+*/<>])(?=\s)|!(?!=)|\b(?:true|false)\b"
    r"|(?<![\w.])\d+(?:\.\d+)?(?:e-?\d+)?(?=U?\b)",
    re.S,
)


@dataclass(frozen=True)
class Mutant:
    file: str
    """From the top of the project."""
    line: int
    column: int
    start: int
    old: str
    new: str

    @property
    def is_kernel(self) -> bool:
        return self.file.startswith("c_core/")

    def applied_to(self, text: str) -> str:
        return text[: self.start] + self.new + text[self.start + len(self.old) :]

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}: {self.old} to {self.new or 'nothing'}"


def _changed(token: str) -> str:
    if token in SWAPS | _IN_PYTHON:
        return (SWAPS | _IN_PYTHON)[token]
    return str(int(token) + 1) if token.isdigit() else repr(2.0 * float(token) or 1.0)


def c_mutants(core: Core, folder: str = "") -> Iterator[Mutant]:
    """Each operator and number in a function, but for its assertions, which no build flies."""
    inside = {(each.file, line) for each in core.functions.values() for line in each.lines}
    for each in core.files:
        text = _INVARIANT.sub(lambda found: re.sub(r"\S", " ", found[0]), each.path.read_text())
        for found in _TOKEN.finditer(text):
            line = text.count("\n", 0, found.start()) + 1
            if (each.name, line) in inside and not found[0].startswith("/*"):
                column, old = found.start() - text.rfind("\n", 0, found.start()), found[0]
                yield Mutant(folder + each.name, line, column, found.start(), old, _changed(old))


def python_mutants(path: Path, name: str) -> Iterator[Mutant]:
    """The same changes, in the statements of each function."""
    text, lines = path.read_text(), set[int]()
    for function in (each for each in ast.parse(text).body if isinstance(each, ast.FunctionDef)):
        lines |= set(range(function.body[0].lineno, (function.end_lineno or 0) + 1))
        for node in (each for each in ast.walk(function) if isinstance(each, ast.Assert)):
            lines -= set(range(node.lineno, (node.end_lineno or 0) + 1))
    starts = [0, *(found.end() for found in re.finditer("\n", text))]
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        (line, column), old = token.start, token.string
        start = starts[line - 1] + column
        is_binary = token.type == tokenize.OP and text[start + len(old)].isspace()
        is_number = token.type == tokenize.NUMBER and not old.startswith("0x") and "_" not in old
        is_word = token.type == tokenize.NAME and old in _IN_PYTHON
        if line in lines and (is_number or is_word or (is_binary and old in SWAPS | _IN_PYTHON)):
            yield Mutant(name, line, column + 1, start, old, _changed(old))
