"""Reads records' layouts from the debugging information that a compiler wrote for them."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flightpil.base.errors import BadInput
from flightpil.records.padding import has_padding, padding_field

RECORDS = ("config", "input", "output", "state", "work")
_WRAPPERS = {f"DW_TAG_{each}" for each in ("typedef", "const_type", "volatile_type", "atomic_type")}
_KINDS = {2: "b", 4: "f", 5: "i", 6: "i", 7: "u", 8: "u"}
"""By DWARF's encoding."""
_ADVICE = "Keep it in a static variable of the adapter, and copy what matters into the record"

_Field = tuple[int, str, np.dtype[Any]]
"""With its offset first."""


@dataclass(frozen=True)
class Place:
    """Where a field is, and what it holds."""

    declared: str
    offset: int
    dtype: np.dtype[Any]


def probe_text(header: Path, prefix: str) -> str:
    """C that has a compiler describe the records, and the types that vary with the processor."""
    lines = [f'#include "{header}"', "long probe_long;", "char probe_char;"]
    return "\n".join([*lines, *(f"{prefix}_{each} probe_{each};" for each in RECORDS), ""])


def _value(entry: Any, attribute: str, default: Any = None) -> Any:
    found = entry.attributes.get(f"DW_AT_{attribute}")
    return default if found is None else found.value


def _name(entry: Any) -> str:
    return str(_value(entry, "name", b"").decode(errors="replace"))


def _type_of(entry: Any) -> Any:
    return entry.get_DIE_from_attribute("DW_AT_type") if "DW_AT_type" in entry.attributes else None


def _plain(entry: Any) -> Any:
    while entry is not None and entry.tag in _WRAPPERS:
        entry = _type_of(entry)
    return entry


def _spelling(entry: Any) -> str:
    """The name of a field's type, or of its elements'."""
    while not _name(entry) and _type_of(entry) is not None:
        entry = _type_of(entry)
    is_enum = _plain(entry).tag == "DW_TAG_enumeration_type"
    return f"{'enum ' * is_enum}{_name(entry)}".strip() or "a record"


def _members(entry: Any) -> list[Any]:
    return [each for each in entry.iter_children() if each.tag == "DW_TAG_member"]


class DebugTypes:
    """Of an ELF object that was compiled from `probe_text`."""

    def __init__(self, path: Path, header: Path) -> None:
        from elftools.elf.elffile import ELFFile

        self._header = header
        self._read: dict[int, np.dtype[Any]] = {}
        self._declared: dict[str, str] = {}
        with path.open("rb") as file:
            elf: Any = ELFFile(file)
            unit = next(elf.get_dwarf_info().iter_CUs())
            self._entries = list(unit.get_top_DIE().iter_children())
        self._variables = {
            _name(each): _type_of(each) for each in self._entries if each.tag == "DW_TAG_variable"
        }
        self.records = {
            name: self._dtype(self._variables[f"probe_{name}"], name) for name in RECORDS
        }

    @property
    def long_bits(self) -> int:
        return 8 * int(_value(self._variables["probe_long"], "byte_size"))

    @property
    def char_is_signed(self) -> bool:
        return _KINDS[_value(self._variables["probe_char"], "encoding")] == "i"

    def _named_types(self) -> Iterator[tuple[str, Any]]:
        for entry in self._entries:
            if entry.tag in ("DW_TAG_typedef", "DW_TAG_enumeration_type") and _plain(entry):
                yield _name(entry) or f"enum at {entry.offset}", _plain(entry)

    def structs(self) -> dict[str, np.dtype[Any]]:
        """Those in the records, by the names of their typedefs."""
        return {
            name: self._read[entry.offset]
            for name, entry in self._named_types()
            if entry.offset in self._read
        }

    def enums(self) -> dict[str, dict[str, int]]:
        return {
            name: {_name(each): _value(each, "const_value") for each in entry.iter_children()}
            for name, entry in self._named_types()
            if entry.tag == "DW_TAG_enumeration_type"
        }

    def places(self) -> dict[str, Place]:
        """Each field by its dotted name, after the fields inside it. Padding is left out."""

        def inside(dtype: np.dtype[Any], path: str) -> Iterator[tuple[str, Place]]:
            for name, (field, offset, *_) in (dtype.fields or {}).items():
                yield from inside(field.base, f"{path}.{name}")
                if declared := self._declared.get(f"{path}.{name}"):
                    yield f"{path}.{name}", Place(declared, offset, field)

        return dict(each for name, dtype in self.records.items() for each in inside(dtype, name))

    def _refusal(self, path: str, what: str) -> BadInput:
        return BadInput(f"{self._header}: {path} is {what}. {_ADVICE}.")

    def _dtype(self, entry: Any, path: str) -> np.dtype[Any]:
        entry = _plain(entry)
        size = _value(entry, "byte_size")
        match entry.tag.removeprefix("DW_TAG_"):
            case "base_type":
                kind = _KINDS.get(_value(entry, "encoding"))
                if kind is None or size > 8 or _name(entry) == "long double":
                    raise self._refusal(path, f"a {_name(entry)}, which a tape cannot hold")
                # A plain char is signed on some processors, and its bytes are the same on all.
                return np.dtype("u1" if _name(entry) == "char" else f"<{kind}{size}")
            case "enumeration_type":
                values = [_value(each, "const_value") for each in entry.iter_children()]
                return np.dtype(f"<{'i' if min(values, default=0) < 0 else 'u'}{size}")
            case "array_type":
                element = self._dtype(_type_of(entry), path)
                shape = [
                    _value(each, "count", _value(each, "upper_bound", -1) + 1)
                    for each in entry.iter_children()
                ]
                if 0 in shape:
                    raise self._refusal(path, "an array of no fixed size")
                return np.dtype((element.base, (*shape, *element.shape)))
            case "structure_type" | "union_type":
                # Each use is gone through, to learn the names of its fields' types.
                return self._read.setdefault(entry.offset, self._record(entry, path))
        raise self._refusal(path, "a pointer, which means nothing on another machine")

    def _fields(self, entry: Any, path: str) -> list[_Field]:
        each_member: list[list[_Field]] = []
        for member in _members(entry):
            name, offset = _name(member), _value(member, "data_member_location", 0)
            if _value(member, "bit_size") is not None:
                raise self._refusal(f"{path}.{name}", "a bit-field, which a tape cannot hold")
            if name:
                dtype = self._dtype(_type_of(member), f"{path}.{name}")
                self._declared[f"{path}.{name}"] = _spelling(_type_of(member))
                each_member.append([(offset, name, dtype)])
            else:
                inner = self._fields(_plain(_type_of(member)), path)
                each_member.append([(offset + at, field, dtype) for at, field, dtype in inner])
        if entry.tag == "DW_TAG_union_type":
            return _of_union(each_member, _value(entry, "byte_size"))
        return [field for fields in each_member for field in fields]

    def _record(self, entry: Any, path: str) -> np.dtype[Any]:
        fields, end = [], 0
        for offset, name, dtype in self._fields(entry, path):
            fields += [*padding_field(end, offset), (name, dtype)]
            end = offset + dtype.itemsize
        if not fields:
            raise BadInput(f"{self._header}: {path} has no fields. Give it one, if only a char.")
        return np.dtype([*fields, *padding_field(end, _value(entry, "byte_size"))])


def _of_union(members: list[list[_Field]], size: int) -> list[_Field]:
    """The first member that has every byte. One member's padding may be another's data."""
    for fields in members:
        is_whole = sum(dtype.itemsize for _, _, dtype in fields) == size
        if is_whole and not any(has_padding(dtype.base) for _, _, dtype in fields):
            return fields
    return [(0, f"{members[0][0][1]}:bytes", np.dtype(("u1", (size,))))]
