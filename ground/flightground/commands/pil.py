"""`flightsw pil`"""

from collections.abc import Sequence
from pathlib import Path

import click

from flightground.case import AnyCase, load_case, with_distinct_names
from flightground.checks import judge, write_junit
from flightground.missions.replay import case_of_tape
from flightground.report.page import write_report
from flightground.report.pil import Conditions, Outcome, page, summarise
from flightground.terminal import announce
from flightground.trial import Plan, TapeTrial, run_trial
from flightpil.budget import Baseline
from flightpil.engine import Engine
from flightpil.errors import BadInput
from flightpil.files import staged
from flightpil.tape import write_tape
from flightpil.timing import format_cost, total_cost


def load_cases(
    names: Sequence[str], overrides: Sequence[str], seed: int, manifest: Path | None
) -> list[AnyCase]:
    if overrides and any(name.endswith(".tape") for name in names):
        raise BadInput("--set cannot change a tape: its settings are recorded in it.")
    cases = [
        case_of_tape(Path(name), manifest)
        if name.endswith(".tape")
        else load_case(name, overrides, seed)
        for name in names
    ]
    return with_distinct_names(cases)


def _cost_line(trial: TapeTrial) -> str:
    target, facts = trial.target, trial.target.facts
    parts = [f"host C {format_cost(total_cost(trial.replays['c']), 'ns')}"]
    if target.engine.cost_unit == "instructions":
        parts.append(f"{target.engine.name} {total_cost(target):,} instructions")
    elif not target.engine.emulated:
        parts.append(f"{target.engine.name} {format_cost(total_cost(target), 'ns')}")
    if facts.stack_bytes is not None:
        parts.append(f"stack {facts.stack_bytes:,} bytes")
    return f"     {trial.name}, cost of the steps played: {'; '.join(parts)}."


def run_pil(cases: Sequence[AnyCase], targets: Sequence[Engine], plan: Plan, out: Path) -> bool:
    engines = list(dict.fromkeys(targets))
    operations = [name for case in cases for name in case.navigator.labels("kind").values()]
    for engine in engines:
        for budget in plan.budgets:
            budget.check_usable(engine, operations)
    baseline = Baseline.read(plan.baseline) if plan.baseline else None
    with staged(out) as stage:
        before = [engine.health() for engine in engines]
        trials, checks = [], []
        for case in cases:
            trials.append(run_trial(case, targets, plan))
            for tape in trials[-1].tapes:
                write_tape(stage / f"{tape.name}.tape", tape.tape)
                for check in judge(tape, plan, baseline):
                    checks.append(check)
                    click.echo(f"{'ok  ' if check.passed else 'FAIL'} {check}")
                click.echo(_cost_line(tape))
        conditions = [
            Conditions(engine, health, engine.health())
            for engine, health in zip(engines, before, strict=True)
        ]
        outcome = Outcome(plan, trials, checks, conditions)
        write_junit(stage / "junit.xml", checks)
        write_report(stage, page(outcome), summarise(outcome))
    if plan.save_baseline and outcome.passed:
        costs = {tape.name: tape.baseline() for trial in trials for tape in trial.tapes}
        Baseline(cases=costs).write(plan.save_baseline)
    return announce(outcome.passed, outcome.verdict, outcome.warnings(), out)
