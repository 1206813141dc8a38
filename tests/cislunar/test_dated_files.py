"""A case at a real date, from a user's TDM and orbit files to an OEM."""

import datetime
import shutil

import numpy as np
import pytest
import tomli_w

from flightground.flight.verdict import judge
from flightground.formats.orbits import read_orbit, read_prior
from flightground.formats.solar_system import default_kernel
from flightground.formats.source import Declared, Source
from flightground.missions.cislunar.bodies import reference_at
from flightground.missions.cislunar.dated import Sky
from flightpil.base.errors import BadInput
from support.data_files import angle_segment, assert_states, date, oem, tdm
from support.flights import flightsw, record, summary
from support.spoilt import judged

EPOCH = datetime.datetime(2023, 3, 31)
END_S = 7200.0
CAPSTONE = np.array([9305.0075, 27230.2879, -23522.4795, 0.02116056, -0.2204179, 0.31981615])
AHEAD = np.array([70.0, -800.0, 1150.0, -0.002, -0.007, 0.006])
PRIOR_ERROR = np.array([0.8, 0.3, 0.2, 0.0, 0.0, 0.0])
ROWS_S = np.arange(0.0, END_S + 1.0, 300.0)
# None is at a row of the orbit files.
SIGHTED_S = np.arange(37.0, END_S, 120.0)
SKY = Sky(f"{EPOCH} UTC", default_kernel(), END_S)
HEADER = "time_s,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s"


def observer_at(times_s):
    return SKY.orbit(CAPSTONE, times_s, 0.0)


def target_at(times_s):
    return SKY.orbit(CAPSTONE + AHEAD, times_s, 0.0)


def about_moon(states, times_s=ROWS_S):
    return oem(times_s, states, EPOCH, CENTER_NAME="MOON", REF_FRAME="ICRF")


def sightings(observer="CAPSTONE", rows=slice(None)):
    x, y, z = (target_at(SIGHTED_S) - observer_at(SIGHTED_S))[:, :3].T
    angles_rad = np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    angles_rad += np.random.default_rng(1).normal(0.0, 1e-5, angles_rad.shape)
    dates = [date(time_s, EPOCH) for time_s in SIGHTED_S]
    return angle_segment(observer, "PROBE", dates[rows], np.degrees(angles_rad)[rows])


def write_case(folder, files=(), **settings):
    """A setting or a file that is None is left out."""
    usual = {"epoch": f"{EPOCH} UTC", "angle_sigma_mrad": 0.01}
    usual |= {"area_m2_kg": 0.0, "observer_area_m2_kg": 0.0}
    usual |= {"position_sigma_km": 1.0, "velocity_sigma_km_s": 1e-4}
    named = {"observer": "observer.oem", "measurements": "angles.tdm"}
    named |= {"prior": "prior.oem", "truth": "truth.oem"}
    stated = {"format_version": 1, "navigator": "cislunar"}
    for name, table in (("settings", usual | settings), ("files", named | dict(files))):
        stated[name] = {key: value for key, value in table.items() if value is not None}
    (folder / "case.toml").write_text(tomli_w.dumps(stated))
    return folder


def write_table(path, times_s):
    rows = np.column_stack([times_s, observer_at(times_s)])
    np.savetxt(path, rows, delimiter=",", header=HEADER, comments="")


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dated")
    (folder / "observer.oem").write_text(about_moon(observer_at(ROWS_S)))
    (folder / "prior.oem").write_text(about_moon(target_at(ROWS_S) + PRIOR_ERROR))
    # About the Earth, so that the centre must be changed.
    (folder / "truth.oem").write_text(oem(ROWS_S, target_at(ROWS_S) + SKY.moon(ROWS_S), EPOCH))
    (folder / "angles.tdm").write_text(tdm(sightings()))
    return write_case(folder)


@pytest.fixture
def copy(case, tmp_path):
    return shutil.copytree(case, tmp_path / "case")


def test_a_tdm_and_orbit_files_give_the_target(case):
    flight = record(case)[1]
    verdict, track = judge(flight), flight.track()
    assert not verdict.problems() and verdict.score.nees < 3.0
    assert flight.facts()["sightings_used"] == len(SIGHTED_S)
    np.testing.assert_allclose(track.times_s, SIGHTED_S, atol=1e-5)
    assert_states(track.truth, target_at(SIGHTED_S) - observer_at(SIGHTED_S), 1e-3)
    # The prior was over 0.8 km off across the line of sight.
    line = track.truth[-1, :3] / np.linalg.norm(track.truth[-1, :3])
    assert np.linalg.norm(np.cross(track.errors[-1, :3], line)) < 0.03


@pytest.mark.parametrize(
    "observer",
    ["observer.oem", "rows.csv", {"path": "rows.csv", "frame": "ICRF", "center": "MOON"}],
)
def test_the_observer_is_interpolated_between_rows(copy, observer):
    write_table(copy / "rows.csv", ROWS_S)
    inputs = record(write_case(copy, {"observer": observer}))[2].inputs
    given = np.hstack([inputs["observer_position_km"], inputs["observer_velocity_km_s"]])
    assert not np.isin(inputs["time_s"], ROWS_S).all()
    assert_states(given, observer_at(np.minimum(inputs["time_s"], END_S)), 1e-4)


@pytest.mark.thorough
def test_the_oem_holds_the_targets_own_orbit_and_its_covariance(case, tmp_path):
    flightsw("run", case, "--out", tmp_path / "out")
    track, reference = record(case)[1].track(), reference_at(f"{EPOCH} UTC", default_kernel())
    source = Source(tmp_path / "out/estimates.oem", Declared(), reference)
    written = read_orbit(source).require_states(reference, track.times_s)
    assert_states(written, observer_at(SIGHTED_S) + track.states, 1e-3)
    covariance = read_prior(source, track.times_s[-1])[1]
    np.testing.assert_allclose(covariance, track.covariances[-1], rtol=1e-5)


@pytest.mark.thorough
def test_a_simulated_case_runs_as_its_scenario_does(tmp_path):
    flightsw("simulate", "cislunar-capstone", "--set", "steps=600", "--out", tmp_path / "case")
    flightsw("run", tmp_path / "case", "--out", tmp_path / "out")
    assert summary(tmp_path / "out")["complete"] and (tmp_path / "out/estimates.oem").exists()
    from_files, direct = record(tmp_path / "case"), record("cislunar-capstone", "steps=600")
    assert np.array_equal(from_files[1].track().states, direct[1].track().states)
    assert np.array_equal(from_files[1].track().truth, direct[1].track().truth)


@pytest.fixture(scope="module")
def with_bad_files(case, tmp_path_factory):
    folder = shutil.copytree(case, tmp_path_factory.mktemp("bad") / "case")
    halves = sightings(rows=slice(30)), sightings("GATEWAY", slice(30, None))
    (folder / "two.tdm").write_text(tdm(*halves))
    write_table(folder / "sparse.csv", np.array([0.0, END_S]))
    write_table(folder / "short.csv", ROWS_S[:10])
    return folder


@pytest.mark.parametrize(
    ("files", "settings", "words"),
    [
        ({}, {"epoch": None}, "angles.tdm: it is a TDM, and the case has no epoch"),
        ({}, {"epoch": "2023-03-31T00:00:00"}, "end the date with its time scale"),
        ({}, {"epoch": "2023-03-30T00:00:00 UTC"}, "observer.oem: it has no state at 2023-03-30"),
        ({}, {"epoch": "2023-03-31T01:00:00 UTC"}, "line 13: the time is before that of the prior"),
        ({}, {"end_s": 9000.0}, "no state at 2023-03-31T02:30.* its last at 2023-03-31T02:00"),
        ({}, {"end_s": 1e13}, "a time is over .* s from the epoch"),
        ({"observer": "short.csv"}, {"end_s": 1e13}, "short.csv: it ends at 2700 s"),
        ({}, {"mass_ratio": 0.1}, "mass_ratio is fixed"),
        ({}, {"position_km": [1.0, 2.0, 3.0]}, "the file prior give position_km"),
        ({"prior": None}, {}, "needs position_km"),
        ({"observer": None}, {}, "needs observer"),
        ({"measurements": None}, {}, "needs measurements"),
        ({"observer": "angles.tdm"}, {}, "it is a CCSDS TDM, and an orbit is needed"),
        ({"measurements": "truth.oem"}, {}, "is OEM, and sightings are a CSV or a TDM"),
        ({"kernel": "truth.oem"}, {}, "not an SPK kernel"),
        ({"measurements": "two.tdm"}, {}, "angles from CAPSTONE and from GATEWAY"),
        ({"observer": "sparse.csv"}, {}, "too sparse to interpolate"),
        ({"observer": "short.csv"}, {}, "it ends at 2700 s, and 7117 s is needed"),
    ],
)
def test_bad_input_is_refused_by_its_cause(with_bad_files, files, settings, words):
    with pytest.raises(BadInput, match=words):
        judged(write_case(with_bad_files, files, **settings))
