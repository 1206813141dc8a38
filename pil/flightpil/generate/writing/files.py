"""Lays the definitions out in files: a header for each module, and a source if it has code."""

import ast
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from flightpil.generate import tree
from flightpil.generate.datatypes import (
    ArrayType,
    Constant,
    Definition,
    Enumeration,
    Expression,
    RecordType,
)
from flightpil.generate.names import GENERATED, Unit, is_hand_written
from flightpil.generate.proof.intervals import Interval
from flightpil.generate.reading.program import Program
from flightpil.generate.source import Source
from flightpil.generate.tree import Function
from flightpil.generate.writing import comments, declarations
from flightpil.generate.writing.expressions import ExpressionWriter
from flightpil.generate.writing.functions import BodyWriter, signature

_OPEN_C, _CLOSE_C = '#ifdef __cplusplus\nextern "C" {\n#endif', "#ifdef __cplusplus\n}\n#endif"


@dataclass
class _Text:
    code: str = ""
    uses: Collection[Definition] = ()
    headers: set[str] = field(default_factory=set)


class FileWriter:
    def __init__(
        self,
        program: Program,
        compared: Mapping[Expression, Interval],
        entry_points: Collection[Function] = (),
    ) -> None:
        self._program = program
        self._compared = compared
        self._entry_points = entry_points
        definitions = [*program.definitions.values(), *program.functions.homes]
        generated = [each for each in definitions if not is_hand_written(each.source)]
        self._texts = {each: self._definition(each) for each in generated}

    def _home(self, definition: Definition) -> Unit:
        homes: Mapping[Definition, Source] = self._program.functions.homes  # type: ignore[assignment]
        return self._program.unit_of(homes.get(definition, definition.source))

    def _definition(self, definition: Definition) -> _Text:
        writer, headers = ExpressionWriter(self._compared), set()
        in_body = ExpressionWriter(self._compared, may_call=True)
        in_body.used = writer.used
        match definition:
            case Constant():
                code = declarations.constant(definition, writer)
            case Enumeration():
                code = declarations.enumeration(definition)
            case RecordType():
                code = declarations.record(definition, writer)
            case Function():
                body = BodyWriter(definition, in_body).lines(definition in self._entry_points)
                code = "\n".join([f"{signature(definition, writer)} {{", *body, "}"])
                headers = _headers_for(definition)
        return _Text(code, writer.used, headers)

    def _prototype(self, function: Function) -> _Text:
        writer = ExpressionWriter(self._compared)
        code = f"{signature(function, writer)};"
        return _Text(code, writer.used, {"num/status.h"} if "fsw_status" in code else set())

    def files(self, source: Source, is_library: bool) -> dict[str, str]:
        """Those of one module, by their names in an #include."""
        unit = self._program.unit_of(source)
        own = [each for each in self._texts if self._home(each) == unit]
        own.sort(key=lambda each: (each.source is not source, each.source.name, each.node.lineno))
        functions = [each for each in own if isinstance(each, Function)]
        shared = self._shared(own, is_library)
        in_header = [each for each in _ordered(own, self._texts) if each in shared]
        in_source = [each for each in own if each not in shared and each not in functions]
        in_source += [each for each in functions if not (each.is_inline and each in shared)]
        # Hand-written callers of a model have always had, through its header, all that it uses.
        offered = [self._texts[each] for each in own] if is_library else []
        files = {f"{unit.stem}.h": self._header(source, unit, in_header, offered)}
        if in_source:
            files[f"{unit.stem}.c"] = self._source(source, unit, in_source, shared)
        return files

    def _shared(self, own: list[Definition], is_library: bool) -> set[Definition]:
        """What the header has: all but the functions and tables that only its source uses."""
        unit = self._home(own[0]) if own else None
        elsewhere = {
            used
            for user, text in self._texts.items()
            if self._home(user) != unit
            for used in text.uses
        }
        shared = {
            each
            for each in own
            if each in elsewhere
            or each in self._entry_points
            or not _can_be_private(each, is_library)
        }
        for _ in own:
            inline = [each for each in shared if isinstance(each, Function) and each.is_inline]
            shared |= {used for each in inline for used in self._texts[each].uses if used in own}
        return shared

    def _header(
        self, source: Source, unit: Unit, definitions: list[Definition], offered: list[_Text]
    ) -> str:
        functions = [each for each in definitions if isinstance(each, Function)]
        data = [self._texts[each] for each in definitions if not isinstance(each, Function)]
        prototypes = [
            _headed(each, self._prototype(each)) for each in functions if not each.is_inline
        ]
        inline = [
            _headed(each, self._texts[each], "FSW_INLINE ") for each in functions if each.is_inline
        ]
        guard = (
            f"{unit.prefix.partition('_')[0] if '/' in unit.stem else unit.prefix}_{unit.stem}_H"
        )
        guard = guard.upper().replace("/", "_")
        summary = comments.unwrapped(ast.get_docstring(source.tree) or "")
        sections = [
            comments.comment(f"{summary}\n\n{_origin(source)}".strip())
            + f"\n#ifndef {guard}\n#define {guard}",
            self._includes(
                unit, [_Text(headers={"num/platform.h"}), *data, *prototypes, *inline, *offered]
            ),
            _joined(data),
            *([_OPEN_C, _joined(prototypes), _CLOSE_C] if prototypes else []),
            _joined(inline),
            "#endif",
        ]
        return "\n\n".join(filter(None, sections)) + "\n"

    def _source(
        self, source: Source, unit: Unit, definitions: list[Definition], shared: set[Definition]
    ) -> str:
        texts, ahead, seen = [], [], set()
        for each in definitions:
            text = self._texts[each]
            seen.add(each)
            ahead += [
                used for used in text.uses if used in definitions and used not in seen | shared
            ]
            if isinstance(each, Function):
                text = _headed(each, text, _storage(each, shared))
            texts.append(text)
        early = [each for each in dict.fromkeys(ahead) if isinstance(each, Function)]
        sections = [
            f'{comments.comment(_origin(source))}\n#include "{unit.stem}.h"',
            self._includes(unit, texts),
            "\n".join(_storage(each, shared) + self._prototype(each).code for each in early),
            _joined(texts),
        ]
        return "\n\n".join(filter(None, sections)) + "\n"

    def _includes(self, unit: Unit, texts: Iterable[_Text]) -> str:
        headers = set()
        for text in texts:
            headers |= text.headers | {f"{self._home(each).stem}.h" for each in text.uses}
        return "\n".join(f'#include "{each}"' for each in sorted(headers - {f"{unit.stem}.h"}))


def _origin(source: Source) -> str:
    name = source.name.replace(".", "/") + ".py"
    name = name if source.name.startswith("flightsw.") else source.path.name
    return f"{GENERATED} {name}. Edit that, not this."


def _can_be_private(definition: Definition, is_library: bool) -> bool:
    if isinstance(definition, Function):
        return definition.is_instance or not is_library
    return isinstance(definition, Constant) and isinstance(definition.type, ArrayType)


def _storage(function: Function, shared: Collection[Definition]) -> str:
    return "" if function in shared else "FSW_INLINE " if function.is_inline else "static "


def _headed(function: Function, text: _Text, storage: str = "") -> _Text:
    source, node = function.source, function.node
    place = f"({source.path.name}:{node.lineno})" if source.is_file else ""
    return _Text(
        comments.heading(source, node, place) + storage + text.code, text.uses, text.headers
    )


def _headers_for(function: Function) -> set[str]:
    """Those that no definition leads to."""
    headers, is_ours = set(), function.source.name.startswith("flightsw.")
    for statement in tree.statements_in(function.body or []):
        if isinstance(statement, tree.Assertion) and not is_ours:
            headers.add("num/assertion.h")
        if isinstance(statement, tree.Copy) and statement.source is None:
            headers.add("num/memory.h")
        if any(
            isinstance(part, tree.Seal) for each in statement.expressions() for part in each.walk()
        ):
            headers.add("num/checkpoint.h")
        if statement.checks:
            headers.add("num/status.h")
    return headers


def _ordered(own: list[Definition], texts: Mapping[Definition, _Text]) -> list[Definition]:
    """In the author's order, but with each after what it uses."""
    ordered: dict[Definition, None] = {}

    def add(definition: Definition) -> None:
        if definition in own and definition not in ordered:
            if not isinstance(definition, Function) or definition.is_inline:
                for used in texts[definition].uses:
                    add(used)
            ordered[definition] = None

    for each in own:
        add(each)
    return list(ordered)


def _joined(texts: Iterable[_Text]) -> str:
    """With a blank line between them, except between constants."""
    joined, was_define = "", False
    for text in texts:
        is_define = "#define " in text.code and not text.code.endswith(("}", ";"))
        joined += ("\n" if is_define and was_define else "\n\n") + text.code
        was_define = is_define
    return joined.strip("\n")
