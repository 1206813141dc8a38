"""The C of `models/`, `kit/` and the built-in navigators, which is kept in the repository."""

import importlib
import pkgutil
from types import ModuleType

from flightpil.generate import tree
from flightpil.generate.translation import translate_models, translate_navigator
from flightpil.generate.writing.layout import laid_out

_KIT_WITH_C = ("kalman", "innovation", "biases", "suspects", "findings", "burns")


def modules_of(package: str) -> list[ModuleType]:
    """A navigator's entry points come first."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    names = sorted((each.name for each in found), key=lambda name: (name != "navigator", name))
    return [importlib.import_module(f"{package}.{name}") for name in names]


def library_modules() -> list[ModuleType]:
    kit = [importlib.import_module(f"flightsw.kit.{name}") for name in _KIT_WITH_C]
    return [*modules_of("flightsw.models"), *kit]


def library_files() -> dict[str, str]:
    return laid_out(translate_models(library_modules()))


def navigator_files(name: str) -> dict[str, str]:
    translation = translate_navigator(modules_of(f"flightsw.navigators.{name}"), f"fsw_{name}")
    for function in translation.functions:
        for statement in tree.statements_in(function.body or []):
            if statement.checks:
                # So that their Python is the reference as it stands, with no proof at import.
                subject = next(iter(statement.checks.values())).subject
                raise function.source.refuse(
                    subject.node, "a built-in navigator needs a proof here. Test the range first."
                )
    return laid_out(translation.write())
