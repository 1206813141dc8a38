"""Arrays that are too long for memory, such as the outputs of a million steps.

Beyond a few megabytes, the rows of a `Spool` go to a temporary file, which is mapped as an ordinary
array. So any NumPy code gives the right answer on one. Code that must also stay small works through
`by_blocks` or `blocks_of`, which let go of each block's pages before they read the next.
"""

import contextlib
import mmap
import tempfile
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from flightpil.base.errors import BadInput

BLOCK_BYTES = 1 << 20
# A spool stays in memory up to so many blocks.
_BLOCKS_IN_MEMORY = 2
# A column of single numbers is cheap, and is read again and again.
_NARROW_ROW_BYTES = 8


def _release(array: NDArray[Any]) -> None:
    """The file keeps the contents, and the process no longer holds their pages."""
    owner: Any = array
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    if isinstance(owner, mmap.mmap):
        owner.madvise(mmap.MADV_DONTNEED)


def rows_in_block(*arrays: NDArray[Any]) -> int:
    """By the distance between rows, since a field of a record brings the whole record's pages."""
    return max(BLOCK_BYTES // max(sum(abs(each.strides[0]) for each in arrays), 1), 1)


def blocks_of(*arrays: NDArray[Any], rows: int = 0) -> Iterator[tuple[NDArray[Any], ...]]:
    """The same rows of each array, a block at a time. Empty arrays give one empty block."""
    plain, rows = [np.asarray(each) for each in arrays], rows or rows_in_block(*arrays)
    for first in range(0, max(len(arrays[0]), 1), rows):
        yield tuple(each[first : first + rows] for each in plain)
        for each in arrays:
            _release(each)


def _joined(parts: Iterator[NDArray[Any]], count: int) -> NDArray[Any]:
    """Of parts that are to have `count` rows in all."""
    first = next(parts)
    if len(first) == count:
        return first
    is_narrow = first[:1].nbytes <= _NARROW_ROW_BYTES
    spool = Spool(first, is_kept_in_memory=is_narrow)
    for part in parts:
        spool.append(part)
    return spool.array()


def by_blocks(
    function: Callable[..., NDArray[Any]], *arrays: NDArray[Any], rows: int = 0
) -> NDArray[Any]:
    """`function(*arrays)`, for a function that makes one row of each row."""
    return _joined((function(*block) for block in blocks_of(*arrays, rows=rows)), len(arrays[0]))


def spooled(array: NDArray[Any]) -> NDArray[Any]:
    """A copy that leaves memory, if it is long."""
    return by_blocks(np.copy, array)


class Spooled(np.ndarray[Any, Any]):
    """A mapped array. It reads a column of records, or rows that are chosen, a block at a time."""

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            field = super().__getitem__(key)
            is_column = field.ndim == 1 and field.dtype.names is None
            return spooled(field) if is_column else field
        rows, *rest = key if isinstance(key, tuple) and key else (key,)
        if isinstance(rows, slice) and rows.step not in (None, 1):
            rows = np.arange(*rows.indices(len(self)))
        if not isinstance(rows, np.ndarray) or rows.ndim != 1 or len(rows) == 0:
            return super().__getitem__(key)
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        if len(rows) == 0 or any(isinstance(each, np.ndarray | list) for each in rest):
            return np.asarray(self)[key]
        return _joined(self._gathered(rows, rest), len(rows))

    def _gathered(self, rows: NDArray[np.intp], rest: list[Any]) -> Iterator[NDArray[Any]]:
        plain, size = np.asarray(self), rows_in_block(self)
        reached = np.maximum.accumulate(rows)
        starts = np.searchsorted(reached, np.arange(size, reached[-1] + 1, size))
        for part in filter(len, np.split(rows, starts)):
            gathered = plain[(part, *rest)]
            _release(self)
            yield gathered

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """What is computed from it is in memory."""
        return result[()] if return_scalar else np.asarray(result)


class Spool:
    """Rows that are added in order, and then read as one array."""

    def __init__(self, first: NDArray[Any], is_kept_in_memory: bool = False) -> None:
        """`first` may be empty. It gives the rows' type and shape."""
        self._dtype, self._row_shape = first.dtype, first.shape[1:]
        self._count, self._is_kept_in_memory = 0, is_kept_in_memory
        self._memory = bytearray()
        self._file: IO[bytes] | None = None
        self._array: NDArray[Any] | None = None
        self.append(first)

    def __len__(self) -> int:
        return self._count

    def append(self, rows: NDArray[Any]) -> None:
        assert (rows.dtype, rows.shape[1:]) == (self._dtype, self._row_shape)
        if self._array is not None and self._file is None:
            self._memory = self._memory.copy()  # The array that was given out keeps its own.
        self._count, self._array = self._count + len(rows), None
        for (block,) in blocks_of(rows) if rows.nbytes > BLOCK_BYTES else [(rows,)]:
            self._memory += block.tobytes()
            if len(self._memory) > _BLOCKS_IN_MEMORY * BLOCK_BYTES and not self._is_kept_in_memory:
                self._flush()

    def _flush(self) -> IO[bytes]:
        try:
            self._file = self._file or tempfile.TemporaryFile(prefix="flightsw-")  # noqa: SIM115
            self._file.write(self._memory)
            self._file.flush()
        except OSError as error:
            raise BadInput(
                f"{tempfile.gettempdir()}: cannot keep a long run there: {error.strerror}. "
                "Set TMPDIR to a folder with more room."
            ) from error
        self._memory = bytearray()
        return self._file

    def array(self) -> NDArray[Any]:
        """Of the rows so far."""
        if self._array is None:
            shape = (self._count, *self._row_shape)
            if self._file is None:
                self._array = np.ndarray(shape, self._dtype, self._memory)
            else:
                pages = mmap.mmap(self._flush().fileno(), 0)
                self._array = Spooled(shape, self._dtype, pages)
        return self._array

    def __del__(self) -> None:
        """A mapping outlives the file's descriptor."""
        if self._file is not None:
            with contextlib.suppress(OSError):  # A full disk has been reported already.
                self._file.close()
