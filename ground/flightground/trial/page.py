"""The page and the summary of `pil`."""

import dataclasses
import functools
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from flightground.flight.page import figures_of, navigation_blocks, problems_of
from flightground.page import plots
from flightground.page.blocks import Block, Contents, Mark, Page, Section, Table, Text, facts_table
from flightground.trial.checks import Check, Omission
from flightground.trial.fit import fit_sentence, worst_tape
from flightground.trial.measured import measured_blocks, measured_summary
from flightground.trial.overview import anchor_of, overview
from flightground.trial.plan import Plan
from flightground.trial.profile_page import profile_sections, profile_summary
from flightground.trial.results import TapeTrial, Trial
from flightground.trial.stress import Stress, stress_of
from flightground.trial.stress_page import stress_blocks, stress_summary
from flightground.trial.timing_page import timing_sections, timing_summary
from flightpil.analysis.timing import format_cost, kinds_of, total_cost
from flightpil.engines.engine import Engine
from flightpil.engines.governor import governor_warning

# The keys of an engine's summary that hold only for the steps that it played.
_FIGURES_OF_STEPS = (
    "bit_identical", "differing_steps", "first", "worst", "stack_bytes", "stack_exhausted",
    "operations", "total", "busiest_period", "cpu_load",
)  # fmt: skip


@dataclass(frozen=True)
class Conditions:
    """A target, and its health before and after the run."""

    engine: Engine
    before: Mapping[str, str]
    after: Mapping[str, str]

    @property
    def throttled(self) -> bool | None:
        """None where the board does not say."""
        return self.engine.throttled_between(self.before, self.after)


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    trials: Sequence[Trial]
    checks: Sequence[Check]
    omissions: Sequence[Omission]
    conditions: Sequence[Conditions]
    stresses: Sequence[Stress] = ()

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def target(self) -> str:
        return ", ".join(dict.fromkeys(each.engine.name for each in self.conditions))

    @property
    def emulated(self) -> bool:
        return any(each.engine.emulated for each in self.conditions)

    @property
    def sampled(self) -> bool:
        return not all(trial.complete for trial in self.trials)

    @property
    def estimated(self) -> bool:
        return any(check.estimated for check in self.checks)

    @property
    def complete(self) -> bool:
        """Whether every engine played every step, and no check rests on an estimate."""
        return not self.sampled and not self.estimated

    @property
    def tolerance(self) -> float | None:
        """A trial may take one that was not asked for, where the maths libraries differ."""
        applied = (tape.plan.tolerance for trial in self.trials for tape in trial.tapes)
        return next(filter(None, applied), None)

    @property
    def verdict(self) -> str:
        return " ".join([self._finding(), *self._reservations()])

    def _finding(self) -> str:
        target = f"{self.target} (emulated)" if self.emulated else self.target
        engines = f"The Python reference, host C and {target}"
        if not all(trial.case.navigator.has_twin for trial in self.trials):
            engines = f"Host C and {target}"
        where = " in the steps sampled" if self.sampled else ""
        if not self.passed:
            failures = sum(not check.passed for check in self.checks)
            return f"{failures} of {len(self.checks)} checks failed."
        if all(trial.comparison.bit_identical for trial in self.trials):
            return f"{engines} give the same bits{where}."
        return f"{engines} differ, but by less than {self.tolerance:g} sigma{where}."

    def _reservations(self) -> Iterator[str]:
        navigators = [trial.case.navigator for trial in self.trials]
        if alone := dict.fromkeys(each.name for each in navigators if not each.has_twin):
            yield f"There is no Python twin of {', '.join(alone)}, so host C is the reference."
        if calls := {each.function for trial in self.trials for each in trial.library_calls or ()}:
            yield f"The system's maths library differs in {', '.join(sorted(calls))}."
        if self.estimated:
            yield "The verdict on time rests on an estimate, not on a board's clock."
        if self.sampled:
            steps, reference, target = (
                sum(trial.steps(role) for trial in self.trials)
                for role in (None, "reference", "target")
            )
            played = f"the target played {_count(target, steps)}"
            if reference:
                played = (
                    f"the reference played {_count(reference, steps)} and the target "
                    f"{_count(target, steps)}"
                )
            yield f"Of {steps:,} steps, {played}; --full plays every step."
        if dropped := [trial.case.name for trial in self.trials if trial.taping.why_dropped]:
            yield f"The stored outputs of {', '.join(dropped)} were dropped, and not compared."

    def warnings(self) -> list[str]:
        warnings = [
            f"{each.engine.name} was throttled, so its times are longer than a cool board's."
            for each in self.conditions
            if each.throttled
        ]
        for each in self.conditions:
            warnings += filter(None, [governor_warning(each.engine, each.before, each.after)])
        for trial in self.trials:
            problems = [*trial.warnings, *problems_of(trial.case, trial.flight)]
            warnings += [f"{trial.case.name}: {problem}" for problem in problems]
        return warnings


def _count(played: int, steps: int) -> str:
    return "all" if played == steps else f"a sample of {played:,}"


def _engine_summary(trial: TapeTrial, role: str) -> dict[str, Any]:
    replay = trial.replays[role]
    return {
        "engine": replay.engine.name,
        "emulated": replay.engine.emulated,
        "complete": not trial.is_sampled(role),
        "sampled_figures": _FIGURES_OF_STEPS if trial.is_sampled(role) else (),
        "bit_identical": replay.comparison.bit_identical,
        **dataclasses.asdict(replay.comparison),
        "origin": dataclasses.asdict(trial.origins[role]) if role in trial.origins else None,
        **dataclasses.asdict(replay.facts),
        "unit": replay.engine.cost_unit,
        "timed_passes": len(replay.costs),
        "operations": {name: dataclasses.asdict(each) for name, each in trial.costs[role].items()},
        "total": total_cost(replay),
        "busiest_period": trial.busiest(role),
        "cpu_load": trial.load(role),
    }


def _case_summary(trial: Trial, outcome: Outcome) -> dict[str, Any]:
    comparison, navigator = trial.comparison, trial.case.navigator
    sampled = [] if trial.complete else ["bit_identical", "first_difference", "worst_difference"]
    if trial.steps("target") < trial.steps():
        sampled += ["stack_bytes", "profile", "cycles", "estimate", "frames", "fits"]
    return {
        "name": trial.case.name,
        "navigator": navigator.name,
        "steps": trial.steps(),
        "reference": "python" if navigator.has_twin else "c",
        "notes": trial.notes,
        "differing_library_calls": [dataclasses.asdict(each) for each in trial.library_calls or ()],
        "reference_steps": trial.steps("reference"),
        "target_steps": trial.steps("target"),
        "complete": trial.complete and not outcome.estimated,
        "sampled_figures": sampled,
        "stored_outputs": trial.taping.stored_outputs,
        "bit_identical": comparison.bit_identical,
        "first_difference": comparison.first and dataclasses.asdict(comparison.first),
        "worst_difference": comparison.worst and dataclasses.asdict(comparison.worst),
        "stack_bytes": trial.stack_bytes,
        "code_bytes": trial.tapes[0].target.facts.code_bytes,
        "state_bytes": trial.build.dtype("state").itemsize,
        "work_bytes": trial.build.dtype("work").itemsize,
        "capacities": dict(trial.build.sizing.capacities),
        "tables_in_flash": trial.build.sizing.tables_in_flash,
        "sealed": trial.build.sizing.sealed,
        "profile": profile_summary(trial),
        **timing_summary(trial),
        "stress": stress_summary(trial, stress_of(trial, outcome.stresses)),
        "navigation": figures_of(trial.flight),
        "faults": trial.faults.figures(),
        "tapes": [
            {"file": f"{tape.name}.tape", "period_s": tape.period_s}
            | {"measured": measured_summary(tape)}
            | {role: _engine_summary(tape, role) for role in tape.replays}
            for tape in trial.tapes
        ],
    }


def summarise(outcome: Outcome) -> dict[str, Any]:
    return {
        "target": outcome.target,
        "emulated": outcome.emulated,
        "complete": outcome.complete,
        "closed_loop": outcome.plan.closed_loop,
        "tolerance_sigmas": outcome.tolerance,
        "cases": [_case_summary(trial, outcome) for trial in outcome.trials],
        "checks": [dataclasses.asdict(check) for check in outcome.checks],
        "not_checked": [dataclasses.asdict(omission) for omission in outcome.omissions],
        "warnings": outcome.warnings(),
        "machines": [
            {"target": each.engine.name, **each.engine.machine}
            | {"before": each.before, "after": each.after, "throttled": each.throttled}
            for each in outcome.conditions
        ],
    }


def _heading(trial: TapeTrial, role: str) -> str:
    engine = trial.replays[role].engine
    if engine.cost_unit == "instructions":
        return f"{trial.label(role)}, instructions"
    return f"{trial.label(role)}, emulator's time" if engine.emulated else trial.label(role)


def _marked(figure: str, trial: TapeTrial, role: str) -> str:
    return f"{figure} (sampled)" if trial.is_sampled(role) else figure


def _cost_table(trial: TapeTrial) -> Table:
    rows = []
    for operation in trial.costs["c"]:
        for role, replay in trial.replays.items():
            spread = trial.costs[role][operation]
            figures = (spread.min, spread.median, spread.p99, spread.max)
            costs = [format_cost(figure, replay.engine.cost_unit) for figure in figures]
            costs = [_marked(cost, trial, role) for cost in costs]
            first = operation.replace("_", " ") if role == next(iter(trial.replays)) else ""
            rows.append([first, _heading(trial, role), spread.count, *costs])
    header = ["Operation", "Engine", "Count", "Min", "Median", "p99", "Max observed"]
    caption = "The call to step alone. A maximum is the largest seen, not a worst case."
    if any(map(trial.is_sampled, trial.replays)):
        caption += (
            " A sampled figure is of the steps played alone. They favour the unusual, and a step "
            "that was left out may cost more."
        )
    return Table(header, rows, caption)


def _engine_table(trial: TapeTrial) -> Table:
    columns = []
    for role, replay in trial.replays.items():
        facts, unit = replay.facts, replay.engine.cost_unit
        busiest, load = trial.busiest(role), trial.load(role)
        timer = facts.timer_cost_ns if unit == "ns" else None
        stack = f"{'over ' * facts.stack_exhausted}{facts.stack_bytes or 0:,}"
        marked = functools.partial(_marked, trial=trial, role=role)
        period = f"Busiest period of {trial.period_s:g} s" if trial.period_s else "Busiest period"
        columns.append(
            {
                "Steps played": f"{len(replay.steps):,} of {len(trial.tape.inputs):,}",
                "Timed passes": len(replay.costs),
                "All those steps": marked(format_cost(total_cost(replay), unit)),
                period: None if busiest is None else marked(format_cost(busiest, unit)),
                "CPU load then": None if load is None else marked(f"{100 * load:.2g}%"),
                "Timer's own cost, included": None if timer is None else format_cost(timer, unit),
                "Pinned to core": facts.core,
                "Stack high-water, bytes": marked(stack) if facts.stack_bytes else None,
                "Code and constants, bytes": facts.code_bytes,
                "Whole image in flash, bytes": facts.flash_bytes,
                "Whole image in RAM, bytes": facts.ram_bytes,
                "Arithmetic self-test": Mark(
                    "; ".join(facts.arithmetic_faults) or "sound", not facts.self_test
                ),
            }
        )
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    rows = [row for row in rows if any(cell is not None for cell in row[1:])]
    return Table(["", *(_heading(trial, role) for role in trial.replays)], rows)


def _tape_sections(trial: Trial, tape: TapeTrial) -> list[Block]:
    target = tape.target
    marks = kinds_of(trial.case.navigator, tape.tape, target)
    costs, label = np.median(target.costs, axis=0), "instructions"
    if target.engine.cost_unit == "ns":
        costs, label = costs / 1e3, "µs in the emulator" if target.engine.emulated else "µs"
    plot = plots.step_costs(target.steps, costs, marks, _marked(label, tape, "target"))
    builds = [
        [tape.label(role), each.facts.compiler, each.facts.flags, each.facts.build_hash]
        for role, each in tape.replays.items()
    ]
    memory = {
        f"{name}, bytes": trial.build.dtype(name).itemsize
        for name in ("state", "work", "config", "input", "output")
    } | dict(trial.build.sizing.capacities)
    details: list[Block] = [
        Table(["Engine", "Compiler", "Flags", "Build"], builds),
        facts_table(memory),
    ]
    if own := [word for flag in trial.build.flags for word in flag]:
        details.insert(1, Text(f"The navigator's own sources also have {shlex.join(own)}."))
    return [
        *timing_sections(trial, tape),
        *profile_sections(tape),
        Section("Cost on each engine", [_cost_table(tape), _engine_table(tape), plot], folded=True),
        *measured_blocks(tape),
        Section("Builds and memory", details, folded=True),
    ]


def _folded(blocks: Sequence[Block]) -> list[Block]:
    return [
        dataclasses.replace(block, folded=True) if isinstance(block, Section) else block
        for block in blocks
    ]


def _case_section(outcome: Outcome, number: int) -> Section:
    """The busiest agent comes first. Where there are several cases, all their detail is folded."""
    trial = outcome.trials[number]
    busiest = worst_tape(trial)
    detail = stress_blocks(trial, stress_of(trial, outcome.stresses))
    detail += _tape_sections(trial, busiest)
    detail += [
        Section(f"Cost of {tape.name}", _tape_sections(trial, tape), folded=True)
        for tape in trial.tapes
        if tape is not busiest
    ]
    detail.append(Section("Navigation", navigation_blocks(trial.case, trial.flight), folded=True))
    lead = fit_sentence(trial)
    if len(trial.tapes) > 1:
        lead += f" The figures are of {busiest.name}, and the other agents follow."
    detail = _folded(detail) if len(outcome.trials) > 1 else detail
    blocks = [Text(lead), *map(Text, trial.notes), *detail]
    return Section(trial.case.name, blocks, anchor=anchor_of(number))


def _machines(outcome: Outcome) -> Section:
    host = outcome.trials[0].tapes[0].replays["c"].engine
    blocks: list[Block] = [Section("Host", [facts_table(host.machine)])]
    for each in outcome.conditions:
        tables: list[Block] = [facts_table(each.engine.machine)]
        if each.before:
            rows = [[name, value, each.after.get(name)] for name, value in each.before.items()]
            tables.append(Table(["Health", "Before", "After"], rows))
        blocks.append(Section(each.engine.name, tables))
    return Section("Machines", _folded(blocks))


def _result(check: Check) -> Mark:
    text = "passed" if check.passed else "failed"
    return Mark(f"{text} (sampled)" if check.sampled else text, check.passed)


def _cautions(outcome: Outcome) -> list[Block]:
    blocks: list[Block] = [Text(warning, warning=True) for warning in outcome.warnings()]
    if outcome.sampled:
        blocks.append(
            Text(
                "This run was sampled. The sample takes every branch that the C took on the host, "
                "and holds each injected fault, the costliest steps and the most extreme values. "
                "A difference in any other step would not show.",
                warning=True,
            )
        )
    if outcome.emulated:
        blocks.append(
            Text(
                "The target was emulated. Its results are those of the ARM machine code, but "
                "nothing here is a board's time."
            )
        )
    return blocks


def _checks_section(outcome: Outcome) -> Section:
    rows = [
        [
            check.tape,
            check.name,
            _result(check),
            check.account,
        ]
        for check in outcome.checks
    ]
    rows += [[each.tape, each.name, "not checked", each.detail] for each in outcome.omissions]
    maker = "the target" if outcome.plan.closed_loop else "host C"
    caption = (
        f"Each engine is held to a tape: the one given, or else one recorded with {maker} in the "
        "loop. Every byte of each status and output is compared, and of the state where each "
        "stretch ends."
    )
    table = Table(["Tape", "Check", "Result", "Detail"], rows, caption)
    passes = sum(check.passed for check in outcome.checks)
    tally = f"{passes} of {len(outcome.checks)} passed"
    tally += f", and {len(outcome.omissions)} not checked" if outcome.omissions else ""
    is_routine = outcome.passed and not outcome.omissions
    return Section("Checks", [Section(tally, [table], folded=is_routine)])


def page(outcome: Outcome) -> Page:
    cases = [_case_section(outcome, number) for number in range(len(outcome.trials))]
    blocks = [
        *overview(outcome.trials, outcome.checks, outcome.stresses),
        *_cautions(outcome),
        Contents(),
        _checks_section(outcome),
        *cases,
        _machines(outcome),
    ]
    reasons = [str(check) for check in outcome.checks if not check.passed]
    return Page(
        f"Processor in the loop: {outcome.target}", outcome.passed, outcome.verdict, reasons, blocks
    )
