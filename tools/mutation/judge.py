"""Finds what fails on a changed copy of the project."""

import contextlib
import itertools
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from flightground.cases.probes import hostile_tape, methods_of, quick_tape
from flightpil.base.files import C_CORE, RUNNER
from flightpil.build.binding import binding_text
from flightpil.build.toolchain import load_target
from flightpil.records.layout import include_closure
from flightpil.records.navigator import built_in_navigators, load_navigator
from flightpil.records.tape import write_tape
from mutation import reach
from mutation.mutants import Mutant

SAME_CODE, REFUSED = "the same object code", "the generator's refusal"
HANG_S = 200
# None of these holds a result that was recorded from the code itself, or looks for stale C.
TESTS = [
    *(f"tests/{name}" for name in (*built_in_navigators(), "num", "filters", "operations")),
    *(f"tests/flight_rules/test_{name}.py" for name in ("limits", "every_navigator")),
    "tests/generate/test_kit.py",
]
# These compare one engine with another, which says nothing of Python and its own generated C.
_OF_EQUIVALENCE = ("emu", "everywhere", "asan", "same_bits", "own_bits", "test_commands.py")


def _run(
    copy: Path, arguments: Sequence[str], flags: str = "", limit_s: float | None = HANG_S
) -> subprocess.CompletedProcess[str]:
    """Python, on the copy's own code."""
    environment = os.environ | {
        "CC": shlex.join(["sh", "-c", f'exec cc "$@" -O0 {flags}', "sh"]),
        "FLIGHTSW_CACHE": str(copy / "cache"),
        "PYTHONPATH": os.pathsep.join(str(copy / each) for each in (".", "pil", "ground", "tools")),
        reach.FOLDER_VARIABLE: str(copy),
    }
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=copy, env=environment, capture_output=True, text=True, timeout=limit_s
    )


def survey(copy: Path, tests: Sequence[str]) -> reach.Reach:
    """Runs the tests once, on a copy that is then of no other use."""
    spans = reach.add_probes(copy, copy)
    left_out = " and ".join(f"not {word}" for word in _OF_EQUIVALENCE)
    options = ["-q", "-pmutation.reach", "-pno:cacheprovider", "-m", "not thorough", "-k", left_out]
    done = _run(copy, ["-m", "pytest", *options, *tests], reach.FLAG, None)
    if not (copy / "seen").exists():
        raise RuntimeError(f"no test passes before any change:\n{done.stdout}{done.stderr}")
    for test in re.findall(r"^(?:FAILED|ERROR) (\S+)", done.stdout, re.M):
        print(f"{test} fails before any change, so it judges nothing.", file=sys.stderr)
    return reach.Reach(spans, dict(reach.tests_seen(copy)))


def _write(path: Path, text: str) -> None:
    """Python takes a file of the same length and second for the one that it has compiled."""
    path.write_text(text)
    for compiled in path.parent.glob(f"__pycache__/{path.stem}.*"):
        compiled.unlink()


def _object_code(core: Path, name: str, compiler: Sequence[str]) -> bytes | None:
    """With a symbol for each function, so that none is left out as unused."""
    source, built = core.parent / "one.c", core.parent / "one.o"
    source.write_text(f'#include "{name}"\n')
    flags = ["-O2", "-g0", "-w", "-ffp-contract=off", "-DFSW_INLINE=", "-Dstatic=", f"-I{core}"]
    done = subprocess.run([*compiler, *flags, "-c", source, "-o", built], capture_output=True)
    return None if done.returncode else built.read_bytes()


def _is_same_code(core: Path, names: Sequence[str]) -> bool:
    """On this machine and on a Cortex-M7, each of which has code that the other leaves out."""
    (arm,) = load_target("cortex-m7-emu").toolchains.values()
    changed = {name: (core / name).read_bytes() for name in names}
    for compiler in (["cc"], [*arm.command, *arm.flags]):
        after = [_object_code(core, name, compiler) for name in names]
        for name in names:
            shutil.copyfile(C_CORE / name, core / name)
        before = [_object_code(core, name, compiler) for name in names]
        for name, content in changed.items():
            (core / name).write_bytes(content)
        if after != before or None in before:
            return False
    return True


class Judge:
    def __init__(self, folder: Path, reached: reach.Reach, budget_s: float) -> None:
        """`budget_s` is for the tests of one mutant, quickest first. Those left out could only
        raise the count."""
        self._folder, self._reach, self._budget_s = folder, reached, budget_s
        navigators = map(load_navigator, built_in_navigators())
        self._files = {
            each.name: include_closure(each.sources, each.include_folders) for each in navigators
        }

    def record_tapes(self) -> None:
        """The reference gives the same bits on these, as the test of equivalence shows."""
        for name in self._files:
            (self._folder / name).mkdir()
            (self._folder / name / "binding.h").write_text(binding_text(load_navigator(name)))
            for method in methods_of(name):
                write_tape(self._folder / name / f"{method}.tape", quick_tape(name, method))
                write_tape(self._folder / name / f"{method}-bad.tape", hostile_tape(name, method))

    def catcher(self, copy: Path, mutant: Mutant) -> str:
        """What first fails with this change in the copy; or `SAME_CODE`; or nothing."""
        path = copy / mutant.file
        text = path.read_text()
        with contextlib.ExitStack() as undoing:
            undoing.callback(shutil.copytree, C_CORE, copy / "c_core", dirs_exist_ok=True)
            undoing.callback(_write, path, text)
            _write(path, mutant.applied_to(text))
            try:
                return next(filter(None, self._failures(copy, mutant)), "")
            except subprocess.TimeoutExpired:
                return "a hang"

    def _failures(self, copy: Path, mutant: Mutant) -> Iterator[str]:
        is_kernel = mutant.file.startswith("c_core/")
        changed = [mutant.file.removeprefix("c_core/")]
        if not is_kernel:
            done = _run(copy, ["-m", "mutation.in_copy", "regenerate", mutant.file])
            if done.returncode and "Refusal" not in done.stderr and "BadInput" not in done.stderr:
                raise RuntimeError(f"{mutant}: the generator could not run:\n{done.stderr}")
            yield REFUSED if done.returncode else ""
            changed = done.stdout.split()
        yield self._failing_test(copy, mutant)
        yield SAME_CODE if _is_same_code(copy / "c_core", changed) else ""
        # A kernel's twin is written apart from it, so here the reference's bits are evidence.
        users = [name for name, files in self._files.items() if C_CORE / changed[0] in files]
        yield from (self._tapes_differ(copy, name) for name in users if is_kernel)
        yield from (self._overrun(copy, name) for name in users if is_kernel)

    def _failing_test(self, copy: Path, mutant: Mutant) -> str:
        reaching = self._reach.tests_of(mutant.file, mutant.line)
        totals = itertools.accumulate(seconds for seconds, _ in reaching)
        pairs = zip(reaching, totals, strict=True)
        tests = [test for (_, test), total in pairs if total <= self._budget_s]
        if not tests:
            return ""
        done = _run(copy, ["-m", "pytest", "-xq", "--tb=no", "-pno:cacheprovider", *tests])
        if done.returncode < 0:
            return "a crash"
        found = re.search(r"^(?:FAILED|ERROR) (\S+)", done.stdout, re.M)
        if done.returncode and not found:
            raise RuntimeError(f"pytest could not run:\n{done.stdout}{done.stderr}")
        return found[1] if found else ""

    def _tapes_differ(self, copy: Path, name: str) -> str:
        """Playing them in C gives the answer in a second, without the slow reference."""
        export, core, program = RUNNER.with_name("export"), copy / "c_core", copy / "check"
        own = [core / each.relative_to(C_CORE) for each in self._files[name] if each.suffix == ".c"]
        sources = [*export.glob("*.c"), *own]
        folders = [f"-I{each}" for each in (self._folder / name, core, core / "navigators" / name)]
        command = ["cc", "-std=c99", "-ffp-contract=off", *folders, *map(str, sources), "-lm"]
        if subprocess.run([*command, "-o", program], capture_output=True).returncode:
            return "the compiler"
        tapes = (self._folder / name).glob("*.tape")
        done = subprocess.run([program, *tapes], capture_output=True, timeout=HANG_S / 10)
        return f"the reference's bits on the tapes of {name}" if done.returncode else ""

    def _overrun(self, copy: Path, name: str) -> str:
        """A write that stays inside its record, but leaves its field."""
        tapes = map(str, (self._folder / name).glob("*-bad.tape"))
        done = _run(copy, ["-m", "mutation.in_copy", "bounds", name, *tapes])
        if done.returncode:
            raise RuntimeError(f"the guarded build could not run:\n{done.stderr}")
        return done.stdout.strip()
