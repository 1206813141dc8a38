"""Changes one token of the flight C at a time, and counts the changes that the tests catch."""

import json
import os
import random
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue

import click

from flightground.review.core import Core
from flightpil.layout import include_closure
from flightpil.navigator import built_in_navigators, load_navigator

ROOT = Path(__file__).resolve().parents[1]
MIN_CAUGHT = 0.95
HANG_S = 300
SWAPS = {
    "+": "-", "-": "+", "*": "/", "/": "*", "+=": "-=", "-=": "+=", "*=": "/=", "/=": "*=",
    "<": "<=", "<=": "<", ">": ">=", ">=": ">", "==": "!=", "!=": "==", "&&": "||", "||": "&&",
    "!": "", "true": "false", "false": "true",
}  # fmt: skip
# The formatter puts spaces around binary operators alone, which tells a product from a pointer.
_TOKEN = re.compile(
    r"/\*.*?\*/|(?<= )(?:[-+*/<>=!]=|&&|\|\||[-+*/<>])(?=\s)|!(?!=)|\b(?:true|false)\b"
    r"|(?<![\w.])\d+(?:\.\d+)?(?:e-?\d+)?(?=U?\b)",
    re.S,
)
_COMPILER = shlex.join(["sh", "-c", 'exec cc "$@" -O0', "sh"])
# Other targets build the same C, and are slower to say the same.
_LEFT_OUT = "not emu and not ssh and not asan"


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    column: int
    start: int
    old: str
    new: str

    def applied_to(self, text: str) -> str:
        return text[: self.start] + self.new + text[self.start + len(self.old) :]

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}: {self.old} to {self.new or 'nothing'}"


def _changed(token: str) -> str:
    if token in SWAPS:
        return SWAPS[token]
    return str(int(token) + 1) if token.isdigit() else repr(2.0 * float(token) or 1.0)


def every_mutant(core: Core) -> Iterator[Mutant]:
    """Each operator and number in a function's body."""
    inside = {(each.file, line) for each in core.functions.values() for line in each.lines}
    for path in core.files:
        text, file = path.read_text(), core.name_of(path)
        for found in _TOKEN.finditer(text):
            line = text.count("\n", 0, found.start()) + 1
            if (file, line) in inside and not found[0].startswith("/*"):
                column = found.start() - text.rfind("\n", 0, found.start())
                yield Mutant(file, line, column, found.start(), found[0], _changed(found[0]))


def _users() -> dict[str, set[Path]]:
    navigators = map(load_navigator, built_in_navigators())
    return {
        each.name: set(include_closure(each.sources, each.include_folders)) for each in navigators
    }


def selections(mutant: Mutant, users: Mapping[str, set[Path]]) -> Iterator[list[str]]:
    """Arguments for pytest, with the tests most likely to catch the change first."""
    names = [name for name, files in users.items() if ROOT / "c_core" / mutant.file in files]
    shared = [f"tests/flight_rules/test_{each}.py" for each in ("every_navigator", "limits")]
    if mutant.file.startswith(("num/", "filters/")):
        yield ["tests/filters", "tests/num", "tests/operations/test_kernels.py", "-k", _LEFT_OUT]
    for name in names:
        yield [*shared, "-k", f"{name} and {_LEFT_OUT} and not host"]
    for name in names:
        yield [f"tests/{name}", "-k", f"{_LEFT_OUT} and not test_commands"]
    yield ["tests/operations", "-k", _LEFT_OUT]


def first_failure(copy: Path, arguments: list[str]) -> str:
    """The test that fails, or nothing."""
    environment = os.environ | {
        "CC": _COMPILER,
        "FLIGHTSW_CACHE": str(copy / "cache"),
        "PYTHONPATH": os.pathsep.join(str(copy / each) for each in (".", "pil", "ground")),
    }
    command = [sys.executable, "-m", "pytest", "-xq", "--tb=no", "-pno:cacheprovider", *arguments]
    try:
        done = subprocess.run(
            command, cwd=copy, env=environment, capture_output=True, text=True, timeout=HANG_S
        )
    except subprocess.TimeoutExpired:
        return "a hang"
    if done.returncode < 0:
        return "a crash"
    found = re.search(r"^(?:FAILED|ERROR) (\S+)", done.stdout, re.M)
    if done.returncode and not found:
        raise click.ClickException(f"pytest could not run:\n{done.stdout}{done.stderr}")
    return found[1] if found else ""


def catcher(copy: Path, mutant: Mutant, users: Mapping[str, set[Path]]) -> str:
    path = copy / "c_core" / mutant.file
    text = path.read_text()
    path.write_text(mutant.applied_to(text))
    try:
        failures = (first_failure(copy, each) for each in selections(mutant, users))
        return next(filter(None, failures), "")
    finally:
        path.write_text(text)


@click.command(help=__doc__)
@click.option("--count", type=click.IntRange(1), default=200, show_default=True)
@click.option("--seed", type=int, default=0, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="build/mutation.json")
@click.option("--again", is_flag=True, help="Keep the catches in --out, and try the others.")
@click.option("--jobs", type=click.IntRange(1), default=os.cpu_count(), show_default=True)
def main(count: int, seed: int, out: Path, again: bool, jobs: int) -> None:
    mutants = random.Random(seed).sample(list(every_mutant(Core(ROOT / "c_core"))), count)
    known = json.loads(out.read_text()) if again else {}
    results, users = {}, _users()
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(jobs) as pool:
        copies: SimpleQueue[Path] = SimpleQueue()
        left_out = shutil.ignore_patterns(".*", "build", "dist")
        for job in range(jobs):
            copies.put(shutil.copytree(ROOT, Path(scratch) / str(job), ignore=left_out))

        def judge(mutant: Mutant) -> str:
            copy = copies.get()
            try:
                return str(known.get(str(mutant)) or catcher(copy, mutant, users))
            finally:
                copies.put(copy)

        for mutant, test in zip(mutants, pool.map(judge, mutants), strict=True):
            results[str(mutant)] = test
            click.echo(f"{mutant}: {test or 'SURVIVED'}")
            out.write_text(json.dumps(known | results, indent=1))
    caught = sum(map(bool, results.values()))
    click.echo(f"The tests caught {caught} of {count} changes.")
    sys.exit(caught < MIN_CAUGHT * count)


if __name__ == "__main__":
    main()
