"""A user's own board, and a program in the runner's place."""

import sys

import pytest

from flightground import api
from support.flights import flightsw, summary
from support.sshd import Server
from support.starter import new_navigator
from support.toy import copy_toy, edit


@pytest.fixture
def toy(tmp_path):
    return copy_toy(tmp_path / "toy")


def describe(toy, text):
    path = toy.with_name("mine.TOML")
    path.write_text(f"format_version = 1\n{text}\n")
    return path


def as_program(toy):
    return describe(toy, f'run = "executable"\ncommand = ["{sys.executable}", "program.py"]')


@pytest.mark.parametrize("name", ["rpi5-emu", "zynq7000-emu"])
def test_the_example_boards_builds_give_the_same_bits(name, tmp_path):
    with api.open_target() as host, api.open_target(name) as target:
        found = target.compare(host.record(new_navigator(tmp_path)))
    assert (found.bit_identical, found.steps) == (True, 60)


def test_a_board_described_in_a_file_runs_over_ssh(tmp_path, tmp_path_factory):
    scenario = new_navigator(tmp_path)
    board = describe(scenario, 'run = "ssh"\nbase = "zynq7000"')
    with Server(tmp_path_factory.mktemp("sshd")) as server:
        options = {"ssh_config": server.config, "remote_emulator": "qemu-arm -cpu cortex-a9"}
        server.tool("getconf", "echo 32")
        with api.open_target() as host, api.open_target(board, "board", **options) as target:
            found = target.compare(host.record(scenario))
    assert (found.bit_identical, found.steps, target.name) == (True, 60, "mine")


def test_a_program_written_from_the_manual_is_a_target(toy):
    flightsw("pil", "case.toml", "--target", "./program.py", cwd=toy.parent)
    result = summary(toy.parent / "build/pil")
    (case,) = result["cases"]
    assert (result["target"], case["bit_identical"]) == ("program.py", True)
    assert case["stack_bytes"] is None


def test_a_program_that_computes_otherwise_fails(toy):
    edit(toy.with_name("program.py"), "noise_m2 + variance_m2", "noise_m2 + 1.001 * variance_m2")
    with api.open_target(as_program(toy)) as target, pytest.raises(AssertionError, match="step 1"):
        target.assert_equivalent(toy)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('16s", 1,', '16s", 2,', "did not start: .*speaks protocol 2"),
        ("zlib.crc32(body)", "1", "a checksum is wrong"),
        ("sys.stdout.buffer.write(MAGIC)", 'sys.exit("no probe")', "(?s)did not start.*no probe"),
        (
            "    if time_s < last_s",
            "    assert time_s < 2\n    if time_s < last_s",
            "received was 1",
        ),
        ('"<I4xQ2d"', '"<I4xQ8x2d"', "more than its 32"),
    ],
)
def test_a_program_that_breaks_the_protocol_is_target_trouble(toy, old, new, message):
    edit(toy.with_name("program.py"), old, new)
    with api.open_target(as_program(toy)) as target, pytest.raises(api.TargetError, match=message):
        target.record(toy)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('run = "executable"', "command is missing"),
        ('run = "ssh"\nbase = "rpi5"\ncpu = "max"', "line 4: cpu does not apply"),
        ('run = "emulator"\nbase = "zynq7000"\ncpu = "cortex-a72"', "32-bit one may be cortex-a7"),
        ('run = "ssh"\nbase = "zynq700"', "Did you mean 'zynq7000'"),
        ('run = "ssh"\nbits = 64\nbase = "zynq7000"', r"needs a \[build.64\]"),
        ('runs = "ssh"', "line 2: unknown key 'runs'. Did you mean 'run'"),
    ],
)
def test_a_bad_description_is_explained(toy, text, message):
    with pytest.raises(api.BadInput, match=message), api.open_target(describe(toy, text)):
        pass
