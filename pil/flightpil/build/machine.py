"""The processor that a toolchain compiles for, in the bundled compiler's terms."""

import functools
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from flightpil.base.errors import TargetError
from flightpil.base.zig import ZIG_SOURCES
from flightpil.build.toolchain import Toolchain

_SINGLE, _DOUBLE = 4, 8
"""Bits of __ARM_FP."""


@dataclass(frozen=True)
class Machine:
    architecture: str
    """As musl names it."""
    triple: str
    cpu: str
    has_doubles: bool = True
    """In its hardware."""

    @property
    def flags(self) -> tuple[str, ...]:
        return "-target", self.triple, f"-mcpu={self.cpu}"

    @property
    def header_folders(self) -> list[Path]:
        """Of the C library."""
        names = (f"{self.architecture}-linux-musl", "generic-musl")
        return [ZIG_SOURCES / "libc" / "include" / name for name in names]


def _macros(toolchain: Toolchain) -> dict[str, str]:
    done = toolchain.run(["-dM", "-E", "-x", "c", os.devnull])
    if done.returncode != 0:
        message = done.stderr.decode(errors="replace").strip()
        raise TargetError(f"{toolchain.version} refused its flags:\n{message}")
    lines = (line.split(maxsplit=2) for line in done.stdout.decode(errors="replace").splitlines())
    return {words[1]: words[2] for words in lines if len(words) == 3}


def _arm_32(macros: dict[str, str]) -> Machine:
    floats = int(macros.get("__ARM_FP", "0"), 0)
    abi = "eabihf" if "__ARM_PCS_VFP" in macros else "eabi"
    has_doubles = bool(floats & _DOUBLE)
    if macros.get("__ARM_ARCH_PROFILE") not in ("'M'", "77"):
        return Machine("arm", f"arm-freestanding-{abi}", "generic+v7a+vfp3d16", has_doubles)
    if has_doubles:
        cpu = "cortex_m7+fp_armv8d16"
    elif floats & _SINGLE:
        cpu = "cortex_m4+vfp4d16sp"
    else:
        cpu = "cortex_m3" if macros.get("__ARM_ARCH_ISA_THUMB") == "2" else "cortex_m0"
    return Machine("arm", f"thumb-freestanding-{abi}", cpu, has_doubles)


@functools.cache
def machine_of(toolchain: Toolchain) -> Machine:
    """The compiler is asked, so that any of them and any flags will do."""
    macros = _macros(toolchain)
    if "__arm__" in macros:
        return _arm_32(macros)
    architecture = "aarch64" if "__aarch64__" in macros else "x86_64"
    system = "macos" if sys.platform == "darwin" else "linux-gnu"
    if toolchain.system != "host":
        system = "freestanding-none"
    return Machine(architecture, f"{architecture}-{system}", "baseline")
