"""Runs Python on a copy of the project, in forks of a process that has done the slow imports.

Those would otherwise be half of the time that a mutant takes.
"""

import contextlib
import importlib
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

_SLOW_MODULES = (
    "pytest", "cffi", "erfa", "mpmath", "hypothesis.extra.numpy", "scipy.integrate",
    "scipy.interpolate", "scipy.signal", "scipy.spatial.transform", "scipy.stats",
    "filterpy.kalman", "matplotlib.figure", "flightground.cases.probes",
    "flightpil.generate.built_in",
)  # fmt: skip


class Forks:
    def __init__(self, copy: Path, environment: Mapping[str, str]) -> None:
        """Nothing in the copy may be changed until this returns."""
        command, pipe = [sys.executable, "-m", __name__], subprocess.PIPE
        self._server = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, text=True, cwd=copy, env=environment
        )
        self._answer()

    def close(self) -> None:
        self._server.communicate()

    def _answer(self) -> int:
        assert self._server.stdout
        if not (line := self._server.stdout.readline()):
            raise RuntimeError("Python could not start on the copy")
        return int(line)

    def run(self, arguments: Sequence[str], changed: str, limit_s: int) -> tuple[int, str]:
        """As `python -m`, after a change to that file. Gives its status and all that it printed."""
        with tempfile.NamedTemporaryFile("r", errors="replace") as printed:
            request = [arguments, changed, limit_s, printed.name]
            print(json.dumps(request), file=self._server.stdin, flush=True)
            status = self._answer()
            if status == -signal.SIGALRM:
                raise subprocess.TimeoutExpired(arguments, limit_s)
            return status, printed.read()


def _forget_if_imported(changed: Path) -> None:
    """Others hold its old functions, so the whole project must then be imported again."""
    files = {name: getattr(each, "__file__", None) for name, each in list(sys.modules.items())}
    if str(changed) in files.values():
        for name in [each for each in files if each.startswith("flight")]:
            del sys.modules[name]


def _become(arguments: list[str], changed: str, limit_s: int, printed: str) -> None:
    os.setpgid(0, 0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for descriptor in (1, 2):
        os.dup2(os.open(printed, os.O_WRONLY | os.O_APPEND), descriptor)
    _forget_if_imported(Path(changed).resolve())
    sys.argv = arguments
    signal.alarm(limit_s)
    runpy.run_module(arguments[0], run_name="__main__", alter_sys=True)


def _serve() -> None:
    for name in _SLOW_MODULES:
        importlib.import_module(name)
    print(0, flush=True)
    for line in sys.stdin:
        if (child := os.fork()) == 0:
            return _become(*json.loads(line))
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        # A mutant that hangs may leave a runner of its own behind.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child, signal.SIGKILL)
        print(status, flush=True)


if __name__ == "__main__":
    _serve()
