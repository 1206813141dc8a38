"""A microcontroller on a serial port, as an engine."""

import contextlib
from collections.abc import Iterator

from flightpil.base.errors import BadInput, TargetError
from flightpil.base.options import TargetOptions
from flightpil.build.c_library import INEXACT
from flightpil.build.compile import Build, build_runner, compile_objects
from flightpil.build.globals import describe_globals, globals_of
from flightpil.build.symbols import symbols_of
from flightpil.build.toolchain import Target, host_toolchain
from flightpil.engines.engine import Engine, SessionFacts
from flightpil.engines.link import Lost, Silent
from flightpil.engines.serial.clock import why_untrusted
from flightpil.engines.serial.firmware import identity_of
from flightpil.engines.serial.flashing import flash
from flightpil.engines.serial.line import Line
from flightpil.engines.serial.port import Port, is_pseudo_terminal
from flightpil.engines.serial.session import Firmware, SerialSession
from flightpil.records.navigator import Navigator

DEFAULT_BAUD = 115_200


@contextlib.contextmanager
def reaching(line: Line, label: str) -> Iterator[None]:
    """Says what to look at when a board does not answer at all."""
    try:
        yield
    except Lost as loss:
        raise TargetError(f"{label}: the runner did not start: {loss}.") from None
    except Silent:
        port = line.port
        if said := port.stray_text():
            advice = f"Does its firmware call fsw_serial_run() on this port?\nIt said: {said}"
        elif port.stray or port.unfinished:
            advice = f"What came made no sense. Is the board set to {port.baud:,} baud (--baud)?"
        elif port.is_open:
            advice = (
                "Nothing came. Check the wiring and --baud, and that the firmware calls "
                "fsw_serial_run(). A board that hung in an earlier run needs a reset."
            )
        else:
            port.open()
            advice = "The port had gone away."
        raise TargetError(
            f"{label}: no runner answered in {line.timeout_s:g} s (--timeout sets this limit). "
            + advice
        ) from None


class SerialBoard(Engine):
    def __init__(self, target: Target, options: TargetOptions) -> None:
        super().__init__(target.name)
        assert target.serial is not None
        self._stated, self._options = target.serial, options
        name, baud = options.port or self._stated.port, options.baud or self._stated.baud
        if not name:
            raise BadInput(
                f"{target.name} is on a serial port, and none is named. Give --port, such as "
                "--port /dev/ttyACM0, or put `port` in a target file."
            )
        if not target.toolchains and (options.cflags or options.bits):
            raise BadInput(
                f"you build {target.name}'s firmware, so --cflags and --bits do not apply."
            )
        self._toolchain = None
        if target.toolchains:
            self._toolchain = target.toolchain_for(options.bits or 32).with_flags(options.cflags)
        self._line = Line(Port(name, baud or DEFAULT_BAUD), options.timeout_s)
        self._label = f"{target.name} ({name})"
        self.machine = {"port": name, "baud": f"{self._line.port.baud:,}"}
        # No board is behind a pseudo-terminal, unless the user knows better.
        stated = self._stated.emulated
        self.emulated = is_pseudo_terminal(name) if stated is None else stated
        self._flashed: str | None = None
        self._cycles_per_second = 0
        self._session: SerialSession | None = None
        if not self._stated.flash:
            try:
                self._line.port.open()
                self._meet()
            except BaseException:
                self.close()
                raise

    def _meet(self) -> None:
        with reaching(self._line, self._label):
            rate = self._line.open_session().cycles_per_second
            doubt = None if self.emulated else why_untrusted(self._line, rate)
        self._cycles_per_second = 0 if doubt else rate
        self.machine["cycle counter"] = f"{rate:,} Hz" + (", not believed" if doubt else "")
        if doubt:
            self._options.warn(f"{self._label}: no step is timed, because {doubt}.")

    def _flash(self, navigator: Navigator, build: Build | None) -> None:
        self._line.port.close()  # A boot loader may need it.
        flash(self._stated, navigator.name, build, self._line.port.name, self._options.timeout_s)
        self._meet()

    def _start_afresh(self, navigator: Navigator, build: Build | None) -> None:
        with reaching(self._line, self._label):
            if self._line.restart():
                return
        if not self._stated.flash:
            raise TargetError(
                f"{self._label}: its {describe_globals(navigator)}, so each pass needs a reset. "
                "Define fsw_serial_restart() in the firmware, or give the target a `flash` command."
            )
        self._flash(navigator, build)

    def _note_own_maths(self, navigator: Navigator) -> None:
        objects = compile_objects(navigator, host_toolchain())
        if calls := {each.name for path in objects for each in symbols_of(path)} & INEXACT.keys():
            self._options.note(
                f"{self._label}: the firmware has its own {', '.join(sorted(calls))}, which may "
                "round otherwise than host C's. If the outputs differ slightly, give --tolerance."
            )

    def open(self, navigator: Navigator) -> SerialSession:
        if self._session is not None and not self._session.is_closed:
            raise BadInput(
                f"{self._label} holds one navigator, so it cannot be several agents in a closed "
                "loop. Give each agent a --target, or let `pil` replay their tapes in turn."
            )
        build = build_runner(navigator, self._toolchain) if self._toolchain else None
        identity = build.hash if build else identity_of(navigator)
        has_failed = self._session is not None and self._session.has_failed
        if self._stated.flash and (identity != self._flashed or has_failed):
            self._flash(navigator, build)
            self._flashed = identity
        elif globals_of(navigator):
            self._start_afresh(navigator, build)
        if build is None and not navigator.has_twin:
            self._note_own_maths(navigator)
        firmware = Firmware(build, identity, self._cycles_per_second)
        self._session = SerialSession(navigator, firmware, self._line, self._label, self._options)
        return self._session

    def examine(self, navigator: Navigator) -> SessionFacts:
        self._line.port.open()
        self._meet()
        firmware = Firmware(None, None, self._cycles_per_second)
        with SerialSession(navigator, firmware, self._line, self._label, self._options) as session:
            return session.facts

    def health(self) -> dict[str, str]:
        port = self._line.port
        return {
            "bytes sent": f"{port.bytes_sent:,}",
            "bytes received": f"{port.bytes_received:,}",
            "chunks sent again": f"{self._line.chunks_sent_again:,}",
            "longest chunk": f"{self._line.chunk_bytes} bytes",
        }

    def close(self) -> None:
        self._line.port.close()
