"""What is written by hand in both languages has the same functions, records and constants."""

import ast
import enum
import importlib
import re

import pytest

from flightground.review.twins import twin_name
from flightpil.generate.built_in import modules_of
from flightpil.generate.datatypes import RecordType
from flightpil.generate.reading.program import Program
from flightpil.generate.writing import declarations as written
from flightpil.generate.writing.expressions import ExpressionWriter
from flightpil.records.layout import Declarations, include_closure
from flightsw.num.memory import Struct
from support.sources import C_CORE, REFERENCE, c_files, c_functions, python_files

# Each stands for what the other language has built in.
WITHOUT_TWIN = {
    f"num/{name}"
    for name in (
        "platform",
        "memory",
        "pair",
        "planes",
        "types",
        "assertion",
        "layer_sums",
        "tiles",
    )
}


def stem_of(path, root):
    return path.relative_to(root).with_suffix("").as_posix()


def by_hand(paths, root):
    stems = {stem_of(path, root) for path in paths}
    return {stem for stem in stems if stem.startswith(("num/", "filters/"))} - WITHOUT_TWIN


C_STEMS = by_hand(c_files(), C_CORE)
PYTHON_STEMS = by_hand(python_files(), REFERENCE)


def mismatches(c_text, python_text, path):
    in_c = {
        twin_name(name, path): [re.findall(r"\w+", each)[-1] for each in parameters]
        for name, (_, parameters) in c_functions(c_text).items()
    }
    in_python = {
        node.name: [argument.arg for argument in node.args.args]
        for node in ast.walk(ast.parse(python_text))
        if isinstance(node, ast.FunctionDef)
    }
    return sorted(name for name in in_c | in_python if in_c.get(name) != in_python.get(name))


def c_paths(stem):
    return [path for path in c_files() if stem_of(path, C_CORE) == stem]


def test_every_file_has_a_twin():
    assert C_STEMS == PYTHON_STEMS


@pytest.mark.parametrize("stem", sorted(C_STEMS & PYTHON_STEMS))
def test_every_function_has_a_twin_with_the_same_parameters(stem):
    c_text = "\n".join(path.read_text() for path in c_paths(stem))
    path = REFERENCE / f"{stem}.py"
    assert mismatches(c_text, path.read_text(), path) == []


def test_a_missing_or_altered_twin_is_found():
    c_text = (
        "FSW_INLINE void fsw_a(double *x) {\n}\nstatic int fsw_b(void) {\n}\nint fsw_d(int n) {}"
    )
    python_text = "def a(y): pass\ndef c(): pass\ndef d(n): pass"
    assert mismatches(c_text, python_text, REFERENCE / "num/x.py") == ["a", "b", "c"]


def python_constants(stem):
    module = importlib.import_module("flightsw." + stem.replace("/", "."))
    for name, value in vars(module).items():
        if isinstance(value, type) and issubclass(value, enum.IntEnum):
            prefix = re.sub(r"(?<!^)(?=[A-Z])", "_", name).upper() + "_"
            for member in value:
                yield ("" if name == "Status" else prefix) + member.name, member.value
        elif name.isupper():
            yield name, value


@pytest.mark.parametrize("stem", sorted(C_STEMS & PYTHON_STEMS))
def test_constants_and_enums_are_equal(stem):
    in_python = dict(python_constants(stem))
    paths = c_paths(stem)
    declarations = Declarations(paths)
    members = {member for each in declarations.enums.values() for member in each}
    for c_name, text in declarations.defines.items():
        name = twin_name(c_name, paths[0])
        assert name in in_python or c_name not in members, f"{c_name} is missing in Python"
        if name in in_python and re.fullmatch(r"\(?-?[\d.]+(e[-+]?\d+)?U?\)?", text):
            assert in_python[name] == float(text.strip("()U")), c_name


@pytest.mark.parametrize("package", ["flightsw.num", "flightsw.filters"])
def test_each_record_in_python_has_the_layout_of_its_struct(package, tmp_path):
    program, compared = Program({}, {}), 0
    headers = [path for path in c_files() if stem_of(path, C_CORE) in C_STEMS]
    in_c = Declarations(include_closure(headers, [C_CORE]))
    for module in modules_of(package):
        for value in list(vars(module).values()):
            is_record = isinstance(value, type) and issubclass(value, Struct)
            if is_record and value.__module__ == module.__name__ != Struct.__module__:
                record = program.define(program.sources.of_value(value))
                assert isinstance(record, RecordType)
                header = tmp_path / f"{record.name}.h"
                header.write_text(written.record(record, ExpressionWriter({})))
                from_python = Declarations([*include_closure(headers, [C_CORE]), header])
                assert from_python.dtype(record.c_name) == in_c.dtype(record.c_name), record.name
                compared += 1
    assert compared >= 3


def test_each_number_of_a_kernel_is_defined_in_c():
    """Generated code names them."""
    defined = Declarations(path for path in c_files() if path.suffix == ".h").defines
    for stem in sorted(C_STEMS):
        for name, value in python_constants(stem):
            if type(value) in (int, float) and not name.startswith(("DBL_", "UINT32_")):
                assert f"FSW_{name}" in defined, stem
