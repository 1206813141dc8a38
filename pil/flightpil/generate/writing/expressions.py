"""Expressions as C. A matrix is flat there, and an array or a record is passed by its address."""

from collections.abc import Mapping

from flightpil.generate import integers, tree
from flightpil.generate.datatypes import (
    FLOAT,
    I32,
    I64,
    MEMBER,
    U32,
    ArrayType,
    Constant,
    Definition,
    Expression,
    Integer,
    RecordType,
    Type,
)
from flightpil.generate.proof.intervals import Interval, exactly

CHOICE, OR, AND, BITS, COMPARISON, SUM, PRODUCT, PREFIX, ATOM = range(9)
"""How tightly a piece of C binds."""
_BINDING = {"+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "%": PRODUCT}
_IN_OWN_TYPE: dict[Type, str] = {I32: "fsw_int32", U32: "fsw_uint32", FLOAT: "fsw_double"}
Piece = tuple[str, int]


class ExpressionWriter:
    """Where two operators of different precedence meet, it writes parentheses (MISRA's 12.1)."""

    def __init__(self, compared: Mapping[Expression, Interval], may_call: bool = False) -> None:
        """`may_call` is for the body of a function, where an expression need not be constant."""
        self._compared = compared
        self._may_call = may_call
        self.used: dict[Definition, None] = {}
        """All that the text so far needs to be declared."""

    def text(self, expression: Expression, at_least: int = CHOICE) -> str:
        """In parentheses, unless it binds at least so tightly."""
        text, binding = self._piece(expression)
        return text if binding >= at_least else f"({text})"

    def _leading(self, expression: Expression, binding: int) -> str:
        """The left operand, which needs no parentheses in a chain such as a + b - c."""
        text, own = self._piece(expression)
        return text if own == binding or own >= PREFIX else f"({text})"

    def stored(self, value: Expression, target: Type) -> str:
        """For an assignment. Checkers take a choice of constants for the narrowest type that holds
        them, unless one has a cast."""
        choice = tree.unconverted(value)
        if not (
            isinstance(target, Integer)
            and isinstance(choice, tree.Choice)
            and _is_of_constants(choice)
        ):
            return self.text(value)
        sides = [tree.Converted(target, choice.node, each) for each in choice.operands()[1:]]
        first, second = (self.text(each, PREFIX) for each in sides)
        first = first if first.startswith(f"({target.c_name})") else f"({target.c_name}){first}"
        return f"{self.text(choice.condition, PREFIX)} ? {first} : {second}"

    def type_name(self, type_: Type) -> str:
        if isinstance(type_, ArrayType):
            return self.type_name(type_.element)
        if isinstance(type_, RecordType):
            self.used[type_] = None
        return type_.c_name

    def _piece(self, expression: Expression) -> Piece:
        match expression:
            case tree.Literal():
                return _literal(expression, expression.type)
            case tree.Named():
                self.used[expression.definition] = None
                return expression.c_name, ATOM
            case tree.Local(variable=variable):
                is_record = isinstance(variable.type, RecordType)
                return (f"*{variable.name}", PREFIX) if is_record else (variable.name, ATOM)
            case tree.Member(record=tree.Local(variable=variable), name=name):
                return f"{variable.name}->{name}", ATOM
            case tree.Member(record=record, name=name):
                return f"{self.text(record)}.{name}", ATOM
            case tree.Element():
                return self._element(expression), ATOM
            case tree.Seal(record=record):
                return (
                    f"fsw_checkpoint_seal({self.argument(record)}, sizeof({self.text(record)}))",
                    ATOM,
                )
            case tree.OnBytes(c_name=c_name, arguments=given):
                return f"{c_name}({', '.join(map(self.argument, given))})", ATOM
            case tree.Edge():
                return self._edge(expression)
            case tree.Converted(operand=operand):
                return self._cast(operand, expression.type)
            case tree.Unary(operator=symbol, operand=operand):
                inner = self.text(operand, PREFIX)
                return symbol + (f"({inner})" if inner.startswith(symbol) else inner), PREFIX
            case tree.Arithmetic():
                return self._arithmetic(expression)
            case tree.Comparison():
                return self._comparison(expression), COMPARISON
            case tree.Logic(operator=symbol, conditions=conditions):
                parts = [self.text(each, PREFIX) for each in _flattened(symbol, conditions)]
                return f" {symbol} ".join(parts), AND if symbol == "&&" else OR
            case tree.Choice(condition=condition, if_true=if_true, if_false=if_false):
                sides = self.text(if_true, PREFIX), self.text(if_false, PREFIX)
                return f"{self.text(condition, PREFIX)} ? {sides[0]} : {sides[1]}", CHOICE
        assert isinstance(expression, tree.Call)
        self.used[expression.function] = None
        arguments = ", ".join(map(self.argument, expression.arguments))
        return f"{expression.function.c_name}({arguments})", ATOM

    def _edge(self, edge: tree.Edge) -> Piece:
        size, path = f"sizeof({self.text(edge.record)})", self.text(edge.record).partition("->")[2]
        if not path:
            return size if edge.is_end else "0U", ATOM
        start = f"offsetof({self.type_name(tree.root_of(edge.record).type)}, {path})"
        return (f"{start} + {size}", SUM) if edge.is_end else (start, ATOM)

    def _cast(self, operand: Expression, wanted: Type) -> Piece:
        assert not isinstance(wanted, ArrayType)
        inner = tree.unconverted(operand)
        if inner.type == wanted:
            return self._piece(inner)
        if isinstance(inner, tree.Literal) and inner.value is not None:
            return _literal(inner, wanted)
        if (
            isinstance(inner, tree.Choice)
            and isinstance(wanted, Integer)
            and _is_of_constants(inner)
        ):
            sides = (tree.Converted(wanted, inner.node, each) for each in inner.operands()[1:])
            return self._piece(tree.Choice(wanted, inner.node, inner.condition, *sides))
        if self._may_call and inner.type in _IN_OWN_TYPE and _is_composite(inner):
            # MISRA's 10.8: the result is first a value of its own type, and only that is cast.
            return f"({wanted.c_name}){_IN_OWN_TYPE[inner.type]}({self.text(inner)})", PREFIX
        return f"({wanted.c_name}){self.text(inner, PREFIX)}", PREFIX

    def _arithmetic(self, arithmetic: tree.Arithmetic) -> Piece:
        symbol, left, right = arithmetic.operator, arithmetic.left, arithmetic.right
        if symbol in integers.ON_BITS:
            same = isinstance(left, tree.Arithmetic) and left.operator == symbol
            first = self.text(left, BITS if same else PREFIX)
            # Compilers and checkers take a bare 1U for the narrowest type that holds it.
            first = f"(uint32_t){first}" if symbol == "<<" and first[0].isdigit() else first
            return f"{first} {symbol} {self.text(right, PREFIX)}", BITS
        if symbol == "*" and isinstance(arithmetic.type, Integer):
            for factor, other in ((right, left), (left, right)):
                if is_one(tree.unconverted(factor)):
                    return self._piece(other)
        binding = _BINDING[symbol]
        return f"{self._leading(left, binding)} {symbol} {self.text(right, PREFIX)}", binding

    def _comparison(self, comparison: tree.Comparison) -> str:
        sides = [comparison.left, comparison.right]
        if isinstance(sides[0].type, Integer):
            common = self._type_to_compare(*sides)
            sides = [tree.Converted(common, each.node, each) for each in sides]
        return f" {comparison.operator} ".join(self.text(each, PREFIX) for each in sides)

    def _type_to_compare(self, left: Expression, right: Expression) -> Integer:
        """One that holds every value of both, so that neither changes. It takes few casts."""
        ranges = [self._range(each) for each in (left, right)]
        own = [each.type for each in (left, right) if each.value is None]
        both = ranges[0].join(ranges[1])
        for type_ in (*own, I32, U32):
            assert isinstance(type_, Integer)
            if type_ != MEMBER and both.lies_in(Interval(type_.least, type_.most)):
                return type_
        return I64

    def _range(self, side: Expression) -> Interval:
        assert isinstance(side.type, Integer)
        if side.value is not None:
            return exactly(side.value)
        return self._compared.get(side) or Interval(side.type.least, side.type.most)

    def argument(self, argument: Expression) -> str:
        """An array or a record as a pointer, and all else as it is."""
        if isinstance(argument.type, RecordType):
            return (
                argument.variable.name
                if isinstance(argument, tree.Local)
                else f"&{self.text(argument)}"
            )
        if not isinstance(argument.type, ArrayType):
            return self.text(argument)
        array, terms = self._offset(argument)
        return f"&{array}[{self._sum(terms)}]" if terms else array

    def _element(self, element: tree.Element) -> str:
        array, terms = self._offset(element)
        return f"{array}[{self._sum(terms)}]"

    def _offset(self, reference: Expression) -> tuple[str, list[Expression]]:
        """The flat array that it lies in, and the terms of its place there."""
        match reference:
            case tree.Reshaped(array=array):
                return self._offset(array)
            case tree.Part(array=array, start=start):
                name, terms = self._offset(array)
                return name, [*terms, start] if start.value else terms
            case tree.Element(array=array, index=term):
                name, terms = self._offset(array)
                assert isinstance(array.type, ArrayType)
                for stride in filter(None, array.type.shape[1:]):
                    term = _times(term, stride)
                return name, [*terms, term]
        return self.text(reference, ATOM), []

    def _sum(self, terms: list[Expression]) -> str:
        kept = [each for each in terms if not _is_zero(each)] or terms[-1:]
        if len(kept) == 1:
            return "0" if _is_zero(kept[0]) else self.text(kept[0])
        signed = [integers.converted(each, I32) for each in kept]
        return " + ".join(
            self.text(each, PREFIX) if _is_negative(each) else self._leading(each, SUM)
            for each in signed
        )


def _times(row: Expression, stride: Expression) -> Expression:
    if isinstance(row, tree.Literal) and row.value == 0:
        return row
    if is_one(row) or is_one(stride):
        return stride if is_one(row) else row
    left, right = (integers.converted(each, I32) for each in (row, stride))
    return tree.Arithmetic(I32, row.node, "*", left, right)


def is_one(factor: Expression) -> bool:
    """A product with it would be dead code to a checker."""
    return isinstance(factor, tree.Literal) and factor.value == 1


def _is_zero(term: Expression) -> bool:
    return isinstance(term, tree.Literal) and term.value == 0


def _is_negative(term: Expression) -> bool:
    """A difference keeps its parentheses, so that no partial sum leaves the range of the proof."""
    return any(isinstance(each, tree.Arithmetic) and each.operator == "-" for each in term.walk())


def _is_composite(expression: Expression) -> bool:
    """Whether its C, with each macro expanded, is the result of an operator."""
    if isinstance(expression, tree.Named) and isinstance(expression.definition, Constant):
        return _is_composite(tree.unconverted(expression.definition.values[0]))
    return isinstance(expression, tree.Arithmetic | tree.Choice)


def _is_of_constants(choice: tree.Choice) -> bool:
    return choice.if_true.value is not None and choice.if_false.value is not None


def _flattened(symbol: str, conditions: list[Expression]) -> list[Expression]:
    flat: list[Expression] = []
    for each in map(_with_negation_inside, conditions):
        is_same = isinstance(each, tree.Logic) and each.operator == symbol
        flat += _flattened(symbol, each.operands()) if is_same else [each]
    return flat


def _with_negation_inside(condition: Expression) -> Expression:
    """`!(a && b)` as `!a || !b`. Clang cannot measure the MC/DC of a decision in a decision."""
    match condition:
        case tree.Unary(operator="!", operand=tree.Logic() as inner):
            negated = [_negated(each) for each in inner.conditions]
            return tree.Logic(
                inner.type, inner.node, "||" if inner.operator == "&&" else "&&", negated
            )
    return condition


def _negated(condition: Expression) -> Expression:
    if isinstance(condition, tree.Unary) and condition.operator == "!":
        return condition.operand
    return tree.Unary(condition.type, condition.node, "!", condition)


def _literal(literal: tree.Literal, type_: Type) -> Piece:
    text = literal.text
    if literal.value is not None and type_ == FLOAT:
        text = repr(float(literal.value))
    elif literal.value == I32.least:
        text = "INT32_MIN"
    elif isinstance(type_, Integer) and not type_.is_signed:
        text += "U"
    return text, PREFIX if text.startswith("-") else ATOM
