"""The report's section that sets a stress run beside a case, and its part of the summary."""

import dataclasses
from typing import Any

import numpy as np

from flightground.page.blocks import Block, Section, Table, Text
from flightground.trial import fit
from flightground.trial.results import TapeTrial, Trial
from flightground.trial.stress import Stress, stress_scenario
from flightpil.analysis.estimate import slowest
from flightpil.analysis.timing import format_cost, format_range, format_seconds, kinds_of

_TITLE = "Under stress"
_CAPTION = (
    "The costliest step of each kind. The stress run has the default sizes and its own settings, "
    "and is held to host C's outputs. No budget or frame judges it, and it is no proven worst case."
)


def _costliest_time(tape: TapeTrial, kind: str | None = None) -> str | None:
    """Of one kind of input, or of all. None where the target knows no time."""
    kinds = kinds_of(tape.navigator, tape.tape, tape.target)
    if tape.times_s is None or (kind is not None and kind not in kinds):
        return None
    least_s, most_s = slowest(tape.times_s[kinds[kind] if kind else np.s_[:]])
    return (
        f"{format_range(least_s, most_s)}, estimated" if tape.estimate else format_seconds(most_s)
    )


def costliest_text(stress: Stress) -> str | None:
    tape = stress.played
    counted = f"{max(each.max for each in tape.costs['target'].values()):,} instructions"
    is_counted = tape.target.engine.cost_unit == "instructions"
    return _costliest_time(tape) or (counted if is_counted else None)


def stress_sentence(trial: Trial, stress: Stress) -> str:
    tape = stress.in_frames_of(fit.worst_tape(trial))
    opening = f"In {stress.scenario},"
    if tape.frames is not None:
        return f"{opening} {fit.worst_frame_text(tape, tape.frames)}"
    if costliest := costliest_text(stress):
        step = "step sampled" if tape.is_sampled("target") else "step"
        return f"{opening} the costliest {step} takes {costliest}."
    return f"{opening} {tape.target.engine.name} gave no time and no count."


def overruns(trial: Trial, stress: Stress) -> bool:
    """Whether the stress run may need more than the case's frames allow."""
    nominal = fit.worst_tape(trial)
    tape = stress.in_frames_of(nominal)
    if nominal.frames is None or tape.times_s is None:
        return False
    busy_s = tape.frames.busy_s if tape.frames else tape.times_s
    return slowest(busy_s)[1] > nominal.frames.allowed_s


def _comparison(nominal: TapeTrial, stressed: TapeTrial) -> Table:
    engine, rows = nominal.target.engine, []
    usual, driven = nominal.costs["target"], stressed.costs["target"]
    for kind in usual | driven:
        costs = [each[kind].max if kind in each else None for each in (usual, driven)]
        texts = [None if cost is None else format_cost(cost, engine.cost_unit) for cost in costs]
        ratio = f"{costs[1] / costs[0]:,.1f}" if costs[0] and costs[1] else None
        estimate = [_costliest_time(stressed, kind)] if stressed.estimate else []
        rows.append([kind.replace("_", " "), *texts, ratio, *estimate])
    unit = ", instructions" if engine.cost_unit == "instructions" else ""
    unit = unit or (", emulator's time" if engine.emulated else "")
    header = ["Operation", f"This case{unit}", f"Stress{unit}", "Ratio"]
    header += ["Stress, time"] if stressed.estimate else []
    is_sampled = nominal.is_sampled("target") or stressed.is_sampled("target")
    sampled = " The figures are of the steps sampled." if is_sampled else ""
    return Table(header, rows, _CAPTION + sampled)


def stress_blocks(trial: Trial, stress: Stress | None) -> list[Block]:
    if stress is not None:
        told = Text(f"{stress.description}. {stress_sentence(trial, stress)}")
        return [Section(_TITLE, [told, _comparison(fit.worst_tape(trial), stress.played)])]
    if scenario := stress_scenario(trial):
        return [
            Text(
                f"This case need not take the costliest paths. --stress sets {scenario} beside it, "
                "which drives the navigator's loops to their bounds."
            )
        ]
    if trial.case.navigator.is_built_in:
        return []
    return [
        Text(
            "This case need not take the costliest paths. A navigator of your own has no stress "
            "run: write a case that drives its loops to their bounds, and give both to pil."
        )
    ]


def stress_summary(trial: Trial, stress: Stress | None) -> dict[str, Any] | None:
    if stress is None:
        return None
    tape = stress.in_frames_of(fit.worst_tape(trial))
    return {
        "scenario": stress.scenario,
        "complete": not tape.is_sampled("target"),
        "unit": tape.target.engine.cost_unit,
        "operations": {
            name: dataclasses.asdict(each) for name, each in tape.costs["target"].items()
        },
        "estimated": tape.estimate is not None,
        "costliest_time_s": None if tape.times_s is None else slowest(tape.times_s),
        "margin": tape.frames.margin if tape.frames else None,
    }
