"""The report's section on where the instructions go, its part of the summary, and its file."""

import json
from pathlib import Path
from typing import Any

from flightground.page.blocks import Block, Section, Table
from flightground.page.flame import flame_graph
from flightground.trial.results import TapeTrial, Trial
from flightpil.analysis.profile import Stacks, by_function, merged, speedscope_document

# The most instructions of their own are in kernels, and the greatest totals in their callers.
_ROWS_OF_EACH = 8


def _file_name(tape: TapeTrial) -> str:
    return f"{tape.name}.speedscope.json"


def write_profile(folder: Path, tape: TapeTrial) -> None:
    if tape.profile is not None:
        document = speedscope_document(tape.name, tape.profile)
        (folder / _file_name(tape)).write_text(json.dumps(document, separators=(",", ":")))


def _table(stacks: Stacks, caption: str = "") -> Table:
    costs, whole = by_function(stacks), stacks.total()

    def figures(instructions: int) -> list[object]:
        return [instructions, f"{instructions / whole:.1%}"]

    rows: list[list[object]] = []
    by_total = sorted(costs, key=lambda each: -each.total)
    shown = dict.fromkeys([*costs[:_ROWS_OF_EACH], *by_total[:_ROWS_OF_EACH]])
    for cost in shown:
        function = cost.function
        place = f"{function.file}:{function.line}" if function.file else None
        rows.append([function.name, place, *figures(cost.own), *figures(cost.total)])
    if rest := [each for each in costs if each not in shown]:
        rows.append([f"{len(rest)} others", "", *figures(sum(each.own for each in rest)), "", ""])
    rows.append(["All", "", *figures(whole), "", ""])
    return Table(["Function", "Defined at", "Self", "Share", "Total", "Share"], rows, caption)


def _flame(stacks: Stacks, subject: str) -> Block:
    caption = f"The instructions of {subject}. Each function lies above those that it calls."
    chains = [([each.name for each in stack], count) for stack, count in stacks.items()]
    return flame_graph(chains, caption)


def profile_sections(tape: TapeTrial) -> list[Block]:
    profile = tape.profile
    if profile is None:
        return []
    subject = "the steps sampled" if tape.is_sampled("target") else "all steps"
    caption = (
        f"Instructions in {subject}, counted exactly: the functions with the most of their own, "
        "and then those with the greatest total, which adds what they call or inline. "
        f"{_file_name(tape)} holds every function, and opens in speedscope."
    )
    step, kinds = profile.costliest_step, tape.navigator.labels("kind")
    kind = kinds.get(int(tape.tape.inputs["kind"][step]), "unknown").replace("_", " ")
    costliest = [_table(profile.costliest), _flame(profile.costliest, f"step {step}")]
    blocks = [_table(profile.whole, caption), _flame(profile.whole, subject)]
    blocks.append(Section(f"The costliest step: {step}, {kind}", costliest, folded=True))
    for name, stacks in profile.by_kind.items():
        blocks.append(Section(f"Steps of {name.replace('_', ' ')}", [_table(stacks)], folded=True))
    return [Section("Where the instructions go", blocks)]


def profile_summary(trial: Trial) -> list[dict[str, Any]] | None:
    """Of all the steps that the target played."""
    profiles = [tape.profile.whole for tape in trial.tapes if tape.profile]
    if not profiles:
        return None
    return [
        {
            "function": cost.function.name,
            "instructions": cost.own,
            "total_instructions": cost.total,
            "file": cost.function.file or None,
            "line": cost.function.line or None,
        }
        for cost in by_function(merged(profiles))
    ]
