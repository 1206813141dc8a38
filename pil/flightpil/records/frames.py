"""The framing that tape files and the runner's streams share. docs/formats.md describes it."""

import struct
import zlib
from collections.abc import Callable
from enum import IntEnum

MAGIC = b"\x89FSWTAPE"
MAX_PAYLOAD_BYTES = 64 << 20
HEADER = struct.Struct("<II")
CHECKSUM = struct.Struct("<I")
OUTPUT_HEAD = struct.Struct("<I4xQ")
"""The status and cost that come before the output record."""


class Frame(IntEnum):
    DESCRIPTION = 1
    CONFIG = 2
    STATE = 3
    INPUT = 4
    OUTPUT = 5
    SAVE = 6
    SAVED = 7
    END = 8
    HELLO = 9
    READY = 10
    REFUSED = 11
    ASSERTION = 12
    TRACE = 13
    COUNT = 14
    COUNTS = 15
    COLD = 16
    EXPECT = 17
    DIGEST = 18


class DamagedFrame(Exception):
    """The bytes are not a whole, valid frame."""


def encode(frame: Frame, payload: bytes = b"") -> bytes:
    """Trailing zeros are left off, so a record costs only the part that its kind uses."""
    payload = payload.rstrip(b"\0")
    body = HEADER.pack(frame, len(payload)) + payload
    return body + CHECKSUM.pack(zlib.crc32(body))


def decode(read: Callable[[int], bytes]) -> tuple[Frame, bytes]:
    """Takes one frame from `read`, which returns fewer bytes than asked only at the end."""
    header = read(HEADER.size)
    if len(header) < HEADER.size:
        raise DamagedFrame("it is cut short")
    number, length = HEADER.unpack(header)
    if length > MAX_PAYLOAD_BYTES:
        raise DamagedFrame(f"a frame claims {length} bytes")
    rest = read(length + CHECKSUM.size)
    if len(rest) < length + CHECKSUM.size:
        raise DamagedFrame("it is cut short")
    payload = rest[:length]
    if CHECKSUM.unpack(rest[length:])[0] != zlib.crc32(payload, zlib.crc32(header)):
        raise DamagedFrame("a checksum is wrong")
    try:
        return Frame(number), payload
    except ValueError as error:
        raise DamagedFrame(f"frame type {number} is unknown") from error


def padded(payload: bytes, size: int) -> bytes:
    """The whole record, with its trailing zeros back."""
    if len(payload) > size:
        raise DamagedFrame(f"a record has {len(payload)} bytes, more than its {size}")
    return payload.ljust(size, b"\0")
