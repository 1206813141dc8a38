"""Fuzzes the tape readers and each navigator with Clang's libFuzzer, under ASan and UBSan."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from flightground.cases.load import load_case
from flightground.cases.probes import first_tape, methods_of, quick_tape
from flightpil.base.errors import TargetError
from flightpil.base.files import RUNNER
from flightpil.build.binding import binding_text
from flightpil.build.compile import compile_cached
from flightpil.build.toolchain import Toolchain
from flightpil.records.navigator import Navigator, built_in_navigators, load_navigator
from flightpil.records.tape import Tape, write_tape

HERE = Path(__file__).resolve().parent
READERS = "readers"
HANG_S = 10
_FLAGS = (
    "-std=c99", "-O1", "-g", "-ffp-contract=off", "-DFSW_SMALL", "-fno-sanitize-recover=all",
    "-fsanitize=fuzzer,address,undefined,float-cast-overflow", "-DFSW_INVARIANTS",
    # Tracing every comparison of a numerical kernel would cost most of the time.
    "-fno-sanitize-coverage=trace-cmp",
)  # fmt: skip
_CLANG = Toolchain(("clang",), _FLAGS, "host")
# The runner reads its painted stack on purpose, so locals must stay on the real one.
_ENVIRONMENT = {"ASAN_OPTIONS": "detect_stack_use_after_return=0:detect_leaks=0"}


def _fields(dtype: np.dtype[Any], start: int = 0, prefix: str = "") -> Iterator[str]:
    for name, (field, offset, *_) in (dtype.fields or {}).items():
        count, size = int(np.prod(field.shape)), field.base.itemsize
        if field.base.names:
            for index in range(count):
                yield from _fields(field.base, start + offset + index * size, f"{prefix}{name}.")
        elif not name.startswith("padding"):
            is_double = int(field.base.kind == "f")
            yield f'{{"{prefix}{name}", {start + offset}, {count}, {size}, {is_double}}}'


def navigator_fuzzer(navigator: Navigator, tapes: Sequence[Tape], scratch: Path) -> Path:
    """Builds the fuzzer, and leaves in `scratch` what it starts from."""
    for number, tape in enumerate(tapes):
        (scratch / f"{number}.config").write_bytes(tape.config.tobytes())
        (scratch / f"{number}.inputs").write_bytes(tape.inputs.tobytes())
    random = np.random.default_rng(0)
    for number in range(64):
        (scratch / "corpus" / str(number)).write_bytes(random.bytes(96))
    binding = f"{binding_text(navigator)}#define RUNS {len(tapes)}\n"
    for record in ("config", "input", "output"):
        table = ",\n".join(_fields(navigator.dtype(record)))
        binding += f"static const field {record.upper()}[] = {{{table}}};\n"
    sources = [HERE / "navigator.c", *navigator.sources]
    return compile_cached("fuzzer", _CLANG, sources, navigator.include_folders, ["-lm"], binding)


def readers_fuzzer(scratch: Path) -> Path:
    case = load_case(str(HERE.parents[1] / "examples/toy/case.toml"))
    write_tape(scratch / "corpus/toy.tape", first_tape(case))
    navigator, export = case.navigator, RUNNER.with_name("export")
    sources = [HERE / "readers.c", RUNNER / "runner.c", export / "tape_check.c", *navigator.sources]
    folders = [*navigator.include_folders, RUNNER, export]
    arguments = ["-DPLATFORM_SMALL", "-lm"]  # Small buffers, so that frames often cross their ends.
    return compile_cached("fuzzer", _CLANG, sources, folders, arguments, binding_text(navigator))


def fuzz(program: Path, scratch: Path, options: Sequence[str], kept: str) -> tuple[bool, str]:
    """Whether nothing was found, and what to say. A failing input's name starts with `kept`."""
    command = [str(program), f"-timeout={HANG_S}", f"-artifact_prefix={kept}", *options]
    environment = os.environ | _ENVIRONMENT | {"FUZZ_RUNS": str(scratch)}
    done = subprocess.run(
        [*command, str(scratch / "corpus")], capture_output=True, text=True, env=environment
    )
    if done.returncode:
        lines = done.stderr.splitlines()
        return False, "\n".join(line for line in lines if not re.match(r"#\d|INFO", line))
    runs, edges = re.findall(r"#(\d+)\s+DONE\s+cov: (\d+)", done.stderr)[-1]
    return True, f"{int(runs):,} inputs, {int(edges):,} edges reached, nothing found"


def _build(name: str, scratch: Path) -> Path:
    (scratch / "corpus").mkdir()
    if name == READERS:
        return readers_fuzzer(scratch)
    tapes = [quick_tape(name, method) for method in methods_of(name)]
    return navigator_fuzzer(load_navigator(name), tapes, scratch)


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice([READERS, *built_in_navigators()]))
@click.option("--seconds", type=click.IntRange(1), default=100, help="For each of them.")
@click.option("--runs", type=click.IntRange(1), help="So many inputs each, in place of a time.")
@click.option("--seed", type=click.IntRange(1), default=1, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="build/fuzz", show_default=True)
def main(names: Sequence[str], seconds: int, runs: int | None, seed: int, out: Path) -> None:
    if not shutil.which("clang"):
        raise click.ClickException("fuzzing needs Clang, with its sanitizers' libraries.")
    out.mkdir(parents=True, exist_ok=True)
    options = [f"-seed={seed}", f"-runs={runs}" if runs else f"-max_total_time={seconds}"]
    all_clean = True
    for name in names or [READERS, *built_in_navigators()]:
        with tempfile.TemporaryDirectory() as folder:
            try:
                program = _build(name, Path(folder))
            except TargetError as error:
                raise click.ClickException(str(error)) from error
            clean, message = fuzz(program, Path(folder), options, f"{out}/{name}-")
        click.echo(f"{name}: {message}")
        all_clean &= clean
    sys.exit(not all_clean)


if __name__ == "__main__":
    main()
