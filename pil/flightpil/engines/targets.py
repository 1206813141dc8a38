"""Opens an engine by its name: `reference`, `c`, or any target."""

import contextlib
import dataclasses
import importlib.metadata
import itertools
import shlex
import sys
from collections.abc import Iterator, Sequence

from flightpil.base.errors import BadInput
from flightpil.base.options import TargetOptions
from flightpil.build.compile import Build, build_counter, build_runner
from flightpil.build.toolchain import Executable, Target, Toolchain, host_toolchain, load_target
from flightpil.engines.engine import Engine
from flightpil.engines.host import CEngine, ReferenceEngine, this_machine
from flightpil.engines.link import Link, LocalProgram
from flightpil.engines.runner import RunnerSession
from flightpil.records.navigator import Navigator

_EMULATED_CPUS = {
    32: ("cortex-a7", "cortex-a9", "cortex-a15", "max"),
    64: ("cortex-a53", "cortex-a72", "max"),
}


class LocalTarget(Engine):
    """The runner as a process on this machine."""

    def __init__(self, name: str, toolchain: Toolchain, options: TargetOptions) -> None:
        super().__init__(name, machine=this_machine())
        self._toolchain = toolchain.with_flags(options.cflags)
        self._timeout_s = options.timeout_s

    def _command(self, navigator: Navigator, build: Build) -> list[str]:
        return [str(build.path)]

    def open(self, navigator: Navigator) -> RunnerSession:
        build = build_runner(navigator, self._toolchain)
        link = Link(LocalProgram(self._command(navigator, build)), self._timeout_s)
        return RunnerSession(navigator, build, link, self.name)


class EmulatedTarget(LocalTarget):
    """The board's own program, in Unicorn. It counts instructions, and only estimates time."""

    def __init__(self, target: Target, options: TargetOptions) -> None:
        bits = options.bits or max(target.toolchains)
        super().__init__(target.name, target.toolchain_for(bits), options)
        self.cost_unit = "instructions"
        self.emulated = True
        emulator = f"Unicorn {importlib.metadata.version('unicorn')}"
        self.machine = {"emulator": emulator, "build": f"{bits}-bit ARM"}
        self.core_timing = target.timing
        self._cpu = target.cpu
        if target.cpu is not None:
            cpus = _EMULATED_CPUS[bits] if self._toolchain.system == "linux" else ("cortex-m4",)
            if target.cpu not in cpus:
                raise BadInput(
                    f"{target.name}: cpu depends on the build, and for this {bits}-bit one may be "
                    f"{', '.join(cpus)}."
                )
            self.machine["processor"] = target.cpu

    def open_profiled(self, navigator: Navigator) -> RunnerSession:
        from flightpil.engines.emulator.recording import RecordingSession  # It imports Capstone.

        build = build_runner(navigator, self._toolchain)
        command = self._command(navigator, build)
        return RecordingSession(
            navigator, build, command, self._timeout_s, self.name, self.core_timing
        )

    def _command(self, navigator: Navigator, build: Build) -> list[str]:
        arguments = [build.path, navigator.entry_point("step"), build_counter()]
        arguments += [self._cpu] if self._cpu else []
        module = "bare_metal" if build.toolchain.system == "cortex-m7" else "linux"
        return [
            sys.executable,
            "-P",
            "-m",
            f"flightpil.engines.emulator.{module}",
            *map(str, arguments),
        ]


class ExecutableTarget(Engine):
    """A user's program in the runner's place. Nothing is built."""

    def __init__(self, name: str, program: Executable, options: TargetOptions) -> None:
        machine = {"command": shlex.join(program.command)}
        super().__init__(name, program.cost_unit, program.emulated, machine)
        if options.cflags or options.bits:
            raise BadInput(f"{name} is already built, so --cflags and --bits do not apply to it.")
        self._program = program
        self._timeout_s = options.timeout_s

    def open(self, navigator: Navigator) -> RunnerSession:
        command = [word.replace("{navigator}", navigator.name) for word in self._program.command]
        link = Link(LocalProgram(command, self._program.folder), self._timeout_s)
        return RunnerSession(navigator, None, link, self.name)


def _runs_by(run: str, name: str) -> bool:
    return name not in ("reference", "c") and load_target(name).run == run


def runs_on_a_board(name: str) -> bool:
    """One that is reached by SSH."""
    return _runs_by("ssh", name)


def runs_on_a_port(name: str) -> bool:
    return _runs_by("serial", name)


def emulator_for(board: Target, options: TargetOptions) -> Engine | None:
    """None unless it could estimate that board's cycles."""
    if board.timing is None or any(each.system != "linux" for each in board.toolchains.values()):
        return None
    return EmulatedTarget(dataclasses.replace(board, cpu="max"), options)


def _engine(name: str, host: str | None, options: TargetOptions) -> Engine:
    if name == "reference":
        return ReferenceEngine()
    if name == "c":
        return CEngine(options.timeout_s)
    target = load_target(name)
    if target.run == "ssh":
        from flightpil.engines.ssh.board import Board  # paramiko is slow to import.

        board = Board(target, host, options)
        board.emulator = emulator_for(target, dataclasses.replace(options, bits=board.bits))
        return board
    if target.run == "serial":
        from flightpil.engines.serial.board import SerialBoard

        return SerialBoard(target, options)
    if target.run == "qemu":
        from flightpil.engines.serial.qemu import QemuBoard

        return QemuBoard(target, options)
    if target.executable is not None:
        return ExecutableTarget(target.name, target.executable, options)
    if target.run == "emulator":
        return EmulatedTarget(target, options)
    return LocalTarget(target.name, host_toolchain(), options)


def _pair_with_hosts(names: Sequence[str], hosts: Sequence[str]) -> list[tuple[str, str | None]]:
    """Hosts go to the board targets in order. One of either serves all of the other."""
    if len(names) == 1 and len(hosts) > 1:
        names = [names[0]] * len(hosts)
    boards = sum(map(runs_on_a_board, names))
    if hosts and not boards:
        # Someone who names a board must not be handed an emulator's results instead.
        raise BadInput(
            f"a host was given, but {names[0]} does not run on a board. "
            "Choose a target that does, such as rpi4 (with make: TARGET=rpi4)."
        )
    if len(hosts) not in (0, 1, boards):
        raise BadInput(f"{len(hosts)} hosts were given for {boards} targets that run on a board.")
    remaining = itertools.cycle(hosts or [None])
    return [(name, next(remaining) if runs_on_a_board(name) else None) for name in names]


@contextlib.contextmanager
def open_engines(
    names: Sequence[str], hosts: Sequence[str] = (), options: TargetOptions | None = None
) -> Iterator[list[Engine]]:
    """An engine for each name. The same name on the same host is opened once."""
    wanted = _pair_with_hosts(names, hosts)
    if options and (options.port or options.baud) and not any(map(runs_on_a_port, names)):
        raise BadInput(
            f"--port and --baud are for a serial target, and {names[0]} is not one. "
            "Choose --target serial, or a file that describes your board."
        )
    with contextlib.ExitStack() as stack:
        opened = {
            pair: stack.enter_context(
                contextlib.closing(_engine(*pair, options or TargetOptions()))
            )
            for pair in dict.fromkeys(wanted)
        }
        yield [opened[pair] for pair in wanted]
