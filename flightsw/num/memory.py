"""What C has in the language: arrays, structs and their assignment.

Flight code owns no memory. Its caller hands it views on buffers that have the C layout.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol


class Vector(Protocol):
    """A writable run of doubles: the twin of `double *`."""

    def __getitem__(self, index: int, /) -> float: ...
    def __setitem__(self, index: int, value: float, /) -> None: ...


class Constants(Protocol):
    """A read-only run of doubles: the twin of a `static const` table."""

    def __getitem__(self, index: int, /) -> float: ...


Bytes = memoryview
"""The twin of `void *`."""

Matrix = Sequence[Vector]
"""Rows of a row-major matrix. Where C writes `a[i * n + j]`, Python writes `a[i][j]`."""


class Record:
    """A view of one C struct. Its fields are the attributes that the C header declares."""

    _bytes: memoryview
    _zeros: bytes

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...


def assign(destination: Record, source: Record) -> None:
    """Twin of `*destination = *source`."""
    destination._bytes[:] = source._bytes


def clear(record: Record) -> None:
    """Sets every byte of the record to zero."""
    record._bytes[:] = record._zeros
