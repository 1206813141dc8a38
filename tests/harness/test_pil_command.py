"""`flightsw pil` as a user runs it."""

import json
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from support.flights import flightsw, needs, quick_scenario, summary, thorough
from support.sources import C_CORE, ROOT
from support.toy import CRASH, HANG, copy_toy, edit

QUICK = quick_scenario("cruise")


def test_a_navigator_outside_the_tree_passes(toy, tmp_path):
    done = flightsw("pil", toy, "--out", tmp_path / "out", cwd=tmp_path)
    assert done.stderr == ""  # No progress bar in a pipe.
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        ".flightsw-files.json",
        "report.html",
        "summary.json",
        "junit.xml",
        "toy.tape",
        "toy.speedscope.json",
    }
    result = summary(tmp_path / "out")
    assert (result["format_version"], result["passed"], result["target"], result["emulated"]) == (
        1,
        True,
        "rpi4-emu",
        True,
    )
    (case,) = result["cases"]
    assert (case["name"], case["steps"], case["reference_steps"], case["bit_identical"]) == (
        "toy",
        8,
        8,
        True,
    )
    target = case["tapes"][0]["target"]
    assert (target["unit"], target["cpu_load"]) == ("instructions", None)
    assert ElementTree.parse(tmp_path / "out/junit.xml").find("testsuite").get("failures") == "0"


@pytest.mark.thorough
def test_a_fused_build_is_different_located_and_within_tolerance(tmp_path):
    arguments = [
        "pil",
        "cruise-venus",
        "--set",
        "legs=2",
        "--cflags=-ffp-contract=fast",
        "--out",
        tmp_path,
    ]
    assert "multiplications and additions are fused" in flightsw(*arguments, expect=1).stdout
    (case,) = summary(tmp_path)["cases"]
    assert not case["bit_identical"]
    assert case["first_difference"]["ulps"] >= 1
    assert case["first_difference"]["field"] in (tmp_path / "report.html").read_text()
    assert len(ElementTree.parse(tmp_path / "junit.xml").findall(".//failure")) == 1
    flightsw(*arguments, "--tolerance")
    result = summary(tmp_path)
    assert (result["passed"], result["cases"][0]["bit_identical"]) == (True, False)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("models/light.h", "299792.458", "2997.92458"),
        thorough(
            "filters/square_root.h",
            "fsw_sqrt(spread) * fsw_sqrt(variance)",
            "fsw_sqrt(spread + variance)",
        ),
    ],
    ids=["a digit in the speed of light", "a sum in Potter's factor"],
)
def test_a_planted_error_in_the_c_fails_both_modes(tmp_path, file, old, new):
    planted = tmp_path / "planted" / file
    planted.parent.mkdir(parents=True)
    shutil.copy(C_CORE / file, planted)
    edit(planted, old, new)
    # Only the target's build sees the changed header.
    arguments = [
        "pil",
        "cruise-saturn",
        "--set",
        "legs=2",
        f"--cflags=-DFSW_SMALL -I{tmp_path}/planted",  # The small build compiles sooner.
        "--out",
        tmp_path,
    ]
    assert "First at step" in flightsw(*arguments, expect=1).stdout
    assert "beyond the tolerance" in flightsw(*arguments, "--tolerance", expect=1).stdout
    shutil.copy(C_CORE / file, planted)
    flightsw(*arguments)  # The cache has noticed that the header changed.


def test_a_twin_that_differs_fails_even_with_a_tolerance(toy, tmp_path):
    edit(toy.parent / "toy.py", "sqrt(state.ud[0][0])", "sqrt(state.ud[0][0]) * (1 + 3e-16)")
    done = flightsw("pil", toy, "--tolerance", "--out", tmp_path, expect=1)
    assert "FAIL toy, Python reference" in done.stdout


def test_closed_loop_on_the_emulator_makes_the_same_tape(tmp_path):
    flightsw("pil", QUICK, "--out", tmp_path / "replay")
    flightsw("pil", QUICK, "--closed-loop", "--out", tmp_path / "loop")
    assert (tmp_path / "replay/quick.tape").read_bytes() == (
        tmp_path / "loop/quick.tape"
    ).read_bytes()


def test_budgets(toy, tmp_path):
    generous = [
        "--budget",
        "measure=1e6instr",
        "--budget",
        "stack=16KiB",
        "--budget",
        "code=1000KiB",
    ]
    flightsw("pil", toy, *generous, "--out", tmp_path)
    assert len(summary(tmp_path)["checks"]) == 7
    done = flightsw("pil", toy, "--budget", "10instr", "--out", tmp_path, expect=1)
    assert "FAIL toy, budget for largest propagate" in done.stdout
    done = flightsw(
        "pil",
        toy,
        "--target",
        "host",
        "--budget",
        "load=1e-12%",
        "--budget",
        "100s",
        "--out",
        tmp_path,
        expect=1,
    )
    assert done.stdout.count("FAIL toy") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--target", "zynq7000-emu", "--budget", "5ms"], "knows no board's time"),
        (["--budget", "5"], "a number and a unit"),
        (["--budget", "mesure=5instr"], "Did you mean 'measure'"),
        (["--budget", "1e999instr"], "too large for any run to exceed"),
        (["--budget", "1e30instr"], "too large for any run to exceed"),
        (["--budget", "stack=1e12KiB"], "too large for any run to exceed"),
        (["--budget", "naninstr"], "a number and a unit"),
        (["--baseline-margin", "1e300"], "no cost could exceed it"),
        (["--budget", "stack=5ms"], "does not suit"),
        (["--target", "rpi4emu"], "Did you mean 'rpi4-emu'"),
        (["--target", "rpi4"], "FLIGHTSW_HOST"),
        (["--host", "127.0.0.1"], "does not run on a board"),
        (["--target", "host", "--target", "rpi4-emu"], "but 2 targets"),
    ],
)
def test_bad_options(toy, tmp_path, options, message):
    assert message in flightsw("pil", toy, *options, cwd=tmp_path, expect=2).stderr


def test_a_baseline_passes_until_the_cost_rises(toy, tmp_path):
    baseline = tmp_path / "baseline.json"
    flightsw("pil", toy, "--save-baseline", baseline, "--out", tmp_path)
    assert json.loads(baseline.read_text())["format_version"] == 2
    arguments = ["pil", toy, "--baseline", baseline, "--out", tmp_path]
    flightsw(*arguments, "--baseline-margin", 0)
    assert (
        "says nothing of this target" in flightsw(*arguments, "--target", "host", expect=2).stderr
    )
    edit(
        toy.parent / "toy.c",
        "    work->one",
        "    for (volatile int i = 0; i < 9; i++) {}\n    work->one",
    )
    assert "FAIL toy, baseline for median measure" in flightsw(*arguments, expect=1).stdout


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (CRASH, "was 3: it crashed with SIGSEGV"),
        (HANG, "was 3: no answer for 5 s"),
        ("oops", "could not build"),
    ],
    ids=["crash", "hang", "compile error"],
)
def test_trouble_on_the_emulator_is_status_3(tmp_path, fault, message):
    done = flightsw(
        "pil",
        copy_toy(tmp_path / "toy", fault),
        "--timeout",
        5,
        "--out",
        tmp_path / "out",
        expect=3,
    )
    assert message in done.stderr
    assert list((tmp_path / "out").iterdir()) == []


def test_a_cases_name_stays_text(tmp_path):
    name = "<b onx='1'>&$x^{"
    case = copy_toy(tmp_path / name)
    flightsw("pil", case, case, "--target", "host", "--out", tmp_path / "out")
    assert "<b onx" not in (tmp_path / "out/report.html").read_text()
    assert [each["name"] for each in summary(tmp_path / "out")["cases"]] == [name, f"{name}-2"]
    assert (
        ElementTree.parse(tmp_path / "out/junit.xml").find(".//testcase").get("classname") == name
    )


def test_make_takes_the_host_from_its_command_line_alone(monkeypatch):
    needs("make")
    monkeypatch.setenv("HOST", "from-the-environment")
    monkeypatch.delenv("MAKEFLAGS", raising=False)

    def planned(*arguments):
        return subprocess.run(
            ["make", "-n", "pil", *arguments], cwd=ROOT, capture_output=True, text=True
        ).stdout

    assert "--host" not in planned("TARGET=rpi4")
    assert """--target 'rpi4' --host 'pi@a'\\''b $x'""" in planned("TARGET=rpi4", "HOST=pi@a'b $x")
