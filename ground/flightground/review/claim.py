"""One line of the review: what is claimed, how it was checked, and what was found."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from flightground.page.blocks import Block


@dataclass(frozen=True)
class Finding:
    place: str
    """A file in the core, perhaps with `:line`, or a function."""
    text: str
    is_inexcusable: bool = False

    def __str__(self) -> str:
        return f"{self.place}: {self.text}"


@dataclass(frozen=True)
class Claim:
    key: str
    title: str
    method: str
    findings: Sequence[Finding] = ()
    """Any of these fails the claim."""
    not_run: str = ""
    """Why all or a part of the check could not be made."""
    result: str = ""
    deviations: Sequence[tuple[str, Sequence[Finding]]] = ()
    """Findings that are accepted, under the reason for each."""
    blocks: Sequence[Block] = ()
    figures: dict[str, Any] = field(default_factory=dict)

    @property
    def status(self) -> Literal["passed", "failed", "not run", "deviates"]:
        if self.findings:
            return "failed"
        if self.not_run:
            return "not run"
        return "deviates" if self.deviations else "passed"
