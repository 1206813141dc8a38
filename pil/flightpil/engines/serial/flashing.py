"""Runs the command by which a target file puts firmware on its board."""

import os
import shlex
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from flightpil.base.errors import TargetError
from flightpil.build.compile import Build
from flightpil.build.serial_setup import SerialSetup

_FLASHING_TIMEOUTS = 20
_SHOWN_LINES = 20


def flash(
    setup: SerialSetup, navigator: str, build: Build | None, port: str, timeout_s: float
) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        # Programmers go by a file's suffix.
        image = Path(scratch) / f"{navigator}.elf"
        if build is not None:
            shutil.copyfile(build.path, image)
        command = list(setup.flash)
        for key, value in {"image": str(image), "port": port, "navigator": navigator}.items():
            command = [word.replace(f"{{{key}}}", value) for word in command]
        _run(command, setup.folder, timeout_s)


def _run(command: list[str], folder: Path, timeout_s: float) -> None:
    limit_s = _FLASHING_TIMEOUTS * timeout_s
    # Not a pipe, which a debug server that it leaves running would hold open.
    with tempfile.TemporaryFile() as log:
        try:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=folder,
                process_group=0,
            )
        except OSError as error:
            raise TargetError(f"cannot start {command[0]}: {error.strerror}.") from error
        try:
            if (status := process.wait(limit_s)) == 0:
                return
            cause = f"ended with status {status}"
        except subprocess.TimeoutExpired:
            cause = f"had not ended after {limit_s:g} s ({_FLASHING_TIMEOUTS} times --timeout)"
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
        log.seek(0)
        lines = log.read().decode(errors="replace").splitlines()[-_SHOWN_LINES:]
    said = "".join("\n" + "".join(filter(str.isprintable, line)) for line in lines)
    raise TargetError(f"the flash command `{shlex.join(command)}` {cause}.{said}")
