"""A navigator gives the same estimate from CCSDS files as from its own CSV, and writes an OEM."""

import datetime
import json
import re
import tomllib

import numpy as np
import pytest
import tomli_w
from scipy.spatial.transform import Rotation

from flightground.cases.load import load_scenario
from flightground.cases.simulate import write_case
from flightground.formats.oem_writer import OemStyle, write_oem
from flightground.formats.orbits import read_prior
from flightground.formats.source import Source
from flightground.missions.cruise.sightings import read_sightings
from flightground.missions.swarm import sightings as swarm_sightings
from flightground.missions.swarm.settings import Settings as SwarmSettings
from flightpil.base.errors import BadInput
from support.data_files import angle_segment, circle, date, oem, source, tdm, tdm_xml
from support.flights import quick_scenario, record

FROM_ECLIPTIC = Rotation.from_euler("x", 84381.448 / 3600, degrees=True)
STATE_KEYS = ("x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s")


class Simulated:
    """A written case, for a test to put other files in."""

    def __init__(self, navigator, folder):
        write_case(load_scenario(str(quick_scenario(navigator))), folder)
        self.folder = folder
        self.case = tomllib.loads((folder / "case.toml").read_text())
        self.rows = self.table("measurements.csv")
        self.expected = record(folder)[1].track()

    def table(self, name):
        return np.genfromtxt(self.folder / name, None, delimiter=",", names=True, encoding="utf-8")

    def put(self, name, text):
        (self.folder / name).write_text(text)
        return name

    def assert_same_estimate(self):
        path = self.folder / self.put("other.toml", tomli_w.dumps(self.case))
        track = record(path)[1].track()
        assert np.abs((track.states - self.expected.states) / track.sigmas).max() < 0.01
        return track


def vectors_of(longitudes_rad, latitudes_rad):
    turns = Rotation.from_euler("ZY", np.column_stack([longitudes_rad, -latitudes_rad]))
    return turns.apply([1.0, 0.0, 0.0])


def degrees_of(vectors):
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(y, x) % (2 * np.pi), np.arcsin(z)]))


def columns(rows, names):
    return np.column_stack([rows[name] for name in names])


def start_of(case):
    return datetime.datetime.fromisoformat(case["settings"]["epoch"].removesuffix(" UTC"))


@pytest.mark.parametrize("write", [tdm, tdm_xml])
def test_cruise_from_a_tdm_with_its_prior_and_truth_in_oems(tmp_path, write):
    cruise = Simulated("cruise", tmp_path)
    settings, files = cruise.case["settings"], cruise.case["files"]
    epoch, segments = settings["epoch_tdb"], []
    for planet in np.unique(cruise.rows["planet"]):
        rows = cruise.rows[cruise.rows["planet"] == planet]
        seen = FROM_ECLIPTIC.apply(vectors_of(rows["azimuth_rad"], rows["elevation_rad"]))
        dates = [date(each, epoch) for each in rows["time_s"]]
        segments.append(angle_segment("PROBE", planet, dates, degrees_of(seen), TIME_SYSTEM="TDB"))
    files["measurements"] = cruise.put("angles.tdm", write(*segments))

    def in_icrf(name, times_s, states):
        turned = FROM_ECLIPTIC.apply(np.reshape(states, (-1, 3))).reshape(-1, 6)
        meta = {"CENTER_NAME": "SUN", "REF_FRAME": "ICRF", "TIME_SYSTEM": "TDB"}
        return cruise.put(name, oem(times_s, turned, epoch, **meta))

    truth = cruise.table("truth.csv")
    files["truth"] = in_icrf("truth.oem", truth["time_s"], columns(truth, STATE_KEYS))
    prior = settings.pop("position_km") + settings.pop("velocity_km_s")
    files["prior"] = in_icrf("prior.oem", [0.0], prior)
    track = cruise.assert_same_estimate()
    np.testing.assert_allclose(track.truth[-1], cruise.expected.truth[-1], rtol=1e-12)


def test_rendezvous_from_a_tdm_which_has_no_attitudes(tmp_path):
    rendezvous = Simulated("rendezvous", tmp_path)
    rows, epoch = rendezvous.rows, start_of(rendezvous.case)
    # The camera looks along z. Its elevation turns towards x, and its azimuth towards y.
    in_camera = np.roll(vectors_of(rows["elevation_rad"], rows["azimuth_rad"]), -1, axis=1)
    seen = Rotation.from_quat(columns(rows, ("qx", "qy", "qz", "qw"))).apply(in_camera)
    dates = [date(each, epoch) for each in rows["time_s"]]
    segment = angle_segment("A", "B", dates, degrees_of(seen), REFERENCE_FRAME="TEME")
    rendezvous.case["files"]["measurements"] = rendezvous.put("angles.tdm", tdm(segment))
    rendezvous.assert_same_estimate()


def test_a_swarm_from_a_tdm_and_an_oem_for_each_observer(tmp_path):
    swarm = Simulated("swarm", tmp_path)
    epoch, segments, orbits = start_of(swarm.case), [], []
    for number in (1, 2, 3):
        rows, name = swarm.rows[swarm.rows["observer"] == number], f"SAT-{number}"
        angles_deg = np.degrees(columns(rows, ("ra_rad", "dec_rad")))
        dates = [date(each, epoch) for each in rows["time_s"]]
        segments.append(angle_segment(name, "DEBRIS", dates, angles_deg, REFERENCE_FRAME="TEME"))
        meta = {"OBJECT_NAME": name, "REF_FRAME": "TEME"}
        text = oem(rows["time_s"], columns(rows, STATE_KEYS), epoch, **meta)
        orbits.append(swarm.put(f"{name}.oem", text))
    angles = swarm.put("angles.tdm", tdm(*reversed(segments)))
    swarm.case["files"] |= {"measurements": angles, "observers": orbits}
    swarm.assert_same_estimate()


def test_azel_from_a_station_points_at_the_craft(brahe, tmp_path):
    times_s, degrees = np.array([0.0, 6.0, 12.0]), brahe.AngleFormat.DEGREES
    station_m = brahe.position_geodetic_to_ecef(np.array([-100.0, 20.0, 800.0]), degrees)
    start = brahe.Epoch.from_datetime(2024, 3, 1, 0, 0, 0.0, 0.0, brahe.TimeSystem.UTC)
    angles_deg = []
    for time_s, state in zip(times_s.tolist(), circle(times_s), strict=True):
        craft_m = brahe.position_gcrf_to_itrf(start + time_s, 1e3 * state[:3])
        geodetic = brahe.EllipsoidalConversionType.GEODETIC
        local_m = brahe.relative_position_ecef_to_enz(station_m, craft_m, geodetic)
        angles_deg.append(brahe.position_enz_to_azel(local_m, degrees)[:2])
    text = tdm(angle_segment("DISH", "PROBE", map(date, times_s), angles_deg, ANGLE_TYPE="AZEL"))
    settings = SwarmSettings(agents=1, stations={"dish": (20.0, -100.0, 800.0)})
    file = source(tmp_path, text, earth_orientation="none")
    found = swarm_sightings.read_sightings(file, [], settings)
    lines_km = circle(times_s)[:, :3] - found.observer_states[:, :3]
    expected = lines_km / np.linalg.norm(lines_km, axis=1, keepdims=True)
    np.testing.assert_allclose(vectors_of(*found.angles_rad.T), expected, atol=1e-7)


def one_pair(planet="MARS", angles_deg=(10.0, 20.0), **meta):
    return tdm(angle_segment("PROBE", planet, [date(0)], [angles_deg], **meta))


@pytest.mark.parametrize(("applied", "expected_deg"), [("YES", 10.0), ("NO", 10.5)])
def test_a_correction_is_applied_once(tmp_path, applied, expected_deg):
    text = one_pair(CORRECTION_ANGLE_1=0.5, CORRECTIONS_APPLIED=applied)
    found = read_sightings(source(tmp_path, text))
    assert np.degrees(found.angles_rad[0]) == pytest.approx([expected_deg, 20.0])


BAD_ANGLES = {
    "AZEL is measured from a horizon": one_pair(ANGLE_TYPE="AZEL"),
    "line 8: the angle type XEYN": one_pair(ANGLE_TYPE="XEYN").replace("PATH = 2,1\n", ""),
    "line 10: the frame FK4": one_pair(REFERENCE_FRAME="FK4"),
    "REFERENCE_FRAME is missing": one_pair().replace("REFERENCE_FRAME = ICRF\n", ""),
    "TIMETAG_REF must be RECEIVE": one_pair(TIMETAG_REF="TRANSMIT"),
    "CORRECTIONS_APPLIED is missing": one_pair(CORRECTION_ANGLE_2=0.1),
    "line 14: ANGLE_2 is 91 degrees": one_pair(angles_deg=(0, 91)),
    "line 13: ANGLE_1 .* is unmatched": re.sub("ANGLE_2.*\n", "", one_pair()),
    "cut short": one_pair().replace("DATA_STOP", ""),
    "'CERES' is not a planet": one_pair("CERES"),
}


@pytest.mark.parametrize("message", BAD_ANGLES)
def test_angles_that_cannot_be_honoured_are_refused_by_name(tmp_path, message):
    with pytest.raises(BadInput, match=rf"data\.txt.*{message}"):
        read_sightings(source(tmp_path, BAD_ANGLES[message]))


def test_an_independent_library_reads_our_oem_and_its_covariances(brahe, tmp_path):
    orbit = record(quick_scenario("cruise"))[1].orbits()["estimates"]
    write_oem(tmp_path / "ours.oem", orbit, OemStyle())
    theirs = brahe.ccsds.OEM.from_file(str(tmp_path / "ours.oem"))
    (segment,) = json.loads(theirs.to_json_string())["segments"]
    labels = [segment["metadata"][key] for key in ("center_name", "ref_frame", "time_system")]
    assert labels == ["SUN", "ICRF", "TDB"]
    track, turn = orbit.track, np.kron(np.eye(2), FROM_ECLIPTIC.as_matrix())
    keys = ("x", "y", "z", "x_dot", "y_dot", "z_dot")
    states = [[state[key] for key in keys] for state in segment["states"]]
    np.testing.assert_allclose(states, track.states @ turn.T, rtol=1e-13)
    lower = [np.concatenate(each["values"]) for each in segment["covariances"]]
    expected = (turn @ track.covariances @ turn.T)[:, *np.tril_indices(6)]
    sigmas = np.sqrt(np.diagonal(turn @ track.covariances @ turn.T, axis1=1, axis2=2))
    scales = (sigmas[:, :, None] * sigmas[:, None, :])[:, *np.tril_indices(6)]
    assert np.abs((lower - expected) / scales).max() < 1e-12
    last = datetime.datetime.fromisoformat(segment["states"][-1]["epoch"])
    elapsed_s = (last - datetime.datetime(2026, 12, 2)).total_seconds()
    assert elapsed_s == pytest.approx(track.times_s[-1], abs=1e-6)


@pytest.mark.parametrize(("frame", "scale"), [("ITRF", "GPS"), ("TEME", "TT"), ("ECLIPTIC", "TDB")])
def test_our_oem_is_the_prior_of_the_next_run(tmp_path, frame, scale):
    orbit = record(quick_scenario("swarm"))[1].orbits()["estimates"]
    write_oem(tmp_path / "ours.oem", orbit, OemStyle.named(frame, scale))
    file = Source(tmp_path / "ours.oem", reference=orbit.reference)
    state, covariance = read_prior(file, orbit.track.times_s[-1])
    np.testing.assert_allclose(state, orbit.track.states[-1], rtol=0, atol=1e-8)
    np.testing.assert_allclose(covariance, orbit.track.covariances[-1], rtol=1e-8)
