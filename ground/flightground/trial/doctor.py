"""`flightsw doctor`"""

import dataclasses
from collections.abc import Callable, Sequence

import click

from flightground.formats.solar_system import default_kernel
from flightpil.base.errors import FlightswError, TargetError
from flightpil.base.files import cache_folder
from flightpil.base.options import TargetOptions
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import load_navigator


def _kernel() -> str:
    if not default_kernel().is_file():
        raise TargetError("DE421 is missing: pip install --force-reinstall skyfield-data.")
    return "DE421 is installed"


def _engine(name: str, hosts: Sequence[str], options: TargetOptions) -> str:
    """Builds a navigator for the engine, starts it there, and reads its self-test."""
    with open_engines([name], hosts, options) as engines:
        lines = []
        for engine in engines:
            facts = engine.examine(load_navigator("cruise"))
            if facts.arithmetic_faults:
                raise TargetError(
                    f"{' and '.join(facts.arithmetic_faults)}, so bits will differ. Compile with "
                    "-ffp-contract=off, and load no library that was built with fast maths."
                )
            maker = facts.compiler or f"it calls itself {facts.build_hash!r}"
            details = engine.machine | engine.health() if name not in ("reference", "c") else {}
            lines.append(f"{maker}; arithmetic is sound{'; emulated' if engine.emulated else ''}")
            lines += [f"       {key}: {value}" for key, value in details.items()]
        return "\n".join(lines)


def examine(target: str, hosts: Sequence[str], options: TargetOptions) -> bool:
    on_host = dataclasses.replace(options, port=None, baud=None)
    # The target is first, so that a board out of reach is told of before the host's builds.
    probes: dict[str, Callable[[], str]] = {
        target: lambda: _engine(target, hosts, options),
        "ephemeris": _kernel,
        "Python reference": lambda: _engine("reference", (), on_host),
        "host C": lambda: _engine("c", (), on_host),
    }
    errors: list[FlightswError] = []
    for name, probe in probes.items():
        try:
            click.echo(f"ok   {name}: {probe()}")
        except FlightswError as error:
            click.echo(f"FAIL {name}: {error}")
            errors.append(error)
    click.echo(f"Builds are cached in {cache_folder()}.")
    if errors:
        raise type(errors[0])(f"{len(errors)} of {len(probes)} checks failed.")
    return True
