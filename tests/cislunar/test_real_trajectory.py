"""The flight code's own dynamics, against NASA's ephemeris of Orion as it passes the Moon."""

import datetime

import numpy as np
import pytest
import tomli_w

from flightground.formats.solar_system import default_kernel
from flightground.missions.cislunar.dated import Sky
from support.data_files import oem
from support.flights import record, thorough
from support.outside import outside

EPOCH = datetime.datetime(2026, 4, 6, 6, 1, 38, 803_000)
END_S = 18 * 3600.0
# About the Moon, and far from Orion, so that errors in the forces on the two do not cancel.
OBSERVER = np.array([20_000.0, 30_000.0, -60_000.0, 0.05, -0.1, 0.0])


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """It has no sightings, so the estimate is the prior as the model carries it."""
    orion, folder = str(outside("artemis/artemis-2.oem")), tmp_path_factory.mktemp("orion")
    times_s = np.linspace(0.0, END_S, 109)
    states = Sky(f"{EPOCH} UTC", default_kernel(), END_S).orbit(OBSERVER, times_s, 0.0)
    observer = oem(times_s, states, EPOCH, CENTER_NAME="MOON", REF_FRAME="ICRF")
    (folder / "observer.oem").write_text(observer)
    settings = {"epoch": f"{EPOCH} UTC", "end_s": END_S}
    settings |= {"position_sigma_km": 0.01, "velocity_sigma_km_s": 1e-6}
    settings |= {"area_m2_kg": 0.0, "observer_area_m2_kg": 0.0}
    files = {"observer": "observer.oem", "prior": orion, "truth": orion}
    stated = {"format_version": 1, "navigator": "cislunar", "settings": settings, "files": files}
    (folder / "case.toml").write_text(tomli_w.dumps(stated))
    return folder


@pytest.mark.parametrize("method", ["adaptive", thorough("ekf"), thorough("srukf")])
def test_the_flight_model_carries_orion_past_the_moon(case, method):
    track = record(case, f"method={method}")[1].track()
    assert track.times_s[-1] == END_S
    assert np.linalg.norm(track.truth[:, :3], axis=1).min() > 30_000.0
    assert np.linalg.norm(track.errors[:, :3], axis=1).max() < 0.5
