"""A Cortex-M7 or M4 that starts from its vector table, and the mailbox of toolchain/cortex_m7.c."""

import ctypes
import struct

import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const

from flightpil.engines.emulator.core import PAGE_BYTES, Emulator, symbol

# As in toolchain/cortex_m7.ld.
FLASH = range(0x0800_0000, 0x0810_0000)
RAM = range(0x2400_0000, 0x2408_0000)
CONSTANT_SECTION = ".constant"
_SYSTEM_CONTROL = 0xE000_E000
_READ, _WRITE, _CLOCK, _EXIT = 1, 2, 3, 4
_REQUEST = struct.Struct("<III4x")
_MODELS = {"": arm_const.UC_CPU_ARM_CORTEX_M7, "cortex-m4": arm_const.UC_CPU_ARM_CORTEX_M4}
_THUMB = 1
_BREAKPOINT_BYTES = 2


class BareMetalEmulator(Emulator):
    service_interrupt = 7  # A breakpoint.
    program_counter = arm_const.UC_ARM_REG_PC

    def _load(self, elf: ELFFile) -> int:
        # UC_MODE_MCLASS would force a Cortex-M33, which has no double precision.
        self.cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self.cpu.ctl_set_cpu_model(_MODELS[self.model])
        writable = unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE
        self.cpu.mem_map(FLASH.start, len(FLASH), unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self.cpu.mem_map(RAM.start, len(RAM), writable)
        self.cpu.mem_map(_SYSTEM_CONTROL, PAGE_BYTES, writable)
        # RAM holds rubbish at power-on, so the start-up code must do its work.
        self.cpu.mem_write(RAM.start, b"\xa5" * len(RAM))
        for segment in elf.iter_segments("PT_LOAD"):
            if segment["p_paddr"] in FLASH:
                self.cpu.mem_write(segment["p_paddr"], segment.data())
        if constant := elf.get_section_by_name(CONSTANT_SECTION):
            self.cpu.mem_protect(constant["sh_addr"], FLASH.stop - constant["sh_addr"], writable)
        self._mailbox = symbol(elf, "mailbox").start
        flash = bytes(self.cpu.mem_read(FLASH.start, len(FLASH)))
        self._code = ctypes.create_string_buffer(flash)
        self._block_counts = ctypes.create_string_buffer(len(FLASH))
        self.counter.code = ctypes.addressof(self._code)
        self.counter.block_counts = ctypes.addressof(self._block_counts)
        self.counter.code_start, self.counter.code_end = FLASH.start, FLASH.stop
        stack_pointer, reset = struct.unpack_from("<II", flash)
        self.cpu.reg_write(arm_const.UC_ARM_REG_SP, stack_pointer)
        return int(reset)

    def _serve(self) -> None:
        request, address, size = _REQUEST.unpack(self.cpu.mem_read(self._mailbox, _REQUEST.size))
        if request == _EXIT:
            self._exit(size)
            return
        if request == _CLOCK:
            answer = self.counter.instructions
        else:
            answer = {_READ: self._read, _WRITE: self._write}[request](address, size)
        self.cpu.mem_write(self._mailbox + _REQUEST.size, struct.pack("<Q", answer))
        after = self.cpu.reg_read(self.program_counter) + _BREAKPOINT_BYTES
        self.cpu.reg_write(self.program_counter, after | _THUMB)


if __name__ == "__main__":
    BareMetalEmulator.main()
