"""Capacities that fit a case, and tables that stay in flash."""

import dataclasses
import subprocess
import zlib

import pytest

from flightpil.analysis.fitting import SizeRequest, build_for
from flightpil.analysis.replay import replay
from flightpil.base.errors import BadInput
from flightpil.engines.recorder import Recorder
from flightpil.engines.resized import cropper_for, open_session
from flightpil.records.navigator import load_navigator
from flightsw.num.status import Status
from support.flights import HOST_C, flightsw, quick_scenario, summary
from support.subset import inputs_of, write_navigator

KIB = 1024
STORE = """
MOST = fsw.capacity(100)


class Gains(Struct):
    values: Annotated[Vector, 50]
"""
BODY = """
if belief.count >= MOST:
    return Status.TOO_MANY_MEASUREMENTS
belief.store[belief.count] = input.a * gains.values[input.u % 50]
output.y = belief.store[belief.count]
belief.count += 1
"""


@pytest.fixture
def storing(tmp_path):
    """A navigator with a capacity and a table, and a tape that stores 7 values."""
    manifest = write_navigator(tmp_path, BODY)
    file = manifest.with_name("small.py")
    text = "from __future__ import annotations\n" + file.read_text().replace(
        "class Kind", f"{STORE}\n\nclass Kind"
    )
    text = text.replace("    gain: float\n", "    gain: float\n    gains: fsw.Table[Gains]\n")
    text = text.replace("    level: int\n", "    store: Annotated[Vector, MOST]\n")
    text = text.replace("Output(Belief)", "Output(Struct)")
    file.write_text(text.replace("output: Output)", "output: Output, gains: Gains)"))
    navigator = load_navigator(manifest)
    config = navigator.new("config")
    config["gains"]["values"] = range(1, 51)
    with HOST_C.open(navigator) as session:
        recorder = Recorder(session, config)
        recorder.play(inputs_of(navigator, a=[2.0] * 7, u=range(7)))
        return navigator, recorder.tape()


def agrees(navigator, build, tape):
    played = dataclasses.replace(navigator, played_as=build)
    return replay(HOST_C, played, tape).comparison.bit_identical


def test_a_fit_is_the_least_that_gives_the_same_bits(storing):
    navigator, tape = storing
    build = build_for(navigator, [tape], SizeRequest(fit=True))
    assert build.sizing.capacities == {"MOST": 7}
    assert navigator.dtype("state").itemsize - build.dtype("state").itemsize == 93 * 8
    assert agrees(navigator, build, tape)
    too_small = build_for(navigator, [tape], SizeRequest(capacities={"MOST": 6}))
    assert not agrees(navigator, too_small, tape)


def test_tables_in_flash_leave_only_their_seal_in_the_state(storing):
    navigator, tape = storing
    build = build_for(navigator, [tape], SizeRequest(tables_in_flash=True))
    assert "gains" not in build.dtype("state")["config"].names
    assert agrees(navigator, build, tape)
    cropped = cropper_for(navigator, build, tape.config).tape(tape)
    with HOST_C.open(build) as session:
        session.start(cropped.config)
        assert session.save()["tables_seal"] == zlib.crc32(tape.config["gains"].tobytes())
        assert session.play(cropped.inputs).statuses.tolist() == [Status.OK] * 7
        assert session.save().tobytes() == cropped.end.tobytes()


def test_a_checkpoint_of_other_tables_is_refused(storing):
    navigator, tape = storing
    build = build_for(navigator, [tape], SizeRequest(tables_in_flash=True))
    other = tape.config.copy()
    other["gains"]["values"][3] = 0.5
    with open_session(HOST_C, dataclasses.replace(navigator, played_as=build)) as session:
        session.start(tape.config, tape.end)
        with pytest.raises(BadInput, match=r"state\.config\.gains\.values"):
            session.start(other, tape.end)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--capacity=MAX_BEARING=9", "Did you mean 'MAX_BEARINGS'"),
        ("--capacity=MAX_BEARINGS=2000", "from 4 to 1024"),
        ("--capacity=MAX_BEARINGS", "NAME=NUMBER"),
        ("--capacity=MAX_SIZE=8", "cannot be built so"),
        ("--tables-in-flash", "declares no `Table`"),
    ],
)
def test_a_size_that_cannot_be_is_bad_input(tmp_path, option, message):
    arguments = ["rendezvous-leo1-ro1", "--set", "measurements=4", "--target", "c", option]
    assert message in flightsw("pil", *arguments, "--out", tmp_path, expect=2).stderr


def test_pil_plays_and_reports_the_fitted_build(tmp_path):
    arguments = [
        quick_scenario("cruise"),
        "--fit",
        "--tables-in-flash",
        "--target",
        "c",
        "--out",
        tmp_path,
    ]
    assert "bytes of tables in flash" in flightsw("pil", *arguments).stdout
    (case,) = summary(tmp_path)["cases"]
    assert case["capacities"]["MAX_SIZE"] == 12
    assert case["capacities"]["EPHEMERIS_SEGMENTS"] < 62
    assert case["state_bytes"] < 10 * KIB
    builds = [case["tapes"][0][role]["build_hash"] for role in ("c", "target")]
    assert builds[0] != builds[1]


def test_an_export_with_its_tables_in_flash_plays_its_tapes_and_its_example(tmp_path):
    sizes = [
        "--capacity",
        "MAX_SIZE=12",
        "--capacity",
        "EPHEMERIS_SEGMENTS=70",
        "--tables-in-flash",
    ]
    flightsw("export", "cruise", *sizes, "--out", tmp_path)
    assert "#define FSW_MAX_SIZE 12" in (tmp_path / "include/num/matrix.h").read_text()
    assert "cruise_step_with_tables" in (tmp_path / "README.md").read_text()
    flags = "CFLAGS=-O0 -Wall -Wextra -Werror -pedantic"
    made = subprocess.run(["make", "check", "examples", flags], cwd=tmp_path, capture_output=True)
    assert made.returncode == 0, made.stdout + made.stderr
    shown = subprocess.run([tmp_path / "build/cruise_example"], capture_output=True, text=True)
    assert "step 3, status 0" in shown.stdout and "Note" not in shown.stdout


@pytest.mark.thorough
def test_an_export_too_small_for_its_case_is_refused(tmp_path):
    done = flightsw(
        "export", "cruise", "--capacity=EPHEMERIS_SEGMENTS=3", "--out", tmp_path, expect=2
    )
    assert "config.ephemeris.terms_km does not fit" in done.stderr
