"""The C core stands alone, builds without a warning, and refuses unsound arithmetic."""

import subprocess

import pytest

from flightground.review import analysers
from flightground.review.binary import ALLOWED, COMPILER_HELPERS
from flightground.review.machine_code import read_objects
from flightpil.build.compile import build_runner, compile_cached, units_of
from flightpil.build.toolchain import host_toolchain, load_target
from flightpil.records.navigator import built_in_navigators, load_navigator
from support.flights import needs, thorough
from support.sources import C_CORE, c_files

WARNINGS = (*analysers.WARNINGS, "-Werror")


def toolchain_of(target):
    if target == "host":
        return host_toolchain()
    if "gcc" in target:
        needs("aarch64-linux-gnu-gcc")
    (toolchain,) = load_target(target).toolchains.values()
    return toolchain


def outside_needs(objects):
    """Symbols that are used but not defined, and sections that can be written."""
    code = read_objects(objects)
    return (code.outside - ALLOWED - COMPILER_HELPERS) | code.writable


def navigators_on(usual, others):
    """A build takes seconds, so `make test` gives the other targets one navigator."""
    for name in built_in_navigators():
        yield from ((name, target) for target in usual)
        yield from ((name, each) if name == "cruise" else thorough(name, each) for each in others)


@pytest.mark.parametrize(
    ("name", "target"), list(navigators_on(["rpi4-emu"], ["rpi4-armhf-emu", "rpi4-gcc-emu"]))
)
def test_the_core_needs_no_outside_symbol_and_has_no_writable_global(name, target):
    build = build_runner(load_navigator(name), toolchain_of(target))
    assert outside_needs(build.objects) == set()


def test_a_planted_library_call_and_global_are_found(tmp_path):
    source = tmp_path / "bad.c"
    source.write_text(
        "double sin(double); double last; double f(double x) { return last = sin(x); }"
    )
    built = compile_cached("bad.o", toolchain_of("rpi4-emu"), [source], [], ["-c"])
    assert outside_needs([built]) == {"sin", ".bss"}


@pytest.mark.parametrize(
    ("name", "target"),
    list(navigators_on(["rpi4-emu", "cortex-m7-emu"], ["host", "rpi4-armhf-emu"])),
)
def test_the_core_builds_with_warnings_as_errors(name, target):
    navigator, toolchain = load_navigator(name), toolchain_of(target).with_flags(WARNINGS)
    # GCC finds some faults only as it optimises. Clang finds all of its own without.
    level = ["-O0"] if toolchain.is_bundled else ["-O2", "-DFSW_SMALL"]
    for unit in units_of(navigator):
        folders = navigator.include_folders
        assert compile_cached("unit.o", toolchain, [unit], folders, ["-c", *level]).exists()


@pytest.mark.parametrize("target", ["host", "rpi4-emu", "rpi4-armhf-emu"])
def test_the_runner_builds_with_warnings_as_errors(target):
    toolchain = toolchain_of(target).with_flags(WARNINGS)
    assert build_runner(load_navigator("swarm"), toolchain).path.exists()


def check_syntax(header, *flags):
    toolchain = host_toolchain()
    command = [
        *toolchain.command,
        *toolchain.flags,
        *flags,
        "-I",
        C_CORE,
        "-fsyntax-only",
        "-xc",
        "-",
    ]
    source = f'#include "{header}"\nint not_empty;\n'
    return subprocess.run(command, input=source, capture_output=True, text=True)


def test_every_header_stands_alone():
    for header in (path for path in c_files() if path.suffix == ".h"):
        done = check_syntax(header, *WARNINGS)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("flag", ["-ffast-math", "-ffinite-math-only"])
def test_the_headers_refuse_fast_maths(flag):
    assert "needs IEEE 754" in check_syntax("num/scalar.h", flag).stderr
