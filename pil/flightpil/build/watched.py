"""A host runner that puts each call of the system's maths library to the bundled one as well."""

import json
import sys
from pathlib import Path

from flightpil.base.files import RUNNER
from flightpil.build.c_library import INEXACT, bundled_maths
from flightpil.build.compile import build_runner, compile_cached, compile_objects
from flightpil.build.symbols import needed_by
from flightpil.build.toolchain import Toolchain, host_toolchain
from flightpil.generate.own import folder_holding
from flightpil.records.navigator import Navigator

_SYSTEM_LIBRARY = "libSystem.B.dylib" if sys.platform == "darwin" else "libm.so.6"


def c_type_of(function: str) -> str:
    return "float" if function.endswith("f") and function[:-1] in INEXACT else "double"


def _bundled_library(functions: list[str], toolchain: Toolchain) -> Path:
    """A shared library, in which each function's name starts with `bundled_`."""
    lines = []
    for name in functions:
        kind, arguments = c_type_of(name), "xy"[: INEXACT[name]]
        parameters = ", ".join(f"{kind} {each}" for each in arguments)
        lines.append(f"{kind} {name}({parameters});")
        lines.append(
            f"{kind} bundled_{name}({parameters}) {{ return {name}({', '.join(arguments)}); }}"
        )
    source = folder_holding({"bundled.c": "\n".join([*lines, ""])}) / "bundled.c"
    calls = compile_cached("bundled.o", toolchain, [source], [], ["-c", "-fno-builtin"])
    files = [calls, *bundled_maths([calls], toolchain)]
    return compile_cached("bundled.so", toolchain, files, [], ["-shared", "-lm"])


def build_watched(navigator: Navigator) -> Path | None:
    """None if the navigator calls nothing whose result depends on the library."""
    toolchain = host_toolchain()
    functions = sorted(needed_by(compile_objects(navigator, toolchain)) & INEXACT.keys())
    if not functions:
        return None
    libraries = {"SYSTEM": _SYSTEM_LIBRARY, "BUNDLED": str(_bundled_library(functions, toolchain))}
    lines = [
        f"#define {key}_LIBRARY {json.dumps(path, ensure_ascii=False)}"
        for key, path in libraries.items()
    ]
    lines += [f"WATCH_{INEXACT[name]}({c_type_of(name)}, {name})" for name in functions]
    folder = folder_holding({"watched.h": "\n".join([*lines, ""])})
    watch = compile_cached("watch.o", toolchain, [RUNNER / "watch.c"], [folder], ["-c"])
    return build_runner(navigator, toolchain, [str(watch), "-ldl"]).path
