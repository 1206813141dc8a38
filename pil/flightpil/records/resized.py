"""Another build of a generated navigator: with lower capacities, tables in flash, or a seal."""

import dataclasses
import re
from collections.abc import Mapping
from types import ModuleType

from flightpil.base.errors import BadInput, suggest
from flightpil.base.files import C_CORE, read_text
from flightpil.generate.built_in import modules_of
from flightpil.generate.own import folder_holding
from flightpil.generate.sizing import Capacity, Sizing
from flightpil.generate.translation import entry_points_module, translate_navigator
from flightpil.generate.writing.layout import laid_out
from flightpil.records.layout import Declarations, include_closure
from flightpil.records.navigator import Navigator, with_companions
from flightsw.kit.record_checks import tables_of

_SHARED_FOLDERS = ("num", "filters", "models", "kit")


def python_of(navigator: Navigator) -> list[ModuleType]:
    if navigator.generated is not None:
        return navigator.generated.modules
    if not navigator.is_built_in:
        raise BadInput(
            f"the C of {navigator.name} is written by hand, so flightsw can neither resize nor "
            "seal it. Its sizes are set in its header, and it may call num/seal.h itself."
        )
    return modules_of(f"flightsw.navigators.{navigator.name}")


def capacities_of(navigator: Navigator) -> dict[str, Capacity]:
    return translate_navigator(python_of(navigator), navigator.manifest.prefix).capacities


def table_names(navigator: Navigator) -> list[str]:
    return list(tables_of(entry_points_module(python_of(navigator)[0]).Config))


def check_capacities(stated: Mapping[str, int], known: Mapping[str, Capacity]) -> None:
    for name, value in stated.items():
        if name not in known:
            hint = suggest(name, known) if known else "It has none."
            raise BadInput(f"the navigator has no capacity {name}. {hint}")
        if not known[name].least <= value <= known[name].default:
            limits = f"{known[name].least} to {known[name].default}"
            raise BadInput(f"{name} may be from {limits}, not {value}.")


def resized(navigator: Navigator, sizing: Sizing) -> Navigator:
    """Its indexes are proved again at these sizes. It has its own copy of the core."""
    if sizing.tables_in_flash and not table_names(navigator):
        raise BadInput(f"{navigator.name} declares no `Table`, so it has none to keep in flash.")
    translation = translate_navigator(python_of(navigator), navigator.manifest.prefix, sizing)
    values = {translation.capacities[name].c_name: n for name, n in sizing.capacities.items()}
    core = {
        path.relative_to(C_CORE).as_posix(): _with_values(read_text(path), values)
        for folder in _SHARED_FOLDERS
        for path in (C_CORE / folder).glob("*.[ch]")
    }
    own = laid_out(translation.write())
    if navigator.is_built_in:
        root = folder_holding(core | own)
        folders = [root / "navigators" / navigator.name, root]
    else:
        folders = [folder_holding(own), folder_holding(core)]
    header = folders[0] / "navigator.h"
    return dataclasses.replace(
        navigator,
        header=header,
        sources=with_companions([header.with_suffix(".c")], folders),
        include_folders=folders,
        declarations=Declarations(include_closure([header], folders)),
        sizing=sizing,
        tables=tuple(table_names(navigator)),
    )


def describe_sizes(navigator: Navigator) -> str:
    state, work = (navigator.dtype(record).itemsize for record in ("state", "work"))
    text = f"state {state:,} bytes and scratch {work:,}"
    if navigator.sizing.tables_in_flash:
        text += f", with {navigator.dtype('tables').itemsize:,} bytes of tables in flash"
    if navigator.sizing.sealed:
        text += ", with a seal that each step tests"
    lowered = [f"{name}={value}" for name, value in navigator.sizing.capacities.items()]
    return f"{text}; capacities {', '.join(lowered) or 'as by default'}."


def _with_values(text: str, values: Mapping[str, int]) -> str:
    for c_name, value in values.items():
        text = re.sub(rf"^(#define {c_name}) \d+", rf"\1 {value}", text, flags=re.M)
    return text
