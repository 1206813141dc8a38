"""The packets of a serial line. pil/runner/line.c is the other end."""

import re
import struct
import zlib
from enum import IntEnum
from typing import NamedTuple

LINE_VERSION = 1
CHUNK_BYTES = 512
BOUNDARY = b"\xf5"
_ESCAPE = b"\xf6"
_ESCAPED_BOUNDARY, _ESCAPED_ESCAPE = b"\xf6\xd5", b"\xf6\xd6"
_CRC = struct.Struct("<I")
_STATUS = struct.Struct("<BBB?II")
_REPLY_HEAD = struct.Struct("<BH")
_REPLY_TAIL = struct.Struct("<BB")
_ZEROS = re.compile(rb"\0{1,255}")
_RUN = re.compile(rb"\0(.)", re.S)
LONGEST_REPLY_BYTES = 2 * (_REPLY_HEAD.size + CHUNK_BYTES + _REPLY_TAIL.size + _CRC.size)
EXCHANGE_OVERHEAD_BYTES = 2 * (2 + _CRC.size) + 1 + _REPLY_HEAD.size + _REPLY_TAIL.size
"""What a chunk and its reply add to the bytes that they carry."""


class Kind(IntEnum):
    OPEN = 0x81
    WAIT = 0x82
    DATA = 0x83
    RESTART = 0x84
    STATUS = 0x91
    REPLY = 0x92


class Turn(IntEnum):
    """Why a reply ended."""

    HAS_MORE = 1
    WANTS_INPUT = 2
    ENDED = 3


class Status(NamedTuple):
    version: int
    answered: int
    """The kind of packet that asked for it, or 0 for one that made no sense."""
    is_halted: bool
    session: int
    """0 after a reset."""
    cycles_per_second: int


class Reply(NamedTuple):
    accepted: int
    """The length of the chunk that it answers."""
    data: bytes
    turn: int
    exit_status: int


def squeezed(data: bytes) -> bytes:
    """Each run of zeros as a zero and its length. Records are mostly unused room."""
    return _ZEROS.sub(lambda run: bytes([0, len(run[0])]), data)


def expanded(data: bytes) -> bytes:
    return _RUN.sub(lambda run: bytes(run[1][0]), data)


def first_chunk(stream: bytes | bytearray, most_bytes: int) -> bytes:
    """Of a squeezed stream, with no run cut in two."""
    return bytes(stream[:most_bytes]).removesuffix(b"\0")


def seed_of(session: int, sequence: int) -> int:
    """A chunk's checksum starts from this, so a chunk is valid in no other place."""
    return zlib.crc32(struct.pack("<II", session, sequence % 2**32))


def encode(kind: Kind, payload: bytes = b"", seed: int = 0) -> bytes:
    body = bytes([kind]) + payload
    body += _CRC.pack(zlib.crc32(body, seed))
    escaped = body.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(BOUNDARY, _ESCAPED_BOUNDARY)
    return BOUNDARY + escaped + BOUNDARY


def _unescaped(packet: bytes) -> bytes:
    return packet.replace(_ESCAPED_BOUNDARY, BOUNDARY).replace(_ESCAPED_ESCAPE, _ESCAPE)


def _checked_body(packet: bytes, kind: Kind, seed: int) -> bytes:
    """Empty unless it is whole, and of that kind."""
    whole = _unescaped(packet)
    body, stated = whole[: -_CRC.size], whole[-_CRC.size :]
    return (
        body if body[:1] == bytes([kind]) and _CRC.pack(zlib.crc32(body, seed)) == stated else b""
    )


def read_status(packet: bytes) -> Status | None:
    body = _checked_body(packet, Kind.STATUS, 0)
    return Status(*_STATUS.unpack_from(body)[1:]) if len(body) >= _STATUS.size else None


def read_reply(packet: bytes, seed: int) -> Reply | None:
    body = _checked_body(packet, Kind.REPLY, seed)
    if len(body) < _REPLY_HEAD.size + _REPLY_TAIL.size:
        return None
    _, accepted = _REPLY_HEAD.unpack_from(body)
    turn, exit_status = _REPLY_TAIL.unpack(body[-_REPLY_TAIL.size :])
    return Reply(accepted, expanded(body[_REPLY_HEAD.size : -_REPLY_TAIL.size]), turn, exit_status)


def begins_reply(unfinished: bytes) -> bool:
    return unfinished[:1] == bytes([Kind.REPLY]) and len(unfinished) <= LONGEST_REPLY_BYTES


def unchecked_data(unfinished: bytes) -> bytes:
    """What a reply that never ended had carried so far."""
    return expanded(_unescaped(unfinished)[_REPLY_HEAD.size :])
