"""What an object file defines and what it needs, in Linux's format or in that of macOS."""

import functools
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_MACH_O = b"\xcf\xfa\xed\xfe"
_MACH_HEADER_BYTES = 32
_SEGMENT, _SYMBOL_TABLE = 0x19, 0x2
_SEGMENT_BYTES, _SECTION_BYTES = 72, 80
_MACH_SYMBOL = struct.Struct("<IBBHQ")
_DEBUGGING, _EXTERNAL = 0xE0, 0x01


@dataclass(frozen=True)
class Symbol:
    name: str
    is_defined: bool
    is_exported: bool
    is_writable: bool


def _of_elf(path: Path) -> Iterator[Symbol]:
    from elftools.elf.constants import SH_FLAGS
    from elftools.elf.elffile import ELFFile

    with path.open("rb") as file:
        elf: Any = ELFFile(file)
        # A constant that holds an address is written only by the loader.
        writable = {
            number
            for number, each in enumerate(elf.iter_sections())
            if each["sh_flags"] & SH_FLAGS.SHF_WRITE and not each.name.startswith(".data.rel.ro")
        }
        for table in elf.iter_sections("SHT_SYMTAB"):
            for each in table.iter_symbols():
                section, info = each["st_shndx"], each["st_info"]
                is_variable = info["type"] in ("STT_OBJECT", "STT_TLS", "STT_COMMON")
                is_writable = is_variable and (section in writable or section == "SHN_COMMON")
                yield Symbol(
                    each.name, section != "SHN_UNDEF", info["bind"] != "STB_LOCAL", is_writable
                )


def _of_mach_o(data: bytes) -> Iterator[Symbol]:
    (commands,) = struct.unpack_from("<I", data, 16)
    place, is_writable, table = _MACH_HEADER_BYTES, [False], (0, 0, 0)
    for _ in range(commands):
        command, size = struct.unpack_from("<II", data, place)
        if command == _SEGMENT:
            for start in range(place + _SEGMENT_BYTES, place + size, _SECTION_BYTES):
                section, segment = struct.unpack_from("16s16s", data, start)
                is_writable.append(segment.startswith(b"__DATA") and b"__const" not in section)
        elif command == _SYMBOL_TABLE:
            table = struct.unpack_from("<III", data, place + 8)
        place += size
    start, count, names = table
    entries = data[start : start + count * _MACH_SYMBOL.size]
    for offset, kind, number, _, common_bytes in _MACH_SYMBOL.iter_unpack(entries):
        name = data[names + offset : data.index(0, names + offset)].decode(errors="replace")
        # Each name from C has an underscore before it.
        if name.startswith("_") and not kind & _DEBUGGING:
            is_common = number == 0 and common_bytes > 0
            is_variable = is_common or is_writable[number]
            yield Symbol(name[1:], number > 0 or is_common, bool(kind & _EXTERNAL), is_variable)


def is_elf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_MACH_O)) != _MACH_O


@functools.cache  # A product's path holds the hash of what made it.
def symbols_of(path: Path) -> list[Symbol]:
    found = _of_elf(path) if is_elf(path) else _of_mach_o(path.read_bytes())
    return [each for each in found if each.name]


def exported_by(objects: Iterable[Path]) -> set[str]:
    symbols = (each for path in objects for each in symbols_of(path))
    return {each.name for each in symbols if each.is_defined and each.is_exported}


def needed_by(objects: list[Path]) -> set[str]:
    """What they use, and none of them defines."""
    used = {each.name for path in objects for each in symbols_of(path) if not each.is_defined}
    return used - exported_by(objects)
