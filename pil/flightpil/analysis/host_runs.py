"""Plays a tape file on a special build of the host's runner, for what that says on the way."""

import io
import os
import subprocess
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from flightpil.base.errors import TargetError
from flightpil.base.options import host_timeout_s
from flightpil.records import frames
from flightpil.records.frames import DamagedFrame, Frame
from flightpil.records.tape import Tape, write_tape

_POLL_S = 1.0
# Such a build is slower than host C, which has played the same steps.
_PATIENCE = 10.0


@dataclass(frozen=True)
class HostRun:
    exit_status: int
    answers: list[Frame]
    said: str
    """On its standard error."""


def _answers(stream: bytes) -> list[Frame]:
    file, found = io.BytesIO(stream.removeprefix(frames.MAGIC)), []
    try:
        while True:
            found.append(frames.decode(file.read)[0])
    except DamagedFrame:
        return found


def _wait_while_it_answers(process: subprocess.Popen[bytes], answers: Path) -> int:
    size, silent_s = 0, 0.0
    while silent_s < _PATIENCE * host_timeout_s():
        try:
            return process.wait(_POLL_S)
        except subprocess.TimeoutExpired:
            earlier, size = size, answers.stat().st_size
            silent_s = silent_s + _POLL_S if size == earlier else 0.0
    raise TargetError(f"an instrumented build was silent for {silent_s:g} s.")


def run_on_host(program: Path, tape: Tape, variables: Mapping[str, str]) -> HostRun:
    with tempfile.TemporaryDirectory() as scratch:
        given, answers, said = (Path(scratch) / name for name in ("tape", "answers", "said"))
        write_tape(given, tape)
        with given.open("rb") as source, answers.open("wb") as out, said.open("wb") as errors:
            process = subprocess.Popen(
                [program], stdin=source, stdout=out, stderr=errors, env={**os.environ, **variables}
            )
            try:
                status = _wait_while_it_answers(process, answers)
            finally:
                process.kill()
                process.wait()
        return HostRun(status, _answers(answers.read_bytes()), said.read_text(errors="replace"))
