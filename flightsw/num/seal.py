"""Seals on live memory. Each function covers the bytes of a record from `first` to `end` - 1."""

from typing import Annotated

from flightsw.num.memory import Bytes, Struct
from flightsw.num.types import U32, Array

SEAL_SLICES = 32


class Seal(Struct):
    low: U32
    high: U32


class Slices(Struct):
    """For a constant table, which is too long to read at every step."""

    seals: Annotated[Array[Seal], SEAL_SLICES]
    next: U32  # The slice whose turn it is.
    padding: U32


def seal_sum(record: Bytes, first: int, end: int) -> int:
    """A 64-bit sum of the 32-bit words, each times an odd number of its own."""
    words = (end - first) // 4
    total = 0
    weighted = 0
    for i in range(words):
        at = first + 4 * i
        total += record[at] | record[at + 1] << 8 | record[at + 2] << 16 | record[at + 3] << 24
        weighted += total
    for i in range(first + 4 * words, end):
        total += record[i]
        weighted += total
    return (2 * weighted + total) & 0xFFFFFFFFFFFFFFFF


def seal_renew(seal: Seal, record: Bytes, first: int, end: int) -> None:
    total = seal_sum(record, first, end)
    seal.low = total & 0xFFFFFFFF
    seal.high = total >> 32


def seal_holds(seal: Seal, record: Bytes, first: int, end: int) -> bool:
    return seal_sum(record, first, end) == (seal.high << 32) | seal.low


def slice_start(slice: int, first: int, end: int) -> int:
    """Where a slice begins, which is where the one before it ends."""
    length = 4 * ((end - first) // (4 * SEAL_SLICES) + 1)
    start = first + slice * length
    return start if start < end else end


def slices_renew(slices: Slices, record: Bytes, first: int, end: int) -> None:
    for slice in range(SEAL_SLICES):
        start = slice_start(slice, first, end)
        seal_renew(slices.seals[slice], record, start, slice_start(slice + 1, first, end))
    slices.next = 0


def slices_hold(slices: Slices, record: Bytes, first: int, end: int) -> bool:
    """Tests the slice whose turn it is. A damaged one keeps the turn."""
    slice = slices.next % SEAL_SLICES
    start = slice_start(slice, first, end)
    holds = seal_holds(slices.seals[slice], record, start, slice_start(slice + 1, first, end))
    if holds:
        slices.next = (slice + 1) % SEAL_SLICES
    return holds
