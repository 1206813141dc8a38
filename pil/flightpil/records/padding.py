"""The bytes that a compiler leaves between fields. C gives them no value, so they are zeroed."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

# No field in C can have this in its name.
_PREFIX = "padding@"


def padding_field(start: int, stop: int) -> list[tuple[str, np.dtype[Any]]]:
    """A field for those bytes, if there are any. NumPy would not copy a mere gap."""
    return [(f"{_PREFIX}{start}", np.dtype(("u1", (stop - start,))))] if stop > start else []


def is_padding(name: str) -> bool:
    return name.startswith(_PREFIX)


@functools.cache
def has_padding(dtype: np.dtype[Any]) -> bool:
    return any(is_padding(name) or has_padding(dtype[name].base) for name in dtype.names or ())


def clear_padding(records: NDArray[Any]) -> None:
    if not has_padding(records.dtype):
        return
    for name in records.dtype.names or ():
        if is_padding(name):
            records[name] = 0
        else:
            clear_padding(records[name])
