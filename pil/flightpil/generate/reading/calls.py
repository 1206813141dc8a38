"""Calls: of flight functions, of generic ones, and of the few that the generator knows itself."""

import ast
import builtins
from collections.abc import Callable
from types import FunctionType

from flightpil.base.errors import suggest
from flightpil.generate import integers, tree
from flightpil.generate.datatypes import (
    BOOL,
    FLOAT,
    I32,
    NOTHING,
    SIZE,
    U32,
    ArrayType,
    Expression,
    Integer,
    RecordType,
    Type,
)
from flightpil.generate.reading import advice, arrays
from flightpil.generate.reading.roles import Argument, Reader
from flightpil.generate.source import Symbol

MAX_LOCAL_DOUBLES = 512
MEMORY = "flightsw.num.memory"


def call(within: Reader, node: ast.Call) -> Expression:
    symbol = within.symbol(node.func)
    name = ast.unparse(node.func)
    if symbol is None and hasattr(builtins, name) and not within.scope.is_local(name):
        if name not in _KNOWN:
            instead = advice.BUILT_INS.get(name, "Use a function of `flightsw.flight`.")
            raise within.refuse(node, f"`{name}` is outside the subset. {instead}")
        return _known(within, name, node)
    if symbol is None:
        within.read(node.func)
        raise within.refuse(node, f"`{name}` is not a function. Call one by its own name.")
    if symbol.source is None:
        raise within.refuse(node, f"`{name}` {advice.OTHER_LIBRARY}")
    if symbol.full_name in _KNOWN:
        return _known(within, symbol.full_name, node)
    if not isinstance(symbol.statement, ast.FunctionDef):
        raise within.refuse(
            node, f"`{name}` is not a plain function. A record comes from the caller's scratch."
        )
    arguments = _arguments(within, symbol.statement, node)
    within.check_order(node, [each for each in arguments.values() if isinstance(each, Expression)])
    return within.program.call(within, symbol, arguments, node)


def _arguments(within: Reader, callee: ast.FunctionDef, node: ast.Call) -> dict[str, Argument]:
    """By parameter, in their order."""
    names = [each.arg for each in callee.args.args]
    given = dict(zip(names, node.args, strict=False))
    for keyword in node.keywords:
        if keyword.arg not in names:
            hint = suggest(keyword.arg or "**", names)
            raise within.refuse(node, f"{callee.name} has no such parameter. {hint}")
        given[keyword.arg] = keyword.value
    if not len(node.args) + len(node.keywords) == len(given) == len(names):
        raise within.refuse(
            node, f"{callee.name} takes {len(names)} arguments: {', '.join(names) or 'none'}."
        )
    found: dict[str, Argument] = {}
    for name in names:
        symbol = within.symbol(given[name])
        is_function = symbol and symbol.source and isinstance(symbol.value, FunctionType)
        found[name] = symbol if symbol and is_function else within.read(given[name])
    return found


def plain_call(
    within: Reader, function: tree.Function, arguments: dict[str, Argument], node: ast.Call
) -> Expression:
    fitted = []
    for parameter in function.parameters:
        argument = arguments[parameter.name]
        if isinstance(argument, Symbol):
            raise within.refuse(
                node, f"C here has no function pointers. Mark {function.name} as `@generic`."
            )
        if isinstance(parameter.type, ArrayType):
            what = f"{parameter.name} of {function.name}"
            arrays.check_elements(within, argument, parameter.type, what)
            fitted.append(argument)
        else:
            fitted.append(within.fit(argument, parameter.type))
        if parameter.is_written_through:
            mark_written(within, argument)
    within.scope.changes.fields |= function.changed_fields
    return tree.Call(function.returns, node, function, fitted)


def fields_in(type_: Type) -> set[str]:
    """What a write to all of it changes."""
    if isinstance(type_, ArrayType):
        return {tree.ELEMENTS, *fields_in(type_.element)}
    if isinstance(type_, RecordType):
        return set(type_.fields).union(*(fields_in(each.type) for each in type_.fields.values()))
    return set()


def mark_written(within: Reader, target: Expression) -> None:
    root = tree.root_of(target)
    variable = root.variable if isinstance(root, tree.Local) else None
    if isinstance(root, tree.NewArray):
        raise within.refuse(root.node, advice.NEW_ARRAY)
    if variable is None:
        raise within.refuse(
            target.node,
            f"`{ast.unparse(target.node)}` is constant. Copy it to an array of your own first.",
        )
    while variable is not None:
        variable.is_written_through = True
        variable = variable.refers_into


def _known(within: Reader, name: str, node: ast.Call) -> Expression:
    count, handler = _KNOWN[name]
    if node.keywords or not node.args or len(node.args) != (count or len(node.args)):
        wanted = {None: "its arguments", 1: "one argument"}.get(count, f"{count} arguments")
        raise within.refuse(node, f"`{ast.unparse(node.func)}` takes {wanted}, by position.")
    return handler(within, node, [within.read(each) for each in node.args])


def _to_integer(within: Reader, node: ast.Call, given: list[Expression]) -> Expression:
    if given[0].type == FLOAT:
        return tree.Converted(I32, node, given[0])
    return within.as_integer(given[0])


def _to_float(within: Reader, node: ast.Call, given: list[Expression]) -> Expression:
    return within.as_float(within.as_integer(given[0]) if given[0].type == BOOL else given[0])


def _extreme(within: Reader, node: ast.Call, given: list[Expression]) -> Expression:
    """As Python's own: the first, unless the second is beyond it."""
    first, second = given
    within.check_repeatable(given)
    if isinstance(first.type, Integer):
        # No NaN can tell the two orders apart, and this is the usual one.
        first, second = second, first
    beyond = ast.Lt() if ast.unparse(node.func) == "min" else ast.Gt()
    return within.choice(node, within.comparison(beyond, second, first), second, first)


def _size(within: Reader, node: ast.Call, given: list[Expression]) -> Expression:
    if not isinstance(given[0].type, Integer):
        raise within.refuse(node, f"`abs` is only for integers here. {advice.BUILT_INS['abs']}")
    within.check_repeatable(given)
    is_negative = within.comparison(ast.Lt(), given[0], integers.literal(0, node))
    return within.choice(node, is_negative, within.negated(given[0], node), given[0])


def _new_array(within: Reader, node: ast.Call, shape: list[Expression]) -> Expression:
    doubles = 1
    for length in shape:
        if length.value is None or length.value < 1:
            raise within.refuse(node, "the shape of a local array must be positive constants.")
        doubles *= length.value
    if doubles > MAX_LOCAL_DOUBLES:
        raise within.refuse(
            node,
            f"a local array is on the stack, so it holds at most {MAX_LOCAL_DOUBLES} floats. "
            "Make this one a field of the scratch.",
        )
    return tree.NewArray(ArrayType(FLOAT, tuple(shape)), node, [])


def _vector_of(within: Reader, node: ast.Call, given: list[Expression]) -> Expression:
    within.check_repeatable(given)
    type_ = ArrayType(FLOAT, (integers.literal(len(given), node),))
    return tree.NewArray(type_, node, [within.as_float(each) for each in given])


def _holds(within: Reader, node: ast.Call, given: list[Expression]) -> Expression:
    """The limits are taken from the field's declaration, where they have their names."""
    value = given[0]
    assert isinstance(value.type, Integer) and value.type.within is not None
    least, most = value.type.within
    upper = within.comparison(ast.LtE(), value, most)
    if least.value == value.type.least:
        return upper
    return tree.Logic(BOOL, node, "&&", [within.comparison(ast.GtE(), value, least), upper])


def _statement_only(within: Reader, node: ast.Call, given: list[Expression]) -> Expression:
    raise within.refuse(node, "this returns nothing. Call it on a line of its own.")


def _on_bytes(name: str, returns: Type) -> tuple[int, "_Handler"]:
    return 4, lambda _, node, given: tree.OnBytes(returns, node, f"fsw_{name}", given)


def _edge(is_end: bool) -> tuple[int, "_Handler"]:
    return 1, lambda _, node, given: tree.Edge(SIZE, node, given[0], is_end)


_Handler = Callable[[Reader, ast.Call, list[Expression]], Expression]
_KNOWN: dict[str, tuple[int | None, _Handler]] = {
    "int": (1, _to_integer),
    "float": (1, _to_float),
    "bool": (1, lambda within, node, _: within.condition(node.args[0])),
    "len": (1, lambda within, _, given: arrays.length_of(within, given[0])),
    "min": (2, _extreme),
    "max": (2, _extreme),
    "abs": (1, _size),
    f"{MEMORY}.new_vector": (1, _new_array),
    f"{MEMORY}.new_matrix": (2, _new_array),
    f"{MEMORY}.vector_of": (None, _vector_of),
    f"{MEMORY}.packed": (
        2,
        lambda within, node, given: arrays.packed(within, given[0], given[1], node),
    ),
    f"{MEMORY}.assign": (2, _statement_only),
    f"{MEMORY}.clear": (1, _statement_only),
    "flightsw.kit.record_checks.holds": (3, _holds),
    "flightsw.kit.record_checks.seal_of": (
        1,
        lambda _, node, given: tree.Seal(U32, node, given[0]),
    ),
    "flightsw.kit.sealing.start_of": _edge(is_end=False),
    "flightsw.kit.sealing.end_of": _edge(is_end=True),
    "flightsw.num.seal.seal_renew": _on_bytes("seal_renew", NOTHING),
    "flightsw.num.seal.seal_holds": _on_bytes("seal_holds", BOOL),
    "flightsw.num.seal.slices_renew": _on_bytes("slices_renew", NOTHING),
    "flightsw.num.seal.slices_hold": _on_bytes("slices_hold", BOOL),
}
