"""Each check that builds or runs the C passes a sound navigator, and finds a planted violation."""

import os
import shutil

import pytest

from flightground.cases.load import load_case
from flightground.cases.probes import first_tape
from flightground.review import accuracy, binary, coverage, equivalence, gcov
from flightground.review.core import Core
from flightground.review.exercises import pytest_run
from support.flights import needs
from support.sources import C_CORE
from support.toy import copy_toy, edit, on_arm_from_step_4

RECURSION = """\
__attribute__((noinline)) static double fall(double x) {
    return x < 1.0 ? x : fall(x - 1.0) * fall(x - 2.0) + x;
}
"""


def toy(folder, before_step="", above=""):
    path = copy_toy(folder / "toy", before_step)
    edit(path.with_name("toy.c"), '#include "toy.h"\n', f'#include "toy.h"\n{above}')
    return load_case(str(path))


def failures(case, target="rpi4-emu", measured=None):
    builds = [binary.compile_for(case.navigator, target)]
    claims = [*binary.binary_claims(builds), binary.stack_claim(builds, measured or {})]
    return {claim.key: claim.findings[0].text for claim in claims if claim.findings}


@pytest.mark.parametrize("target", binary.TARGETS)
def test_recursion_is_found_in_the_machine_code_and_leaves_the_stack_unbounded(tmp_path, target):
    case = toy(tmp_path, "state->time_s += fall(input->time_s);", RECURSION)
    assert failures(case, target) == {"recursion": "fall", "stack": "no bound for fall"}


@pytest.mark.parametrize(
    ("statement", "above", "key", "words"),
    [
        ("if (!malloc(8)) { return FSW_OK; }", "void *malloc(size_t size);", "heap", "malloc"),
        ("state->time_s = sin(input->time_s);", "double sin(double x);", "symbols", "sin"),
        ("calls++;", "static volatile int calls;", "globals", ".bss"),
        ("volatile char big[20000]; big[input->kind] = 1; (void)big[0];", "", "stack", "20,"),
    ],
)
def test_a_violation_in_the_binary_is_found(tmp_path, statement, above, key, words):
    assert words in failures(toy(tmp_path, statement, above))[key]


def test_the_measured_stack_is_within_the_bound_and_one_above_it_is_found(tmp_path):
    case = toy(tmp_path)
    matrix = equivalence.play_all({(case.navigator, "plain"): first_tape(case)}, ["rpi4-emu"])
    assert matrix.stack_bytes["toy", "rpi4-emu"] > 0
    assert failures(case, measured=matrix.stack_bytes) == {}
    assert "above the bound" in failures(case, measured={("toy", "rpi4-emu"): 9000})["stack"]


def test_the_matrix_shows_the_engine_that_differs_and_the_one_that_is_missing(
    tmp_path, monkeypatch
):
    case = toy(tmp_path, on_arm_from_step_4("state->time_s += 1e-9;"))
    tapes = {(case.navigator, "plain"): first_tape(case)}
    monkeypatch.setitem(equivalence._PROGRAMS, "rpi4-gcc-emu", "a-compiler-that-is-not-here")
    matrix = equivalence.play_all(tapes, ["reference", "rpi4-emu", "rpi4-gcc-emu"])
    claim = equivalence.equivalence_claim(tapes, matrix)
    assert claim.status == "failed"
    assert claim.figures["toy plain"] == {
        "reference": True,
        "rpi4-emu": False,
        "rpi4-gcc-emu": None,
    }


def test_an_inexact_elementary_function_is_found(tmp_path):
    assert accuracy.accuracy_claim(C_CORE, 50).status == "passed"
    shutil.copytree(C_CORE / "num", tmp_path / "num")
    exact = "return fsw_shifted_sin(x, 1);"
    edit(tmp_path / "num/elementary.h", exact, exact.replace(";", " * (1.0 + 1e-15);"))
    assert [each.place for each in accuracy.accuracy_claim(tmp_path, 50).findings] == ["cos"]


TEST_OF_SIGN = """\
import ctypes, os, shlex, subprocess

def test_sign(tmp_path):
    library = tmp_path / "sign.so"
    command = [*shlex.split(os.environ["CC"]), "-shared", "-fPIC", {source!r}, "-o", library]
    subprocess.run(command, check=True)
    assert ctypes.CDLL(library).sign({argument}) == {sign}
"""


def sign_and_its_tests(tmp_path):
    source = tmp_path / "core/sign.c"
    source.parent.mkdir()
    source.write_text("int sign(int x) {\n if (x < 0) {\n  return -1;\n }\n return 1;\n}\n")
    tests = {}
    for name, argument, sign in [("plus", 5, 1), ("minus", -5, -1)]:
        tests[name] = tmp_path / f"test_{name}.py"
        text = TEST_OF_SIGN.format(source=str(source), argument=argument, sign=sign)
        tests[name].write_text(text)
    return Core.under(source.parent), {name: pytest_run(path) for name, path in tests.items()}


def covered(core, runs):
    return coverage.coverage_claim(coverage.measure(core, runs), coverage.Scope())


def stand_in(tmp_path, monkeypatch, **scripts):
    """Puts shell scripts first on the path."""
    folder = tmp_path / "bin"
    folder.mkdir()
    for name, script in scripts.items():
        program = folder / name.replace("_", "-")
        program.write_text(f"#!/bin/sh\n{script}\n")
        program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize("compiler", ["GCC", "Clang"])
def test_code_that_no_test_reaches_is_found(tmp_path, monkeypatch, compiler):
    needs(*(("gcc", "gcov") if compiler == "GCC" else ("clang", "llvm-cov")))
    monkeypatch.setattr(gcov, "_with_mcdc", tuple)
    if compiler == "Clang":  # As on a Mac.
        stand_in(tmp_path, monkeypatch, gcc='exec clang "$@"', gcov='exec llvm-cov gcov "$@"')
    core, tests = sign_and_its_tests(tmp_path)
    half = covered(core, {"plus": tests["plus"]})
    # Clang counts the closing brace too.
    lines = 3 / 4 if half.result.endswith("GCC") else 4 / 5
    assert (half.status, half.figures) == ("failed", {"line": lines, "branch": 0.5})
    whole = coverage.measure(core, tests)
    assert "Clang 19" in coverage.mcdc_claim(core, whole, coverage.Scope()).not_run
    assert whole.tests == {"sign": ["plus", "minus"]}
    assert coverage.coverage_claim(whole, coverage.Scope()).status == "passed"


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("echo broken >&2; exit 1", "gcov failed: broken"),
        ("exit 0", "gcov printed no coverage"),
        ("echo '{\"files\": 3}'", "no coverage that is understood"),
    ],
)
def test_a_gcov_that_does_not_work_gives_no_figure(tmp_path, monkeypatch, script, reason):
    needs("gcc")
    monkeypatch.setattr(gcov, "_with_mcdc", tuple)
    stand_in(tmp_path, monkeypatch, gcov=script, llvm_cov=script)
    claim = covered(*sign_and_its_tests(tmp_path))
    assert (claim.status, claim.figures, claim.result) == ("not run", {}, "")
    assert "was not measured" in claim.not_run and reason in claim.not_run


def test_tests_that_leave_no_counts_give_no_figure(tmp_path):
    needs("gcc", "gcov")
    core, tests = sign_and_its_tests(tmp_path)
    (tmp_path / "test_plus.py").write_text("def test_nothing_is_built(): assert False")
    assert "no test left any counts (plus: " in coverage.measure(core, {"plus": tests["plus"]})
