"""`flightsw review`"""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from flightground.base.terminal import announce, progress
from flightground.page.blocks import Block, write_report
from flightground.review import (
    analysers,
    binary,
    changes,
    coverage,
    equivalence,
    functions,
    power_of_ten,
)
from flightground.review.claim import Claim
from flightground.review.core import Origin
from flightground.review.deviations import excuse, read_deviations, refuse_unknown_claims
from flightground.review.exercises import Exercises, exercises_of
from flightground.review.generated import generated_claim
from flightground.review.misra import misra_claim
from flightground.review.page import outcome, page, summarise
from flightground.review.proposals import proposals_claim
from flightground.review.requirements import requirements_of
from flightground.review.subject import Subject, everything, subject_named
from flightground.review.traceability import traceability_claim
from flightground.review.twins import Twins
from flightpil.base.files import C_CORE, staged

_ELEMENTARY = C_CORE / "num" / "elementary.h"
_CHANGES_PRINTED = 30


def _coverage(subject: Subject, exercises: Exercises, wanted: bool) -> coverage.Coverage | str:
    if not wanted:
        return "left out by --no-coverage"
    runs = exercises.runs()
    if isinstance(runs, str):
        return runs
    with progress("coverage", len(runs)) as bar:
        return coverage.measure(subject.core, runs, bar.advance)


def _accuracy() -> Claim:
    try:
        from flightground.review.accuracy import accuracy_claim
    except ModuleNotFoundError:
        reason = "mpmath is not installed: pip install 'flightsw[review]'"
        return Claim("ulps", "The elementary functions' errors", "Against mpmath.", not_run=reason)
    return accuracy_claim(C_CORE)


def _source_claims(subject: Subject, twins: Twins) -> Iterator[Claim]:
    core = subject.core
    has_generated = any(each.origin is Origin.GENERATED for each in core.files)
    if has_generated:
        yield generated_claim(subject)
    yield functions.twins_claim(core, twins.text_of)
    yield from power_of_ten.claims(core)
    yield from (analysers.analyse(core, each) for each in analysers.ANALYSERS)
    yield misra_claim(core)
    yield functions.complexity_claim(core)


def _claims(
    subject: Subject, twins: Twins, exercises: Exercises, instructions: dict[str, dict[str, float]]
) -> Iterator[Claim]:
    """`instructions` gains what the emulators counted."""
    yield from _source_claims(subject, twins)
    builds = [
        binary.compile_for(each, target) for each in subject.navigators for target in binary.TARGETS
    ]
    yield from binary.binary_claims(builds)
    tapes = exercises.tapes
    with progress("equivalence", len(tapes) * len(equivalence.ENGINES)) as bar:
        matrix = equivalence.play_all(tapes, equivalence.ENGINES, bar.advance)
    matrix.findings += exercises.failures
    instructions |= matrix.instructions
    matrix.missing += exercises.missing
    yield equivalence.equivalence_claim(tapes, matrix)
    yield binary.stack_claim(builds, matrix.stack_bytes)
    if subject.core.file_at(_ELEMENTARY):
        yield _accuracy()


def _shown(claim: Claim) -> Claim:
    detail = f": {outcome(claim)}" if outcome(claim) else ""
    click.echo(f"{claim.status:9}{claim.title}{detail}")
    return claim


def _compared(before: changes.Summary, summary: dict[str, Any], since: Path) -> Block:
    """Prints what changed, and adds it to the summary."""
    found = changes.changes(before, changes.Summary.model_validate(summary))
    summary["changes"] = [dataclasses.asdict(each) for each in found]
    click.echo(f"{len(found)} changes since {since}. {changes.not_compared(before)}".strip())
    for change in found[:_CHANGES_PRINTED]:
        click.echo(f"  {change}")
    if len(found) > _CHANGES_PRINTED:
        click.echo("  The page has the rest.")
    return changes.section(found, before, since)


def review(
    name: str | None,
    out: Path,
    with_coverage: bool,
    since: Path | None = None,
    propose_s: int | None = None,
) -> bool:
    subject = everything() if name is None else subject_named(name)
    core, names = subject.core, [each.name for each in subject.navigators]
    deviations, twins, stated = read_deviations(subject), Twins(subject), requirements_of(subject)
    before = changes.read_summary(since, names) if since else None
    claims: list[Claim] = []
    instructions: dict[str, dict[str, float]] = {}

    def add(claim: Claim) -> None:
        claims.append(_shown(excuse(claim, deviations)))

    with staged(out) as stage:
        exercises = exercises_of(subject)
        for claim in _claims(subject, twins, exercises, instructions):
            add(claim)
        covered = _coverage(subject, exercises, with_coverage)
        scope = coverage.scope_of(subject, twins)
        add(coverage.coverage_claim(covered, scope))
        add(coverage.mcdc_claim(core, covered, scope))
        if propose_s:
            add(proposals_claim(exercises, covered, scope, propose_s, stage))
        tests = None if isinstance(covered, str) else covered.tests
        add(traceability_claim(core, stated, exercises.limits, claims, tests))
        refuse_unknown_claims(deviations, [each.key for each in claims])
        summary = {"navigators": names} | summarise(claims)
        summary |= {"functions": functions.summarise(core), "instructions": instructions}
        changed = [_compared(before, summary, since)] if before and since else []
        report = page(claims, functions.catalogue(core, twins.text_of, tests), names, changed)
        write_report(stage, report, summary)
    return announce(report.passed, report.verdict, report.reasons, out)
