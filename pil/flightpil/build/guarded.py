"""A host build that checks each access to memory, and has a guard after each array of a record.

A sanitizer alone cannot see a pointer run from one field into the next, where most arrays lie.
"""

import re
import tempfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flightpil.base.errors import TargetError
from flightpil.base.files import RUNNER
from flightpil.build.binding import ASSERTION_HOOK
from flightpil.build.c_library import for_own_sources
from flightpil.build.compile import (
    compile_cached,
    host_library,
    preprocessed,
    units_of,
    unused_code_flags,
)
from flightpil.build.toolchain import Toolchain, bundled_host_toolchain, host_toolchain
from flightpil.records.navigator import Navigator
from flightpil.records.padding import is_padding

GUARD_BYTES = 1024
RECORDS = ("config", "state", "work", "input", "output")
"""In the order of bounds.c."""

_PLAIN_FLAGS = ("-g", "-w", "-fno-omit-frame-pointer", "-fno-sanitize=undefined")
_INSTRUMENTATION = (
    "instrumentation-with-call-threshold=0", "force-dynamic-shadow", "stack=1", "globals=1",
    "kernel-mem-intrinsic-prefix", "instrument-dynamic-allocas=0",
)  # fmt: skip
# Unoptimised, because an optimiser may take an overrun for impossible and drop it.
_CHECKED_FLAGS = (
    "-O0", "-DFSW_SMALL", "-fsanitize=array-bounds", "-fstrict-flex-arrays=3",
    "-Xclang", "-fsanitize=kernel-address",
    *(word for option in _INSTRUMENTATION for word in ("-mllvm", f"-asan-{option}")),
)  # fmt: skip
_STRUCT = re.compile(r"typedef\s+struct\s*\w*\s*\{[^{}]*\}\s*(\w+)\s*;")
_END_OF_ARRAY = re.compile(r"\]\s*;")
# Its type, and then its first field and the comma after that.
_SEVERAL_FIELDS = re.compile(r"(?<=[{;])(\s*)((?:\w+ +)+)(\w+\s*(?:\[[^\]]*\]\s*)*),")


@dataclass(frozen=True)
class Guard:
    after_bytes: int
    """Where it comes in the record as that is without guards."""
    array: str


@dataclass(frozen=True)
class GuardedBuild:
    path: Path
    guards: dict[str, list[Guard]]
    """By record, in order."""


def _guards(
    navigator: Navigator, dtype: np.dtype[Any], guarded: Collection[str], start: int, path: str
) -> Iterator[Guard]:
    is_guarded = any(navigator.declarations.dtypes[name] is dtype for name in guarded)
    for name, (field, offset, *_) in (dtype.fields or {}).items():
        if field.base.names:
            for index in range(field.itemsize // field.base.itemsize):
                inner = f"{path}.{name}[{index}]" if field.shape else f"{path}.{name}"
                place = start + offset + index * field.base.itemsize
                yield from _guards(navigator, field.base, guarded, place, inner)
        if field.shape and is_guarded and not is_padding(name):
            yield Guard(start + offset + field.itemsize, f"{path}.{name}")


def _one_field_at_a_time(struct: str) -> str:
    while (split := _SEVERAL_FIELDS.sub(r"\1\2\3; \2", struct)) != struct:
        struct = split
    return struct


def _with_guards(navigator: Navigator, text: str, guarded: Collection[str]) -> str:
    """Keeps each line's number. The compiler confirms the sizes that `_guards` implies."""

    def widened(struct: re.Match[str]) -> str:
        name = struct[1]
        if name not in guarded:
            return struct[0]
        declaration = _END_OF_ARRAY.sub(
            lambda end: f"{end[0]} char guard_at_{end.start()}[{GUARD_BYTES}];",
            _one_field_at_a_time(struct[0]),
        )
        dtype = navigator.declarations.dtypes[name]
        size = dtype.itemsize + GUARD_BYTES * len(list(_guards(navigator, dtype, guarded, 0, "")))
        return f"{declaration} typedef char size_of_{name}[sizeof({name}) == {size} ? 1 : -1];"

    return _STRUCT.sub(widened, text)


def _preprocessed(navigator: Navigator, toolchain: Toolchain, source: Path) -> str:
    # The macros and folders in CC are part of what host C is.
    words = [word for word in host_toolchain().command if re.match("-[DUI].", word)]
    return preprocessed(navigator, toolchain, source, words)


def _build(navigator: Navigator, guarded: Collection[str]) -> GuardedBuild:
    checked = bundled_host_toolchain().with_flags((*_PLAIN_FLAGS, *_CHECKED_FLAGS))
    second_pass, objects = for_own_sources(navigator, checked, are_preprocessed=True), []
    with tempfile.TemporaryDirectory() as scratch:
        for source in units_of(navigator):
            copy = Path(scratch) / "guarded.c"
            text = _with_guards(navigator, _preprocessed(navigator, checked, source), guarded)
            copy.write_text(text, encoding="utf-8", errors="surrogateescape")
            objects.append(compile_cached("guarded.o", second_pass, [copy], [], ["-c"]))
    binding = f"#define NAVIGATOR(name) {navigator.manifest.prefix}_##name\n"
    binding += f"#define GUARD_BYTES {GUARD_BYTES}U\n{ASSERTION_HOOK}\n"
    plain = bundled_host_toolchain().with_flags(_PLAIN_FLAGS)
    files = [RUNNER / "bounds.c", *objects, *host_library(navigator)]
    arguments = ["-lm", *unused_code_flags(navigator, plain)]
    path = compile_cached("bounds", plain, files, [], arguments, binding)
    guards = {
        record: list(_guards(navigator, navigator.dtype(record), guarded, 0, record))
        for record in RECORDS
    }
    return GuardedBuild(path, guards)


def build_guarded(navigator: Navigator) -> GuardedBuild:
    """By the bundled compiler, which every installation has."""
    prefix = navigator.manifest.prefix
    # Of the core's structs only the scratch is guarded, since C may fill the others from a list.
    own = [
        name
        for name in navigator.declarations.dtypes
        if name.startswith(prefix) or not name.startswith("fsw_") or name.endswith("_work")
    ]
    if not navigator.has_twin:
        # Only this form of declaration can be given guards.
        text = _preprocessed(navigator, bundled_host_toolchain(), navigator.header)
        own = [name for name in _STRUCT.findall(text) if name in own]
    try:
        return _build(navigator, own)
    except TargetError:
        # The code may assert the size of a record.
        return _build(navigator, [])
