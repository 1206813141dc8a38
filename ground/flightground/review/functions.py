"""Each flight function beside its Python twin, with its size and the tests that reach it."""

import hashlib
import itertools
import re
from collections.abc import Callable, Mapping, Sequence

from flightground.page.blocks import Block, Listing, Section, Table, Text
from flightground.review.claim import Claim, Finding
from flightground.review.core import Core, Function
from flightpil.base.files import read_text

TwinOf = Callable[[Function], str]
MAX_COMPLEXITY = 25
_SHOWN = 15
# Python clears its records by the language's own means, and has no SIMD registers or casts.
_WITHOUT_TWIN = {"num/layer_sums.h", "num/memory.h", "num/pair.h", "num/platform.h", "num/tiles.h"}


def twins_claim(core: Core, twin_of: TwinOf) -> Claim:
    alone = [
        Finding(function.file, f"{name} has no twin")
        for name, function in core.functions.items()
        if function.file not in _WITHOUT_TWIN and not twin_of(function)
    ]
    return Claim(
        "twins",
        "Every C function has a Python twin",
        "A generated function is traced to the file and line that its comment gives. One written "
        f"by hand is found by its name, except in these files: {', '.join(sorted(_WITHOUT_TWIN))}. "
        "They stand side by side at the end of this page.",
        alone,
        result=f"{len(core.functions)} functions",
    )


def complexity_claim(core: Core) -> Claim:
    ranked = sorted(core.functions.values(), key=lambda each: -each.complexity)
    rows = [[each.name, each.file, each.complexity, len(each.lines)] for each in ranked]
    header = ["function", "file", "complexity", "lines"]
    return Claim(
        "complexity",
        f"No function's complexity is above {MAX_COMPLEXITY}",
        "McCabe's count, with each && and || as a branch.",
        [
            Finding(each.name, f"complexity {each.complexity}")
            for each in ranked
            if each.complexity > MAX_COMPLEXITY
        ],
        result=f"median {ranked[len(ranked) // 2].complexity}, most {ranked[0].complexity}",
        blocks=[
            Table(header, rows[:_SHOWN]),
            Section("The other functions", [Table(header, rows[_SHOWN:])], folded=True),
        ],
        figures={each.name: each.complexity for each in ranked},
    )


def _entry(function: Function, twin_of: TwinOf, tests: Sequence[str] | None) -> Section:
    reached = "not measured" if tests is None else ", ".join(tests) or "none"
    size = f"{len(function.lines)} lines, complexity {function.complexity}"
    blocks: list[Block] = [
        Listing({"C": function.text, "Python": twin_of(function)}),
        Text(f"Line {function.lines.start}; {size}. Tests that reach it: {reached}."),
    ]
    if function.comment:
        blocks.insert(0, Listing({"Equation and contract": function.comment}))
    return Section(function.name, blocks, anchor=anchor_of(function.name))


def anchor_of(name: str) -> str:
    return f"function-{name}"


def summarise(core: Core) -> dict[str, dict[str, str | int]]:
    """Enough to tell, in a later review, which have changed."""
    own: dict[str, dict[str, str | int]] = {
        name: {
            "lines": len(each.lines),
            "complexity": each.complexity,
            "digest": hashlib.sha256(each.text.encode()).hexdigest()[:8],
        }
        for name, each in core.functions.items()
    }
    return own | _declarations(core)


def _declarations(core: Core) -> dict[str, dict[str, str | int]]:
    """Each file's constants, tables and records, which can change what a function does."""
    found: dict[str, dict[str, str | int]] = {}
    for file in core.files:
        own = (each for each in core.functions.values() if each.file == file.name)
        inside = {number for each in own for number in each.lines}
        lines = enumerate(read_text(file.path).split("\n"), 1)
        text = "\n".join(line for number, line in lines if number not in inside)
        code = re.sub(r"/\*.*?\*/", "", text, flags=re.S)
        digest = hashlib.sha256(" ".join(code.split()).encode()).hexdigest()[:8]
        found[f"the declarations in {file.name}"] = {"digest": digest}
    return found


def catalogue(
    core: Core, twin_of: TwinOf, tests: Mapping[str, Sequence[str]] | None
) -> list[Block]:
    """A folded section for each file, a user's first."""
    places = {file.name: place for place, file in enumerate(core.files)}
    ordered = sorted(
        core.functions.values(), key=lambda each: (places[each.file], each.lines.start)
    )
    sections: list[Block] = []
    for file, functions in itertools.groupby(ordered, key=lambda each: each.file):
        entries = [
            _entry(each, twin_of, None if tests is None else tests.get(each.name, ()))
            for each in functions
        ]
        opening = [Listing({"": summary})] if (summary := core.summary_of(file)) else []
        title = f"{file} ({core.file_named(file).origin.value})"
        sections.append(Section(title, [*opening, *entries], folded=True))
    return sections
