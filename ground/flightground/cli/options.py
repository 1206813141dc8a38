"""Options that several commands share."""

import functools
import math
import os
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from flightground.base.notices import note, warn
from flightground.base.terminal import prompter
from flightpil.base.errors import BadInput
from flightpil.base.options import (
    DEFAULT_TIMEOUT_S,
    FAULTS_KEY,
    MAX_BAUD,
    MIN_BAUD,
    REQUIRE_PREFIX,
    TIMEOUT_VARIABLE,
    TargetOptions,
)
from flightpil.base.publishing import overwriting

Command = Callable[..., Any]
FILE = click.Path(dir_okay=False, path_type=Path)
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
# Each is far beyond any use, and there to stop a slip of the finger from running for ever.
MAX_RUNS = 10_000_000
MAX_REPEATS = 10_000
MAX_WORKERS = 1024


class Number(click.FloatRange):
    """NaN is outside no range, so click's own lets it through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


POSITIVE = Number(min=0.0, min_open=True, max=1e9)


def _options(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(
        lambda inner, option: option(inner), reversed(options), command
    )


def _apply_force(context: click.Context, option: click.Parameter, forced: bool) -> None:
    context.with_resource(overwriting(forced))


def out_option(command_name: str) -> Callable[[Command], Command]:
    return _options(
        click.option(
            "--out",
            type=click.Path(file_okay=False, path_type=Path),
            default=f"build/{command_name}",
            show_default=True,
            help="The folder to write in.",
        ),
        click.option(
            "--force",
            is_flag=True,
            expose_value=False,
            callback=_apply_force,
            help="Overwrites files that you wrote or edited, if they are in the way.",
        ),
    )


def case_options(command_name: str) -> Callable[[Command], Command]:
    return _options(
        out_option(command_name),
        click.option(
            "--set", "overrides", multiple=True, metavar="KEY=VALUE", help="Overrides a setting."
        ),
        click.option("--seed", type=click.IntRange(min=0), default=0, help="Fixes the noise."),
    )


run_option = click.option(
    "--run",
    "run_number",
    type=click.IntRange(min=0),
    default=0,
    help="Repeats this run of the campaign that has the same seed.",
)
resume_option = click.option(
    "--resume-on", metavar="TARGET", help="Where a killed runner is resumed. Otherwise in place."
)


def size_options(command: Command) -> Command:
    """Adds what `SizeRequest` takes."""
    options = [
        click.option("--fit", is_flag=True, help="Lowers each capacity to what the case needs."),
        click.option(
            "--capacity",
            "capacities",
            multiple=True,
            metavar="NAME=N",
            help="Lowers one capacity, such as MAX_BEARINGS=200. It stands under --fit too.",
        ),
        click.option(
            "--tables-in-flash",
            is_flag=True,
            help="Builds the entry points that take constant tables, and keeps no copy of those.",
        ),
        click.option(
            "--seal",
            is_flag=True,
            help="Builds a step that tests a seal on its state, and so reports a flipped bit.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def fault_option(command: Command) -> Command:
    """Adds `--fault`, which reaches the command as one more of its overrides."""

    @click.option(
        "--fault",
        "faults",
        multiple=True,
        metavar="NAME[=WHEN]",
        help="Injects outlier, dropout, nan, backward, repeat, kill, flip or all of those; or "
        "upset, in a sealed build. WHEN is a chance for each measurement, or the number of one.",
    )
    @functools.wraps(command)
    def with_faults(faults: tuple[str, ...], overrides: tuple[str, ...], **options: Any) -> Any:
        extra = (f"{FAULTS_KEY}={','.join(faults)}",) if faults else ()
        return command(overrides=overrides + extra, **options)

    return with_faults


def _share_timeout(context: click.Context, option: click.Parameter, timeout_s: float) -> float:
    if context.get_parameter_source("timeout_s") == click.core.ParameterSource.COMMANDLINE:
        os.environ[TIMEOUT_VARIABLE] = repr(timeout_s)
    return timeout_s


def timeout_option(default_s: float, meaning: str) -> Callable[[Command], Command]:
    return click.option(
        "--timeout",
        "timeout_s",
        type=POSITIVE,
        default=default_s,
        envvar=TIMEOUT_VARIABLE,
        callback=_share_timeout,
        show_default=True,
        help=meaning,
    )


def require_option(command: Command) -> Command:
    """Adds `--require`, which reaches the command as more of its overrides."""

    @click.option(
        "--require",
        "limits",
        multiple=True,
        metavar="KEY=LIMIT",
        help="Fails above, say, position_m=100, attitude_deg=0.5 or nees=2. A campaign also takes "
        "percentile=99 and failure_rate=0.01. The limit none lifts a scenario's own.",
    )
    @functools.wraps(command)
    def with_limits(limits: tuple[str, ...], overrides: tuple[str, ...], **options: Any) -> Any:
        extra = (REQUIRE_PREFIX + part.strip() for each in limits for part in each.split(","))
        return command(overrides=(*overrides, *extra), **options)

    return with_limits


with_target_options = _options(
    click.option(
        "--host",
        "hosts",
        multiple=True,
        metavar="[USER@]NAME[:PORT]",
        help="The board. Otherwise FLIGHTSW_HOST, or host in pil.local.toml.",
    ),
    click.option("--identity", type=EXISTING_FILE, help="A private key to log in with."),
    click.option(
        "--ssh-config",
        type=EXISTING_FILE,
        envvar="FLIGHTSW_SSH_CONFIG",
        help="In place of ~/.ssh/config.",
    ),
    click.option(
        "--accept-new-host-key",
        is_flag=True,
        help="Trusts and records the key of a host not seen before.",
    ),
    click.option(
        "--system-ssh",
        is_flag=True,
        envvar="FLIGHTSW_SYSTEM_SSH",
        help="Connects with your own ssh, for hardware keys, certificates and old servers.",
    ),
    click.option(
        "--remote-folder",
        metavar="PATH",
        help="Where on the board to work. Otherwise its TMPDIR or /tmp.",
    ),
    click.option(
        "--remote-emulator",
        metavar="COMMAND",
        help="Runs the program on a host that is not ARM, as qemu-aarch64 does.",
    ),
    click.option("--port", metavar="DEVICE", help="A serial target's port, such as /dev/ttyACM0."),
    click.option(
        "--baud", type=click.IntRange(MIN_BAUD, MAX_BAUD), help="Its speed. Otherwise 115200."
    ),
    click.option(
        "--bits",
        type=click.Choice([32, 64]),
        help="Which build to run. Otherwise it matches the board's system.",
    ),
    click.option(
        "--cflags", default="", metavar="FLAGS", help="More compiler flags for the target."
    ),
    timeout_option(
        DEFAULT_TIMEOUT_S, "Seconds of silence before a target or your C counts as lost."
    ),
)


def gather_target_options(cflags: str, **options: Any) -> TargetOptions:
    try:
        flags = tuple(shlex.split(cflags))
    except ValueError as error:
        raise BadInput(f"--cflags: {error}.") from error
    return TargetOptions(cflags=flags, prompter=prompter(), note=note, warn=warn, **options)
