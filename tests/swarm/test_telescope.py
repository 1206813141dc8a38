"""One telescope on the ground: light time, angles reduced against stars, and a real track."""

import shutil
import tomllib

import numpy as np
import pytest
import tomli_w

from flightground.base.units import ARCSEC_RAD
from flightground.cases.load import load_case
from flightground.flight.verdict import judge
from flightground.formats.frames import Reference
from flightground.formats.tdm import angles_of
from flightground.missions.swarm.config import MU_KM3_S2
from flightpil.base.errors import BadInput
from support.flights import assert_identical, record, thorough
from support.outside import outside
from support.sources import ROOT

EPOCH = "2024-03-01T00:00:00 UTC"
LIGHT_KM_S = 299_792.458
HEADER = "time_s,observer,ra_rad,dec_rad,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s"
STATION = np.array([5500.0, 1000.0, 3070.0, -0.073, 0.401, 0.0])
TIMES_S = np.arange(0.0, 30.0, 6.0)


def circle(times_s, radius_km=26_560.0):
    rate = np.sqrt(MU_KM3_S2 / radius_km**3)
    cos, sin, zero = np.cos(rate * times_s), np.sin(rate * times_s), np.zeros_like(times_s)
    return radius_km * np.column_stack([cos, zero, sin, -rate * sin, zero, rate * cos])


def write_case(folder, declared, **settings):
    """An astrometric place by its definition: about the barycentre, from the observer now to the
    target when the light left it."""
    reference = Reference.about_earth(EPOCH, "GCRF")

    def earth_km(times_s):
        return -reference.states_of_centre("SSB", reference.clock.instants(times_s), "test")[:, :3]

    stations = STATION + np.outer(TIMES_S, [*STATION[3:], 0, 0, 0])
    sent_s = TIMES_S
    for _ in range(4):
        lines = earth_km(sent_s) + circle(sent_s)[:, :3] - earth_km(TIMES_S) - stations[:, :3]
        sent_s = TIMES_S - np.linalg.norm(lines, axis=1) / LIGHT_KM_S
    rows = np.column_stack([TIMES_S, np.ones(len(TIMES_S)), angles_of(lines), stations])
    np.savetxt(folder / "angles.csv", rows, delimiter=",", header=HEADER, comments="")
    start = circle(np.zeros(1))[0].tolist()
    prior = {"position_km": start[:3], "velocity_km_s": start[3:], "position_sigma_km": 1e-6}
    settings |= {"agents": 1, "epoch": EPOCH, "frame": "GCRF", "velocity_sigma_km_s": 1e-9, **prior}
    files = {"measurements": {"path": "angles.csv", **declared}}
    case = {"format_version": 1, "navigator": "swarm", "settings": settings, "files": files}
    (folder / "case.toml").write_text(tomli_w.dumps(case))
    return folder


@pytest.mark.parametrize(
    ("declared", "settings", "least_arcsec", "most_arcsec"),
    [({"astrometric": True}, {}, 0.0, 0.01), ({}, {"light_time": True}, 5.0, 21.0)],
)
def test_astrometric_places_fit_only_if_declared(
    tmp_path, declared, settings, least_arcsec, most_arcsec
):
    flight = record(write_case(tmp_path, declared, **settings))[1]
    assert least_arcsec <= flight.facts()["residual_rms_arcsec"] < most_arcsec


def test_astrometric_angles_need_light_time(tmp_path):
    with pytest.raises(BadInput, match="need light_time"):
        record(write_case(tmp_path, {"astrometric": True}, light_time=False))


def test_only_measurements_can_be_astrometric(tmp_path):
    path = write_case(tmp_path, {}) / "case.toml"
    case = tomllib.loads(path.read_text())
    case["files"]["truth"] = {"path": "angles.csv", "astrometric": True}
    path.write_text(tomli_w.dumps(case))
    with pytest.raises(BadInput, match="astrometric is declared for truth"):
        load_case(str(tmp_path))


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = shutil.copytree(ROOT / "examples/telescope", tmp_path_factory.mktemp("real") / "case")
    for name in ("g16-telescope.tdm", "code-2020-09-17.sp3"):
        shutil.copyfile(outside(f"gps/{name}"), folder / name)
    return folder


def test_the_real_track_fits_and_gives_its_clocks_error(example):
    flight = record(example)[1]
    facts, verdict = flight.facts(), judge(flight)
    assert not verdict.problems() and verdict.score.nees < 4.0
    assert facts["sightings_used"] == 60 and facts["residual_rms_arcsec"] < 1.0
    assert facts["time_bias_s"] == pytest.approx(0.22, abs=0.03)
    # A fit of the same files by other code leaves 0.68 and 0.49 arcsec.
    later_arcsec = 1e-3 * flight.residuals[0].values[1:] / ARCSEC_RAD
    assert np.sqrt(np.mean(later_arcsec**2)) == pytest.approx(0.59, abs=0.05)


def test_the_real_track_fails_if_it_is_not_declared_astrometric(example, tmp_path):
    path = shutil.copytree(example, tmp_path / "case") / "case.toml"
    path.write_text(path.read_text().replace(", astrometric = true", ""))
    assert judge(record(path.parent)[1]).score.failed


def test_a_clock_error_is_not_passed_as_a_burn_when_there_is_no_truth(example, tmp_path):
    path = shutil.copytree(example, tmp_path / "case") / "case.toml"
    path.write_text(path.read_text().replace("truth = ", "# truth = "))
    verdict = judge(record(path.parent, "time_bias_sigma_s=0")[1])
    assert "before the first burn were gated" in " ".join(verdict.problems())


@pytest.mark.parametrize("engine", ["reference", thorough("rpi4-emu"), thorough("cortex-m7-emu")])
def test_the_real_track_gives_the_same_bits(example, engine):
    case, _, tape = record(example)
    assert_identical(engine, case.navigator, tape)
