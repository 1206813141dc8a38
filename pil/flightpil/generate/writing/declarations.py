"""Constants, enums and records as C."""

from flightpil.generate import tree
from flightpil.generate.datatypes import (
    ArrayType,
    Constant,
    Enumeration,
    Field,
    Integer,
    RecordType,
)
from flightpil.generate.writing import comments
from flightpil.generate.writing.expressions import ATOM, PREFIX, ExpressionWriter, is_one


def brackets(array: ArrayType, writer: ExpressionWriter) -> str:
    """In the form from which the harness reads a shape: `[ROWS * (COLUMNS * CHANNELS)]`."""
    *outer, last = filter(None, array.shape)
    is_product = isinstance(last, tree.Arithmetic) and last.operator == "*"
    text = f"({writer.text(last)}) + 0" if is_product else writer.text(last)
    is_compound = is_product or isinstance(last, tree.Arithmetic)
    for length in reversed(outer):
        text = f"{writer.text(length, PREFIX)} * {f'({text})' if is_compound else text}"
        is_compound = True
    return f"[{text}]"


def flat_brackets(array: ArrayType, writer: ExpressionWriter) -> str:
    """For an array that is in no record, so that a length of 1 can be left out."""
    lengths = [each for each in array.shape if each is not None and not is_one(each)]
    if len(lengths) == 1:
        return f"[{writer.text(lengths[0])}]"
    return brackets(array, writer) if lengths else "[1]"


def constant(definition: Constant, writer: ExpressionWriter) -> str:
    name, type_ = definition.c_name, definition.type
    if isinstance(type_, ArrayType):
        values = ", ".join(map(writer.text, definition.values))
        table = f"{writer.type_name(type_)} {name}{brackets(type_, writer)}"
        code = f"static const {table} = {{{values}}};"
    else:
        code = f"#define {name} {writer.text(definition.values[0], ATOM)}"
    return comments.around(definition.source, definition.node, code)


def enumeration(definition: Enumeration) -> str:
    lines = []
    for place, (name, (node, value)) in enumerate(definition.members.items(), 1):
        comma = "," if place < len(definition.members) else ""
        member = f"{definition.c_name.upper()}_{name} = {value}{comma}"
        lines.append(comments.around(definition.source, node, member))
    heading = comments.heading(definition.source, definition.node)
    return "\n".join([f"{heading}typedef enum {{", *lines, f"}} {definition.c_name};"])


def record(definition: RecordType, writer: ExpressionWriter) -> str:
    lines = [_field(name, field, writer) for name, field in definition.fields.items()]
    heading = comments.heading(definition.source, definition.node)
    return "\n".join([f"{heading}typedef struct {{", *lines, f"}} {definition.c_name};"])


def _field(name: str, field: Field, writer: ExpressionWriter) -> str:
    type_ = field.type
    size = brackets(type_, writer) if isinstance(type_, ArrayType) else ""
    code = f"{writer.type_name(type_)} {name}{size};"
    if field.node is None or field.source is None:
        return code
    element = type_.element if isinstance(type_, ArrayType) else type_
    note = ""
    if isinstance(element, Integer) and element.enum:
        writer.used[element.enum] = None
        note = f"One of {element.enum.c_name}."
    elif isinstance(element, Integer) and element.within:
        note = f"From {' to '.join(map(writer.text, element.within))}."
    return comments.around(field.source, field.node, code, note)
