"""Modified condition and decision coverage, from the test vectors that Clang records.

The vectors of all builds are pooled before they are paired, since a kernel is compiled into many
programs, and llvm-cov would look for each pair within one of them.
"""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from flightground.page.blocks import Block, Listing, Section, Table
from flightground.review.claim import Claim, Finding
from flightground.review.core import Core
from flightpil.base.files import read_text

MIN_SHARE = 0.95
TITLE = f"MC/DC is at least {MIN_SHARE:.0%}"
METHOD = (
    "Clang's -fcoverage-mcdc, on the runs that measure lines and branches. In each decision with "
    "&& or ||, a condition is covered if two evaluations differ in it and in the outcome, and in "
    "no other condition that both evaluated. A decision of one condition counts as a branch."
)
Place = tuple[int, int]
"""A line and a column, from 1."""
_FILE = re.compile(r"(/.*):")
_REGION = re.compile(r"MC/DC Decision Region \((\d+):(\d+)\) to \((\d+):(\d+)\)")
_CONDITION = re.compile(r"Condition C\d+ --> \((\d+):(\d+)\)")
_VECTOR = re.compile(r"\| +\d+ \{ ([TFC, -]+)= ([TF]) +\}")
_FOLDED = re.compile(r"C(\d+)-Pair: constant folded")
_FILES_UNFOLDED = 5


@dataclass
class Decision:
    file: str
    start: Place
    end: Place
    conditions: list[Place] = field(default_factory=list)
    vectors: set[tuple[str, str]] = field(default_factory=set)
    """Each evaluation: T, F or - (not evaluated) for each condition, and the outcome."""
    constants: set[int] = field(default_factory=set)

    def is_covered(self, index: int) -> bool:
        for (one, outcome), (other, other_outcome) in itertools.combinations(self.vectors, 2):
            pairs = enumerate(zip(one, other, strict=True))
            differing = [place for place, pair in pairs if set(pair) == {"T", "F"}]
            if outcome != other_outcome and differing == [index]:
                return True
        return False

    @property
    def variable(self) -> list[int]:
        return [index for index in range(len(self.conditions)) if index not in self.constants]

    @property
    def uncovered(self) -> list[int]:
        return [index for index in self.variable if not self.is_covered(index)]


Decisions = dict[tuple[str, Place, Place], Decision]


def pool(into: Decisions, decision: Decision) -> None:
    known = into.setdefault((decision.file, decision.start, decision.end), decision)
    if known.conditions == decision.conditions:
        known.vectors |= decision.vectors
        known.constants &= decision.constants


def decisions_in(printed: str, only_file: str = "") -> Iterator[Decision]:
    """Of what `llvm-cov show --show-mcdc` printed. It names no file if there is only one."""
    file, found_so_far = only_file, list[Decision]()
    for line in printed.split("\n"):
        if found := _FILE.fullmatch(line):
            file = found[1]
        elif not line.startswith("  |"):
            continue
        elif found := _REGION.search(line):
            first, column, last, end = map(int, found.groups())
            found_so_far.append(Decision(file, (first, column), (last, end)))
        elif found := _CONDITION.search(line):
            found_so_far[-1].conditions.append((int(found[1]), int(found[2])))
        elif found := _VECTOR.search(line):
            found_so_far[-1].vectors.add((re.sub("[, ]", "", found[1]), found[2]))
        elif found := _FOLDED.search(line):
            found_so_far[-1].constants.add(int(found[1]) - 1)
    # The conditions of a macro's argument, an assertion's among them, all have one place.
    return (each for each in found_so_far if len(set(each.conditions)) > 1)


def _between(lines: list[str], start: Place, end: Place) -> str:
    part = [line.encode() for line in lines[start[0] - 1 : end[0]]]
    if not part:
        return ""
    part[-1] = part[-1][: end[1] - 1]
    part[0] = part[0][start[1] - 1 :]
    return " ".join(b" ".join(part).decode(errors="replace").split())


def _text_of(decision: Decision, index: int, lines: list[str]) -> str:
    end = [*decision.conditions, decision.end][index + 1]
    text = re.sub(r"\s*(&&|\|\|)[\s(!]*$", "", _between(lines, decision.conditions[index], end))
    while text.count(")") > text.count("(") and text.endswith(")"):
        text = text[:-1]
    return text


def _lack(decision: Decision, index: int) -> str:
    seen = {vector[index] for vector, _ in decision.vectors} - {"-"}
    lacks = {"": "never evaluated", "T": "never false", "F": "never true"}
    return lacks.get("".join(seen), "never decided the outcome alone")


def _marked(decision: Decision, lines: list[str]) -> str:
    """Its lines, with a mark under the start of each condition that is not covered."""
    shown = []
    for number in range(decision.start[0], min(decision.end[0], len(lines)) + 1):
        shown.append(f"{number:5} {lines[number - 1]}")
        for index in decision.uncovered:
            line, column = decision.conditions[index]
            if line == number:
                shown.append(f"{'':{5 + column}}^ {_lack(decision, index)}")
    return "\n".join(shown)


def mcdc_claim(
    core: Core,
    measured: Decisions | str,
    skipped: Mapping[tuple[str, int], int],
    holds: Callable[[str, int], bool],
    name: str,
) -> Claim:
    """Takes the measurement, or the reason why there is none. `skipped` has the decisions that
    Clang cannot instrument, by file and line, with their numbers of conditions."""
    if isinstance(measured, str):
        return Claim("mcdc", TITLE, METHOD, not_run=measured)
    decisions = [each for _, each in sorted(measured.items()) if holds(each.file, each.start[0])]
    skipped = {place: count for place, count in skipped.items() if holds(*place)}
    uncovered, sections = [], list[Block]()
    for file, group in itertools.groupby(decisions, lambda each: each.file):
        lines = read_text(core.file_named(file).path).split("\n")
        lacking = [each for each in group if each.uncovered]
        own = [
            f"{file}:{each.conditions[n][0]}: {_text_of(each, n, lines)}: {_lack(each, n)}"
            for each in lacking
            for n in each.uncovered
        ]
        if own:
            listing = Listing({"": "\n\n".join(_marked(each, lines) for each in lacking)})
            sections.append(Section(f"{file} ({len(own)} not covered)", [listing]))
        uncovered += own
    if len(sections) > _FILES_UNFOLDED:
        sections = [Section("Conditions not covered", sections, folded=True)]
    if skipped:
        rows = [[f"{file}:{line}", count] for (file, line), count in sorted(skipped.items())]
        caption = "Clang cannot instrument these decisions, so they count as not covered."
        sections.append(Table(["decision", "conditions"], rows, caption))
    measurable = sum(len(each.variable) for each in decisions)
    total, covered = measurable + sum(skipped.values()), measurable - len(uncovered)
    share = covered / total if total else 1.0
    return Claim(
        "mcdc",
        TITLE,
        METHOD,
        [Finding(name, f"MC/DC is {share:.2%}")] if share < MIN_SHARE else [],
        result=f"{share:.1%} of {total:,} conditions" if total else "no decision has && or ||",
        blocks=sections,
        figures={"mcdc": share, "conditions": total, "covered": covered, "uncovered": uncovered},
    )
