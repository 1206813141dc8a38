"""Finds a C library function, or a compiler's helper, among the sources that come with Zig, and
compiles it alone. They are musl's, of which Zig has rewritten a part in its own language."""

import functools
import hashlib
import re
import subprocess
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path

from flightpil.base.errors import TargetError
from flightpil.base.files import cache_folder
from flightpil.base.zig import ZIG, ZIG_SOURCES
from flightpil.build import cache
from flightpil.build.compiler import HASH_DIGITS, compile_cached
from flightpil.build.machine import Machine
from flightpil.build.toolchain import bundled_toolchain
from flightpil.generate.own import folder_holding

_MUSL = ZIG_SOURCES / "libc" / "musl"
_MUSL_FILES = {
    "__pow_log_data": "math/pow_data.c",
    "__powf_log2_data": "math/powf_data.c",
    **dict.fromkeys(
        ("feclearexcept", "feraiseexcept", "fetestexcept", "fegetround"), "fenv/fenv.c"
    ),
}
# Aliases only add names outside ISO C, and macOS has none.
_MUSL_UNIT = """\
#include <features.h>
#undef weak_alias
#define weak_alias(old, new) extern int no_alias
#include "{file}"
"""
_ZIG_FILES = (
    "compiler_rt.zig", "compiler_rt/*.zig", "c/math.zig", "c/string.zig", "c/strings.zig",
    "c/ctype.zig", "c/stdlib.zig",
)  # fmt: skip
_ZIG_MATHS = {
    "cos", "exp", "exp2", "fabs", "floor_ceil", "fma", "fmax", "fmin", "fmod", "log", "log10",
    "log2", "math", "round", "sin", "sincos", "sqrt", "tan", "trunc",
}  # fmt: skip
# These need a heap or a system, or keep a state that no checkpoint would hold.
_WITHHELD = r"strn?dup|strtok|__stack_chk_.*|__emutls_.*"
_IN_EVERY_IMAGE = r"mem(set|cpy|move)|__aeabi_mem.*"
_EXPORT = re.compile(r'\bsymbol\([^;"]*"([^"]*)"[^;]*?\)(?=;| else|,\n)')
_IMPORT_FOR_EXPORTS = re.compile(r'_ = @import\("([^"]*)"\)')
_WITHOUT_LINUX = {
    "builtin.target.isMuslLibC()": "true",
    "std.c.E.": "std.os.linux.E.",
    "std.c._errno()": '@import("root").__errno_location()',
}
_ZIG_ROOT = """\
pub const panic = @import("std").debug.no_panic;
pub extern fn __errno_location() *c_int;
comptime { IMPORTS }
"""
_NOTHING = "@setEvalBranchQuota(0)"
"""An expression with no effect, which can stand wherever a call did."""


@functools.cache
def _in_zig() -> dict[str, Path]:
    files = [path for pattern in _ZIG_FILES for path in sorted(ZIG_SOURCES.glob(pattern))]
    return {
        name: path
        for path in files
        if not path.stem.endswith("_test")
        for name in _EXPORT.findall(path.read_text(encoding="utf-8"))
        if not re.fullmatch(f"{_WITHHELD}|{_IN_EVERY_IMAGE}", name)
    }


def _in_musl(name: str, machine: Machine) -> Path | None:
    tuned = [f"math/{machine.architecture}/{name}.c"] if machine.architecture != "x86_64" else []
    files = [*tuned, _MUSL_FILES.get(name, f"math/{name}.c"), f"math/{name.removeprefix('__')}.c"]
    return next(filter(Path.is_file, (_MUSL / "src" / file for file in files)), None)


def source_of(name: str, machine: Machine) -> Path | None:
    return _in_musl(name, machine) or _in_zig().get(name)


def is_maths(source: Path) -> bool:
    if source.suffix == ".zig":
        return source.stem in _ZIG_MATHS
    return source.is_relative_to(_MUSL / "src" / "math")


def compile_musl(source: Path, machine: Machine) -> Path:
    inner = [f"arch/{machine.architecture}", "arch/generic", "src/include", "src/internal"]
    flags = [*machine.flags, "-O2", "-ffreestanding", "-nostdinc", "-w", "-D_XOPEN_SOURCE=700"]
    flags += ["-fno-stack-protector", "-fno-asynchronous-unwind-tables", "-ffunction-sections"]
    flags += ["-fvisibility=hidden", *(f"-I{_MUSL / folder}" for folder in inner)]
    flags += [f"-I{folder}" for folder in machine.header_folders]
    unit = folder_holding({"unit.c": _MUSL_UNIT.format(file=source)}) / "unit.c"
    return compile_cached(f"{source.stem}.o", bundled_toolchain(flags), [unit], [], ["-c"])


def _narrowed(names: Collection[str], renamed: dict[str, str]) -> Iterator[tuple[Path, str]]:
    """Zig compiles only what is exported, so these passing copies export nothing but the names."""

    def export(found: re.Match[str]) -> str:
        name = found[1]
        if name not in names:
            return _NOTHING
        return found[0].replace(f'"{name}"', f'"{renamed.get(name, name)}"')

    for pattern in ("c.zig", *_ZIG_FILES):
        for path in ZIG_SOURCES.glob(pattern):
            text = _EXPORT.sub(export, path.read_text(encoding="utf-8"))
            text = _IMPORT_FOR_EXPORTS.sub(_NOTHING, text)
            for old, new in _WITHOUT_LINUX.items():
                text = text.replace(old, new)
            yield path.relative_to(ZIG_SOURCES), text
    files = sorted({_in_zig()[name].relative_to(ZIG_SOURCES) for name in names})
    imports = " ".join(f'_ = @import("{file}");' for file in files)
    yield Path("library.zig"), _ZIG_ROOT.replace("IMPORTS", imports)


def compile_zig(names: Collection[str], machine: Machine, renamed: dict[str, str]) -> Path:
    """One object with all those functions. `renamed` gives some of them another symbol."""
    flags = [*machine.flags, "-OReleaseFast", "-fno-builtin", "-fno-compiler-rt", "-fno-ubsan-rt"]
    flags += [
        "-ffunction-sections",
        "-fdata-sections",
        "-fno-unwind-tables",
        "-fomit-frame-pointer",
    ]
    flags += [] if "freestanding" in machine.triple else ["-fPIC"]
    facts = [
        bundled_toolchain(()).version,
        flags,
        sorted(names),
        renamed,
        Path(__file__).read_text(),
    ]
    key = hashlib.sha256(repr(facts).encode()).hexdigest()[:HASH_DIGITS]
    product = cache_folder() / key / "library.o"
    if cache.is_whole(product):
        return product
    cache.make_room(product)
    with tempfile.TemporaryDirectory(dir=product.parent) as scratch:
        for path, text in _narrowed(names, renamed):
            (scratch / path).parent.mkdir(exist_ok=True)
            (scratch / path).write_text(text, encoding="utf-8")
        command = [ZIG, "build-obj", "library.zig", *flags, "--cache-dir", "cache"]
        done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            listed = ", ".join(sorted(names))
            raise TargetError(f"the C library's {listed} could not be built:\n{done.stderr[:2000]}")
        cache.keep(Path(scratch) / product.name, product)
    return product
