"""Simulated sightings along Mars Science Laboratory's real path, with burns that nobody tells."""

import numpy as np
import pytest
import tomli_w

from flightground.base.units import DAY_S
from flightground.flight.verdict import judge
from support.flights import record
from support.outside import outside

EPOCH_JD = 2_455_905.5
HEADER = "time_s,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s"


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("msl")
    rows = np.loadtxt(outside("cruise/msl-cruise.xyzv"))
    rows[:, 0] = (rows[:, 0] - EPOCH_JD) * DAY_S
    np.savetxt(folder / "orbit.csv", rows, delimiter=",", header=HEADER, comments="")
    stated = {
        "format_version": 1,
        "base": "cruise-mars",
        "files": {"trajectory": {"path": "orbit.csv", "frame": "ECLIPTIC", "center": "SUN"}},
        "settings": {"epoch_tdb": "2011-12-10T00:00:00", "mass_kg": 3839.0, "area_m2": 14.0},
        "simulation": {"legs": 23},
    }
    (folder / "scenario.toml").write_text(tomli_w.dumps(stated))
    return folder


def test_cruise_follows_the_real_path_through_its_burns(scenario):
    flight = record(scenario)[1]
    verdict, track = judge(flight), flight.track()
    assert not verdict.problems() and verdict.score.nees < 4.0
    assert np.linalg.norm(track.errors[-1, :3]) < 1500.0
    # The largest correction, of 6 m/s, was on day 33.
    assert any(burn.earliest_s < 33 * DAY_S < burn.latest_s for burn in flight.burns)


@pytest.mark.thorough
def test_it_is_lost_without_the_watch_for_burns(scenario):
    flight = record(scenario, "max_burn_m_s=0")[1]
    assert judge(flight)["truth"].failed
    assert np.linalg.norm(flight.track().errors[-1, :3]) > 15_000.0
