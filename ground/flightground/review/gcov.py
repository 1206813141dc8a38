"""Builds with coverage counters and reads them: by GCC's gcov, or by LLVM's, which a Mac has."""

import functools
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from flightground.review.mcdc import decisions_in

PROFILE_VARIABLE = "LLVM_PROFILE_FILE"
MCDC_FLAGS = ("-fprofile-instr-generate", "-fcoverage-mapping", "-fcoverage-mcdc")
_PROBE = (
    "int main(int count, char **words) {\n if (count > 1)\n  return 1;\n"
    " return count > 0 && !words;\n}\n"
)
# Version 18 has the flag too, but leaves out every decision of more than six conditions.
_FIRST_WITH_MCDC, _NEWEST_SOUGHT = 19, 25
_SOURCE = re.compile(r" *-: *0:Source:(.*)")
_LINE = re.compile(r" *(#####|=====|\d+)\*?: *(\d+):.*")
_BRANCH = re.compile(r"branch +\d+ (?:taken (\d+)|never executed).*")
_FUNCTION = re.compile(r"function (\S+) called (\d+) .*")


class NotMeasured(Exception):
    """Says why."""


@dataclass
class Counts:
    """Of one source file, in one build."""

    file: str
    functions_reached: list[str] = field(default_factory=list)
    lines: list[tuple[int, bool, list[bool]]] = field(default_factory=list)
    """Each one's number, whether it was reached, and whether each of its branches was taken."""


def output_of(command: Sequence[str], folder: Path | None = None) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", cwd=folder)
    except OSError as error:
        raise NotMeasured(f"{command[0]} cannot be run: {error.strerror}") from error
    if done.returncode != 0:
        said = done.stderr.strip().partition("\n")[0] or f"status {done.returncode}"
        raise NotMeasured(f"{Path(command[0]).name} failed: {said}")
    return done.stdout


def _from_json(printed: str) -> Iterator[Counts]:
    for report in map(json.loads, filter(str.strip, printed.splitlines())):
        for source in report["files"]:
            reached = [each["name"] for each in source["functions"] if each["execution_count"]]
            counts = Counts(source["file"], reached)
            for line in source["lines"]:
                taken = [branch["count"] > 0 for branch in line["branches"]]
                counts.lines.append((line["line_number"], line["count"] > 0, taken))
            yield counts


def _from_listing(printed: str) -> Iterator[Counts]:
    files: list[Counts] = []
    for text in printed.split("\n"):
        if found := _SOURCE.fullmatch(text):
            files.append(Counts(found[1]))
        elif found := _LINE.fullmatch(text):
            files[-1].lines.append((int(found[2]), found[1].isdigit() and found[1] != "0", []))
        elif found := _BRANCH.fullmatch(text):
            files[-1].lines[-1][2].append(int(found[1] or 0) > 0)
        elif (found := _FUNCTION.fullmatch(text)) and int(found[2]):
            files[-1].functions_reached.append(found[1])
    return iter(files)


def _gcc(notes: Path) -> list[str]:
    """Its flags come last, to win; each build's notes get their own names."""
    script = 'notes=$1; shift; exec gcc "$@" -O0 --coverage -dumpdir "$notes/$$-"'
    return ["sh", "-c", script, "sh", str(notes)]


def _clang(notes: Path, program: str = "clang", flags: Sequence[str] = ()) -> list[str]:
    script = Path(__file__).with_name("counting_clang.py")
    return [sys.executable, "-IS", str(script), str(notes), program, *flags]


@dataclass(frozen=True)
class Gcov:
    name: str
    compiler: Callable[[Path], list[str]]
    """A command for CC that leaves its notes, and a run its counts, in that folder."""
    command: tuple[str, ...]
    parse: Callable[[str], Iterator[Counts]]
    clang: str = "clang"
    profdata: str = ""
    """LLVM's program of that name, if the builds record their decisions too."""

    def listing(self, notes: Path, profiles: Sequence[Path]) -> str:
        """The sources of all that was built in `notes`, with each decision's test vectors."""
        listed, merged, objects = (notes / name for name in ("profiles", "merged", "objects"))
        listed.write_text("".join(f"1,{each}\n" for each in profiles))
        output_of([self.profdata, "merge", "-sparse", "-f", str(listed), "-o", str(merged)])
        objects.write_text("".join(f"-object={each.name}\n" for each in notes.glob("*.o")))
        options = ["-show-mcdc", "-show-instantiations=false", f"-instr-profile={merged}"]
        return output_of([self.command[0], "show", *options, "@objects"], notes)

    def read(self, notes: Sequence[Path]) -> list[Counts]:
        printed = output_of([*self.command, *map(str, notes)])
        try:
            files = list(self.parse(printed))
        except (ValueError, LookupError, TypeError) as error:
            raise NotMeasured(
                f"{self.command[0]} printed no coverage that is understood"
            ) from error
        if not files:
            raise NotMeasured(f"{self.command[0]} printed no coverage")
        return files

    def try_out(self) -> None:
        """On a program whose coverage is known. A name or a version says too little."""
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name).resolve()
            (folder / "probe.c").write_text(_PROBE)
            output_of([*self.compiler(folder), str(folder / "probe.c"), "-o", "probe"], folder)
            profile = folder / "probe.profraw"
            output_of(["env", f"{PROFILE_VARIABLE}={profile}", str(folder / "probe")], folder)
            files = self.read(list(folder.glob("*.gcno")))
            if self.profdata:
                seen = [each.vectors for each in decisions_in(self.listing(folder, [profile]))]
                if seen != [{("TF", "F")}]:
                    raise NotMeasured(f"{self.command[0]} misread a known decision")
        lines = {line[0]: (line[1], sorted(line[2])) for each in files for line in each.lines}
        if (lines.get(2), lines.get(3)) != ((True, [False, True]), (False, [])):
            raise NotMeasured(f"{self.command[0]} miscounted a known program")


_LISTING = ("-t", "-b", "-c")
GCC = Gcov("GCC", _gcc, ("gcov", "--json-format", "--stdout", "--branch-probabilities"), _from_json)
LLVM = Gcov("Clang", _clang, ("llvm-cov", "gcov", *_LISTING), _from_listing)
_APPLE = Gcov("Clang", _clang, ("gcov", *_LISTING), _from_listing)


def _with_mcdc() -> Iterator[Gcov]:
    """Each Clang that is new enough, with the two tools of its own version."""
    versioned = (f"clang-{version}" for version in range(_FIRST_WITH_MCDC, _NEWEST_SOUGHT + 1))
    for clang in filter(shutil.which, ("clang", *versioned)):
        try:
            version = output_of([clang, "-dumpversion"]).partition(".")[0]
            cov, profdata = (
                output_of([clang, f"-print-prog-name={tool}"]).strip()
                for tool in ("llvm-cov", "llvm-profdata")
            )
        except NotMeasured:
            continue
        if version.isdigit() and int(version) >= _FIRST_WITH_MCDC:
            compiler = functools.partial(_clang, program=clang, flags=MCDC_FLAGS)
            command = (cov, "gcov", *_LISTING)
            yield Gcov(f"Clang {version}", compiler, command, _from_listing, clang, profdata)


def working_gcov() -> Gcov:
    """One that measures MC/DC too, if there is one."""
    reasons = []
    for each in (*_with_mcdc(), GCC, _APPLE, LLVM):
        try:
            each.try_out()
        except NotMeasured as error:
            reasons.append(f"with {each.name}, {error}")
        else:
            return each
    raise NotMeasured("; ".join(dict.fromkeys(reasons)))
