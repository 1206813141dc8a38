"""Rules 1 to 9 of Holzmann's Power of Ten (2006), checked on the syntax tree.

Rule 10, on warnings and analysers, is in `analysers`.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any

from pycparser import c_ast

from flightground.review.claim import Claim, Finding
from flightground.review.core import ASSERTION_HOOK, USERS_C, Core, Function, Origin, walk
from flightground.review.graphs import recursive
from flightpil.base.files import read_text

MAX_LINES = 60
MIN_CHECKS = 2.0
SHORT_LINES = 10
_LIBRARY = {"sqrt", "memcpy", "memmove", "memset", "UINT64_C", "INT64_C", "INT32_C"}
_STEPS = {"++": 1, "p++": 1, "--": -1, "p--": -1}
Findings = Iterator[Finding]


def _nodes(core: Core, *kinds: type) -> Iterator[Any]:
    return (node for top in core.declarations for node in walk(top) if isinstance(node, kinds))


def control_flow(core: Core) -> Findings:
    for node in _nodes(core, c_ast.Goto):
        yield Finding(core.place_of(node), "goto")
    calls: dict[str, set[str]] = {}
    for function in core.functions.values():
        calls.setdefault(function.name, set()).update(function.callees())
    for name, callees in calls.items():
        for jump in sorted(callees & {"setjmp", "longjmp"}):
            yield Finding(name, f"calls {jump}")
    for name in recursive(calls):
        yield Finding(name, "is recursive")


def _names(node: Any) -> set[str]:
    return {each.name for each in walk(node) if isinstance(each, c_ast.ID)}


def _spelling(node: Any) -> str:
    """Of a variable or a field; an element counts as its array."""
    if isinstance(node, c_ast.StructRef):
        return f"{_spelling(node.name)}.{node.field.name}"
    if isinstance(node, c_ast.ArrayRef):
        return _spelling(node.name)
    if isinstance(node, c_ast.UnaryOp | c_ast.Cast):
        return _spelling(node.expr)
    return node.name if isinstance(node, c_ast.ID) else ""


def _changed(body: Any) -> set[str]:
    """What is assigned, stepped or has its own address taken."""
    changed = set()
    for node in walk(body):
        if isinstance(node, c_ast.Assignment):
            changed.add(_spelling(node.lvalue))
        elif isinstance(node, c_ast.UnaryOp):
            escapes = node.op == "&" and isinstance(node.expr, c_ast.ID)
            if node.op in _STEPS or escapes:
                changed.add(_spelling(node.expr))
    return changed - {""}


def _conjuncts(condition: Any) -> list[Any]:
    if isinstance(condition, c_ast.BinaryOp) and condition.op == "&&":
        return _conjuncts(condition.left) + _conjuncts(condition.right)
    return [condition]


def _direction(step: Any, counter: str) -> int:
    if isinstance(step, c_ast.UnaryOp) and _spelling(step.expr) == counter:
        return _STEPS.get(step.op, 0)
    if isinstance(step, c_ast.Assignment) and _spelling(step.lvalue) == counter:
        return {"+=": 1, "-=": -1}.get(step.op, 0)
    return 0


def _read(test: Any) -> set[str]:
    """A field's name alone is no variable, though a local may share it."""
    fields = [each.field for each in walk(test) if isinstance(each, c_ast.StructRef)]
    return {_spelling(each) for each in walk(test) if each not in fields}


def _is_counted(loop: Any) -> bool:
    if not isinstance(loop, c_ast.For):
        return False
    # A counter may be declared before its loop, for the code after it to go on from.
    is_own = isinstance(loop.init, c_ast.DeclList)
    counter = loop.init.decls[0].name if is_own else _spelling(getattr(loop.next, "lvalue", None))
    changed = _changed(loop.stmt)
    for test in _conjuncts(loop.cond):
        if not isinstance(test, c_ast.BinaryOp) or counter not in _names(test.left):
            continue
        direction = _direction(loop.next, counter) or _direction(test.left, counter)
        towards = {"<": 1, "<=": 1, ">": -1, ">=": -1}.get(test.op)
        if direction == towards and not changed & _read(test):
            return True
    return False


def loop_bounds(core: Core) -> Findings:
    for loop in _nodes(core, c_ast.For, c_ast.While, c_ast.DoWhile):
        if not _is_counted(loop):
            yield Finding(core.place_of(loop), "not a counted loop with a steady bound")


def allocation(core: Core) -> Findings:
    for name, function in core.functions.items():
        for outside in sorted(
            function.callees() - set(core.functions) - _LIBRARY - {ASSERTION_HOOK}
        ):
            yield Finding(name, f"calls {outside}, which is outside the core")
        variables = {node.name for node in walk(function.node) if isinstance(node, c_ast.Decl)}
        for node in walk(function.node):
            if isinstance(node, c_ast.ArrayDecl) and _names(node.dim) & variables:
                yield Finding(core.place_of(node), "an array of variable length")


def length(core: Core) -> Findings:
    for name, function in core.functions.items():
        if len(function.lines) > MAX_LINES:
            yield Finding(name, f"{len(function.lines)} lines")


def _checks(function: Function) -> int:
    """Assertions, and tests that end the function at once."""
    tests = (node for node in walk(function.node) if isinstance(node, c_ast.If))
    ending = sum(any(isinstance(each, c_ast.Return) for each in test.iftrue) for test in tests)
    return ending + len(function.assertions())


def assertions(core: Core) -> Findings:
    by_users = []
    for name, function in core.functions.items():
        origin = core.file_named(function.file).origin
        if origin is Origin.BY_HAND:
            by_users.append(_checks(function))
        elif (
            origin is Origin.KERNEL and len(function.lines) > SHORT_LINES and not _checks(function)
        ):
            yield Finding(name, "checks nothing")
    if by_users and (mean := sum(by_users) / len(by_users)) < MIN_CHECKS:
        yield Finding(USERS_C, f"{mean:.2f} checks for each function")


def _density(core: Core) -> str:
    functions = core.functions.values()
    mean = sum(map(_checks, functions)) / max(len(functions), 1)
    asserted = sum(len(each.assertions()) for each in functions)
    return f"{mean:.2f} checks for each function, with {asserted} assertions in all"


def scope(core: Core) -> Findings:
    shared = [node for node in core.declarations if isinstance(node, c_ast.Decl)]
    lasting = [node for node in _nodes(core, c_ast.Decl) if "static" in node.storage]
    for node in dict.fromkeys(shared + lasting):
        if node.name and not isinstance(node.type, c_ast.FuncDecl) and "const" not in node.quals:
            yield Finding(core.place_of(node), f"{node.name} outlives a call and can be written")


def _returns_a_value(function: Function) -> bool:
    result = function.node.decl.type.type
    return getattr(result.type, "names", None) != ["void"] or isinstance(result, c_ast.PtrDecl)


def _statements(node: Any) -> list[Any]:
    if isinstance(node, c_ast.If):
        return [node.iftrue, node.iffalse]
    if isinstance(node, c_ast.For | c_ast.While | c_ast.DoWhile):
        return [node.stmt]
    return list(getattr(node, "block_items", None) or getattr(node, "stmts", None) or ())


def _unguarded_pointers(function: Function) -> list[str]:
    parameters = function.node.decl.type.args.params if function.node.decl.type.args else []
    comparisons = (node for node in walk(function.node) if isinstance(node, c_ast.BinaryOp))
    tested = {_spelling(node.left) for node in comparisons if _spelling(node.right) == "NULL"}
    pointers = [each.name for each in parameters if isinstance(each.type, c_ast.PtrDecl)]
    return [name for name in pointers if name not in tested]


def checks_its_pointers(core: Core) -> bool:
    entry_points = (each for name, each in core.functions.items() if name in core.entry_points)
    return not any(map(_unguarded_pointers, entry_points))


def results_and_parameters(core: Core) -> Findings:
    valued = {name for name, function in core.functions.items() if _returns_a_value(function)}
    for name, function in core.functions.items():
        for statement in (each for node in walk(function.node) for each in _statements(node)):
            if isinstance(statement, c_ast.FuncCall) and _spelling(statement.name) in valued:
                callee = _spelling(statement.name)
                yield Finding(core.place_of(statement), f"the result of {callee} is ignored")
        if name in core.entry_points and (names := _unguarded_pointers(function)):
            yield Finding(name, f"does not test {', '.join(names)} for null")


def preprocessor(core: Core) -> Findings:
    for file in core.files:
        text = read_text(file.path)
        for found in re.finditer(r"^[ \t]*#[ \t]*(define \w+\(|define.*##|if.*)", text, re.M):
            guard = re.match(r"ifndef (\w+_H)\n#define \1\n", text[found.start(1) :])
            if not guard:
                line = text.count("\n", 0, found.start()) + 1
                yield Finding(f"{file.name}:{line}", f"#{found[1]}")


def pointers(core: Core) -> Findings:
    for node in _nodes(core, c_ast.PtrDecl, c_ast.Typedef):
        if isinstance(node.type, c_ast.FuncDecl):
            yield Finding(core.place_of(node), "a pointer to a function")
        elif isinstance(node.type, c_ast.PtrDecl):
            hidden = isinstance(node, c_ast.Typedef)
            text = "a pointer hidden in a typedef" if hidden else "a pointer to a pointer"
            yield Finding(core.place_of(node), text)


RULES: list[tuple[str, str, Callable[[Core], Findings]]] = [
    ("Simple control flow", "No goto, setjmp or longjmp, and no cycle of calls.", control_flow),
    (
        "Bounded loops",
        "Each loop is a for loop whose counter moves towards a bound, and its body assigns "
        "neither. Sizes come from constants, or are checked against them, which is not seen here.",
        loop_bounds,
    ),
    (
        "No allocation",
        "No call leaves the core but to sqrt, the memory functions and the assertion hook, and no "
        "array has a variable length.",
        allocation,
    ),
    ("Short functions", f"At most {MAX_LINES} lines each.", length),
    (
        "Assertions, or a proof in their place",
        "A check is an assertion, or a test that ends a function at once. Holzmann asks for a mean "
        "of two, and C that you wrote is held to that. The rest is not, since it would be padding. "
        f"Each kernel of over {SHORT_LINES} lines needs a check. In generated C every index and "
        "integer operation is proved to be in range, or else is checked.",
        assertions,
    ),
    ("Smallest scope", "No variable at file scope, or static, unless it is constant.", scope),
    (
        "Checked results and parameters",
        "Each result is used or cast to void, and init and step test their pointers.",
        results_and_parameters,
    ),
    (
        "Little preprocessor",
        "No macro with parameters, no token pasting, and no condition but include guards.",
        preprocessor,
    ),
    ("Plain pointers", "One level, none in a typedef, and none to a function.", pointers),
]


def claims(core: Core) -> list[Claim]:
    results = {5: _density(core)}
    return [
        Claim(
            f"rule_{number}",
            f"Rule {number}: {title}",
            method,
            list(check(core)),
            result=results.get(number, ""),
        )
        for number, (title, method, check) in enumerate(RULES, start=1)
    ]
