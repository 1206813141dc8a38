"""The host's side of the runner's protocol, the same for a local process, emulator or board."""

import contextlib
import shlex
import struct
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from flightpil.base.errors import TargetError
from flightpil.build.compile import HASH_DIGITS, Build, code_bytes, image_bytes
from flightpil.build.globals import refuse_checkpoints
from flightpil.engines.engine import Advance, Played, Probe, Session, SessionFacts, ignore_progress
from flightpil.engines.events import Events
from flightpil.engines.failures import IN_INIT, describe_step, failed_assertion, python_file_named
from flightpil.engines.link import Conversation, Lost, Silent, describe_exit
from flightpil.records import frames
from flightpil.records.frames import DamagedFrame, Frame
from flightpil.records.navigator import Navigator, Records
from flightpil.records.padding import clear_padding
from flightpil.records.views import bytes_of

PROTOCOL_VERSION = 1
_HELLO = struct.Struct(f"<IIiI{HASH_DIGITS}s")
_READY = struct.Struct("<I")
_FAREWELL = struct.Struct("<III")
_EVENTS = struct.Struct("<III")
_ERROR_NUMBER = struct.Struct("<i")
_COUNTS = struct.Struct("<QQ")
_LINE_BYTES = 4
_INPUTS_PER_WRITE = 256


class _Ended(Exception):
    """The runner's output stopped."""


class _Asserted(Exception):
    """An assertion in the navigator failed."""

    def __init__(self, payload: bytes) -> None:
        self.line = int.from_bytes(payload[:_LINE_BYTES], "little")
        text = payload[_LINE_BYTES:].decode(errors="replace")
        printable = "".join(each for each in text if each.isprintable() or each == "\n")
        self.file, _, self.claim = printable.partition("\n")


def facts_of(build: Build) -> SessionFacts:
    toolchain = build.toolchain
    return SessionFacts(
        compiler=toolchain.version, flags=shlex.join(toolchain.flags), build_hash=build.hash
    )


class RunnerSession(Session):
    def __init__(
        self, navigator: Navigator, build: Build | None, link: Conversation, target: str
    ) -> None:
        """With no `build` the program is a user's, and is known only by what it says."""
        super().__init__(navigator, facts_of(build) if build else SessionFacts())
        self.build = build
        self.trace: list[bytes] = []
        """What a traced build has sent of its calls."""
        self._link = link
        self._target = target
        self._closed = False
        self._is_counting = False
        self._counts: list[tuple[int, ...]] = []
        self._next_step = 0
        self._last_received: int | None = None
        with self._guard("did not start"):
            if build is not None:
                self.facts.code_bytes = code_bytes(build)
                if build.toolchain.system == "cortex-m7":
                    self.facts.flash_bytes, self.facts.ram_bytes = image_bytes(build)
            self._greet()

    def _greet(self) -> None:
        # Whatever comes first is a login script's.
        if self._link.read_until(frames.MAGIC) is None:
            raise _Ended
        hello = _HELLO.unpack(self._receive(Frame.HELLO, _HELLO.size))
        protocol, self.facts.self_test, core, self.facts.timer_cost_ns, build_hash = hello
        if protocol != PROTOCOL_VERSION:
            raise DamagedFrame(f"it speaks protocol {protocol}, not {PROTOCOL_VERSION}")
        self._check_build(build_hash)
        self.facts.core = core if core >= 0 else None
        self._send(frames.MAGIC)

    def _check_build(self, stated: bytes) -> None:
        if self.build is None:
            label = stated.rstrip(b"\0").decode("ascii", errors="replace")
            self.facts.build_hash = label if label.isprintable() else repr(label)
        elif stated != self.build.hash.encode():
            raise DamagedFrame(f"it is not build {self.build.hash}, which was sent")

    def _send(self, data: bytes) -> None:
        self._link.send(data)

    @contextlib.contextmanager
    def _guard(
        self, progress: str | Callable[[], str], when: Callable[[], str] = lambda: IN_INIT
    ) -> Iterator[None]:
        """Turns each way of losing the runner into one error that says how far it got."""
        try:
            yield
            return
        except _Asserted as failed:
            self.close(failed=True)
            file = python_file_named(self.navigator, failed.file)
            raise failed_assertion(file, failed.line, failed.claim, when(), self._target) from None
        except Silent:
            cause = f"no answer for {self._link.timeout_s:g} s (--timeout sets this limit)"
        except Lost as loss:
            cause = str(loss)
        except _Ended:
            cause = describe_exit(self._link.finish(), self._link.signal_name)
        except DamagedFrame as error:
            cause = f"its answer is not valid: {error}"
        except BaseException:
            self.close(failed=True)
            raise
        self.close(failed=True)
        progress = progress if isinstance(progress, str) else progress()
        if self._last_received is not None:
            progress += f", and the last step received was {self._last_received}"
        said = f"\nIt said: {self._link.errors}" if self._link.errors else ""
        raise TargetError(f"{self._target}: the runner {progress}: {cause}.{said}")

    def _read(self, size: int) -> bytes:
        data = self._link.read(size)
        if len(data) < size:
            raise _Ended
        return data

    def _next_frame(self) -> tuple[Frame, bytes]:
        return frames.decode(self._read)

    def _receive(self, expected: Frame, size: int) -> bytes:
        frame, payload = self._next_frame()
        while frame == Frame.TRACE and self.build is not None:
            self.trace.append(payload)
            frame, payload = self._next_frame()
        if frame == Frame.ASSERTION:
            raise _Asserted(payload)
        if frame == Frame.REFUSED:
            raise DamagedFrame("it refused its input as damaged")
        if frame != expected:
            raise DamagedFrame(f"{frame.name} came in place of {expected.name}")
        return frames.padded(payload, size)

    def init(self, config: Records) -> int:
        self._send(frames.encode(Frame.CONFIG, self.checked(config, "config").tobytes()))
        self._next_step, self._last_received = 0, None
        with self._guard("stopped in init, before its first step"):
            (status,) = _READY.unpack(self._receive(Frame.READY, _READY.size))
        return int(status)

    def number_steps_from(self, step: int) -> None:
        self._next_step = step

    def _send_inputs(self, inputs: Records) -> None:
        for first in range(0, len(inputs), _INPUTS_PER_WRITE):
            batch = inputs[first : first + _INPUTS_PER_WRITE]
            self._send(b"".join(frames.encode(Frame.INPUT, each.tobytes()) for each in batch))

    def play(self, inputs: Records, advance: Advance = ignore_progress) -> Played:
        inputs = self.checked(inputs, "input")
        self._send_inputs(inputs)
        played = Played.blank(self.navigator, len(inputs))
        outputs, size = bytes_of(played.outputs), played.outputs.itemsize
        head, first_step = frames.OUTPUT_HEAD, self._next_step

        def awaited() -> str:
            given = inputs[self._next_step - first_step]
            return describe_step(self.navigator, self._next_step, given)

        with self._guard(lambda: f"stopped in {awaited()}", awaited):
            for index in range(len(inputs)):
                if self._is_counting:
                    self._counts.append(_COUNTS.unpack(self._receive(Frame.COUNTS, _COUNTS.size)))
                reply = self._receive(Frame.OUTPUT, head.size + size)
                played.statuses[index], played.costs[index] = head.unpack_from(reply)
                outputs[index * size : (index + 1) * size] = reply[head.size :]
                self._last_received = self._next_step
                self._next_step += 1
                advance(1)
        clear_padding(played.outputs)
        return played

    def save(self) -> Records:
        dtype = self.navigator.dtype("state")
        self._send(frames.encode(Frame.SAVE))
        with self._guard("stopped"):
            saved = self._receive(Frame.SAVED, dtype.itemsize)
        state = np.frombuffer(saved, dtype).reshape(()).copy()
        clear_padding(state)
        return state

    def load(self, checkpoint: Records) -> None:
        refuse_checkpoints(self.navigator)
        self._send(frames.encode(Frame.STATE, self.checked(checkpoint, "state").tobytes()))

    @property
    def probe(self) -> Probe | None:
        """A user's program need not know these frames."""
        return None if self.build is None else self

    def displace_caches(self) -> None:
        self._send(frames.encode(Frame.COLD))

    def count_events(self, events: Events) -> int:
        self._send(frames.encode(Frame.COUNT, _EVENTS.pack(*events)))
        with self._guard("stopped when asked for the processor's counters"):
            (error,) = _ERROR_NUMBER.unpack(self._receive(Frame.COUNT, _ERROR_NUMBER.size))
        self._is_counting = error == 0
        return int(error)

    def take_counts(self) -> NDArray[np.uint64]:
        counts, self._counts = self._counts, []
        return np.array(counts, np.uint64).reshape(-1, 2)

    def close(self, *, failed: bool = False) -> None:
        if self._closed:
            return
        self._closed = True
        try:
            if not failed:
                self._say_goodbye()
        finally:
            self._link.abort()

    def _say_goodbye(self) -> None:
        self._send(frames.encode(Frame.END))
        with self._guard("stopped"):
            farewell = _FAREWELL.unpack(self._receive(Frame.END, _FAREWELL.size))
            self.facts.stack_bytes = farewell[0] or None
            self.facts.stack_exhausted = bool(farewell[0] and farewell[1])
            self.facts.clock_failed = bool(farewell[2])
            if self._link.finish() != 0:
                raise _Ended
