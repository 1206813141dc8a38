"""`pil` and the other commands, on C that has no twin."""

import math
import re
import subprocess

import pytest

from flightground import api
from flightpil.analysis.bounds import check_bounds
from flightpil.analysis.replay import replay
from flightpil.analysis.sanitizers import sanitize
from flightpil.build.globals import globals_of
from flightpil.build.toolchain import host_toolchain
from support.c_alone import copy_example, loaded, small
from support.flights import HOST_C, flightsw, needs, record, summary, thorough
from support.serial_board import MOCK_HAL, Board, write_project
from support.sources import ROOT
from support.toy import edit

EXAMPLE = ROOT / "examples/beacon"
SMALL_TARGETS = ["cortex-m4-emu", thorough("cortex-m7-emu"), thorough("cortex-m7-qemu")]
GLOBALS = {"before": "float total;", "step": "static int n; output->y = (total += input->x) / ++n;"}


def pil(folder, *options, out=None, expect=0):
    if "cortex-m7-qemu" in options:
        needs("qemu-system-arm")
    return flightsw("pil", folder, *options, "--out", out or folder / "out", expect=expect).stdout


def test_the_example_is_equivalent_on_a_cortex_m4():
    with api.open_target("cortex-m4-emu") as target:
        target.assert_equivalent(EXAMPLE)
        assert not target.sampled


@pytest.mark.thorough
@pytest.mark.parametrize("target", ["rpi4-emu", "cortex-m4-emu", "cortex-m7-emu", "cortex-m7-qemu"])
def test_the_example_gives_the_same_bits(tmp_path, target):
    assert not list(EXAMPLE.rglob("*.py"))
    said = pil(EXAMPLE, "--target", target, out=tmp_path)
    assert f"PASSED: Host C and {target} (emulated) give the same bits." in said
    assert "host C is the reference" in said
    assert "Python reference" not in (tmp_path / "report.html").read_text()
    (case,) = summary(tmp_path)["cases"]
    assert (case["reference"], case["target_steps"], case["complete"]) == ("c", 100, True)
    assert case["stack_bytes"] > 200
    assert not case["notes"]
    if target.endswith("-emu"):
        assert {"sinf", "atan2f", "track_update"} <= {each["function"] for each in case["profile"]}


@pytest.mark.parametrize("target", [thorough("rpi4-armhf-emu"), *SMALL_TARGETS])
def test_a_long_that_overflows_at_32_bits_is_caught_at_its_step(tmp_path, target):
    folder = copy_example(tmp_path / "beacon")
    planted = """const long now_us = (long)input->time_s * 1000000L;
        track_predict(&state->track, (float)((double)now_us / 1e6 - state->time_s));"""
    edit(
        folder / "adapter.c",
        "track_predict(&state->track, (float)(input->time_s - state->time_s));",
        planted,
    )
    if target == "cortex-m7-qemu":
        needs("qemu-system-arm")
    with api.open_target(target) as opened, pytest.raises(AssertionError) as failure:
        opened.assert_equivalent(folder)
    said = str(failure.value)
    # The steps are 30 s apart from 30 s on, and 2^31 microseconds are 2,147 s.
    assert re.search(f"beacon, {target}: 29 of 100 outputs differ. First at step 71,", said)
    assert "It begins in step 71, after which state.track.x[0] is" in said
    assert "a long has 64 bits in host C and 32 there" in said


@pytest.mark.thorough
def test_a_state_that_differs_before_any_output_and_a_signed_char(tmp_path):
    step = """state->sum += (char)(20 * (int)input->x);
    output->y = input->time_s > 9 ? state->sum : 0;"""
    said = pil(
        small(tmp_path, step=step, manifest='flags = "-O1"'), "--cflags=-funsigned-char", expect=1
    )
    assert "First at step 10, y" in said
    assert "It begins in step 7, after which state.sum is" in said


def test_each_pass_starts_with_fresh_globals(tmp_path):
    case, _, tape = record(small(tmp_path, **GLOBALS))
    assert replay(HOST_C, case.navigator, tape, repeats=2).comparison.bit_identical
    with HOST_C.open(case.navigator) as session:
        with pytest.raises(api.BadInput, match="from the start"):
            session.load(session.save())
        # This init resets nothing, so in one program the second pass would differ.
        for is_first in (True, False):
            session.start(tape.config)
            assert (session.play(tape.inputs).outputs == tape.outputs).all() == is_first


@pytest.mark.thorough
def test_a_run_says_why_it_plays_from_the_start(tmp_path):
    said = pil(small(tmp_path, **GLOBALS), "--target", "host", "--fault", "kill=9")
    assert re.search(r"global or static variables \(n, total\).*every step from the start", said)
    assert "from step 0, and played 8 again, with the same bytes" in said
    assert "(n, total)" in (tmp_path / "out/report.html").read_text()
    refusal = flightsw("run", tmp_path, "--fault", "flip=9", "--out", tmp_path / "run", expect=2)
    assert "never resumed" in refusal.stderr


@pytest.mark.thorough
def test_a_long_tape_is_sampled_unless_there_are_globals(tmp_path):
    work = "for (volatile int i = 0; i < 40000; i++) {} "
    for name, parts in (("plain", {"step": "output->y = sinf(input->x);"}), ("kept", GLOBALS)):
        folder = small(tmp_path / name, 3000, **parts | {"step": work + parts["step"]})
        said = pil(folder)
        assert summary(folder / "out")["complete"] == (name == "kept")
        assert ("the target played a sample" in said) == (name == "plain")
        assert "could not be counted" not in said


def test_constants_are_not_taken_for_state(tmp_path):
    before = 'const char *const names[] = {"a", "b"}; const float table[] = {1, 2};'
    assert globals_of(loaded(tmp_path, before=before)) == []


@pytest.mark.thorough
def test_a_new_navigator_works_with_every_command(tmp_path):
    folder = tmp_path / "my-nav"
    flightsw("new", folder, "--language", "c")
    assert "my_nav_step" in (folder / "adapter.c").read_text()
    faults = [word for each in ("nan=5", "outlier=9", "flip=30") for word in ("--fault", each)]
    said = pil(folder, "--sanitize", "--frame", "1s", "--budget", "stack=2KiB", *faults)
    assert "ASan and UBSan find nothing in all 100 steps" in said
    flightsw(
        "pil",
        folder / "out/my-nav.tape",
        "--navigator",
        folder / "navigator.toml",
        "--out",
        tmp_path / "again",
    )
    flightsw("simulate", folder, "--out", tmp_path / "case")
    flightsw("run", tmp_path / "case", "--out", tmp_path / "run")
    flightsw("campaign", folder, "--runs", 60, "--workers", 1, "--out", tmp_path / "campaign")
    assert 0.8 < summary(tmp_path / "campaign")["nees"] < 1.2


@pytest.mark.thorough
def test_no_run_of_a_campaign_sees_the_globals_of_another(tmp_path):
    folder = tmp_path / "nav"
    flightsw("new", folder, "--language", "c")
    edit(
        folder / "adapter.c",
        "    if (!(config->",
        "    static int starts;\n    if (starts++ || !(config->",
    )
    flightsw("campaign", folder, "--runs", 8, "--workers", 1, "--out", tmp_path / "campaign")
    assert summary(tmp_path / "campaign")["failure_rate"] == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["review"], "C alone, and a review holds C to its Python twin"),
        thorough(["run", "--engine", "reference"], "its reference is the engine `c`"),
        thorough(["generate"], "by hand"),
    ],
)
def test_what_needs_a_twin_says_so(tmp_path, words, message):
    assert message in flightsw(*words, EXAMPLE, "--out", tmp_path, expect=2).stderr


@pytest.mark.thorough
def test_the_systems_library_has_its_calls_named_and_a_tolerance(tmp_path):
    manifest = 'host_maths = "system"\n[sigmas]\ny = 1.0'
    parts = {"output": "double y;", "step": "output->y = cbrt(fmaxf(input->x, 0));"}
    _, _, bundled = record(small(tmp_path / "bundled", 300, **parts))
    # Python's is the system's.
    count = sum(bundled.outputs["y"] != [math.cbrt(x) for x in bundled.inputs["x"].tolist()])
    if not count:
        pytest.skip("this system's cbrt gives the same bits as the bundled one")
    said = pil(small(tmp_path, 300, manifest=manifest, **parts))
    (calls,) = summary(tmp_path / "out")["cases"][0]["differing_library_calls"]
    assert (calls["function"], calls["calls"], calls["differing"]) == ("cbrt", 300, count)
    assert re.search("differ, but by less than 0.001 sigma.*library differs in cbrt", said)
    assert f"cbrt in {count} of 300 calls" in (tmp_path / "out/report.html").read_text()
    pil(tmp_path, "--tolerance", "1e-18", expect=1)
    # With no call that differs, nothing is excused.
    step = "output->y = fmaxf(input->x, 0) + 1e-5f * sizeof(long);"
    pil(small(tmp_path, step=step, manifest=manifest), "--target", "cortex-m4-emu", expect=1)


@pytest.mark.parametrize(
    ("step", "finding"),
    [
        thorough(
            "int n = 1 << 28; n *= (int)input->x;", "step 8 .*signed integer overflow.*n.c, line 5"
        ),
        thorough("output->y = (int8_t)(input->x * 30);", "step 4 .*outside the range"),
        thorough(
            "char a[4]; memset(a, 0, (size_t)input->x);",
            "step 5 .*stack-buffer-overflow, at .*n.c, line 5",
        ),
    ],
)
def test_the_sanitizers_name_the_step_and_the_line(tmp_path, sanitized, step, finding):
    case, _, tape = record(small(tmp_path, step=step))
    assert re.search(finding, sanitize(case.navigator, tape).finding)


@pytest.mark.thorough
def test_a_finding_of_the_sanitizers_fails_a_run_whose_bits_agree(tmp_path, sanitized):
    small(tmp_path, step="int n = 1 << 28; n *= (int)input->x;")
    assert "FAIL" not in pil(tmp_path)
    assert "sanitizers: in step 8" in pil(tmp_path, "--sanitize", expect=1)


@pytest.mark.thorough
def test_an_overrun_into_the_next_field_is_found(tmp_path):
    step = "float *a = state->a; a[(int)input->x / 4] = 1;"
    case, _, tape = record(small(tmp_path, state="bool on; float a[2], b[2]; char c;", step=step))
    assert (
        "step 8 the C writes out of bounds, past the end of state.a"
        in check_bounds(case.navigator, tape).overrun
    )


@pytest.mark.thorough
def test_drivers_that_no_step_calls_are_left_out_and_the_rest_are_named(tmp_path):
    before = "int HAL_GetTick(void); int main(void) { return HAL_GetTick(); }"
    said = pil(small(tmp_path, before=before), "--target", "cortex-m4-emu")
    assert "stays inside its arrays" in said
    small(tmp_path, before="#include <stdio.h>", step='printf("%f", input->x);')
    failed = flightsw("pil", tmp_path, "--out", tmp_path / "out", expect=3)
    assert "Nothing defines printf" in failed.stderr


@pytest.mark.thorough
def test_an_assertion_on_the_target_names_its_line_and_step(tmp_path):
    small(tmp_path, step="assert(sizeof(long) == 8 || input->x < 3);")
    failed = flightsw(
        "pil", tmp_path, "--target", "cortex-m4-emu", "--out", tmp_path / "out", expect=3
    )
    assert re.search(r"n.c, line 5: the assertion `.*` failed in step 3", failed.stderr)


@pytest.mark.thorough
def test_the_exported_runner_drops_into_the_projects_own_firmware(tmp_path):
    """With that project's maths library, as its README says."""
    write_project(EXAMPLE, tmp_path)
    runner = tmp_path / "flightsw"
    folders = [runner / "include", EXAMPLE, EXAMPLE / "gnc/include", tmp_path, MOCK_HAL]
    sources = [*runner.glob("runner/*.c"), *EXAMPLE.rglob("*.c"), tmp_path / "Core/Src/pil.c"]
    command = [*host_toolchain().command, "-O2", "-Wall", "-Werror", "-ffp-contract=off"]
    command += ["-DTRACK_GATE_SIGMAS=5.0f", *(f"-I{each}" for each in folders), *sources]
    command += [MOCK_HAL / "main.c", "-lm", "-o", tmp_path / "firmware"]
    packed = subprocess.run([*command, "-fpack-struct", "-w"], capture_output=True, text=True)
    assert "beacon_input: time_s must be 8 bytes at offset 8" in packed.stderr
    subprocess.run(command, check=True)
    with Board(tmp_path / "firmware") as board:
        options = ["--target", "serial", "--port", board.port, "--tolerance"]
        assert "PASSED" in pil(EXAMPLE, *options, out=tmp_path / "out")


@pytest.mark.thorough
@pytest.mark.parametrize(
    "flags", ["-O0", "-Os -std=c11 -fsingle-precision-constant -include n.def"]
)
def test_a_projects_flags_reach_every_build(tmp_path, flags):
    (tmp_path / "n.def").write_text("typedef struct { float a; } forced;")
    step = "output->y = sinf(input->x) * 0.1 + expf(0.3f) + powf(input->x, 0.5f);"
    said = pil(
        small(tmp_path, 70, step=step, manifest=f'flags = "{flags}"'), "--target", "cortex-m4-emu"
    )
    assert "stays inside its arrays" in said
    assert "could not be counted" not in said


@pytest.mark.thorough
def test_a_struct_that_is_used_as_a_flat_array_can_go_without_guards(tmp_path):
    declared = "typedef struct { float q[4], bias[3]; } pose;"
    step = "float x[7]; memcpy(x, &state->pose, sizeof state->pose); output->y = x[6];"
    parts = {"state": "pose pose;", "step": step}
    assert "_Static_assert" in pil(small(tmp_path, declarations=declared, **parts), expect=1)
    declared += '_Static_assert(sizeof(pose) == 28, "flat");'
    assert "stays inside its arrays" in pil(small(tmp_path, declarations=declared, **parts))
