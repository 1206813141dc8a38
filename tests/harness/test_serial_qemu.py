"""`cortex-m7-qemu`: the serial path, to ARM machine code behind QEMU's UART."""

import contextlib
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import serial

from flightpil.analysis.estimate import check_knows_time
from flightpil.analysis.replay import replay
from flightpil.base.errors import BadInput, TargetError
from flightpil.base.options import TargetOptions
from flightpil.build.compile import build_runner
from flightpil.build.toolchain import load_target
from flightpil.engines.serial import qemu
from flightpil.engines.serial.line import Line
from flightpil.engines.serial.port import Port
from flightpil.engines.targets import open_engines
from support.flights import assert_identical, flightsw, needs, quick_scenario, record, summary
from support.flights import thorough as slow
from support.serial_board import Noise
from support.sshd import wait_until
from support.toy import copy_toy

TARGET = "cortex-m7-qemu"
NAVIGATORS = [slow(name) for name in ("cruise", "rendezvous", "cislunar", "swarm", "pose")]


@pytest.fixture(autouse=True)
def _qemu():
    needs("qemu-system-arm")


def machines_running(image):
    found = []
    for file in Path("/proc").glob("[0-9]*/cmdline"):
        with contextlib.suppress(OSError):
            if os.fsencode(image) in (command := file.read_bytes()):
                found.append((int(file.parent.name), command))
    return found


@pytest.mark.parametrize("name", NAVIGATORS)
def test_each_navigator_gives_the_same_bits(name, tmp_path):
    flightsw("pil", quick_scenario(name), "--target", TARGET, "--full", "--out", tmp_path)
    result = summary(tmp_path)
    assert (result["emulated"], result["complete"]) == (True, True)
    assert result["cases"][0]["bit_identical"]


@pytest.mark.parametrize("name", ["toy", *NAVIGATORS])
def test_so_it_does_with_1_byte_in_10_000_spoilt_each_way(name, monkeypatch, tmp_path):
    down, up = Noise(10_000, seed=1), Noise(10_000, seed=3)

    class Noisy(serial.Serial):
        def write(self, data):
            return super().write(down(data))

        def read(self, size):
            return up(super().read(size))

    monkeypatch.setattr(serial, "Serial", Noisy)
    path = copy_toy(tmp_path / "toy", steps=600) if name == "toy" else quick_scenario(name)
    case, _, tape = record(path)
    while not (down.spoilt and up.spoilt):
        assert_identical(TARGET, case.navigator, tape)


@pytest.mark.thorough
def test_its_clock_is_never_a_boards_time(toy, tmp_path):
    arguments = ["pil", toy, "--target", TARGET, "--out", tmp_path / "out"]
    assert "knows no board's time" in flightsw(*arguments, "--budget", "1s", expect=2).stderr
    assert f"{TARGET} gave no times" in flightsw(*arguments).stdout
    (case,) = summary(tmp_path / "out")["cases"]
    assert (case["fits"], case["tapes"][0]["target"]["cpu_load"]) == (None, None)
    assert "nothing here is a board" in (tmp_path / "out/report.html").read_text()


def on_the_target(statement):
    return f"#ifdef __thumb__\nif (input->time_s == 3.0) {{ {statement} }}\n#endif"


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("__builtin_trap();", "took a fault"),
        slow("volatile int n = 90000; *(volatile char *)__builtin_alloca(n) = 1;", "took a fault"),
        slow("for (volatile int spin = 1; spin;) {}", "no answer for 2 s"),
    ],
)
def test_a_crash_or_a_hang_names_its_step(tmp_path, statement, cause):
    case, _, tape = record(copy_toy(tmp_path / "toy", on_the_target(statement)))
    with (
        open_engines([TARGET], options=TargetOptions(timeout_s=2)) as (engine,),
        pytest.raises(TargetError, match=f"last step received was 3: .*{cause}"),
    ):
        replay(engine, case.navigator, tape)


@pytest.mark.thorough
def test_a_difference_is_fetched_and_placed(tmp_path):
    case = copy_toy(tmp_path / "toy", on_the_target("state->x[0] += 1.0;"))
    done = flightsw("pil", case, "--target", TARGET, "--out", tmp_path / "out", expect=1)
    assert re.search(r"First at step 4.*It begins in step 4", done.stdout, re.S)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_qemu_has_no_network_and_ends_with_its_session_or_its_host(toy):
    navigator = record(toy)[0].navigator
    own_image = TargetOptions(cflags=(f"-DTESTED_BY={os.getpid()}",))
    with open_engines([TARGET], options=own_image) as (engine,):
        with engine.open(navigator) as session:
            image = session.build.path
            assert all(b"-nic\0none" in command for _, command in machines_running(image))
            own = {pid for pid, _ in machines_running(image)}
        assert own
        wait_until(lambda: not machines_running(image))
    script = (
        "import os, sys; from pathlib import Path; from flightpil.engines.serial import qemu\n"
        "with qemu.running('mps2-an500', Path(sys.argv[1])): os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, image]).returncode == -signal.SIGKILL
    wait_until(lambda: not machines_running(image))


def test_a_machine_that_qemu_lacks_or_a_missing_qemu(toy, tmp_path, monkeypatch):
    target = tmp_path / "other.toml"
    target.write_text(f'format_version = 1\nrun = "qemu"\nbase = "{TARGET}"\nmachine = "none-such"')
    with (
        open_engines([str(target)]) as (engine,),
        pytest.raises(TargetError, match=r"QEMU has stopped: .*unsupported machine"),
    ):
        engine.open(record(toy)[0].navigator)
    with open_engines([TARGET]) as (engine,), pytest.raises(BadInput, match="no board's time"):
        check_knows_time("--frame", engine)
    with pytest.raises(BadInput, match="is not one"):
        open_engines([TARGET], options=TargetOptions(baud=9600)).__enter__()
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(TargetError, match="apt install qemu-system-arm"):
        open_engines([TARGET]).__enter__()


@pytest.mark.thorough
def test_an_image_that_flightsw_builds_is_flashed_and_the_cortex_m_resets_itself(toy, tmp_path):
    """QEMU stands for a board here, which already holds what the command is given to flash."""
    case, _, tape = record(toy)
    image = build_runner(case.navigator, load_target(TARGET).toolchain_for(32)).path
    target = tmp_path / "board.toml"
    flash = f'flash = ["cmp", "{{image}}", "{image}"]'
    target.write_text(f'format_version = 1\nrun = "serial"\nbase = "{TARGET}"\n{flash}')
    with qemu.running("mps2-an500", image) as machine:
        options = TargetOptions(port=machine.port_name)
        with open_engines([str(target)], options=options) as (engine,):
            assert replay(engine, case.navigator, tape).comparison.bit_identical
        with contextlib.closing(Port(machine.port_name, 115_200)) as port:
            assert Line(port, 10.0).restart()
        target.write_text(target.read_text().replace('"cmp"', '"true"'))
        options = TargetOptions(port=machine.port_name, cflags=("-O1",))
        with (
            open_engines([str(target)], options=options) as (engine,),
            pytest.raises(TargetError, match="does not hold the image that was just built"),
        ):
            engine.open(case.navigator)
