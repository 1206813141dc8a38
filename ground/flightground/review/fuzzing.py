"""A navigator under Clang's libFuzzer, whose bytes are a script of edits to a sound run."""

import os
import re
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from flightpil.build.binding import binding_text
from flightpil.build.compile import compile_cached, units_of
from flightpil.build.toolchain import Toolchain
from flightpil.records.navigator import Navigator
from flightpil.records.sealing import tables_in_state
from flightpil.records.tape import Tape

HANG_S = 10
FLAGS = ("-std=c99", "-g", "-ffp-contract=off", "-DFSW_SMALL", "-DFSW_INVARIANTS")
# The runner reads its painted stack on purpose, so locals must stay on the real one.
_ENVIRONMENT = {"ASAN_OPTIONS": "detect_stack_use_after_return=0:detect_leaks=0"}
_FILES_IN_A_COMMAND = 500


def _fields(dtype: np.dtype[Any], start: int = 0, prefix: str = "") -> Iterator[str]:
    for name, (field, offset, *_) in (dtype.fields or {}).items():
        count, size = int(np.prod(field.shape)), field.base.itemsize
        if field.base.names:
            for index in range(count):
                yield from _fields(field.base, start + offset + index * size, f"{prefix}{name}.")
        elif not name.startswith("padding"):
            is_double = int(field.base.kind == "f")
            yield f'{{"{prefix}{name}", {start + offset}, {count}, {size}, {is_double}}}'


def navigator_fuzzer(
    navigator: Navigator, tapes: Sequence[Tape], scratch: Path, clang: Toolchain
) -> Path:
    """Builds the fuzzer, and leaves in `scratch` what it starts from."""
    for number, tape in enumerate(tapes):
        (scratch / f"{number}.config").write_bytes(tape.config.tobytes())
        (scratch / f"{number}.inputs").write_bytes(tape.inputs.tobytes())
    random = np.random.default_rng(0)
    for number in range(64):
        (scratch / "corpus" / str(number)).write_bytes(random.bytes(96))
    binding = f"{binding_text(navigator)}#define RUNS {len(tapes)}\n"
    if navigator.sizing.sealed:
        tables = tables_in_state(navigator)
        binding += f"#define SEALED\n#define TABLES_START {tables.start}\n"
        binding += f"#define TABLES_BYTES {len(tables)}\n"
    for record in ("config", "input", "output"):
        table = ",\n".join(_fields(navigator.dtype(record)))
        binding += f"static const field {record.upper()}[] = {{{table}}};\n"
    sources = [Path(__file__).with_name("fuzzer.c"), *units_of(navigator)]
    return compile_cached("fuzzer", clang, sources, navigator.include_folders, ["-lm"], binding)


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
    given = f"{int(runs):,} inputs"
    if found := re.search(r"^(\d+) records edited, (\d+) steps", done.stderr, re.M):
        edited, steps = map(int, found.groups())
        given = f"{int(runs):,} scripts, of {edited:,} edited records and {steps:,} steps in all"
    return True, f"{given}, {int(edges):,} edges reached, nothing found"


def tapes_of(
    navigator: Navigator, program: Path, scratch: Path, scripts: Sequence[Path]
) -> list[Tape]:
    """What each script gives the navigator, from `init` on. The tapes expect no outputs."""
    tapes = []
    for first in range(0, len(scripts), _FILES_IN_A_COMMAND):
        some = scripts[first : first + _FILES_IN_A_COMMAND]
        folder = scratch / f"played-{some[0].name}"
        folder.mkdir()
        places = {"FUZZ_RUNS": str(scratch), "FUZZ_PLAYED": str(folder)}
        command = [str(program), f"-timeout={HANG_S}", "-detect_leaks=0", *map(str, some)]
        environment = os.environ | _ENVIRONMENT | places
        subprocess.run(command, capture_output=True, cwd=folder, env=environment)
        for path in sorted(folder.glob("*.config"), key=lambda each: int(each.stem)):
            config = np.fromfile(path, navigator.dtype("config")).reshape(())
            inputs = np.fromfile(path.with_suffix(".inputs"), navigator.dtype("input"))
            expected = navigator.new("output", 0), np.zeros(0, np.uint32)
            revision = navigator.manifest.revision
            tapes.append(Tape(navigator.name, revision, config, inputs, *expected))
    return tapes
