"""Runs a runner's ELF file in Unicorn, as a process that behaves like the runner itself.

`python -m flightpil.emulator ELF STEP_SYMBOL COUNTER_LIBRARY` serves the few Linux system calls
that the runner makes. Its clock reads the instructions that the navigator's step has executed.
"""

import ctypes
import os
import struct
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import unicorn
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection
from unicorn import arm64_const, arm_const
from unicorn.unicorn_py3.unicorn import uclib

PAGE_BYTES = 4096
STACK_TOP = 0x7F00_0000
STACK_BYTES = 8 << 20
CALLER_SYMBOL = "runner_do"
_SUPERVISOR_CALL = 2
_NO_SUCH_CALL = -38
_EXIT_ILLEGAL_INSTRUCTION = 128 + 4
_EXIT_BAD_ADDRESS = 128 + 11


@dataclass(frozen=True)
class _Processor:
    architecture: int
    model: int
    stack_pointer: int
    program_counter: int
    call_number: int
    call_arguments: tuple[int, int, int]
    calls: dict[int, str]
    time_format: str


_PROCESSORS = {
    "EM_AARCH64": _Processor(
        unicorn.UC_ARCH_ARM64,
        arm64_const.UC_CPU_ARM64_A72,
        arm64_const.UC_ARM64_REG_SP,
        arm64_const.UC_ARM64_REG_PC,
        arm64_const.UC_ARM64_REG_X8,
        (arm64_const.UC_ARM64_REG_X0, arm64_const.UC_ARM64_REG_X1, arm64_const.UC_ARM64_REG_X2),
        {63: "read", 64: "write", 94: "exit", 113: "clock"},
        "<QQ",
    ),
    "EM_ARM": _Processor(
        unicorn.UC_ARCH_ARM,
        arm_const.UC_CPU_ARM_MAX,
        arm_const.UC_ARM_REG_SP,
        arm_const.UC_ARM_REG_PC,
        arm_const.UC_ARM_REG_R7,
        (arm_const.UC_ARM_REG_R0, arm_const.UC_ARM_REG_R1, arm_const.UC_ARM_REG_R2),
        {3: "read", 4: "write", 248: "exit", 263: "clock"},
        "<II",
    ),
}


class _Counter(ctypes.Structure):
    """The struct in counter.c."""

    _fields_ = tuple(
        (name, ctypes.c_uint64)
        for name in ("instructions", "step_address", "caller_start", "caller_end", "inside")
    )


class Emulator:
    def __init__(self, program: Path, step_symbol: str, counter_library: Path) -> None:
        self.input_descriptor, self.output_descriptor = 0, 1
        self._exit_status = _EXIT_ILLEGAL_INSTRUCTION
        with program.open("rb") as file:
            elf = ELFFile(file)
            self.processor = _PROCESSORS[elf["e_machine"]]
            self.cpu: Any = unicorn.Uc(self.processor.architecture, unicorn.UC_MODE_ARM)
            self.cpu.ctl_set_cpu_model(self.processor.model)
            self._entry = elf["e_entry"]
            self._load(elf)
            step, caller = _symbol(elf, step_symbol), _symbol(elf, CALLER_SYMBOL)
        self.counter = _Counter(0, step.start, caller.start, caller.stop, 0)
        self._attach_counter(counter_library)
        self.cpu.mem_map(
            STACK_TOP - STACK_BYTES, STACK_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE
        )
        self.cpu.reg_write(self.processor.stack_pointer, STACK_TOP - PAGE_BYTES)
        self.cpu.hook_add(unicorn.UC_HOOK_INTR, self._serve)
        if self.processor.architecture == unicorn.UC_ARCH_ARM:
            # Linux would switch the floating-point unit on: coprocessor access, then enable.
            self.cpu.reg_write(arm_const.UC_ARM_REG_C1_C0_2, 0xF << 20)
            self.cpu.reg_write(arm_const.UC_ARM_REG_FPEXC, 1 << 30)

    def _load(self, elf: ELFFile) -> None:
        for segment in elf.iter_segments("PT_LOAD"):
            start = segment["p_vaddr"] // PAGE_BYTES * PAGE_BYTES
            end = -(-(segment["p_vaddr"] + segment["p_memsz"]) // PAGE_BYTES) * PAGE_BYTES
            rights = unicorn.UC_PROT_READ
            rights |= unicorn.UC_PROT_EXEC if segment["p_flags"] & 1 else 0
            rights |= unicorn.UC_PROT_WRITE if segment["p_flags"] & 2 else 0
            self.cpu.mem_map(start, end - start, rights)
            self.cpu.mem_write(segment["p_vaddr"], segment.data())

    def _attach_counter(self, library: Path) -> None:
        # Unicorn's Python interface takes only Python hooks, so this calls its C interface.
        self._counter_library = ctypes.CDLL(str(library))
        failure = uclib.uc_hook_add(
            self.cpu._uch,
            ctypes.byref(ctypes.c_size_t()),
            unicorn.UC_HOOK_BLOCK,
            ctypes.cast(self._counter_library.count_block, ctypes.c_void_p),
            ctypes.cast(ctypes.pointer(self.counter), ctypes.c_void_p),
            ctypes.c_uint64(1),  # A start above the end means every address.
            ctypes.c_uint64(0),
        )
        if failure:
            raise unicorn.UcError(failure)

    def _serve(self, cpu: Any, interrupt: int, _: object) -> None:
        if interrupt != _SUPERVISOR_CALL:
            self._complain(f"processor exception {interrupt}")
            cpu.emu_stop()
            return
        call = self.processor.calls.get(cpu.reg_read(self.processor.call_number))
        first, second, third = self.processor.call_arguments
        result = 0
        if call == "clock":
            now = struct.pack(self.processor.time_format, *divmod(self.counter.instructions, 10**9))
            cpu.mem_write(cpu.reg_read(second), now)
        elif call == "read":
            data = os.read(self.input_descriptor, cpu.reg_read(third))
            cpu.mem_write(cpu.reg_read(second), data)
            result = len(data)
        elif call == "write":
            data = cpu.mem_read(cpu.reg_read(second), cpu.reg_read(third))
            result = os.write(self.output_descriptor, data)
        elif call == "exit":
            self._exit_status = cpu.reg_read(first)
            cpu.emu_stop()
        else:
            result = _NO_SUCH_CALL
        cpu.reg_write(first, result)

    def _complain(self, fault: object) -> None:
        address = self.cpu.reg_read(self.processor.program_counter)
        print(f"{fault} near address {address:#x}", file=sys.stderr)

    def run(self) -> int:
        """Returns the exit status, with a fault given as a shell would give it."""
        try:
            self.cpu.emu_start(self._entry, 0)
        except unicorn.UcError as error:
            self._complain(error)
            illegal = error.errno == unicorn.UC_ERR_INSN_INVALID
            return _EXIT_ILLEGAL_INSTRUCTION if illegal else _EXIT_BAD_ADDRESS
        return self._exit_status


def _symbol(elf: ELFFile, name: str) -> range:
    table = elf.get_section_by_name(".symtab")
    found = table.get_symbol_by_name(name) if isinstance(table, SymbolTableSection) else None
    if not found:
        raise SystemExit(f"the program has no symbol {name}; build it without -s or -flto")
    return range(found[0]["st_value"], found[0]["st_value"] + found[0]["st_size"])


if __name__ == "__main__":
    sys.exit(Emulator(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3])).run())
