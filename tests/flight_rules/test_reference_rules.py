"""The Python reference keeps to what C can mirror, and allocates nothing in a step."""

import ast
import re
import tracemalloc

import pytest

from flightpil.engines.host import ReferenceSession
from flightpil.records.views import bytes_of
from support.flights import every_method, quick_scenario, record
from support.sources import C_CORE, REFERENCE, ROOT, c_files, python_files

BUILDS_OR_REORDERS = (
    ast.List, ast.Tuple, ast.Dict, ast.Set, ast.ListComp, ast.SetComp, ast.DictComp,
    ast.GeneratorExp, ast.Lambda, ast.Slice, ast.JoinedStr, ast.Pow, ast.MatMult, ast.Try,
    ast.While, ast.Global, ast.Raise,
)  # fmt: skip
BANNED_CALLS = {
    "sum", "min", "max", "abs", "pow", "divmod", "sorted", "list", "tuple", "dict", "set", "zip",
    "enumerate", "bytes", "bytearray", "memoryview",
}  # fmt: skip
# Floats, integers and the iterators of the loops under way.
MAX_PEAK_BYTES = 2048
# The only two files that may import NumPy: one makes integer views, and the other works in them.
PLANES, CONVOLUTION = REFERENCE / "num/planes.py", REFERENCE / "num/convolution.py"
EXACT_ON_INTEGERS = {"add", "matmul", "maximum", "minimum", "right_shift"}
LAYERS = {
    "num": {"num"},
    "filters": {"num", "filters"},
    "models": {"num", "models"},
    "kit": {"num", "filters", "kit"},
    "navigators": {"num", "filters", "models", "kit", "flight", "navigators"},
    "flight.py": {"num", "filters", "models", "kit"},
}
# These run when a navigator is imported, and never in a step.
WRITE_THE_ENTRY_POINTS = [
    REFERENCE / f"kit/{name}.py" for name in ("life_cycle", "record_checks", "sealing")
]
BY_HAND = [path for path in python_files() if path.parent.name in ("num", "filters")]


def violations(source, may_use_libraries=False):
    found = []
    functions = [each for each in ast.walk(ast.parse(source)) if isinstance(each, ast.FunctionDef)]
    for node in (node for each in functions for line in each.body for node in ast.walk(line)):
        if isinstance(node, BUILDS_OR_REORDERS):
            found.append(type(node).__name__)
        elif isinstance(node, ast.Call):
            name = ast.unparse(node.func)
            if name in BANNED_CALLS or ("." in name and not may_use_libraries):
                found.append(name)
    return found


@pytest.mark.parametrize("path", BY_HAND, ids=lambda path: str(path.relative_to(REFERENCE)))
def test_functions_use_nothing_that_allocates_or_reorders(path):
    """The generator holds all the rest to the subset."""
    if path not in (REFERENCE / "num/memory.py", PLANES):
        assert violations(path.read_text(), path == REFERENCE / "num/scalar.py") == []


def test_planted_violations_are_found():
    source = "def f(a, b):\n    c = [a ** 2]\n    return sum(c) + math.sin(a @ b)"
    assert sorted(violations(source)) == ["List", "MatMult", "Pow", "math.sin", "sum"]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_run_one_way():
    standard = {"math", "sys", "enum", "typing", "collections", "dataclasses"}
    for path in python_files():
        layer = path.relative_to(REFERENCE).parts[0]
        allowed = standard | {"numpy"} if path in (PLANES, CONVOLUTION) else standard
        if path in WRITE_THE_ENTRY_POINTS:
            allowed = standard | {"functools", "re", "textwrap", "types"}
        for module in imported(path):
            assert module[0] in allowed or (
                module[0] == "flightsw" and module[1] in LAYERS[layer]
            ), path
    for path in c_files():
        layer = path.relative_to(C_CORE).parts[0]
        assert set(re.findall(r'#include "(\w+)/', path.read_text())) <= LAYERS[layer], path
    for path in (ROOT / "pil/flightpil").rglob("*.py"):
        for module in imported(path):
            assert module[0] != "flightground", path
            assert module[:2] != ["flightsw", "navigators"], path


def test_the_convolution_uses_only_exact_operations_into_existing_arrays():
    nodes = list(ast.walk(ast.parse(CONVOLUTION.read_text())))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    assert {call.func.id for call in calls} == EXACT_ON_INTEGERS | {"copyto", "range", "Within"}
    for call in calls:
        if call.func.id in EXACT_ON_INTEGERS:
            assert [keyword.arg for keyword in call.keywords] == ["out"]


def memory_use(step, session, tape):
    """The growth over the tape, and the highest peak within any one step, in bytes."""
    session.start(tape.config)
    state, work, step_input, output = session.views
    records = [each.tobytes() for each in tape.inputs]
    peak = growth = 0
    tracemalloc.start()
    try:
        for each in records:
            step_input._bytes[:] = each
            tracemalloc.reset_peak()
            before = tracemalloc.get_traced_memory()[0]
            step(state, work, step_input, output)
            after, highest = tracemalloc.get_traced_memory()
            peak, growth = max(peak, highest - before), growth + after - before
    finally:
        tracemalloc.stop()
    return growth, peak


@pytest.mark.parametrize(("name", "method"), every_method())
def test_a_step_allocates_nothing(name, method):
    case, _, tape = record(quick_scenario(name), f"method={method}")
    session = ReferenceSession(case.navigator)
    session.start(tape.config)
    session.play(tape.inputs)  # The interpreter fills its own caches on the first pass.
    growth, peak = memory_use(case.navigator.twin.step, session, tape)
    assert bytes_of(session.state) == bytes_of(tape.end)
    assert growth < MAX_PEAK_BYTES
    assert peak < MAX_PEAK_BYTES


def test_a_step_that_allocates_is_found():
    case, _, tape = record(quick_scenario("cruise"))
    session, kept = ReferenceSession(case.navigator), []
    assert memory_use(lambda *_: [0.0] * 400, session, tape)[1] > MAX_PEAK_BYTES
    assert memory_use(lambda *_: kept.append(bytearray(64)), session, tape)[0] > MAX_PEAK_BYTES
