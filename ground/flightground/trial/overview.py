"""The first screen of `pil`'s page: whether it fits, and a row for each case."""

from collections.abc import Sequence

from flightground.page.blocks import Answer, Block, Link, Mark, Table
from flightground.trial import fit
from flightground.trial.checks import Check
from flightground.trial.results import Trial
from flightground.trial.stress import Stress, stress_of
from flightground.trial.stress_page import costliest_text, overruns
from flightpil.analysis.timing import format_range, format_seconds

_QUESTION = "Does it fit?"


def anchor_of(case_number: int) -> str:
    """Not the case's name, which is the user's text."""
    return f"case-{case_number + 1}"


def _standing(trial: Trial) -> tuple[int, float]:
    """The least is the case in most trouble. One with no answer comes before any that fits."""
    frames = fit.worst_tape(trial).frames
    return [False, None, True].index(fit.fits(trial)), frames.margin if frames else 1.0


def _overruns_under_stress(trial: Trial, stresses: Sequence[Stress]) -> bool:
    stress = stress_of(trial, stresses)
    return stress is not None and overruns(trial, stress)


def _answer(trials: Sequence[Trial], stresses: Sequence[Stress]) -> Answer:
    worst = min(trials, key=_standing)
    text = fit.fit_sentence(worst)
    if len(trials) > 1:
        fitting = sum(fit.fits(trial) is True for trial in trials)
        count = f"Cases shown to fit: {fitting} of {len(trials)}."
        text = f"{count} The least assured is {worst.case.name}. {text}"
    good = fit.fits(worst)
    if strained := [trial.case.name for trial in trials if _overruns_under_stress(trial, stresses)]:
        text += f" Under stress, {', '.join(strained)} may overrun a frame."
        good = False if good is False else None
    return Answer(_QUESTION, text, good)


def _checks_cell(trial: Trial, checks: Sequence[Check]) -> Mark:
    names = {trial.case.name, *(tape.name for tape in trial.tapes)}
    own = [check for check in checks if check.tape in names]
    if failures := sum(not check.passed for check in own):
        return Mark(f"{failures} of {len(own)} failed", False)
    return Mark("passed" if trial.complete else "passed (sampled)", True)


def _frame_cells(trial: Trial) -> list[object]:
    tape, fits = fit.worst_tape(trial), fit.fits(trial)
    if tape.frames is None:
        return [Mark("not known", None), None, None]
    least_s, most_s = tape.frames.busy_s[tape.frames.worst].tolist()
    worst = format_seconds(most_s)
    if tape.estimate:
        worst = f"{format_range(least_s, most_s)}, estimated"
    word = {True: "yes", False: "no", None: "perhaps"}[fits]
    word += " (sampled)" if tape.is_sampled("target") else ""
    return [Mark(word, fits), worst, fit.allowance_text(tape.frames)]


def _stack_cell(trial: Trial) -> object:
    is_exhausted = any(tape.target.facts.stack_exhausted for tape in trial.tapes)
    return f"over {trial.stack_bytes:,}" if is_exhausted else trial.stack_bytes


def _stress_cell(stress: Stress) -> str | None:
    text = costliest_text(stress)
    return f"{text} (sampled)" if text and stress.played.is_sampled("target") else text


def overview(
    trials: Sequence[Trial], checks: Sequence[Check], stresses: Sequence[Stress]
) -> list[Block]:
    header = ["Case", "Checks", "Fits", "Worst frame", "Allowed", "Stack, bytes"]
    header += ["Costliest step under stress"] if stresses else []
    rows = []
    for number, trial in enumerate(trials):
        name = Link(trial.case.name, anchor_of(number))
        row = [name, _checks_cell(trial, checks), *_frame_cells(trial), _stack_cell(trial)]
        if stresses:
            stress = stress_of(trial, stresses)
            row.append(stress and _stress_cell(stress))
        rows.append(row)
    caption = ""
    if trials[0].tapes[0].plan.frame_s is None:
        caption = "A frame is here the time between measurements. --frame sets your own."
    return [_answer(trials, stresses), Table(header, rows, caption)]
