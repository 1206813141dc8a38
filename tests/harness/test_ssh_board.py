"""`pil --target rpi4` with each server and client on loopback. QEMU runs the ARM program."""

import contextlib
import re
import subprocess
from enum import IntEnum
from pathlib import Path
from types import SimpleNamespace

import pytest

from flightpil.base.errors import TargetError
from flightpil.base.options import TargetOptions
from flightpil.engines import link
from flightpil.engines.ssh import readings
from flightpil.engines.ssh.connection import Connection
from flightpil.engines.ssh.system import SystemConnection
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import load_navigator
from support.flights import flightsw, quick_scenario, summary, thorough
from support.sshd import (
    LOOPBACK,
    Dropbear,
    Relay,
    Server,
    listener,
    make_key,
    only_busybox,
    wait_until,
)
from support.toy import CRASH, HANG, copy_toy


@pytest.fixture(
    params=[
        (Server, False),
        thorough((Server, True)),
        thorough((Dropbear, False)),
        thorough((Dropbear, True)),
    ],
    ids=["OpenSSH", "OpenSSH, system ssh", "Dropbear", "Dropbear, system ssh"],
)
def server(request, tmp_path_factory):
    kind, system_ssh = request.param
    with kind(tmp_path_factory.mktemp("sshd"), system_ssh) as running:
        yield running


def runs_from(folder):
    for file in Path("/proc").glob("[0-9]*/cmdline"):
        with contextlib.suppress(OSError):
            if f"{folder}/flightsw.".encode() in file.read_bytes():
                return True
    return False


def assert_clean(folder):
    wait_until(lambda: not any(folder.iterdir()) and not runs_from(folder))


def assert_fails_cleanly(tmp_path, arguments, message):
    """Status 3, a message that names the cause, and earlier results as they were."""
    out = tmp_path / "out"
    out.mkdir()
    earlier = {name: f"earlier {name}" for name in ("report.html", "toy.tape")}
    # By this they are known for flightsw's own, which a run that finished would replace.
    earlier["summary.json"] = '{"format_version": 1, "passed": true, "cases": [{"name": "toy"}]}'
    for name, text in earlier.items():
        (out / name).write_text(text)
    done = flightsw("pil", *arguments, "--out", out, expect=3)
    assert re.search(message, done.stderr, re.S), done.stderr
    assert "PASSED" not in done.stdout
    assert {path.name: path.read_text() for path in out.iterdir()} == earlier


@pytest.mark.parametrize("loop", [[], ["--closed-loop"]], ids=["replay", "closed loop"])
def test_cruise_is_identical_and_the_report_says_that_it_was_emulated(server, tmp_path, loop):
    flightsw("pil", quick_scenario("cruise"), *server.arguments(), *loop, "--out", tmp_path)
    result = summary(tmp_path)
    assert (result["passed"], result["target"], result["emulated"]) == (True, "rpi4", True)
    (case,) = result["cases"]
    assert case["bit_identical"]
    assert 0 < case["stack_bytes"] < 16 * 1024
    assert case["tapes"][0]["target"]["cpu_load"] is None
    assert case["tapes"][0]["target"]["core"] is not None
    assert "The target was emulated" in (tmp_path / "report.html").read_text()
    assert_clean(server.work)


def test_a_talkative_login_a_busybox_shell_and_an_awkward_path(server, toy, tmp_path):
    chatter = r"printf 'Welcome!\n\211FSW\377 no line end'; echo warning >&2"
    server.login(f"{only_busybox(server)}; {chatter}", after="echo Goodbye")
    folder = tmp_path / """it's a "folder" $(touch x) `y`; *"""
    folder.mkdir()
    flightsw("pil", toy, *server.arguments(), "--remote-folder", folder, "--out", tmp_path / "out")
    assert summary(tmp_path / "out")["machines"][0]["system word size"] == "64-bit"
    assert_clean(folder)


def test_a_32_bit_system_on_a_64_bit_kernel_gets_the_32_bit_build(server, toy, tmp_path):
    server.tool("uname", 'if [ "$1" = -m ]; then echo aarch64; else echo Linux 6.6.0-v8; fi')
    server.tool("getconf", "echo 32")
    for options, emulator, build in (
        ([], "qemu-arm", "32"),
        (["--bits", "64"], "qemu-aarch64", "64"),
    ):
        flightsw("pil", toy, *server.arguments(emulator=emulator), *options, "--out", tmp_path)
        machine = summary(tmp_path)["machines"][0]
        assert machine["kernel"] == "Linux 6.6.0-v8 aarch64"
        assert (machine["system word size"], machine["build"]) == ("32-bit", f"{build}-bit ARM")


def test_a_run_during_which_the_board_throttled_is_marked(server, toy, tmp_path):
    asked = server.folder / "asked"
    server.tool(
        "vcgencmd", f"[ -e {asked} ] && echo throttled=0x40000 || echo throttled=0x0; touch {asked}"
    )
    done = flightsw("pil", toy, *server.arguments(), "--out", tmp_path)
    assert summary(tmp_path)["machines"][0]["throttled"] is True
    assert "was throttled" in done.stdout
    assert "was throttled" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("before", "after", "verdict"),
    [
        ("0", "0", False),
        ("5", "0", True),
        ("0", "20000", True),
        ("50000", "50000", None),
        ("", "0", None),
    ],
)
def test_throttling_flags(before, after, verdict):
    first, last = (readings.health({"throttled": each}) for each in (before, after))
    assert readings.throttled_between(first, last) is verdict


def test_a_real_pi_is_told_from_its_imitations():
    pi = {"machine": "aarch64", "model": "Raspberry Pi 4 Model B Rev 1.4", "vendor": ""}
    assert not readings.is_emulated(pi)
    assert readings.is_emulated(pi | {"model": "linux,dummy-virt"})
    assert readings.is_emulated(pi | {"vendor": "vendor_id : GenuineIntel"})
    assert readings.health({"clock_khz": "1500000", "millidegrees": "48200", "governor": ""}) == {
        "clock": "1500 MHz",
        "governor": "unknown",
        "temperature": "48.2 °C",
        "throttling flags": "unknown",
    }


def test_both_output_streams_may_fill_while_the_input_is_still_being_sent(server):
    size = 10 << 20
    connect = SystemConnection if server.system_ssh else Connection
    connection = connect("board", TargetOptions(ssh_config=server.config))
    with contextlib.closing(connection):
        program = connection.start("printf START; tee /dev/stderr; exit 7")
        records = bytes(range(256)) * (size // 256)
        program.send(records)
        program.close_input()
        program.read_until(b"START")
        assert program.read(size + 1) == records
        assert program.finish() == 7


def test_a_wrong_key(server, toy, tmp_path):
    server.authorised.write_text(make_key(tmp_path / "someone else's"))
    message = "Permission denied" if server.system_ssh else "refused the login.*client_key"
    assert_fails_cleanly(tmp_path, [toy, *server.arguments()], message)


def test_a_changed_host_key(server, toy, tmp_path):
    server.known_hosts.write_text(f"[{LOOPBACK}]:{server.port} {make_key(tmp_path / 'old')}")
    message = f"{server.port} has changed"
    assert_fails_cleanly(tmp_path, [toy, *server.arguments()], message)


def test_a_refused_connection(server, toy, tmp_path):
    with listener() as closed:
        port = closed.getsockname()[1]
    arguments = [toy, *server.arguments(f"{LOOPBACK}:{port}")]
    assert_fails_cleanly(
        tmp_path, arguments, f"cannot connect to .* port {port}: Connection refused"
    )


def test_a_server_that_never_speaks(server, toy, tmp_path):
    with listener() as mute:
        arguments = [toy, *server.arguments(f"{LOOPBACK}:{mute.getsockname()[1]}"), "--timeout", 1]
        assert_fails_cleanly(tmp_path, arguments, "cannot connect")


@pytest.mark.parametrize(
    ("freeze", "cause"), [(False, "connection was lost"), (True, "no answer for 4 s")]
)
def test_a_connection_that_is_cut_or_goes_silent_mid_run(server, tmp_path, freeze, cause):
    case = copy_toy(tmp_path / "toy", steps=40_000)
    with contextlib.closing(Relay(server, limit=600_000, freeze=freeze)) as relay:
        arguments = [case, *server.arguments(f"{LOOPBACK}:{relay.port}"), "--timeout", 4]
        assert_fails_cleanly(tmp_path, arguments, rf"rpi4 .*last step received was \d+: .*{cause}")
    assert_clean(server.work)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [(CRASH, "crashed with SIGSEGV"), (HANG, "no answer for 4 s")],
    ids=["crash", "hang"],
)
def test_a_runner_that_crashes_or_hangs(server, tmp_path, fault, cause):
    server.login("ulimit -c 0")
    arguments = [copy_toy(tmp_path / "toy", fault), *server.arguments(), "--timeout", 4]
    assert_fails_cleanly(tmp_path, arguments, f"last step received was 3: .*{cause}")
    assert_clean(server.work)


@pytest.mark.parametrize(
    ("mount_options", "message"),
    [("size=4k", "is it full.*No space left"), ("noexec", "noexec.*Permission denied")],
)
def test_a_folder_that_is_full_or_cannot_execute(server, toy, tmp_path, mount_options, message):
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", mount_options, "tmpfs", server.work], capture_output=True
    ).returncode:
        pytest.skip("mounting a tmpfs needs root")
    try:
        assert_fails_cleanly(tmp_path, [toy, *server.arguments()], message)
        assert_clean(server.work)
    finally:
        subprocess.run(["umount", "--lazy", server.work], check=True)


def test_a_folder_that_cannot_be_made(server, toy, tmp_path):
    arguments = [toy, *server.arguments(), "--remote-folder", toy / """no 'such" place"""]
    assert_fails_cleanly(tmp_path, arguments, "could not make a working folder.*Not a directory")


def test_an_upload_that_is_altered(server, toy, tmp_path):
    server.tool("chmod", 'echo >> "$2"; exec /bin/chmod "$@"')
    assert_fails_cleanly(tmp_path, [toy, *server.arguments()], "did not arrive intact")


def test_a_host_that_is_not_arm_is_not_silently_emulated(server, toy, tmp_path):
    server.tool("uname", "echo x86_64")
    server.tool("ls", "")
    assert_fails_cleanly(tmp_path, [toy, *server.arguments(emulator=None)], "x86_64, not ARM")


def board_of(server, **options):
    options = {"ssh_config": server.config, "remote_emulator": "qemu-aarch64"} | options
    return open_engines(["rpi4"], ["board"], TargetOptions(system_ssh=server.system_ssh, **options))


def test_a_missing_folder_is_made(server):
    server.login(f"cd {server.folder}")  # As a login goes home.
    with board_of(server, remote_folder="~/pil runs/today"):
        assert len(list((server.folder / "pil runs/today").iterdir())) == 1
    assert_clean(server.folder / "pil runs/today")


@pytest.mark.parametrize("status", [0, 255])
def test_throttling_is_read_from_sysfs_where_vcgencmd_is_forbidden(server, status):
    server.tool("vcgencmd", f"echo VCHI initialization failed; exit {status}")
    server.tool("cat", 'case "$1" in *get_throttled) echo 50005;; *) exec /bin/cat "$@";; esac')
    with board_of(server) as (board,):
        assert board.health()["throttling flags"] == "0x50005"


def test_a_boards_signal_has_its_linux_name_on_a_mac(server, toy, tmp_path, monkeypatch):
    monkeypatch.setattr(link, "signal", SimpleNamespace(Signals=IntEnum("Mac", {"SIGEMT": 7})))
    server.tool("bus-error", "ulimit -c 0; kill -7 $$")
    with (
        board_of(server, remote_emulator="bus-error") as (board,),
        pytest.raises(TargetError, match="crashed with SIGBUS"),
    ):
        board.open(load_navigator(toy.with_name("navigator.toml")))


@pytest.mark.parametrize(
    "command", [["pil", "cruise-mars"], thorough(["run", "cruise-mars"]), ["doctor"]]
)
@pytest.mark.parametrize("client", [[], thorough(["--system-ssh"])], ids=str)
def test_an_unreachable_board_is_told_of_before_anything_is_built(
    command, client, tmp_path, monkeypatch
):
    monkeypatch.setenv("FLIGHTSW_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("CC", "no-such-compiler")
    with listener() as closed:
        host = f"{LOOPBACK}:{closed.getsockname()[1]}"
    target = ["--engine" if "run" in command else "--target", "rpi4"]
    done = flightsw(*command, *target, "--host", host, *client, expect=3, cwd=tmp_path)
    assert "cannot connect" in (done.stdout + done.stderr).partition("no-such-compiler")[0]
