"""Coverage of the C by its tests and tapes: lines and branches through gcov, and MC/DC."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from flightground.page.blocks import Section, Table
from flightground.review import mcdc
from flightground.review.claim import Claim, Finding
from flightground.review.core import Core
from flightground.review.gcov import (
    MCDC_FLAGS,
    PROFILE_VARIABLE,
    Counts,
    Gcov,
    NotMeasured,
    output_of,
    working_gcov,
)
from flightground.review.subject import Subject
from flightground.review.twins import Twins
from flightpil.base.files import cache_folder
from flightpil.engines.engine import Advance, ignore_progress

MIN_SHARES = {"line": 0.98, "branch": 0.90}
_TITLE = "The tests cover {line:.0%} of lines and {branch:.0%} of branches".format(**MIN_SHARES)
_METHOD = "The flight code's tests and tapes run on an unoptimised build, under gcov."
_NO_MCDC = "it needs Clang 19 or later, with its llvm-cov, llvm-profdata and profiling library"
_SKIPPED = re.compile(r"^(.+):(\d+):\d+: warning: unsupported MC/DC", re.M)
_ROWS_UNFOLDED = 5
Run = Callable[[Mapping[str, str], Path], str]
"""Builds with the environment's CC and runs, given a scratch folder. It says what failed."""


@dataclass(frozen=True)
class Scope:
    """The lines that count."""

    name: str = "the core"
    holds: Callable[[str, int], bool] = lambda file, line: True
    method: str = _METHOD


def scope_of(subject: Subject, twins: Twins) -> Scope:
    if subject.is_everything:
        return Scope()
    if subject.own is None:
        folder = f"navigators/{subject.navigators[0].name}/"
        method = f"{_METHOD} Only {folder} counts."
        return Scope(folder, lambda file, line: file.startswith(folder), method)
    lines: set[tuple[str, int]] = set()
    for function in filter(twins.is_authors, subject.core.functions.values()):
        lines |= {(function.file, line) for line in function.lines}
        lines -= {(function.file, call.coord.line) for call in function.assertions()}
    method = (
        "Its case, with spoilt inputs and spoilt configs too, and each other scenario, tape and "
        "test in its folder, run on an unoptimised build under gcov. The functions that you wrote "
        "count, and not those that flightsw supplies or makes. Nor do assertions, which should "
        "never fail."
    )
    return Scope("your functions", lambda file, line: (file, line) in lines, method)


@dataclass
class Coverage:
    compiler: str
    """Compilers differ in what they count as a line or a branch."""
    lines: dict[tuple[str, int], bool] = field(default_factory=dict)
    branches: dict[tuple[str, int, int], bool] = field(default_factory=dict)
    tests: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """The test files that reach each function."""
    failures: list[Finding] = field(default_factory=list)
    decisions: mcdc.Decisions = field(default_factory=dict)
    has_decisions: bool = False
    """Whether the compiler could record them."""
    skipped: dict[tuple[str, int], int] = field(default_factory=dict)
    """The conditions of each decision that it could not instrument."""

    def add(self, core: Core, files: Sequence[Counts], test: str) -> None:
        for source in (each for each in files if core.file_at(each.file)):
            name = core.name_of(source.file)
            for function in source.functions_reached:
                if test not in self.tests[function]:
                    self.tests[function].append(test)
            for number, reached, branches in source.lines:
                self.lines[name, number] = self.lines.get((name, number), False) or reached
                for index, taken in enumerate(branches):
                    key = name, number, index
                    self.branches[key] = self.branches.get(key, False) or taken


def _environment(gcov: Gcov, scratch: Path, counts: Path) -> dict[str, str]:
    notes = scratch / "notes"
    return dict(os.environ) | {
        "CC": shlex.join(gcov.compiler(notes)),
        "FLIGHTSW_CACHE": str(scratch / "cache"),
        "GCOV_PREFIX": str(counts),
        "GCOV_PREFIX_STRIP": str(len(notes.parts) - 1),
        PROFILE_VARIABLE: str(counts / "%m.profraw"),
    }


def _share_generated_c(cache: Path) -> None:
    """So that a run with a cache of its own builds the very files that are reviewed."""
    cache.mkdir()
    if (generated := cache_folder() / "generated").is_dir():
        (cache / generated.name).symlink_to(generated)


def measure(
    core: Core, runs: Mapping[str, Run], advance: Advance = ignore_progress
) -> Coverage | str:
    """Gives the measurement, or the reason why there is none."""
    try:
        with Meter(working_gcov(), core) as meter:
            coverage = meter.measure(runs, advance, meter.unreached())
    except NotMeasured as error:
        return f"coverage was not measured: {error}"
    if not coverage.lines or not coverage.branches:
        return "coverage was not measured: gcov found no lines or no branches in the core"
    return coverage


class Meter:
    """Builds with counters, in a folder that lasts for its `with` block."""

    def __init__(self, gcov: Gcov, core: Core) -> None:
        self._gcov, self._core = gcov, core
        self._folder = tempfile.TemporaryDirectory()
        self._scratch = Path(self._folder.name).resolve()
        self._notes = self._scratch / "notes"
        self._notes.mkdir()
        _share_generated_c(self._scratch / "cache")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._folder.cleanup()

    def unreached(self) -> Coverage:
        """A build that is never run, which puts every line of every kernel in the count."""
        core, gcov, coverage = self._core, self._gcov, Coverage(self._gcov.name)
        for unit in core.write_units(self._scratch):
            whole = ["-c", "-DFSW_INLINE=", *core.include_options, str(unit), "-o", "whole.o"]
            output_of([*gcov.compiler(self._notes), *whole], self._scratch)
            if gcov.profdata:
                command = [gcov.clang, *MCDC_FLAGS, "-emit-llvm", *whole]
                done = subprocess.run(command, capture_output=True, cwd=self._scratch)
                for path, line in _SKIPPED.findall(done.stderr.decode(errors="replace")):
                    place = core.name_of(path), int(line)
                    coverage.skipped[place] = core.conditions_at(*place)
        coverage.add(core, gcov.read(list(self._notes.glob("*.gcno"))), "")
        return coverage

    def measure(
        self,
        runs: Mapping[str, Run],
        advance: Advance = ignore_progress,
        into: Coverage | None = None,
    ) -> Coverage:
        coverage, has_counts = into or Coverage(self._gcov.name), False
        folders = [Path(tempfile.mkdtemp(dir=self._scratch)) for _ in runs]

        def start(run: Run, counts: Path) -> str:
            return run(_environment(self._gcov, self._scratch, counts), counts)

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            failures = pool.map(start, runs.values(), folders)
            for label, counts, failure in zip(runs, folders, failures, strict=True):
                if failure:
                    coverage.failures.append(Finding(label, failure))
                found = [data.with_suffix(".gcno") for data in counts.glob("*.gcda")]
                for path in found:
                    shutil.copyfile(self._notes / path.name, path)
                if found:
                    coverage.add(self._core, self._gcov.read(found), label)
                    has_counts = True
                advance(1)
        if not has_counts:
            cause = "".join(f" ({each})" for each in coverage.failures[:1])
            raise NotMeasured(f"no test left any counts{cause}")
        if self._gcov.profdata:
            self._add_decisions(coverage, [p for each in folders for p in each.glob("*.profraw")])
        return coverage

    def _add_decisions(self, coverage: Coverage, profiles: Sequence[Path]) -> None:
        listing = self._gcov.listing(self._notes, profiles)
        for decision in mcdc.decisions_in(listing, str(self._core.files[0].path)):
            if file := self._core.file_at(decision.file):
                mcdc.pool(coverage.decisions, replace(decision, file=file.name))
        coverage.has_decisions = True


def _share(flags: Sequence[bool]) -> float:
    """Code with no branch has none that is missed."""
    return sum(flags) / len(flags) if flags else 1.0


def _percentage(flags: Sequence[bool]) -> str:
    return f"{_share(flags):.1%}" if flags else "none"


def _ranges(lines: Sequence[int]) -> str:
    """As in "3, 7-9"."""
    starts = [line for line in lines if line - 1 not in lines]
    ends = [line for line in lines if line + 1 not in lines]
    pairs = zip(starts, ends, strict=True)
    return ", ".join(str(start) if start == end else f"{start}-{end}" for start, end in pairs)


def _file_row(coverage: Coverage, file: str) -> list[object]:
    lines = {key[1]: hit for key, hit in coverage.lines.items() if key[0] == file}
    branches = {key: hit for key, hit in coverage.branches.items() if key[0] == file}
    missed = sorted(line for line, hit in lines.items() if not hit)
    in_part = sorted({key[1] for key, hit in branches.items() if not hit}.difference(missed))
    shares = [_percentage(list(each.values())) for each in (lines, branches)]
    return [file, *shares, _ranges(missed), _ranges(in_part)]


def _within(coverage: Coverage, scope: Scope) -> Coverage:
    lines = {key: hit for key, hit in coverage.lines.items() if scope.holds(*key)}
    branches = {key: hit for key, hit in coverage.branches.items() if scope.holds(*key[:2])}
    return replace(coverage, lines=lines, branches=branches)


def coverage_claim(measured: Coverage | str, scope: Scope) -> Claim:
    """Takes the measurement, or the reason why there is none."""
    if isinstance(measured, str):
        return Claim("coverage", _TITLE, scope.method, not_run=measured)
    coverage = _within(measured, scope)
    if not coverage.lines:
        return Claim("coverage", _TITLE, scope.method, not_run=f"gcov saw no line of {scope.name}")
    flags = {"line": list(coverage.lines.values()), "branch": list(coverage.branches.values())}
    shares = {kind: _share(each) for kind, each in flags.items()}
    findings = [
        Finding(scope.name, f"{kind} coverage is {share:.2%}")
        for kind, share in shares.items()
        if share < MIN_SHARES[kind]
    ]
    rows = [_file_row(coverage, file) for file in sorted({file for file, _ in coverage.lines})]
    header = ["file", "lines", "branches", "lines not reached", "lines with a branch not taken"]
    return Claim(
        "coverage",
        _TITLE,
        scope.method,
        [*coverage.failures, *findings],
        result=f"{shares['line']:.1%} of {len(flags['line']):,} lines, "
        f"{shares['branch']:.1%} of {len(flags['branch']):,} branches, by {coverage.compiler}",
        blocks=[Section("By file", [Table(header, rows)], folded=len(rows) > _ROWS_UNFOLDED)],
        figures=shares,
    )


def mcdc_claim(core: Core, measured: Coverage | str, scope: Scope) -> Claim:
    if isinstance(measured, str):
        return mcdc.mcdc_claim(core, measured, {}, scope.holds, scope.name)
    decisions = measured.decisions if measured.has_decisions else _NO_MCDC
    return mcdc.mcdc_claim(core, decisions, measured.skipped, scope.holds, scope.name)
