"""A flight project's own compiler flags, made fit for each compiler that flightsw uses."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path

_WITH_PATH = ("-isystem", "-iquote", "-idirafter", "-include", "-imacros", "-I")
_WITH_VALUE = (*_WITH_PATH, "-D", "-U", "-MF", "-MT", "-MQ", "-o", "-T", "-target", "--specs")
# The target chooses the processor. The rest link, or only ask for more files or messages.
_LEFT_OUT = re.compile(
    r"-m(cpu|arch|tune|fpu|float-abi|abi)=|-m(thumb|arm|little-endian|no-thumb|32|64)|--?target"
    r"|--?specs|-[MWLlTog]|-(c|static|nostdlib|nostartfiles|pedantic.*|fcommon)$"
    r"|-f(lto|stack-usage|cyclomatic-complexity|callgraph-info|analyzer|dump-|diagnostics-)"
)
# Clang would ignore GCC's spelling, and compute in double where GCC does not.
_FOR_CLANG = {"-fsingle-precision-constant": ("-Xclang", "-cl-single-precision-constant")}

Flag = tuple[str, ...]
"""One option, and perhaps its value."""


def read_flags(stated: str | Sequence[str], folder: Path) -> tuple[Flag, ...]:
    """Those that bear on the code, with paths from `folder`. A string is split as by a shell."""
    words = iter(shlex.split(stated) if isinstance(stated, str) else stated)
    flags: list[Flag] = []
    for word in words:
        if not word.startswith("-"):
            raise ValueError(f"{word!r} is not a flag. A source file belongs in `sources`")
        option = next((each for each in _WITH_VALUE if word.startswith(each)), None)
        value = next(words, "") if word == option else word.removeprefix(option or word)
        if option and not value:
            raise ValueError(f"{word} needs a value")
        if _LEFT_OUT.match(word):
            continue
        if option in ("-include", "-imacros") and not (folder / value).exists():
            flags.append((option, value))  # It is on the include path.
        elif option in _WITH_PATH:
            flags.append((option, str(folder / value)))
        else:
            flags.append((f"{option}{value}",) if option else (word,))
    return tuple(flags)


def words_of(flags: Sequence[Flag], *, is_clang: bool) -> tuple[str, ...]:
    """After the dialect that compilers have by default, and without warnings: those of one
    compiler, made errors, would stop another."""
    spelt = [_FOR_CLANG.get(flag[0], flag) if is_clang else flag for flag in flags]
    # Zig would leave assertions out of optimised code.
    return ("-std=gnu11", "-w", "-UNDEBUG", *(word for flag in spelt for word in flag))
