"""How well a run navigated, for the summaries and reports of `run` and `pil`."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from flightground.base.units import unit_text
from flightground.flight import plots
from flightground.flight.checks.check import Check, Status
from flightground.flight.diagnosis import Explanation, explain
from flightground.flight.mission import AnyCase
from flightground.flight.result import Flight
from flightground.flight.states import Estimate
from flightground.flight.verdict import Verdict, judge
from flightground.flight.widenings import watches_for_burns
from flightground.page.blocks import (
    Block,
    Mark,
    Section,
    Table,
    Text,
    facts_table,
    figures_table,
    show,
)
from flightground.page.plots import time_text

_MAX_WIDENINGS = 30
_GOOD = {Status.PASSED: True, Status.FAILED: False}
_TAGS = {Status.PASSED: "ok", Status.FAILED: "FAIL", Status.WARNED: "warn", Status.NOT_MADE: "--"}


def accuracy_text(
    subject: str, estimate: Estimate | None, figures: Mapping[str, Any], what: str = "error"
) -> str:
    """A sentence with each state's `error` or `rmse`, and the NEES. Empty with no truth."""
    parts = []
    for state in estimate.states if estimate else ():
        if not math.isnan(figure := figures.get(key := state.figure(what), math.nan)):
            name = state.name.replace("_", " ")
            parts.append(f"{show(figure)} {unit_text(key)}".strip() + f" in {name}")
    if not parts:
        return ""
    return f"{subject} {', '.join(parts)}; NEES per dimension is {show(figures['nees'])}."


def check_lines(checks: Sequence[Check]) -> list[str]:
    """For the terminal."""
    lines = []
    for check in checks:
        lines.append(f"{_TAGS[check.status]:<4} {check}")
        lines += [f"     and {text}" for text in check.more]
    return lines


def _sentence(text: str) -> str:
    """With a capital, unless it starts with a key or a number."""
    return text[0].upper() + text[1:] if text.split()[0].strip(",").isalpha() else text


def checks_table(checks: Sequence[Check]) -> Table:
    rows = [
        [
            check.name,
            Mark(str(check.status), _GOOD.get(check.status)),
            " ".join(map(_sentence, (check.detail, *check.more))),
        ]
        for check in checks
    ]
    return Table(["Check", "Result", "Detail"], rows)


def explanation_lines(
    flight: Flight, verdict: Verdict, explanation: Explanation | None
) -> list[str]:
    lines = [] if verdict.passed else flight.hints()
    if explanation is None:
        return lines
    return [explanation.text, f"The usual causes are: {'; '.join(explanation.causes)}.", *lines]


def problems_of(case: AnyCase, flight: Flight) -> list[str]:
    """For `pil`, which warns of them."""
    verdict = judge(flight, case.requirements)
    unmet = [limit.detail for limit in verdict.limits if limit.status == Status.NOT_MADE]
    return verdict.problems() + unmet + verdict.faults.notes()


def figures_of(flight: Flight, verdict: Verdict | None = None) -> dict[str, Any]:
    """For a summary. The errors and the NEES are there only with a truth."""
    verdict = verdict or judge(flight)
    figures = {
        **(verdict.score.figures() if flight.truth_at else verdict.figures),
        **flight.facts(),
    }
    if watches_for_burns(flight.log.navigator):
        figures["burns"] = [
            {"time_s": each.time_s, "time_sigma_s": each.time_sigma_s, "noticed_s": each.noticed_s}
            for each in flight.burns
        ]
    return figures


def settings_of(case: AnyCase) -> dict[str, Any]:
    """All that is needed to repeat the run."""
    settings: dict[str, Any] = case.settings.model_dump(mode="json", exclude_none=True)
    if case.simulation is not None:
        settings |= case.simulation.model_dump(mode="json", exclude_none=True) | {"seed": case.seed}
        settings |= {"run": case.run} if case.run else {}
    if case.requirements.stated:
        settings["requirements"] = case.requirements.values()
    if case.faults:
        settings["faults"] = [f"{each.name}={each.when:g}" for each in case.faults]
    settings |= {key: str(path) for key, path in case.files.items()}
    for key, declared in case.declared.items():
        settings[key] = {"path": settings[key]} | declared.model_dump(exclude_none=True)
    return settings


def settings_block(case: AnyCase) -> Section:
    exact = {key: json.dumps(value, ensure_ascii=False) for key, value in settings_of(case).items()}
    return Section("Settings", [facts_table(exact)], folded=True)


def _explanation_blocks(flight: Flight, verdict: Verdict, found: Explanation | None) -> list[Block]:
    blocks: list[Block] = []
    if found is not None:
        causes = [[_sentence(f"{cause}.")] for cause in found.causes]
        blocks += [Text(found.text), Table(["The usual causes of that"], causes)]
    blocks += map(Text, [] if verdict.passed else flight.hints())
    return blocks


def _widening_blocks(flight: Flight) -> list[Block]:
    rows: list[Sequence[object]] = [
        [
            each.agent,
            each.cause,
            time_text(round(each.time_s, 1)),
            each.time_sigma_s,
            time_text(each.noticed_s),
        ]
        for each in flight.widenings[:_MAX_WIDENINGS]
    ]
    header = ["Agent", "Cause", "At about", "Sigma of that, s", "Noticed at"]
    first = 0 if len(flight.paths) > 1 else 1
    caption = (
        "Each time the filter corrected its estimate and widened its covariance. From a cause to "
        "its notice, the residuals and the errors are not judged."
    )
    table = Table(header[first:], [row[first:] for row in rows], caption)
    return [Section("Burns that nobody announced", [table])] if rows else []


def navigation_blocks(case: AnyCase, flight: Flight, verdict: Verdict | None = None) -> list[Block]:
    verdict = verdict or judge(flight, case.requirements)
    found, track = explain(flight, verdict), flight.track() if flight.tracks else None
    began_s = found.began_s if found else None
    compared = [sensor for sensor in flight.residuals if sensor.compared.any()]
    fit: list[Block] = [plots.residuals(sensor, began_s) for sensor in compared]
    fit += filter(None, [plots.consistency(track, flight.residuals, began_s)])
    errors: list[Block] = []
    own: list[Block] = []
    if flight.estimate and track:
        paths = {agent: flight.paths[agent] for agent in flight.tracks}
        errors += [plots.error_sizes(flight.estimate, paths), plots.errors_in_envelope(track)]
        own += flight.blocks()
    figures = {name: value for name, value in verdict.figures.items() if not math.isnan(value)}
    blocks: list[Block] = [checks_table(verdict.checks)]
    if why := _explanation_blocks(flight, verdict, found):
        blocks.append(Section("What went wrong", why + fit))
        fit = []
    return [
        *blocks,
        *_widening_blocks(flight),
        *verdict.faults.blocks(),
        Section("The estimate", [*errors, *fit, *own] or [Text("There is none to plot.")]),
        Section("Figures", [figures_table(figures | flight.facts())]),
        settings_block(case),
    ]
