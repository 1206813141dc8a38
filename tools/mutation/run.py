"""Changes one token of the flight code at a time, and counts the changes that the tests catch."""

import contextlib
import dataclasses
import json
import random
import shutil
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import click

from flightground.review.core import CFile, Core
from flightpil.base.files import C_CORE
from flightpil.generate.built_in import library_modules, modules_of
from flightpil.records.navigator import built_in_navigators
from mutation.judge import REFUSED, SAME_CODE, TESTS, Judge, survey
from mutation.mutants import Mutant, c_mutants, python_mutants
from mutation.reach import ROOT, Reach

MIN_CAUGHT = {"kernels": 0.95, "generated": 0.85}


def mutants_of(part: str) -> list[Mutant]:
    if part == "kernels":
        paths = [
            path for name in ("num", "filters") for path in C_CORE.resolve().glob(f"{name}/*.h")
        ]
        files = [CFile(path, f"{path.parent.name}/{path.name}") for path in paths]
        return list(c_mutants(Core(files, [C_CORE]), "c_core/"))
    packages = (modules_of(f"flightsw.navigators.{name}") for name in built_in_navigators())
    modules = [*library_modules(), *(module for each in packages for module in each)]
    paths = [Path(str(each.__file__)).resolve() for each in modules]
    return [each for path in paths for each in python_mutants(path, str(path.relative_to(ROOT)))]


def copy_of_project(folder: Path) -> Path:
    def left_out(inside: str, names: list[str]) -> list[str]:
        at_top = ("build", "dist") if Path(inside) == ROOT else ()
        return [name for name in names if name.startswith(".") or name in at_top]

    return shutil.copytree(ROOT, folder, ignore=left_out)


def _reach(path: Path, tests: Sequence[str], scratch: Path, is_kept: bool) -> Reach:
    if not (is_kept and path.exists()):
        click.echo("Finding which tests reach each line.")
        path.write_text(
            json.dumps(dataclasses.asdict(survey(copy_of_project(scratch / "probed"), tests)))
        )
    stored = json.loads(path.read_text())
    return Reach([tuple(each) for each in stored["spans"]], stored["tests"])


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(MIN_CAUGHT)))
@click.option("--count", type=click.IntRange(1), default=100, help="Of each part.")
@click.option("--seed", type=int, default=0, show_default=True)
@click.option("--under", default="", help="Only the files whose paths start so.")
@click.option("--tests", multiple=True, default=TESTS, help="The judges, for a quick trial.")
@click.option("--budget", type=float, default=30.0, help="Seconds of tests for one mutant.")
@click.option("--same-reach", is_flag=True, help="Keep the last survey: no file has changed since.")
@click.option("--again", is_flag=True, help="Keep the catches in --out, and try the others.")
@click.option("--out", type=click.Path(path_type=Path), default="build/mutation.json")
def main(
    parts: Sequence[str],
    count: int,
    seed: int,
    under: str,
    tests: Sequence[str],
    budget: float,
    same_reach: bool,
    again: bool,
    out: Path,
) -> None:
    results: dict[str, str] = json.loads(out.read_text()) if again else {}
    out.parent.mkdir(parents=True, exist_ok=True)
    is_enough = True
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as closing:
        scratch = Path(name).resolve()
        reached = _reach(out.with_suffix(".reach.json"), tests, scratch, same_reach)
        judge = Judge(scratch, copy_of_project(scratch / "changed"), reached, budget)
        closing.callback(judge.close)
        for part in parts or MIN_CAUGHT:
            if part == "kernels":
                judge.record_tapes(list(built_in_navigators()))
            mutants = [each for each in mutants_of(part) if each.file.startswith(under)]
            random.Random(seed).shuffle(mutants)
            catchers: list[str] = []
            while mutants and len(catchers) < count:
                mutant, start = mutants.pop(), time.perf_counter()
                found = results[str(mutant)] = results.get(str(mutant)) or judge.catcher(mutant)
                click.echo(f"{mutant}: {found or 'SURVIVED'} ({time.perf_counter() - start:.0f} s)")
                out.write_text(json.dumps(results, indent=1))
                catchers += [found] if found != SAME_CODE else []
            caught, refused = sum(map(bool, catchers)), catchers.count(REFUSED)
            click.echo(f"{part}: {caught} of {len(catchers)} caught, {refused} by {REFUSED}.")
            is_enough &= bool(catchers) and caught >= MIN_CAUGHT[part] * len(catchers)
    sys.exit(not is_enough)


if __name__ == "__main__":
    main()
