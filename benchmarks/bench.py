"""Races flightsw against Eigen, FilterPy and cedar-solve, and judges each speed goal."""

import operator
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import click

import star_race
import whole_runs
from flightground.base.terminal import announce
from flightground.page.blocks import Block, Mark, Page, Section, Table, facts_table, write_report
from flightpil.base.files import staged
from flightpil.build.toolchain import host_toolchain
from flightpil.engines.host import this_machine
from run_counts import PAPER_RUNS, count_run
from steps.builds import why_no_eigen
from steps.problem import FORMS, make_problem, make_structured_problem
from steps.race import ROUNDS, Figures, arm_instructions, host_microseconds, udu_operations

SIZES = (6, 12, 24)
STRUCTURED = "15, structured"
ByProblem = Mapping[str, Figures]
_NAMES = {
    "joseph": "Joseph",
    "square_root": "square-root",
    "udu": "UDU",
    "unscented": "unscented",
    "textbook": "textbook",
    "blocked": "hand-blocked",
}
_TESTS = {"at least": operator.ge, "above": operator.gt, "under": operator.lt}


@dataclass(frozen=True)
class Goal:
    measure: str
    figure: float
    test: str
    limit: float

    @property
    def met(self) -> bool:
        return bool(_TESTS[self.test](self.figure, self.limit))


def dense_goals(size: int, unit: str, figures: Figures) -> Iterator[Goal]:
    for ours, theirs in (
        ("udu", "textbook"),
        ("square_root", "square_root"),
        ("unscented", "unscented"),
    ):
        measure = f"{size} states: Eigen's {_NAMES[theirs]} step over our {_NAMES[ours]}, in {unit}"
        yield Goal(measure, figures["Eigen"][theirs] / figures["flightsw"][ours], "at least", 1.0)


def structured_goals(unit: str, figures: Figures) -> Iterator[Goal]:
    ours = min(figures["flightsw"].values())
    for theirs, least in (("textbook", 2.0), ("blocked", 1.0)):
        measure = f"Structured: Eigen's {_NAMES[theirs]} step over our fastest, in {unit}"
        yield Goal(measure, figures["Eigen"][theirs] / ours, "at least", least)


def step_goals(host: ByProblem, arm: ByProblem) -> Iterator[Goal]:
    for unit, by_problem in (("host time", host), ("ARM instructions", arm)):
        for size in SIZES:
            yield from dense_goals(size, unit, by_problem[str(size)])
        yield from structured_goals(unit, by_problem[STRUCTURED])
    for ours, theirs in (("udu", "joseph"), ("unscented", "unscented")):
        measure = f"12 states: FilterPy's {_NAMES[theirs]} step over our {_NAMES[ours]}, in time"
        ratio = host["12"]["FilterPy"][theirs] / host["12"]["flightsw"][ours]
        yield Goal(measure, ratio, "at least", 25.0)


def release_goals(counts: Mapping[str, int]) -> Iterator[Goal]:
    for run in PAPER_RUNS:
        saved = 1 - counts[run.scenario] / run.released_instructions
        measure = f"{run.scenario}: share of the first release's ARM instructions saved"
        yield Goal(measure, saved, "at least", 1 / 3)


def star_goal(heats: Sequence[star_race.Heat]) -> Goal:
    measure = "From pixels to attitude: cedar-solve's time over ours, in our worst frame"
    return Goal(measure, min(each.times_faster for each in heats), "at least", star_race.GOAL)


def whole_run_times() -> dict[str, float]:
    """They differ from one machine to the next, so they are reported and not judged."""
    return {
        "Mars run, Method D, the paper's model, ms": whole_runs.mars_run_ms(),
        "Batch solve of 60 bearings, ms": whole_runs.batch_solve_ms(),
        "Campaign of 100 cruise-mars runs, s": whole_runs.campaign_s(),
        "make pil with builds cached, s": whole_runs.make_pil_s(),
        "flightsw --help, s": whole_runs.help_s(),
    }


def _table(by_size: ByProblem, caption: str) -> Table:
    rows = [
        [size, name, *(by_form.get(form) for form in FORMS)]
        for size, figures in by_size.items()
        for name, by_form in figures.items()
    ]
    return Table(["states", "contender", *(_NAMES[form] for form in FORMS)], rows, caption)


def _runs_table(counts: Mapping[str, int]) -> Table:
    rows = [[run.scenario, run.released_instructions, counts[run.scenario]] for run in PAPER_RUNS]
    caption = "ARM instructions, in the paper's model."
    return Table(["scenario", "first release", "now"], rows, caption)


def _goals_table(goals: list[Goal]) -> Table:
    marks = {True: Mark("met", True), False: Mark("missed", False)}
    rows = [
        [each.measure, each.figure, f"{each.test} {each.limit:.3g}", marks[each.met]]
        for each in goals
    ]
    return Table(["measure", "figure", "goal", ""], rows, "Each figure is a ratio from this run.")


@click.command(help=__doc__)
@click.option("--out", type=click.Path(path_type=Path), default="build/bench", show_default=True)
@click.option("--ratios-only", is_flag=True, help="Leave out the times of whole runs and commands.")
def main(out: Path, ratios_only: bool) -> None:
    if reason := why_no_eigen():
        raise click.ClickException(f"{reason}.")
    problems = {str(size): make_problem(size) for size in SIZES}
    problems[STRUCTURED] = make_structured_problem()
    host, arm = {}, {}
    for name, problem in problems.items():
        click.echo(f"States: {name} (Eigen's first builds take minutes)")
        host[name], arm[name] = host_microseconds(problem), arm_instructions(problem)
    click.echo("Whole runs and commands")
    counts = {run.scenario: count_run(run) for run in PAPER_RUNS}
    times = {} if ratios_only else whole_run_times()
    heats = star_race.race()
    goals = [*step_goals(host, arm), *release_goals(counts), star_goal(heats)]
    operations = sum(udu_operations(12).values())
    facts = this_machine() | {"compiler": host_toolchain().version}
    limit = {"arithmetic operations": operations}
    per_operation = {"ARM instructions for each": arm["12"]["flightsw"]["udu"] / operations}
    blocks: list[Block] = [
        _goals_table(goals),
        Section(
            "Host",
            [_table(host, f"Microseconds a step, best of {ROUNDS} batches."), facts_table(facts)],
        ),
        Section("ARM", [_table(arm, "Instructions a step, in an emulated Cortex-A72.")]),
        Section("Whole runs", [_runs_table(counts), *([facts_table(times)] if times else [])]),
        Section("The star camera", [Table(star_race.HEADER, [each.row() for each in heats])]),
        Section("The 12-state UDU step", [facts_table({**limit, **per_operation})]),
    ]
    missed = [f"{each.measure}: {each.figure:.3g}" for each in goals if not each.met]
    verdict = f"{len(goals) - len(missed)} of {len(goals)} goals are met."
    summary = {
        "goals": [asdict(each) | {"met": each.met} for each in goals],
        "host_microseconds": host,
        "arm_instructions": arm,
        "whole_run_instructions": counts,
        "whole_run_times": times,
        "star_camera": [asdict(each) for each in heats],
        "udu_operations": operations,
        "machine": facts,
    }
    with staged(out) as stage:
        write_report(stage, Page("Benchmark", not missed, verdict, missed, blocks), summary)
    sys.exit(not announce(not missed, verdict, missed, out))


if __name__ == "__main__":
    main()
