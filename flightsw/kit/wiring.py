"""Which record each of a navigator's own functions is handed, by the names of its parameters."""

import typing
from typing import Any

from flightsw.kit.record_checks import fields_of, has_ranges, tables_of

_IN_INIT = {"state": "state", "config": "state.config", "belief": "state.belief"}
_IN_STEP = _IN_INIT | {
    "belief": "work.belief",
    "work": "work",
    "scratch": "work.scratch",
    "input": "input",
    "output": "output",
}
PATHS = {
    "start": _IN_INIT,
    "is_ready": _IN_INIT,
    "fetch": {"state": "state", "work": "work"},
    "commit": {"state": "state", "work": "work"},
    "attempt": _IN_STEP,
    "report": _IN_STEP | {"status": "status"},
    "conclude": _IN_INIT | {"output": "output"},
}
"""For each role, where the entry points have each record. A table may be asked for too."""
_CLASS_NAMES = ("Config", "Input", "Output", "State", "Work")


def parameters_of(function: Any) -> tuple[str, ...]:
    code = function.__code__
    return tuple(code.co_varnames[: code.co_argcount])


def records_asked_for(functions: dict[str, Any]) -> dict[str, Any]:
    """Each record's class, by the name of the parameters that take it."""
    records: dict[str, Any] = {}
    for function in functions.values():
        annotations = typing.get_type_hints(function)
        for name in parameters_of(function):
            where = f"{name} of {function.__name__}"
            if name not in annotations:
                raise TypeError(f"{where} needs a type.")
            if records.setdefault(name, annotations[name]) is not annotations[name]:
                raise TypeError(f"{where} has another type than in the other functions.")
            if name.title() in _CLASS_NAMES and annotations[name].__name__ != name.title():
                raise TypeError(f"the class of {where} must be named {name.title()}.")
    records.pop("status", None)
    _complete(records)
    if (
        "report" in functions
        and "input" in parameters_of(functions["report"])
        and has_ranges(records["input"])
    ):
        raise TypeError(
            "report also runs for an input that is out of range, so it cannot take one."
        )
    for role, function in functions.items():
        offered = [*PATHS[role], *tables_of(records["config"])]
        for name in parameters_of(function):
            if name not in offered:
                raise TypeError(
                    f"{function.__name__} cannot take {name}. It may take {', '.join(offered)}."
                )
    return records


def _complete(records: dict[str, Any]) -> None:
    has_own_state = bool(records.keys() & {"state", "work"})
    for name in (
        "input",
        "output",
        *(("state", "work") if has_own_state else ("config", "belief")),
    ):
        if name not in records:
            raise TypeError(f"no function takes the {name}. Add `{name}: {name.title()}` to one.")
    if not has_own_state:
        return
    state, work = fields_of(records["state"]), fields_of(records["work"])
    if not state.keys() >= {"initialised", "faults", "config"}:
        raise TypeError("State needs the fields `initialised: U32`, `faults: U32` and `config`.")
    if state.get("belief") is not work.get("belief") or "scratch" in records:
        raise TypeError("with a State of your own, give Work the same `belief`, and the scratch.")
    records |= {name: state[name] for name in ("config", "belief") if name in state}
