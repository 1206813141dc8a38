"""Finds what fails on a changed copy of the project."""

import contextlib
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
from mutation.forks import Forks
from mutation.mutants import Mutant

SAME_CODE, REFUSED = "the same object code", "the generator's refusal"
HANG_S = 100
# None of these holds a result that was recorded from the code itself, or looks for stale C.
TESTS = [
    *(f"tests/{name}" for name in (*built_in_navigators(), "num", "filters", "operations")),
    *(f"tests/flight_rules/test_{name}.py" for name in ("limits", "ranges", "shared_guards")),
    "tests/flight_rules/test_every_navigator.py",
    "tests/generate/test_kit.py",
    "tests/own/test_wary.py",
]
# These compare one engine with another, which says nothing of Python and its own generated C.
_OF_EQUIVALENCE = (
    "emu", "everywhere", "asan", "same_bits", "own_bits", "test_commands.py", "draw_the_limits",
    "treated_alike",
)  # fmt: skip


def _environment(copy: Path, flags: str = "") -> dict[str, str]:
    """For Python to run on the copy's own code."""
    return dict(os.environ) | {
        "CC": shlex.join(["sh", "-c", f'exec cc "$@" -O0 {flags}', "sh"]),
        "FLIGHTSW_CACHE": str(copy / "cache"),
        "PYTHONPATH": os.pathsep.join(str(copy / each) for each in (".", "pil", "ground", "tools")),
        reach.FOLDER_VARIABLE: str(copy),
    }


def survey(copy: Path, tests: Sequence[str]) -> reach.Reach:
    """Runs the tests once, on a copy that is then of no other use."""
    spans = reach.add_probes(copy, copy)
    left_out = " and ".join(f"not {word}" for word in _OF_EQUIVALENCE)
    options = ["-q", "-pmutation.reach", "-pno:cacheprovider", "-m", "not thorough", "-k", left_out]
    command = [sys.executable, "-m", "pytest", *options, *tests]
    environment = _environment(copy, reach.FLAG)
    done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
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


def _is_near(test: str, mutant: Mutant) -> bool:
    """Whether it is among the tests of the mutant's own navigator, or of the kernels."""
    folders = ("num", "filters") if mutant.is_kernel else (Path(mutant.file).parent.name,)
    return test.split("/")[1] in folders or test.startswith("tests/operations/test_kernels")


class Judge:
    def __init__(self, folder: Path, copy: Path, reached: reach.Reach, budget_s: float) -> None:
        """`budget_s` is for the tests of one mutant, nearest and quickest first. Those left out
        could only raise the count."""
        self._folder, self._copy, self._reach, self._budget_s = folder, copy, reached, budget_s
        self._forks = Forks(copy, _environment(copy))
        navigators = map(load_navigator, built_in_navigators())
        self._files = {
            each.name: include_closure(each.sources, each.include_folders) for each in navigators
        }

    def close(self) -> None:
        self._forks.close()

    def record_tapes(self, names: Sequence[str]) -> None:
        """The reference gives the same bits on these, as the test of equivalence shows."""
        for name in names:
            (self._folder / name).mkdir()
            (self._folder / name / "binding.h").write_text(binding_text(load_navigator(name)))
            for method in methods_of(name):
                write_tape(self._folder / name / f"{method}.tape", quick_tape(name, method))
                write_tape(self._folder / name / f"{method}-bad.tape", hostile_tape(name, method))

    def catcher(self, mutant: Mutant) -> str:
        """What first fails with this change in the copy; or `SAME_CODE`; or nothing."""
        copy = self._copy
        path = copy / mutant.file
        text = path.read_text()
        with contextlib.ExitStack() as undoing:
            undoing.callback(shutil.copytree, C_CORE, copy / "c_core", dirs_exist_ok=True)
            undoing.callback(_write, path, text)
            _write(path, mutant.applied_to(text))
            try:
                return next(filter(None, self._failures(mutant)), "")
            except subprocess.TimeoutExpired:
                return "a hang"

    def _run(self, mutant: Mutant, *arguments: str) -> tuple[int, str]:
        return self._forks.run(arguments, mutant.file, HANG_S)

    def _failures(self, mutant: Mutant) -> Iterator[str]:
        changed = [mutant.file.removeprefix("c_core/")]
        if not mutant.is_kernel:
            status, printed = self._run(mutant, "mutation.in_copy", "regenerate", mutant.file)
            if status and "Refusal" not in printed and "BadInput" not in printed:
                raise RuntimeError(f"{mutant}: the generator could not run:\n{printed}")
            yield REFUSED if status else ""
            changed = printed.split()
        yield SAME_CODE if _is_same_code(self._copy / "c_core", changed) else ""
        tests = self._tests_of(mutant)
        yield self._failing_test(mutant, [each for each in tests if _is_near(each, mutant)])
        # A kernel's twin is written apart from it, so here the reference's bits are evidence.
        users = [name for name, files in self._files.items() if C_CORE / changed[0] in files]
        yield from (self._tapes_differ(name) for name in users if mutant.is_kernel)
        yield self._failing_test(mutant, [each for each in tests if not _is_near(each, mutant)])
        yield from (self._overrun(mutant, name) for name in users if mutant.is_kernel)

    def _tests_of(self, mutant: Mutant) -> list[str]:
        tests, left_s = [], self._budget_s
        reaching = self._reach.tests_of(mutant.file, mutant.line)
        for seconds, test in sorted(reaching, key=lambda each: not _is_near(each[1], mutant)):
            if seconds <= left_s:
                tests.append(test)
                left_s -= seconds
        return tests

    def _failing_test(self, mutant: Mutant, tests: Sequence[str]) -> str:
        if not tests:
            return ""
        options = ["-xq", "--tb=no", "-pno:cacheprovider", "-pno:xdist"]
        status, printed = self._run(mutant, "pytest", *options, *tests)
        if status < 0:
            return "a crash"
        found = re.search(r"^(?:FAILED|ERROR) (\S+)", printed, re.M)
        if status and not found:
            raise RuntimeError(f"pytest could not run:\n{printed}")
        return found[1] if found else ""

    def _tapes_differ(self, name: str) -> str:
        """Playing them in C gives the answer in a second, without the slow reference."""
        export = RUNNER.with_name("export")
        core, program = self._copy / "c_core", self._copy / "check"
        own = [core / each.relative_to(C_CORE) for each in self._files[name] if each.suffix == ".c"]
        sources = [*export.glob("*.c"), *own]
        folders = [f"-I{each}" for each in (self._folder / name, core, core / "navigators" / name)]
        command = ["cc", "-std=c99", "-ffp-contract=off", *folders, *map(str, sources), "-lm"]
        if subprocess.run([*command, "-o", program], capture_output=True).returncode:
            return "the compiler"
        tapes = (self._folder / name).glob("*.tape")
        done = subprocess.run([program, *tapes], capture_output=True, timeout=HANG_S / 5)
        return f"the reference's bits on the tapes of {name}" if done.returncode else ""

    def _overrun(self, mutant: Mutant, name: str) -> str:
        """A write that stays inside its record, but leaves its field."""
        tapes = map(str, (self._folder / name).glob("*-bad.tape"))
        status, printed = self._run(mutant, "mutation.in_copy", "bounds", name, *tapes)
        if status:
            raise RuntimeError(f"the guarded build could not run:\n{printed}")
        return printed.strip()
