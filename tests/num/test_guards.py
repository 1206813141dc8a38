"""The edges of the numerical kernels that no navigator's run comes to."""

import ctypes
import faulthandler
import multiprocessing
import platform
import signal

import cffi
import numpy as np
import pytest

from flightpil.build.compile import compile_cached
from flightpil.build.toolchain import host_toolchain
from flightsw.num.self_test import ARITHMETIC_DIRECTED, ARITHMETIC_REORDERED
from flightsw.num.status import Status
from support.sides import InC
from support.twins import Twins

_UPWARD_AND_DOWNWARD = {"x86_64": (0x800, 0x400), "aarch64": (0x400000, 0x800000)}


@pytest.mark.parametrize("direction", [0, 1], ids=["upward", "downward"])
def test_the_self_test_finds_directed_rounding(direction):
    if platform.machine() not in _UPWARD_AND_DOWNWARD or platform.system() != "Linux":
        pytest.skip("the numbers of this machine's rounding modes are not known")
    twins, libm = Twins("num/self_test"), ctypes.CDLL("libm.so.6")
    assert twins.self_test() == 0
    libm.fesetround(_UPWARD_AND_DOWNWARD[platform.machine()][direction])
    try:
        faults = twins.self_test()
    finally:
        libm.fesetround(0)
    assert faults & ARITHMETIC_DIRECTED


def test_the_self_test_finds_a_compiler_that_regroups_sums(tmp_path):
    flags = "-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"
    (tmp_path / "sum.c").write_text("int regroups(double a, double b) { return a + b - a == b; }")
    toolchain = host_toolchain().with_flags(("-w", *flags))
    built = compile_cached("sum.so", toolchain, [tmp_path / "sum.c"], [], ["-shared"])
    if not ctypes.CDLL(str(built)).regroups(ctypes.c_double(1.0), ctypes.c_double(1e-20)):
        pytest.skip("this compiler regroups no sum at this level of optimisation")
    assert InC(Twins("num/self_test", *flags)).self_test() & ARITHMETIC_REORDERED


def test_a_read_past_the_end_of_an_argument_is_a_crash():
    vector = InC(Twins("num/vector"))
    assert vector.dot(4, np.ones(4), np.ones(4)) == 4.0

    def overrun():
        faulthandler.disable()
        vector.dot(5, np.ones(5), np.ones(4))

    child = multiprocessing.get_context("fork").Process(target=overrun)
    child.start()
    child.join()
    assert child.exitcode in (-signal.SIGSEGV, -signal.SIGBUS)


def test_a_checkpoint_is_not_restored_from_or_to_nowhere():
    checkpoint, stored = InC(Twins("num/checkpoint")), np.ones(8, np.uint8)
    state, seal, null = (
        np.zeros(8, np.uint8),
        checkpoint.checkpoint_seal(stored, 8),
        cffi.FFI().NULL,
    )
    for places in ((null, stored), (state, null)):
        assert checkpoint.checkpoint_restore(*places, 8, seal) == Status.NULL_POINTER
    assert not state.any()


@pytest.mark.parametrize("first", range(5))
def test_rows_are_added_only_from_the_first_element_asked_for(first):
    a, x, y = np.arange(15.0).reshape(3, 5), np.array([1.0, -2.0, 4.0]), np.ones(5)
    Twins("num/rows").add_rows(3, first, 5, a, x, y)
    assert y.tolist() == [1.0] * first + (1.0 + x @ a)[first:].tolist()
