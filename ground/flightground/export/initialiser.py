"""Writes a record as a C99 initialiser that gives the very same bytes."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_INDENT = "    "
_WIDTH = 100
Names = Mapping[str, Mapping[int, str]]
"""For each field that holds an enum, the C name of each value."""


def _number(value: float | int) -> str:
    if isinstance(value, int):
        return str(value)
    if math.isnan(value):
        return "NAN"
    # The shortest decimal that rounds to the same double.
    return repr(value).replace("inf", "HUGE_VAL")


def _is_clear(value: NDArray[Any]) -> bool:
    """By its bytes, so that -0.0 is kept."""
    return not any(value.tobytes())


def _braced(lines: list[str]) -> str:
    return "{\n" + textwrap.indent("\n".join(lines), _INDENT) + "\n}"


def _array(values: NDArray[Any], names: Names, depth: int) -> str:
    """Flat, as flight code declares its arrays. C fills what is left off the end with zeros."""
    flat = values.reshape(-1)
    used = np.flatnonzero(np.frombuffer(flat.tobytes(), np.uint8))
    flat = flat[: used[-1] // flat.itemsize + 1 if len(used) else 1]
    if flat.dtype.names is not None:
        records = (initialiser(flat[index, ...], names, depth + 1) for index in range(len(flat)))
        return _braced([f"{record}," for record in records])
    text = ", ".join(map(_number, flat.tolist()))
    lines = textwrap.wrap(text, _WIDTH - len(_INDENT) * (depth + 1), break_on_hyphens=False)
    return f"{{{text}}}" if len(text) < _WIDTH // 2 else _braced(lines)


def initialiser(value: NDArray[Any], names: Names, depth: int = 0) -> str:
    """Fields that are all zeros are left out."""
    if value.ndim:
        return _array(value, names, depth)
    if value.dtype.names is None:
        return _number(value.item())
    shown = [field for field in value.dtype.names if not _is_clear(value[field])]
    lines = []
    for field in shown or value.dtype.names[:1]:
        text = initialiser(value[field], names, depth + 1)
        if field in names and value[field].ndim == 0:
            text = names[field].get(value[field].item(), text)
        lines.append(f".{field} = {text},")
    return _braced(lines)
