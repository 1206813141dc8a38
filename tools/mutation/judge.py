"""Finds a test that fails on a changed copy of the project."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from flightground.probes import hostile_tape, methods_of, quick_tape
from flightpil.build import binding_text
from flightpil.files import C_CORE, RUNNER
from flightpil.layout import include_closure
from flightpil.navigator import built_in_navigators, load_navigator
from flightpil.tape import write_tape
from mutation.mutants import Mutant

HANG_S = 200
_SAME_BITS = "test_every_engine_gives_the_same_bits_on_good_and_bad_input"
_COMPILER = shlex.join(["sh", "-c", 'exec cc "$@" -O0', "sh"])
# Other targets build the same C, and are slower to say the same.
_LEFT_OUT = f"not emu and not ssh and not asan and not {_SAME_BITS}"
_NOTHING_COLLECTED = 5


class Judge:
    def __init__(self, folder: Path) -> None:
        """Records the tapes of the test named `_SAME_BITS`, which must be passing."""
        self._folder, self._files = folder, {}
        for name in built_in_navigators():
            navigator = load_navigator(name)
            self._files[name] = include_closure(navigator.sources, navigator.include_folders)
            (folder / name).mkdir()
            (folder / name / "binding.h").write_text(binding_text(navigator))
            for method in methods_of(name):
                write_tape(folder / name / f"{method}.tape", quick_tape(name, method))
                write_tape(folder / name / f"{method}-bad.tape", hostile_tape(name, method))

    def catcher(self, copy: Path, mutant: Mutant) -> str:
        """The first test that fails with this change in the copy, or nothing."""
        path = copy / "c_core" / mutant.file
        text = path.read_text()
        path.write_text(mutant.applied_to(text))
        try:
            return next(filter(None, self._failures(copy, mutant)), "")
        except subprocess.TimeoutExpired:
            return "a hang"
        finally:
            path.write_text(text)

    def _failures(self, copy: Path, mutant: Mutant) -> Iterator[str]:
        names = [name for name, files in self._files.items() if C_CORE / mutant.file in files]
        yield from (self._tapes_differ(copy, name) for name in names)
        if mutant.file.startswith(("num/", "filters/")):
            yield _pytest(copy, ["tests/num", "tests/filters", "tests/operations/test_kernels.py"])
        for name in names:
            shared = [
                f"tests/flight_rules/test_{each}.py" for each in ("limits", "every_navigator")
            ]
            yield _pytest(copy, [*shared, "tests/operations"], name)
            yield _pytest(copy, [f"tests/{name}"], "not test_commands.py")

    def _tapes_differ(self, copy: Path, name: str) -> str:
        """That test compares host C with the reference on these tapes, so any other bytes fail it.
        Playing them in C gives its answer in a second, without the slow reference."""
        export, core, program = RUNNER.with_name("export"), copy / "c_core", copy / "check"
        sources = [*export.glob("*.c"), *(core / "navigators" / name).glob("*.c")]
        folders = [f"-I{each}" for each in (self._folder / name, core, core / "navigators" / name)]
        command = ["cc", "-std=c99", "-ffp-contract=off", *folders, *map(str, sources), "-lm"]
        if subprocess.run([*command, "-o", program], capture_output=True).returncode:
            return "the compiler"
        tapes = (self._folder / name).glob("*.tape")
        done = subprocess.run([program, *tapes], capture_output=True, timeout=HANG_S / 10)
        return f"{_SAME_BITS}[{name}]" if done.returncode else ""


def _pytest(copy: Path, paths: Sequence[str], *words: str) -> str:
    environment = os.environ | {
        "CC": _COMPILER,
        "FLIGHTSW_CACHE": str(copy / "cache"),
        "PYTHONPATH": os.pathsep.join(str(copy / each) for each in (".", "pil", "ground")),
    }
    command = [sys.executable, "-m", "pytest", "-xq", "--tb=no", "-pno:cacheprovider", *paths]
    command += ["-k", " and ".join([_LEFT_OUT, *words])]
    done = subprocess.run(
        command, cwd=copy, env=environment, capture_output=True, text=True, timeout=HANG_S
    )
    if done.returncode < 0:
        return "a crash"
    found = re.search(r"^(?:FAILED|ERROR) (\S+)", done.stdout, re.M)
    if done.returncode not in (0, _NOTHING_COLLECTED) and not found:
        raise RuntimeError(f"pytest could not run:\n{done.stdout}{done.stderr}")
    return found[1] if found else ""
