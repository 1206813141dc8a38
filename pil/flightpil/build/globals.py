"""The variables in which C that has no twin keeps something outside its records."""

import re
import weakref

from flightpil.base.errors import BadInput
from flightpil.build.compile import compile_objects
from flightpil.build.symbols import symbols_of
from flightpil.build.toolchain import host_toolchain
from flightpil.records.navigator import Navigator

_MOST_NAMED = 4
_found: weakref.WeakKeyDictionary[Navigator, list[str]] = weakref.WeakKeyDictionary()


def globals_of(navigator: Navigator) -> list[str]:
    """Each that can be written, static ones too. No checkpoint holds them, and init may not reset
    them."""
    if navigator.has_twin:
        return []
    if navigator not in _found:
        objects = compile_objects(navigator, host_toolchain())
        names = (each.name for path in objects for each in symbols_of(path) if each.is_writable)
        # A compiler numbers those that are inside functions.
        _found[navigator] = sorted({re.sub(r"(\.\d+)+$", "", name) for name in names})
    return _found[navigator]


def describe_globals(navigator: Navigator) -> str:
    names = globals_of(navigator)
    more = f", and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    listed = ", ".join(names[:_MOST_NAMED]) + more
    return f"C keeps state in global or static variables ({listed}), which no checkpoint holds"


def refuse_checkpoints(navigator: Navigator) -> None:
    if globals_of(navigator):
        why = describe_globals(navigator)
        raise BadInput(f"{navigator.name} can only be played from the start: its {why}.")
