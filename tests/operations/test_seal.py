"""The seal on a live state: a flipped bit anywhere is reported, and nothing else changes."""

import dataclasses

import numpy as np
import pytest

from flightground.cases.load import load_case
from flightground.cases.probes import hostile_tape, methods_of
from flightground.flight.job import fly
from flightground.flight.verdict import judge
from flightpil.analysis import injection
from flightpil.analysis.replay import replay
from flightpil.base.errors import BadInput
from flightpil.engines.resized import cropper_for
from flightpil.generate.sizing import Sizing
from flightpil.records.navigator import built_in_navigators, load_navigator
from flightpil.records.resized import resized
from flightpil.records.sealing import tables_in_state
from flightpil.records.views import bytes_of
from flightsw.num.seal import SEAL_SLICES
from flightsw.num.status import Status
from support.flights import HOST_C, flightsw, summary
from support.sources import ROOT
from support.subset import inputs_of, write_navigator
from support.toy import edit
from support.twins import Twins

ATTITUDE = str(ROOT / "examples/attitude/scenario.toml")
# An odd length, so that a slice ends inside a word and padding follows the table.
TABLE = "class Gains(Struct):\n    values: Annotated[fsw.Array[fsw.U8], 131]\n\n\n"


def small(folder, with_table):
    manifest = write_navigator(folder, "belief.count = input.u\noutput.y = input.a")
    if with_table:
        edit(manifest.with_name("small.py"), "class Kind", f"{TABLE}class Kind")
        field = "    gain: float\n"
        edit(manifest.with_name("small.py"), field, f"{field}    gains: fsw.Table[Gains]\n")
    return load_navigator(manifest)


def started(build):
    session, config = HOST_C.load(build), build.new("config")
    if "gains" in config.dtype.names:
        config["gains"]["values"] = range(131)
    session.start(config)
    one = inputs_of(build, a=[2.0], u=[3])
    assert session.play(np.repeat(one, 5)).statuses.tolist() == [Status.OK] * 5
    return session, config, one


@pytest.mark.parametrize("with_table", [False, True])
def test_every_bit_of_a_state_is_reported_when_it_flips(tmp_path, with_table):
    build = resized(small(tmp_path, with_table), Sizing(sealed=True))
    session, _, one = started(build)
    sound, tables, steps = session.save(), tables_in_state(build), np.repeat(one, SEAL_SLICES + 1)
    assert len(tables) == 131 * with_table
    for bit in range(8 * sound.itemsize):
        session.load(sound)
        bytes_of(session.state)[bit // 8] ^= 1 << bit % 8
        damaged, played = session.save(), session.play(steps)
        assert played.statuses[-2:].tolist() == [Status.DAMAGED] * 2, bit
        if bit // 8 not in tables:
            assert played.statuses[0] == Status.DAMAGED and not any(played.outputs.tobytes())
            assert session.save().tobytes() == damaged.tobytes()
    session.load(sound)
    assert not session.play(np.repeat(steps, 3)).statuses.any()


def test_every_bit_of_a_table_in_flash_is_reported_when_it_flips(tmp_path):
    build = resized(small(tmp_path, True), Sizing(tables_in_flash=True, sealed=True))
    session, config, one = started(build)
    sound, steps = session.save(), np.repeat(one, SEAL_SLICES)
    flash = bytes_of(config["gains"])
    for bit in range(8 * 131):
        session.start(config, sound)
        flash[bit // 8] ^= 1 << bit % 8
        assert session.play(steps).statuses[-1] == Status.DAMAGED, bit
        flash[bit // 8] ^= 1 << bit % 8


def test_two_flips_that_cancel_in_the_plain_sum_are_reported(tmp_path):
    session, _, one = started(resized(small(tmp_path, False), Sizing(sealed=True)))
    assert session.state["belief"]["count"] == 3 and session.state["faults"] == 0
    session.state["belief"]["count"], session.state["faults"] = 2, 1
    assert session.play(one).statuses[0] == Status.DAMAGED


def test_a_sealed_state_that_was_never_started_says_so(tmp_path):
    build = resized(small(tmp_path, True), Sizing(sealed=True))
    played = HOST_C.load(build).play(inputs_of(build, a=[1.0]))
    assert played.statuses[0] == Status.NOT_INITIALISED


def test_the_kernels_agree_in_both_languages_with_the_weighted_sum():
    twins, table = Twins("num/seal"), np.random.default_rng(0).integers(256, size=203, dtype="u1")
    words = [*table[3:199].view("<u4").tolist(), *table[199:201].tolist()]
    wanted = sum(word * (2 * place + 3) for place, word in enumerate(reversed(words)))
    assert twins.seal_sum(table, 3, 201) == wanted
    slices = twins.new("fsw_slices")
    twins.slices_renew(slices, table, 3, 201)
    table[[2, 201]] ^= 1
    assert all(twins.slices_hold(slices, table, 3, 201) for _ in range(SEAL_SLICES + 1))
    table[200] ^= 1
    turns = [twins.slices_hold(slices, table, 3, 201) for _ in range(SEAL_SLICES)]
    assert turns[0] and not any(turns[-2:])


@pytest.mark.thorough
@pytest.mark.parametrize("name", built_in_navigators())
def test_a_sealed_build_gives_the_same_bits_and_loads_a_plain_checkpoint(name):
    navigator, tape = load_navigator(name), hostile_tape(name, methods_of(name)[0])
    build = resized(navigator, Sizing(sealed=True))
    played = dataclasses.replace(navigator, played_as=build)
    assert replay(HOST_C, played, tape).comparison.bit_identical
    cropper = cropper_for(navigator, build, tape.config)
    with HOST_C.open(build) as session:
        session.start(cropper.config, cropper.state_given(tape.end))
        assert Status.DAMAGED not in session.play(np.repeat(tape.inputs[-1:], 40)).statuses


def test_upsets_in_a_run_are_reported_and_change_no_result(monkeypatch):
    plain = judge(fly(load_case(ATTITUDE), HOST_C))
    struck = judge(fly(load_case(ATTITUDE, ["faults=upset=0.3,kill=7"]), HOST_C))
    assert struck.passed and struck.figures.items() >= plain.figures.items()
    assert struck.figures["upset_detected"] == struck.figures["upset_injected"] > 10
    monkeypatch.setattr(injection, "steps_until_reported", lambda *_: None)
    missed = judge(fly(load_case(ATTITUDE, ["faults=upset=3"]), HOST_C))
    assert not missed.passed and "was not reported" in missed.faults.problems()[0]


def test_c_written_by_hand_cannot_be_sealed_for_its_author():
    with pytest.raises(BadInput, match=r"may call num/seal\.h itself"):
        resized(load_navigator(ROOT / "examples/toy/navigator.toml"), Sizing(sealed=True))


@pytest.mark.thorough
def test_a_sealed_build_runs_on_a_microcontroller(tmp_path):
    flightsw("pil", ATTITUDE, "--seal", "--target", "cortex-m7-emu", "--out", tmp_path)
    assert summary(tmp_path)["cases"][0]["sealed"]
