"""Writes the lines by which a sealed build's entry points test and renew their seals.

Such a state begins with a seal for each run of bytes that a step tests whole. If there are
tables, the seals of their slices come next. Tables in the state divide it into two runs.
"""

from collections.abc import Sequence

from flightsw.num.memory import Struct

IMPORTS = """\
from flightsw.kit.sealing import end_of, start_of
from flightsw.num.seal import seal_holds, seal_renew, slices_hold, slices_renew
"""
SEALS = ("seal", "seal_after_tables")
SLICES = "table_slices"


def start_of(record: Struct) -> int:
    """Its first byte's place in the parameter that it is a part of."""
    raise TypeError("only C knows where a record lies: a sealed build has no Python of its own.")


def end_of(record: Struct) -> int:
    """The place after its last byte."""
    return start_of(record) + len(record._bytes)


def seals_for(has_tables: bool, in_flash: bool) -> tuple[str, ...]:
    return SEALS if has_tables and not in_flash else SEALS[:1]


class Sealing:
    def __init__(self, tables: Sequence[str], in_flash: bool) -> None:
        """`tables` are their paths, in the order of their fields."""
        seals = seals_for(bool(tables), in_flash)
        edges = [f"end_of(state.{seals[-1]})", "end_of(state)"]
        self._sliced = []
        if tables and in_flash:
            self._sliced = [f"state.{SLICES}, tables, start_of(tables), end_of(tables)"]
        elif tables:
            edges[1:1] = [f"start_of({tables[0]})", f"end_of({tables[-1]})"]
            self._sliced = [f"state.{SLICES}, state, {edges[1]}, {edges[2]}"]
        runs = zip(seals, edges[::2], edges[1::2], strict=True)
        self._whole = [f"state.{seal}, state, {first}, {end}" for seal, first, end in runs]

    def first_seals(self) -> list[str]:
        return [*(f"slices_renew({each})" for each in self._sliced), *self.renewal()]

    def test_of_state(self) -> list[str]:
        return _or_damaged([f"seal_holds({each})" for each in self._whole])

    def test_of_a_slice(self) -> list[str]:
        return _or_damaged([f"slices_hold({each})" for each in self._sliced])

    def renewal(self) -> list[str]:
        return [f"seal_renew({each})" for each in self._whole]


def _or_damaged(tests: Sequence[str]) -> list[str]:
    return [line for test in tests for line in (f"if not {test}:", "    return Status.DAMAGED")]
