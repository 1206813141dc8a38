"""Where the bundled compiler is."""

import importlib.util
from pathlib import Path

_PACKAGE = importlib.util.find_spec("ziglang")
_FOLDER = Path(_PACKAGE.origin).parent if _PACKAGE and _PACKAGE.origin else Path()

ZIG = str(_FOLDER / "zig")
"""The program itself: going through `python -m ziglang` would double the time to start it."""
ZIG_SOURCES = _FOLDER / "lib"
"""The C library and the compiler's helpers that come with it."""
