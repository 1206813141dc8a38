"""Cislunar cases as a user makes them: through the command line, and from CSV files."""

import shutil

import pytest

from flightground.cases.load import load_case
from flightground.flight.launch import Launcher
from flightground.flight.verdict import judge
from flightpil.base.errors import BadInput
from support.flights import HOST_C, flightsw, quick_scenario, record, summary

SHORT = ("steps=60", "method=gmsrukf", "loss=0.2", "prior_scale=0.01")


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cislunar") / "case"
    flightsw("simulate", "cislunar-follower", *(f"--set={each}" for each in SHORT), "--out", folder)
    return folder


@pytest.fixture
def folder(simulated, tmp_path):
    return shutil.copytree(simulated, tmp_path / "case")


def fly(folder, *overrides):
    case = load_case(str(folder), overrides)
    with Launcher(case.navigator, [HOST_C]) as launch:
        return case.mission.fly(case, launch)


def edit(path, line, cell, text):
    rows = [row.split(",") for row in path.read_text().splitlines()]
    rows[line - 1][cell] = text
    path.write_text("".join(",".join(row) + "\n" for row in rows))


def drop_key(path, key):
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(line for line in lines if not line.startswith(f"{key} =")))


def test_a_written_case_gives_the_scenarios_own_bits(folder):
    flight, (_, direct, tape) = fly(folder), record("cislunar-follower", *SHORT)
    assert flight.log.outputs.tobytes() == tape.outputs.tobytes()
    assert judge(flight).score == judge(direct).score


def test_a_case_runs_with_no_truth(folder, tmp_path):
    drop_key(folder / "case.toml", "truth")
    flightsw("run", folder, "--set", "method=adaptive", "--out", tmp_path / "out")
    found = summary(tmp_path / "out")
    assert "nees" not in found and 0.5 < found["mean_nis_per_angle"] < 1.5
    assert len((tmp_path / "out/estimates.csv").read_text().splitlines()) == 61
    assert (tmp_path / "out/report.html").read_text().count("<img") == 6


@pytest.mark.parametrize("method", ["srukf", "adaptive"])
def test_divergence_shows_with_no_truth(folder, method):
    drop_key(folder / "case.toml", "truth")
    assert not judge(fly(folder, f"method={method}", "angle_sigma_mrad=0.02")).passed


@pytest.mark.parametrize(
    ("name", "line", "cell", "text", "complaint"),
    [
        ("measurements", 4, 2, "2.0", "the elevation is beyond 90"),
        ("measurements", 4, 1, "170", "the azimuth is over a full turn"),
        ("measurements", 4, 1, "north", "azimuth_rad 'north'"),
        ("measurements", 2, 0, "-31", "the time is before that of the prior"),
        ("observer", 2, 0, "5", "the earliest time must be 0"),
        ("observer", 62, 0, "1e6", "the time is over 245760 s"),
        ("observer", 5, 1, "3.9e8", "the position or velocity is far outside"),
    ],
)
def test_a_bad_cell_is_named(folder, name, line, cell, text, complaint):
    edit(folder / f"{name}.csv", line, cell, text)
    with pytest.raises(BadInput, match=f"{name}.csv, line {line}: {complaint}"):
        fly(folder)


@pytest.mark.parametrize("override", ["lead_s=0", "loss=1.5", "mixands=17", "mass_ratio=0.1"])
def test_a_bad_setting_is_named(override):
    with pytest.raises(BadInput, match=override.partition("=")[0]):
        fly("cislunar-follower", override)


@pytest.mark.thorough
def test_pil_and_campaign(tmp_path):
    flightsw("pil", quick_scenario("cislunar"), "--out", tmp_path / "pil")
    assert summary(tmp_path / "pil")["cases"][0]["bit_identical"]
    hopeless = "--set", "method=ekf", "--set", "prior_scale=1e4", "--set", "steps=3000"
    flightsw("campaign", "cislunar-follower", *hopeless, "--runs", 3, "--out", tmp_path, expect=1)
    assert summary(tmp_path)["failure_rate"] > 0.5
