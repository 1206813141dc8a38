"""`flightsw export`"""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import click

from flightground.base.notices import warn
from flightground.cases.named import NO_CASE, case_named, navigator_named
from flightground.cases.probes import (
    SpoiltInputStops,
    first_tape,
    hostile_tape,
    methods_of,
    with_spoilt_inputs,
)
from flightground.export.library import Part, write_library
from flightground.export.runner_alone import write_runner_alone
from flightground.export.sources import sources_of
from flightpil.analysis.fitting import SizeRequest, build_for
from flightpil.analysis.replay import replay
from flightpil.base.errors import BadInput
from flightpil.base.files import staged
from flightpil.engines.host import CEngine
from flightpil.engines.resized import cropper_for
from flightpil.records.navigator import Navigator, built_in_navigators
from flightpil.records.tape import Tape


def _spoilt_tapes(navigator: Navigator, example: Tape) -> dict[str, Tape]:
    if navigator.is_built_in:
        name = navigator.name
        return {f"method-{method}": hostile_tape(name, method) for method in methods_of(name)}
    try:
        return {"spoilt": with_spoilt_inputs(navigator, example)}
    except SpoiltInputStops as error:
        warn(f"{navigator.path}: a spoilt input stops it, so no tape has any: {error}")
        return {}


def _resized(navigator: Navigator, example: Tape, sizes: SizeRequest) -> tuple[Navigator, Tape]:
    """The smaller build, and the tape of the default one in its layout."""
    build = build_for(navigator, [example], sizes)
    played = replay(CEngine(), dataclasses.replace(navigator, played_as=build), example)
    if not played.comparison.bit_identical:
        raise BadInput(
            f"the case needs more room than this build of {navigator.name} has: "
            f"{played.comparison.first} Raise its capacities, or let --fit choose them."
        )
    return build, cropper_for(navigator, build, example.config).tape(example)


def _part(name: str, overrides: Sequence[str], seed: int, sizes: SizeRequest) -> Part:
    case = case_named(name, overrides, seed)
    if case is None:
        raise BadInput(f"{name}: the example and the tapes come from a case, and {NO_CASE}.")
    navigator, example = case.navigator, first_tape(case)
    if sizes:
        navigator, example = _resized(navigator, example, sizes)
    tapes = {"example": example, **_spoilt_tapes(navigator, example)}
    return Part(sources_of(navigator), example, tapes)


def _refuse_repeats(parts: Sequence[Part]) -> None:
    """Some file systems take no note of a letter's case."""
    names = [part.name.lower() for part in parts]
    for name in (each for each in names if names.count(each) > 1):
        raise BadInput(f"the {name} navigator is named twice. Export one case at a time.")
    prefixes = [part.navigator.manifest.prefix for part in parts]
    for prefix in (each for each in prefixes if prefixes.count(each) > 1):
        raise BadInput(f"two navigators have the prefix {prefix}, so they cannot be linked as one.")


def export(
    names: Sequence[str],
    overrides: Sequence[str],
    seed: int,
    out: Path,
    sizes: SizeRequest,
    *,
    runner: bool = False,
) -> bool:
    if runner and len(names) != 1:
        raise BadInput("a runner plays one navigator. Name it, or a case of it.")
    if sizes and len(names) != 1:
        raise BadInput(
            "a resized library has one navigator, since all share the kernels. Name one case."
        )
    for navigator in (each for each in map(navigator_named, names) if not each.has_twin):
        if not runner or sizes:
            raise BadInput(
                f"{navigator.name} is C alone, which is in your project already, so there is no "
                "library to write or to resize. --runner writes the serial runner for it."
            )
        return write_runner_alone(navigator, out)
    parts = [_part(name, overrides, seed, sizes) for name in names or built_in_navigators()]
    _refuse_repeats(parts)
    with staged(out, "library") as stage:
        write_library(parts, stage, runner=runner)
    click.echo(f"Wrote the C library of {', '.join(part.name for part in parts)} in {out}.")
    if sizes:
        click.echo(f"It has {parts[0].resizing}")
    click.echo(
        "Its README.md says how to use it; `make check` there builds it and plays its tapes."
    )
    return True
