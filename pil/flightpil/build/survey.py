"""Builds a navigator for this machine with counters on its branches."""

from pathlib import Path

from flightpil.base.files import RUNNER
from flightpil.build.binding import binding_text
from flightpil.build.c_library import for_own_sources
from flightpil.build.compile import compile_cached, host_library, units_of, unused_code_flags
from flightpil.build.toolchain import bundled_host_toolchain
from flightpil.records.navigator import Navigator

# Clang places these counters in the source, before it optimises, so every kind of host counts the
# same. Keeping them in registers lets loops use SIMD still, and FSW_SMALL makes the build quick.
_INSTRUMENT = ("-O2", "-DFSW_SMALL", "-fprofile-instr-generate", "-mllvm", "-do-counter-promotion")


def build_survey(navigator: Navigator) -> Path:
    """The program of pil/runner/survey.c. The bundled compiler makes it, whatever CC is."""
    toolchain = bundled_host_toolchain()
    instrumenting = for_own_sources(navigator, toolchain.with_flags(_INSTRUMENT))
    folders = navigator.include_folders
    objects = [
        compile_cached(f"{source.stem}.o", instrumenting, [source], folders, ["-c"])
        for source in units_of(navigator)
    ]
    files = [RUNNER / "survey.c", *objects, *host_library(navigator)]
    arguments = ["-lm", *unused_code_flags(navigator, toolchain)]
    name = f"{navigator.name}-survey"
    return compile_cached(name, toolchain, files, folders, arguments, binding_text(navigator))
