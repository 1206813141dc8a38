"""Holds each build of C that has no twin to the layout that its records have on this machine."""

import functools
from pathlib import Path

from flightpil.base.errors import BadInput
from flightpil.build.binding import layout_assertions
from flightpil.build.c_library import for_own_sources
from flightpil.build.compiler import compile_cached
from flightpil.build.symbols import is_elf
from flightpil.build.toolchain import Toolchain
from flightpil.generate.own import folder_holding
from flightpil.records.compiled_layout import CompiledDeclarations
from flightpil.records.debug_types import DebugTypes, Place, probe_text
from flightpil.records.navigator import Navigator

_MOST_NAMED = 6
_types_in = functools.lru_cache(maxsize=16)(DebugTypes)


def _compiled(navigator: Navigator, toolchain: Toolchain, text: str) -> Path:
    source = folder_holding({"records.c": text}) / "records.c"
    own, folders = for_own_sources(navigator, toolchain), navigator.include_folders
    return compile_cached("records.o", own, [source], folders, ["-c", "-g"])


def types_on(navigator: Navigator, toolchain: Toolchain) -> DebugTypes | None:
    """None where objects are not ELF, as on macOS."""
    probe = _compiled(navigator, toolchain, probe_text(navigator.header, navigator.manifest.prefix))
    return _types_in(probe, navigator.header) if is_elf(probe) else None


def _described(place: Place | None) -> str:
    if place is None:
        return "absent"
    size = place.dtype.itemsize
    return f"{size} byte{'s' * (size != 1)} at offset {place.offset} ({place.declared})"


def _holds_another_type(one: Place, other: Place) -> bool:
    """An inner record's own fields are compared in their turn."""
    is_record = one.dtype.base.names is not None
    return one.dtype.shape != other.dtype.shape or (not is_record and one.dtype != other.dtype)


def _differences(here: DebugTypes, there: DebugTypes) -> list[str]:
    """Fields that changed in themselves; or if none did, those that moved."""
    ours, theirs = here.places(), there.places()
    changed, moved = [], []
    for name in ours | theirs:
        one, other = ours.get(name), theirs.get(name)
        text = f"{name} is {_described(one)} on this machine, and {_described(other)} there"
        if one is None or other is None or _holds_another_type(one, other):
            changed.append(text)
        elif (one.offset, one.dtype.itemsize) != (other.offset, other.dtype.itemsize):
            moved.append(text)
    for name, dtype in here.records.items():
        if dtype.itemsize != (size := there.records[name].itemsize):
            moved.append(f"the {name} is {dtype.itemsize} bytes on this machine, and {size} there")
    return changed or moved


def check_layout(navigator: Navigator, toolchain: Toolchain) -> None:
    if not isinstance(navigator.declarations, CompiledDeclarations):
        return
    there = types_on(navigator, toolchain)
    if there is None:
        text = f'#include "{navigator.header}"\n{layout_assertions(navigator)}'
        _compiled(navigator, toolchain, text)
    elif differences := _differences(navigator.declarations.types, there):
        build = "host C" if toolchain.system == "host" else "the target"
        if len(differences) > _MOST_NAMED:
            differences[_MOST_NAMED:] = [f"and {len(differences) - _MOST_NAMED} more"]
        listed = "".join(f"\n  {each}" for each in differences)
        raise BadInput(
            f"{navigator.header}: the records are laid out differently by {toolchain.version} for "
            f"{build}, so no tape would suit both:{listed}\n"
            "Use a fixed-width type such as int32_t, or keep the field in a static variable of the "
            "adapter. A flag such as -fshort-enums belongs in the manifest's `flags`."
        )


def type_differences(navigator: Navigator, toolchain: Toolchain) -> list[str]:
    """How the types that C leaves to the processor differ from host C's."""
    there = types_on(navigator, toolchain)
    if there is None or not isinstance(navigator.declarations, CompiledDeclarations):
        return []
    here, found = navigator.declarations.types, []
    if here.long_bits != there.long_bits:
        found.append(f"a long has {here.long_bits} bits in host C and {there.long_bits} there")
    if here.char_is_signed != there.char_is_signed:
        found.append(f"a char is signed {'in host C' if here.char_is_signed else 'there'} alone")
    return found
