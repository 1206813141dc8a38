"""Links each requirement to the functions that meet it, and to what shows that in this run."""

import ast
import fnmatch
import importlib.util
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from flightground.flight.checks.check import Check
from flightground.page.blocks import Block, Link, Mark, Section, Table, Text
from flightground.review.claim import Claim, Finding
from flightground.review.core import Core
from flightground.review.functions import anchor_of
from flightground.review.requirements import FILE_NAME, Requirement, Stated
from flightpil.base.errors import suggest
from flightpil.base.files import DATA_ROOT, read_text

PASSED, FAILED, NOT_RUN = "passed", "failed", "not run"
_TITLE = "Every requirement is shown by a test"
_METHOD = (
    f"Each requirement in {FILE_NAME} names its functions, and the tests or the claims of this "
    "page that show it. Those tests are run now. The limits under a case's [requirements] are "
    "held to its run. A requirement with no test fails, and so does a name that leads nowhere."
)
_MOST_FUNCTIONS = 12


@dataclass(frozen=True)
class _Evidence:
    name: str
    outcome: str
    detail: str = ""


def _defines(file: Path, test: str) -> bool:
    try:
        nodes = ast.walk(ast.parse(read_text(file))) if file.is_file() else iter(())
    except SyntaxError:
        return True  # Running it will say what is wrong.
    name = test.partition("[")[0].rpartition("::")[2]
    return any(isinstance(each, ast.FunctionDef) and each.name == name for each in nodes)


def _outcome(cases: Sequence[ElementTree.Element], test: str) -> tuple[str, str]:
    """Of all the cases of one test. One that is skipped or expected to fail shows nothing."""
    *classes, name = test.partition("[")[0].split("::")
    own = [
        case
        for case in cases
        if case.get("name", "").partition("[")[0] == name
        and case.get("name", "").endswith("".join(test.partition("[")[1:]))
        and case.get("classname", "").endswith(".".join(classes))
    ]
    for tags, outcome in ((("failure", "error"), FAILED), (("skipped",), NOT_RUN)):
        for part in (part for case in own for part in case if part.tag in tags):
            return outcome, part.get("message", "").partition("\n")[0][:200]
    return (PASSED, "") if own else (FAILED, "pytest did not run it")


def _run(file: Path, tests: Sequence[str]) -> dict[str, tuple[str, str]]:
    known = [test for test in tests if _defines(file, test)]
    outcomes = dict.fromkeys(tests, (FAILED, "there is no such test"))
    if known and not importlib.util.find_spec("pytest"):
        return outcomes | dict.fromkeys(known, (NOT_RUN, "pytest is not installed"))
    with tempfile.TemporaryDirectory() as scratch:
        report, cases = Path(scratch, "report.xml"), list[ElementTree.Element]()
        command = [sys.executable, "-m", "pytest", "-pno:cacheprovider", f"--junitxml={report}"]
        if known:
            subprocess.run([*command, *(f"{file}::{test}" for test in known)], capture_output=True)
        if report.exists():
            cases = list(ElementTree.parse(report).iter("testcase"))
    return outcomes | {test: _outcome(cases, test) for test in known}


def _run_tests(files: Sequence[Stated]) -> dict[tuple[Path, str], tuple[str, str]]:
    wanted: dict[Path, dict[str, None]] = {}
    for stated in files:
        for test in (test for each in stated.requirements for test in each.tests):
            file, _, name = test.partition("::")
            wanted.setdefault((stated.home / file).absolute(), {})[name] = None
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(_run, wanted, map(list, wanted.values())))
    pairs = zip(wanted, results, strict=True)
    return {(file, name): each for file, outcomes in pairs for name, each in outcomes.items()}


class _Tracer:
    def __init__(
        self,
        core: Core,
        files: Sequence[Stated],
        claims: Sequence[Claim],
        reaching: Mapping[str, Sequence[str]] | None,
    ) -> None:
        self._core, self._reaching = core, reaching
        self._claims = {claim.key: claim for claim in claims}
        self._has_our_tests = (DATA_ROOT / "tests").is_dir()
        self._tests = _run_tests([each for each in files if self._has_tests(each)])
        self.findings = [finding for stated in files for finding in stated.findings]
        self.outcomes: dict[str, str] = {}

    def _has_tests(self, stated: Stated) -> bool:
        return stated.home != DATA_ROOT or self._has_our_tests

    def _evidence(self, stated: Stated, requirement: Requirement) -> Iterator[_Evidence]:
        for test in requirement.tests:
            file, _, name = test.partition("::")
            absent = NOT_RUN, "flightsw's own tests are only in a checkout"
            yield _Evidence(test, *self._tests.get(((stated.home / file).absolute(), name), absent))
        for key in requirement.claims:
            if claim := self._claims.get(key):
                yield _Evidence(claim.title, PASSED if claim.status == "deviates" else claim.status)
            elif not stated.is_borrowed:
                hint = suggest(key, self._claims)
                yield _Evidence(key, FAILED, f"there is no such claim. {hint}".strip())

    def _functions(self, stated: Stated, requirement: Requirement) -> list[str]:
        names = []
        for pattern in requirement.functions:
            matching = fnmatch.filter(self._core.functions, pattern)
            names += matching
            if stated.is_borrowed:
                continue
            if not matching:
                text = f"no function is named {pattern}. {suggest(pattern, self._core.functions)}"
                self.findings.append(Finding(requirement.id, text.strip()))
            elif self._reaching is not None and not any(map(self._reaching.get, matching)):
                self.findings.append(Finding(requirement.id, f"no run reaches {pattern}"))
        return list(dict.fromkeys(names))

    def trace(
        self, name: str, text: str, functions: Sequence[str], evidence: Sequence[_Evidence]
    ) -> Section:
        if not evidence:
            self.findings.append(Finding(name, "no test shows it"))
        for each in (each for each in evidence if each.outcome == FAILED):
            self.findings.append(Finding(name, f"{each.name}: {each.detail or FAILED}"))
        outcomes = {each.outcome for each in evidence}
        outcome = NOT_RUN if NOT_RUN in outcomes else PASSED
        has_failed = any(each.place == name for each in self.findings)
        self.outcomes[name] = outcome = FAILED if has_failed else outcome
        links = [Link(each, anchor_of(each)) for each in functions[:_MOST_FUNCTIONS]]
        rows: list[list[object]] = [["function", link, ""] for link in links]
        if more := len(functions) - len(links):
            rows.append(["function", f"and {more} more", ""])
        for each in evidence:
            result = f"{each.outcome}: {each.detail}" if each.detail else each.outcome
            is_good = None if each.outcome == NOT_RUN else each.outcome == PASSED
            rows.append(["shown by", each.name, Mark(result, is_good)])
        plain = re.sub(r"`|\[|\]\([^)]*\)", "", " ".join(text.split()))  # Without Markdown's marks.
        title = f"{name} ({outcome}): {plain}"
        return Section(title, [Table([], rows)], folded=outcome == PASSED)

    def section(self, stated: Stated) -> Section:
        blocks: list[Block] = []
        for each in stated.requirements:
            evidence = list(self._evidence(stated, each))
            if evidence or not stated.is_borrowed:
                functions = self._functions(stated, each)
                blocks.append(self.trace(each.id, each.text, functions, evidence))
        return Section(stated.title, blocks)


def traceability_claim(
    core: Core,
    files: Sequence[Stated],
    limits: Mapping[str, Sequence[Check]],
    claims: Sequence[Claim],
    reaching: Mapping[str, Sequence[str]] | None,
) -> Claim:
    """`limits` are those of each case, as judged on its run. `reaching` has the runs that reach
    each function, if coverage was measured."""
    tracer = _Tracer(core, files, claims, reaching)
    blocks: list[Block] = []
    for case, checks in ((case, checks) for case, checks in limits.items() if checks):
        traced = []
        for check in checks:
            outcome = FAILED if check.failed else NOT_RUN if check.figure is None else PASSED
            evidence = [_Evidence(f"its run of {case}", outcome, check.detail)]
            text = "A limit on the final estimate."
            traced.append(
                tracer.trace(f"{case}: {check.name}", text, [*core.entry_points], evidence)
            )
        blocks.append(Section(f"The limits of {case}", traced))
    blocks += map(tracer.section, files)
    if all(each.is_borrowed for each in files):
        blocks.insert(0, Text(f"It has no {FILE_NAME} beside its manifest.", warning=True))
    outcomes = tracer.outcomes
    unknown = [name for name, outcome in outcomes.items() if outcome == NOT_RUN]
    return Claim(
        "traceability",
        _TITLE,
        _METHOD,
        tracer.findings,
        f"nothing could show {', '.join(unknown)}" if unknown else "",
        f"{list(outcomes.values()).count(PASSED)} of {len(outcomes)} requirements are shown",
        blocks=blocks,
        figures=outcomes,
    )
