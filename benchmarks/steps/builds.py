"""Compiles ours and Eigen's steps, for the host and for ARM."""

import os
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import cffi
import numpy as np

from flightpil.build.compile import compile_cached
from flightpil.build.toolchain import Toolchain, host_toolchain, load_target
from flightpil.records.navigator import Navigator, Records
from steps.problem import FOLDER, NAVIGATOR, Estimate, Problem

EIGEN = Path(os.environ.get("EIGEN_INCLUDE", "/usr/include/eigen3"))
_EIGEN_FLAGS = (
    "-std=c++17", "-O3", "-DNDEBUG", "-DEIGEN_NO_MALLOC", "-fno-exceptions", "-fno-math-errno",
    "-isystem", str(EIGEN),
)  # fmt: skip
EIGEN_WAYS = range(3)
"""To multiply. See eigen.cpp."""
UNFUSED = ("-ffp-contract=off",)
NATIVE = ("-march=native", "-ffp-contract=fast")
_ALIGNMENT = 64

_FFI: Any = cffi.FFI()
_FFI.cdef("""
    int bench_init(void *state, void *config);
    uint32_t bench_loop(void *state, void *work, size_t count, void *inputs, void *output);
""")


def why_no_eigen() -> str:
    if not (EIGEN / "Eigen").is_dir():
        return f"Eigen is not in {EIGEN}: install libeigen3-dev, or set EIGEN_INCLUDE"
    return "" if shutil.which(os.environ.get("CXX", "c++")) else "there is no C++ compiler"


def _compile(name: str, toolchain: Toolchain, source: str, *arguments: str) -> Path:
    return compile_cached(name, toolchain, [FOLDER / source], NAVIGATOR.include_folders, arguments)


def _library(toolchain: Toolchain, steps: Path) -> Any:
    loop = _compile("loop.o", host_toolchain(), "loop.c", "-c")
    return _FFI.dlopen(str(compile_cached("steps.so", toolchain, [steps, loop], [], ["-shared"])))


def ours_on_host(states: int, flags: tuple[str, ...] = ()) -> Any:
    toolchain = host_toolchain().with_flags(flags)
    return _library(toolchain, _compile("ours.o", toolchain, "ours.c", f"-DSTATES={states}", "-c"))


def _eigen(name: str, toolchain: Toolchain, states: int, way: int, stop: str) -> Path:
    return _compile(name, toolchain, "eigen.cpp", f"-DSTATES={states}", f"-DWAY={way}", stop)


def eigen_on_host(states: int, way: int, flags: tuple[str, ...]) -> Any:
    toolchain = Toolchain((os.environ.get("CXX", "c++"),), (*_EIGEN_FLAGS, *flags, "-fPIC"), "host")
    return _library(toolchain, _eigen("eigen.o", toolchain, states, way, "-c"))


def eigen_on_arm(states: int, way: int) -> Navigator:
    """By the same compiler as ours, as assembly that the harness then builds into its runner."""
    *python, _ = load_target("rpi4").toolchain_for(64).command
    flags: tuple[str, ...] = ("-target", "aarch64-linux-musl", "-mcpu=cortex_a72", "-g0")
    flags += ("-fno-stack-protector", "-fno-threadsafe-statics")
    toolchain = Toolchain((*python, "c++"), (*_EIGEN_FLAGS, *UNFUSED, *flags), "linux")
    assembly = _eigen("eigen.s", toolchain, states, way, "-S")
    return replace(NAVIGATOR, sources=[assembly, FOLDER / "no_heap.c"])


def _aligned(record: str) -> Records:
    """Every contender gets memory that starts on a cache line."""
    size = NAVIGATOR.dtype(record).itemsize
    room = np.zeros(size + _ALIGNMENT, np.uint8)
    start = -room.ctypes.data % _ALIGNMENT
    return room[start : start + size].view(NAVIGATOR.dtype(record))


class HostSteps:
    def __init__(self, library: Any, problem: Problem, form: str) -> None:
        self._library, self._problem, self._config = library, problem, problem.config(form)
        self._inputs = problem.inputs(len(problem.measured))
        self._state, self._work, self._output = map(_aligned, ("state", "work", "output"))

    def start(self) -> None:
        if self._library.bench_init(_FFI.from_buffer(self._state), _FFI.from_buffer(self._config)):
            raise RuntimeError("the benchmark's config was refused")

    def _play(self, inputs: Records) -> None:
        state, work, output = map(_FFI.from_buffer, (self._state, self._work, self._output))
        if self._library.bench_loop(state, work, len(inputs), _FFI.from_buffer(inputs), output):
            raise RuntimeError("a step of the benchmark failed")

    def play(self, steps: int) -> None:
        self._play(self._inputs[:steps])

    def estimate(self) -> Estimate:
        self._play(self._inputs[-1:])
        return self._problem.estimate(self._output[0])
