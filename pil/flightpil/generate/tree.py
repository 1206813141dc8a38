"""A function after its types have been checked. The proof and the C are both made from this."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field

from flightpil.generate.datatypes import NOTHING, Definition, Expression, Integer, Type

ELEMENTS = "[]"
"""Stands for every element of every array, where a field's name stands for that field."""


@dataclass(eq=False)
class Variable:
    name: str
    type: Type
    is_parameter: bool = False
    assignments: int = 0
    is_read: bool = False
    is_written_through: bool = False
    """For an array or a record: whether what it refers to is changed."""
    refers_into: Variable | None = None
    is_fixed: bool = False
    """A loop's counter, or a shape of something, cannot be assigned."""


@dataclass(eq=False)
class Literal(Expression):
    text: str


@dataclass(eq=False)
class Named(Expression):
    """A constant, a table or a member of an enum."""

    definition: Definition
    c_name: str


@dataclass(eq=False)
class Local(Expression):
    variable: Variable


@dataclass(eq=False)
class Member(Expression):
    record: Expression
    name: str


@dataclass(eq=False)
class Element(Expression):
    """An element or a row."""

    array: Expression
    index: Expression


@dataclass(eq=False)
class Part(Expression):
    """A slice of a vector."""

    array: Expression
    start: Expression


@dataclass(eq=False)
class Reshaped(Expression):
    """The same memory, with the shape of this expression's type."""

    array: Expression


@dataclass(eq=False)
class Converted(Expression):
    """The same value, which must fit this expression's type."""

    operand: Expression


@dataclass(eq=False)
class Unary(Expression):
    operator: str
    operand: Expression


@dataclass(eq=False)
class Arithmetic(Expression):
    operator: str
    left: Expression
    right: Expression


@dataclass(eq=False)
class Comparison(Expression):
    operator: str
    left: Expression
    right: Expression


@dataclass(eq=False)
class Logic(Expression):
    operator: str
    conditions: list[Expression]


@dataclass(eq=False)
class Choice(Expression):
    condition: Expression
    if_true: Expression
    if_false: Expression


@dataclass(eq=False)
class Call(Expression):
    function: Function
    arguments: list[Expression]


@dataclass(eq=False)
class Seal(Expression):
    """The CRC of a record's bytes."""

    record: Expression


@dataclass(eq=False)
class OnBytes(Expression):
    """A call of one of the kernels of `num/seal.h`, which take a record of any type."""

    c_name: str
    arguments: list[Expression]


@dataclass(eq=False)
class Edge(Expression):
    """Where a record begins or ends in the parameter that it is a part of, in bytes."""

    record: Expression
    is_end: bool


@dataclass(eq=False)
class NewArray(Expression):
    elements: list[Expression]
    """Empty for zeros."""


@dataclass(frozen=True)
class Guard:
    """What is known to be so wherever a part of a condition or a choice is evaluated."""

    condition: Expression
    holds: bool


@dataclass(eq=False)
class Check:
    """A test at run time, where no proof was found. It stands before its statement."""

    subject: Expression
    guards: tuple[Guard, ...]
    least: Expression | None = None
    most: Expression | None = None
    below: Expression | None = None
    may_overflow: bool = False
    """Whether the subject must be worked out in a wider type."""


@dataclass
class Changes:
    """What a piece of code may write."""

    variables: set[Variable] = field(default_factory=set)
    fields: set[str] = field(default_factory=set)

    def add(self, other: Changes) -> None:
        self.variables |= other.variables
        self.fields |= other.fields

    def touch(self, other: Changes) -> bool:
        return not (
            self.variables.isdisjoint(other.variables) and self.fields.isdisjoint(other.fields)
        )


@dataclass(eq=False)
class Statement:
    node: ast.stmt
    checks: dict[tuple[Expression, bool], Check] = field(default_factory=dict, kw_only=True)

    def expressions(self) -> list[Expression]:
        return [each for each in vars(self).values() if isinstance(each, Expression)]

    def ordered_checks(self) -> list[Check]:
        """Each after those that make it safe to evaluate."""
        if not self.checks:
            return []
        parts = [inner for each in self.expressions() for inner in _innermost_first(each)]
        return sorted(
            self.checks.values(),
            key=lambda check: (parts.index(check.subject), not check.may_overflow),
        )


def _innermost_first(expression: Expression) -> Iterator[Expression]:
    for operand in expression.operands():
        yield from _innermost_first(operand)
    yield expression


@dataclass(eq=False)
class Assignment(Statement):
    target: Expression
    value: Expression
    declares: bool = False
    is_update: bool = False
    """Written as `+=` or the like."""


@dataclass(eq=False)
class Copy(Statement):
    """Of a whole record. With no source it is cleared."""

    target: Expression
    source: Expression | None


@dataclass(eq=False)
class Evaluation(Statement):
    call: Expression


@dataclass(eq=False)
class Assertion(Statement):
    condition: Expression


@dataclass(eq=False)
class Return(Statement):
    value: Expression | None


@dataclass(eq=False)
class Jump(Statement):
    keyword: str


@dataclass(eq=False)
class Branch(Statement):
    condition: Expression
    if_true: list[Statement]
    if_false: list[Statement]
    declared: list[Variable]
    """Those that both sides assign, for use afterwards."""


@dataclass(eq=False)
class Loop(Statement):
    counter: Variable
    start: Expression
    stop: Expression
    step: Expression
    body: list[Statement]
    changes: Changes


@dataclass(eq=False)
class Function(Definition):
    parameters: list[Variable] = field(default_factory=list)
    returns: Type = NOTHING
    body: list[Statement] | None = None
    """None for a kernel, whose C is written by hand."""
    changed_fields: set[str] = field(default_factory=set)
    is_inline: bool = False
    is_instance: bool = False
    """Made from a generic function, for the arguments of one call."""

    @property
    def has_effects(self) -> bool:
        return any(each.is_written_through for each in self.parameters)


def root_of(reference: Expression) -> Expression:
    """The variable or the table that an element, a field or a slice is in."""
    match reference:
        case (
            Member(record=outer) | Element(array=outer) | Part(array=outer) | Reshaped(array=outer)
        ):
            return root_of(outer)
    return reference


def has_effects(expression: Expression) -> bool:
    return any(isinstance(each, Call) and each.function.has_effects for each in expression.walk())


def inputs_of(expression: Expression) -> Changes:
    """The changes that could alter its value."""
    found = Changes()
    for each in expression.walk():
        if isinstance(each, Local):
            found.variables.add(each.variable)
        elif isinstance(each, Member):
            found.fields.add(each.name)
        elif isinstance(each, Element):
            found.fields.add(ELEMENTS)
    return found


def unconverted(expression: Expression) -> Expression:
    """Without the conversions between integers, which keep the value."""
    while isinstance(expression, Converted) and isinstance(expression.type, Integer):
        if not isinstance(expression.operand.type, Integer):
            break
        expression = expression.operand
    return expression


def statements_in(block: list[Statement]) -> Iterator[Statement]:
    for statement in block:
        yield statement
        if isinstance(statement, Branch):
            yield from statements_in(statement.if_true + statement.if_false)
        elif isinstance(statement, Loop):
            yield from statements_in(statement.body)
