"""Gives C each array right before a page that it may not touch, so that an overrun is a crash.

Past the end of an ordinary array there is often a zero, and reading that changes no sum.
"""

import contextlib
import ctypes
import functools
import mmap

import numpy as np

ROOM_BYTES = 256 * mmap.PAGESIZE
_NO_ACCESS = 0


@functools.cache
def _room(_number):
    """One for each place in a list of arguments."""
    pages = np.frombuffer(mmap.mmap(-1, ROOM_BYTES + mmap.PAGESIZE, mmap.MAP_PRIVATE), np.uint8)
    fence = ctypes.c_void_p(pages.ctypes.data + ROOM_BYTES)
    status = ctypes.CDLL(None).mprotect(fence, ctypes.c_size_t(mmap.PAGESIZE), _NO_ACCESS)
    assert status == 0
    return pages[:ROOM_BYTES]


def _can_move(array, arguments):
    """A record has its own fields after each array, and arguments that overlap must stay so."""
    if not isinstance(array, np.ndarray) or array.dtype.names or array.nbytes > ROOM_BYTES:
        return False
    arrays = (each for each in arguments if isinstance(each, np.ndarray))
    return sum(np.may_share_memory(array, each) for each in arrays) == 1


@contextlib.contextmanager
def fenced(arguments):
    """Stand-ins for the arguments of one call, which then take back what it wrote."""
    stand_ins = list(arguments)
    moved = [number for number, each in enumerate(arguments) if _can_move(each, arguments)]
    for number in moved:
        array = arguments[number]
        place = _room(number)[ROOM_BYTES - array.nbytes :]
        stand_ins[number] = place.view(array.dtype).reshape(array.shape)
        stand_ins[number][...] = array
    yield stand_ins
    for number in moved:
        if arguments[number].flags.writeable:
            arguments[number][...] = stand_ins[number]
