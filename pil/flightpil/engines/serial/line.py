"""The runner's two streams, carried over a line that loses and damages bytes.

The host sends a chunk and the board replies, strictly in turn. Whatever goes wrong, the host sends
the chunk again, and a board that has already taken it only repeats its reply.
"""

import contextlib
import secrets
import time
from collections.abc import Callable

from flightpil.engines.link import Conversation, Lost, Silent
from flightpil.engines.serial import packets
from flightpil.engines.serial.packets import Kind, Reply, Status, Turn
from flightpil.engines.serial.port import Port

_FIRST_PATIENCE_S = 0.2
_MOST_PATIENCE_S = 1.0
# After damage the line is left to fall quiet. A USB adapter holds bytes back for 16 ms.
_QUIET_S = 0.025
_QUIET_BYTES = 30
_SHORTEST_CHUNK_BYTES = 8
_CLEAN_CHUNKS_BEFORE_GROWING = 16
_FAULT_STATUS = 139
_HALTED = "it has halted after a fault or a failed assertion, and needs a reset"


class WasReset(Exception):
    """The board no longer knows this session."""


class Line:
    """What lasts from one session to the next: the port, and what has been learnt of it."""

    def __init__(self, port: Port, timeout_s: float, check: Callable[[], None] | None = None):
        """`check` is called during a silence, and raises `Lost` if it is no use waiting."""
        self.port, self.timeout_s, self.check = port, timeout_s, check or (lambda: None)
        self.chunk_bytes = packets.CHUNK_BYTES
        self.chunks_sent_again = 0
        self.round_trip_s = 0.0
        self.has_told_its_pace = False
        self._clean_chunks, self._clean_before_growing = 0, _CLEAN_CHUNKS_BEFORE_GROWING

    def ask(self, kind: Kind, payload: bytes, patience_s: float) -> tuple[Status, float]:
        """The status that answers it, and how long after the last asking that came."""
        port, request = self.port, packets.encode(kind, payload)
        deadline = time.monotonic() + max(self.timeout_s, patience_s)
        while (asked := time.monotonic()) < deadline:
            port.send(request)
            while time.monotonic() < min(asked + patience_s, deadline):
                port.listen()
                while packet := port.next_packet():
                    status = packets.read_status(packet)
                    if status is None:
                        port.keep_stray(packet)
                    elif status.answered == kind and self._suits(status, payload):
                        return status, time.monotonic() - asked
            self.check()
        raise Silent

    @staticmethod
    def _suits(status: Status, session: bytes) -> bool:
        if status.version != packets.LINE_VERSION:
            raise Lost("it is of another release of flightsw. Export it again")
        return status.is_halted or session in (b"", status.session.to_bytes(4, "little"))

    def restart(self) -> bool:
        """Has the board reset itself. False if it cannot."""
        status, _ = self.ask(Kind.RESTART, b"", self._brief_patience_s)
        return status.session == 0 and not status.is_halted

    @property
    def _brief_patience_s(self) -> float:
        return _FIRST_PATIENCE_S + self.port.seconds_for(_QUIET_BYTES)

    def open_session(self) -> Status:
        """Ends whatever the board was doing, and starts its runner afresh."""
        session = (1 + secrets.randbelow(2**32 - 1)).to_bytes(4, "little")
        status, self.round_trip_s = self.ask(Kind.OPEN, session, self._brief_patience_s)
        if status.is_halted and self.restart():
            status, self.round_trip_s = self.ask(Kind.OPEN, session, self._brief_patience_s)
        if status.is_halted:
            raise Lost(_HALTED)
        self.port.stray = b""
        return status

    def learn(self, shortened_to: int | None) -> None:
        """A chunk that came through only when it was cut may have met a small receive buffer. Or it
        met noise, so longer ones are tried again, ever more seldom."""
        self._clean_chunks += 1
        if shortened_to is not None:
            self.chunk_bytes, self._clean_chunks = shortened_to, 0
            self._clean_before_growing *= 2
        elif self._clean_chunks >= self._clean_before_growing:
            self.chunk_bytes, self._clean_chunks = min(2 * self.chunk_bytes, packets.CHUNK_BYTES), 0


class _Exchange:
    """One chunk, until its reply has come."""

    def __init__(self, line: Line, session: int, sequence: int, waiting: bytearray) -> None:
        self._line, self._port, self._session = line, line.port, session
        self._seed = packets.seed_of(session, sequence)
        self._last_seed = packets.seed_of(session, sequence - 1)
        self._waiting = waiting
        self._started = self._last_progress = time.monotonic()
        self._is_damaged = False
        self.longest_pause_s = 0.0
        """No step of this exchange took longer."""
        self.unfinished = b""
        """The most that came of any reply."""

    def run(self) -> Reply:
        limit, patience_s, tries = self._line.chunk_bytes, _FIRST_PATIENCE_S, 0
        first_limits: dict[int, int] = {}
        while True:
            chunk = packets.first_chunk(self._waiting, limit)
            first_limits.setdefault(len(chunk), limit)
            packet = packets.encode(Kind.DATA, chunk, self._seed)
            self._port.send(packet)
            if reply := self._await(self._port.seconds_for(len(packet)), patience_s):
                break
            self._line.check()
            self._line.chunks_sent_again += 1
            patience_s, tries = min(1.5 * patience_s, _MOST_PATIENCE_S), tries + 1
            if tries >= 2:
                limit = max(min(limit, len(chunk)) // 2, _SHORTEST_CHUNK_BYTES)
        if reply.accepted not in first_limits:
            raise Lost("it acknowledged a chunk that was never sent")
        limit = first_limits[reply.accepted]
        self._line.learn(limit if limit < self._line.chunk_bytes else None)
        self._note_progress()
        if self._is_damaged:
            self.longest_pause_s = time.monotonic() - self._started
        return reply

    def _note_progress(self) -> None:
        now = time.monotonic()
        self.longest_pause_s = max(self.longest_pause_s, now - self._last_progress)
        self._last_progress = now

    def _await(self, sending_s: float, patience_s: float) -> Reply | None:
        """None when it is time to send the chunk again."""
        port, is_refused = self._port, False
        heard = sent = time.monotonic() + sending_s
        quiet_s = _QUIET_S + port.seconds_for(_QUIET_BYTES)
        # A board that prints without a pause is never quiet.
        latest = sent + patience_s + port.seconds_for(2 * packets.LONGEST_REPLY_BYTES)
        while time.monotonic() < min(heard + (quiet_s if is_refused else patience_s), latest):
            if port.listen():
                heard = max(sent, time.monotonic())
            while packet := port.next_packet():
                if reply := packets.read_reply(packet, self._seed):
                    return reply
                is_refused |= self._shows_damage(packet)
            if packets.begins_reply(port.unfinished):
                is_refused = False
                if len(port.unfinished) > len(self.unfinished):
                    self.unfinished = port.unfinished
                    self._note_progress()
                    latest = max(latest, self._last_progress + patience_s)
            if time.monotonic() > max(self._last_progress, self._started) + self._line.timeout_s:
                raise Silent
        return None

    def _shows_damage(self, packet: bytes) -> bool:
        if packets.read_reply(packet, self._last_seed):
            # A slow step was taken for a loss, and the board has answered twice.
            self.unfinished = b""
            return False
        status = packets.read_status(packet)
        if status is None:
            self._port.keep_stray(packet)
            self._is_damaged = True
        elif status.session != self._session:
            raise WasReset
        elif status.is_halted:
            raise Lost(_HALTED)
        return True


class SerialLink(Conversation):
    """One session. It has no thread: the chunks move while the caller waits to read."""

    def __init__(self, line: Line) -> None:
        super().__init__(line.timeout_s)
        self._line = line
        self.is_closed = False
        self.reopen()

    def reopen(self) -> None:
        self._waiting = bytearray()
        self._buffer.clear()
        self._sequence, self._turn, self._exit_status = 0, int(Turn.WANTS_INPUT), 0
        self._longest_pause_s = self._last_pause_s = 0.0
        self._loss: Exception | None = None
        self._session: int | None = None

    def send(self, data: bytes) -> None:
        self._waiting += packets.squeezed(data)

    def _wait_for_more(self, deadline: float) -> bool:
        """Each exchange has its own deadline, since a slow line may be busy for long."""
        if self._loss is not None:
            raise self._loss
        if self._turn == Turn.ENDED:
            if self._exit_status == _FAULT_STATUS:
                raise Lost("the processor took a fault, as from a bad address or too little stack")
            return False
        if self._session is None:
            self._session = self._line.open_session().session
        is_wanted = self._turn == Turn.WANTS_INPUT
        if is_wanted and self._sequence > 0 and not self._waiting:
            raise Lost("it wants more input, and has not answered what it was sent")
        waiting = self._waiting if is_wanted else bytearray()
        exchange = _Exchange(self._line, self._session, self._sequence, waiting)
        try:
            reply = exchange.run()
        except (Silent, Lost, WasReset) as loss:
            # The frames in it have checksums of their own, and tell which step was the last.
            self._buffer += packets.unchecked_data(exchange.unfinished)
            self._loss = loss
            return True
        del waiting[: reply.accepted]
        self._buffer += reply.data
        self._sequence, self._turn = self._sequence + 1, reply.turn
        self._exit_status = reply.exit_status
        self._last_pause_s = exchange.longest_pause_s
        self._longest_pause_s = max(self._longest_pause_s, self._last_pause_s)
        return True

    @property
    def loss(self) -> Exception | None:
        """Once it is set, what is left to read has not been checked, and may be damaged."""
        return self._loss

    def take_longest_pause_s(self) -> float:
        """The longest that the board can have worked on anything read since the last call."""
        longest_s, self._longest_pause_s = self._longest_pause_s, self._last_pause_s
        return longest_s

    def finish(self) -> int | None:
        with contextlib.suppress(WasReset):  # It had said all that it had to.
            while self._wait_for_more(0.0):
                pass
        return self._exit_status

    def abort(self) -> None:
        """The next session stops the runner."""
        self.is_closed = True

    @property
    def errors(self) -> str:
        return self._line.port.stray_text()
