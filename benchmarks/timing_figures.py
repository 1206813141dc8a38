"""Holds the cycle estimates to llvm-mca and to published Linpack figures, and times the profiler.

The first part needs llvm-mca, which is in Debian's llvm-19.
"""

import resource
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flightground.cases.probes import methods_of, quick_tape
from flightpil.analysis.profile import profile_of
from flightpil.analysis.replay import replay
from flightpil.base.options import TargetOptions
from flightpil.engines.engine import Engine
from flightpil.engines.execution import Execution
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import Navigator, Records, built_in_navigators, load_navigator
from steps import mca
from steps.problem import NAVIGATOR, OUR_FORMS, make_problem
from tabling import fly, print_header, print_row, run_parts

TARGETS = ("rpi4-emu", "cortex-m7-emu")
MOST_RATIO = 4.0
MOST_OVERHEAD = 0.5
# llvm-mca keeps every instruction in memory.
MOST_INSTRUCTIONS = 600_000
# Roy Longbottom's, for n = 100 in double precision on one core of a Pi 4: MHz and MFLOPS.
PUBLISHED_LINPACK = (
    ("rpi4-emu", 1800, 1337),
    ("rpi4-armhf-emu", 1800, 1147),
    ("rpi4-armhf-emu", 1500, 764),
)
PROFILED_CASES = ("cruise-mars", "rendezvous-leo1-ro1")


@dataclass(frozen=True)
class Step:
    name: str
    navigator: Navigator
    config: Records
    inputs: Records
    """It is the last of these."""


def _steps(engine: Engine) -> Iterator[Step]:
    problem = make_problem(12)
    for form in OUR_FORMS:
        yield Step(f"12 states, {form}", NAVIGATOR, problem.config(form), problem.inputs(5)[:5])
    for name in built_in_navigators():
        navigator, tape = load_navigator(name), quick_tape(name, methods_of(name)[0])
        counts = replay(engine, navigator, tape).costs[0]
        chosen = int((counts * (counts <= MOST_INSTRUCTIONS)).argmax())
        kind = navigator.labels("kind")[int(tape.inputs["kind"][chosen])]
        yield Step(f"{name}, {kind}", navigator, tape.config, tape.inputs[: chosen + 1])


def _play(engine: Engine, step: Step) -> tuple[Records, Records, int, Execution]:
    """The state before the step, its output, its instructions, and what ran up to its end."""
    with engine.open_profiled(step.navigator) as session:
        session.start(step.config)
        session.play(step.inputs[:-1])
        before = session.save()
        played = session.play(step.inputs[-1:])
        execution = session.execution()
    assert execution is not None
    return before, played.outputs[0], int(played.costs[0]), execution


def _last_range(execution: Execution) -> tuple[float, float]:
    assert execution.cycles is not None
    least, most = execution.cycles[-1]
    return least, most


def against_mca() -> Iterator[str]:
    if mca.PROGRAM is None:
        yield "llvm-mca is not installed"
        return
    header = ["core", "step", "instructions", "fast end", "llvm-mca", "slow end", "slow / fast"]
    print_header("Cycles", header)
    with open_engines(TARGETS, options=TargetOptions(cflags=("-DSTATES=12",))) as engines:
        for engine in engines:
            assert engine.core_timing is not None
            core = engine.core_timing.core
            for step in _steps(engine):
                before, _, instructions, execution = _play(engine, step)
                records = step.config, before, step.inputs[-1:]
                blocks = mca.executed_blocks(execution.program, step.navigator, *records)
                theirs = mca.mca_cycles(execution.program, blocks, core)
                least, most = _last_range(execution)
                counts = [f"{each:,.0f}" for each in (instructions, least, theirs, most)]
                print_row([core, step.name, *counts, f"{most / least:.2f}"])
                if not least <= theirs <= most:
                    yield f"{core}, {step.name}: llvm-mca is outside the range"
                if most > MOST_RATIO * least:
                    yield f"{core}, {step.name}: the ends are {most / least:.2f} times apart"


def against_linpack() -> Iterator[str]:
    print_header("Linpack, MFLOPS", ["target", "MHz", "slow end", "published", "fast end"])
    navigator = load_navigator(Path(__file__).parent / "linpack/navigator.toml")
    config, inputs = navigator.new("config"), navigator.new("input", 1)
    size = len(config["right"])
    matrix = np.random.default_rng(0).uniform(-2.0, 2.0, (size, size))
    config["columns"], config["right"], inputs["kind"] = matrix.T, matrix.sum(axis=1), 1
    operations = 2 / 3 * size**3 + 2 * size**2
    for target, clock_mhz, published in PUBLISHED_LINPACK:
        with open_engines([target]) as (engine,):
            _, output, _, execution = _play(engine, Step("solve", navigator, config, inputs))
        np.testing.assert_allclose(output["x"], 1.0, rtol=1e-9)
        fast, slow = (operations * clock_mhz / cycles for cycles in _last_range(execution))
        print_row([target, *(f"{each:,.0f}" for each in (clock_mhz, slow, published, fast))])
        if not slow <= published <= fast:
            yield f"{target} at {clock_mhz} MHz: the published figure is outside the range"


def _processor_time_s() -> float:
    """Of this process, and of the emulators that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def profiler_overhead() -> Iterator[str]:
    print_header("Processor time, s", ["target", "case", "plain", "profiled", "added"])
    with open_engines(TARGETS) as engines:
        for case in PROFILED_CASES:
            navigator, tape = load_navigator(case.partition("-")[0]), fly(case)[1][0]
            for engine in engines:
                engine.open(navigator).close()  # Builds it.
                start_s = _processor_time_s()
                replay(engine, navigator, tape)
                middle_s = _processor_time_s()
                execution = replay(engine, navigator, tape, profiled=True).execution
                assert execution is not None
                profile_of(navigator, execution)
                plain_s, profiled_s = middle_s - start_s, _processor_time_s() - middle_s
                added = profiled_s / plain_s - 1
                print_row(
                    [engine.name, case, f"{plain_s:.1f}", f"{profiled_s:.1f}", f"{added:.0%}"]
                )
                if added > MOST_OVERHEAD:
                    yield f"{engine.name}, {case}: profiling adds {added:.0%}"


if __name__ == "__main__":
    parts = {"mca": against_mca, "linpack": against_linpack, "overhead": profiler_overhead}
    sys.exit(run_parts(__doc__, parts))
