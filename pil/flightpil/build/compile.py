"""Compiles any navigator for any toolchain."""

import dataclasses
import functools
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from flightpil.base.digests import file_digest
from flightpil.base.errors import TargetError
from flightpil.base.files import C_CORE, RUNNER, TOOLCHAIN
from flightpil.build.binding import binding_text
from flightpil.build.c_library import for_own_sources, helpers_for_runner, library_for
from flightpil.build.compiler import HASH_DIGITS as HASH_DIGITS
from flightpil.build.compiler import compile_cached as compile_cached
from flightpil.build.compiler import with_hash
from flightpil.build.inputs import inputs_of
from flightpil.build.own_layout import check_layout
from flightpil.build.toolchain import Toolchain, host_toolchain
from flightpil.generate.names import is_generated
from flightpil.generate.own import folder_holding
from flightpil.records.layout import include_closure
from flightpil.records.navigator import Navigator

SERIAL_RUNNER_SOURCES = ("runner.c", "frames.c", "brief.c", "line.c")


@dataclass(frozen=True)
class Build:
    path: Path
    hash: str
    toolchain: Toolchain
    objects: list[Path]
    """The navigator's own code, apart from the runner's."""
    library: Sequence[Path] = ()
    """What that code calls of the C library, and of the compiler's helpers."""


def _generated_names(navigator: Navigator) -> dict[Path, str]:
    """Each generated source, as an #include would name it."""
    folders = [each.resolve() for each in navigator.include_folders]
    return {
        source: source.resolve().relative_to(folder).as_posix()
        for source in navigator.sources
        for folder in folders
        if source.resolve().is_relative_to(folder) and is_generated(source)
    }


def units_of(navigator: Navigator) -> list[Path]:
    """Its sources, with the generated ones as a single file, which is quicker to go through."""
    names = _generated_names(navigator)
    whole = "".join(f'#include "{name}"\n' for name in names.values())
    together = [folder_holding({"whole.c": whole}) / "whole.c"] if names else []
    return [*(each for each in navigator.sources if each not in names), *together]


def compile_objects(navigator: Navigator, toolchain: Toolchain) -> list[Path]:
    """One for each source, as in a flight project."""
    toolchain = for_own_sources(navigator, toolchain)
    folders, names, shared = navigator.include_folders, _generated_names(navigator), None
    if names:
        # One run of the preprocessor finds what all of them read.
        shared = inputs_of(toolchain, units_of(navigator)[-1:], folders, ["-c"], with_hash(""))
    objects = []
    for source in navigator.sources:
        name = names.get(source, source.name).replace("/", "-").removesuffix(".c")
        inputs = None
        if shared and source in names:
            inputs = dataclasses.replace(shared, digest=shared.digest + file_digest(source))
        objects.append(
            compile_cached(f"{name}.o", toolchain, [source], folders, ["-c"], "", inputs)
        )
    return objects


def preprocessed(
    navigator: Navigator, toolchain: Toolchain, source: Path, flags: Sequence[str]
) -> str:
    folders = [f"-I{folder}" for folder in navigator.include_folders]
    done = for_own_sources(navigator, toolchain).run([*flags, *folders, "-E", str(source)])
    if done.returncode != 0:
        message = done.stderr.decode(errors="replace").partition("\n")[0]
        raise TargetError(f"{toolchain.version} could not read {source.name}: {message}")
    return done.stdout.decode(errors="surrogateescape")


def _link(
    name: str, navigator: Navigator, toolchain: Toolchain, files: list[Path], arguments: list[str]
) -> Build:
    objects = compile_objects(navigator, toolchain)
    check_layout(navigator, toolchain)
    library = library_for(navigator, toolchain, objects)
    files = [*files, *objects, *library, *helpers_for_runner(toolchain, objects + library)]
    # A project's own headers could hide the runner's, which does not need them.
    folders = [*navigator.include_folders, RUNNER] if navigator.has_twin else [C_CORE, RUNNER]
    arguments = [*arguments, *unused_code_flags(navigator, toolchain)]
    path = compile_cached(name, toolchain, files, folders, arguments, binding_text(navigator))
    return Build(path, path.parent.name, toolchain, objects, library)


def unused_code_flags(navigator: Navigator, toolchain: Toolchain) -> list[str]:
    """A project's files may hold other functions, which call drivers that are not here."""
    if navigator.has_twin:
        return []
    is_apple = toolchain.system == "host" and sys.platform == "darwin"
    return ["-Wl,-dead_strip" if is_apple else "-Wl,--gc-sections"]


def host_library(navigator: Navigator) -> list[Path]:
    """For another build on this machine, so that it computes what host C does."""
    toolchain = host_toolchain()
    if navigator.has_twin:
        return []
    return library_for(navigator, toolchain, compile_objects(navigator, toolchain))


def host_dependencies(navigator: Navigator) -> list[Path]:
    """Each file that the navigator's host build reads, but for the compiler's own headers."""
    toolchain, folders = for_own_sources(navigator, host_toolchain()), navigator.include_folders
    files = {navigator.path, *include_closure([navigator.header], folders)}
    for source in units_of(navigator):
        inputs = inputs_of(toolchain, [source], folders, ["-c"], with_hash(""))
        files |= {*inputs.sources, *inputs.named} - {source}
    files |= {source.resolve() for source in navigator.sources}
    return sorted(files)


def build_library(navigator: Navigator) -> Build:
    """The shared library that the `c` engine loads."""
    files = [RUNNER / "library.c", RUNNER / "hosted.c"]
    return _link(f"{navigator.name}.so", navigator, host_toolchain(), files, ["-shared", "-lm"])


def _for_a_serial_line(
    files: list[Path], arguments: list[str], toolchain: Toolchain
) -> tuple[list[Path], list[str]]:
    """The board's own files take the place of the emulator's start-up code and memory map."""
    kept = [each for each in files if each.with_suffix("") != TOOLCHAIN / "cortex_m7"]
    added = [*(RUNNER / name for name in SERIAL_RUNNER_SOURCES), *toolchain.board]
    return list(dict.fromkeys([*kept, *added])), [*arguments, "-DRUNNER_ON_SERIAL"]


def build_runner(navigator: Navigator, toolchain: Toolchain, linked: Sequence[str] = ()) -> Build:
    """The program that plays this navigator's tapes on a target."""
    files = [RUNNER / "runner.c", RUNNER / "frames.c"]
    if toolchain.system == "linux":
        files += [TOOLCHAIN / "linux_arm.c", TOOLCHAIN / "memory.c"]
        arguments = ["-nostdlib", "-static"]
    elif toolchain.system == "cortex-m7":
        files += [TOOLCHAIN / "cortex_m7.c", TOOLCHAIN / "memory.c", TOOLCHAIN / "cortex_m7.ld"]
        arguments = ["-nostdlib", "-static", "-Wl,--entry=reset_handler"]
        if toolchain.board:
            files, arguments = _for_a_serial_line(files, arguments, toolchain)
    else:
        files += [RUNNER / "main.c", RUNNER / "hosted.c"]
        arguments = ["-lm", "-pthread"]
    return _link(f"{navigator.name}-runner", navigator, toolchain, files, [*linked, *arguments])


def build_counter() -> Path:
    """The emulator's instruction counter and profiler, for this machine."""
    files = [RUNNER / "counter.c", RUNNER / "profile.c"]
    return compile_cached("counter.so", host_toolchain(), files, [C_CORE], ["-shared"])


def code_bytes(build: Build) -> int | None:
    """The navigator's instructions and constants. None where objects are not ELF, as on macOS."""
    return _code_bytes((*build.objects, *build.library))


@functools.cache  # A campaign starts a runner for each run.
def _code_bytes(objects: tuple[Path, ...]) -> int | None:
    from elftools.common.exceptions import ELFError
    from elftools.elf.constants import SH_FLAGS
    from elftools.elf.elffile import ELFFile

    total = 0
    for path in objects:
        with path.open("rb") as file:
            try:
                sections = list(ELFFile(file).iter_sections())
            except ELFError:
                return None
            for section in sections:
                unwinding = section.name.startswith((".eh_frame", ".ARM.ex"))
                if section["sh_flags"] & SH_FLAGS.SHF_ALLOC and not unwinding:
                    total += section["sh_size"] if section["sh_type"] != "SHT_NOBITS" else 0
    return total


def image_bytes(build: Build) -> tuple[int, int]:
    """The flash and the RAM of a bare-metal image: the navigator, the runner and the stack."""
    from elftools.elf.constants import SH_FLAGS
    from elftools.elf.elffile import ELFFile

    with build.path.open("rb") as file:
        sections = [
            each for each in ELFFile(file).iter_sections() if each["sh_flags"] & SH_FLAGS.SHF_ALLOC
        ]
    flash = ram = 0
    for each in sections:
        # toolchain/cortex_m7.ld keeps room in flash for the config.
        is_config, is_stored = each.name == ".constant", each["sh_type"] != "SHT_NOBITS"
        is_variable = not is_stored or each["sh_flags"] & SH_FLAGS.SHF_WRITE
        flash += each["sh_size"] if is_config or is_stored else 0
        ram += each["sh_size"] if is_variable and not is_config else 0
    return flash, ram
