"""Reads the constants, enums and records at a file's top level."""

import ast
import dataclasses
import enum

from flightpil.generate import integers
from flightpil.generate.datatypes import (
    FLOAT,
    I32,
    INTEGERS,
    NOTHING,
    U32,
    ArrayType,
    Constant,
    Enumeration,
    Expression,
    Field,
    Integer,
    RecordType,
    Type,
    alignment_of,
    size_of,
)
from flightpil.generate.names import check_name, check_spelling
from flightpil.generate.reading.annotations import TABLE, declared_type, storable
from flightpil.generate.reading.roles import Reader
from flightpil.generate.sizing import Capacity
from flightpil.generate.source import Refusal, Symbol
from flightsw.kit.record_checks import fields_of, tables_of
from flightsw.kit.sealing import SLICES, seals_for
from flightsw.num.seal import Seal, Slices

MAX_RECORD_BYTES = 1 << 28


def read_constant(within: Reader, symbol: Symbol, constant: Constant) -> None:
    statement, value = symbol.statement, symbol.value
    if not isinstance(statement, ast.Assign | ast.AnnAssign) or statement.value is None:
        raise within.refuse(statement, f"define {symbol.name} as `{symbol.name} = value`.")
    if isinstance(value, tuple | list):
        _read_table(within, statement.value, list(value), constant)
        return
    if _is_call_of(within, statement.value, "flightsw.num.types.capacity"):
        constant.type, constant.values = I32, [_capacity(within, statement.value, constant)]
        return
    constant.values = [_as_written(within, statement.value, value)]
    type_ = constant.values[0].type
    constant.type = integers.type_for_variable(type_) if isinstance(type_, Integer) else type_
    constant.values = [within.fit(constant.values[0], constant.type)]


def _is_call_of(within: Reader, node: ast.expr, full_name: str) -> bool:
    callee = within.symbol(node.func) if isinstance(node, ast.Call) else None
    return callee is not None and callee.full_name == full_name


def _capacity(within: Reader, node: ast.expr, constant: Constant) -> Expression:
    assert isinstance(node, ast.Call)
    given = [*node.args, *(each.value for each in node.keywords)]
    default, least = [*(within.read_as(each, I32).value or 0 for each in given), 1][:2]
    if not 0 <= least <= default or constant.name in within.program.capacities:
        raise within.refuse(
            node, "write `NAME = capacity(default, least=n)`, under a name that no other has."
        )
    within.program.capacities[constant.name] = Capacity(constant.c_name, default, least)
    return integers.literal(within.program.sizing.capacities.get(constant.name, default), node)


def _has_a_capacity(within: Reader, node: ast.expr) -> bool:
    """Whether its value rests on one, directly or through other constants."""
    for part in (each for each in ast.walk(node) if isinstance(each, ast.expr)):
        symbol = within.symbol(part)
        if _is_call_of(within, part, "flightsw.num.types.capacity"):
            return True
        if symbol and symbol.source and type(symbol.value) in (int, float):
            value = getattr(symbol.statement, "value", None)
            if value and _has_a_capacity(within.program.reader(symbol.source), value):
                return True
    return False


def _as_written(within: Reader, node: ast.expr, value: object) -> Expression:
    """The author's expression if C can fold it, and otherwise the value that Python found."""
    if _has_a_capacity(within, node):
        # Python's value would be that of the default.
        written = within.read(node)
        if written.value is None:
            raise within.refuse(
                node, "a constant made from a capacity must be plain integer arithmetic."
            )
        return written
    number = within.literal(int(value) if isinstance(value, enum.IntEnum) else value, node)
    if any(isinstance(each, ast.Call | ast.Subscript) for each in ast.walk(node)):
        return number
    try:
        written = within.read(node)
    except Refusal:
        return number
    return written if written.value == number.value else number


def _read_table(within: Reader, node: ast.expr, rows: list[object], constant: Constant) -> None:
    lengths, elements = [len(rows)], rows
    if rows and all(isinstance(row, tuple | list) for row in rows):
        widths = {len(row) for row in rows if isinstance(row, tuple | list)}
        lengths.append(widths.pop() if len(widths) == 1 else 0)
        elements = [each for row in rows if isinstance(row, tuple | list) for each in row]
    if _has_a_capacity(within, node):
        raise within.refuse(node, "a table cannot follow a capacity. Give it a fixed size.")
    kinds = {type(each) for each in elements}
    if not all(lengths) or kinds not in ({float}, {int}):
        raise within.refuse(
            node, "a table holds only floats or only ints, in rows of one length. Write 1 as 1.0."
        )
    if isinstance(node, ast.Tuple | ast.List) and len(node.elts) == len(elements):
        pairs = zip(node.elts, elements, strict=True)
        constant.values = [_as_written(within, each, value) for each, value in pairs]
    else:
        constant.values = [within.literal(each, node) for each in elements]
    element = FLOAT if kinds == {float} else _table_integer(within, node, constant.values)
    constant.values = [within.fit(each, element) for each in constant.values]
    constant.type = ArrayType(element, tuple(integers.literal(each, node) for each in lengths))


def _table_integer(within: Reader, node: ast.expr, values: list[Expression]) -> Integer:
    """With the range of the elements, so that they can serve as indexes."""
    numbers = [each.value or 0 for each in values]
    if min(numbers) < 0 and max(numbers) > I32.most:
        raise within.refuse(node, "no 32-bit type holds all these. Write them as floats.")
    limits = integers.literal(min(numbers), node), integers.literal(max(numbers), node)
    return dataclasses.replace(I32 if max(numbers) <= I32.most else U32, within=limits)


def read_enumeration(within: Reader, symbol: Symbol, enumeration: Enumeration) -> None:
    assert isinstance(symbol.statement, ast.ClassDef)
    for statement in _without_prose(symbol.statement):
        if not isinstance(statement, ast.Assign) or not isinstance(statement.targets[0], ast.Name):
            raise within.refuse(statement, "an IntEnum holds only members, such as `MEASURE = 2`.")
        name = statement.targets[0].id
        check_spelling(within.source, statement, name)
        value = int(getattr(symbol.value, name))
        if not 0 <= value <= I32.most:
            raise within.refuse(statement, "a member is stored unsigned. Number it from 0 up.")
        enumeration.members[name] = statement, value
    if not enumeration.members:
        raise within.refuse(symbol.statement, f"{symbol.name} has no members. Add one.")


def _without_prose(node: ast.ClassDef) -> list[ast.stmt]:
    return [each for each in node.body if not isinstance(each, ast.Pass | ast.Expr)]


def read_record(within: Reader, symbol: Symbol, record: RecordType) -> None:
    """Pads it, so that no compiler adds padding of its own and the layout is the same on all."""
    node = symbol.statement
    assert isinstance(node, ast.ClassDef)
    declared = _inherited_fields(within, node)
    for statement in _without_prose(node):
        match statement:
            case ast.AnnAssign(target=ast.Name(id=name), value=None) if name not in declared:
                check_name(within.source, statement, name)
                field = Field(_field_type(within, statement), within.source, statement)
                if not (_is_table(within, record, field) and within.program.sizing.tables_in_flash):
                    declared[name] = field
            case _:
                raise within.refuse(
                    statement,
                    "a record holds only fields, each once, as `name: type` with no value. "
                    "Set values in `start`, and move methods out.",
                )
    if record.name == "State" and within.program.sizing.tables_in_flash:
        declared["tables_seal"] = _added_field(within, U32)
    if record.name == "State" and within.program.sizing.sealed and "config" in declared:
        declared = _with_seals(within, symbol, declared)
    if not declared:
        raise within.refuse(node, f"{record.name} has no fields. Add one.")
    for name, field in declared.items():
        _pad(record, alignment_of(field.type), declared)
        record.fields[name] = field
    _pad(record, alignment_of(record), declared)
    if size_of(record) > MAX_RECORD_BYTES:
        raise within.refuse(node, f"{record.name} is over {MAX_RECORD_BYTES >> 20} MiB. Shrink it.")


def _added_field(within: Reader, type_: Type) -> Field:
    return Field(type_, within.source, ast.Pass(lineno=0, end_lineno=0))


def _with_seals(within: Reader, state: Symbol, declared: dict[str, Field]) -> dict[str, Field]:
    """They come first, so that every byte after them, padding too, is under one."""
    assert isinstance(state.value, type)
    program, has_tables = within.program, bool(tables_of(fields_of(state.value)["config"]))
    classes: dict[str, type] = dict.fromkeys(
        seals_for(has_tables, program.sizing.tables_in_flash), Seal
    )
    added = {}
    for name, value in (classes | ({SLICES: Slices} if has_tables else {})).items():
        if clash := declared.get(name):
            assert clash.node is not None
            raise within.refuse(clash.node, f"a sealed build adds a field {name}. Rename this one.")
        symbol = program.sources.of_value(value)
        record = program.define(symbol) if symbol else None
        assert isinstance(record, RecordType)
        added[name] = _added_field(within, record)
    return added | declared


def _is_table(within: Reader, record: RecordType, field: Field) -> bool:
    assert isinstance(field.node, ast.AnnAssign)
    annotation = field.node.annotation
    marker = within.symbol(annotation.value) if isinstance(annotation, ast.Subscript) else None
    if marker is None or marker.full_name != TABLE:
        return False
    if record.name != "Config" or not isinstance(field.type, RecordType):
        raise within.refuse(annotation, "a `Table` is a record in the Config. Make it one.")
    return True


def _inherited_fields(within: Reader, node: ast.ClassDef) -> dict[str, Field]:
    base = within.symbol(node.bases[0]) if len(node.bases) == 1 else None
    if base is None or node.decorator_list or base.full_name == "flightsw.num.memory.Record":
        raise within.refuse(
            node, "a record has one base, `Struct` or another record, and no decorator."
        )
    if base.full_name == "flightsw.num.memory.Struct":
        return {}
    parent = within.program.define(base)
    assert isinstance(parent, RecordType)
    return {name: field for name, field in parent.fields.items() if field.node}


def _field_type(within: Reader, statement: ast.AnnAssign) -> Type:
    type_ = declared_type(within, statement.annotation)
    element = type_.element if isinstance(type_, ArrayType) else type_
    if element == NOTHING or (isinstance(type_, ArrayType) and None in type_.shape):
        raise within.refuse(
            statement, "a field needs a fixed size, as in `Annotated[Vector, 6]` or `Vector3`."
        )
    if isinstance(element, Integer) and element.within:
        least, most = (each.value or 0 for each in element.within)
        if not element.least <= least <= 0 <= most <= element.most:
            raise within.refuse(
                statement, "a field starts as 0, so its range must hold 0, and fit its type."
            )
    return type_ if isinstance(type_, ArrayType) else storable(type_)


def _pad(record: RecordType, alignment: int, declared: dict[str, Field]) -> None:
    gap = -size_of(record) % alignment
    if gap == 0:
        return
    name, number = "padding", 1
    while name in declared or name in record.fields:
        number += 1
        name = f"padding_{number}"
    length = integers.literal(gap, ast.Constant(gap))
    type_ = U32 if gap == U32.size else ArrayType(INTEGERS["uint8_t"], (length,))
    record.fields[name] = Field(type_)
