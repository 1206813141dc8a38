"""The C under cppcheck's add-on for MISRA C:2012. It names rules by number."""

import re
import shutil
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pycparser import c_ast

from flightground.page.blocks import Block, Table, Text
from flightground.review.analysers import CPPCHECK_DEFINES, version_of
from flightground.review.claim import Claim, Finding
from flightground.review.core import Core, Function, Origin
from flightground.review.misra_rules import MANDATORY, RULE_OF_CHECK, RULES, category, checked_rules
from flightpil.base.files import read_text

_TITLE = "MISRA C:2012: no rule is broken without a reason"
_METHOD = (
    "cppcheck and its MISRA add-on, on all the C. They check most rules, some only in part, and no "
    "directive, so this is evidence for a statement of compliance and not one itself. No deviation "
    "can excuse a mandatory rule."
)
_OPTIONS = (
    "--std=c99", "--addon=misra", "--enable=style", "--quiet", "--template={file}|{line}|{id}",
)  # fmt: skip
_MESSAGE = re.compile(r"^(.+)\|(\d+)\|(\S+)$", re.M)
# The add-on fails in silence if it cannot start, or cannot parse. So it is given a goto to find.
_CANARY = "void canary_N(void);\nvoid canary_N(void) {\n    goto end;\nend:;\n}\n"
_RULE_ON_GOTO, _RULE_ON_LINKAGE, _RULE_ON_EXITS = "15.1", "8.7", "15.5"


def _rule_of(check: str) -> str | None:
    if check.startswith("misra-"):
        return check.removeprefix("misra-").removeprefix("c2012-")
    return RULE_OF_CHECK.get(check)


def _messages(core: Core) -> tuple[list[tuple[str, str, str]], str]:
    """Each file, line and rule, and what is wrong with the tool if anything is."""
    with tempfile.TemporaryDirectory() as name:
        # The add-on writes beside each source, so it is given none in a user's folder.
        units = {f"unit_{n}.c": each for n, each in enumerate(core.write_units(Path(name)))}
        for number, (unit, source) in enumerate(units.items()):
            text = f'#include "{source}"\n' + _CANARY.replace("_N", f"_{number}")
            Path(name, unit).write_text(text, encoding="utf-8")
        command = ["cppcheck", *_OPTIONS, *CPPCHECK_DEFINES, *core.include_options, *units]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", cwd=name)
    printed = done.stdout + done.stderr
    messages = [(file, line, _rule_of(check)) for file, line, check in _MESSAGE.findall(printed)]
    found = list(dict.fromkeys((file, line, rule) for file, line, rule in messages if rule))
    if {file for file, _, rule in found if rule == _RULE_ON_GOTO} >= set(units):
        return found, ""
    return [], f"the add-on missed a known violation. {printed.strip()[-300:]}".rstrip(". ")


def _returns(node: Any, around: tuple[Any, ...] = ()) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Each, with the loops and tests that it is in. A chain of `else if` counts as one test."""
    if isinstance(node, c_ast.Return):
        yield node, around
    for child in node:
        is_chained = isinstance(child, c_ast.If) and child is getattr(node, "iffalse", None)
        is_around = isinstance(node, c_ast.If | c_ast.For) and not is_chained
        yield from _returns(child, (*around, node) if is_around else around)


def _use_of_exit(function: Function, line: int) -> str:
    """What an early return is for, so that a deviation can allow one use and not all."""
    result = getattr(function.node.decl.type.type.type, "names", None)
    for _, around in (each for each in _returns(function.node.body) if each[0].coord.line == line):
        if result == ["fsw_status"]:
            return " (gives a status)"
        if any(isinstance(each, c_ast.For) for each in around):
            return " (ends a search)"
        if len(around) == 1:
            return " (settles a case)"
    return ""


def _finding(core: Core, file: str, line: int, rule: str) -> Finding | None:
    code = read_text(core.file_named(file).path).split("\n")[line - 1].strip()
    functions = core.functions.values()
    inside = next((each for each in functions if each.file == file and line in each.lines), None)
    if inside and rule == _RULE_ON_EXITS:
        code += _use_of_exit(inside, line)
    # The add-on reads the files as one, so it cannot see that a call is from another.
    if inside and rule == _RULE_ON_LINKAGE and core.is_called_from_elsewhere(inside):
        return None
    return Finding(f"{file}:{line}", f"rule {rule}: {code}", rule in MANDATORY)


def _reach() -> tuple[list[Block], list[str] | None]:
    checked = checked_rules()
    if checked is None:
        return [Text("The add-on's source was not found, so its rules are not known.", True)], None
    others = [rule for rule in RULES if rule not in checked]
    rows = [
        [kind, ", ".join(rule for rule in others if category(rule) == kind) or "none"]
        for kind in ("mandatory", "required", "advisory")
    ]
    caption = f"The tool checks {len(checked)} of the {len(RULES)} rules. These need another way."
    return [Table(["category", "rules that it cannot check"], rows, caption)], others


def misra_claim(core: Core) -> Claim:
    if not shutil.which("cppcheck"):
        return Claim("misra", _TITLE, _METHOD, not_run="cppcheck is not installed")
    messages, trouble = _messages(core)
    if trouble:
        return Claim("misra", _TITLE, _METHOD, not_run=trouble)
    findings, counts = [], Counter[tuple[str, Origin]]()
    for path, line, rule in messages:
        file = core.file_at(path)
        if file and (finding := _finding(core, file.name, int(line), rule)):
            counts[rule, file.origin] += 1
            findings.append(finding)
    rules = sorted({rule for rule, _ in counts}, key=_in_order)
    origins = [origin for origin in Origin if any(each.origin is origin for each in core.files)]
    rows = [[rule, category(rule), *(counts[rule, at] for at in origins)] for rule in rules]
    header = ["rule", "category", *(f"lines: {origin.value}" for origin in origins)]
    reach, unchecked = _reach()
    broken = sum(rule in MANDATORY for rule in rules)
    return Claim(
        "misra",
        _TITLE,
        _METHOD,
        findings,
        result=f"{broken} mandatory rules broken, by cppcheck {version_of('cppcheck')}",
        blocks=[Table(header, rows), *reach],
        figures={rule: sum(counts[rule, at] for at in origins) for rule in rules}
        | {"not_checked": unchecked},
    )


def _in_order(rule: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", rule)]
