"""Rendezvous cases as a user makes them: through the command line, and from CSV files."""

import shutil

import numpy as np
import pytest

from flightground.cases.load import load_case
from flightground.flight.launch import Launcher
from flightground.flight.verdict import judge
from flightpil.base.errors import BadInput
from support.flights import HOST_C, flightsw, record, summary

BURN = "rendezvous-manoeuvre"


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rendezvous") / "case"
    flightsw("simulate", BURN, "--out", folder)
    return folder


@pytest.fixture
def folder(simulated, tmp_path):
    return shutil.copytree(simulated, tmp_path / "case")


def fly(name, *overrides):
    case = load_case(str(name), overrides)
    with Launcher(case.navigator, [HOST_C]) as launch:
        return case.mission.fly(case, launch)


def rewrite(path, change):
    path.write_text("".join(change(path.read_text().splitlines(keepends=True))))


def drop_key(folder, key):
    rewrite(folder / "case.toml", lambda lines: [x for x in lines if not x.startswith(f"{key} =")])


def test_a_written_case_gives_the_scenarios_own_bits_in_any_order_of_rows(folder):
    rewrite(folder / "measurements.csv", lambda lines: [lines[0], *lines[:0:-1]])
    flight, (_, direct, tape) = fly(folder), record(BURN)
    assert flight.log.outputs.tobytes() == tape.outputs.tobytes()
    assert judge(flight).score == judge(direct).score


def test_a_case_runs_with_no_truth(folder, tmp_path):
    drop_key(folder, "truth")
    flightsw("run", folder, "--out", tmp_path / "out")
    found = summary(tmp_path / "out")
    assert "nees" not in found and found["outcome"] == "converged"
    assert abs(found["relative_m"][1] + 30_000) < 4 * found["relative_sigma_m"][1] < 600
    assert len((tmp_path / "out/residuals.csv").read_text().splitlines()) == 61
    assert (tmp_path / "out/report.html").read_text().count("<img") == 5


def test_a_campaign_gives_the_figures_that_a_returned_guess_would_fail(tmp_path):
    flightsw("campaign", "rendezvous-leo1-ro3", "--runs", 8, "--out", tmp_path)
    found = summary(tmp_path)
    assert found["shape_rmse_m"] < 20 and found["observer_a_rmse_m"] < 300


def test_too_few_bearings_fail_the_run_by_name(folder, tmp_path):
    rewrite(folder / "measurements.csv", lambda lines: lines[:4])
    done = flightsw("run", folder, "--out", tmp_path / "out", expect=1)
    assert "TOO_FEW_MEASUREMENTS" in done.stdout + done.stderr
    assert summary(tmp_path / "out")["outcome"] == "no estimate"


def test_a_burn_that_is_left_out_is_reported_or_else_fails_the_run(folder):
    drop_key(folder, "manoeuvres")
    (burn,) = fly(folder).burns
    assert burn.earliest_s - 30 < 6000.0 < burn.latest_s + 30
    flight = fly(folder, "max_burn_m_s=0")
    assert not judge(flight).passed and "the list of burns" in flight.hints()[-1]


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("angle_sigma_arcsec=20", "POOR_FIT"),
        ("angle_sigma_arcsec=1", "NOT_CONVERGED"),
        ("relative_m=0,30000,-400,0,400,0", "BEHIND_CAMERA"),
        ("observer_sigma_m=1e6", "OUTSIDE_MODEL"),
    ],
)
def test_settings_that_contradict_the_data_fail_the_run_by_name(simulated, setting, complaint):
    flight = fly(simulated, setting)
    assert judge(flight)["health"].failed
    assert complaint in " ".join(judge(flight).problems() + flight.hints())


@pytest.mark.parametrize(
    ("name", "line", "cell", "text", "complaint"),
    [
        ("measurements", 4, 0, "0.0", "time"),
        ("measurements", 4, 0, "1e9", "prior_time_s"),
        ("measurements", 4, 1, "north", "azimuth_rad 'north'"),
        ("measurements", 4, 2, "2.0", "BEHIND_CAMERA"),
        ("measurements", 4, 3, "3", "not a unit quaternion"),
        ("manoeuvres", 2, 1, "500", "over 100 m/s"),
    ],
)
def test_a_bad_cell_is_named_with_its_file_and_line(folder, name, line, cell, text, complaint):
    def spoil(lines):
        cells = lines[line - 1].split(",")
        cells[cell] = text
        return [*lines[: line - 1], ",".join(cells), *lines[line:]]

    rewrite(folder / f"{name}.csv", spoil)
    with pytest.raises(BadInput, match=rf"{name}\.csv\D*{line}\b.*{complaint}"):
        fly(folder)


def test_one_bearing_over_the_limit_is_refused_by_name(folder):
    rows = [f"{time_s},0,0,1,0,0,0\n" for time_s in range(1025)]
    rewrite(folder / "measurements.csv", lambda lines: [lines[0], *rows])
    for name, overrides in [(folder, []), (BURN, ["measurements=1025"])]:
        with pytest.raises(BadInput, match=r"1,024.*TOO_MANY_MEASUREMENTS"):
            fly(name, *overrides)


def test_a_missing_part_of_the_prior_is_named(folder):
    drop_key(folder, "observer_ex")
    with pytest.raises(BadInput, match="needs observer_ex"):
        fly(folder)


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        (f"prior_correlation={np.ones((15, 15)).tolist()}", "not positive definite"),
        ("relative_sigma_m=-1", "relative_sigma_m"),
        ("estimated=dlambda", "'dlambda' is not a state"),
        ("estimate_time_s=end", '"first" or "last"'),
        ("estimate_time_s=-5", "within the simulation"),
        ("true_i_deg=-1", "true_i_deg"),
        ("observer_ex=0.3", "OUTSIDE_MODEL"),
        ("burns=[[9,0,0,1],[8,0,0,1]]", "times of burns must rise"),
    ],
    ids=lambda text: text[:24],
)
def test_a_bad_setting_is_named(setting, complaint):
    with pytest.raises(BadInput, match=complaint):
        fly(BURN, setting)
