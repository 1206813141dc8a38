"""What differs between the summaries of two reviews."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pydantic

from flightground.page.blocks import SUMMARY_VERSION, Block, Section, Table, Text, show
from flightpil.base.documents import Model, place_of, read_document, validate
from flightpil.base.errors import BadInput

_NOT_MEASURED = "not measured"


class _Check(pydantic.BaseModel):
    name: str
    status: str
    findings: list[str]
    accepted: list[str] | None = None
    figures: dict[str, Any]


class Summary(Model):
    """The part that is compared. What is None, an older release did not record."""

    model_config = pydantic.ConfigDict(extra="ignore")
    navigators: list[str]
    checks: list[_Check]
    functions: dict[str, dict[str, str | int]] | None = None
    instructions: dict[str, dict[str, float]] | None = None

    def figures(self, check: str) -> dict[str, Any]:
        return next((each.figures for each in self.checks if each.name == check), {})


@dataclass(frozen=True)
class Change:
    kind: str
    name: str
    before: str
    now: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.name}: {self.before} \N{RIGHTWARDS ARROW} {self.now}"


def read_summary(path: Path, navigators: list[str]) -> Summary:
    """Takes the file, or the folder that it is in."""
    path = path / "summary.json" if path.is_dir() else path
    document = read_document(path, SUMMARY_VERSION, is_json=True)
    if not document.keys() >= {"navigators", "checks"}:
        raise BadInput(f"{path}: this is not the summary of a review.")
    summary = validate(Summary, document, lambda key: place_of(path, key))
    if not set(summary.navigators) & set(navigators):
        theirs, ours = (", ".join(each) for each in (summary.navigators, navigators))
        raise BadInput(f"{path}: that review is of {theirs}, and this one of {ours}.")
    return summary


def _differing(
    kind: str,
    before: Mapping[str, Any],
    now: Mapping[str, Any],
    shown: Callable[[Any], str] = show,
    absent: str = _NOT_MEASURED,
) -> Iterator[Change]:
    for name in dict.fromkeys([*now, *before]):
        values = before.get(name), now.get(name)
        if values[0] != values[1]:
            yield Change(kind, name, *(absent if each is None else shown(each) for each in values))


def _listed(kind: str, before: list[str], now: list[str]) -> Iterator[Change]:
    """One that has only moved to another line is the same."""
    counts = [
        Counter(re.sub(r":\d+: ", ": ", each, count=1) for each in at) for at in (before, now)
    ]
    yield from _differing(
        kind, counts[0], counts[1], lambda n: f"{n} times" if n > 1 else "there", "not there"
    )


def _flat(figures: Mapping[str, Any]) -> dict[str, Any]:
    return {
        f"{name}, {part.replace('_', ' ')}": value
        for name, parts in figures.items()
        for part, value in (parts.items() if isinstance(parts, dict) else ())
    }


def _function(facts: Mapping[str, object]) -> str:
    lines, complexity, digest = (facts.get(key) for key in ("lines", "complexity", "digest"))
    return (f"{lines} lines, complexity {complexity}, " if lines else "") + f"digest {digest}"


def _shares(summary: Summary) -> dict[str, float]:
    shares = summary.figures("coverage") | {"MC/DC": summary.figures("mcdc").get("mcdc")}
    return {name: share for name, share in shares.items() if isinstance(share, int | float)}


def changes(before: Summary, now: Summary) -> list[Change]:
    statuses = [{check.name: check.status for check in each.checks} for each in (before, now)]
    found = list(_differing("claim", statuses[0], statuses[1], absent="not made"))
    if before.functions is not None and now.functions is not None:
        found += _differing("function", before.functions, now.functions, _function, "not there")
    earlier = {check.name: check for check in before.checks}
    for check in now.checks:
        old = earlier.get(check.name)
        found += _listed(f"finding of {check.name}", old.findings if old else [], check.findings)
        if old and old.accepted is not None and "not run" not in (old.status, check.status):
            found += _listed(f"deviation of {check.name}", old.accepted, check.accepted or [])
    found += _differing("coverage", _shares(before), _shares(now), "{:.2%}".format)
    uncovered = [each.figures("mcdc").get("uncovered") for each in (before, now)]
    if isinstance(uncovered[0], list) and isinstance(uncovered[1], list):
        found += _listed("condition not covered", list(map(str, uncovered[0])), uncovered[1])
    found += _differing("requirement", before.figures("traceability"), now.figures("traceability"))
    found += _differing("stack", _flat(before.figures("stack")), _flat(now.figures("stack")))
    if before.instructions is not None and now.instructions is not None:
        found += _differing("instructions", _flat(before.instructions), _flat(now.instructions))
    return found


def not_compared(before: Summary) -> str:
    lacking = [name for name in ("functions", "instructions") if getattr(before, name) is None]
    return f"That summary does not record {' or '.join(lacking)}." if lacking else ""


def section(found: list[Change], before: Summary, path: Path) -> Section:
    rows = [[each.kind, each.name, each.before, each.now] for each in found]
    blocks: list[Block] = [Table(["kind", "what", "before", "now"], rows)] if rows else []
    blocks += [] if rows else [Text("Nothing that is compared differs.")]
    if note := not_compared(before):
        blocks.append(Text(note, warning=True))
    return Section(f"What changed since {path}", blocks)
