"""A board in QEMU, reached as a real one is: through a serial port, which here is a pty."""

import contextlib
import os
import shutil
import subprocess
import tempfile
import tty
from collections.abc import Iterator
from pathlib import Path

from flightpil.base.errors import TargetError
from flightpil.base.options import TargetOptions
from flightpil.build.compile import build_runner
from flightpil.build.toolchain import Target
from flightpil.engines.engine import Engine
from flightpil.engines.link import Lost
from flightpil.engines.serial.board import DEFAULT_BAUD, reaching
from flightpil.engines.serial.line import Line
from flightpil.engines.serial.port import Port
from flightpil.engines.serial.session import Firmware, SerialSession
from flightpil.records.navigator import Navigator

PROGRAM = "qemu-system-arm"
# It stops QEMU when its input ends, so even a host that is killed leaves nothing running. Its
# output is the pty's far end, which QEMU alone keeps.
_KEEPER = '"$@" 3<&1 >&2 </dev/null & exec >&-; read line; kill -9 $!; wait'
_PTY_AS_UART = ("-add-fd", "fd=3,set=1", "-serial", "pipe:/dev/fdset/1")
_NOTHING_ELSE = ("-nic", "none", "-display", "none", "-monitor", "none")


class Machine:
    """A running QEMU, and the name of its serial port."""

    def __init__(self, port_name: str, log: Path) -> None:
        self.port_name, self._log = port_name, log

    def last_words(self) -> str:
        lines = self._log.read_text(errors="replace").splitlines()
        telling = [line for line in lines if "has no peer" not in line]
        return "".join(filter(str.isprintable, telling[0])) if telling else "it gave no reason"


@contextlib.contextmanager
def running(machine: str, image: Path) -> Iterator[Machine]:
    command = [PROGRAM, "-M", machine, *_NOTHING_ELSE, *_PTY_AS_UART, "-kernel", str(image)]
    with contextlib.ExitStack() as stack:
        log = stack.enter_context(tempfile.NamedTemporaryFile())
        far, near = os.openpty()
        # Held open, so that QEMU never sees the line hang up.
        stack.callback(os.close, near)
        try:
            tty.setraw(near)
            keeper = subprocess.Popen(
                ["sh", "-c", _KEEPER, "sh", *command],
                stdin=subprocess.PIPE,
                stdout=far,
                stderr=log,
                process_group=0,
            )
            stack.enter_context(keeper)
            name = os.ttyname(near)
        finally:
            os.close(far)
        yield Machine(name, Path(log.name))


def _version() -> str:
    if not shutil.which(PROGRAM):
        raise TargetError(
            f"{PROGRAM} is not installed. On Debian or Ubuntu: sudo apt install {PROGRAM}. "
            "On macOS: brew install qemu."
        )
    said = subprocess.run([PROGRAM, "--version"], capture_output=True, text=True).stdout
    return said.partition("\n")[0].partition(" (")[0].replace(" emulator version", "")


class QemuBoard(Engine):
    """Each session has a machine of its own. Its clock is the host's, and so no board's time."""

    def __init__(self, target: Target, options: TargetOptions) -> None:
        assert target.serial is not None
        self._machine, self._options = target.serial.machine, options
        described = {"emulator": _version(), "board": self._machine, "line": "a pty to its UART"}
        super().__init__(target.name, emulated=True, machine=described)
        self._toolchain = target.toolchain_for(options.bits or 32).with_flags(options.cflags)

    def open(self, navigator: Navigator) -> SerialSession:
        build = build_runner(navigator, self._toolchain)
        with contextlib.ExitStack() as stack:
            machine = stack.enter_context(running(self._machine, build.path))
            port = stack.enter_context(contextlib.closing(Port(machine.port_name, DEFAULT_BAUD)))

            def check() -> None:
                if not port.is_open:
                    raise Lost(f"QEMU has stopped: {machine.last_words()}")

            line = Line(port, self._options.timeout_s, check)
            with reaching(line, self.name):
                firmware = Firmware(build, build.hash, line.open_session().cycles_per_second)
            release = stack.pop_all().close
        try:
            return SerialSession(navigator, firmware, line, self.name, self._options, release)
        except BaseException:
            release()
            raise
