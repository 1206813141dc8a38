"""The exported library, used as a flight project would use it."""

import dataclasses
import re
import shutil
import subprocess

import numpy as np
import pytest

from flightground.export.initialiser import initialiser
from flightpil.records.navigator import built_in_navigators
from flightpil.records.tape import read_tape, write_tape
from support.flights import flightsw, needs, thorough
from support.sources import ROOT

STRICT = "-pedantic-errors -Wall -Wextra -Wshadow -Wconversion -Werror"
CORTEX_M7 = "-mcpu=cortex-m7 -mthumb -mfpu=fpv5-d16 -mfloat-abi=hard"


def run(*command, expect=0):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == expect, done.stdout + done.stderr
    assert "warning" not in done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    flightsw("export", "--out", folder)
    return folder


@pytest.fixture(scope="module")
def swarm(tmp_path_factory):
    needs("make", "cc")
    folder = tmp_path_factory.mktemp("one navigator")
    flightsw("export", "swarm", "--set", "gate_nis=12.5", "--out", folder)
    run("make", "-C", folder, "check", "examples")
    return folder


@pytest.mark.parametrize("compiler", ["gcc", thorough("clang")])
def test_it_builds_as_strict_c99_and_passes_its_tapes(everything, compiler):
    needs("make", compiler)
    settings = f"CC={compiler}", f"CFLAGS=-O1 {STRICT}", f"BUILD={compiler}"
    printed = run("make", "-C", everything, *settings, "check", "examples")
    assert printed.count("bit for bit") == len(list(everything.rglob("*.tape"))) > 20
    for name in built_in_navigators():
        printed = run(everything / compiler / f"{name}_example")
        assert "step 3, status 0" in printed
        assert "not the one that was exported" not in printed


@pytest.mark.parametrize(("library", "name"), [("swarm", "swarm"), thorough("everything", "pose")])
def test_it_builds_as_strict_c99_for_a_microcontroller(request, library, name):
    folder = request.getfixturevalue(library)
    needs("make", "arm-none-eabi-gcc")
    tools = "CC=arm-none-eabi-gcc", "AR=arm-none-eabi-ar"
    run("make", "-C", folder, *tools, f"CFLAGS=-O1 {STRICT} {CORTEX_M7}", "BUILD=m7")
    assert f"T fsw_{name}_step" in run("arm-none-eabi-nm", folder / "m7/libflightsw.a")


def test_every_public_header_is_valid_cpp(everything):
    needs("g++")
    headers = sorted((everything / "include").rglob("*.h"))
    source = everything / "all.cpp"
    source.write_text("".join(f'#include "{header}"\n' for header in headers))
    assert run("g++", *STRICT.split(), "-fsyntax-only", "-I", everything / "include", source) == ""


def test_every_header_that_the_manual_makes_public_is_under_include(everything):
    rows = (ROOT / "docs/c-api.md").read_text().partition("## What is public")[2].split("\n## ")[0]
    cells = re.findall(r"^\| `(num|filters)/(.*?) \|", rows, re.M)
    names = [f"{folder}/{name}" for folder, cell in cells for name in re.findall(r"\w+\.h", cell)]
    assert len(names) >= 14
    assert [name for name in names if not (everything / "include" / name).is_file()] == []
    assert (everything / "src/filters/srukf.h").is_file()


def test_a_cpp_project_links_it_through_cmake(swarm, tmp_path):
    needs("cmake", "g++")
    shutil.copytree(swarm, tmp_path / "flightsw")
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.16)\nproject(ours C CXX)\nadd_subdirectory(flightsw)\n"
        "add_executable(ours ours.cpp)\ntarget_link_libraries(ours flightsw::flightsw)\n"
    )
    (tmp_path / "ours.cpp").write_text(
        '#include "navigators/swarm/navigator.h"\n'
        "static fsw_swarm_state state;\nstatic fsw_swarm_config config;\n"
        "int main() { return fsw_swarm_init(&state, &config); }\n"
    )
    run("cmake", "-S", tmp_path, "-B", tmp_path / "built")
    run("cmake", "--build", tmp_path / "built")
    assert subprocess.run(tmp_path / "built/ours").returncode == 7  # FSW_BAD_CONFIG


def test_a_cross_build_by_cmake_passes_its_tapes(swarm, tmp_path):
    needs("cmake", "aarch64-linux-gnu-gcc", "qemu-aarch64")
    run("cmake", "-S", swarm, "-B", tmp_path, f"-DCMAKE_TOOLCHAIN_FILE={swarm}/cmake/rpi4.cmake")
    run("cmake", "--build", tmp_path)
    assert "0 tests failed out of 1" in run("ctest", "--test-dir", tmp_path)


def test_one_navigator_brings_only_what_it_needs_and_its_settings(swarm):
    names = {path.name for path in swarm.rglob("*")}
    assert "information.h" in names
    assert not {"cruise", "udu.h", "convolution.h"} & names
    assert ".gate_nis = 12.5," in (swarm / "examples/swarm/config.c").read_text()


def test_the_check_finds_each_kind_of_difference(swarm, tmp_path):
    tape, path = read_tape(swarm / "check/swarm/example.tape"), tmp_path / "changed.tape"

    def check(expect, **changes):
        write_tape(path, dataclasses.replace(tape, **changes))
        return run(swarm / "build/swarm_check", path, expect=expect)

    def flipped(records, byte):
        raw = bytearray(records.tobytes())
        raw[byte] ^= 1
        return np.frombuffer(raw, records.dtype).reshape(records.shape)

    outputs = flipped(tape.outputs, 5 * tape.outputs.itemsize + 16)
    assert "step 5 differs at byte 16" in check(1, outputs=outputs)
    assert "step 2 gave another status" in check(1, statuses=flipped(tape.statuses, 8))
    assert "state differs at byte 40" in check(1, end=flipped(tape.end, 40))
    assert "refused the config" in check(1, config=np.zeros_like(tape.config))
    assert "no outputs" in check(2, outputs=tape.outputs[:0])
    path.write_bytes((swarm / "check/swarm/example.tape").read_bytes()[:-3])
    assert "damaged" in run(swarm / "build/swarm_check", path, expect=2)
    assert "cannot read" in run(swarm / "build/swarm_check", tmp_path / "absent", expect=2)


def test_an_initialiser_keeps_a_negative_zero_and_an_all_zero_record():
    record = np.zeros((), [("a", "f8", (4,)), ("b", "i4"), ("c", "f8")])
    assert initialiser(record, {}).split() == ["{", ".a", "=", "{0.0},", "}"]
    record["a"][1], record["c"] = -0.0, -np.inf
    assert "".join(initialiser(record, {}).split()) == "{.a={0.0,-0.0},.c=-HUGE_VAL,}"


def test_a_misspelt_or_repeated_navigator_is_refused(tmp_path):
    assert "'cruise'" in flightsw("export", "cruse", "--out", tmp_path, expect=2).stderr
    assert "twice" in flightsw("export", "swarm", "swarm", "--out", tmp_path, expect=2).stderr
    assert not list(tmp_path.iterdir())
