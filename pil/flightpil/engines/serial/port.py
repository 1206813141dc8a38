"""A serial port, which carries packets and counts what passes."""

import contextlib
import errno
import os
import time
from collections import deque

import serial
import serial.tools.list_ports

from flightpil.base.errors import BadInput, TargetError
from flightpil.engines.serial.packets import BOUNDARY, LONGEST_REPLY_BYTES

BITS_PER_BYTE = 10
"""With a start bit and a stop bit."""
_POLL_S = 0.01
_WRITE_TIMEOUT_S = 2.0
_KEPT_STRAY_BYTES = 300
_PSEUDO_TERMINALS = ("/dev/pts/", "/dev/ttys")


def is_pseudo_terminal(name: str) -> bool:
    return os.path.realpath(name).startswith(_PSEUDO_TERMINALS)


def _advice(error: OSError) -> str:
    if error.errno == errno.EACCES:
        return "You may not use it. On Linux, join its group, which is dialout or uucp."
    if error.errno in (errno.EBUSY, errno.EAGAIN):
        return "Another program has it. Close any terminal that is open on it."
    names = sorted(each.device for each in serial.tools.list_ports.comports())
    found = f"This machine has {', '.join(names)}." if names else "This machine has none."
    reason = os.strerror(error.errno) if error.errno else "It is not a serial port"
    return f"{reason}. {found}"


class Port:
    def __init__(self, name: str, baud: int) -> None:
        self.name, self.baud = name, baud
        self.bytes_sent = self.bytes_received = 0
        self.unfinished = b""
        """What has come since the last boundary."""
        self.stray = b""
        """The end of what made no sense, such as a boot message."""
        self._packets: deque[bytes] = deque()
        self._device: serial.Serial | None = None

    def open(self) -> None:
        try:
            self._opened()
        except OSError as error:
            raise TargetError(f"cannot open the port {self.name}. {_advice(error)}") from error
        except (ValueError, OverflowError) as error:
            raise BadInput(f"the port {self.name} at {self.baud} baud: {error}.") from error

    def _opened(self) -> serial.Serial:
        """A port on the board's own USB goes away in a reset, so each use may open it again."""
        if self._device is None:
            self._device = serial.Serial(
                self.name,
                self.baud,
                timeout=_POLL_S,
                write_timeout=_WRITE_TIMEOUT_S,
                exclusive=True,
            )
        return self._device

    def seconds_for(self, count: float) -> float:
        return count * BITS_PER_BYTE / self.baud

    def send(self, packet: bytes) -> None:
        """A packet that cannot be sent is one more that was lost."""
        try:
            self._opened().write(packet)
            self.bytes_sent += len(packet)
        except serial.SerialTimeoutException:
            pass
        except OSError:
            self.close()

    def listen(self) -> bool:
        """Waits a moment, and says whether anything came."""
        try:
            device = self._opened()
            data = device.read(device.in_waiting or 1)
        except OSError:
            self.close()
            time.sleep(_POLL_S)
            return False
        self.bytes_received += len(data)
        *whole, rest = (self.unfinished + data).split(BOUNDARY)
        self._packets.extend(filter(None, whole))
        self.unfinished = rest[-2 * LONGEST_REPLY_BYTES :]
        return bool(data)

    def next_packet(self) -> bytes | None:
        return self._packets.popleft() if self._packets else None

    def keep_stray(self, packet: bytes) -> None:
        self.stray = (self.stray + packet)[-_KEPT_STRAY_BYTES:]

    def stray_text(self) -> str:
        """Any words that the board has sent, safe to print."""
        words = (self.stray + self.unfinished)[-_KEPT_STRAY_BYTES:].split()
        if not all(word.isascii() for word in words):
            return ""
        return " ".join(filter(str.isprintable, (word.decode() for word in words)))

    @property
    def is_open(self) -> bool:
        return self._device is not None

    def close(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            with contextlib.suppress(OSError):
                device.close()
