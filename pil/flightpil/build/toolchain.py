"""Target descriptions, and the compilers that they name."""

import contextlib
import functools
import importlib.metadata
import os
import shlex
import shutil
import signal
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import pydantic

from flightpil.base.documents import Model, place_of, read_model
from flightpil.base.errors import BadInput, TargetError, suggest
from flightpil.base.files import TOOLCHAIN
from flightpil.base.options import MAX_BAUD, MIN_BAUD
from flightpil.base.zig import ZIG
from flightpil.build.core_timing import CoreTiming
from flightpil.build.serial_setup import SerialSetup

TARGET_VERSION = 1
# Without errno, sqrt is one instruction. Neither flag changes a result that IEEE 754 fixes.
CORE_FLAGS = ("-std=c99", "-O3", "-ffp-contract=off", "-fno-math-errno")
FREESTANDING_FLAGS = ("-ffreestanding", "-fno-stack-protector", "-fno-asynchronous-unwind-tables")


@dataclass(frozen=True)
class Toolchain:
    command: tuple[str, ...]
    flags: tuple[str, ...]
    system: Literal["host", "linux", "cortex-m7"]
    """What the program starts on."""
    board: tuple[Path, ...] = ()
    """Start-up code and a linker script that put a bare-metal runner on a serial line."""

    def with_flags(self, extra: tuple[str, ...]) -> "Toolchain":
        return replace(self, flags=self.flags + extra)

    @property
    def is_bundled(self) -> bool:
        return self.command == _ZIG

    @property
    def version(self) -> str:
        return _version(self.command)

    def run(self, arguments: Sequence[str]) -> subprocess.CompletedProcess[bytes]:
        """With the flags first. If this process is interrupted, all the compiler's stages end."""
        _version(self.command)  # Names a compiler that is missing.
        command, pipe = [*self.command, *self.flags, *arguments], subprocess.PIPE
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, process_group=0
        ) as process:
            try:
                output, errors = process.communicate()
            except BaseException:
                with contextlib.suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
                raise
        return subprocess.CompletedProcess(command, process.returncode, output, errors)


_ZIG = (ZIG, "cc")


@functools.cache
def _version(command: tuple[str, ...]) -> str:
    if command == _ZIG:
        try:
            return f"zig cc {importlib.metadata.version('ziglang')}"
        except importlib.metadata.PackageNotFoundError as error:
            raise TargetError("the cross compiler is missing: pip install ziglang.") from error
    try:
        done = subprocess.run([*command, "--version"], capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise TargetError(
            f"cannot run the C compiler {shlex.join(command)!r}. Install it, or name another "
            "in CC (for this machine) or in the target's description."
        ) from error
    return done.stdout.partition("\n")[0].strip()


def _command(compiler: str) -> tuple[str, ...]:
    return _ZIG if compiler == "zig" else tuple(shlex.split(compiler))


def host_toolchain() -> Toolchain:
    """The compiler in CC, or the system's, or else the cross compiler, which can do this too."""
    found = next(filter(shutil.which, ("cc", "gcc", "clang")), "zig")
    return Toolchain(_command(os.environ.get("CC") or found), (*CORE_FLAGS, "-fPIC"), "host")


def bundled_toolchain(flags: Sequence[str]) -> Toolchain:
    """For objects alone, of whatever processor the flags name."""
    return Toolchain(_ZIG, (*CORE_FLAGS, *flags), "host")


def bundled_host_toolchain() -> Toolchain:
    """For this machine, and the same compiler on every machine."""
    return Toolchain(_ZIG, (*CORE_FLAGS, "-fPIC"), "host")


class _Build(Model):
    compiler: str
    flags: list[str] = []
    system: Literal["linux", "cortex-m7"] = "linux"
    board: list[str] = []


Cpu = Literal[
    "cortex-m4", "cortex-a7", "cortex-a9", "cortex-a15", "cortex-a53", "cortex-a72", "max"
]
# The keys that suit each way of running.
_KEYS = {
    "local": set(),
    "ssh": {"base", "bits", "build", "timing"},
    "emulator": {"base", "bits", "build", "cpu", "timing"},
    "executable": {"command", "cost_unit", "emulated"},
    "serial": {"base", "build", "port", "baud", "flash", "emulated"},
    "qemu": {"base", "build", "machine"},
}


class _Description(Model):
    description: str = ""
    run: Literal["emulator", "ssh", "local", "executable", "serial", "qemu"]
    base: str | None = None
    bits: Literal[32, 64] | None = None
    build: dict[Literal["32", "64"], _Build] = {}
    cpu: Cpu | None = None
    timing: CoreTiming | None = None
    command: list[str] = []
    cost_unit: Literal["ns", "instructions"] = "ns"
    emulated: bool = False
    port: str | None = None
    baud: int | None = pydantic.Field(None, ge=MIN_BAUD, le=MAX_BAUD)
    flash: list[str] = []
    machine: str = ""


@dataclass(frozen=True)
class Executable:
    """A program that the user has built, which speaks the runner's protocol."""

    command: tuple[str, ...]
    folder: Path
    """Where it is started."""
    cost_unit: Literal["ns", "instructions"] = "ns"
    emulated: bool = False


@dataclass(frozen=True)
class Target:
    name: str
    description: str
    run: str
    toolchains: dict[int, Toolchain]
    """By word size. Empty for a local target, which uses the host's compiler."""
    cpu: Cpu | None = None
    executable: Executable | None = None
    timing: CoreTiming | None = None
    serial: SerialSetup | None = None

    def toolchain_for(self, bits: int) -> Toolchain:
        if bits not in self.toolchains:
            raise BadInput(
                f"the target {self.name} has no {bits}-bit build. If the board can run its "
                f"other, give --bits {min(self.toolchains)}."
            )
        return self.toolchains[bits]


def built_in_targets() -> dict[str, Path]:
    return {path.stem: path for path in sorted((TOOLCHAIN / "targets").glob("*.toml"))}


def _built_in(name: str) -> Path:
    built_in = built_in_targets()
    if name not in built_in:
        hint = (
            f"For a program, write ./{name}." if Path(name).is_file() else suggest(name, built_in)
        )
        raise BadInput(f"unknown target {name!r}. {hint}")
    return built_in[name]


def load_target(name: str) -> Target:
    """A built-in target by its name; any other by the path of its description or its program."""
    is_description = name.lower().endswith(".toml")
    if os.sep in name and not is_description:
        program = Executable((str(Path(name).absolute()),), Path.cwd())
        return Target(Path(name).name, "", "executable", {}, executable=program)
    path = Path(name) if is_description else _built_in(name)
    stated = read_model(_Description, path, TARGET_VERSION)
    if unused := stated.model_fields_set - _KEYS[stated.run] - {"description", "run"}:
        key = min(unused)
        raise BadInput(f'{place_of(path, key)}: {key} does not apply with run = "{stated.run}".')
    if stated.run == "executable":
        if not stated.command:
            raise BadInput(f"{path}: command is missing: a list of the program and its arguments.")
        folder = path.resolve().parent
        program = Executable(tuple(stated.command), folder, stated.cost_unit, stated.emulated)
        return Target(path.stem, stated.description, stated.run, {}, executable=program)
    base = load_target(_built_in(stated.base).stem) if stated.base else None
    toolchains = dict(base.toolchains) if base else {}
    for bits, build in stated.build.items():
        flags = (*CORE_FLAGS, *FREESTANDING_FLAGS, *build.flags)
        board = tuple((path.parent / name).resolve() for name in build.board)
        toolchains[int(bits)] = Toolchain(_command(build.compiler), flags, build.system, board)
    if stated.run in ("serial", "qemu"):
        return _on_a_serial_line(path, stated, toolchains)
    if any(each.board for each in toolchains.values()):
        raise BadInput(f'{path}: a build with `board` needs run = "serial" or "qemu".')
    if stated.bits:
        toolchains = {bits: each for bits, each in toolchains.items() if bits == stated.bits}
    if (stated.run == "local") == bool(toolchains):
        raise BadInput(f"{path}: a target needs a [build.64] or [build.32] unless it is local.")
    timing = stated.timing or _inherited_timing(base, stated.cpu)
    return Target(path.stem, stated.description, stated.run, toolchains, stated.cpu, timing=timing)


def _on_a_serial_line(path: Path, stated: _Description, toolchains: dict[int, Toolchain]) -> Target:
    emulated = stated.emulated if "emulated" in stated.model_fields_set else None
    flash, folder = tuple(stated.flash), path.resolve().parent
    setup = SerialSetup(stated.port, stated.baud, flash, folder, emulated, stated.machine)
    boards = [each.board if each.system == "cortex-m7" else () for each in toolchains.values()]
    setup.check(path, stated.run, boards)
    return Target(path.stem, stated.description, stated.run, toolchains, serial=setup)


def _inherited_timing(base: Target | None, cpu: Cpu | None) -> CoreTiming | None:
    """A target that names another core has none of its base's timings."""
    if base is None or base.timing is None:
        return None
    return base.timing if cpu in (None, "max", base.timing.core.lower()) else None
