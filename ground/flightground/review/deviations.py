"""Findings that are accepted, each with its reason: the core's, and those beside a manifest."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path

import pydantic

from flightground.review.claim import Claim, Finding
from flightground.review.subject import Subject
from flightpil.base.documents import Model, read_model
from flightpil.base.errors import BadInput, suggest
from flightpil.base.files import C_CORE

DEVIATIONS_VERSION = 1
FILE_NAME = "deviations.toml"


class Deviation(Model):
    claim: str
    findings: list[str] = pydantic.Field(min_length=1)
    """Patterns with * for `place: text`."""
    reason: str = pydantic.Field(pattern=r"\S")

    def covers(self, finding: Finding) -> bool:
        return any(fnmatchcase(str(finding), pattern) for pattern in self.findings)

    def is_blanket_for(self, finding: Finding) -> bool:
        """Whether it would excuse the same rule in any code, wherever that is."""
        rule = re.match(r"rule [\d.]+: ", finding.text)
        check = re.search(r" \[[^]]+\]$", finding.text)
        text = f"{rule[0] if rule else ''}anything{check[0] if check else ''}"
        return any(self.covers(Finding(f"any/where.{end}:1", text)) for end in "ch")


class _File(Model):
    deviation: list[Deviation] = []


@dataclass(frozen=True)
class Deviations:
    """Those of one file."""

    path: Path
    entries: Sequence[Deviation]
    must_match: bool = True
    """Whether an entry that covers nothing is a finding, so that the list cannot go stale."""
    is_out_of_reach: Callable[[str], bool] = lambda place: False


def _entries(path: Path) -> list[Deviation]:
    return read_model(_File, path, DEVIATIONS_VERSION).deviation if path.exists() else []


def read_deviations(subject: Subject) -> list[Deviations]:
    """The core's speak for the kernels and for what the generator writes, not for a user's C."""
    path = C_CORE / FILE_NAME
    cores = Deviations(path, _entries(path), subject.is_everything, subject.core.is_by_hand)
    if subject.own is None:
        return [cores]
    path = subject.own.path.with_name(FILE_NAME)
    return [Deviations(path, _entries(path)), cores]


def refuse_unknown_claims(files: Sequence[Deviations], keys: Collection[str]) -> None:
    for file in (each for each in files if each.must_match):
        for claim in (each.claim for each in file.entries if each.claim not in keys):
            raise BadInput(f"{file.path}: there is no claim {claim!r}. {suggest(claim, keys)}")


def excuse(claim: Claim, files: Sequence[Deviations]) -> Claim:
    left, accepted, stale = list(claim.findings), [], []
    for file in files:
        for deviation in (each for each in file.entries if each.claim == claim.key):
            matching = filter(deviation.covers, left)
            covered = [each for each in matching if not file.is_out_of_reach(each.place)]
            if any(map(deviation.is_blanket_for, covered)):
                text = f"a blanket waiver: name the place or the code in {deviation.findings}"
                stale.append(Finding(FILE_NAME, text))
                continue
            excused = dict.fromkeys(each for each in covered if not each.is_inexcusable)
            left = [finding for finding in left if finding not in excused]
            if excused:
                accepted.append((" ".join(deviation.reason.split()), list(excused)))
            elif not covered and file.must_match and not claim.not_run:
                stale.append(Finding(FILE_NAME, f"nothing matches {deviation.findings[0]!r}"))
    return replace(claim, findings=left + stale, deviations=accepted)
