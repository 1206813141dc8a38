"""Prints what the seal costs, for docs/operations.md. It exits with 1 if that is over its goal."""

import dataclasses
import sys

from flightground.cases.probes import methods_of, quick_tape
from flightpil.analysis.upsets import played_sealed
from flightpil.engines.engine import Engine
from flightpil.engines.resized import open_session
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import Navigator, built_in_navigators, load_navigator
from flightpil.records.sealing import tables_in_state, whole_runs
from flightpil.records.tape import Tape
from flightsw.num.seal import SEAL_SLICES
from tabling import print_header, print_row, verdict

TARGETS = ("cortex-m7-emu", "rpi4-emu")
MOST_FOR_A_BYTE = 8.0


def mean_instructions(engine: Engine, navigator: Navigator, tape: Tape) -> float:
    with open_session(engine, navigator) as session:
        session.start(tape.config)
        return float(session.play(tape.inputs).costs.mean())


def main() -> int:
    title = "Instructions that the seal adds to a step, for each byte that the step tests"
    print_header(title, ["navigator", "bytes in each step", "bytes of tables", *TARGETS])
    misses = []
    for name in built_in_navigators():
        plain, tape = load_navigator(name), quick_tape(name, methods_of(name)[0])
        tape = dataclasses.replace(tape, inputs=tape.inputs[:SEAL_SLICES])
        sealed = played_sealed(plain)
        assert sealed.played_as is not None
        tables = len(tables_in_state(sealed.played_as))
        tested = sum(map(len, whole_runs(sealed.played_as).values())) + tables // SEAL_SLICES
        costs = []
        with open_engines(TARGETS) as engines:
            for engine in engines:
                without, with_seal = (mean_instructions(engine, n, tape) for n in (plain, sealed))
                costs.append((with_seal - without) / tested)
        print_row([name, f"{tested:,}", f"{tables:,}", *(f"{each:.1f}" for each in costs)])
        if max(costs) >= MOST_FOR_A_BYTE:
            misses.append(f"{name} takes {max(costs):.1f} instructions for each byte")
    return verdict(misses)


if __name__ == "__main__":
    sys.exit(main())
