"""Fuzzes the tape readers and each navigator with Clang's libFuzzer, under ASan and UBSan."""

import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import click

from flightground.cases.load import load_case
from flightground.cases.probes import first_tape, methods_of, quick_tape
from flightground.review.fuzzing import FLAGS, fuzz, navigator_fuzzer
from flightpil.base.errors import TargetError
from flightpil.base.files import RUNNER
from flightpil.build.binding import binding_text
from flightpil.build.compile import compile_cached
from flightpil.build.toolchain import Toolchain
from flightpil.generate.sizing import Sizing
from flightpil.records.navigator import built_in_navigators, load_navigator
from flightpil.records.resized import resized
from flightpil.records.tape import write_tape

HERE = Path(__file__).resolve().parent
READERS = "readers"
_FLAGS = (
    *FLAGS, "-O1", "-fno-sanitize-recover=all",
    "-fsanitize=fuzzer,address,undefined,float-cast-overflow",
    # Tracing every comparison of a numerical kernel would cost most of the time.
    "-fno-sanitize-coverage=trace-cmp",
)  # fmt: skip
CLANG = Toolchain(("clang",), _FLAGS, "host")


def readers_fuzzer(scratch: Path) -> Path:
    case = load_case(str(HERE.parents[1] / "examples/toy/case.toml"))
    write_tape(scratch / "corpus/toy.tape", first_tape(case))
    navigator, export = case.navigator, RUNNER.with_name("export")
    sources = [HERE / "readers.c", RUNNER / "runner.c", export / "tape_check.c", *navigator.sources]
    folders = [*navigator.include_folders, RUNNER, export]
    arguments = ["-DPLATFORM_SMALL", "-lm"]  # Small buffers, so that frames often cross their ends.
    return compile_cached("fuzzer", CLANG, sources, folders, arguments, binding_text(navigator))


def _build(name: str, scratch: Path, sealed: bool) -> Path:
    (scratch / "corpus").mkdir()
    if name == READERS:
        return readers_fuzzer(scratch)
    tapes = [quick_tape(name, method) for method in methods_of(name)]
    navigator = load_navigator(name)
    build = resized(navigator, Sizing(sealed=True)) if sealed else navigator
    return navigator_fuzzer(build, tapes, scratch, CLANG)


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice([READERS, *built_in_navigators()]))
@click.option("--seconds", type=click.IntRange(1), default=100, help="For each of them.")
@click.option("--runs", type=click.IntRange(1), help="So many scripts each, in place of a time.")
@click.option("--seal", is_flag=True, help="Fuzz the sealed builds, and flip bits of their states.")
@click.option("--seed", type=click.IntRange(1), default=1, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="build/fuzz", show_default=True)
def main(
    names: Sequence[str], seconds: int, runs: int | None, seal: bool, seed: int, out: Path
) -> None:
    if not shutil.which("clang"):
        raise click.ClickException("fuzzing needs Clang, with its sanitizers' libraries.")
    out.mkdir(parents=True, exist_ok=True)
    options = [f"-seed={seed}", f"-runs={runs}" if runs else f"-max_total_time={seconds}"]
    # Scripts get turns in proportion to their speed, or the few slow ones would have all the time.
    options.append("-entropic_scale_per_exec_time=1")
    all_clean = True
    for name in names or [READERS, *built_in_navigators()]:
        with tempfile.TemporaryDirectory() as folder:
            try:
                program = _build(name, Path(folder), seal)
            except TargetError as error:
                raise click.ClickException(str(error)) from error
            clean, message = fuzz(program, Path(folder), options, f"{out}/{name}-")
        click.echo(f"{name}: {message}")
        all_clean &= clean
    sys.exit(not all_clean)


if __name__ == "__main__":
    main()
