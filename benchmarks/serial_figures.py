"""What `flightsw pil` puts on a serial line, counted on the way to QEMU's UART.

The runs are those that a board would get: every step, once to warm up and three times timed.
"""

import contextlib

from flightground.cases.load import load_case
from flightground.cases.probes import first_tape, quick_scenario
from flightground.trial.plan import Plan
from flightpil.analysis.replay import replay
from flightpil.base.options import TargetOptions
from flightpil.build.compile import build_runner
from flightpil.build.toolchain import load_target
from flightpil.engines.engine import Engine
from flightpil.engines.serial import qemu
from flightpil.engines.serial.line import Line
from flightpil.engines.serial.port import Port
from flightpil.engines.serial.session import Firmware, SerialSession, traffic_of
from flightpil.records.navigator import Navigator, built_in_navigators
from tabling import print_header, print_row

BAUD = 115_200
TARGET = load_target("cortex-m7-qemu")


class CountedPort(Port):
    packets_sent = 0

    def send(self, packet: bytes) -> None:
        self.packets_sent += 1
        super().send(packet)


class Counted(Engine):
    def __init__(self, firmware: Firmware, port: Port) -> None:
        super().__init__(TARGET.name)
        self._firmware, self._line = firmware, Line(port, 30.0)

    def open(self, navigator: Navigator) -> SerialSession:
        return SerialSession(navigator, self._firmware, self._line, self.name, TargetOptions())


def count(name: str, scenario: str) -> None:
    case, repeats = load_case(scenario), Plan().repeats
    tape, build = first_tape(case), build_runner(case.navigator, TARGET.toolchain_for(32))
    with (
        qemu.running("mps2-an500", build.path) as machine,
        contextlib.closing(CountedPort(machine.port_name, BAUD)) as port,
    ):
        engine = Counted(Firmware(build, build.hash, 25_000_000), port)
        result = replay(engine, case.navigator, tape, repeats=repeats)
    if not result.comparison.bit_identical:
        raise SystemExit(f"{name} differs at {result.comparison.first}")
    assert tape.end is not None
    foreseen, _ = traffic_of([tape.config, tape.end], tape.inputs, 512)
    passes, total = 1 + repeats, port.bytes_sent + port.bytes_received
    counts = (len(tape.inputs), port.bytes_sent, port.bytes_received, passes * foreseen)
    times = [f"{port.packets_sent:,}", f"{port.seconds_for(total):.0f}"]
    print_row([name, *(f"{each:,}" for each in counts), *times])


def main() -> None:
    columns = ["steps", "bytes sent", "bytes received", "bytes foreseen", "chunks"]
    print_header("On a serial line", ["run", *columns, f"seconds at {BAUD:,} baud"])
    count("cruise-mars", "cruise-mars")
    for name in built_in_navigators():
        count(f"{name}, quick", str(quick_scenario(name)))


if __name__ == "__main__":
    main()
