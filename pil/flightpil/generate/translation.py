"""Translates a navigator, or a module of models, from end to end."""

import ast
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from types import FunctionType, ModuleType

from flightpil.base.errors import BadInput
from flightpil.generate import tree
from flightpil.generate.datatypes import RecordType
from flightpil.generate.names import Unit, is_library, unit_in_flightsw
from flightpil.generate.proof.prover import Prover
from flightpil.generate.reading.program import Program
from flightpil.generate.sizing import Capacity, Sizing
from flightpil.generate.source import Source, Symbol
from flightpil.generate.tree import Function
from flightpil.generate.writing.files import FileWriter

_ENTRY_POINTS = ("init", "step")
_WITH_TABLES = ("init_with_tables", "step_with_tables", "check_tables")


@dataclass(frozen=True)
class Translation:
    write: Callable[[], dict[str, str]]
    """Gives the C, not yet laid out, by each file's name in an #include."""
    functions: list[Function]
    capacities: dict[str, Capacity]
    """Its own, and those of the models and kernels that it uses."""


def entry_points_module(main: ModuleType) -> ModuleType:
    step = getattr(main, "step", None)
    module = step.__globals__.get("__module_itself__") if isinstance(step, FunctionType) else None
    if not isinstance(module, ModuleType) or getattr(main, "init", None) is not module.init:
        raise BadInput(
            f"{main.__file__}: end the file with `init, step = fsw.entry_points(start, attempt)`."
        )
    return module


def _program_of(
    modules: Sequence[ModuleType], prefix: str, sizing: Sizing
) -> tuple[Program, ModuleType]:
    main, entries = modules[0], entry_points_module(modules[0])
    if sizing.tables_in_flash or sizing.sealed:
        entries = entries.__make__(sizing.tables_in_flash, sizing.sealed)
    if main.__name__.startswith("flightsw."):
        units = {entries.__name__: unit_in_flightsw(main.__name__)}
    else:
        units = {each.__name__: Unit(each.__name__, prefix) for each in modules}
        units[main.__name__] = units[entries.__name__] = Unit("navigator", prefix)
    return Program({each.__name__: each for each in (*modules, entries)}, units, sizing), entries


def record_types(
    modules: Sequence[ModuleType], prefix: str, sizing: Sizing
) -> dict[str, RecordType]:
    """The config, input, output, state and work. Quick, since no function is read."""
    program, entries = _program_of(modules, prefix, sizing)
    source, records = program.sources.named(entries.__name__), {}
    for name in ("Config", "Input", "Output", "State", "Work"):
        symbol = source and program.sources.resolve(source, ast.Name(name))
        record = program.define(symbol) if symbol else None
        assert isinstance(record, RecordType)
        records[name.lower()] = record
    return records


def translate_navigator(
    modules: Sequence[ModuleType], prefix: str, sizing: Sizing | None = None
) -> Translation:
    """`modules` are the navigator's own, with the one that has the entry points first."""
    program, entries = _program_of(modules, prefix, sizing or Sizing())
    sources = [source for each in modules if (source := program.sources.named(each.__name__))]
    names = _WITH_TABLES if program.sizing.tables_in_flash else _ENTRY_POINTS
    entry_points = [_entry_point(program, entries, name) for name in names]
    used = {each.source for each in program.definitions.values()}
    sources = [each for each in sources if each in used or each is sources[0]]
    for source in sources:
        _define_declarations(program, source)
    program.check_locals()
    prover = Prover()
    for function in entry_points:
        prover.prove(function)

    def write() -> dict[str, str]:
        writer = FileWriter(program, prover.compared, entry_points)
        return {name: text for each in sources for name, text in writer.files(each, False).items()}

    functions = [each for each in program.definitions.values() if isinstance(each, Function)]
    return Translation(write, functions, program.capacities)


def _entry_point(program: Program, entries: ModuleType, name: str) -> Function:
    source = program.sources.named(entries.__name__)
    function = program.define(Symbol(entries.__name__, name, getattr(entries, name), source))
    assert isinstance(function, Function)
    commit = getattr(entries, "own_commit", None)  # It runs only once the step has succeeded.
    for statement in tree.statements_in(function.body or []):
        for part in (inner for each in statement.expressions() for inner in each.walk()):
            if isinstance(part, tree.Call) and name.startswith("step"):
                commits = commit is not None and part.function.name == commit.__name__
                _check_leaves_alone(part, has_belief=_has_belief(function) and not commits)
    return function


def _has_belief(step: Function) -> bool:
    return "belief" in getattr(step.parameters[0].type, "fields", ())


def _check_leaves_alone(call: tree.Call, has_belief: bool) -> None:
    """A step that fails must leave the state as it was, and the input is the caller's."""
    for parameter, argument in zip(call.function.parameters, call.arguments, strict=True):
        root = tree.root_of(argument)
        name = root.variable.name if isinstance(root, tree.Local) else ""
        if parameter.is_written_through and (
            name in ("input", "tables") or (name == "state" and has_belief)
        ):
            raise call.function.source.refuse(
                call.function.node,
                f"{call.function.name} changes the {parameter.name}, which a step may only read. "
                "Keep what changes in the belief, or work on a copy.",
            )


def _declared_in(source: Source) -> Iterator[Symbol]:
    for name in source.statements:
        yield Symbol(source.name, name, vars(source.module).get(name), source)


def _define_declarations(program: Program, source: Source) -> None:
    """Constants and enums are in the header even if only the caller needs them."""
    for symbol in _declared_in(source):
        is_enum = isinstance(symbol.value, type) and issubclass(symbol.value, int)
        if is_enum or (type(symbol.value) in (int, float) and symbol.name.isupper()):
            program.define(symbol)


def translate_models(modules: Sequence[ModuleType]) -> dict[str, str]:
    """All of each module but its generic functions. Each navigator proves its own calls of them."""
    program = Program({}, {})
    sources = [source for each in modules if (source := program.sources.named(each.__name__))]
    for source in sources:
        assert is_library(source)
        _define_declarations(program, source)
        for symbol in _declared_in(source):
            is_code = isinstance(symbol.statement, ast.FunctionDef | ast.ClassDef)
            if is_code and not program.functions.is_generic(symbol):
                program.define(symbol)
    program.check_locals()
    writer = FileWriter(program, {})
    return {name: text for each in sources for name, text in writer.files(each, True).items()}
