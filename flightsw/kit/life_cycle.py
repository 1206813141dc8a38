"""The `init` and `step` of every navigator, made from the few functions that are its own.

They are written out here as text in the subset. Python runs that text, and the generator
translates the same text into C.
"""

import sys
import textwrap
import typing
from collections.abc import Callable, Iterator
from enum import IntEnum
from types import ModuleType
from typing import Any

from flightsw.kit import sealing
from flightsw.kit.record_checks import (
    check_function,
    cleared_ranges,
    copy_to_output,
    fields_of,
    has_floats,
    has_ranges,
    snake_case,
    tables_of,
)
from flightsw.kit.wiring import PATHS, parameters_of, records_asked_for
from flightsw.num.status import Status

EntryPoint = Callable[..., Status]
_IMPORTS = """\
from flightsw.kit.record_checks import holds, seal_of
from flightsw.num.matrix import matrix_copy, matrix_finite
from flightsw.num.memory import Struct, assign, clear
from flightsw.num.scalar import count_up, is_finite
from flightsw.num.status import Status
from flightsw.num.types import U32
from flightsw.num.vector import all_finite, copy
"""


def entry_points(
    start: Callable[..., Status],
    attempt: Callable[..., Status],
    report: Callable[..., Status | None] | None = None,
    *,
    is_ready: Callable[..., bool] | None = None,
    conclude: Callable[..., None] | None = None,
    checks_itself: bool = False,
    copying: tuple[Callable[..., None], Callable[..., None]] | None = None,
) -> tuple[EntryPoint, EntryPoint]:
    """Gives `init` and `step`. Each function is handed the records that its parameters name.

    start          checks the `config` and fills the `belief`.
    attempt        takes the `input` into a copy of the `belief`, which is kept if it returns OK.
    report         fills the `output` from the `belief`, after a failed step too. By default each
                   field is copied to the output's field of the same name.
    is_ready       says whether a `state` is sound, beyond the ranges that its fields declare.
    conclude       adds to the `output` last of all, from the state as it was kept.
    checks_itself  leaves out the search for NaN and infinity in the belief and the output.
    copying        copies the belief from the `state` to the `work`, and back, in place of the whole
                   assignments. The two may leave out parts that the config does not use.
    """
    given: dict[str, Any] = {
        "start": start,
        "attempt": attempt,
        "report": report,
        "is_ready": is_ready,
        "conclude": conclude,
    }
    given |= dict(zip(("fetch", "commit"), copying or (), strict=False))
    functions = {role: each for role, each in given.items() if each}
    home = sys._getframe(1).f_globals["__name__"]

    def make(tables_in_flash: bool, sealed: bool) -> ModuleType:
        writer = _Writer(functions, checks_itself, tables_in_flash, sealed)
        module, text = ModuleType(f"{home}:entry_points"), writer.text()
        vars(module).update(writer.names, __text__=text, __file__=f"<entry points of {home}>")
        vars(module).update(__module_itself__=module, __make__=make)
        exec(compile(text, str(module.__file__), "exec", dont_inherit=True), vars(module))
        return module

    entries = make(tables_in_flash=False, sealed=False)
    return entries.init, entries.step


class _Writer:
    def __init__(
        self, functions: dict[str, Any], checks_itself: bool, in_flash: bool, sealed: bool
    ) -> None:
        self._functions = functions
        self._checks_finite = not checks_itself
        self._records = records_asked_for(functions)
        self._is_small = "state" not in self._records
        self._has_belief = "belief" in self._records
        tables = tables_of(self._records["config"])
        self._records |= tables
        self._in_flash = in_flash
        self._tables = {
            name: f"{'tables' if in_flash else 'state.config'}.{name}" for name in tables
        }
        self._seals = sealing.Sealing(list(self._tables.values()), in_flash) if sealed else None
        self._checks: dict[str, str] = {}
        self.names: dict[str, Any] = {f"own_{role}": each for role, each in functions.items()}
        self.names |= {name.title(): each for name, each in self._records.items()}

    def text(self) -> str:
        entries = [self._default_report(), self._init(), self._step(), self._check_tables()]
        imports = _IMPORTS + (sealing.IMPORTS if self._seals else "")
        parts = [imports, self._classes(), self._class_of_tables(), *self._checks.values()]
        return "\n\n".join(filter(None, [*parts, *entries]))

    def _class_of_tables(self) -> str:
        fields = [f"    {name}: {name.title()}\n" for name in self._tables]
        head = 'class Tables(Struct):\n    """They are only read, so they may stay in flash."""\n\n'
        return head + "".join(fields) if self._in_flash else ""

    def _check_tables(self) -> str:
        if not self._in_flash:
            return ""
        return _function(
            "check_tables(state: State, tables: Tables)",
            "Whether these are the tables that the state began with. Ask after a restore.",
            "return Status.OK if seal_of(tables) == state.tables_seal else Status.DAMAGED",
        )

    def _classes(self) -> str:
        if not self._is_small:
            return ""
        scratch = "    scratch: Scratch\n" if "scratch" in self._records else ""
        return (
            "class State(Struct):\n"
            "    initialised: U32\n"
            "    faults: U32  # Failed steps so far.\n"
            "    config: Config\n"
            "    belief: Belief\n\n\n"
            "class Work(Struct):\n"
            '    """Scratch. It holds nothing between calls."""\n\n'
            "    belief: Belief  # Becomes the state's if the step succeeds.\n" + scratch
        )

    def _call(self, role: str) -> str:
        paths = PATHS[role] | self._tables
        return (
            f"own_{role}({', '.join(map(paths.__getitem__, parameters_of(self._functions[role])))})"
        )

    def _of_tables(self, test: Callable[[str, str], list[str]]) -> list[str]:
        return [each for name, path in self._tables.items() for each in test(name, path)]

    def _is_finite(self, name: str, path: str) -> list[str]:
        record = self._records.get(name)
        if record is None or not self._checks_finite or not has_floats(record):
            return []
        return [self._check(record, "is_finite", path)]

    def _is_in_range(self, name: str, path: str) -> list[str]:
        record = self._records.get(name)
        if record is None or not has_ranges(record):
            return []
        return [self._check(record, "is_in_range", path)]

    def _check(self, record: type, claim: str, path: str) -> str:
        function = f"{snake_case(record)}_{claim}"
        self.names[record.__name__] = record
        self._checks[function] = check_function(record, claim)
        return f"{function}({path})"

    def _init(self) -> str:
        start = self._call("start")
        if sound := self._is_in_range("config", "config") + self._of_tables(self._is_in_range):
            start = f"{start} if {' and '.join(sound)} else Status.BAD_CONFIG"
        finite = self._is_finite("config", "state.config") + self._of_tables(self._is_finite)
        finite += self._is_finite("belief", "state.belief")
        with_tables = "init_with_tables(state: State, config: Config, tables: Tables)"
        return _function(
            with_tables if self._in_flash else "init(state: State, config: Config)",
            "Starts afresh from the config. On failure the state is all zeros.",
            "clear(state)",
            "assign(state.config, config)",
            f"status = {start}",
            *_unless_finite(finite),
            "if status == Status.OK:",
            "    state.initialised = 1",
            *(["    state.tables_seal = seal_of(tables)"] if self._in_flash else []),
            *(f"    {line}" for line in (self._seals.first_seals() if self._seals else [])),
            "else:",
            "    clear(state)",
            "return status",
        )

    def _step(self) -> str:
        fetch, commit = "assign(work.belief, state.belief)", "assign(state.belief, work.belief)"
        if "fetch" in self._functions:
            fetch, commit = self._call("fetch"), self._call("commit")
        fresh = [fetch] if self._has_belief else []
        finite = self._is_finite("belief", "work.belief") + self._is_finite("output", "output")
        concluding = [self._call("conclude")] if "conclude" in self._functions else []
        counts = "faults" in fields_of(self._records["output"])
        name, tables = ("step_with_tables", "tables: Tables, ") if self._in_flash else ("step", "")
        return _function(
            f"{name}(state: State, work: Work, {tables}input: Input, output: Output)",
            "Takes one input. A step that fails changes nothing in the state but its fault count.",
            "clear(output)",
            *self._refusals(),
            *fresh,
            *self._cleared_ranges(),
            *self._attempt(),
            "if status == Status.OK:",
            f"    {'status = ' * self._report_can_fail()}{self._report()}",
            *_unless_finite(finite),
            "if status != Status.OK:",
            "    state.faults = count_up(state.faults)",
            *(f"    {line}" for line in [*fresh, "clear(output)", *self._report_again()]),
            *(["else:", f"    {commit}"] if self._has_belief else []),
            *(["output.faults = state.faults"] if counts else []),
            *concluding,
            *(self._seals.renewal() if self._seals else []),
            "return status",
        )

    def _refusals(self) -> list[str]:
        """Of a state that no step may use. These change nothing, not even the fault count."""
        unless_ready = f"if {self._is_not_ready()}:"
        if self._seals is None:
            return [unless_ready, "    return Status.NOT_INITIALISED"]
        return [
            *self._seals.test_of_state(),
            unless_ready,
            "    return Status.DAMAGED if state.initialised == 1 else Status.NOT_INITIALISED",
            *self._seals.test_of_a_slice(),
        ]

    def _is_not_ready(self) -> str:
        """A damaged checkpoint must not become a wild index."""
        parts = ("config", "belief") if self._is_small else ("state",)
        sound = [
            test for name in parts for test in self._is_in_range(name, PATHS["is_ready"][name])
        ]
        sound += self._of_tables(self._is_in_range)
        sound += [self._call("is_ready")] if "is_ready" in self._functions else []
        return " or not ".join(["state.initialised != 1", *sound])

    def _cleared_ranges(self) -> Iterator[str]:
        """Scratch may hold anything, and a field with a declared range may not."""
        name = "scratch" if self._is_small else "work"
        for field, kind in fields_of(self._records[name]).items() if name in self._records else ():
            if self._is_small or field != "belief":
                yield from cleared_ranges(kind, f"{PATHS['attempt'][name]}.{field}")

    def _attempt(self) -> list[str]:
        lines = ["status = Status.BAD_KIND", f"if {self._is_known_kind()}:"]
        attempt = self._call("attempt")
        if sound := self._is_in_range("input", "input"):
            attempt = f"{attempt} if {sound[0]} else Status.BAD_INPUT"
        return [*lines, f"    status = {attempt}"]

    def _is_known_kind(self) -> str:
        kind = fields_of(self._records["input"]).get("kind")
        if not (isinstance(kind, type) and issubclass(kind, IntEnum) and kind.__name__ == "Kind"):
            raise TypeError("Input needs the field `kind: Kind`, where Kind is an IntEnum.")
        self.names["Kind"] = kind
        first, last = min(kind), max(kind)
        if len(kind) > 2 and last - first + 1 == len(kind) and first > 0:
            return f"Kind.{first.name} <= input.kind <= Kind.{last.name}"
        return " or ".join(f"input.kind == Kind.{each.name}" for each in kind)

    def _report_can_fail(self) -> bool:
        report = self._functions.get("report")
        return report is not None and typing.get_type_hints(report).get("return") is Status

    def _report(self) -> str:
        has_own = "report" in self._functions
        return self._call("report") if has_own else "report_belief(work.belief, output)"

    def _report_again(self) -> list[str]:
        """After a failure the output has the estimate as it was, or else zeros."""
        failures = [f"not {test}" for test in self._is_finite("output", "output")]
        lines = [self._report()]
        if self._report_can_fail():
            failures.insert(0, f"{lines.pop()} != Status.OK")
        return [*lines, f"if {' or '.join(failures)}:", "    clear(output)"] if failures else lines

    def _default_report(self) -> str:
        if "report" in self._functions:
            return ""
        if not self._has_belief:
            raise TypeError("with no belief, give entry_points a `report` function.")
        kept, shown = (fields_of(self._records[name]) for name in ("belief", "output"))
        lines: list[str] = []
        for name in filter(shown.__contains__, kept):
            if kept[name] != shown[name]:
                raise TypeError(f"{name} differs between Belief and Output. Declare both alike.")
            lines += copy_to_output(kept[name], name)
        head = "report_belief(belief: Belief, output: Output)"
        return _function(head, "Copies each field that the two share.", *lines, returns="None")


def _function(head: str, summary: str, *lines: str, returns: str = "Status") -> str:
    body = "\n".join([f'"""{summary}"""', *lines])
    return f"def {head} -> {returns}:\n{textwrap.indent(body, '    ')}\n"


def _unless_finite(tests: list[str]) -> list[str]:
    if not tests:
        return []
    return [
        f"if status == Status.OK and not ({' and '.join(tests)}):",
        "    status = Status.NOT_FINITE",
    ]
