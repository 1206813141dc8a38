"""The harness's own instruments, each against a slower one that cannot share its mistakes."""

import dataclasses
import os

import numpy as np
import pytest
import unicorn
from elftools.elf.elffile import ELFFile

from flightpil.analysis.replay import replay
from flightpil.analysis.timing import Spread, busiest_period, operation_costs, total_cost
from flightpil.base.options import TargetOptions
from flightpil.build.compile import build_counter, build_runner
from flightpil.build.toolchain import load_target
from flightpil.engines.emulator.bare_metal import BareMetalEmulator
from flightpil.engines.emulator.linux import LinuxEmulator
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import load_navigator
from flightpil.records.tape import write_tape
from support.flights import assert_identical, quick_scenario, record, thorough
from support.toy import copy_toy


@pytest.mark.parametrize(
    "target", ["rpi4-emu", thorough("rpi4-armhf-emu"), thorough("cortex-m7-emu")]
)
def test_instructions_and_stack_match_a_trace_of_every_instruction(target, tmp_path):
    case, _, tape = record(quick_scenario("cruise"))
    short = {field: getattr(tape, field)[:2] for field in ("inputs", "outputs", "statuses")}
    tape = dataclasses.replace(tape, **short, end=None)
    measured = assert_identical(target, case.navigator, tape)

    (toolchain,) = load_target(target).toolchains.values()
    build = build_runner(case.navigator, toolchain)
    system = BareMetalEmulator if "m7" in target else LinuxEmulator
    emulator = system(build.path, "fsw_cruise_step", build_counter())
    with build.path.open("rb") as file:
        entry = (
            ELFFile(file)
            .get_section_by_name(".symtab")
            .get_symbol_by_name("fsw_cruise_step")[0]["st_value"]
            & ~1
        )
    link, stack_pointer = unicorn.arm_const.UC_ARM_REG_LR, unicorn.arm_const.UC_ARM_REG_SP
    if target == "rpi4-emu":
        link, stack_pointer = (
            unicorn.arm64_const.UC_ARM64_REG_LR,
            unicorn.arm64_const.UC_ARM64_REG_SP,
        )
    counts, stack, returns, written = [], [], [], []

    def trace(cpu, address, size, _):
        if address == entry:
            counts.append(0)
            returns.append(cpu.reg_read(link) & ~1)
        elif returns and address == returns[0]:
            returns.clear()
        if returns:
            counts[-1] += 1
            stack.append(cpu.reg_read(stack_pointer))

    def trace_write(cpu, access, address, size, value, _):
        if returns:
            written.append(address)

    emulator.cpu.hook_add(unicorn.UC_HOOK_CODE, trace)
    emulator.cpu.hook_add(unicorn.UC_HOOK_MEM_WRITE, trace_write)
    write_tape(tmp_path / "short.tape", tape)
    with (tmp_path / "short.tape").open("rb") as given, open(os.devnull, "wb") as taken:  # noqa: PTH123
        emulator.input_descriptor, emulator.output_descriptor = given.fileno(), taken.fileno()
        assert emulator.run() == 0
    # A trace leaves out the Thumb instructions whose condition fails, though they take their time.
    assert measured.costs[0].tolist() == pytest.approx(counts, rel=0.01 if "m7" in target else 0)
    deepest = min(address for address in written if address >= min(stack))
    assert measured.facts.stack_bytes == pytest.approx(max(stack) - deepest, abs=128)


@pytest.mark.parametrize("target", ["host", "rpi4-emu"])
def test_a_known_use_of_the_stack_is_measured(target, tmp_path):
    deep = (
        "volatile char deep[20000]; for (int i = 0; i < 20000; i++) { deep[i] = 1; } (void)deep[0];"
    )
    case, _, tape = record(copy_toy(tmp_path / "toy", deep))
    assert 20_000 <= assert_identical(target, case.navigator, tape).facts.stack_bytes < 21_000


def test_the_self_test_finds_fusing_and_regrouping(toy):
    navigator = load_navigator(toy.parent / "navigator.toml")
    for flags, fault in (
        (("-ffp-contract=fast",), "fused"),
        (("-fassociative-math", "-fno-signed-zeros"), "regrouped"),
    ):
        with (
            open_engines(["rpi4-emu"], options=TargetOptions(cflags=flags)) as (engine,),
            engine.open(navigator) as session,
        ):
            (found,) = session.facts.arithmetic_faults
            assert fault in found


def test_timed_passes_follow_a_warm_up_and_their_statistics_are_right(toy):
    case, _, tape = record(toy)
    with open_engines(["host"]) as (engine,):
        result = replay(engine, case.navigator, tape, repeats=3)
    assert result.costs.shape == (3, 8)
    known = dataclasses.replace(result, costs=np.arange(24, dtype=np.uint64).reshape(3, 8))
    assert operation_costs(case.navigator, tape, known)["measure"] == Spread(4, 1, 11, 23, 23)
    assert total_cost(known) == sum(range(8, 16))
    assert busiest_period(tape, known, period_s=1.0) == 22 + 23
