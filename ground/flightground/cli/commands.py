"""The command line. Each command's work is imported only when it runs, so that help is quick."""

import contextlib
import os
import sys
from pathlib import Path
from typing import Any

import click

from flightground.base.notices import gathering
from flightground.base.terminal import close_progress, show_notice
from flightground.cli.options import (
    EXISTING_FILE,
    FILE,
    MAX_REPEATS,
    MAX_RUNS,
    MAX_WORKERS,
    POSITIVE,
    Number,
    case_options,
    fault_option,
    gather_target_options,
    out_option,
    require_option,
    resume_option,
    run_option,
    size_options,
    timeout_option,
    with_target_options,
)
from flightground.cli.signals import Ended, unwind_on_signals
from flightground.cli.solve import solve
from flightpil.base.errors import BadInput, FlightswError
from flightpil.base.options import DEFAULT_TARGET, DEFAULT_TOLERANCE
from flightpil.base.publishing import check_room_for_results, reading, refuse_to_replace


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="flightsw")
def cli() -> None:
    """Optical navigation filters, proven bit for bit on the flight processor.

    Exit status: 0 passed, 1 a check failed, 2 bad input, 3 target or toolchain trouble.
    """
    click.get_current_context().with_resource(gathering(show_notice))


cli.add_command(solve)


@cli.command("list")
def list_command() -> bool:
    """Shows the scenarios, methods and targets."""
    from flightground.cli.listing import show_all

    return show_all()


@cli.command()
@click.argument("scenario")
@case_options("case")
@run_option
def simulate(
    scenario: str, out: Path, overrides: tuple[str, ...], seed: int, run_number: int
) -> bool:
    """Turns a scenario into a case to edit or run."""
    from flightground.cases.load import load_scenario
    from flightground.cases.simulate import write_case

    return write_case(load_scenario(scenario, overrides, seed, run_number), out)


@cli.command()
@click.argument("case")
@click.option("--engine", default="c", show_default=True, help="reference, c, or any target.")
@click.option("--oem-frame", help="Of estimates.oem. Otherwise GCRF, or ICRF about the Sun.")
@click.option("--oem-time-scale", help="Of estimates.oem. Otherwise UTC, or TDB about the Sun.")
@case_options("run")
@run_option
@require_option
@fault_option
@resume_option
@with_target_options
def run(
    case: str,
    engine: str,
    oem_frame: str | None,
    oem_time_scale: str | None,
    out: Path,
    overrides: tuple[str, ...],
    seed: int,
    run_number: int,
    resume_on: str | None,
    hosts: tuple[str, ...],
    **target_options: Any,
) -> bool:
    """Navigates a case or a scenario."""
    from flightground.cases.load import load_case
    from flightground.flight.job import run_case
    from flightground.formats.oem_writer import OemStyle
    from flightpil.engines.targets import open_engines

    check_room_for_results(out)
    style = OemStyle.named(oem_frame, oem_time_scale)
    loaded = load_case(case, overrides, seed, run_number)
    names = [engine, resume_on] if resume_on else [engine]
    with (
        reading(loaded.files.values()),
        open_engines(names, hosts, gather_target_options(**target_options)) as engines,
    ):
        return run_case(loaded, engines[0], out, style, engines[-1])


def _tapes_beside(tape: str) -> list[Path]:
    return list(Path(tape).parent.glob("*.tape"))


def _check_room_for_baseline(path: Path) -> None:
    """To name an earlier baseline is to ask for it to be replaced. Any other file is a slip."""
    from flightpil.analysis.budget import Baseline

    if path.is_file() and path.stat().st_size:
        try:
            Baseline.read(path)
        except BadInput:
            refuse_to_replace(path.parent, [path.name])


@cli.command()
@click.argument("cases", nargs=-1, required=True)
@click.option(
    "--target",
    "targets",
    multiple=True,
    default=[DEFAULT_TARGET],
    show_default=True,
    help="A name, a TOML file or a program's path. Once for all, or once for each agent.",
)
@click.option("--full", is_flag=True, help="Plays every step on the slow engines, unbroken.")
@click.option(
    "--sanitize", is_flag=True, help="Also plays the tape on host C under ASan and UBSan."
)
@click.option("--closed-loop", is_flag=True, help="Puts the target itself in the simulator's loop.")
@click.option(
    "--tolerance",
    type=POSITIVE,
    is_flag=False,
    flag_value=DEFAULT_TOLERANCE,
    metavar="[SIGMAS]",
    help=f"Allows this many of the filter's sigmas of difference. Alone: {DEFAULT_TOLERANCE}.",
)
@click.option(
    "--repeats",
    type=click.IntRange(1, MAX_REPEATS),
    default=3,
    show_default=True,
    help="Timed passes, after one to warm up.",
)
@click.option(
    "--budget",
    "budgets",
    multiple=True,
    metavar="[WHAT=]LIMIT",
    help="Fails above, say, 2ms, measure=40000instr, load=5% or stack=16KiB.",
)
@click.option(
    "--frame",
    "frame_s",
    metavar="TIME",
    help="Fails if the steps in any frame of this length, such as 100ms, overrun it.",
)
@click.option(
    "--stress/--no-stress",
    default=None,
    help="Also times each built-in navigator with its loops at their bounds. On with --frame.",
)
@click.option("--share", metavar="PERCENT", help="The navigator's part of each frame, such as 40%.")
@click.option(
    "--clock",
    "clock_hz",
    metavar="FREQUENCY",
    help="For an emulator's estimates of time, such as 480MHz. Otherwise the target's own.",
)
@click.option(
    "--calibration",
    type=EXISTING_FILE,
    help="Scales those estimates by the calibration.json that a run on a board wrote.",
)
@click.option(
    "--baseline", type=EXISTING_FILE, help="Fails if a median cost has risen above this file's."
)
@click.option(
    "--baseline-margin",
    type=Number(min=0.0),
    metavar="PERCENT",
    help="The rise allowed. Otherwise 3 for instructions and 20 for time.",
)
@click.option("--save-baseline", type=FILE, help="Writes this run's costs there, if it passes.")
@click.option(
    "--navigator",
    "manifest",
    type=EXISTING_FILE,
    help="The manifest for a tape of your own navigator.",
)
@size_options
@case_options("pil")
@fault_option
@resume_option
@with_target_options
def pil(
    cases: tuple[str, ...],
    targets: tuple[str, ...],
    hosts: tuple[str, ...],
    out: Path,
    overrides: tuple[str, ...],
    seed: int,
    manifest: Path | None,
    resume_on: str | None,
    **options: Any,
) -> bool:
    """Compares and times the reference, host C and a target, on cases, scenarios or tapes."""
    from flightground.trial.job import load_cases, run_pil
    from flightground.trial.plan import Plan
    from flightpil.engines.targets import open_engines

    check_room_for_results(out)
    if options["save_baseline"]:
        _check_room_for_baseline(options["save_baseline"])
    plan = Plan.take_from(options)
    loaded = load_cases(cases, overrides, seed, manifest)
    names = [*targets, resume_on] if resume_on else targets
    inputs = [path for case in loaded for path in case.files.values()]
    # A script may replay the tapes of a folder one by one, into that same folder.
    inputs += [tape for name in cases if name.endswith(".tape") for tape in _tapes_beside(name)]
    with reading(inputs), open_engines(names, hosts, gather_target_options(**options)) as engines:
        spare = engines.pop() if resume_on else None
        return run_pil(loaded, engines, plan, out, spare)


@cli.command()
@click.argument("scenario")
@click.option("--runs", type=click.IntRange(1, MAX_RUNS), default=100, show_default=True)
@click.option(
    "--workers", type=click.IntRange(1, MAX_WORKERS), help="Processes. Otherwise one for each core."
)
@click.option("--scheduler", metavar="ADDRESS", help="Runs on this Dask cluster instead.")
@timeout_option(60.0, "Seconds to wait for the scheduler, for a worker, or for a step of your C.")
@click.option(
    "--sweep",
    "sweeps",
    multiple=True,
    metavar="KEY=A,B,C",
    help="Makes the runs for each value. Given again, for each combination.",
)
@click.option(
    "--error-budget",
    is_flag=True,
    help="Also flies each source of error alone, and gives its share of the final error.",
)
@case_options("campaign")
@require_option
@fault_option
def campaign(
    scenario: str,
    runs: int,
    sweeps: tuple[str, ...],
    error_budget: bool,
    out: Path,
    overrides: tuple[str, ...],
    seed: int,
    **venue: Any,
) -> bool:
    """Runs a Monte Carlo campaign. If it is stopped, the same command resumes it."""
    from flightground.campaign.job import Venue, run_campaigns
    from flightground.campaign.plan import Campaign

    check_room_for_results(out)
    campaigns = Campaign(scenario, overrides, seed, runs).swept(sweeps)
    if runs * len(campaigns) > MAX_RUNS:
        raise BadInput(
            f"--runs {runs:,} at each of {len(campaigns)} points is over {MAX_RUNS:,} runs in all."
        )
    return run_campaigns(campaigns, Venue(**venue), out, error_budget)


@cli.command()
@click.argument("name", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--language",
    type=click.Choice(["python", "c"], case_sensitive=False),
    default="python",
    show_default=True,
    help="With c: an adapter round existing C, which needs no Python twin.",
)
def new(name: Path, language: str) -> bool:
    """Writes a small working navigator of your own, in a new folder of that name."""
    from flightground.cases.new import write_navigator

    return write_navigator(name, language)


@cli.command()
@click.argument("name", metavar="NAVIGATOR")
@click.option("--check", is_flag=True, help="Writes nothing, and fails if the C is out of date.")
@out_option("generate")
def generate(name: str, check: bool, out: Path) -> bool:
    """Writes the C that a navigator's Python becomes, to read or to commit."""
    from flightground.export.generated import generate

    return generate(name, out, check)


@cli.command()
@click.argument("file", type=EXISTING_FILE)
@click.argument("model", required=False)
@click.option("--by", multiple=True, metavar="INPUT", help="A parameter or field: the columns.")
@click.option("--of", multiple=True, metavar="OUTPUT", help="The rows, if there is a choice.")
@click.option("--name", default="", help="Of the derived function. Otherwise MODEL_jacobian.")
@click.option("--check", is_flag=True, help="Writes nothing, and fails if derived code is stale.")
@click.option("--against", metavar="FUNCTION", help="Checks this Jacobian by finite differences.")
@click.option("--at", multiple=True, metavar="NAME=A,B,C", help="The point for --against.")
@click.option("--into", metavar="OUTPUT", help="Where --against puts it, if there is a choice.")
def jacobian(
    file: Path,
    model: str | None,
    by: tuple[str, ...],
    of: tuple[str, ...],
    name: str,
    check: bool,
    against: str | None,
    at: tuple[str, ...],
    into: str | None,
) -> bool:
    """Derives a model's Jacobian into its file, or checks one that is written by hand.

    With no model, it derives again all that was derived in the file.
    """
    from flightground.cli import jacobian as job
    from flightpil.derive.request import Request

    if (at or into) and not against:
        raise BadInput("--at and --into go with --against.")
    if model is None:
        if by or of or name or against:
            raise BadInput("name the model after the file.")
        return job.check_freshness(file) if check else job.derive(file, job.derived_requests(file))
    if check:
        raise BadInput(
            "--check takes the file alone. To check a Jacobian's values, give --against."
        )
    request = Request(model, by, of, name)
    if against:
        return job.check_against_differences(file, request, against, at, into)
    return job.derive(file, [request])


@cli.command("inspect")
@click.argument("file", type=FILE)
@click.option("--json", "as_json", is_flag=True, help="For scripts.")
@click.option(
    "--declare",
    "declarations",
    multiple=True,
    metavar="KEY=VALUE",
    help="What the file does not say of itself, as a case would declare it.",
)
def inspect_command(file: Path, as_json: bool, declarations: tuple[str, ...]) -> bool:
    """Says what is understood of a data file or a tape."""
    from flightground.cli.inspect import inspect_file

    return inspect_file(file, declarations, as_json)


@cli.command()
@click.argument("names", nargs=-1, metavar="[NAVIGATOR|CASE]...")
@click.option("--runner", is_flag=True, help="Adds the runner, to put your board on a serial line.")
@size_options
@case_options("export")
def export(
    names: tuple[str, ...],
    out: Path,
    overrides: tuple[str, ...],
    seed: int,
    runner: bool,
    **sizes: Any,
) -> bool:
    """Writes the C library for a flight project.

    It holds the navigators named, or else all that are built in. Name your own by its folder or
    its manifest. A case or a scenario also gives the config.
    """
    from flightground.export.job import export
    from flightpil.analysis.fitting import SizeRequest

    return export(names, overrides, seed, out, SizeRequest.take_from(sizes), runner=runner)


@cli.command()
@click.argument("name", required=False, metavar="[NAVIGATOR|CASE]")
@out_option("review")
@click.option(
    "--coverage/--no-coverage",
    default=True,
    help="Runs the tests under gcov. A checkout's take minutes.",
)
@click.option(
    "--since",
    type=click.Path(exists=True, path_type=Path),
    metavar="SUMMARY",
    help="Lists what differs from an earlier review's summary.json.",
)
@click.option(
    "--propose",
    type=click.IntRange(1),
    metavar="SECONDS",
    help="Fuzzes for so long, and writes tapes that reach what is not covered.",
)
def review(
    name: str | None, out: Path, coverage: bool, since: Path | None, propose: int | None
) -> bool:
    """Computes the evidence for a flight-code review.

    It is of all that flightsw has, or of one navigator: built in, or your own by its folder,
    manifest, scenario or case.
    """
    from flightground.review.job import review

    check_room_for_results(out)
    return review(name, out, coverage, since, propose)


@cli.command()
@click.option(
    "--target", help=f"Otherwise rpi4 for a host, serial for a port, or {DEFAULT_TARGET}."
)
@with_target_options
def doctor(target: str | None, hosts: tuple[str, ...], **target_options: Any) -> bool:
    """Checks the set-up, and says how to mend it."""
    from flightground.trial.doctor import examine

    name = target or ("rpi4" if hosts else "serial" if target_options["port"] else DEFAULT_TARGET)
    return examine(name, hosts, gather_target_options(**target_options))


def main() -> None:
    # The ground's matrices are small, and idle BLAS threads would disturb the timing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    unwind_on_signals()
    try:
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(close_progress)
            result = cli.main(prog_name="flightsw", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        sys.exit(BadInput.exit_status)
    except click.Abort:
        click.echo("Stopped.", err=True)
        sys.exit(130)
    except Ended as ended:
        sys.exit(128 + ended.number)
    except MemoryError:
        click.echo("Error: there is not enough memory for so large a job.", err=True)
        sys.exit(BadInput.exit_status)
    except FlightswError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(error.exit_status)
    except OSError as error:
        click.echo(f"Error: {error.filename or 'a file'}: {error.strerror or error}.", err=True)
        sys.exit(BadInput.exit_status)
    sys.exit(1 if result is False else 0)
