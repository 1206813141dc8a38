"""The runner's protocol on a serial line: digests in place of outputs, cycles, and resets."""

import hashlib
import struct
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flightpil.base.options import TargetOptions
from flightpil.build.compile import Build
from flightpil.engines.engine import Advance, Played, concatenate, ignore_progress
from flightpil.engines.link import Lost
from flightpil.engines.runner import RunnerSession
from flightpil.engines.serial import packets
from flightpil.engines.serial.line import Line, SerialLink, WasReset
from flightpil.records import frames
from flightpil.records.frames import OUTPUT_HEAD, DamagedFrame, Frame
from flightpil.records.navigator import Navigator, Records

_DIGEST = struct.Struct("<8sQ")
_BEGINNING_BYTES = 4
_MOST_EXPECTED = 64
"""As in pil/runner/brief.c."""
_COUNTER_CYCLES = 2**32
# The rate is known only to a tenth, and a pause is seen a little late.
_WRAP_MARGIN = 0.8
_MOST_RESETS = 3
_TYPICAL_CYCLES = 100_000


def digest_of(reply: bytes) -> bytes:
    """Of an output frame's payload, with a cost of 0."""
    return hashlib.blake2s(reply.rstrip(b"\0"), digest_size=8).digest()


def _apart_from_cost(frame: Frame, payload: bytes) -> tuple[Frame, bytes]:
    """A fingerprint of what a board must say again after a reset."""
    if frame == Frame.OUTPUT:
        payload = frames.padded(payload, max(len(payload), OUTPUT_HEAD.size))
        status, _ = OUTPUT_HEAD.unpack_from(payload)
        payload = OUTPUT_HEAD.pack(status, 0) + payload[OUTPUT_HEAD.size :]
    elif frame == Frame.DIGEST:
        payload, _ = _DIGEST.unpack(frames.padded(payload, _DIGEST.size))
    return frame, digest_of(payload)


def _duration(seconds: float) -> str:
    return f"{seconds / 60:,.0f} minutes" if seconds > 150 else f"{max(seconds, 1):.0f} s"


@dataclass(frozen=True)
class Firmware:
    """What should be on the board."""

    build: Build | None
    """None if the user built it, round an exported library."""
    identity: str | None
    """None if any will do, because no step is to be played."""
    cycles_per_second: int
    """0 if its times are not to be believed."""


class SerialSession(RunnerSession):
    def __init__(
        self,
        navigator: Navigator,
        firmware: Firmware,
        line: Line,
        target: str,
        options: TargetOptions,
        release: Callable[[], None] | None = None,
    ) -> None:
        """`release` ends a board that was started for this session, whose line has no speed."""
        self._firmware, self._line, self._options = firmware, line, options
        self._release = release
        self._serial = SerialLink(line)
        self._expected: deque[bytes] = deque()
        self.has_failed = self._has_untimed_step = False
        self._resets = 0
        # Since the last init, which is all that a board must go through again after a reset.
        self._said: list[bytes] = []
        self._heard: list[tuple[Frame, bytes]] = []
        super().__init__(navigator, firmware.build, self._serial, target)
        self.facts.timer_cost_ns = self._nanoseconds(self.facts.timer_cost_ns or 0) or None

    def _check_build(self, stated: bytes) -> None:
        if self._firmware.identity is None:
            super()._check_build(stated)
            return
        self.facts.build_hash = self._firmware.identity
        if stated == self._firmware.identity.encode():
            return
        if self._firmware.build is not None:
            raise Lost("the board does not hold the image that was just built. Check `flash`")
        raise Lost(
            f"its firmware was not built from the {self.navigator.name} navigator as that is now. "
            "Run `flightsw export --runner` again, with the same sizes, then rebuild and flash it"
        )

    def _greet(self) -> None:
        """Apart from the journal, since it is also how a reset is mended."""
        said, heard = self._said, self._heard
        for _ in range(_MOST_RESETS):
            self._said, self._heard, self._is_greeting = [], [], True
            try:
                super()._greet()
            except WasReset:
                self._serial.reopen()
            else:
                self._said, self._heard, self._is_greeting = said, heard, False
                return
        raise Lost("the board resets each time that the runner starts. Has it enough stack?")

    def _send(self, data: bytes) -> None:
        self._said.append(data)
        super()._send(data)

    def _checked_frame(self) -> tuple[Frame, bytes]:
        try:
            return super()._next_frame()
        except DamagedFrame as error:
            raise self._serial.loss or error from None

    def _next_frame(self) -> tuple[Frame, bytes]:
        frame, payload = self._frame_despite_resets()
        self._heard.append(_apart_from_cost(frame, payload))
        if frame not in (Frame.OUTPUT, Frame.DIGEST):
            return frame, payload
        expected = self._expected.popleft() if self._expected else None
        if frame == Frame.DIGEST:
            digest, cycles = _DIGEST.unpack(frames.padded(payload, _DIGEST.size))
            if expected is None or digest != digest_of(expected):
                raise DamagedFrame("it sent a digest that is not that of the output expected")
            payload = expected
        else:
            payload = payload.ljust(OUTPUT_HEAD.size, b"\0")
            _, cycles = OUTPUT_HEAD.unpack_from(payload)
        status, _ = OUTPUT_HEAD.unpack_from(payload)
        return Frame.OUTPUT, OUTPUT_HEAD.pack(status, self._cost(cycles)) + payload[
            OUTPUT_HEAD.size :
        ]

    def _frame_despite_resets(self) -> tuple[Frame, bytes]:
        must_catch_up = False
        while True:
            try:
                if must_catch_up:
                    self._catch_up()
                return self._checked_frame()
            except WasReset:
                if self._is_greeting:
                    raise
                must_catch_up = True
                self._resets += 1
                if self._resets > _MOST_RESETS:
                    raise Lost(
                        f"the board was reset {self._resets} times. Look for a watchdog, a fault "
                        "handler that resets it, or a weak supply"
                    ) from None

    def _catch_up(self) -> None:
        """Plays it all again from init. No state is taken on trust, and no answer is forgotten."""
        self._options.warn(
            f"{self._target} was reset at or soon after step {self._next_step}, so the run was "
            "played again from its start. If you did not reset it, find out what did."
        )
        self._serial.reopen()
        self._greet()
        self._serial.send(b"".join(self._said))
        for earlier in self._heard:
            if _apart_from_cost(*self._checked_frame()) != earlier:
                raise Lost("after a reset, the board gave other answers than it had before")

    def _nanoseconds(self, cycles: int) -> int:
        rate = self._firmware.cycles_per_second
        return -(-cycles * 10**9 // rate) if rate else 0

    def _cost(self, cycles: int) -> int:
        """0, which meets no budget, if the counter may have gone right round during the step."""
        pause_s, rate = self._serial.take_longest_pause_s(), self._firmware.cycles_per_second
        if pause_s * rate >= _WRAP_MARGIN * _COUNTER_CYCLES:
            if not self._has_untimed_step:
                self._options.warn(
                    f"{self._target} was silent for about as long as its cycle counter takes to "
                    f"wrap, {_COUNTER_CYCLES / rate:.3g} s, so some steps were not timed. Give "
                    "the runner a slower counter."
                )
            self._has_untimed_step = True
            return 0
        return self._nanoseconds(cycles)

    def init(self, config: Records) -> int:
        self._said, self._heard = [], []
        return super().init(config)

    def expect(self, statuses: NDArray[np.uint32], outputs: Records) -> None:
        self._expected = deque(
            OUTPUT_HEAD.pack(status, 0) + output.tobytes()
            for status, output in zip(statuses.tolist(), outputs, strict=True)
        )

    def _send_inputs(self, inputs: Records) -> None:
        if len(self._expected) != len(inputs):
            self._expected.clear()
        beginnings = [digest_of(each)[:_BEGINNING_BYTES] for each in self._expected]
        for first in range(0, len(inputs), _MOST_EXPECTED):
            part = slice(first, first + _MOST_EXPECTED)
            if told := beginnings[part]:
                count = len(told).to_bytes(4, "little")
                self._send(frames.encode(Frame.EXPECT, count + b"".join(told)))
            super()._send_inputs(inputs[part])

    def play(self, inputs: Records, advance: Advance = ignore_progress) -> Played:
        if not (self._line.has_told_its_pace or self._release):
            self._line.has_told_its_pace = True
            size = sum(self.navigator.dtype(each).itemsize for each in ("input", "output"))
            step_s = self._line.port.seconds_for(size) + self._line.round_trip_s
            self._options.note(
                f"{self._target}: in a closed loop the line carries whole records, which takes up "
                f"to {_duration(1000 * step_s)} for each 1,000 steps."
            )
        return super().play(inputs, advance)

    def foresee(self, records: Sequence[Records], parts: Sequence[Records], passes: int) -> None:
        self._line.has_told_its_pace = True
        if self._release:
            return
        line, inputs = self._line, concatenate(parts)
        count, exchanges = (passes * each for each in traffic_of(records, inputs, line.chunk_bytes))
        seconds = line.port.seconds_for(count) + exchanges * line.round_trip_s
        self._options.note(
            f"{self._target}: {passes * len(inputs):,} steps will put {count / 1e3:,.0f} kB on the "
            f"line, and take about {_duration(seconds)} at {line.port.baud:,} baud, apart from the "
            "steps' own time. Outputs that differ take longer."
        )

    @property
    def probe(self) -> None:
        """A microcontroller has neither Linux's counters nor room for the sweep of its caches."""

    def close(self, *, failed: bool = False) -> None:
        self.has_failed |= failed
        try:
            super().close(failed=failed)
        finally:
            if self._release:
                self._release()
        self.facts.clock_failed |= self._has_untimed_step or not self._firmware.cycles_per_second

    @property
    def is_closed(self) -> bool:
        return self._serial.is_closed


def traffic_of(records: Sequence[Records], inputs: Records, chunk_bytes: int) -> tuple[int, int]:
    """The bytes and the exchanges of one pass. `records` are its config and its checkpoints."""

    def size_of(payload: bytes) -> int:
        return len(packets.squeezed(frames.encode(Frame.INPUT, payload)))

    whole = sum(size_of(each.tobytes()) for each in records)
    down = sum(size_of(each.tobytes()) + _BEGINNING_BYTES for each in inputs)
    up = len(inputs) * size_of(_DIGEST.pack(b"\xff" * 8, _TYPICAL_CYCLES))
    exchanges = whole // chunk_bytes + max(down // chunk_bytes, up // packets.CHUNK_BYTES) + 2
    return whole + down + up + exchanges * packets.EXCHANGE_OVERHEAD_BYTES, exchanges
