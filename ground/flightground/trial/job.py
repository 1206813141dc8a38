"""`flightsw pil`"""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import click

from flightground.base.terminal import announce
from flightground.cases.load import load_case, with_distinct_names
from flightground.flight.mission import AnyCase
from flightground.missions.replay import case_of_tape
from flightground.page.blocks import write_report
from flightground.trial.calibrating import write_calibrations
from flightground.trial.checks import Check, Omission, judge, judge_resumes, omissions, write_junit
from flightground.trial.fit import fit_sentence
from flightground.trial.measured import counters_note
from flightground.trial.page import Conditions, Outcome, page, summarise
from flightground.trial.plan import Plan
from flightground.trial.play import play_trial
from flightground.trial.profile_page import write_profile
from flightground.trial.results import TapeTrial
from flightground.trial.stress import Stress, play_stress, stress_of
from flightground.trial.stress_page import stress_sentence
from flightground.trial.taping import Taping, tape_case
from flightpil.analysis.budget import Baseline, Budget
from flightpil.analysis.faults import CRASHES
from flightpil.analysis.timing import format_cost, total_cost
from flightpil.base.errors import BadInput
from flightpil.base.files import staged
from flightpil.engines.engine import Engine
from flightpil.engines.host import CEngine
from flightpil.records.resized import describe_sizes
from flightpil.records.tape import write_tape


def load_cases(
    names: Sequence[str], overrides: Sequence[str], seed: int, manifest: Path | None
) -> list[AnyCase]:
    if overrides and any(name.endswith(".tape") for name in names):
        raise BadInput("--set and --fault cannot change a tape: it is played as recorded.")
    cases = [
        case_of_tape(Path(name), manifest)
        if name.endswith(".tape")
        else load_case(name, overrides, seed)
        for name in names
    ]
    return with_distinct_names(cases)


def _cost_line(trial: TapeTrial) -> str:
    target, facts = trial.target, trial.target.facts
    mark = " (sampled)" if trial.is_sampled("target") else ""
    parts = [f"host C {format_cost(total_cost(trial.replays['c']), 'ns')}"]
    if target.engine.cost_unit == "instructions":
        parts.append(f"{target.engine.name} {total_cost(target):,} instructions{mark}")
    elif not target.costs.all():
        parts.append(f"{target.engine.name} did not time them all")
    elif not target.engine.emulated:
        parts.append(f"{target.engine.name} {format_cost(total_cost(target), 'ns')}{mark}")
    if facts.stack_bytes is not None:
        over = "over " if facts.stack_exhausted else ""
        parts.append(f"stack {over}{facts.stack_bytes:,} bytes{mark}")
    return f"     {trial.name}, cost of the steps played: {'; '.join(parts)}."


def _refuse_idle_budgets(budgets: Sequence[Budget], tapings: Sequence[Taping]) -> None:
    """A budget for a kind of step that no tape has could not fail."""
    present = {
        name
        for taping in tapings
        for kind, name in taping.case.navigator.labels("kind").items()
        if any(kind in agent.tape.inputs["kind"] for agent in taping.agents)
    }
    for budget in budgets:
        if budget.operation is not None and budget.operation not in present:
            raise BadInput(
                f"--budget {budget.text}: the run has no {budget.operation} step, so nothing "
                f"would be checked. It has: {', '.join(sorted(present))}."
            )


def _shown(checks: Iterable[Check]) -> Iterator[Check]:
    for check in checks:
        click.echo(f"{'ok  ' if check.passed else 'FAIL'} {check}")
        yield check


def run_pil(
    cases: Sequence[AnyCase],
    targets: Sequence[Engine],
    plan: Plan,
    out: Path,
    spare: Engine | None = None,
) -> bool:
    if any(fault.name in CRASHES for case in cases for fault in case.faults):
        # It is the target's runner that is to be killed.
        plan = dataclasses.replace(plan, closed_loop=True)
    engines = list(dict.fromkeys(targets))
    operations = [name for case in cases for name in case.navigator.labels("kind").values()]
    for engine in engines:
        plan.check_usable(engine, operations)
    with staged(out) as stage:
        before = [engine.health() for engine in engines]
        host_c = CEngine()
        tapings: Iterable[Taping] = (
            tape_case(case, host_c, targets, plan, spare) for case in cases
        )
        if any(budget.operation for budget in plan.budgets):
            tapings = list(tapings)
            _refuse_idle_budgets(plan.budgets, tapings)
        trials = []
        checks: list[Check] = []
        omitted: list[Omission] = []
        stresses: list[Stress] = []
        for taping in tapings:
            trials.append(trial := play_trial(taping, host_c, plan))
            checks += _shown(judge_resumes(trial))
            for tape in trial.tapes:
                write_tape(stage / f"{tape.name}.tape", tape.tape)
                write_profile(stage, tape)
                checks += _shown(judge(tape, plan))
                click.echo(_cost_line(tape))
            click.echo(f"     {trial.case.name}: {fit_sentence(trial)}")
            stress = stress_of(trial, stresses)
            if plan.plays_stress and not stress and (stress := play_stress(trial, host_c, plan)):
                stresses.append(stress)
                checks += _shown(stress.checks())
            if stress:
                click.echo(f"     {stress_sentence(trial, stress)}")
            for note in trial.notes:
                click.echo(f"     {trial.case.name}: {note}")
            for note in dict.fromkeys(filter(None, map(counters_note, trial.tapes))):
                click.echo(f"     {note}")
            if plan.sizes:
                click.echo(f"     {trial.case.name}, on the target: {describe_sizes(trial.build)}")
            for omission in omissions(trial, plan):
                omitted.append(omission)
                click.echo(f"--   {omission}")
        conditions = [
            Conditions(engine, health, engine.health())
            for engine, health in zip(engines, before, strict=True)
        ]
        outcome = Outcome(plan, trials, checks, omitted, conditions, stresses)
        for line in write_calibrations(stage, outcome):
            click.echo(f"     {line}")
        write_junit(stage / "junit.xml", checks, omitted, outcome.complete)
        write_report(stage, page(outcome), summarise(outcome))
    if plan.save_baseline and outcome.passed:
        costs = {tape.name: tape.baseline() for trial in trials for tape in trial.tapes}
        Baseline(cases=costs).write(plan.save_baseline)
    return announce(outcome.passed, outcome.verdict, outcome.warnings(), out)
