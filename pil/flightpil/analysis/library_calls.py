"""Finds the calls that the system's maths library answers differently from the targets' one."""

import re
from dataclasses import dataclass

import numpy as np

from flightpil.analysis.compare import ulps_between
from flightpil.analysis.host_runs import run_on_host
from flightpil.base.errors import TargetError
from flightpil.build.c_library import INEXACT
from flightpil.build.watched import build_watched, c_type_of
from flightpil.records.navigator import Navigator
from flightpil.records.tape import Tape

_TALLY = re.compile(r"^watched (\w+) (\d+) (\d+) (\S+) (\S+) (\S+) (\S+)$", re.M)


@dataclass(frozen=True)
class LibraryCalls:
    """Of one function, with the arguments that host C gave it."""

    function: str
    calls: int
    differing: int
    first: str
    """The first call that differs, in words."""

    def __str__(self) -> str:
        return f"{self.function} in {self.differing:,} of {self.calls:,} calls ({self.first})"


def _first_call(function: str, texts: list[str]) -> str:
    kind = np.float32 if c_type_of(function) == "float" else np.float64
    *arguments, system, bundled = (kind(float.fromhex(text)) for text in texts)
    ulps = ulps_between(float(system), float(bundled), system.itemsize)
    listed = ", ".join(map(str, arguments[: INEXACT[function]]))
    distance = "" if ulps is None else f", {ulps:,} ulp apart"
    return f"{function}({listed}) is {system!s} here and {bundled!s} there{distance}"


def differing_calls(navigator: Navigator, tape: Tape) -> list[LibraryCalls]:
    program = build_watched(navigator)
    if program is None:
        return []
    run = run_on_host(program, tape, {})
    if run.exit_status != 0:
        raise TargetError(f"the maths libraries could not be compared: {run.said.strip()[-500:]}")
    return [
        LibraryCalls(function, int(calls), int(differing), _first_call(function, first))
        for function, calls, differing, *first in sorted(_TALLY.findall(run.said))
        if int(differing)
    ]
