"""Finds which tests reach each line, so that a mutant is tried only on those.

A copy of the project gets a probe before each statement of generated C, and in each block of a
kernel. A probe sets a byte of a file that every process maps. As a pytest plugin, this module reads
and clears that file after each test.
"""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from flightpil.generate.built_in import library_files, navigator_files
from flightpil.generate.tree import Statement
from flightpil.generate.writing.functions import BodyWriter
from flightpil.records.navigator import built_in_navigators

ROOT = Path(__file__).resolve().parents[2]
FLAG, FOLDER_VARIABLE = "-DFSW_PROBED", "FSW_PROBES"
MOST_PROBES = 1 << 16
# It includes no header, since a source's own feature macros must come before the first.
_PROBE = """
#ifndef FSW_PROBE
#ifdef FSW_PROBED
#define FSW_TEXT(name) #name
#define FSW_SYMBOL(prefix, name) __asm__(FSW_TEXT(prefix) name)
int fsw_open(const char *, int, ...) FSW_SYMBOL(__USER_LABEL_PREFIX__, "open");
void *fsw_map(void *, size_t, int, int, int, long) FSW_SYMBOL(__USER_LABEL_PREFIX__, "mmap");
__attribute__((weak)) unsigned char *fsw_probes;
#define FSW_PROBE(n) \\
    ((fsw_probes ? fsw_probes : (fsw_probes = fsw_map(0, SIZE, 3, 1, fsw_open(PATH, 2), 0)))[n] = 1)
#else
#define FSW_PROBE(n) ((void)0)
#endif
#endif
"""
Span = tuple[str, int, int]
"""A file, and the first and last lines that a probe stands for."""


@dataclass(frozen=True)
class Reach:
    spans: list[Span]
    tests: dict[str, tuple[float, list[int]]]
    """Of each test that passed: its seconds, and the probes that it set."""

    def tests_of(self, file: str, line: int) -> list[tuple[float, str]]:
        """Those that reach the narrowest span around the line, quickest first."""
        around = [each for each in self.spans if each[0] == file and each[1] <= line <= each[2]]
        narrowest = min(around, key=lambda each: each[2] - each[1], default=None)
        probes = {number for number, each in enumerate(self.spans) if each == narrowest}
        reaching = (each for each in self.tests.items() if not probes.isdisjoint(each[1][1]))
        return sorted((seconds, test) for test, (seconds, _) in reaching)


def _probed_kernel(text: str, file: str, spans: list[Span]) -> str:
    lines, opened = text.split("\n"), list[int | None]()
    for number, line in enumerate(lines, 1):
        if line.lstrip().startswith("}") and opened and (probe := opened.pop()) is not None:
            spans[probe] = (file, spans[probe][1], number)
        if re.search(r"(\)|else) \{$", line):
            lines[number - 1] += f" FSW_PROBE({len(spans)});"
            opened.append(len(spans))
            spans.append((file, number + 1, number + 1))
        elif line.endswith("{"):
            opened.append(None)
    return "\n".join(lines)


def add_probes(copy: Path, folder: Path) -> list[Span]:
    """Rewrites the copy's C. `folder` gets the file that the probes set."""
    spans: list[Span] = []
    plain = BodyWriter._statement

    def probed(writer: BodyWriter, statement: Statement) -> list[str]:
        source, node = writer._function.source, statement.node
        if not source.is_file:
            return plain(writer, statement)
        file = source.path.resolve().relative_to(ROOT).as_posix()
        spans.append((file, node.lineno, node.end_lineno or node.lineno))
        return [f"FSW_PROBE({len(spans) - 1});", *plain(writer, statement)]

    with mock.patch.object(BodyWriter, "_statement", probed):
        for files in (library_files(), *map(navigator_files, built_in_navigators())):
            for name, text in files.items():
                (copy / "c_core" / name).write_text(text)
    for path in [*copy.glob("c_core/num/*.h"), *copy.glob("c_core/filters/*.h")]:
        if path.name != "platform.h":
            file = path.relative_to(copy).as_posix()
            path.write_text(_probed_kernel(path.read_text(), file, spans))
    (folder / "probes").write_bytes(bytes(MOST_PROBES))
    probe = _PROBE.replace("SIZE", str(MOST_PROBES))
    with (copy / "c_core/num/platform.h").open("a") as platform:
        platform.write(probe.replace("PATH", json.dumps(str(folder / "probes"))))
    return spans


def tests_seen(folder: Path) -> Iterator[tuple[str, tuple[float, list[int]]]]:
    for test, seconds, probes in map(json.loads, (folder / "seen").read_text().splitlines()):
        yield test, (seconds, probes)


def pytest_runtest_logreport(report: Any) -> None:
    if report.when == "call":
        folder = Path(os.environ[FOLDER_VARIABLE])
        probes = np.memmap(folder / "probes", np.uint8)
        if report.passed:
            seen = [report.nodeid, report.duration, np.flatnonzero(probes).tolist()]
            with (folder / "seen").open("a") as file:
                file.write(json.dumps(seen) + "\n")
        probes[:] = 0
