"""A function as C, statement for statement."""

import ast

from flightpil.generate import tree
from flightpil.generate.datatypes import (
    I32,
    NOTHING,
    ArrayType,
    Expression,
    Integer,
    RecordType,
    is_reference,
)
from flightpil.generate.tree import Function, Statement, Variable
from flightpil.generate.writing import checks, comments
from flightpil.generate.writing.declarations import flat_brackets
from flightpil.generate.writing.expressions import PREFIX, ExpressionWriter


def signature(function: Function, writer: ExpressionWriter) -> str:
    parameters = ", ".join(_parameter(each, writer) for each in function.parameters)
    return f"{writer.type_name(function.returns)} {function.c_name}({parameters or 'void'})"


def _parameter(parameter: Variable, writer: ExpressionWriter) -> str:
    type_ = parameter.type
    if isinstance(type_, ArrayType) and all(each and each.value for each in type_.shape):
        return f"{_pointed_to(parameter, writer)} {parameter.name}{flat_brackets(type_, writer)}"
    if is_reference(type_):
        return f"{_pointed_to(parameter, writer)} *{parameter.name}"
    return f"{writer.type_name(type_)} {parameter.name}"


def _pointed_to(variable: Variable, writer: ExpressionWriter) -> str:
    return ("" if variable.is_written_through else "const ") + writer.type_name(variable.type)


class BodyWriter:
    def __init__(self, function: Function, writer: ExpressionWriter) -> None:
        assert isinstance(function.node, ast.FunctionDef)
        self._function = function
        self._writer = writer
        self._text = writer.text
        self._cursor = comments.Cursor(function.source, function.node)
        self._names = {each.id for each in ast.walk(function.node) if isinstance(each, ast.Name)}
        self._names |= {each.name for each in function.parameters}

    def lines(self, is_entry_point: bool) -> list[str]:
        parameters, lines = self._function.parameters, []
        if is_entry_point:
            is_null = " || ".join(f"({each.name} == NULL)" for each in parameters)
            lines += [f"if ({is_null}) {{", "return FSW_NULL_POINTER;", "}"]
        lines += [f"(void){each.name};" for each in parameters if not each.is_read]
        return lines + self._block(self._function.body or [])

    def _block(self, block: list[Statement]) -> list[str]:
        lines = []
        for statement in block:
            lines += self._cursor.before(statement.node, is_first=statement is block[0])
            for check in statement.ordered_checks():
                failure = self._text(checks.failure(check))
                lines += [f"if ({failure}) {{", "return FSW_OUT_OF_RANGE;", "}"]
            lines += self._statement(statement)
        return lines

    def _statement(self, statement: Statement) -> list[str]:
        if isinstance(statement, tree.Branch):
            declarations = [
                f"{self._writer.type_name(v.type)} {v.name};" for v in statement.declared
            ]
            return declarations + self._branch(statement)
        if isinstance(statement, tree.Loop):
            return self._loop(statement)
        lines = [f"{self._simple(statement)};{self._cursor.beside(statement.node.end_lineno)}"]
        match statement:
            case tree.Assignment(target=tree.Local(variable=variable), declares=True):
                lines += [] if variable.is_read else [f"(void){variable.name};"]
        return lines

    def _simple(self, statement: Statement) -> str:
        match statement:
            case tree.Assignment(target=tree.Local(variable=variable), declares=True):
                return self._declaration(variable, statement.value)
            case tree.Assignment():
                return self._assignment(statement)
            case tree.Copy(target=target, source=Expression() as source):
                return f"{self._text(target)} = {self._text(source)}"
            case tree.Copy(target=target):
                return f"fsw_clear({self._writer.argument(target)}, sizeof({self._text(target)}))"
            case tree.Evaluation(call=call):
                return ("" if call.type == NOTHING else "(void)") + self._text(call, PREFIX)
            case tree.Assertion(condition=condition, node=node):
                if self._function.source.name.startswith("flightsw."):
                    return f"FSW_INVARIANT({self._text(condition)})"
                file = comments.string(self._function.source.path.name)
                claim = comments.string(ast.unparse(node).removeprefix("assert "))
                return f"FSW_ASSERT({self._text(condition)}, {file}, {node.lineno}, {claim})"
            case tree.Return(value=value):
                return "return" if value is None else f"return {self._text(value)}"
        assert isinstance(statement, tree.Jump)
        return statement.keyword

    def _declaration(self, variable: Variable, value: Expression) -> str:
        writer, type_ = self._writer, variable.type
        if isinstance(value, tree.NewArray) and isinstance(type_, ArrayType):
            elements = ", ".join(map(self._text, value.elements)) or "0"
            array = f"{_pointed_to(variable, writer)} {variable.name}{flat_brackets(type_, writer)}"
            return f"{array} = {{{elements}}}"
        if isinstance(type_, ArrayType | RecordType):
            return f"{_pointed_to(variable, writer)} *{variable.name} = {writer.argument(value)}"
        constant = "const " if variable.assignments == 1 else ""
        return f"{constant}{type_.c_name} {variable.name} = {writer.stored(value, type_)}"

    def _assignment(self, assignment: tree.Assignment) -> str:
        target, value = assignment.target, tree.unconverted(assignment.value)
        is_plain = isinstance(value, tree.Arithmetic) and value.type == target.type
        if assignment.is_update and is_plain and isinstance(value, tree.Arithmetic):
            return f"{self._text(target)} {value.operator}= {self._text(value.right)}"
        return f"{self._text(target)} = {self._writer.stored(assignment.value, target.type)}"

    def _branch(self, branch: tree.Branch, is_later_in_chain: bool = False) -> list[str]:
        assert isinstance(branch.node, ast.If)
        remark = self._cursor.beside(branch.node.test.end_lineno)
        lines = [f"if ({self._text(branch.condition)}) {{{remark}", *self._block(branch.if_true)]
        match branch.if_false:
            case [tree.Branch(declared=[]) as chained] if not chained.checks:
                remarks = self._cursor.before(chained.node, is_first=True)
                first, *rest = self._branch(chained, is_later_in_chain=True)
                return [*lines, f"}} else {first}", *remarks, *rest]
            case []:
                ending = ["} else {", "/* No other case needs anything. */"]
                return [*lines, *(ending if is_later_in_chain else []), "}"]
        return [*lines, "} else {", *self._block(branch.if_false), "}"]

    def _loop(self, loop: tree.Loop) -> list[str]:
        assert isinstance(loop.node, ast.For) and loop.step.value is not None
        name, stop, lines = loop.counter.name, self._text(loop.stop, PREFIX), []
        self._names.add(name)
        if _may_move(loop):
            # Python reads the end once, and C would read it before every pass.
            end = self._unused_name(f"{name}_end")
            lines.append(f"const int32_t {end} = {self._writer.stored(loop.stop, I32)};")
            stop = end
        test = f"{name} {'<' if loop.step.value > 0 else '>'} {stop}"
        stride = self._text(loop.step)
        step = {"1": f"{name}++", "-1": f"{name}--"}.get(stride, f"{name} += {stride}")
        remark = self._cursor.beside(loop.node.iter.end_lineno)
        lines.append(f"for (int32_t {name} = {self._text(loop.start)}; {test}; {step}) {{{remark}")
        return [*lines, *self._block(loop.body), "}"]

    def _unused_name(self, stem: str) -> str:
        name, number = stem, 1
        while name in self._names:
            number += 1
            name = f"{stem}_{number}"
        self._names.add(name)
        return name


def _may_move(loop: tree.Loop) -> bool:
    """Whether the end could change while the loop runs, or is worth finding only once."""
    is_plain = all(
        isinstance(each.type, Integer | RecordType | ArrayType)
        and not isinstance(each, tree.Call | tree.Choice)
        for each in loop.stop.walk()
    )
    return not is_plain or loop.changes.touch(tree.inputs_of(loop.stop))
