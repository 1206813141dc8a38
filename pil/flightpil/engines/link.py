"""A conversation with a program, here or on a board, that cannot hang.

One thread feeds it and one drains each of its streams, so no full pipe can stall another. The
caller only ever waits on a queue, with a deadline.
"""

import contextlib
import io
import queue
import signal
import subprocess
import threading
import time
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

from flightpil.base.errors import TargetError

CHUNK_BYTES = 1 << 16
_KEPT_ERROR_BYTES = 2000
_SIGNALLED = 128


class Program(Protocol):
    """A running program's streams. Each call may block; `abort` releases them all."""

    def write(self, data: bytes) -> None: ...
    def close_input(self) -> None: ...
    def read_output(self) -> bytes: ...
    def read_errors(self) -> bytes: ...
    def exit_status(self, timeout_s: float) -> int | None:
        """As a shell gives it, or None if it is unknown, as when the connection is lost."""

    def abort(self) -> None: ...


class Silent(Exception):
    """Nothing came before the deadline."""


class Lost(Exception):
    """The other end is beyond reach, for the reason given."""


class Conversation(ABC):
    """Bytes to and from a runner. Each read may raise `Silent` or `Lost`."""

    def __init__(self, timeout_s: float) -> None:
        self.timeout_s = timeout_s
        self._buffer = bytearray()

    @abstractmethod
    def send(self, data: bytes) -> None:
        """Returns at once."""

    @abstractmethod
    def _wait_for_more(self, deadline: float) -> bool:
        """Adds to the buffer. False at the end of the output."""

    @abstractmethod
    def finish(self) -> int | None:
        """Ends the input, and waits for the exit status."""

    @abstractmethod
    def abort(self) -> None: ...

    @property
    @abstractmethod
    def errors(self) -> str:
        """The end of what the other end said apart from its output, safe to print."""

    def signal_name(self, number: int) -> str | None:
        """As the other end's system numbers them."""
        return _own_signal_name(number)

    def read(self, size: int) -> bytes:
        """Fewer than `size` bytes only at the end of the output."""
        while len(self._buffer) < size:
            if not self._wait_for_more(time.monotonic() + self.timeout_s):
                break
        data = bytes(self._buffer[:size])
        del self._buffer[:size]
        return data

    def read_until(self, marker: bytes) -> bytes | None:
        """What comes before the marker, or None if the output ends first."""
        deadline = time.monotonic() + self.timeout_s
        searched = 0
        while (place := self._buffer.find(marker, searched)) < 0:
            searched = max(0, len(self._buffer) - len(marker))
            if not self._wait_for_more(deadline):
                return None
        return self.read(place + len(marker))[:place]


class Link(Conversation):
    def __init__(self, program: Program, timeout_s: float) -> None:
        super().__init__(timeout_s)
        self._program = program
        self._outgoing: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._incoming: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._ended = False
        self._errors = b""
        self._start(self._feed)
        self._start(self._drain_output)
        self._error_thread = self._start(self._drain_errors)

    @staticmethod
    def _start(job: Callable[[], None]) -> threading.Thread:
        thread = threading.Thread(target=job, daemon=True)
        thread.start()
        return thread

    def _feed(self) -> None:
        # A program that has gone shows on its output, where the caller is waiting.
        with contextlib.suppress(OSError, ValueError):
            while (data := self._outgoing.get()) is not None:
                self._program.write(data)
        with contextlib.suppress(OSError, ValueError):
            self._program.close_input()

    def _drain_output(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            while data := self._program.read_output():
                self._incoming.put(data)
        self._incoming.put(b"")

    def _drain_errors(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            while data := self._program.read_errors():
                self._errors = (self._errors + data)[-_KEPT_ERROR_BYTES:]

    def send(self, data: bytes) -> None:
        self._outgoing.put(data)

    def close_input(self) -> None:
        self._outgoing.put(None)

    def _wait_for_more(self, deadline: float) -> bool:
        if not self._ended:
            remaining_s = deadline - time.monotonic()
            if remaining_s <= 0.0:
                raise Silent
            try:
                data = self._incoming.get(timeout=remaining_s)
            except queue.Empty:
                raise Silent from None
            self._buffer += data
            self._ended = not data
        return not self._ended

    def finish(self) -> int | None:
        self.close_input()
        status = self._program.exit_status(self.timeout_s)
        self._error_thread.join(timeout=1.0)
        return status

    def abort(self) -> None:
        self.close_input()
        self._program.abort()

    @property
    def errors(self) -> str:
        text = self._errors.decode(errors="replace")
        return "".join(each for each in text if each.isprintable() or each == "\n").strip()


def _own_signal_name(number: int) -> str | None:
    return next((each.name for each in signal.Signals if each == number), None)


def describe_exit(
    status: int | None, signal_name: Callable[[int], str | None] = _own_signal_name
) -> str:
    if status is None:
        return "the connection was lost"
    if name := signal_name(status - _SIGNALLED):
        return f"it crashed with {name}"
    return f"it ended with status {status}"


class LocalProgram:
    """A `Program` on this machine."""

    def __init__(
        self, command: Sequence[str], folder: Path | None = None, *, shows_errors: bool = False
    ) -> None:
        """With `shows_errors`, its standard error is this process's."""
        pipe = subprocess.PIPE
        errors = None if shows_errors else pipe
        try:
            self._process = subprocess.Popen(
                command, 0, stdin=pipe, stdout=pipe, stderr=errors, cwd=folder
            )
        except OSError as error:
            raise TargetError(f"cannot start {command[0]}: {error.strerror}.") from error
        assert self._process.stdin and self._process.stdout
        self._input = self._process.stdin
        self._output = self._process.stdout
        self._errors = self._process.stderr or io.BytesIO()
        # For one that an interruption leaves without an owner.
        weakref.finalize(self, self._process.kill)

    def write(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._input.write(rest) :]

    def close_input(self) -> None:
        self._input.close()

    def read_output(self) -> bytes:
        data = self._output.read(CHUNK_BYTES)
        if not data:
            self._output.close()
        return data

    def read_errors(self) -> bytes:
        data = self._errors.read(CHUNK_BYTES)
        if not data:
            self._errors.close()
        return data

    def exit_status(self, timeout_s: float) -> int | None:
        try:
            status = self._process.wait(timeout_s)
        except subprocess.TimeoutExpired:
            return None
        return status if status >= 0 else _SIGNALLED - status

    def abort(self) -> None:
        self._process.kill()
        self._process.wait()
