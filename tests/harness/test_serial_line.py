"""The exported runner in the manual's firmware, on a line that misbehaves."""

import contextlib
import dataclasses
import itertools
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightpil.analysis.replay import replay
from flightpil.base.errors import BadInput, TargetError
from flightpil.base.options import TargetOptions
from flightpil.build.toolchain import load_target
from flightpil.engines.serial import packets, session
from flightpil.engines.targets import open_engines
from flightpil.records import frames
from flightpil.records.navigator import load_navigator
from support.flights import flightsw, needs, quick_scenario, record, summary, thorough
from support.serial_board import (
    MOCK_HAL,
    Board,
    Noise,
    build_firmware,
    manual_blocks,
    write_project,
)
from support.toy import copy_toy, edit

STEPS = 600
# Step 400 of the toy misbehaves as the firmware's environment says. Host C has no such variable.
MISCHIEF = """
#ifdef ON_BOARD
    extern char *getenv(const char *);
    extern int usleep(unsigned);
    extern void fsw_serial_fault(void), _Exit(int);
    if (input->time_s == 201.0 && input->kind == TOY_KIND_PROPAGATE) {
        if (getenv("FAULT")) fsw_serial_fault();
        if (getenv("CRASH")) _Exit(1);
        if (getenv("SLEEP")) usleep(getenv("SLEEP")[0] == 'f' ? 60000000 : 1100000);
        if (getenv("WRONG")) return FSW_BAD_KIND;
    }
#endif
"""


@dataclasses.dataclass
class Project:
    case: object
    firmware: object

    def __post_init__(self):
        case, _, self.tape = record(self.case)
        self.navigator = case.navigator


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("firmware")
    case = copy_toy(folder / "toy", MISCHIEF, STEPS)
    write_project(case, folder)
    return Project(case, build_firmware(folder, "-DON_BOARD"))


@contextlib.contextmanager
def engine_on(board, target="serial", timeout_s=10):
    board.told = []
    options = TargetOptions(
        port=board.port, timeout_s=timeout_s, note=board.told.append, warn=board.told.append
    )
    with open_engines([str(target)], options=options) as (engine,):
        yield engine


def play(project, board, repeats=0, **options):
    with engine_on(board, **options) as engine:
        return replay(engine, project.navigator, project.tape, repeats=repeats)


def assert_same(result):
    assert result.comparison.bit_identical, str(result.comparison.first)
    assert result.comparison.steps == STEPS


def once_after(board, count, action):
    """A filter for `down` that acts when so many bytes have come back."""
    done = []

    def watch(data):
        if board.bytes_up >= count and not done:
            done.append(action())
        return data

    return watch


def test_the_command_times_a_board_and_says_beforehand_how_long_it_will_take(project, tmp_path):
    with Board(project.firmware) as board:
        target = board.as_real(tmp_path)
        done = flightsw(
            "pil", project.case, "--target", target, "--budget", "1s", "--out", tmp_path
        )
    stated = re.search(r"2,400 steps will put (\d+) kB .* about (\d+) s at 115,200", done.stderr)
    counted = board.bytes_down + board.bytes_up
    assert int(stated[1]) == pytest.approx(counted / 1e3, rel=0.1)
    assert int(stated[2]) >= 0.9 * counted / 11_520
    result = summary(tmp_path)
    assert (result["passed"], result["emulated"], result["complete"]) == (True, False, True)
    assert result["machines"][0]["cycle counter"] == "480,000,000 Hz"


def test_whatever_is_behind_a_pty_is_not_taken_for_a_board(project):
    with Board(project.firmware) as board, engine_on(board) as engine:
        assert engine.emulated


@pytest.mark.parametrize("every", [10_000, 1000])
def test_lost_and_changed_bytes_change_nothing(project, every):
    down, up = Noise(every, seed=1), Noise(every, seed=2)
    with Board(project.firmware, down, up) as board:
        assert_same(play(project, board, repeats=every // 4000))
    assert min(down.spoilt, up.spoilt) >= 2


def test_a_receive_buffer_of_16_bytes(project):
    tape = dataclasses.replace(project.tape, inputs=project.tape.inputs[:20])
    with Board(project.firmware, down=lambda burst: burst[:16]) as board:
        with engine_on(board) as engine, engine.open(project.navigator) as opened:
            opened.start(tape.config)
            played = opened.play(tape.inputs)
        assert engine.health()["longest chunk"] in ("8 bytes", "16 bytes")
    assert played.outputs.tobytes() == project.tape.outputs[:20].tobytes()


def test_chatter_in_mid_run(project):
    bursts = itertools.count()

    def chatter(data):
        return data + b"log: tick\r\n" if next(bursts) % 20 == 0 else data

    with Board(project.firmware, up=chatter) as board:
        assert_same(play(project, board))


@pytest.mark.parametrize("way", ["down", "up"])
def test_a_chunk_that_comes_again_is_not_taken_again(project, way):
    """Each packet comes twice, and then one from the session before, or from earlier in this."""
    heard, unfinished = [], bytearray()

    def replaying(data):
        *whole, rest = bytes(unfinished + data).split(packets.BOUNDARY)
        unfinished[:] = rest
        sent = []
        for packet in filter(None, whole):
            sent += [packet, packet]
            if packet[0] in (packets.Kind.DATA, packets.Kind.REPLY):
                heard.append(packet)
                sent.insert(0, heard[len(heard) // 3])
        return b"".join(packets.BOUNDARY + each + packets.BOUNDARY for each in sent)

    with Board(project.firmware, **{way: replaying}) as board:
        for _ in range(2):
            assert_same(play(project, board))


def test_only_an_output_that_differs_crosses_the_line(project, monkeypatch):
    kinds, decode = [], frames.decode

    def noting(read):
        frame, payload = decode(read)
        kinds.append(frame)
        return frame, payload

    monkeypatch.setattr(frames, "decode", noting)
    with Board(project.firmware, wrong=1) as board:
        comparison = play(project, board).comparison
    assert comparison.first.step == 400
    assert kinds.count(frames.Frame.OUTPUT) == comparison.differing_steps
    assert kinds.count(frames.Frame.DIGEST) == STEPS - comparison.differing_steps


def test_any_bit_of_an_output_or_its_status_changes_the_digest(project):
    outputs, statuses = project.tape.outputs.copy(), project.tape.statuses.copy()
    raw = outputs.view(np.uint8).reshape(STEPS, -1)
    bits = np.arange(8 * raw.shape[1])
    raw[bits, bits // 8] ^= (1 << bits % 8).astype(np.uint8)
    statuses[-32:] ^= 1 << np.arange(32, dtype=np.uint32)
    with (
        Board(project.firmware) as board,
        engine_on(board) as engine,
        engine.open(project.navigator) as opened,
    ):
        opened.start(project.tape.config)
        opened.expect(statuses, outputs)
        played = opened.play(project.tape.inputs)
    assert played.outputs.tobytes() == project.tape.outputs.tobytes()
    assert played.statuses.tolist() == project.tape.statuses.tolist()


def test_the_host_checks_the_half_of_a_digest_that_it_did_not_send(project, monkeypatch):
    true_digest = session.digest_of
    monkeypatch.setattr(session, "digest_of", lambda reply: true_digest(reply)[:4] + bytes(4))
    with Board(project.firmware) as board, pytest.raises(TargetError, match=r"step 0 .*digest"):
        play(project, board)


def test_a_reset_is_told_of_and_the_run_is_played_again(project):
    with Board(project.firmware) as board:
        board.down = once_after(board, 6000, board.reset)
        assert_same(play(project, board))
    (warning,) = [each for each in board.told if "reset" in each]
    assert 100 < int(re.search(r"after step (\d+), so the run was played again", warning)[1]) < 500


def test_a_reset_does_not_wipe_out_a_wrong_answer(project):
    with Board(project.firmware, wrong=1) as board:

        def mend():
            del board.environment["WRONG"]
            board.reset()

        board.down = once_after(board, 10_000, mend)
        with pytest.raises(TargetError, match="other answers than it had before"):
            play(project, board)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"crash": 1}, "was reset 4 times"),
        ({"fault": 1}, "took a fault"),
        ({"sleep": "for ever"}, "no answer for 1 s"),
    ],
)
def test_a_step_that_never_ends_is_named(project, setting, cause):
    message = rf"stopped in step 400 .* last step received was 399: .*{cause}"
    with Board(project.firmware, **setting) as board, pytest.raises(TargetError, match=message):
        play(project, board, timeout_s=1)


def test_a_line_that_goes_dead_gives_status_3_and_the_last_step(project, tmp_path):
    with Board(project.firmware) as board:
        board.up = lambda data: data if board.bytes_up < 8000 else b""
        arguments = [*board.arguments(), "--timeout", 1, "--out", tmp_path / "out"]
        done = flightsw("pil", project.case, *arguments, expect=3)
    assert re.search(r"last step received was \d{3}: no answer for 1 s", done.stderr)
    assert "PASSED" not in done.stdout
    assert not (tmp_path / "out/summary.json").exists()


def test_a_run_that_was_abandoned_does_not_spoil_the_next(project):
    with Board(project.firmware) as board, engine_on(board) as engine:
        with contextlib.suppress(ZeroDivisionError), engine.open(project.navigator) as opened:
            opened.start(project.tape.config)
            with pytest.raises(BadInput, match="holds one navigator"):
                engine.open(project.navigator)
            opened.play(project.tape.inputs, lambda steps: 1 / 0)
        assert_same(replay(engine, project.navigator, project.tape))


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("toy.c", "FSW_BAD_KIND;", "FSW_BAD_KIND; /* No step differs. */"), ("toy.h", "", "\n")],
)
def test_firmware_from_other_sources_is_refused(project, tmp_path, file, old, new):
    shutil.copytree(project.case.parent, tmp_path / "toy")
    with Board(project.firmware) as board, engine_on(board) as engine:
        engine.open(load_navigator(tmp_path / "toy/navigator.toml")).close()
        edit(tmp_path / "toy" / file, old, new)
        with pytest.raises(TargetError, match=r"not built from the toy .*export --runner"):
            engine.open(load_navigator(tmp_path / "toy/navigator.toml"))


def test_a_counter_that_wraps_in_most_steps(project):
    settings = {"stated_hz": 1e6, "true_hz": 0, "cycles_per_read": 3e9}
    with Board(project.firmware, **settings) as board:
        assert set(play(project, board).costs.flat) == {3000 * 10**9}


def test_a_step_that_outlasts_the_counter_is_not_given_a_short_time(project):
    with Board(project.firmware, stated_hz=4e9, sleep=1) as board:
        result = play(project, board)
    assert_same(result)
    assert result.costs[0, 400] == 0
    assert result.facts.clock_failed
    assert any("wrap" in each for each in board.told)


@pytest.mark.parametrize(
    "settings",
    [{"true_hz": 0}, {"counter_mask": 2**24 - 1}, thorough({"stated_hz": 480e6, "true_hz": 240e6})],
    ids=str,
)
def test_a_counter_that_is_not_as_stated_times_nothing(project, tmp_path, settings):
    with Board(project.firmware, **settings) as board:
        result = play(project, board, target=board.as_real(tmp_path))
    assert_same(result)
    assert not result.costs.any()
    assert "no step is timed" in board.told[0]


@pytest.mark.parametrize(
    ("answer", "advice"),
    [(b"", "Nothing came"), (b"login: \x07", "It said: login:"), (b"\xf8\x80", "115,200 baud")],
)
def test_a_board_without_a_runner_is_found_before_any_work(project, answer, advice):
    with (
        Board(project.firmware, up=lambda data: answer) as board,
        pytest.raises(TargetError, match=advice),
        engine_on(board, timeout_s=0.3),
    ):
        pass


def test_a_port_that_is_missing_busy_or_not_for_this_target(project, tmp_path):
    def opening(target="serial", **options):
        with open_engines([target], options=TargetOptions(**options)):
            pass

    with pytest.raises(BadInput, match="Give --port"):
        opening()
    with pytest.raises(BadInput, match="rpi4-emu is not one"):
        opening("rpi4-emu", port=str(tmp_path / "tty"))
    with pytest.raises(TargetError, match="No such file"):
        opening(port=str(tmp_path / "tty"))
    with pytest.raises(TargetError, match="not a serial port"):
        opening(port=str(project.case))
    with (
        Board(project.firmware) as board,
        engine_on(board),
        pytest.raises(TargetError, match="Another program has it"),
    ):
        opening(port=board.port)


def test_the_flash_command_runs_once_and_its_failure_is_shown(project, tmp_path):
    target = tmp_path / "bench.toml"
    script = 'echo \\"$0 $1\\" >> flashed; echo no probe; test ! -e unplugged'
    flash = f'flash = ["sh", "-c", "{script}", "{{navigator}}", "{{port}}"]'
    target.write_text(f'format_version = 1\nrun = "serial"\n{flash}\n')
    with Board(project.firmware) as board:
        with engine_on(board, target) as engine:
            for _ in range(2):
                engine.open(project.navigator).close()
        assert (tmp_path / "flashed").read_text() == f"toy {board.port}\n"
        (tmp_path / "unplugged").touch()
        with pytest.raises(TargetError, match=r"ended with status 1.\nno probe"):
            play(project, board, target=target)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('run = "serial"\nflash = ["load", "{image}"]', "go together"),
        ('run = "serial"\nbase = "cortex-m7-qemu"', "go together"),
        ('run = "serial"\nbase = "cortex-m7-emu"\nflash = ["load", "{image}"]', "`board`"),
        ('run = "serial"\nbaud = 0', "baud"),
        ('run = "qemu"\nbase = "cortex-m7-qemu"\nmachine = "a,b=c"', "name of a machine"),
        ('run = "emulator"\nbase = "cortex-m7-qemu"', 'needs run = "serial"'),
    ],
)
def test_a_description_that_cannot_work_is_refused(tmp_path, text, message):
    (tmp_path / "board.toml").write_text(f"format_version = 1\n{text}\n")
    with pytest.raises(BadInput, match=message):
        load_target(str(tmp_path / "board.toml"))


@given(st.lists(st.binary() | st.integers(0, 600).map(bytes)).map(b"".join), st.integers(2, 20))
def test_a_squeezed_stream_may_be_cut_anywhere(data, most_bytes):
    stream, parts = packets.squeezed(data), []
    while chunk := packets.first_chunk(stream, most_bytes):
        parts.append(packets.expanded(chunk))
        stream = stream[len(chunk) :]
    assert b"".join(parts) == data


@pytest.mark.thorough
def test_the_manual_from_an_empty_project_to_a_report(tmp_path):
    needs("cmake")
    flightsw("new", "drift", cwd=tmp_path)
    folder = tmp_path / "firmware"
    write_project(tmp_path / "drift", folder)
    (folder / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.16)\nproject(firmware C)\n"
        f"add_executable(firmware {MOCK_HAL}/main.c)\n"
        f"target_include_directories(firmware PRIVATE . {MOCK_HAL})\n{manual_blocks('cmake')[0]}"
    )
    for words in (["-B", "build"], ["--build", "build"]):
        subprocess.run(["cmake", *words], cwd=folder, check=True, capture_output=True)
    with Board(folder / "build/firmware") as board:
        done = flightsw("pil", "drift", *board.arguments(), cwd=tmp_path)
        assert "give the same bits" in done.stdout
        assert "it calls itself" in flightsw("doctor", *board.arguments()).stdout
        pytest_options = ["--pil-target=serial", f"--pil-port={board.port}", "-q", "drift"]
        subprocess.run([sys.executable, "-m", "pytest", *pytest_options], cwd=tmp_path, check=True)
        for more in (["--closed-loop"], ["--fault", "all"]):
            flightsw("pil", "drift", *board.arguments(), *more, cwd=tmp_path)
    (tmp_path / "nucleo.toml").write_text(manual_blocks("toml")[0])
    assert load_target(str(tmp_path / "nucleo.toml")).serial.flash


@pytest.mark.thorough
def test_a_resized_runner_builds_for_a_cortex_m7_and_suits_only_the_same_sizes(tmp_path):
    needs("make", "arm-none-eabi-gcc")
    case, sizes = quick_scenario("cruise"), ["--fit", "--tables-in-flash"]
    write_project(case, tmp_path, *sizes)
    flags = "CFLAGS=-O2 -Wall -Wextra -pedantic -Werror -mcpu=cortex-m7 -mfloat-abi=hard"
    tools = ["CC=arm-none-eabi-gcc", "AR=arm-none-eabi-ar", f"{flags} -ffreestanding"]
    subprocess.run(["make", "-sC", tmp_path / "flightsw", "runner", *tools], check=True)
    with Board(build_firmware(tmp_path)) as board:
        arguments = ["pil", case, *board.arguments(), "--out", tmp_path / "out"]
        flightsw(*arguments, *sizes)
        assert "with the same sizes" in flightsw(*arguments, expect=3).stderr


def test_a_board_that_halted_is_restarted_for_the_next_run(project):
    with Board(project.firmware, fault=1) as board:
        del board.environment["FAULT"]
        with pytest.raises(TargetError, match="took a fault"):
            play(project, board)
        assert_same(play(project, board))
