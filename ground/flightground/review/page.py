"""The page and the summary of `flightsw review`."""

from collections.abc import Sequence
from typing import Any

from flightground.page.blocks import Block, Mark, Page, Section, Table, Text
from flightground.review.claim import Claim, Finding

_MAX_REASONS = 10


def _mark(claim: Claim) -> Mark | str:
    if claim.status in ("passed", "failed"):
        return Mark(claim.status, claim.status == "passed")
    return claim.status


def outcome(claim: Claim) -> str:
    parts = [claim.result, claim.not_run]
    if claim.findings:
        parts.append(f"{len(claim.findings)} found")
    if claim.deviations:
        parts.append(f"{len(claim.deviations)} with a reason")
    return "; ".join(filter(None, parts))


def _findings(findings: Sequence[Finding]) -> Table:
    return Table([], [[each.place, each.text] for each in findings])


def _section(claim: Claim) -> Section:
    blocks: list[Block] = [Text(f"Check: {claim.method}")]
    if claim.not_run:
        blocks.append(Text(f"Not run: {claim.not_run}.", warning=True))
    if claim.findings:
        blocks.append(_findings(claim.findings))
    for reason, findings in claim.deviations:
        places = Section(f"Where ({len(findings)})", [_findings(findings)], folded=True)
        blocks += [Text(f"Deviation: {reason}", warning=True), places]
    return Section(f"{claim.title} ({claim.status})", [*blocks, *claim.blocks])


def page(
    claims: Sequence[Claim],
    functions: Sequence[Block],
    navigators: Sequence[str],
    changes: Sequence[Block] = (),
) -> Page:
    statuses = [claim.status for claim in claims]
    words = {
        "passed": "hold",
        "deviates": "hold with stated deviations",
        "failed": "fail",
        "not run": "were not run, and show nothing",
    }
    counts = [f"{statuses.count(key)} {text}" for key, text in words.items() if key in statuses]
    reasons = [f"{claim.title}: {each}" for claim in claims for each in claim.findings]
    overview = [[claim.title, _mark(claim), outcome(claim)] for claim in claims]
    return Page(
        f"Flight-code review: {', '.join(navigators)}",
        "failed" not in statuses,
        f"Of {len(claims)} claims, {'; '.join(counts)}.",
        reasons[:_MAX_REASONS],
        [
            Table(["claim", "status", "result"], overview, "Rules 1 to 10 are the Power of Ten."),
            *changes,
            Section("The checks", [_section(claim) for claim in claims]),
            Section("The functions", functions),
        ],
    )


def summarise(claims: Sequence[Claim]) -> dict[str, Any]:
    return {
        "complete": not any(claim.not_run for claim in claims),
        "checks": [
            {
                "name": claim.key,
                "title": claim.title,
                "status": claim.status,
                "result": outcome(claim),
                "findings": list(map(str, claim.findings)),
                "deviations": [reason for reason, _ in claim.deviations],
                "accepted": [str(each) for _, findings in claim.deviations for each in findings],
                "figures": claim.figures,
            }
            for claim in claims
        ],
    }
