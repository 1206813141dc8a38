"""The equivalence matrix: every method of every navigator on every engine."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from flightground.page.blocks import Mark, Table
from flightground.review.claim import Claim, Finding
from flightpil.analysis.replay import replay
from flightpil.base.errors import FlightswError
from flightpil.engines.engine import Advance, ignore_progress
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import Navigator
from flightpil.records.tape import Tape

ENGINES = ("reference", "host", "rpi4-emu", "rpi4-armhf-emu", "rpi4-gcc-emu", "cortex-m7-emu")
_PROGRAMS = {"rpi4-gcc-emu": "aarch64-linux-gnu-gcc"}
Tapes = Mapping[tuple[Navigator, str], Tape]
"""By navigator, and by method or another label, with host C's outputs."""


@dataclass
class Matrix:
    cells: dict[str, dict[str, bool | None]] = field(default_factory=dict)
    """Whether the bits are the same, by tape and engine. None where it was not run."""
    findings: list[Finding] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    stack_bytes: dict[tuple[str, str], int] = field(default_factory=dict)
    instructions: dict[str, dict[str, float]] = field(default_factory=dict)
    """Of a step, by tape and emulator."""


def play_all(tapes: Tapes, engines: Sequence[str], advance: Advance = ignore_progress) -> Matrix:
    matrix = Matrix({f"{key[0].name} {key[1]}": dict.fromkeys(engines) for key in tapes})
    for name in engines:
        if name in _PROGRAMS and not shutil.which(_PROGRAMS[name]):
            matrix.missing.append(f"{_PROGRAMS[name]} is not installed, for {name}")
            continue
        with open_engines([name]) as (engine,):
            for (navigator, method), tape in tapes.items():
                label = f"{navigator.name} {method}"
                advance(1)
                try:
                    result = replay(engine, navigator, tape)
                except FlightswError as error:
                    # A crash, a hang, or an exception in a user's twin.
                    matrix.cells[label][name] = False
                    matrix.findings.append(Finding(f"{label}, {name}", str(error)))
                    continue
                matrix.cells[label][name] = result.comparison.bit_identical
                if not result.comparison.bit_identical:
                    matrix.findings.append(
                        Finding(f"{label}, {name}", str(result.comparison.first))
                    )
                if engine.cost_unit == "instructions" and result.costs.size:
                    costs = {"mean": round(result.costs.mean(), 1), "most": result.costs.max()}
                    place = f"{label} on {name}"
                    matrix.instructions[place] = {key: float(n) for key, n in costs.items()}
                before = matrix.stack_bytes.get((navigator.name, name), 0)
                matrix.stack_bytes[navigator.name, name] = max(
                    before, result.facts.stack_bytes or 0
                )
    return matrix


def equivalence_claim(tapes: Tapes, matrix: Matrix) -> Claim:
    marks = {True: Mark("identical", True), False: Mark("differs", False), None: "not run"}
    rows = [
        [label, len(tape.inputs), *(marks[same] for same in cells.values())]
        for (label, cells), tape in zip(matrix.cells.items(), tapes.values(), strict=True)
    ]
    engines = list(next(iter(matrix.cells.values()), ()))
    identical = sum(same is True for cells in matrix.cells.values() for same in cells.values())
    return Claim(
        "equivalence",
        "Every engine gives the same bits",
        "Each navigator plays good inputs, and copies with an awkward value in one field. "
        "Statuses, outputs and the last state are compared with host C's. The ARM builds run in "
        "an emulator.",
        matrix.findings,
        "; ".join(matrix.missing),
        f"{identical} of {len(rows) * len(engines)} identical" if rows else "",
        blocks=[Table(["tape", "steps", *engines], rows)],
        figures=matrix.cells,
    )
